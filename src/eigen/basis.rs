//! The search space. Its vectors are stored as they come; the projection holds the combinations
//! that are orthonormal, so orthogonalising costs no pass over them.

use ndarray::{Array2, ArrayView2, Axis};

use super::projection::{Extension, Projection, inverse_root, stack};
use super::work::Work;
use crate::dense::{Panel, adjoint, product, rotate, views};
use crate::{Error, Result, Scalar};

pub(super) struct Basis<T> {
    panels: Vec<Panel<T>>,
    pub projection: Projection<T>,
    /// Nothing was added since the projection was last measured.
    is_fresh: bool,
}

impl<T: Scalar> Basis<T> {
    pub fn new(anchor: f64) -> Self {
        Self { panels: Vec::new(), projection: Projection::new(anchor), is_fresh: true }
    }

    /// The space of Ritz vectors as [`drain`](Self::drain) returns them, with their values.
    pub fn of_ritz_pairs(panels: Vec<Panel<T>>, values: &[f64], anchor: f64) -> Self {
        Self { panels, projection: Projection::of_ritz_pairs(values, anchor), is_fresh: false }
    }

    /// The vectors that were added last.
    pub fn newest(&self) -> Option<&Panel<T>> {
        self.panels.last()
    }

    pub fn stored_panels(&self) -> usize {
        self.panels.len()
    }

    /// Adds what is new in `w`, after making it M-orthogonal to `deflated`. Dependent vectors are dropped.
    pub fn append(
        &mut self,
        work: &mut Work<'_, '_, T>,
        w: Panel<T>,
        deflated: &[ArrayView2<'_, T>],
    ) -> Result<()> {
        let w = deflate(work, w, deflated)?;
        self.append_as_is(work, w, deflated)
    }

    /// As [`append`](Self::append), for vectors that are M-orthogonal to `deflated` already.
    pub fn append_as_is(
        &mut self,
        work: &mut Work<'_, '_, T>,
        mut w: Panel<T>,
        deflated: &[ArrayView2<'_, T>],
    ) -> Result<()> {
        let tolerated = T::EPSILON.powf(-0.13);
        for is_last in [false, false, true] {
            if w.ncols() == 0 {
                break;
            }
            let products = self.products_with(work, &w)?;
            let least = if is_last { tolerated.recip() } else { (100.0 * T::EPSILON).sqrt() };
            let Some(extension) = self.orthonormalize(&products, least)? else {
                self.refresh(work, deflated)?;
                return self.append(work, w, deflated);
            };
            if extension.directions.ncols() == 0 {
                break;
            }
            if is_last || extension.magnification.iter().all(|&factor| factor <= tolerated) {
                self.projection.extend(extension);
                self.panels.push(w);
                self.is_fresh = false;
                return Ok(());
            }
            // Too much has cancelled to trust the products: form the directions and measure again.
            let explicit =
                work.combine(&views(self.panels.iter().chain([&w])), extension.directions.view())?;
            work.stock.give([w]);
            w = deflate(work, explicit, deflated)?;
        }
        work.stock.give([w]);
        Ok(())
    }

    /// The anchor goes down as far as it takes to make B definite on the new vectors. But drift makes
    /// B look indefinite too, so `None` asks for a refresh first.
    fn orthonormalize(&mut self, products: &Array2<T>, least: f64) -> Result<Option<Extension<T>>> {
        for _ in 0..40 {
            match self.projection.orthonormalize(products, least)? {
                None if self.is_fresh => self.projection.move_anchor(-4.0 * self.projection.anchor)?,
                outcome => return Ok(outcome),
            }
        }
        Err(Error::InvalidMatrix("the pencil is not definite: K + c M is indefinite for every c".into()))
    }

    /// Measures the projection again from the vectors themselves. Its rounding errors are otherwise
    /// handed on, and magnified, from each block to the next.
    pub fn refresh(&mut self, work: &mut Work<'_, '_, T>, deflated: &[ArrayView2<'_, T>]) -> Result<()> {
        work.stock.give(rotate(&mut self.panels, self.projection.directions.view()));
        self.projection = Projection::new(self.projection.anchor);
        self.is_fresh = true;
        for mut w in std::mem::take(&mut self.panels) {
            if !deflated.is_empty() {
                let mw = work.mass_times(&w)?;
                let overlap = work.inner(deflated, &[mw.view()])?.mapv(|entry| -entry);
                let all: Vec<_> = deflated.iter().map(|block| block.view()).chain([w.view()]).collect();
                let cleaned =
                    work.combine(&all, stack(overlap.view(), Array2::eye(w.ncols()).view()).view())?;
                work.stock.give([mw, std::mem::replace(&mut w, cleaned)]);
            }
            let products = self.products_with(work, &w)?;
            let extension = self.orthonormalize(&products, 0.1)?.expect("a fresh basis needs no refresh");
            self.projection.extend(extension);
            self.panels.push(w);
        }
        Ok(())
    }

    /// `[stored, W]ᴴ [K W, M W]`
    fn products_with(&self, work: &mut Work<'_, '_, T>, w: &Panel<T>) -> Result<Array2<T>> {
        let (kw, mw) = (work.stiffness_times(w)?, work.mass_times(w)?);
        let products = work.inner(&views(self.panels.iter().chain([w])), &[kw.view(), mw.view()]);
        work.stock.give([kw, mw]);
        products
    }

    /// At most a panel of Ritz vectors, of M-norm 1.
    pub fn ritz_vectors(&self, work: &mut Work<'_, '_, T>, indices: &[usize]) -> Result<Panel<T>> {
        work.combine(&views(&self.panels), self.normalized(indices).view())
    }

    fn normalized(&self, indices: &[usize]) -> Array2<T> {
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
        (self.projection, self.is_fresh) = (Projection::new(self.projection.anchor), true);
        std::mem::take(&mut self.panels)
    }
}

/// Makes the columns of `w` M-orthonormal to `deflated` and, roughly, to each other.
pub(super) fn deflate<T: Scalar>(
    work: &mut Work<'_, '_, T>,
    mut w: Panel<T>,
    deflated: &[ArrayView2<'_, T>],
) -> Result<Panel<T>> {
    for least in [100.0 * T::EPSILON, T::EPSILON.powf(0.4)] {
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
        let (_, mixing) = inverse_root(remainder.view(), &lengths, least)?;
        let removed = product(overlap, mixing.view()).mapv(|entry| -entry);
        let combination = stack(removed.view(), mixing.view());
        let cleaned = work.combine(&all, combination.view())?;
        work.stock.give([std::mem::replace(&mut w, cleaned)]);
        // What was removed leaves the deflated vectors' own loss of orthogonality behind, in proportion.
        if removed.iter().all(|entry| entry.modulus() <= 30.0) {
            break;
        }
    }
    Ok(w)
}
