//! A pencil with all that is prepared for it, in the scalar that is worked in.

use std::time::Instant;

use ndarray::Array2;

use crate::dense::Panel;
use crate::eigen::api::{Options, PhaseSeconds, Progress, Solution, Verify};
use crate::eigen::complete::tally;
use crate::eigen::drive::{self, collect};
use crate::eigen::iterate::StartVectors;
use crate::eigen::problem::{Context, Observer, Problem, Relay, Request};
use crate::eigen::shift::{ByInertia, GivenParts, Shifts};
use crate::parallel::Pool;
use crate::{Error, Pencil, Result, Scalar};

/// Panels that every rank holds before the first sum, so that none runs out alone. Derived: those of
/// one iteration.
const FIRST_PANELS: usize = 8;
/// Freed memory is handed back to the system after a K of this many bytes. Tuned: race.
const WORTH_RELEASING: usize = 4 << 20;

pub struct Engine<'a, T: Scalar> {
    /// A pencil that is not prepared yet. Once it is, the engine's own copy takes its place.
    given: Option<Pencil<'a, T>>,
    problem: Option<Problem<'a, T>>,
    cache: Cache<'a, T>,
}

/// What one solve leaves for the next.
struct Cache<'a, T: Scalar> {
    shifts: Shifts<'a, T>,
    /// The Ritz vectors that were next in line.
    guards: Option<Panel<T>>,
}

/// One request, with the threads and the observer that serve it.
pub struct Call<'c, 'a> {
    pub request: Request,
    pub pool: &'c Pool,
    pub observer: Option<&'c mut Box<Observer<'a>>>,
}

impl<'a, T: Scalar> Engine<'a, T> {
    pub fn new(pencil: Pencil<'a, T>, options: Options, parts: GivenParts<'a, T>) -> Self {
        Self {
            given: Some(pencil),
            problem: None,
            cache: Cache { shifts: Shifts::new(options, parts), guards: None },
        }
    }

    /// The newest pencil, in the user's order or the solver's.
    pub fn pencil(&self) -> &Pencil<'a, T> {
        self.given
            .as_ref()
            .or(self.problem.as_ref().map(Problem::pencil))
            .expect("an engine always has a pencil")
    }

    pub fn options(&self) -> &Options {
        self.cache.shifts.policy().options()
    }

    pub fn parts(&self) -> &GivenParts<'a, T> {
        self.cache.shifts.policy().given()
    }

    pub fn set_pencil(&mut self, pencil: Pencil<'a, T>) {
        self.given = Some(pencil);
    }

    pub fn set_options(&mut self, options: Options) {
        if !self.cache.shifts.set_options(options) {
            self.cache.guards = None;
        }
    }

    pub fn set_parts(&mut self, change: impl FnOnce(&mut GivenParts<'a, T>)) {
        self.cache.shifts.set_parts(change);
        self.cache.guards = None;
    }

    pub fn count(&mut self, mut call: Call<'_, 'a>) -> Result<usize> {
        self.cache.shifts.require_counts(self.pencil(), "a count by inertia")?;
        let counted = self.in_context(&mut call, |cx, Cache { shifts, .. }| {
            let target = *cx.target();
            shifts.check_regular(cx)?;
            tally(&mut ByInertia::new(shifts, cx), &target)
        })?;
        if let Some(count) = counted {
            return Ok(count);
        }
        match self.search(call, None)? {
            solution if solution.status.is_converged() => Ok(solution.values.len()),
            _ => Err(Error::Breakdown(
                "an eigenvalue lies too close to an end of the interval to be counted".into(),
            )),
        }
    }

    pub fn search(&mut self, mut call: Call<'_, 'a>, start: Option<Array2<T>>) -> Result<Solution<T>> {
        let clock = Instant::now();
        if self.options().verify == Verify::Always {
            self.cache.shifts.require_counts(self.pencil(), "a proof of the count")?;
        }
        let mut solution = self.in_context(&mut call, |cx, Cache { shifts, guards }| {
            let earlier = guards.take();
            let start = start.map(|start| StartVectors::new(cx, start, earlier)).transpose()?;
            let ending = drive::run(cx, shifts, start.unwrap_or_default())?;
            let solution;
            (solution, *guards) = collect(cx, shifts, ending)?;
            Ok(solution)
        })?;
        let statistics = &mut solution.statistics;
        (statistics.global_sums, statistics.global_sum_bytes) = self.pencil().ranks().take_traffic();
        let PhaseSeconds { analysis, factorization, solves, products, verification, dense, total } =
            &mut statistics.seconds;
        *total = clock.elapsed().as_secs_f64();
        *dense = (*total - (*analysis + *factorization + *solves + *products + *verification)).max(0.0);
        Ok(solution)
    }

    /// Prepares the pencil and runs `task`: in the pool if nothing of the user's is called but the
    /// observer, and else on this thread.
    fn in_context<R: Send>(
        &mut self,
        Call { request, pool, observer }: &mut Call<'_, 'a>,
        task: impl FnOnce(&mut Context<'_, 'a, T>, &mut Cache<'a, T>) -> Result<R> + Send,
    ) -> Result<R> {
        self.cache.shifts.begin_solve();
        if pool.is_private() && self.pencil().matrices().is_some() && self.parts().is_empty() {
            let (relay, is_observed) = (Relay::default(), observer.is_some());
            let solve = || {
                let (_open, mut ask) = (relay.open(), |progress: &Progress| relay.ask(progress));
                self.prepare_and_run(*request, is_observed.then_some(&mut ask), task)
            };
            pool.run_as_team(solve, || observer.as_mut().map_or((), |observer| relay.serve(observer)))
        } else {
            pool.enter(|| {
                self.prepare_and_run(*request, observer.as_mut().map(|observer| observer as _), task)
            })
        }
    }

    fn prepare_and_run<'s, R>(
        &'s mut self,
        request: Request,
        observer: Option<&'s mut Observer<'s>>,
        task: impl FnOnce(&mut Context<'_, 'a, T>, &mut Cache<'a, T>) -> Result<R>,
    ) -> Result<R> {
        let clock = Instant::now();
        self.prepare()?;
        let problem = self.problem.as_ref().expect("just prepared");
        let mut cx = Context::new(problem, request, self.cache.shifts.policy().options(), observer);
        if problem.ranks().is_spread() {
            problem.ranks().agree(cx.pool().reserve(FIRST_PANELS))?;
        }
        cx.seconds().analysis = clock.elapsed().as_secs_f64();
        task(&mut cx, &mut self.cache)
    }

    fn prepare(&mut self) -> Result<()> {
        let reorder = self.parts().accept_any_order();
        let given = match (&self.given, &self.problem) {
            (None, Some(problem)) if problem.is_reordered() && !reorder => problem.given()?,
            (None, _) => return Ok(()),
            (Some(given), _) => given.clone(),
        };
        let earlier = self.problem.take();
        let large = given.matrices().filter(|(stiffness, _)| stiffness.bytes() > WORTH_RELEASING);
        let is_freed = large.map(|(stiffness, _)| stiffness.watch());
        self.given = Some(given.clone());
        let problem = Problem::new(given, reorder, earlier.as_ref());
        match (earlier, &problem) {
            (Some(earlier), Ok(problem)) if earlier.has_order_of(problem) => {
                self.cache.shifts.retarget(earlier, problem)
            }
            _ => {
                self.cache.shifts.clear();
                self.cache.guards = None;
            }
        }
        (self.problem, self.given) = (Some(problem?), None);
        if is_freed.is_some_and(|is_freed| is_freed()) {
            crate::kernels::release_freed_memory();
        }
        Ok(())
    }
}
