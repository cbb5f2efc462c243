//! The search space. Its vectors are stored as they come; the projection holds the combinations
//! that are orthonormal, so orthogonalising costs no pass over them.

use ndarray::{Array2, ArrayView2, Axis};

use super::deflation::{deflate, deflate_singly};
use super::projection::{Extension, Projection};
use crate::dense::{Panel, rotate, views};
use crate::eigen::problem::Context;
use crate::{Error, Result, Scalar};

/// Cancellation may magnify rounding errors by eps to this power: a hundredfold in double precision.
/// Tuned: planted.
const MAGNIFICATION_POWER: f64 = -0.13;
/// A direction whose squared length shrinks below this many eps is dependent. Tuned: planted.
const DEPENDENT_ROUNDINGS: f64 = 100.0;
/// In a refresh, a direction that shrinks below this is dropped. Tuned: planted.
const LEAST_ON_REFRESH: f64 = 0.1;
/// By this factor the definite shift goes down until B is definite. Tuned: planted.
const SHIFT_GROWTH: f64 = 4.0;
/// Derived: `SHIFT_GROWTH` to this power leaves no digit of K in `K − τ M`.
const MAX_SHIFT_MOVES: usize = 40;

pub struct Basis<T> {
    panels: Vec<Panel<T>>,
    projection: Projection<T>,
    /// Nothing was added since the projection was last measured.
    is_fresh: bool,
}

impl<T: Scalar> Basis<T> {
    pub fn new(definite_shift: f64) -> Self {
        Self { panels: Vec::new(), projection: Projection::new(definite_shift), is_fresh: true }
    }

    /// The space of Ritz vectors of M-norm 1, with their values.
    pub fn of_ritz_pairs(panels: Vec<Panel<T>>, values: &[f64], definite_shift: f64) -> Self {
        Self { panels, projection: Projection::of_ritz_pairs(values, definite_shift), is_fresh: false }
    }

    pub fn len(&self) -> usize {
        self.projection.len()
    }

    /// The τ of the inner product `K − τ M`.
    pub fn definite_shift(&self) -> f64 {
        self.projection.definite_shift()
    }

    /// See [`Projection::nearest_distance`].
    pub fn nearest_distance(&self) -> f64 {
        self.projection.nearest_distance()
    }

    /// See [`Projection::move_definite_shift`].
    pub fn move_definite_shift(&mut self, distance: f64) -> Result<()> {
        self.projection.move_definite_shift(distance)
    }

    /// The Rayleigh-Ritz step. Other methods number the Ritz vectors as these ascending values.
    pub fn ritz_values(&mut self) -> Result<Vec<f64>> {
        self.projection.diagonalize()?;
        Ok(self.projection.values())
    }

    /// Takes the listed Ritz vectors out. The later ones move up in the numbering.
    pub fn remove(&mut self, indices: &[usize]) {
        let kept: Vec<usize> = (0..self.len()).filter(|index| !indices.contains(index)).collect();
        self.projection.retain(&kept);
    }

    /// See [`Projection::mark_iterated`].
    pub fn mark_iterated(&mut self, iterated: &[usize]) {
        self.projection.mark_iterated(iterated);
    }

    pub fn stored_panels(&self) -> usize {
        self.panels.len()
    }

    /// Adds what is new in `w`, after making it M-orthogonal to `deflated`. Dependent vectors are dropped.
    pub fn append(
        &mut self,
        cx: &mut Context<'_, '_, T>,
        w: Panel<T>,
        deflated: &[ArrayView2<'_, T>],
    ) -> Result<()> {
        let w = deflate_as_needed(cx, w, deflated)?;
        self.append_as_is(cx, w, deflated)
    }

    /// As [`append`](Self::append), for vectors that are M-orthogonal to `deflated` already.
    pub fn append_as_is(
        &mut self,
        cx: &mut Context<'_, '_, T>,
        mut w: Panel<T>,
        deflated: &[ArrayView2<'_, T>],
    ) -> Result<()> {
        let tolerated = T::EPSILON.powf(MAGNIFICATION_POWER);
        for is_last in [false, false, true] {
            if w.ncols() == 0 {
                break;
            }
            // Again after a deflation, which magnifies what rounding has left of a violation.
            cx.problem().restrict(&mut w)?;
            let products = self.products_with(cx, &w)?;
            let least = if is_last { tolerated.recip() } else { (DEPENDENT_ROUNDINGS * T::EPSILON).sqrt() };
            let trusted = if is_last { f64::INFINITY } else { tolerated };
            let Some(extension) = self.orthonormalize(&products, least, trusted)? else {
                self.refresh(cx, deflated)?;
                return self.append(cx, w, deflated);
            };
            if extension.directions.ncols() == 0 {
                break;
            }
            if extension.magnification <= trusted {
                self.projection.extend(extension);
                self.panels.push(w);
                self.is_fresh = false;
                return Ok(());
            }
            // Too much has cancelled to trust the products: form the directions and measure again.
            let explicit = cx.combine(&views(self.panels.iter().chain([&w])), extension.directions.view())?;
            cx.pool().give([w]);
            w = deflate_as_needed(cx, explicit, deflated)?;
        }
        cx.pool().give([w]);
        Ok(())
    }

    /// The definite shift goes down as far as it takes to make B definite on the new vectors. But drift makes
    /// B look indefinite too, so `None` asks for a refresh first. And so does a magnification beyond what is
    /// `trusted`, which the caller has to remove first.
    fn orthonormalize(
        &mut self,
        products: &Array2<T>,
        least: f64,
        trusted: f64,
    ) -> Result<Option<Extension<T>>> {
        for _ in 0..MAX_SHIFT_MOVES {
            let extension = self.projection.orthonormalize(products, least)?;
            if extension.is_definite || extension.magnification > trusted {
                return Ok(Some(extension));
            } else if !self.is_fresh {
                return Ok(None);
            } else if self.definite_shift() == 0.0 {
                return Err(Error::InvalidMatrix(
                    "buckling needs a positive definite K, and this one is not".into(),
                ));
            }
            self.projection.move_definite_shift(-SHIFT_GROWTH * self.projection.definite_shift())?;
        }
        Err(Error::InvalidMatrix("the pencil is not definite: K + c M is indefinite for every c".into()))
    }

    /// Measures the projection again from the vectors themselves. Its rounding errors are otherwise
    /// handed on, and magnified, from each block to the next.
    pub fn refresh(&mut self, cx: &mut Context<'_, '_, T>, deflated: &[ArrayView2<'_, T>]) -> Result<()> {
        cx.pool().give(rotate(&mut self.panels, self.projection.directions()));
        self.projection = Projection::new(self.projection.definite_shift());
        self.is_fresh = true;
        for mut w in std::mem::take(&mut self.panels) {
            cx.problem().restrict(&mut w)?;
            // A vector may be nearly all deflated by now, and one projection would leave only its rounding.
            w = deflate_singly(cx, w, deflated)?;
            cx.problem().restrict(&mut w)?;
            let products = self.products_with(cx, &w)?;
            let extension = self
                .orthonormalize(&products, LEAST_ON_REFRESH, f64::INFINITY)?
                .expect("a fresh basis needs no refresh");
            self.projection.extend(extension);
            self.panels.push(w);
        }
        Ok(())
    }

    /// `[stored, W]ᴴ [K W, M W]`
    fn products_with(&self, cx: &mut Context<'_, '_, T>, w: &Panel<T>) -> Result<Array2<T>> {
        let (kw, mw) = (cx.stiffness_times(w)?, cx.mass_times(w)?);
        let products = cx.inner(&views(self.panels.iter().chain([w])), &[kw.view(), mw.view()]);
        cx.pool().give([kw, mw]);
        products
    }

    /// At most a panel of Ritz vectors, of M-norm 1.
    pub fn ritz_vectors(&self, cx: &mut Context<'_, '_, T>, indices: &[usize]) -> Result<Panel<T>> {
        cx.combine(&views(&self.panels), self.normalized(indices).view())
    }

    fn normalized(&self, indices: &[usize]) -> Array2<T> {
        let (values, mut chosen) =
            (self.projection.values(), self.projection.directions().select(Axis(1), indices));
        for (mut column, &index) in chosen.columns_mut().into_iter().zip(indices) {
            column.mapv_inplace(|entry| {
                entry.scaled((values[index] - self.projection.definite_shift()).sqrt())
            });
        }
        chosen
    }

    /// See [`Projection::restart`].
    pub fn restart(&mut self, cx: &mut Context<'_, '_, T>, kept: &[usize], keeps_steps: bool) -> Result<()> {
        let stored = self.projection.restart(kept, keeps_steps)?;
        cx.pool().give(rotate(&mut self.panels, stored.view()));
        Ok(())
    }

    /// Empties the space and returns the listed Ritz vectors, of M-norm 1.
    pub fn drain(&mut self, cx: &mut Context<'_, '_, T>, indices: &[usize]) -> Vec<Panel<T>> {
        if indices.is_empty() {
            cx.pool().give(self.panels.drain(..));
        } else {
            let chosen = self.normalized(indices);
            cx.pool().give(rotate(&mut self.panels, chosen.view()));
        }
        (self.projection, self.is_fresh) = (Projection::new(self.projection.definite_shift()), true);
        std::mem::take(&mut self.panels)
    }
}

/// The fast way, until the solve has had trouble.
fn deflate_as_needed<T: Scalar>(
    cx: &mut Context<'_, '_, T>,
    mut w: Panel<T>,
    deflated: &[ArrayView2<'_, T>],
) -> Result<Panel<T>> {
    cx.problem().restrict(&mut w)?;
    if cx.had_trouble() { deflate_singly(cx, w, deflated) } else { deflate(cx, w, deflated) }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::eigen::problem::{Problem, Request};
    use crate::{Options, Pencil, SparseMatrix};

    #[test]
    fn a_refresh_drops_what_has_been_locked_from_elsewhere() -> Result<()> {
        let stiffness = SparseMatrix::from_triplets(50, 50, (0..50).map(|i| (i, i, 1.0 + i as f64)))?;
        let problem = Problem::new(Pencil::new(stiffness, SparseMatrix::identity(50))?, false, 0, None)?;
        let cx = &mut Context::new(&problem, Request::lowest(4), &Options::default(), None);
        let (mut basis, vectors) = (Basis::new(-1.0), cx.random(8)?);
        basis.append(cx, vectors, &[])?;
        basis.ritz_values()?;
        let locked = basis.ritz_vectors(cx, &[0, 2, 5])?;

        basis.refresh(cx, &[locked.view()])?;
        assert_eq!(basis.ritz_values()?.len(), 5);
        let rest = basis.ritz_vectors(cx, &[0, 1, 2, 3, 4])?;
        assert!(cx.inner(&[locked.view()], &[rest.view()])?.iter().all(|overlap| overlap.abs() < 1e-14));
        Ok(())
    }
}
