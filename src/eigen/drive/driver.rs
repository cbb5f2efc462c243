//! The parts of a solve, and the steps that a sweep and its completion take with them. It decides what
//! follows each time that the iteration returns.

use super::collect::Ending;
use super::recovery::{self, Recovery};
use super::sizing::first_sizes;
use super::slicer::slice_size;
use super::{checking, dense, placement};
use crate::dense::WIDTH;
use crate::eigen::api::{Progress, Status};
use crate::eigen::complete::{Census, Certificate, Doubt, Spurious};
use crate::eigen::iterate::{Iteration, Remedies, Scheme, StartVectors, Stop, discard};
use crate::eigen::problem::{Context, Interval, Target, Window};
use crate::eigen::shift::{ByInertia, FactorNeed, Shifts};
use crate::eigen::subspace::{Locked, PairEstimate, RitzBlock, project_out};
use crate::{Error, Result, Scalar};

/// Windows in a row that may bring no pair. Derived: slices that grow a thousandfold cross the range of
/// numbers in fewer.
const MAX_EMPTY_WINDOWS: usize = 110;
/// A pair that fails again at so many times the size of the pole gets a pole of its own. Tuned: planted.
const FAR_ABOVE: f64 = 1e3;

/// Why the driver leaves its course.
pub enum Halt {
    /// An assumption or the scheme has changed: plan again, keeping what was found.
    Replan,
    Stop(Status),
    Fail(Error),
}

impl From<Error> for Halt {
    fn from(error: Error) -> Self {
        Self::Fail(error)
    }
}

pub type Step<R = ()> = Result<R, Halt>;

pub struct Driver<'d, 'c, 'a, T: Scalar> {
    cx: &'d mut Context<'c, 'a, T>,
    shifts: &'d mut Shifts<'a, T>,
    iteration: Iteration<T>,
    census: Census,
    /// The most pairs that have been locked, and the windows since then.
    record: (usize, usize),
    /// The plan is that of an exacting solve.
    is_exacting: bool,
    is_dense: bool,
}

/// For a step that needs several at once.
pub struct Parts<'p, 'c, 'a, T: Scalar> {
    pub cx: &'p mut Context<'c, 'a, T>,
    pub shifts: &'p mut Shifts<'a, T>,
    pub iteration: &'p mut Iteration<T>,
    pub census: &'p Census,
}

impl<'d, 'c, 'a, T: Scalar> Driver<'d, 'c, 'a, T> {
    pub fn new(
        cx: &'d mut Context<'c, 'a, T>,
        shifts: &'d mut Shifts<'a, T>,
        start: StartVectors<T>,
    ) -> Self {
        let iteration =
            Iteration::new(cx, Scheme::of(shifts.policy()), shifts.policy().options().subspace, start);
        Self {
            census: Census::new(*cx.target()),
            cx,
            shifts,
            iteration,
            record: (0, 0),
            is_exacting: false,
            is_dense: false,
        }
    }

    pub fn end(self, status: Status, certificate: Option<Certificate>) -> Ending<T> {
        let Self { iteration, census, is_dense, .. } = self;
        Ending { status, certificate, window: census.whole_window(), iteration, is_dense }
    }

    /// Chooses the preconditioner, the scheme and the range.
    pub fn plan(&mut self) -> Result<()> {
        if self.cx.is_exacting() && !std::mem::replace(&mut self.is_exacting, true) {
            self.census.doubt(Doubt::IllConditioned);
            self.shifts.turn_exacting(self.cx)?;
            self.iteration.refresh_basis(self.cx, &self.census.goal(self.census.whole_window()))?;
        }
        let is_constrained = self.cx.target().is_constrained;
        self.shifts.choose(
            self.cx,
            if is_constrained { FactorNeed::Constraints } else { self.census.factor_need() },
        )?;
        if self.iteration.start_vectors().forgo(|modes| self.shifts.suits_lanczos(self.cx, modes))? {
            self.shifts.discard_poles();
        }
        let is_warm = self.iteration.is_warm();
        self.shifts.choose_lanczos(self.cx, self.cx.target().lowest.unwrap_or(0), is_warm)?;
        let scheme = Scheme::of(self.shifts.policy());
        if self.cx.target().lowest.is_some() && scheme.takes_range_at_once() {
            self.shifts.require_counts(self.cx.problem().pencil(), "a filter without an interval")?;
        }
        self.census.plan(&mut ByInertia::new(self.shifts, self.cx).keeping(!is_warm), scheme)?;
        if let Some(modes) = self.census.expected() {
            self.shifts.choose_lanczos(self.cx, modes, is_warm)?;
        }
        let scheme = Scheme::of(self.shifts.policy());
        self.iteration.set_scheme(scheme, first_sizes(self.cx, self.shifts, scheme)?);
        Ok(())
    }

    /// A pair, a factor or a stall can turn the solve exacting, which takes a new plan.
    fn check_plan(&mut self) -> Step {
        if self.shifts.is_blurred() {
            self.census.doubt(Doubt::IllConditioned);
        }
        if self.cx.is_exacting() == self.is_exacting { Ok(()) } else { Err(Halt::Replan) }
    }

    /// Prepares another attempt, unless the `error` stands.
    pub fn recover(&mut self, error: Error) -> Result<()> {
        match error {
            Error::Breakdown(cause) => {
                recovery::after_breakdown(self.cx, self.shifts, &mut self.iteration, cause)
            }
            // Rounding alone can make a stiff pencil look indefinite.
            Error::InvalidMatrix(_) if self.cx.turn_exacting() => self.iteration.reset_basis(self.cx),
            error => Err(error),
        }
    }

    /// Lets LAPACK make the first attempt, where that pays. Returns whether it has left nothing to do.
    pub fn solve_densely(&mut self, window: &Window) -> Step<bool> {
        let (problem, modes) = (self.cx.problem(), self.census.expected().or(self.cx.target().lowest));
        let is_first = self.cx.statistics().outer_iterations == 0 && self.shifts.policy().is_unconstrained();
        if !(is_first && dense::pays(problem, modes, self.shifts.room(problem))) {
            return Ok(false);
        }
        self.shifts.check_regular(self.cx)?;
        let Some(vectors) = dense::eigenvectors(self.cx, window)? else { return Ok(false) };
        self.is_dense = true;
        self.census.doubt(Doubt::NotIterated);
        let is_done = self.iteration.adopt(self.cx, vectors)? && !self.lacks_lowest();
        let (pairs, scale) = (self.iteration.locked().estimates(), self.cx.working_scale());
        let residual = pairs.iter().map(|pair| pair.relative_residual(scale)).fold(0.0, f64::max);
        self.cx.statistics_mut().outer_iterations += 1;
        let progress = Progress {
            iteration: 1,
            converged: pairs.len(),
            expected: modes,
            subspace: problem.rows(),
            residual,
        };
        match self.cx.report(progress, !is_done, 0)? {
            Some(status) => Err(Halt::Stop(status)),
            None => Ok(is_done),
        }
    }

    /// As [`converge`](Self::converge), for a new slice. Everything below `floor` has been found.
    pub fn open(&mut self, window: &mut Window, floor: f64) -> Step<f64> {
        self.check_plan()?;
        let (goal, before) = (self.census.goal(window.clone()), self.locked().len());
        // Lanczos starts from nothing, so it would throw away what LAPACK has left in the basis.
        let is_new = !self.is_dense && self.locked().count_between(floor, window.interval.upper) <= WIDTH;
        if self.scheme().opens_by_lanczos() && is_new {
            match self.iteration.open_by_lanczos(self.cx, self.shifts.solves(), &goal, floor)? {
                Some(Stop::Interrupted(status)) => return Err(Halt::Stop(status)),
                Some(Stop::Converged(wanted)) if self.locked().len() > before => return Ok(wanted.upper),
                _ => {}
            }
        }
        self.converge(window)
    }

    /// Runs the iteration on one window, with help where it asks for it. Returns the end that it reached.
    pub fn converge(&mut self, window: &mut Window) -> Step<f64> {
        let locked = self.iteration.locked().len();
        self.record = if locked > self.record.0 { (locked, 0) } else { (self.record.0, self.record.1 + 1) };
        if self.record.1 > MAX_EMPTY_WINDOWS {
            return Err(Halt::Stop(Status::Stagnated));
        }
        self.ensure_poles()?;
        let mut goal = self.census.goal(window.clone());
        self.iteration.begin(self.cx, self.shifts.solves(), &goal)?;
        loop {
            self.check_plan()?;
            let budget = self.set_limits()?;
            match self.iteration.run(self.cx, self.shifts.solves(), &goal, budget)? {
                Stop::Converged(wanted) => return Ok(wanted.upper),
                Stop::Interrupted(status) => return Err(Halt::Stop(status)),
                Stop::Cluster(original) => {
                    let status =
                        recovery::after_cluster(self.cx, self.shifts, &mut self.iteration, &goal, &original)?;
                    status.map_or(Ok(()), |status| Err(Halt::Stop(status)))?;
                }
                Stop::IllConditioned => return Err(Halt::Replan),
                Stop::OverBudget(pending) => {
                    discard(self.cx, pending);
                    if self.shifts.adopt_factor(self.cx)? {
                        self.cx.note("many modes; multigrid replaced by the complete factor");
                    }
                    return Err(Halt::Replan);
                }
                Stop::Stalled(_, pending) if self.are_spurious(pending.unconverged.wanted.upper)? => {
                    self.iteration.clear_basis(self.cx);
                    return Ok(discard(self.cx, pending).upper);
                }
                Stop::Stalled(stuck, pending) if self.blames_rounding(&stuck) => {
                    discard(self.cx, pending);
                    return Err(Halt::Replan);
                }
                Stop::Stalled(stuck, pending) => {
                    match recovery::after_stall(
                        self.cx,
                        self.shifts,
                        &mut self.iteration,
                        &mut goal,
                        (stuck, pending),
                    )? {
                        Recovery::Resume => window.shift = goal.window.shift,
                        Recovery::Replan => return Err(Halt::Replan),
                        Recovery::GiveUp => return Err(Halt::Stop(Status::Stagnated)),
                    }
                }
            }
        }
    }

    /// Whether the solve has turned exacting for the sake of a pair that is `stuck`.
    fn blames_rounding(&mut self, stuck: &PairEstimate) -> bool {
        self.iteration.scheme().has_exact_solves()
            && stuck.is_held_by_rounding(self.cx)
            && self.cx.turn_exacting()
    }

    /// After a second stall: whether a count shows that the Ritz values left up to `end` are spurious.
    fn are_spurious(&mut self, end: f64) -> Step<bool> {
        if self.iteration.stagnation().stalls() == 0 || !self.iteration.scheme().has_exact_solves() {
            return Ok(false);
        }
        let found = self.iteration.locked().estimates();
        match self.census.rules_out_more(&mut ByInertia::new(self.shifts, self.cx), found, end)? {
            Spurious::NeedsCounts => Err(Halt::Replan),
            answer => Ok(answer == Spurious::Yes),
        }
    }

    /// Sets the iteration's patience, and returns its budget.
    fn set_limits(&mut self) -> Result<Option<usize>> {
        let (problem, factor_price) = (self.cx.problem(), self.shifts.factor_price(self.cx)?);
        let can_learn = self.shifts.policy().can_learn(problem);
        let patience = self.iteration.scheme().patience(Remedies {
            factor_price,
            can_factor: problem.has_entries(),
            can_learn,
        });
        self.iteration.stagnation().set_patience(patience);
        self.shifts.modes_worth_a_factor(self.cx)
    }

    /// Whether the locked pairs stand the last tests. Those that do not are back in the basis.
    pub fn verify(&mut self, is_retry: bool) -> Step<bool> {
        let (space, locked) = self.iteration.space_and_locked();
        let clear = space.ritz(self.cx, locked, &self.census.whole_window())?.clear();
        if self.is_exacting && self.scheme().has_exact_solves() {
            self.place_for_judging(clear)?;
        }
        let turns_exacting =
            self.iteration.test_locked(self.cx, self.shifts.placed_mut(), clear, is_retry)?;
        if is_retry && self.is_exacting && self.scheme().moves_pole() {
            self.judge_high_failures(clear)?;
        }
        let stand = self.iteration.release_failures(self.cx, clear, turns_exacting)?;
        self.check_plan().map(|()| stand)
    }

    /// A pole near the smallest eigenvalue serves the larger ones too, but not the other way round.
    fn place_for_judging(&mut self, clear: Interval) -> Result<()> {
        let (pole, may_move) =
            (self.shifts.placed().map(|solves| solves.placement()), self.scheme().moves_pole());
        let is_served =
            |pair: &PairEstimate| pole.is_some_and(|pole| pair.can_be_judged_from(pole.distance(pair.value)));
        let pairs = self.locked().estimates().iter();
        let unserved =
            pairs.filter(|pair| may_move && clear.contains(pair.value) && !pair.is_zero && !is_served(pair));
        match unserved.min_by(|a, b| a.value.abs().total_cmp(&b.value.abs())).map(placement::near) {
            Some(near) => self.shifts.place(self.cx, near, 0.0).map(drop),
            None => self.ensure_poles(),
        }
    }

    /// A pole many decades below a pair magnifies the rounding in it, and can neither pass nor mend it. So the
    /// pole goes up to such failures, and stays if one remains.
    fn judge_high_failures(&mut self, clear: Interval) -> Result<()> {
        let first = self.shifts.solves().placement();
        let mut pole = first;
        loop {
            let failures = self.locked().estimates().iter().filter(|pair| pair.fails_in(clear));
            match failures.min_by(|a, b| a.value.abs().total_cmp(&b.value.abs())).map(placement::near) {
                Some(near) if near.radius > FAR_ABOVE * pole.distance(0.0) => pole = near,
                None if pole.shift != first.shift => return self.shifts.place(self.cx, first, 0.0).map(drop),
                _ => return Ok(()),
            }
            self.shifts.place(self.cx, pole, 0.0)?;
            self.iteration.test_failures_again(self.cx, self.shifts.solves(), clear)?;
        }
    }

    /// Looks for modes that the iteration has missed, until a look brings none.
    pub fn exhaust(&mut self, window: &mut Window) -> Step {
        while !self.is_count_reached() {
            let before = self.found();
            if checking::finds_lead(self, window)? || self.draw_afresh(window)? {
                self.converge(window)?;
            }
            if self.found() == before {
                break;
            }
        }
        Ok(())
    }

    /// Replaces the basis by random vectors. Returns false if the locked vectors hold all the mass, so that
    /// there are no more finite eigenvalues.
    pub fn draw_afresh(&mut self, window: &Window) -> Step<bool> {
        self.ensure_poles()?;
        self.check_plan()?;
        self.shifts.renew(self.cx)?;
        self.iteration.reset_basis(self.cx)?;
        let (space, locked) = self.iteration.space_and_locked();
        Ok(space.add_random(self.cx, self.shifts.solves(), locked, window, WIDTH)?)
    }

    /// Whether a Ritz pair that is not locked shows one more eigenvalue in the range.
    pub fn has_open_pair(&mut self) -> Result<bool> {
        let ((space, locked), window) = (self.iteration.space_and_locked(), self.census.whole_window());
        let ritz = space.ritz(self.cx, locked, &window)?;
        let open = &ritz.ranking[..ritz.count_wanted().min(WIDTH)];
        if open.is_empty() {
            return Ok(false);
        }
        let mut x = space.basis().ritz_vectors(self.cx, open)?;
        project_out(self.cx, &mut x, &locked.panels_from(f64::NEG_INFINITY))?;
        let (x, pairs) = RitzBlock::new(self.cx, x)?.into_vectors(self.cx);
        self.cx.pool().give([x]);
        // At the bottom of the spectrum a Ritz value is a bound by itself.
        let is_exterior = self.census.outside() == Some(0);
        let is_inside = |pair: &PairEstimate| {
            let error = if is_exterior { pair.rounding } else { pair.bound };
            pair.norm > 0.5 && [-error, error].iter().all(|error| ritz.wanted.contains(pair.value + error))
        };
        Ok(pairs.iter().any(is_inside))
    }

    pub fn ensure_poles(&mut self) -> Result<()> {
        if self.shifts.placed().is_some() { Ok(()) } else { self.place_for_range() }
    }

    pub fn place_for_range(&mut self) -> Result<()> {
        let (mut range, target) = (self.census.range(), *self.cx.target());
        if !range.lower.is_finite() {
            range.lower = self.bottom()?.min(range.upper - target.margin(range.upper));
        }
        let (wanted, slack) =
            placement::for_range(self.shifts.policy().layout(), range, target.spectral_scale);
        self.shifts.place(self.cx, wanted, slack).map(drop)
    }

    fn bottom(&mut self) -> Result<f64> {
        self.census.bottom(&mut ByInertia::new(self.shifts, self.cx), self.iteration.scheme())
    }

    pub fn range_from_bottom(&mut self) -> Result<Interval> {
        Ok(Interval { lower: self.bottom()?, ..self.census.range() })
    }

    /// The whole range, seen from where the pole is.
    pub fn whole_window(&self) -> Window {
        let pole = self.shifts.placed().filter(|_| self.scheme().moves_pole());
        Window { shift: pole.map(|solves| solves.placement().shift), ..self.census.whole_window() }
    }

    pub fn slice_size(&mut self) -> Result<usize> {
        Ok(slice_size(self.scheme(), self.shifts.factor_price(self.cx)?))
    }

    pub fn found_values(&self) -> Vec<f64> {
        self.iteration.locked().values().filter(|&value| value >= self.census.range().lower).collect()
    }

    pub fn found(&self) -> usize {
        let Interval { lower, upper } = self.census.range();
        self.iteration.locked().count_between(lower, upper)
    }

    pub fn is_count_reached(&self) -> bool {
        self.census.trusts_count() && self.census.expected().is_some_and(|expected| self.found() >= expected)
    }

    pub fn lacks_lowest(&self) -> bool {
        self.cx.target().lowest.is_some_and(|wanted| self.iteration.locked().len() < wanted)
    }

    pub fn doubt(&mut self, doubt: Doubt) {
        self.census.doubt(doubt);
    }

    /// The census, what it counts with, and the pairs that it is held against.
    pub fn counting(&mut self) -> (&mut Census, ByInertia<'_, 'c, 'a, T>, &[PairEstimate]) {
        (&mut self.census, ByInertia::new(self.shifts, self.cx), self.iteration.locked().estimates())
    }

    pub fn parts(&mut self) -> Parts<'_, 'c, 'a, T> {
        Parts { cx: self.cx, shifts: self.shifts, iteration: &mut self.iteration, census: &self.census }
    }

    pub fn cx(&mut self) -> &mut Context<'c, 'a, T> {
        self.cx
    }

    pub fn target(&self) -> Target {
        *self.cx.target()
    }

    pub fn shifts(&self) -> &Shifts<'a, T> {
        self.shifts
    }

    pub fn census(&self) -> &Census {
        &self.census
    }

    pub fn scheme(&self) -> Scheme {
        self.iteration.scheme()
    }

    pub fn locked(&self) -> &Locked<T> {
        self.iteration.locked()
    }
}
