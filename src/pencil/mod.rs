//! The eigenproblem, made of two operators or two sparse matrices.

mod bordered;
mod builder;
mod geometry;
mod mesh;
mod repair;
mod shifted;

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use ndarray::{Array2, ArrayView2, ArrayViewMut2, Axis};

pub use builder::PencilBuilder;
pub(crate) use geometry::Place;
pub use geometry::{Directions, Dof, Geometry};
pub(crate) use mesh::{Cell, Mesh};
use repair::Repairs;
pub use shifted::Shifted;

use crate::error::require;
use crate::factor::ShiftedMatrix;
use crate::operator::{Cast, Ranks};
use crate::{Complex64, Error, FnOperator, LinearOperator, Result, Scalar, SparseMatrix};

/// The problem `K x = λ M x`: K and M symmetric (Hermitian), M positive semidefinite, and K positive
/// on every motion without mass. Clones share the storage.
///
/// Stored matrices may also have rows without mass whose block of K is zero or negative: Lagrange multipliers,
/// or the pressures of mixed elements. The eigenvectors then hold those in their rows.
#[derive(Clone)]
pub struct Pencil<'a, T: Scalar> {
    stiffness: Arc<dyn LinearOperator<T> + 'a>,
    mass: Arc<dyn LinearOperator<T> + 'a>,
    matrices: Option<(SparseMatrix<T>, SparseMatrix<T>)>,
    near_null: Option<Arc<Array2<T>>>,
    /// That of each unknown, if all are known.
    places: Option<Arc<[Place]>>,
    ranks: Arc<Ranks<'a>>,
    /// That of the scalar in which the user gave the entries.
    entry_epsilon: f64,
    /// That of the scalar in which the products are formed.
    product_epsilon: f64,
    is_buckling: bool,
    /// The rows that were added for a matrix of constraints.
    border: usize,
    repairs: Arc<Repairs>,
}

impl<'a, T: Scalar> Pencil<'a, T> {
    /// A pencil of two matrices that hold both triangles (see [`SparseMatrix::mirrored`]).
    ///
    /// Asymmetry at the level of the entries' decimal digits, or up to about 1e-8 of the largest, is averaged away.
    /// If M is negative semidefinite, the pencil holds −K and −M. More asymmetry or masses of both signs are an
    /// error. So is an unknown with neither mass nor stiffness: see [`PencilBuilder::with_drop_null_space`].
    pub fn new(stiffness: SparseMatrix<T>, mass: SparseMatrix<T>) -> Result<Self> {
        PencilBuilder::new(stiffness).with_mass(mass).build()
    }

    /// As [`new`](Self::new), for the motions with `C x = 0`. `constraints` is C, with a row for each.
    ///
    /// Eigenvectors, start vectors and near-null vectors have K's size. The pencil's own [`dim`](Self::dim) and
    /// operators have a row for each Lagrange multiplier as well, and so has the row of an error.
    ///
    /// ```
    /// use slrf::{Pencil, Solver, SparseMatrix};
    ///
    /// let (stiffness, mass) = (SparseMatrix::from_diagonal(&[1.0, 5.0])?, SparseMatrix::identity(2));
    /// let tie = SparseMatrix::from_triplets(1, 2, [(0, 0, 1.0), (0, 1, -1.0)])?;
    /// let modes = Solver::new(Pencil::constrained(stiffness, mass, &tie)?).solve(0.0, 10.0)?;
    /// assert!(modes.values.len() == 1 && (modes.values[0] - 3.0).abs() < 1e-12);
    /// # Ok::<(), slrf::Error>(())
    /// ```
    pub fn constrained(
        stiffness: SparseMatrix<T>,
        mass: SparseMatrix<T>,
        constraints: &SparseMatrix<T>,
    ) -> Result<Self> {
        PencilBuilder::new(stiffness).with_mass(mass).with_constraints(constraints.clone()).build()
    }

    /// The buckling problem `K x = λ G x`, with K positive definite and any symmetric G. The eigenvalues
    /// are load factors of either sign, and the eigenvectors are K-orthonormal.
    ///
    /// G is positive under compression: for `(K + λ K_σ) x = 0`, give `−K_σ`.
    ///
    /// ```
    /// use slrf::{Pencil, Solver, SparseMatrix};
    ///
    /// let geometric = SparseMatrix::from_diagonal(&[0.5, -1.0, 0.0])?;
    /// let lowest = Solver::new(Pencil::buckling(SparseMatrix::identity(3), geometric)?).lowest(1)?;
    /// assert!((lowest.values[0] - 2.0).abs() < 1e-12);
    /// # Ok::<(), slrf::Error>(())
    /// ```
    pub fn buckling(stiffness: SparseMatrix<T>, geometric: SparseMatrix<T>) -> Result<Self> {
        PencilBuilder::new(stiffness).with_mass(geometric).with_buckling(true).build()
    }

    /// [`buckling`](Self::buckling) with the constraints of [`constrained`](Self::constrained).
    pub fn constrained_buckling(
        stiffness: SparseMatrix<T>,
        geometric: SparseMatrix<T>,
        constraints: &SparseMatrix<T>,
    ) -> Result<Self> {
        let builder = PencilBuilder::new(stiffness).with_mass(geometric).with_buckling(true);
        builder.with_constraints(constraints.clone()).build()
    }

    /// The standard problem `K x = λ x`.
    pub fn standard(stiffness: SparseMatrix<T>) -> Result<Self> {
        let mass = SparseMatrix::identity(stiffness.nrows());
        Self::new(stiffness, mass)
    }

    /// A pencil known only by its products. Give the solver a preconditioner for it.
    pub fn matrix_free(
        stiffness: impl LinearOperator<T> + 'a,
        mass: impl LinearOperator<T> + 'a,
    ) -> Result<Self> {
        check_sizes(stiffness.dim(), ("M", mass.dim()))?;
        let (stiffness, mass) = (Arc::new(stiffness), Arc::new(mass));
        Ok(Self {
            stiffness,
            mass,
            matrices: None,
            near_null: None,
            places: None,
            ranks: Arc::default(),
            entry_epsilon: T::EPSILON,
            product_epsilon: T::EPSILON,
            is_buckling: false,
            border: 0,
            repairs: Arc::default(),
        })
    }

    /// A bound on what a solve holds at one time in lists by row or by entry, beside its factors and panels.
    pub(crate) fn working_bytes(&self) -> usize {
        const PER_ROW: usize = 256;
        let entries = self.matrices().map_or(0, |(stiffness, mass)| stiffness.bytes() + mass.bytes());
        self.dim().saturating_mul(PER_ROW).saturating_add(entries)
    }

    pub(crate) fn of_checked(stiffness: SparseMatrix<T>, mass: SparseMatrix<T>) -> Self {
        let matrices = Some((stiffness.clone(), mass.clone()));
        Self {
            stiffness: Arc::new(stiffness),
            mass: Arc::new(mass),
            matrices,
            near_null: None,
            places: None,
            ranks: Arc::default(),
            entry_epsilon: T::EPSILON,
            product_epsilon: T::EPSILON,
            is_buckling: false,
            border: 0,
            repairs: Arc::default(),
        }
    }

    /// Makes this matrix-free pencil one rank's share of a larger one. Every rank then makes the
    /// same calls to the solver, with the same options.
    ///
    /// `first_row` is the global number of the rank's first row. `sum` replaces each number by its
    /// total over all ranks, with the same bits on each (`MPI_Allreduce`). The operators and the
    /// preconditioner act on the rank's rows and do their own communication, also when they fail.
    pub fn distributed(
        mut self,
        first_row: usize,
        sum: impl Fn(&mut [f64]) -> Result<()> + Send + Sync + 'a,
    ) -> Result<Self> {
        require!(self.matrices.is_none(), "only a matrix-free pencil can be spread over ranks");
        self.ranks = Arc::new(Ranks::new(first_row, sum));
        Ok(self)
    }

    /// Gives the preconditioner up to 8 vectors (columns) that K nearly annihilates.
    pub fn with_near_null(mut self, vectors: Array2<T>) -> Result<Self> {
        let (rows, columns) = vectors.dim();
        require!(
            rows == self.unknowns() || rows == self.dim(),
            "the near-null vectors have {rows} rows, the pencil has {}",
            self.unknowns()
        );
        require!((1..=8).contains(&columns), "there are {columns} near-null vectors; give 1 to 8");
        require!(
            vectors.iter().all(|x| x.is_finite()),
            "a near-null vector holds a value that is not finite"
        );
        self.near_null = Some(Arc::new(if rows == self.dim() {
            vectors
        } else {
            Array2::from_shape_fn((self.dim(), columns), |at| vectors.get(at).copied().unwrap_or(T::zero()))
        }));
        Ok(self)
    }

    /// Gives multigrid the rigid-body motions, from one row of 1 to 3 coordinates for each node.
    ///
    /// The unknowns of a node are consecutive: one scalar, the displacements, or the displacements
    /// and then the rotations.
    pub fn with_coordinates(self, coordinates: ArrayView2<'_, f64>) -> Result<Self> {
        let geometry = Geometry::of_coordinates(self.unknowns(), coordinates)?;
        self.with_geometry(&geometry)
    }

    /// As [`with_coordinates`](Self::with_coordinates), for unknowns in any order.
    pub fn with_geometry(self, geometry: &Geometry) -> Result<Self> {
        Self { places: geometry.places().map(Arc::from), ..self }
            .with_near_null(geometry.near_null().mapv(T::from_real))
    }

    /// The number of unknowns (on this rank, if the rows are spread).
    pub fn dim(&self) -> usize {
        self.stiffness.dim()
    }

    /// The operator K.
    pub fn stiffness(&self) -> &(dyn LinearOperator<T> + 'a) {
        &*self.stiffness
    }

    /// The operator M, or G.
    pub fn mass(&self) -> &(dyn LinearOperator<T> + 'a) {
        &*self.mass
    }

    /// K and M, unless the pencil is matrix-free.
    pub fn matrices(&self) -> Option<(&SparseMatrix<T>, &SparseMatrix<T>)> {
        self.matrices.as_ref().map(|(stiffness, mass)| (stiffness, mass))
    }

    /// K and M, or an error that says who wanted them.
    pub(crate) fn matrices_for(&self, user: &str) -> Result<(&SparseMatrix<T>, &SparseMatrix<T>)> {
        let cause = || format!("{user} needs the entries of K and M, but the pencil is matrix-free");
        self.matrices().ok_or_else(|| Error::InvalidArgument(cause()))
    }

    /// `K − shift M` as the direct solver takes it, or an error that says who wanted it.
    pub(crate) fn shifted_matrix(&self, shift: Complex64, user: &str) -> Result<ShiftedMatrix<'_, T>> {
        self.matrices_for(user).map(|(stiffness, mass)| ShiftedMatrix { stiffness, mass, shift })
    }

    /// The vectors (columns) that K nearly annihilates, for a preconditioner to use.
    pub fn near_null(&self) -> Option<ArrayView2<'_, T>> {
        self.near_null.as_ref().map(|vectors| vectors.view())
    }

    pub(crate) fn places(&self) -> Option<&[Place]> {
        self.places.as_deref().filter(|places| places.len() == self.dim())
    }

    /// The rows of the user's vectors.
    pub(crate) fn unknowns(&self) -> usize {
        self.dim() - self.border
    }

    /// Says which row of C an error is about, if any.
    pub(crate) fn naming_constraint(&self, error: Error) -> Error {
        match error {
            Error::SingularPencil { row, detail }
                if (self.unknowns()..self.dim() - self.repairs.added_rows).contains(&row) =>
            {
                let detail = format!("{detail} (row {} of C)", row - self.unknowns() + 1);
                Error::SingularPencil { row, detail }
            }
            error => error,
        }
    }

    pub(crate) fn repairs(&self) -> &Repairs {
        &self.repairs
    }

    pub(crate) fn is_buckling(&self) -> bool {
        self.is_buckling
    }

    /// The matrix-free pencil of −K and M, whose lowest modes are this one's highest.
    pub(crate) fn negated(&self) -> Self {
        let stiffness = self.stiffness.clone();
        let negated = FnOperator::new::<T>(self.dim(), move |x, mut y| {
            stiffness.apply(x, y.view_mut()).map(|()| y.mapv_inplace(|y| -y))
        });
        Self { stiffness: Arc::new(negated), matrices: None, near_null: None, ..self.clone() }
    }

    pub(crate) fn entry_epsilon(&self) -> f64 {
        self.entry_epsilon
    }

    pub(crate) fn product_epsilon(&self) -> f64 {
        self.product_epsilon
    }

    /// The same problem in another scalar of the same field. Operators go on working in their own.
    pub(crate) fn cast<U: Scalar>(&self) -> Result<Pencil<'a, U>> {
        if let Some((stiffness, mass)) = self.matrices() {
            return Ok(
                self.recast((stiffness.in_scalar()?, mass.in_scalar()?), |vectors| vectors.mapv(T::cast))
            );
        }
        let [stiffness, mass] = [&self.stiffness, &self.mass].map(|own| Cast(own.clone(), PhantomData::<T>));
        Ok(Pencil {
            near_null: self.near_null().map(|vectors| Arc::new(vectors.mapv(T::cast))),
            ranks: self.ranks.clone(),
            entry_epsilon: self.entry_epsilon,
            product_epsilon: self.product_epsilon,
            ..Pencil::matrix_free(stiffness, mass)?
        })
    }

    /// The same problem with other matrices and near-null vectors: renumbered, or in another scalar.
    pub(crate) fn recast<'b, U: Scalar>(
        &self,
        (stiffness, mass): (SparseMatrix<U>, SparseMatrix<U>),
        near_null: impl FnOnce(ArrayView2<'_, T>) -> Array2<U>,
    ) -> Pencil<'b, U> {
        let near_null = self.near_null().map(|vectors| Arc::new(near_null(vectors)));
        let Self { entry_epsilon, is_buckling, border, .. } = *self;
        let repairs = self.repairs.clone();
        Pencil {
            near_null,
            places: self.places.clone(),
            entry_epsilon,
            is_buckling,
            border,
            repairs,
            ..Pencil::of_checked(stiffness, mass)
        }
    }

    /// The same problem with its `matrices` in another `order`, which has the old row for each new one.
    pub(crate) fn reordered<'b>(
        &self,
        matrices: (SparseMatrix<T>, SparseMatrix<T>),
        order: &[u32],
    ) -> Pencil<'b, T> {
        let rows = || order.iter().map(|&row| row as usize);
        Pencil {
            places: self.places().map(|places| rows().map(|row| places[row]).collect()),
            ..self.recast(matrices, |vectors| vectors.select(Axis(0), &rows().collect::<Vec<_>>()))
        }
    }

    pub(crate) fn ranks(&self) -> &Arc<Ranks<'a>> {
        &self.ranks
    }

    /// `y = K x`, with a failure on one rank held back for the next sum.
    pub(crate) fn apply_stiffness(&self, x: ArrayView2<'_, T>, y: ArrayViewMut2<'_, T>) -> Result<()> {
        self.ranks.defer(self.stiffness.apply(x, y)).map(drop)
    }

    /// `y = M x`, with a failure on one rank held back for the next sum.
    pub(crate) fn apply_mass(&self, x: ArrayView2<'_, T>, y: ArrayViewMut2<'_, T>) -> Result<()> {
        self.ranks.defer(self.mass.apply(x, y)).map(drop)
    }
}

fn check_sizes(stiffness: usize, (name, mass): (&str, usize)) -> Result<()> {
    if stiffness != mass {
        return Err(Error::InvalidMatrix(format!(
            "K and {name} differ in size: K has {stiffness} rows, {name} has {mass}"
        )));
    }
    Ok(())
}

impl<T: Scalar> fmt::Debug for Pencil<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pencil")
            .field("dim", &self.dim())
            .field("matrix_free", &self.matrices.is_none())
            .finish()
    }
}
