//! What was asked for, and how finely the pencil lets its ends be drawn.

use super::{Interval, Scales, assembly_noise};
use crate::Scalar;
use crate::eigen::api::{Options, Verify};

/// The margin that costs nothing, as a share of the end. Tuned: planted.
const FREE_SHARE_OF_END: f64 = 1e-4;
/// The same, as a share of the interval's width. Tuned: planted.
const FREE_SHARE_OF_WIDTH: f64 = 1e-2;
/// The least margin, in tolerances. Derived: the weighted residual test is ten times looser.
const TOLERANCES: f64 = 10.0;
/// A looser tolerance widens the margin no further. Tuned: planted.
const LOOSEST_TOLERANCE: f64 = 1e-3;
/// The least margin, in roundings of the spectral scale. Tuned: cases.
const ROUNDINGS: f64 = 16.0;

/// The eigenpairs that the user asked for.
#[derive(Clone, Copy, Debug)]
pub struct Request {
    pub(crate) interval: Interval,
    /// Only so many, from the bottom.
    pub(crate) lowest: Option<usize>,
}

/// A request together with the few numbers of the pencil that decisions about it need.
#[derive(Clone, Copy, Debug)]
pub struct Target {
    pub interval: Interval,
    pub lowest: Option<usize>,
    pub tolerance: f64,
    pub verify: Verify,
    /// See [`Scales::spectral`].
    pub spectral_scale: f64,
    pub is_indefinite: bool,
    /// The relative rounding of K's entries.
    pub precision: f64,
    /// See [`assembly_noise`].
    pub noise: f64,
    /// That of the pencil's scalar.
    pub epsilon: f64,
}

impl Target {
    pub fn new<T: Scalar>(request: Request, options: &Options, scales: &Scales) -> Self {
        Self {
            interval: request.interval,
            lowest: request.lowest,
            tolerance: options.tolerance_for::<T>(),
            verify: options.verify,
            spectral_scale: scales.spectral(),
            is_indefinite: scales.is_indefinite(),
            precision: scales.precision(),
            noise: assembly_noise::<T>(),
            epsilon: T::EPSILON,
        }
    }

    /// How far beyond an end the search goes, so that rounding cannot hide an eigenvalue on it.
    pub fn margin(&self, end: f64) -> f64 {
        if !end.is_finite() {
            return 0.0;
        }
        let rounding = if end <= 0.0 && !self.is_indefinite { self.precision } else { self.noise };
        (FREE_SHARE_OF_END * end.abs())
            .min(FREE_SHARE_OF_WIDTH * self.interval.width())
            .max(TOLERANCES * self.tolerance.min(LOOSEST_TOLERANCE) * end.abs())
            .max(ROUNDINGS * rounding * self.spectral_scale)
    }
}
