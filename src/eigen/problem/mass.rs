//! What products alone show of the definiteness of M.

use ndarray::Array2;

use super::Problem;
use crate::dense::fill_random;
use crate::sparse::printed_precision;
use crate::{Error, Result, Scalar};

/// The negative eigenvalues of M that rounding explains, in units of its entries' precision. Tuned: cases.
const EXCUSED_ROUNDINGS: f64 = 30.0;
/// The least and the most that are excused. Tuned: cases.
const EXCUSED_RANGE: (f64, f64) = (1e-10, 1e-4);
/// Derived: Gershgorin's discs stay clear of zero, by a margin far above rounding.
const STRICT_DOMINANCE: f64 = 0.999;
/// The rounding of a row's sum, in units of eps. Tuned: cases.
const ROW_SUM_ROUNDING: f64 = 8.0;
/// Enough for the consistent mass of a sound mesh. Tuned: race.
const GRADIENT_STEPS: usize = 60;
/// The squared residual at which no negative eigenvector is left in the right-hand side.
/// Derived: its share there is of order 1, and this small only once in 10,000 draws.
const CONVERGED_SQUARE: f64 = 1e-8;

/// A smaller eigenvalue of M, scaled to a unit diagonal, comes from cancellation. Tuned: planted.
const LEAST_DEFINITE: f64 = 1e-4;

/// What is known of M on the rows that have mass.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mass {
    /// And so well conditioned that little cancels in its products.
    Definite,
    Semidefinite,
    Unknown,
    /// It is the G of a buckling problem, and may be anything.
    Geometric,
}

/// The negative eigenvalues of M, scaled to a unit diagonal, that the rounding of its entries explains.
pub fn excusable_negativity<T: Scalar>(problem: &Problem<'_, T>) -> f64 {
    let precision = problem.pencil().matrices().map_or(T::EPSILON, |(_, mass)| printed_precision(mass));
    let precision = precision.max(problem.scales().entry_epsilon());
    (EXCUSED_ROUNDINGS * precision).clamp(EXCUSED_RANGE.0, EXCUSED_RANGE.1)
}

/// Conjugate gradients on a random right-hand side. They cannot shrink its part along a negative
/// eigenvector, so they either converge or, given time, meet negative curvature.
pub(super) fn examine<T: Scalar>(problem: &Problem<'_, T>) -> Result<Mass> {
    let (pencil, sizes) = (problem.pencil(), problem.scales().mass());
    if let Some((_, mass)) = pencil.matrices() {
        let others = mass.map_rows(|row| {
            mass.row(row).filter(|entry| entry.0 != row).map(|entry| entry.1.modulus()).sum()
        });
        let dominated_by =
            |share: f64| others.iter().zip(sizes).all(|(others, diagonal)| *others <= share * diagonal);
        if dominated_by(1.0 + ROW_SUM_ROUNDING * T::EPSILON) {
            return Ok(if dominated_by(STRICT_DOMINANCE) { Mass::Definite } else { Mass::Semidefinite });
        }
    }
    let scaling: Vec<f64> =
        sizes.iter().map(|&size| if size > 0.0 { size.sqrt().recip() } else { 0.0 }).collect();
    let (mut x, mut y) = (Array2::<T>::zeros((problem.rows(), 1)), Array2::<T>::zeros((problem.rows(), 1)));
    fill_random(x.view_mut(), u64::MAX - 1, pencil.ranks().first_row);
    let mut residual: Vec<T> =
        x.iter().zip(&scaling).map(|(&x, &scale)| if scale > 0.0 { x } else { T::zero() }).collect();
    let (mut direction, mut previous, slack) =
        (vec![T::zero(); residual.len()], f64::INFINITY, excusable_negativity(problem));
    let dot = |a: &[T], b: &[T]| a.iter().zip(b).map(|(a, b)| a.re() * b.re() + a.im() * b.im()).sum::<f64>();
    let mut softest = f64::INFINITY;
    for _ in 0..GRADIENT_STEPS {
        let mut size = [dot(&residual, &residual)];
        pencil.ranks().sum(&mut size)?;
        if size[0] < CONVERGED_SQUARE {
            return Ok(if softest >= LEAST_DEFINITE { Mass::Definite } else { Mass::Semidefinite });
        }
        direction.iter_mut().zip(&residual).for_each(|(p, &r)| *p = r + p.scaled(size[0] / previous));
        x.iter_mut().zip(&direction).zip(&scaling).for_each(|((x, p), &scale)| *x = p.scaled(scale));
        pencil.apply_mass(x.view(), y.view_mut())?;
        let image: Vec<T> = y.iter().zip(&scaling).map(|(y, &scale)| y.scaled(scale)).collect();
        let mut curvature = [dot(&direction, &image), dot(&direction, &direction)];
        pencil.ranks().sum(&mut curvature)?;
        let quotient = curvature[0] / curvature[1];
        if quotient < -slack {
            let detail = "a motion that is largest there has negative kinetic energy".into();
            return Err(Error::IndefiniteMass {
                row: problem.largest_row(direction.iter().map(|p| p.modulus())),
                detail,
            });
        }
        if quotient.is_nan() || quotient <= slack {
            break;
        }
        residual.iter_mut().zip(&image).for_each(|(r, image)| *r -= image.scaled(size[0] / curvature[0]));
        (previous, softest) = (size[0], softest.min(quotient));
    }
    Ok(Mass::Unknown)
}
