//! The Hermitian part of a matrix that is nearly Hermitian.

use std::cmp::Ordering::{Equal, Greater, Less};

use super::matrix::Storage;
use super::{SparseMatrix, printed_precision, quantile};
use crate::random::mix;
use crate::system::{memory, parallel};
use crate::{Error, Result, Scalar};

/// Assembly leaves asymmetry up to this share of a row where contributions cancel.
const ASSEMBLY_NOISE: f64 = 1e-11;
/// A reduction, such as Guyan's, leaves up to this share of the largest entries.
const REDUCTION_NOISE: f64 = 2e-8;
/// No entry counts as larger than this many times the smaller of two rows, or a penalty would excuse anything.
const WIDEST_CONTRAST: f64 = 1e5;
/// A diagonal entry counts up to this many times the largest coupling. Beyond that it is a support's penalty.
const DIAGONAL_EXCESS: f64 = 4.0;
/// The quantile of the rows' sizes that stands for a typical row. Half of the rows may be rotations that hold noise.
pub(crate) const TYPICAL_ROW: f64 = 0.6;
/// A row can be pure rounding noise if it is this much smaller than the rows that it was computed from.
pub(crate) const NOISE_ROW: f64 = 1e-13;
/// Noise differs from its mirror image by at least this share of its size.
const INCOHERENT: f64 = 0.1;

/// For each entry that was changed by more than rounding: its row, its column, and the size of the change.
pub(crate) type Changes = Vec<(u32, u32, f64)>;

/// The Hermitian part, without the rows that their asymmetry shows to be rounding noise. It is an error if the
/// matrix differs from that by more than a reduction explains.
pub(crate) fn symmetrized<T: Scalar>(
    matrix: SparseMatrix<T>,
    name: &'static str,
) -> Result<(SparseMatrix<T>, Changes)> {
    if has_symmetry(&matrix, true) {
        return Ok((matrix, Changes::new()));
    }
    let (order, adjoint) = (matrix.nrows(), matrix.transposed(true)?);
    let (printed, noise) = (2.0 * printed_precision(&matrix), (100.0 * T::EPSILON).max(ASSEMBLY_NOISE));
    let sizes: Vec<f64> = (0..order).map(|row| matrix.largest_in(row)).collect();
    let typical = quantile(&mut sizes.iter().copied(), TYPICAL_ROW).unwrap_or(0.0);
    let without_penalty = |row: usize| sizes[row].min(DIAGONAL_EXCESS * matrix.largest_coupling(row));
    let largest = (0..order).map(without_penalty).fold(typical, f64::max);
    let is_noise = |row: usize| {
        let size = sizes[row].max(adjoint.largest_in(row));
        let is_incoherent = |(_, value, image): (usize, T, T)| (value - image).modulus() > INCOHERENT * size;
        size <= NOISE_ROW * typical && matrix.row_beside(&adjoint, row).any(is_incoherent)
    };
    let is_noise: Vec<bool> = (0..order).map(is_noise).collect();

    let (mut starts, mut columns, mut values, mut changes) = (vec![0], vec![], vec![], vec![]);
    let entries = (0..order).map(|row| matrix.row_beside(&adjoint, row).count()).sum();
    memory::reserve(&mut columns, entries, "a sparse matrix")?;
    memory::reserve(&mut values, entries, "a sparse matrix")?;
    for row in 0..order {
        for (column, value, image) in matrix.row_beside(&adjoint, row) {
            let (low, high) = (sizes[row].min(sizes[column]), sizes[row].max(sizes[column]));
            let rounding = printed * value.modulus().max(image.modulus())
                + noise * (low.sqrt() * high.sqrt()).min(1e4 * low);
            let (is_kept, skew) = (!(is_noise[row] || is_noise[column]), (value - image).modulus());
            if is_kept && skew > rounding + REDUCTION_NOISE * largest.min(WIDEST_CONTRAST * low) {
                return Err(refusal(name, (row, column), value, image));
            }
            let mean = if is_kept { value.scaled(0.5) + image.scaled(0.5) } else { T::zero() };
            if skew > rounding || !(is_kept || value.is_zero()) {
                memory::reserve(&mut changes, 1, "a sparse matrix")?;
                changes.push((row as u32, column as u32, (value - mean).modulus()));
            }
            columns.push(column as u32);
            values.push(mean);
        }
        starts.push(columns.len());
    }
    let storage = Storage { ncols: order, height: 1, starts, columns, values, hermitian: true };
    Ok((SparseMatrix::from_storage(storage), changes))
}

fn refusal<T: Scalar>(matrix: &'static str, (row, column): (usize, usize), value: T, image: T) -> Error {
    let (i, j) = (row + 1, column + 1);
    let entries = if i == j {
        format!("the diagonal entry {value:e} is not real")
    } else {
        format!("entry ({i}, {j}) is {value:e} and entry ({j}, {i}) is {:e}", image.conj())
    };
    let scope = "slrf takes neither damping nor an unsymmetric coupling of fluid and structure";
    Error::Unsymmetric { matrix, row, detail: format!("{entries}; {scope}") }
}

/// Whether the square `matrix` equals its transpose, or its adjoint if that is to be `conjugated`.
///
/// Looking up each entry's image would miss the cache. Instead the hashes of the two triangles are summed, which agree by
/// chance once in 2⁶⁴.
pub(crate) fn has_symmetry<T: Scalar>(matrix: &SparseMatrix<T>, conjugated: bool) -> bool {
    if matrix.storage().hermitian && conjugated {
        return true;
    }
    let term = |row: usize, (column, value): (usize, T)| {
        let value = if conjugated && row > column { value.conj() } else { value };
        // Adding zero takes the sign from a zero.
        let (place, [re, im]) = (
            (row.min(column) as u64) << 32 | row.max(column) as u64,
            [value.re(), value.im()].map(|own| own + 0.0),
        );
        let hash = mix(mix(place) ^ re.to_bits());
        let hash = if T::IS_COMPLEX { mix(hash ^ im.to_bits()) } else { hash };
        match row.cmp(&column) {
            Less => hash,
            Greater => hash.wrapping_neg(),
            Equal => {
                if conjugated && im != 0.0 {
                    hash
                } else {
                    0
                }
            }
        }
    };
    let step = parallel::rows_per_task(matrix.nrows(), 1 + matrix.nnz() / matrix.nrows().max(1));
    let mut sums = vec![0u64; matrix.nrows().div_ceil(step)];
    parallel::for_each(sums.iter_mut(), |task, sum| {
        for row in task * step..matrix.nrows().min((task + 1) * step) {
            *sum = matrix.row(row).fold(*sum, |sum, entry| sum.wrapping_add(term(row, entry)));
        }
    });
    sums.into_iter().fold(0, u64::wrapping_add) == 0
}
