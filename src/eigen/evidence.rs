//! Without a count: looks afresh for what the iteration may have missed.

use super::iteration::Shape;
use super::region::Region;
use super::search::{Search, Step};
use crate::Scalar;
use crate::dense::WIDTH;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Probe {
    /// A Ritz value has appeared in the region.
    Found,
    Quiet,
    /// The locked vectors hold all the mass: there are no more finite eigenvalues.
    Exhausted,
}

impl<T: Scalar> Search<'_, '_, T> {
    /// Probes and converges until a probe brings nothing new. Returns whether any did.
    pub fn exhaust(&mut self, region: &mut Region) -> Step<bool> {
        let at_first = self.found();
        while !self.is_count_reached() && self.probe(region)? == Probe::Found {
            let before = self.found();
            self.converge(region)?;
            if self.found() == before {
                break;
            }
        }
        Ok(self.found() > at_first)
    }

    /// Iterates a fresh random block on its own. The best Ritz vectors are deflated meanwhile, which
    /// leaves a missed eigenvalue far from all others, so that it shows within a few steps.
    pub fn probe(&mut self, region: &Region) -> Step<Probe> {
        if self.tactics.aimed.is_none() {
            self.aim_at_range()?;
        }
        let (values, wanted, ranking) = self.ritz(region)?;
        if values.iter().any(|&value| wanted.contains(value)) {
            return Ok(Probe::Found);
        }
        let (shape, kept) = (self.shape, ranking.len().min(2 * WIDTH));
        self.parked = self.basis.drain(&mut self.work, &ranking[..kept]);
        self.shape = Shape { block: WIDTH, kept: WIDTH, protected: 0, ..shape };
        let outcome = self.iterate_probe(&Region { span: wanted, cuts: Vec::new(), ..region.clone() });
        self.shape = shape;
        let parked = std::mem::take(&mut self.parked);
        let is_over = outcome.as_ref().is_ok_and(|&probe| probe == Probe::Quiet);
        // What the probe has found stays; otherwise the parked vectors are the better ones.
        if is_over {
            self.clear_basis();
        }
        if outcome.is_ok() {
            self.append(parked, region)?;
        }
        outcome
    }

    fn iterate_probe(&mut self, region: &Region) -> Step<Probe> {
        if !self.add_random(WIDTH, region)? {
            return Ok(if self.parked.is_empty() { Probe::Exhausted } else { Probe::Quiet });
        }
        // A weak preconditioner needs steps in proportion to those that the first pair took.
        let history = &self.work.statistics.history;
        let first_lock = history.iter().position(|progress| progress.converged > 0).unwrap_or(history.len());
        let (least, drift) = if self.tactics.is_exact() { (3, 0.3) } else { ((first_lock / 5).max(5), 0.1) };
        let mut last = f64::INFINITY;
        for step in 1..20 * least {
            let (values, wanted, ranking) = self.ritz(region)?;
            let Some(gap) = ranking.first().map(|&nearest| wanted.distance(values[nearest])) else { break };
            if gap == 0.0 {
                return Ok(Probe::Found);
            }
            if step >= least && (last - gap).abs() <= drift * gap {
                break;
            }
            last = gap;
            let survey = self.survey(region, false)?;
            self.report(survey.progress, true)?;
            self.expand(region, survey)?;
        }
        Ok(Probe::Quiet)
    }
}
