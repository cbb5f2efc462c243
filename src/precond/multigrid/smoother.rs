//! Block Gauss-Seidel on a panel. Each thread sweeps its own run of rows, and sees the other runs
//! as they were before the sweep.

use std::array::from_fn;
use std::ops::Range;

use crate::dense::{Row, WIDTH};
use crate::kernels::vectorized;
use crate::{Scalar, SparseMatrix, parallel};

/// Where a group's entries change kind: earlier runs, earlier in its run, its own block, later in
/// its run, later runs.
type Splits = [u32; 4];

pub(super) struct Smoother<F> {
    pub matrix: SparseMatrix<F>,
    rows_per_run: usize,
    splits: Vec<Splits>,
    /// The inverse of each group's diagonal block, row-major.
    inverses: Vec<F>,
}

#[derive(Clone, Copy)]
pub(super) enum Sweep<'x, F> {
    /// A forward sweep from zero, which needs only the lower triangle.
    First,
    /// The residual that the first sweep leaves, which needs only the rest.
    ResidualOfFirst(&'x [Row<F>]),
    Forward(&'x [Row<F>]),
    Backward(&'x [Row<F>]),
}

impl<F: Scalar> Smoother<F> {
    pub fn new(matrix: SparseMatrix<F>) -> Self {
        let (rows, height) = (matrix.nrows(), matrix.height());
        let rows_per_run = rows.div_ceil(parallel::threads()).max(3000).next_multiple_of(6);
        let (mut splits, mut inverses) = (vec![[0; 4]; rows / height], vec![F::zero(); rows * height]);
        let runs = splits.chunks_mut(rows_per_run / height).zip(inverses.chunks_mut(rows_per_run * height));
        parallel::for_each(runs, |run, (splits, inverses)| {
            let start = run * rows_per_run;
            for ((splits, inverse), first) in
                splits.iter_mut().zip(inverses.chunks_mut(height * height)).zip((start..).step_by(height))
            {
                let ends = [start, first, first + height, start + rows_per_run];
                *splits = ends.map(|end| {
                    matrix.row_columns(first).partition_point(|&column| (column as usize) < end) as u32
                });
                inverse
                    .iter_mut()
                    .enumerate()
                    .for_each(|(at, entry)| *entry = matrix.get(first + at / height, first + at % height));
                invert(inverse, height);
            }
        });
        Self { matrix, rows_per_run, splits, inverses }
    }

    pub fn sweep(&self, sweep: Sweep<'_, F>, b: &[Row<F>], out: &mut [Row<F>]) {
        parallel::for_each(out.chunks_mut(self.rows_per_run), |run, out| {
            let start = run * self.rows_per_run;
            match self.matrix.height() {
                1 => self.run::<1>(sweep, start, b, out),
                2 => self.run::<2>(sweep, start, b, out),
                _ => self.run::<3>(sweep, start, b, out),
            }
        });
    }

    fn run<const H: usize>(&self, sweep: Sweep<'_, F>, start: usize, b: &[Row<F>], out: &mut [Row<F>]) {
        let (matrix, groups) = (self.matrix.groups(0..self.matrix.nrows()), out.len() / H);
        let (values, inverses) = (matrix.values.as_chunks::<H>().0, self.inverses.as_chunks::<H>().0);
        vectorized(
            #[inline(always)]
            || {
                for step in 0..groups {
                    let local = if matches!(sweep, Sweep::Backward(_)) { groups - 1 - step } else { step };
                    let group = start / H + local;
                    let entries = matrix.starts[group]..matrix.starts[group + 1];
                    let row = (&matrix.columns[entries.clone()], &values[entries.clone()]);
                    let ([own_run, block, after_block, later_runs], end) =
                        (self.splits[group].map(|split| split as usize), entries.len());
                    let mut sums: [Row<F>; H] = from_fn(|r| b[group * H + r]);
                    let (earlier, later, fresh, old) = match sweep {
                        Sweep::First => (0..0, 0..0, own_run..block, b),
                        Sweep::ResidualOfFirst(x) => {
                            sums = [[F::zero(); WIDTH]; H];
                            (0..own_run, after_block..end, 0..0, x)
                        }
                        Sweep::Forward(x) => (0..own_run, after_block..end, own_run..block, x),
                        Sweep::Backward(x) => (0..block, later_runs..end, after_block..later_runs, x),
                    };
                    sums = subtract(sums, row, earlier, old, 0);
                    sums = subtract(sums, row, later, old, 0);
                    sums = subtract(sums, row, fresh, out, start);
                    for r in 0..H {
                        let mut result = sums[r];
                        if !matches!(sweep, Sweep::ResidualOfFirst(_)) {
                            result = [F::zero(); WIDTH];
                            for (sum, &weight) in sums.iter().zip(&inverses[group * H + r]) {
                                result = from_fn(|j| result[j] + weight * sum[j]);
                            }
                        }
                        out[local * H + r] = result;
                    }
                }
            },
        );
    }
}

/// `x[0]` is row `first`.
#[inline(always)]
fn subtract<F: Scalar, const H: usize>(
    mut sums: [Row<F>; H],
    (columns, values): (&[u32], &[[F; H]]),
    entries: Range<usize>,
    x: &[Row<F>],
    first: usize,
) -> [Row<F>; H] {
    for (&column, values) in columns[entries.clone()].iter().zip(&values[entries]) {
        let x = x[column as usize - first];
        for (sum, &value) in sums.iter_mut().zip(values) {
            for (sum, x) in sum.iter_mut().zip(x) {
                *sum -= value * x;
            }
        }
    }
    sums
}

/// Gauss-Jordan in place; the blocks are definite.
fn invert<F: Scalar>(block: &mut [F], order: usize) {
    for pivot in 0..order {
        let inverse = F::one() / std::mem::replace(&mut block[pivot * order + pivot], F::one());
        (0..order).for_each(|column| block[pivot * order + column] *= inverse);
        for row in (0..order).filter(|&row| row != pivot) {
            let multiplier = std::mem::take(&mut block[row * order + pivot]);
            (0..order)
                .for_each(|column| block[row * order + column] -= multiplier * block[pivot * order + column]);
        }
    }
}
