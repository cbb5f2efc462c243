//! Goes over the range once: by dense LAPACK, slice by slice, or all at once.

use super::driver::{Driver, Halt, Parts, Step};
use super::slicer::{PoleSite, Slicer, Standing};
use crate::eigen::api::Status;
use crate::eigen::complete::Doubt;
use crate::eigen::problem::{FURTHEST, Interval, Window};
use crate::eigen::shift::{Counter, Placement};
use crate::{Result, Scalar};

/// A slice that stops within this share of the margin has reached the end. Derived: rounding of the cut.
const AT_END: f64 = 1e-3;
/// The iterations that a pole at the front of its slice takes more than one in the middle. Tuned: race.
const PRICE_OF_FRONT: f64 = 3.0;

/// Returns the last window.
pub fn sweep<T: Scalar>(driver: &mut Driver<'_, '_, '_, T>) -> Step<Window> {
    let mut window = driver.census().whole_window();
    if driver.is_count_reached() || driver.solve_densely(&window)? {
        driver.parts().shifts.drop_counted_factor();
        return Ok(window);
    }
    if driver.scheme().moves_pole() {
        return Sweep(driver).run();
    }
    driver.place_for_range()?;
    driver.converge(&mut window)?;
    Ok(window)
}

/// A sweep with a moving pole.
struct Sweep<'s, 'd, 'c, 'a, T: Scalar>(&'s mut Driver<'d, 'c, 'a, T>);

impl<T: Scalar> Sweep<'_, '_, '_, '_, T> {
    fn run(&mut self) -> Step<Window> {
        let (target, has_counts) = (self.0.target(), self.0.counting().1.exists());
        let (size, range) = (self.0.slice_size()?, self.0.range_from_bottom()?);
        let mut slicer =
            Slicer::new(size, target.spectral_scale, has_counts, range, self.0.census().expected());
        let Parts { cx, shifts, .. } = self.0.parts();
        let is_at_zero = shifts.below_pole().is_some_and(|(pole, _)| pole == 0.0 && range.lower == 0.0);
        if target.buckling.is_some() && is_at_zero && shifts.factor_price(cx)? > PRICE_OF_FRONT {
            slicer.start_at_front();
        }
        let Parts { cx, shifts, census, iteration } = self.0.parts();
        let price = shifts.factor_price(cx)?;
        // Inside the spectrum, the pole would have to hold off the modes on both sides.
        let is_exterior = census.outside() == Some(0);
        let pays =
            |modes: usize| is_exterior && modes <= size / 2 && price > iteration.scheme().price_of_end(modes);
        if shifts.has_factor_at(range.upper)
            && !(census.expected().is_some_and(pays) && slicer.start_at_end(range.upper))
        {
            shifts.drop_counted_factor();
        }
        loop {
            let standing = self.standing(has_counts)?;
            let Some(slice) = slicer.next(self, &standing)? else {
                self.0.doubt(Doubt::CrowdedRange);
                return Err(Halt::Replan);
            };
            let below = self.missing_below().unwrap_or(0).max(0) as usize;
            self.0.parts().iteration.sizes_mut().make_room_below_pole(below);
            let locked: Vec<f64> = self.0.locked().values().collect();
            let mut window = slicer.window(slice, self.0.census().whole_window(), &locked, &standing);
            let reached = self.0.open(&mut window, slicer.floor())?;
            self.check_slice(&mut window)?;
            // A Ritz value is infinite only beside the others: more of the lowest modes may lie far above.
            let last = self.0.locked().values().fold(slice.pole.shift + slice.pole.radius, f64::max);
            let reached = if reached >= target.furthest && self.0.lacks_lowest() {
                last + target.margin(last)
            } else {
                reached
            };
            if self.is_at_end(reached) {
                return Ok(window);
            }
            let ahead = Window::whole(slicer.advance(reached));
            if ahead.interval.lower > FURTHEST
                || self.next_known(&ahead)?.is_none() && !self.0.draw_afresh(&ahead)?
            {
                return Ok(window);
            }
            if !slicer.resize(&self.0.found_values(), self.next_known(&ahead)?) {
                return Err(Halt::Stop(Status::Stagnated));
            }
        }
    }

    /// Holds what a slice has found against the pivots of its pole's factor.
    fn check_slice(&mut self, window: &mut Window) -> Step {
        if !self.0.is_count_reached() && self.missing_below() != Some(0) {
            // An eigenvalue may have crossed the pole since its factor was made.
            let Parts { cx, shifts, .. } = self.0.parts();
            shifts.renew(cx)?;
        }
        if self.missing_below().is_some_and(|missing| missing != 0) {
            self.0.exhaust(window)?;
        }
        let missing = self.missing_below();
        self.0.counting().0.note_slice(missing);
        Ok(())
    }

    fn standing(&mut self, has_counts: bool) -> Result<Standing> {
        let (end, found) = (self.end(), self.0.found());
        let Parts { cx, shifts, census, .. } = self.0.parts();
        Ok(Standing {
            range: census.whole_window().interval,
            end,
            found,
            missing: census.expected().map(|expected| expected.saturating_sub(found)),
            factor_price: shifts.factor_price(cx)?,
            has_lower_modes: census.outside() > Some(0),
            resolution: shifts.resolution(cx)?,
            tolerance: cx.target().tolerance,
            is_start_assumed: !census.doubts_start() && has_counts,
            starts_above_zero: cx.target().interval.lower > 0.0,
        })
    }

    /// The end of the range, or the last of the lowest modes if they are all locked.
    fn end(&self) -> f64 {
        let margin = |end| self.0.target().margin(end);
        self.0.census().whole_window().wanted(self.0.locked().values(), &[], margin).upper
    }

    fn is_at_end(&self, reached: f64) -> bool {
        self.0.is_count_reached() || reached + AT_END * self.0.target().margin(reached) >= self.end()
    }

    /// The lowest Ritz value or locked eigenvalue in the window.
    fn next_known(&mut self, window: &Window) -> Result<Option<f64>> {
        let Parts { cx, iteration, .. } = self.0.parts();
        let (space, locked) = iteration.space_and_locked();
        let known = space.ritz(cx, locked, window)?.values.into_iter().chain(locked.values());
        Ok(known.filter(|&value| window.interval.contains(value)).min_by(f64::total_cmp))
    }
}

impl<T: Scalar> PoleSite for Sweep<'_, '_, '_, '_, T> {
    fn place(&mut self, wanted: Placement, slack: f64) -> Result<Placement> {
        let Parts { cx, shifts, .. } = self.0.parts();
        shifts.place(cx, wanted, slack)
    }

    fn missing_below(&self) -> Option<isize> {
        let ((pole, below), outside) = self.0.shifts().below_pole().zip(self.0.census().outside())?;
        let Interval { lower, .. } = self.0.census().range();
        Some(below as isize - (outside + self.0.locked().count_between(lower, pole)) as isize)
    }
}
