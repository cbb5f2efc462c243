//! Makes sure that the locked eigenvalues are as accurate as was asked.
//!
//! A residual within the tolerance vouches for its value, up to the rounding of the quotient. One at the
//! rounding floor does not. Each step here is dearer than the last, and is taken only for the pairs that
//! are still in doubt.

use ndarray::Array2;

use super::{Goal, SearchSpace};
use crate::dense::{Stored, views};
use crate::eigen::problem::{Context, Interval};
use crate::eigen::shift::ShiftedSolves;
use crate::eigen::subspace::{Correction, Locked, PairEstimate, RitzBlock, Tall};
use crate::eigen::subspace::{are_zeros_few, projected_residuals};
use crate::{Result, Scalar};

/// Makes the locked pairs orthonormal and their values accurate, as far as no eigenvalue among them is unknown.
/// Returns whether all of them stand; the others are then the basis.
///
/// It starts compensated mode for values that stay inaccurate. In that mode it judges by the `exact` solves.
pub fn verify<T: Scalar>(
    cx: &mut Context<T>,
    exact: Option<&mut ShiftedSolves<T>>,
    space: &mut SearchSpace<T>,
    goal: &Goal,
) -> Result<bool> {
    let (clear, locked) = (space.ritz(cx, &goal.window)?.clear(), &mut space.locked);
    let needs_digits = if let Some(solves) = exact.filter(|_| cx.compensates()) {
        // How far the polish goes depends on estimates, which may date from plain arithmetic.
        locked.measure_again(cx, &|_| true)?;
        locked.polish(cx)?;
        let mut estimates = Vec::new();
        for panel in locked.panels() {
            let mut block = RitzBlock::of_copy(cx, panel)?;
            let couplings = judge_by_corrections(cx, solves, &views(locked.panels()), &mut block)?;
            for (mut pair, couplings) in block.estimates.into_iter().zip(couplings.columns()) {
                pair.add_couplings(couplings.iter().map(|coupling| coupling.modulus()).zip(locked.values()));
                estimates.push(pair);
            }
        }
        locked.replace_estimates(estimates, clear);
        false
    } else {
        locked.orthonormalize(cx)?;
        !(locked.estimates().iter().any(|pair| pair.fails_in(clear)) || sharpen(cx, locked, clear)?)
    };
    let has_risen = needs_digits && cx.state.arithmetic.compensate();
    let failed = locked.unlock(cx, &|pair| !pair.fails_in(clear) && (pair.is_accurate() || !has_risen))?;
    if failed.is_empty() {
        return Ok(true);
    }
    space.basis.clear();
    space.protected = failed.iter().map(Stored::ncols).sum();
    space.extend(cx, goal, failed).map(|()| false)
}

/// Sharpens the values and their bounds. Returns whether all are then accurate.
fn sharpen<T: Scalar>(cx: &mut Context<T>, locked: &mut Locked<T>, clear: Interval) -> Result<bool> {
    let resolves_zeros = are_zeros_few(locked.estimates());
    // A pair beyond the window matters too, if its error reaches into that.
    let counts =
        |pair: &PairEstimate| clear.distance(pair.value) <= pair.error && (resolves_zeros || !pair.is_zero);
    let is_open = |pair: &PairEstimate| counts(pair) && !pair.is_accurate();
    locked.bound_errors(clear);
    if cx.target.is_cut && cx.target.tolerance > cx.target.allowance {
        // A loose tolerance lets close modes mix, by more than a tie with the last one allows.
        locked.resolve_clusters(cx, &|own| counts(own) && !own.is_zero && own.error > own.accuracy, clear)?;
    }
    if cx.target.has_entries && locked.estimates().iter().any(is_open) {
        cx.compensating(|cx| {
            locked.measure_again(cx, &is_open)?;
            locked.bound_errors(clear);
            locked.resolve_clusters(cx, &is_open, clear)
        })?;
    }
    Ok(!locked.estimates().iter().any(is_open))
}

/// See [`PairEstimate::judge_correction`]. Returns the residuals' parts along the `locked` vectors.
pub fn judge_by_corrections<T: Scalar>(
    cx: &mut Context<T>,
    solves: &mut ShiftedSolves<T>,
    locked: Tall<T>,
    block: &mut RitzBlock<T>,
) -> Result<Array2<T>> {
    let (values, pole) = (block.values(), solves.placement);
    // A pole many decades below would magnify this part until its rounding hid the rest.
    let (r, couplings) = projected_residuals(cx, &block.r, locked)?;
    let first = |&value: &f64| Correction { mass: 0.0, energy: 0.0, distance: pole.distance(value) };
    let (mut corrections, all): (Vec<_>, _) =
        (values.iter().map(first).collect(), solves.corrections_of(cx, &values, &r)?);
    let energies = all.iter().map(|t| cx.inner(&[t.into()], &[r.view()])).collect::<Result<Vec<_>>>()?;
    drop(r);
    for (mut t, energies) in all.into_iter().zip(energies) {
        let mt = cx.metric_times(&t)?;
        let (masses, along) = (cx.dots(&mut t, &mt)?, cx.inner(locked, &[mt.view()])?);
        for (j, own) in corrections.iter_mut().enumerate() {
            // With the residuals projected, a definite K leaves nothing along the locked vectors.
            let rest = masses[j] - along.column(j).iter().map(|part| part.modulus_squared()).sum::<f64>();
            own.mass += if cx.target.buckling.is_some() { masses[j] / values[j].abs() } else { rest };
            own.energy += energies[[j, j]].modulus();
        }
    }
    block.estimates.iter_mut().zip(corrections).for_each(|(pair, own)| pair.judge_correction(own));
    Ok(couplings)
}
