//! Checks that the pencil is definite, beyond what its entries and products show.

use ndarray::Array2;

use crate::dense::fill_random;
use crate::eigen::problem::{Mass, Problem, excusable_negativity};
use crate::precond::Preconditioner;
use crate::precond::complete::{Combination, Symbolic};
use crate::{Error, Result, Scalar, SparseMatrix};

/// A motion that needs this much force, after one solve, shows that no free one is there. Tuned: planted.
const CLEARING_FORCE: f64 = 1e-2;
/// Steps of inverse iteration that bring a free motion down to rounding. Tuned: planted.
const INVERSE_STEPS: usize = 3;
/// A force below this many eps is rounding. Tuned: planted.
const ROUNDING_FORCE: f64 = 30.0;

/// Settles by a factorisation whether M is semidefinite.
pub fn prove_mass<T: Scalar>(problem: &Problem<'_, T>, symbolic: &Symbolic) -> Result<()> {
    let (mass, slack) =
        (problem.pencil().matrices_for("a count by inertia")?.1, excusable_negativity(problem));
    let is_significant = |size: f64| T::from_real(size * slack).re().is_normal();
    let diagonal: Vec<f64> =
        problem.scales().mass().iter().map(|&size| if is_significant(size) { size } else { 1.0 }).collect();
    let scaling: Vec<f64> = diagonal.iter().map(|size| size.sqrt().recip()).collect();
    let diagonal = SparseMatrix::from_diagonal(&diagonal.into_iter().map(T::from_real).collect::<Vec<_>>())?;
    let pivots = symbolic.inertia(Combination {
        stiffness: mass,
        mass: &diagonal,
        shift: (-slack).into(),
        scaling: &scaling,
    })?;
    match pivots.first_negative {
        Some(row) => Err(Error::IndefiniteMass {
            row: problem.user_row(row),
            detail: "its pivot there is negative".into(),
        }),
        None => Ok(()),
    }
}

pub fn has_definite_mass<T: Scalar>(problem: &Problem<'_, T>) -> Result<bool> {
    let mut massless = [problem.scales().mass().iter().filter(|&&mass| mass <= 0.0).count() as f64];
    if problem.ranks().is_spread() {
        problem.ranks().sum(&mut massless)?;
    }
    Ok(problem.mass() == Mass::Definite && massless[0] == 0.0)
}

/// Whether one solve shows that every motion has mass or stiffness.
pub fn clears<T: Scalar>(problem: &Problem<'_, T>, inverse: &dyn Preconditioner<T>) -> Result<bool> {
    Ok(least_force(problem, inverse, 1)?.0 > CLEARING_FORCE)
}

pub fn refuse_singular<T: Scalar>(problem: &Problem<'_, T>, inverse: &dyn Preconditioner<T>) -> Result<()> {
    let (force, row) = least_force(problem, inverse, INVERSE_STEPS)?;
    if force < ROUNDING_FORCE * T::EPSILON {
        let detail = "a motion that is largest there has neither mass nor stiffness, so every number is an eigenvalue; \
                      support the mechanism or give it mass";
        return Err(Error::SingularPencil { row, detail: detail.into() });
    }
    Ok(())
}

/// `‖K x‖ + ‖M x‖` for the x that inverse iteration finds, all scaled to a unit diagonal, and the row
/// where x is largest.
fn least_force<T: Scalar>(
    problem: &Problem<'_, T>,
    inverse: &dyn Preconditioner<T>,
    steps: usize,
) -> Result<(f64, usize)> {
    let (pencil, ranks, scales) = (problem.pencil(), problem.ranks(), problem.scales());
    let roots: Vec<f64> = (0..problem.rows()).map(|row| scales.weight(row).recip().sqrt()).collect();
    let norm = |x: &Array2<T>, factor: &dyn Fn(f64) -> f64| {
        let mut square =
            [x.iter().zip(&roots).map(|(x, &root)| x.scaled(factor(root)).modulus_squared()).sum::<f64>()];
        ranks.sum(&mut square).map(|()| square[0].sqrt())
    };
    let (mut x, mut y) = (Array2::<T>::zeros((problem.rows(), 1)), Array2::<T>::zeros((problem.rows(), 1)));
    fill_random(y.view_mut(), u64::MAX - 2, ranks.first_row);
    for _ in 0..steps {
        y.iter_mut().zip(&roots).for_each(|(y, &root)| *y = y.scaled(root));
        ranks.defer(inverse.apply(y.view(), x.view_mut()))?;
        let size = norm(&x, &|root| root)?;
        x.mapv_inplace(|x| x.scaled(size.recip()));
        y.iter_mut().zip(&x).zip(&roots).for_each(|((y, x), &root)| *y = x.scaled(root));
    }
    let row = problem.largest_row(y.iter().map(|y| y.modulus()));
    pencil.apply_stiffness(x.view(), y.view_mut())?;
    let elastic = norm(&y, &f64::recip)?;
    pencil.apply_mass(x.view(), y.view_mut())?;
    Ok((elastic + norm(&y, &|root| scales.spectral() / root)?, row))
}
