//! Multigrid for poles inside the spectrum. docs/method.md explains it.

mod coarse;
mod corners;
mod cycle;
mod interpolation;
mod splines;

use std::fmt;
use std::sync::Arc;

use ndarray::ArrayViewMut2;

pub(crate) use coarse::CoarseFactor;
use coarse::CoarseSpace;
use cycle::Cycle;

use super::hierarchy::Hierarchy;
use super::{Multigrid, build, scaled_combination};
use crate::dense::{Block, WIDTH};
use crate::error::require;
use crate::factor::scaling::unit_scaling;
use crate::precond::{Preconditioner, PreconditionerFactory};
use crate::{Complex64, Error, Pencil, Result, Scalar, SparseMatrix};

/// The definite multigrid is made for `K + c M`, with c this many times the band's centre. It then takes the waves that are too
/// short for the coarse space, and leaves the others alone.
const DEFINITE_SHIFT: f64 = 4.0;
/// The modes by which the coarse count may fall short: without a finer space being tried, and at all.
const DEFICIT: (f64, f64) = (2.5, 12.0);
/// The same for the share by which the coarse modes are too stiff. Beyond the last they lock, as on thin walls and rubber, and
/// no finer space is tried.
const STIFFENING: [f64; 3] = [0.02, 0.04, 0.15];
/// The factor by which the cells shrink from one try to the next, and the most times that they do.
const REFINEMENT: (f64, usize) = (1.3, 3);
/// The coarse space has at most this share of the unknowns.
const LARGEST_SHARE: f64 = 0.3;
/// The least height of a pole whose real part is taken: over its distance from 0, and over the error of the coarse eigenvalues.
const LEAST_HEIGHT: (f64, f64) = (0.005, 2.0);

/// Multigrid for the poles in and near a band inside the spectrum of a bulky solid or a cavity. Its complex preconditioners
/// hold for poles as near to the real axis as 1% of their size, so it [serves bands](PreconditionerFactory::serves_bands).
///
/// It is made for one pencil, which has to be real and to have [coordinates](Pencil::with_coordinates) or quadratic tetrahedra.
/// The solver makes one itself where that pays, or if [multigrid](crate::PreconditionerKind::Multigrid) is asked for.
#[derive(Clone)]
pub struct BandMultigrid(Arc<Levels>);

/// What all poles share.
struct Levels {
    matrices: [SparseMatrix<f64>; 2],
    centre: f64,
    space: CoarseSpace,
    /// Its finest level smooths at the centre of the band.
    definite: Hierarchy<f32>,
    /// They take a function to the scaled rows of that, up to the `unit`.
    row_factors: Vec<f32>,
    unit: f64,
    /// The share by which the coarse eigenvalues in the band lie too high.
    stiffening: f64,
}

impl Levels {
    fn bytes(&self) -> usize {
        self.space.bytes() + Preconditioner::<f64>::bytes(&self.definite) + size_of_val(&self.row_factors[..])
    }
}

impl BandMultigrid {
    /// For the eigenvalues from `lower` to `upper`. [`Error::InvalidArgument`] says why it does not suit the pencil.
    pub fn new<T: Scalar>(pencil: &Pencil<'_, T>, lower: f64, upper: f64) -> Result<Self> {
        require!(
            0.0 < lower && lower <= upper && upper.is_finite(),
            "{lower} to {upper} is no band of positive eigenvalues"
        );
        if const { T::IS_COMPLEX } {
            return Err(Error::InvalidArgument("multigrid for a band needs a real pencil".into()));
        }
        let (stiffness, mass) = pencil.matrices_for("multigrid")?;
        let pencil =
            pencil.recast((stiffness.in_scalar()?, mass.in_scalar()?), |vectors| vectors.mapv(T::cast));
        Levels::new(&pencil, lower.midpoint(upper), upper).map(|levels| Self(Arc::new(levels)))
    }

    /// See [`CoarseSpace::factor`].
    pub(crate) fn coarse_factor(&self, shift: f64) -> Result<Option<CoarseFactor<'_>>> {
        self.0.space.factor(shift)
    }

    /// The multigrid without the coarse solve at the pole. It is positive definite.
    pub(crate) fn definite<T: Scalar>(&self) -> &dyn Preconditioner<T> {
        &self.0.definite
    }

    /// See [`CoarseFactor::errors_of_modes`].
    pub(crate) fn errors_of_modes(&self, factor: &CoarseFactor, errors: ArrayViewMut2<f64>) -> Result<()> {
        factor.errors_of_modes(self.0.matrices.each_ref(), &self.0.definite, errors).map(drop)
    }

    fn check<T: Scalar>(&self, pencil: &Pencil<T>) -> Result<()> {
        let fits = !T::IS_COMPLEX && pencil.dim() == self.0.row_factors.len();
        require!(fits, "this multigrid for a band was made for another pencil");
        Ok(())
    }
}

impl Levels {
    fn new(pencil: &Pencil<f64>, centre: f64, upper: f64) -> Result<Self> {
        let (stiffness, mass) = pencil.matrices_for("multigrid")?;
        let (matrices, most_rows) = ([stiffness, mass], LARGEST_SHARE * pencil.dim() as f64);
        let mut grid =
            pencil.places().map(|places| splines::Grid::for_waves(matrices, places, upper)).transpose()?;
        let first =
            grid.as_mut().map_or_else(|| corners::interpolation(matrices), |grid| grid.first().map(Some))?;
        let cause = "multigrid for a band needs the coordinates of the nodes of a solid or a cavity";
        let mut interpolation = first.ok_or_else(|| Error::InvalidArgument(cause.into()))?;
        let is_small = (WIDTH as f64..=most_rows).contains(&(interpolation.coarse_rows() as f64));
        require!(is_small, "the mesh is too coarse for multigrid in this band");

        // Linear elements lie one smoother away from quadratic ones. A grid may be far coarser than parts of the mesh.
        let (shift, centre_matrix) = (-DEFINITE_SHIFT * centre, |scaling: &[f64]| {
            scaled_combination(stiffness, mass, centre.into(), scaling)
        });
        let definite = if grid.is_some() {
            let levels = build::<f64, f32>(pencil, shift.into())?;
            centre_matrix(&levels.scaling).and_then(|matrix| levels.smoothing(&matrix))?
        } else {
            let scaling = unit_scaling(stiffness, mass, centre);
            Hierarchy::of_smoother(&centre_matrix(&scaling)?, scaling)?
        };
        let is_definite = Preconditioner::<f64>::eigenvalues_below(&definite) == Some(0);
        require!(is_definite, "the mesh is too coarse for multigrid in this band");
        let (mut errors, mut refinements) = (Block::zeros(pencil.dim(), WIDTH)?, 0);
        let (space, stiffening) = loop {
            let space = CoarseSpace::new(interpolation, matrices)?;
            let mut shifts = [upper, centre, centre.midpoint(upper)].into_iter();
            let factor = shifts.find_map(|shift| space.factor(shift).transpose()).transpose()?;
            let factor =
                factor.ok_or_else(|| Error::InvalidArgument("the coarse factor is not stable".into()))?;
            let stiffening = factor.errors_of_modes(matrices, &definite, errors.view_mut())?;
            // In three dimensions, the count grows with the power 1.5 of the eigenvalue.
            let deficit = 1.5 * stiffening * (factor.below + 1) as f64;
            let is_rough = deficit > DEFICIT.0 || stiffening > STIFFENING[0];
            let has_room = REFINEMENT.0.powi(3) * space.mass.nrows() as f64 <= most_rows;
            let refines = is_rough && has_room && stiffening <= STIFFENING[2] && refinements < REFINEMENT.1;
            match grid.as_mut().filter(|_| refines) {
                Some(grid) => (interpolation, refinements) = (grid.refined(REFINEMENT.0)?, refinements + 1),
                None if deficit <= DEFICIT.1 && stiffening <= STIFFENING[1] => break (space, stiffening),
                None => {
                    let percent = 100.0 * stiffening;
                    let cause =
                        format!("the coarse modes are {percent:.1}% too stiff, as on thin walls and rubber");
                    return Err(Error::InvalidArgument(format!(
                        "multigrid does not suit this band: {cause}"
                    )));
                }
            }
        };
        let unit = definite.scaling[pencil.dim() / 2];
        let row_factors = definite.scaling.iter().map(|scale| (unit / scale) as f32).collect();
        Ok(Self {
            matrices: matrices.map(Clone::clone),
            centre,
            space,
            definite,
            row_factors,
            unit,
            stiffening,
        })
    }
}

impl<'a, T: Scalar> PreconditionerFactory<'a, T> for BandMultigrid {
    /// Inside the spectrum, a coarse eigenvalue next to a real pole would swamp all else. So it is the real part of the
    /// preconditioner at a pole a little above.
    fn real(&self, pencil: &Pencil<'a, T>, shift: f64) -> Result<Box<dyn Preconditioner<T> + 'a>> {
        if const { T::IS_COMPLEX } || shift <= 0.0 {
            return Multigrid.real(pencil, shift);
        }
        let slope = LEAST_HEIGHT.0.max(LEAST_HEIGHT.1 * self.0.stiffening);
        self.check(pencil)?;
        Ok(Box::new(Cycle::new(self.0.clone(), shift * Complex64::new(1.0, slope))?))
    }

    fn complex(
        &self,
        pencil: &Pencil<'a, T>,
        shift: Complex64,
    ) -> Result<Box<dyn Preconditioner<T::Complex> + 'a>> {
        self.check(pencil)?;
        Ok(Box::new(Cycle::new(self.0.clone(), shift)?))
    }

    fn is_symmetric(&self) -> bool {
        true
    }

    fn serves_bands(&self) -> bool {
        true
    }

    fn name(&self) -> String {
        format!(
            "multigrid for a band, with a complex factor on {} coarse unknowns",
            self.0.space.mass.nrows()
        )
    }
}

impl fmt::Debug for BandMultigrid {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("BandMultigrid")
            .field("coarse_unknowns", &self.0.space.mass.nrows())
            .finish_non_exhaustive()
    }
}
