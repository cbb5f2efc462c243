//! The pencil on a coarse space, its factor at a real shift, and how far its modes are from the true ones.

use std::sync::Arc;

use ndarray::{Array1, Array2, ArrayView2, ArrayViewMut2, Axis};

use super::interpolation::Interpolation;
use crate::dense::{Block, Row, WIDTH, adjoint_product, fill_random, product};
use crate::error::unless_broken;
use crate::factor::{Analysis, Factor, Precision, ShiftedMatrix};
use crate::kernels::{Update, hermitian_eigen};
use crate::precond::Preconditioner;
use crate::sparse::{Graph, Nodes};
use crate::{Complex64, Result, SparseMatrix};

/// The share by which the diagonal of the coarse K is raised. It covers dependent functions, and the rounding of a factor
/// whose entries grow by no more than the second number.
const RAISED_DIAGONAL: (f64, f64) = (1e-8, 1e6);
/// The steps of inverse iteration that give the coarse modes near a shift.
const STEPS: usize = 5;

pub struct CoarseSpace {
    pub interpolation: Interpolation,
    pub stiffness: SparseMatrix<f64>,
    pub mass: SparseMatrix<f64>,
    pub analysis: Arc<Analysis>,
}

/// That of `Pᵀ (K − s M) P`, in double precision.
pub struct CoarseFactor<'c> {
    space: &'c CoarseSpace,
    shift: f64,
    factor: Arc<dyn Factor<f64>>,
    /// The coarse eigenvalues below s. The pencil has at least as many.
    pub below: usize,
}

impl CoarseSpace {
    pub fn new(interpolation: Interpolation, matrices: [&SparseMatrix<f64>; 2]) -> Result<Self> {
        let [stiffness, mass] = interpolation.galerkin(matrices, RAISED_DIAGONAL.0)?;
        let nodes = Nodes::uniform(interpolation.coarse_rows(), interpolation.components);
        let analysis = Analysis::of_graph::<f64>(&Graph::of_nodes(&[&stiffness], &nodes), &nodes, None)?;
        Ok(Self { interpolation, stiffness, mass, analysis: Arc::new(analysis) })
    }

    pub fn bytes(&self) -> usize {
        self.interpolation.bytes() + self.stiffness.bytes() + self.mass.bytes() + self.analysis.bytes()
    }

    /// `None` if it is not stable at this very shift.
    pub fn factor(&self, shift: f64) -> Result<Option<CoarseFactor<'_>>> {
        let matrix =
            ShiftedMatrix { stiffness: &self.stiffness, mass: &self.mass, shift: Complex64::from(shift) };
        let kept = Some((Precision::Double, None));
        let counted = unless_broken(self.analysis.inertia(matrix, 0.0, Precision::Double, kept))?;
        let stable = counted.filter(|(inertia, _)| inertia.growth <= RAISED_DIAGONAL.1);
        Ok(stable.and_then(|(own, factor)| {
            Some(CoarseFactor { space: self, shift, factor: factor?, below: own.below })
        }))
    }
}

fn times(matrix: &SparseMatrix<f64>, x: &Array2<f64>) -> Array2<f64> {
    let mut y = Array2::zeros(x.dim());
    matrix.multiply(y.view_mut(), Update::Set, x.view());
    y
}

impl CoarseFactor<'_> {
    /// `x ← x − P (Pᵀ A P)⁻¹ Pᵀ r`. For `r = A x` that makes x A-orthogonal to the coarse space.
    pub fn correct(&self, r: &[Row<f64>], x: &mut [Row<f64>]) -> Result<()> {
        let given = self.space.interpolation.restrict(r, None);
        let mut solved = vec![[0.0; WIDTH]; given.len()];
        self.factor.solve(ArrayView2::from(&given[..]), ArrayViewMut2::from(&mut solved[..]))?;
        solved.as_flattened_mut().iter_mut().for_each(|entry| *entry = -*entry);
        self.space.interpolation.add_to(x, None, &solved);
        Ok(())
    }

    /// A panel of the coarse modes nearest to the shift, M-orthonormal, and their eigenvalues. Columns that inverse
    /// iteration has lost are zero.
    fn modes(&self) -> Result<(Array2<f64>, Array1<f64>)> {
        let CoarseSpace { stiffness, mass, .. } = self.space;
        let mut y = Array2::zeros((mass.nrows(), WIDTH));
        fill_random(y.view_mut(), 0, 0);
        for _ in 0..STEPS {
            self.factor.solve(times(mass, &y).view(), y.view_mut())?;
            let (squares, axes) = hermitian_eigen(adjoint_product(&y, &times(mass, &y)).view())?;
            let least = WIDTH as f64 * f64::EPSILON * squares[WIDTH - 1];
            let scales =
                squares.iter().map(|&square| if square > least { square.sqrt().recip() } else { 0.0 });
            y = product(&y, &(axes * Array1::from_iter(scales)));
        }
        let (values, axes) = hermitian_eigen(adjoint_product(&y, &times(stiffness, &y)).view())?;
        Ok((product(&y, &axes), Array1::from_iter(values)))
    }

    /// Writes to `errors` what the `inverse` makes of the residuals of those modes. Returns the share by which they are
    /// too stiff.
    pub fn errors_of_modes(
        &self,
        [stiffness, mass]: [&SparseMatrix<f64>; 2],
        inverse: &dyn Preconditioner<f64>,
        mut errors: ArrayViewMut2<f64>,
    ) -> Result<f64> {
        let (modes, values) = self.modes()?;
        let (mut x, mut r) = (Block::zeros(mass.nrows(), WIDTH)?, Block::zeros(mass.nrows(), WIDTH)?);
        let modes = modes.as_slice().expect("a product has contiguous rows").as_chunks().0;
        self.space.interpolation.add_to(x.as_mut_slice().as_chunks_mut().0, None, modes);
        mass.multiply(r.view_mut(), Update::Set, x.view());
        r.view_mut().zip_mut_with(&values.view().insert_axis(Axis(0)), |entry, value| *entry *= -value);
        stiffness.multiply(r.view_mut(), Update::Add, x.view());
        inverse.apply(r.view(), errors.view_mut())?;
        // The modes that are further from the shift have not converged, and their residuals say more about that.
        let distance = |mode: usize| (values[mode] - self.shift).abs();
        let is_near =
            |&mode: &usize| (0..WIDTH).filter(|&other| distance(other) < distance(mode)).count() < WIDTH / 2;
        let (near, energies) = ((0..WIDTH).filter(is_near), adjoint_product(&r.view(), &errors));
        Ok(near.clone().map(|mode| energies[[mode, mode]]).sum::<f64>()
            / near.map(|mode| values[mode]).sum::<f64>())
    }
}
