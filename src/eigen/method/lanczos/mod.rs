//! Block Lanczos with thick restarts (Grimes, Lewis and Simon, 1994; Wu and Simon, 2000), on one slice:
//! `(K − σ M)⁻¹ M Qₖ = Qₖ₋₁ Bₖ₋₁ᴴ + Qₖ Aₖ + Qₖ₊₁ Bₖ`, with M-orthonormal blocks Q.
//!
//! It needs an accurate factor. Then it forms no residuals and loses little in a restart, so it takes a third of
//! the solves of block Davidson.

mod candidates;
mod recurrence;
mod room;
mod spectrum;

use candidates::Candidates;
use recurrence::Recurrence;
use room::Room;
use spectrum::Spectrum;

use super::{Run, Stop};
use crate::dense::{WIDTH, rotate};
use crate::eigen::api::Progress;
use crate::eigen::problem::Interval;
use crate::eigen::shift::MethodKind;
use crate::{Result, Scalar};

/// The size of a block, and of a narrow one. That takes fewer vectors but more passes over the factor, and
/// cannot hold the six rigid motions of a free solid. Tuned: race.
const BLOCKS: (usize, usize) = (8, 4);
/// The most modes for a narrow block: in general, and with a small factor. Tuned: race.
const FEW_MODES: (usize, usize) = (8, 24);
/// A small factor takes the memory of at most so many panels, as those of plane meshes do. Tuned: race.
const SMALL_FACTOR: f64 = 8.0;
/// The same for a factor that does not tell its size. Tuned: petsc, as that of a solid.
const UNKNOWN_FACTOR: f64 = 40.0;
/// The digits that a step gains at most, by which the next look at the Ritz pairs is timed. Tuned: race.
const DIGITS_PER_STEP: f64 = 1.6;
/// Derived: no tolerance asks for many more, so a larger shortfall says nothing of the steps that are left.
const MOST_DIGITS: f64 = 9.0;

/// It starts from nothing and runs once. What it cannot lock is the new basis.
pub fn run<T: Scalar>(run: &mut Run<T>) -> Result<Stop> {
    let Run { cx, solves, space, goal } = &mut *run;
    space.reset(cx)?;
    let behind = Interval { upper: goal.floor, ..goal.range }.count(space.locked.values());
    let missing = goal.expected.filter(|_| goal.trusts_count).map(|all| all.saturating_sub(behind));
    let sizes = [cx.problem.rows(), solves.bytes() + solves.demand.filed, cx.problem.panel_bytes()]
        .map(|size| size as f64);
    let [rows, factor_bytes, panel_bytes] = cx.problem.ranks().totals(sizes)?;
    let factor_panels = if factor_bytes > 0.0 { factor_bytes / panel_bytes } else { UNKNOWN_FACTOR };
    let few = if factor_panels <= SMALL_FACTOR { FEW_MODES.1 } else { FEW_MODES.0 };
    let block = if missing.or(cx.target.lowest).unwrap_or(usize::MAX) <= few { BLOCKS.1 } else { BLOCKS.0 };
    let Some(mut recurrence) = Recurrence::start(cx, block)? else { return Ok(Stop::Unfinished) };
    cx.name_method(MethodKind::Lanczos.name(), block);

    let mut room = Room::new(block, rows as usize, factor_panels);
    let earlier = goal.progress(&cx.target, &cx.state, space.locked.estimates());
    let (mut latest, mut is_interrupted, mut solved, mut next_look) = (earlier, false, 0, WIDTH);
    let (spectrum, has_converged) = loop {
        if !recurrence.step(cx, solves)? {
            break (None, false);
        }
        let len = recurrence.len();
        solved += block;
        // A panel of solves counts as an iteration, and so does the end.
        if solved.is_multiple_of(WIDTH) {
            is_interrupted = cx.report(Progress { subspace: len, ..latest }, Some(2))?;
        }
        let must_end = is_interrupted || room.is_worn_out_by(solved);
        if !(must_end || solved >= next_look || room.is_filled_by(len)) {
            continue;
        }
        let spectrum = Spectrum::new(cx, &recurrence, solves.placement, (space, goal))?;
        let (shortfall, wanted) = (spectrum.shortfall(cx, missing), spectrum.count_wanted());
        let is_first = cx.target.lowest.is_some() && space.locked.len() == 0 && !is_interrupted;
        if let Some(radius) =
            spectrum.radius_if_far(cx, solves.placement).filter(|_| is_first && shortfall > 1.0)
        {
            return Ok(Stop::FarPole(radius));
        }
        latest = Progress { subspace: len, ..spectrum.progress(cx, earlier) };
        room.hold(wanted, spectrum.is_interior());
        let kept = if room.is_filled_by(len) { room.kept(spectrum.len(), wanted) } else { Some(len) };
        match kept.filter(|_| !must_end && shortfall > 1.0) {
            None => break (recurrence.reorthogonalize(cx)?.then_some(spectrum), shortfall <= 1.0),
            Some(kept) if kept < len => recurrence = recurrence.restart(cx, spectrum.strongest(kept))?,
            Some(_) => {}
        }
        next_look = solved + block * ((shortfall.log10().min(MOST_DIGITS) / DIGITS_PER_STEP) as usize).max(1);
    };
    let Some(spectrum) = spectrum else { return Ok(Stop::Unfinished) };
    let (combination, values, wanted) = spectrum.chosen(goal.window.is_open_below);
    let (mut panels, before) = (recurrence.into_panels(cx)?, space.locked.len());
    rotate(&mut panels, combination.view())?;
    // A wider solve needs more room beside the factor, but saves a pass over its file.
    let block = if solves.demand.filed > 0 { WIDTH } else { block };
    Candidates { panels, values, wanted, block }.lock(run)?;
    let Run { cx, space, goal, .. } = run;
    if is_interrupted || !has_converged || space.protected > 0 || space.locked.len() == before {
        return Ok(Stop::Unfinished);
    }
    let progress = goal.progress(&cx.target, &cx.state, space.locked.estimates());
    cx.report(Progress { subspace: latest.subspace, ..progress }, None)
        .map(|_| Stop::Converged(spectrum.wanted))
}
