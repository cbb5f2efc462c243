//! Which symmetry a matrix has.

use crate::sparse::has_symmetry;
use crate::{Error, Result, Scalar, SparseMatrix};

/// The asymmetry that printed digits or an assembly can leave, as a share of the entries of the two rows. Refinement
/// makes up for it.
const LARGEST_SKEW: f64 = 1e-7;

#[derive(Clone, Copy)]
pub struct Symmetry {
    /// Real symmetric or Hermitian, as opposed to complex symmetric.
    pub is_hermitian: bool,
    pub is_exact: bool,
}

/// The nearer of the two symmetries, and the `matrix` with a symmetric pattern. No value changes. `epsilon` is that of
/// the scalar in which it was given.
pub fn of<T: Scalar>(matrix: SparseMatrix<T>, epsilon: f64) -> Result<(SparseMatrix<T>, Symmetry)> {
    let (rows, columns) = (matrix.nrows(), matrix.ncols());
    if rows != columns || rows == 0 {
        let fault = if rows == columns { "empty" } else { "not square" };
        return Err(Error::InvalidMatrix(format!("A is {fault}: it has {rows} rows and {columns} columns")));
    }
    let kinds = || [true, false].into_iter().take(if T::IS_COMPLEX { 2 } else { 1 });
    if let Some(is_hermitian) = kinds().find(|&is_hermitian| has_symmetry(&matrix, is_hermitian)) {
        return Ok((matrix, Symmetry { is_hermitian, is_exact: true }));
    }
    let transpose = matrix.transposed(false)?;
    // A penalty on the diagonal must not excuse the rest of its row.
    let roots =
        matrix.map_rows(|row| matrix.largest_coupling(row).max(transpose.largest_coupling(row)).sqrt());
    let worst = |is_hermitian: bool| {
        let entries = (0..rows).flat_map(|row| matrix.row_beside(&transpose, row).map(move |own| (row, own)));
        let skew = |(row, (column, value, image)): (usize, (usize, T, T))| {
            let difference = (value - if is_hermitian { image.conj() } else { image }).modulus();
            let diagonals = [row, column].map(|own| matrix.get(own, own).modulus().sqrt());
            let size = (roots[row] * roots[column]).max(diagonals[0].min(diagonals[1]).powi(2));
            (if difference == 0.0 { 0.0 } else { difference / size }, is_hermitian, row, column)
        };
        entries.map(skew).max_by(|a, b| a.0.total_cmp(&b.0))
    };
    let (skew, is_hermitian, row, column) =
        kinds().filter_map(worst).min_by(|a, b| a.0.total_cmp(&b.0)).expect("an entry lacks its image");
    if skew > LARGEST_SKEW.max(100.0 * epsilon) {
        let (i, j, value, image) = (row + 1, column + 1, matrix.get(row, column), matrix.get(column, row));
        let detail = match i == j {
            true => format!("it is Hermitian but for the diagonal entry {value:e}, which is not real"),
            false => format!(
                "entry ({i}, {j}) is {value:e} and entry ({j}, {i}) is {image:e}; give both triangles"
            ),
        };
        return Err(Error::Unsymmetric { matrix: "A", row, detail });
    }
    Ok((matrix.plus(0.0, &transpose)?, Symmetry { is_hermitian, is_exact: skew == 0.0 }))
}
