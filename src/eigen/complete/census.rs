//! The counts at the ends of the range, and the one way from them to a proof.

use super::Certificate;
use super::bisection::{count_above_lowest, descend_to_bottom};
use crate::Result;
use crate::eigen::api::Verify;
use crate::eigen::iterate::{Goal, Scheme};
use crate::eigen::problem::{Cut, Interval, Target, Window};
use crate::eigen::shift::{Count, Counter, FactorNeed};
use crate::eigen::subspace::PairEstimate;

/// An interval that starts above this share of its end is entered directly. Up to there, finding
/// what lies below costs less than counting it. Tuned: race.
const INTERIOR_SHARE: f64 = 0.05;
/// More modes than this in a range from the bottom are worth a count at its lower end. Derived: one slice.
const FEW_MODES: usize = 56;
/// The iterations that a count at the end may cost: always, and for each that was taken. Tuned: race.
const LATE_COUNT: (f64, f64) = (6.0, 0.15);
/// Times that the counts move outward before they are given up. Tuned: planted.
const MAX_RECOUNTS: usize = 5;
/// The least factor by which a margin then grows. Tuned: planted.
const MARGIN_GROWTH: f64 = 2.3;
/// The blurs by which it clears an eigenvalue in its way. Derived: two to pass it, and one to spare.
const CLEARED_BLURS: f64 = 3.0;
/// A margin is far if it is this share of the interval. Tuned: planted.
const FAR_SHARE: f64 = 0.02;
/// Rounding in `s M` of this share of K can give a motion without mass a negative pivot. Tuned: planted.
const DROWNING_SHARE: f64 = 1e-3;
/// The step of a count beside a slice's end, as a share of the margin. Tuned: planted.
const SLICE_STEP: f64 = 0.01;

/// A reason to count, where the solver would otherwise rely on an assumption.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Doubt {
    IndefiniteStiffness,
    InteriorInterval,
    /// A count or a pole's factor shows so many eigenvalues that most may lie outside the interval.
    CrowdedRange,
    /// Modes are missing, and may all lie below the interval.
    MissingBelow,
    /// A pole's factor shows other eigenvalues than were found, or none that could vouch for them.
    UnconfirmedSlice,
    /// A check by random vectors has refused.
    Unchecked,
    /// A Ritz pair shows an eigenvalue more than the count.
    OpenPair,
    SpuriousRitzValues,
    /// A count shows more eigenvalues than were found.
    Deficit,
    /// Rounding blurs the residuals on which a check rests.
    IllConditioned,
    /// The pairs come from the dense solver, so no neighbour has settled.
    NotIterated,
    /// Load factors of the other sign make a check slow.
    OtherSide,
    /// A check cannot tell a multiplier from a missing mode.
    Constraints,
}

impl Doubt {
    /// Whether it is about where the spectrum starts, as opposed to a mode missed within it.
    fn concerns_start(self) -> bool {
        matches!(
            self,
            Self::IndefiniteStiffness | Self::InteriorInterval | Self::CrowdedRange | Self::MissingBelow
        )
    }
}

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

/// Whether the Ritz values that are left in a window belong to no eigenvalue.
#[derive(Debug, PartialEq)]
pub enum Spurious {
    Yes,
    NotShown,
    /// The lower count was given up for a check. A new plan makes both.
    NeedsCounts,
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
    doubts: Vec<Doubt>,
    recounts: usize,
    /// The solves rest on a complete factor, so a count costs about as much as they do.
    is_factored: bool,
    /// The last of the lowest modes, as it was known when the upper count was made above it.
    counted_last: Option<f64>,
    /// The counts are the user's.
    is_foreign: bool,
    /// Counts have been tried, and have proved nothing.
    has_given_up: bool,
}

impl Census {
    pub fn new(target: Target) -> Self {
        let is_interior = target.interval.lower > INTERIOR_SHARE * target.interval.upper;
        let doubts = [
            (target.is_indefinite, Doubt::IndefiniteStiffness),
            (is_interior, Doubt::InteriorInterval),
            (target.buckling.is_some(), Doubt::OtherSide),
            (target.is_constrained, Doubt::Constraints),
        ];
        let doubts = doubts.into_iter().filter_map(|(holds, doubt)| holds.then_some(doubt)).collect();
        Self {
            target,
            range: target.interval,
            lower: None,
            upper: None,
            doubts,
            recounts: 0,
            is_factored: false,
            counted_last: None,
            is_foreign: false,
            has_given_up: false,
        }
    }

    pub fn doubt(&mut self, doubt: Doubt) {
        if !self.doubts.contains(&doubt) {
            self.doubts.push(doubt);
        }
    }

    /// Takes in how many eigenvalues a finished slice's factor shows as `missing` below its pole.
    /// A complex pole's shows nothing, so only a count can vouch for its slices.
    pub fn note_slice(&mut self, missing: Option<isize>) {
        if missing.map_or(self.target.verify != Verify::Never, |missing| missing != 0) {
            self.doubt(Doubt::UnconfirmedSlice);
        }
    }

    /// It cannot be assumed that few eigenvalues lie below the target.
    pub fn doubts_start(&self) -> bool {
        self.doubts.iter().any(|doubt| doubt.concerns_start())
    }

    /// Something suggests that a mode is missing, so a count is worth its price.
    pub fn suspects_missing(&self) -> bool {
        self.doubts.iter().any(|doubt| !doubt.concerns_start())
    }

    pub fn factor_need(&self) -> FactorNeed {
        let is_indefinite = self.target.is_indefinite || self.target.buckling.is_some();
        match (self.doubts_start() && self.target.interval.lower.is_finite(), is_indefinite) {
            (true, _) => FactorNeed::Interior,
            (false, true) => FactorNeed::Indefinite,
            (false, false) => FactorNeed::None,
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
        Some(self.upper?.below.saturating_sub(self.outside().unwrap_or(0)))
    }

    pub fn whole_window(&self) -> Window {
        let lowest = self.target.lowest.filter(|_| self.upper.is_none());
        let cuts = lowest.map(|count| Cut { from: f64::NEG_INFINITY, count });
        let upper = if self.range.upper.is_finite() { self.range.upper } else { self.target.furthest };
        Window { cuts: cuts.into_iter().collect(), ..Window::whole(Interval { upper, ..self.range }) }
    }

    /// Ends the `window` at the last of the lowest modes. Each one that is found brings that end down, and with
    /// it the count.
    pub fn cut_at_lowest(&self, window: &mut Window) {
        let lowest = self.target.lowest.filter(|_| self.counted_last.is_some());
        window.cuts.extend(lowest.map(|count| Cut { from: f64::NEG_INFINITY, count }));
    }

    pub fn goal(&self, window: Window) -> Goal {
        Goal { window, range: self.range, expected: self.expected(), trusts_count: self.trusts_count() }
    }

    /// Whether the search may end because the count is reached.
    pub fn trusts_count(&self) -> bool {
        !(self.is_foreign || self.doubts.contains(&Doubt::OpenPair))
    }

    /// Chooses the range, and counts where that pays from the start.
    pub fn plan(&mut self, counter: &mut impl Counter, scheme: Scheme) -> Result<()> {
        let Interval { lower, upper } = self.target.interval;
        self.range = Interval { lower: f64::NEG_INFINITY, upper: upper + self.target.margin(upper) };
        (self.lower, self.upper, self.counted_last, self.has_given_up) = (None, None, None, false);
        (self.is_factored, self.is_foreign) = (scheme.has_exact_solves(), counter.is_foreign());
        if scheme.skips_lower_modes() && lower.is_finite() && (self.doubts_start() || !counter.exists()) {
            self.range.lower = lower - self.target.margin(lower);
            if counter.exists() && (scheme.has_exact_solves() || counter.fits()?) {
                self.count_below_interval(counter)?;
            }
        }
        if let Some(wanted) = self.target.lowest.filter(|_| scheme.takes_range_at_once()) {
            let bottom = self.bottom(counter, scheme)?;
            let above = count_above_lowest(counter, self.target.spectral_scale, bottom, wanted)?;
            self.set_upper(counter.count_at_most(above, f64::EPSILON * above.abs())?);
        }
        if upper.is_finite()
            && self.outside().is_some()
            && self.should_count(counter, scheme.worth_of_early_count())?
        {
            self.count_above(counter, upper)?;
            if lower > 0.0
                && self.lower.is_none()
                && scheme.skips_lower_modes()
                && self.expected() > Some(FEW_MODES)
            {
                self.doubt(Doubt::CrowdedRange);
                self.count_below_interval(counter)?;
            }
        }
        Ok(())
    }

    /// Lets a count stand for everything below the interval.
    pub fn count_below_interval(&mut self, counter: &mut impl Counter) -> Result<()> {
        let lower = self.target.interval.lower;
        self.choose_precision(counter, lower)?;
        self.set_lower(counter.count_at_least(lower, -self.target.margin(lower))?);
        Ok(())
    }

    /// The eigenvalues below the count that a solve would make at one end of the interval.
    pub fn below_end(mut self, counter: &mut impl Counter, end: End) -> Result<usize> {
        match end {
            End::Lower => self.count_below_interval(counter)?,
            End::Upper => self.count_above(counter, self.target.interval.upper)?,
        }
        Ok(self.lower.or(self.upper).map_or(0, |count| count.below))
    }

    /// Leaves the proof to a check, until the next plan.
    pub fn give_up_counts(&mut self) {
        (self.lower, self.upper, self.has_given_up) = (None, None, true);
    }

    /// Whether a count could take over from a check that refuses.
    pub fn may_yet_count(&self, counter: &mut impl Counter) -> Result<bool> {
        Ok(!self.has_given_up && counter.fits()?)
    }

    /// The shifts at which checks enclose the target. Below the lowest modes, that is just under zero or
    /// under all that were `found`.
    pub fn ends_to_check(&self, found: &[PairEstimate]) -> Interval {
        let bottom = || found.iter().map(|pair| pair.value).fold(0.0, f64::min);
        let lower = Some(self.target.interval.lower).filter(|lower| lower.is_finite()).unwrap_or_else(bottom);
        let upper = self.upper_end(found);
        let upper = self.upper.map_or(upper + self.target.margin(upper), |count| count.shift);
        Interval { lower: lower - self.target.margin(lower), upper }
    }

    /// A point with no eigenvalue of the range below it: zero, unless that is in doubt.
    pub fn bottom(&self, counter: &mut impl Counter, scheme: Scheme) -> Result<f64> {
        let lower = self.range.lower;
        if self.target.buckling.is_some() {
            return Ok(lower.max(0.0));
        } else if !counter.exists() || !self.doubts_start() || lower > 0.0 {
            return Ok(if lower.is_finite() { lower } else { 0.0 });
        }
        if !self.target.is_indefinite && !scheme.has_exact_solves() && !self.suspects_missing() {
            return Ok(lower.max(0.0));
        }
        descend_to_bottom(counter, &self.target, self.range, self.outside().unwrap_or(0))
    }

    /// Whether a proof is at hand, asked for, or cheap beside the `iterations` taken. It then has
    /// both counts for [`audit`](Self::audit).
    pub fn opens_proof(
        &mut self,
        counter: &mut impl Counter,
        found: &[PairEstimate],
        iterations: usize,
    ) -> Result<bool> {
        self.recounts = 0;
        // A check needs a few solves with the factor that is there, and a count needs another.
        self.is_factored &= self.outside() != Some(0);
        if self.upper.is_none()
            && self.should_count(counter, LATE_COUNT.0 + LATE_COUNT.1 * iterations as f64)?
        {
            if self.outside().is_none() {
                self.count_below_interval(counter)?;
            }
            self.count_above(counter, self.upper_end(found))?;
            self.counted_last = self.target.lowest.map(|_| self.upper_end(found));
        }
        Ok(self.upper.is_some())
    }

    /// Compares the pairs `found` with the counts. Those lean outward, so they can only show too many;
    /// where rounding leaves room for that, they are made again more precisely, or further out.
    pub fn audit(&mut self, counter: &mut impl Counter, found: &[PairEstimate]) -> Result<Audit> {
        let ends = [self.target.interval.lower, self.upper_end(found)];
        if self.counted_last > Some(ends[1] + self.target.margin(ends[1])) {
            self.counted_last = Some(ends[1]);
            self.count_above(counter, ends[1])?;
        }
        while let (Some(upper), Some(expected)) = (self.upper, self.expected()) {
            let inside = count_within(found, self.range);
            let margins = [
                self.lower.and_then(|lower| Self::wider_margin(lower, ends[0], found)),
                Self::wider_margin(upper, ends[1], found),
            ];
            if margins == [None; 2] {
                if inside < expected {
                    return Ok(Audit::Missing(expected - inside));
                } else if let Some(certificate) =
                    Certificate::of_counts(self.lower, upper, found, &counter.evidence())
                {
                    return Ok(Audit::Complete(certificate));
                }
            }
            self.recounts += 1;
            let is_far =
                |(margin, end): (&Option<f64>, f64)| margin.is_some_and(|margin| self.is_far(margin, end));
            let is_needed = margins == [None; 2] || self.recounts > MAX_RECOUNTS;
            if (is_needed || margins.iter().zip(ends).any(is_far))
                && self.sharpen(counter, found, is_needed)?
            {
                continue;
            }
            if margins == [None; 2] {
                return Ok(if inside > expected && !self.is_foreign {
                    Audit::Surplus
                } else {
                    Audit::Uncertain
                });
            } else if self.recounts > MAX_RECOUNTS {
                return self.audit_inner_counts(counter, found, ends);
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
    pub fn sharpen(
        &mut self,
        counter: &mut impl Counter,
        found: &[PairEstimate],
        is_needed: bool,
    ) -> Result<bool> {
        let before = counter.rounding();
        counter.extend_precision(is_needed || self.target.verify == Verify::Always)?;
        if counter.rounding() == before {
            return Ok(false);
        }
        if self.lower.is_some() {
            self.count_below_interval(counter)?;
        }
        self.recounts = 0;
        self.count_above(counter, self.upper_end(found)).map(|()| true)
    }

    /// Counts that prove nothing can still show that modes are missing: lean them inward.
    fn audit_inner_counts(
        &self,
        counter: &mut impl Counter,
        found: &[PairEstimate],
        ends: [f64; 2],
    ) -> Result<Audit> {
        let inward = |count: Count, end: f64| end - count.shift;
        let lower =
            self.lower.map(|lower| counter.count_at_most(ends[0], inward(lower, ends[0]))).transpose()?;
        let upper =
            self.upper.map(|upper| counter.count_at_least(ends[1], inward(upper, ends[1]))).transpose()?;
        let certain =
            upper.map_or(0, |count| count.below).saturating_sub(lower.map_or(0, |count| count.below));
        let may_be_counted = |pair: &&PairEstimate| {
            let blur = |count: Count| pair.error + count.uncertainty(pair.sensitivity);
            lower.is_none_or(|count| pair.value + blur(count) >= count.shift)
                && upper.is_none_or(|count| pair.value - blur(count) <= count.shift)
        };
        Ok(match certain.saturating_sub(found.iter().filter(may_be_counted).count()) {
            0 => Audit::Uncertain,
            missing => Audit::Missing(missing),
        })
    }

    /// Whether a count shows that everything in the range up to `end` has been `found`.
    pub fn rules_out_more(
        &mut self,
        counter: &mut impl Counter,
        found: &[PairEstimate],
        end: f64,
    ) -> Result<Spurious> {
        if !(end.is_finite() && counter.fits()?) {
            return Ok(Spurious::NotShown);
        }
        let answer = match self.outside() {
            None if self.suspects_missing() => Spurious::NotShown,
            None => Spurious::NeedsCounts,
            Some(outside) => {
                let count = counter.count_at_most(end, SLICE_STEP * self.target.margin(end))?;
                let inside = count_within(found, Interval { upper: count.shift, ..self.range });
                if count.below == outside + inside { Spurious::Yes } else { Spurious::NotShown }
            }
        };
        if answer != Spurious::NotShown {
            self.doubt(Doubt::SpuriousRitzValues);
        }
        Ok(answer)
    }

    fn set_lower(&mut self, count: Count) {
        (self.range.lower, self.lower) = (count.shift, Some(count));
    }

    fn set_upper(&mut self, count: Count) {
        (self.range.upper, self.upper) = (count.shift, Some(count));
    }

    /// Whether to count the upper end, if that may cost as much as `iterations`.
    fn should_count(&self, counter: &mut impl Counter, iterations: f64) -> Result<bool> {
        Ok(match self.target.verify {
            _ if !self.may_yet_count(counter)? => false,
            Verify::Always => true,
            _ if self.suspects_missing() => true,
            Verify::Never => false,
            Verify::Auto => {
                self.is_factored
                    || self.target.is_counted
                    || self.lower.is_some()
                    || counter.price()? <= iterations
            }
        })
    }

    /// The end of the interval, or the last of the lowest modes. If the pencil has fewer than were
    /// asked for, the last that it has or can have.
    fn upper_end(&self, found: &[PairEstimate]) -> f64 {
        let Some(count) = self.target.lowest else { return self.target.interval.upper };
        let mut values: Vec<f64> = found.iter().map(|pair| pair.value).collect();
        values.sort_by(f64::total_cmp);
        let last = Some(&self.target.furthest).filter(|furthest| furthest.is_finite()).or(values.last());
        values.get(count - 1).or(last).copied().unwrap_or(self.target.spectral_scale)
    }

    /// A count proves something only if rounding cannot carry an eigenvalue that was found across its shift.
    /// If it could, the margin to count at instead.
    fn wider_margin(count: Count, end: f64, found: &[PairEstimate]) -> Option<f64> {
        let margin = (count.shift - end).abs();
        let blur_across = |pair: &PairEstimate| {
            let error = if pair.is_accurate() { pair.error.min(pair.accuracy) } else { pair.error };
            let blur = error + count.uncertainty(pair.sensitivity);
            ((pair.value - count.shift).abs() <= blur).then_some(blur)
        };
        let crossing = found.iter().filter_map(blur_across).reduce(f64::max)?;
        Some((MARGIN_GROWTH * margin).max(margin + CLEARED_BLURS * crossing))
    }

    /// Whether a count this `margin` beyond the `end` would take in many more eigenvalues.
    fn is_far(&self, margin: f64, end: f64) -> bool {
        let width = self.target.interval.width();
        margin
            > (FAR_SHARE * end.abs().max(if width.is_finite() { width } else { 0.0 }))
                .max(self.target.margin(end))
    }

    /// Extends the precision at once where a typical mode needs it, or K is lost beside `end M`.
    fn choose_precision(&self, counter: &mut impl Counter, end: f64) -> Result<()> {
        let (rounding, scale) = (counter.rounding(), self.target.spectral_scale);
        if self.is_far(rounding * scale, end)
            || (self.target.mass_cancels && rounding * end.abs() > DROWNING_SHARE * scale)
        {
            counter.extend_precision(self.target.verify == Verify::Always)?;
        }
        Ok(())
    }

    fn count_above(&mut self, counter: &mut impl Counter, end: f64) -> Result<()> {
        let before = counter.rounding();
        self.choose_precision(counter, end)?;
        if self.lower.is_some() && counter.rounding() != before {
            self.count_below_interval(counter)?;
        }
        self.set_upper(counter.count_at_most(end, self.target.margin(end))?);
        Ok(())
    }
}

fn count_within(found: &[PairEstimate], interval: Interval) -> usize {
    found.iter().filter(|pair| interval.contains(pair.value)).count()
}
