//! Goes over the range in slices, from the bottom up, and finds a place for each one's pole.

use super::checking;
use super::driver::{Driver, Halt, Step};
use super::placement::POLE_SLACK;
use crate::Result;
use crate::dense::WIDTH;
use crate::eigen::api::Status;
use crate::eigen::method::Goal;
use crate::eigen::problem::{CLEAR_ROUNDINGS, Cut, FURTHEST, Interval, Window};
use crate::eigen::proof::LOW_SHARE;
use crate::eigen::shift::{
    Aim, FIRST_SLICE, MethodKind, ODD_HALF, Placement, RESOLUTION, SLICE, Source, search,
};

/// The eigenvalues that a slice gains for each iteration that a factor costs, and the most that it holds.
/// Tuned: race.
const SLICE_GROWTH: (f64, f64) = (5.0, 160.0);
/// The least that it holds for block Lanczos. Tuned: race.
const LANCZOS_SLICE: f64 = 80.0;
/// A slice that would reach the end if it were this much larger does so. Tuned: race.
const STRETCH: f64 = 1.5;
/// Without a count, the first slice ends this many spectral scales up. Tuned: planted.
const FIRST_WIDTH: f64 = 4.0;
/// A slice is cut after this share of its size above the pole: for a pole at the front, and for one in the middle.
/// Tuned: race.
const SHARE_ABOVE_POLE: (f64, f64) = (0.5, 0.75);
/// Locked vectors behind the front that the basis is kept orthogonal to. Leaving nearer ones out
/// costs more in iterations than it saves. Tuned: scaling.
const MAX_DEFLATED: usize = 1024;
/// A window whose deflation is cut off reaches this many radii back. Tuned: scaling.
const OVERLAP: f64 = 0.2;
/// A first pole that is placed without a count lies this many radii below the front, and is kept within as many.
/// Tuned: race.
const BLIND_OFFSET: f64 = 0.02;
/// Later ones lie this share of the width ahead of the front. Tuned: planted.
const BLIND_LEAD: f64 = 0.100_137;
/// The most by which a slice is wider or narrower than the last. Tuned: planted.
const WIDTH_CHANGE: f64 = 1e3;
/// A slice that stops within this share of the margin has reached the end. Derived: rounding of the cut.
const AT_END: f64 = 1e-3;
/// The iterations that a pole at the end of its slice adds: for no mode, and for each. Tuned: race.
const DAVIDSON_AT_END: (f64, f64) = (1.0, 0.25);
/// The same for block Lanczos, halved because its factor is twice as dear. Tuned: race.
const LANCZOS_AT_END: (f64, f64) = (0.2, 0.035);

pub struct Slicer<'s, 'd> {
    driver: &'s mut Driver<'d>,
    /// The eigenvalues that one pole serves.
    size: usize,
    /// Whether factorisations show where the eigenvalues are.
    has_inertia: bool,
    /// Where the next slice starts, and its width.
    front: f64,
    width: f64,
    /// Everything below it has been found. It is no higher than the front.
    floor: f64,
    site: Site,
}

/// Where in its slice the next pole goes.
#[derive(Clone, Copy, PartialEq)]
enum Site {
    /// A factor stands there, or nothing shows where the eigenvalues are.
    Front,
    Middle,
    /// The count at the end of the range has left its factor.
    End,
}

/// Eigenvalues for one pole. A dearer factor has to serve more.
pub fn slice_size(driver: &mut Driver) -> Result<usize> {
    let least = if driver.work.plan().method == MethodKind::Lanczos { LANCZOS_SLICE } else { SLICE as f64 };
    Ok((least + SLICE_GROWTH.0 * driver.work.poles()?.cost).min(SLICE_GROWTH.1) as usize)
}

impl<'s, 'd> Slicer<'s, 'd> {
    /// Its first pole is a factor at hand, if that saves more than it costs.
    pub fn new(driver: &'s mut Driver<'d>) -> Result<Self> {
        let (range, size) = (driver.range_from_bottom()?, slice_size(driver)?);
        let Driver { work, census, target, .. } = driver;
        let has_inertia = work.counter(false).source() != Source::Nowhere;
        let poles = work.poles()?;
        let slices = census.expected().map(|all| all as f64 / size as f64).filter(|&slices| slices > STRETCH);
        let width = range.width().min(FIRST_WIDTH * (target.spectral_scale + range.lower.abs()))
            / slices.unwrap_or(1.0);

        let (least, each) =
            if work.plan().method == MethodKind::Lanczos { LANCZOS_AT_END } else { DAVIDSON_AT_END };
        let pays_at = |end: f64, modes: usize| {
            poles.factored.contains(&end) && poles.cost > least + each * modes as f64
        };
        // Inside the spectrum, a pole at the end would have to hold off the modes on both sides.
        let modes = census.expected().filter(|&modes| census.outside() == Some(0) && modes <= size / 2);
        let is_at_end =
            modes.is_some_and(|modes| pays_at(range.upper, modes)) && STRETCH * width >= range.width();
        // In buckling the factor of K is at hand, at the other end.
        let modes = census.expected().or(target.lowest).unwrap_or(0).min(WIDTH);
        let is_at_zero = target.buckling.is_some() && poles.below.is_some() && pays_at(0.0, modes);
        let is_at_front = !has_inertia || (range.lower == 0.0 && (range.upper.is_infinite() || is_at_zero));
        let site = Some(Site::End).filter(|_| is_at_end).unwrap_or(if is_at_front {
            Site::Front
        } else {
            Site::Middle
        });
        Ok(Self { driver, size, has_inertia, front: range.lower, width, floor: f64::NEG_INFINITY, site })
    }

    /// Returns the last window. Block Lanczos takes a slice only if it `may_start_anew`.
    pub fn run(mut self, may_start_anew: bool) -> Step<Window> {
        let target = self.driver.target;
        loop {
            let (pole, end) = self.place_pole()?;
            let (window, floor) = (self.window(pole, end), self.floor);
            let is_new = self.driver.found_in(Interval { lower: floor, ..window.interval }).len() <= WIDTH;
            // Multigrid shows no pivots, but its pole lies in the middle.
            let left = self.driver.census.expected().map(|all| all.saturating_sub(self.driver.found()));
            let guess =
                left.filter(|_| self.driver.work.plan().is_band).map_or(0, |left| left.min(self.size) / 2);
            let below_pole = self.missing_below()?.map_or(guess, |missing| missing.max(0) as usize);
            let mut goal = Goal { floor, below_pole, ..self.driver.goal(window) };
            let mut reached = self.driver.pursue(&mut goal, may_start_anew && is_new)?;
            if !self.driver.is_count_reached() && self.missing_below()? != Some(0) {
                // An eigenvalue may have crossed the pole since its factor was made.
                self.driver.work.renew()?;
            }
            if self.missing_below()?.is_some_and(|missing| missing != 0) {
                checking::exhaust(self.driver, &mut goal.window)?;
            }
            if reached >= target.furthest && self.driver.lacks_lowest() {
                // A Ritz value is infinite only beside the others: more of the lowest modes may lie far above.
                let found = self.driver.found_in(Interval::EVERYTHING);
                let last = found.into_iter().fold(pole.shift + pole.radius, f64::max);
                reached = last + target.margin(last);
            }
            let is_done =
                self.driver.is_count_reached() || reached + AT_END * target.margin(reached) >= self.end();
            if is_done || !self.advance(reached)? {
                return Ok(goal.window);
            }
        }
    }

    /// Places the next slice's pole. Also returns the end of that slice.
    fn place_pole(&mut self) -> Step<(Placement, f64)> {
        let (&Self { front, width, .. }, scale) = (&*self, self.driver.target.spectral_scale);
        let end = self.driver.census.whole_window().interval.upper;
        let wanted = match self.site {
            Site::Middle => return self.place_in_middle(),
            Site::End => Placement { shift: end, radius: end - front },
            Site::Front if self.driver.found() > 0 => {
                Placement { shift: front + BLIND_LEAD * width.min(end - front), radius: 0.5 * width }
            }
            Site::Front => {
                let radius = if end.is_finite() { width } else { LOW_SHARE * scale };
                let reach = radius.min(RESOLUTION * scale + BLIND_LEAD * front.abs());
                Placement { shift: front - BLIND_OFFSET * reach, radius }
            }
        };
        let is_at_front = self.site == Site::Front;
        let pole = self.driver.work.place(wanted, if is_at_front { BLIND_OFFSET } else { 0.0 })?;
        let is_refuted = is_at_front && self.missing_below()? > Some(WIDTH as isize);
        self.question_start(is_refuted).map(|()| (pole, end))
    }

    /// Searches for a pole with about half a slice missing below it. Each try is a factor that can serve as the pole.
    fn place_in_middle(&mut self) -> Step<(Placement, f64)> {
        let (&Self { front, size, .. }, upper, target) = (&*self, self.end(), self.driver.target);
        // A pole above the last of the lowest modes would serve them badly.
        let left = target
            .lowest
            .filter(|_| self.floor.is_finite())
            .map(|all| all.saturating_sub(self.driver.found()));
        let served = left.map_or(size, |left| left.max(WIDTH).min(size));
        let width = self.width * (served as f64 / size as f64);
        let width = if front + STRETCH * width >= upper { upper - front } else { width };
        let rounding =
            CLEAR_ROUNDINGS * self.driver.work.state().arithmetic.rounding() * target.spectral_scale;
        let least = target.tolerance * front.abs() + rounding;
        // What the last try has shown, and the last count that was too large.
        let (mut shift, mut tries, mut is_empty, mut is_refuted, mut crowd) = (front, 0, false, false, 0);
        let missing = &mut |radius: f64| {
            let slack = if tries == 0 { POLE_SLACK } else { 0.0 };
            shift = self.driver.work.place(Placement { shift: front + radius, radius }, slack)?.shift;
            let missing = self.missing_below()?.unwrap_or(1).max(0) as usize;
            let is_cluster = missing > size && std::mem::replace(&mut crowd, missing) == missing;
            (tries, is_empty) = (tries + 1, missing == 0);
            is_refuted = missing > size && !self.driver.census.doubts_start;
            is_refuted &= target.interval.lower > 0.0 || tries > 2;
            let is_smallest = radius <= least || (is_cluster && radius <= RESOLUTION * width);
            Ok((!(is_refuted || is_smallest || (is_empty && tries == 1))).then_some(missing))
        };
        let aim = Aim { least: 1, best: ODD_HALF * served as f64, most: served };
        let resolution = |radius: f64| least.max(RESOLUTION * (front + radius).abs().min(radius));
        let radii =
            search(aim, (ODD_HALF * width).max(least), missing, &|own| own.width() <= resolution(own.upper))?;
        self.question_start(is_refuted)?;
        let radius = radii.width();
        let beyond_pole = (front + radii.lower + radius / ODD_HALF).max(shift);
        let end = if is_empty && tries > 1 { front + radii.upper } else { beyond_pole };
        let is_last = end + (STRETCH - 1.0) * radius >= upper;
        Ok((Placement { shift, radius }, if is_last { upper } else { end }))
    }

    /// Asks for a new plan if pivots have refuted that the spectrum starts near zero.
    fn question_start(&mut self, is_refuted: bool) -> Step {
        let is_new =
            is_refuted && self.has_inertia && !std::mem::replace(&mut self.driver.census.doubts_start, true);
        if is_new { Err(Halt::Replan) } else { Ok(()) }
    }

    /// The part of the whole window that a slice up to `end` takes.
    fn window(&self, Placement { shift, radius }: Placement, end: f64) -> Window {
        let (mut window, floor) = (self.driver.census.whole_window(), self.floor);
        (window.interval.upper, window.shift) = (end, Some(shift));
        window.is_open_below &= self.driver.found() == 0;
        let behind = self.driver.found_in(Interval { upper: floor, ..Interval::EVERYTHING });
        if let Some(&cutoff) = behind.iter().nth_back(MAX_DEFLATED).filter(|&&own| own < floor - radius) {
            window.deflation_cutoff = cutoff;
            window.interval.lower = window.interval.lower.max(floor - OVERLAP * radius);
        }
        let in_reach = self.driver.found() as f64 + STRETCH * self.size as f64;
        let is_only = self.driver.work.plan().method == MethodKind::Lanczos
            && self.site == Site::Front
            && self.driver.target.lowest.is_some_and(|modes| modes <= FIRST_SLICE);
        if !is_only && self.driver.census.expected().is_none_or(|expected| expected as f64 > in_reach) {
            let share = if self.site == Site::Front { SHARE_ABOVE_POLE.0 } else { SHARE_ABOVE_POLE.1 };
            window.cuts.push(Cut { from: shift.max(floor), count: (share * self.size as f64) as usize });
        }
        window
    }

    /// Notes that everything up to `reached` is found. The next slice is sized by the density of the last eigenvalues,
    /// and reaches the next one that is known. Returns false if there is none.
    fn advance(&mut self, reached: f64) -> Step<bool> {
        (self.floor, self.front) = (reached, reached.max(self.front));
        self.site = if self.has_inertia { Site::Middle } else { Site::Front };
        let Self { front, width, size, .. } = *self;
        let ahead = Window::whole(Interval { lower: front, upper: f64::INFINITY });
        // Where nothing is known ahead, even a count that is not trusted alone ends the search.
        let is_counted = self.driver.census.expected().is_some_and(|all| self.driver.found() >= all);
        let is_blank = self.next_known(&ahead)?.is_none();
        if front > FURTHEST || (is_blank && (is_counted || !self.driver.draw_afresh(&ahead)?)) {
            return Ok(false);
        }
        let behind = self.driver.found_in(Interval { upper: front, ..self.driver.census.range() });
        let behind = &behind[behind.len().saturating_sub(size / 2)..];
        let by_density =
            behind.first().map_or(0.0, |first| (front - first) * size as f64 / behind.len() as f64);
        let to_next = self.next_known(&ahead)?.map_or(WIDTH_CHANGE * width, |next| 2.0 * (next - front));
        self.width = by_density.max(to_next).max(width / WIDTH_CHANGE).max(RESOLUTION * front.abs());
        if (front + self.width).is_finite() { Ok(true) } else { Err(Halt::Stop(Status::Stagnated)) }
    }

    /// The end of the range, or the last of the lowest modes if they are all locked.
    fn end(&self) -> f64 {
        self.driver.wanted(&self.driver.census.whole_window()).upper
    }

    /// Eigenvalues of the range that the pole's factor shows below it and that are not locked.
    fn missing_below(&mut self) -> Result<Option<isize>> {
        let (poles, census) = (self.driver.work.poles()?, &self.driver.census);
        let found =
            |pole: Placement| self.driver.found_in(Interval { upper: pole.shift, ..census.range() }).len();
        let known = poles.placement.map(found).zip(census.outside()).map(|(found, outside)| found + outside);
        Ok(poles.below.zip(known).map(|(below, known)| below as isize - known as isize))
    }

    /// The lowest Ritz value or locked eigenvalue in the window.
    fn next_known(&mut self, window: &Window) -> Result<Option<f64>> {
        let known = [self.driver.work.ritz(window)?.values, self.driver.found_in(window.interval)].concat();
        Ok(known.into_iter().filter(|&value| window.interval.contains(value)).reduce(f64::min))
    }
}
