//! The public face of the eigensolver.

use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Instant;

use ndarray::{Array2, ArrayView2};

use super::direct::Direct;
use super::parts::{Fixed, UserParts};
use super::problem::Problem;
use super::region::Span;
use super::relay::Relay;
use super::search::{Goal, Observer, Search};
use super::start::checked_copy;
use super::tactics::Tactics;
use super::work::Work;
use super::{Options, Progress, Solution, Verify};
use crate::error::require;
use crate::krylov::KrylovMethod;
use crate::parallel::Pool;
use crate::precond::{Preconditioner, PreconditionerFactory};
use crate::{Error, Pencil, Result, Scalar};

/// Finds the eigenpairs of a pencil. It keeps its ordering and factor from one call to the next.
///
/// The same input, seed and thread count give the same bits.
pub struct Solver<'a, T: Scalar> {
    /// A pencil that is not prepared yet. Once it is, the solver's own copy takes its place.
    given: Option<Pencil<'a, T>>,
    problem: Option<Problem<'a, T>>,
    user: UserParts<'a, T>,
    tactics: Tactics<'a, T>,
    observer: Option<Box<Observer<'a>>>,
    start: Option<Array2<T>>,
    pool: Option<Arc<Pool>>,
}

impl<'a, T: Scalar> Solver<'a, T> {
    /// A solver with default options. The work starts with the first call that needs it.
    pub fn new(pencil: Pencil<'a, T>) -> Self {
        let user = UserParts::default();
        let tactics = Tactics::new(Options::default(), user.clone(), Direct::default());
        Self { given: Some(pencil), problem: None, user, tactics, observer: None, start: None, pool: None }
    }

    /// Replaces the options.
    pub fn options(&mut self, options: Options) -> &mut Self {
        let old = &self.tactics.options;
        if options.threads != old.threads {
            (self.pool, self.tactics.direct) = (None, Direct::default());
        }
        let Options { tolerance, max_iterations, seed, verify, subspace, .. } = *old;
        let keeps_poles =
            *old == Options { tolerance, max_iterations, seed, verify, subspace, ..options.clone() };
        self.tactics.options = options;
        if keeps_poles { self } else { self.reset_tactics() }
    }

    fn reset_tactics(&mut self) -> &mut Self {
        let direct = std::mem::take(&mut self.tactics.direct);
        self.tactics = Tactics::new(self.tactics.options.clone(), self.user.clone(), direct);
        self
    }

    /// Uses one approximate inverse of K (or of `K + c M`, c > 0) whatever the pole.
    pub fn preconditioner(&mut self, preconditioner: impl Preconditioner<T> + 'a) -> &mut Self {
        self.preconditioner_factory(Fixed::new(preconditioner, "custom"))
    }

    /// Has `factory` make the preconditioner for each pole.
    pub fn preconditioner_factory(&mut self, factory: impl PreconditionerFactory<'a, T> + 'a) -> &mut Self {
        self.user.factory = Some(Arc::new(factory));
        self.reset_tactics()
    }

    /// Solves the shifted systems with a method of your own, cloned for each pole. Poles are then complex.
    pub fn krylov(&mut self, method: impl KrylovMethod<T::Complex> + Clone + Sync + 'a) -> &mut Self {
        self.user.krylov = Some(Arc::new(move || Box::new(method.clone())));
        self.reset_tactics()
    }

    /// Calls `observer` on the calling thread after each outer iteration. It cancels with `Break`.
    pub fn observer(&mut self, observer: impl FnMut(&Progress) -> ControlFlow<()> + Send + 'a) -> &mut Self {
        self.observer = Some(Box::new(observer));
        self
    }

    /// The newest pencil, in the user's order or the solver's.
    fn pencil(&self) -> &Pencil<'a, T> {
        let prepared = self.problem.as_ref().map(|problem| &problem.pencil);
        self.given.as_ref().or(prepared).expect("a solver always has a pencil")
    }

    /// Starts the next solve from these vectors (columns), such as the modes of a similar pencil.
    pub fn start_from(&mut self, vectors: ArrayView2<'_, T>) -> Result<&mut Self> {
        let pencil = self.pencil();
        self.start = Some(pencil.ranks().agree(checked_copy(vectors, pencil.dim()))?);
        Ok(self)
    }

    /// Replaces the pencil by one of the same size. The ordering is kept if the pattern allows,
    /// and a complete factor while the values stay close to those it was made for.
    pub fn update(&mut self, pencil: Pencil<'a, T>) -> Result<&mut Self> {
        let (old, new) = (self.pencil().dim(), pencil.dim());
        require!(old == new, "the new pencil has {new} rows, the solver's has {old}");
        self.given = Some(pencil);
        Ok(self)
    }

    /// All eigenpairs with `lower ≤ λ ≤ upper`, up to each eigenvalue's error bound.
    pub fn solve(&mut self, lower: f64, upper: f64) -> Result<Solution<T>> {
        T::search(self, Goal { span: interval(lower, upper)?, lowest: None })
    }

    /// The `count` lowest eigenpairs, and any more that cannot be told from the last of them.
    /// Fewer, if the pencil has fewer finite eigenvalues.
    pub fn lowest(&mut self, count: usize) -> Result<Solution<T>> {
        require!(count > 0, "the number of lowest modes must be at least 1");
        T::search(
            self,
            Goal { span: Span { lower: f64::NEG_INFINITY, upper: f64::INFINITY }, lowest: Some(count) },
        )
    }

    /// The number of eigenvalues that [`solve`](Self::solve) would return, by inertia.
    pub fn count(&mut self, lower: f64, upper: f64) -> Result<usize> {
        T::count(self, Goal { span: interval(lower, upper)?, lowest: None })
    }

    fn count_in(&mut self, goal: Goal) -> Result<usize> {
        self.pencil().matrices_for("a count by inertia")?;
        let (certain, doubtful) = self.with_search(goal, |mut search| search.count_clear_of_ends())?;
        // Only their error bounds can say whether eigenvalues next to an end belong.
        doubtful.into_iter().try_fold(certain, |total, Span { lower, upper }| {
            let near = self.solve(lower, upper)?;
            if !near.status.is_converged() {
                return Err(Error::Breakdown(format!(
                    "the eigenvalues near {lower:e} lie too close to an end to be counted"
                )));
            }
            Ok(total + near.values.len())
        })
    }

    fn search(&mut self, goal: Goal) -> Result<Solution<T>> {
        let clock = Instant::now();
        if self.tactics.options.verify == Verify::Always {
            self.pencil().matrices_for("a proof of the count")?;
        }
        let start = self.start.take();
        let mut solution = self.with_search(goal, |mut search| {
            let guards = search.tactics.guards.take();
            start.map_or(Ok(()), |start| search.take_start(start, guards))?;
            let (status, completeness) = search.run()?;
            search.finish(status, completeness)
        })?;
        let statistics = &mut solution.statistics;
        (statistics.global_sums, statistics.global_sum_bytes) = self.pencil().ranks().take_traffic();
        let seconds = &mut statistics.seconds;
        seconds.total = clock.elapsed().as_secs_f64();
        let named = seconds.analysis
            + seconds.factorization
            + seconds.solves
            + seconds.products
            + seconds.verification;
        seconds.dense = (seconds.total - named).max(0.0);
        Ok(solution)
    }

    fn with_search<R: Send>(
        &mut self,
        goal: Goal,
        task: impl FnOnce(Search<'_, 'a, T>) -> Result<R> + Send,
    ) -> Result<R> {
        self.tactics.options.check()?;
        let pool = self.pool.take().map_or_else(|| Pool::new(self.tactics.options.threads).map(Arc::new), Ok);
        let pool = self.pencil().ranks().agree(pool)?;
        self.pool = Some(pool.clone());
        let mut observer = self.observer.take();
        let outcome = if pool.is_private() && self.tactics.is_contained(self.pencil()) {
            let (relay, is_observed) = (Relay::default(), observer.is_some());
            let solve = || {
                let (_open, mut ask) = (relay.open(), |progress: &Progress| relay.ask(progress));
                self.start_search(goal, is_observed.then_some(&mut ask), task)
            };
            pool.run_as_team(solve, || observer.as_mut().map_or((), |observer| relay.serve(observer)))
        } else {
            pool.enter(|| self.start_search(goal, observer.as_mut().map(|observer| observer as _), task))
        };
        self.observer = observer;
        outcome
    }

    fn start_search<'s, R>(
        &'s mut self,
        goal: Goal,
        observer: Option<&'s mut Observer<'s>>,
        task: impl FnOnce(Search<'_, 'a, T>) -> Result<R>,
    ) -> Result<R> {
        let clock = Instant::now();
        self.prepare()?;
        let (problem, options) = (self.problem.as_ref().expect("just prepared"), &self.tactics.options);
        let mut work = Work::new(problem, options.tolerance_for::<T>(), options.seed);
        if problem.pencil.ranks().is_spread() {
            problem.pencil.ranks().agree(work.stock.reserve(8))?;
        }
        work.seconds().analysis = clock.elapsed().as_secs_f64();
        task(Search::new(work, &mut self.tactics, observer, goal))
    }

    fn prepare(&mut self) -> Result<()> {
        // A preconditioner of the user's expects the user's order.
        let reorder = self.user.factory.is_none();
        let given = match (&self.given, &self.problem) {
            (None, Some(problem)) if problem.is_reordered() && !reorder => problem.given()?,
            (None, _) => return Ok(()),
            (Some(given), _) => given.clone(),
        };
        let earlier = self.problem.take();
        let large = given.matrices().filter(|(stiffness, _)| stiffness.bytes() > 4 << 20);
        let is_freed = large.map(|(stiffness, _)| stiffness.watch());
        self.given = Some(given.clone());
        let problem = Problem::new(given, reorder, earlier.as_ref()).inspect_err(|_| {
            self.tactics.direct = Direct::default();
            self.reset_tactics();
        })?;
        if let Some(earlier) = earlier.filter(|earlier| earlier.has_order_of(&problem)) {
            self.tactics.retarget(earlier, &problem);
        } else {
            self.tactics.direct = Direct::default();
            self.reset_tactics();
        }
        (self.given, self.problem) = (None, Some(problem));
        if is_freed.is_some_and(|is_freed| is_freed()) {
            crate::kernels::release_freed_memory();
        }
        Ok(())
    }
}

/// The entry points for each scalar. They are not generic, so the solver is compiled once, here, and
/// not again in every program that uses it.
pub trait Compiled: Sized {
    #[doc(hidden)]
    fn search(solver: &mut Solver<'_, Self>, goal: Goal) -> Result<Solution<Self>>
    where
        Self: Scalar;
    #[doc(hidden)]
    fn count(solver: &mut Solver<'_, Self>, goal: Goal) -> Result<usize>
    where
        Self: Scalar;
}

macro_rules! compiled {
    ($($scalar:ty),*) => {$(
        impl Compiled for $scalar {
            #[inline(never)]
            fn search(solver: &mut Solver<'_, Self>, goal: Goal) -> Result<Solution<Self>> {
                solver.search(goal)
            }
            #[inline(never)]
            fn count(solver: &mut Solver<'_, Self>, goal: Goal) -> Result<usize> {
                solver.count_in(goal)
            }
        }
    )*};
}
compiled!(f32, f64, crate::Complex32, crate::Complex64);

fn interval(lower: f64, upper: f64) -> Result<Span> {
    require!(
        lower.is_finite() && upper.is_finite(),
        "the ends of the interval must be finite, not {lower} and {upper}"
    );
    require!(lower <= upper, "the interval from {lower} to {upper} is reversed");
    // Beyond it an eigenvalue counts as infinite; within it nothing overflows.
    const FURTHEST: f64 = 1e150;
    Ok(Span { lower: lower.clamp(-FURTHEST, FURTHEST), upper: upper.clamp(-FURTHEST, FURTHEST) })
}
