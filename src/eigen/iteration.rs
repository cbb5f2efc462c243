//! The subspace iteration: Rayleigh-Ritz, test, lock, filter, and again.

use super::basis::deflate;
use super::region::{Region, Span};
use super::search::{Halt, Search, Step};
use super::stall::Watch;
use super::trial::{Measure, Trial};
use super::{Form, Progress, Status};
use crate::dense::{Panel, WIDTH, views};
use crate::{Error, Result, Scalar};

pub(crate) fn tune(name: &str, default: f64) -> f64 {
    std::env::var(name).ok().and_then(|value| value.parse().ok()).unwrap_or(default)
}

/// The sizes of the search space.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Shape {
    /// Ritz vectors filtered in each iteration.
    pub block: usize,
    /// Ritz vectors kept at a restart.
    pub kept: usize,
    /// Start vectors, which a restart keeps until they have converged.
    pub protected: usize,
    /// Iterations between restarts.
    pub cycle: usize,
    /// Whether a restart also keeps the last step.
    pub momentum: bool,
}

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
    pub progress: Progress,
    /// The projection no longer agrees with the vectors.
    pub has_drifted: bool,
}

impl<T: Scalar> Search<'_, '_, T> {
    pub fn initial_shape(&mut self) -> Result<Shape> {
        let (options, rows) = (&self.tactics.options, self.work.problem.rows());
        let most = if self.work.problem.pencil.ranks().is_spread() { 1 << 14 } else { rows.max(WIDTH) };
        let block = options.subspace.unwrap_or(WIDTH).min(most);
        if options.filter.is_some() {
            return Ok(Shape { block, kept: block, cycle: 1, ..self.shape });
        }
        let is_tight = options.memory_limit.is_some() && self.tactics.room(self.work.problem, 14) == 0;
        if is_tight && self.tactics.room(self.work.problem, 7) == 0 {
            let vectors = 7 * WIDTH * rows * size_of::<T>();
            let matrices = self
                .work
                .problem
                .pencil
                .matrices()
                .map_or(0, |(stiffness, mass)| stiffness.bytes() + mass.bytes());
            return Err(Error::OutOfMemory {
                what: "the smallest search space, under the memory limit",
                bytes: vectors + matrices,
            });
        }
        let (kept, cycle, momentum) = match (is_tight, self.tactics.is_exact()) {
            (true, _) => (block, 1, true),
            (false, true) => {
                (block + tune("KEPT", 32.0) as usize, tune("CYCLE", 3.0) as usize, tune("MOM", 0.0) > 0.0)
            }
            (false, false) => (block + tune("KEPT", 16.0) as usize, tune("CYCLE", 2.0) as usize, true),
        };
        Ok(Shape { block, kept, cycle, momentum, ..self.shape })
    }

    /// Iterates until no wanted Ritz pair is left and the next one beyond has settled, or until the
    /// count is reached. Returns the span that was worked on.
    pub fn converge(&mut self, region: &mut Region) -> Step<Span> {
        let mut watch = Watch::new(self.patience()?);
        self.contained(|search| search.fill(region))?;
        loop {
            let survey = self.contained(|search| search.examine(region, true))?;
            let (wanted, lead) = (survey.wanted, survey.lead.filter(|_| !self.is_count_reached()));
            self.report(survey.progress, lead.is_some())?;
            let Some(lead) = lead else {
                self.discard(survey);
                return Ok(wanted);
            };
            if watch.has_stalled(self.found(), &lead, &mut self.stalls) {
                self.remedy(region, survey, lead)?;
            } else {
                self.contained(|search| search.expand(region, survey))?;
            }
        }
    }

    /// Tells the observer, and stops every rank if one is told to.
    pub fn report(&mut self, progress: Progress, goes_on: bool) -> Step {
        self.work.statistics.history.push(progress);
        let is_cancelled = self.observer.as_mut().is_some_and(|observer| observer(&progress).is_break());
        let (ranks, mut votes) = (self.work.problem.pencil.ranks(), [f64::from(u8::from(is_cancelled))]);
        if ranks.is_spread() {
            // Running out of memory later, alone, would leave the other ranks waiting.
            ranks.defer(self.work.stock.reserve(2 + 2 * self.shape.block.div_ceil(WIDTH)))?;
            ranks.sum(&mut votes)?;
        }
        if votes[0] > 0.0 {
            return Err(Halt::Stop(Status::Cancelled));
        }
        let is_spent = self.tactics.options.max_iterations.is_some_and(|most| progress.iteration >= most);
        if is_spent && (goes_on || Some(progress.iteration) > self.tactics.options.max_iterations) {
            return Err(Halt::Stop(Status::OutOfIterations));
        }
        Ok(())
    }

    /// The Ritz values, what is wanted of them, and their ranking.
    pub fn ritz(&mut self, region: &Region) -> Result<(Vec<f64>, Span, Vec<usize>)> {
        self.basis.projection.diagonalize()?;
        let values = self.basis.projection.values();
        let wanted = region.wanted(self.locked.values(), &values, |end| self.margin(end));
        let ranking = region.rank(wanted, &values);
        Ok((values, wanted, ranking))
    }

    /// Rayleigh-Ritz; then measures the leading pairs and, if `may_lock`, locks the converged ones.
    pub fn examine(&mut self, region: &Region, may_lock: bool) -> Result<Survey<T>> {
        self.work.statistics.outer_iterations += 1;
        self.follow_with_anchor(region)?;
        let (values, wanted, mut ranking) = self.ritz(region)?;
        let (subspace, iterated) = (values.len(), ranking.len().min(self.shape.block));
        let mut trials = Vec::new();
        for indices in ranking[..iterated].chunks(WIDTH) {
            let x = self.basis.ritz_vectors(&mut self.work, indices)?;
            trials.push(Trial::new(&mut self.work, x, self.scale)?);
        }
        if may_lock {
            self.discount_echoes(&mut trials, region)?;
        }
        let measures: Vec<Measure> = trials.iter().flat_map(|trial| trial.measures.iter().copied()).collect();
        let anchor = self.basis.projection.anchor;
        let has_leaked = self.has_leaked(&trials, region)?;
        let has_drifted = has_leaked
            || measures.iter().zip(&ranking).any(|(measure, &index)| {
                let height = values[index] - anchor;
                let drift = (measure.norm - 1.0).abs().max((measure.value - values[index]).abs() / height);
                let allowed = tune("DRIFT", 1e-3) * self.work.tolerance
                    + 100.0 * T::EPSILON * (height / -anchor + measure.sensitivity / height);
                if tune("TRACE", 0.0) > 1.0 {
                    eprint!("{:.0} ", drift.log10());
                }
                drift > allowed
            });
        let is_wanted = |position: usize| wanted.contains(values[ranking[position]]);
        let done: Vec<bool> =
            (0..iterated).map(|position| may_lock && measures[position].is_lockable()).collect();
        let done_wanted = (0..iterated).filter(|&position| done[position] && is_wanted(position)).count();
        let all_wanted = (0..ranking.len()).filter(|&position| is_wanted(position)).count();
        // A filter needs the whole subspace, so it keeps the converged pairs until all are.
        let locks = self.tactics.options.filter.is_none()
            || done_wanted == all_wanted
            || self.stalls > 0
            || self.expected().is_some_and(|expected| self.found() + done_wanted >= expected);
        let leaves = |position: usize| locks && position < iterated && done[position];
        for (trial, first) in trials.iter().zip((0..).step_by(WIDTH)) {
            // Below the floor it may be a copy of a locked pair.
            let columns: Vec<usize> = (0..trial.x.ncols())
                .filter(|&j| leaves(first + j) && trial.measures[j].value >= region.floor)
                .collect();
            self.locked.push(&mut self.work, &trial.x, &trial.measures, &columns)?;
        }

        let is_settled = |position: usize| {
            let (value, gap) = (values[ranking[position]], wanted.distance(values[ranking[position]]));
            let is_screened = self.locked.values().any(|other| {
                !wanted.contains(other) && (other - value).abs() <= gap && wanted.distance(other) <= gap
            });
            is_screened
                || measures
                    .get(position)
                    .is_some_and(|measure| measure.bound < 0.01 * gap || measure.value.is_infinite())
        };
        let neighbours = region.neighbours(wanted, &values);
        let holds_up = |&position: &usize| {
            !done[position]
                && if all_wanted > done_wanted {
                    is_wanted(position)
                } else {
                    neighbours.contains(&Some(ranking[position])) && !is_settled(position)
                }
        };
        let lead = (0..iterated)
            .filter(holds_up)
            .map(|position| measures[position])
            .min_by(|a, b| a.excess.total_cmp(&b.excess));
        // The whole block has converged at once, and more pairs wait behind it.
        let waiting = (all_wanted > done_wanted).then(|| measures[0]);
        let shown = (0..iterated).filter(|&position| all_wanted == 0 || is_wanted(position));
        let progress = Progress {
            iteration: self.work.statistics.outer_iterations,
            converged: self
                .locked
                .count_between(self.goal.span.lower - self.margin(self.goal.span.lower), self.range.upper)
                + if locks { 0 } else { done_wanted },
            expected: self.goal.lowest.or(self.expected()),
            subspace,
            residual: shown
                .map(|position| measures[position].relative_residual(self.scale))
                .fold(0.0, f64::max),
        };
        if tune("TRACE", 0.0) > 0.0 {
            eprintln!(
                "it {} m {subspace} locked {} wanted {all_wanted} span {:.4e} {:.4e} anchor {:.2e} lead {:.4e} {:.1e} | {}",
                progress.iteration,
                self.locked.measures.len(),
                wanted.lower,
                wanted.upper,
                self.basis.projection.anchor,
                lead.unwrap_or_default().value,
                lead.unwrap_or_default().excess,
                measures
                    .iter()
                    .take(16)
                    .map(|m| format!("{:.3e}:{:.0}", m.value, m.excess.log10()))
                    .collect::<Vec<_>>()
                    .join(" ")
            );
        }

        let left: Vec<usize> =
            (0..iterated).filter(|&position| leaves(position)).map(|position| ranking[position]).collect();
        self.basis
            .projection
            .retain(&(0..subspace).filter(|index| !left.contains(index)).collect::<Vec<_>>());
        ranking.retain(|index| !left.contains(index));
        ranking.iter_mut().for_each(|index| *index -= left.iter().filter(|gone| *gone < index).count());
        self.shape.protected = self.shape.protected.saturating_sub(left.len());
        let open = all_wanted - if locks { done_wanted } else { 0 };
        Ok(Survey {
            trials,
            ranking,
            active: iterated - left.len(),
            wanted,
            open,
            lead: lead.or(waiting),
            progress,
            has_drifted,
        })
    }

    /// Whether the basis has lost its orthogonality to the locked vectors. The loss grows from one
    /// block to the next, so a look at some Ritz vectors now and then finds it in time.
    fn has_leaked(&self, trials: &[Trial<T>], region: &Region) -> Result<bool> {
        let deflated = self.locked.from(region.floor);
        let Some(trial) =
            trials.last().filter(|_| self.work.statistics.outer_iterations % 4 == 0 && !deflated.is_empty())
        else {
            return Ok(false);
        };
        let overlap = self.work.inner(&deflated, &[trial.mx.view()])?;
        let leak = overlap.iter().fold(0.0, |top, entry| entry.modulus().max(top));
        if tune("TRACE", 0.0) > 0.0 {
            eprintln!("leak {leak:.0e}");
        }
        Ok(leak > T::EPSILON.powf(0.75))
    }

    /// Errors in the projection are relative to the anchor's distance, so it follows the wanted pairs.
    fn follow_with_anchor(&mut self, region: &Region) -> Result<()> {
        let (values, wanted, ranking) = self.ritz(region)?;
        let leading = ranking.iter().take(self.shape.block).map(|&index| values[index]);
        let mut sizes: Vec<f64> = leading
            .enumerate()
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

    /// A pair cannot get more accurate than the locked pairs it is kept orthogonal to. One that has
    /// stopped at their level is judged without their share.
    fn discount_echoes(&mut self, trials: &mut [Trial<T>], region: &Region) -> Result<()> {
        let echo = self.locked.measures.iter().map(|measure| measure.bound.powi(2)).sum::<f64>().sqrt();
        let seen = trials
            .iter()
            .flat_map(|trial| &trial.measures)
            .map(|measure| (measure.value, measure.residual))
            .collect();
        let last_seen = std::mem::replace(&mut self.last_seen, seen);
        for trial in trials {
            let is_stuck = |measure: &Measure| {
                let is_same = |&(value, residual): &(f64, f64)| {
                    (value - measure.value).abs() <= measure.bound
                        && (measure.residual / residual - 1.0).abs() < 0.3
                };
                !measure.is_lockable() && measure.bound <= 10.0 * echo && last_seen.iter().any(is_same)
            };
            if (trial.measures.iter().any(is_stuck) || self.stalls > 0)
                && !self.locked.from(region.floor).is_empty()
            {
                let before: Vec<bool> = trial.measures.iter().map(Measure::is_converged).collect();
                trial.discount(&mut self.work, &self.locked.from(region.floor))?;
                self.locked.needs_polish |= trial
                    .measures
                    .iter()
                    .zip(before)
                    .any(|(measure, before)| measure.is_lockable() && !before);
            }
        }
        Ok(())
    }

    /// Filters the trial vectors and adds the results to the basis; in the direct form they replace it.
    pub fn expand(&mut self, region: &Region, survey: Survey<T>) -> Result<()> {
        let Survey { trials, ranking, active, open, has_drifted, .. } = survey;
        let is_direct = self.tactics.options.form == Form::Direct;
        let mut directions = Vec::new();
        for Trial { x, mx, r, measures } in trials {
            let (mut loads, unused) = if is_direct { (mx, r) } else { (r, mx) };
            self.work.stock.give([x, unused]);
            let values: Vec<f64> = measures.iter().map(|measure| measure.value).collect();
            if is_direct {
                self.rescale(&mut loads);
            }
            directions.extend(self.filter(loads, Some(&values[..]).filter(|_| !is_direct))?);
        }
        self.grow_for_filter(open);
        let Shape { block, kept, protected, cycle, momentum } = self.shape;
        let kept = kept.max(protected.min(open).next_multiple_of(WIDTH));
        let panels = (kept + usize::from(momentum) * block).div_ceil(WIDTH) + cycle * directions.len();
        if is_direct {
            self.clear_basis();
        } else if has_drifted {
            self.basis.restart(&mut self.work, &ranking[..kept.min(ranking.len())], momentum)?;
            let deflated = [self.locked.from(region.floor), views(&self.parked)].concat();
            self.basis.refresh(&mut self.work, &deflated)?;
            if tune("TRACE", 0.0) > 0.0 {
                eprintln!("refresh");
            }
        } else if self.basis.stored_panels() + directions.len() > panels {
            self.basis.restart(&mut self.work, &ranking[..kept.min(ranking.len())], momentum)?;
            self.basis.projection.mark_iterated(&(0..active).collect::<Vec<_>>());
        } else {
            self.basis.projection.mark_iterated(&ranking[..active]);
        }
        self.append(directions, region)?;
        self.fill(region)
    }

    /// A filter cannot tell wanted eigenvalues apart, so its block has to hold them all, and a few more.
    fn grow_for_filter(&mut self, open: usize) {
        if self.tactics.options.filter.is_none() || !self.parked.is_empty() {
            return;
        }
        let (block, needed) = (
            self.shape.block,
            self.expected().map_or(open, |expected| expected.saturating_sub(self.found())),
        );
        let roomy = (6 * needed).div_ceil(5).max(needed + 2);
        let is_given = self.tactics.options.subspace == Some(block);
        if needed >= block || (roomy > block && !is_given) {
            self.shape.block = if self.expected().is_none() && needed >= block { 2 * block } else { roomy };
            self.shape.kept = self.shape.block;
            if is_given {
                self.work.note(format!("subspace of {block} too small; grown to {}", self.shape.block));
            }
        }
    }

    /// Keeps the solution of a solve with `M x` at about the size of x, whatever the units.
    fn rescale(&self, loads: &mut Panel<T>) {
        let scale = self.scale;
        loads.map_rows(|_, row| row.map(|load| load.scaled(scale)));
    }

    pub fn filter(&mut self, loads: Panel<T>, values: Option<&[f64]>) -> Result<Vec<Panel<T>>> {
        let (_, poles) = self.tactics.aimed.as_mut().expect("the poles are placed before the iteration");
        let directions = poles.apply(&mut self.work, &loads, values)?;
        self.work.stock.give([loads]);
        Ok(directions)
    }

    pub fn append(&mut self, directions: Vec<Panel<T>>, region: &Region) -> Result<()> {
        let mut deflated = self.locked.from(region.floor);
        let is_partial = deflated.len() < self.locked.panels.len();
        deflated.extend(views(&self.parked));
        directions.into_iter().try_for_each(|w| self.basis.append(&mut self.work, w, &deflated))?;
        self.locked.needs_polish |= is_partial;
        Ok(())
    }

    /// Brings the basis up to a block: with start vectors that belong here, then with random ones.
    fn fill(&mut self, region: &Region) -> Result<()> {
        if self.work.statistics.outer_iterations == 0 {
            self.basis.projection.move_anchor(self.least_anchor().max(0.3 * self.scale))?;
            self.grow_for_filter(0);
        }
        let belongs = |(_, span): &mut (Panel<T>, Span)| span.lower <= region.span.upper;
        let start: Vec<Panel<T>> = self.start.extract_if(.., belongs).map(|start| start.0).collect();
        self.shape.protected += start.iter().map(Panel::ncols).sum::<usize>();
        self.append(start, region)?;
        self.add_random(self.shape.block.saturating_sub(self.basis.projection.len()), region).map(drop)
    }

    /// Adds filtered random vectors. Returns false if no mass is left outside the deflated vectors.
    pub fn add_random(&mut self, count: usize, region: &Region) -> Result<bool> {
        for first in (0..count).step_by(WIDTH) {
            let x = self.work.random(WIDTH.min(count - first))?;
            let x = deflate(&mut self.work, x, &views(self.locked.panels.iter().chain(&self.parked)))?;
            if x.ncols() == 0 {
                self.work.stock.give([x]);
                return Ok(false);
            }
            let mut loads = self.work.mass_times(&x)?;
            self.work.stock.give([x]);
            self.rescale(&mut loads);
            let directions = self.filter(loads, None)?;
            self.append(directions, region)?;
        }
        Ok(true)
    }

    pub fn discard(&mut self, survey: Survey<T>) {
        self.work.stock.give(survey.trials.into_iter().flat_map(Trial::into_panels));
    }

    pub fn clear_basis(&mut self) {
        self.basis.drain(&mut self.work, &[]);
    }
}
