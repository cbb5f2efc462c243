//! One dense frontal matrix: assembly and partial LDLᴴ, without pivoting.
//!
//! Each tile of columns is one job, from its assembly to its share of the update, and stays in one
//! thread's cache. It needs only the finished tiles to its left, so the jobs overlap like a pipeline.

use std::array::from_fn;
use std::ops::Range;
use std::sync::{Mutex, OnceLock};

use ndarray::{ArrayView2, Axis};

use super::destination::Destination;
use super::pivots::Pivots;
use super::tiles::{PAD, Shape, TILE, Tile, matrix, matrix_mut, triangle};
use crate::kernels::system::discard;
use crate::kernels::{Places, Update, gemm, gemm_conjugated, scatter, vectorized};
use crate::memory::Aligned;
use crate::{Result, Scalar, parallel};

/// A front with fewer multiply-adds stays on one thread.
const PARALLEL_WORK: usize = 1 << 21;
/// Rows of two tiles that are multiplied at a time, few enough to stay near the core.
const DEPTH: usize = 2 * TILE;

/// What a child leaves to be subtracted: the upper triangle, in tiles. Its row i is the front's `places[i]`.
pub(super) struct Child<'c, F> {
    pub update: &'c [F],
    pub places: &'c [u32],
}

/// What a front is made of.
pub(super) struct Front<'f, F> {
    pub shape: Shape,
    /// L D Lᴴ, as opposed to the complex symmetric L D Lᵀ.
    pub is_hermitian: bool,
    pub first_pivot: usize,
    /// For each tile, the matrix's own entries by their place in it.
    pub entries: &'f [Vec<(u32, F)>],
    pub children: &'f [Child<'f, F>],
}

/// Where the results go.
pub(super) struct Outputs<'o, F: Scalar> {
    pub update: &'o mut [F],
    /// Lᴴ with its diagonal blocks inverted, so that a solve is nothing but products.
    pub values: Destination<'o, F>,
    /// Those of the pivots.
    pub inverses: Destination<'o, F>,
}

/// The memory that one front hands on to the next.
#[derive(Default)]
pub(super) struct Workspace<F> {
    tiles: Aligned<F>,
    /// One for each thread: its tile before the division by the pivots.
    undivided: Vec<Aligned<F>>,
}

impl<F: Scalar> Workspace<F> {
    pub fn new(padded: usize) -> Result<Self> {
        let undivided = (0..parallel::threads()).map(|_| Aligned::default()).collect();
        Ok(Self { tiles: Aligned::zeros(padded, "a front")?, undivided })
    }

    /// Gives back the memory beyond the `padded` numbers of the largest front that is to come.
    pub fn shrink(&mut self, padded: usize) {
        discard(&mut self.tiles[padded..]);
    }
}

struct Job<'j, F: Scalar> {
    index: usize,
    /// It becomes Lᴴ, with the inverses of the pivots on the diagonal.
    own: &'j mut [F],
    outputs: Outputs<'j, F>,
    seen: &'j mut Pivots,
}

/// The tiles that are finished.
type Board<'b, F> = [OnceLock<&'b [F]>];

/// Lets nobody wait for a job that has panicked.
struct Release<'r, 'b, F>(&'r OnceLock<&'b [F]>);

impl<F> Drop for Release<'_, '_, F> {
    fn drop(&mut self) {
        self.0.get_or_init(|| &[]);
    }
}

fn finished<'b, F>(board: &Board<'b, F>, index: usize) -> &'b [F] {
    loop {
        match board[index].get() {
            Some(tile) => return tile,
            None => std::thread::yield_now(),
        }
    }
}

impl<F: Scalar> Front<'_, F> {
    pub fn eliminate(&self, work: &mut Workspace<F>, mut outputs: Outputs<'_, F>) -> Result<Pivots> {
        let (shape, order) = (self.shape, self.shape.pivots + self.shape.rest);
        let (mut tiles, mut seen) = (&mut work.tiles[..], vec![Pivots::default(); shape.tiles()]);
        let board: Vec<OnceLock<&[F]>> = (0..shape.tiles()).map(|_| OnceLock::new()).collect();
        let jobs = seen.iter_mut().enumerate().map(|(index, seen)| {
            let tile = shape.tile(index);
            let (pivots, below) = (usize::from(index < shape.pivot_tiles()), tile.columns.end - tile.height);
            let outputs = Outputs {
                update: parallel::take(&mut outputs.update, below * tile.stride()),
                values: outputs.values.take(tile.height * tile.width()),
                inverses: outputs.inverses.take(pivots * tile.width()),
            };
            Job { index, own: parallel::take(&mut tiles, tile.height * tile.stride()), outputs, seen }
        });
        let is_large = (shape.pivots + PAD) * order * order / 2 >= PARALLEL_WORK;
        let threads = if is_large { work.undivided.len().min(shape.tiles()) } else { 1 };
        let len = shape.pivots.max(TILE) * TILE;
        let rooms = work.undivided[..threads].iter_mut().map(|room| room.scratch(len, "a front"));
        // The jobs are taken in order, so whatever one waits for is under way.
        let (rooms, queue) = (rooms.collect::<Result<Vec<_>>>()?, Mutex::new(jobs));
        parallel::for_each(rooms.into_iter(), |_, undivided| {
            while let Some(job) = queue.lock().ok().and_then(|mut queue| queue.next()) {
                self.run(job, undivided, &board);
            }
        });
        Ok(seen.into_iter().fold(Pivots::default(), Pivots::merged))
    }

    fn run<'j>(&self, job: Job<'j, F>, undivided: &mut [F], board: &Board<'j, F>) {
        let Job { index, own, outputs: Outputs { update, values, inverses }, seen } = job;
        let (shape, tile, _release) = (self.shape, self.shape.tile(index), Release(&board[index]));
        let undivided = &mut undivided[..own.len()];
        undivided.fill(F::zero());
        self.entries[index].iter().for_each(|&(place, value)| undivided[place as usize] += value);
        self.add_children(&tile, 0..tile.height, undivided, Update::Subtract);
        for earlier in 0..shape.pivot_tiles().min(index + 1) {
            let left = (earlier < index).then(|| finished(board, earlier));
            self.eliminate_rows((&shape.tile(earlier), left), tile.stride(), undivided, own, seen);
        }
        let own = *board[index].get_or_init(|| own);

        for other in shape.pivot_tiles()..=index {
            let (left, values) = (shape.tile(other), finished(board, other));
            let rows = &mut update[(left.columns.start - shape.pivots) * tile.stride()..];
            self.multiply(
                (&mut rows[..left.width() * tile.stride()], Update::Set),
                (&left, values),
                undivided,
            );
        }
        self.add_children(&tile, tile.height..tile.columns.end, update, Update::Add);
        if !matches!(values, Destination::Nowhere) {
            store(&tile, own, undivided, values, inverses);
        }
    }

    /// Takes the children's updates of the tile's columns in these `rows` into `to`, which starts with them.
    fn add_children(&self, tile: &Tile, rows: Range<usize>, to: &mut [F], how: Update) {
        for &Child { update, places } in self.children.iter().filter(|_| !rows.is_empty()) {
            let before = |end: usize| places.partition_point(|&place| (place as usize) < end);
            let (top, bottom, last) = (before(rows.start), before(rows.end), before(tile.columns.end));
            let mut first = before(tile.columns.start);
            while first < last {
                let start = first / TILE * TILE;
                let (end, stride) =
                    (last.min(start + TILE), (places.len() - start).min(TILE).next_multiple_of(PAD));
                if top < bottom.min(end) {
                    let from = &update[triangle(start, PAD) + top * stride + first - start..];
                    let rows = Places { places: &places[top..bottom.min(end)], first: rows.start };
                    let columns = Places { places: &places[first..end], first: tile.columns.start };
                    scatter((to, tile.stride()), how, (from, stride), rows, columns);
                }
                first = end;
            }
        }
    }

    /// Updates `to` with the adjoint of the `left` tile times `right`, over the rows above its diagonal block.
    #[inline]
    fn multiply(&self, (to, mut how): (&mut [F], Update), (left, values): (&Tile, &[F]), right: &[F]) {
        let depth = left.height.min(left.columns.start);
        let stride = to.len() / left.width();
        for start in (0..depth).step_by(DEPTH) {
            let rows = start..depth.min(start + DEPTH);
            let left = block(values, left.stride(), rows.clone(), 0..left.width());
            let right = matrix(&right[rows.start * stride..rows.end * stride], stride);
            gemm_conjugated(matrix_mut(to, stride), how, left.t(), self.is_hermitian, right);
            how = if how == Update::Set { Update::Add } else { how };
        }
    }

    /// Finishes the rows of the pivots of a `left` tile, by its values; without them, it is the tile itself.
    fn eliminate_rows(
        &self,
        (left, values): (&Tile, Option<&[F]>),
        stride: usize,
        undivided: &mut [F],
        own: &mut [F],
        seen: &mut Pivots,
    ) {
        let Range { start, end } = left.columns;
        let (done, rows) = undivided.split_at_mut(start * stride);
        self.multiply(
            (&mut rows[..left.width() * stride], Update::Subtract),
            (left, values.unwrap_or(own)),
            done,
        );
        for first in (start..end).step_by(PAD) {
            let group = first..end.min(first + PAD);
            if first > start {
                let (done, rows) =
                    undivided[start * stride..group.end * stride].split_at_mut((first - start) * stride);
                let multipliers = block(
                    values.unwrap_or(own),
                    left.stride(),
                    start..first,
                    first - start..group.end - start,
                );
                gemm_conjugated(
                    matrix_mut(rows, stride),
                    Update::Subtract,
                    multipliers.t(),
                    self.is_hermitian,
                    matrix(done, stride),
                );
            }
            vectorized(
                #[inline(always)]
                || self.eliminate_group(group, (left, values), stride, (undivided, own), seen),
            );
        }
    }

    /// The same for a few rows that lack only each other's terms.
    #[inline(always)]
    fn eliminate_group(
        &self,
        group: Range<usize>,
        (left, values): (&Tile, Option<&[F]>),
        stride: usize,
        (undivided, own): (&mut [F], &mut [F]),
        seen: &mut Pivots,
    ) {
        let mut largest = [0.0; PAD];
        for row in group.clone() {
            let (column, (done, rest)) = (row - left.columns.start, undivided.split_at_mut(row * stride));
            let current = &mut rest[..stride];
            if row > group.start {
                let multipliers =
                    block(values.unwrap_or(own), left.stride(), group.start..row, column..column + 1);
                let done = matrix(&done[group.start * stride..], stride);
                gemm_conjugated(
                    matrix_mut(current, stride),
                    Update::Subtract,
                    multipliers.t(),
                    self.is_hermitian,
                    done,
                );
            }
            let inverse = match values {
                Some(values) => values[row * left.stride() + column],
                None => {
                    let pivot =
                        if self.is_hermitian { F::from_real(current[column].re()) } else { current[column] };
                    current[..=column].fill(F::zero());
                    F::one() / seen.accept(pivot, self.first_pivot + row)
                }
            };
            let divided = &mut own[row * stride..][..stride];
            for (to, from) in divided.as_chunks_mut::<PAD>().0.iter_mut().zip(current.as_chunks::<PAD>().0) {
                let quotients: [F; PAD] = from_fn(|j| from[j] * inverse);
                let terms: [f64; PAD] = from_fn(|j| size(quotients[j] * from[j]));
                (*to, largest) =
                    (quotients, from_fn(|j| if terms[j] > largest[j] { terms[j] } else { largest[j] }));
            }
            if values.is_none() {
                divided[column] = inverse;
            }
        }
        seen.largest_term = largest.into_iter().fold(seen.largest_term, f64::max);
    }
}

#[inline(always)]
fn size<F: Scalar>(value: F) -> f64 {
    if F::IS_COMPLEX { value.re().abs() + value.im().abs() } else { value.re().abs() }
}

#[inline]
fn block<F>(values: &[F], stride: usize, rows: Range<usize>, columns: Range<usize>) -> ArrayView2<'_, F> {
    let rows = matrix(&values[rows.start * stride..rows.end * stride], stride);
    rows.split_at(Axis(1), columns.end).0.split_at(Axis(1), columns.start).1
}

/// Writes a finished tile to the factor. One of pivots ends with a diagonal block.
fn store<F: Scalar>(
    tile: &Tile,
    own: &[F],
    scratch: &mut [F],
    mut values: Destination<'_, F>,
    mut inverses: Destination<'_, F>,
) {
    let (width, stride) = (tile.width(), tile.stride());
    let (above, diagonal) = own.split_at(tile.height.min(tile.columns.start) * stride);
    let inverse = &mut scratch[..diagonal.len()];
    vectorized(
        #[inline(always)]
        || {
            inverse.fill(F::zero());
            diagonal
                .chunks_exact(stride)
                .enumerate()
                .for_each(|(row, entries)| inverses.write(&entries[row..=row]));
            for row in (0..diagonal.len() / stride).rev() {
                let (current, later) = inverse[row * stride..].split_at_mut(stride);
                current[row] = F::one();
                let multipliers = block(diagonal, stride, row..row + 1, row + 1..width);
                gemm(matrix_mut(current, stride), Update::Subtract, multipliers, matrix(later, stride));
            }
            for rows in [above, inverse] {
                if width == stride {
                    values.write(rows);
                } else {
                    rows.chunks_exact(stride).for_each(|row| values.write(&row[..width]));
                }
            }
        },
    );
}
