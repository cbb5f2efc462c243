//! Substitution with a sparse triangle in row groups, on a block whose rows are whole cache lines.

use std::ops::Range;

use pulp::{Simd, WithSimd};

use super::{RowGroups, Update, prefetch_line};
use crate::Scalar;

/// Bytes between the entry being used and the one that is asked for.
const AHEAD: usize = 8192;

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
        let (starts, lanes) = (self.groups.starts, T::lanes::<S>());
        let fits_four = const { 4 * HEIGHT * T::PARTS <= 3 * S::REGISTER_COUNT / 4 };
        for step in 0..starts.len() - 1 {
            let group = if self.sweep == Sweep::Backward { starts.len() - 2 - step } else { step };
            let mut column = 0;
            while column < self.width {
                let (entries, first) =
                    (starts[group]..starts[group + 1], group * HEIGHT * self.width + column);
                // SAFETY: `with_simd` checked the shape, and each strip ends at or before the last column.
                column += unsafe {
                    match (self.width - column) / lanes {
                        4.. if fits_four => self.strip::<S, HEIGHT, 4>(simd, entries, first, column),
                        2.. => self.strip::<S, HEIGHT, 2>(simd, entries, first, column),
                        _ => self.strip::<S, HEIGHT, 1>(simd, entries, first, column),
                    }
                };
            }
        }
    }

    /// Returns the width of the strip, whose own rows start at the place `first`.
    ///
    /// # Safety
    /// The block has `HEIGHT` rows from `first` on, and `VECTORS` vectors from `column` on.
    #[inline(always)]
    // Indices, not iterators: the vectors stay in registers only if these loops unroll.
    #[allow(clippy::needless_range_loop)]
    unsafe fn strip<S: Simd, const HEIGHT: usize, const VECTORS: usize>(
        &mut self,
        simd: S,
        entries: Range<usize>,
        first: usize,
        column: usize,
    ) -> usize {
        let (len, width, lanes) = (self.block.len(), self.width, T::lanes::<S>());
        let (block, zero) = (self.block.as_mut_ptr(), T::splat(simd, T::zero()));
        let values = &self.groups.values.as_chunks::<HEIGHT>().0[entries.clone()];
        // Each strip asks for its share of the coming entries, so that memory is busy during all of them.
        let pace = (size_of::<[T; HEIGHT]>() * VECTORS * lanes).div_ceil(width);
        let mut ahead = AHEAD + size_of_val(values) * column / width;
        let span = values.as_ptr_range();
        let entries = self.groups.columns[entries].iter().zip(values);
        let own = |r: usize, v: usize| block.wrapping_add(first + r * width + v * lanes);
        let strip_of = |row: u32| {
            let start = row as usize * width;
            assert!(start < len);
            block.wrapping_add(start + column)
        };
        let mut held = [[[zero; 2]; VECTORS]; HEIGHT];
        // SAFETY: `strip_of` checks its row; the own rows and the columns are the caller's promise.
        unsafe {
            if self.sweep == Sweep::Backward {
                for (&row, values) in entries.rev() {
                    prefetch_line(span.end.wrapping_byte_sub(ahead));
                    ahead += pace;
                    let (from, mut right) = (strip_of(row), [zero; VECTORS]);
                    for v in 0..VECTORS {
                        right[v] = T::load(simd, None, from.add(v * lanes));
                    }
                    for r in 0..HEIGHT {
                        T::add_by_parts(simd, &mut held[r], values[r], right);
                    }
                }
                for r in 0..HEIGHT {
                    for v in 0..VECTORS {
                        T::update(simd, None, own(r, v), Update::Set, T::join_parts(simd, held[r][v], false));
                    }
                }
            } else {
                for r in 0..HEIGHT {
                    for v in 0..VECTORS {
                        // What the real and the imaginary part of a factor multiply.
                        let x = T::load(simd, None, own(r, v));
                        held[r][v] = [x, T::join_parts(simd, [zero, x], self.sweep == Sweep::Adjoint)];
                        T::update(simd, None, own(r, v), Update::Set, zero);
                    }
                }
                for (&row, values) in entries {
                    prefetch_line(span.start.wrapping_byte_add(ahead));
                    ahead += pace;
                    let (to, mut sums) = (strip_of(row), [zero; VECTORS]);
                    for v in 0..VECTORS {
                        sums[v] = T::load(simd, None, to.add(v * lanes));
                    }
                    for r in 0..HEIGHT {
                        for part in 0..T::PARTS {
                            for v in 0..VECTORS {
                                sums[v] = T::fma_part(simd, values[r], part, held[r][v][part], sums[v]);
                            }
                        }
                    }
                    for v in 0..VECTORS {
                        T::update(simd, None, to.add(v * lanes), Update::Set, sums[v]);
                    }
                }
            }
        }
        VECTORS * lanes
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
