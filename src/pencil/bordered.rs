//! Imposes `C x = 0` by Lagrange multipliers.

use crate::{Error, Result, Scalar, SparseMatrix};

/// `[K Cᴴ; C 0]` and `[M 0; 0 0]`. An empty row of C constrains nothing, and gets a −1 on the diagonal.
pub(super) fn bordered<T: Scalar>(
    (stiffness, mass): (SparseMatrix<T>, SparseMatrix<T>),
    constraints: &SparseMatrix<T>,
) -> Result<(SparseMatrix<T>, SparseMatrix<T>)> {
    let (unknowns, columns) = (stiffness.nrows(), constraints.ncols());
    if columns != unknowns {
        return Err(Error::InvalidMatrix(format!(
            "C has {columns} columns and K has {unknowns} rows; give one row of C for each constraint"
        )));
    }
    let order = unknowns + constraints.nrows();
    let adjoint = constraints.transposed(true)?;
    let upper = |row: usize| {
        let border = adjoint.nonzeros(row).map(move |(column, value)| (unknowns + column, value));
        stiffness.row(row).chain(border).map(move |(column, value)| (row, column, value))
    };
    let lower = |row: usize| {
        let filler = constraints.nonzeros(row).next().is_none().then_some((unknowns + row, -T::one()));
        constraints.nonzeros(row).chain(filler).map(move |(column, value)| (unknowns + row, column, value))
    };
    let entries = || (0..unknowns).flat_map(upper).chain((0..constraints.nrows()).flat_map(lower));
    Ok((SparseMatrix::hermitian(order, entries)?, SparseMatrix::hermitian(order, || mass.triplets())?))
}
