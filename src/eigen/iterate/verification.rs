//! Makes sure that the locked eigenvalues are as accurate as was asked.
//!
//! A residual within the tolerance vouches for its value, up to the rounding of the quotient. One at the
//! rounding floor does not. Each step here is dearer than the last, and is taken only for the pairs that
//! are still in doubt.

use ndarray::{Array2, ArrayView2};

use crate::dense::WIDTH;
use crate::eigen::problem::{Context, Interval};
use crate::eigen::shift::ShiftedSolves;
use crate::eigen::subspace::{Correction, Locked, PairEstimate, RitzBlock, are_zeros_few, project_forces};
use crate::{Result, Scalar};

/// Sharpens the values and bounds of the pairs in the interval that is `clear` of unknown eigenvalues.
/// Returns whether all of them are then accurate.
pub fn sharpen<T: Scalar>(
    cx: &mut Context<'_, '_, T>,
    locked: &mut Locked<T>,
    clear: Interval,
) -> Result<bool> {
    let resolves_zeros = are_zeros_few(locked.estimates());
    let is_open = |pair: &PairEstimate| {
        clear.contains(pair.value) && (resolves_zeros || !pair.is_zero) && !pair.is_accurate()
    };
    locked.bound_errors(clear);
    if cx.target().is_cut && cx.target().tolerance > cx.target().allowance {
        // A loose tolerance lets close modes mix, by more than a tie with the last one allows.
        let is_mixed =
            |pair: &PairEstimate| clear.contains(pair.value) && !pair.is_zero && pair.error > pair.accuracy;
        locked.resolve_clusters(cx, is_mixed, clear)?;
    }
    if !cx.problem().has_entries() || !locked.estimates().iter().any(is_open) {
        return Ok(!locked.estimates().iter().any(is_open));
    }
    cx.compensating(|cx| {
        locked.measure_again(cx, is_open)?;
        locked.bound_errors(clear);
        locked.resolve_clusters(cx, is_open, clear)
    })?;
    Ok(!locked.estimates().iter().any(is_open))
}

/// The same in an exacting solve, by exact `solves`. A pair that fails is no longer converged.
pub fn sharpen_by_corrections<'a, T: Scalar>(
    cx: &mut Context<'_, 'a, T>,
    solves: &mut ShiftedSolves<'a, T>,
    locked: &mut Locked<T>,
    clear: Interval,
) -> Result<()> {
    // How far the polish goes depends on estimates, which may date from plain arithmetic.
    locked.measure_again(cx, |_| true)?;
    locked.polish(cx)?;
    judge_locked(cx, solves, locked, clear, |_| true)
}

/// Replaces the estimates of the chosen pairs, which have been polished, by what their corrections show.
pub fn judge_locked<'a, T: Scalar>(
    cx: &mut Context<'_, 'a, T>,
    solves: &mut ShiftedSolves<'a, T>,
    locked: &mut Locked<T>,
    clear: Interval,
    is_chosen: impl Fn(&PairEstimate) -> bool,
) -> Result<()> {
    let mut estimates = Vec::new();
    for (panel, earlier) in locked.panels().iter().zip(locked.estimates().chunks(WIDTH)) {
        if !earlier.iter().any(&is_chosen) {
            estimates.extend(earlier);
            continue;
        }
        let x = cx.copy(panel)?;
        let mut block = RitzBlock::new(cx, x)?;
        let couplings = judge_by_corrections(cx, solves, &locked.panels_from(f64::NEG_INFINITY), &mut block)?;
        for (mut estimate, couplings) in block.estimates().iter().copied().zip(couplings.columns()) {
            estimate.add_couplings(couplings.iter().map(|coupling| coupling.modulus()).zip(locked.values()));
            let earlier = locked.estimates()[estimates.len()];
            estimates.push(if is_chosen(&earlier) { estimate } else { earlier });
        }
        cx.pool().give(block.into_panels());
    }
    locked.replace_estimates(estimates, clear);
    Ok(())
}

/// See [`PairEstimate::judge_correction`]. Returns the residuals' parts along the `locked` vectors.
pub fn judge_by_corrections<'a, T: Scalar>(
    cx: &mut Context<'_, 'a, T>,
    solves: &mut ShiftedSolves<'a, T>,
    locked: &[ArrayView2<'_, T>],
    block: &mut RitzBlock<T>,
) -> Result<Array2<T>> {
    let (values, pole, mut residuals) = (block.values(), solves.placement(), cx.copy(block.residuals())?);
    // A pole many decades below would magnify this part until its rounding hid the rest.
    let couplings = project_forces(cx, &mut residuals, locked)?;
    let first = |&value: &f64| Correction { mass: 0.0, energy: 0.0, distance: pole.distance(value) };
    let mut corrections: Vec<Correction> = values.iter().map(first).collect();
    let given = cx.copy(&residuals)?;
    for t in solves.filter(cx, given, Some(&values))? {
        let mt = cx.metric_times(&t)?;
        let (masses, energies) =
            (cx.inner(&[t.view()], &[mt.view()])?, cx.inner(&[t.view()], &[residuals.view()])?);
        let along = cx.inner(locked, &[mt.view()])?;
        for (j, correction) in corrections.iter_mut().enumerate() {
            // With the residuals projected, a definite K leaves nothing worth taking out.
            correction.mass += match cx.target().buckling {
                None => {
                    masses[[j, j]].re()
                        - along.column(j).iter().map(|part| part.modulus_squared()).sum::<f64>()
                }
                Some(_) => masses[[j, j]].re() / values[j].abs(),
            };
            correction.energy += energies[[j, j]].modulus();
        }
        cx.pool().give([t, mt]);
    }
    cx.pool().give([residuals]);
    block.judge_corrections(corrections);
    Ok(couplings)
}
