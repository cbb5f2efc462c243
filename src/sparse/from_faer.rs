//! Copies of faer's sparse matrices.

use faer::Index;
use faer::sparse::{SparseColMat, SparseColMatRef, SparseRowMat, SparseRowMatRef};

use super::SparseMatrix;
use crate::{Error, Result, Scalar};

macro_rules! copy_of {
    ($($source:ty),*) => {$(
        /// Copies the matrix, and sums repeated entries. Needs the feature `faer`.
        impl<T: Scalar, I: Index> TryFrom<$source> for SparseMatrix<T> {
            type Error = Error;

            fn try_from(matrix: $source) -> Result<Self> {
                let entries = matrix.triplet_iter().map(|entry| (entry.row, entry.col, *entry.val));
                Self::from_triplets(matrix.nrows(), matrix.ncols(), entries)
            }
        }
    )*};
}
copy_of!(&SparseColMat<I, T>, SparseColMatRef<'_, I, T>, &SparseRowMat<I, T>, SparseRowMatRef<'_, I, T>);
