//! Conversions from nalgebra-sparse.

use nalgebra_sparse::{CooMatrix, CscMatrix, CsrMatrix};
use slrf::{Complex64, Scalar, SparseMatrix};

use super::{assert_is_sample, assert_refused, scattered_sample};

#[test]
fn every_storage_is_copied() {
    fn check<T: Scalar>() {
        let triplets = CooMatrix::try_from_triplets_iter(3, 4, scattered_sample::<T>()).unwrap();
        assert_is_sample(SparseMatrix::try_from(&triplets));
        assert_is_sample(SparseMatrix::try_from(&CsrMatrix::from(&triplets)));
        assert_is_sample(SparseMatrix::try_from(&CscMatrix::from(&triplets)));
    }
    check::<f32>();
    check::<Complex64>();
}

#[test]
fn what_cannot_be_stored_is_refused() {
    let infinite = CsrMatrix::try_from_csr_data(1, 2, vec![0, 1], vec![1], vec![f64::INFINITY]).unwrap();
    assert_refused(SparseMatrix::try_from(&infinite), "row 1, column 2 (counting from 1) is inf");
    assert_refused(SparseMatrix::try_from(&CooMatrix::new(1, 1 << 31)), "beyond the limit");
}
