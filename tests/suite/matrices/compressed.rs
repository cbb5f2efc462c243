//! `from_csr` and `from_csc`.

use proptest::collection::vec;
use proptest::{prop_assert, proptest};
use slrf::{Complex32, Complex64, Scalar, SparseMatrix};

use super::{assert_is_sample, assert_refused, sample};

#[test]
fn rows_and_columns_give_the_same_matrix_in_every_scalar_and_integer() {
    fn check<T: Scalar>() {
        let [a, b, c, d] = sample::<T>().map(|entry| entry.2);
        assert_is_sample(SparseMatrix::from_csr(3, 4, &[0usize, 2, 2, 4], &[1usize, 3, 0, 1], &[a, b, c, d]));
        assert_is_sample(SparseMatrix::from_csr(3, 4, &[0i64, 2, 2, 4], &[1i32, 3, 0, 1], &[a, b, c, d]));
        assert_is_sample(SparseMatrix::from_csc(3, 4, &[0u64, 1, 3, 3, 4], &[2u32, 0, 2, 0], &[c, a, d, b]));
    }
    check::<f32>();
    check::<f64>();
    check::<Complex32>();
    check::<Complex64>();
}

#[test]
fn entries_are_sorted_and_repeated_ones_summed() {
    assert_is_sample(SparseMatrix::from_csr(
        3,
        4,
        &[0, 3, 3, 5],
        &[3, 1, 3, 1, 0],
        &[0.5, 1.0, 1.5, 4.0, 3.0],
    ));
    assert_is_sample(SparseMatrix::from_csc(
        3,
        4,
        &[0, 1, 4, 4, 5],
        &[2, 2, 0, 2, 0],
        &[3.0, 5.0, 1.0, -1.0, 2.0],
    ));
}

#[test]
fn a_matrix_may_have_no_entries_or_no_rows() {
    let shape = |matrix: SparseMatrix<f64>| (matrix.nrows(), matrix.ncols(), matrix.nnz());
    assert_eq!(shape(SparseMatrix::from_csr::<u8, u8>(0, 2, &[0], &[], &[]).unwrap()), (0, 2, 0));
    assert_eq!(shape(SparseMatrix::from_csc::<u8, u8>(1, 2, &[0, 0, 0], &[], &[]).unwrap()), (1, 2, 0));
}

#[test]
fn malformed_rows_are_refused_with_the_cause() {
    let csr = |pointers: &[i64], columns: &[i64], values: &[f64]| {
        SparseMatrix::from_csr(2, 3, pointers, columns, values)
    };
    let ones = &[1.0; 2];
    assert_refused(csr(&[], &[], &[]), "2 rows need 3 pointers, but there are 0");
    assert_refused(csr(&[0, 1, 2, 2], &[0, 1], ones), "2 rows need 3 pointers, but there are 4");
    assert_refused(csr(&[0, 1, 2], &[0], ones), "there are 1 column indices, but 2 values");
    assert_refused(csr(&[1, 2, 3], &[1, 2], ones), "pointers[0] is 1, but must be 0");
    assert_refused(csr(&[0, -1, 2], &[0, 1], ones), "pointers[1] is -1, outside the 2 entries");
    assert_refused(csr(&[0, 1, 3], &[0, 1], ones), "pointers[2] is 3, outside the 2 entries");
    assert_refused(csr(&[0, 2, 1], &[0, 1], ones), "decrease in row 1: pointers[2] is 1, after 2");
    assert_refused(csr(&[0, 1, 1], &[0, 1], ones), "the last pointer is 1, but 2 entries are given");
    assert_refused(csr(&[0, 0, 2], &[3, 1], ones), "columns[0] is 3, in row 1, but the matrix has 3 columns");
    assert_refused(csr(&[0, 2, 2], &[0, -1], ones), "columns[1] is -1, in row 0");
    assert_refused(csr(&[0, 1, 2], &[0, 1 << 32], ones), "columns[1] is 4294967296, in row 1");
    assert_refused(csr(&[0, 1, 2], &[0, 2], &[1.0, f64::NAN]), "row 2, column 3 (counting from 1) is NaN");
    assert_refused(csr(&[0, 2, 2], &[0, 0], &[f64::MAX; 2]), "is inf, not a finite number");
    assert_refused(SparseMatrix::from_csr(usize::MAX, 1, &[0], &[0], &[1.0]), "beyond the limit");
}

#[test]
fn malformed_columns_are_refused_in_their_own_words() {
    let csc = |pointers: &[i32], rows: &[i32]| SparseMatrix::from_csc(2, 3, pointers, rows, &[1.0; 2]);
    assert_refused(csc(&[0, 1, 2], &[0, 1]), "3 columns need 4 pointers");
    assert_refused(csc(&[0, 2, 1, 2], &[0, 1]), "decrease in column 1");
    assert_refused(csc(&[0, 1, 1, 2], &[0, 2]), "rows[1] is 2, in column 2, but the matrix has 2 rows");
    assert_refused(SparseMatrix::from_csc(1, usize::MAX, &[0], &[0], &[1.0]), "beyond the limit");
}

proptest! {
    #[test]
    fn arrays_are_accepted_exactly_when_well_formed(middle in vec(-1..5i32, 2), columns in vec(-1..6i32, 3)) {
        let pointers = [0, middle[0], middle[1], 3];
        let is_well_formed = pointers.is_sorted() && columns.iter().all(|column| (0..5).contains(column));
        match SparseMatrix::from_csr(3, 5, &pointers, &columns, &[1.0, 2.0, 4.0]) {
            Ok(matrix) => prop_assert!(is_well_formed && matrix.triplets().map(|entry| entry.2).sum::<f64>() == 7.0),
            Err(_) => prop_assert!(!is_well_formed),
        }
    }
}
