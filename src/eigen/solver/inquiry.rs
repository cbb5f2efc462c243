//! One question of the user's. It may take several runs on the engine's pencil, whose work adds up.

use std::time::Instant;

use ndarray::{Array2, ArrayView2, ArrayViewMut2};

use super::engine::Engine;
use super::nearest::{self, Reach};
use super::{mass_fraction, sides};
use crate::dense::Panel;
use crate::eigen::api::{
    Forecast, PhaseSeconds, PreconditionerKind, Selection, Solution, Statistics, Status, Verify, warnings,
};
use crate::eigen::drive;
use crate::eigen::problem::{Context, Interval, Observer, Problem, Purpose, Target, timed};
use crate::eigen::proof::{Census, End, tally};
use crate::eigen::shift::{ASSUMED_MODES, Builder, ByInertia, Counter, Shifts, linear};
use crate::factor::Refined;
use crate::system::parallel;
use crate::{Error, Result, Scalar, SparseMatrix};

/// Panels that every rank holds before the first sum, so that none runs out alone. Derived: those of
/// one iteration.
const FIRST_PANELS: usize = 8;

pub struct Inquiry<'i, 'a, T: Scalar> {
    pub problem: &'i Problem<'a, T>,
    pub shifts: &'i mut Shifts<'a, T>,
    /// That of a request for everything.
    pub target: Target,
    buffer: &'i mut Option<Panel<T>>,
    observer: Option<&'i mut Observer<'i>>,
    statistics: Statistics,
    start: Option<Array2<T>>,
}

/// A factor of K, and M, in the solver's order.
pub struct Statics<T> {
    pub factor: Refined<T>,
    pub mass: SparseMatrix<T>,
    /// The user's row for each of theirs.
    pub order: Vec<u32>,
    /// The negative pivots that stand for no eigenvalue.
    pub multipliers: usize,
}

type CountTask<'t, R> = dyn Fn(&mut dyn Counter, Target) -> Result<R> + 't;

impl<'i, 'a, T: Scalar> Inquiry<'i, 'a, T> {
    pub fn new(engine: &'i mut Engine<'a, T>, observer: Option<&'i mut Observer<'i>>) -> Result<Self> {
        let mut statistics = Statistics::default();
        timed(&mut statistics.seconds.analysis, || engine.prepare())?;
        let Engine { problem: Some(problem), shifts, buffer, .. } = engine else {
            unreachable!("it is prepared")
        };
        let target = Target::new(&shifts.settings.options, problem);
        statistics.need(problem.setup_bytes);
        Ok(Self { problem, shifts, target, buffer, observer, statistics, start: None })
    }

    pub fn find(mut self, selection: Selection, start: Option<Array2<T>>) -> Result<Solution<T>> {
        let (clock, preparation) = (Instant::now(), self.statistics.seconds.analysis);
        use Selection::{Highest, Lowest, LowestAbove, MassFraction, Nearest};
        self.start = start;
        self.target.is_cut = matches!(selection, Nearest { .. } | LowestAbove { .. } | Highest(_));
        self.target.may_file &= !matches!(selection, MassFraction { .. });
        let found = match selection {
            Selection::Interval(lower, upper) => self.within(lower, upper),
            Lowest(count) => self.lowest(count),
            LowestAbove { count, lower } => nearest::nearest(&mut self, count, lower, Reach::Above),
            Nearest { count, shift } => nearest::nearest(&mut self, count, shift, Reach::Around),
            Highest(count) => nearest::highest(&mut self, count),
            MassFraction { fraction, influence } => mass_fraction::find(&mut self, fraction, influence),
        };
        let mut solution = match found {
            // A count for the choice of an interval was stopped. So is this solve, which only makes an empty result.
            Err(_) if self.shifts.is_cancelled(self.problem) => {
                Solution { status: Status::Cancelled, ..self.lowest(1)?.retaining(0..0) }
            }
            found => found?,
        };
        warnings::add_to(&mut solution, &self.problem.pencil, self.target.asked_tolerance)?;
        let Statistics { least_limit, used_bytes, .. } = self.statistics;
        if self.shifts.settings.options.memory_limit.is_some_and(|limit| limit < least_limit.min(used_bytes))
        {
            solution.warnings.push(warnings::low_limit(least_limit));
        }
        let mut statistics = self.statistics;
        statistics.threads = parallel::threads();
        (statistics.global_sums, statistics.global_sum_bytes) = self.problem.ranks().take_traffic();
        let PhaseSeconds { analysis, factorization, solves, products, verification, dense, total } =
            &mut statistics.seconds;
        *total = preparation + clock.elapsed().as_secs_f64();
        *dense = (*total - (*analysis + *factorization + *solves + *products + *verification)).max(0.0);
        Ok(Solution { statistics, ..solution })
    }

    pub fn plan(mut self, selection: Selection) -> Result<Forecast> {
        let lowest = |count, is_inside: bool| Target {
            is_indefinite: self.target.is_indefinite || is_inside,
            ..self.target.with_lowest(count)
        };
        let target = match selection {
            Selection::Interval(lower, upper) => sides::split(self.target, lower, upper)[0],
            Selection::Lowest(count) => lowest(count, false),
            Selection::LowestAbove { count, lower: from } | Selection::Nearest { count, shift: from } => {
                lowest(count, from > 0.0)
            }
            Selection::Highest(count) => lowest(count, true),
            Selection::MassFraction { .. } => Target { may_file: false, ..lowest(ASSUMED_MODES, false) },
        };
        let is_open = matches!(selection, Selection::MassFraction { .. });
        let forecast = self.with(target, drive::foresee)?;
        Ok(Forecast { modes: forecast.modes.filter(|_| !is_open), ..forecast })
    }

    /// The number of pairs that [`within`](Self::within) would return.
    pub fn count(mut self, lower: f64, upper: f64) -> Result<usize> {
        let targets = sides::split(self.target, lower, upper);
        let count = |target: Target| {
            if let Some(count) = self.by_counts(target, &tally)? {
                return Ok(count);
            }
            let solution = Some(self.run(target)?).filter(|solution| solution.status.is_converged());
            let cause = "an eigenvalue lies too close to an end of the interval to be counted";
            Ok(solution.ok_or(Error::Breakdown(cause.into()))?.values.len())
        };
        targets.into_iter().map(count).sum()
    }

    pub fn within(&mut self, lower: f64, upper: f64) -> Result<Solution<T>> {
        let targets = sides::split(self.target, lower, upper);
        let first = self.run(targets[0])?;
        match targets.get(1).filter(|_| !sides::is_interrupted(&first)) {
            Some(&negative) => sides::join(self.problem, [self.run(negative)?, first]),
            None => Ok(first),
        }
    }

    pub fn lowest(&mut self, count: usize) -> Result<Solution<T>> {
        self.run(self.target.with_lowest(count))
    }

    /// As the lowest modes of −K, which is matrix-free unless it `keeps_entries`. The user's parts are made for K.
    /// Also returns where products alone have seen those modes.
    pub fn highest_by_negation(
        &mut self,
        count: usize,
        keeps_entries: bool,
        purpose: Purpose,
    ) -> Result<(Solution<T>, Option<Interval>)> {
        let mut options = self.shifts.settings.options.clone();
        if self.target.has_entries && !keeps_entries {
            // The result is that of stored matrices, whose check counts as a proof.
            options.preconditioner = PreconditionerKind::Auto;
            options.verify = if options.verify == Verify::Auto { Verify::Always } else { options.verify };
        }
        if self.shifts.given.factory.is_some() {
            let change = "the highest modes are the lowest of -K, for which your preconditioner is not made";
            self.with(self.target, |Builder { cx, .. }| {
                cx.note(change);
                Ok(())
            })?;
        }
        let problem = &self.problem.negated(keeps_entries, options.seed)?;
        let (target, statistics) =
            (Target { purpose, ..Target::new(&options, problem) }, self.statistics.clone());
        let (shifts, buffer) = (&mut Shifts::new(options, Default::default()), &mut None);
        let (observer, start) = (self.observer.as_mut().map(|observer| observer as _), self.start.clone());
        shifts.swap_analysis(self.shifts);
        let mut negated = Inquiry { problem, shifts, target, buffer, observer, statistics, start };
        let solution = negated.lowest(count);
        self.statistics = negated.statistics;
        shifts.swap_analysis(self.shifts);
        let highest = shifts.lowest_ritz_values.map(|[first, next]| Interval { lower: -next, upper: -first });
        Ok((solution?.negated(), highest))
    }

    /// About as many as [`within`](Self::within) would return, by the counts that it would make anyway.
    pub fn enclosed(&mut self, lower: f64, upper: f64) -> Result<usize> {
        let enclosed = |counter: &mut dyn Counter, target: Target| {
            let all = Census::below_end(counter, target, End::Upper)?;
            Ok(all.saturating_sub(Census::below_end(counter, target, End::Lower)?))
        };
        sides::split(self.target, lower, upper).into_iter().map(|own| self.by_counts(own, &enclosed)).sum()
    }

    /// The eigenvalues below one `end` of an interval.
    pub fn below(&mut self, lower: f64, upper: f64, end: End) -> Result<usize> {
        let target = sides::split(self.target, lower, upper)[0];
        self.by_counts(target, &|counter, target| Census::below_end(counter, target, end))
    }

    /// `x = (K − shift M)⁻¹ b`, in the user's order.
    pub fn solve_shifted<V: Scalar>(
        mut self,
        shift: f64,
        b: ArrayView2<V>,
        mut x: ArrayViewMut2<V>,
    ) -> Result<()> {
        while !linear::try_solve((self.problem, self.shifts), shift, b, x.view_mut())? {
            self.shifts.refined = Some((shift, self.with(self.target, |own| linear::factor(own, shift, 0))?));
        }
        Ok(())
    }

    /// So many bytes are needed `beside` the factor.
    pub fn into_statics(mut self, beside: usize) -> Result<Statics<T>> {
        let (factor, problem) =
            (self.with(self.target, |own| linear::factor(own, 0.0, beside))?, self.problem);
        let mass = problem.pencil.matrices_for("a linear solve")?.1.clone();
        Ok(Statics { factor, mass, order: problem.user_rows(), multipliers: problem.inertia_offset() })
    }

    /// Whether there is a count that fits in memory.
    pub fn has_counts(&mut self) -> Result<bool> {
        self.with(self.target, |builder| {
            let mut counter = ByInertia { builder, keeps_factor: false };
            Ok(counter.cost()?.is_some() && counter.fits_limit()?)
        })
    }

    fn by_counts<R>(&mut self, target: Target, task: &CountTask<R>) -> Result<R> {
        if self.shifts.given_counter().is_none() {
            self.problem.pencil.matrices_for("a count by inertia")?;
        }
        self.with(target, |mut builder| {
            builder.check_regular()?;
            task(&mut ByInertia { builder, keeps_factor: false }, target)
        })
    }

    fn run(&mut self, target: Target) -> Result<Solution<T>> {
        // Only buckling has a second side that needs them too.
        let start = if self.target.buckling.is_some() { self.start.clone() } else { self.start.take() };
        let start = start.zip(Some(self.buffer.take()));
        let (solution, buffer) = self.with(target, |builder| drive::solve(builder, start))?;
        *self.buffer = buffer;
        Ok(solution)
    }

    fn with<R>(&mut self, target: Target, task: impl FnOnce(Builder<T>) -> Result<R>) -> Result<R> {
        let (cx, ranks) =
            (&mut Context::new(self.problem, target, &self.shifts.settings.options), self.problem.ranks());
        ranks.agree(cx.pool.reserve(if ranks.is_spread() { FIRST_PANELS } else { 0 }))?;
        cx.observer = self.observer.as_mut().map(|observer| observer as _);
        (cx.state.statistics, cx.gauge) = (std::mem::take(&mut self.statistics), self.shifts.gauge());
        self.shifts.begin_solve(&target);
        let result = task(Builder { shifts: self.shifts, cx });
        self.statistics = std::mem::take(&mut cx.state.statistics);
        self.shifts.end_solve();
        result
    }
}
