//! Without a count: looks afresh for what the iteration may have missed.

use std::array::from_fn;

use super::Progress;
use super::basis::Basis;
use super::iteration::Shape;
use super::poles::Poles;
use super::region::{Region, Span};
use super::search::{Search, Step};
use super::trial::Trial;
use crate::dense::{Panel, Row, WIDTH};
use crate::{Result, Scalar};

/// With a complete factor: the least steps of a probe, and the share of its distance by which the
/// nearest Ritz value may still move in the last.
const EXACT_STEPS: (usize, f64) = (3, 0.3);

/// The factor by which those steps must favour a missed mode over the next one beyond the end.
const LEAST_GAIN: f64 = 4.0;
/// A probe that is not telling by then leaves the matter to a count.
const MOST_STEPS_BEFORE_COUNT: usize = 8;
/// The most of a missed mode that the parked vectors may hold: at first, and if that leaves a doubt.
const HIDDEN_SHARES: [f64; 2] = [0.5, 1e-4];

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
        for hidden in HIDDEN_SHARES {
            let (values, wanted, ranking) = self.ritz(region)?;
            if values.iter().any(|&value| wanted.contains(value)) {
                return Ok(Probe::Found);
            }
            let (shape, anchor) = (self.shape, self.basis.projection.anchor);
            let (count, displacement) = self.park(&ranking, wanted, hidden)?;
            let region = &Region { span: wanted, cuts: Vec::new(), ..region.clone() };
            self.shape = Shape { block: WIDTH, kept: WIDTH, protected: 0, ..shape };
            let outcome = self.iterate_probe(region);
            self.shape = shape;
            let (parked, outcome) = (std::mem::take(&mut self.parked), outcome?);
            if outcome == Probe::Quiet && self.nearest_gap(region)?.is_none_or(|gap| gap > displacement) {
                // The parked vectors are better than the probe's.
                self.clear_basis();
                let values: Vec<f64> = ranking[..count].iter().map(|&index| values[index]).collect();
                self.basis = Basis::of_ritz_pairs(parked, &values, anchor);
                return Ok(outcome);
            }
            self.append(parked, region)?;
            if outcome != Probe::Quiet {
                return Ok(outcome);
            }
        }
        Ok(Probe::Found)
    }

    /// Empties the basis and parks its leading Ritz vectors, as long as their residuals show that they
    /// hold at most the share `hidden` of any wanted mode: a rough one may be a missed mode with some
    /// stiff error. Returns their number, and how far deflating them can move a wanted eigenvalue.
    fn park(&mut self, ranking: &[usize], wanted: Span, hidden: f64) -> Result<(usize, f64)> {
        let (mut count, mut share, mut displacement) = (0, 0.0, 0.0);
        for indices in ranking.chunks(WIDTH).take(2) {
            let x = self.basis.ritz_vectors(&mut self.work, indices)?;
            let Trial { mut x, mx, r, measures } = Trial::new(&mut self.work, x, self.scale)?;
            self.work.stock.give([mx, r]);
            let mut safe = 0;
            for measure in measures {
                let distance = wanted.distance(measure.value);
                let own_share = (measure.bound / distance).powi(2);
                share += own_share;
                if share <= hidden {
                    (safe, displacement) = (safe + 1, displacement + own_share * distance);
                }
            }
            x.set_ncols(safe);
            count += safe;
            if safe > 0 {
                self.parked.push(x)
            } else {
                self.work.stock.give([x])
            }
            if safe < WIDTH {
                break;
            }
        }
        self.clear_basis();
        Ok((count, displacement))
    }

    fn iterate_probe(&mut self, region: &Region) -> Step<Probe> {
        if self.tactics.is_stale() {
            if self.is_quiet_with_stale_factor(region)? {
                return Ok(Probe::Quiet);
            }
            self.tactics.renew(&mut self.work)?;
        }
        if !self.add_random(WIDTH, region)? {
            return Ok(if self.parked.is_empty() { Probe::Exhausted } else { Probe::Quiet });
        }
        // A weak preconditioner needs steps in proportion to those that the first pair took.
        let history = &self.work.statistics.history;
        let first_lock = history.iter().position(|progress| progress.converged > 0).unwrap_or(history.len());
        let (least, drift) =
            if self.tactics.is_exact() { EXACT_STEPS } else { ((first_lock / 5).max(5), 0.1) };
        let mut last = f64::INFINITY;
        for step in 1..20 * least {
            let Some(gap) = self.nearest_gap(region)? else { break };
            if gap == 0.0 {
                return Ok(Probe::Found);
            }
            if step >= least && (last - gap).abs() <= drift * gap {
                if self.is_telling(step, gap, region) {
                    break;
                }
                if step >= MOST_STEPS_BEFORE_COUNT && self.can_count()? {
                    self.is_suspicious = true;
                    break;
                }
            }
            last = gap;
            let survey = self.survey(region, false)?;
            self.report(survey.progress, true)?;
            self.expand(region, survey)?;
        }
        Ok(Probe::Quiet)
    }

    /// Whether so many exact `steps` would have lifted a mode at the end of the region above the
    /// modes that lie `gap` beyond it. From a distant pole they all look alike.
    fn is_telling(&self, steps: usize, gap: f64, region: &Region) -> bool {
        let is_krylov = self.tactics.is_exact() && self.tactics.options.filter.is_none();
        let Some((aim, _)) = self.tactics.aimed.as_ref().filter(|_| is_krylov) else { return true };
        let to_end = region.span.upper - aim.centre;
        let chebyshev = || ((steps - 1) as f64 * (1.0 + 2.0 * gap / to_end).acosh()).cosh();
        to_end <= 0.0 || to_end.is_infinite() || chebyshev() >= LEAST_GAIN
    }

    /// An old factor all but annihilates a mode that was stiff when it was made, so random vectors
    /// must not simply pass through it. They are relaxed instead, which leaves such a mode as it is.
    /// False if a mode shows, or if the factor is too far off to tell.
    fn is_quiet_with_stale_factor(&mut self, region: &Region) -> Step<bool> {
        let Some((aim, Poles::Real(_))) = self.tactics.aimed else { return Ok(false) };
        let to_end = region.span.upper - aim.centre;
        let reach = if to_end.is_finite() { to_end.max(aim.reach) } else { aim.reach };
        // For any one shift there is a change of stiffness that a step cancels.
        let shifts: Row<f64> =
            from_fn(|column| aim.centre + reach * (0.75 + 0.5 * column as f64 / WIDTH as f64));
        let ((least, drift), mut last) = (EXACT_STEPS, f64::INFINITY);
        let mut x = self.random_in_complement(WIDTH)?;
        for step in 1..=2 * least {
            if x.ncols() == 0 {
                break;
            }
            let relaxed = self.relax(x, &shifts)?;
            self.append(vec![relaxed], region)?;
            let Some(gap) = self.nearest_gap(region)?.filter(|&gap| gap > 0.0) else { return Ok(false) };
            if step >= least && (last - gap).abs() <= drift * gap && self.is_telling(step, gap, region) {
                return Ok(true);
            }
            last = gap;
            self.work.statistics.outer_iterations += 1;
            let progress = Progress {
                iteration: self.work.statistics.outer_iterations,
                subspace: self.basis.projection.len(),
                ..self.work.statistics.history.last().copied().unwrap_or_default()
            };
            self.report(progress, true)?;
            x = self.work.copy(self.basis.newest().expect("a Ritz value has a vector"))?;
        }
        self.work.stock.give([x]);
        Ok(false)
    }

    /// `x − P (K − shift M) x` for the pole's solve P. With an exact P that is a multiple of `P M x`.
    fn relax(&mut self, mut x: Panel<T>, shifts: &Row<f64>) -> Result<Panel<T>> {
        let (mut r, mx) = (self.work.stiffness_times(&x)?, self.work.mass_times(&x)?);
        let mx_rows = mx.rows();
        r.map_rows(|row, kx| from_fn(|j| kx[j] - mx_rows[row][j].scaled(shifts[j])));
        self.work.stock.give([mx]);
        self.correct(&mut x, r)?;
        Ok(x)
    }

    /// How far the nearest Ritz value is from the region.
    fn nearest_gap(&mut self, region: &Region) -> Result<Option<f64>> {
        let (values, wanted, ranking) = self.ritz(region)?;
        Ok(ranking.first().map(|&nearest| wanted.distance(values[nearest])))
    }
}
