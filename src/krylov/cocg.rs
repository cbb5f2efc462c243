//! COCG.

use ndarray::{ArrayView2, ArrayViewMut2};

use super::iterates::{Iterates, Workspace};
use super::vectors::{Factors, pass, quotient};
use super::{KrylovMethod, Report, System};
use crate::dense::{Block, copy};
use crate::{Result, Scalar};

/// Conjugate orthogonal conjugate gradients: conjugate gradients with `xᵀy` in place of `xᴴy`.
///
/// - **Problem**: A = Aᵀ, as `K − σ M` is for a real pencil, with a fixed preconditioner of the same
///   symmetry. A complex Hermitian A does not qualify.
/// - **Options**: none.
/// - **Cost**: one product and one preconditioner application an iteration; six blocks.
/// - **Result**: a column has converged only if its true residual agrees. It stagnates by the rules of
///   [`BiCgStab`](super::BiCgStab).
/// - **Reference**: van der Vorst and Melissen, IEEE Trans. Magn. 26 (1990).
#[derive(Debug, Default)]
pub struct Cocg<T> {
    shared: Workspace<T>,
    blocks: [Block<T>; 2],
}

impl<T: Scalar> Cocg<T> {
    /// The method, with an empty workspace.
    pub fn new() -> Self {
        Self::default()
    }
}

/// A clone starts with an empty workspace.
impl<T: Scalar> Clone for Cocg<T> {
    fn clone(&self) -> Self {
        Self::new()
    }
}

impl<T: Scalar> KrylovMethod<T> for Cocg<T> {
    fn solve(
        &mut self,
        system: &System<'_, T>,
        b: ArrayView2<'_, T>,
        mut x: ArrayViewMut2<'_, T>,
    ) -> Result<&[Report]> {
        let mut state = Iterates::start(&mut self.shared, system, b.view(), x.view_mut())?;
        // `image` holds the preconditioned residual until the direction has taken it in.
        let [direction, image] = &mut self.blocks;
        let mut last_rho = Vec::new();
        while !state.columns.is_empty() {
            let (shape, residual) = (state.shape(), &state.work.residual);
            system.preconditioner.apply(residual.view(), state.fit(image)?)?;
            let rho =
                pass(system, shape, [], 1, &|tile, []| tile.bilinear(0, tile.of(residual), tile.of(image)))?;
            if last_rho.is_empty() {
                copy(state.fit(direction)?, image.view());
            } else {
                let beta = Factors::new(rho.iter().zip(&last_rho).map(|(&rho, &last)| quotient(rho, last)));
                pass(system, shape, [&mut *direction], 0, &|tile, [direction]| {
                    beta.scale_and_add(direction, tile.of(image));
                })?;
            }
            system.operator.apply(direction.view(), image.view_mut())?;
            let pivots =
                pass(system, shape, [], 1, &|tile, []| tile.bilinear(0, tile.of(direction), tile.of(image)))?;
            let alpha: Vec<_> = rho.iter().zip(pivots).map(|(&rho, pivot)| quotient(rho, pivot)).collect();
            last_rho = rho;
            state.advance(&alpha, direction, image, 1.0)?;
            state.retire(&mut [direction], &mut last_rho)?;
        }
        Ok(state.reports())
    }

    fn name(&self) -> String {
        "COCG".into()
    }
}
