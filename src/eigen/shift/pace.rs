//! How fast multigrid converges on this pencil, as a few cycles show. On rubber it takes many times the iterations that
//! the cost model expects, and then the factor wins after all.

use super::account::ASSUMED_MODES;
use super::budget::{Budget, FAILED_SLOWDOWN};
use super::{Builder, Placement, Shifts};
use crate::eigen::api::PreconditionerKind;
use crate::eigen::problem::Trial;
use crate::factor::Precision;
use crate::{Result, Scalar};

/// The share of an error that an application leaves on the models that the costs were tuned on. Tuned: race.
const USUAL_RATE: f64 = 0.06;
/// Cycles that diverge still help a Krylov method, so a slower rate says no more. Tuned: race.
const SLOWEST_RATE: f64 = 0.6;

/// Builds multigrid at the `pole` and measures it for the next plan, if it is the solver's own choice, and so narrow a one
/// that its rate of convergence could tip it. Returns whether it has.
pub fn test<T: Scalar>(builder: &mut Builder<T>, pole: Placement) -> Result<bool> {
    let Shifts { settings, plan, factorizer, modes, .. } = &*builder.shifts;
    let is_untested = settings.is_free() && settings.layout.is_real() && factorizer.slowdown.is_none();
    let is_due = is_untested && !plan.is_band && plan.preconditioner == Some(PreconditionerKind::Multigrid);
    let modes = modes.unwrap_or(ASSUMED_MODES);
    let could_lose = |mut budget: Budget| {
        budget.costs.slowdown = FAILED_SLOWDOWN;
        budget.is_possible(Precision::Single) && budget.break_even().is_some_and(|least| modes >= least)
    };
    if !(is_due && builder.budget()?.is_some_and(could_lose)) {
        return Ok(false);
    }
    let (shift, Builder { shifts, cx }) = (builder.place(pole, 0.0)?.shift, builder);
    let (solves, (trial, mut x)) =
        (shifts.solves.as_ref().expect("it is placed"), Trial::begin(cx, shift, 0.0)?);
    // The second application tells, since the first removes what any smoother would.
    let mut energies = [0.0; 3];
    for (step, energy) in energies.iter_mut().enumerate() {
        let ax = trial.times(cx, &x)?;
        *energy = cx.dots(&mut x, &ax)?.iter().sum();
        if step < 2 {
            x.subtract(&solves.precondition(cx, &ax)?);
        }
    }
    let rate = (energies[2] / energies[1]).sqrt().min(SLOWEST_RATE);
    shifts.factorizer.slowdown = Some((USUAL_RATE.ln() / rate.ln()).max(1.0));
    Ok(true)
}
