//! The course of a solve, and what follows each time that a method returns.

use super::slicer::Slicer;
use super::work::Work;
use super::{completion, placement};
use crate::dense::WIDTH;
use crate::eigen::api::Status;
use crate::eigen::method::{Goal, MAX_RETRIES, Stop};
use crate::eigen::problem::{Interval, Purpose, Target, Window, ascending};
use crate::eigen::proof::{Census, Certificate};
use crate::eigen::shift::{MethodKind, Placement, Plan};
use crate::eigen::subspace::PairEstimate;
use crate::{Error, Result};

/// Windows in a row that may bring no pair. Derived: slices that grow a thousandfold cross the range of
/// numbers in fewer.
const MAX_EMPTY_WINDOWS: usize = 110;
/// The least and the most iterations to wait for progress with exact solves. The remedy is a new factor, so the wait is
/// about as long as that takes. Tuned: race.
const EXACT_PATIENCE: (f64, f64) = (6.0, 20.0);
/// The same with approximate solves, or a filter. Tuned: race.
const APPROXIMATE_PATIENCE: (f64, f64) = (20.0, 60.0);
/// Iterations to wait before near-null vectors are learned. Tuned: race.
const LEARNING_PATIENCE: usize = 8;

/// Why the driver leaves its course.
pub enum Halt {
    /// Plan again, keeping what was found.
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

/// How a solve ended.
pub struct Ending {
    pub status: Status,
    pub certificate: Option<Certificate>,
    /// The whole range.
    pub window: Window,
}

/// The facts that the range and the poles were chosen by.
#[derive(Clone, Copy, Default, PartialEq)]
struct Premises {
    is_exact: bool,
    is_band: bool,
    is_compensated: bool,
}

pub struct Driver<'d> {
    pub work: &'d mut dyn Work,
    pub target: Target,
    pub census: Census,
    premises: Premises,
    has_swept: bool,
    /// The most pairs that have been locked, and the windows since then.
    most_locked: usize,
    empty_windows: usize,
}

pub fn run(work: &mut dyn Work, target: Target) -> Result<Ending> {
    let mut driver = Driver::new(work, target);
    let (status, certificate) = loop {
        match driver.attempt() {
            Ok(certificate) => break (Status::Converged, certificate),
            Err(Halt::Stop(status)) => break (status, None),
            Err(Halt::Fail(_)) if driver.work.is_cancelled() => break (Status::Cancelled, None),
            Err(Halt::Replan) => {}
            Err(Halt::Fail(error)) => driver.recover(error)?,
        }
    };
    Ok(Ending { status, certificate, window: driver.census.whole_window() })
}

/// Makes the plan as a solve would. Returns about where its first pole goes, and whether a count is still to come.
pub fn foresee(work: &mut dyn Work, target: Target) -> Result<(Placement, bool)> {
    let mut driver = Driver::new(work, target);
    let planned = loop {
        match driver.make_plan() {
            Err(Halt::Replan) => {}
            planned => break planned,
        }
    };
    if let Err(Halt::Fail(error)) = planned {
        return Err(error);
    }
    Ok((driver.first_pole()?, driver.census.will_count(&mut *driver.work.counter(false), 0)?))
}

impl<'d> Driver<'d> {
    fn new(work: &'d mut dyn Work, target: Target) -> Self {
        let (census, premises) = (Census::new(target), Premises::default());
        Self { work, target, census, premises, has_swept: false, most_locked: 0, empty_windows: 0 }
    }

    fn attempt(&mut self) -> Step<Option<Certificate>> {
        self.make_plan()?;
        let mut window = self.sweep()?;
        for round in 0..MAX_RETRIES {
            let had_lowest = !self.lacks_lowest();
            if self.verify()? {
                let verified = self.work.locked().len();
                let certificate = completion::complete(self, &mut window)?;
                if self.work.locked().len() == verified {
                    return Ok(certificate);
                }
                continue;
            }
            self.work.state().has_stalled |= round > 0;
            window = self.converge_all()?;
            if had_lowest && self.lacks_lowest() {
                // From this pole a mode far above looks massless. Only a sweep finds it again.
                return Err(Halt::Replan);
            }
        }
        Err(Halt::Stop(Status::Stagnated))
    }

    /// Goes over the range once: by dense LAPACK, slice by slice, or all at once. Returns the last window.
    fn sweep(&mut self) -> Step<Window> {
        let (mut window, is_first) = (self.census.whole_window(), !self.has_swept);
        self.has_swept |= !self.work.plan().is_by_products();
        if self.is_count_reached() {
            return Ok(window);
        }
        let dense = if is_first { self.work.solve_densely(&self.goal(window.clone()))? } else { None };
        // No Ritz value beyond the end shows that LAPACK has lost no mode.
        self.census.needs_count |= dense.is_some();
        self.follow_plan()?;
        match dense {
            Some(true) => return Ok(window),
            // Block Lanczos would throw away what LAPACK has left in the basis.
            _ if self.work.plan().moves_pole() => return Slicer::new(self)?.run(dense.is_none()),
            _ if self.work.plan().is_by_products() => {}
            _ => self.place_for_range()?,
        }
        self.converge(&mut window).map(|()| window)
    }

    /// Chooses the preconditioner, the method and the range. A count can change the first two.
    fn make_plan(&mut self) -> Step {
        if self.premises().is_compensated && !self.premises.is_compensated {
            self.work.note("the pencil is ill-conditioned; products compensated");
            self.census.needs_count = true;
        }
        self.work.replan(self.census.factor_need(), self.target.lowest)?;
        let plan = self.work.plan();
        if self.target.purpose == Purpose::Tentative && !plan.is_by_products() {
            return Err(Halt::Stop(Status::Stagnated));
        }
        self.premises = self.premises();
        self.census.begin(&mut *self.work.counter(true), plan)?;
        if let Some(modes) = self.census.expected() {
            self.work.replan(self.census.factor_need(), Some(modes))?;
        }
        let pole = self.first_pole()?;
        if self.work.test_multigrid(pole)? {
            self.work.replan(self.census.factor_need(), self.census.expected().or(self.target.lowest))?;
        }
        self.follow_plan()
    }

    /// About where it goes, if the spectrum starts at zero.
    fn first_pole(&mut self) -> Result<Placement> {
        let Interval { lower, upper } = self.census.range();
        let range = Interval { lower: if lower.is_finite() { lower } else { 0.0 }, upper };
        Ok(placement::for_range(&self.work.poles()?.layout, range, self.target.spectral_scale).0)
    }

    fn premises(&mut self) -> Premises {
        let is_compensated = self.work.state().arithmetic.is_compensated();
        let Plan { is_exact, is_band, .. } = self.work.plan();
        Premises { is_exact, is_band, is_compensated }
    }

    /// Any step may add a fact. This ends a solve that is interrupted, and asks for a new plan if the present one
    /// rests on other facts.
    pub fn follow_plan(&mut self) -> Step {
        self.work.state().interruption.map_or(Ok(()), |status| Err(Halt::Stop(status)))?;
        if self.premises() == self.premises { Ok(()) } else { Err(Halt::Replan) }
    }

    /// Prepares another attempt, unless the `error` stands.
    fn recover(&mut self, error: Error) -> Result<()> {
        match &error {
            // Rounding alone can make a stiff pencil look indefinite.
            Error::InvalidMatrix(_) if self.work.state().arithmetic.compensate() => {}
            Error::Breakdown(cause) => {
                let is_lanczos = self.work.plan().method == MethodKind::Lanczos;
                let change = if self.target.has_entries { self.work.strengthen(None)? } else { None };
                // The vectors of block Lanczos can overflow on motions without mass. After a stall it is not used.
                let change = change.or(is_lanczos.then(|| "block Lanczos given up".into()));
                let Some(change) = change else { return Err(error) };
                self.work.note(&format!("{cause}; {change}"));
                self.work.state().has_stalled = true;
            }
            _ => return Err(error),
        }
        self.work.reset(None).map(drop)
    }

    pub fn goal(&self, window: Window) -> Goal {
        let (plan, census, floor) = (self.work.plan(), &self.census, f64::NEG_INFINITY);
        let (range, expected, trusts_count) = (census.range(), census.expected(), census.trusts_count);
        Goal { plan, window, floor, range, expected, trusts_count, below_pole: 0, most_modes: None }
    }

    /// Works on a `window` until all in it has converged.
    pub fn converge(&mut self, window: &mut Window) -> Step {
        let goal = &mut self.goal(window.clone());
        self.pursue(goal, false).map(|_| window.shift = goal.window.shift)
    }

    /// The same for the whole range, whose window it returns.
    pub fn converge_all(&mut self) -> Step<Window> {
        let mut window = self.whole_window()?;
        self.converge(&mut window).map(|()| window)
    }

    /// The same for a `goal`. Returns the end that it reached. Block Lanczos starts from nothing, so it takes only one that
    /// `is_new`. Products alone get one try.
    pub fn pursue(&mut self, goal: &mut Goal, mut is_new: bool) -> Step<f64> {
        let locked = self.work.locked().len();
        self.empty_windows = if locked > self.most_locked { 0 } else { self.empty_windows + 1 };
        self.most_locked = self.most_locked.max(locked);
        if self.empty_windows > MAX_EMPTY_WINDOWS {
            return Err(Halt::Stop(Status::Stagnated));
        }
        self.work.stagnation().restart();
        loop {
            let takes_products = self.work.plan().is_by_products() && !self.work.state().has_tried_products;
            self.work.state().has_tried_products |= takes_products;
            (!takes_products).then(|| self.ensure_poles()).transpose()?;
            self.follow_plan()?;
            let (plan, poles) = (self.work.plan(), self.work.poles()?);
            let (least, most) =
                if plan.moves_pole() && plan.is_exact { EXACT_PATIENCE } else { APPROXIMATE_PATIENCE };
            let patience = Some(LEARNING_PATIENCE).filter(|_| poles.can_learn && !plan.has_filter());
            self.work.stagnation().set_patience(patience.unwrap_or(poles.cost.clamp(least, most) as usize));
            (goal.plan, goal.most_modes) = (plan, poles.modes_worth_a_factor);
            let is_barred = match plan.method {
                MethodKind::Lanczos => !(std::mem::take(&mut is_new) && poles.are_accurate),
                MethodKind::Extremal => !takes_products,
                _ => false,
            };
            let stop = self.work.run(if is_barred { MethodKind::Davidson } else { plan.method }, goal)?;
            self.follow_plan()?;
            match stop {
                Stop::Converged(wanted) => return Ok(wanted.upper),
                Stop::Unfinished if goal.most_modes.is_some() => {
                    self.work.replan(self.census.factor_need(), Some(self.work.locked().len() + WIDTH))?;
                }
                Stop::Unfinished => {}
                Stop::Checked { upper, inside } => {
                    self.census.accept_check(upper, inside);
                    if self.is_count_reached() {
                        return Ok(upper);
                    }
                    *goal = self.goal(self.census.whole_window());
                }
                Stop::FarPole(radius) => {
                    let Placement { shift, .. } = self.work.place(placement::below_zero(radius), 0.0)?;
                    self.work
                        .note(&format!("the lowest modes lie far nearer to zero; pole moved to {shift:.6e}"));
                    (goal.window.shift, is_new) = (Some(shift), true);
                }
                Stop::TooSlow => {
                    self.work.note("products alone would take longer than solves");
                    return Err(Halt::Replan);
                }
                Stop::Cluster(original) => self.lock_copies(goal, &original)?,
                Stop::Stalled(stuck, open) => self.overcome_stall(goal, &stuck, &open)?,
            }
        }
    }

    /// Lends the pole to a repeated eigenvalue until its copies are locked.
    fn lock_copies(&mut self, goal: &Goal, original: &PairEstimate) -> Step {
        let (pole, scale) = (self.pole()?, self.work.state().working_scale);
        self.work.place(placement::at_cluster(original, scale), 1.0)?;
        self.work.state().working_scale = scale;
        self.work.lock_copies(goal, original)?;
        self.follow_plan()?;
        Ok(self.work.place(pole, 0.0).map(drop)?)
    }

    /// Takes the next remedies for the pair that is `stuck`: more digits, a nearer pole, stronger solves, a larger basis.
    fn overcome_stall(&mut self, goal: &mut Goal, stuck: &PairEstimate, open: &[f64]) -> Step {
        let (plan, mut pole, arithmetic) = (goal.plan, self.pole()?, &mut self.work.state().arithmetic);
        if plan.is_exact && stuck.is_held_by_rounding(arithmetic.sensitivity()) && arithmetic.compensate() {
            return self.follow_plan();
        }
        let stalls = self.work.stagnation().count_stall().ok_or(Halt::Stop(Status::Stagnated))?;
        self.work.state().has_stalled |= stalls > 1;
        // Where the pole can move, that is tried first.
        let is_due = stalls > 1 || !plan.moves_pole();
        if is_due && let Some(change) = self.work.strengthen(Some(&goal.window))? {
            self.work.note(&format!("slow progress; {change}"));
            self.follow_plan().inspect_err(|_| self.work.stagnation().forgive())?;
        }
        if plan.moves_pole() && stuck.value.is_finite() {
            pole = placement::beside(self, stuck, open, pole);
        }
        let Placement { shift, .. } = self.work.place(pole, 0.0)?;
        if plan.moves_pole() {
            self.work.note(&format!("slow progress; pole moved to {shift:.6e}"));
            goal.window.shift = Some(shift);
        }
        Ok(self.work.restart(goal)?)
    }

    /// Whether the locked pairs stand the last tests.
    fn verify(&mut self) -> Step<bool> {
        let goal = self.goal(self.census.whole_window());
        if self.premises.is_compensated && goal.plan.is_exact {
            self.ensure_poles()?;
        }
        let stand = self.work.verify(&goal)?;
        self.follow_plan().map(|()| stand)
    }

    /// Replaces the basis by random vectors. Returns false if there are no more finite eigenvalues.
    pub fn draw_afresh(&mut self, window: &Window) -> Step<bool> {
        self.ensure_poles()?;
        self.follow_plan()?;
        self.work.renew()?;
        Ok(self.work.reset(Some(&self.goal(window.clone())))?)
    }

    fn pole(&mut self) -> Result<Placement> {
        Ok(self.work.poles()?.placement.expect("a method has run with it"))
    }

    pub fn ensure_poles(&mut self) -> Result<()> {
        if self.work.poles()?.placement.is_some() { Ok(()) } else { self.place_for_range() }
    }

    pub fn place_for_range(&mut self) -> Result<()> {
        let mut range = self.census.range();
        if !range.lower.is_finite() {
            range.lower = self.range_from_bottom()?.lower.min(range.upper - self.target.margin(range.upper));
        }
        let layout = self.work.poles()?.layout;
        let (wanted, slack) = placement::for_range(&layout, range, self.target.spectral_scale);
        self.work.place(wanted, slack).map(drop)
    }

    pub fn range_from_bottom(&mut self) -> Result<Interval> {
        let plan = self.work.plan();
        let lower = self.census.bottom(&mut *self.work.counter(false), plan)?;
        Ok(Interval { lower, ..self.census.range() })
    }

    /// The whole range, seen from where the pole is.
    pub fn whole_window(&mut self) -> Result<Window> {
        let pole = self.work.poles()?.placement.filter(|_| self.work.plan().moves_pole());
        Ok(Window { shift: pole.map(|pole| pole.shift), ..self.census.whole_window() })
    }

    /// The `window`, cut short by the locked values.
    pub fn wanted(&self, window: &Window) -> Interval {
        window.wanted(&self.target, self.work.locked().iter().map(|pair| pair.value), &[])
    }

    /// The locked eigenvalues in an `interval`, ascending.
    pub fn found_in(&self, interval: Interval) -> Vec<f64> {
        ascending(self.work.locked().iter().map(|pair| pair.value).filter(|&value| interval.contains(value)))
    }

    pub fn found(&self) -> usize {
        self.found_in(self.census.range()).len()
    }

    pub fn is_count_reached(&self) -> bool {
        self.census.trusts_count && self.census.expected().is_some_and(|expected| self.found() >= expected)
    }

    pub fn lacks_lowest(&self) -> bool {
        self.target.lowest.is_some_and(|wanted| self.work.locked().len() < wanted)
    }
}
