//! The search space. Its vectors are stored as they come; the projection holds the combinations
//! that are orthonormal, so orthogonalising costs no pass over them.

use ndarray::{ArrayView2, Axis};

use super::projection::{Projection, inverse_root, stack};
use super::work::Work;
use crate::dense::{Panel, adjoint, product, rotate, views};
use crate::{Result, Scalar};

pub(super) struct Basis<T> {
    panels: Vec<Panel<T>>,
    pub projection: Projection<T>,
}

impl<T: Scalar> Basis<T> {
    pub fn new(anchor: f64) -> Self {
        Self { panels: Vec::new(), projection: Projection::new(anchor) }
    }

    pub fn stored_panels(&self) -> usize {
        self.panels.len()
    }

    /// Adds what is new in `w`, after making it M-orthogonal to `deflated`. Dependent vectors are dropped.
    pub fn append(
        &mut self,
        work: &mut Work<'_, '_, T>,
        mut w: Panel<T>,
        deflated: &[ArrayView2<'_, T>],
    ) -> Result<()> {
        let tolerated = T::EPSILON.powf(-0.13);
        for is_last in [false, false, true] {
            w = deflate(work, w, deflated)?;
            if w.ncols() == 0 {
                break;
            }
            let (kw, mw) = (work.stiffness_times(&w)?, work.mass_times(&w)?);
            let all = views(self.panels.iter().chain([&w]));
            let products = work.inner(&all, &[kw.view(), mw.view()])?;
            work.stock.give([kw, mw]);
            let least = if is_last { tolerated.recip() } else { (100.0 * T::EPSILON).sqrt() };
            let extension = self.projection.orthonormalize(&products, least)?;
            if extension.directions.ncols() == 0 {
                break;
            }
            if is_last || extension.magnification.iter().all(|&factor| factor <= tolerated) {
                self.projection.extend(extension);
                self.panels.push(w);
                return Ok(());
            }
            // Too much has cancelled to trust the products: form the directions and measure again.
            let explicit = work.combine(&all, extension.directions.view())?;
            work.stock.give([std::mem::replace(&mut w, explicit)]);
        }
        work.stock.give([w]);
        Ok(())
    }

    /// At most a panel of Ritz vectors, of M-norm 1.
    pub fn ritz_vectors(&self, work: &mut Work<'_, '_, T>, indices: &[usize]) -> Result<Panel<T>> {
        work.combine(&views(&self.panels), self.normalized(indices).view())
    }

    fn normalized(&self, indices: &[usize]) -> ndarray::Array2<T> {
        let (values, mut chosen) =
            (self.projection.values(), self.projection.directions.select(Axis(1), indices));
        for (mut column, &index) in chosen.columns_mut().into_iter().zip(indices) {
            column.mapv_inplace(|entry| entry.scaled((values[index] - self.projection.anchor).sqrt()));
        }
        chosen
    }

    /// See [`Projection::restart`].
    pub fn restart(&mut self, work: &mut Work<'_, '_, T>, kept: &[usize], momentum: bool) -> Result<()> {
        let stored = self.projection.restart(kept, momentum)?;
        work.stock.give(rotate(&mut self.panels, stored.view()));
        Ok(())
    }

    /// Empties the space and returns the listed Ritz vectors, of M-norm 1.
    pub fn drain(&mut self, work: &mut Work<'_, '_, T>, indices: &[usize]) -> Vec<Panel<T>> {
        if indices.is_empty() {
            work.stock.give(self.panels.drain(..));
        } else {
            let chosen = self.normalized(indices);
            work.stock.give(rotate(&mut self.panels, chosen.view()));
        }
        self.projection = Projection::new(self.projection.anchor);
        std::mem::take(&mut self.panels)
    }
}

/// Makes the columns of `w` M-orthonormal to `deflated` and, roughly, to each other.
pub(super) fn deflate<T: Scalar>(
    work: &mut Work<'_, '_, T>,
    mut w: Panel<T>,
    deflated: &[ArrayView2<'_, T>],
) -> Result<Panel<T>> {
    let safe = T::EPSILON.powf(0.4);
    for least in [100.0 * T::EPSILON, safe] {
        if w.ncols() == 0 {
            break;
        }
        let mw = work.mass_times(&w)?;
        let all: Vec<_> = deflated.iter().map(|block| block.view()).chain([w.view()]).collect();
        let products = work.inner(&all, &[mw.view()])?;
        work.stock.give([mw]);
        let (overlap, own) = products.view().split_at(Axis(0), products.nrows() - w.ncols());
        let lengths: Vec<f64> = own.diag().iter().map(|entry| entry.modulus().sqrt()).collect();
        let remainder = &own - &product(adjoint(overlap).view(), overlap);
        let (sizes, mixing) = inverse_root(remainder.view(), &lengths, least)?;
        let combination = stack(product(overlap, mixing.view()).mapv(|entry| -entry).view(), mixing.view());
        let cleaned = work.combine(&all, combination.view())?;
        work.stock.give([std::mem::replace(&mut w, cleaned)]);
        if deflated.is_empty() || sizes.iter().all(|size| size.abs() >= safe) {
            break;
        }
    }
    Ok(w)
}
