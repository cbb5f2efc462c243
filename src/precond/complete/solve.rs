//! The two triangular solves, for a block.

use ndarray::{ArrayView2, ArrayViewMut2, Axis};

use super::front::{TILE, matrix, matrix_mut, panels};
use super::numeric::Numeric;
use super::symbolic::{Part, Symbolic};
use crate::kernels::{Update, gemm, gemm_conjugated, vectorized};
use crate::memory::Aligned;
use crate::{Result, Scalar, parallel};

/// Rows of a panel taken at a time on the way back, few enough to stay in the first-level cache.
const PASS: usize = 48;

/// Overwrites the row-major block `x`, in pivot order, with `(L D Lᵀ)⁻¹ x`.
pub(super) fn solve<F: Scalar>(
    symbolic: &Symbolic,
    numeric: &Numeric<F>,
    x: &mut [F],
    columns: usize,
    scratch: &mut Aligned<F>,
) -> Result<()> {
    let top = &symbolic.top;
    let (top_len, work_len) = (top.pivots.len() * columns, |part: &Part| (part.front + TILE) * columns);
    let branch_len = |part: &Part| (top_len + work_len(part)).next_multiple_of(16);
    let scratch = scratch
        .scratch(symbolic.branches.iter().map(branch_len).sum::<usize>() + work_len(top), "a solve")?;
    let sweep = Sweep { symbolic, numeric, columns };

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
    sweep.forward(top, x_left, &mut [], scratch_left);
    sweep.backward(top, x_left, &[], scratch_left);
    parallel::for_each(branches.iter_mut(), |_, (part, x, _, work)| sweep.backward(part, x, x_left, work));
    Ok(())
}

struct Sweep<'s, F> {
    symbolic: &'s Symbolic,
    numeric: &'s Numeric<F>,
    columns: usize,
}

impl<F: Scalar> Sweep<'_, F> {
    /// `x` holds the part's own rows; updates to later rows go to `top`.
    fn forward(&self, part: &Part, x: &mut [F], top: &mut [F], work: &mut [F]) {
        let (columns, top_start) = (self.columns, self.symbolic.top.pivots.start);
        let (solved, work) = work.split_at_mut(TILE * columns);
        for supernode in &self.symbolic.supernodes[part.supernodes.clone()] {
            let (pivots, rest) = (supernode.pivots.len(), self.symbolic.rest(supernode));
            let own = &mut x[(supernode.pivots.start - part.pivots.start) * columns..][..pivots * columns];
            let updates = &mut work[..rest.len() * columns];
            let mut values = &self.numeric.panels[supernode.values.clone()];
            for panel in panels(pivots) {
                let (width, later) = (panel.len(), pivots - panel.end);
                let (stored, next) = values.split_at(width * (width + later + rest.len()));
                values = next;
                let (inverse, below) = matrix(stored, width).split_at(Axis(0), width);
                let (within, beyond) = below.split_at(Axis(0), later);
                let (given, later) = own[panel.start * columns..].split_at_mut(width * columns);
                let solved = &mut solved[..width * columns];
                gemm(matrix_mut(solved, columns), Update::Set, inverse, matrix(given, columns));
                if !later.is_empty() {
                    gemm(matrix_mut(later, columns), Update::Subtract, within, matrix(solved, columns));
                }
                let update = if panel.start == 0 { Update::Set } else { Update::Add };
                gemm(matrix_mut(updates, columns), update, beyond, matrix(solved, columns));
                let inverses = &self.numeric.inverse_pivots[supernode.pivots.start + panel.start..];
                vectorized(
                    #[inline(always)]
                    || {
                        for ((to, from), &inverse) in
                            given.chunks_exact_mut(columns).zip(solved.chunks_exact(columns)).zip(inverses)
                        {
                            zip_row(to, from, |to, from| *to = from * inverse);
                        }
                    },
                );
            }
            vectorized(
                #[inline(always)]
                || {
                    for (&row, update) in rest.iter().zip(updates.chunks_exact(columns)) {
                        let row = row as usize;
                        let (block, first) = if row < part.pivots.end {
                            (&mut *x, part.pivots.start)
                        } else {
                            (&mut *top, top_start)
                        };
                        zip_row(&mut block[(row - first) * columns..][..columns], update, |x, update| {
                            *x -= update
                        });
                    }
                },
            );
        }
    }

    /// `x` holds the part's own rows; `top` holds the solution in later rows.
    fn backward(&self, part: &Part, x: &mut [F], top: &[F], work: &mut [F]) {
        let (columns, top_start) = (self.columns, self.symbolic.top.pivots.start);
        let (given, work) = work.split_at_mut(TILE * columns);
        for supernode in self.symbolic.supernodes[part.supernodes.clone()].iter().rev() {
            let (pivots, rest) = (supernode.pivots.len(), self.symbolic.rest(supernode));
            let known = &mut work[..rest.len() * columns];
            vectorized(
                #[inline(always)]
                || {
                    for (&row, known) in rest.iter().zip(known.chunks_exact_mut(columns)) {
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
                let (width, later) = (panel.len(), pivots - panel.end);
                let (next, stored) = values.split_at(values.len() - width * (width + later + rest.len()));
                values = next;
                let (inverse, below) = matrix(stored, width).split_at(Axis(0), width);
                let (within, beyond) = below.split_at(Axis(0), later);
                let (solved, later) = own[panel.start * columns..].split_at_mut(width * columns);
                let given = &mut given[..width * columns];
                given.copy_from_slice(solved);
                self.subtract_transposed(matrix_mut(given, columns), within, matrix(later, columns));
                self.subtract_transposed(matrix_mut(given, columns), beyond, matrix(known, columns));
                let hermitian = self.numeric.how.hermitian;
                gemm_conjugated(
                    matrix_mut(solved, columns),
                    Update::Set,
                    inverse.t(),
                    hermitian,
                    matrix(given, columns),
                );
            }
        }
    }

    #[inline]
    fn subtract_transposed(
        &self,
        mut from: ArrayViewMut2<'_, F>,
        lower: ArrayView2<'_, F>,
        x: ArrayView2<'_, F>,
    ) {
        for (lower, x) in lower.axis_chunks_iter(Axis(0), PASS).zip(x.axis_chunks_iter(Axis(0), PASS)) {
            gemm_conjugated(from.view_mut(), Update::Subtract, lower.t(), self.numeric.how.hermitian, x);
        }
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
