//! Checks that the pencil is definite, beyond what its entries show one by one.

use std::sync::Arc;

use ndarray::Array2;

use super::problem::Problem;
use crate::dense::fill_random;
use crate::precond::Preconditioner;
use crate::precond::complete::{Combination, Symbolic};
use crate::sparse::printed_precision;
use crate::{Error, Result, Scalar, SparseMatrix};

/// What is known of M on the rows that have mass.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Mass {
    Definite,
    Semidefinite,
    Unknown,
}

/// The negative eigenvalues of M, scaled to a unit diagonal, that the rounding of its entries explains.
fn excusable<T: Scalar>(problem: &Problem<'_, T>) -> f64 {
    let precision = problem.pencil.matrices().map_or(T::EPSILON, |(_, mass)| printed_precision(mass));
    (30.0 * precision).clamp(1e-10, 1e-4)
}

/// Conjugate gradients on a random right-hand side. They cannot shrink its part along a negative
/// eigenvector, so they either converge or, given time, meet negative curvature.
pub(super) fn examine_mass<T: Scalar>(problem: &Problem<'_, T>) -> Result<Mass> {
    const STEPS: usize = 60;
    let (pencil, sizes) = (&problem.pencil, &problem.sizes.mass);
    if let Some((_, mass)) = pencil.matrices() {
        let others = mass.map_rows(|row| {
            mass.row(row).filter(|entry| entry.0 != row).map(|entry| entry.1.modulus()).sum()
        });
        let dominated_by =
            |share: f64| others.iter().zip(sizes).all(|(others, diagonal)| *others <= share * diagonal);
        if dominated_by(1.0 + 8.0 * T::EPSILON) {
            return Ok(if dominated_by(0.999) { Mass::Definite } else { Mass::Semidefinite });
        }
    }
    let scaling: Vec<f64> =
        sizes.iter().map(|&size| if size > 0.0 { size.sqrt().recip() } else { 0.0 }).collect();
    let (mut x, mut y) = (Array2::<T>::zeros((problem.rows(), 1)), Array2::<T>::zeros((problem.rows(), 1)));
    fill_random(x.view_mut(), u64::MAX - 1, pencil.ranks().first_row);
    let mut residual: Vec<T> =
        x.iter().zip(&scaling).map(|(&x, &scale)| if scale > 0.0 { x } else { T::zero() }).collect();
    let (mut direction, mut previous, slack) =
        (vec![T::zero(); residual.len()], f64::INFINITY, excusable(problem));
    let dot = |a: &[T], b: &[T]| a.iter().zip(b).map(|(a, b)| a.re() * b.re() + a.im() * b.im()).sum::<f64>();
    for _ in 0..STEPS {
        let mut size = [dot(&residual, &residual)];
        pencil.ranks().sum(&mut size)?;
        if size[0] < 1e-8 {
            return Ok(Mass::Definite);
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
                row: largest_row(problem, direction.iter().map(|p| p.modulus())),
                detail,
            });
        }
        if quotient.is_nan() || quotient <= slack {
            break;
        }
        residual.iter_mut().zip(&image).for_each(|(r, image)| *r -= image.scaled(size[0] / curvature[0]));
        previous = size[0];
    }
    Ok(Mass::Unknown)
}

fn largest_row<T: Scalar>(problem: &Problem<'_, T>, sizes: impl Iterator<Item = f64>) -> usize {
    let row = sizes.enumerate().max_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |largest| largest.0);
    problem.pencil.ranks().first_row + problem.user_row(row)
}

/// Settles by a factorisation what [`examine_mass`] left open. A count by inertia rests on it.
pub(super) fn prove_mass<T: Scalar>(problem: &Problem<'_, T>, symbolic: &Symbolic) -> Result<()> {
    let (mass, slack) = (problem.pencil.matrices_for("a count by inertia")?.1, excusable(problem));
    let is_significant = |size: f64| T::from_real(size * slack).re().is_normal();
    let diagonal: Vec<f64> =
        problem.sizes.mass.iter().map(|&size| if is_significant(size) { size } else { 1.0 }).collect();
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

/// Looks for a motion with neither mass nor stiffness. Such a motion dominates whatever any
/// factor returns, so the `working` one clears most pencils for the price of one solve.
pub(super) fn check_regular<T: Scalar>(
    problem: &Problem<'_, T>,
    symbolic: &Arc<Symbolic>,
    working: Option<&dyn Preconditioner<T>>,
) -> Result<()> {
    let (stiffness, mass) = problem.pencil.matrices_for("a factorisation")?;
    let sizes = &problem.sizes;
    let roots: Vec<f64> =
        sizes.stiffness.iter().zip(&sizes.mass).map(|(k, m)| (k + sizes.typical * m).sqrt()).collect();
    let (mut x, mut y) = (Array2::<T>::zeros((problem.rows(), 1)), Array2::<T>::zeros((problem.rows(), 1)));
    let mut least_force = |inverse: &dyn Preconditioner<T>, steps: usize| -> Result<(f64, usize)> {
        fill_random(y.view_mut(), u64::MAX - 2, 0);
        for _ in 0..steps {
            y.iter_mut().zip(&roots).for_each(|(y, &root)| *y = y.scaled(root));
            inverse.apply(y.view(), x.view_mut())?;
            let norm =
                x.iter().zip(&roots).map(|(x, &root)| x.scaled(root).modulus_squared()).sum::<f64>().sqrt();
            x.mapv_inplace(|x| x.scaled(norm.recip()));
            y.iter_mut().zip(&x).zip(&roots).for_each(|((y, x), &root)| *y = x.scaled(root));
        }
        let (row, mut force) = (largest_row(problem, y.iter().map(|y| y.modulus())), 0.0);
        for (matrix, weight) in [(stiffness, 1.0), (mass, sizes.typical)] {
            crate::LinearOperator::apply(matrix, x.view(), y.view_mut())?;
            force += y
                .iter()
                .zip(&roots)
                .map(|(y, root)| y.scaled(weight / root).modulus_squared())
                .sum::<f64>()
                .sqrt();
        }
        Ok((force, row))
    };
    if let Some(working) = working
        && least_force(working, 1)?.0 > 1e-2
    {
        return Ok(());
    }
    // An unstable factor, of an indefinite K, says nothing either way.
    let Ok(accurate) =
        symbolic.preconditioner::<T, T>(stiffness, mass, (-0.731 * sizes.typical).into(), false)
    else {
        return Ok(());
    };
    let (force, row) = least_force(&*accurate, 3)?;
    if force < 30.0 * T::EPSILON {
        let detail = "a motion that is largest there has neither mass nor stiffness, so every number is an eigenvalue; \
                      support the mechanism or give it mass";
        return Err(Error::SingularPencil { row, detail: detail.into() });
    }
    Ok(())
}
