//! What is tried when progress stops: a larger basis, a stronger preconditioner, a nearer pole.

use super::placement;
use crate::eigen::api::Status;
use crate::eigen::iterate::{Goal, Iteration, MAX_STALLS, Pending, Scheme, discard};
use crate::eigen::problem::Context;
use crate::eigen::shift::{Placement, Shifts};
use crate::eigen::subspace::{PairEstimate, RitzBlock};
use crate::{Error, Result, Scalar};

/// The basis grows at every so many stalls. Tuned: planted.
const STALLS_PER_GROWTH: usize = 3;

pub enum Recovery {
    /// The iteration can go on.
    Resume,
    /// The solves have become exact, which calls for another scheme.
    Replan,
    GiveUp,
}

/// Takes the next steps of the ladder for the pair that is `stuck`.
pub fn after_stall<'a, T: Scalar>(
    cx: &mut Context<'_, 'a, T>,
    shifts: &mut Shifts<'a, T>,
    iteration: &mut Iteration<T>,
    goal: &mut Goal,
    (stuck, pending): (PairEstimate, Pending<T>),
) -> Result<Recovery> {
    let (scheme, stalls) = (iteration.scheme(), iteration.stagnation().count_stall());
    if stalls > 1 {
        cx.mark_stalled();
    }
    if stalls > MAX_STALLS {
        return Ok(Recovery::GiveUp);
    }
    if scheme.takes_range_at_once() || stalls.is_multiple_of(STALLS_PER_GROWTH) {
        iteration.sizes_mut().widen(scheme.takes_range_at_once());
    }
    let mut pole = shifts.solves().placement();
    // Where the pole can move, that is tried first.
    if !scheme.moves_pole() || stalls > 1 {
        strengthen(cx, shifts, &pending.blocks[0])?;
        if Scheme::of(shifts.policy()) != scheme {
            iteration.stagnation().forgive();
            discard(cx, pending);
            return Ok(Recovery::Replan);
        }
    }
    if scheme.moves_pole() && stuck.value.is_finite() {
        let open: Vec<f64> =
            pending.blocks.iter().flat_map(RitzBlock::estimates).map(|pair| pair.value).collect();
        pole = placement::beside(cx, &stuck, &open, pole, stalls);
    } else if scheme.moves_pole() {
        pole = Placement { shift: goal.window.shift.unwrap_or(0.0), radius: cx.working_scale() };
    }
    let Placement { shift, .. } = shifts.place(cx, pole, 0.0)?;
    if scheme.moves_pole() {
        cx.note(format!("slow progress; pole moved to {shift:.6e}"));
        goal.window.shift = Some(shift);
    }
    iteration.rebuild(cx, shifts.solves(), goal, pending)?;
    Ok(Recovery::Resume)
}

fn strengthen<'a, T: Scalar>(
    cx: &mut Context<'_, 'a, T>,
    shifts: &mut Shifts<'a, T>,
    lowest: &RitzBlock<T>,
) -> Result<()> {
    if shifts.is_stale() {
        shifts.discard_poles();
    } else if shifts.learn(cx.problem(), lowest.vectors().view()) {
        cx.note("slow progress; preconditioner rebuilt with the lowest Ritz vectors");
    } else if let Some(change) = shifts.escalate(cx)? {
        cx.note(format!("slow progress; {change}"));
    }
    Ok(())
}

/// Lends the pole to a repeated eigenvalue until its copies are locked. Returns the status to end with, if any.
pub fn after_cluster<'a, T: Scalar>(
    cx: &mut Context<'_, 'a, T>,
    shifts: &mut Shifts<'a, T>,
    iteration: &mut Iteration<T>,
    goal: &Goal,
    original: &PairEstimate,
) -> Result<Option<Status>> {
    let (pole, scale) = (shifts.solves().placement(), cx.working_scale());
    shifts.place(cx, placement::at_cluster(original, scale), 1.0)?;
    cx.set_working_scale(scale);
    let status = iteration.exhaust_cluster(cx, shifts.solves(), goal, original)?;
    if status.is_none() {
        shifts.place(cx, pole, 0.0)?;
    }
    Ok(status)
}

/// A preconditioner that breaks down is one that needs strengthening. Without entries, or at the top
/// of the ladder, the breakdown stands.
pub fn after_breakdown<'a, T: Scalar>(
    cx: &mut Context<'_, 'a, T>,
    shifts: &mut Shifts<'a, T>,
    iteration: &mut Iteration<T>,
    cause: String,
) -> Result<()> {
    let change = if cx.problem().has_entries() { shifts.escalate(cx)? } else { None };
    // The vectors of block Lanczos can overflow on motions without mass. After a stall it is not used.
    let change = change.or(iteration.scheme().opens_by_lanczos().then(|| "block Lanczos given up".into()));
    let Some(change) = change else { return Err(Error::Breakdown(cause)) };
    cx.note(format!("{cause}; {change}"));
    cx.mark_stalled();
    iteration.clear_basis(cx);
    Ok(())
}
