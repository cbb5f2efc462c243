//! A basis of the search space. Its vectors are stored as they come; the projection holds the combinations
//! that are orthonormal, so orthogonalising costs no pass over them.

use ndarray::{Array2, Axis};

use super::deflation::{MAGNIFICATION_POWER, Tall, deflate, deflate_singly};
use super::projection::{Extension, NEAREST_TO_SHIFT, Projection};
use crate::dense::{Columns, Panel, Stored, rotate, views};
use crate::eigen::problem::{Context, NOISE_ROUNDINGS};
use crate::{Error, Result, Scalar};

/// In a refresh, a direction that shrinks below this is dropped. Tuned: planted.
const LEAST_ON_REFRESH: f64 = 0.1;
/// Derived: so many moves of the definite shift leave no digit of K in `K − τ M`.
const MAX_SHIFT_MOVES: usize = 40;

pub struct Basis<T> {
    panels: Vec<Stored<T>>,
    /// It numbers the Ritz vectors by ascending value.
    pub projection: Projection<T>,
    /// Nothing was added since the projection was last measured.
    is_fresh: bool,
}

impl<T: Scalar> Basis<T> {
    pub fn new(cx: &Context<T>) -> Self {
        let shift = if cx.target.buckling.is_some() { 0.0 } else { -cx.state.working_scale };
        let projection = Projection::new(&[], shift, cx.target.epsilon);
        Self { panels: Vec::new(), projection, is_fresh: true }
    }

    /// Replaces the basis by Ritz vectors of M-norm 1, with their values.
    pub fn set_ritz_pairs(&mut self, panels: Vec<Stored<T>>, values: &[f64]) {
        *self = Self { is_fresh: panels.is_empty(), panels, projection: self.projection.renewed(values) };
    }

    pub fn clear(&mut self) {
        self.set_ritz_pairs(Vec::new(), &[]);
    }

    pub fn shed(&mut self, cx: &mut Context<T>) -> Result<()> {
        cx.shelf.shed(&mut self.panels)
    }

    pub fn stored_panels(&self) -> usize {
        self.panels.len()
    }

    /// Adds what is new in `w`, after making it M-orthogonal to `locked`. Dependent vectors are dropped.
    pub fn append(&mut self, cx: &mut Context<T>, mut w: Panel<T>, locked: Tall<T>) -> Result<()> {
        let tolerated = cx.target.epsilon.powf(MAGNIFICATION_POWER);
        let early = ((NOISE_ROUNDINGS * cx.target.epsilon).sqrt(), tolerated);
        for (least, trusted) in [early, early, (tolerated.recip(), f64::INFINITY)] {
            w = orthogonal_to(cx, w, locked)?;
            if w.ncols() == 0 {
                break;
            }
            let products = self.products_with(cx, &mut w)?;
            let Some(extension) = self.orthonormalize(products, least, trusted)? else {
                self.refresh(cx, locked)?;
                return self.append(cx, w, locked);
            };
            if extension.directions.ncols() == 0 {
                break;
            } else if extension.magnification <= trusted {
                self.projection.extend(extension);
                self.panels.push(cx.shelf.store(w)?);
                self.is_fresh = false;
                break;
            }
            // Too much has cancelled to trust the products: form the directions and measure again.
            w = cx.combine(&self.beside(&w), &extension.directions)?;
        }
        Ok(())
    }

    fn beside<'b>(&'b self, w: &'b Panel<T>) -> Vec<Columns<'b, T>> {
        [views(&self.panels), views([w])].concat()
    }

    /// `[stored, W]ᴴ [K W, M W]`
    fn products_with(&self, cx: &mut Context<T>, w: &mut Panel<T>) -> Result<Array2<T>> {
        // A deflation magnifies what rounding has left of a violation of the constraints.
        cx.problem.restrict(w)?;
        let (kw, mw) = (cx.stiffness_times(w)?, cx.mass_times(w)?);
        cx.inner(&self.beside(w), &[kw.view(), mw.view()])
    }

    /// Lowers the definite shift until `K − τ M` is definite on the new vectors, unless they magnify rounding by
    /// more than is `trusted`. Errors in the projection can look the same, so `None` asks for a refresh first.
    fn orthonormalize(&mut self, new: Array2<T>, least: f64, trusted: f64) -> Result<Option<Extension<T>>> {
        for _ in 0..MAX_SHIFT_MOVES {
            let extension = self.projection.orthonormalize(&new, least)?;
            let is_done = extension.is_definite || extension.magnification > trusted;
            if is_done || !self.is_fresh {
                return Ok(is_done.then_some(extension));
            } else if self.projection.definite_shift() == 0.0 {
                let cause = "buckling needs a positive definite K, and this one is not";
                return Err(Error::InvalidMatrix(cause.into()));
            }
            self.projection.move_definite_shift(-NEAREST_TO_SHIFT * self.projection.definite_shift())?;
        }
        Err(Error::InvalidMatrix("the pencil is not definite: K + c M is indefinite for every c".into()))
    }

    /// Measures the projection again from the vectors themselves. Its rounding errors are otherwise
    /// handed on, and magnified, from each block to the next.
    pub fn refresh(&mut self, cx: &mut Context<T>, locked: Tall<T>) -> Result<()> {
        rotate(&mut self.panels, self.projection.directions())?;
        let panels = std::mem::take(&mut self.panels);
        self.clear();
        for w in panels {
            let mut w = w.into_panel(&mut cx.pool)?;
            cx.problem.restrict(&mut w)?;
            // A vector may be nearly all deflated by now, and one projection would leave only its rounding.
            w = deflate_singly(cx, w, locked)?;
            let products = self.products_with(cx, &mut w)?;
            let extension = self.orthonormalize(products, LEAST_ON_REFRESH, f64::INFINITY)?;
            self.projection.extend(extension.expect("a fresh basis needs no refresh"));
            self.panels.push(cx.shelf.store(w)?);
        }
        Ok(())
    }

    /// At most a panel of Ritz vectors, of M-norm 1.
    pub fn ritz_vectors(&self, cx: &mut Context<T>, indices: &[usize]) -> Result<Panel<T>> {
        cx.combine(&views(&self.panels), &self.normalized(indices))
    }

    fn normalized(&self, indices: &[usize]) -> Array2<T> {
        let (values, shift) = (self.projection.values(), self.projection.definite_shift());
        let mut chosen = self.projection.directions().select(Axis(1), indices);
        for (mut column, &index) in chosen.columns_mut().into_iter().zip(indices) {
            column.mapv_inplace(|entry| entry.scaled((values[index] - shift).sqrt()));
        }
        chosen
    }

    /// See [`Projection::restart`].
    pub fn restart(&mut self, kept: &[usize]) -> Result<()> {
        self.projection.restart(kept).and_then(|stored| rotate(&mut self.panels, stored.view()))
    }

    /// Empties the basis and returns the listed Ritz vectors, of M-norm 1.
    pub fn drain(&mut self, indices: &[usize]) -> Result<Vec<Stored<T>>> {
        let mut panels = if indices.is_empty() { Vec::new() } else { std::mem::take(&mut self.panels) };
        rotate(&mut panels, self.normalized(indices).view())?;
        self.clear();
        Ok(panels)
    }
}

/// Column by column once a stall or an ill-conditioned mode has shown that the vectors may differ much in scale.
fn orthogonal_to<T: Scalar>(cx: &mut Context<T>, mut w: Panel<T>, locked: Tall<T>) -> Result<Panel<T>> {
    cx.problem.restrict(&mut w)?;
    match cx.state.has_stalled || cx.compensates() {
        _ if locked.is_empty() => Ok(w),
        true => deflate_singly(cx, w, locked),
        false => deflate(cx, w, locked),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::eigen::problem::{Problem, Target};
    use crate::{Options, Pencil, SparseMatrix};

    #[test]
    fn a_refresh_drops_what_has_been_locked_from_elsewhere() -> Result<()> {
        let stiffness = SparseMatrix::from_triplets(50, 50, (0..50).map(|i| (i, i, 1.0 + i as f64)))?;
        let problem = Problem::new(Pencil::standard(stiffness)?, false, 0, None)?;
        let cx = &mut Context::new(&problem, Target::new(&Options::default(), &problem), &Options::default());
        let (mut basis, vectors) = (Basis::new(cx), cx.random(8)?);
        basis.append(cx, vectors, &[])?;
        basis.projection.diagonalize()?;
        let locked = basis.ritz_vectors(cx, &[0, 2, 5])?;
        basis.refresh(cx, &[locked.view().into()])?;
        basis.projection.diagonalize()?;
        assert_eq!(basis.projection.len(), 5);
        let rest = basis.ritz_vectors(cx, &[0, 1, 2, 3, 4])?;
        assert!(
            cx.inner(&[locked.view().into()], &[rest.view()])?.iter().all(|overlap| overlap.abs() < 1e-14)
        );
        Ok(())
    }
}
