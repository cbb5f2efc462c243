//! BiCGStab.

use ndarray::{ArrayView2, ArrayViewMut2};

use super::iterates::{Iterates, Workspace};
use super::vectors::{Factors, pass, quotient};
use super::{KrylovMethod, Report, System};
use crate::dense::{Block, copy};
use crate::{Result, Scalar};

/// The stabilised biconjugate gradient method, preconditioned from the right.
///
/// - **Problem**: any nonsingular A, with a preconditioner that is the same linear map each time.
/// - **Options**: none.
/// - **Cost**: two products and two preconditioner applications an iteration; nine blocks.
/// - **Result**: a column is tested after each half step, as in MATLAB, and has converged only if its
///   true residual agrees. The difference between the two shows the least residual that rounding allows. A
///   column stagnates when it has reached that, or when three steps in a row leave the iterate as it is.
/// - **Reference**: van der Vorst, SIAM J. Sci. Stat. Comput. 13 (1992).
#[derive(Debug, Default)]
pub struct BiCgStab<T> {
    shared: Workspace<T>,
    blocks: [Block<T>; 5],
}

impl<T: Scalar> BiCgStab<T> {
    /// The method, with an empty workspace.
    pub fn new() -> Self {
        Self::default()
    }
}

/// A clone starts with an empty workspace.
impl<T: Scalar> Clone for BiCgStab<T> {
    fn clone(&self) -> Self {
        Self::new()
    }
}

/// One column's coefficients in the last iteration.
#[derive(Clone, Copy, Default)]
struct Recurrence<D> {
    rho: D,
    alpha: D,
    omega: D,
}

impl<T: Scalar> KrylovMethod<T> for BiCgStab<T> {
    fn solve(
        &mut self,
        system: &System<'_, T>,
        b: ArrayView2<'_, T>,
        mut x: ArrayViewMut2<'_, T>,
    ) -> Result<&[Report]> {
        let mut state = Iterates::start(&mut self.shared, system, b.view(), x.view_mut())?;
        let [shadow, search, search_image, direction, image] = &mut self.blocks;
        let mut numbers = vec![Recurrence::<T::Double>::default(); state.columns.len()];
        let mut is_first = true;
        while !state.columns.is_empty() {
            let (shape, residual) = (state.shape(), &state.work.residual);
            if is_first {
                copy(state.fit(shadow)?, residual.view());
                copy(state.fit(search)?, residual.view());
            }
            let rho =
                pass(system, shape, [], 1, &|tile, []| tile.dot(0, tile.of(shadow), tile.of(residual)))?;
            if !std::mem::take(&mut is_first) {
                let beta = |(last, &rho): (&Recurrence<_>, _)| {
                    quotient(rho, last.rho) * quotient(last.alpha, last.omega)
                };
                let beta = Factors::new(numbers.iter().zip(&rho).map(beta));
                let back = Factors::new(numbers.iter().map(|last| -last.omega));
                pass(system, shape, [&mut *search], 0, &|tile, [search]| {
                    back.add(search, tile.of(search_image));
                    beta.scale_and_add(search, tile.of(residual));
                })?;
            }

            // The biconjugate gradient step.
            system.preconditioner.apply(search.view(), state.fit(direction)?)?;
            system.operator.apply(direction.view(), state.fit(search_image)?)?;
            let pivots =
                pass(system, shape, [], 1, &|tile, []| tile.dot(0, tile.of(shadow), tile.of(search_image)))?;
            let alpha: Vec<_> = rho.iter().zip(pivots).map(|(&rho, pivot)| quotient(rho, pivot)).collect();
            for (j, numbers) in numbers.iter_mut().enumerate() {
                (numbers.rho, numbers.alpha) = (rho[j], alpha[j]);
            }
            state.advance(&alpha, direction, search_image, 0.5)?;
            state.retire(&mut [shadow, search, search_image], &mut numbers)?;
            if state.columns.is_empty() {
                break;
            }

            // The step that minimises the residual.
            let (shape, residual) = (state.shape(), &state.work.residual);
            system.preconditioner.apply(residual.view(), state.fit(direction)?)?;
            system.operator.apply(direction.view(), state.fit(image)?)?;
            let sums = pass(system, shape, [], 2, &|tile, []| {
                tile.dot(0, tile.of(image), tile.of(residual));
                tile.dot(1, tile.of(image), tile.of(image));
            })?;
            let omega: Vec<_> = (0..shape.1).map(|j| quotient(sums[j], sums[shape.1 + j])).collect();
            numbers.iter_mut().zip(&omega).for_each(|(numbers, &omega)| numbers.omega = omega);
            state.advance(&omega, direction, image, 0.5)?;
            state.retire(&mut [shadow, search, search_image], &mut numbers)?;
        }
        Ok(state.reports())
    }

    fn name(&self) -> String {
        "BiCGStab".into()
    }
}
