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
    let scales = problem.scales();
    if epsilon * scales.stiffest() <= pole.radius {
        return Ok(false);
    }
    let roots: Vec<f64> = scales.diagonal(pole.shift.abs()).map(f64::sqrt).collect();
    let [mut x, mut y] = [(); 2].map(|()| Array2::<U>::zeros((roots.len(), COLUMNS)));
    fill_random(y.view_mut(), u64::MAX - COLUMNS as u64, 0);
    let mut sensitivity = 0.0;
    for _ in 0..2 {
        y.indexed_iter_mut().for_each(|((row, _), y)| *y = y.scaled(roots[row]));
        inverse.apply(y.view(), x.view_mut())?;
        let (mut energy, mut mass) = (0.0, 0.0);
        for (((row, _), x), y) in x.indexed_iter().zip(&mut y) {
            *y = x.scaled(roots[row] * epsilon);
            energy += y.modulus_squared();
            mass += scales.mass()[row] * x.scaled(epsilon).modulus_squared();
        }
        if energy < SUSPICIOUS_GAIN.powi(2) {
            return Ok(false);
        }
        sensitivity = energy / mass;
    }
    Ok(epsilon * sensitivity > pole.radius)
}
