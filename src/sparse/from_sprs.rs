//! Copies of sprs's matrices.

use std::ops::Deref;

use sprs::{CsMatBase, CsMatViewI, SpIndex, TriMatBase};

use super::SparseMatrix;
use crate::{Error, Result, Scalar};

/// Copies a view of a CSR or CSC matrix. Needs the feature `sprs`.
impl<T: Scalar, I: SpIndex, P: SpIndex> TryFrom<CsMatViewI<'_, T, I, P>> for SparseMatrix<T> {
    type Error = Error;

    fn try_from(matrix: CsMatViewI<'_, T, I, P>) -> Result<Self> {
        let entries = matrix.iter().map(|(&value, (row, column))| (row.index(), column.index(), value));
        Self::from_triplets(matrix.rows(), matrix.cols(), entries)
    }
}

/// Copies a CSR or CSC matrix. Needs the feature `sprs`.
impl<T: Scalar, I: SpIndex, P: SpIndex, Pointers, Indices, Values>
    TryFrom<&CsMatBase<T, I, Pointers, Indices, Values, P>> for SparseMatrix<T>
where
    Pointers: Deref<Target = [P]>,
    Indices: Deref<Target = [I]>,
    Values: Deref<Target = [T]>,
{
    type Error = Error;

    fn try_from(matrix: &CsMatBase<T, I, Pointers, Indices, Values, P>) -> Result<Self> {
        matrix.view().try_into()
    }
}

/// Copies triplets, and sums the repeated ones. Needs the feature `sprs`.
impl<T: Scalar, I: SpIndex, Indices, Values> TryFrom<&TriMatBase<Indices, Values>> for SparseMatrix<T>
where
    Indices: Deref<Target = [I]>,
    Values: Deref<Target = [T]>,
{
    type Error = Error;

    fn try_from(matrix: &TriMatBase<Indices, Values>) -> Result<Self> {
        let entries =
            matrix.triplet_iter().map(|(&value, (row, column))| (row.index(), column.index(), value));
        Self::from_triplets(matrix.rows(), matrix.cols(), entries)
    }
}
