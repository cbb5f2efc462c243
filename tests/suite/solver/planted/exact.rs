//! `K = Sᴴ Λ S` and `M = Sᴴ D S` with so few bits in S, Λ and D that no entry is rounded.

use proptest::prelude::RngExt;
use proptest::test_runner::TestRng;
use slrf::{Complex64, SparseMatrix};

use super::case::ScalarKind;
use super::draw::Draw;
use super::model::{Focus, Matrix, Model};
use super::rounded::spectrum;
use crate::solver::truth::{DoubleDouble, Spectrum};

pub type Row = Vec<(usize, Complex64)>;
/// An entry of Λ and one of D, which is zero or a power of two.
pub type Mode = (f64, f64);

/// Bounds `|x|ᵀ|K||x|` over the largest entry of Λ, for three layers of mixing.
const AMPLIFICATION: f64 = 300.0;

fn entry(row: &mut Row, column: usize) -> &mut Complex64 {
    let place = row.iter().position(|entry| entry.0 == column).unwrap_or_else(|| {
        row.push((column, Complex64::ZERO));
        row.len() - 1
    });
    &mut row[place].1
}

/// `Sᴴ diag(weights) S`, unless the scalar would round an entry. Products of entries of S are exact.
pub fn weighted(rows: &[Row], weights: impl Iterator<Item = f64>, scalar: ScalarKind) -> Option<Matrix> {
    let mut sums = vec![Row::new(); rows.len()];
    for (row, weight) in rows.iter().zip(weights).filter(|&(_, weight)| weight != 0.0) {
        for (&(i, a), &(j, b)) in row.iter().flat_map(|a| row.iter().map(move |b| (a, b))) {
            let (sum, term) = (entry(&mut sums[i], j), a.conj() * b);
            for (part, term) in [(&mut sum.re, term.re), (&mut sum.im, term.im)] {
                let product = DoubleDouble::product(term, weight);
                let total = DoubleDouble::sum(*part, product.high);
                if product.low != 0.0 || total.low != 0.0 || scalar.rounded(total.high) != total.high {
                    return None;
                }
                *part = total.high;
            }
        }
    }
    let entries = sums.iter().enumerate().flat_map(|(i, row)| row.iter().map(move |&(j, sum)| (i, j, sum)));
    SparseMatrix::from_triplets(rows.len(), rows.len(), entries).ok()
}

/// The pencil for these rows of a regular S, if it is exact.
pub fn congruent(rows: &[Row], modes: &[Mode], scalar: ScalarKind) -> Option<Model> {
    let stiffness = weighted(rows, modes.iter().map(|mode| mode.0), scalar)?;
    let mass = weighted(rows, modes.iter().map(|mode| mode.1), scalar)?;
    let values = modes.iter().filter(|mode| mode.1 > 0.0).map(|(k, m)| k / m).collect();
    let largest = modes.iter().map(|mode| mode.0.abs()).fold(0.0, f64::max);
    Some(Model::new(&stiffness, &mass, Spectrum::listed(values, AMPLIFICATION * largest)))
}

fn mixed(rng: &mut TestRng, modes: &[Mode], apart: usize, scalar: ScalarKind) -> Model {
    exactly_mixed(rng, modes.len(), apart, scalar, |_, rows| congruent(rows, modes, scalar))
}

/// Layers of shears and scaled rotations between near rows. Where `build` would round an entry, it
/// tries again with fewer, and the last `apart` rows are left alone.
pub fn exactly_mixed(
    rng: &mut TestRng,
    order: usize,
    apart: usize,
    scalar: ScalarKind,
    build: impl Fn(&mut TestRng, &[Row]) -> Option<Model>,
) -> Model {
    let attempt = |rng: &mut TestRng, layers: usize| {
        let mut rows: Vec<Row> = (0..order).map(|row| vec![(row, Complex64::ONE)]).collect();
        for layer in 0..layers {
            let stride = rng.pick(&[1, 1, 2, 7]);
            for i in (0..(order - apart).saturating_sub(stride)).filter(|i| (i / stride) % 2 == layer % 2) {
                let turn = if scalar.is_complex() { rng.pick(&[0.0, 0.5, -0.5]) } else { 0.0 };
                let forth = Complex64::new(rng.pick(&[1.0, -1.0, 0.5, -0.5]), turn);
                let back = -forth.conj() * rng.pick(&[0.0, 1.0, 1.0]);
                let (first, second) = (rows[i].clone(), rows[i + stride].clone());
                second.iter().for_each(|&(j, value)| *entry(&mut rows[i], j) += forth * value);
                first.iter().for_each(|&(j, value)| *entry(&mut rows[i + stride], j) += back * value);
            }
        }
        build(rng, &rows)
    };
    let most = rng.pick(&[1, 2, 2, 3, 3]);
    (0..=most).rev().find_map(|layers| attempt(rng, layers)).expect("a diagonal pencil is exact")
}

pub fn shuffled(rng: &mut TestRng, modes: &[Mode]) -> Vec<Mode> {
    rng.permutation(modes.len()).into_iter().map(|index| modes[index]).collect()
}

/// Values of about 1 at most, moved away from zero to a grid that leaves bits for the mixing.
pub fn on_grid(values: Vec<f64>, scalar: ScalarKind) -> Vec<Mode> {
    let steps = 2f64.powi(if scalar.is_single() { 13 } else { 40 });
    values.into_iter().map(|value| (((value.abs() * steps).ceil() / steps).copysign(value), 1.0)).collect()
}

/// Ascending whole numbers from 1, some of them repeated.
pub fn ladder(rng: &mut TestRng, count: usize) -> Vec<Mode> {
    let mut value = 1.0;
    let rung = |_| {
        value += rng.pick(&[0.0, 1.0, 1.0, 1.0, 2.0]);
        (value, 1.0)
    };
    std::iter::once((1.0, 1.0)).chain((1..count).map(rung)).collect()
}

/// Clusters, null spaces, indefinite K and singular M.
pub fn plain(rng: &mut TestRng, order: usize, scalar: ScalarKind) -> Model {
    let rank = if rng.random_bool(0.3) { rng.random_range(order.div_ceil(8)..=order) } else { order };
    let mut modes = on_grid(spectrum(rng, rank), scalar);
    modes.resize(order, (1.0, 0.0));
    let modes = shuffled(rng, &modes);
    mixed(rng, &modes, 0, scalar)
}

/// Eigenvalues spread evenly over up to 16 decades.
pub fn graded(rng: &mut TestRng, order: usize, scalar: ScalarKind) -> Model {
    let octaves = rng.pick(&[20.0, 33.0, 43.0, 53.0]);
    let mode = |index: usize| {
        let exponent = octaves * (index as f64 / order as f64 - 0.5);
        ((32.0 * exponent.rem_euclid(1.0).exp2()).round() * 2f64.powi(exponent.floor() as i32), 1.0)
    };
    mixed(rng, &(0..order).map(mode).collect::<Vec<_>>(), 0, scalar)
}

/// Soft modes among which `odd` modes are mixed.
fn with_outliers(rng: &mut TestRng, order: usize, scalar: ScalarKind, odd: Mode) -> Model {
    let soft = order - order / rng.pick(&[2, 5, 40]);
    let mut modes = ladder(rng, soft);
    modes.extend((soft..order).map(|_| (odd.0 * rng.pick(&[1.0, 1.25, 1.5]), odd.1)));
    let modes = shuffled(rng, &modes);
    Model { reach: soft, ..mixed(rng, &modes, 0, scalar) }
}

/// The soft modes come from cancellation among entries up to 1e14 times as large.
pub fn stiff(rng: &mut TestRng, order: usize, scalar: ScalarKind) -> Model {
    let exponent = rng.random_range(if scalar.is_single() { 10..17 } else { 20..47 });
    with_outliers(rng, order, scalar, (2f64.powi(exponent), 1.0))
}

/// M has a condition of up to 1e13 that no scaling removes.
pub fn light(rng: &mut TestRng, order: usize, scalar: ScalarKind) -> Model {
    let exponent = rng.random_range(if scalar.is_single() { 8..15 } else { 14..40 });
    with_outliers(rng, order, scalar, (256.0, 0.5f64.powi(exponent)))
}

/// A few finite modes, the last of them up to 1e16 times stiffer than the rest.
pub fn stiff_last(rng: &mut TestRng, order: usize, scalar: ScalarKind) -> Model {
    let soft = rng.random_range(1..25).min(order - 1);
    let mut modes = ladder(rng, soft);
    let (top, ratio) = (modes[soft - 1].0, 2f64.powi(rng.pick(&[24, 33, 43, 53])));
    modes.resize(order - 1, (top, 0.0));
    let mut modes = shuffled(rng, &modes);
    modes.push(rng.pick(&[(top * ratio, 1.0), (top, ratio.recip())]));
    Model { focus: Focus::LastMode, ..mixed(rng, &modes, 1, scalar) }
}

/// One eigenvalue has 50 to 150 copies.
pub fn cluster(rng: &mut TestRng, order: usize, scalar: ScalarKind) -> Model {
    let copies = rng.random_range(50..=150);
    // With six times the order the request stays below a fifth of the spectrum.
    let order = order.max(copies * rng.pick(&[2, 6]));
    let mut modes = ladder(rng, order - copies + 1);
    let repeated = modes[rng.pick(&[0, 0, 3, 12, 40])];
    modes.resize(order, repeated);
    let shift = rng.pick(&[0.0, repeated.0]);
    modes.iter_mut().for_each(|mode| mode.0 -= shift);
    let modes = shuffled(rng, &modes);
    Model { focus: Focus::End(repeated.0 - shift), ..mixed(rng, &modes, 0, scalar) }
}
