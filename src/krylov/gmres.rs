//! Restarted flexible GMRES.

use ndarray::{ArrayView2, ArrayViewMut2};
use num_traits::Zero;

use super::iterates::{Iterates, Workspace};
use super::vectors::{Factors, keep, norm, pass, quotient};
use super::{KrylovMethod, Outcome, Report, System};
use crate::dense::{Block, for_each_chunk};
use crate::error::require;
use crate::{Result, Scalar};

/// The generalised minimal residual method, restarted, and flexible in its preconditioner.
///
/// - **Problem**: any nonsingular A. The preconditioner may change from one application to the next.
/// - **Options**: [`restart`](Self::restart).
/// - **Cost**: one product and one preconditioner application an iteration; five blocks, and two more
///   for each iteration of the longest cycle.
/// - **Result**: a column has converged only if its true residual agrees. It stagnates when a whole
///   cycle does not lower that residual.
/// - **Reference**: Saad, SIAM J. Sci. Comput. 14 (1993).
#[derive(Debug)]
pub struct Gmres<T> {
    restart: usize,
    shared: Workspace<T>,
    space: Space<T>,
}

impl<T: Scalar> Gmres<T> {
    /// The method, with an empty workspace and a restart after 30 iterations.
    pub fn new() -> Self {
        Self { restart: 30, shared: Workspace::default(), space: Space::default() }
    }

    /// Restarts after this many iterations, at least 1.
    #[must_use]
    pub fn restart(self, iterations: usize) -> Self {
        Self { restart: iterations, ..self }
    }
}

impl<T: Scalar> Default for Gmres<T> {
    fn default() -> Self {
        Self::new()
    }
}

/// A clone has the same options and an empty workspace.
impl<T: Scalar> Clone for Gmres<T> {
    fn clone(&self) -> Self {
        Self::new().restart(self.restart)
    }
}

impl<T: Scalar> KrylovMethod<T> for Gmres<T> {
    fn solve(
        &mut self,
        system: &System<'_, T>,
        b: ArrayView2<'_, T>,
        mut x: ArrayViewMut2<'_, T>,
    ) -> Result<&[Report]> {
        require!(self.restart > 0, "GMRES needs at least 1 iteration between restarts");
        let mut state = Iterates::start(&mut self.shared, system, b.view(), x.view_mut())?;
        while !state.columns.is_empty() {
            let before: Vec<f64> = state.columns.iter().map(|column| column.residual_norm).collect();
            self.space.cycle(system, &mut state, self.restart)?;
            state.check(&state.those(|_, _| true))?;
            for (column, before) in state.columns.iter_mut().zip(before) {
                let has_iterations_left = column.iterations < system.max_iterations as f64;
                if has_iterations_left && column.residual_norm >= before * (1.0 - 4.0 * T::EPSILON) {
                    column.outcome.get_or_insert(Outcome::Stagnated);
                }
            }
            state.retire(&mut [], &mut Vec::<()>::new())?;
            state.save(&state.those(|_, _| true));
        }
        Ok(state.reports())
    }

    fn name(&self) -> String {
        format!("GMRES({})", self.restart)
    }
}

/// The Arnoldi vectors of the columns that are still in the cycle, and their preconditioned forms.
#[derive(Debug, Default)]
struct Space<T> {
    basis: Vec<Block<T>>,
    directions: Vec<Block<T>>,
    next: Block<T>,
}

impl<T: Scalar> Space<T> {
    /// Improves every iterate. A column leaves the cycle as soon as its residual looks small enough.
    fn cycle(
        &mut self,
        system: &System<'_, T>,
        state: &mut Iterates<'_, '_, T>,
        length: usize,
    ) -> Result<()> {
        let rows = state.shape().0;
        let mut problems: Vec<_> =
            state.columns.iter().map(|c| c.residual_norm).enumerate().map(Projected::new).collect();
        crate::dense::copy(state.fit(&mut self.next)?, state.work.residual.view());
        for step in 0..length {
            if self.basis.len() == step {
                self.basis.push(Block::default());
                self.directions.push(Block::default());
            }
            let (shape, next) = ((rows, problems.len()), &mut self.next);
            let (vector, direction) = (&mut self.basis[step], &mut self.directions[step]);
            for block in [&mut *vector, &mut *direction] {
                state.fit(block)?;
                block.reshape(shape.0, shape.1)?;
            }
            let unit =
                Factors::new(problems.iter().map(|problem| Scalar::from_real(problem.next_norm.recip())));
            pass(system, shape, [&mut *vector], 0, &|tile, [vector]| unit.set(vector, tile.of(next)))?;
            system.preconditioner.apply(vector.view(), direction.view_mut())?;
            system.operator.apply(direction.view(), next.view_mut())?;
            let sums = orthogonalize(system, next, &self.basis[..=step])?;

            let (mut staying, mut leaving) = (Vec::new(), Vec::new());
            for (j, problem) in problems.iter_mut().enumerate() {
                let column = &mut state.columns[problem.column];
                column.iterations += 1.0;
                column.products += 1;
                if !problem.extend(sums[j..].iter().step_by(shape.1).copied().collect()) {
                    column.outcome = Some(Outcome::BrokeDown);
                }
                let is_done = column.outcome.is_some()
                    || column.meets(system.tolerance.max(T::EPSILON), problem.residual_norm())
                    || column.iterations >= system.max_iterations as f64
                    || step + 1 == length;
                if is_done { leaving.push((j, problem.column, problem.solution())) } else { staying.push(j) }
            }
            if leaving.is_empty() {
                continue;
            }
            self.add_corrections(state.work.x.view_mut(), &leaving);
            if staying.is_empty() {
                break;
            }
            problems.retain(|problem| leaving.iter().all(|left| left.1 != problem.column));
            for block in
                self.basis[..=step].iter_mut().chain(&mut self.directions[..=step]).chain([&mut self.next])
            {
                keep(block, &mut state.work.spare, &staying)?;
            }
        }
        Ok(())
    }

    /// Each correction is a column of the directions, a column of `x`, and the coefficients.
    fn add_corrections(&self, x: ArrayViewMut2<'_, T>, corrections: &[(usize, usize, Vec<T::Double>)]) {
        let steps = corrections.iter().map(|correction| correction.2.len()).max().unwrap_or(0);
        for_each_chunk(x, 8 * steps * corrections.len(), |rows, mut x| {
            for (step, direction) in self.directions[..steps].iter().enumerate() {
                let terms =
                    corrections.iter().filter_map(|(from, to, y)| Some((*from, *to, y.get(step)?.cast())));
                let terms: Vec<(usize, usize, T)> = terms.collect();
                let direction = direction.as_slice().chunks(direction.ncols()).skip(rows.start);
                for (mut x, direction) in x.rows_mut().into_iter().zip(direction) {
                    terms.iter().for_each(|&(from, to, factor)| x[to] += factor * direction[from]);
                }
            }
        });
    }
}

/// Classical Gram-Schmidt, twice: three sums, however long the basis. Returns the coefficients and
/// then the squares of what is left, laid out as by [`pass`].
fn orthogonalize<T: Scalar>(
    system: &System<'_, T>,
    vector: &mut Block<T>,
    basis: &[Block<T>],
) -> Result<Vec<T::Double>> {
    let shape = vector.view().dim();
    let mut coefficients = vec![T::Double::zero(); basis.len() * shape.1];
    let mut back: Vec<Factors<T>> = Vec::new();
    for is_last in [false, false, true] {
        let count = if is_last { 1 } else { basis.len() };
        let sums = pass(system, shape, [&mut *vector], count, &|tile, [vector]| {
            back.iter().zip(basis).for_each(|(back, other)| back.add(vector, tile.of(other)));
            if is_last {
                tile.squares(0, vector);
            } else {
                basis.iter().enumerate().for_each(|(k, other)| tile.dot(k, tile.of(other), vector));
            }
        })?;
        if is_last {
            coefficients.extend(sums);
        } else {
            back = sums.chunks(shape.1).map(|sums| Factors::new(sums.iter().map(|&sum| -sum))).collect();
            coefficients.iter_mut().zip(sums).for_each(|(total, sum)| *total += sum);
        }
    }
    Ok(coefficients)
}

/// One column's least-squares problem, kept triangular by Givens rotations.
struct Projected<D> {
    column: usize,
    /// The norm of the next Arnoldi vector before it is normalised.
    next_norm: f64,
    /// By columns.
    triangle: Vec<Vec<D>>,
    /// The cosine and the sine, which is real because the subdiagonal is.
    rotations: Vec<(D, f64)>,
    right: Vec<D>,
}

impl<D: Scalar> Projected<D> {
    fn new((column, norm): (usize, f64)) -> Self {
        Self {
            column,
            next_norm: norm,
            triangle: Vec::new(),
            rotations: Vec::new(),
            right: vec![D::from_real(norm)],
        }
    }

    /// Takes in one column of [`orthogonalize`], unless it is not finite or makes the problem singular.
    fn extend(&mut self, mut entries: Vec<D>) -> bool {
        let rotate = |pair: &mut [D], (cosine, sine): (D, f64)| {
            (pair[0], pair[1]) =
                (cosine.conj() * pair[0] + pair[1].scaled(sine), cosine * pair[1] - pair[0].scaled(sine));
        };
        let step = self.triangle.len();
        self.next_norm = entries.pop().map_or(0.0, norm);
        self.rotations.iter().enumerate().for_each(|(k, &rotation)| rotate(&mut entries[k..], rotation));
        let length = entries[step].modulus().hypot(self.next_norm);
        if !length.is_normal() {
            return false;
        }
        let rotation = (entries[step].scaled(length.recip()), self.next_norm / length);
        entries[step] = D::from_real(length);
        self.right.push(D::zero());
        rotate(&mut self.right[step..], rotation);
        self.rotations.push(rotation);
        self.triangle.push(entries);
        true
    }

    fn residual_norm(&self) -> f64 {
        self.right[self.triangle.len()].modulus()
    }

    fn solution(&self) -> Vec<D> {
        let mut solution = self.right[..self.triangle.len()].to_vec();
        for (k, column) in self.triangle.iter().enumerate().rev() {
            let solved = quotient(solution[k], column[k]);
            solution.iter_mut().zip(&column[..k]).for_each(|(x, &entry)| *x -= entry * solved);
            solution[k] = solved;
        }
        solution
    }
}
