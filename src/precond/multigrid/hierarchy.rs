//! The levels, and the cycle through them.

use std::sync::{Arc, Mutex, PoisonError};

use ndarray::{ArrayView2, ArrayViewMut2, Axis};

use super::aggregate::aggregates;
use super::coarsen::{Coarsening, Motions, coarsen};
use super::smoother::{Smoother, Vectors};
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
/// The cycles on the finest level, and on the others. An iteration of the eigensolver costs several cycles, so it pays to give
/// it a better direction than one cycle does.
const CYCLES: (usize, usize) = (3, 2);
/// A coarse level may have this many times the entries of the finest. No mesh comes near that.
const LARGEST_LEVEL: f64 = 3.0;

/// One cycle, and the weight of its result.
#[derive(Clone, Copy)]
pub(super) struct Step<'s, F> {
    pub weight: f64,
    /// It stands in for that of the level.
    pub smoother: Option<&'s Smoother<F>>,
    /// From a residual, it makes the correction that would else come from the next level.
    pub coarse: Option<CoarseSolve<'s, F>>,
}

type CoarseSolve<'s, F> = &'s dyn Fn(&Panel<F>, &mut Panel<F>) -> Result<()>;

struct Level<F> {
    smoother: Smoother<F>,
    restriction: SparseMatrix<F>,
    prolongation: SparseMatrix<F>,
}

pub(super) struct Hierarchy<F> {
    pub scaling: Vec<f64>,
    levels: Vec<Level<F>>,
    /// `None` if there is only a smoother.
    coarsest: Option<Unpivoted<F>>,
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
        let (mut levels, finest) = (Vec::new(), matrix.nnz() as f64);
        let analysis = loop {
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
        Ok(Self { scaling, levels, coarsest: Some(coarsest), pools: Mutex::default() })
    }

    /// Without coarse levels.
    pub fn of_smoother(matrix: &SparseMatrix<F>, scaling: Vec<f64>) -> Result<Self> {
        let (rows, smoother) = (matrix.nrows(), Smoother::new(matrix, true)?);
        let [restriction, prolongation] = [(0, rows), (rows, 0)].map(|(rows, columns)| {
            SparseMatrix::from_sorted_rows(columns, vec![0; rows + 1], Vec::new(), Vec::new())
        });
        let levels = vec![Level { smoother, restriction, prolongation }];
        Ok(Self { scaling, levels, coarsest: None, pools: Mutex::default() })
    }

    /// Lets the finest level smooth for another `matrix`, which differs from its own on smooth vectors alone.
    pub fn smoothing(mut self, matrix: &SparseMatrix<F>) -> Result<Self> {
        let Some(finest) = self.levels.first_mut() else { return Self::of_smoother(matrix, self.scaling) };
        finest.smoother = Smoother::new(matrix, true)?;
        Ok(self)
    }

    /// Takes the `steps` from zero. Each is a symmetric cycle on the residual that those before it have left.
    fn solve(
        &self,
        depth: usize,
        steps: &[Step<F>],
        rhs: Panel<F>,
        pools: &mut [PanelPool<F>],
    ) -> Result<Panel<F>> {
        let (columns, pool) = (rhs.ncols(), &mut pools[depth]);
        let mut sum = pool.take(columns)?;
        let Some(Level { smoother, restriction, prolongation }) = self.levels.get(depth) else {
            return self
                .coarsest
                .iter()
                .try_for_each(|own| own.solve(rhs.view(), sum.view_mut()))
                .map(|()| sum);
        };
        let (first, residual, correction) = (pool.take(columns)?, pool.take(columns)?, pool.take(columns)?);
        let (mut vectors, mut last_weight) = (Vectors { rhs, first, residual, correction, sum }, None);
        for &Step { weight, smoother: other, coarse } in steps {
            let smoother = other.unwrap_or(smoother);
            smoother.forward(&mut vectors, last_weight);
            if let Some(solve) = coarse {
                solve(&vectors.residual, &mut vectors.correction)?;
            } else {
                let mut coarse = pools[depth + 1].take(columns)?;
                restriction.multiply(coarse.view_mut(), Update::Set, vectors.residual.view());
                coarse = self.solve(depth + 1, &plain_steps(CYCLES.1), coarse, pools)?;
                prolongation.multiply(vectors.correction.view_mut(), Update::Set, coarse.view());
            }
            smoother.backward(&mut vectors, weight, last_weight.replace(weight).is_none());
        }
        Ok(vectors.sum)
    }

    /// The same for any block. On a real hierarchy, the two parts of a complex column are two neighbours in a panel.
    pub fn apply_steps<T: Scalar>(
        &self,
        steps: &[Step<F>],
        r: ArrayView2<T>,
        z: ArrayViewMut2<T>,
    ) -> Result<()> {
        let (rows, parts) = (self.scaling.len(), T::PARTS / F::PARTS);
        check_shapes((rows, rows), &r, &z)?;
        // Poles may share the hierarchy, and none may wait for another's work space.
        let spare = || self.pools.lock().unwrap_or_else(PoisonError::into_inner);
        let mut pools = std::mem::take(&mut *spare());
        if pools.is_empty() {
            let sizes = self.levels.iter().map(|level| level.restriction.nrows());
            pools = [rows].into_iter().chain(sizes).map(PanelPool::new).collect();
        }
        with_contiguous_rows(r, z, |r, mut z| {
            let width = WIDTH / parts;
            for (r, z) in r.axis_chunks_iter(Axis(1), width).zip(z.axis_chunks_iter_mut(Axis(1), width)) {
                let mut b = pools[0].take(parts * r.ncols())?;
                let sizes = scale_in(r, &self.scaling, &[], columns_of::<F, T::Single>(&mut b));
                let mut x = self.solve(0, steps, b, &mut pools)?;
                scale_out(columns_of::<F, T::Single>(&mut x).view(), &self.scaling, &[], &sizes, z);
            }
            Ok(())
        })?;
        *spare() = pools;
        Ok(())
    }
}

/// The used columns of a panel, read as numbers of `S`.
fn columns_of<F: Scalar, S: Scalar>(panel: &mut Panel<F>) -> ArrayViewMut2<'_, S> {
    let (parts, used, rows) = (S::PARTS / F::PARTS, panel.ncols(), panel.rows().len());
    let numbers = bytemuck::cast_slice_mut(panel.rows_mut().as_flattened_mut());
    ArrayViewMut2::from_shape((rows, WIDTH / parts), numbers)
        .expect("whole rows")
        .split_at(Axis(1), used / parts)
        .0
}

/// Those of a Chebyshev polynomial, for so many `cycles`.
pub(super) fn chebyshev_weights(cycles: usize) -> impl Iterator<Item = f64> {
    let angle = move |index: usize| std::f64::consts::PI * (index as f64 + 0.5) / cycles as f64;
    (0..cycles).map(move |index| (0.5 * (1.0 + WEAKEST) + 0.5 * (1.0 - WEAKEST) * angle(index).cos()).recip())
}

fn plain_steps<'s, F>(cycles: usize) -> Vec<Step<'s, F>> {
    chebyshev_weights(cycles).map(|weight| Step { weight, smoother: None, coarse: None }).collect()
}

impl<T: Scalar, F: Scalar> Preconditioner<T> for Hierarchy<F> {
    fn apply(&self, r: ArrayView2<'_, T>, z: ArrayViewMut2<'_, T>) -> Result<()> {
        self.apply_steps(&plain_steps(CYCLES.0), r, z)
    }

    fn bytes(&self) -> usize {
        let level = |level: &Level<F>| {
            level.smoother.bytes() + level.restriction.bytes() + level.prolongation.bytes()
        };
        self.levels.iter().map(level).sum::<usize>() + self.coarsest.as_ref().map_or(0, Factor::<F>::bytes)
    }

    /// A cycle is definite if its coarsest factor and the blocks of its smoothers are.
    fn eigenvalues_below(&self) -> Option<usize> {
        let are_definite = self.levels.iter().all(|level| level.smoother.is_definite());
        self.coarsest
            .as_ref()
            .map_or(Some(0), Factor::<F>::negative_pivots)
            .filter(|&below| below == 0 && are_definite)
    }
}
