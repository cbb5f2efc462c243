//! Places the poles: once, or slice by slice up the spectrum.

use super::region::{Cut, Region, Span};
use super::search::{Halt, Search, Step};
use super::tactics::Aim;
use super::{Status, Verify, evidence::Probe};
use crate::Scalar;

/// Locked vectors behind the front that the basis is kept orthogonal to. Leaving nearer ones out
/// costs more in iterations than it saves.
const MAX_DEFLATED: usize = 1024;

impl<T: Scalar> Search<'_, '_, T> {
    /// Goes over the range once. Returns the last region.
    pub fn sweep(&mut self) -> Step<Region> {
        let mut region = self.whole_region();
        if self.is_count_reached() {
            return Ok(region);
        }
        if self.tactics.is_exact() && self.tactics.options.filter.is_none() {
            return self.sweep_slices();
        }
        self.aim_at_range()?;
        self.converge(&mut region)?;
        Ok(region)
    }

    pub fn aim(&mut self, aim: Aim, slack: f64) -> Step<Aim> {
        let aim = self.tactics.aim(&mut self.work, aim, slack)?;
        self.scale = aim.centre.abs().max(aim.reach);
        Ok(aim)
    }

    /// A filter covers the range. An approximate inverse has to be definite, so its real pole lies below.
    pub fn aim_at_range(&mut self) -> Step {
        let (Span { lower, upper }, typical) = (self.range, self.work.problem.sizes.typical);
        let start = if lower.is_finite() { lower } else { self.bottom()?.min(upper - self.margin(upper)) };
        let width = if upper.is_finite() { upper - start } else { 1e-5 * typical - start };
        if self.tactics.options.filter.is_some() {
            return self.aim(Aim { centre: start, reach: width }, 0.02).map(drop);
        }
        let reach = width.min(typical - start).max(1e-12 * typical);
        let aim = match self.tactics.slope() {
            Some(_) => Aim { centre: start + 0.66 * reach, reach: 0.66 * reach },
            None => Aim { centre: start - 0.05 * reach, reach },
        };
        self.aim(aim, 0.25).map(drop)
    }

    /// A point with no eigenvalue of the range below it: zero, unless K is known to be indefinite.
    pub fn bottom(&mut self) -> Step<f64> {
        let sizes = &self.work.problem.sizes;
        if self.work.problem.structure.is_none() || !self.starts_inside || self.range.lower > 0.0 {
            return Ok(if self.range.lower.is_finite() { self.range.lower } else { 0.0 });
        }
        if !sizes.indefinite && !self.tactics.is_exact() && !self.is_suspicious {
            return Ok(self.range.lower.max(0.0));
        }
        let mut shift = self.range.upper.min(0.0) - sizes.typical * if sizes.indefinite { 2.0 } else { 1e-5 };
        while shift > self.range.lower {
            let count = self.tactics.direct.count_beyond(&mut self.work, shift, 1e-3 * shift)?;
            if count.below <= self.lower_count.map_or(0, |count| count.below) {
                return Ok(count.shift.max(self.range.lower));
            }
            shift *= 8.0;
            if shift < -self.work.problem.sizes.typical / T::EPSILON {
                let cause = "the pencil is not definite: K is negative on a motion without mass";
                return Err(crate::Error::InvalidMatrix(cause.into()).into());
            }
        }
        Ok(self.range.lower)
    }

    /// Eigenvalues for one pole. A dearer factor has to serve more.
    pub fn slice_size(&mut self) -> Step<usize> {
        let price = self.tactics.factor_price(&mut self.work)?;
        Ok((56.0 + 5.0 * price).min(160.0) as usize)
    }

    fn sweep_slices(&mut self) -> Step<Region> {
        let (size, typical) = (self.slice_size()?, self.work.problem.sizes.typical);
        let has_entries = self.work.problem.structure.is_some();
        let mut front = self.bottom()?;
        let mut width = (self.range.upper - front).min(4.0 * (typical + front.abs()));
        if let Some(expected) = self.expected().filter(|&expected| expected > 3 * size / 2) {
            width *= size as f64 / expected as f64;
        }
        // With no idea where the eigenvalues are, the pole starts at the front and the slice grows from there.
        let mut is_blind = !has_entries || (self.range.upper.is_infinite() && front == 0.0);
        let mut done = front;
        loop {
            let (aim, end) =
                if is_blind { self.place_at_front(front, width)? } else { self.place(front, width, size)? };
            self.make_room_below_pole(self.missing_below_pole().unwrap_or(0).max(0) as usize);
            let whole = self.whole_region();
            let mut region =
                Region { span: Span { upper: end, ..whole.span }, centre: Some(aim.centre), ..whole };
            let mut behind: Vec<f64> = self.locked.values().filter(|&value| value < done).collect();
            behind.sort_by(|a, b| b.total_cmp(a));
            region.is_open_below &= self.found() == 0;
            if let Some(&floor) = behind.get(MAX_DEFLATED).filter(|&&floor| floor < done - aim.reach) {
                (region.floor, region.span.lower) = (floor, region.span.lower.max(done - 0.2 * aim.reach));
            }
            let is_last =
                self.expected().is_some_and(|expected| expected.saturating_sub(self.found()) <= 3 * size / 2);
            if !is_last {
                region
                    .cuts
                    .push(Cut { from: aim.centre.max(done), count: size * if is_blind { 2 } else { 3 } / 4 });
            }
            let reached = self.converge(&mut region)?.upper;
            let is_at_end = |search: &Self| {
                let upper = search.wanted_of_locked().upper;
                search.is_count_reached() || reached + 1e-3 * search.margin(reached) >= upper
            };
            if !self.is_count_reached() && self.missing_below_pole() != Some(0) {
                // An eigenvalue may have crossed the pole since its factor was made.
                self.tactics.renew(&mut self.work)?;
            }
            match self.missing_below_pole() {
                _ if self.is_count_reached() => {}
                Some(0) => {}
                None if is_at_end(self) => {}
                _ => {
                    self.exhaust(&mut region)?;
                }
            }
            // A complex pole's factor shows nothing, so only a count can vouch for its slices.
            let is_unchecked = self.tactics.options.verify != Verify::Never;
            self.is_suspicious |= self.missing_below_pole().map_or(is_unchecked, |missing| missing != 0);
            if is_at_end(self) {
                return Ok(region);
            }
            (done, front) = (reached, reached.max(front));
            let Some(next) = self.next_width(front, width, size)? else { return Ok(region) };
            (width, is_blind) = (next, !has_entries);
            if !(front + width).is_finite() {
                return Err(Halt::Stop(Status::Stagnated));
            }
        }
    }

    /// The range, cut at the last of the lowest modes if they are all locked.
    pub fn wanted_of_locked(&self) -> Span {
        self.whole_region().wanted(self.locked.values(), &[], |end| self.margin(end))
    }

    /// Eigenvalues of the range that the pole's factor shows below it and that are not locked.
    fn missing_below_pole(&self) -> Option<isize> {
        let (pole, below) =
            self.tactics.hint().filter(|_| self.lower_count.is_some() || self.range.lower.is_infinite())?;
        let outside = self.lower_count.map_or(0, |count| count.below);
        Some(below as isize - (outside + self.locked.count_between(self.range.lower, pole)) as isize)
    }

    fn place_at_front(&mut self, front: f64, width: f64) -> Step<(Aim, f64)> {
        let typical = self.work.problem.sizes.typical;
        let aim = if self.found() > 0 {
            Aim { centre: front + 0.1 * width.min(self.range.upper - front), reach: 0.5 * width }
        } else {
            let reach = if self.range.upper.is_finite() { width } else { 1e-5 * typical };
            Aim { centre: front - 0.02 * reach.min(1e-3 * typical + 0.1 * front.abs()), reach }
        };
        let aim = self.aim(aim, 0.02)?;
        self.doubt_start(self.missing_below_pole() > Some(16))?;
        Ok((aim, self.range.upper))
    }

    /// Plans again, with counts, if the spectrum may not start where it was assumed to.
    fn doubt_start(&mut self, has_reason: bool) -> Step {
        if has_reason && !self.starts_inside && self.work.problem.structure.is_some() {
            self.starts_inside = true;
            return Err(Halt::Replan);
        }
        Ok(())
    }

    /// A pole a little past the middle of the next slice, and the slice's end. The inertia of the
    /// pole's own factor shows whether the slice is too crowded.
    fn place(&mut self, mut front: f64, width: f64, size: usize) -> Step<(Aim, f64)> {
        let (upper, share) = (self.wanted_of_locked().upper, 0.52);
        let width = if front + 1.4 * width >= upper { upper - front } else { width };
        let least = 1e-6 * front.abs() + 1e3 * f64::EPSILON * self.work.problem.sizes.typical;
        let tries = (60.0 / self.tactics.factor_price(&mut self.work)?).clamp(5.0, 30.0) as usize;
        let (mut reach, mut crowded) = ((share * width).max(least), None);
        for attempt in 0.. {
            let aim = self.aim(Aim { centre: front + reach, reach }, if attempt == 0 { 0.3 } else { 0.0 })?;
            let missing = self.missing_below_pole().unwrap_or(1);
            let may_go_on = attempt < tries && reach > least;
            if missing > size as isize && (may_go_on || !self.starts_inside) {
                self.doubt_start(self.goal.span.lower > 0.0 || attempt >= 2 || !may_go_on)?;
                crowded = Some(aim.centre);
                reach =
                    (reach * (share * size as f64 / missing as f64).powf(1.2).clamp(1e-3, 0.5)).max(least);
            } else if let (..=0, Some(crowded), true) = (missing, crowded, may_go_on) {
                (front, reach) = (aim.centre, 0.5 * (crowded - aim.centre));
            } else {
                let end = crowded.filter(|_| missing <= 0).unwrap_or(front + reach / share).max(aim.centre);
                return Ok((Aim { reach, ..aim }, if end + 0.2 * reach >= upper { upper } else { end }));
            }
        }
        unreachable!("the attempts are limited")
    }

    /// From the density of the last eigenvalues, and long enough to reach the next. `None` if there is no next.
    fn next_width(&mut self, front: f64, width: f64, size: usize) -> Step<Option<f64>> {
        let ahead = Region::whole(Span { lower: front, upper: f64::INFINITY });
        if !front.is_finite() || self.next_known(&ahead)?.is_none() && self.probe(&ahead)? == Probe::Exhausted
        {
            return Ok(None);
        }
        let mut behind: Vec<f64> =
            self.locked.values().filter(|&value| value <= front && value >= self.range.lower).collect();
        behind.sort_by(|a, b| b.total_cmp(a));
        behind.truncate(size / 2);
        let by_density =
            behind.last().map_or(0.0, |first| (front - first) * size as f64 / behind.len() as f64);
        let to_next = self.next_known(&ahead)?.map_or(1e3 * width, |next| 2.0 * (next - front));
        Ok(Some(by_density.max(to_next).max(1e-3 * width).max(1e-4 * front.abs())))
    }

    fn next_known(&mut self, ahead: &Region) -> Step<Option<f64>> {
        let values = self.ritz(ahead)?.0;
        Ok(values
            .into_iter()
            .chain(self.locked.values())
            .filter(|&value| ahead.span.contains(value))
            .min_by(f64::total_cmp))
    }
}
