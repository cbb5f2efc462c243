//! Chooses the trials by random vectors that cover the range, and follows up what they find.

use super::driver::{Driver, Step};
use super::placement;
use super::work::{Checked, Trials};
use crate::Result;
use crate::dense::WIDTH;
use crate::eigen::api::PreconditionerKind as Kind;
use crate::eigen::problem::{Interval, Window};
use crate::eigen::proof::Certificate;
use crate::eigen::shift::{Metric, Placement, PoleLayout};

/// The most steps of a trial: at least, and for each block that the solve has preconditioned. Tuned: planted.
const MOST_STEPS: (usize, usize) = (200, 5);
/// The same with the diagonal. Tuned: planted.
const MOST_DIAGONAL_STEPS: (usize, usize) = (1000, 30);
/// Where a count could take over, a trial gets the time of that, and at least so many steps. Tuned: race.
const STEPS_BEFORE_COUNT: usize = 40;

/// Checks and converges until a check passes. `None` if one refuses, or leads to no mode.
pub fn prove(driver: &mut Driver, is_diagonal: bool) -> Step<Option<Certificate>> {
    let is_inside = !is_diagonal && driver.work.plan().works_inside();
    let metrics = [is_exterior(driver).then_some(Metric::Energy), is_inside.then_some(Metric::Mass)];
    for metric in metrics.into_iter().flatten() {
        loop {
            let ends = driver.census.ends_to_check(driver.work.locked());
            let checked = Interval { upper: ends.upper, ..driver.census.range() };
            let before = driver.found_in(checked).len();
            match run(driver, ends, metric, is_diagonal)? {
                Checked::Covered(own) => return Ok(Some(Certificate::of_check(own, driver.work.locked()))),
                Checked::Lead => driver.converge_all().map(drop)?,
                _ => {}
            }
            if driver.found_in(checked).len() <= before {
                break;
            }
        }
    }
    Ok(None)
}

/// Looks for modes that the method has missed in the `window`, until a look brings none. A check leads to a mode that
/// random vectors would lose, because it is light or the preconditioner hides it.
pub fn exhaust(driver: &mut Driver, window: &mut Window) -> Step {
    let mut before = None;
    while !driver.is_count_reached() && before != Some(driver.found()) {
        before = Some(driver.found());
        let (whole, wanted) = (driver.census.ends_to_check(driver.work.locked()), driver.wanted(window));
        let finite = |own: f64, other: f64| if own.is_finite() { own } else { other };
        let ends =
            Interval { lower: finite(wanted.lower, whole.lower), upper: finite(wanted.upper, whole.upper) };
        let metric = driver.work.plan().works_inside().then_some(Metric::Mass);
        let metric = metric.or(is_exterior(driver).then_some(Metric::Energy));
        let checked = metric.map(|metric| run(driver, ends, metric, false)).transpose()?;
        if matches!(checked, Some(Checked::Lead)) || driver.draw_afresh(window)? {
            driver.converge(window)?;
        }
    }
    Ok(())
}

/// Whether nothing is expected below the range, so that `K − s M` should be definite beside the locked vectors.
fn is_exterior(driver: &Driver) -> bool {
    let lower = driver.census.range().lower;
    lower.is_infinite() || (lower <= 0.0 && !driver.target.is_indefinite)
}

/// The check takes any mode between its pole and the `ends` for a missing one. If a pole outside has one there, it moves in.
fn prepare_exact_pole(driver: &mut Driver, ends: Interval) -> Result<()> {
    let Some(Placement { shift, .. }) = driver.work.poles()?.placement else { return Ok(()) };
    let reach = Interval { lower: ends.lower.min(shift), upper: ends.upper.max(shift) };
    let (values, range) = (driver.work.ritz(&driver.census.whole_window())?.values, driver.census.range());
    if values
        .into_iter()
        .any(|value| reach.contains(value) && !ends.contains(value) && !range.contains(value))
    {
        driver.work.place(placement::within(ends), 0.0)?;
    }
    driver.work.renew()
}

fn run(driver: &mut Driver, ends: Interval, metric: Metric, is_diagonal: bool) -> Step<Checked> {
    let (plan, poles, scale) = (driver.work.plan(), driver.work.poles()?, driver.target.spectral_scale);
    let is_diagonal =
        is_diagonal || matches!(plan.preconditioner, Some(Kind::Auto | Kind::None | Kind::Jacobi));
    if driver.target.is_constrained {
        return Ok(Checked::Refused);
    } else if !is_diagonal && poles.layout.is_real() {
        driver.ensure_poles()?;
        (metric == Metric::Mass).then(|| prepare_exact_pole(driver, ends)).transpose()?;
    }
    let lower = driver.work.locked().iter().fold(ends.lower.min(0.0), |least, pair| pair.value.min(least));
    let real_pole = match metric {
        Metric::Mass => placement::within(ends),
        Metric::Energy => placement::for_range(&PoleLayout::Real, Interval { lower, ..ends }, scale).0,
    };
    let count = driver.census.cost_of_count(&mut *driver.work.counter(false))?;
    let before_count = count.map_or(usize::MAX, |cost| STEPS_BEFORE_COUNT.max(cost as usize));
    // Where the poles are spread over ranks, each has done other work, but all have taken the same iterations.
    let spent = &driver.work.state().statistics;
    let blocks =
        if poles.are_spread { spent.outer_iterations } else { spent.preconditioner_applications / WIDTH };
    let (least, each) = if is_diagonal { MOST_DIAGONAL_STEPS } else { MOST_STEPS };
    let (most_steps, window) = (before_count.min(least + each * blocks), driver.whole_window()?);
    let trials = Trials { ends, metric, is_diagonal, real_pole, most_steps };
    let checked = driver.work.check(&driver.goal(window), &trials)?;
    driver.follow_plan().map(|()| checked)
}
