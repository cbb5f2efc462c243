//! With counts by inertia: goes on until the eigenvalues found are as many as there are.

use super::direct::Count;
use super::region::{Region, Span};
use super::search::{Halt, Search, Step};
use super::tactics::Aim;
use super::{Completeness, Status};
use crate::Scalar;

/// Rounds in a row that may bring nothing before the solver gives up.
const MAX_FRUITLESS: usize = 8;

impl<T: Scalar> Search<'_, '_, T> {
    /// Makes sure that nothing is missing: by proof where that is asked for or cheap, else by evidence.
    pub fn conclude(&mut self, region: &mut Region) -> Step<Completeness> {
        let affordable = 6.0 + 0.15 * self.work.statistics.outer_iterations as f64;
        if (self.upper_count.is_some() || self.should_count(affordable)?) && self.prove(region)? {
            return Ok(Completeness::Proved);
        }
        (self.lower_count, self.upper_count) = (None, None);
        let was_suspicious = self.is_suspicious;
        self.exhaust(region)?;
        if self.is_suspicious && !was_suspicious {
            return Err(Halt::Replan);
        }
        Ok(Completeness::Estimated)
    }

    /// Whether a count shows that everything in the range up to the end of `span` is locked.
    pub fn is_counted_out(&mut self, span: Span) -> Step<bool> {
        if !(span.upper.is_finite() && self.tactics.is_exact() && self.can_count()?) {
            return Ok(false);
        }
        if self.lower_count.is_none() && self.range.lower.is_finite() {
            // The lower count was given up for a probe. A new plan makes both.
            return if std::mem::replace(&mut self.is_suspicious, true) {
                Ok(false)
            } else {
                Err(Halt::Replan)
            };
        }
        let step = 0.01 * self.margin(span.upper);
        let count = self.tactics.direct.count_beyond(&mut self.work, span.upper, step)?;
        let is_out = count.below
            == self.lower_count.map_or(0, |count| count.below)
                + self.locked.count_between(self.range.lower, count.shift);
        self.is_suspicious |= is_out;
        Ok(is_out)
    }

    pub fn count_lower(&mut self, margin: f64) -> Step {
        let count = self.tactics.direct.count_beyond(&mut self.work, self.goal.span.lower, -margin)?;
        (self.range.lower, self.lower_count) = (count.shift, Some(count));
        Ok(())
    }

    pub fn count_upper(&mut self, margin: f64) -> Step {
        let end = self.upper_end();
        let count = self.tactics.direct.count_beyond(&mut self.work, end, margin)?;
        (self.range.upper, self.upper_count) = (count.shift, Some(count));
        Ok(())
    }

    /// The eigenvalues that are plainly inside the goal, and the stretches at its ends that hold others.
    pub fn count_clear_of_ends(&mut self) -> crate::Result<(usize, Vec<Span>)> {
        self.tactics.direct.check_regular(&mut self.work, None)?;
        let Span { lower, upper } = self.goal.span;
        let (below, above) = (self.margin(lower), self.margin(upper));
        let mut count = |end: f64, step: f64| self.tactics.direct.count_beyond(&mut self.work, end, step);
        let (inner_lower, inner_upper) = (count(lower, below)?, count(upper, -above)?);
        let outer_lower = if inner_lower.below == 0 { inner_lower } else { count(lower, -below)? };
        let outer_upper = count(upper, above)?;
        if inner_lower.shift >= inner_upper.shift {
            return Ok((
                0,
                (outer_upper.below > outer_lower.below).then_some(self.goal.span).into_iter().collect(),
            ));
        }
        let doubtful = [
            (inner_lower.below > outer_lower.below).then_some(Span { lower, upper: inner_lower.shift }),
            (outer_upper.below > inner_upper.below).then_some(Span { lower: inner_upper.shift, upper }),
        ];
        Ok((inner_upper.below.saturating_sub(inner_lower.below), doubtful.into_iter().flatten().collect()))
    }

    /// The end of the interval, or the last of the lowest modes. If there are fewer than were asked
    /// for, as far up as a finite eigenvalue can be told from an infinite one.
    fn upper_end(&self) -> f64 {
        let Some(count) = self.goal.lowest else { return self.goal.span.upper };
        let mut values: Vec<f64> = self.locked.values().collect();
        values.sort_by(f64::total_cmp);
        let beyond =
            || 1e3 * values.last().map_or(0.0, |last| last.abs()).max(self.work.problem.sizes.typical);
        values.get(count - 1).copied().unwrap_or_else(beyond)
    }

    /// A filter needs an interval: finds one that holds the lowest modes and not many more.
    pub fn count_up_to_lowest(&mut self) -> Step {
        let (wanted, typical) = (self.goal.lowest.unwrap_or(0), self.work.problem.sizes.typical);
        self.work.problem.pencil.matrices_for("a filter without an interval")?;
        let (mut lower, mut upper) = (self.bottom()?, None::<Count>);
        for round in 0..40 {
            let shift = upper
                .map_or(lower + typical * 10f64.powi(round.min(10) - 4), |upper| 0.5 * (lower + upper.shift));
            let count = self.tactics.direct.count_beyond(&mut self.work, shift, 1e-4 * (shift - lower))?;
            match count.below >= wanted || (upper.is_none() && round == 10) {
                true => upper = Some(count),
                false => lower = count.shift,
            }
            if upper.is_some_and(|upper| {
                upper.below <= wanted + wanted / 8 + 1
                    || upper.shift - lower < 1e-3 * lower.abs() + 1e-12 * typical
            }) {
                break;
            }
        }
        (self.range.upper, self.upper_count) = (upper.map_or(lower, |upper| upper.shift), upper);
        Ok(())
    }

    /// Returns false if rounding leaves the counts too uncertain to prove anything.
    fn prove(&mut self, region: &mut Region) -> Step<bool> {
        if self.upper_count.is_none() {
            self.count_upper(self.margin(self.upper_end()))?;
        }
        let (mut recounts, mut fruitless) = (0, 0);
        loop {
            let is_surplus = Some(self.found()) > self.expected();
            let lower =
                self.lower_count.and_then(|count| self.wider_margin(count, self.goal.span.lower, is_surplus));
            let upper =
                self.upper_count.and_then(|count| self.wider_margin(count, self.upper_end(), is_surplus));
            if lower.is_some() || upper.is_some() {
                recounts += 1;
                if recounts > 5 {
                    self.work
                        .note("the counts by inertia are too uncertain to prove the number of modes".into());
                    return if is_surplus { Err(Halt::Stop(Status::Stagnated)) } else { Ok(false) };
                }
                lower.map_or(Ok(()), |margin| self.count_lower(margin))?;
                upper.map_or(Ok(()), |margin| self.count_upper(margin))?;
                continue;
            }
            if self.is_count_reached() {
                return Ok(true);
            }
            let before = self.found();
            *region = self.region_of_missing(region, fruitless)?;
            self.exhaust(region)?;
            fruitless = if self.found() > before { 0 } else { fruitless + 1 };
            if fruitless > MAX_FRUITLESS {
                let missing = self.expected().unwrap_or(0) - self.found();
                self.work.note(format!(
                    "the count by inertia shows {missing} more eigenvalues, which were not found"
                ));
                return Err(Halt::Stop(Status::Stagnated));
            }
        }
    }

    /// A count proves something only if rounding cannot carry an eigenvalue across its shift: neither
    /// one of the goal's nor one that was found. If it could, the margin to count at instead.
    fn wider_margin(&self, count: Count, end: f64, is_forced: bool) -> Option<f64> {
        let (measures, margin) = (&self.locked.measures, (count.shift - end).abs());
        let nearest = measures.iter().min_by(|a, b| (a.value - end).abs().total_cmp(&(b.value - end).abs()));
        let needed =
            count.uncertainty(nearest.map_or(self.work.problem.sizes.typical, |measure| measure.sensitivity));
        let blur = measures.iter().map(|measure| {
            (
                measure.value,
                measure.rounding
                    + count.uncertainty(measure.sensitivity)
                    + measure.bound.min(self.work.tolerance * measure.value.abs()),
            )
        });
        let crossing = blur
            .filter(|(value, blur)| (value - count.shift).abs() <= *blur)
            .map(|(_, blur)| blur)
            .reduce(f64::max);
        let is_short = self.goal.lowest.is_some_and(|wanted| count.below < wanted);
        (is_forced || crossing.is_some() || (margin < needed && !is_short))
            .then(|| (2.3 * margin).max(2.0 * needed).max(margin + 3.0 * crossing.unwrap_or(0.0)))
    }

    /// Where to look next. At first where the iteration stands; after that, bisection by counts
    /// brackets the missing eigenvalues ever more closely and the pole goes there.
    fn region_of_missing(&mut self, last: &Region, fruitless: usize) -> Step<Region> {
        let whole = Region { centre: last.centre, ..self.whole_region() };
        if fruitless == 0 && self.tactics.aimed.is_some() {
            return Ok(whole);
        }
        if !self.tactics.is_exact() || self.tactics.options.filter.is_some() {
            if fruitless >= 2 && self.tactics.strengthen(&mut self.work)?.is_some() {
                self.work.note("modes are missing; preconditioner strengthened".into());
                return Err(Halt::Replan);
            }
            self.is_suspicious = true;
            self.starts_inside |= self.range.lower.is_infinite();
            self.aim_at_range()?;
            return Ok(whole);
        }
        if !std::mem::replace(&mut self.starts_inside, true) && self.goal.span.lower.is_finite() {
            // What is missing may all lie below the goal.
            self.count_lower(self.margin(self.goal.span.lower))?;
            return Ok(Region { centre: last.centre, ..self.whole_region() });
        }
        let Span { lower, upper } = self.bracket_missing(3 * fruitless)?;
        let reach = 0.5 * (upper - lower);
        let aim = self.aim(Aim { centre: lower + 1.03 * reach, reach }, 0.0)?;
        self.work.note(format!("modes are missing between {lower:.6e} and {upper:.6e}; pole moved there"));
        self.clear_basis();
        Ok(Region { centre: Some(aim.centre), is_open_below: false, ..Region::whole(Span { lower, upper }) })
    }

    fn bracket_missing(&mut self, least_halvings: usize) -> Step<Span> {
        let (size, typical) = (self.slice_size()?, self.work.problem.sizes.typical);
        let outside = self.lower_count.map_or(0, |count| count.below);
        let mut span = Span { lower: self.bottom()?, upper: self.range.upper };
        let (mut below_lower, mut below_upper) = (outside, outside + self.expected().unwrap_or(0));
        for halving in 0..60 {
            // Even steps up to the typical eigenvalue, geometric ones beyond.
            let [from, to] = [span.lower, span.upper].map(|end| (end / typical).asinh());
            let is_small = below_upper.saturating_sub(below_lower) <= size
                && to - from < 2.0
                && halving >= least_halvings;
            if is_small || span.upper - span.lower < 1e-6 * span.upper.abs() + 1e4 * T::EPSILON * typical {
                break;
            }
            let clearance = |shift: &f64| {
                self.locked.values().map(|value| (value - shift).abs()).fold(f64::INFINITY, f64::min)
            };
            let candidates = [0.51, 0.43, 0.58].map(|share| typical * (from + share * (to - from)).sinh());
            let middle = candidates
                .into_iter()
                .max_by(|a, b| clearance(a).total_cmp(&clearance(b)))
                .unwrap_or(span.lower);
            let count =
                self.tactics.direct.count_beyond(&mut self.work, middle, 1e-4 * (span.upper - middle))?;
            if count.below > outside + self.locked.count_between(self.range.lower, count.shift) {
                (span.upper, below_upper) = (count.shift, count.below);
            } else {
                (span.lower, below_lower) = (count.shift, count.below);
            }
        }
        Ok(span)
    }
}
