//! Symmetric block Gauss-Seidel on a panel. Each thread sweeps its own run of rows, and sees the other runs as they
//! were before the sweep.
//!
//! The matrix is `L + D + Lᴴ + C`, where C couples different runs. A sweep waits for memory, so `Lᴴ` is not stored:
//! each entry of L serves for both triangles while it is at hand. For a complex symmetric matrix, read `Lᵀ`.

use std::array::from_fn;

use pulp::{Simd, WithSimd};

use crate::dense::{Panel, Row, WIDTH};
use crate::kernels::{Lanes, RowGroups, prefetch, vectorized};
use crate::system::parallel;
use crate::{Result, Scalar, SparseMatrix};

/// The most rows in a group.
const MAX_HEIGHT: usize = 3;
/// The rows of the matrix that one task copies.
pub(super) const ROWS_PER_TASK: usize = 6 * 4096;

pub(super) struct Smoother<F> {
    lower: SparseMatrix<F>,
    across: SparseMatrix<F>,
    /// The inverse of each group's diagonal block, row-major.
    inverses: Vec<F>,
    rows_per_run: usize,
    is_hermitian: bool,
}

/// The panels of one level in a cycle, or a thread's rows of them.
pub(super) struct Vectors<P> {
    pub rhs: P,
    /// What the forward sweep has found, and the residual that it leaves.
    pub first: P,
    pub residual: P,
    /// That from the coarse level. The backward sweep replaces it by its own change, times its weight.
    pub correction: P,
    /// The weighted sum of the cycles.
    pub sum: P,
}

#[derive(Clone, Copy)]
enum Sweep {
    /// After a cycle, this share of the right-hand side stays.
    Forward {
        kept: Option<f64>,
    },
    Backward {
        weight: f64,
        starts_sum: bool,
    },
}

impl<F: Scalar> Smoother<F> {
    pub fn new(matrix: &SparseMatrix<F>, is_hermitian: bool) -> Result<Self> {
        let (rows, height) = (matrix.nrows(), matrix.height());
        let rows_per_run = rows.div_ceil(parallel::threads()).max(3000).next_multiple_of(6);
        let part = |is_lower: bool| {
            let tasks = (0..rows).step_by(ROWS_PER_TASK).map(|first| first..rows.min(first + ROWS_PER_TASK));
            SparseMatrix::from_tasks(rows, height, tasks, |task, groups| {
                for first in task.step_by(height) {
                    let start = first - first % rows_per_run;
                    let belongs = |column: usize| match is_lower {
                        true => (start..first).contains(&column),
                        false => !(start..start + rows_per_run).contains(&column),
                    };
                    let entries =
                        matrix.rows_of_group(first..first + height).filter(|entry| belongs(entry.0));
                    groups.push(entries.map(|(column, values)| (column as u32, values)));
                }
            })
        };
        let mut inverses = vec![F::zero(); rows * height];
        parallel::for_each(inverses.chunks_mut(ROWS_PER_TASK * height), |task, inverses| {
            let firsts = (task * ROWS_PER_TASK..).step_by(height);
            for (inverse, first) in inverses.chunks_mut(height * height).zip(firsts) {
                for (at, entry) in inverse.iter_mut().enumerate() {
                    *entry = matrix.get(first + at / height, first + at % height);
                }
                invert(inverse, height);
            }
        });
        Ok(Self { lower: part(true)?, across: part(false)?, inverses, rows_per_run, is_hermitian })
    }

    pub fn bytes(&self) -> usize {
        self.lower.bytes() + self.across.bytes() + size_of_val(&self.inverses[..])
    }

    /// Whether every diagonal block is positive definite.
    pub fn is_definite(&self) -> bool {
        let height = self.lower.height();
        self.inverses.chunks(height * height).all(|inverse| {
            let mut block = [F::zero(); MAX_HEIGHT * MAX_HEIGHT];
            block[..inverse.len()].copy_from_slice(inverse);
            invert(&mut block, height)
        })
    }

    /// From zero: `first = (L + D)⁻¹ rhs`, and its residual. If a cycle has gone before with the `last_weight`, the right-hand
    /// side first becomes what that has left of it. The residual of a cycle is `−(L + C)` times the change in its last sweep.
    pub fn forward(&self, vectors: &mut Vectors<Panel<F>>, last_weight: Option<f64>) {
        let kept = last_weight.map(|weight| 1.0 - weight);
        kept.inspect(|&kept| self.subtract_across(&mut vectors.rhs, kept, &vectors.correction));
        self.sweep(vectors, Sweep::Forward { kept });
        self.subtract_across(&mut vectors.residual, 1.0, &vectors.first);
    }

    /// From `first + correction`. It ends the cycle, whose result times the `weight` starts the sum or is added to it.
    pub fn backward(&self, vectors: &mut Vectors<Panel<F>>, weight: f64, starts_sum: bool) {
        self.subtract_across(&mut vectors.residual, 1.0, &vectors.correction);
        self.sweep(vectors, Sweep::Backward { weight, starts_sum });
    }

    /// `y ← kept y − C x`, in the few rows in which C has entries.
    fn subtract_across(&self, y: &mut Panel<F>, kept: f64, x: &Panel<F>) {
        let (height, x) = (self.across.height(), x.rows());
        parallel::for_each(y.rows_mut().chunks_mut(self.rows_per_run), |run, y| {
            let RowGroups { starts, columns, values, .. } = self.across.groups(0..x.len());
            let starts = starts[run * self.rows_per_run / height..].windows(2);
            vectorized(
                #[inline(always)]
                || {
                    for (y, ends) in y.chunks_mut(height).zip(starts).filter(|own| own.1[0] < own.1[1]) {
                        for (within, y) in y.iter_mut().enumerate() {
                            let mut sum = y.map(|y| y.scaled(kept));
                            for entry in ends[0]..ends[1] {
                                let (value, x) =
                                    (values[entry * height + within], &x[columns[entry] as usize]);
                                sum = from_fn(|j| sum[j] - value * x[j]);
                            }
                            *y = sum;
                        }
                    }
                },
            );
        });
    }

    fn sweep(&self, Vectors { rhs, first, residual, correction, sum }: &mut Vectors<Panel<F>>, sweep: Sweep) {
        let mut left = [rhs, first, residual, correction, sum].map(|panel| panel.rows_mut());
        let runs = (0..left[0].len()).step_by(self.rows_per_run).map(|start| {
            let len = left[0].len().min(self.rows_per_run);
            let [rhs, first, residual, correction, sum] =
                left.each_mut().map(|rows| parallel::take(rows, len));
            Run { smoother: self, sweep, start, rows: Vectors { rhs, first, residual, correction, sum } }
        });
        parallel::for_each(runs, |_, run| pulp::Arch::new().dispatch(run));
    }
}

/// One thread's share of a sweep, from the row `start` on.
struct Run<'r, F> {
    smoother: &'r Smoother<F>,
    sweep: Sweep,
    start: usize,
    rows: Vectors<&'r mut [Row<F>]>,
}

/// The rows of a group in registers. Only as many are used as the width of a row takes.
type Registers<F, S, const H: usize> = [[<F as Lanes>::Vector<S>; WIDTH]; H];

#[inline(always)]
fn vectors<F: Scalar, S: Simd>(row: &Row<F>) -> &[F::Vector<S>] {
    bytemuck::cast_slice(row)
}

#[inline(always)]
fn vectors_mut<F: Scalar, S: Simd>(row: &mut Row<F>) -> &mut [F::Vector<S>] {
    bytemuck::cast_slice_mut(row)
}

impl<F: Scalar> WithSimd for Run<'_, F> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        match self.smoother.lower.height() {
            1 => self.groups::<S, 1>(simd),
            2 => self.groups::<S, 2>(simd),
            _ => self.groups::<S, MAX_HEIGHT>(simd),
        }
    }
}

impl<F: Scalar> Run<'_, F> {
    #[inline(always)]
    // Indices, not iterators: the sums stay in registers only if these loops unroll.
    #[allow(clippy::needless_range_loop)]
    fn groups<S: Simd, const H: usize>(self, simd: S) {
        let Self { smoother, sweep, start, rows: Vectors { rhs, first, residual, correction, sum } } = self;
        let (matrix, groups) = (smoother.lower.groups(0..smoother.lower.nrows()), rhs.len() / H);
        let (values, inverses) = (matrix.values.as_chunks::<H>().0, smoother.inverses.as_chunks::<H>().0);
        let (zero, width) = (F::splat(simd, F::zero()), size_of::<Row<F>>() / size_of::<F::Vector<S>>());
        let across = smoother.across.groups(0..smoother.across.nrows()).starts;
        let nth = |step: usize| if let Sweep::Backward { .. } = sweep { groups - 1 - step } else { step };
        let entries_of =
            |step: usize| matrix.starts[start / H + nth(step)]..matrix.starts[start / H + nth(step) + 1];
        for step in 0..groups {
            // The processor does not foresee a backward sweep.
            let ahead = entries_of((step + 8).min(groups - 1));
            prefetch(&matrix.columns[ahead.clone()]);
            prefetch(&values[ahead]);

            let (own, entries) = (nth(step) * H, entries_of(step));
            let row = Entries { columns: &matrix.columns[entries.clone()], values: &values[entries], start };
            if let Sweep::Forward { kept: Some(kept) } = sweep {
                let (sums, group) = (row.times(simd, correction), (start + own) / H);
                let is_scaled = across[group] < across[group + 1];
                let kept = F::splat(simd, F::from_real(if is_scaled { 1.0 } else { kept }));
                for r in 0..H {
                    for (v, b) in vectors_mut::<F, S>(&mut rhs[own + r]).iter_mut().enumerate() {
                        *b = F::minus(simd, F::fma(simd, kept, *b, zero), sums[r][v]);
                    }
                }
            }
            let (given, known): (&[_], &[_]) =
                if let Sweep::Backward { .. } = sweep { (residual, correction) } else { (rhs, first) };
            let (sums, mut solved) = (row.times(simd, known), [[zero; WIDTH]; H]);
            for c in 0..H {
                for (v, &b) in vectors::<F, S>(&given[own + c]).iter().enumerate() {
                    let remainder = F::minus(simd, b, sums[c][v]);
                    for r in 0..H {
                        let weight = F::splat(simd, inverses[start + own + r][c]);
                        solved[r][v] = F::fma(simd, weight, remainder, solved[r][v]);
                    }
                }
            }
            for r in 0..H {
                let [first, residual, correction, sum] =
                    [&mut *first, &mut *residual, &mut *correction, &mut *sum]
                        .map(|rows| vectors_mut::<F, S>(&mut rows[own + r]));
                for v in 0..width {
                    let Sweep::Backward { weight, starts_sum } = sweep else {
                        (first[v], residual[v]) = (solved[r][v], zero);
                        continue;
                    };
                    let result = F::plus(simd, first[v], solved[r][v]);
                    let change = F::minus(simd, solved[r][v], correction[v]);
                    let earlier = if starts_sum { zero } else { sum[v] };
                    sum[v] = F::fma(simd, F::splat(simd, F::from_real(weight)), result, earlier);
                    correction[v] = F::fma(simd, F::splat(simd, F::from_real(weight)), change, zero);
                }
            }
            row.subtract_transposed(simd, &solved, residual, smoother.is_hermitian);
        }
    }
}

/// Those of one group in L. The rows that they work on begin with the row `start`.
struct Entries<'e, F, const H: usize> {
    columns: &'e [u32],
    values: &'e [[F; H]],
    start: usize,
}

impl<F: Scalar, const H: usize> Entries<'_, F, H> {
    #[inline(always)]
    fn times<S: Simd>(&self, simd: S, x: &[Row<F>]) -> Registers<F, S, H> {
        let mut sums = [[F::splat(simd, F::zero()); WIDTH]; H];
        for (&column, values) in self.columns.iter().zip(self.values) {
            for (v, &x) in vectors::<F, S>(&x[column as usize - self.start]).iter().enumerate() {
                for r in 0..H {
                    sums[r][v] = F::fma(simd, F::splat(simd, values[r]), x, sums[r][v]);
                }
            }
        }
        sums
    }

    #[inline(always)]
    fn subtract_transposed<S: Simd>(
        &self,
        simd: S,
        x: &Registers<F, S, H>,
        y: &mut [Row<F>],
        conjugates: bool,
    ) {
        for (&column, values) in self.columns.iter().zip(self.values) {
            for (v, y) in vectors_mut::<F, S>(&mut y[column as usize - self.start]).iter_mut().enumerate() {
                let mut sum = F::splat(simd, F::zero());
                for r in 0..H {
                    let value = if conjugates { values[r].conj() } else { values[r] };
                    sum = F::fma(simd, F::splat(simd, value), x[r][v], sum);
                }
                *y = F::minus(simd, *y, sum);
            }
        }
    }
}

/// Gauss-Jordan in place, without pivoting. Returns whether the pivots were positive.
fn invert<F: Scalar>(block: &mut [F], order: usize) -> bool {
    let mut is_definite = true;
    for pivot in 0..order {
        let inverse = F::one() / std::mem::replace(&mut block[pivot * order + pivot], F::one());
        is_definite &= inverse.re() > 0.0;
        (0..order).for_each(|column| block[pivot * order + column] *= inverse);
        for row in (0..order).filter(|&row| row != pivot) {
            let multiplier = std::mem::take(&mut block[row * order + pivot]);
            (0..order)
                .for_each(|column| block[row * order + column] -= multiplier * block[pivot * order + column]);
        }
    }
    is_definite
}
