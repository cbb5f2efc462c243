//! The two triangular solves, for a block.

use std::ops::Range;
use std::slice::ChunksMut;

use ndarray::ArrayView2;

use super::analysis::{Analysis, Supernode};
use super::numeric::Numeric;
use super::tiles::{TILE, Tile};
use crate::kernels::{
    Skip, Stream, Update, gemm_in_part, leading_columns, leading_columns_mut, prefetch, vectorized,
};
use crate::system::memory::Aligned;
use crate::system::parallel;
use crate::{Result, Scalar};

/// The least of a supernode that is worth handing to another thread. Tuned: scaling.
const SHARED_ENTRIES: usize = 12_000;
/// Tiles of pivots that one thread solves with before the others can go on. Tuned: scaling.
const SERIAL_TILES: usize = 2;
/// The bytes that are multiplied sooner as a whole than in part. Tuned: race.
const LEAST_VECTOR: usize = 32;
/// While a supernode's products run, as many rows as it has are asked for ahead of it, up to this number.
/// Tuned: race.
const ROWS_AHEAD: usize = 2 * TILE;

/// Overwrites the first `used` of the `columns` of the row-major block `x`, in pivot order, with `(L D Lᵀ)⁻¹ x`.
/// What the others then hold has no meaning. Neither have the rows of supernodes that are not `wanted`.
pub(super) fn solve<F: Scalar>(
    analysis: &Analysis,
    numeric: &Numeric<F>,
    x: &mut [F],
    (used, columns): (usize, usize),
    wanted: Option<&[bool]>,
    scratch: &mut Aligned<F>,
) -> Result<()> {
    let (top, threads) = (&analysis.top, parallel::threads());
    let (top_len, last) = (top.pivots.len() * columns, analysis.branches.len());
    let work_len = |index: usize| analysis.part(index).front * columns + numeric.values.window(index);
    let branch_len = |index: usize| (top_len + work_len(index)).next_multiple_of(16);
    let scratch = scratch.scratch((0..last).map(branch_len).sum::<usize>() + work_len(last), "a solve")?;
    let used = columns.min(used.next_multiple_of(LEAST_VECTOR / size_of::<F>()));
    let sweep = Sweep { analysis, numeric, columns, used, wanted, threads: 1 };

    // Each branch gathers its updates to the top on its own.
    let (mut x_left, mut scratch_left) = (x, scratch);
    let mut branches: Vec<_> = (analysis.branches.iter().enumerate())
        .map(|(index, part)| {
            let (updates, work) = parallel::take(&mut scratch_left, branch_len(index)).split_at_mut(top_len);
            (index, parallel::take(&mut x_left, part.pivots.len() * columns), updates, work)
        })
        .collect();
    parallel::try_map(branches.iter_mut(), |(index, x, updates, work)| {
        updates.fill(F::zero());
        sweep.forward(*index, x, updates, work)
    })?;
    let step = parallel::rows_per_task(top.pivots.len(), branches.len() * columns) * columns;
    parallel::for_each(x_left.chunks_mut(step), |task, x| {
        branches
            .iter()
            .for_each(|branch| zip_row(x, &branch.2[task * step..][..x.len()], |x, update| *x += update));
    });
    parallel::install(|| {
        let shared = Sweep { threads, ..sweep };
        shared.forward(last, x_left, &mut [], scratch_left)?;
        shared.backward(last, x_left, &[], scratch_left)
    })?;
    parallel::try_map(branches.iter_mut(), |(index, x, _, work)| sweep.backward(*index, x, x_left, work))?;
    Ok(())
}

/// Rows of a tile, the way in which the sweep goes through the factor, and the zeros of a diagonal block.
type Piece<'p, F> = (ArrayView2<'p, F>, Stream, Skip);

struct Sweep<'s, F> {
    analysis: &'s Analysis,
    numeric: &'s Numeric<F>,
    columns: usize,
    /// The first so many of them enter the products.
    used: usize,
    wanted: Option<&'s [bool]>,
    /// Threads that share each supernode.
    threads: usize,
}

impl<F: Scalar> Sweep<'_, F> {
    /// `x` holds the rows of the part with this `index`; updates to later rows go to `top`.
    fn forward(&self, index: usize, x: &mut [F], top: &mut [F], work: &mut [F]) -> Result<()> {
        let (part, columns, top_start) =
            (self.analysis.part(index), self.columns, self.analysis.top.pivots.start);
        let (work, window) = work.split_at_mut(part.front * columns);
        let lower = self.numeric.lower.as_ref().unwrap_or(&self.numeric.values);
        let mut reader = lower.reader(index, Stream::Ascending, window);
        for supernode in &self.analysis.supernodes[part.supernodes.clone()] {
            let (pivots, rest) = (supernode.pivots.len(), self.analysis.rest(supernode));
            let (solved, updates) = work[..(pivots + rest.len()) * columns].split_at_mut(pivots * columns);
            let own = (supernode.pivots.start - part.pivots.start) * columns;
            // Loads on a few rows leave most of the tree at zero.
            if x[own..][..solved.len()].iter().all(F::is_zero) {
                continue;
            }
            let coming = &x[own + solved.len()..];
            prefetch(&coming[..coming.len().min(solved.len()).min(ROWS_AHEAD * columns)]);
            let values = reader.get(&supernode.values)?;
            self.forward_in((supernode, values), &mut x[own..][..solved.len()], solved, updates);
            vectorized(
                #[inline(always)]
                || {
                    let rows = x[own..].chunks_exact_mut(columns).zip(solved.chunks_exact(columns));
                    for ((x, solved), &inverse) in
                        rows.zip(&self.numeric.inverse_pivots[supernode.pivots.clone()])
                    {
                        zip_row(x, solved, |x, solved| *x = solved * inverse);
                    }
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
        Ok(())
    }

    /// Turns the `given` rows of the pivots into the `solved` ones, and finds the `updates` of the later rows.
    fn forward_in(
        &self,
        (supernode, values): (&Supernode, &[F]),
        given: &mut [F],
        solved: &mut [F],
        updates: &mut [F],
    ) {
        let (shape, columns) = (supernode.shape(), self.columns);
        let multiply = |to: &mut [F], mut how: Update, tile: &Tile, rows: Range<usize>, x: &[F]| {
            for start in rows.clone().step_by(TILE) {
                let rows = start..rows.end.min(start + TILE);
                let (upper, x) =
                    (tile.rows(values, rows.clone()), &x[rows.start * columns..rows.end * columns]);
                let skip = if start == tile.columns.start { Skip::UpperZeros } else { Skip::Nothing };
                self.multiply(to, how, (upper.t(), Stream::Ascending, skip), x);
                how = if how == Update::Set { Update::Add } else { how };
            }
        };
        for tiles in self.stages(supernode) {
            let rows = tiles.start * TILE..shape.pivots.min(tiles.end * TILE);
            for tile in tiles.clone().map(|index| shape.tile(index)) {
                let own = tile.columns.start * columns..tile.columns.end * columns;
                multiply(
                    &mut given[own.clone()],
                    Update::Subtract,
                    &tile,
                    rows.start..tile.columns.start,
                    solved,
                );
                multiply(&mut solved[own], Update::Set, &tile, tile.columns.clone(), given);
            }
            self.share(supernode, given[rows.end * columns..].chunks_mut(TILE * columns), |index, given| {
                multiply(given, Update::Subtract, &shape.tile(tiles.end + index), rows.clone(), solved)
            });
        }
        self.share(supernode, updates.chunks_mut(TILE * columns), |index, update| {
            multiply(update, Update::Set, &shape.tile(shape.pivot_tiles() + index), 0..shape.pivots, solved)
        });
    }

    /// `x` holds the rows of the part with this `index`; `top` holds the solution in later rows.
    fn backward(&self, index: usize, x: &mut [F], top: &[F], work: &mut [F]) -> Result<()> {
        let (part, columns, top_start) =
            (self.analysis.part(index), self.columns, self.analysis.top.pivots.start);
        let (work, window) = work.split_at_mut(part.front * columns);
        let mut reader = self.numeric.values.reader(index, Stream::Descending, window);
        for index in part.supernodes.clone().rev().filter(|&own| self.wanted.is_none_or(|wanted| wanted[own]))
        {
            let supernode = &self.analysis.supernodes[index];
            let (pivots, rest) = (supernode.pivots.len(), self.analysis.rest(supernode));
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
            let (coming, own) = x.split_at_mut((supernode.pivots.start - part.pivots.start) * columns);
            prefetch(&coming[coming.len().saturating_sub(pivots.min(ROWS_AHEAD) * columns)..]);
            let own = &mut own[..pivots * columns];
            self.backward_in((supernode, reader.get(&supernode.values)?), own, front);
            own.copy_from_slice(&front[..own.len()]);
        }
        Ok(())
    }

    /// Turns the `given` rows of the pivots into the first of the `front`, whose later rows are known.
    fn backward_in(&self, (supernode, values): (&Supernode, &[F]), given: &mut [F], front: &mut [F]) {
        let (shape, columns) = (supernode.shape(), self.columns);
        let of = |tile: &Tile| tile.columns.start * columns..tile.columns.end * columns;
        // In the opposite order of the forward solve, so that the whole factor is one stream.
        let multiply = |to: &mut [F], how: Update, tile: &Tile, first: usize, x: &[F]| {
            for (index, to) in to.chunks_mut(TILE * columns).enumerate().rev() {
                let start = first + index * TILE;
                let upper = tile.rows(values, start..start + to.len() / columns);
                let skip = if start == tile.columns.start { Skip::LowerZeros } else { Skip::Nothing };
                self.multiply(to, how, (upper, Stream::Descending, skip), &x[of(tile)]);
            }
        };
        let subtract = |from: &mut [F], first: usize, tiles: Range<usize>, front: &[F]| {
            tiles.rev().for_each(|index| multiply(from, Update::Subtract, &shape.tile(index), first, front));
        };
        let subtract_shared = |from: &mut [F], tiles: Range<usize>, front: &[F]| {
            let step = (from.len() / columns).div_ceil(self.threads).max(1).next_multiple_of(8);
            self.share(supernode, from.chunks_mut(step * columns), |task, from| {
                subtract(from, task * step, tiles.clone(), front)
            });
        };
        subtract_shared(given, shape.pivot_tiles()..shape.tiles(), front);
        for tiles in self.stages(supernode).rev() {
            let first = tiles.start * TILE;
            for index in tiles.clone().rev() {
                let tile = shape.tile(index);
                multiply(&mut front[of(&tile)], Update::Set, &tile, tile.columns.start, given);
                subtract(&mut given[first * columns..of(&tile).start], first, index..index + 1, front);
            }
            subtract_shared(&mut given[..first * columns], tiles, front);
        }
    }

    /// Updates some rows of the block with a piece of the factor times the rows `x`.
    #[inline(always)]
    fn multiply(&self, to: &mut [F], how: Update, (piece, stream, skip): Piece<'_, F>, x: &[F]) {
        let (rows, inner) = piece.dim();
        let to = leading_columns_mut(to, (rows, self.used), self.columns);
        let conjugate = self.numeric.is_hermitian && stream == Stream::Ascending;
        let x = leading_columns(x, (inner, self.used), self.columns);
        gemm_in_part(to, how, (piece, conjugate, Some(stream)), x, skip);
    }

    /// The runs of tiles of pivots between which the threads work together.
    #[inline]
    fn stages(&self, supernode: &Supernode) -> impl DoubleEndedIterator<Item = Range<usize>> {
        let tiles = supernode.shape().pivot_tiles();
        let len = if self.threads > 1 { SERIAL_TILES } else { tiles };
        (0..tiles.div_ceil(len)).map(move |stage| stage * len..tiles.min((stage + 1) * len))
    }

    #[inline]
    fn share(
        &self,
        supernode: &Supernode,
        parts: ChunksMut<'_, F>,
        work: impl Fn(usize, &mut [F]) + Sync + Send,
    ) {
        if self.threads > 1 && supernode.values.len() >= SHARED_ENTRIES {
            parallel::for_each(parts, work);
        } else {
            parts.enumerate().for_each(|(index, part)| work(index, part));
        }
    }
}

/// In pieces of fixed length, each of which compiles to whole vector instructions.
#[inline(always)]
fn zip_row<F: Scalar>(to: &mut [F], from: &[F], combine: impl Fn(&mut F, F)) {
    if size_of::<F>() > 4 {
        zip_pieces::<F, 8>(to, from, combine)
    } else {
        zip_pieces::<F, 16>(to, from, combine)
    }
}

#[inline(always)]
fn zip_pieces<F: Scalar, const LEN: usize>(to: &mut [F], from: &[F], combine: impl Fn(&mut F, F)) {
    let ((to, to_tail), (from, from_tail)) = (to.as_chunks_mut::<LEN>(), from.as_chunks::<LEN>());
    for (to, &from) in to.iter_mut().zip(from) {
        let mut piece = *to;
        piece.iter_mut().zip(from).for_each(|(to, from)| combine(to, from));
        *to = piece;
    }
    to_tail.iter_mut().zip(from_tail).for_each(|(to, &from)| combine(to, from));
}
