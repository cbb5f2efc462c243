//! Cuts the range into slices, from the bottom up, and finds a place for each one's pole.

use crate::Result;
use crate::eigen::iterate::Scheme;
use crate::eigen::problem::{Cut, Interval, Window};
use crate::eigen::shift::Placement;

/// Eigenvalues for one pole: at least, more for each iteration that a factor costs, and at most.
/// Tuned: race.
const SLICE_SIZE: (f64, f64, f64) = (56.0, 5.0, 160.0);
/// The least for block Lanczos. Tuned: race.
const LANCZOS_SLICE: f64 = 80.0;
/// The last slice may be this much larger than the others. Tuned: race.
const LAST_SLICE: f64 = 1.5;
/// Without a count, the first slice ends this many spectral scales up. Tuned: planted.
const FIRST_WIDTH: f64 = 4.0;
/// The pole's place in its slice: a little past the middle, and no round number, on which an eigenvalue
/// might lie. Tuned: race.
const POLE_SHARE: f64 = 0.520_137;
/// A slice that would reach the end if it were this much wider does so. Tuned: race.
const STRETCH: f64 = 1.4;
/// The same once the pole is placed, in radii. Tuned: race.
const STRETCH_OF_RADIUS: f64 = 0.2;
/// A pole within this many radii of the one wanted is kept. Tuned: scaling.
const SLACK: f64 = 0.3;
/// The least radius, in roundings of the spectral scale. Tuned: planted.
const LEAST_RADIUS: f64 = 1e3;
/// The iterations that placing one pole may cost. Tuned: race.
const PLACING_BUDGET: f64 = 60.0;
/// The least and the most factorisations spent on it. Tuned: planted.
const PLACING_TRIES: (f64, f64) = (5.0, 30.0);
/// A crowded slice shrinks by its excess to this power. Tuned: race.
const SHRINKING_POWER: f64 = 1.2;
/// A crowd that shrinking does not part is left whole once the radius is this share of the slice.
/// Tuned: planted.
const CLUSTER_SHARE: f64 = 1e-4;
/// The most that it shrinks by at once. Tuned: planted.
const MOST_SHRINKING: f64 = 1e-3;
/// A slice is cut after so many quarters of its size above the pole: for a pole at the front, and for
/// one in the middle. Tuned: race.
const QUARTERS_ABOVE_POLE: (usize, usize) = (2, 3);
/// Derived: the quarters in a whole.
const QUARTERS: usize = 4;
/// Locked vectors behind the front that the basis is kept orthogonal to. Leaving nearer ones out
/// costs more in iterations than it saves. Tuned: scaling.
const MAX_DEFLATED: usize = 1024;
/// A window whose deflation is cut off reaches this many radii back. Tuned: scaling.
const OVERLAP: f64 = 0.2;
/// With nothing known, the radius in spectral scales. Tuned: race.
pub const BLIND_RADIUS: f64 = 1e-5;
/// A pole placed blindly lies this many radii below the front, and is kept within as many. Tuned: race.
const BLIND_OFFSET: f64 = 0.02;
/// The most radius that the offset is taken of: in spectral scales, plus a share of the front.
/// Tuned: planted.
const BLIND_REACH: (f64, f64) = (1e-3, 0.1);
/// Later ones lie this share of the width ahead of the front. Tuned: planted.
const BLIND_LEAD: f64 = 0.100_137;
/// More eigenvalues below a pole under zero show that the spectrum starts lower. Derived: a block.
const FEW_BELOW: isize = 16;
/// The most by which a slice is wider or narrower than the last. Tuned: planted.
const WIDTH_CHANGE: f64 = 1e3;
/// The least width, as a share of the front. Tuned: planted.
const LEAST_WIDTH: f64 = 1e-4;

/// What the slicer can learn by placing a pole: from a factorisation, or in tests from a made-up spectrum.
pub trait PoleSite {
    /// Returns where the pole is, which may be within `slack` radii of what was `wanted`.
    fn place(&mut self, wanted: Placement, slack: f64) -> Result<Placement>;

    /// Eigenvalues of the range that the pole's factor shows below it and that are not locked.
    fn missing_below(&self) -> Option<isize>;
}

/// How the search stands when a slice is due.
#[derive(Clone, Copy)]
pub struct Standing {
    pub range: Interval,
    /// Where the last slice has to end.
    pub end: f64,
    pub found: usize,
    /// By the count, if there is one.
    pub missing: Option<usize>,
    /// In iterations.
    pub factor_price: f64,
    /// Eigenvalues lie below the range.
    pub has_lower_modes: bool,
    /// The relative rounding of the sharpest factor that a pole can get.
    pub resolution: f64,
    /// Eigenvalues within this share of each other need not be told apart.
    pub tolerance: f64,
    /// The spectrum is taken to start at zero, and counts could show otherwise.
    pub is_start_assumed: bool,
    /// The interval that the user asked for starts above zero.
    pub starts_above_zero: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Slice {
    pub pole: Placement,
    pub end: f64,
}

pub struct Slicer {
    size: usize,
    spectral_scale: f64,
    /// Whether factorisations show where the eigenvalues are.
    has_inertia: bool,
    /// The next slice starts here. Everything up to `done`, which is no higher, has been found.
    front: f64,
    done: f64,
    width: f64,
    /// With no idea where the eigenvalues are, the pole starts at the front and the slice grows from there.
    is_blind: bool,
    /// The first pole stands at the end of the range.
    is_at_end: bool,
    has_advanced: bool,
}

/// Eigenvalues for one pole. A dearer factor has to serve more.
pub fn slice_size(scheme: Scheme, factor_price: f64) -> usize {
    let least = if scheme.opens_by_lanczos() { LANCZOS_SLICE } else { SLICE_SIZE.0 };
    (least + SLICE_SIZE.1 * factor_price).min(SLICE_SIZE.2) as usize
}

impl Slicer {
    /// The `range` starts at a point with none of its `expected` eigenvalues below.
    pub fn new(
        size: usize,
        spectral_scale: f64,
        has_inertia: bool,
        range: Interval,
        expected: Option<usize>,
    ) -> Self {
        let mut width = range.width().min(FIRST_WIDTH * (spectral_scale + range.lower.abs()));
        if let Some(expected) = expected.filter(|&expected| !is_one_slice(expected, size)) {
            width *= size as f64 / expected as f64;
        }
        let is_blind = !has_inertia || (range.upper.is_infinite() && range.lower == 0.0);
        Self {
            size,
            spectral_scale,
            has_inertia,
            front: range.lower,
            done: range.lower,
            width,
            is_blind,
            is_at_end: false,
            has_advanced: false,
        }
    }

    /// Leaves the first pole at the front, where one stands already.
    pub fn start_at_front(&mut self) {
        self.is_blind = true;
    }

    /// Puts the first pole at the `end` of the range, where a count was made, if one slice reaches there.
    /// Returns whether it does.
    pub fn start_at_end(&mut self, end: f64) -> bool {
        self.is_at_end = self.front + STRETCH * self.width >= end;
        self.is_at_end
    }

    /// Everything below it has been found.
    pub fn floor(&self) -> f64 {
        if self.has_advanced { self.done } else { f64::NEG_INFINITY }
    }

    /// Places the next slice's pole. `None` if its factor shows that the spectrum does not start where
    /// it was assumed to.
    pub fn next(&self, site: &mut impl PoleSite, standing: &Standing) -> Result<Option<Slice>> {
        if self.is_at_end && !self.has_advanced {
            let end = standing.range.upper;
            return Ok(Some(Slice {
                pole: site.place(Placement { shift: end, radius: end - self.front }, 0.0)?,
                end,
            }));
        }
        if self.is_blind { self.place_at_front(site, standing) } else { self.place_in_middle(site, standing) }
    }

    fn place_at_front(&self, site: &mut impl PoleSite, standing: &Standing) -> Result<Option<Slice>> {
        let (&Self { front, width, spectral_scale, .. }, end) = (self, standing.range.upper);
        let wanted = if standing.found > 0 {
            Placement { shift: front + BLIND_LEAD * width.min(end - front), radius: 0.5 * width }
        } else {
            let radius = if end.is_finite() { width } else { BLIND_RADIUS * spectral_scale };
            let reach = radius.min(BLIND_REACH.0 * spectral_scale + BLIND_REACH.1 * front.abs());
            Placement { shift: front - BLIND_OFFSET * reach, radius }
        };
        let pole = site.place(wanted, BLIND_OFFSET)?;
        let is_start_wrong = standing.is_start_assumed && site.missing_below() > Some(FEW_BELOW);
        Ok((!is_start_wrong).then_some(Slice { pole, end }))
    }

    /// The inertia of the pole's own factor shows whether the slice is too crowded.
    fn place_in_middle(&self, site: &mut impl PoleSite, standing: &Standing) -> Result<Option<Slice>> {
        let (mut front, upper, size) = (self.front, standing.end, self.size);
        let (mut occupied, mut crowd, mut is_cluster) = (upper, 0, false);
        let width = if front + STRETCH * self.width >= upper { upper - front } else { self.width };
        let least =
            standing.tolerance * front.abs() + LEAST_RADIUS * standing.resolution * self.spectral_scale;
        let tries = (PLACING_BUDGET / standing.factor_price).clamp(PLACING_TRIES.0, PLACING_TRIES.1) as usize;
        let (mut radius, mut crowded, mut attempt) = ((POLE_SHARE * width).max(least), None, 0);
        loop {
            let shift = site
                .place(Placement { shift: front + radius, radius }, if attempt == 0 { SLACK } else { 0.0 })?
                .shift;
            let missing = site.missing_below().unwrap_or(1);
            let is_crowded = missing > size as isize;
            if is_crowded {
                is_cluster = std::mem::replace(&mut crowd, missing) == missing;
            }
            let may_go_on =
                attempt < tries && radius > least.max(if is_cluster { CLUSTER_SHARE * width } else { 0.0 });
            if is_crowded
                && standing.is_start_assumed
                && (standing.starts_above_zero || attempt >= 2 || !may_go_on)
            {
                return Ok(None);
            } else if is_crowded && may_go_on {
                let shrinking = (POLE_SHARE * size as f64 / missing as f64).powf(SHRINKING_POWER);
                (crowded, radius) = (Some(shift), (radius * shrinking.clamp(MOST_SHRINKING, 0.5)).max(least));
            } else if may_go_on
                && standing.has_lower_modes
                && radius
                    > front.abs().max(if standing.starts_above_zero { 0.0 } else { self.spectral_scale })
                && standing.missing.is_some_and(|all| missing >= all as isize)
            {
                // From far above the spectrum its top looks like the rest.
                (occupied, radius) = (shift, POLE_SHARE * (shift - front));
            } else if may_go_on
                && missing <= 0
                && crowded.is_none()
                && radius > upper.abs()
                && standing.missing > Some(0)
            {
                // So does its bottom from far below.
                (front, radius) = (shift, POLE_SHARE * (upper - shift));
            } else if let (..=0, Some(crowded), true) = (missing, crowded, may_go_on) {
                (front, radius) = (shift, 0.5 * (crowded - shift));
            } else {
                let end = crowded.filter(|_| missing <= 0).unwrap_or(front + radius / POLE_SHARE).max(shift);
                let end = if end + STRETCH_OF_RADIUS * radius >= occupied { upper } else { end };
                return Ok(Some(Slice { pole: Placement { shift, radius }, end }));
            }
            attempt += 1;
        }
    }

    /// The slice's part of the `whole` window, given the values that are `locked`.
    pub fn window(&self, slice: Slice, whole: Window, locked: &[f64], standing: &Standing) -> Window {
        let (Placement { shift, radius }, done) = (slice.pole, self.done);
        let mut window =
            Window { interval: Interval { upper: slice.end, ..whole.interval }, shift: Some(shift), ..whole };
        window.is_open_below &= standing.found == 0;
        let behind = descending(locked.iter().copied().filter(|&value| value < done));
        if let Some(&cutoff) = behind.get(MAX_DEFLATED).filter(|&&cutoff| cutoff < done - radius) {
            window.deflation_cutoff = cutoff;
            window.interval.lower = window.interval.lower.max(done - OVERLAP * radius);
        }
        if !standing.missing.is_some_and(|missing| is_one_slice(missing, self.size)) {
            let quarters = if self.is_blind { QUARTERS_ABOVE_POLE.0 } else { QUARTERS_ABOVE_POLE.1 };
            window.cuts.push(Cut { from: shift.max(done), count: self.size * quarters / QUARTERS });
        }
        window
    }

    /// Notes that everything up to `reached` is found. Returns what lies ahead.
    pub fn advance(&mut self, reached: f64) -> Interval {
        (self.done, self.front, self.is_blind) = (reached, reached.max(self.front), !self.has_inertia);
        self.has_advanced = true;
        Interval { lower: self.front, upper: f64::INFINITY }
    }

    /// Sizes the next slice by the density of the last eigenvalues `found`, and long enough to reach
    /// the `next` one that is known. Returns false if it would leave the range of numbers.
    pub fn resize(&mut self, found: &[f64], next: Option<f64>) -> bool {
        let Self { front, width, size, .. } = *self;
        let mut behind = descending(found.iter().copied().filter(|&value| value <= front));
        behind.truncate(size / 2);
        let by_density =
            behind.last().map_or(0.0, |first| (front - first) * size as f64 / behind.len() as f64);
        let to_next = next.map_or(WIDTH_CHANGE * width, |next| 2.0 * (next - front));
        self.width = by_density.max(to_next).max(WIDTH_CHANGE.recip() * width).max(LEAST_WIDTH * front.abs());
        (front + self.width).is_finite()
    }
}

fn is_one_slice(eigenvalues: usize, size: usize) -> bool {
    eigenvalues as f64 <= LAST_SLICE * size as f64
}

fn descending(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(|a, b| b.total_cmp(a));
    values
}
