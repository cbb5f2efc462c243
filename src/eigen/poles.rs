//! The linear solves at the poles, and the new directions that they give.

use std::array::from_fn;

use ndarray::{ArrayView2, ArrayViewMut2};

use super::PoleStatistics;
use super::work::Work;
use crate::dense::{Panel, Row, Stock, WIDTH};
use crate::krylov::{KrylovMethod, Outcome, System};
use crate::precond::Preconditioner;
use crate::{Complex64, Pencil, Result, Scalar, Shifted, parallel};

/// A Krylov method and when it stops.
pub(super) struct Inner<'a, U: Scalar> {
    pub method: Box<dyn KrylovMethod<U> + 'a>,
    pub tolerance: f64,
    pub max_iterations: usize,
}

/// Solves with `K − σ M` on vectors of `U`: by the preconditioner alone, or with Krylov steps.
pub(super) struct PoleSolver<'a, T: Scalar, U: Scalar> {
    pub pole: Complex64,
    pub weight: Complex64,
    pub shifted: Shifted<'a, T, U>,
    pub preconditioner: Box<dyn Preconditioner<U> + 'a>,
    pub inner: Option<Inner<'a, U>>,
}

/// What a solve cost: its statistics, and the vectors that were preconditioned.
type Effort = (PoleStatistics, usize);

impl<'a, T: Scalar, U: Scalar> PoleSolver<'a, T, U> {
    fn solve(&mut self, pencil: &Pencil<'a, T>, b: &Panel<U>, x: &mut Panel<U>) -> Result<Effort> {
        let applied = std::sync::atomic::AtomicUsize::new(0);
        let preconditioner = |r: ArrayView2<'_, U>, z: ArrayViewMut2<'_, U>| {
            applied.fetch_add(r.ncols(), std::sync::atomic::Ordering::Relaxed);
            pencil.ranks().defer(self.preconditioner.apply(r, z)).map(drop)
        };
        let mut statistics =
            PoleStatistics { pole: self.pole, solves: b.ncols(), ..PoleStatistics::default() };
        match &mut self.inner {
            None => preconditioner(b.view(), x.view_mut())?,
            Some(inner) => {
                let system =
                    System::new(&self.shifted, &preconditioner, inner.tolerance, inner.max_iterations);
                for report in inner.method.solve(&system.over(pencil.ranks()), b.view(), x.view_mut())? {
                    statistics.inner_iterations += report.iterations;
                    statistics.spmv += report.products;
                    statistics.unconverged += usize::from(report.outcome != Outcome::Converged);
                }
            }
        }
        Ok((statistics, applied.into_inner()))
    }
}

pub(super) enum Poles<'a, T: Scalar> {
    /// One real pole, used again in every iteration.
    Real(Box<PoleSolver<'a, T, T>>),
    Complex(ComplexPoles<'a, T>),
}

pub(super) struct ComplexPoles<'a, T: Scalar> {
    /// For a complex pencil, a filter's poles in both half-planes.
    pub solvers: Vec<PoleSolver<'a, T, T::Complex>>,
    /// A filter's solutions are summed with its weights. Those of a repeated pole are kept apart,
    /// real from imaginary, and Rayleigh-Ritz chooses the weights.
    pub is_filter: bool,
    pub in_parallel: bool,
    pub stock: Stock<T::Complex>,
}

impl<'a, T: Scalar> Poles<'a, T> {
    /// Filters the vectors x, given `M x`; or, given their residuals and `values`, finds the correction
    /// that filtering would make.
    pub fn apply(
        &mut self,
        work: &mut Work<'_, 'a, T>,
        loads: &Panel<T>,
        values: Option<&[f64]>,
    ) -> Result<Vec<Panel<T>>> {
        let start = std::time::Instant::now();
        let (directions, efforts) = match self {
            Self::Real(solver) => {
                let mut x = work.stock.take(loads.ncols())?;
                let effort = solver.solve(&work.problem.pencil, loads, &mut x)?;
                (vec![x], vec![effort])
            }
            Self::Complex(poles) => poles.apply(work, loads, values)?,
        };
        let statistics = &mut work.statistics;
        for (effort, applied) in efforts {
            statistics.preconditioner_applications += applied;
            statistics.spmv += effort.spmv;
            let Some(total) = statistics.poles.iter_mut().find(|total| total.pole == effort.pole) else {
                statistics.poles.push(effort);
                continue;
            };
            total.solves += effort.solves;
            total.inner_iterations += effort.inner_iterations;
            total.spmv += effort.spmv;
            total.unconverged += effort.unconverged;
        }
        statistics.seconds.solves += start.elapsed().as_secs_f64();
        Ok(directions)
    }

    pub fn bytes(&self) -> usize {
        match self {
            Self::Real(solver) => solver.preconditioner.bytes(),
            Self::Complex(poles) => poles.solvers.iter().map(|solver| solver.preconditioner.bytes()).sum(),
        }
    }

    pub fn krylov_name(&self) -> Option<String> {
        match self {
            Self::Real(solver) => solver.inner.as_ref().map(|inner| inner.method.name()),
            Self::Complex(poles) => poles.solvers.first()?.inner.as_ref().map(|inner| inner.method.name()),
        }
    }

    /// Keeps the preconditioners for a pencil with changed values.
    pub fn retarget(&mut self, pencil: &Pencil<'a, T>) {
        match self {
            Self::Real(solver) => solver.shifted = Shifted::real(pencil, solver.pole.re),
            Self::Complex(poles) => poles
                .solvers
                .iter_mut()
                .for_each(|solver| solver.shifted = Shifted::complex(pencil, solver.pole)),
        }
    }
}

impl<'a, T: Scalar> ComplexPoles<'a, T> {
    fn apply(
        &mut self,
        work: &mut Work<'_, 'a, T>,
        loads: &Panel<T>,
        values: Option<&[f64]>,
    ) -> Result<(Vec<Panel<T>>, Vec<Effort>)> {
        let (pencil, columns) = (&work.problem.pencil, loads.ncols());
        pencil.ranks().agree(self.stock.reserve(1 + self.solvers.len()))?;
        let mut b = self.stock.take(columns)?;
        let load_rows = loads.rows();
        b.map_rows(|row, _| load_rows[row].map(T::cast));
        let mut solutions =
            self.solvers.iter().map(|_| self.stock.take(columns)).collect::<Result<Vec<_>>>()?;
        let mut efforts: Vec<Result<Effort>> = self.solvers.iter().map(|_| Ok(Effort::default())).collect();
        let mut tasks = self.solvers.iter_mut().zip(&mut solutions).zip(&mut efforts);
        if self.in_parallel {
            parallel::for_each(tasks, |_, ((solver, x), effort)| *effort = solver.solve(pencil, &b, x));
        } else {
            tasks.try_for_each(|((solver, x), effort)| {
                solver.solve(pencil, &b, x).map(|done| *effort = Ok(done))
            })?;
        }
        let efforts = efforts.into_iter().collect::<Result<_>>()?;

        let scale = self.solvers[0].pole.im;
        let coefficients = |solver: &PoleSolver<'a, T, T::Complex>| -> Row<T::Complex> {
            let value = |column: usize| values.and_then(|values| values.get(column));
            from_fn(|column| {
                value(column)
                    .map_or(solver.weight, |value| solver.weight * scale / (value - solver.pole))
                    .cast()
            })
        };
        let mixtures: Vec<Vec<Row<T::Complex>>> = match (self.is_filter, T::IS_COMPLEX) {
            (true, _) => vec![self.solvers.iter().map(coefficients).collect()],
            (false, true) => vec![vec![[Complex64::ONE.cast(); WIDTH]]],
            (false, false) => [Complex64::ONE, Complex64::I].map(|part| vec![[part.cast(); WIDTH]]).into(),
        };
        let solution_rows: Vec<_> = solutions.iter().map(Panel::rows).collect();
        let mut directions = Vec::new();
        for mixture in mixtures {
            let mut direction = work.stock.take(columns)?;
            direction.map_rows(|row, _| {
                from_fn(|j| {
                    solution_rows
                        .iter()
                        .zip(&mixture)
                        .map(|(x, weights)| x[row][j] * weights[j])
                        .sum::<T::Complex>()
                        .cast()
                })
            });
            directions.push(direction);
        }
        self.stock.give(solutions.into_iter().chain([b]));
        Ok((directions, efforts))
    }
}
