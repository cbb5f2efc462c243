//! `K = Sᴴ Λ S` and `M = Sᴴ D S` for a sparse S, rounded to double precision.
//!
//! The seeds in `recorded` depend on the order of the draws here.

use std::collections::BTreeMap;

use proptest::prelude::RngExt;
use proptest::test_runner::TestRng;
use slrf::{Complex64, SparseMatrix};

use super::draw::Draw;
use super::model::Model;
use crate::solver::truth::Spectrum;

/// Eigenvalues of at most about 1, with clusters and perhaps zeros or negative ones.
pub fn spectrum(rng: &mut TestRng, order: usize) -> Vec<f64> {
    let (power, decades) = ([0.67, 1.0, 2.0, 3.0][rng.random_range(0..4)], rng.random_range(1.0..8.0));
    let shape = rng.random_range(0..6);
    let mut values: Vec<f64> = (1..=order)
        .map(|index| (index as f64 + rng.random_range(-0.4..0.4)) / order as f64)
        .map(|place| match shape {
            0 => 10f64.powf(decades * (place - 1.0)),
            1 => 1.0 + 0.01 * place,
            2 => place * if place < 0.2 { 10f64.powf(-0.5 * decades) } else { 1.0 },
            _ => place.powf(power),
        })
        .collect();
    for _ in 0..rng.random_range(0..4) {
        let (first, spread) =
            (rng.random_range(0..order.div_ceil(3)), [0.0, 0.0, 1e-11, 1e-8, 1e-5][rng.random_range(0..5)]);
        let last = order.min(first + [2, 3, 6, 17, 40][rng.random_range(0..5)]);
        (first..last)
            .for_each(|index| values[index] = values[first] * (1.0 + spread * (index - first) as f64));
    }
    match rng.random_range(0..6) {
        0 | 1 => {
            values.iter_mut().take([1, 3, 6, 6, 20][rng.random_range(0..5)]).for_each(|value| *value = 0.0)
        }
        2 => {
            let shift = 1.003 * values[rng.random_range(0..order.div_ceil(2))];
            values.iter_mut().for_each(|value| *value -= shift);
        }
        _ => {}
    }
    values
}

/// Layers of rotations and shears between near rows, so that S stays sparse and well-conditioned.
fn mixing(
    rng: &mut TestRng,
    order: usize,
    is_complex: bool,
    is_mixed: impl Fn(usize) -> bool,
) -> Vec<BTreeMap<usize, Complex64>> {
    let mut rows: Vec<BTreeMap<usize, Complex64>> =
        (0..order).map(|row| [(row, Complex64::ONE)].into()).collect();
    for _ in 0..rng.random_range(0..5) {
        let (stride, offset) = ([1, 1, 2, 7][rng.random_range(0..4)], rng.random_range(0..2));
        for i in (0..order.saturating_sub(stride))
            .filter(|&i| (i / stride) % 2 == offset && is_mixed(i) && is_mixed(i + stride))
        {
            let (sine, cosine) = rng.random_range(0.0..6.3f64).sin_cos();
            let sine = Complex64::from_polar(sine, if is_complex { rng.random_range(0.0..6.3) } else { 0.0 });
            let shear = rng.random_range(-0.3..0.3);
            let blend = |a: Complex64, b: Complex64| {
                let mut row = BTreeMap::new();
                for (weight, source) in [(a, &rows[i]), (b, &rows[i + stride])] {
                    source
                        .iter()
                        .for_each(|(&column, value)| *row.entry(column).or_default() += weight * value);
                }
                row
            };
            (rows[i], rows[i + stride]) =
                (blend(cosine.into(), sine + shear), blend(-sine.conj(), cosine.into()));
        }
    }
    rows
}

pub fn plant(rng: &mut TestRng, order: usize, is_complex: bool) -> Model {
    let finite = if rng.random_bool(0.3) { rng.random_range(order.div_ceil(8)..=order) } else { order };
    let unit = 10f64.powi([0, 0, -12, 15, 4][rng.random_range(0..5)]);
    let values: Vec<f64> = spectrum(rng, finite).into_iter().map(|value| value * unit).collect();
    let mode_at = rng.permutation(order);
    // Half the time the massless motions are single unknowns, as with lumped masses.
    let is_lumped = rng.random_bool(0.5);
    let mut rows = mixing(rng, order, is_complex, |row| !is_lumped || mode_at[row] < finite);
    for row in (1..order).filter(|&row| is_lumped && mode_at[row] >= finite) {
        rows[row].insert(row - 1, rng.random_range(-0.5..0.5).into());
    }
    let (place, decades, density) = (
        rng.permutation(order),
        [0.0, 0.0, 2.0, 6.0][rng.random_range(0..4)],
        10f64.powi(rng.random_range(-9..9)),
    );
    let scales: Vec<f64> = (0..order).map(|_| 10f64.powf(decades * rng.random_range(-0.5..0.5))).collect();
    let assemble = |weight: &dyn Fn(usize) -> f64| {
        let mut entries = Vec::new();
        for (row, &mode) in rows.iter().zip(&mode_at) {
            for ((&i, a), (&j, b)) in row.iter().flat_map(|a| row.iter().map(move |b| (a, b))) {
                entries.push((
                    place[i],
                    place[j],
                    a.conj() * b * (density * weight(mode) * (scales[i] * scales[j])),
                ));
            }
        }
        SparseMatrix::from_triplets(order, order, entries).unwrap()
    };
    let stiffness = assemble(&|mode| values.get(mode).copied().unwrap_or(unit));
    let mass = assemble(&|mode| f64::from(u8::from(mode < finite)));
    let was_stiff = |mode: usize| order.is_multiple_of(2) && mode % 23 == order % 23;
    let earlier_stiffness = assemble(&|mode| match values.get(mode) {
        Some(&value) if was_stiff(mode) => value + unit * 10f64.powi((order % 5) as i32 - 1),
        value => value.copied().unwrap_or(unit),
    });
    let spectrum = Spectrum::listed(values, 30.0 * unit).with_slack(100.0 * f64::EPSILON * unit, 0.0);
    Model { earlier_stiffness: Some(earlier_stiffness), ..Model::new(&stiffness, &mass, spectrum) }
}
