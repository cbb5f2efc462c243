//! A count from a factor F in single precision, made certain by a check with random vectors.
//!
//! The steps `x ← x − F⁻¹ A x` shrink x only if F has the inertia of `A = K − s M`.

use super::ShiftedSolves;
use crate::eigen::problem::{Context, Trial};
use crate::{Result, Scalar};

/// A trial ends once it would take more than so many further steps. Tuned: race, as the cost of a count in double
/// precision.
const STEPS_AHEAD: i32 = 8;

/// The negative eigenvalues of `K − s M`, with the `bias` of a [`Count`](super::Count), at the pole of the
/// `factor`. `None` if the check refuses, as it does where rounding carries a mode near s or across.
pub fn count<T: Scalar>(cx: &mut Context<T>, factor: &ShiftedSolves<T>, bias: f64) -> Result<Option<usize>> {
    let ((trial, mut x), mut before) = (Trial::begin(cx, factor.placement.shift, bias)?, f64::INFINITY);
    loop {
        let ax = trial.times(cx, &x)?;
        x.subtract(&factor.precondition(cx, &ax)?);
        let longest = trial.lengths(cx, &mut x)?.into_iter().fold(0.0, f64::max);
        let rate = (longest / std::mem::replace(&mut before, longest)).min(1.0);
        let foreseen = longest * rate.powi(STEPS_AHEAD);
        if longest < 1.0 || foreseen.is_nan() || foreseen >= 1.0 {
            return Ok(factor.negative_pivots().filter(|_| longest < 1.0));
        }
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;
    use crate::eigen::problem::{Problem, Target};
    use crate::eigen::shift::{Builder, GivenParts, Placement, Shifts};
    use crate::factor::Precision;
    use crate::{Options, Pencil, SparseMatrix};

    /// Single precision moves the low modes of this chain by about 1e-4 of their size.
    #[test]
    fn pivots_that_rounding_has_turned_are_refused() -> Result<()> {
        let order = 1500;
        let couplings = (1..order).flat_map(|i| [(i, i - 1, -1.0), (i - 1, i, -1.0)]);
        let stiffness =
            SparseMatrix::from_triplets(order, order, (0..order).map(|i| (i, i, 2.0)).chain(couplings))?;
        let problem = Problem::new(Pencil::standard(stiffness)?, false, 0, None)?;
        let cx = &mut Context::new(&problem, Target::new(&Options::default(), &problem), &Options::default());
        let mut shifts = Shifts::new(Options::default(), GivenParts::default());
        let (mut wrong_pivots, mut counted) = (0, 0);
        for (mode, offset) in (8..28).flat_map(|mode| [-1e-2, -1e-7, 1e-7, 1e-2].map(|offset| (mode, offset)))
        {
            let shift = (2.0 * (0.5 * PI * mode as f64 / (order + 1) as f64).sin()).powi(2) * (1.0 + offset);
            let pole = Placement { shift, radius: shift };
            let Ok(factor) = (Builder { shifts: &mut shifts, cx }).real(pole, Some(Precision::Single)) else {
                continue;
            };
            let truth = mode - usize::from(offset < 0.0);
            wrong_pivots += usize::from(factor.negative_pivots() != Some(truth));
            if let Some(below) = count(cx, &factor, -8.0 * f64::EPSILON)? {
                assert_eq!(below, truth, "mode {mode}, offset {offset}");
                counted += 1;
            }
        }
        assert!(wrong_pivots >= 10 && counted >= 30, "{wrong_pivots} wrong pivots, {counted} of 80 counted");
        Ok(())
    }
}
