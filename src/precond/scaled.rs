//! Takes blocks to and from the scaled, reordered, lower-precision space in which a solve works.

use ndarray::{ArrayView2, ArrayViewMut2};

use crate::dense::{WIDTH, for_each_chunk, row, row_mut, sum_chunks};
use crate::kernels::{prefetch, vectorized};
use crate::{Scalar, SparseMatrix};

/// The S that gives `S (K − shift M) S` entries of at most about 1, and a diagonal of about 1 where K
/// is definite. It tames penalties and units before a cast to single precision.
pub(crate) fn unit_scaling<T: Scalar>(
    stiffness: &SparseMatrix<T>,
    mass: &SparseMatrix<T>,
    shift: f64,
) -> Vec<f64> {
    let inverse_root = |size: f64| if size > 0.0 { size.sqrt().recip() } else { 1.0 };
    let diagonal = stiffness.map_rows(|row| {
        inverse_root(stiffness.get(row, row).modulus() + shift.abs() * mass.get(row, row).modulus())
    });
    // Only an indefinite K has entries that outweigh its diagonal.
    stiffness.map_rows(|row| {
        let squares = stiffness
            .row(row)
            .map(|(column, value)| (value.re().abs() + value.im().abs()) * diagonal[column]);
        let largest = diagonal[row] * squares.fold(0.0, |top, size| if size > top { size } else { top });
        if largest > 2.0 { diagonal[row] * inverse_root(largest) } else { diagonal[row] }
    })
}

/// Writes row `order(i)` of `S r` to row i of `to`, each column divided by its size so that it is
/// in range for a narrower type. Returns those sizes.
pub(super) fn scale_in<T: Scalar, F: Scalar>(
    r: ArrayView2<'_, T>,
    scaling: &[f64],
    order: impl Fn(usize) -> usize + Sync + Send,
    to: ArrayViewMut2<'_, F>,
) -> Vec<f64> {
    let columns = r.ncols();
    let mut sizes = sum_chunks(r.nrows(), 2 * columns, columns, |rows, sums: &mut [f64]| {
        vectorized(
            #[inline(always)]
            || {
                for index in rows {
                    let entries = sums.iter_mut().zip(row(&r, index));
                    entries.for_each(|(sum, value)| {
                        *sum += (value.re().abs() + value.im().abs()) * scaling[index]
                    });
                }
            },
        );
    });
    sizes.iter_mut().for_each(|size| *size = if size.is_normal() { *size / r.nrows() as f64 } else { 1.0 });
    let factors: Vec<f64> = sizes.iter().map(|size| size.recip()).collect();
    transfer(r, to, &factors, |index| (order(index), scaling[order(index)]));
    sizes
}

/// Undoes [`scale_in`] for the solution; `position` is the inverse of its `order`.
pub(super) fn scale_out<F: Scalar, T: Scalar>(
    from: ArrayView2<'_, F>,
    scaling: &[f64],
    position: impl Fn(usize) -> usize + Sync + Send,
    sizes: &[f64],
    z: ArrayViewMut2<'_, T>,
) {
    transfer(from, z, sizes, |index| (position(index), scaling[index]));
}

/// `source(i)` gives the row of `from` that becomes row i of `to`, and its factor.
fn transfer<A: Scalar, B: Scalar>(
    from: ArrayView2<'_, A>,
    to: ArrayViewMut2<'_, B>,
    column_factors: &[f64],
    source: impl Fn(usize) -> (usize, f64) + Sync + Send,
) {
    /// Rows are fetched this far ahead, since their order is scattered.
    const AHEAD: usize = 12;
    let convert = |from: A, factor: f64| from.cast::<A::Double>().scaled(factor).cast::<B>();
    let (whole, factors) = (
        from.to_slice().map(|from| from.as_chunks::<WIDTH>().0),
        <[f64; WIDTH]>::try_from(column_factors).ok(),
    );
    for_each_chunk(to, 4 * from.ncols(), |rows, mut to| {
        vectorized(
            #[inline(always)]
            || {
                if let (Some(from), Some(to), Some(factors)) = (whole, to.as_slice_mut(), factors) {
                    for (index, to) in rows.clone().zip(to.as_chunks_mut::<WIDTH>().0) {
                        prefetch(&from[source((index + AHEAD).min(rows.end - 1)).0]);
                        let (source, row_factor) = source(index);
                        let from = from[source];
                        *to = std::array::from_fn(|j| convert(from[j], row_factor * factors[j]));
                    }
                    return;
                }
                for (local, (source, row_factor)) in rows.map(&source).enumerate() {
                    for ((to, &from), factor) in
                        row_mut(&mut to, local).iter_mut().zip(row(&from, source)).zip(column_factors)
                    {
                        *to = convert(from, row_factor * factor);
                    }
                }
            },
        );
    });
}
