//! Makes sure that nothing is missing: by counts where they are asked for or cheap, else by a check.

use super::checking::{self, Means};
use super::driver::{Driver, Halt, Parts, Step};
use super::placement;
use crate::eigen::api::{Status, warnings};
use crate::eigen::complete::{Audit, Certificate, Doubt, bracket_missing};
use crate::eigen::problem::{Interval, Window};
use crate::eigen::shift::{Counter, Placement};
use crate::{Result, Scalar};

/// Searches for missing modes in a row that may bring nothing. Tuned: planted.
const MAX_FRUITLESS: usize = 8;
/// For each of those, the bracket of the missing modes is halved so many times more. Tuned: planted.
const HALVINGS_PER_SEARCH: usize = 3;

/// The `window` is where the iteration stands.
pub fn complete<T: Scalar>(
    driver: &mut Driver<'_, '_, '_, T>,
    window: &mut Window,
) -> Step<Option<Certificate>> {
    if driver.lacks_lowest() && !driver.scheme().moves_pole() {
        driver.exhaust(window)?;
        if driver.lacks_lowest() && driver.draw_afresh(window)? {
            return escalate(driver, "some of the lowest modes are too stiff to be seen");
        }
    }
    if driver.is_count_reached() && driver.has_open_pair()? {
        driver.doubt(Doubt::OpenPair);
        *window = driver.whole_window();
        driver.converge(window)?;
    }
    for means in [Means::Poles, Means::Diagonal] {
        let iterations = driver.cx().statistics().outer_iterations;
        let (census, mut counter, found) = driver.counting();
        if census.opens_proof(&mut counter, found, iterations)? {
            match prove(driver, window)? {
                None => driver.counting().0.give_up_counts(),
                certificate => return Ok(certificate),
            }
        }
        match checking::prove(driver, means)? {
            None => driver.doubt(Doubt::Unchecked),
            certificate => return Ok(certificate),
        }
    }
    Ok(None)
}

/// Plans again with stronger solves, for a `reason` that forbids calling the result complete.
fn escalate<T: Scalar, R>(driver: &mut Driver<'_, '_, '_, T>, reason: &str) -> Step<R> {
    let Parts { cx, shifts, .. } = driver.parts();
    let change = shifts.escalate(cx)?;
    cx.note(format!("{reason}; {}", change.as_deref().unwrap_or("nothing stronger is left")));
    Err(if change.is_some() { Halt::Replan } else { Halt::Stop(Status::Stagnated) })
}

/// Goes on until the eigenvalues found are as many as there are. `None` if the counts cannot tell.
fn prove<T: Scalar>(driver: &mut Driver<'_, '_, '_, T>, window: &mut Window) -> Step<Option<Certificate>> {
    let mut fruitless = 0;
    let failure = loop {
        let (census, mut counter, found) = driver.counting();
        match census.audit(&mut counter, found)? {
            Audit::Complete(certificate) => return Ok(Some(certificate)),
            // A very sensitive mode beyond the end may have been counted in.
            Audit::Missing(_)
                if fruitless > 0 && census.sharpen(&mut counter, found, fruitless > MAX_FRUITLESS)? =>
            {
                fruitless = 1
            }
            Audit::Missing(missing) if fruitless > MAX_FRUITLESS => {
                break format!("the count by inertia shows {missing} more eigenvalues, which were not found");
            }
            Audit::Missing(_) => {
                let before = driver.found();
                *window = window_of_missing(driver, fruitless)?;
                if fruitless == 0 {
                    driver.census().cut_at_lowest(window);
                }
                driver.exhaust(window)?;
                fruitless = if driver.found() > before { 0 } else { fruitless + 1 };
            }
            Audit::Uncertain if counter.is_foreign() => {
                driver.cx().warn(warnings::foreign_counts());
                return Ok(None);
            }
            Audit::Uncertain => {
                driver.cx().note("rounding leaves the counts by inertia uncertain");
                return Ok(None);
            }
            Audit::Surplus => break "more pairs were found than the count by inertia shows".into(),
        }
    };
    driver.cx().note(failure);
    Err(Halt::Stop(Status::Stagnated))
}

/// Where to look next. At first where the iteration stands; after that, bisection by counts
/// brackets the missing eigenvalues ever more closely and the pole goes there.
fn window_of_missing<T: Scalar>(driver: &mut Driver<'_, '_, '_, T>, fruitless: usize) -> Step<Window> {
    if fruitless == 0 && driver.shifts().placed().is_some() {
        // Nothing has to move yet.
    } else if !driver.scheme().moves_pole() {
        let Parts { cx, shifts, .. } = driver.parts();
        if fruitless > 1
            && let Some(change) = shifts.escalate(cx)?
        {
            cx.note(format!("modes are missing; {change}"));
            return Err(Halt::Replan);
        }
        driver.doubt(Doubt::Deficit);
        if driver.census().range().lower.is_infinite() {
            driver.doubt(Doubt::MissingBelow);
        }
        driver.place_for_range()?;
    } else if !driver.census().doubts_start() && driver.target().interval.lower.is_finite() {
        driver.doubt(Doubt::MissingBelow);
        let (census, mut counter, _) = driver.counting();
        census.count_below_interval(&mut counter)?;
    } else {
        driver.doubt(Doubt::MissingBelow);
        return Ok(move_pole_to_missing(driver, HALVINGS_PER_SEARCH * fruitless)?);
    }
    Ok(driver.whole_window())
}

fn move_pole_to_missing<T: Scalar>(
    driver: &mut Driver<'_, '_, '_, T>,
    least_halvings: usize,
) -> Result<Window> {
    let (size, target) = (driver.slice_size()?, driver.target());
    let (range, found) = (driver.range_from_bottom()?, driver.found_values());
    let (census, mut counter, _) = driver.counting();
    let outside = census.outside().unwrap_or(0);
    let below = [outside, outside + census.expected().unwrap_or(0)];
    let bracket = bracket_missing(&mut counter, &target, (range, below), &found, (size, least_halvings))?;
    let Parts { cx, shifts, iteration, .. } = driver.parts();
    let Placement { shift, .. } = shifts.place(cx, placement::within(bracket), 0.0)?;
    let Interval { lower, upper } = bracket;
    cx.note(format!("modes are missing between {lower:.6e} and {upper:.6e}; pole moved there"));
    iteration.reset_basis(cx)?;
    Ok(Window { shift: Some(shift), is_open_below: false, ..Window::whole(bracket) })
}
