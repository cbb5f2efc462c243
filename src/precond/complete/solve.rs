//! The two triangular solves, for a block.

use ndarray::{ArrayView2, ArrayViewMut2, Axis};

use super::front::{TILE, matrix, matrix_mut, panels};
use super::numeric::Numeric;
use super::symbolic::{Part, Symbolic};
use crate::kernels::{Update, gemm, gemm_conjugated, prefetch, vectorized};
use crate::memory::Aligned;
use crate::{Result, Scalar, parallel};

/// Rows of a panel taken at a time on the way back, few enough to stay in the first-level cache.
pub(super) const PASS: usize = 48;
/// The least of a panel that is worth handing to another thread.
const SHARED_ENTRIES: usize = 12_000;

/// Overwrites the row-major block `x`, in pivot order, with `(L D Lᵀ)⁻¹ x`.
pub(super) fn solve<F: Scalar>(
    symbolic: &Symbolic,
    numeric: &Numeric<F>,
    x: &mut [F],
    columns: usize,
    scratch: &mut Aligned<F>,
) -> Result<()> {
    let (top, threads) = (&symbolic.top, parallel::threads());
    let (top_len, work_len) =
        (top.pivots.len() * columns, |part: &Part| (part.front + threads * TILE) * columns);
    let branch_len = |part: &Part| (top_len + work_len(part)).next_multiple_of(16);
    let scratch = scratch
        .scratch(symbolic.branches.iter().map(branch_len).sum::<usize>() + work_len(top), "a solve")?;
    let sweep = Sweep { symbolic, numeric, columns, threads: 1 };

    // Each branch gathers its updates to the top on its own.
    let (mut x_left, mut scratch_left) = (x, scratch);
    let mut branches: Vec<_> = (symbolic.branches.iter())
        .map(|part| {
            let (updates, work) = parallel::take(&mut scratch_left, branch_len(part)).split_at_mut(top_len);
            (part, parallel::take(&mut x_left, part.pivots.len() * columns), updates, work)
        })
        .collect();
    parallel::for_each(branches.iter_mut(), |_, (part, x, updates, work)| {
        updates.fill(F::zero());
        sweep.forward(part, x, updates, work);
    });
    for (_, _, updates, _) in &branches {
        x_left.iter_mut().zip(&**updates).for_each(|(x, &update)| *x += update);
    }
    parallel::install(|| {
        let shared = Sweep { threads, ..sweep };
        shared.forward(top, x_left, &mut [], scratch_left);
        shared.backward(top, x_left, &[], scratch_left);
    });
    parallel::for_each(branches.iter_mut(), |_, (part, x, _, work)| sweep.backward(part, x, x_left, work));
    Ok(())
}

struct Sweep<'s, F> {
    symbolic: &'s Symbolic,
    numeric: &'s Numeric<F>,
    columns: usize,
    /// Threads that share each panel.
    threads: usize,
}

impl<F: Scalar> Sweep<'_, F> {
    /// `x` holds the part's own rows; updates to later rows go to `top`.
    fn forward(&self, part: &Part, x: &mut [F], top: &mut [F], work: &mut [F]) {
        let (columns, top_start) = (self.columns, self.symbolic.top.pivots.start);
        for supernode in &self.symbolic.supernodes[part.supernodes.clone()] {
            let (pivots, rest) = (supernode.pivots.len(), self.symbolic.rest(supernode));
            let own = &mut x[(supernode.pivots.start - part.pivots.start) * columns..][..pivots * columns];
            let front = &mut work[..(pivots + rest.len()) * columns];
            front[..own.len()].copy_from_slice(own);
            front[own.len()..].fill(F::zero());
            let mut values = &self.numeric.panels[supernode.values.clone()];
            for panel in panels(pivots) {
                let (given, later) = front[panel.start * columns..].split_at_mut(panel.len() * columns);
                let (stored, next) = values.split_at(panel.len() * (pivots + rest.len() - panel.start));
                let (inverse, below) = matrix(stored, panel.len()).split_at(Axis(0), panel.len());
                let solved = &mut own[panel.start * columns..panel.end * columns];
                gemm(matrix_mut(solved, columns), Update::Set, inverse, matrix(given, columns));
                self.subtract(matrix_mut(later, columns), below, matrix(solved, columns));
                values = next;
            }
            vectorized(
                #[inline(always)]
                || {
                    let own = &mut x[(supernode.pivots.start - part.pivots.start) * columns..];
                    for (row, &inverse) in own
                        .chunks_exact_mut(columns)
                        .zip(&self.numeric.inverse_pivots[supernode.pivots.clone()])
                    {
                        row.iter_mut().for_each(|x| *x *= inverse);
                    }
                    for (&row, update) in rest.iter().zip(front[pivots * columns..].chunks_exact(columns)) {
                        let row = row as usize;
                        let (block, first) = if row < part.pivots.end {
                            (&mut *x, part.pivots.start)
                        } else {
                            (&mut *top, top_start)
                        };
                        zip_row(&mut block[(row - first) * columns..][..columns], update, |x, update| {
                            *x += update
                        });
                    }
                },
            );
        }
    }

    /// `x` holds the part's own rows; `top` holds the solution in later rows.
    fn backward(&self, part: &Part, x: &mut [F], top: &[F], work: &mut [F]) {
        let (columns, top_start) = (self.columns, self.symbolic.top.pivots.start);
        let (sums, work) = work.split_at_mut(self.threads * TILE * columns);
        for supernode in self.symbolic.supernodes[part.supernodes.clone()].iter().rev() {
            let (pivots, rest) = (supernode.pivots.len(), self.symbolic.rest(supernode));
            let front = &mut work[..(pivots + rest.len()) * columns];
            vectorized(
                #[inline(always)]
                || {
                    for (&row, known) in rest.iter().zip(front[pivots * columns..].chunks_exact_mut(columns))
                    {
                        let row = row as usize;
                        let (block, first) =
                            if row < part.pivots.end { (&*x, part.pivots.start) } else { (top, top_start) };
                        zip_row(known, &block[(row - first) * columns..][..columns], |known, x| *known = x);
                    }
                },
            );
            let own = &mut x[(supernode.pivots.start - part.pivots.start) * columns..][..pivots * columns];
            let mut values = &self.numeric.panels[supernode.values.clone()];
            for panel in panels(pivots).rev() {
                let (solved, later) = front[panel.start * columns..].split_at_mut(panel.len() * columns);
                let (next, stored) =
                    values.split_at(values.len() - panel.len() * (pivots + rest.len() - panel.start));
                // The panels are read backwards, which the processor does not foresee.
                prefetch(&next[next.len().saturating_sub(1024)..]);
                let (inverse, below) = matrix(stored, panel.len()).split_at(Axis(0), panel.len());
                let given = &mut own[panel.start * columns..panel.end * columns];
                self.subtract_transposed(given, below, matrix(later, columns), sums);
                gemm_conjugated(
                    matrix_mut(solved, columns),
                    Update::Set,
                    inverse.t(),
                    self.numeric.how.hermitian,
                    matrix(given, columns),
                );
                values = next;
            }
            own.copy_from_slice(&front[..own.len()]);
        }
    }

    /// Rows of a panel for each thread; all of them if it is too small to share.
    fn rows_per_thread(&self, lower: &ArrayView2<'_, F>) -> usize {
        lower.nrows().div_ceil(self.threads).max(SHARED_ENTRIES / lower.ncols()).next_multiple_of(PASS)
    }

    /// `from -= lower x`
    #[inline]
    fn subtract(&self, mut from: ArrayViewMut2<'_, F>, lower: ArrayView2<'_, F>, x: ArrayView2<'_, F>) {
        if self.threads == 1 {
            return gemm(from, Update::Subtract, lower, x);
        }
        let step = self.rows_per_thread(&lower);
        let shares = from.axis_chunks_iter_mut(Axis(0), step).zip(lower.axis_chunks_iter(Axis(0), step));
        parallel::for_each(shares, |_, (from, lower)| gemm(from, Update::Subtract, lower, x));
    }

    /// `from -= lowerᵀ x`
    #[inline]
    fn subtract_transposed(
        &self,
        from: &mut [F],
        lower: ArrayView2<'_, F>,
        x: ArrayView2<'_, F>,
        sums: &mut [F],
    ) {
        let subtract = |from: &mut [F], lower: ArrayView2<'_, F>, x: ArrayView2<'_, F>| {
            let mut from = matrix_mut(from, self.columns);
            for (lower, x) in lower.axis_chunks_iter(Axis(0), PASS).zip(x.axis_chunks_iter(Axis(0), PASS)) {
                gemm_conjugated(from.view_mut(), Update::Subtract, lower.t(), self.numeric.how.hermitian, x);
            }
        };
        if self.threads == 1 {
            return subtract(from, lower, x);
        }
        let step = self.rows_per_thread(&lower);
        let sums = &mut sums[..lower.nrows().div_ceil(step) * from.len()];
        let shares = lower.axis_chunks_iter(Axis(0), step).zip(x.axis_chunks_iter(Axis(0), step));
        parallel::for_each(sums.chunks_mut(from.len()).zip(shares), |_, (sum, (lower, x))| {
            sum.fill(F::zero());
            subtract(sum, lower, x);
        });
        sums.chunks(from.len()).for_each(|sum| zip_row(from, sum, |from, sum| *from += sum));
    }
}

/// In pieces of fixed length, each of which compiles to whole vector instructions.
#[inline(always)]
fn zip_row<F: Scalar>(to: &mut [F], from: &[F], combine: impl Fn(&mut F, F)) {
    let ((to, to_tail), (from, from_tail)) = (to.as_chunks_mut::<16>(), from.as_chunks::<16>());
    for (to, &from) in to.iter_mut().zip(from) {
        let mut piece = *to;
        piece.iter_mut().zip(from).for_each(|(to, from)| combine(to, from));
        *to = piece;
    }
    to_tail.iter_mut().zip(from_tail).for_each(|(to, &from)| combine(to, from));
}
