//! One explicit pencil for each kind on which a solver is apt to prove a wrong answer, or never to end.

mod digits;
mod endings;
mod membership;
mod single_precision;

use std::ops::Range;

use slrf::{SparseMatrix, Verify};

use super::planted::{Case, Model, Request};
use super::truth::Spectrum;

/// With the default options, with a proof, and as a count if it has an interval.
#[track_caller]
fn expect_modes(case: Case, modes: Range<usize>) {
    assert_eq!(case.wanted(), Some(modes), "{case}");
    for verify in [Verify::Auto, Verify::Always] {
        Case { verify, ..case.clone() }.expect_right();
    }
    if let Request::Interval(lower, upper) = case.request {
        Case { request: Request::Count(lower, upper), ..case }.expect_right();
    }
}

/// The interval that holds these modes and reaches a third into the gaps beside them. For no modes
/// it is the middle third of a gap.
fn around(model: &Model, modes: Range<usize>) -> Case {
    let value = |index| model.spectrum.value_within(index, 1e-9);
    let within_gap = |cut: usize, share: f64| value(cut - 1) + share * (value(cut) - value(cut - 1));
    let share = if modes.is_empty() { 1.0 / 3.0 } else { 2.0 / 3.0 };
    let lower = if modes.start == 0 { 0.0 } else { within_gap(modes.start, share) };
    Case::new(model.clone(), Request::Interval(lower, within_gap(modes.end, 1.0 - share)))
}

#[track_caller]
fn expect_bands(model: &Model, bands: &[Range<usize>]) {
    bands.iter().for_each(|modes| expect_modes(around(model, modes.clone()), modes.clone()));
}

fn diagonal(values: &[f64]) -> Model {
    let spectrum = Spectrum::listed(values.to_vec(), values[values.len() - 1]);
    Model::new(&SparseMatrix::from_diagonal(values).unwrap(), &SparseMatrix::identity(values.len()), spectrum)
}

fn second_difference(order: usize) -> Vec<(usize, usize, f64)> {
    let couplings = (1..order).flat_map(|i| [(i, i - 1, -1.0), (i - 1, i, -1.0)]);
    (0..order).map(|i| (i, i, 2.0)).chain(couplings).collect()
}

/// Unit masses and unit springs between two walls.
fn chain(order: usize) -> Model {
    let angle = |mode: usize| std::f64::consts::FRAC_PI_2 * mode as f64 / (order + 1) as f64;
    let values = (1..=order).map(|mode| 4.0 * angle(mode).sin().powi(2)).collect();
    let stiffness = SparseMatrix::from_triplets(order, order, second_difference(order)).unwrap();
    let spectrum = Spectrum::listed(values, 4.0).with_slack(0.0, 8.0 * f64::EPSILON);
    Model::new(&stiffness, &SparseMatrix::identity(order), spectrum)
}

/// Five beads on 299 joints of a chain, the middle one held by a spring of this stiffness.
fn beads_with_a_stiff_one(spring: f64) -> Model {
    let mut entries = second_difference(299);
    entries[149].2 = spring;
    let stiffness = SparseMatrix::from_triplets(299, 299, entries).unwrap();
    let beads = [30, 90, 149, 200, 275].map(|joint| (joint, joint, 1.0));
    let mass = SparseMatrix::from_triplets(299, 299, beads).unwrap();
    Model::new(&stiffness, &mass, Spectrum::counted(&stiffness, &mass, 0))
}
