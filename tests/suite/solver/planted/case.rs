//! A pencil, a request and options, and how they reach the solver.

use std::fmt;
use std::ops::Range;

use ndarray::Array2;
use proptest::prelude::RngExt;
use proptest::test_runner::TestRng;
use slrf::filter::RationalFilter;
use slrf::precond::{self, BandMultigrid, CompleteLdl, Multigrid, Preconditioner, PreconditionerFactory};
use slrf::{
    Options, Pencil, PencilBuilder, Pole, PreconditionerKind, Result, Scalar, Solution, Solver, SparseMatrix,
    Verify,
};

use super::draw::Draw;
use super::model::{Matrix, Model, mapped};
use crate::solver::check::default_tolerance;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum ScalarKind {
    F32,
    F64,
    Complex32,
    Complex64,
}

impl ScalarKind {
    pub fn is_single(self) -> bool {
        matches!(self, Self::F32 | Self::Complex32)
    }

    pub fn is_complex(self) -> bool {
        matches!(self, Self::Complex32 | Self::Complex64)
    }

    pub fn rounded(self, value: f64) -> f64 {
        if self.is_single() { f64::from(value as f32) } else { value }
    }
}

/// Evaluates the expression with the name standing for the type of a [`ScalarKind`].
macro_rules! with_scalar {
    ($kind:expr, $name:ident => $body:expr) => {
        with_scalar!($kind, $name, $body, F32 f32, F64 f64, Complex32 slrf::Complex32, Complex64 slrf::Complex64)
    };
    ($kind:expr, $name:ident, $body:expr, $($variant:ident $scalar:ty),*) => {
        match $kind {
            $($crate::solver::planted::ScalarKind::$variant => {
                type $name = $scalar;
                $body
            })*
        }
    };
}
pub(crate) use with_scalar;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Request {
    Interval(f64, f64),
    Lowest(usize),
    Above(usize, f64),
    Nearest(usize, f64),
    Highest(usize),
    Count(f64, f64),
}

/// How the pencil that was solved before differed, and whether its modes are the start.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Update {
    of_stiffness: f64,
    of_mass: f64,
    has_start: bool,
}

impl Update {
    pub fn draw(rng: &mut TestRng) -> Self {
        let [of_stiffness, of_mass] = [(); 2].map(|()| rng.pick(&[0.0, 1e-6, 1e-3, 1e-2, 0.3]));
        Self { of_stiffness, of_mass, has_start: rng.random_bool(0.8) }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Method {
    Default,
    Warm(Update),
    Approximate(PreconditionerKind),
    ComplexPole,
    Filter,
    MatrixFree,
    /// Matrix-free, with a multigrid cycle of which the solver knows nothing.
    OwnCycle,
    /// Matrix-free, with exact solves that tell no inertia.
    OwnSolve,
    /// Matrix-free, with the multigrid for a band as a user's complex preconditioner.
    OwnBand,
}

impl Method {
    pub fn is_matrix_free(self) -> bool {
        matches!(self, Self::MatrixFree | Self::OwnCycle | Self::OwnSolve | Self::OwnBand)
    }
}

/// A built-in preconditioner of the stored pencil, as a user's own.
struct Opaque<T: Scalar> {
    pencil: Pencil<'static, T>,
    is_exact: bool,
}

impl<T: Scalar> PreconditionerFactory<'static, T> for Opaque<T> {
    fn real(&self, _: &Pencil<'static, T>, shift: f64) -> Result<Box<dyn Preconditioner<T>>> {
        let made = match self.is_exact {
            true => CompleteLdl::new().real(&self.pencil, shift)?,
            false => Multigrid::default().real(&self.pencil, shift)?,
        };
        Ok(precond::from_fn(move |r, z| made.apply(r, z)))
    }

    fn is_exact(&self) -> bool {
        self.is_exact
    }
}

#[derive(Clone)]
pub struct Case {
    pub family: &'static str,
    pub model: Model,
    pub scalar: ScalarKind,
    pub request: Request,
    pub tolerance: Option<f64>,
    pub verify: Verify,
    pub method: Method,
    pub seed: u64,
    pub memory_limit: Option<usize>,
    pub coordinates: Option<Array2<f64>>,
}

/// `D A D`, where D differs from 1 by up to `change` on a third of the rows.
fn distorted<T: Scalar>(matrix: &Matrix, change: f64) -> SparseMatrix<T> {
    let factor = |row: usize| if 3 * row < matrix.nrows() { 1.0 + change * (row as f64).sin() } else { 1.0 };
    mapped(matrix, |i, j, value| (i, j, value.scaled(factor(i) * factor(j)))).cast().unwrap()
}

impl Case {
    /// In double precision, with default options.
    pub fn new(model: Model, request: Request) -> Self {
        let (scalar, verify, method) = (ScalarKind::F64, Verify::Auto, Method::Default);
        Self {
            family: "given",
            model,
            scalar,
            request,
            tolerance: None,
            verify,
            method,
            seed: 0,
            memory_limit: None,
            coordinates: None,
        }
    }

    /// With a limit that leaves all to a file, or at most a few panels in memory.
    pub fn out_of_core(self) -> Self {
        let (scalar, order) = (8 << u8::from(self.scalar.is_complex()), self.model.order());
        let entries = self.model.stiffness.nnz() + self.model.mass.nnz();
        let some = (12 << 20) + entries * (scalar + 4) + 250 * scalar * order;
        Self { memory_limit: Some(if entries.is_multiple_of(2) { 1 } else { some }), ..self }
    }

    pub fn tolerance(&self) -> f64 {
        self.tolerance.unwrap_or(default_tolerance(self.scalar.is_single()))
    }

    /// How far beyond an end, relative to it, an eigenvalue still belongs.
    pub fn allowance(&self) -> f64 {
        self.tolerance().min(default_tolerance(self.scalar.is_single()))
    }

    /// K and M, whose entries the scalar holds exactly.
    pub fn stored<T: Scalar>(&self) -> [SparseMatrix<T>; 2] {
        [&self.model.stiffness, &self.model.mass].map(|matrix| {
            let is_exact = matrix.triplets().all(|(.., value)| value == value.cast::<T>().cast());
            assert!(is_exact, "the truth is that of other entries: {self}");
            matrix.cast().unwrap()
        })
    }

    fn budget(&self) -> usize {
        let modes = self.wanted().map_or(self.model.spectrum.rank(), |modes| modes.len());
        // The interval that is solved for such a selection holds up to twice as many, and a block.
        let modes = if matches!(self.request, Request::Above(..) | Request::Nearest(..) | Request::Highest(_))
        {
            2 * modes + 16
        } else {
            modes
        };
        match self.method {
            Method::Default | Method::Warm(_) => 150 + 3 * modes,
            Method::Approximate(_)
            | Method::ComplexPole
            | Method::Filter
            | Method::OwnCycle
            | Method::OwnBand
            | Method::OwnSolve => 400 + 10 * modes,
            Method::MatrixFree => 1000 + 20 * modes,
        }
    }

    fn pencil<T: Scalar>(&self) -> Result<Pencil<'static, T>> {
        let [stiffness, mass] = self.stored();
        if self.method.is_matrix_free() {
            Pencil::matrix_free(stiffness, mass)
        } else {
            self.of_its_kind(stiffness, mass)
        }
    }

    fn of_its_kind<T: Scalar>(
        &self,
        stiffness: SparseMatrix<T>,
        mass: SparseMatrix<T>,
    ) -> Result<Pencil<'static, T>> {
        let (order, unknowns) = (self.model.order(), self.model.order() - self.model.border);
        let block = |matrix: &SparseMatrix<T>, rows: Range<usize>| {
            let entries = matrix.triplets().filter(|(i, j, _)| rows.contains(i) && *j < unknowns);
            SparseMatrix::from_triplets(
                rows.len(),
                unknowns,
                entries.map(|(i, j, value)| (i - rows.start, j, value)),
            )
        };
        let constraints = (unknowns < order).then(|| block(&stiffness, unknowns..order)).transpose()?;
        let own = |matrix| if unknowns < order { block(&matrix, 0..unknowns) } else { Ok(matrix) };
        PencilBuilder::new(own(stiffness)?)
            .with_mass(own(mass)?)
            .with_constraints(constraints)
            .with_buckling(self.model.is_buckling)
            .with_drop_null_space(self.model.null_motions > 0)
            .build()
            .and_then(|pencil| {
                self.coordinates.iter().try_fold(pencil, |own, at| own.with_coordinates(at.view()))
            })
    }

    fn solver<T: Scalar>(&self) -> Result<Solver<'static, T>> {
        let mut solver = Solver::new(self.pencil()?);
        let mut options = Options::default().with_seed(self.seed).with_threads(1).with_verify(self.verify);
        (options.tolerance, options.max_iterations) = (self.tolerance, Some(self.budget()));
        options.memory_limit = self.memory_limit;
        match self.method {
            Method::Default | Method::Warm(_) | Method::MatrixFree => {}
            Method::OwnCycle | Method::OwnSolve => {
                let ([stiffness, mass], is_exact) = (self.stored(), self.method == Method::OwnSolve);
                solver.preconditioner_factory(Opaque { pencil: Pencil::new(stiffness, mass)?, is_exact });
            }
            Method::OwnBand => {
                let ([stiffness, mass], Request::Interval(lower, upper)) = (self.stored(), self.request)
                else {
                    panic!("a band is an interval: {self}");
                };
                let pencil = self.of_its_kind::<T>(stiffness, mass)?;
                match BandMultigrid::new(&pencil, lower, upper) {
                    Ok(multigrid) => solver.preconditioner_factory(multigrid),
                    Err(_) => solver.preconditioner_factory(Opaque { pencil, is_exact: false }),
                };
            }
            Method::Approximate(kind) => options.preconditioner = kind,
            Method::ComplexPole => options.pole = Pole::Complex(0.5),
            Method::Filter => options.filter = RationalFilter::gauss_legendre(3).ok(),
        }
        Ok(solver.with_options(options))
    }

    pub fn solve<T: Scalar>(&self) -> Result<Solution<T>> {
        let ask = |solver: &mut Solver<'_, T>| match self.request {
            Request::Lowest(count) => solver.lowest(count),
            Request::Above(count, lower) => solver.lowest_above(count, lower),
            Request::Nearest(count, shift) => solver.nearest(count, shift),
            Request::Highest(count) => solver.highest(count),
            Request::Interval(lower, upper) | Request::Count(lower, upper) => solver.solve(lower, upper),
        };
        let mut solver = self.solver()?;
        if let Method::Warm(Update { of_stiffness, of_mass, has_start }) = self.method {
            let Model { stiffness, mass, earlier_stiffness, .. } = &self.model;
            let stiffness = earlier_stiffness.as_ref().unwrap_or(stiffness);
            solver.update(self.of_its_kind(distorted(stiffness, of_stiffness), distorted(mass, of_mass))?)?;
            // The distorted pencil is rounded and need not be valid.
            if let Ok(earlier) = ask(&mut solver)
                && has_start
            {
                solver.start_from(earlier.vectors.view())?;
            }
            solver.update(self.pencil()?)?;
        }
        ask(&mut solver)
    }

    pub fn count<T: Scalar>(&self) -> Result<usize> {
        let (Request::Interval(lower, upper) | Request::Count(lower, upper)) = self.request else {
            panic!("there is no interval to count: {self}");
        };
        self.solver::<T>()?.count(lower, upper)
    }
}

impl fmt::Display for Case {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { family, scalar, request, verify, method, seed, .. } = self;
        let (order, tolerance, modes) = (self.model.order(), self.tolerance(), self.wanted());
        write!(out, "seed {seed}, {family}, {scalar:?}, order {order}, {request:?}, modes {modes:?}, ")?;
        write!(out, "tolerance {tolerance:e}, {verify:?}, {method:?}")
    }
}
