//! The poles in place. A method applies them, but can neither build nor move them.

use std::array::from_fn;

use ndarray::{ArrayView2, ArrayViewMut2};

use super::account::Demand;
use super::complex_poles::{ComplexPoles, RightHandSides};
use super::layout::Placement;
use super::poles::PoleSolver;
use crate::dense::{Panel, Row, WIDTH};
use crate::eigen::problem::{Context, Scales, timed};
use crate::factor::Precision;
use crate::precond::Preconditioner;
use crate::{Result, Scalar, Shifted};

type Panels<T> = Vec<Panel<T>>;

pub(super) enum Poles<'a, T: Scalar> {
    /// One real pole, used again in every iteration.
    Real(PoleSolver<'a, T>),
    Complex(ComplexPoles<'a, T>),
}

impl<T: Scalar> Poles<'_, T> {
    /// Those that their preconditioners hold in memory.
    pub fn bytes(&self) -> usize {
        match self {
            Self::Real(solver) => solver.preconditioner.bytes(),
            Self::Complex(poles) => poles.solvers.iter().map(|solver| solver.preconditioner.bytes()).sum(),
        }
    }
}

pub struct ShiftedSolves<'a, T: Scalar> {
    pub placement: Placement,
    /// That of the preconditioner.
    pub name: String,
    /// That of a complete factor. A user's has the one that was measured.
    pub precision: Option<Precision>,
    pub demand: Demand,
    pub(super) poles: Poles<'a, T>,
    /// The scales of the earlier pencil that the poles were built for, if they were.
    pub(super) built_for: Option<Scales>,
}

impl<'a, T: Scalar> ShiftedSolves<'a, T> {
    pub(super) fn real_preconditioner(&self) -> Option<&(dyn Preconditioner<T> + 'a)> {
        if let Poles::Real(solver) = &self.poles { Some(&*solver.preconditioner) } else { None }
    }

    /// Those that the preconditioner of a real pole shows.
    pub fn negative_pivots(&self) -> Option<usize> {
        self.real_preconditioner()?.eigenvalues_below()
    }

    pub fn bytes(&self) -> usize {
        self.poles.bytes()
    }

    pub fn krylov_name(&self) -> Option<String> {
        Some(match &self.poles {
            Poles::Real(solver) => solver.inner.as_ref()?.method.name(),
            Poles::Complex(poles) => poles.solvers.first()?.inner.as_ref()?.method.name(),
        })
    }

    /// Solves for a block of any width, with a real pole.
    pub fn solve(&mut self, cx: &mut Context<T>, b: ArrayView2<T>, x: ArrayViewMut2<T>) -> Result<()> {
        let Poles::Real(solver) = &mut self.poles else { unreachable!("these vectors need a real pole") };
        let effort = solver.solve(Shifted::real(&cx.problem.pencil, solver.pole.re), b, x)?;
        effort.book(solver.pole, &mut cx.state.statistics);
        cx.state.statistics.seconds.solves += effort.seconds;
        Ok(())
    }

    /// Applies the preconditioner of a real pole alone.
    pub fn precondition(&self, cx: &mut Context<T>, r: &Panel<T>) -> Result<Panel<T>> {
        let Poles::Real(solver) = &self.poles else { unreachable!("a check has a real pole") };
        let mut z = cx.pool.take(r.ncols())?;
        cx.state.statistics.preconditioner_applications += r.ncols();
        solver.precondition(cx.problem.ranks(), r.view(), z.view_mut()).map(|()| z)
    }

    /// The residual form: the corrections that filtering would make to Ritz vectors, from their values and residuals.
    pub fn corrections(&mut self, cx: &mut Context<T>, all: Vec<(Vec<f64>, Panel<T>)>) -> Result<Panels<T>> {
        self.filter(cx, all.into_iter().map(|(values, r)| (r, from_fn(|j| values.get(j).copied()))).collect())
    }

    /// The same for one block of residuals, which stays as it is.
    pub fn corrections_of(&mut self, cx: &mut Context<T>, values: &[f64], r: &Panel<T>) -> Result<Panels<T>> {
        if let Poles::Complex(_) = self.poles {
            return cx.pool.copy(r).and_then(|r| self.corrections(cx, vec![(values.to_vec(), r)]));
        }
        let mut t = cx.pool.take(r.ncols())?;
        self.solve(cx, r.view(), t.view_mut()).map(|()| vec![t])
    }

    /// The direct form: filters the vectors x, given `M x`. The result has about the size of x, whatever the units.
    pub fn filter_directly(&mut self, cx: &mut Context<T>, mut mx: Panels<T>) -> Result<Panels<T>> {
        mx.iter_mut().for_each(|mx| mx.scale([cx.state.working_scale; WIDTH]));
        self.filter(cx, mx.into_iter().map(|mx| (mx, [None; WIDTH])).collect())
    }

    /// The same for Ritz vectors x with their residuals r and `values`, and a filter.
    ///
    /// The error of a solve with `M x` can keep a soft mode from the tolerance. Its solves start from
    /// `x / (θ − σ)` instead, which leaves r on the right, and an error that shrinks with r.
    pub fn filter_ritz_vectors(
        &mut self,
        cx: &mut Context<T>,
        [x, mut mx, r]: [Panel<T>; 3],
        values: &[f64],
    ) -> Result<Panel<T>> {
        let Poles::Complex(poles) = &self.poles else { unreachable!("a filter has complex poles") };
        let (end, scale) = (self.placement.shift + self.placement.radius, cx.state.working_scale);
        let allowed = |value: f64| cx.target.tolerance * (value * poles.gain(value)).abs();
        let is_soft = |&value: &f64| value <= end && poles.error > allowed(value);
        let soft: Row<Option<f64>> = from_fn(|column| values.get(column).copied().filter(is_soft));
        let shares = soft.map(|value| value.map_or(0.0, |value| poles.unit() * poles.gain(value)));
        let r = r.rows();
        mx.map_rows(|row, mx| from_fn(|j| if soft[j].is_some() { -r[row][j] } else { mx[j].scaled(scale) }));
        let mut filtered = self.filter(cx, vec![(mx, soft)])?.remove(0);
        filtered.add_scaled(&x, shares);
        Ok(filtered)
    }

    fn filter(&mut self, cx: &mut Context<T>, given: Vec<RightHandSides<T>>) -> Result<Vec<Panel<T>>> {
        let Poles::Complex(poles) = &mut self.poles else {
            let solve = |(b, _): RightHandSides<T>| {
                let mut x = cx.pool.take(b.ncols())?;
                self.solve(cx, b.view(), x.view_mut()).map(|()| x)
            };
            return given.into_iter().map(solve).collect();
        };
        let mut seconds = 0.0;
        timed(&mut seconds, || poles.apply(cx, given))
            .inspect(|_| cx.state.statistics.seconds.solves += seconds)
    }
}
