//! The counts at the ends of the range, and the one way from them to a proof.

use super::Certificate;
use super::bounds::Bounds;
use crate::Result;
use crate::eigen::api::Verify;
use crate::eigen::problem::{Cut, FREE_SHARE_OF_WIDTH, Interval, Target, Window, ascending};
use crate::eigen::shift::{Count, Counter, FactorNeed, Plan, SLICE, Source};
use crate::eigen::subspace::PairEstimate;

/// An interval that starts above this share of its end is entered directly. Up to there, finding
/// what lies below costs less than counting it. Tuned: race.
const INTERIOR_SHARE: f64 = 0.05;
/// The iterations that a count may cost: always, and for each that was taken. Tuned: race.
const AFFORDABLE_COUNT: (f64, f64) = (6.0, 0.15);
/// The same before a filter starts, whose block it sizes. Tuned: paper.
const COUNT_FOR_FILTER: f64 = 300.0;
/// Times that the counts move outward before they are given up. Tuned: planted.
const MAX_RECOUNTS: usize = 5;

type Found<'f> = &'f [PairEstimate];

/// How the pairs found stand to the counts.
#[derive(Debug)]
pub enum Audit {
    Complete(Certificate),
    Missing(usize),
    /// Rounding leaves the counts too uncertain to prove anything, or they contradict each other.
    Uncertain,
    /// More were found than there are, and rounding does not explain it.
    Surplus,
}

#[derive(Clone, Copy, Debug)]
pub enum End {
    Lower,
    Upper,
}

pub struct Census {
    target: Target,
    /// Where every eigenvalue has to be found: the target with a margin, or all up to its end.
    range: Interval,
    lower: Option<Count>,
    upper: Option<Count>,
    /// The eigenvalues in the range, if a method's own check has shown them.
    checked: Option<usize>,
    /// Many eigenvalues may lie below the target, or below zero.
    pub doubts_start: bool,
    /// A check by random vectors cannot be relied on to pass, so a count is worth its cost.
    pub needs_count: bool,
    /// The search may end because the count is reached.
    pub trusts_count: bool,
    /// The solves hold inside the spectrum, so a count costs about as much as they do.
    is_factored: bool,
    /// The last of the lowest modes, as it was known when the upper count was made above it.
    counted_last: Option<f64>,
    /// Counts have been tried, and have proved nothing.
    has_given_up: bool,
}

impl Census {
    pub fn new(target: Target) -> Self {
        let Interval { lower, upper } = target.interval;
        Self {
            target,
            range: target.interval,
            lower: None,
            upper: None,
            checked: None,
            doubts_start: target.is_indefinite || lower > INTERIOR_SHARE * upper,
            // Load factors of the other sign make a check slow, and it takes a multiplier for a missing mode.
            needs_count: target.buckling.is_some() || target.is_constrained,
            trusts_count: true,
            is_factored: false,
            counted_last: None,
            has_given_up: false,
        }
    }

    /// The eigenvalues below the count that a solve would make at one `end` of the interval.
    pub fn below_end(counter: &mut dyn Counter, target: Target, end: End) -> Result<usize> {
        let mut census = Self::new(target);
        match end {
            End::Lower => census.count_below_interval(counter)?,
            End::Upper => census.count_above(counter, target.interval.upper)?,
        }
        Ok(census.lower.or(census.upper).map_or(0, |count| count.below))
    }

    pub fn factor_need(&self) -> FactorNeed {
        let is_interior = self.doubts_start && self.target.interval.lower.is_finite();
        match self.target {
            Target { is_constrained: true, .. } => FactorNeed::Constraints,
            Target { is_indefinite: false, buckling: None, .. } if !is_interior => FactorNeed::None,
            _ => FactorNeed::Indefinite,
        }
    }

    pub fn range(&self) -> Interval {
        self.range
    }

    /// The eigenvalues below the range, if they are known.
    pub fn outside(&self) -> Option<usize> {
        self.lower.map(|count| count.below).or(self.range.lower.is_infinite().then_some(0))
    }

    /// The eigenvalues in the range, if they are counted.
    pub fn expected(&self) -> Option<usize> {
        self.checked.or(self.upper.map(|upper| upper.below.saturating_sub(self.outside().unwrap_or(0))))
    }

    /// A check has shown that so many eigenvalues lie below `upper`.
    pub fn accept_check(&mut self, upper: f64, inside: usize) {
        (self.range.upper, self.checked) = (upper, Some(inside));
    }

    /// That of such a check, if it agrees with the pairs `found`. Otherwise the check is forgotten.
    pub fn certificate_of_check(&mut self, found: Found) -> Option<Certificate> {
        self.checked.take_if(|inside| self.range.count(found.iter().map(|pair| pair.value)) != *inside);
        self.checked.map(|_| Certificate::of_check(self.range, found))
    }

    /// The range. Before it is counted, it ends at the last of the lowest modes.
    pub fn whole_window(&self) -> Window {
        self.window(self.upper.is_none())
    }

    /// The same also after a count above the lowest modes. Each one that is found brings that end down.
    pub fn shrinking_window(&self) -> Window {
        self.window(self.upper.is_none() || self.counted_last.is_some())
    }

    fn window(&self, is_cut: bool) -> Window {
        let cuts = self.target.lowest.filter(|_| is_cut).map(|count| Cut { from: f64::NEG_INFINITY, count });
        let upper = if self.range.upper.is_finite() { self.range.upper } else { self.target.furthest };
        Window { cuts: cuts.into_iter().collect(), ..Window::whole(Interval { upper, ..self.range }) }
    }

    /// Chooses the range for a `plan`, and counts where that pays from the start.
    pub fn begin(&mut self, counter: &mut dyn Counter, plan: Plan) -> Result<()> {
        let (Interval { lower, upper }, source) = (self.target.interval, counter.source());
        self.range = Interval { lower: f64::NEG_INFINITY, upper: upper + self.target.margin(upper) };
        (self.lower, self.upper, self.checked, self.counted_last, self.has_given_up) = Default::default();
        (self.is_factored, self.trusts_count) =
            (plan.works_inside(), self.trusts_count && source != Source::User);
        if plan.skips_lower_modes && lower.is_finite() && (self.doubts_start || source == Source::Nowhere) {
            self.range.lower = lower - self.target.margin(lower);
            if source != Source::Nowhere && (plan.is_exact || counter.cost()?.is_some()) {
                self.count_below_interval(counter)?;
            }
        }
        if let Some(wanted) = self.target.lowest.filter(|_| plan.has_filter()) {
            let bottom = self.bottom(counter, plan)?;
            let above = self.bounds(counter).above_lowest(bottom, wanted)?;
            self.set_upper(counter.count_at_most(above, f64::EPSILON * above.abs())?);
        }
        let affordable = if plan.has_filter() { COUNT_FOR_FILTER } else { AFFORDABLE_COUNT.0 };
        if upper.is_finite() && self.outside().is_some() && self.should_count(counter, affordable)? {
            self.count_above(counter, upper)?;
            if lower > 0.0 && self.lower.is_none() && plan.skips_lower_modes && self.expected() > Some(SLICE)
            {
                self.doubt_start(counter)?;
            }
        }
        Ok(())
    }

    /// Gives up the assumption that few eigenvalues lie below the interval, and lets a count stand for them.
    pub fn doubt_start(&mut self, counter: &mut dyn Counter) -> Result<()> {
        let is_due =
            !std::mem::replace(&mut self.doubts_start, true) && self.target.interval.lower.is_finite();
        if is_due { self.count_below_interval(counter) } else { Ok(()) }
    }

    /// Leaves the proof to a check, until the next plan.
    pub fn give_up_counts(&mut self) {
        (self.lower, self.upper, self.has_given_up) = (None, None, true);
    }

    /// That of a count that could take over from a check, in iterations.
    pub fn cost_of_count(&self, counter: &mut dyn Counter) -> Result<Option<f64>> {
        if self.has_given_up { Ok(None) } else { counter.cost() }
    }

    /// The shifts at which checks enclose the target. Below the lowest modes, that is just under zero or
    /// under all that were `found`.
    pub fn ends_to_check(&self, found: Found) -> Interval {
        let (lower, upper) = (self.target.interval.lower, self.upper_end(found));
        let lower =
            if lower.is_finite() { lower } else { found.iter().fold(0.0, |least, own| own.value.min(least)) };
        let upper = self.upper.map_or(upper + self.target.margin(upper), |count| count.shift);
        Interval { lower: lower - self.target.margin(lower), upper }
    }

    pub fn bounds<'b>(&self, counter: &'b mut dyn Counter) -> Bounds<'b> {
        Bounds { counter, target: self.target, range: self.range, outside: self.outside().unwrap_or(0) }
    }

    /// A point with no eigenvalue of the range below it: zero, unless that is in doubt.
    pub fn bottom(&self, counter: &mut dyn Counter, plan: Plan) -> Result<f64> {
        let lower = self.range.lower;
        let is_known = counter.source() == Source::Nowhere || !self.doubts_start || lower > 0.0;
        match self.target.buckling {
            None if is_known && lower.is_finite() => Ok(lower),
            None if !is_known && (self.target.is_indefinite || plan.is_exact || self.needs_count) => {
                self.bounds(counter).bottom()
            }
            _ => Ok(lower.max(0.0)),
        }
    }

    /// Whether counts are at hand, asked for, or cheap beside the iterations `spent`. It then has both for
    /// [`audit`](Self::audit).
    pub fn counts_at_last(&mut self, counter: &mut dyn Counter, found: Found, spent: usize) -> Result<bool> {
        if self.will_count(counter, spent)? {
            if self.outside().is_none() {
                self.count_below_interval(counter)?;
            }
            self.count_above(counter, self.upper_end(found))?;
            self.counted_last = self.target.lowest.map(|_| self.upper_end(found));
        }
        Ok(self.upper.is_some())
    }

    /// Whether [`counts_at_last`](Self::counts_at_last) makes a count after `spent` iterations.
    pub fn will_count(&mut self, counter: &mut dyn Counter, spent: usize) -> Result<bool> {
        // A check needs a few solves with the factor that is there, and a count needs another factor.
        self.is_factored &= self.outside() != Some(0);
        let affordable = AFFORDABLE_COUNT.0 + AFFORDABLE_COUNT.1 * spent as f64;
        Ok(self.upper.is_none() && self.should_count(counter, affordable)?)
    }

    /// Compares the pairs `found` with the counts. Those are biased outward, so they can only show too many.
    /// Where rounding leaves room for that, they are made again: more precisely, or further out.
    pub fn audit(&mut self, counter: &mut dyn Counter, found: Found) -> Result<Audit> {
        let (ends, mut recounts) = ([self.target.interval.lower, self.upper_end(found)], 0);
        if self.counted_last > Some(ends[1] + self.target.margin(ends[1])) {
            self.counted_last = Some(ends[1]);
            self.count_above(counter, ends[1])?;
        }
        while let (Some(upper), Some(expected)) = (self.upper, self.expected()) {
            let inside = self.range.count(found.iter().map(|pair| pair.value));
            let below = self.lower.and_then(|lower| wider_margin(lower, ends[0], found));
            let margins = [below, wider_margin(upper, ends[1], found)];
            let is_clear = margins == [None; 2];
            match Certificate::of_counts((self.lower, upper), found, counter.table()) {
                _ if is_clear && inside < expected => return Ok(Audit::Missing(expected - inside)),
                Some(certificate) if is_clear => return Ok(Audit::Complete(certificate)),
                _ => {}
            }
            recounts += 1;
            let is_needed = is_clear || recounts > MAX_RECOUNTS;
            let is_wide = (0..2).any(|end| margins[end].is_some_and(|own| self.is_wide(own, ends[end])));
            if (is_needed || is_wide) && self.recount(counter, found, is_needed)? {
                recounts = 0;
                continue;
            } else if is_needed {
                let is_surplus = is_clear && inside > expected && counter.source() != Source::User;
                return Ok(if is_surplus { Audit::Surplus } else { Audit::Uncertain });
            }
            if let Some(margin) = margins[0] {
                self.set_lower(counter.count_at_least(ends[0], -margin)?);
            }
            if let Some(margin) = margins[1] {
                self.set_upper(counter.count_at_most(ends[1], margin)?);
            }
        }
        Ok(Audit::Uncertain)
    }

    /// Makes the counts again in extended precision, if they were not and that is cheap, ordered or
    /// `is_needed`. Returns whether it did.
    pub fn recount(&mut self, counter: &mut dyn Counter, found: Found, is_needed: bool) -> Result<bool> {
        let has_risen = self.extend_precision(counter, is_needed)?;
        if has_risen {
            self.count_above(counter, self.upper_end(found))?;
        }
        Ok(has_risen)
    }

    /// Both counts have to share their precision. Returns whether it has risen.
    fn extend_precision(&mut self, counter: &mut dyn Counter, is_needed: bool) -> Result<bool> {
        let before = counter.rounding();
        counter.extend_precision(is_needed || self.target.verify == Verify::Always)?;
        if counter.rounding() < before && self.lower.is_some() {
            self.count_below_interval(counter)?;
        }
        Ok(counter.rounding() < before)
    }

    /// Extends the precision at once where a typical mode needs it, or K is lost beside `end M`.
    fn choose_precision(&mut self, counter: &mut dyn Counter, end: f64) -> Result<()> {
        let (rounding, scale) = (counter.rounding(), self.target.spectral_scale);
        if self.is_wide(rounding * scale, end) || self.target.loses_stiffness(rounding, end) {
            self.extend_precision(counter, false)?;
        }
        Ok(())
    }

    fn count_below_interval(&mut self, counter: &mut dyn Counter) -> Result<()> {
        let lower = self.target.interval.lower;
        self.choose_precision(counter, lower)?;
        counter.count_at_least(lower, -self.target.margin(lower)).map(|count| self.set_lower(count))
    }

    fn count_above(&mut self, counter: &mut dyn Counter, end: f64) -> Result<()> {
        self.choose_precision(counter, end)?;
        counter.count_at_most(end, self.target.margin(end)).map(|count| self.set_upper(count))
    }

    fn set_lower(&mut self, count: Count) {
        (self.range.lower, self.lower) = (count.shift, Some(count));
    }

    fn set_upper(&mut self, count: Count) {
        (self.range.upper, self.upper) = (count.shift, Some(count));
    }

    /// Whether to count the upper end, if that may cost as much as `iterations`.
    fn should_count(&self, counter: &mut dyn Counter, iterations: f64) -> Result<bool> {
        // Counts have chosen an interval that is cut, so theirs is at hand.
        let is_begun = (self.target.is_cut && self.target.lowest.is_none()) || self.lower.is_some();
        let Some(cost) = self.cost_of_count(counter)? else { return Ok(false) };
        let is_wanted = match self.target.verify {
            Verify::Always => true,
            Verify::Never => false,
            Verify::Auto => is_begun || self.is_factored || cost <= iterations,
        };
        Ok(self.needs_count || (is_wanted && (is_begun || counter.fits_limit()?)))
    }

    /// The end of the interval, or the last of the lowest modes. If the pencil has fewer than were
    /// asked for, the last that it has or can have.
    fn upper_end(&self, found: Found) -> f64 {
        let Some(count) = self.target.lowest else { return self.target.interval.upper };
        let values = ascending(found.iter().map(|pair| pair.value));
        let last = Some(&self.target.furthest).filter(|furthest| furthest.is_finite()).or(values.last());
        values.get(count - 1).or(last).copied().unwrap_or(self.target.spectral_scale)
    }

    /// Whether a count this `margin` beyond the `end` would take in many more eigenvalues.
    fn is_wide(&self, margin: f64, end: f64) -> bool {
        let width = Some(self.target.interval.width()).filter(|width| width.is_finite()).unwrap_or(0.0);
        margin > (FREE_SHARE_OF_WIDTH * end.abs().max(width)).max(self.target.margin(end))
    }
}

/// A count proves something only if rounding cannot carry an eigenvalue that was found across its shift. If it could,
/// the margin to count at instead: at least twice as wide, and three error bounds further. Two pass the eigenvalue.
fn wider_margin(count: Count, end: f64, found: Found) -> Option<f64> {
    let error_across = |pair: &PairEstimate| {
        let error = if pair.is_accurate() { pair.error.min(pair.accuracy) } else { pair.error };
        Some(error + count.uncertainty(pair.sensitivity))
            .filter(|&error| (pair.value - count.shift).abs() <= error)
    };
    let (margin, error) =
        ((count.shift - end).abs(), found.iter().filter_map(error_across).reduce(f64::max)?);
    Some(margin + margin.max(3.0 * error))
}
