//! Notices that progress has stopped, and what is then tried.

use super::Status;
use super::poles::Poles;
use super::region::{Region, Span};
use super::search::{Halt, Search, Step};
use super::survey::Survey;
use super::tactics::Aim;
use super::trial::{Measure, Trial};
use crate::dense::{Panel, WIDTH};
use crate::{Result, Scalar};

/// Stalls in a row, without gain in between, after which the solver gives up.
const MAX_STALLS: usize = 10;

/// Expects a lock, or a tenfold gain, every so many rounds of the pairs.
pub(super) struct Watch {
    pub patience: usize,
    waited: usize,
    found: Option<usize>,
    /// The residual when the wait began, and the best since the last lock.
    mark: f64,
    record: f64,
    value: f64,
}

impl Watch {
    pub fn new(patience: usize) -> Self {
        Self { patience, waited: 0, found: None, mark: f64::INFINITY, record: f64::INFINITY, value: f64::NAN }
    }

    pub fn has_stalled(&mut self, found: usize, lead: &Measure, round: usize, stalls: &mut usize) -> bool {
        let earlier = self.found.replace(found);
        if earlier != Some(found) {
            *stalls = if earlier.is_some() { 0 } else { *stalls };
            (self.waited, self.mark, self.record, self.value) = (0, lead.excess, lead.excess, lead.value);
            return false;
        }
        self.waited += 1;
        // From a random start the value falls for a while before the residual does.
        let has_fallen =
            self.value > 0.0 && lead.value < 0.5 * self.value && lead.value > lead.rounding && *stalls == 0;
        if lead.excess < 0.1 * self.mark || has_fallen {
            (self.waited, self.mark, self.value) = (0, lead.excess, lead.value.min(self.value));
        }
        if self.waited < self.patience * round {
            return false;
        }
        if lead.excess < 0.3 * self.record {
            (self.record, *stalls) = (lead.excess, (*stalls).min(MAX_STALLS / 2));
        }
        (self.waited, self.mark) = (0, lead.excess);
        true
    }
}

impl<T: Scalar> Search<'_, '_, T> {
    /// A remedy means a new factor, so it is worth waiting for about as long as that takes.
    pub fn patience(&mut self) -> Result<usize> {
        Ok(match (self.tactics.options.filter.is_some(), self.tactics.is_exact()) {
            (false, true) => self.tactics.factor_price(&mut self.work)?.clamp(6.0, 20.0) as usize,
            (true, _) => 15,
            (false, false) if self.tactics.can_learn(self.work.problem) => 8,
            (false, false) if self.work.problem.structure.is_some() => {
                self.tactics.factor_price(&mut self.work)?.clamp(20.0, 60.0) as usize
            }
            (false, false) => 25,
        })
    }

    pub fn remedy(&mut self, region: &mut Region, survey: Survey<T>, lead: Measure) -> Step {
        self.stalls += 1;
        self.work.has_stalled |= self.stalls > 1;
        if self.stalls > MAX_STALLS {
            return Err(Halt::Stop(Status::Stagnated));
        }
        let is_filter = self.tactics.options.filter.is_some();
        let is_movable = self.tactics.is_exact() && !is_filter;
        if is_filter || self.stalls.is_multiple_of(3) {
            self.shape.block += if is_filter { WIDTH.max(self.shape.block / 4) } else { 0 };
            self.shape.kept = (self.shape.kept + WIDTH).max(self.shape.block);
        }
        if !is_movable || self.stalls >= 2 {
            let aim = self.tactics.aimed.as_ref().map(|aimed| aimed.0);
            let was_exact = self.tactics.is_exact();
            if self.tactics.is_stale() {
                self.tactics.aimed = None;
            } else if self.tactics.learn(self.work.problem, survey.trials[0].x.view()) {
                self.work.note("slow progress; multigrid rebuilt with the lowest Ritz vectors".into());
            } else if let Some(change) = self.tactics.strengthen(&mut self.work)? {
                self.work.note(format!("slow progress; {change}"));
            }
            if self.tactics.is_exact() != was_exact {
                self.stalls = 0;
                self.discard(survey);
                return Err(Halt::Replan);
            }
            if let Some(aim) = aim.filter(|_| !is_movable) {
                self.tactics.aim(&mut self.work, aim, 0.0)?;
            }
        }
        if is_movable {
            let aim = if lead.value.is_finite() {
                self.aim_beside(&survey, lead)
            } else {
                Aim { centre: region.centre.unwrap_or(0.0), reach: self.scale }
            };
            let aim = self.tactics.aim(&mut self.work, aim, 0.0)?;
            self.work.note(format!("slow progress; pole moved to {:.6e}", aim.centre));
            self.scale = aim.centre.abs().max(aim.reach);
            region.centre = Some(aim.centre);
        }
        Ok(self.rebuild(region, survey)?)
    }

    /// Close to the pair that is stuck, but not so close that the solve returns only that pair.
    fn aim_beside(&self, survey: &Survey<T>, lead: Measure) -> Aim {
        let measures = survey.trials.iter().flat_map(|trial| &trial.measures);
        // The open pairs may all lie decades away. If a pole at their distance has not helped, come closer.
        let locked = self.locked.measures.iter().filter(|_| self.stalls >= MAX_STALLS / 2);
        let mut gaps: Vec<f64> = measures
            .chain(locked)
            .map(|other| (other.value - lead.value).abs())
            .filter(|&gap| gap > 1e-6 * self.scale + 1e3 * lead.rounding && gap.is_finite())
            .collect();
        gaps.sort_by(f64::total_cmp);
        let spread = gaps.get(gaps.len() / (1 + self.stalls)).copied().unwrap_or(0.1 * self.scale);
        let reach =
            spread.max(1e-6 * lead.value.abs()).max(1e3 * lead.rounding).max(self.least_anchor() * 0.1);
        Aim { centre: lead.value - 0.23 * reach, reach }
    }

    /// Starts the basis again from its best vectors and some random ones.
    fn rebuild(&mut self, region: &Region, survey: Survey<T>) -> Result<()> {
        let Survey { trials, ranking, wanted, .. } = survey;
        let vectors = self.basis.drain(&mut self.work, &ranking[..ranking.len().min(self.shape.kept)]);
        self.work.stock.give(trials.into_iter().flat_map(Trial::into_panels));
        if self.tactics.is_exact()
            && matches!(self.tactics.aimed, Some((_, Poles::Real(_))))
            && !vectors.is_empty()
        {
            self.purify(&vectors[0], wanted, region)?;
        }
        self.append(vectors, region)?;
        if !self
            .add_random(WIDTH.max(self.shape.block.saturating_sub(self.basis.projection.len())), region)?
        {
            // What is left has no mass.
            self.clear_basis();
        }
        Ok(())
    }

    /// Locks those of the nearly converged `vectors` that plain inverse iteration finishes. It removes
    /// errors too stiff or too light for Rayleigh-Ritz to see, as on rows with a penalty or no mass.
    fn purify(&mut self, vectors: &Panel<T>, wanted: Span, region: &Region) -> Result<()> {
        let mut x = self.work.copy(vectors)?;
        let (mut candidates, before) = ((0..x.ncols()).collect::<Vec<usize>>(), self.locked.measures.len());
        for _ in 0..4 {
            let mut trial = Trial::new(&mut self.work, x, self.scale)?;
            if !self.locked.from(region.floor).is_empty() {
                trial.discount(&mut self.work, &self.locked.from(region.floor))?;
            }
            // One that has turned may have turned into a pair that is locked already.
            let overlaps = self.work.inner(&[vectors.view()], &[trial.mx.view()])?;
            candidates.retain(|&j| (overlaps[[j, j]].modulus() / trial.measures[j].norm - 1.0).abs() < 1e-4);
            let is_done =
                |j: &mut usize| trial.measures[*j].is_lockable() && wanted.contains(trial.measures[*j].value);
            let done: Vec<usize> = candidates.extract_if(.., is_done).collect();
            self.locked.push(&mut self.work, &trial.x, &trial.measures, &done)?;
            x = trial.x;
            self.correct(&mut x, trial.r)?;
            self.work.stock.give([trial.mx]);
        }
        self.work.stock.give([x]);
        if self.locked.measures.len() > before {
            // Deflation needs them orthonormal now; whether they still pass is judged at the end.
            self.locked.polish(&mut self.work, self.scale)?;
            self.locked.needs_polish = true;
        }
        Ok(())
    }
}
