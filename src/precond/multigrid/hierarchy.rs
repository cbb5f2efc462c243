//! The levels, and the cycle through them.

use std::sync::{Arc, Mutex, PoisonError};

use ndarray::{ArrayView2, ArrayViewMut2, Axis};

use super::aggregate::aggregates;
use super::coarsen::{Coarsening, Motions, coarsen};
use super::smoother::{Smoother, Vectors, Weights};
use crate::dense::{Panel, PanelPool, WIDTH};
use crate::factor::scaling::{scale_in, scale_out};
use crate::factor::{Analysis, Factor, Plan, ShiftedMatrix, Unpivoted};
use crate::kernels::Update;
use crate::operator::{check_shapes, with_contiguous_rows};
use crate::precond::Preconditioner;
use crate::sparse::{Graph, Nodes};
use crate::{Complex64, Ordering, Result, Scalar, SparseMatrix};

/// The share of an error that a cycle is taken to remove at least. Where it removes less, the
/// polynomial still stays positive.
const WEAKEST: f64 = 0.3;
/// A coarse level may have this many times the entries of the finest. No mesh comes near that.
const LARGEST_LEVEL: f64 = 3.0;

struct Level<F> {
    smoother: Smoother<F>,
    restriction: SparseMatrix<F>,
    prolongation: SparseMatrix<F>,
}

pub(super) struct Hierarchy<F> {
    scaling: Vec<f64>,
    levels: Vec<Level<F>>,
    coarsest: Unpivoted<F>,
    /// Work space for each level and the coarsest.
    pools: Mutex<Vec<PanelPool<F>>>,
}

impl<F: Scalar> Hierarchy<F> {
    /// `matrix` is `S (K − shift M) S` for the given `scaling`.
    pub fn new(
        mut matrix: SparseMatrix<F>,
        shift: Complex64,
        scaling: Vec<f64>,
        mut nodes: Nodes,
        mut near_null: Vec<Motions<F>>,
        motions: usize,
    ) -> Result<Self> {
        let (mut levels, mut pools, finest) = (Vec::new(), Vec::new(), matrix.nnz() as f64);
        let analysis = loop {
            pools.push(PanelPool::new(matrix.nrows()));
            // A level is factored once that is no more work than smoothing on the finest.
            let is_small = matrix.nrows() <= 200;
            if is_small || (!levels.is_empty() && 4.0 * (matrix.nnz() as f64) < finest) {
                let graph = Graph::of_nodes(&[&matrix], &nodes);
                let plan = Plan::new(&graph, &nodes, Ordering::MinimumDegree)?;
                if is_small || plan.expected_cost(&graph).entries <= finest {
                    break Analysis::new(&graph, &nodes, plan.improved(&graph, &nodes)?)?;
                }
            }
            let aggregates = aggregates(&matrix, &nodes);
            if aggregates.is_empty() || 10 * aggregates.len() * motions > 9 * matrix.nrows() {
                break Analysis::of_graph::<F>(&Graph::of_nodes(&[&matrix], &nodes), &nodes, None)?;
            }
            let Coarsening { restriction, prolongation, matrix: coarse, near_null: coarse_null } = coarsen(
                (&matrix, shift.im == 0.0),
                &nodes,
                &aggregates,
                (&near_null, motions),
                LARGEST_LEVEL * finest,
            )?;
            (nodes, near_null) = (Nodes::uniform(coarse.nrows(), motions), coarse_null);
            levels.push(Level {
                smoother: Smoother::new(&std::mem::replace(&mut matrix, coarse), shift.im == 0.0)?,
                restriction,
                prolongation,
            });
        };
        // The shift is in the matrix already; it only tells the factor whether to conjugate.
        let no_mass = SparseMatrix::from_triplets(matrix.nrows(), matrix.nrows(), [])?;
        let coarsest = Unpivoted::new(
            &Arc::new(analysis),
            ShiftedMatrix { stiffness: &matrix, mass: &no_mass, shift },
            None,
        )?;
        Ok(Self { scaling, levels, coarsest, pools: Mutex::new(pools) })
    }

    /// Symmetric cycles from zero, combined by a Chebyshev polynomial. An iteration of the eigensolver costs several
    /// cycles, so it pays to give it a better direction than one cycle does.
    fn solve(&self, depth: usize, rhs: Panel<F>, pools: &mut [PanelPool<F>]) -> Result<Panel<F>> {
        let (columns, pool) = (rhs.ncols(), &mut pools[depth]);
        let mut sum = pool.take(columns)?;
        let Some(Level { smoother, restriction, prolongation }) = self.levels.get(depth) else {
            return self.coarsest.solve(rhs.view(), sum.view_mut()).map(|()| sum);
        };
        let (first, residual, correction) = (pool.take(columns)?, pool.take(columns)?, pool.take(columns)?);
        let mut vectors = Vectors { rhs, first, residual, correction, sum };
        // The true residual is the right-hand side times this `scale`.
        let (cycles, mut scale) = (if depth == 0 { 3 } else { 2 }, 1.0);
        for index in 0..cycles {
            let angle = std::f64::consts::PI * (index as f64 + 0.5) / cycles as f64;
            let weight = (0.5 * (1.0 + WEAKEST) + 0.5 * (1.0 - WEAKEST) * angle.cos()).recip();
            smoother.forward(&mut vectors, index > 0);
            let mut coarse = pools[depth + 1].take(columns)?;
            restriction.multiply(coarse.view_mut(), Update::Set, vectors.residual.view());
            coarse = self.solve(depth + 1, coarse, pools)?;
            prolongation.multiply(vectors.correction.view_mut(), Update::Set, coarse.view());
            // A step with this weight leaves `1 − weight` of the residual, and adds `weight` times the cycle's own.
            let (of_result, of_residual) = (scale * weight, weight / (1.0 - weight));
            smoother.backward(&mut vectors, Weights { of_result, starts_sum: index == 0, of_residual });
            scale *= 1.0 - weight;
        }
        Ok(vectors.sum)
    }
}

impl<T: Scalar, F: Scalar> Preconditioner<T> for Hierarchy<F> {
    fn apply(&self, r: ArrayView2<'_, T>, z: ArrayViewMut2<'_, T>) -> Result<()> {
        check_shapes((self.scaling.len(), self.scaling.len()), &r, &z)?;
        with_contiguous_rows(r, z, |r, mut z| {
            let mut pools = self.pools.lock().unwrap_or_else(PoisonError::into_inner);
            for (r, z) in r.axis_chunks_iter(Axis(1), WIDTH).zip(z.axis_chunks_iter_mut(Axis(1), WIDTH)) {
                let mut b = pools[0].take(r.ncols())?;
                let sizes = scale_in(r, &self.scaling, &[], b.view_mut());
                let x = self.solve(0, b, &mut pools)?;
                scale_out(x.view(), &self.scaling, &[], &sizes, z);
            }
            Ok(())
        })
    }

    fn bytes(&self) -> usize {
        let level = |level: &Level<F>| {
            level.smoother.bytes() + level.restriction.bytes() + level.prolongation.bytes()
        };
        self.levels.iter().map(level).sum::<usize>() + Factor::<F>::bytes(&self.coarsest)
    }

    /// A cycle is definite if its coarsest factor and the blocks of its smoothers are.
    fn eigenvalues_below(&self) -> Option<usize> {
        let are_definite = self.levels.iter().all(|level| level.smoother.is_definite());
        Factor::<F>::negative_pivots(&self.coarsest).filter(|&below| below == 0 && are_definite)
    }
}
