//! Chooses the trials by random vectors that cover the range, and follows up what they find.

use super::driver::{Driver, Halt, Parts, Step};
use super::placement;
use crate::Scalar;
use crate::dense::{Panel, WIDTH, views};
use crate::eigen::complete::{Certificate, Check, Metric, Verdict};
use crate::eigen::problem::{Interval, Mass, Window};
use crate::eigen::shift::{Counter, LEAST_GROWTH, PoleLayout, ShiftedSolves};
use crate::eigen::subspace::{Basis, project_out};

/// The most steps of a trial: at least, and for each block that the solve has preconditioned. Tuned: planted.
const MOST_STEPS: (usize, usize) = (200, 5);
/// The same with the diagonal. Tuned: planted.
const MOST_DIAGONAL_STEPS: (usize, usize) = (1000, 30);
/// Where a count could take over, a trial gets the time of that, and at least so many steps. Tuned: race.
const STEPS_BEFORE_COUNT: usize = 40;
/// Steps with the diagonal that look for a mode far below zero. Tuned: planted.
const STEPS_BELOW_BOTTOM: usize = 12;

/// What a check is preconditioned by.
#[derive(Clone, Copy, PartialEq)]
pub enum Means {
    /// The preconditioner of the solve.
    Poles,
    /// It is slow, but hides no mode.
    Diagonal,
}

/// Checks and converges until a check passes. `None` if one refuses, or leads to no mode.
pub fn prove<T: Scalar>(driver: &mut Driver<'_, '_, '_, T>, means: Means) -> Step<Option<Certificate>> {
    let is_exact = means == Means::Poles && driver.scheme().has_exact_solves();
    let metrics = [(Metric::Energy, is_exterior(driver)), (Metric::Mass, is_exact)];
    for (metric, _) in metrics.into_iter().filter(|(_, applies)| *applies) {
        loop {
            let ends = driver.census().ends_to_check(driver.locked().estimates());
            let lower = driver.census().range().lower;
            let before = driver.locked().count_between(lower, ends.upper);
            match run(driver, means, metric, ends)? {
                Outcome::Covered(covered) => {
                    return Ok(Some(Certificate::of_check(covered, driver.locked().estimates())));
                }
                Outcome::Lead => driver.converge(&mut driver.whole_window()).map(drop)?,
                Outcome::Refused => {}
            }
            if driver.locked().count_between(lower, ends.upper) <= before {
                break;
            }
        }
    }
    Ok(None)
}

/// Where a count or a pole shows that the `window` lacks modes: whether a check has put a vector into the basis
/// that leads to one. Random vectors can lose a mode that is light, or that the preconditioner hides.
pub fn finds_lead<T: Scalar>(driver: &mut Driver<'_, '_, '_, T>, window: &Window) -> Step<bool> {
    let (whole, target) = (driver.census().ends_to_check(driver.locked().estimates()), driver.target());
    let wanted = window.wanted(driver.locked().values(), &[], |end| target.margin(end));
    let lower = if wanted.lower.is_finite() { wanted.lower } else { whole.lower };
    let ends = Interval { lower, upper: if wanted.upper.is_finite() { wanted.upper } else { whole.upper } };
    let metric = match driver.scheme().has_exact_solves() {
        true => Metric::Mass,
        false if is_exterior(driver) => Metric::Energy,
        false => return Ok(false),
    };
    Ok(matches!(run(driver, Means::Poles, metric, ends)?, Outcome::Lead))
}

enum Outcome {
    /// Every eigenvalue in here is locked.
    Covered(Interval),
    /// The basis holds a vector that leads to one that is not.
    Lead,
    Refused,
}

/// Whether nothing is expected below the range, so that `K − s M` should be definite beside the locked vectors.
fn is_exterior<T: Scalar>(driver: &Driver<'_, '_, '_, T>) -> bool {
    let lower = driver.census().range().lower;
    lower.is_infinite() || (lower <= 0.0 && !driver.target().is_indefinite)
}

fn run<T: Scalar>(
    driver: &mut Driver<'_, '_, '_, T>,
    means: Means,
    metric: Metric,
    ends: Interval,
) -> Step<Outcome> {
    if driver.target().is_constrained {
        return Ok(Outcome::Refused);
    }
    let is_diagonal = means == Means::Diagonal || driver.shifts().policy().is_diagonal();
    let most_steps = most_steps(driver, is_diagonal)?;
    let own_pole = if is_diagonal { None } else { prepare_pole(driver, ends, metric)? };
    let window = driver.whole_window();
    let Parts { cx, shifts, iteration, .. } = driver.parts();
    let solves = own_pole.as_ref().or(shifts.placed().filter(|_| shifts.policy().layout().is_real()));
    if !is_diagonal && solves.is_none() {
        return Ok(Outcome::Refused);
    }
    let solves = solves.filter(|_| !is_diagonal);

    // The best Ritz vectors are all of the basis that stays, which leaves room for the trials.
    let (space, locked) = iteration.space_and_locked();
    let (ritz, definite_shift) = (space.ritz(cx, locked, &window)?, space.basis().definite_shift());
    let best = &ritz.ranking[..ritz.ranking.len().min(WIDTH)];
    let (mut guards, locked) = (space.basis_mut().drain(cx, best), views(locked.panels()));
    guards.iter_mut().try_for_each(|guards| project_out(cx, guards, &locked))?;

    let rounding = LEAST_GROWTH * T::EPSILON;
    let in_use: &[Panel<T>] = if metric == Metric::Energy { &guards } else { &[] };
    let upper = Check {
        shift: ends.upper,
        bias: -rounding,
        metric,
        solves,
        locked: &locked,
        guards: in_use,
        most_steps,
    };
    let mut verdict = upper.run(cx)?;
    // A preconditioner that is indefinite could have just as many negative directions as there are modes missing.
    let mut doubts = [f64::from(u8::from(solves.is_some_and(|solves| !solves.is_definite())))];
    cx.problem().ranks().sum(&mut doubts)?;
    let is_definite = doubts[0] == 0.0 && cx.problem().mass() != Mass::Unknown;
    let is_lowest = cx.target().lowest.is_some();
    if !is_definite && matches!(verdict, Verdict::Passed) {
        let lower = Check { shift: ends.lower, bias: rounding, ..upper };
        verdict = lower.run(cx)?;
        if is_lowest && matches!(verdict, Verdict::Passed) {
            let (metric, most_steps) = (Metric::Energy, STEPS_BELOW_BOTTOM);
            verdict = match (Check { metric, solves: None, guards: &[], most_steps, ..lower }).run(cx)? {
                Verdict::Refused => Verdict::Passed,
                verdict => verdict,
            };
        }
    }

    let values: Vec<f64> = best.iter().map(|&index| ritz.values[index]).collect();
    *space.basis_mut() = Basis::of_ritz_pairs(guards, &values, definite_shift);
    Ok(match verdict {
        Verdict::Passed if is_definite || is_lowest => {
            Outcome::Covered(Interval { lower: f64::NEG_INFINITY, ..ends })
        }
        Verdict::Passed => Outcome::Covered(ends),
        Verdict::Witness(vectors) => {
            if metric == Metric::Mass {
                // Its Ritz value may lie outside at first, and settled neighbours would end the iteration.
                space.clear(cx);
            }
            space.extend(cx, &locked, vec![vectors])?;
            Outcome::Lead
        }
        Verdict::Refused => Outcome::Refused,
        Verdict::Interrupted(status) => return Err(Halt::Stop(status)),
    })
}

/// Places the poles, and returns a real one if they are complex.
fn prepare_pole<'a, T: Scalar>(
    driver: &mut Driver<'_, '_, 'a, T>,
    ends: Interval,
    metric: Metric,
) -> Step<Option<ShiftedSolves<'a, T>>> {
    let from_bottom =
        Interval { lower: driver.locked().values().fold(ends.lower.min(0.0), f64::min), ..ends };
    if driver.shifts().policy().layout().is_real() {
        driver.ensure_poles()?;
        let Parts { cx, shifts, .. } = driver.parts();
        if metric == Metric::Mass {
            shifts.renew(cx)?;
        }
        return Ok(None);
    }
    let Parts { cx, shifts, .. } = driver.parts();
    let pole = match metric {
        Metric::Mass => placement::within(ends),
        Metric::Energy => placement::for_range(&PoleLayout::Real, from_bottom, cx.target().spectral_scale).0,
    };
    Ok(shifts.real_pole(cx, pole)?)
}

fn most_steps<T: Scalar>(driver: &mut Driver<'_, '_, '_, T>, is_diagonal: bool) -> Step<usize> {
    let (least, each) = if is_diagonal { MOST_DIAGONAL_STEPS } else { MOST_STEPS };
    let has_crew = driver.shifts().policy().given().crew.is_some();
    let statistics = driver.cx().statistics();
    // Where the poles are spread over ranks, each has done other work, but all have taken the same iterations.
    let blocks =
        if has_crew { statistics.outer_iterations } else { statistics.preconditioner_applications / WIDTH };
    let (census, mut counter, _) = driver.counting();
    let before_count = match census.may_yet_count(&mut counter)? {
        true => STEPS_BEFORE_COUNT.max(counter.price()? as usize),
        false => usize::MAX,
    };
    Ok(before_count.min(least + each * blocks))
}
