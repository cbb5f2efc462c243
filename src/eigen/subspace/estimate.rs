//! What is known of one approximate eigenpair, and the test that accepts it.

use crate::Scalar;
use crate::eigen::problem::{Context, Target};

/// The rounding floor of a residual, in units of `eps ‖ |K| |x| ‖`. Tuned: cases.
const FLOOR: f64 = 45.0;
/// The test with the rows scaled to a unit diagonal is this much looser than the plain one. Tuned: cases.
const WEIGHTED_SLACK: f64 = 10.0;
/// Pairs are locked at this share of the tolerance, so that the last small rotations keep them inside.
/// Tuned: planted.
const LOCKING_MARGIN: f64 = 0.8;
/// The rounding of a Rayleigh quotient, in units of eps times its sensitivity. Tuned: planted.
const QUOTIENT_ROUNDING: f64 = 8.0;
/// The error bound of a value that is a rounded zero, over the value. Derived: just enough to reach zero.
const REACH_OF_ZERO: f64 = 1.01;
/// The weighted norm of a residual stands in for its norm in M⁻¹, up to this factor. Tuned: planted.
const NORM_SAFETY: f64 = 3.0;
/// A value below this share of its error bound is zero when a residual is shown. Tuned: cases.
const SHOWN_AS_ZERO: f64 = 1e-4;

/// The sums over the rows from which a pair is judged, for the vector x as it is stored.
#[derive(Clone, Copy)]
pub struct Sums {
    /// `xᴴ K x / xᴴ M x`
    pub quotient: f64,
    /// `xᴴ M x`
    pub mass: f64,
    /// About `‖ |K| |x| ‖²`.
    pub rounding: f64,
    /// About `|x|ᴴ |K| |x|`.
    pub sensitivity: f64,
    pub residual: Squares,
    /// Of `M x`.
    pub inertial: Squares,
}

/// A quantity in the plain 2-norm, and with the rows scaled to a unit diagonal. The plain one can be
/// blind to rows in small units.
#[derive(Clone, Copy, Debug, Default)]
pub struct Squares {
    pub plain: f64,
    pub weighted: f64,
}

/// Norms are those of the M-normalised vector.
#[derive(Clone, Copy, Debug, Default)]
pub struct PairEstimate {
    /// The Rayleigh quotient.
    pub value: f64,
    /// `‖r‖ / ‖M x‖`
    pub residual: f64,
    /// The residual over the largest acceptable one.
    pub excess: f64,
    /// An estimate from above of the error of `value`, linear in the residual.
    pub bound: f64,
    /// The part of `bound` that is due to rounding.
    pub rounding: f64,
    /// About `|x|ᴴ |K| |x|`: what rounding errors in K are multiplied by.
    pub sensitivity: f64,
    /// The M-norm of the vector as stored.
    pub norm: f64,
    /// It was judged by its projected residual, and fails with the error of the locked pairs.
    pub has_locking_error: bool,
    /// `‖M x‖`
    inertial_norm: f64,
    /// The largest acceptable norms of the residual: plain, and weighted.
    limits: [f64; 2],
}

impl PairEstimate {
    /// An eigenpair of a made-up spectrum.
    #[cfg(test)]
    pub fn made_up(value: f64, excess: f64) -> Self {
        Self { value, excess, sensitivity: value.abs(), ..Self::default() }
    }

    pub fn is_converged(&self) -> bool {
        self.excess <= 1.0
    }

    pub fn is_lockable(&self) -> bool {
        self.excess <= LOCKING_MARGIN
    }

    /// The residual relative to the eigenvalue, or to `scale` if that is zero within its bound.
    pub fn relative_residual(&self, scale: f64) -> f64 {
        let is_zero = self.value.abs() <= self.rounding.max(SHOWN_AS_ZERO * self.bound);
        self.residual / if is_zero { scale } else { self.value.abs() }.max(f64::MIN_POSITIVE)
    }

    /// The coupling `otherᴴ K x` that would use up this pair's whole tolerance.
    pub fn tolerated_coupling(&self, other: &Self, tolerance: f64) -> f64 {
        let in_own_units = (tolerance * self.value.abs()).max(self.rounding);
        in_own_units.min(self.limits[0] / self.norm / (other.inertial_norm / other.norm))
    }

    /// Judges the pair again, by what is left of its residual beside the locked vectors.
    pub fn judge_projected(&mut self, residual: Squares) {
        self.has_locking_error |= !self.is_converged();
        self.excess = self.excess_of(residual);
    }

    fn excess_of(&self, residual: Squares) -> f64 {
        let over = |squared: f64, limit: f64| if squared == 0.0 { 0.0 } else { squared.sqrt() / limit };
        let ratios = [over(residual.plain, self.limits[0]), over(residual.weighted, self.limits[1])];
        let is_sound = self.value.is_finite() && ratios.iter().all(|ratio| !ratio.is_nan());
        if is_sound { ratios[0].max(ratios[1]) } else { f64::INFINITY }
    }
}

/// When a pair has converged.
pub struct ConvergenceTest {
    target: Target,
    /// Eigenvalues up to this are zero.
    zero: f64,
    /// After a stall any value at zero counts as a null vector's; before, only one where K is soft.
    is_lenient: bool,
}

impl ConvergenceTest {
    pub fn new<T: Scalar>(cx: &Context<'_, '_, T>) -> Self {
        let (target, is_lenient) = (*cx.target(), cx.has_stalled());
        let scale =
            if is_lenient { target.spectral_scale } else { cx.working_scale().min(target.spectral_scale) };
        Self { target, zero: QUOTIENT_ROUNDING * target.epsilon * scale, is_lenient }
    }

    pub fn judge(&self, sums: Sums) -> PairEstimate {
        let Target { tolerance, spectral_scale, epsilon, .. } = self.target;
        let Sums { mass, residual, inertial, .. } = sums;
        let (value, sensitivity) =
            (if mass > 0.0 { sums.quotient } else { f64::INFINITY }, sums.sensitivity / mass);
        // A null vector that lies where K is soft or zero has a floor too low for any sum of vectors
        // to reach. It is then held to the floor of the pencil scaled to a unit diagonal.
        let is_null = if self.is_lenient { value.abs() } else { sensitivity } <= self.zero;
        let (allowed, floor) = (tolerance * value.abs(), FLOOR * epsilon);
        let limits = if is_null {
            [f64::INFINITY, floor * (spectral_scale.max(sensitivity) * mass).sqrt()]
        } else {
            [
                (allowed * inertial.plain.sqrt()).max(floor * sums.rounding.sqrt()),
                WEIGHTED_SLACK
                    * (allowed * inertial.weighted.sqrt()).max(floor * (sensitivity * mass).sqrt()),
            ]
        };
        let rounding = self.rounding(value, sensitivity).max(if is_null { self.zero } else { 0.0 });
        let estimate = PairEstimate {
            value,
            residual: (residual.plain / inertial.plain).sqrt(),
            excess: 0.0,
            bound: NORM_SAFETY * (spectral_scale * residual.weighted / mass).sqrt() + rounding,
            rounding,
            sensitivity,
            norm: mass.sqrt(),
            has_locking_error: false,
            inertial_norm: inertial.plain.sqrt(),
            limits,
        };
        PairEstimate { excess: estimate.excess_of(residual), ..estimate }
    }

    fn rounding(&self, value: f64, sensitivity: f64) -> f64 {
        let Target { is_indefinite, precision, noise, epsilon, .. } = self.target;
        // Assembly moves a rigid-body mode off zero, and few printed digits can push it well below.
        let noise = if value < 0.0 && !is_indefinite { precision } else { noise };
        let is_rounded_zero = value.abs() <= 2.0 * noise * sensitivity;
        (QUOTIENT_ROUNDING * epsilon * (sensitivity + value.abs())).max(if is_rounded_zero {
            REACH_OF_ZERO * value.abs()
        } else {
            0.0
        })
    }
}
