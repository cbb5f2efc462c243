//! The part of the static answer to given loads that the modes leave out (Dickens, Nakagawa and Wittbrodt, 1997).

use ndarray::{Array2, ArrayView2, Axis, concatenate};

use super::interior::{FixedShapes, Interior};
use crate::dense::gram;
use crate::kernels::hermitian_eigen;
use crate::{Result, Scalar};

/// A load gets no vector if the others leave less than this share of its work. The modes' own errors leave about as much.
const LEAST_WORK: f64 = 1e-12;

/// Adds a shape for each of the `loads` that needs one.
pub fn add<D: Scalar>(
    interior: &mut Interior<D>,
    shapes: &mut FixedShapes<D>,
    loads: Array2<D>,
) -> Result<()> {
    let (forces, work_on_modes) = interior.beyond(shapes, loads)?;
    let mut vectors = interior.deflections(forces.view())?;
    let mut sizes = work_on_modes;
    // The second pass removes what the first has magnified.
    for _ in 0..2 {
        let along = gram(&[shapes.vectors.view()], &[interior.mass_times(vectors.view())?.view()]);
        vectors = vectors - interior.combine(shapes.vectors.view(), along.view())?;
        let energies = gram(&[vectors.view()], &[interior.stiffness_times(vectors.view())?.view()]);
        let scale = |j: usize| {
            Some(energies[[j, j]].re() + sizes[j]).filter(|&own| own > 0.0).map(|own| own.sqrt().recip())
        };
        let scales: Vec<f64> = (0..sizes.len()).map(|j| scale(j).unwrap_or(0.0)).collect();
        let scaled =
            Array2::from_shape_fn(energies.dim(), |(i, j)| energies[[i, j]].scaled(scales[i] * scales[j]));
        let (shares, axes) = hermitian_eigen(scaled.view())?;
        let kept: Vec<usize> = (0..shares.len()).filter(|&j| shares[j] > LEAST_WORK).collect();
        if kept.is_empty() {
            return Ok(());
        }
        let entry = |(i, j): (usize, usize)| axes[[i, kept[j]]].scaled(scales[i] / shares[kept[j]].sqrt());
        vectors = interior
            .combine(vectors.view(), Array2::from_shape_fn((scales.len(), kept.len()), entry).view())?;
        sizes = vec![0.0; kept.len()];
    }
    append(interior, shapes, vectors.view())
}

/// Turns K-orthonormal `vectors` into Ritz vectors, from the lowest up. They get unit mass, unless they have none.
fn append<D: Scalar>(
    interior: &Interior<D>,
    shapes: &mut FixedShapes<D>,
    vectors: ArrayView2<D>,
) -> Result<()> {
    let (masses, axes) = hermitian_eigen(gram(&[vectors], &[interior.mass_times(vectors)?.view()]).view())?;
    let heaviest = shapes.stiffnesses.last().map_or(0.0, |last| last.recip()).max(masses[masses.len() - 1]);
    let mut axes = axes.select(Axis(1), &Vec::from_iter((0..masses.len()).rev()));
    for (mut axis, &mass) in axes.columns_mut().into_iter().zip(masses.iter().rev()) {
        let stiffness = if mass > LEAST_WORK * heaviest { mass.recip() } else { 1.0 };
        axis.mapv_inplace(|entry| entry.scaled(stiffness.sqrt()));
        shapes.stiffnesses.push(stiffness);
        shapes.masses.push(mass.max(0.0) * stiffness);
    }
    let both = concatenate![Axis(1), shapes.vectors, interior.combine(vectors, axes.view())?];
    shapes.vectors = interior.zeros(both.ncols())?;
    shapes.vectors.assign(&both);
    Ok(())
}
