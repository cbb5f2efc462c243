//! The structure with its interface held, and its couplings to the interface. Vectors are in the order of the factor's matrix.

use ndarray::{Array2, ArrayView2, ArrayViewMut2, Axis};

use crate::dense::{Block, Permutation, copy, gram, inverse, multiply};
use crate::eigen::Statics;
use crate::factor::{Blocks, Refined};
use crate::kernels::Update;
use crate::{Error, Result, Scalar, SparseMatrix};

/// The rows that a matrix has at the interface, and their adjoint without those rows.
struct Coupling<D> {
    rows: SparseMatrix<D>,
    columns: SparseMatrix<D>,
}

pub struct Interior<D> {
    factor: Refined<D>,
    mass: SparseMatrix<D>,
    /// Those of K and of M.
    couplings: [Coupling<D>; 2],
    /// The row of each interface unknown.
    held: Vec<usize>,
    /// The supernodes that the forces on the interface depend on.
    near: Vec<bool>,
    blocks: Blocks<D>,
}

/// Vectors that vanish at the interface, and on which K and M are diagonal.
pub struct FixedShapes<D> {
    pub vectors: Array2<D>,
    pub stiffnesses: Vec<f64>,
    pub masses: Vec<f64>,
}

impl<D: Scalar> Interior<D> {
    /// `whole` is K and M before the `interface` was held.
    pub fn new(statics: Statics<D>, whole: [&SparseMatrix<D>; 2], interface: &[usize]) -> Result<Self> {
        let Statics { factor, mass, order, multipliers } = statics;
        if let Some(row) = factor.singular_row() {
            let detail = "the structure can still move there with its interface held".into();
            return Err(Error::SingularMatrix { row: order[row] as usize, detail });
        } else if factor.negative_pivots() != Some(multipliers) {
            return Err(Error::InvalidMatrix("K is not positive definite with the interface held".into()));
        }
        let (places, mut is_held) = (inverse(&order), vec![false; order.len()]);
        let held: Vec<usize> = interface.iter().map(|&row| places[row] as usize).collect();
        held.iter().for_each(|&row| is_held[row] = true);
        let coupling = |matrix: &SparseMatrix<D>| -> Result<Coupling<D>> {
            let rows = SparseMatrix::from_rows(held.len(), order.len(), &mut |index, entries| {
                entries.extend(
                    matrix.nonzeros(interface[index]).map(|(column, value)| (places[column] as usize, value)),
                );
                entries.sort_unstable_by_key(|entry| entry.0);
            })?;
            let columns =
                rows.edited(&|_, column, value| (!is_held[column]).then_some(value))?.transposed(true)?;
            Ok(Coupling { rows, columns })
        };
        let couplings = [coupling(whole[0])?, coupling(whole[1])?];
        let near = factor.analysis.supernodes_above(couplings[0].rows.triplets().map(|entry| entry.1));
        Ok(Self { factor, mass, couplings, held, near, blocks: Blocks::default() })
    }

    pub fn rows(&self) -> usize {
        self.mass.nrows()
    }

    /// The vectors to work on at a time.
    pub fn width(&self) -> usize {
        self.factor.width
    }

    /// A user's `columns` without their rows at the interface.
    pub fn gather(&self, rows: &Permutation, columns: ArrayView2<D>) -> Result<Array2<D>> {
        let (mut all, mut work) = (self.zeros(columns.ncols())?, Block::default());
        let parts = columns.axis_chunks_iter(Axis(1), self.width());
        for (from, to) in parts.zip(all.axis_chunks_iter_mut(Axis(1), self.width())) {
            rows.gather(from, work.reshape(self.rows(), from.ncols())?, to);
        }
        self.held.iter().for_each(|&row| all.row_mut(row).fill(D::zero()));
        Ok(all)
    }

    pub fn zeros(&self, columns: usize) -> Result<Array2<D>> {
        let values = crate::system::memory::zeros(self.rows().saturating_mul(columns), "the modes")?;
        Ok(Array2::from_shape_vec((self.rows(), columns), values).expect("a value for each entry"))
    }

    pub fn stiffness_times(&self, x: ArrayView2<D>) -> Result<Array2<D>> {
        self.times(&self.factor.system.matrix, x)
    }

    pub fn mass_times(&self, x: ArrayView2<D>) -> Result<Array2<D>> {
        self.times(&self.mass, x)
    }

    fn times(&self, matrix: &SparseMatrix<D>, x: ArrayView2<D>) -> Result<Array2<D>> {
        let mut y = self.zeros(x.ncols())?;
        matrix.multiply(y.view_mut(), Update::Set, x);
        Ok(y)
    }

    /// The static answer to `forces`.
    pub fn deflections(&mut self, forces: ArrayView2<D>) -> Result<Array2<D>> {
        let (mut all, width) = (self.zeros(forces.ncols())?, self.width());
        for (from, to) in
            forces.axis_chunks_iter(Axis(1), width).zip(all.axis_chunks_iter_mut(Axis(1), width))
        {
            copy(self.blocks[0].reshape(from.nrows(), from.ncols())?, from);
            self.factor.solve_stably(&mut self.blocks, None)?;
            copy(to, self.blocks[1].view());
        }
        Ok(all)
    }

    /// The part of the `forces` that does no work on the `shapes`, and the work that is taken out of each.
    pub fn beyond(&self, shapes: &FixedShapes<D>, forces: Array2<D>) -> Result<(Array2<D>, Vec<f64>)> {
        let (mut amplitudes, mut work) =
            (gram(&[shapes.vectors.view()], &[forces.view()]), vec![0.0; forces.ncols()]);
        for ((shape, force), amplitude) in amplitudes.indexed_iter_mut() {
            work[force] += amplitude.modulus_squared() / shapes.stiffnesses[shape];
            *amplitude = amplitude.scaled(shapes.stiffnesses[shape].recip());
        }
        Ok((
            forces - self.stiffness_times(self.combine(shapes.vectors.view(), amplitudes.view())?.view())?,
            work,
        ))
    }

    pub fn combine(&self, vectors: ArrayView2<D>, amplitudes: ArrayView2<D>) -> Result<Array2<D>> {
        let mut sums = self.zeros(amplitudes.ncols())?;
        multiply(sums.view_mut(), &[vectors], amplitudes);
        Ok(sums)
    }

    /// The reactions at the interface that hold these `shapes`.
    pub fn reactions(&self, shapes: ArrayView2<D>) -> Array2<D> {
        at_interface(&self.couplings[0], shapes)
    }

    /// For at most [`width`](Self::width) `motions` of the interface: the static shapes that follow them, and the inertial forces
    /// of those inside.
    pub fn follow(&mut self, motions: ArrayView2<D>) -> Result<[ArrayView2<'_, D>; 2]> {
        let (rows, [of_stiffness, of_mass]) = (self.rows(), &self.couplings);
        let given = self.blocks[0].reshape(rows, motions.ncols())?;
        of_stiffness.columns.multiply(given, Update::Set, motions.mapv(|own| -own).view());
        self.factor.solve_stably(&mut self.blocks, None)?;
        let [forces, shapes, ..] = &mut self.blocks;
        set_rows(shapes.view_mut(), &self.held, motions);
        self.mass.multiply(forces.view_mut(), Update::Set, shapes.view());
        of_mass.columns.multiply(forces.view_mut(), Update::Add, motions);
        Ok([shapes.view(), forces.view()])
    }

    /// After [`follow`](Self::follow), the elastic and the inertial forces of its shapes, carried to the interface. One more
    /// solve does that, so that no shape has to be kept.
    pub fn condense(&mut self) -> Result<[Array2<D>; 2]> {
        let [elastic, inertial] =
            self.couplings.each_ref().map(|own| at_interface(own, self.blocks[1].view()));
        self.factor.solve_stably(&mut self.blocks, Some(&self.near))?;
        Ok([elastic, inertial - self.reactions(self.blocks[1].view())])
    }
}

fn at_interface<D: Scalar>(coupling: &Coupling<D>, x: ArrayView2<D>) -> Array2<D> {
    let mut forces = Array2::zeros((coupling.rows.nrows(), x.ncols()));
    coupling.rows.multiply(forces.view_mut(), Update::Set, x);
    forces
}

fn set_rows<D: Scalar>(mut to: ArrayViewMut2<D>, rows: &[usize], from: ArrayView2<D>) {
    rows.iter().zip(from.rows()).for_each(|(&row, values)| to.row_mut(row).assign(&values));
}
