//! The public face of the eigensolver.

mod engine;
mod inquiry;
mod mass_fraction;
mod nearest;
mod precision;
mod relay;
mod sides;

use std::fmt;
use std::marker::PhantomData;
use std::ops::ControlFlow;
use std::sync::Arc;

use ndarray::{Array2, ArrayView2};

use engine::Engine;
use inquiry::Inquiry;
pub use inquiry::Statics;
use precision::{Conversion, unchanged, widened};

use super::api::{Activity, Forecast, Options, Progress, Selection, Solution};
use super::method::checked_copy;
use super::problem::{Event, Observer};
use super::shift::products::SMALL_ORDER;
use super::shift::{Fixed, GivenParts};
use crate::dense::zeros_by_columns;
use crate::error::require;
use crate::kernels::{Compiled, Task, claim_buffer};
use crate::krylov::KrylovMethod;
use crate::modal::{Loads, Participation};
use crate::operator::Ranks;
use crate::precond::{Preconditioner, PreconditionerFactory};
use crate::system::memory::address_space::Margin;
use crate::system::parallel::{Pool, on_this_thread};
use crate::{Complex32, Complex64, Pencil, Result, Scalar};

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
/// New solvers that get the same calls, input, seed and thread count give the same bits.
pub struct Solver<'a, T: Scalar> {
    /// A pencil that the engine has yet to get.
    pencil: Option<Pencil<'a, T>>,
    unknowns: usize,
    ranks: Arc<Ranks<'a>>,
    options: Options,
    parts: GivenParts<'a, T>,
    has_new_parts: bool,
    engine: Option<Engine<'a, T::Double>>,
    observer: Listener<'a, Progress>,
    watcher: Listener<'a, Activity>,
    start: Option<Array2<T>>,
    pool: Option<Arc<Pool>>,
}

type Listener<'a, E> = Option<Box<dyn FnMut(&E) -> ControlFlow<()> + Send + 'a>>;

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
        let (unknowns, ranks, (options, parts)) =
            (pencil.unknowns(), pencil.ranks().clone(), Default::default());
        let (pencil, (engine, observer, watcher, start, pool)) = (Some(pencil), Default::default());
        Self {
            pencil,
            unknowns,
            ranks,
            options,
            parts,
            has_new_parts: false,
            engine,
            observer,
            watcher,
            start,
            pool,
        }
    }

    /// Replaces the options.
    pub fn options(&mut self, options: Options) -> &mut Self {
        self.pool = self.pool.take().filter(|_| options.threads == self.options.threads);
        self.options = options;
        self
    }

    /// Uses one approximate inverse of K (or of `K + c M`, c > 0) whatever the pole.
    pub fn preconditioner(&mut self, preconditioner: impl Preconditioner<T> + 'a) -> &mut Self {
        self.preconditioner_factory(Fixed(Arc::new(preconditioner), "custom"))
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

    /// Calls `watcher` on the calling thread when a phase begins or the solver changes course, and ten times a second
    /// during a factorisation, unless the solver has a callback of yours. It cancels with `Break`, also in a factorisation.
    pub fn watcher(&mut self, watcher: impl FnMut(&Activity) -> ControlFlow<()> + Send + 'a) -> &mut Self {
        self.watcher = Some(Box::new(watcher));
        self
    }

    builders! {
        with_watcher: watcher(watcher: impl FnMut(&Activity) -> ControlFlow<()> + Send + 'a);
        with_options: options(options: Options);
        with_preconditioner: preconditioner(preconditioner: impl Preconditioner<T> + 'a);
        with_preconditioner_factory: preconditioner_factory(factory: impl PreconditionerFactory<'a, T> + 'a);
        with_krylov: krylov(method: impl KrylovMethod<T::Complex> + Clone + Sync + 'a);
        with_real_krylov: real_krylov(method: impl KrylovMethod<T> + Clone + Sync + 'a);
        with_observer: observer(observer: impl FnMut(&Progress) -> ControlFlow<()> + Send + 'a);
    }

    /// Starts the next solve from these vectors (columns), such as the modes of a similar pencil.
    pub fn start_from(&mut self, vectors: ArrayView2<'_, T>) -> Result<&mut Self> {
        self.start = Some(self.ranks.agree(checked_copy(vectors, self.unknowns))?);
        Ok(self)
    }

    /// Replaces the pencil by one of the same size. The ordering is kept if the pattern allows,
    /// and a complete factor while the values stay close to those it was made for.
    pub fn update(&mut self, pencil: Pencil<'a, T>) -> Result<&mut Self> {
        let (old, new) = (self.unknowns, pencil.unknowns());
        require!(old == new, "the new pencil has {new} rows, the solver's has {old}");
        (self.ranks, self.pencil) = (pencil.ranks().clone(), Some(pencil));
        Ok(self)
    }

    /// All eigenpairs with `lower ≤ λ ≤ upper`. One within the tolerance of an end belongs too (but within
    /// no more than the default tolerance), and an end at 0 takes in the rigid-body modes.
    pub fn solve(&mut self, lower: f64, upper: f64) -> Result<Solution<T>> {
        self.find(Selection::Interval(lower, upper))
    }

    /// The `count` lowest eigenpairs, and any more that cannot be told from the last of them.
    /// Fewer, if the pencil has fewer finite eigenvalues. For buckling, the smallest positive load factors.
    pub fn lowest(&mut self, count: usize) -> Result<Solution<T>> {
        self.find(Selection::Lowest(count))
    }

    /// As [`lowest`](Self::lowest), among the eigenvalues from `lower` on. It skips those below, if there are many.
    pub fn lowest_above(&mut self, count: usize, lower: f64) -> Result<Solution<T>> {
        self.find(Selection::LowestAbove { count, lower })
    }

    /// As [`lowest`](Self::lowest), for the eigenvalues nearest to `shift`, which may be one of them.
    /// They come in ascending order.
    pub fn nearest(&mut self, count: usize, shift: f64) -> Result<Solution<T>> {
        self.find(Selection::Nearest { count, shift })
    }

    /// As [`lowest`](Self::lowest), for the highest finite eigenvalues. They come in ascending order.
    pub fn highest(&mut self, count: usize) -> Result<Solution<T>> {
        self.find(Selection::Highest(count))
    }

    /// As [`lowest`](Self::lowest), for as many modes as it takes to move this `fraction` of the mass in each
    /// direction that has any. `influence` has a column for each: see [`modal`](crate::modal).
    pub fn mass_fraction(&mut self, fraction: f64, influence: ArrayView2<'_, f64>) -> Result<Solution<T>> {
        self.find(Selection::MassFraction { fraction, influence })
    }

    /// The eigenpairs of a `selection`.
    pub fn find(&mut self, selection: Selection<'_>) -> Result<Solution<T>> {
        T::run_task::<Find>((self, selection))
    }

    /// What [`find`](Self::find) would take, without solving. It orders the pencil, and counts the modes of an interval if
    /// the solve would begin with that. The solver keeps both.
    pub fn plan(&mut self, selection: Selection<'_>) -> Result<Forecast> {
        T::run_task::<Foresee>((self, selection))
    }

    /// The participation factors and effective masses of M-orthonormal `modes`, in the directions of the
    /// columns of `influence`.
    pub fn participation(
        &self,
        modes: ArrayView2<'_, T>,
        influence: ArrayView2<'_, f64>,
    ) -> Result<Participation<T>> {
        let Some(engine) = self.engine.as_ref().filter(|_| self.pencil.is_none()) else {
            let pencil = self.pencil.as_ref().expect("the engine has yet to get it");
            return on_this_thread(|| {
                Loads::new(pencil, |row| row, influence)?.participation(modes, &self.ranks)
            });
        };
        on_this_thread(|| engine.loads(influence)?.participation(modes, &self.ranks))
    }

    /// The number of eigenvalues that [`solve`](Self::solve) would return, by inertia and without computing them.
    pub fn count(&mut self, lower: f64, upper: f64) -> Result<usize> {
        T::run_task::<Count>((self, lower, upper))
    }

    /// Solves `(K − shift M) X = B` under the pencil's constraints, as accurately as a [`Factor`](crate::Factor) does.
    /// For buckling, M is G.
    ///
    /// It keeps the analysis of earlier solves. Their factor serves too, for a few columns at a shift near its own.
    /// Otherwise a new one replaces it, and stays until the solver is asked for something else.
    pub fn solve_shifted(&mut self, shift: f64, b: ArrayView2<'_, T>) -> Result<Array2<T>> {
        let (rows, unknowns) = (b.nrows(), self.unknowns);
        require!(rows == unknowns, "the right-hand sides have {rows} rows, the pencil has {unknowns}");
        T::run_task::<SolveShifted>((self, shift, b.view()))
    }

    /// So many bytes are needed `beside` the factor.
    pub(crate) fn into_statics(mut self, beside: usize) -> Result<Statics<T>>
    where
        T: Scalar<Double = T>,
    {
        self.ask(Selection::Lowest(1), &unchanged(), |inquiry| inquiry.into_statics(beside))
    }

    /// Leaves a filter's poles, but for this process's, to the rest of the `group`.
    #[cfg(feature = "mpi")]
    pub(crate) fn join(&mut self, group: super::PoleGroup<'a>) {
        self.set_parts(|given| given.group = Arc::new(group));
    }

    fn set_parts(&mut self, change: impl FnOnce(&mut GivenParts<'a, T>)) -> &mut Self {
        change(&mut self.parts);
        self.has_new_parts = true;
        self
    }

    /// Brings the engine up to date, starts the threads, and puts a question to it.
    fn ask<R: Send>(
        &mut self,
        selection: Selection,
        to_double: &Conversion<'a, T, T::Double>,
        question: impl FnOnce(Inquiry<'_, 'a, T::Double>) -> Result<R> + Send,
    ) -> Result<R> {
        selection.check().and(self.options.check())?;
        self.pool.iter().try_for_each(|pool| pool.check_is_own())?;
        let (options, parts) = (self.options.clone(), (to_double.parts)(&self.parts));
        let pencil = on_this_thread(|| self.pencil.as_ref().map(to_double.pencil).transpose())?;
        let engine = self.engine.get_or_insert_with(|| Engine::new(options.clone(), parts.clone()));
        engine.given = pencil.or(engine.given.take());
        engine.shifts.set_options(options);
        if self.has_new_parts {
            engine.shifts.set_parts(parts);
        }
        (self.pencil, self.has_new_parts) = (None, false);
        engine.check()?;
        let pool = claim_buffer().and_then(|()| match &self.pool {
            Some(pool) => Ok(pool.clone()),
            None if engine.pencil().dim() <= SMALL_ORDER => Ok(Arc::new(Pool::without_threads())),
            None => Pool::new(self.options.threads).map(Arc::new),
        });
        let margin = Margin::keep(engine.pencil().working_bytes(), "the solver's working arrays");
        let (pool, _margin) = self.ranks.agree(pool.and_then(|pool| Ok((pool, margin?))))?;
        self.pool = Some(pool.clone());
        let is_team = pool.is_private() && engine.is_self_contained();
        let (gauge, is_heard) = (engine.shifts.gauge(), self.observer.is_some() || self.watcher.is_some());
        gauge.set_stopped(false);
        let answer =
            |observer: Option<&mut Observer>| question(Inquiry::new(engine, observer.map(|own| own as _))?);
        let observer = &mut |event: Event| {
            let answer = match event {
                Event::Iteration(progress) => self.observer.as_mut().map(|observer| observer(&progress)),
                Event::Activity(activity) => self.watcher.as_mut().map(|watcher| watcher(&activity)),
            };
            answer.unwrap_or(ControlFlow::Continue(()))
        };
        pool.enter(|| match (is_team, is_heard) {
            (true, true) => relay::run_in(&pool, (observer, &gauge), |relay| answer(Some(relay))),
            (true, false) => pool.run_as_team(|| answer(None), || ()),
            (false, _) => answer(Some(observer)),
        })
    }
}

impl<T: Scalar> fmt::Debug for Solver<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Solver")
            .field("unknowns", &self.unknowns)
            .field("options", &self.options)
            .field("preconditioner", &self.parts.factory.as_ref().map(|factory| factory.name()))
            .finish_non_exhaustive()
    }
}

/// The ways into the engine. They are compiled here, and not again in every program that uses slrf.
struct Find<'s, 'a, 'w>(PhantomData<(&'s mut &'a (), &'w ())>);
struct Foresee<'s, 'a, 'w>(PhantomData<(&'s mut &'a (), &'w ())>);
struct SolveShifted<'s, 'a>(PhantomData<&'s mut &'a ()>);
struct Count<'s, 'a>(PhantomData<&'s mut &'a ()>);

impl<'s, 'a, 'w> Task for Find<'s, 'a, 'w> {
    type Input<T: Scalar> = (&'s mut Solver<'a, T>, Selection<'w>);
    type Output<T: Scalar> = Result<Solution<T>>;
}

impl<'s, 'a, 'w> Task for Foresee<'s, 'a, 'w> {
    type Input<T: Scalar> = (&'s mut Solver<'a, T>, Selection<'w>);
    type Output<T: Scalar> = Result<Forecast>;
}

impl<'s, 'a> Task for Count<'s, 'a> {
    type Input<T: Scalar> = (&'s mut Solver<'a, T>, f64, f64);
    type Output<T: Scalar> = Result<usize>;
}

impl<'s, 'a> Task for SolveShifted<'s, 'a> {
    type Input<T: Scalar> = (&'s mut Solver<'a, T>, f64, ArrayView2<'s, T>);
    type Output<T: Scalar> = Result<Array2<T>>;
}

macro_rules! compiled {
    ($($scalar:ty: $conversion:ident),*) => {$(
        impl Compiled<$scalar> for Find<'_, '_, '_> {
            #[inline(never)]
            fn run((solver, selection): Self::Input<$scalar>) -> Result<Solution<$scalar>> {
                let conversion = $conversion();
                let start = solver.start.take_if(|_| selection.check().is_ok()).map(conversion.start);
                let mut solution = solver.ask(selection, &conversion, |inquiry| inquiry.find(selection, start))?;
                let vectors = (conversion.vectors)(std::mem::take(&mut solution.vectors));
                Ok(solution.with_vectors(vectors))
            }
        }

        impl Compiled<$scalar> for Foresee<'_, '_, '_> {
            #[inline(never)]
            fn run((solver, selection): Self::Input<$scalar>) -> Result<Forecast> {
                solver.ask(selection, &$conversion(), |inquiry| inquiry.plan(selection))
            }
        }

        impl Compiled<$scalar> for SolveShifted<'_, '_> {
            #[inline(never)]
            fn run((solver, shift, b): Self::Input<$scalar>) -> Result<Array2<$scalar>> {
                let (mut x, checked) = (zeros_by_columns(b.dim(), "the solutions")?, Selection::Nearest { count: 1, shift });
                solver.ask(checked, &$conversion(), |inquiry| inquiry.solve_shifted(shift, b, x.view_mut())).map(|()| x)
            }
        }

        impl Compiled<$scalar> for Count<'_, '_> {
            #[inline(never)]
            fn run((solver, lower, upper): Self::Input<$scalar>) -> Result<usize> {
                solver.ask(Selection::Interval(lower, upper), &$conversion(), |inquiry| inquiry.count(lower, upper))
            }
        }
    )*};
}
compiled!(f32: widened, f64: unchanged, Complex32: widened, Complex64: unchanged);
