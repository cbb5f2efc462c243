//! A matrix in the order of its elimination, with its analysis and its factor. It is in double precision.

use std::sync::Arc;

use ndarray::{ArrayView2, ArrayViewMut2};

use super::symmetry::{self, Symmetry};
use crate::dense::Permutation;
use crate::error::require;
use crate::factor::{Analysis, Limits, Refined, ShiftedMatrix};
use crate::sparse::{Graph, Nodes};
use crate::system::memory;
use crate::system::scratch::Scratch;
use crate::{Complex64, Error, Options, Result, Scalar, SparseMatrix};

pub struct State<D> {
    rows: Permutation,
    /// In that order, which keeps the products of refinement in the cache.
    matrix: SparseMatrix<D>,
    pub symmetry: Symmetry,
    analysis: Arc<Analysis>,
    factor: Option<Refined<D>>,
}

impl<D: Scalar> State<D> {
    /// `epsilon` is that of the scalar in which the `matrix` was given.
    pub fn analyse(matrix: SparseMatrix<D>, epsilon: f64) -> Result<Self> {
        let (matrix, symmetry) = symmetry::of(matrix, epsilon)?;
        // A row without a diagonal entry waits for its neighbours, as the constraint of a pencil does.
        let has_pivot = |row| D::from_real(f64::from(u8::from(!matrix.get(row, row).is_zero())));
        let pivots: Vec<D> = (0..matrix.nrows()).map(has_pivot).collect();
        let nodes = Nodes::of_pencil(&matrix, &SparseMatrix::from_diagonal(&pivots)?);
        let mut analysis = Analysis::of_graph::<D>(&Graph::of_nodes(&[&matrix], &nodes), &nodes, None)?;
        let order = analysis.take_order();
        let matrix =
            matrix.reordered(&order, if pivots.contains(&D::zero()) { 1 } else { nodes.uniform_size })?;
        let rows = Permutation::new(order, matrix.nrows());
        Ok(Self { rows, matrix, symmetry, analysis: Arc::new(analysis), factor: None })
    }

    pub fn dim(&self) -> usize {
        self.matrix.nrows()
    }

    /// Takes new values, and drops the factor. A matrix that is refused changes nothing.
    pub fn replace(&mut self, matrix: SparseMatrix<D>, epsilon: f64) -> Result<()> {
        let (new, old) = (matrix.nrows(), self.dim());
        require!(new == old, "the new matrix has {new} rows, the factor's has {old}");
        let (matrix, symmetry) = symmetry::of(matrix, epsilon)?;
        self.factor = None;
        match self.matrix.refilled(&matrix, self.rows.sources())?.filter(|own| self.analysis.covers(own)) {
            Some(matrix) => (self.matrix, self.symmetry) = (matrix, symmetry),
            None => *self = Self::analyse(matrix, epsilon)?,
        }
        Ok(())
    }

    pub fn factor(&mut self, options: &Options) -> Result<()> {
        let Self { matrix, analysis, .. } = &*self;
        memory::release_after(matrix.bytes());
        let (scratch, held) =
            (&Scratch::new(options.scratch.clone(), !options.in_core), matrix.bytes() + analysis.bytes());
        let (limits, terms) = (Limits { bytes: options.memory_limit, held, scratch }, (matrix, None));
        self.factor = Some(if const { D::IS_COMPLEX } && !self.symmetry.is_hermitian {
            // A = Re A − σ Im A for σ = −i, which is how a real pencil at a complex pole is factored.
            let (stiffness, mass) = (&matrix.mapped(D::re)?, &matrix.mapped(D::im)?);
            let limits = Limits { held: held + stiffness.bytes() + mass.bytes(), ..limits };
            Refined::new(analysis, ShiftedMatrix { stiffness, mass, shift: -Complex64::I }, terms, &limits)?
        } else {
            Refined::new(analysis, unshifted(matrix, &SparseMatrix::identity(self.dim())), terms, &limits)?
        });
        Ok(())
    }

    fn factored(&self) -> Result<&Refined<D>> {
        let cause = "there is no factor yet, or the last one has failed; call update with the values";
        self.factor.as_ref().ok_or_else(|| Error::InvalidArgument(cause.into()))
    }

    pub fn solve<T: Scalar>(&self, b: ArrayView2<T>, x: ArrayViewMut2<T>) -> Result<()> {
        let factor = self.factored()?;
        let mut trust = factor.trust();
        trust.singular_row = trust.singular_row.map(|row| self.rows.sources()[row] as usize);
        trust.contraction = if self.symmetry.is_exact { trust.contraction } else { 1.0 };
        factor.solve(trust, &self.rows, b, x)
    }

    /// The negative eigenvalues, and those at zero.
    pub fn inertia(&self) -> Result<[usize; 2]> {
        require!(self.symmetry.is_hermitian, "a complex symmetric matrix has no inertia");
        self.factored()?.inertia(unshifted(&self.matrix, &SparseMatrix::identity(self.dim())))
    }
}

fn unshifted<'m, D>(stiffness: &'m SparseMatrix<D>, mass: &'m SparseMatrix<D>) -> ShiftedMatrix<'m, D> {
    ShiftedMatrix { stiffness, mass, shift: Complex64::ZERO }
}
