//! Whether the rounding in a factor hides modes from its pole.
//!
//! It moves each mode by eps times that mode's sensitivity. The precision is chosen for a typical mode, so
//! one that rests on a stiff tie can be carried far away. Neither solves nor pivots would then show it.

use ndarray::Array2;

use super::layout::Placement;
use crate::dense::fill_random;
use crate::eigen::problem::{Mass, Problem};
use crate::precond::Preconditioner;
use crate::{Result, Scalar};

/// The share of K that the rounding of `σ M` may amount to. Tuned: planted.
const TOLERATED_SHARE: f64 = 1e-2;
/// Derived: so many random vectors all but miss a mode once in a million draws.
const COLUMNS: usize = 4;
/// A hidden mode magnifies a force by about 1 / eps. This share of that calls for a look. Tuned: planted.
const SUSPICIOUS_GAIN: f64 = 0.03;

/// Where the entries of M cancel, only K is left to hold a motion.
pub fn drowns_stiffness<T: Scalar>(problem: &Problem<'_, T>, pole: Placement, epsilon: f64) -> bool {
    let shift = pole.shift.abs();
    problem.mass() != Mass::Definite && epsilon * shift > TOLERATED_SHARE * problem.scales().spectral()
}

/// Inverse iteration, with the pencil scaled to a unit diagonal, brings out what the factor holds least.
/// That is a mode right at the pole, or one so sensitive that `epsilon` moves it by the whole radius.
pub fn hides_modes<T: Scalar, U: Scalar>(
    problem: &Problem<'_, T>,
    inverse: &dyn Preconditioner<U>,
    pole: Placement,
    epsilon: f64,
) -> Result<bool> {
    if problem.is_buckling() || epsilon * problem.scales().stiffest() <= pole.radius {
        return Ok(false);
    }
    let mut softest = InverseIteration::new(problem, pole.shift);
    if epsilon * softest.step(inverse)? * (softest.forces.len() as f64).sqrt() < SUSPICIOUS_GAIN {
        return Ok(false);
    }
    softest.step(inverse)?;
    Ok(epsilon * softest.sensitivity(problem.scales().mass()) > pole.radius)
}

/// That of K scaled to a unit diagonal, given its `inverse`. In buckling no mode is more sensitive, relatively.
pub fn condition<T: Scalar>(problem: &Problem<'_, T>, inverse: &dyn Preconditioner<T>) -> Result<f64> {
    let mut softest = InverseIteration::new(problem, 0.0);
    softest.step(inverse)?;
    softest.step(inverse)
}

struct InverseIteration<U> {
    roots: Vec<f64>,
    /// Scaled, and of length 1 together.
    forces: Array2<U>,
    motions: Array2<U>,
}

impl<U: Scalar> InverseIteration<U> {
    fn new<T: Scalar>(problem: &Problem<'_, T>, shift: f64) -> Self {
        let roots: Vec<f64> = problem.scales().diagonal(shift.abs()).map(f64::sqrt).collect();
        let [mut forces, motions] = [(); 2].map(|()| Array2::zeros((roots.len(), COLUMNS)));
        fill_random(forces.view_mut(), u64::MAX - COLUMNS as u64, 0);
        let mut start = Self { roots, forces, motions };
        start.normalize();
        start
    }

    /// Returns the factor by which the vectors have grown.
    fn step(&mut self, inverse: &dyn Preconditioner<U>) -> Result<f64> {
        let Self { roots, forces, motions } = self;
        forces.indexed_iter_mut().for_each(|((row, _), force)| *force = force.scaled(roots[row]));
        inverse.apply(forces.view(), motions.view_mut())?;
        motions.indexed_iter().zip(forces).for_each(|(((row, _), x), force)| *force = x.scaled(roots[row]));
        Ok(self.normalize())
    }

    fn normalize(&mut self) -> f64 {
        let length = self.forces.fold(0.0, |sum, force| sum + force.modulus_squared()).sqrt();
        self.forces.mapv_inplace(|force| force.scaled(length.recip()));
        length
    }

    fn sensitivity(&self, masses: &[f64]) -> f64 {
        let mass =
            |((row, _), y): ((usize, usize), &U)| masses[row] * y.modulus_squared() / self.roots[row].powi(2);
        self.forces.indexed_iter().map(mass).sum::<f64>().recip()
    }
}
