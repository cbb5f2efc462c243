//! A rational filter's sum of solves with single-precision factors. The block goes straight into the
//! work array of a factor, and the sum straight back: it is never held in complex double precision.

use std::array::from_fn;
use std::mem::take;
use std::time::Instant;

use bytemuck::{cast, cast_slice};
use num_complex::Complex32;

use super::scaling::{AHEAD, column_sizes};
use super::solve;
use super::unpivoted::{Unpivoted, Work};
use crate::dense::{Panel, Row, WIDTH, for_each_chunk, row_mut};
use crate::kernels::{padded_width, prefetch, vectorized};
use crate::system::parallel;
use crate::{Complex64, Result, Scalar};

/// The numbers in a cache line, of which every row of a work array has a whole number. Derived: 64 bytes hold
/// eight complex numbers in single precision.
const LINE: usize = 8;

/// The factor of one pole, and the weight of its solution for each column of each panel.
pub(crate) struct Term<'f> {
    pub factor: &'f Unpivoted<Complex32>,
    pub weights: Vec<Row<Complex64>>,
}

/// Overwrites the `sums` with the weighted sum of the solves with the `panels`: with its real part, if they are
/// real. Each factor is read once for all panels. Returns the seconds spent on each term.
pub(crate) fn sum_of_solves<T: Scalar>(
    terms: &[Term<'_>],
    panels: &[Panel<T>],
    sums: &mut [Panel<T>],
) -> Result<Vec<f64>> {
    // The scalings of the poles are near enough to each other for one size to keep a column in range.
    let sizes: Vec<_> = panels.iter().map(|r| column_sizes(r.view(), &terms[0].factor.scaling)).collect();
    // Only the first factors lend their work arrays: one for each thread.
    let mut works: Vec<_> =
        terms.iter().take(parallel::threads()).map(|term| take(&mut *term.factor.work())).collect();
    let mut seconds = Vec::new();
    for wave in terms.chunks(works.len()) {
        let is_first = seconds.is_empty();
        seconds.extend(parallel::try_map(wave.iter().zip(&mut works), |(term, work)| {
            let start = Instant::now();
            solve_all(term.factor, (panels, &sizes), work).map(|()| start.elapsed().as_secs_f64())
        })?);
        for (index, (sum, sizes)) in sums.iter_mut().zip(&sizes).enumerate() {
            add_up((wave, &works), (index, sizes), sum, is_first);
        }
    }
    terms.iter().zip(works).for_each(|(term, work)| *term.factor.work() = work);
    Ok(seconds)
}

/// Leaves in the block of `work` the solutions of the `panels` side by side, each column divided by its size.
fn solve_all<T: Scalar>(
    factor: &Unpivoted<Complex32>,
    (panels, sizes): (&[Panel<T>], &[Vec<f64>]),
    Work { block, scratch }: &mut Work<Complex32>,
) -> Result<()> {
    let order = &factor.analysis.order;
    let used = panels.last().map_or(0, |last| WIDTH * (panels.len() - 1) + last.ncols());
    let width = padded_width::<Complex32>(used);
    let given: Vec<(&[Row<T>], Row<f64>)> = (panels.iter().zip(sizes))
        .map(|(panel, sizes)| (panel.rows(), from_fn(|j| sizes.get(j).map_or(0.0, |size| size.recip()))))
        .collect();
    for_each_chunk(block.reshape(order.len(), width)?, 4 * width, |pivots, mut to| {
        vectorized(
            #[inline(always)]
            || {
                for (local, pivot) in pivots.clone().enumerate() {
                    let (row, later) = (order[pivot] as usize, order[(pivot + AHEAD).min(pivots.end - 1)]);
                    let scale = factor.scaling[row];
                    prefetch(&factor.scaling[later as usize..][..1]);
                    for (to, (rows, inverses)) in row_mut(&mut to, local).chunks_mut(WIDTH).zip(&given) {
                        prefetch(&rows[later as usize][..to.len()]);
                        let lines =
                            rows[row].as_chunks::<LINE>().0.iter().zip(inverses.as_chunks::<LINE>().0);
                        for (to, (from, inverses)) in to.as_chunks_mut::<LINE>().0.iter_mut().zip(lines) {
                            let rounded: [T::Single; LINE] =
                                from_fn(|j| from[j].cast::<T::Double>().scaled(scale * inverses[j]).cast());
                            *to = widened(rounded);
                        }
                    }
                }
            },
        );
    });
    solve::solve(&factor.analysis, &factor.numeric, block.as_mut_slice(), (used, width), None, scratch)
}

/// As complex numbers. A real one is the low half of a word, which compiles to one instruction for several.
#[inline(always)]
fn widened<S: Scalar>(line: [S; LINE]) -> [Complex32; LINE] {
    if S::IS_COMPLEX || cfg!(target_endian = "big") {
        return from_fn(|j| line[j].cast());
    }
    cast::<[u64; LINE], _>(from_fn(|j| line[j].cast::<f32>().to_bits().into()))
}

/// Adds some `terms` to the `sum` of the panel with this `index`, whose columns were divided by their `sizes`.
fn add_up<T: Scalar>(
    (terms, works): (&[Term<'_>], &[Work<Complex32>]),
    (index, sizes): (usize, &[f64]),
    sum: &mut Panel<T>,
    is_first: bool,
) {
    /// The real and imaginary parts of a line, or what each is multiplied by.
    type Parts<R> = [R; 2 * LINE];
    let lines = sum.ncols().div_ceil(LINE);
    let multipliers = |term: &Term<'_>| -> [[Parts<f64>; 2]; WIDTH / LINE] {
        let weight = |j: usize| sizes.get(j).map_or(Complex64::ZERO, |size| term.weights[index][j] * size);
        let of_part = |line: usize, unit: Complex64| {
            from_fn(|k| (unit * weight(line * LINE + k / 2) * [Complex64::ONE, Complex64::I][k % 2]).re)
        };
        from_fn(|line| [Complex64::ONE, -Complex64::I].map(|unit| of_part(line, unit)))
    };
    let solutions: Vec<_> = (terms.iter().zip(works))
        .map(|(term, Work { block, .. })| {
            let parts: &[Parts<f32>] = cast_slice(block.as_slice());
            let Unpivoted { analysis, scaling, .. } = term.factor;
            (parts, block.ncols() / LINE, &analysis.position[..], &scaling[..], multipliers(term))
        })
        .collect();
    sum.update_rows::<0>(
        #[inline(always)]
        |row, to, _| {
            for (line, to) in to.as_chunks_mut::<LINE>().0.iter_mut().enumerate().take(lines) {
                let (mut sums, offset) = ([[0.0; 2 * LINE]; 2], index * WIDTH / LINE + line);
                for (parts, stride, position, scaling, multipliers) in &solutions {
                    let of_row = |row: usize| &parts[position[row] as usize * stride + offset];
                    prefetch(of_row((row + AHEAD).min(position.len() - 1)));
                    let x: Parts<f64> = from_fn(|k| f64::from(of_row(row)[k]) * scaling[row]);
                    for (sums, multipliers) in sums.iter_mut().zip(&multipliers[line]).take(T::PARTS) {
                        *sums = from_fn(|k| sums[k] + x[k] * multipliers[k]);
                    }
                }
                let [re, im] = sums;
                let more = from_fn(|j| T::from_parts(re[2 * j] + re[2 * j + 1], im[2 * j] + im[2 * j + 1]));
                *to = if is_first { more } else { from_fn(|j| to[j] + more[j]) };
            }
        },
    );
}
