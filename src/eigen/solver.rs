//! The public face of the eigensolver.

use std::fmt;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::time::Instant;

use ndarray::{Array2, ArrayView2};

use super::api::{Options, PhaseSeconds, Progress, Solution, Verify};
use super::complete::count_clear_of_ends;
use super::drive::{Driver, collect};
use super::iterate::{StartVectors, checked_copy};
use super::problem::{Context, Interval, Observer, Problem, Relay, Request};
use super::shift::{ByInertia, Fixed, GivenParts, Shifts};
use crate::dense::Panel;
use crate::error::require;
use crate::krylov::KrylovMethod;
use crate::parallel::Pool;
use crate::precond::{Preconditioner, PreconditionerFactory};
use crate::{Error, Pencil, Result, Scalar};

/// Beyond it an eigenvalue counts as infinite. Derived: its square is still a double.
const FURTHEST: f64 = 1e150;
/// Panels that every rank holds before the first sum, so that none runs out alone. Derived: those of
/// one iteration.
const FIRST_PANELS: usize = 8;
/// Freed memory is handed back to the system after a K of this many bytes. Tuned: race.
const WORTH_RELEASING: usize = 4 << 20;

/// Finds the eigenpairs of a pencil. It keeps its ordering and factor from one call to the next.
///
/// Each setting has a method that changes a solver, and a `with_` method that hands it on:
///
/// ```
/// use slrf::precond::Jacobi;
/// use slrf::{Options, Pencil, Solver, SparseMatrix};
///
/// let pencil = Pencil::standard(SparseMatrix::from_diagonal(&[1.0, 2.0, 3.0])?)?;
/// let mut solver = Solver::new(pencil)
///     .with_options(Options::default().with_tolerance(1e-10))
///     .with_preconditioner_factory(Jacobi);
/// assert_eq!(solver.solve(0.0, 2.5)?.values.len(), 2);
/// # Ok::<(), slrf::Error>(())
/// ```
///
/// The same calls with the same input, seed and thread count give the same bits.
pub struct Solver<'a, T: Scalar> {
    /// A pencil that is not prepared yet. Once it is, the solver's own copy takes its place.
    given: Option<Pencil<'a, T>>,
    problem: Option<Problem<'a, T>>,
    observer: Option<Box<Observer<'a>>>,
    start: Option<Array2<T>>,
    cache: Cache<'a, T>,
    pool: Option<Arc<Pool>>,
}

/// What one solve leaves for the next.
struct Cache<'a, T: Scalar> {
    shifts: Shifts<'a, T>,
    /// The Ritz vectors that were next in line.
    guards: Option<Panel<T>>,
}

/// For each setter, a method that takes the solver and hands it on.
macro_rules! builders {
    ($($method:ident: $setter:ident($value:ident: $kind:ty);)*) => {$(
        #[doc = concat!("As [`", stringify!($setter), "`](Self::", stringify!($setter), "), for a solver that is being made.")]
        #[must_use]
        pub fn $method(mut self, $value: $kind) -> Self {
            self.$setter($value);
            self
        }
    )*};
}

impl<'a, T: Scalar> Solver<'a, T> {
    /// A solver with default options. The work starts with the first call that needs it.
    pub fn new(pencil: Pencil<'a, T>) -> Self {
        let cache = Cache { shifts: Shifts::new(Options::default(), GivenParts::default()), guards: None };
        Self { given: Some(pencil), problem: None, observer: None, start: None, cache, pool: None }
    }

    /// Replaces the options.
    pub fn options(&mut self, options: Options) -> &mut Self {
        if options.threads != self.settings().threads {
            self.pool = None;
        }
        if !self.cache.shifts.set_options(options) {
            self.cache.guards = None;
        }
        self
    }

    /// Uses one approximate inverse of K (or of `K + c M`, c > 0) whatever the pole.
    pub fn preconditioner(&mut self, preconditioner: impl Preconditioner<T> + 'a) -> &mut Self {
        self.preconditioner_factory(Fixed::new(preconditioner, "custom"))
    }

    /// Has `factory` make the preconditioner for each pole.
    pub fn preconditioner_factory(&mut self, factory: impl PreconditionerFactory<'a, T> + 'a) -> &mut Self {
        self.set_parts(|given| given.factory = Some(Arc::new(factory)))
    }

    /// Solves the systems at complex poles with a method of your own, cloned for each pole. The poles
    /// are then complex, unless there is a [`real_krylov`](Self::real_krylov) method too.
    pub fn krylov(&mut self, method: impl KrylovMethod<T::Complex> + Clone + Sync + 'a) -> &mut Self {
        self.set_parts(|given| given.complex_krylov = Some(Arc::new(move || Box::new(method.clone()))))
    }

    /// Solves the systems at a real pole with a method of your own, on vectors of the pencil's scalar.
    pub fn real_krylov(&mut self, method: impl KrylovMethod<T> + Clone + Sync + 'a) -> &mut Self {
        self.set_parts(|given| given.real_krylov = Some(Arc::new(move || Box::new(method.clone()))))
    }

    /// Calls `observer` on the calling thread after each outer iteration. It cancels with `Break`.
    pub fn observer(&mut self, observer: impl FnMut(&Progress) -> ControlFlow<()> + Send + 'a) -> &mut Self {
        self.observer = Some(Box::new(observer));
        self
    }

    builders! {
        with_options: options(options: Options);
        with_preconditioner: preconditioner(preconditioner: impl Preconditioner<T> + 'a);
        with_preconditioner_factory: preconditioner_factory(factory: impl PreconditionerFactory<'a, T> + 'a);
        with_krylov: krylov(method: impl KrylovMethod<T::Complex> + Clone + Sync + 'a);
        with_real_krylov: real_krylov(method: impl KrylovMethod<T> + Clone + Sync + 'a);
        with_observer: observer(observer: impl FnMut(&Progress) -> ControlFlow<()> + Send + 'a);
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
        T::search(self, interval(lower, upper)?)
    }

    /// The `count` lowest eigenpairs, and any more that cannot be told from the last of them.
    /// Fewer, if the pencil has fewer finite eigenvalues.
    pub fn lowest(&mut self, count: usize) -> Result<Solution<T>> {
        require!(count > 0, "the number of lowest modes must be at least 1");
        T::search(self, Request { interval: Interval::EVERYTHING, lowest: Some(count) })
    }

    /// The number of eigenvalues that [`solve`](Self::solve) would return, by inertia.
    pub fn count(&mut self, lower: f64, upper: f64) -> Result<usize> {
        T::count(self, interval(lower, upper)?)
    }

    fn settings(&self) -> &Options {
        self.cache.shifts.policy().options()
    }

    fn set_parts(&mut self, change: impl FnOnce(&mut GivenParts<'a, T>)) -> &mut Self {
        self.cache.shifts.set_parts(change);
        self.cache.guards = None;
        self
    }

    /// The newest pencil, in the user's order or the solver's.
    fn pencil(&self) -> &Pencil<'a, T> {
        self.given
            .as_ref()
            .or(self.problem.as_ref().map(Problem::pencil))
            .expect("a solver always has a pencil")
    }

    fn count_in(&mut self, request: Request) -> Result<usize> {
        self.cache.shifts.require_counts(self.pencil(), "a count by inertia")?;
        let (certain, doubtful) = self.in_context(request, |cx, Cache { shifts, .. }| {
            let target = *cx.target();
            shifts.check_regular(cx)?;
            count_clear_of_ends(&mut ByInertia::new(shifts, cx), &target)
        })?;
        // Only their error bounds can say whether eigenvalues next to an end belong.
        doubtful.into_iter().try_fold(certain, |total, Interval { lower, upper }| {
            let near = self.solve(lower, upper)?;
            if !near.status.is_converged() {
                return Err(Error::Breakdown(format!(
                    "the eigenvalues near {lower:e} lie too close to an end to be counted"
                )));
            }
            Ok(total + near.values.len())
        })
    }

    fn search(&mut self, request: Request) -> Result<Solution<T>> {
        let clock = Instant::now();
        if self.settings().verify == Verify::Always {
            self.cache.shifts.require_counts(self.pencil(), "a proof of the count")?;
        }
        let start = self.start.take();
        let mut solution = self.in_context(request, |cx, Cache { shifts, guards }| {
            let earlier = guards.take();
            let start = start.map(|start| StartVectors::new(cx, start, earlier)).transpose()?;
            let ending = Driver::new(cx, shifts, start.unwrap_or_default()).run()?;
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
        request: Request,
        task: impl FnOnce(&mut Context<'_, 'a, T>, &mut Cache<'a, T>) -> Result<R> + Send,
    ) -> Result<R> {
        self.settings().check()?;
        self.cache.shifts.dismiss_substitute();
        let pool = self.pool.take().map_or_else(|| Pool::new(self.settings().threads).map(Arc::new), Ok);
        let pool = self.pencil().ranks().agree(pool)?;
        self.pool = Some(pool.clone());
        let mut observer = self.observer.take();
        let is_contained =
            self.pencil().matrices().is_some() && self.cache.shifts.policy().given().is_empty();
        let outcome = if pool.is_private() && is_contained {
            let (relay, is_observed) = (Relay::default(), observer.is_some());
            let solve = || {
                let (_open, mut ask) = (relay.open(), |progress: &Progress| relay.ask(progress));
                self.prepare_and_run(request, is_observed.then_some(&mut ask), task)
            };
            pool.run_as_team(solve, || observer.as_mut().map_or((), |observer| relay.serve(observer)))
        } else {
            pool.enter(|| {
                self.prepare_and_run(request, observer.as_mut().map(|observer| observer as _), task)
            })
        };
        self.observer = observer;
        outcome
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
        let reorder = self.cache.shifts.policy().given().accept_any_order();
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

impl<T: Scalar> fmt::Debug for Solver<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let given = self.cache.shifts.policy().given().factory.as_ref().map(|factory| factory.name());
        f.debug_struct("Solver")
            .field("pencil", self.pencil())
            .field("options", self.settings())
            .field("preconditioner", &given)
            .finish_non_exhaustive()
    }
}

/// The entry points for each scalar. They are not generic, so the solver is compiled once, here, and
/// not again in every program that uses it.
pub trait Compiled: Sized {
    #[doc(hidden)]
    fn search(solver: &mut Solver<'_, Self>, request: Request) -> Result<Solution<Self>>
    where
        Self: Scalar;
    #[doc(hidden)]
    fn count(solver: &mut Solver<'_, Self>, request: Request) -> Result<usize>
    where
        Self: Scalar;
}

macro_rules! compiled {
    ($($scalar:ty),*) => {$(
        impl Compiled for $scalar {
            #[inline(never)]
            fn search(solver: &mut Solver<'_, Self>, request: Request) -> Result<Solution<Self>> {
                solver.search(request)
            }
            #[inline(never)]
            fn count(solver: &mut Solver<'_, Self>, request: Request) -> Result<usize> {
                solver.count_in(request)
            }
        }
    )*};
}
compiled!(f32, f64, crate::Complex32, crate::Complex64);

fn interval(lower: f64, upper: f64) -> Result<Request> {
    require!(
        lower.is_finite() && upper.is_finite(),
        "the ends of the interval must be finite, not {lower} and {upper}"
    );
    require!(lower <= upper, "the interval from {lower} to {upper} is reversed");
    let [lower, upper] = [lower, upper].map(|end| end.clamp(-FURTHEST, FURTHEST));
    Ok(Request { interval: Interval { lower, upper }, lowest: None })
}
