//! Block Lanczos on one slice. With a sharp factor it needs no residuals and loses little in a restart, so it
//! takes a third of the solves of the iteration. That takes over whatever falls short.

mod candidates;
mod recurrence;
mod room;
mod spectrum;

use candidates::Candidates;
use recurrence::Recurrence;
use room::Room;
use spectrum::Spectrum;

use super::Goal;
use crate::dense::{Panel, WIDTH, rotate};
use crate::eigen::api::{Progress, Status};
use crate::eigen::problem::{Context, Interval};
use crate::eigen::shift::ShiftedSolves;
use crate::eigen::subspace::Locked;
use crate::{Result, Scalar};

/// The size of a block, and of a narrow one. That takes fewer vectors but more passes over the factor, and
/// cannot hold the six rigid motions of a free solid. Tuned: race.
const BLOCKS: (usize, usize) = (8, 4);
/// The most modes for a narrow block: in general, and with a small factor. Tuned: race.
const FEW_MODES: (usize, usize) = (8, 24);
/// A small factor takes the memory of at most so many panels, as those of plane meshes do. Tuned: race.
const SMALL_FACTOR: f64 = 8.0;
/// The digits that a step gains at most, by which the next look at the Ritz pairs is timed. Tuned: race.
const DIGITS_PER_STEP: f64 = 1.6;
/// Derived: a shortfall above the range of doubles says nothing of the steps that are left.
const MOST_DIGITS: f64 = 9.0;

pub struct Outcome<T> {
    /// The vectors that were not locked: wanted ones that fall short, then guards.
    pub rest: Vec<Panel<T>>,
    /// So many of them are wanted.
    pub open: usize,
    /// The interval that is finished, if it is.
    pub finished: Option<Interval>,
    pub interruption: Option<Status>,
}

/// Locks what it finds in the window from `floor` up. `None` if the pencil has too few directions for it.
pub fn run<'a, T: Scalar>(
    cx: &mut Context<'_, 'a, T>,
    solves: &mut ShiftedSolves<'a, T>,
    locked: &mut Locked<T>,
    (goal, floor): (&Goal, f64),
) -> Result<Option<Outcome<T>>> {
    let missing =
        goal.trusted().map(|expected| expected.saturating_sub(locked.count_between(goal.range.lower, floor)));
    let factor_panels = solves.bytes() as f64 / cx.problem().panel_bytes() as f64;
    let few = if factor_panels <= SMALL_FACTOR { FEW_MODES.1 } else { FEW_MODES.0 };
    let is_narrow = missing.or(cx.target().lowest).is_some_and(|modes| modes <= few);
    let block = if is_narrow { BLOCKS.1 } else { BLOCKS.0 };
    let Some(mut recurrence) = Recurrence::start(cx, block)? else { return Ok(None) };
    let mut room = Room::new(block, cx.problem().rows(), factor_panels);
    let (earlier, mut solved, mut next_look) = (progress(cx, locked, goal), 0, WIDTH);
    let (mut latest, mut interruption) = (earlier, None);
    let (spectrum, has_converged) = loop {
        if !recurrence.step(cx, solves)? {
            break (None, false);
        }
        let len = recurrence.len();
        solved += block;
        if solved.is_multiple_of(WIDTH) {
            interruption = report(cx, Progress { subspace: len, ..latest }, true)?;
        }
        let must_end = interruption.is_some() || room.is_worn_out_by(solved);
        if !(must_end || solved >= next_look || room.is_filled_by(len)) {
            continue;
        }
        let spectrum = Spectrum::new(cx, &recurrence, solves.placement(), (locked, goal, floor))?;
        let (shortfall, wanted) = (spectrum.shortfall(cx, missing), spectrum.count_wanted());
        latest = Progress { subspace: len, ..spectrum.progress(cx, earlier) };
        room.hold(wanted, spectrum.is_interior());
        let kept = if room.is_filled_by(len) { room.kept(spectrum.len(), wanted) } else { Some(len) };
        match kept.filter(|_| !must_end && shortfall > 1.0) {
            None => break (recurrence.settle(cx)?.then_some(spectrum), shortfall <= 1.0),
            Some(kept) if kept < len => recurrence.restart(cx, spectrum.strongest(kept))?,
            Some(_) => {}
        }
        next_look = solved + block * ((shortfall.log10().min(MOST_DIGITS) / DIGITS_PER_STEP) as usize).max(1);
    };
    let mut panels = recurrence.into_panels(cx);
    let Some(spectrum) = spectrum else {
        cx.pool().give(panels);
        return Ok(interruption.map(|_| Outcome { rest: Vec::new(), open: 0, finished: None, interruption }));
    };
    let (combination, values, wanted) = spectrum.chosen(goal.window.is_open_below);
    cx.pool().give(rotate(&mut panels, combination.view()));
    let mut candidates = Candidates::new(panels, values, wanted, block);
    candidates.refine(cx, solves, &locked.panels_from(goal.window.deflation_cutoff))?;
    let (rest, open) = candidates.lock(cx, locked)?;
    let finished = Some(spectrum.wanted()).filter(|_| has_converged && open == 0);
    if interruption.is_none() && finished.is_some() {
        let Progress { converged, residual, .. } = progress(cx, locked, goal);
        interruption = report(cx, Progress { converged, residual, ..latest }, false)?;
    }
    Ok(Some(Outcome { rest, open, finished, interruption }))
}

/// By the `locked` pairs alone.
fn progress<T: Scalar>(cx: &Context<'_, '_, T>, locked: &Locked<T>, goal: &Goal) -> Progress {
    let (target, pairs) = (cx.target(), locked.estimates().iter());
    Progress {
        converged: locked
            .count_between(target.interval.lower - target.margin(target.interval.lower), goal.range.upper),
        expected: target.lowest.or(goal.expected),
        residual: pairs
            .map(|pair| pair.relative_residual(cx.working_scale()))
            .reduce(f64::max)
            .unwrap_or(1.0),
        ..Progress::default()
    }
}

/// A panel of solves counts as an iteration, and so does the end.
fn report<T: Scalar>(
    cx: &mut Context<'_, '_, T>,
    progress: Progress,
    goes_on: bool,
) -> Result<Option<Status>> {
    cx.statistics_mut().outer_iterations += 1;
    cx.report(Progress { iteration: cx.statistics().outer_iterations, ..progress }, goes_on, 0)
}
