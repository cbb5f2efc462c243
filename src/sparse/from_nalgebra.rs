//! Copies of nalgebra-sparse's matrices.

use nalgebra_sparse::{CooMatrix, CscMatrix, CsrMatrix};

use super::SparseMatrix;
use crate::{Error, Result, Scalar};

macro_rules! copy_of {
    ($($source:ty),*) => {$(
        /// Copies the matrix, and sums repeated entries. Needs the feature `nalgebra-sparse`.
        impl<T: Scalar> TryFrom<$source> for SparseMatrix<T> {
            type Error = Error;

            fn try_from(matrix: $source) -> Result<Self> {
                let entries = matrix.triplet_iter().map(|(row, column, &value)| (row, column, value));
                Self::from_triplets(matrix.nrows(), matrix.ncols(), entries)
            }
        }
    )*};
}
copy_of!(&CsrMatrix<T>, &CscMatrix<T>, &CooMatrix<T>);
