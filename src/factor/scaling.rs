//! Takes blocks to and from the scaled, reordered, lower-precision space in which a solve works.

use ndarray::{ArrayView2, ArrayViewMut2};

use crate::dense::{WIDTH, for_each_chunk, row, row_mut, sum_chunks};
use crate::kernels::{prefetch, vectorized};
use crate::sparse::Constraints;
use crate::{Scalar, SparseMatrix};

/// By how much a scaled entry may differ from 1 and still count as about 1. Tuned: planted.
const SLACK: f64 = 2.0;
/// The most sweeps of the equilibration. Derived: each halves the exponent of what is left, and the exponents
/// of doubles span less than 2¹².
const MAX_SWEEPS: usize = 12;
/// Rows are fetched this far ahead, since their order is scattered. Tuned: race.
pub(super) const AHEAD: usize = 12;

/// See [`Rows::unit_scaling`].
pub(crate) fn unit_scaling<T: Scalar>(
    stiffness: &SparseMatrix<T>,
    mass: &SparseMatrix<T>,
    shift: f64,
) -> Vec<f64> {
    Rows::new(stiffness, mass, shift).unit_scaling()
}

/// See [`Rows::exact_scaling`].
pub(crate) fn exact_scaling<T: Scalar>(
    stiffness: &SparseMatrix<T>,
    mass: &SparseMatrix<T>,
    shift: f64,
) -> Vec<f64> {
    Rows::new(stiffness, mass, shift).exact_scaling()
}

/// The sizes of the entries of `K − shift M`, apart from its constraints.
pub(super) struct Rows<'m, T> {
    terms: [(&'m SparseMatrix<T>, f64); 2],
    constraints: Option<Constraints>,
    diagonal: Vec<f64>,
    /// The largest entry of each row that has one well above the geometric mean of its two diagonal
    /// entries, as only an indefinite matrix can. Zero for the other rows.
    outweighing: Vec<f64>,
}

impl<'m, T: Scalar> Rows<'m, T> {
    pub fn new(stiffness: &'m SparseMatrix<T>, mass: &'m SparseMatrix<T>, shift: f64) -> Self {
        let (terms, constraints) =
            ([(stiffness, 1.0), (mass, shift.abs())], Constraints::find(stiffness, mass));
        let diagonal = stiffness.map_rows(|row| {
            terms.iter().map(|(matrix, weight)| weight * matrix.get(row, row).modulus()).sum()
        });
        let mut roots: Vec<f64> = diagonal.iter().map(|size| size.sqrt()).collect();
        constraints.iter().flat_map(Constraints::rows).for_each(|row| roots[row] = f64::INFINITY);
        let mut rows = Self { terms, constraints, diagonal, outweighing: Vec::new() };
        rows.outweighing = stiffness.map_rows(|row| {
            let is_outweighed = terms.iter().any(|&(matrix, weight)| {
                let limit = SLACK * roots[row] / weight;
                matrix
                    .row(row)
                    .any(|(column, value)| value.re().abs() + value.im().abs() > limit * roots[column])
            });
            if is_outweighed { rows.entries(row).map(|entry| entry.1).fold(0.0, f64::max) } else { 0.0 }
        });
        rows
    }

    /// The S that gives `S (K − shift M) S` entries of at most about 1, and a diagonal of about 1 where K
    /// is definite. It tames penalties and units before a cast to single precision.
    pub fn unit_scaling(&self) -> Vec<f64> {
        let inverse_root = |size: f64| if size > 0.0 { size.sqrt().recip() } else { 1.0 };
        let Self { terms: [(stiffness, _), _], diagonal, outweighing, .. } = self;
        let mut scaling = stiffness.map_rows(|row| inverse_root(diagonal[row].max(outweighing[row])));
        // Ruiz's equilibration, of the rows whose diagonal says nothing about their size.
        for _ in (0..MAX_SWEEPS).take_while(|_| outweighing.iter().any(|&entry| entry > 0.0)) {
            let largest = stiffness.map_rows(|row| {
                if outweighing[row] == 0.0 {
                    return 1.0;
                }
                let entries = self.entries(row).map(|(column, size)| size * scaling[column]);
                scaling[row] * entries.fold(diagonal[row] * scaling[row], f64::max)
            });
            if largest.iter().all(|size| (SLACK.recip()..=SLACK).contains(size)) {
                break;
            }
            scaling.iter_mut().zip(largest).for_each(|(scale, size)| *scale *= inverse_root(size));
        }
        if let Some(constraints) = &self.constraints {
            let mut sizes: Vec<f64> = scaling.iter().map(|scale| scale.powi(-2)).collect();
            constraints.complete_sizes(stiffness, &mut sizes);
            constraints.rows().for_each(|row| scaling[row] = inverse_root(sizes[row]));
        }
        scaling
    }

    /// The same rounded up to powers of two, which change no digit of an entry.
    pub fn exact_scaling(&self) -> Vec<f64> {
        const FRACTION: u64 = (1 << (f64::MANTISSA_DIGITS - 1)) - 1;
        let rounded_up = |scale: f64| f64::from_bits(scale.to_bits().wrapping_add(FRACTION) & !FRACTION);
        self.unit_scaling().into_iter().map(rounded_up).collect()
    }

    /// `|Kᵢᵢ| + |shift| Mᵢᵢ`. Where a row outweighs its diagonal, its largest entry stands for `Kᵢᵢ`.
    pub fn sizes(&self) -> Vec<f64> {
        let [(stiffness, _), (mass, shift)] = self.terms;
        let mut sizes = stiffness.map_rows(|row| match self.outweighing[row] {
            0.0 => self.diagonal[row],
            largest => stiffness.get(row, row).modulus().max(largest) + shift * mass.get(row, row).modulus(),
        });
        self.constraints.iter().for_each(|constraints| constraints.complete_sizes(stiffness, &mut sizes));
        sizes
    }

    fn entries(&self, row: usize) -> impl Iterator<Item = (usize, f64)> + '_ {
        let of_term = move |&(matrix, weight): &(&'m SparseMatrix<T>, f64)| {
            matrix.row(row).map(move |(column, value)| (column, weight * value.modulus()))
        };
        let is_ordinary =
            |column| self.constraints.as_ref().is_none_or(|constraints| constraints.is_ordinary(column));
        self.terms.iter().flat_map(of_term).filter(move |entry| is_ordinary(entry.0))
    }
}

/// Writes row `order[i]` of `S r` to row i of `to`, each column divided by its size so that it is
/// in range for a narrower type. Returns those sizes. An empty `order` leaves the rows in place.
pub(crate) fn scale_in<T: Scalar, F: Scalar>(
    r: ArrayView2<'_, T>,
    scaling: &[f64],
    order: &[u32],
    to: ArrayViewMut2<'_, F>,
) -> Vec<f64> {
    let sizes = if F::EPSILON <= f64::EPSILON { vec![1.0; r.ncols()] } else { column_sizes(r, scaling) };
    let factors: Vec<f64> = sizes.iter().map(|size| size.recip()).collect();
    transfer(r, to, &factors, Sources { rows: order, scaling, scales_source: true });
    sizes
}

/// The mean size of the entries in each column of `S r`, or 1 if that is no normal number.
pub(super) fn column_sizes<T: Scalar>(r: ArrayView2<'_, T>, scaling: &[f64]) -> Vec<f64> {
    let mut sizes = sum_chunks(r.nrows(), 2 * r.ncols(), r.ncols(), |rows, sums: &mut [f64]| {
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
    sizes
}

/// Undoes [`scale_in`] for the solution; `position` is the inverse of its `order`.
pub(crate) fn scale_out<F: Scalar, T: Scalar>(
    from: ArrayView2<'_, F>,
    scaling: &[f64],
    position: &[u32],
    sizes: &[f64],
    z: ArrayViewMut2<'_, T>,
) {
    transfer(from, z, sizes, Sources { rows: position, scaling, scales_source: false });
}

/// Where the rows of a transfer come from.
#[derive(Clone, Copy)]
struct Sources<'s> {
    rows: &'s [u32],
    scaling: &'s [f64],
    /// The scaling is numbered as the source is, and not as the destination.
    scales_source: bool,
}

impl Sources<'_> {
    /// The row that goes to this `index`, and its factor.
    #[inline(always)]
    fn of(self, index: usize) -> (usize, f64) {
        let source = self.rows.get(index).map_or(index, |&row| row as usize);
        (source, self.scaling[if self.scales_source { source } else { index }])
    }
}

fn transfer<A: Scalar, B: Scalar>(
    from: ArrayView2<'_, A>,
    to: ArrayViewMut2<'_, B>,
    column_factors: &[f64],
    sources: Sources,
) {
    match from.ncols() {
        WIDTH => transfer_pieces::<A, B, WIDTH>(from, to, column_factors, sources),
        _ => transfer_pieces::<A, B, { WIDTH / 4 }>(from, to, column_factors, sources),
    }
}

/// In pieces of `LEN` columns, which compile to whole vector instructions.
fn transfer_pieces<A: Scalar, B: Scalar, const LEN: usize>(
    from: ArrayView2<'_, A>,
    to: ArrayViewMut2<'_, B>,
    column_factors: &[f64],
    sources: Sources,
) {
    let convert = |from: A, factor: f64| from.cast::<A::Double>().scaled(factor).cast::<B>();
    let (factors, last_factors) = column_factors.as_chunks::<LEN>();
    for_each_chunk(to, 4 * from.ncols(), |rows, mut to| {
        vectorized(
            #[inline(always)]
            || {
                for (local, index) in rows.clone().enumerate() {
                    prefetch(row(&from, sources.of((index + AHEAD).min(rows.end - 1)).0));
                    let (source, row_factor) = sources.of(index);
                    let ((from, last_from), (to, last_to)) = (
                        row(&from, source).as_chunks::<LEN>(),
                        row_mut(&mut to, local).as_chunks_mut::<LEN>(),
                    );
                    for ((to, &from), &factors) in to.iter_mut().zip(from).zip(factors) {
                        *to = std::array::from_fn(|j| convert(from[j], row_factor * factors[j]));
                    }
                    for ((to, &from), factor) in last_to.iter_mut().zip(last_from).zip(last_factors) {
                        *to = convert(from, row_factor * factor);
                    }
                }
            },
        );
    });
}
