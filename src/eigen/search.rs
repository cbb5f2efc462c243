//! One solve from start to end. Its steps are in the files beside this one.

use std::ops::ControlFlow;

use super::basis::Basis;
use super::direct::Count;
use super::iteration::Shape;
use super::locked::Locked;
use super::region::{Cut, Region, Span};
use super::sizes::assembly_noise;
use super::start::Waiting;
use super::tactics::Tactics;
use super::turns::Turns;
use super::work::Work;
use super::{Completeness, Progress, Status, Verify};
use crate::dense::Panel;
use crate::{Error, Scalar};

pub(super) type Observer<'a> = dyn FnMut(&Progress) -> ControlFlow<()> + Send + 'a;

/// What the user asked for.
#[derive(Clone, Copy, Debug)]
pub struct Goal {
    pub(super) span: Span,
    pub(super) lowest: Option<usize>,
}

/// Why the search left its course.
pub(super) enum Halt {
    Stop(Status),
    Fail(Error),
    /// An assumption or the preconditioner has changed: plan again, keeping what was found.
    Replan,
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Fail(error)
    }
}

pub(super) type Step<R = ()> = Result<R, Halt>;

pub(super) struct Search<'s, 'a, T: Scalar> {
    pub work: Work<'s, 'a, T>,
    pub tactics: &'s mut Tactics<'a, T>,
    pub observer: Option<&'s mut Observer<'s>>,
    pub goal: Goal,
    pub basis: Basis<T>,
    pub locked: Locked<T>,
    pub shape: Shape,
    /// Ritz vectors set aside during a probe.
    pub parked: Vec<Panel<T>>,
    pub start: Vec<Waiting<T>>,
    /// Where every eigenvalue has to be found: the goal with a margin, or all up to its end.
    pub range: Span,
    /// The inertia at the ends of the range, once counted.
    pub lower_count: Option<Count>,
    pub upper_count: Option<Count>,
    /// The size of the eigenvalues being worked on.
    pub scale: f64,
    /// It cannot be assumed that few eigenvalues lie below the goal.
    pub starts_inside: bool,
    /// Something suggests that a mode is missing, so a probe is not evidence enough.
    pub is_suspicious: bool,
    /// The values and residuals of the last iteration.
    pub last_seen: Vec<(f64, f64)>,
    /// Times that progress has stopped since a wanted pair last converged.
    pub stalls: usize,
    pub turns: Turns,
}

impl<'s, 'a, T: Scalar> Search<'s, 'a, T> {
    pub fn new(
        work: Work<'s, 'a, T>,
        tactics: &'s mut Tactics<'a, T>,
        observer: Option<&'s mut Observer<'s>>,
        goal: Goal,
    ) -> Self {
        let sizes = &work.problem.sizes;
        // Up to there, finding what lies below costs less than counting it.
        let starts_inside = sizes.indefinite || goal.span.lower > 0.05 * goal.span.upper;
        let scale = sizes.typical;
        Self {
            work,
            tactics,
            observer,
            goal,
            basis: Basis::new(-scale),
            locked: Locked::new(),
            shape: Shape::default(),
            parked: Vec::new(),
            start: Vec::new(),
            range: goal.span,
            lower_count: None,
            upper_count: None,
            scale,
            starts_inside,
            is_suspicious: false,
            last_seen: Vec::new(),
            stalls: 0,
            turns: Turns::default(),
        }
    }

    pub fn run(&mut self) -> Result<(Status, Completeness), Error> {
        loop {
            match self.attempt() {
                Ok(completeness) => return Ok((Status::Converged, completeness)),
                Err(Halt::Stop(status)) => return Ok((status, Completeness::Estimated)),
                Err(Halt::Replan) => {}
                // A built-in preconditioner that breaks down is one that needs strengthening.
                Err(Halt::Fail(Error::Breakdown(cause))) if self.work.problem.structure.is_some() => {
                    let change = self
                        .tactics
                        .strengthen(&mut self.work)?
                        .ok_or_else(|| Error::Breakdown(cause.clone()))?;
                    self.work.note(format!("{cause}; {change}"));
                    self.clear_basis();
                }
                Err(Halt::Fail(error)) => return Err(error),
            }
        }
    }

    fn attempt(&mut self) -> Step<Completeness> {
        self.plan()?;
        let mut region = self.sweep()?;
        for round in 0..8 {
            let completeness = self.conclude(&mut region)?;
            self.locked.remove_echoes(&mut self.work, self.scale)?;
            if !self.locked.needs_polish && self.locked.is_orthonormal(&mut self.work)? {
                return Ok(completeness);
            }
            self.locked.polish(&mut self.work, self.scale)?;
            let failed = self.locked.unlock_failed(&mut self.work)?;
            if failed.is_empty() {
                return Ok(completeness);
            }
            self.work.has_stalled |= round > 0;
            region = Region { centre: region.centre, ..self.whole_region() };
            self.clear_basis();
            self.shape.protected = failed.iter().map(Panel::ncols).sum();
            self.append(failed, &region)?;
            self.converge(&mut region)?;
        }
        Err(Halt::Stop(Status::Stagnated))
    }

    /// Chooses the preconditioner and the range, and counts where that pays from the start.
    fn plan(&mut self) -> Step {
        let (Span { lower, upper }, has_entries) = (self.goal.span, self.work.problem.structure.is_some());
        self.tactics.drop_if_outdated(&mut self.work)?;
        self.tactics.choose(&mut self.work, self.starts_inside && lower.is_finite(), self.goal.lowest)?;
        let filter = self.tactics.options.filter.as_ref();
        let skips_below = filter.map_or(self.tactics.is_exact(), |filter| filter.is_two_sided());
        let is_filter = filter.is_some();
        self.range = Span { lower: f64::NEG_INFINITY, upper: upper + self.margin(upper) };
        (self.lower_count, self.upper_count) = (None, None);
        if skips_below && lower.is_finite() && (self.starts_inside || !has_entries) {
            self.range.lower = lower - self.margin(lower);
            if has_entries && (self.tactics.is_exact() || self.can_count()?) {
                self.count_lower(self.margin(lower))?;
            }
        }
        if self.goal.lowest.is_some() && is_filter {
            self.count_up_to_lowest()?;
        }
        let is_pointless = self.range.lower.is_finite() && self.lower_count.is_none();
        if upper.is_finite() && !is_pointless && self.should_count(if is_filter { 300.0 } else { 6.0 })? {
            self.count_upper(self.margin(upper))?;
        }
        self.shape = self.initial_shape()?;
        Ok(())
    }

    /// How far beyond an end of the goal the search goes, so that rounding cannot hide an eigenvalue on it.
    pub fn margin(&self, end: f64) -> f64 {
        if !end.is_finite() {
            return 0.0;
        }
        let (sizes, width) = (&self.work.problem.sizes, self.goal.span.upper - self.goal.span.lower);
        let rounding = if end <= 0.0 && !sizes.indefinite { sizes.precision } else { assembly_noise::<T>() };
        let comfortable = (1e-4 * end.abs()).min(1e-2 * width);
        comfortable.max(10.0 * self.work.tolerance.min(1e-3) * end.abs()).max(16.0 * rounding * sizes.typical)
    }

    /// Whether to count the upper end, if that may cost as much as `iterations`.
    pub fn should_count(&mut self, iterations: f64) -> Step<bool> {
        let verify = self.tactics.options.verify;
        Ok(match verify {
            Verify::Always => true,
            _ if !self.can_count()? => false,
            _ if self.is_suspicious => true,
            Verify::Never => false,
            _ => self.lower_count.is_some() || 2.0 * self.tactics.factor_price(&mut self.work)? <= iterations,
        })
    }

    pub fn can_count(&mut self) -> Step<bool> {
        if self.work.problem.structure.is_none() {
            return Ok(false);
        }
        let fronts = 3.0 * size_of::<T::Double>() as f64 * self.tactics.direct.cost(&mut self.work)?.front;
        Ok(fronts <= self.tactics.room(self.work.problem, 0) as f64)
    }

    pub fn whole_region(&self) -> Region {
        let cuts = self
            .goal
            .lowest
            .filter(|_| self.upper_count.is_none())
            .map(|count| Cut { from: f64::NEG_INFINITY, count });
        Region { cuts: cuts.into_iter().collect(), ..Region::whole(self.range) }
    }

    /// Eigenvalues in the range by inertia.
    pub fn expected(&self) -> Option<usize> {
        Some(self.upper_count?.below.saturating_sub(self.lower_count.map_or(0, |count| count.below)))
    }

    pub fn found(&self) -> usize {
        self.locked.count_between(self.range.lower, self.range.upper)
    }

    pub fn is_count_reached(&self) -> bool {
        self.expected().is_some_and(|expected| self.found() >= expected)
    }
}
