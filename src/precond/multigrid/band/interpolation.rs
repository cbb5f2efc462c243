//! The map P from a coarse space to the unknowns. One set of scalar functions serves every component of a field.

use std::array::from_fn;
use std::ops::Range;

use crate::dense::{Row, WIDTH};
use crate::kernels::{RowGroups, vectorized};
use crate::sparse::{Accumulator, Graph, Groups, Nodes};
use crate::system::parallel;
use crate::{Result, Scalar, SparseMatrix};

/// The most components of a field.
pub const MAX_COMPONENTS: usize = 3;
/// The rounding of a Galerkin product, in eps of the norms of the rows that it sums.
const ROUNDINGS: f64 = 100.0;

/// The coarse unknowns are numbered by function, and then by component.
pub struct Interpolation {
    /// The value of each function (column) at each point (row).
    pub weights: SparseMatrix<f32>,
    /// The unknowns of each point.
    pub points: Nodes,
    /// That of each unknown, and their number.
    pub component: Vec<u8>,
    pub components: usize,
}

/// What one function contributes to a column of K and to one of M, for each of its components.
type Sums = [[f64; MAX_COMPONENTS + 1]; 2];

impl Interpolation {
    pub fn coarse_rows(&self) -> usize {
        self.weights.ncols() * self.components
    }

    pub fn bytes(&self) -> usize {
        self.weights.bytes() + self.component.len() + self.points.len() * size_of::<u32>()
    }

    /// The points that each thread takes.
    fn runs(&self) -> impl ExactSizeIterator<Item = Range<usize>> + use<> {
        let (len, step) = (self.points.len(), self.points.len().div_ceil(parallel::threads()).max(1024));
        (0..len).step_by(step).map(move |first| first..len.min(first + step))
    }

    /// `Pᵀ F r`, for the diagonal F of the `factors`.
    pub fn restrict<F: Scalar>(&self, r: &[Row<F>], factors: Option<&[F]>) -> Vec<Row<F>> {
        let mut parts = vec![Vec::new(); self.runs().len()];
        parallel::for_each(self.runs().zip(&mut parts), |_, (run, sums)| {
            *sums = vec![[F::zero(); WIDTH]; self.coarse_rows()];
            let RowGroups { starts, columns, values, .. } = self.weights.groups(0..self.points.len());
            vectorized(
                #[inline(always)]
                || {
                    for point in run {
                        let entries = starts[point]..starts[point + 1];
                        for row in self.points.rows(point) {
                            let factor = factors.map_or(F::one(), |factors| factors[row]);
                            let (r, sums) =
                                (r[row].map(|r| r * factor), &mut sums[self.component[row].into()..]);
                            for (&function, &weight) in
                                columns[entries.clone()].iter().zip(&values[entries.clone()])
                            {
                                let (sum, weight) =
                                    (&mut sums[function as usize * self.components], weight.cast::<F>());
                                *sum = from_fn(|j| sum[j] + weight * r[j]);
                            }
                        }
                    }
                },
            );
        });
        let add = |mut total: Vec<Row<F>>, part: Vec<Row<F>>| {
            total.as_flattened_mut().iter_mut().zip(part.as_flattened()).for_each(|(sum, &own)| *sum += own);
            total
        };
        parts.into_iter().reduce(add).unwrap_or_default()
    }

    /// `x ← x + F P y`
    pub fn add_to<F: Scalar>(&self, mut x: &mut [Row<F>], factors: Option<&[F]>, y: &[Row<F>]) {
        let rows_of =
            |run: &Range<usize>| self.points.rows(run.start).start..self.points.rows(run.end - 1).end;
        let runs = self.runs().map(|run| (parallel::take(&mut x, rows_of(&run).len()), run));
        parallel::for_each(runs, |_, (x, run)| {
            let (RowGroups { starts, columns, values, .. }, first) =
                (self.weights.groups(0..self.points.len()), rows_of(&run).start);
            vectorized(
                #[inline(always)]
                || {
                    for point in run {
                        let entries = starts[point]..starts[point + 1];
                        for row in self.points.rows(point) {
                            let (mut sum, y) = ([F::zero(); WIDTH], &y[self.component[row].into()..]);
                            for (&function, &weight) in
                                columns[entries.clone()].iter().zip(&values[entries.clone()])
                            {
                                let (y, weight) =
                                    (&y[function as usize * self.components], weight.cast::<F>());
                                sum = from_fn(|j| sum[j] + weight * y[j]);
                            }
                            let (x, factor) = (&mut x[row - first], factors.map_or(F::one(), |own| own[row]));
                            *x = from_fn(|j| x[j] + factor * sum[j]);
                        }
                    }
                },
            );
        });
    }

    /// `Pᵀ K P` and `Pᵀ M P`. Functions may be dependent, so the diagonal of the first is raised by this `share`, and
    /// by what rounding could have taken from any vector's energy.
    pub fn galerkin(&self, matrices: [&SparseMatrix<f64>; 2], share: f64) -> Result<[SparseMatrix<f64>; 2]> {
        let (supports, point_of) = (self.weights.transposed(false)?, self.points.node_of_each_row());
        let norms = &matrices[0].row_norms();
        let (functions, components) = (supports.nrows(), self.components);
        let step = functions.div_ceil(8 * parallel::threads()).max(16);
        let tasks = (0..functions).step_by(step).map(|first| first..functions.min(first + step));
        let mut parts: Vec<[Groups<f64>; 2]> = tasks.clone().map(|_| Default::default()).collect();
        parallel::for_each(tasks.zip(&mut parts), |_, (task, [stiffness, mass])| {
            let (mut fine, mut coarse) =
                (Accumulator::<Sums>::new(point_of.len()), Accumulator::<Sums>::new(self.coarse_rows()));
            for function in task {
                vectorized(
                    #[inline(always)]
                    || {
                        for (point, weight) in supports.row(function) {
                            for row in self.points.rows(point) {
                                for (which, matrix) in matrices.into_iter().enumerate() {
                                    let own = usize::from(self.component[row]);
                                    for (column, value) in matrix.row(row) {
                                        fine.at(column)[which][own] += f64::from(weight) * value;
                                    }
                                }
                            }
                        }
                        for &(column, terms) in &fine.entries {
                            let own = usize::from(self.component[column as usize]);
                            for (other, weight) in self.weights.row(point_of[column as usize] as usize) {
                                let sums = coarse.at(other * components + own).as_flattened_mut();
                                for (sum, term) in sums.iter_mut().zip(terms.as_flattened()) {
                                    *sum += f64::from(weight) * term;
                                }
                            }
                        }
                    },
                );
                let sizes = |(point, weight): (usize, f32)| {
                    self.points.rows(point).map(move |row| f64::from(weight) * norms[row])
                };
                let rounding = ROUNDINGS * f64::EPSILON * supports.row(function).flat_map(sizes).sum::<f64>();
                for own in 0..components {
                    // A component that is held wherever the function lives has a row to itself.
                    let diagonal = &mut coarse.at(function * components + own)[0][own];
                    *diagonal = if *diagonal > 0.0 { *diagonal * (1.0 + share) + rounding } else { 1.0 };
                }
                coarse.entries.sort_unstable_by_key(|entry| entry.0);
                stiffness.push(coarse.entries.iter().map(|(column, sums)| (*column, &sums[0][..components])));
                for own in 0..components {
                    let entries = coarse.entries.iter().map(|(column, sums)| (*column, &sums[1][own..=own]));
                    mass.push(entries.filter(|entry| entry.1[0] != 0.0));
                }
                [&mut fine, &mut coarse].into_iter().for_each(Accumulator::clear);
            }
        });
        let (stiffness, mass) = parts.into_iter().map(|[stiffness, mass]| (stiffness, mass)).unzip();
        Ok([
            SparseMatrix::from_parts(self.coarse_rows(), components, stiffness)?,
            SparseMatrix::from_parts(self.coarse_rows(), 1, mass)?,
        ])
    }
}

/// Cuts each function into the connected pieces of its support in the `graph`, so that none bridges a gap. A piece whose
/// values all lie below `least` is dropped.
pub fn connected(weights: &SparseMatrix<f32>, graph: &Graph, least: f32) -> Result<SparseMatrix<f32>> {
    let (supports, points) = (weights.transposed(false)?, weights.nrows());
    let step = supports.nrows().div_ceil(4 * parallel::threads()).max(16);
    let tasks = (0..supports.nrows()).step_by(step).map(|first| first..supports.nrows().min(first + step));
    let pieces = SparseMatrix::from_tasks(points, 1, tasks, |task, pieces| {
        let (mut piece_of, mut waiting) = (vec![0; points], Vec::new());
        for function in task {
            // The points of the support start with 1, and its pieces are numbered from 2.
            supports.row(function).for_each(|(point, _)| piece_of[point] = 1);
            let mut piece = 1u32;
            for (seed, _) in supports.row(function) {
                if piece_of[seed] != 1 {
                    continue;
                }
                piece += 1;
                piece_of[seed] = piece;
                waiting.push(seed as u32);
                while let Some(point) = waiting.pop() {
                    for &other in graph.around(point as usize) {
                        if piece_of[other as usize] == 1 {
                            piece_of[other as usize] = piece;
                            waiting.push(other);
                        }
                    }
                }
                let own =
                    supports.rows_of_group(function..function + 1).filter(|own| piece_of[own.0] == piece);
                if own.clone().any(|(_, weight)| weight[0] >= least) {
                    pieces.push(own.map(|(point, weight)| (point as u32, weight)));
                }
            }
            supports.row(function).for_each(|(point, _)| piece_of[point] = 0);
        }
    })?;
    pieces.transposed(false)
}
