//! The Ritz pairs that one iteration works on: which have converged, and which hold things up.

use std::ops::ControlFlow::{self, Break, Continue};

use super::verification::judge_by_corrections;
use super::{Ritz, Run, Stop};
use crate::dense::WIDTH;
use crate::eigen::api::Progress;
use crate::eigen::problem::{Arithmetic, Interval, NOISE_ROUNDINGS, SHARE_OF_DISTANCE};
use crate::eigen::subspace::{PairEstimate, RitzBlock};
use crate::{Result, Scalar};

/// An error bound within this factor of the locked pairs' may be their doing. Tuned: race.
const LOCKING_ERROR_REACH: f64 = 10.0;
/// Iterations between two measurements of the overlap with the locked vectors, which grows slowly. Tuned: race.
const ORTHOGONALITY_PERIOD: usize = 4;
/// The basis is refreshed if that overlap, or the error of its projection, is above eps to this power.
/// Tuned: planted.
const DRIFT_POWER: f64 = 0.72;

/// The leading pairs of a Rayleigh-Ritz step, with their residuals.
pub struct ActiveSet<T> {
    ritz: Ritz,
    blocks: Vec<RitzBlock<T>>,
}

/// The Ritz pairs that are still in the basis after the locking.
pub struct Remainder {
    /// Their places, by rank.
    pub ranking: Vec<usize>,
    /// So many of the first were active.
    pub active: usize,
    /// So many are wanted.
    pub open: usize,
    pub wanted: Interval,
    /// The projection no longer agrees with the vectors, or those overlap the locked ones.
    pub has_drifted: bool,
}

type Conclusion<T> = ControlFlow<Stop, (Vec<RitzBlock<T>>, Remainder)>;

impl<T: Scalar> ActiveSet<T> {
    /// Forms and judges a block of pairs. `None` if they show that plain arithmetic will not do.
    pub fn measure(run: &mut Run<T>, ritz: Ritz) -> Result<Option<Self>> {
        let Run { cx, solves, space, goal } = run;
        let form = |indices| space.basis.ritz_vectors(cx, indices).and_then(|x| RitzBlock::new(cx, x));
        let first = &ritz.ranking[..ritz.ranking.len().min(space.block)];
        let mut blocks = first.chunks(WIDTH).map(form).collect::<Result<Vec<_>>>()?;
        let pairs: Vec<PairEstimate> = blocks.iter().flat_map(|block| block.estimates.clone()).collect();
        if observe(&mut cx.state.arithmetic, &pairs, ritz.count_wanted()) {
            return Ok(None);
        }
        // A pair cannot get more accurate than the locked pairs that it is kept orthogonal to.
        let squares = space.locked.estimates().iter().map(|pair| pair.bound.powi(2));
        let reach = LOCKING_ERROR_REACH * squares.sum::<f64>().sqrt();
        let (at_rest, deflated) = (space.stagnation.at_rest(&pairs), space.deflated(goal));
        for (block, at_rest) in blocks.iter_mut().zip(at_rest.chunks(WIDTH)) {
            let is_held = block.columns(|pair| pair.bound <= reach).into_iter().any(|j| at_rest[j]);
            if is_held || space.stagnation.stalls() > 0 {
                block.project_residuals(cx, &deflated)?;
            }
            if cx.compensates() && goal.plan.is_exact {
                judge_by_corrections(cx, solves, &deflated, block)?;
            }
        }
        Ok(Some(Self { ritz, blocks }))
    }

    /// Each with its place among the Ritz values.
    fn pairs(&self) -> impl Iterator<Item = (usize, &PairEstimate)> + Clone {
        self.ritz.ranking.iter().copied().zip(self.blocks.iter().flat_map(|block| &block.estimates))
    }

    /// How far a pair is from what is asked of it: a wanted one has to converge, another to be seen to lie outside.
    fn shortfall(&self, index: usize, pair: &PairEstimate) -> f64 {
        let outside = || pair.bound / (SHARE_OF_DISTANCE * self.ritz.wanted.distance(pair.value));
        if self.ritz.is_wanted(index) { pair.excess } else { outside() }
    }

    /// Each with the pair's value.
    pub fn shortfalls(&self) -> impl Iterator<Item = (f64, f64)> {
        self.pairs().map(|(index, pair)| (pair.value, self.shortfall(index, pair)))
    }

    fn converged(&self) -> usize {
        self.pairs().filter(|(index, pair)| pair.is_lockable() && self.ritz.is_wanted(*index)).count()
    }

    /// Whether the converged pairs are all that are wanted, or all that the count shows.
    pub fn are_last(&self, run: &Run<T>) -> bool {
        self.converged() >= self.ritz.count_wanted().min(run.missing().unwrap_or(usize::MAX))
    }

    /// Ends an iteration: locks the converged pairs if it `locks`, tells the observer, and sees whether to go on.
    pub fn conclude(self, run: &mut Run<T>, locks: bool) -> Result<Conclusion<T>> {
        let (mut has_drifted, progress) = (self.has_drifted(run)?, self.progress(run));
        let (Self { ritz, blocks }, mut gone) = (&self, Vec::new());
        for (block, indices) in blocks.iter().zip(ritz.ranking.chunks(WIDTH)).filter(|_| locks) {
            // Below the cut-off the basis is not deflated, and all has been found.
            let is_old = |pair: &PairEstimate| pair.value < run.goal.window.deflation_cutoff;
            let [old, new] = [true, false].map(|own| block.columns(|x| x.is_lockable() && is_old(x) == own));
            let admitted = run.space.locked.admit(run.cx, block.pairs(), new.clone())?;
            has_drifted |= admitted.len() < new.len();
            run.space.protected = run.space.protected.saturating_sub(admitted.len());
            gone.extend(old.into_iter().chain(admitted).map(|j| indices[j]));
        }
        let staying: Vec<usize> = (0..ritz.values.len()).filter(|index| !gone.contains(index)).collect();
        run.space.basis.projection.retain(&staying);
        let ranking = ritz.ranking.iter().filter_map(|index| staying.binary_search(index).ok()).collect();
        let open = staying.iter().filter(|&&index| ritz.is_wanted(index)).count();
        let (active, wanted) = (self.pairs().count() - gone.len(), ritz.wanted);
        let leading = self.leading_pair(run, open, !gone.is_empty()).filter(|_| run.missing() != Some(0));
        // The next iteration takes two panels for each of the block's, and two for products.
        let panels = leading.map(|_| 2 + 2 * run.space.block.div_ceil(WIDTH));
        let is_interrupted = run.cx.report(progress, panels)?;
        let found = Interval { upper: wanted.upper, ..run.goal.range }.count(run.space.locked.values());
        Ok(match leading {
            _ if is_interrupted => Break(Stop::Unfinished),
            None => Break(Stop::Converged(wanted)),
            Some(stuck) if run.space.stagnation.has_stalled(found, &stuck) => {
                Break(Stop::Stalled(stuck, blocks.iter().flat_map(RitzBlock::values).collect()))
            }
            _ => Continue((self.blocks, Remainder { ranking, active, open, wanted, has_drifted })),
        })
    }

    fn progress(&self, Run { cx, space, goal, .. }: &Run<T>) -> Progress {
        let locked = goal.progress(&cx.target, &cx.state, space.locked.estimates());
        let shown = self.pairs().take(Some(self.ritz.count_wanted()).filter(|&all| all > 0).unwrap_or(WIDTH));
        let residual = shown.map(|own| own.1.relative_residual(cx.state.working_scale)).fold(0.0, f64::max);
        let (converged, subspace) = (locked.converged + self.converged(), self.ritz.values.len());
        Progress { converged, subspace, residual, ..locked }
    }

    /// The pair that holds things up and is nearest to done: one of the `open` wanted ones, or else a neighbour that
    /// could still move into the window. `None` when the window is finished.
    fn leading_pair(&self, run: &Run<T>, open: usize, has_locked: bool) -> Option<PairEstimate> {
        let (wanted, window) = (self.ritz.wanted, &run.goal.window);
        let neighbours = window.neighbours(wanted, &self.ritz.values);
        let is_outside = |index: usize, pair: &PairEstimate| {
            // A locked value between the pair and the window shows where the pair's side of the spectrum begins.
            let gap = wanted.distance(pair.value);
            let is_between = |own: f64| (own - pair.value).abs().max(wanted.distance(own)) <= gap;
            let is_screened = run.space.locked.values().any(|own| !wanted.contains(own) && is_between(own));
            pair.value.is_infinite() || self.shortfall(index, pair) < 1.0 || is_screened
        };
        let holds_up = |&(index, pair): &(usize, &PairEstimate)| match open {
            0 => neighbours.contains(&Some(index)) && !is_outside(index, pair),
            _ => self.ritz.is_wanted(index),
        };
        let candidates = self.pairs().filter(|(_, pair)| !pair.is_lockable()).filter(holds_up);
        let leading = candidates.min_by(|a, b| a.1.excess.total_cmp(&b.1.excess));
        // The whole block may have converged at once, with more pairs waiting behind it.
        let is_unseen = |&index: &usize| self.pairs().all(|pair| pair.0 != index);
        let is_waiting = open > 0 || (has_locked && neighbours.iter().flatten().any(is_unseen));
        leading.or(self.pairs().next().filter(|_| is_waiting)).map(|(_, pair)| *pair)
    }

    /// Whether the vectors overlap the locked ones, or differ in norm or Rayleigh quotient from what the projection
    /// says, by more than rounding explains.
    fn has_drifted(&self, Run { cx, space, goal, .. }: &Run<T>) -> Result<bool> {
        let (harmful, deflated) = (cx.target.epsilon.powf(DRIFT_POWER), space.deflated(goal));
        let is_due = (cx.state.statistics.outer_iterations + 1).is_multiple_of(ORTHOGONALITY_PERIOD);
        let is_due = (is_due || cx.state.has_stalled || cx.compensates()) && !deflated.is_empty();
        let last = self.blocks.last().filter(|_| is_due);
        let overlaps = last.map(|block| cx.inner(&deflated, &[block.mx.view()])).transpose()?;
        let projection = &space.basis.projection;
        let differs = |(index, pair): (usize, &PairEstimate)| {
            let height = self.ritz.values[index] - projection.definite_shift();
            // Compensated products leave only the rounding of the vectors, which enters by its root.
            let stiffness = (pair.sensitivity / height).powf(if cx.compensates() { 0.5 } else { 1.0 });
            let rounding = cx.target.epsilon * (height / projection.nearest_distance() + stiffness);
            let error = (pair.norm - 1.0).abs().max((pair.value - self.ritz.values[index]).abs() / height);
            error > harmful + NOISE_ROUNDINGS * rounding
        };
        Ok(overlaps.iter().flatten().any(|own| own.modulus() > harmful) || self.pairs().any(differs))
    }
}

/// Tells the `arithmetic` how sensitive the first of the `pairs` are, which are `wanted`, and how large those that are
/// not zero may be. Returns whether that has started compensated mode.
pub fn observe(arithmetic: &mut Arithmetic, pairs: &[PairEstimate], wanted: usize) -> bool {
    let is_finite = |pair: &&PairEstimate| pair.value.is_finite();
    let sensitivity = pairs.iter().take(wanted).filter(is_finite).map(|pair| pair.sensitivity);
    let nonzero = pairs.iter().filter(is_finite).filter(|pair| !pair.is_zero);
    let size = nonzero.map(|pair| pair.value.abs() + pair.bound).reduce(f64::max);
    arithmetic.observe(sensitivity.fold(0.0, f64::max), size.unwrap_or(f64::INFINITY))
}
