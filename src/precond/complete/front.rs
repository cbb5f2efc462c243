//! One dense frontal matrix: assembly and partial LDLᵀ, without pivoting.

use std::ops::Range;

use ndarray::{ArrayView2, ArrayViewMut2, Axis, s};

use crate::kernels::{Update, gemm, vectorized};
use crate::memory::Aligned;
use crate::{Result, Scalar, parallel};

/// Columns in a tile of the front, and pivots in a panel of the factor.
pub(super) const TILE: usize = 64;
/// Fronts below this order stay on one thread.
pub(super) const PARALLEL_ORDER: usize = 6 * TILE;
/// A pivot of fewer roundings than this has no sign.
pub(super) const VANISHING: f64 = 4.0;
/// The growth beyond which a factorisation in double precision is done again with pivoting.
const STABLE_GROWTH: f64 = 1e6;
/// Large terms of both signs can cancel and leave no large pivot to show them. They are looked for
/// behind pivots below this size, the only ones that make them from entries of ordinary size.
const SMALL_PIVOT: f64 = 100.0 / STABLE_GROWTH;

/// The pivots of each panel of a supernode.
pub(super) fn panels(pivots: usize) -> impl DoubleEndedIterator<Item = Range<usize>> {
    (0..pivots.div_ceil(TILE)).map(move |panel| panel * TILE..pivots.min((panel + 1) * TILE))
}

/// Each panel is row-major: the inverse of its diagonal block of L, then the rows of L below.
pub(super) fn stored_entries(pivots: usize, rest: usize) -> usize {
    panels(pivots).map(|panel| panel.len() * (pivots + rest - panel.start)).sum()
}

/// What the pivots of a matrix scaled to a unit diagonal have shown.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Pivots {
    pub negative: usize,
    /// The first negative one, if there was no pivoting.
    pub first_negative: Option<usize>,
    /// Those too small to have a sign. They were enlarged.
    pub vanishing: usize,
    /// The largest term subtracted from a diagonal entry. Rounding errors grow with it.
    pub growth: f64,
}

impl Pivots {
    pub(super) fn merge(&mut self, later: Self) {
        self.negative += later.negative;
        self.first_negative = self.first_negative.or(later.first_negative);
        self.vanishing += later.vanishing;
        self.growth = self.growth.max(later.growth);
    }

    pub(super) fn need_pivoting(&self) -> bool {
        self.vanishing > 0 || self.growth > STABLE_GROWTH
    }

    fn accept<T: Scalar>(&mut self, pivot: T, index: usize) -> T {
        let (size, least) = (pivot.modulus(), VANISHING * T::EPSILON);
        self.growth = if size.is_finite() { self.growth.max(size) } else { f64::INFINITY };
        if size < least {
            self.vanishing += 1;
            return T::from_real(least);
        }
        if pivot.re() < 0.0 {
            self.negative += 1;
            self.first_negative.get_or_insert(index);
        }
        pivot
    }
}

/// How a front is eliminated.
#[derive(Clone, Copy)]
pub(super) struct Elimination {
    /// L D Lᴴ, as opposed to the complex symmetric L D Lᵀ.
    pub hermitian: bool,
    /// Only the signs of the pivots are wanted, with the growth measured over all entries.
    pub counting: bool,
    /// It is abandoned as soon as the pivots [`need_pivoting`](Pivots::need_pivoting).
    pub tentative: bool,
}

/// The upper triangle in tiles of columns. A tile is row-major and ends at the diagonal, so the rows
/// of a panel are already packed for the update. What lies below the diagonal is never used.
pub(super) struct Front<T> {
    order: usize,
    pivots: usize,
    values: Aligned<T>,
}

impl<T: Scalar> Front<T> {
    pub fn zeros(pivots: usize, rest: usize) -> Result<Self> {
        let mut front = Self { order: pivots + rest, pivots, values: Aligned::default() };
        let last = (front.order - 1) / TILE;
        front.values =
            Aligned::zeros(tile_start(last) + front.order * tile_width(front.order, last), "a front")?;
        Ok(front)
    }

    #[inline]
    pub fn add(&mut self, row: usize, column: usize, value: T) {
        let tile = column / TILE;
        self.values[tile_start(tile) + row * tile_width(self.order, tile) + column % TILE] += value;
    }

    /// The tiles from `first` on, widest first, each with its columns.
    fn tiles(&mut self, first: usize) -> Vec<(Range<usize>, ArrayViewMut2<'_, T>)> {
        let order = self.order;
        let mut left = self.values.get_mut(tile_start(first)..).unwrap_or_default();
        let tile = |columns: Range<usize>| {
            let shape = (columns.end, tile_width(order, columns.start / TILE));
            (columns, matrix_mut(parallel::take(&mut left, shape.0 * shape.1), shape.1))
        };
        let mut tiles: Vec<_> = panels(order).skip(first).map(tile).collect();
        tiles.reverse();
        tiles
    }

    /// Adds what is left of `child`, whose remaining row i is this front's row `places[i]`.
    pub fn absorb(&mut self, child: &Self, places: &[u32]) {
        each(places.len() >= PARALLEL_ORDER, self.tiles(0), |(columns, mut tile)| {
            let width = tile.ncols();
            let tile = tile.as_slice_mut().expect("a tile is contiguous");
            let within = |end: usize| places.partition_point(|&place| (place as usize) < end);
            let (mut first, last) = (within(columns.start), within(columns.end));
            while first < last {
                let (source, offset) = ((child.pivots + first) / TILE, (child.pivots + first) % TILE);
                let end = last.min(first + TILE - offset);
                let stride = tile_width(child.order, source);
                let from = &child.values[tile_start(source) + child.pivots * stride + offset..];
                add_rows(tile, width, from, stride, &places[..end], &places[first..end]);
                first = end;
            }
        });
    }

    /// Eliminates the pivots, the first of which has the number `first_pivot`. Writes the panels to
    /// `factor` (when counting, each over the last) and the inverses of the pivots to `inverses`.
    pub fn eliminate(
        &mut self,
        how: Elimination,
        first_pivot: usize,
        mut factor: &mut [T],
        inverses: &mut [T],
        seen: &mut Pivots,
    ) {
        let order = self.order;
        let mirror = |value: T| if how.hermitian { value.conj() } else { value };
        for panel in panels(self.pivots) {
            let (width, len) = (panel.len(), panel.len() * (order - panel.start));
            let stored = if how.counting { &mut factor[..len] } else { parallel::take(&mut factor, len) };
            let (head, below) = stored.split_at_mut(width * width);
            let inverses = &mut inverses[panel.clone()];
            let mut tiles = self.tiles(panel.start / TILE);

            let mut lower = matrix_mut(head, width);
            let own = tiles.len() - 1;
            let mut upper = tiles[own].1.slice_mut(s![panel.clone(), ..]);
            for row in 0..width {
                (0..row).for_each(|earlier| {
                    lower[[row, earlier]] = mirror(upper[[earlier, row]]) * inverses[earlier]
                });
                substitute_row(lower.view(), upper.view_mut(), row);
                let pivot =
                    if how.hermitian { T::from_real(upper[[row, row]].re()) } else { upper[[row, row]] };
                inverses[row] = T::one() / seen.accept(pivot, first_pivot + panel.start + row);
            }
            let is_small = |inverse: &T| inverse.modulus_squared() * (SMALL_PIVOT * SMALL_PIVOT) > 1.0;
            let measuring = how.counting || (how.tentative && inverses.iter().any(is_small));
            if measuring {
                (0..width).for_each(|row| {
                    seen.growth = seen.growth.max(largest_term(&lower.row(row).to_vec()[..row], inverses))
                });
            }

            let in_parallel = order - panel.start >= PARALLEL_ORDER;
            let (mut left, mut growths) = (&mut below[..], vec![0.0; tiles.len()]);
            let tasks = tiles.iter_mut().rev().zip(&mut growths).map(|((columns, tile), growth)| {
                let wanted = columns.start.max(panel.end) - columns.start..columns.len();
                let rows = parallel::take(&mut left, wanted.len() * width);
                (columns.start > panel.start, wanted, tile.slice_mut(s![panel.clone(), ..]), rows, growth)
            });
            each(in_parallel, tasks.collect(), |(unsolved, wanted, mut upper, rows, growth)| {
                if unsolved {
                    (1..width).for_each(|row| substitute_row(lower.view(), upper.view_mut(), row));
                }
                let stride = upper.ncols();
                let upper = upper.as_slice().expect("a tile is contiguous");
                for (column, row) in wanted.zip(rows.chunks_exact_mut(width)) {
                    for ((entry, upper), &inverse) in
                        row.iter_mut().zip(upper.chunks_exact(stride)).zip(&*inverses)
                    {
                        *entry = mirror(upper[column]) * inverse;
                    }
                    if measuring {
                        *growth = largest_term(row, inverses).max(*growth);
                    }
                }
            });
            seen.growth = growths.into_iter().fold(seen.growth, f64::max);

            let below = matrix(below, width);
            each(in_parallel, tiles, |(columns, tile)| {
                let (done, remaining) = tile.split_at(Axis(0), panel.end);
                let multipliers = below.slice(s![..columns.end - panel.end, ..]);
                gemm(remaining, Update::Subtract, multipliers, done.slice(s![panel.start.., ..]));
            });
            if !how.counting {
                invert_unit_lower(lower);
            }
        }
    }
}

fn tile_start(tile: usize) -> usize {
    TILE * TILE * tile * (tile + 1) / 2
}

#[inline]
fn tile_width(order: usize, tile: usize) -> usize {
    (order - tile * TILE).next_multiple_of(16).min(TILE)
}

#[inline]
pub(super) fn matrix<T>(values: &[T], width: usize) -> ArrayView2<'_, T> {
    ArrayView2::from_shape((values.len() / width, width), values).expect("whole rows")
}

#[inline]
pub(super) fn matrix_mut<T>(values: &mut [T], width: usize) -> ArrayViewMut2<'_, T> {
    ArrayViewMut2::from_shape((values.len() / width, width), values).expect("whole rows")
}

fn each<I: Send>(in_parallel: bool, items: Vec<I>, work: impl Fn(I) + Sync + Send) {
    if in_parallel {
        parallel::for_each(items.into_iter(), |_, item| work(item));
    } else {
        items.into_iter().for_each(work);
    }
}

/// Adds row i of `from` to row `rows[i]` of the tile, entry j in the front's column `columns[j]`.
fn add_rows<T: Scalar>(
    tile: &mut [T],
    width: usize,
    from: &[T],
    stride: usize,
    rows: &[u32],
    columns: &[u32],
) {
    let first = columns[0] as usize % TILE;
    let contiguous = (columns[columns.len() - 1] - columns[0]) as usize == columns.len() - 1;
    vectorized(
        #[inline(always)]
        || {
            for (&row, from) in rows.iter().zip(from.chunks(stride)) {
                let to = &mut tile[row as usize * width..][..width];
                if contiguous {
                    to[first..first + columns.len()].iter_mut().zip(from).for_each(|(to, &from)| *to += from);
                } else {
                    columns.iter().zip(from).for_each(|(&column, &from)| to[column as usize % TILE] += from);
                }
            }
        },
    );
}

/// One step of forward substitution with the unit lower triangle of `lower`.
#[inline]
fn substitute_row<T: Scalar>(lower: ArrayView2<'_, T>, block: ArrayViewMut2<'_, T>, row: usize) {
    let (done, left) = block.split_at(Axis(0), row);
    let multipliers = lower.split_at(Axis(0), row).1.split_at(Axis(0), 1).0.split_at(Axis(1), row).0;
    gemm(left.split_at(Axis(0), 1).0, Update::Subtract, multipliers, done.view());
}

/// With the inverse stored, a solve is nothing but products.
fn invert_unit_lower<T: Scalar>(mut lower: ArrayViewMut2<'_, T>) {
    let order = lower.nrows();
    let mut inverse = ndarray::Array2::eye(order);
    (1..order).for_each(|row| substitute_row(lower.view(), inverse.view_mut(), row));
    lower.assign(&inverse);
}

/// The largest `|l|² |d|` over a row of L.
fn largest_term<T: Scalar>(multipliers: &[T], inverses: &[T]) -> f64 {
    let size = |inverse: &T| {
        if T::IS_COMPLEX { inverse.re().abs() + inverse.im().abs() } else { inverse.re().abs() }
    };
    let terms = multipliers.iter().zip(inverses).map(|(l, inverse)| l.modulus_squared() / size(inverse));
    terms.fold(0.0, |top, term| if term > top { term } else { top })
}
