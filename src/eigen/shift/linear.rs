//! Solves with `K − σ M` for the user: by the pole's factor where refinement gets on with that, and else by a new one.

use ndarray::{ArrayView2, ArrayViewMut2};

use super::{Builder, Shifts};
use crate::dense::{Permutation, WIDTH};
use crate::eigen::problem::Problem;
use crate::factor::{Limits, Refined, System, Trust, scaling::unit_scaling};
use crate::{Error, Result, Scalar};

/// With the pole's factor, a step may leave this share of the error. Derived: a dozen steps then reach the rounding,
/// and cost less than a factorisation.
const SLOWEST_STEP: f64 = 0.05;

/// Replaces the poles by a factor at the `shift`. So many bytes are needed `beside` it.
pub fn factor<T: Scalar>(
    Builder { shifts, cx }: Builder<T>,
    shift: f64,
    beside: usize,
) -> Result<Refined<T>> {
    let matrix = cx.problem.pencil.shifted_matrix(shift.into(), "a linear solve")?;
    let analysis = shifts.factorizer.analysis(cx)?;
    shifts.solves = None;
    cx.announce("factoring");
    let (bytes, held) =
        (shifts.settings.options.memory_limit, cx.problem.bytes() + analysis.bytes() + beside);
    let terms = (matrix.stiffness, Some((matrix.mass, shift)));
    Refined::new(&analysis, matrix, terms, &Limits { bytes, held, scratch: &shifts.scratch })
}

/// Returns whether a factor that is at hand has solved it.
pub fn try_solve<T: Scalar, V: Scalar>(
    (problem, shifts): (&Problem<T>, &Shifts<T>),
    shift: f64,
    b: ArrayView2<V>,
    mut x: ArrayViewMut2<V>,
) -> Result<bool> {
    let ((stiffness, mass), repairs) =
        (problem.pencil.matrices_for("a linear solve")?, problem.pencil.repairs());
    let rows = Permutation::new(problem.user_rows(), problem.pencil.unknowns()).without(repairs.held_rows());
    let pole = shifts.solves.as_ref().filter(|_| shifts.plan.has_own_factor() && b.ncols() <= WIDTH);
    if let Some((_, factor)) = shifts.refined.as_ref().filter(|own| own.0 == shift) {
        let singular_row = factor.singular_row().map(|row| problem.user_row(row));
        factor.solve(Trust { singular_row, ..factor.trust() }, &rows, b, x.view_mut())?;
    } else if let Some(inverse) = pole.and_then(|pole| pole.real_preconditioner()) {
        let system = System::new(stiffness, Some((mass, shift)), &unit_scaling(stiffness, mass, shift));
        // Nothing shows that the matrix is regular, so only a small residual counts.
        let trust =
            Trust { contraction: 1.0, slowest: SLOWEST_STEP, singular_row: Some(0), largest_error: 0.0 };
        match system.solve((&|r, z| inverse.apply(r, z), trust), (&rows, WIDTH), b, x.view_mut()) {
            Err(Error::Breakdown(_) | Error::SingularMatrix { .. }) => return Ok(false),
            solved => solved?,
        }
    } else {
        return Ok(false);
    }
    if repairs.is_negated {
        x.mapv_inplace(|x| -x);
    }
    Ok(true)
}
