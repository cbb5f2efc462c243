//! The preconditioner for one pole: cycles of the definite multigrid, with a coarse solve at the pole in their middle.

use std::sync::Arc;

use ndarray::{Array2, ArrayView2, ArrayViewMut2, s};

use super::Levels;
use crate::dense::{Panel, Row, WIDTH};
use crate::factor::{Factor, ShiftedMatrix, Unpivoted};
use crate::precond::Preconditioner;
use crate::precond::multigrid::hierarchy::{Step, chebyshev_weights};
use crate::precond::multigrid::scaled_combination;
use crate::precond::multigrid::smoother::Smoother;
use crate::{Complex32, Complex64, Result, Scalar};

/// The share by which the diagonal of the coarse K is raised, so that single precision can factor dependent functions.
const RAISED_DIAGONAL: f64 = 1e-5;
/// The cycles before the coarse solve, and again after it.
const CYCLES: usize = 2;
/// The smoother forms the residuals, so its shift has to lie within this share of the pole.
const NEAR_CENTRE: f64 = 0.01;

pub struct Cycle {
    levels: Arc<Levels>,
    /// That of this pole, unless the one at the centre of the band will do.
    smoother: Option<Smoother<f32>>,
    coarse: Unpivoted<Complex32>,
}

impl Cycle {
    pub fn new(levels: Arc<Levels>, pole: Complex64) -> Result<Self> {
        let space = &levels.space;
        let stiffness =
            &space.stiffness.plus_diagonal(&|row| RAISED_DIAGONAL * space.stiffness.get(row, row))?;
        // The coarse eigenvalues lie too high, and so the pole follows them.
        let shift = pole + levels.stiffening * pole.re;
        let coarse =
            Unpivoted::new(&space.analysis, ShiftedMatrix { stiffness, mass: &space.mass, shift }, None)?;
        let smoother = || {
            let [stiffness, mass] = &levels.matrices;
            Smoother::new(
                &scaled_combination(stiffness, mass, pole.re.into(), &levels.definite.scaling)?,
                true,
            )
        };
        let smoother =
            ((pole.re - levels.centre).abs() > NEAR_CENTRE * levels.centre).then(smoother).transpose()?;
        Ok(Self { levels, smoother, coarse })
    }

    /// The coarse solve for a panel in the scaled rows. It holds numbers of `U`: a real one takes the real part.
    fn solve_coarse<U: Scalar>(&self, residual: &Panel<f32>, correction: &mut Panel<f32>) -> Result<()> {
        let Levels { space, row_factors, unit, .. } = &*self.levels;
        let mut coarse: Vec<Row<f32>> = space.interpolation.restrict(residual.rows(), Some(row_factors));
        let numbers: &mut [U] = bytemuck::cast_slice_mut(coarse.as_flattened_mut());
        let mut numbers =
            ArrayViewMut2::from_shape((space.mass.nrows(), WIDTH / U::PARTS), numbers).expect("whole rows");
        let mut numbers = numbers.slice_mut(s![.., ..residual.ncols() / U::PARTS]);
        let mut solved = Array2::<Complex64>::zeros(numbers.dim());
        self.coarse.solve(numbers.mapv(U::cast).view(), solved.view_mut())?;
        numbers.zip_mut_with(&solved, |number, solved| *number = (solved / (unit * unit)).cast());
        correction.scale([0.0; WIDTH]);
        space.interpolation.add_to(correction.rows_mut(), Some(row_factors), &coarse);
        Ok(())
    }
}

impl<U: Scalar> Preconditioner<U> for Cycle {
    fn apply(&self, r: ArrayView2<'_, U>, z: ArrayViewMut2<'_, U>) -> Result<()> {
        let coarse = |residual: &Panel<f32>, correction: &mut Panel<f32>| {
            self.solve_coarse::<U::Single>(residual, correction)
        };
        let smoother = self.smoother.as_ref();
        let before: Vec<_> =
            chebyshev_weights(CYCLES).map(|weight| Step { weight, smoother, coarse: None }).collect();
        let middle = Step { weight: 1.0, smoother, coarse: Some(&coarse) };
        let steps: Vec<_> = before.iter().chain([&middle]).chain(before.iter().rev()).copied().collect();
        self.levels.definite.apply_steps(&steps, r, z)
    }

    fn bytes(&self) -> usize {
        // The poles share the levels with each other, and with their factory.
        Factor::<Complex64>::bytes(&self.coarse)
            + self.smoother.as_ref().map_or(0, Smoother::bytes)
            + self.levels.bytes() / (Arc::strong_count(&self.levels) - 1).max(1)
    }
}
