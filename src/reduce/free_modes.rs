//! How well a reduced model keeps the free modes of the whole, without solving for those (Kim, Lee and Lee, 2014).
//!
//! The inertial forces f of a reduced mode deflect the interior beyond the basis. That raises the mode's mass by
//! `λ fᴴ K⁻¹ f`, and so lowers its eigenvalue by that share.

use ndarray::{Array2, ArrayView2, Axis};

use super::interior::{FixedShapes, Interior};
use crate::dense::{gram, nonzeros};
use crate::{Error, Options, Pencil, Result, Scalar, Selection, Solution, Solver, SparseMatrix};

/// Those of the reduced `stiffness` and `mass` up to the `cutoff`.
pub fn find<D: Scalar>(matrices: [ArrayView2<D>; 2], cutoff: f64) -> Result<Solution<D>> {
    let [stiffness, mass] =
        matrices.map(|matrix| SparseMatrix::hermitian(matrix.nrows(), || nonzeros(&matrix)));
    let options = Options::default().with_threads(crate::system::parallel::threads());
    // Condensation leaves the rigid-body modes further from zero than the rounding of its result would.
    let wanted = if cutoff.is_finite() {
        Selection::Interval(-cutoff, cutoff)
    } else {
        Selection::Lowest(matrices[0].nrows())
    };
    let modes = Solver::new(Pencil::new(stiffness?, mass?)?).with_options(options).find(wanted)?;
    let cause = || Error::Breakdown(format!("the solve has ended as {}", modes.status.as_str()));
    if modes.status.is_converged() { Ok(modes) } else { Err(cause()) }
}

/// The share by which the eigenvalue of each of the `modes` is too high.
pub fn errors<D: Scalar>(
    interior: &mut Interior<D>,
    shapes: &FixedShapes<D>,
    modes: &Solution<D>,
    cutoff: f64,
) -> Result<Vec<f64>> {
    let (interface, mut errors) = (modes.vectors.nrows() - shapes.masses.len(), Vec::new());
    for vectors in modes.vectors.axis_chunks_iter(Axis(1), interior.width()) {
        let vectors = Array2::from_shape_fn(vectors.dim(), |at| vectors[at]);
        let (motions, amplitudes) = vectors.view().split_at(Axis(0), interface);
        let of_shapes = interior.mass_times(interior.combine(shapes.vectors.view(), amplitudes)?.view())?;
        let forces = of_shapes + interior.follow(motions)?[1];
        let (forces, _) = interior.beyond(shapes, forces)?;
        let work = gram(&[forces.view()], &[interior.deflections(forces.view())?.view()]);
        for flexibility in work.diag() {
            let value = modes.values[errors.len()].max(0.0);
            // The modes that were left out answer more than statically, by at most this factor.
            let amplification = (1.0 - value / cutoff).max(0.0).recip();
            errors.push((value * flexibility.re().max(0.0) * amplification).min(value / cutoff));
        }
    }
    Ok(errors)
}
