//! The Ritz pairs that one iteration works on: which have converged, and which hold things up.

use super::{Goal, Ritz};
use crate::dense::WIDTH;
use crate::eigen::api::Progress;
use crate::eigen::problem::{Context, Interval};
use crate::eigen::subspace::{Basis, Locked, PairEstimate, RitzBlock};
use crate::{Result, Scalar};

/// A pair beyond the end has settled when its error bound is this share of its distance. Tuned: planted.
pub const SETTLED: f64 = 0.01;
/// Nothing is locked while the loss of orthogonality is above eps to this power. Tuned: planted.
const LOCKING_LOSS_POWER: f64 = 0.4;
/// Above eps to this power, the projection is measured again. Tuned: planted.
const REFRESH_LOSS_POWER: f64 = 0.75;
/// The drift that matters, as a share of the tolerance and at most in units of eps. Tuned: planted.
const HARMFUL_DRIFT: (f64, f64) = (1e-3, 1e5);
/// The drift that rounding explains, in units of eps. Tuned: planted.
const ROUNDING_DRIFT: f64 = 100.0;

/// The leading pairs of a Rayleigh-Ritz step, with their residuals.
pub struct ActiveSet<T> {
    ritz: Ritz,
    blocks: Vec<RitzBlock<T>>,
    definite_shift: f64,
    nearest_distance: f64,
    loss_of_orthogonality: f64,
    may_lock: bool,
}

/// One of them.
#[derive(Clone, Copy)]
pub struct ActivePair {
    /// Its place among the Ritz values.
    pub index: usize,
    pub estimate: PairEstimate,
    pub is_wanted: bool,
    /// It is ready to be locked.
    pub is_done: bool,
}

/// The Ritz pairs that are still in the basis after the locking.
pub struct Unconverged {
    /// Their places, by rank.
    pub ranking: Vec<usize>,
    /// So many of the first were active.
    pub active: usize,
    /// So many are wanted.
    pub open: usize,
    pub wanted: Interval,
    /// The projection no longer agrees with the vectors.
    pub has_drifted: bool,
}

impl Unconverged {
    /// The wanted interval, if it holds a Ritz value for each eigenvalue that is `missing`.
    pub fn all_wanted(&self, missing: Option<usize>) -> Option<Interval> {
        (missing == Some(self.open)).then_some(self.wanted)
    }
}

impl<T: Scalar> ActiveSet<T> {
    pub fn new(ritz: Ritz, blocks: Vec<RitzBlock<T>>, basis: &Basis<T>, loss_of_orthogonality: f64) -> Self {
        let (definite_shift, nearest_distance) = (basis.definite_shift(), basis.nearest_distance());
        let may_lock = loss_of_orthogonality < T::EPSILON.powf(LOCKING_LOSS_POWER);
        Self { ritz, blocks, definite_shift, nearest_distance, loss_of_orthogonality, may_lock }
    }

    pub fn wanted(&self) -> Interval {
        self.ritz.wanted
    }

    pub fn blocks_mut(&mut self) -> &mut [RitzBlock<T>] {
        &mut self.blocks
    }

    pub fn pairs(&self) -> impl Iterator<Item = ActivePair> + Clone + '_ {
        let estimates = self.blocks.iter().flat_map(RitzBlock::estimates);
        estimates.zip(&self.ritz.ranking).map(|(&estimate, &index)| ActivePair {
            index,
            estimate,
            is_wanted: self.ritz.is_wanted(index),
            is_done: self.may_lock && estimate.is_lockable(),
        })
    }

    /// The largest sensitivity among the wanted pairs, and the most that an eigenvalue which is not zero may be.
    pub fn conditioning(&self) -> (f64, f64) {
        let estimates = || self.pairs().filter(|pair| pair.estimate.value.is_finite());
        let sensitivity = estimates()
            .filter(|pair| pair.is_wanted)
            .map(|pair| pair.estimate.sensitivity)
            .fold(0.0, f64::max);
        let sizes = estimates()
            .filter(|pair| !pair.estimate.is_zero)
            .map(|pair| pair.estimate.value.abs() + pair.estimate.bound);
        (sensitivity, sizes.reduce(f64::max).unwrap_or(f64::INFINITY))
    }

    /// The wanted pairs that are ready to be locked.
    pub fn done(&self) -> usize {
        self.pairs().filter(|pair| pair.is_done && pair.is_wanted).count()
    }

    /// The wanted Ritz pairs, active or not, that have yet to converge.
    pub fn open(&self) -> usize {
        self.ritz.count_wanted() - self.done()
    }

    /// How far a pair is from what is asked of it: a wanted one has to converge, another to settle.
    pub fn shortfall(&self, pair: &ActivePair) -> f64 {
        let PairEstimate { value, excess, bound, .. } = pair.estimate;
        if pair.is_wanted { excess } else { bound / (SETTLED * self.ritz.wanted.distance(value)) }
    }

    /// To be called before the locking.
    pub fn progress(&self, cx: &Context<'_, '_, T>, locked: &Locked<T>, goal: &Goal) -> Progress {
        let (target, none_wanted) = (cx.target(), !self.pairs().any(|pair| pair.is_wanted));
        let lower = target.interval.lower - target.margin(target.interval.lower);
        let shown = self.pairs().filter(|pair| pair.is_wanted || none_wanted);
        Progress {
            iteration: cx.statistics().outer_iterations,
            converged: locked.count_between(lower, goal.range.upper) + self.done(),
            expected: target.lowest.or(goal.expected),
            subspace: self.ritz.values.len(),
            residual: shown
                .map(|pair| pair.estimate.relative_residual(cx.working_scale()))
                .fold(0.0, f64::max),
        }
    }

    /// Locks the pairs that are done, and returns their places among the Ritz values.
    pub fn lock(
        &self,
        cx: &mut Context<'_, '_, T>,
        locked: &mut Locked<T>,
        goal: &Goal,
    ) -> Result<Vec<usize>> {
        let pairs: Vec<ActivePair> = self.pairs().collect();
        for (block, pairs) in self.blocks.iter().zip(pairs.chunks(WIDTH)) {
            // Below the cut-off it may be a copy of a locked pair.
            let is_new =
                |&j: &usize| pairs[j].is_done && pairs[j].estimate.value >= goal.window.deflation_cutoff;
            locked.lock(cx, block, &(0..pairs.len()).filter(is_new).collect::<Vec<_>>())?;
        }
        Ok(pairs.iter().filter(|pair| pair.is_done).map(|pair| pair.index).collect())
    }

    /// The pair that holds things up and is nearest to done: a wanted one, or else a neighbour that
    /// could still move into the window. `None` when the window is finished.
    pub fn leading_pair(&self, locked: &Locked<T>, goal: &Goal) -> Option<PairEstimate> {
        let (wanted, neighbours, open) = (self.ritz.wanted, self.ritz.neighbours(&goal.window), self.open());
        let is_settled = |pair: &ActivePair| {
            let (value, gap) = (pair.estimate.value, wanted.distance(pair.estimate.value));
            let screens = |other: f64| {
                !wanted.contains(other) && (other - value).abs() <= gap && wanted.distance(other) <= gap
            };
            value.is_infinite() || self.shortfall(pair) < 1.0 || locked.values().any(screens)
        };
        let holds_up = |pair: &ActivePair| match open {
            0 => neighbours.contains(&Some(pair.index)) && !is_settled(pair),
            _ => pair.is_wanted,
        };
        let candidates = self.pairs().filter(|pair| !pair.is_done).filter(holds_up);
        let leading = candidates.min_by(|a, b| a.estimate.excess.total_cmp(&b.estimate.excess));
        // The whole block may have converged at once, with more pairs waiting behind it.
        let is_unseen = |&index: &usize| self.pairs().all(|pair| pair.index != index);
        let has_made_room = self.pairs().any(|pair| pair.is_done);
        let is_waiting = open > 0 || (has_made_room && neighbours.iter().flatten().any(is_unseen));
        leading.or(self.pairs().next().filter(|_| is_waiting)).map(|pair| pair.estimate)
    }

    /// All the blocks, and what remains once the Ritz pairs at the places `gone` have left the basis.
    pub fn into_remainder(self, cx: &Context<'_, '_, T>, gone: &[usize]) -> (Vec<RitzBlock<T>>, Unconverged) {
        let has_drifted = self.loss_of_orthogonality > T::EPSILON.powf(REFRESH_LOSS_POWER)
            || self.pairs().any(|pair| self.has_drifted(cx, &pair));
        let staying = self.ritz.ranking.iter().filter(|index| !gone.contains(index));
        let unconverged = Unconverged {
            ranking: staying.map(|index| index - gone.iter().filter(|&gone| gone < index).count()).collect(),
            active: self.pairs().count() - gone.len(),
            open: self.ritz.count_wanted() - gone.iter().filter(|&&index| self.ritz.is_wanted(index)).count(),
            wanted: self.ritz.wanted,
            has_drifted,
        };
        (self.blocks, unconverged)
    }

    /// Whether the vector's norm or Rayleigh quotient differ from what the projection says by more
    /// than rounding, and by enough to matter.
    fn has_drifted(&self, cx: &Context<'_, '_, T>, ActivePair { index, estimate, .. }: &ActivePair) -> bool {
        let projected = self.ritz.values[*index];
        let (distance, height) = (self.nearest_distance, projected - self.definite_shift);
        let drift = (estimate.norm - 1.0).abs().max((estimate.value - projected).abs() / height);
        let harmful = (HARMFUL_DRIFT.0 * cx.target().tolerance).min(HARMFUL_DRIFT.1 * T::EPSILON);
        // Compensated products leave only the rounding of the vectors, which enters by its root.
        let stiffness = estimate.sensitivity / height;
        let stiffness = if cx.is_compensated() { stiffness.sqrt() } else { stiffness };
        drift > harmful + ROUNDING_DRIFT * T::EPSILON * (height / distance + stiffness)
    }
}
