//! What was asked for, and the rule that says which eigenvalues answer it.

use super::{FURTHEST, Interval, Mass, Problem};
use crate::Scalar;
use crate::eigen::api::{Options, Verify, default_tolerance};

/// The loosest tolerance worked to, in double precision. Pairs that are rougher than the gaps between
/// them cost more iterations than they save. Tuned: planted.
const LOOSEST_TOLERANCE: f64 = 1e-6;
/// The finest accuracy of an eigenvalue that is pursued. Derived: the rounding of a sum over the rows.
const FINEST_ACCURACY: f64 = 1e-13;
/// The margin beyond an end that adds hardly any work, as a share of the end. Tuned: planted.
const FREE_SHARE_OF_END: f64 = 1e-4;
/// The same, as a share of the interval's width. Tuned: planted.
pub const FREE_SHARE_OF_WIDTH: f64 = 1e-2;
/// An error below this share of a value's distance from an end leaves no doubt about its side. Tuned: planted.
pub const SHARE_OF_DISTANCE: f64 = 0.01;
/// The least margin, in tolerances. Derived: the weighted residual test is ten times looser.
const TOLERANCES: f64 = 10.0;
/// The least margin, in units of the noise on the spectral scale. Tuned: cases.
const NOISES: f64 = 8.0;
/// How far assembly and printing push a rigid-body mode below zero, over its sensitivity: in roundings
/// of the entries, and at least. Tuned: cases.
const NEGATIVE_NOISE: (f64, f64) = (16.0, 2e-13);
/// The same above zero, where a soft mode must not be taken for one: in roundings of the entries, and
/// at least in eps. Tuned: cases.
const POSITIVE_NOISE: (f64, f64) = (2.0, 16.0);
/// The same if the entries are exact. Derived: far above eps², to which a null vector's quotient is known.
const EXACT_NOISE: f64 = 1e-24;
/// Where the entries of M cancel, the share of K that the rounding of `σ M` may amount to. Tuned: planted.
const MASS_ERROR: f64 = 1e-3;
/// An interval that starts above this share of its end has more modes below it than are worth computing. Tuned: band.
const BAND_SHARE: f64 = 0.4;

/// Which load factors a buckling solve is about. The negative ones are the positive ones of −G.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Side {
    #[default]
    Positive,
    Negative,
}

impl Side {
    pub fn sign(self) -> f64 {
        if self == Self::Positive { 1.0 } else { -1.0 }
    }
}

/// What the pencil is to the user's.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Purpose {
    Own,
    /// It has −K, for the highest modes.
    Negated,
    /// The same, but only for products alone. If they are too slow, counts find those modes.
    Tentative,
}

/// The eigenpairs that one run of the driver is to find, with the few numbers of the pencil that decisions need.
#[derive(Clone, Copy, Debug)]
pub struct Target {
    pub interval: Interval,
    /// Only so many, from the bottom.
    pub lowest: Option<usize>,
    /// The user's.
    pub asked_tolerance: f64,
    /// The one worked to, which is no looser.
    pub tolerance: f64,
    /// An eigenvalue within this share of an end belongs.
    pub allowance: f64,
    pub verify: Verify,
    /// See [`Scales::spectral`](super::Scales::spectral).
    pub spectral_scale: f64,
    pub is_indefinite: bool,
    pub is_constrained: bool,
    /// K and M are stored.
    pub has_entries: bool,
    /// Only so many modes are returned, so ties have to be seen wherever they are.
    pub is_cut: bool,
    /// The eigenvectors may stay in a scratch file, since nothing more is done with them.
    pub may_file: bool,
    pub purpose: Purpose,
    /// `Some` for buckling. The spectrum then starts above 0, and a motion whose mass is negative counts
    /// as one without.
    pub buckling: Option<Side>,
    /// No eigenvalue beyond it is sought.
    pub furthest: f64,
    /// The entries of M may cancel on some motion, or those of double multipliers.
    pub mass_cancels: bool,
    /// Within these shares of its sensitivity, below and above, an eigenvalue is a rounded zero.
    pub zero_noise: [f64; 2],
    /// The most by which the entries of K were rounded, relatively.
    pub entry_rounding: f64,
    /// That of the products with K and M.
    pub epsilon: f64,
}

impl Target {
    /// All eigenpairs, and for buckling the positive ones.
    pub fn new<T: Scalar>(options: &Options, problem: &Problem<T>) -> Self {
        let scales = &problem.scales;
        let (rounding, epsilon) = (scales.entry_rounding, scales.entry_epsilon);
        let asked_tolerance = options.tolerance_for(epsilon);
        let below = NEGATIVE_NOISE.0 * if scales.is_indefinite { rounding.min(epsilon) } else { rounding };
        let above = (POSITIVE_NOISE.0 * rounding).max(POSITIVE_NOISE.1 * f64::EPSILON);
        let zero_noise = [below.max(NEGATIVE_NOISE.1), if rounding > 0.0 { above } else { EXACT_NOISE }];
        let (pencil, restriction) = (&problem.pencil, problem.restriction.as_ref());
        Self {
            interval: Interval::EVERYTHING,
            lowest: None,
            asked_tolerance,
            tolerance: asked_tolerance
                .min(LOOSEST_TOLERANCE.max(default_tolerance(pencil.product_epsilon()))),
            allowance: asked_tolerance.clamp(FINEST_ACCURACY, default_tolerance(epsilon)),
            verify: options.verify,
            spectral_scale: scales.spectral,
            is_indefinite: scales.is_indefinite,
            is_constrained: restriction.is_some(),
            has_entries: pencil.matrices().is_some(),
            is_cut: false,
            may_file: options.vectors_on_disk && !pencil.is_buckling(),
            purpose: Purpose::Own,
            buckling: pencil.is_buckling().then_some(Side::Positive),
            furthest: scales.furthest,
            mass_cancels: problem.mass != Mass::Definite
                || restriction.is_some_and(|own| own.compliance_cancels),
            zero_noise: if pencil.is_buckling() { [0.0; 2] } else { zero_noise },
            entry_rounding: rounding,
            epsilon: pencil.product_epsilon(),
        }
    }

    pub fn within(self, lower: f64, upper: f64) -> Self {
        let [lower, upper] = [lower, upper].map(|end| end.min(self.furthest).clamp(-FURTHEST, FURTHEST));
        Self { interval: Interval { lower, upper }, ..self }
    }

    pub fn with_lowest(self, count: usize) -> Self {
        Self { lowest: Some(count), is_cut: true, ..self }
    }

    /// Whether the interval lies deep inside the spectrum, or may.
    pub fn is_band(&self) -> bool {
        let Interval { lower, upper } = self.interval;
        lower.is_finite() && (self.is_indefinite || lower > BAND_SHARE * upper.abs())
    }

    /// The interval with its allowance: an eigenvalue belongs if it lies in here.
    pub fn edges(&self) -> Interval {
        let Interval { lower, upper } = self.interval;
        Interval { lower: lower - self.allowance * lower.abs(), upper: upper + self.allowance * upper.abs() }
    }

    /// Such an end takes in the rigid-body modes, on whichever side of zero rounding has put them.
    pub fn has_end_at_zero(&self) -> bool {
        self.buckling.is_none() && (self.interval.lower == 0.0 || self.interval.upper == 0.0)
    }

    /// The factor on M, and so on each shift that a factory is given.
    pub fn sign(&self) -> f64 {
        self.buckling.map_or(1.0, Side::sign)
    }

    /// Whether K is lost in the rounding of `shift M`. That matters on motions that only K holds.
    pub fn loses_stiffness(&self, epsilon: f64, shift: f64) -> bool {
        self.mass_cancels && epsilon * shift.abs() > MASS_ERROR * self.spectral_scale
    }

    /// Whether the rounding of K's entries could have made this eigenvalue of a rigid-body mode.
    pub fn is_rounded_zero(&self, value: f64, sensitivity: f64) -> bool {
        value.abs() <= (self.zero_noise[usize::from(value > 0.0)] * sensitivity).min(self.reach_of_zero())
    }

    /// Whether assembly in double precision alone could have made this eigenvalue of a rigid-body mode.
    pub fn is_assembly_noise(&self, value: f64, sensitivity: f64) -> bool {
        value <= NEGATIVE_NOISE.1 * sensitivity
    }

    /// No rounded zero lies further out, however sensitive its mode is.
    pub fn reach_of_zero(&self) -> f64 {
        let scale = self.spectral_scale;
        (FREE_SHARE_OF_WIDTH * self.interval.width().min(scale)).max(NOISES * self.zero_noise[0] * scale)
    }

    /// Near an end a loose tolerance is tightened, so that the pair can be placed on its side.
    pub fn tolerance_at(&self, value: f64) -> f64 {
        let distance = (value - self.interval.lower).abs().min((value - self.interval.upper).abs());
        self.tolerance.min(self.allowance.max(SHARE_OF_DISTANCE * distance / value.abs()))
    }

    /// The error that an eigenvalue may have.
    pub fn accuracy_at(&self, value: f64) -> f64 {
        let share = if self.is_cut { self.tolerance.min(self.allowance) } else { self.tolerance_at(value) };
        share.max(FINEST_ACCURACY) * value.abs()
    }

    /// How far beyond an end the search goes, so that rounding cannot hide an eigenvalue on it.
    pub fn margin(&self, end: f64) -> f64 {
        if !end.is_finite() {
            return 0.0;
        }
        let (size, width) = (end.abs(), self.interval.width());
        let noise = self.zero_noise[usize::from(end > 0.0)];
        let noise = if end > 0.0 { noise.max(POSITIVE_NOISE.1 * self.epsilon) } else { noise };
        let of_noise = NOISES * noise * self.spectral_scale;
        if end == 0.0 {
            let is_bottom = self.interval.lower == 0.0 && self.interval.upper > 0.0 && !self.is_indefinite;
            return if is_bottom { self.reach_of_zero() } else { of_noise };
        }
        (FREE_SHARE_OF_END * size)
            .min(FREE_SHARE_OF_WIDTH * width)
            .max((TOLERANCES * self.tolerance).max(2.0 * self.allowance) * size)
            .max(of_noise.min(FREE_SHARE_OF_WIDTH * size.max(width)))
            .max(if self.has_end_at_zero() { of_noise - size } else { 0.0 })
    }
}
