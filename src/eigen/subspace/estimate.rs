//! What is known of one approximate eigenpair, and the test that accepts it.

use crate::Scalar;
use crate::eigen::problem::{Context, Interval, Target};

/// The rounding floor of a residual, in units of `eps ‖ |K| |x| ‖`. Tuned: cases.
const FLOOR: f64 = 45.0;
/// The test with the rows scaled to a unit diagonal is this much looser than the plain one. Tuned: cases.
const WEIGHTED_SLACK: f64 = 10.0;
/// Pairs are locked at this share of the tolerance, so that the last small rotations keep them inside.
/// Tuned: planted.
const LOCKING_MARGIN: f64 = 0.8;
/// The rounding of a Rayleigh quotient, in units of eps times the size of its terms. Tuned: planted.
const QUOTIENT_ROUNDING: f64 = 8.0;
/// The weighted norm of a residual stands in for its norm in M⁻¹, up to this factor. Tuned: planted.
const NORM_SAFETY: f64 = 3.0;
/// A value below this share of its error bound is zero when a residual is shown. Tuned: cases.
const SHOWN_AS_ZERO: f64 = 1e-4;
/// The error allowed to an eigenvalue at zero, as a share of the working scale. Tuned: cases.
const ZERO_ACCURACY: f64 = 1e-10;
/// How far the rounding in one mode shows in the residual of another, in eps of its sensitivity. Tuned: planted.
const ROUNDING_REACH: f64 = 1e4;
/// The rounding floor of a correction, in units of eps. Tuned: planted.
const CORRECTION_FLOOR: f64 = 1e3;
/// That floor is accepted while its square over the accuracy is below this share of the eigenvalue, which
/// is the gap that it then takes to bound the error. Tuned: planted.
const LEAST_GAP: f64 = 1e-4;
/// With compensated products, a mass below eps to this power of its terms is none. Tuned: planted.
const MASSLESS_POWER: f64 = 1.3;
/// The energy that rounding a vector leaves, in eps² of its sensitivity. Tuned: planted.
const ROUNDED_ENERGY: f64 = 100.0;

/// The sums over the rows from which a pair is judged, for the vector x as it is stored.
#[derive(Clone, Copy)]
pub struct Sums {
    /// `xᴴ K x / xᴴ M x`
    pub quotient: f64,
    /// `xᴴ M x`
    pub mass: f64,
    /// About `‖ |K| |x| ‖²`, and the same for M.
    pub terms: [f64; 2],
    /// About `|x|ᴴ |K| |x|`, and the same for M.
    pub energies: [f64; 2],
    pub residual: Squares,
    /// The squared residual with the rows that have mass scaled to a unit mass.
    pub per_mass: f64,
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

/// What an exact solve `t = (K − σ M)⁻¹ r` with the residual shows. Unlike r it is free of the
/// rounding in stiff directions. Neither has a part along the locked vectors.
#[derive(Clone, Copy)]
pub struct Correction {
    /// `tᴴ M t`, or for buckling `tᴴ K t / λ`.
    pub mass: f64,
    /// `|rᴴ t|`
    pub energy: f64,
    /// From the eigenvalue to the pole, at most.
    pub distance: f64,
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
    /// An estimate from above of the error of `value`, linear in the weighted residual.
    pub bound: f64,
    /// The part of any bound that no gap reduces: the rounding of the quotient.
    pub rounding: f64,
    /// The best known distance within which there is an eigenvalue, apart from `rounding`.
    pub first_order: f64,
    /// The best known bound on the error of `value`.
    pub error: f64,
    /// The error that it may have.
    pub accuracy: f64,
    /// About `|x|ᴴ (|K| + |λ| |M|) |x|`: what rounding errors in the entries are multiplied by.
    pub sensitivity: f64,
    /// The M-norm of the vector as stored.
    pub norm: f64,
    /// The value is zero up to rounding, in the entries or in the quotient.
    pub is_zero: bool,
    /// The residual is above the tolerance, so that it alone does not vouch for the value.
    pub is_above_tolerance: bool,
    /// It was judged by its projected residual, and fails with the error of the locked pairs.
    pub has_locking_error: bool,
    /// Both norms of the residual can miss a force on stiff rows, and a very sensitive mode lives there.
    /// This one cannot, but overrates a force on light rows.
    per_mass: f64,
    /// The most that such modes can add to the error, given how little they add to the sensitivity.
    hidden_error: f64,
    /// What the residual stores in motions without mass, which no gap reduces.
    energy: f64,
    /// For buckling `1 / |λ|`, and else 0. There the gaps that count are those between the inverse load factors.
    inverse_load: f64,
    /// The largest floor of a correction that still lets the error be bounded.
    resolution: f64,
    /// The error in the M-norm that rounding the vector leaves, in units of eps.
    graininess: f64,
    /// `‖M x‖`: plain, and weighted.
    inertial_norms: [f64; 2],
    /// The largest acceptable norms of the residual: plain, and weighted.
    limits: [f64; 2],
}

impl PairEstimate {
    /// An eigenpair of a made-up spectrum.
    #[cfg(test)]
    pub fn made_up(value: f64, excess: f64) -> Self {
        Self { value, excess, sensitivity: value.abs(), ..Self::default() }
    }

    /// Of a vector of M-norm 1.
    pub fn unmeasured() -> Self {
        Self { norm: 1.0, excess: f64::INFINITY, ..Self::default() }
    }

    pub fn is_converged(&self) -> bool {
        self.excess <= 1.0
    }

    pub fn fails_in(&self, interval: Interval) -> bool {
        interval.contains(self.value) && !self.is_converged()
    }

    pub fn is_lockable(&self) -> bool {
        self.excess <= LOCKING_MARGIN
    }

    /// Whether the value is known to be as accurate as was asked.
    pub fn is_accurate(&self) -> bool {
        (if self.is_above_tolerance { self.error } else { self.rounding }) <= self.accuracy
    }

    /// The bound on the error, apart from `rounding`, if no other eigenvalue is nearer than `gap`.
    pub fn second_order(&self, gap: f64) -> f64 {
        let gap = (gap.recip() + self.inverse_load).recip();
        let kato_temple = |residual: f64| residual * (residual / gap).min(1.0);
        kato_temple(self.first_order).max(kato_temple(self.per_mass).min(self.hidden_error)).max(self.energy)
    }

    /// The gap at which that bound is the accuracy.
    pub fn needed_gap(&self) -> f64 {
        let hidden = if self.hidden_error > self.accuracy { self.per_mass } else { 0.0 };
        self.first_order.max(hidden).powi(2) / self.accuracy
    }

    /// Whether a correction from a pole at this `distance` can show that the pair has converged.
    pub fn can_be_judged_from(&self, distance: f64) -> bool {
        !self.is_above_tolerance || self.correction_floor(distance) <= self.accuracy.max(self.resolution)
    }

    fn correction_floor(&self, distance: f64) -> f64 {
        CORRECTION_FLOOR.max(self.graininess) * f64::EPSILON * distance
    }

    /// Whether the rounding in the most sensitive mode seen could be what keeps this pair from converging.
    pub fn is_held_by_rounding<T: Scalar>(&self, cx: &Context<'_, '_, T>) -> bool {
        self.residual.min(self.bound) <= ROUNDING_REACH * T::EPSILON * cx.sensitivity().max(self.sensitivity)
    }

    /// The residual relative to the eigenvalue, or to `scale` if that is zero.
    pub fn relative_residual(&self, scale: f64) -> f64 {
        let is_zero = self.is_zero || self.value.abs() <= SHOWN_AS_ZERO * self.bound;
        self.residual / if is_zero { scale } else { self.value.abs() }.max(f64::MIN_POSITIVE)
    }

    /// The coupling `otherᴴ K x` that would use up this pair's whole tolerance.
    pub fn tolerated_coupling(&self, other: &Self, tolerance: f64) -> f64 {
        let in_own_units = (tolerance * self.value.abs()).max(self.rounding);
        let in_norm =
            |which: usize| self.limits[which] / self.norm / (other.inertial_norms[which] / other.norm);
        in_own_units.min(in_norm(0)).min(in_norm(1))
    }

    /// Judges the pair again, by what is left of its residual beside the locked vectors. Those are
    /// eigenvectors only to the `tolerance`, so they leave that share of what they cause.
    pub fn judge_projected(&mut self, residual: Squares, tolerance: f64) {
        self.has_locking_error |= !self.is_converged();
        let left_by_locked = if self.excess.is_finite() { tolerance * self.excess } else { 0.0 };
        self.excess = self.excess_of(residual) / left_by_locked.max(1.0);
    }

    /// Adds what its `couplings` with other pairs, each with its eigenvalue, can move the value by.
    pub fn add_couplings(&mut self, couplings: impl Iterator<Item = (f64, f64)>) {
        let shift =
            |(coupling, value): (f64, f64)| coupling * (coupling / (value - self.value).abs()).min(1.0);
        if self.is_above_tolerance {
            self.rounding += couplings.map(shift).sum::<f64>();
        }
    }

    /// A residual at the rounding floor says nothing of the errors along soft modes. The correction does.
    pub fn judge_correction(&mut self, Correction { mass, energy, distance }: Correction) {
        if self.is_above_tolerance {
            let energy = energy / self.norm.powi(2);
            self.first_order = mass.max(0.0).sqrt() / self.norm * distance;
            self.rounding += 2.0 * energy;
            (self.error, self.hidden_error, self.energy) = (self.rounding + self.first_order, 0.0, 0.0);
            // What this pole cannot tell from zero passes for now. The last test is made from a nearer one.
            let floor = self.correction_floor(distance);
            let floor = if self.value.abs() <= floor { floor } else { floor.min(self.resolution) };
            let least_energy = ROUNDED_ENERGY * f64::EPSILON.powi(2) * self.sensitivity;
            let excess =
                (self.first_order / self.accuracy.max(floor)).max(energy / self.accuracy.max(least_energy));
            self.excess = if excess.is_nan() { f64::INFINITY } else { self.excess.max(excess) };
        }
    }

    fn excess_of(&self, residual: Squares) -> f64 {
        let over = |squared: f64, limit: f64| if squared == 0.0 { 0.0 } else { squared.sqrt() / limit };
        let ratios = [over(residual.plain, self.limits[0]), over(residual.weighted, self.limits[1])];
        let is_sound = self.value.is_finite() && ratios.iter().all(|ratio| !ratio.is_nan());
        if is_sound { ratios[0].max(ratios[1]) } else { f64::INFINITY }
    }
}

/// Up to this size an eigenvalue may be that of a null vector.
pub fn null_level<T: Scalar>(cx: &Context<'_, '_, T>) -> f64 {
    let Target { spectral_scale, epsilon, .. } = *cx.target();
    if cx.target().buckling.is_some() {
        return 0.0;
    }
    let is_coarse = cx.has_stalled() && !cx.is_exacting();
    QUOTIENT_ROUNDING
        * epsilon
        * if is_coarse { spectral_scale } else { cx.working_scale().min(spectral_scale) }
}

/// When a pair has converged.
pub struct ConvergenceTest {
    target: Target,
    working_scale: f64,
    /// A mode with no more sensitivity than this is a null vector.
    null_level: f64,
    /// After a stall so is any mode with no larger a value.
    is_lenient: bool,
    is_compensated: bool,
}

impl ConvergenceTest {
    pub fn new<T: Scalar>(cx: &Context<'_, '_, T>) -> Self {
        let (target, is_compensated) = (*cx.target(), cx.is_compensated());
        let (working_scale, is_lenient) = (cx.working_scale().min(target.spectral_scale), cx.has_stalled());
        let ends = [target.interval.lower, target.interval.upper].into_iter().filter(|end| end.is_finite());
        let working_scale = ends.map(f64::abs).fold(working_scale, f64::max).min(target.spectral_scale);
        Self { target, working_scale, null_level: null_level(cx), is_lenient, is_compensated }
    }

    pub fn judge(&self, sums: Sums) -> PairEstimate {
        let (Target { spectral_scale, epsilon, .. }, Sums { mass, residual, inertial, terms, energies, .. }) =
            (self.target, sums);
        let least_mass =
            if self.is_compensated { epsilon.powf(MASSLESS_POWER) } else { QUOTIENT_ROUNDING * epsilon };
        let (value, size) = (
            if mass > least_mass * energies[1] { sums.quotient } else { f64::INFINITY },
            sums.quotient.abs(),
        );
        let sensitivity = (energies[0] + size * energies[1]) / mass;
        // A null vector that lies where K is soft or zero has a floor too low for any sum of vectors
        // to reach. It is then held to the floor of the pencil scaled to a unit diagonal.
        let is_null = if self.is_lenient { value.abs() } else { sensitivity } <= self.null_level;
        let (allowed, floor) = (self.target.tolerance_at(value) * size, FLOOR * epsilon);
        // The weights are those of the spectral scale, so far above it the terms of `λ M x` outgrow them.
        let weighted_terms = energies[0] + size * (size / spectral_scale).max(1.0) * energies[1];
        let limits = if is_null {
            [f64::INFINITY, floor * (spectral_scale.max(sensitivity) * mass).sqrt()]
        } else {
            [
                (allowed * inertial.plain.sqrt()).max(floor * terms[0].sqrt().max(size * terms[1].sqrt())),
                WEIGHTED_SLACK * (allowed * inertial.weighted.sqrt()).max(floor * weighted_terms.sqrt()),
            ]
        };
        let (plain, relative) =
            ((residual.plain / inertial.plain).sqrt(), (residual.weighted / inertial.weighted).sqrt());
        // The rows of G say nothing of a smooth motion, on which they cancel.
        let (weighted, per_mass, vector_terms) = match self.target.buckling {
            None => (
                (spectral_scale * residual.weighted / mass).sqrt(),
                (sums.per_mass / mass).sqrt(),
                energies[1] / mass,
            ),
            Some(_) => (relative, 0.0, sensitivity / size),
        };
        let weighted = NORM_SAFETY * weighted;
        let summands = if self.is_compensated {
            size + (sensitivity * residual.weighted / mass).sqrt()
        } else {
            sensitivity
        };
        let rounding = (QUOTIENT_ROUNDING * epsilon * summands).max(if is_null && !self.is_compensated {
            self.null_level
        } else {
            0.0
        });
        let is_zero = value.abs() <= rounding.max(if is_null { self.null_level } else { 0.0 })
            || self.target.is_rounded_zero(value, sensitivity);
        let hidden_error = (sensitivity * residual.weighted / mass).sqrt();
        let energy = NORM_SAFETY.powi(2) * residual.weighted / mass;
        let is_above_tolerance = plain.max(energy) > allowed
            || relative > WEIGHTED_SLACK * allowed
            || (per_mass > WEIGHTED_SLACK * allowed && hidden_error > allowed);
        // Weighting hides a force on rows that are far stiffer than the rest, such as those of a penalty tie.
        let first_order = weighted.max(2.0 * plain.max(relative));
        let zero_scale = if is_zero { self.working_scale } else { 0.0 };
        let accuracy = self.target.accuracy_at(value).max(ZERO_ACCURACY * zero_scale);
        let estimate = PairEstimate {
            value,
            residual: plain,
            excess: 0.0,
            bound: weighted + rounding,
            rounding,
            first_order,
            error: 0.0,
            accuracy,
            sensitivity,
            norm: mass.sqrt(),
            is_zero,
            is_above_tolerance,
            has_locking_error: false,
            per_mass: 2.0 * per_mass,
            hidden_error,
            energy,
            inverse_load: if self.target.buckling.is_some() { size.recip() } else { 0.0 },
            resolution: (LEAST_GAP * accuracy * size.max(zero_scale)).sqrt(),
            graininess: QUOTIENT_ROUNDING * vector_terms.sqrt(),
            inertial_norms: [inertial.plain.sqrt(), inertial.weighted.sqrt()],
            limits,
        };
        PairEstimate {
            excess: estimate.excess_of(residual),
            error: rounding + estimate.second_order(0.0),
            ..estimate
        }
    }
}
