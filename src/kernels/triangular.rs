//! Substitution with a sparse triangle in row groups, on a block whose rows are whole cache lines.

use pulp::{Simd, WithSimd};

use super::gemm::store;
use super::stream::{Cursor, Stream};
use super::{RowGroups, Update, prefetch_line};
use crate::Scalar;

/// Bytes between the entry being used and the one that is asked for.
const LEAD: usize = 8192;

/// Each group stands for the map that replaces its rows of a block by its product with that block.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sweep {
    /// Those maps, from the last group to the first.
    Backward,
    /// The transpose of that, so that a symmetric factor is stored once.
    Transpose,
    Adjoint,
}

/// The least width that holds `columns` and suits [`sweep`].
pub(crate) fn padded_width<T>(columns: usize) -> usize {
    columns.next_multiple_of(64 / size_of::<T>())
}

/// In place, on one thread. `block` is row-major, with rows of a [`padded_width`].
pub(crate) fn sweep<T: Scalar>(groups: RowGroups<'_, T>, sweep: Sweep, block: &mut [T], width: usize) {
    T::run_sweep(Solve { groups, sweep, block, width });
}

#[derive(Debug)]
pub struct Solve<'a, T> {
    groups: RowGroups<'a, T>,
    sweep: Sweep,
    block: &'a mut [T],
    width: usize,
}

impl<T: Scalar> WithSimd for Solve<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        assert_eq!(self.block.len(), (self.groups.starts.len() - 1) * self.groups.height * self.width);
        assert!(self.width.is_multiple_of(T::lanes::<S>()));
        match self.groups.height {
            1 => self.all::<S, 1>(simd),
            2 => self.all::<S, 2>(simd),
            3 => self.all::<S, 3>(simd),
            height => unreachable!("row groups of height {height}"),
        }
    }
}

impl<T: Scalar> Solve<'_, T> {
    /// A group's strips follow each other, so that its entries come from memory once.
    #[inline(always)]
    fn all<S: Simd, const HEIGHT: usize>(&mut self, simd: S) {
        let (RowGroups { starts, columns, values, .. }, width) = (self.groups, self.width);
        let fits_four = const { 4 * HEIGHT * T::PARTS <= 3 * S::REGISTER_COUNT / 4 };
        for step in 0..starts.len() - 1 {
            let (index, stream) = match self.sweep {
                Sweep::Backward => (starts.len() - 2 - step, Stream::Descending),
                Sweep::Transpose | Sweep::Adjoint => (step, Stream::Ascending),
            };
            let entries = starts[index]..starts[index + 1];
            let mut group = Group {
                cursor: Cursor::new::<T>(stream, LEAD, entries.len() * HEIGHT, width),
                columns: &columns[entries.clone()],
                values: &values.as_chunks::<HEIGHT>().0[entries],
                first_row: index * HEIGHT,
            };
            let mut column = 0;
            while column < width {
                // SAFETY: `with_simd` checked the shape, and each strip ends at or before the last column.
                column += unsafe {
                    match (width - column) / T::lanes::<S>() {
                        4.. if fits_four => self.strip::<S, HEIGHT, 4>(simd, &mut group, column),
                        2.. => self.strip::<S, HEIGHT, 2>(simd, &mut group, column),
                        _ => self.strip::<S, HEIGHT, 1>(simd, &mut group, column),
                    }
                };
            }
        }
    }

    /// Returns the width of the strip.
    ///
    /// # Safety
    /// The block has `VECTORS` vectors from `column` on.
    #[inline(always)]
    unsafe fn strip<S: Simd, const HEIGHT: usize, const VECTORS: usize>(
        &mut self,
        simd: S,
        group: &mut Group<'_, T, HEIGHT>,
        column: usize,
    ) -> usize {
        let strip = Strip::<T, S, VECTORS> { simd, block: self.block, width: self.width, column };
        match self.sweep {
            Sweep::Backward => group.gather(strip),
            sweep => group.scatter(strip, sweep == Sweep::Adjoint),
        }
        VECTORS * T::lanes::<S>()
    }
}

/// Some columns of a block. Its maker promises that each row has `VECTORS` vectors from `column` on.
struct Strip<'a, T, S, const VECTORS: usize> {
    simd: S,
    /// Whole rows.
    block: &'a mut [T],
    width: usize,
    column: usize,
}

// Indices, not iterators: the vectors stay in registers only if these loops unroll.
#[allow(clippy::needless_range_loop)]
impl<T: Scalar, S: Simd, const VECTORS: usize> Strip<'_, T, S, VECTORS> {
    #[inline(always)]
    fn start_of(&mut self, row: usize) -> *mut T {
        assert!(row * self.width < self.block.len());
        self.block.as_mut_ptr().wrapping_add(row * self.width + self.column)
    }

    #[inline(always)]
    fn load(&mut self, row: usize) -> [T::Vector<S>; VECTORS] {
        let (from, mut vectors) = (self.start_of(row), [T::splat(self.simd, T::zero()); VECTORS]);
        for v in 0..VECTORS {
            // SAFETY: `start_of` checked the row, and the columns are the maker's promise.
            vectors[v] = unsafe { T::load(self.simd, None, from.add(v * T::lanes::<S>())) };
        }
        vectors
    }

    #[inline(always)]
    fn store(&mut self, row: usize, vectors: [T::Vector<S>; VECTORS]) {
        // SAFETY: as in `load`.
        unsafe { store::<T, S, 1, VECTORS>(self.simd, None, self.start_of(row), 0, Update::Set, [vectors]) }
    }
}

/// One row group. Its columns number the rows of a block.
struct Group<'a, T, const HEIGHT: usize> {
    first_row: usize,
    columns: &'a [u32],
    values: &'a [[T; HEIGHT]],
    cursor: Cursor,
}

#[allow(clippy::needless_range_loop)]
impl<T: Scalar, const HEIGHT: usize> Group<'_, T, HEIGHT> {
    /// What a strip of this `width` asks for first, and the bytes from there to the next.
    #[inline(always)]
    fn prefetches(&mut self, width: usize) -> (*const [T; HEIGHT], isize) {
        let (start, pace) = self.cursor.advance(self.values.len() as isize, HEIGHT * width);
        (self.values.as_ptr().wrapping_byte_offset(start), pace)
    }

    /// Replaces the group's own rows by its product with the strip.
    #[inline(always)]
    fn gather<S: Simd, const VECTORS: usize>(&mut self, mut strip: Strip<'_, T, S, VECTORS>) {
        let (simd, (mut ahead, pace)) = (strip.simd, self.prefetches(VECTORS * T::lanes::<S>()));
        let zero = T::splat(simd, T::zero());
        let mut parts = [[[zero; 2]; VECTORS]; HEIGHT];
        for (&row, values) in self.columns.iter().zip(self.values).rev() {
            prefetch_line(ahead);
            ahead = ahead.wrapping_byte_offset(pace);
            let right = strip.load(row as usize);
            for r in 0..HEIGHT {
                T::add_by_parts(simd, &mut parts[r], values[r], right);
            }
        }
        for r in 0..HEIGHT {
            let mut sums = [zero; VECTORS];
            for v in 0..VECTORS {
                sums[v] = T::join_parts(simd, parts[r][v], false);
            }
            strip.store(self.first_row + r, sums);
        }
    }

    /// The transpose of [`gather`](Self::gather): takes the own rows out, and adds multiples of them to others.
    #[inline(always)]
    fn scatter<S: Simd, const VECTORS: usize>(
        &mut self,
        mut strip: Strip<'_, T, S, VECTORS>,
        conjugate: bool,
    ) {
        let (simd, (mut ahead, pace)) = (strip.simd, self.prefetches(VECTORS * T::lanes::<S>()));
        let zero = T::splat(simd, T::zero());
        // What the real and the imaginary part of a factor multiply.
        let mut own = [[[zero; 2]; VECTORS]; HEIGHT];
        for r in 0..HEIGHT {
            let x = strip.load(self.first_row + r);
            for v in 0..VECTORS {
                own[r][v] = [x[v], T::join_parts(simd, [zero, x[v]], conjugate)];
            }
            strip.store(self.first_row + r, [zero; VECTORS]);
        }
        for (&row, values) in self.columns.iter().zip(self.values) {
            prefetch_line(ahead);
            ahead = ahead.wrapping_byte_offset(pace);
            let mut sums = strip.load(row as usize);
            for r in 0..HEIGHT {
                for part in 0..T::PARTS {
                    for v in 0..VECTORS {
                        sums[v] = T::fma_part(simd, values[r], part, own[r][v][part], sums[v]);
                    }
                }
            }
            strip.store(row as usize, sums);
        }
    }
}

#[cfg(test)]
mod tests {
    use num_complex::{Complex32, Complex64};

    use super::*;
    use crate::random;

    const ROWS: usize = 12;

    fn run<T: Scalar>(level: usize, solve: Solve<'_, T>) {
        match level {
            0 => Simd::vectorize(pulp::Scalar::new(), solve),
            #[cfg(target_arch = "x86_64")]
            1 => pulp::x86::V3::try_new().map_or(pulp::Arch::Scalar, pulp::Arch::V3).dispatch(solve),
            _ => T::run_sweep(solve),
        }
    }

    fn check<T: Scalar>(height: usize, sweep: Sweep) {
        let (mut starts, mut columns) = (vec![0], Vec::new());
        for step in 0..ROWS / height {
            columns.extend((0..ROWS as u32).filter(|column| !(step as u32 + column).is_multiple_of(3)));
            starts.push(columns.len());
        }
        let values: Vec<T> =
            (0..columns.len() * height).map(|index| random::entry::<T>(1, index, 0).scaled(0.2)).collect();
        let groups = RowGroups { height, starts: &starts, columns: &columns, values: &values };
        for (level, lines) in (0..3).flat_map(|level| (1..=7).map(move |lines| (level, lines))) {
            let width = lines * padded_width::<T>(1);
            let mut x: Vec<T> = (0..ROWS * width).map(|index| random::entry(3, index, 0)).collect();
            let mut expected = x.clone();
            for step in 0..ROWS / height {
                let group = if sweep == Sweep::Backward { ROWS / height - 1 - step } else { step };
                let before = expected.clone();
                expected[group * height * width..][..height * width].fill(T::zero());
                for index in starts[group] * height..starts[group + 1] * height {
                    let (own, other) = (group * height + index % height, columns[index / height] as usize);
                    let (to, from, value) = match sweep {
                        Sweep::Backward => (own, other, values[index]),
                        Sweep::Transpose => (other, own, values[index]),
                        Sweep::Adjoint => (other, own, values[index].conj()),
                    };
                    (0..width).for_each(|j| expected[to * width + j] += value * before[from * width + j]);
                }
            }
            run(level, Solve { groups, sweep, block: &mut x, width });
            let agree =
                x.iter().zip(expected).all(|(&x, expected)| (x - expected).modulus() < 50.0 * T::EPSILON);
            assert!(agree, "level {level}, width {width}, height {height}, {sweep:?}");
        }
    }

    #[test]
    fn sweeps_agree_with_plain_loops() {
        let sweeps = [Sweep::Backward, Sweep::Transpose, Sweep::Adjoint];
        for (height, sweep) in (1..=3).flat_map(|height| sweeps.map(|sweep| (height, sweep))) {
            check::<f32>(height, sweep);
            check::<f64>(height, sweep);
            check::<Complex32>(height, sweep);
            check::<Complex64>(height, sweep);
        }
    }
}
