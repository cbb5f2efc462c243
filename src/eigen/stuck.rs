//! Finishes pairs that have come to rest just short of the tolerance.

use super::poles::Poles;
use super::region::{Region, Span};
use super::search::Search;
use super::trial::{Measure, Trial};
use crate::{Result, Scalar};

/// The most by which rounding in the Rayleigh-Ritz step is expected to hold a pair above its tolerance.
const ROUNDING_EXCESS: f64 = 1e3;

impl<T: Scalar> Search<'_, '_, T> {
    pub fn help_stuck_pairs(&mut self, trials: &mut [Trial<T>], wanted: Span, region: &Region) -> Result<()> {
        let seen =
            trials.iter().flat_map(|trial| &trial.measures).map(|measure| (measure.value, measure.residual));
        let last_seen = std::mem::replace(&mut self.last_seen, seen.collect());
        let is_stuck = |measure: &Measure| {
            let is_same = |&(value, residual): &(f64, f64)| {
                (value - measure.value).abs() <= measure.bound
                    && (measure.residual / residual - 1.0).abs() < 0.3
            };
            !measure.is_lockable() && last_seen.iter().any(is_same)
        };
        let echo = self.locked.measures.iter().map(|measure| measure.bound.powi(2)).sum::<f64>().sqrt();
        let can_smooth = self.tactics.is_exact() && matches!(self.tactics.aimed, Some((_, Poles::Real(_))));
        for trial in trials {
            let is_echo = |measure: &Measure| is_stuck(measure) && measure.bound <= 10.0 * echo;
            if self.stalls > 0 || trial.measures.iter().any(is_echo) {
                self.discount_echoes(trial, region)?;
            }
            let is_rough = |&column: &usize| {
                let measure = &trial.measures[column];
                can_smooth
                    && is_stuck(measure)
                    && wanted.contains(measure.value)
                    && measure.excess < ROUNDING_EXCESS
            };
            let rough: Vec<usize> = (0..trial.measures.len()).filter(is_rough).collect();
            if !rough.is_empty() {
                self.smooth(trial, rough, region)?;
            }
        }
        Ok(())
    }

    /// A pair cannot get more accurate than the locked pairs it is kept orthogonal to, so it is judged
    /// without their share.
    fn discount_echoes(&mut self, trial: &mut Trial<T>, region: &Region) -> Result<()> {
        let deflated = self.locked.from(region.floor);
        if deflated.is_empty() { Ok(()) } else { trial.discount(&mut self.work, &deflated) }
    }

    /// Sums of many vectors leave errors too stiff for Rayleigh-Ritz to see. A step of inverse
    /// iteration removes them; it replaces those of the `columns` that it finishes.
    fn smooth(&mut self, trial: &mut Trial<T>, mut columns: Vec<usize>, region: &Region) -> Result<()> {
        let (mut x, residuals) = (self.work.copy(&trial.x)?, self.work.copy(&trial.r)?);
        self.correct(&mut x, residuals)?;
        let mut smoothed = Trial::new(&mut self.work, x, self.scale)?;
        if columns.iter().any(|&column| !smoothed.measures[column].is_lockable()) {
            self.discount_echoes(&mut smoothed, region)?;
        }
        columns.retain(|&column| {
            let (old, new) = (trial.measures[column], smoothed.measures[column]);
            // A longer step may have turned it into another pair.
            new.is_lockable() && (new.norm / old.norm - 1.0).abs() < 1e3 * T::EPSILON
        });
        let rows = smoothed.x.rows();
        trial
            .x
            .update_rows::<0>(|row, x, _| columns.iter().for_each(|&column| x[column] = rows[row][column]));
        columns.iter().for_each(|&column| trial.measures[column] = smoothed.measures[column]);
        self.work.stock.give(smoothed.into_panels());
        Ok(())
    }
}
