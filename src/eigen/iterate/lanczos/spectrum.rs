//! The Ritz pairs of a Lanczos basis, and how far they are from what a slice needs.

use ndarray::{Array2, Axis, concatenate};

use super::recurrence::Recurrence;
use crate::dense::{WIDTH, product};
use crate::eigen::api::Progress;
use crate::eigen::iterate::Goal;
use crate::eigen::iterate::active::SETTLED;
use crate::eigen::problem::{Context, Interval};
use crate::eigen::shift::Placement;
use crate::eigen::subspace::Locked;
use crate::kernels::hermitian_eigen;
use crate::{Result, Scalar};

/// The recurrence knows a residual only in the norm of M⁻¹, so it aims at this share of the tolerance.
/// Tuned: race.
const SHARE_OF_TOLERANCE: f64 = 0.5;
/// It aims no lower than this many roundings of the spectral scale. Tuned: race.
const LEAST_RESIDUAL: f64 = 3.0;
/// A correction has to know the modes whose error it would magnify by more than this. Tuned: race.
const TOLERATED_MAGNIFICATION: f64 = 4.0;

#[derive(Clone, Copy)]
struct Pair {
    value: f64,
    residual: f64,
    /// The eigenvalue of the operator.
    weight: f64,
    /// Its place among those.
    column: usize,
}

pub struct Spectrum<T> {
    /// Ascending.
    pairs: Vec<Pair>,
    vectors: Array2<T>,
    /// Of each vector to the current block.
    couplings: Array2<T>,
    /// What is left of the window, cut short by what is known.
    wanted: Interval,
}

impl<T: Scalar> Spectrum<T> {
    /// Everything below `floor` is `locked` already.
    pub fn new(
        cx: &Context<'_, '_, T>,
        recurrence: &Recurrence<T>,
        pole: Placement,
        (locked, goal, floor): (&Locked<T>, &Goal, f64),
    ) -> Result<Self> {
        let (projected, coupling) = recurrence.projected();
        let (weights, vectors) = hermitian_eigen(projected)?;
        let couplings = product(coupling, vectors.view());
        let pair = |(column, weight): (usize, f64)| {
            let coupling =
                couplings.column(column).fold(0.0, |sum, entry| sum + entry.modulus_squared()).sqrt();
            let distance = pole.radius / weight;
            Pair {
                value: pole.shift + distance,
                residual: (distance * coupling / weight).abs(),
                weight,
                column,
            }
        };
        let mut pairs: Vec<Pair> =
            weights.into_iter().enumerate().map(pair).filter(|pair| pair.residual.is_finite()).collect();
        pairs.sort_by(|a, b| a.value.total_cmp(&b.value));
        let values: Vec<f64> = pairs.iter().map(|pair| pair.value).filter(|&value| value >= floor).collect();
        let behind = locked.values().filter(|&value| value < floor);
        let wanted = goal.window.wanted(behind, &values, |end| cx.target().margin(end));
        Ok(Self { pairs, vectors, couplings, wanted: Interval { lower: wanted.lower.max(floor), ..wanted } })
    }

    pub fn wanted(&self) -> Interval {
        self.wanted
    }

    fn wanted_pairs(&self) -> impl Iterator<Item = &Pair> + Clone {
        self.pairs.iter().filter(|pair| self.wanted.contains(pair.value))
    }

    pub fn count_wanted(&self) -> usize {
        self.wanted_pairs().count()
    }

    /// The Ritz vectors to go on with, and their weights: the wanted ones, then those that would come back
    /// first if they were dropped.
    pub fn strongest(&self, count: usize) -> (Array2<T>, Vec<f64>) {
        let mut pairs = self.pairs.clone();
        let is_wanted = |pair: &Pair| self.wanted.contains(pair.value);
        pairs.sort_by(|a, b| is_wanted(b).cmp(&is_wanted(a)).then(b.weight.abs().total_cmp(&a.weight.abs())));
        let (columns, weights): (Vec<usize>, _) =
            pairs.iter().take(count).map(|pair| (pair.column, pair.weight)).unzip();
        (self.vectors.select(Axis(1), &columns), weights)
    }

    /// Whether there are eigenvalues below the wanted ones.
    pub fn is_interior(&self) -> bool {
        self.pairs.first().is_some_and(|pair| pair.value < self.wanted.lower)
    }

    pub fn len(&self) -> usize {
        self.pairs.len()
    }

    /// The largest factor by which a residual has yet to shrink. Unless the wanted pairs are all that are
    /// `missing`, the next one on each side has to settle.
    pub fn shortfall(&self, cx: &Context<'_, '_, T>, missing: Option<usize>) -> f64 {
        let unsettled =
            |pair: &Pair| excess(cx, pair).min(pair.residual / (SETTLED * self.wanted.distance(pair.value)));
        let below = self.pairs.iter().rfind(|pair| pair.value < self.wanted.lower).map_or(0.0, unsettled);
        let above =
            self.pairs.iter().find(|pair| pair.value > self.wanted.upper).map_or(f64::INFINITY, unsettled);
        let are_all = missing.is_some_and(|missing| self.count_wanted() >= missing);
        self.wanted_pairs()
            .map(|pair| excess(cx, pair))
            .fold(if are_all { 0.0 } else { below.max(above) }, f64::max)
    }

    /// What it adds to the `earlier` progress.
    pub fn progress(&self, cx: &Context<'_, '_, T>, earlier: Progress) -> Progress {
        let relative =
            |pair: &Pair| pair.residual / pair.value.abs().max(T::EPSILON.sqrt() * cx.working_scale());
        let converged = |pair: &&Pair| excess(cx, pair) <= 1.0 && cx.target().edges().contains(pair.value);
        Progress {
            converged: earlier.converged + self.wanted_pairs().filter(converged).count(),
            residual: self.wanted_pairs().map(relative).reduce(f64::max).unwrap_or(earlier.residual),
            ..earlier
        }
    }

    /// The wanted pairs, then the guards by their distance, with their values and the number of the wanted.
    ///
    /// Each vector has been through the operator once more, which the recurrence does for nothing.
    pub fn chosen(&self, is_open_below: bool) -> (Array2<T>, Vec<f64>, usize) {
        let mut chosen: Vec<Pair> = self.wanted_pairs().copied().collect();
        let (wanted, least) =
            (chosen.len(), chosen.iter().map(|pair| pair.weight.abs()).fold(f64::INFINITY, f64::min));
        let is_guard = |pair: &&Pair| {
            pair.value > self.wanted.upper || (is_open_below && pair.value < self.wanted.lower)
        };
        chosen.extend(self.pairs.iter().filter(is_guard));
        chosen[wanted..]
            .sort_by(|a, b| self.wanted.distance(a.value).total_cmp(&self.wanted.distance(b.value)));
        let magnified = chosen[wanted..]
            .iter()
            .filter(|pair| pair.weight.abs() > TOLERATED_MAGNIFICATION * least)
            .count();
        chosen.truncate(wanted + magnified.max(WIDTH));
        let columns: Vec<usize> = chosen.iter().map(|pair| pair.column).collect();
        let mut next = self.couplings.select(Axis(1), &columns);
        next.indexed_iter_mut().for_each(|((_, j), entry)| *entry = entry.scaled(chosen[j].weight.recip()));
        let combination = concatenate![Axis(0), self.vectors.select(Axis(1), &columns), next];
        (combination, chosen.iter().map(|pair| pair.value).collect(), wanted)
    }
}

/// The residual over the one aimed at.
fn excess<T: Scalar>(cx: &Context<'_, '_, T>, pair: &Pair) -> f64 {
    let target = cx.target();
    let allowed = SHARE_OF_TOLERANCE * target.tolerance_at(pair.value) * pair.value.abs();
    pair.residual / allowed.max(LEAST_RESIDUAL * T::EPSILON * target.spectral_scale)
}
