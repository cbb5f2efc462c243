//! Conversions from sprs.

use slrf::{Complex64, Scalar, SparseMatrix};
use sprs::{CsMat, CsMatI, TriMat, TriMatI};

use super::{assert_is_sample, assert_refused, scattered_sample};

fn triplets<T: Scalar>() -> TriMatI<T, i32> {
    let mut triplets = TriMatI::new((3, 4));
    scattered_sample().for_each(|(row, column, value)| triplets.add_triplet(row, column, value));
    triplets
}

#[test]
fn every_storage_is_copied() {
    fn check<T: Scalar>() {
        let triplets = triplets::<T>();
        assert_is_sample(SparseMatrix::try_from(&triplets));
        assert_is_sample(SparseMatrix::try_from(&triplets.view()));
        for compressed in [triplets.to_csr::<u64>(), triplets.to_csc()] {
            assert_is_sample(SparseMatrix::try_from(&compressed));
            assert_is_sample(SparseMatrix::try_from(compressed.view()));
        }
    }
    check::<f32>();
    check::<Complex64>();
}

#[test]
fn a_slice_of_rows_keeps_its_entries() {
    let whole: CsMatI<f64, i32> = triplets().to_csr();
    let slice = SparseMatrix::try_from(whole.slice_outer(1..3)).unwrap();
    assert_eq!((slice.nrows(), slice.ncols()), (2, 4));
    assert_eq!(slice.triplets().collect::<Vec<_>>(), [(1, 0, 3.0), (1, 1, 4.0)]);
}

#[test]
fn what_cannot_be_stored_is_refused() {
    let infinite = CsMat::new((1, 2), vec![0, 1], vec![1], vec![f64::INFINITY]);
    assert_refused(SparseMatrix::try_from(&infinite), "row 1, column 2 (counting from 1) is inf");
    assert_refused(SparseMatrix::try_from(&TriMat::new((1, 1 << 31))), "beyond the limit");
}
