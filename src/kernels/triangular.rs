//! Substitution with a sparse unit triangle, on a block whose rows are whole cache lines.

use pulp::{Simd, WithSimd};

use super::Update;
use crate::Scalar;

/// The strictly upper triangular N of a factor `I − N`, by rows.
#[derive(Debug, Default)]
pub struct Triangle<T> {
    /// Row i owns `columns[starts[i]..starts[i + 1]]`, in ascending order.
    pub(crate) starts: Vec<usize>,
    pub(crate) columns: Vec<u32>,
    pub(crate) values: Vec<T>,
}

#[derive(Clone, Copy, Debug)]
pub enum Sweep<'a, T> {
    /// `x ← (I − N)⁻ᵀ x`, without conjugation.
    Forward,
    /// `x ← (I − N)⁻¹ D x`, with this diagonal D.
    Backward(&'a [T]),
}

/// The least width that holds `columns` and suits [`sweep`].
pub(crate) fn padded_width<T>(columns: usize) -> usize {
    columns.next_multiple_of(64 / size_of::<T>())
}

/// Solves in place, on one thread. `block` is row-major, with rows of a [`padded_width`].
pub(crate) fn sweep<T: Scalar>(triangle: &Triangle<T>, sweep: Sweep<'_, T>, block: &mut [T], width: usize) {
    T::run_sweep(Solve { triangle, sweep, block, width });
}

#[derive(Debug)]
pub struct Solve<'a, T> {
    triangle: &'a Triangle<T>,
    sweep: Sweep<'a, T>,
    block: &'a mut [T],
    width: usize,
}

impl<T: Scalar> WithSimd for Solve<'_, T> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let lanes = T::lanes::<S>();
        assert_eq!(self.block.len(), (self.triangle.starts.len() - 1) * self.width);
        assert!(self.width.is_multiple_of(lanes));
        let mut column = 0;
        while column < self.width {
            // SAFETY: the shape was just checked, and each strip ends at or before the last column.
            let vectors = unsafe {
                match (self.width - column) / lanes {
                    8.. if S::REGISTER_COUNT >= 32 => self.strip::<S, 8, 1>(simd, column),
                    7 if S::REGISTER_COUNT >= 32 => self.strip::<S, 7, 1>(simd, column),
                    6 if S::REGISTER_COUNT >= 32 => self.strip::<S, 6, 2>(simd, column),
                    5 if S::REGISTER_COUNT >= 32 => self.strip::<S, 5, 2>(simd, column),
                    3 if S::REGISTER_COUNT >= 32 => self.strip::<S, 3, 2>(simd, column),
                    4.. => self.strip::<S, 4, 2>(simd, column),
                    2.. => self.strip::<S, 2, 4>(simd, column),
                    _ => self.strip::<S, 1, 4>(simd, column),
                }
            };
            column += vectors * lanes;
        }
    }
}

// Indices, not iterators: the vectors stay in registers only if these loops unroll.
#[allow(clippy::needless_range_loop)]
impl<T: Scalar> Solve<'_, T> {
    /// Returns `VECTORS`. A row's sum is split in `CHAINS`, so that no product waits for the last.
    ///
    /// # Safety
    /// The block has a row for each of the triangle's, with `VECTORS` vectors from `column` on.
    #[inline(always)]
    unsafe fn strip<S: Simd, const VECTORS: usize, const CHAINS: usize>(
        &mut self,
        simd: S,
        column: usize,
    ) -> usize {
        let Triangle { starts, columns, values } = self.triangle;
        let (rows, width, lanes) = (starts.len() - 1, self.width, T::lanes::<S>());
        let (starts, columns, values) = (&starts[..], &columns[..], &values[..]);
        let first = self.block.as_mut_ptr().wrapping_add(column);
        let at = |row: usize, vector: usize| {
            assert!(row < rows);
            first.wrapping_add(row * width + vector * lanes)
        };
        let zero = T::splat(simd, T::zero());
        // SAFETY: every access goes through `at`, which checks the row; the columns are the caller's promise.
        unsafe {
            let Sweep::Backward(diagonal) = self.sweep else {
                for row in 0..rows {
                    let mut solved = [zero; VECTORS];
                    for v in 0..VECTORS {
                        solved[v] = T::load(simd, None, at(row, v));
                    }
                    let range = starts[row]..starts[row + 1];
                    for (&other, &value) in columns[range.clone()].iter().zip(&values[range]) {
                        let value = T::splat(simd, value);
                        for v in 0..VECTORS {
                            let to = at(other as usize, v);
                            let sum = T::fma(simd, value, solved[v], T::load(simd, None, to));
                            T::update(simd, None, to, Update::Set, sum);
                        }
                    }
                }
                return VECTORS;
            };
            for row in (0..rows).rev() {
                let mut sums = [[zero; VECTORS]; CHAINS];
                let pivot = T::splat(simd, diagonal[row]);
                for v in 0..VECTORS {
                    sums[0][v] = T::fma(simd, pivot, T::load(simd, None, at(row, v)), zero);
                }
                // From far to near: the rows solved last are needed last.
                let range = starts[row]..starts[row + 1];
                let (near_columns, far_columns) = columns[range.clone()].as_rchunks::<CHAINS>();
                let (near_values, far_values) = values[range].as_rchunks::<CHAINS>();
                for (others, values) in far_columns.iter().zip(far_values).rev() {
                    for chain in 0..CHAINS {
                        let value = T::splat(simd, values[chain]);
                        for v in 0..VECTORS {
                            let solved = T::load(simd, None, at(others[chain] as usize, v));
                            sums[chain][v] = T::fma(simd, value, solved, sums[chain][v]);
                        }
                    }
                }
                for (&other, &value) in near_columns.iter().zip(near_values).rev() {
                    let value = T::splat(simd, value);
                    for v in 0..VECTORS {
                        sums[0][v] =
                            T::fma(simd, value, T::load(simd, None, at(other as usize, v)), sums[0][v]);
                    }
                }
                for v in 0..VECTORS {
                    for chain in 1..CHAINS {
                        sums[0][v] = T::plus(simd, sums[0][v], sums[chain][v]);
                    }
                    T::update(simd, None, at(row, v), Update::Set, sums[0][v]);
                }
            }
        }
        VECTORS
    }
}

#[cfg(test)]
mod tests {
    use num_complex::{Complex32, Complex64};

    use super::*;
    use crate::random;

    const ROWS: usize = 14;

    fn entry<T: Scalar>(row: usize, column: usize) -> T {
        let is_stored = column > row && !(row + 2 * column).is_multiple_of(5);
        if is_stored { random::entry::<T>(1, row, column).scaled(0.3) } else { T::zero() }
    }

    fn run<T: Scalar>(level: usize, solve: Solve<'_, T>) {
        match level {
            0 => Simd::vectorize(pulp::Scalar::new(), solve),
            #[cfg(target_arch = "x86_64")]
            1 => pulp::x86::V3::try_new().map_or(pulp::Arch::Scalar, pulp::Arch::V3).dispatch(solve),
            _ => T::run_sweep(solve),
        }
    }

    /// Multiplies each solution back, with plain loops.
    fn check<T: Scalar>() {
        let mut triangle = Triangle { starts: vec![0], ..Triangle::default() };
        for row in 0..ROWS {
            for column in (0..ROWS).filter(|&column| entry::<T>(row, column) != T::zero()) {
                triangle.columns.push(column as u32);
                triangle.values.push(entry(row, column));
            }
            triangle.starts.push(triangle.columns.len());
        }
        let diagonal: Vec<T> = (0..ROWS).map(|row| random::entry(2, row, 0)).collect();
        for (level, lines) in (0..3).flat_map(|level| (1..=9).map(move |lines| (level, lines))) {
            let width = lines * padded_width::<T>(1);
            let given: Vec<T> = (0..ROWS * width).map(|index| random::entry(3, index, 0)).collect();
            for sweep in [Sweep::Forward, Sweep::Backward(&diagonal)] {
                let mut x = given.clone();
                run(level, Solve { triangle: &triangle, sweep, block: &mut x, width });
                for (index, &given) in given.iter().enumerate() {
                    let (row, column) = (index / width, index % width);
                    let (right, entries) = match sweep {
                        Sweep::Forward => (given, std::array::from_fn::<T, ROWS, _>(|k| entry(k, row))),
                        Sweep::Backward(_) => (diagonal[row] * given, std::array::from_fn(|k| entry(row, k))),
                    };
                    let known: T = (0..ROWS).map(|k| entries[k] * x[k * width + column]).sum();
                    assert!((x[index] - known - right).modulus() < 50.0 * T::EPSILON, "{level} {width}");
                }
            }
        }
    }

    #[test]
    fn sweeps_agree_with_plain_loops() {
        check::<f32>();
        check::<f64>();
        check::<Complex32>();
        check::<Complex64>();
    }
}
