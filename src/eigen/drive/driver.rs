//! Decides what follows each time that the iteration returns.

use super::collect::Ending;
use super::recovery::{self, Recovery};
use super::sizing::first_sizes;
use super::slicer::{PoleSite, Slicer, Standing, slice_size};
use super::{dense, placement};
use crate::eigen::api::{Progress, Status};
use crate::eigen::complete::{Audit, Census, Certificate, Doubt, Finding, Spurious, bracket_missing, probe};
use crate::eigen::iterate::{Iteration, Remedies, Scheme, StartVectors, Stop, discard};
use crate::eigen::problem::{Context, FURTHEST, Interval, Window};
use crate::eigen::shift::{ByInertia, Counter, Placement, Shifts};
use crate::eigen::subspace::{Locked, PairEstimate};
use crate::{Error, Result, Scalar};

/// Times that the last tests may send the solve back to the iteration. Tuned: planted.
const MAX_ROUNDS: usize = 10;
/// Windows in a row that may bring no pair. Derived: slices that grow a thousandfold cross the range of
/// numbers in fewer.
const MAX_EMPTY_WINDOWS: usize = 110;
/// Searches for missing modes in a row that may bring nothing. Tuned: planted.
const MAX_FRUITLESS: usize = 8;
/// For each of those, the bracket of the missing modes is halved so many times more. Tuned: planted.
const HALVINGS_PER_SEARCH: usize = 3;
/// A slice that stops within this share of the margin has reached the end. Derived: rounding of the cut.
const AT_END: f64 = 1e-3;

/// Why the driver leaves its course.
enum Halt {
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

type Step<R = ()> = Result<R, Halt>;

pub struct Driver<'d, 'c, 'a, T: Scalar> {
    cx: &'d mut Context<'c, 'a, T>,
    shifts: &'d mut Shifts<'a, T>,
    iteration: Iteration<T>,
    census: Census,
    /// The most pairs that have been locked, and the windows since then.
    record: (usize, usize),
}

impl<'d, 'c, 'a, T: Scalar> Driver<'d, 'c, 'a, T> {
    pub fn new(
        cx: &'d mut Context<'c, 'a, T>,
        shifts: &'d mut Shifts<'a, T>,
        start: StartVectors<T>,
    ) -> Self {
        let iteration =
            Iteration::new(cx, Scheme::of(shifts.policy()), shifts.policy().options().subspace, start);
        Self { census: Census::new(*cx.target()), cx, shifts, iteration, record: (0, 0) }
    }

    pub fn run(mut self) -> Result<Ending<T>> {
        let (status, certificate) = loop {
            match self.attempt() {
                Ok(certificate) => break (Status::Converged, certificate),
                Err(Halt::Stop(status)) => break (status, None),
                Err(Halt::Replan) => {}
                Err(Halt::Fail(Error::Breakdown(cause))) => {
                    recovery::after_breakdown(self.cx, self.shifts, &mut self.iteration, cause)?;
                }
                // Rounding alone can make a stiff pencil look indefinite.
                Err(Halt::Fail(Error::InvalidMatrix(_))) if self.cx.turn_exacting() => {
                    self.prepare_exacting()?;
                    self.iteration.reset_basis(self.cx)?;
                }
                Err(Halt::Fail(error)) => return Err(error),
            }
        };
        Ok(Ending { status, certificate, window: self.census.whole_window(), iteration: self.iteration })
    }

    fn attempt(&mut self) -> Step<Option<Certificate>> {
        self.plan()?;
        let mut window = self.sweep()?;
        for round in 0..MAX_ROUNDS {
            if self.verify(round > 0)? {
                let verified = self.iteration.locked().len();
                let certificate = self.complete(&mut window)?;
                if self.iteration.locked().len() == verified {
                    return Ok(certificate);
                }
            } else {
                if round > 0 {
                    self.cx.mark_stalled();
                }
                window = Window { shift: window.shift, ..self.census.whole_window() };
                self.converge(&mut window)?;
            }
        }
        Err(Halt::Stop(Status::Stagnated))
    }

    /// Whether the locked pairs stand the last tests. Those that do not are back in the basis.
    fn verify(&mut self, is_retry: bool) -> Step<bool> {
        let (was_exacting, (space, locked)) = (self.cx.is_exacting(), self.iteration.space_and_locked());
        let clear = space.ritz(self.cx, locked, &self.census.whole_window())?.clear();
        let stand = self.iteration.verify(self.cx, self.shifts.placed_mut(), clear, is_retry)?;
        if self.cx.is_exacting() == was_exacting { Ok(stand) } else { self.turn_exacting() }
    }

    /// Whether the solve has turned exacting for the sake of a pair that is `stuck`.
    fn blames_rounding(&mut self, stuck: &PairEstimate) -> bool {
        self.iteration.scheme().has_exact_solves()
            && stuck.is_held_by_rounding(self.cx)
            && self.cx.turn_exacting()
    }

    fn turn_exacting<R>(&mut self) -> Step<R> {
        self.prepare_exacting()?;
        Err(Halt::Replan)
    }

    fn prepare_exacting(&mut self) -> Result<()> {
        self.census.doubt(Doubt::IllConditioned);
        self.shifts.turn_exacting(self.cx)
    }

    /// Runs the iteration on one window, with help where it asks for it. Returns the end that it reached.
    fn converge(&mut self, window: &mut Window) -> Step<f64> {
        let locked = self.iteration.locked().len();
        self.record = if locked > self.record.0 { (locked, 0) } else { (self.record.0, self.record.1 + 1) };
        if self.record.1 > MAX_EMPTY_WINDOWS {
            return Err(Halt::Stop(Status::Stagnated));
        }
        self.ensure_poles()?;
        let mut goal = self.census.goal(window.clone());
        self.iteration.begin(self.cx, self.shifts.solves(), &goal)?;
        loop {
            let budget = self.set_limits()?;
            match self.iteration.run(self.cx, self.shifts.solves(), &goal, budget)? {
                Stop::Converged(wanted) => return Ok(wanted.upper),
                Stop::Interrupted(status) => return Err(Halt::Stop(status)),
                Stop::Cluster(original) => {
                    let status =
                        recovery::after_cluster(self.cx, self.shifts, &mut self.iteration, &goal, &original)?;
                    status.map_or(Ok(()), |status| Err(Halt::Stop(status)))?;
                }
                Stop::IllConditioned => {
                    self.iteration.refresh_basis(self.cx, &goal)?;
                    return self.turn_exacting();
                }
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
                    self.iteration.refresh_basis(self.cx, &goal)?;
                    return self.turn_exacting();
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

    /// Chooses the preconditioner, the scheme and the range.
    fn plan(&mut self) -> Result<()> {
        self.shifts.choose(self.cx, self.census.factor_need())?;
        let scheme = Scheme::of(self.shifts.policy());
        if self.cx.target().lowest.is_some() && scheme.takes_range_at_once() {
            self.shifts.require_counts(self.cx.problem().pencil(), "a filter without an interval")?;
        }
        self.census.plan(&mut ByInertia::new(self.shifts, self.cx), scheme)?;
        self.iteration.set_scheme(scheme, first_sizes(self.cx, self.shifts, scheme)?);
        Ok(())
    }

    /// Goes over the range once. Returns the last window.
    fn sweep(&mut self) -> Step<Window> {
        let mut window = self.census.whole_window();
        if self.is_count_reached() || self.solve_densely(&window)? {
            return Ok(window);
        }
        if self.iteration.scheme().moves_pole() {
            return self.sweep_slices();
        }
        self.place_for_range()?;
        self.converge(&mut window)?;
        Ok(window)
    }

    /// Lets LAPACK make the first attempt, where that pays. Returns whether it has left nothing to do.
    fn solve_densely(&mut self, window: &Window) -> Step<bool> {
        let (problem, modes) = (self.cx.problem(), self.census.expected().or(self.cx.target().lowest));
        let is_first = self.cx.statistics().outer_iterations == 0 && self.shifts.policy().is_unconstrained();
        if !(is_first && dense::pays(problem, modes, self.shifts.room(problem))) {
            return Ok(false);
        }
        self.shifts.check_regular(self.cx)?;
        let Some(vectors) = dense::eigenvectors(self.cx, window)? else { return Ok(false) };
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

    fn sweep_slices(&mut self) -> Step<Window> {
        let (size, scale) = (slice_size(self.shifts.factor_price(self.cx)?), self.cx.target().spectral_scale);
        let range = Interval { lower: self.bottom()?, ..self.census.range() };
        let mut slicer = Slicer::new(size, scale, self.has_counts(), range, self.census.expected());
        loop {
            let standing = self.standing()?;
            let Some(slice) = slicer.next(&mut self.site(), &standing)? else {
                self.census.doubt(Doubt::CrowdedRange);
                return Err(Halt::Replan);
            };
            let below = self.site().missing_below().unwrap_or(0).max(0) as usize;
            self.iteration.sizes_mut().make_room_below_pole(below);
            let locked: Vec<f64> = self.iteration.locked().values().collect();
            let mut window = slicer.window(slice, self.census.whole_window(), &locked, &standing);
            let reached = self.converge(&mut window)?;
            self.check_slice(&mut window, reached)?;
            // A Ritz value is infinite only beside the others: more of the lowest modes may lie far above.
            let last = self.iteration.locked().values().fold(slice.pole.shift + slice.pole.radius, f64::max);
            let reached = if reached.is_infinite() && self.lacks_lowest() {
                last + self.cx.target().margin(last)
            } else {
                reached
            };
            if self.is_at_end(reached) {
                return Ok(window);
            }
            let ahead = Window::whole(slicer.advance(reached));
            if ahead.interval.lower > FURTHEST
                || self.next_known(&ahead)?.is_none() && self.probe(&ahead)? == Finding::Exhausted
            {
                return Ok(window);
            }
            if !slicer.resize(&self.found_values(), self.next_known(&ahead)?) {
                return Err(Halt::Stop(Status::Stagnated));
            }
        }
    }

    /// Holds what a slice has found against the pivots of its pole's factor.
    fn check_slice(&mut self, window: &mut Window, reached: f64) -> Step {
        if !self.is_count_reached() && self.site().missing_below() != Some(0) {
            // An eigenvalue may have crossed the pole since its factor was made.
            self.shifts.renew(self.cx)?;
        }
        if self.site().missing_below().map_or(!self.is_at_end(reached), |missing| missing != 0) {
            self.exhaust(window)?;
        }
        let missing = self.site().missing_below();
        self.census.note_slice(missing);
        Ok(())
    }

    /// Makes sure that nothing is missing: by proof where that is asked for or cheap, else by a probe.
    fn complete(&mut self, window: &mut Window) -> Step<Option<Certificate>> {
        if self.lacks_lowest() && !self.iteration.scheme().moves_pole() {
            self.exhaust(window)?;
            if self.lacks_lowest() && self.probe(window)? != Finding::Exhausted {
                return self.escalate("some of the lowest modes are too stiff to be seen");
            }
        }
        let (found, iterations) =
            (self.iteration.locked().estimates(), self.cx.statistics().outer_iterations);
        if self.census.opens_proof(&mut ByInertia::new(self.shifts, self.cx), found, iterations)?
            && let Some(certificate) = self.prove(window)?
        {
            return Ok(Some(certificate));
        }
        self.census.forget_counts();
        let was_suspected = self.census.suspects_missing();
        let finding = self.exhaust(window)?;
        if self.census.suspects_missing() && !was_suspected && ByInertia::new(self.shifts, self.cx).fits()? {
            return Err(Halt::Replan);
        }
        if finding == Finding::Inconclusive {
            self.escalate("the probe cannot rule out a missing mode")
        } else {
            Ok(None)
        }
    }

    /// Plans again with stronger solves, for a `reason` that forbids calling the result complete.
    fn escalate<R>(&mut self, reason: &str) -> Step<R> {
        let change = self.shifts.escalate(self.cx)?;
        self.cx.note(format!("{reason}; {}", change.as_deref().unwrap_or("nothing stronger is left")));
        Err(if change.is_some() { Halt::Replan } else { Halt::Stop(Status::Stagnated) })
    }

    fn lacks_lowest(&self) -> bool {
        self.cx.target().lowest.is_some_and(|wanted| self.iteration.locked().len() < wanted)
    }

    /// Goes on until the eigenvalues found are as many as there are. `None` if the counts cannot tell.
    fn prove(&mut self, window: &mut Window) -> Step<Option<Certificate>> {
        let mut fruitless = 0;
        loop {
            match self
                .census
                .audit(&mut ByInertia::new(self.shifts, self.cx), self.iteration.locked().estimates())?
            {
                Audit::Complete(certificate) => return Ok(Some(certificate)),
                // A very sensitive mode beyond the end may have been counted in.
                Audit::Missing(_) if fruitless > 0 && self.sharpen_counts(fruitless > MAX_FRUITLESS)? => {
                    fruitless = 1
                }
                Audit::Missing(missing) if fruitless > MAX_FRUITLESS => {
                    self.cx.note(format!(
                        "the count by inertia shows {missing} more eigenvalues, which were not found"
                    ));
                    return Err(Halt::Stop(Status::Stagnated));
                }
                Audit::Missing(_) => {
                    let before = self.found();
                    *window = self.window_of_missing(window.shift, fruitless)?;
                    self.exhaust(window)?;
                    fruitless = if self.found() > before { 0 } else { fruitless + 1 };
                }
                Audit::Uncertain => {
                    self.cx.warn(
                        "Rounding leaves the counts by inertia too uncertain to prove the number of modes.",
                    );
                    return Ok(None);
                }
                Audit::Surplus => {
                    self.cx.note("more pairs were found than the count by inertia shows");
                    return Err(Halt::Stop(Status::Stagnated));
                }
            }
        }
    }

    fn sharpen_counts(&mut self, is_needed: bool) -> Result<bool> {
        self.census.sharpen(
            &mut ByInertia::new(self.shifts, self.cx),
            self.iteration.locked().estimates(),
            is_needed,
        )
    }

    /// Where to look next. At first where the iteration stands; after that, bisection by counts
    /// brackets the missing eigenvalues ever more closely and the pole goes there.
    fn window_of_missing(&mut self, shift: Option<f64>, fruitless: usize) -> Step<Window> {
        if fruitless == 0 && self.shifts.placed().is_some() {
            // Nothing has to move yet.
        } else if !self.iteration.scheme().moves_pole() {
            if fruitless > 1
                && let Some(change) = self.shifts.escalate(self.cx)?
            {
                self.cx.note(format!("modes are missing; {change}"));
                return Err(Halt::Replan);
            }
            self.census.doubt(Doubt::Deficit);
            if self.census.range().lower.is_infinite() {
                self.census.doubt(Doubt::MissingBelow);
            }
            self.place_for_range()?;
        } else if !self.census.doubts_start() && self.cx.target().interval.lower.is_finite() {
            self.census.doubt(Doubt::MissingBelow);
            self.census.count_below_interval(&mut ByInertia::new(self.shifts, self.cx))?;
        } else {
            self.census.doubt(Doubt::MissingBelow);
            return Ok(self.move_pole_to_missing(HALVINGS_PER_SEARCH * fruitless)?);
        }
        Ok(Window { shift, ..self.census.whole_window() })
    }

    fn move_pole_to_missing(&mut self, least_halvings: usize) -> Result<Window> {
        let (size, target) = (slice_size(self.shifts.factor_price(self.cx)?), *self.cx.target());
        let (range, found) = (Interval { lower: self.bottom()?, ..self.census.range() }, self.found_values());
        let outside = self.census.outside().unwrap_or(0);
        let below = [outside, outside + self.census.expected().unwrap_or(0)];
        let counter = &mut ByInertia::new(self.shifts, self.cx);
        let bracket = bracket_missing(counter, &target, (range, below), &found, (size, least_halvings))?;
        let Placement { shift, .. } = self.shifts.place(self.cx, placement::within(bracket), 0.0)?;
        let Interval { lower, upper } = bracket;
        self.cx.note(format!("modes are missing between {lower:.6e} and {upper:.6e}; pole moved there"));
        self.iteration.clear_basis(self.cx);
        Ok(Window { shift: Some(shift), is_open_below: false, ..Window::whole(bracket) })
    }

    /// Probes and converges until a probe brings nothing new. Returns what the last one found.
    fn exhaust(&mut self, window: &mut Window) -> Step<Finding> {
        while !self.is_count_reached() {
            let (finding, before) = (self.probe(window)?, self.found());
            if finding == Finding::Found {
                self.converge(window)?;
            }
            if self.found() == before {
                return Ok(finding);
            }
        }
        Ok(Finding::Clear)
    }

    fn probe(&mut self, window: &Window) -> Step<Finding> {
        self.ensure_poles()?;
        let finding = probe(self.cx, self.shifts, &mut self.iteration, &self.census.goal(window.clone()))?;
        match finding {
            Finding::Interrupted(status) => return Err(Halt::Stop(status)),
            Finding::Inconclusive => self.census.doubt(Doubt::InconclusiveProbe),
            Finding::Found | Finding::Clear | Finding::Exhausted => {}
        }
        Ok(finding)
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

    fn ensure_poles(&mut self) -> Result<()> {
        if self.shifts.placed().is_some() { Ok(()) } else { self.place_for_range() }
    }

    fn place_for_range(&mut self) -> Result<()> {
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

    fn has_counts(&mut self) -> bool {
        ByInertia::new(self.shifts, self.cx).exists()
    }

    fn site(&mut self) -> Site<'_, 'c, 'a, T> {
        Site { cx: self.cx, shifts: self.shifts, census: &self.census, locked: self.iteration.locked() }
    }

    fn standing(&mut self) -> Result<Standing> {
        Ok(Standing {
            range: self.census.range(),
            end: self.end(),
            found: self.found(),
            missing: self.census.expected().map(|expected| expected.saturating_sub(self.found())),
            factor_price: self.shifts.factor_price(self.cx)?,
            has_lower_modes: self.census.outside() > Some(0),
            resolution: self.shifts.resolution(self.cx)?,
            is_start_assumed: !self.census.doubts_start() && self.has_counts(),
            starts_above_zero: self.cx.target().interval.lower > 0.0,
        })
    }

    /// The end of the range, or the last of the lowest modes if they are all locked.
    fn end(&self) -> f64 {
        let margin = |end| self.cx.target().margin(end);
        self.census.whole_window().wanted(self.iteration.locked().values(), &[], margin).upper
    }

    fn is_at_end(&self, reached: f64) -> bool {
        self.is_count_reached() || reached + AT_END * self.cx.target().margin(reached) >= self.end()
    }

    /// The lowest Ritz value or locked eigenvalue in the window.
    fn next_known(&mut self, window: &Window) -> Result<Option<f64>> {
        let (space, locked) = self.iteration.space_and_locked();
        let known = space.ritz(self.cx, locked, window)?.values.into_iter().chain(locked.values());
        Ok(known.filter(|&value| window.interval.contains(value)).min_by(f64::total_cmp))
    }

    fn found_values(&self) -> Vec<f64> {
        self.iteration.locked().values().filter(|&value| value >= self.census.range().lower).collect()
    }

    fn found(&self) -> usize {
        let Interval { lower, upper } = self.census.range();
        self.iteration.locked().count_between(lower, upper)
    }

    fn is_count_reached(&self) -> bool {
        self.census.expected().is_some_and(|expected| self.found() >= expected)
    }
}

/// The poles of a solve, as the slicer sees them.
struct Site<'s, 'c, 'a, T: Scalar> {
    cx: &'s mut Context<'c, 'a, T>,
    shifts: &'s mut Shifts<'a, T>,
    census: &'s Census,
    locked: &'s Locked<T>,
}

impl<T: Scalar> PoleSite for Site<'_, '_, '_, T> {
    fn place(&mut self, wanted: Placement, slack: f64) -> Result<Placement> {
        self.shifts.place(self.cx, wanted, slack)
    }

    fn missing_below(&self) -> Option<isize> {
        let ((pole, below), outside) = self.shifts.below_pole().zip(self.census.outside())?;
        Some(below as isize - (outside + self.locked.count_between(self.census.range().lower, pole)) as isize)
    }
}
