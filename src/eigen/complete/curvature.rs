//! Looks for a missing mode in a way that no weak preconditioner can mislead.
//!
//! A mode below σ that is not locked makes `K − σ M` indefinite beside the locked vectors. Conjugate
//! gradients cannot shrink a right-hand side's part along such a mode, so they either converge or meet
//! negative curvature. A poor preconditioner only makes them take longer.

use std::array::from_fn;

use super::Finding;
use crate::dense::{Panel, Row, WIDTH};
use crate::eigen::iterate::{Goal, SearchSpace};
use crate::eigen::problem::Context;
use crate::eigen::shift::ShiftedSolves;
use crate::eigen::subspace::{Locked, project_out};
use crate::{Result, Scalar};

/// The squared norm in M⁻¹ below which a residual holds no mode. Derived: each mode's part of a random
/// right-hand side has a mean square near 1/3, and is below this in all 16 once in 10¹⁰ draws.
const CONVERGED_SQUARE: f64 = 0.02;
/// A row with less than this share of the mass that its stiffness suggests is weighed as if it had that.
/// Tuned: planted.
const LEAST_MASS: f64 = 1e-8;
/// The most steps: at least, and for each block that the solve has preconditioned. Tuned: planted.
const MOST_STEPS: (usize, usize) = (1000, 30);
/// Steps that are reported as one iteration. Tuned: scaling.
const STEPS_PER_REPORT: usize = 50;

/// If it finds a mode, the `space` then holds a vector that leads to it.
pub fn seek_negative_curvature<'a, T: Scalar>(
    cx: &mut Context<'_, 'a, T>,
    solves: &mut ShiftedSolves<'a, T>,
    (space, locked): (&mut SearchSpace<T>, &Locked<T>),
    goal: &Goal,
) -> Result<Finding> {
    let (end, deflated) =
        (space.ritz(cx, locked, &goal.window)?.wanted.upper, locked.panels_from(f64::NEG_INFINITY));
    if !end.is_finite() {
        return Ok(Finding::Clear);
    }
    let most_steps = MOST_STEPS.0.max(MOST_STEPS.1 * cx.statistics().preconditioner_applications / WIDTH);
    let mut direction = cx.random(WIDTH)?;
    project_out(cx, &mut direction, &deflated)?;
    let mut residual = cx.mass_times(&direction)?;
    let (mut image, mut curvatures) = (cx.copy(&residual)?, [f64::INFINITY; WIDTH]);
    let mut finding = Finding::Inconclusive;
    for step in 1..=most_steps {
        let is_open =
            squared_norms(cx, &mut residual)?.map(|square| square > CONVERGED_SQUARE || square.is_nan());
        if !is_open.contains(&true) {
            finding = Finding::Clear;
            break;
        }
        let given = cx.copy(&residual)?;
        let mut z = solves.filter(cx, given, None)?.swap_remove(0);
        project_out(cx, &mut z, &deflated)?;
        // Conjugate to the last direction explicitly, as a preconditioner with Krylov steps needs.
        let along = dots(cx, &image, &z)?;
        add_multiples(
            &mut z,
            &direction,
            from_fn(|j| if is_open[j] { -along[j] / curvatures[j] } else { 0.0 }),
        );
        let product = cx.shifted_times(&z, &[end; WIDTH])?;
        cx.pool().give([std::mem::replace(&mut direction, z), std::mem::replace(&mut image, product)]);
        curvatures = dots(cx, &direction, &image)?;
        if (0..WIDTH).any(|j| is_open[j] && curvatures[j] < 0.0) {
            let found = cx.copy(&direction)?;
            space.extend(cx, &deflated, vec![found])?;
            finding = Finding::Found;
            break;
        }
        let slopes = dots(cx, &direction, &residual)?;
        add_multiples(
            &mut residual,
            &image,
            from_fn(|j| if is_open[j] { -slopes[j] / curvatures[j] } else { 0.0 }),
        );
        if step.is_multiple_of(STEPS_PER_REPORT)
            && let Some(status) = cx.report_step(0)?
        {
            return Ok(Finding::Interrupted(status));
        }
    }
    cx.pool().give([direction, residual, image]);
    Ok(finding)
}

fn add_multiples<T: Scalar>(to: &mut Panel<T>, from: &Panel<T>, factors: Row<f64>) {
    let from = from.rows();
    to.map_rows(|row, to| from_fn(|j| to[j] + from[row][j].scaled(factors[j])));
}

/// The real part of each column's inner product.
fn dots<T: Scalar>(cx: &Context<'_, '_, T>, a: &Panel<T>, b: &Panel<T>) -> Result<Row<f64>> {
    cx.inner(&[a.view()], &[b.view()]).map(|products| from_fn(|j| products[[j, j]].re()))
}

/// With the diagonal for M.
fn squared_norms<T: Scalar>(cx: &Context<'_, '_, T>, forces: &mut Panel<T>) -> Result<Row<f64>> {
    let scales = cx.problem().scales();
    let [mut squares] = forces.update_rows::<1>(|row, force, [squares]| {
        let mass = scales.mass()[row].max(LEAST_MASS * scales.stiffness()[row] / scales.spectral());
        *squares = from_fn(|j| squares[j] + force[j].modulus_squared() / mass);
    });
    cx.problem().ranks().sum(&mut squares).map(|()| squares)
}
