//! Makes sure that nothing is missing: by counts where they are asked for or cheap, else by a check.

use super::driver::{Driver, Halt, Step};
use super::slicer::slice_size;
use super::{checking, placement};
use crate::Result;
use crate::eigen::api::{Status, warnings};
use crate::eigen::method::MAX_RETRIES;
use crate::eigen::problem::{Interval, Window};
use crate::eigen::proof::{Audit, Certificate};
use crate::eigen::shift::{BOUND_STEP, ODD_HALF, Source};
use crate::eigen::subspace::PairEstimate;

/// The `window` is where the method stands.
pub fn complete(driver: &mut Driver, window: &mut Window) -> Step<Option<Certificate>> {
    if let Some(certificate) = driver.census.certificate_of_check(driver.work.locked()) {
        return Ok(Some(certificate));
    } else if driver.lacks_lowest() && !driver.work.plan().moves_pole() {
        checking::exhaust(driver, window)?;
        if driver.lacks_lowest() && driver.draw_afresh(window)? {
            let is_stronger = strengthen(driver, "some of the lowest modes are too stiff to be seen")?;
            return Err(if is_stronger { Halt::Replan } else { Halt::Stop(Status::Stagnated) });
        }
    }
    if driver.is_count_reached() && has_open_pair(driver)? {
        driver.census.trusts_count = false;
        *window = driver.converge_all()?;
    }
    for is_diagonal in [false, true] {
        let (iterations, found) =
            (driver.work.state().statistics.outer_iterations, driver.work.locked().to_vec());
        if driver.census.counts_at_last(&mut *driver.work.counter(false), &found, iterations)? {
            match prove_by_counts(driver, window)? {
                None => driver.census.give_up_counts(),
                certificate => return Ok(certificate),
            }
        }
        match checking::prove(driver, is_diagonal)? {
            None => driver.census.needs_count = true,
            certificate => return Ok(certificate),
        }
    }
    Ok(None)
}

/// Returns whether there were stronger solves.
fn strengthen(driver: &mut Driver, reason: &str) -> Result<bool> {
    let change = driver.work.strengthen(None)?;
    driver.work.note(&format!("{reason}; {}", change.as_deref().unwrap_or("nothing stronger is left")));
    Ok(change.is_some())
}

/// Whether a Ritz pair that is not locked shows one more eigenvalue in the range than the count does.
fn has_open_pair(driver: &mut Driver) -> Result<bool> {
    // At the bottom of the spectrum a Ritz value is a bound by itself.
    let (ritz, is_exterior) =
        (driver.work.ritz(&driver.census.whole_window())?, driver.census.outside() == Some(0));
    let is_inside = |pair: &PairEstimate| {
        let error = if is_exterior { pair.rounding } else { pair.bound };
        pair.norm > 0.5 && [-error, error].iter().all(|error| ritz.wanted.contains(pair.value + error))
    };
    Ok(ritz.count_wanted() > 0 && driver.work.open_pairs(&ritz)?.iter().any(is_inside))
}

/// Goes on until the eigenvalues found are as many as there are. `None` if the counts cannot tell.
fn prove_by_counts(driver: &mut Driver, window: &mut Window) -> Step<Option<Certificate>> {
    let mut fruitless = 0;
    let failure = loop {
        let (found, before, is_last) =
            (driver.work.locked().to_vec(), driver.found(), fruitless > MAX_RETRIES);
        let mut counter = driver.work.counter(false);
        let (audit, source) = (driver.census.audit(&mut *counter, &found)?, counter.source());
        // A very sensitive mode beyond the end may have been counted in.
        let is_doubtful = matches!(audit, Audit::Missing(_)) && fruitless > 0;
        if is_doubtful && driver.census.recount(&mut *counter, &found, is_last)? {
            fruitless = 1;
            continue;
        }
        drop(counter);
        match audit {
            Audit::Complete(certificate) => return Ok(Some(certificate)),
            Audit::Missing(missing) if is_last => {
                break format!("the count by inertia shows {missing} more eigenvalues, which were not found");
            }
            Audit::Surplus => break "more pairs were found than the count by inertia shows".into(),
            Audit::Missing(_) => {
                *window = window_of_missing(driver, fruitless)?;
                checking::exhaust(driver, window)?;
                fruitless = if driver.found() > before { 0 } else { fruitless + 1 };
            }
            Audit::Uncertain => {
                match source {
                    Source::User => driver.work.state().warnings.push(warnings::foreign_counts()),
                    _ => driver.work.note("rounding leaves the counts by inertia uncertain"),
                }
                return Ok(None);
            }
        }
    };
    driver.work.note(&failure);
    Err(Halt::Stop(Status::Stagnated))
}

/// Where to look next. At first where the method stands. After that, counts bracket the missing eigenvalues ever more
/// closely and the pole goes there; if it cannot move, the solves get stronger.
fn window_of_missing(driver: &mut Driver, fruitless: usize) -> Step<Window> {
    let (plan, poles) = (driver.work.plan(), driver.work.poles()?);
    if fruitless == 0 && poles.placement.is_some() {
        return Ok(Window { shift: driver.whole_window()?.shift, ..driver.census.shrinking_window() });
    } else if !plan.moves_pole() {
        if fruitless > 1 && strengthen(driver, "modes are missing")? {
            return Err(Halt::Replan);
        }
        driver.census.needs_count = true;
        driver.census.doubts_start |= driver.census.range().lower.is_infinite();
        driver.place_for_range()?;
        return Ok(driver.whole_window()?);
    } else if !driver.census.doubts_start && driver.target.interval.lower.is_finite() {
        // All that is missing may lie below the interval.
        driver.census.doubt_start(&mut *driver.work.counter(false))?;
        return Ok(driver.whole_window()?);
    }
    driver.census.doubts_start = true;
    let (bottom, found) = (driver.range_from_bottom()?.lower, driver.found_in(driver.census.range()));
    let narrowness = (slice_size(driver)?, ODD_HALF * BOUND_STEP.powi(-(fruitless as i32)));
    let bracket @ Interval { lower, upper } =
        driver.census.bounds(&mut *driver.work.counter(false)).around_missing(bottom, &found, narrowness)?;
    let shift = Some(driver.work.place(placement::within(bracket), 0.0)?.shift);
    driver.work.note(&format!("modes are missing between {lower:.6e} and {upper:.6e}; pole moved there"));
    driver.work.reset(None)?;
    Ok(Window { shift, is_open_below: false, ..Window::whole(bracket) })
}
