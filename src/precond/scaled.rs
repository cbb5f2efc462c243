//! Takes blocks to and from the scaled, reordered, lower-precision space in which a solve works.

use ndarray::{ArrayView2, ArrayViewMut2};

use crate::dense::{WIDTH, for_each_chunk, row, row_mut, sum_chunks};
use crate::kernels::{prefetch, vectorized};
use crate::{Scalar, SparseMatrix};

/// By how much a scaled entry may differ from 1 and still count as about 1.
const SLACK: f64 = 2.0;
/// Each sweep of the equilibration halves the exponent of what is left, so this covers all doubles.
const MAX_SWEEPS: usize = 12;

/// The S that gives `S (K − shift M) S` entries of at most about 1, and a diagonal of about 1 where K
/// is definite. It tames penalties and units before a cast to single precision.
pub(crate) fn unit_scaling<T: Scalar>(
    stiffness: &SparseMatrix<T>,
    mass: &SparseMatrix<T>,
    shift: f64,
) -> Vec<f64> {
    let inverse_root = |size: f64| if size > 0.0 { size.sqrt().recip() } else { 1.0 };
    let diagonal = diagonal_sizes(stiffness, mass, shift);
    let outweighing = outweighing_entries(stiffness, &diagonal);
    let mut scaling = stiffness.map_rows(|row| inverse_root(diagonal[row].max(outweighing[row])));
    if outweighing.iter().all(|&entry| entry == 0.0) {
        return scaling;
    }
    // Ruiz's equilibration, of the rows whose diagonal says nothing about their size.
    for _ in 0..MAX_SWEEPS {
        let largest = stiffness.map_rows(|row| {
            if outweighing[row] == 0.0 {
                return 1.0;
            }
            let entries = stiffness.row(row).map(|(column, value)| value.modulus() * scaling[column]);
            scaling[row] * entries.fold(diagonal[row] * scaling[row], f64::max)
        });
        if largest.iter().all(|size| (SLACK.recip()..=SLACK).contains(size)) {
            break;
        }
        scaling.iter_mut().zip(largest).for_each(|(scale, size)| *scale *= inverse_root(size));
    }
    scaling
}

/// [`unit_scaling`] rounded up to powers of two, which change no digit of an entry.
pub(super) fn exact_scaling<T: Scalar>(
    stiffness: &SparseMatrix<T>,
    mass: &SparseMatrix<T>,
    shift: f64,
) -> Vec<f64> {
    const FRACTION: u64 = (1 << (f64::MANTISSA_DIGITS - 1)) - 1;
    let rounded_up = |scale: f64| f64::from_bits(scale.to_bits().wrapping_add(FRACTION) & !FRACTION);
    unit_scaling(stiffness, mass, shift).into_iter().map(rounded_up).collect()
}

/// `|Kᵢᵢ| + |shift| Mᵢᵢ`. Where a row outweighs its diagonal, its largest entry stands for `Kᵢᵢ`.
pub(super) fn row_sizes<T: Scalar>(
    stiffness: &SparseMatrix<T>,
    mass: &SparseMatrix<T>,
    shift: f64,
) -> Vec<f64> {
    let outweighing = outweighing_entries(stiffness, &diagonal_sizes(stiffness, mass, shift));
    stiffness.map_rows(|row| {
        stiffness.get(row, row).modulus().max(outweighing[row]) + shift.abs() * mass.get(row, row).modulus()
    })
}

fn diagonal_sizes<T: Scalar>(stiffness: &SparseMatrix<T>, mass: &SparseMatrix<T>, shift: f64) -> Vec<f64> {
    stiffness.map_rows(|row| stiffness.get(row, row).modulus() + shift.abs() * mass.get(row, row).modulus())
}

/// The largest entry of each row that has one well above the geometric mean of its two `diagonal`
/// entries, as only an indefinite K can. Zero for the other rows.
fn outweighing_entries<T: Scalar>(stiffness: &SparseMatrix<T>, diagonal: &[f64]) -> Vec<f64> {
    let roots: Vec<f64> = diagonal.iter().map(|size| size.sqrt()).collect();
    stiffness.map_rows(|row| {
        let limit = SLACK * roots[row];
        if stiffness
            .row(row)
            .any(|(column, value)| value.re().abs() + value.im().abs() > limit * roots[column])
        {
            stiffness.row(row).map(|(_, value)| value.modulus()).fold(0.0, f64::max)
        } else {
            0.0
        }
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
