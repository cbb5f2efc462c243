//! The linear solves at the poles, and the new directions that they give.

use std::array::from_fn;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use ndarray::{ArrayView2, ArrayViewMut2};

use crate::dense::{Panel, PanelPool, Row, WIDTH};
use crate::eigen::api::PoleStatistics;
use crate::eigen::problem::Context;
use crate::krylov::{KrylovMethod, Outcome, System};
use crate::precond::Preconditioner;
use crate::{Complex64, Error, Pencil, Result, Scalar, Shifted, parallel};

/// A Krylov method and when it stops.
pub struct InnerSolve<'a, U: Scalar> {
    pub method: Box<dyn KrylovMethod<U> + 'a>,
    pub tolerance: f64,
    pub max_iterations: usize,
}

/// What a solve cost: its statistics, and the vectors that were preconditioned.
pub type Effort = (PoleStatistics, usize);

/// Solves with `K − σ M` on vectors of `U`: by the preconditioner alone, or with Krylov steps.
pub struct PoleSolver<'a, T: Scalar, U: Scalar> {
    pole: Complex64,
    weight: Complex64,
    shifted: Shifted<'a, T, U>,
    preconditioner: Box<dyn Preconditioner<U> + 'a>,
    /// Whether to look for values that are not finite in what the preconditioner returns.
    is_checked: bool,
    inner: Option<InnerSolve<'a, U>>,
}

impl<'a, T: Scalar, U: Scalar> PoleSolver<'a, T, U> {
    pub fn new(
        (pole, weight): (Complex64, Complex64),
        shifted: Shifted<'a, T, U>,
        preconditioner: Box<dyn Preconditioner<U> + 'a>,
        is_checked: bool,
    ) -> Self {
        Self { pole, weight, shifted, preconditioner, is_checked, inner: None }
    }

    pub fn preconditioner(&self) -> &(dyn Preconditioner<U> + 'a) {
        &*self.preconditioner
    }

    pub fn krylov_name(&self) -> Option<String> {
        self.inner.as_ref().map(|inner| inner.method.name())
    }

    pub fn set_inner(&mut self, inner: Option<InnerSolve<'a, U>>) {
        self.inner = inner;
    }

    /// Keeps the preconditioner for the operator that `at_pole` makes.
    pub fn retarget(&mut self, at_pole: impl FnOnce(Complex64) -> Shifted<'a, T, U>) {
        self.shifted = at_pole(self.pole);
    }

    pub fn solve(
        &mut self,
        pencil: &Pencil<'a, T>,
        b: ArrayView2<'_, U>,
        mut x: ArrayViewMut2<'_, U>,
    ) -> Result<Effort> {
        let applied = AtomicUsize::new(0);
        let preconditioner = |r: ArrayView2<'_, U>, mut z: ArrayViewMut2<'_, U>| {
            applied.fetch_add(r.ncols(), Relaxed);
            let outcome = self.preconditioner.apply(r, z.view_mut());
            let outcome =
                outcome.and_then(|()| if self.is_checked { check_finite(r, z.view()) } else { Ok(()) });
            pencil.ranks().defer(outcome).map(drop)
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

/// A Krylov method that diverges is not the preconditioner's fault.
fn check_finite<U: Scalar>(given: ArrayView2<'_, U>, returned: ArrayView2<'_, U>) -> Result<()> {
    let is_finite = |block: ArrayView2<'_, U>| block.fold(true, |all, entry| all & entry.is_finite());
    if is_finite(returned) || !is_finite(given) {
        return Ok(());
    }
    Err(Error::Breakdown("the preconditioner returned a value that is not finite".into()))
}

pub struct ComplexPoles<'a, T: Scalar> {
    /// For a complex pencil, a filter's poles in both half-planes.
    solvers: Vec<PoleSolver<'a, T, T::Complex>>,
    /// A filter's solutions are summed with its weights. Those of a repeated pole are kept apart,
    /// real from imaginary, and Rayleigh-Ritz chooses the weights.
    is_filter: bool,
    in_parallel: bool,
    pool: PanelPool<T::Complex>,
}

impl<'a, T: Scalar> ComplexPoles<'a, T> {
    pub fn new(
        solvers: Vec<PoleSolver<'a, T, T::Complex>>,
        is_filter: bool,
        in_parallel: bool,
        rows: usize,
    ) -> Self {
        Self { solvers, is_filter, in_parallel, pool: PanelPool::new(rows) }
    }

    pub fn solvers(&self) -> &[PoleSolver<'a, T, T::Complex>] {
        &self.solvers
    }

    pub fn solvers_mut(&mut self) -> &mut [PoleSolver<'a, T, T::Complex>] {
        &mut self.solvers
    }

    /// With the Ritz `values`, the right-hand sides are residuals.
    pub fn apply(
        &mut self,
        cx: &mut Context<'_, 'a, T>,
        right_hand_sides: &Panel<T>,
        values: Option<&[f64]>,
    ) -> Result<(Vec<Panel<T>>, Vec<Effort>)> {
        let (pencil, columns) = (cx.problem().pencil(), right_hand_sides.ncols());
        pencil.ranks().agree(self.pool.reserve(1 + self.solvers.len()))?;
        let mut b = self.pool.take(columns)?;
        let given = right_hand_sides.rows();
        b.map_rows(|row, _| given[row].map(T::cast));
        let mut solutions =
            self.solvers.iter().map(|_| self.pool.take(columns)).collect::<Result<Vec<_>>>()?;
        let mut efforts: Vec<Result<Effort>> = self.solvers.iter().map(|_| Ok(Effort::default())).collect();
        let mut tasks = self.solvers.iter_mut().zip(&mut solutions).zip(&mut efforts);
        if self.in_parallel {
            parallel::for_each(tasks, |_, ((solver, x), effort)| {
                *effort = solver.solve(pencil, b.view(), x.view_mut())
            });
        } else {
            tasks.try_for_each(|((solver, x), effort)| {
                solver.solve(pencil, b.view(), x.view_mut()).map(|done| *effort = Ok(done))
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
            let mut direction = cx.pool().take(columns)?;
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
        self.pool.give(solutions.into_iter().chain([b]));
        Ok((directions, efforts))
    }
}
