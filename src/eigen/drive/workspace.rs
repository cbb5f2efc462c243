//! The vectors and the poles of one solve, and the driver's steps with them.

use ndarray::Array2;

use super::collect::{Collected, collect};
use super::work::{Checked, Poles, Trials, Work};
use super::{dense, driver};
use crate::dense::{Panel, Stored, WIDTH, views};
use crate::eigen::api::{Forecast, Progress};
use crate::eigen::method::{self, Goal, Ritz, Run, SearchSpace, Stagnation, StartVectors, Stop};
use crate::eigen::problem::{Context, Interval, Mass, SUM_ROUNDINGS, State, Window};
use crate::eigen::shift::{
    Builder, ByInertia, Check, Counter, FactorNeed, MethodKind, Metric, Placement, Plan, Shifts, Start,
    Verdict, forecast, ledger, pace, products,
};
use crate::eigen::subspace::{PairEstimate, RitzBlock, project_out};
use crate::factor::Precision;
use crate::system::memory;
use crate::{Error, Result, Scalar};

/// The largest block if the rows are spread, where no rank knows their number. Derived: LAPACK's
/// sizes hold twice that.
const MAX_SPREAD_BLOCK: usize = 1 << 14;
/// Steps with the diagonal that look for a mode far below zero. Tuned: planted.
const STEPS_BELOW_BOTTOM: usize = 12;

struct Workspace<'w, 'c, 'a, T: Scalar> {
    cx: &'w mut Context<'c, 'a, T>,
    shifts: &'w mut Shifts<'a, T>,
    space: SearchSpace<T>,
    /// It only makes the plan, and so keeps no factor.
    is_forecast: bool,
}

/// From the `start` vectors, if any, and with them the `buffer` that the last solve has left.
pub fn solve<T: Scalar>(poles: Builder<T>, start: Option<(Array2<T>, Option<Panel<T>>)>) -> Collected<T> {
    let Builder { shifts, cx } = poles;
    let start =
        start.map_or(Ok(StartVectors::default()), |(own, buffer)| StartVectors::new(cx, own, buffer))?;
    let (target, space) = (cx.target, SearchSpace::new(cx, start, shifts.settings.options.subspace));
    let mut work = Workspace { cx, shifts, space, is_forecast: false };
    let ending = driver::run(&mut work, target)?;
    collect(Builder { shifts: work.shifts, cx: work.cx }, work.space, ending)
}

/// What [`solve`] would take.
pub fn foresee<T: Scalar>(Builder { shifts, cx }: Builder<T>) -> Result<Forecast> {
    let (target, space) =
        (cx.target, SearchSpace::new(cx, StartVectors::default(), shifts.settings.options.subspace));
    let mut work = Workspace { cx, shifts, space, is_forecast: true };
    let (pole, counts_last) = driver::foresee(&mut work, target)?;
    let mut expected = forecast(&mut work.builder(), pole, counts_last)?;
    if let Some(bytes) = work.dense_bytes(expected.modes) {
        (expected.method, expected.preconditioner) = (dense::NAME.into(), "none needed".into());
        (expected.peak_bytes, expected.scratch_bytes) = (work.cx.problem.bytes() + bytes, 0);
    }
    Ok(expected)
}

impl<'c, 'a, T: Scalar> Workspace<'_, 'c, 'a, T> {
    fn builder(&mut self) -> Builder<'_, 'c, 'a, T> {
        Builder { shifts: self.shifts, cx: self.cx }
    }

    fn with<'r>(&'r mut self, goal: &'r Goal) -> Run<'r, 'c, 'a, T> {
        let solves = self.shifts.solves.as_mut().expect("the poles are placed before they are applied");
        Run { cx: self.cx, solves, space: &mut self.space, goal }
    }

    fn check_modes_fit(&mut self, modes: usize) -> Result<()> {
        let (problem, account) = (self.cx.problem, self.builder().account());
        let missing = problem.finite_among(modes).saturating_sub(self.space.locked.len());
        problem.ranks().agree(account.check_modes_fit(missing, self.cx.target.may_file))
    }

    /// Tells the shelf how many panels the preconditioner has left room for, and moves the others to the file.
    fn allot(&mut self) -> Result<()> {
        let (overflow, before) =
            (self.builder().account().overflow(self.shifts.demand_in_place()), self.cx.shelf.in_memory());
        self.cx.shelf.set_overflow(overflow);
        self.space.locked.shed(self.cx).and_then(|()| self.space.basis.shed(self.cx))?;
        if self.cx.shelf.in_memory() < before {
            self.cx.pool.trim();
        }
        if self.shifts.settings.options.memory_limit.is_some() {
            memory::release_after(self.cx.problem.panel_bytes());
        }
        Ok(())
    }

    /// Those that LAPACK would take, if it is to find so many `modes`.
    fn dense_bytes(&mut self, modes: Option<usize>) -> Option<usize> {
        let (account, Shifts { settings, plan, .. }) = (self.builder().account(), &*self.shifts);
        let is_open = !plan.is_by_products() && settings.is_free() && settings.is_plain();
        dense::bytes_if_it_pays(self.cx.problem, modes).filter(|&bytes| is_open && bytes <= account.allowed)
    }

    fn is_cold(&self) -> bool {
        self.space.protected == 0 && self.space.start.is_empty()
    }
}

impl<T: Scalar> Work for Workspace<'_, '_, '_, T> {
    fn state(&mut self) -> &mut State {
        &mut self.cx.state
    }

    fn note(&mut self, change: &str) {
        self.cx.note(change);
    }

    fn stagnation(&mut self) -> &mut Stagnation {
        &mut self.space.stagnation
    }

    fn locked(&self) -> &[PairEstimate] {
        self.space.locked.estimates()
    }

    fn counter(&mut self, keeps_factor: bool) -> Box<dyn Counter + '_> {
        Box::new(ByInertia {
            keeps_factor: keeps_factor && self.is_cold() && !self.is_forecast,
            builder: self.builder(),
        })
    }

    fn replan(&mut self, need: FactorNeed, modes: Option<usize>) -> Result<()> {
        let rough = self.space.start.many_rough.take();
        self.shifts.modes = modes.or(rough);
        modes.map_or(Ok(()), |modes| self.check_modes_fit(modes))?;
        let start = if self.is_cold() { Start::Cold } else { rough.map_or(Start::Warm, |_| Start::Rough) };
        self.builder().replan(need, start)?;
        self.space.is_tight = !ledger::holds(&mut self.builder(), MethodKind::Davidson)?;
        self.allot()?;
        let (problem, plan, Self { cx, shifts, space, .. }) = (self.cx.problem, self.plan(), self);
        if matches!(plan.method, MethodKind::Lanczos | MethodKind::Extremal) {
            space.start = StartVectors::default();
        } else if plan.has_filter() && cx.target.lowest.is_some() && shifts.given_counter().is_none() {
            problem.pencil.matrices_for("a filter without an interval")?;
        }
        let most = if problem.ranks().is_spread() { MAX_SPREAD_BLOCK } else { problem.rows().max(WIDTH) };
        space.block = space.given_block.unwrap_or(WIDTH).min(most);
        if cx.compensates() { space.basis.refresh(cx, &views(space.locked.panels())) } else { Ok(()) }
    }

    fn plan(&self) -> Plan {
        self.shifts.plan
    }

    fn test_multigrid(&mut self, pole: Placement) -> Result<bool> {
        pace::test(&mut self.builder(), pole)
    }

    fn is_cancelled(&self) -> bool {
        self.shifts.is_cancelled(self.cx.problem)
    }

    fn poles(&mut self) -> Result<Poles> {
        let precision = self.shifts.solves.as_ref().and_then(|solves| solves.precision);
        Ok(Poles {
            layout: self.shifts.settings.layout.clone(),
            placement: self.shifts.pole(),
            below: self.shifts.below_pole(self.cx.problem),
            are_accurate: precision >= Some(Precision::Double),
            factored: self.shifts.factored_shifts(),
            cost: self.builder().factor_cost()?,
            are_spread: self.shifts.given.group.size > 1,
            can_learn: self.shifts.can_learn(self.cx.problem),
            modes_worth_a_factor: self.builder().modes_worth_a_factor()?,
        })
    }

    fn place(&mut self, wanted: Placement, slack: f64) -> Result<Placement> {
        self.builder().place(wanted, slack).and_then(|pole| self.allot().map(|()| pole))
    }

    fn renew(&mut self) -> Result<()> {
        self.builder().renew().and_then(|()| self.allot())
    }

    fn strengthen(&mut self, stalled: Option<&Window>) -> Result<Option<String>> {
        let ranking = stalled.map_or(Ok(Vec::new()), |window| self.ritz(window).map(|ritz| ritz.ranking))?;
        let lowest = ranking.chunks(WIDTH).next().map(|first| self.space.basis.ritz_vectors(self.cx, first));
        self.builder().strengthen(lowest.transpose()?.as_ref().map(Panel::view))
    }

    fn solve_densely(&mut self, goal: &Goal) -> Result<Option<bool>> {
        if self.dense_bytes(goal.expected.or(self.cx.target.lowest)).is_none() {
            return Ok(None);
        }
        self.builder().check_regular()?;
        let (Self { cx, space, .. }, mut rest) = (self, Vec::new());
        cx.announce("iterating");
        let Some(vectors) = dense::eigenvectors(cx, &goal.window)? else { return Ok(None) };
        cx.name_method(dense::NAME, cx.problem.rows());
        for x in vectors {
            RitzBlock::new(cx, x).and_then(|block| space.sort(cx, block, &mut rest))?;
        }
        space.protected += rest.iter().map(Stored::ncols).sum::<usize>();
        let is_done = rest.is_empty() && space.locked.len() >= cx.target.lowest.unwrap_or(0);
        space.reset(cx).and_then(|()| space.extend(cx, goal, rest))?;
        let progress = goal.progress(&cx.target, &cx.state, space.locked.estimates());
        cx.report(Progress { subspace: cx.problem.rows(), ..progress }, (!is_done).then_some(0))?;
        Ok(Some(is_done))
    }

    fn run(&mut self, method: MethodKind, goal: &Goal) -> Result<Stop> {
        let Self { cx, shifts, space, .. } = self;
        cx.state.statistics.strategy.preconditioner = shifts.solves.iter().map(|own| &*own.name).collect();
        cx.announce("iterating");
        match method {
            MethodKind::Extremal => {
                method::extremal::run(cx, space, goal, &mut |cx, course| products::pay(shifts, cx, course))
            }
            _ => method::run(method, &mut self.with(goal)),
        }
    }

    fn restart(&mut self, goal: &Goal) -> Result<()> {
        self.space.block += if goal.plan.has_filter() { WIDTH } else { 0 };
        method::restart_after_stall(&mut self.with(goal))
    }

    fn lock_copies(&mut self, goal: &Goal, original: &PairEstimate) -> Result<()> {
        method::lock_copies(&mut self.with(goal), original)
    }

    fn ritz(&mut self, window: &Window) -> Result<Ritz> {
        self.space.ritz(self.cx, window)
    }

    fn open_pairs(&mut self, ritz: &Ritz) -> Result<Vec<PairEstimate>> {
        let mut x =
            self.space.basis.ritz_vectors(self.cx, &ritz.ranking[..ritz.count_wanted().min(WIDTH)])?;
        project_out(self.cx, &mut x, &views(self.space.locked.panels()))?;
        Ok(RitzBlock::new(self.cx, x)?.estimates)
    }

    fn reset(&mut self, goal: Option<&Goal>) -> Result<bool> {
        self.space.reset(self.cx)?;
        goal.map_or(Ok(false), |goal| self.with(goal).add_random(WIDTH))
    }

    fn verify(&mut self, goal: &Goal) -> Result<bool> {
        let exact = self.shifts.solves.as_mut().filter(|_| goal.plan.is_exact);
        method::verify(self.cx, exact, &mut self.space, goal)
    }

    fn check(&mut self, goal: &Goal, trials: &Trials) -> Result<Checked> {
        let (Self { cx, shifts, space, .. }, &Trials { ends, metric, is_diagonal, real_pole, most_steps }) =
            (self, trials);
        let mut own_pole = None;
        if !is_diagonal && !shifts.settings.layout.is_real() {
            let precision = Builder { shifts, cx }.precision(real_pole)?;
            own_pole = match cx.verifying(|cx| Builder { shifts, cx }.real(real_pole, precision)) {
                Err(Error::Breakdown(_) | Error::InvalidArgument(_) | Error::OutOfMemory { .. }) => {
                    return Ok(Checked::Refused);
                }
                built => Some(built?),
            };
        }
        let solves = own_pole.as_ref().or(shifts.solves.as_ref()).filter(|_| !is_diagonal);
        // The best Ritz vectors are all of the basis that stays, which leaves room for the trials.
        let ritz = space.ritz(cx, &goal.window)?;
        let best = &ritz.ranking[..ritz.ranking.len().min(WIDTH)];
        let (kept, locked) = (space.basis.drain(best)?.pop(), &views(space.locked.panels()));
        let mut kept = kept.map(|vectors| vectors.into_panel(&mut cx.pool)).transpose()?;
        cx.announce("checking");
        kept.iter_mut().try_for_each(|vectors| project_out(cx, vectors, locked))?;
        let (bias, buffer) =
            (SUM_ROUNDINGS * cx.target.epsilon, kept.as_ref().filter(|_| metric == Metric::Energy));
        let inverse =
            solves.map(|solves| move |cx: &mut Context<T>, r: &Panel<T>| solves.precondition(cx, r));
        let inverse = inverse.as_ref().map(|inverse| inverse as _);
        let project = &|cx: &mut Context<T>, x: &mut Panel<T>| project_out(cx, x, locked);
        let upper = Check { shift: ends.upper, bias: -bias, metric, inverse, project, buffer, most_steps };
        // A preconditioner that is indefinite could have just as many negative directions as there are modes missing.
        let may_be_indefinite = solves.is_some_and(|solves| solves.negative_pivots() != Some(0));
        let is_definite = !cx.problem.ranks().any(may_be_indefinite)? && cx.problem.mass != Mass::Unknown;
        let (lower, is_lowest) = (Check { shift: ends.lower, bias, ..upper }, cx.target.lowest.is_some());
        let mut verdict = cx.verifying(|cx| upper.run(cx))?;
        if !is_definite && matches!(verdict, Verdict::Passed) {
            verdict = cx.verifying(|cx| lower.run(cx))?;
        }
        if !is_definite && is_lowest && matches!(verdict, Verdict::Passed) {
            let (metric, most_steps) = (Metric::Energy, STEPS_BELOW_BOTTOM);
            let below = Check { metric, inverse: None, buffer: None, most_steps, ..lower };
            let below = cx.verifying(|cx| below.run(cx))?;
            verdict = if let Verdict::Refused = below { verdict } else { below };
        }
        let kept = Vec::from_iter(kept.map(|vectors| cx.shelf.store(vectors)).transpose()?);
        space.basis.set_ritz_pairs(kept, &best.iter().map(|&index| ritz.values[index]).collect::<Vec<_>>());
        let lower = if is_definite || is_lowest { f64::NEG_INFINITY } else { ends.lower };
        Ok(match verdict {
            Verdict::Passed => Checked::Covered(Interval { lower, ..ends }),
            Verdict::Witness(vectors) => {
                if metric == Metric::Mass {
                    // Its Ritz value may lie outside at first, and converged neighbours would end the iteration.
                    space.basis.clear();
                }
                space.basis.append(cx, vectors, locked).map(|()| Checked::Lead)?
            }
            Verdict::Refused => Checked::Refused,
        })
    }
}
