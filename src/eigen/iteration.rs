//! The subspace iteration: Rayleigh-Ritz, test, lock, filter, and again.

use super::basis::deflate;
use super::region::{Region, Span};
use super::search::{Halt, Search, Step};
use super::stall::Watch;
use super::start::Waiting;
use super::survey::Survey;
use super::trial::Trial;
use super::{Form, Progress, Status};
use crate::dense::{Panel, WIDTH, views};
use crate::{Error, Result, Scalar};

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

impl<T: Scalar> Search<'_, '_, T> {
    pub fn initial_shape(&mut self) -> Result<Shape> {
        let (options, rows) = (&self.tactics.options, self.work.problem.rows());
        let most = if self.work.problem.pencil.ranks().is_spread() { 1 << 14 } else { rows.max(WIDTH) };
        let block = options.subspace.unwrap_or(WIDTH).min(most);
        if options.filter.is_some() {
            return Ok(Shape { block, kept: block, cycle: 1, ..self.shape });
        }
        let lacks =
            |panels| options.memory_limit.is_some() && self.tactics.room(self.work.problem, panels) == 0;
        let mut ranks_lacking = [14, 7].map(|panels| f64::from(u8::from(lacks(panels))));
        self.work.problem.pencil.ranks().sum(&mut ranks_lacking)?;
        let [is_tight, is_short] = ranks_lacking.map(|ranks| ranks > 0.0);
        if is_short {
            return Err(Error::OutOfMemory {
                what: "the smallest search space, under the memory limit",
                bytes: 7 * self.work.problem.panel_bytes() + self.work.problem.matrix_bytes(),
            });
        }
        let (kept, cycle, momentum) = match (is_tight, self.tactics.is_exact()) {
            (true, _) => (block, 1, true),
            // With an exact inverse the space is a Krylov space, and the last step adds nothing to it.
            (false, true) => (block + 2 * WIDTH, 3, false),
            (false, false) => (block + WIDTH, 2, true),
        };
        Ok(Shape { block, kept, cycle, momentum, ..self.shape })
    }

    /// A basis that cannot hold all the pairs below the pole has spurious Ritz values, which waste solves.
    pub fn make_room_below_pole(&mut self, pairs: usize) {
        if self.shape.cycle > 1 {
            self.shape.kept = (pairs + WIDTH)
                .next_multiple_of(WIDTH)
                .clamp(3 * WIDTH, 7 * WIDTH)
                .max(self.shape.block + 2 * WIDTH);
            self.shape.cycle = if self.shape.kept > 4 * WIDTH { 4 } else { 3 };
        }
    }

    /// Iterates until no wanted Ritz pair is left and the next one beyond has settled, or until the
    /// count is reached. Returns the span that was worked on.
    pub fn converge(&mut self, region: &mut Region) -> Step<Span> {
        if self.tactics.aimed.is_none() {
            self.aim_at_range()?;
        }
        let mut watch = Watch::new(self.patience()?);
        self.fill(region)?;
        loop {
            let survey = self.survey(region, true)?;
            let (wanted, lead) = (survey.wanted, survey.lead.filter(|_| !self.is_count_reached()));
            self.report(survey.progress, lead.is_some())?;
            let Some(lead) = lead else {
                self.discard(survey);
                return Ok(wanted);
            };
            if survey.open >= WIDTH && self.tactics.reconsider(&mut self.work, self.locked.measures.len())? {
                self.work.note("many modes; multigrid replaced by the complete factor".into());
                self.discard(survey);
                return Err(Halt::Replan);
            }
            if watch.has_stalled(self.found(), &lead, survey.round, &mut self.stalls) {
                if self.stalls > 0 && self.is_counted_out(wanted)? {
                    // Only spurious Ritz values are left.
                    self.discard(survey);
                    self.clear_basis();
                    return Ok(wanted);
                }
                self.remedy(region, survey, lead)?;
                watch.patience = self.patience()?;
            } else if survey.active == 0 && self.shape.protected > 0 {
                // The start vectors behind this block may need no solve either.
                self.discard(survey);
                self.fill(region)?;
            } else {
                self.expand(region, survey)?;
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
        let guards = if protected > 0 && cycle > 1 { 3 * WIDTH / 4 } else { 0 };
        let kept = kept.max((protected.min(open) + guards).next_multiple_of(WIDTH));
        let panels = (kept + usize::from(momentum) * block).div_ceil(WIDTH) + cycle * directions.len();
        if is_direct {
            self.clear_basis();
        } else if has_drifted {
            self.basis.restart(&mut self.work, &ranking[..kept.min(ranking.len())], momentum)?;
            let deflated = [self.locked.from(region.floor), views(&self.parked)].concat();
            self.basis.refresh(&mut self.work, &deflated)?;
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

    /// Subtracts from `x` the real pole's solve with `residuals`.
    pub fn correct(&mut self, x: &mut Panel<T>, residuals: Panel<T>) -> Result<()> {
        let corrections = self.filter(residuals, None)?;
        let rows = corrections[0].rows();
        x.map_rows(|row, x| std::array::from_fn(|column| x[column] - rows[row][column]));
        self.work.stock.give(corrections);
        Ok(())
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
        let start: Vec<_> = self.start.extract_if(.., |start| start.lowest <= region.span.upper).collect();
        for Waiting { vectors, .. } in start {
            self.shape.protected += vectors.ncols();
            if self.locked.panels.is_empty() && self.parked.is_empty() {
                self.basis.append_as_is(&mut self.work, vectors, &[])?;
            } else {
                self.append(vec![vectors], region)?;
            }
        }
        self.add_random(self.shape.block.saturating_sub(self.basis.projection.len()), region).map(drop)
    }

    /// Adds filtered random vectors. Returns false if no mass is left outside the deflated vectors.
    pub fn add_random(&mut self, count: usize, region: &Region) -> Result<bool> {
        for first in (0..count).step_by(WIDTH) {
            let x = self.random_in_complement(WIDTH.min(count - first))?;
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

    /// At most a panel of random vectors, M-orthogonal to the locked and the parked ones.
    pub fn random_in_complement(&mut self, count: usize) -> Result<Panel<T>> {
        let x = self.work.random(count)?;
        deflate(&mut self.work, x, &views(self.locked.panels.iter().chain(&self.parked)))
    }

    pub fn discard(&mut self, survey: Survey<T>) {
        self.work.stock.give(survey.trials.into_iter().flat_map(Trial::into_panels));
    }

    pub fn clear_basis(&mut self) {
        self.basis.drain(&mut self.work, &[]);
    }
}
