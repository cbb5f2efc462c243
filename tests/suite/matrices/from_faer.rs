//! Conversions from faer.

use faer::sparse::{SparseColMat, SparseRowMat, SymbolicSparseColMat, Triplet};
use faer::traits::ComplexField;
use slrf::{Complex64, Scalar, SparseMatrix};

use super::{assert_is_sample, assert_refused, scattered_sample};

#[test]
fn every_storage_is_copied() {
    fn check<T: Scalar + ComplexField>() {
        let triplets: Vec<_> = scattered_sample::<T>()
            .map(|(row, column, value)| Triplet::new(row as u32, column as u32, value))
            .collect();
        let columns = SparseColMat::<u32, T>::try_new_from_triplets(3, 4, &triplets).unwrap();
        assert_is_sample(SparseMatrix::try_from(&columns));
        assert_is_sample(SparseMatrix::try_from(columns.as_ref()));
        let rows = SparseRowMat::<u32, T>::try_new_from_triplets(3, 4, &triplets).unwrap();
        assert_is_sample(SparseMatrix::try_from(&rows));
        assert_is_sample(SparseMatrix::try_from(rows.as_ref()));
    }
    check::<f32>();
    check::<Complex64>();
}

#[test]
fn unsorted_columns_with_spare_room_keep_their_entries_only() {
    let (pointers, counts, rows) = (vec![0, 2, 4, 4, 5], vec![1, 2, 0, 1], vec![2, 1, 2, 0, 0]);
    let pattern = SymbolicSparseColMat::<usize>::new_unsorted_checked(3, 4, pointers, Some(counts), rows);
    assert_is_sample(SparseMatrix::try_from(&SparseColMat::new(pattern, vec![3.0, f64::NAN, 4.0, 1.0, 2.0])));
}

#[test]
fn what_cannot_be_stored_is_refused() {
    let single = |nrows, value| {
        SparseColMat::<usize, f64>::try_new_from_triplets(nrows, 2, &[Triplet::new(0, 1, value)]).unwrap()
    };
    assert_refused(SparseMatrix::try_from(&single(1, f64::NAN)), "row 1, column 2 (counting from 1) is NaN");
    assert_refused(SparseMatrix::try_from(&single(1 << 31, 1.0)), "beyond the limit");
}
