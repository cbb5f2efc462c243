//! The Rayleigh-Ritz half of an iteration: measures the leading pairs and locks the converged ones.

use super::Progress;
use super::region::{Region, Span};
use super::search::Search;
use super::trial::{Measure, Trial};
use crate::dense::WIDTH;
use crate::{Result, Scalar};

/// The state after a Rayleigh-Ritz step.
pub(super) struct Survey<T> {
    /// The leading Ritz pairs of the ranking, including any just locked.
    pub trials: Vec<Trial<T>>,
    /// The Ritz pairs still in the basis, by rank; the first `active` are among the trials.
    pub ranking: Vec<usize>,
    pub active: usize,
    pub wanted: Span,
    /// Wanted Ritz values that are not locked.
    pub open: usize,
    /// The pair that holds things up and is nearest to done. `None` when the region is finished.
    pub lead: Option<Measure>,
    /// The iterations that it takes for each pair to have had a turn in the block.
    pub round: usize,
    pub progress: Progress,
    /// The projection no longer agrees with the vectors.
    pub has_drifted: bool,
}

/// One of the Ritz pairs being iterated.
struct Pair {
    /// Its place among the Ritz values.
    index: usize,
    measure: Measure,
    is_wanted: bool,
    is_done: bool,
}

/// The error bound of a pair outside the `wanted` span, over what it may be once the pair has settled.
fn unrest(measure: &Measure, wanted: Span) -> f64 {
    measure.bound / (0.01 * wanted.distance(measure.value))
}

impl<T: Scalar> Search<'_, '_, T> {
    /// The Ritz values, what is wanted of them, and their ranking.
    pub fn ritz(&mut self, region: &Region) -> Result<(Vec<f64>, Span, Vec<usize>)> {
        self.basis.projection.diagonalize()?;
        let values = self.basis.projection.values();
        let wanted = region.wanted(self.locked.values(), &values, |end| self.margin(end));
        let ranking = region.rank(wanted, &values);
        Ok((values, wanted, ranking))
    }

    pub fn survey(&mut self, region: &Region, may_lock: bool) -> Result<Survey<T>> {
        self.work.statistics.outer_iterations += 1;
        self.follow_with_anchor(region)?;
        let (values, wanted, mut ranking) = self.ritz(region)?;
        let round = self.take_turns(region, &values, wanted, &mut ranking);
        let mut trials = Vec::new();
        for indices in ranking[..ranking.len().min(self.shape.block)].chunks(WIDTH) {
            let x = self.basis.ritz_vectors(&mut self.work, indices)?;
            trials.push(Trial::new(&mut self.work, x, self.scale)?);
        }
        if may_lock {
            self.help_stuck_pairs(&mut trials, wanted, region)?;
        }
        let leak = self.leak(&trials, region)?;
        let may_lock = may_lock && leak < T::EPSILON.powf(0.4);
        let pair = |(&measure, &index): (&Measure, &usize)| Pair {
            index,
            measure,
            is_wanted: wanted.contains(values[index]),
            is_done: may_lock && measure.is_lockable(),
        };
        let pairs: Vec<Pair> =
            trials.iter().flat_map(|trial| &trial.measures).zip(&ranking).map(pair).collect();
        for Pair { index, measure, is_wanted, .. } in &pairs {
            self.turns.record(*index, if *is_wanted { measure.excess } else { unrest(measure, wanted) });
        }
        let has_drifted = leak > T::EPSILON.powf(0.75)
            || pairs.iter().any(|pair| self.has_drifted(pair, values[pair.index]));

        let done = pairs.iter().filter(|pair| pair.is_done && pair.is_wanted).count();
        let mut open = values.iter().filter(|&&value| wanted.contains(value)).count() - done;
        let progress = self.progress(&pairs, done, values.len());
        // A filter needs the whole subspace, so it keeps the converged pairs until all are.
        let locks = self.tactics.options.filter.is_none()
            || open == 0
            || self.stalls > 0
            || self.expected().is_some_and(|expected| self.found() + done >= expected);
        let left = if locks { self.lock(&trials, &pairs, region)? } else { Vec::new() };
        self.turns.remove(&left);
        let lead = self.lead(&pairs, open, region.neighbours(wanted, &values), wanted);
        open += if locks { 0 } else { done };

        self.basis
            .projection
            .retain(&(0..values.len()).filter(|index| !left.contains(index)).collect::<Vec<_>>());
        ranking.retain(|index| !left.contains(index));
        ranking.iter_mut().for_each(|index| *index -= left.iter().filter(|&gone| gone < index).count());
        Ok(Survey {
            trials,
            ranking,
            active: pairs.len() - left.len(),
            wanted,
            open,
            lead,
            round,
            progress,
            has_drifted,
        })
    }

    /// After a warm start, lets more pairs than the block holds take turns in it. Returns the
    /// length of a round.
    fn take_turns(&mut self, region: &Region, values: &[f64], wanted: Span, ranking: &mut [usize]) -> usize {
        if self.shape.protected == 0 || self.stalls > 0 {
            return 1;
        }
        // An inexact solve favours the low pairs about as little as a pole this far away.
        let pole = region.centre.unwrap_or(-self.scale);
        // A count ends the solve before the neighbours have to settle.
        let neighbours =
            if self.expected().is_some() { [None; 2] } else { region.neighbours(wanted, values) };
        let is_needed =
            |&&index: &&usize| wanted.contains(values[index]) || neighbours.contains(&Some(index));
        let candidates = ranking.iter().take_while(is_needed).count();
        // With more, a restart would drop a pair's directions before its next turn.
        if candidates > 3 * self.shape.block {
            return 1;
        }
        self.turns.order(&mut ranking[..candidates], values, pole);
        candidates.div_ceil(self.shape.block).max(1)
    }

    /// Returns the places of the Ritz pairs that leave the basis.
    fn lock(&mut self, trials: &[Trial<T>], pairs: &[Pair], region: &Region) -> Result<Vec<usize>> {
        for (trial, pairs) in trials.iter().zip(pairs.chunks(WIDTH)) {
            // Below the floor it may be a copy of a locked pair.
            let columns: Vec<usize> = (0..pairs.len())
                .filter(|&j| pairs[j].is_done && pairs[j].measure.value >= region.floor)
                .collect();
            self.locked.push(&mut self.work, &trial.x, &trial.measures, &columns)?;
            self.shape.protected = self.shape.protected.saturating_sub(columns.len());
        }
        Ok(pairs.iter().filter(|pair| pair.is_done).map(|pair| pair.index).collect())
    }

    /// While wanted pairs are `open`, the best of them; then the best of the `neighbours` that could
    /// still move into the `wanted` span.
    fn lead(
        &self,
        pairs: &[Pair],
        open: usize,
        neighbours: [Option<usize>; 2],
        wanted: Span,
    ) -> Option<Measure> {
        let is_settled = |measure @ Measure { value, .. }: Measure| {
            let gap = wanted.distance(value);
            let screens = |other: f64| {
                !wanted.contains(other) && (other - value).abs() <= gap && wanted.distance(other) <= gap
            };
            value.is_infinite() || unrest(&measure, wanted) < 1.0 || self.locked.values().any(screens)
        };
        let holds_up = |pair: &&Pair| match open {
            0 => neighbours.contains(&Some(pair.index)) && !is_settled(pair.measure),
            _ => pair.is_wanted,
        };
        let lead = pairs
            .iter()
            .filter(|pair| !pair.is_done)
            .filter(holds_up)
            .min_by(|a, b| a.measure.excess.total_cmp(&b.measure.excess));
        // The whole block may have converged at once, with more pairs waiting behind it.
        let is_unseen = |index: &usize| pairs.iter().all(|pair| pair.index != *index);
        let has_made_room = pairs.iter().any(|pair| pair.is_done);
        let is_waiting = open > 0 || (has_made_room && neighbours.iter().flatten().any(is_unseen));
        lead.or(pairs.first().filter(|_| is_waiting)).map(|pair| pair.measure)
    }

    fn progress(&self, pairs: &[Pair], done: usize, subspace: usize) -> Progress {
        let (lower, none_wanted) = (self.goal.span.lower, !pairs.iter().any(|pair| pair.is_wanted));
        let shown = pairs.iter().filter(|pair| pair.is_wanted || none_wanted);
        Progress {
            iteration: self.work.statistics.outer_iterations,
            converged: self.locked.count_between(lower - self.margin(lower), self.range.upper) + done,
            expected: self.goal.lowest.or(self.expected()),
            subspace,
            residual: shown.map(|pair| pair.measure.relative_residual(self.scale)).fold(0.0, f64::max),
        }
    }

    /// Whether the vector's norm or Rayleigh quotient differ from what the projection says by more
    /// than rounding, and by enough to matter.
    fn has_drifted(&self, Pair { measure, .. }: &Pair, projected: f64) -> bool {
        let (distance, height) = (-self.basis.projection.anchor, projected - self.basis.projection.anchor);
        let drift = (measure.norm - 1.0).abs().max((measure.value - projected).abs() / height);
        drift
            > (1e-3 * self.work.tolerance).min(1e5 * T::EPSILON)
                + 100.0 * T::EPSILON * (height / distance + measure.sensitivity / height)
    }

    /// The overlap of some Ritz vectors with the locked ones. It grows slowly from block to block,
    /// so unless the solve has had trouble, a look now and then finds it in time.
    fn leak(&self, trials: &[Trial<T>], region: &Region) -> Result<f64> {
        let (mut deflated, statistics) = (self.locked.from(region.floor), &self.work.statistics);
        if statistics.strategy.changes.is_empty() {
            // The solves magnify the newest most, since they lie nearest the pole.
            deflated.drain(..deflated.len().saturating_sub(4));
        }
        let is_due = statistics.outer_iterations.is_multiple_of(4) || !statistics.strategy.changes.is_empty();
        let Some(trial) = trials.last().filter(|_| is_due && !deflated.is_empty()) else { return Ok(0.0) };
        Ok(self
            .work
            .inner(&deflated, &[trial.mx.view()])?
            .iter()
            .fold(0.0, |top, entry| entry.modulus().max(top)))
    }

    /// Errors in the projection are relative to the anchor's distance, so it follows the wanted pairs.
    fn follow_with_anchor(&mut self, region: &Region) -> Result<()> {
        let (values, wanted, ranking) = self.ritz(region)?;
        let leading = ranking.iter().take(self.shape.block).map(|&index| values[index]).enumerate();
        let mut sizes: Vec<f64> = leading
            .filter(|&(rank, value)| rank == 0 || wanted.contains(value))
            .map(|pair| pair.1.abs())
            .collect();
        sizes.sort_by(f64::total_cmp);
        let of_pairs = sizes.last().map_or(0.0, |largest| (0.01 * largest).max(0.3 * sizes[sizes.len() / 2]));
        let most = if self.range.upper.is_finite() {
            self.scale
        } else {
            self.scale.max(self.work.problem.sizes.typical)
        };
        self.basis.projection.move_anchor(of_pairs.min(most).max(self.least_anchor()))
    }

    /// The anchor has to clear the rounding of K, and keep the whole region in view.
    pub fn least_anchor(&self) -> f64 {
        (0.01 * self.scale).max(T::EPSILON.powf(0.8) * self.work.problem.sizes.typical)
    }
}
