//! The smoothed prolongator and the Galerkin product, one aggregate at a time.

use std::array::from_fn;

use ndarray::Array2;

use crate::dense::fill_random;
use crate::kernels::{Update, vectorized};
use crate::sparse::{Accumulator, Groups, Nodes};
use crate::system::parallel;
use crate::{Result, Scalar, SparseMatrix};

/// The most near-null vectors, and so unknowns of a coarse node.
const MAX_MOTIONS: usize = 8;
/// The rows of a coarse matrix by which its size is foreseen.
const SAMPLED_ROWS: usize = 16;

/// A number for each near-null vector.
pub(super) type Motions<F> = [F; MAX_MOTIONS];

pub(super) struct Coarsening<F> {
    pub restriction: SparseMatrix<F>,
    pub prolongation: SparseMatrix<F>,
    pub matrix: SparseMatrix<F>,
    pub near_null: Vec<Motions<F>>,
}

/// `rows × matrix`, with its columns in any order.
fn product<'s, F: Scalar>(
    sums: &'s mut Accumulator<Motions<F>>,
    rows: impl Iterator<Item = (usize, Motions<F>)>,
    matrix: &SparseMatrix<F>,
) -> &'s mut [(u32, Motions<F>)] {
    sums.clear();
    vectorized(
        #[inline(always)]
        || {
            for (row, weights) in rows {
                for (column, value) in matrix.row(row) {
                    let sums = sums.at(column);
                    *sums = from_fn(|motion| sums[motion] + weights[motion] * value);
                }
            }
        },
    );
    &mut sums.entries
}

/// `hermitian` tells a Hermitian `matrix` from a complex symmetric one, whose near-null vectors are real.
///
/// On a network, smoothing would couple each aggregate to most others. It is left out if the coarse matrix would have
/// more than `most_entries`.
pub(super) fn coarsen<F: Scalar>(
    (matrix, hermitian): (&SparseMatrix<F>, bool),
    nodes: &Nodes,
    aggregates: &[Vec<u32>],
    (near_null, motions): (&[Motions<F>], usize),
    most_entries: f64,
) -> Result<Coarsening<F>> {
    let (fine, coarse) = (matrix.nrows(), aggregates.len() * motions);
    let height = [3, 2].into_iter().find(|&height| motions.is_multiple_of(height)).unwrap_or(1);
    let inverse_diagonal: Vec<F> = (0..fine).map(|row| F::one() / matrix.get(row, row)).collect();
    let damping = 1.5 / spectral_radius(matrix, &inverse_diagonal);
    let step = aggregates.len().div_ceil(8 * parallel::threads()).max(64);
    let append = |groups: &mut Groups<F>, entries: &mut [(u32, Motions<F>)]| {
        entries.sort_unstable_by_key(|entry| entry.0);
        for first in (0..motions).step_by(height) {
            groups.push(entries.iter().map(|(column, values)| (*column, &values[first..first + height])));
        }
    };

    let mut coarse_null = vec![[F::zero(); MAX_MOTIONS]; coarse];
    let mut transfers = |is_smoothed: bool| -> Result<_> {
        let tasks = aggregates.chunks(step).zip(coarse_null.chunks_mut(step * motions));
        let restriction =
            SparseMatrix::from_tasks(fine, height, tasks, |(aggregates, coarse_null), groups| {
                let mut accumulator = Accumulator::new(fine);
                for (members, coarse_null) in aggregates.iter().zip(coarse_null.chunks_mut(motions)) {
                    let mut rows = nodes.expand(members);
                    rows.sort_unstable();
                    let mut tentative: Vec<Motions<F>> =
                        rows.iter().map(|&row| near_null[row as usize]).collect();
                    coarse_null.fill([F::zero(); MAX_MOTIONS]);
                    orthonormalize(&mut tentative, coarse_null);
                    tentative.iter_mut().flatten().for_each(|entry| *entry = entry.conj());
                    if !is_smoothed {
                        append(groups, &mut rows.into_iter().zip(tentative).collect::<Vec<_>>());
                        continue;
                    }
                    let smoothed = product(
                        &mut accumulator,
                        rows.iter().map(|&row| row as usize).zip(tentative.iter().copied()),
                        matrix,
                    );
                    for (row, values) in smoothed.iter_mut() {
                        let own = rows
                            .binary_search(row)
                            .map_or([F::zero(); MAX_MOTIONS], |index| tentative[index]);
                        *values = from_fn(|motion| {
                            own[motion] - values[motion] * inverse_diagonal[*row as usize].scaled(damping)
                        });
                    }
                    append(groups, smoothed);
                }
            })?;
        Ok((restriction.transposed(hermitian)?.regrouped(matrix.height())?, restriction))
    };
    let (mut prolongation, mut restriction) = transfers(true)?;
    if sampled_entries([&restriction, matrix, &prolongation]) > most_entries {
        (prolongation, restriction) = transfers(false)?;
    }

    let tasks = (0..aggregates.len()).step_by(step).map(|first| first..aggregates.len().min(first + step));
    let matrix = SparseMatrix::from_tasks(coarse, height, tasks, |aggregates, groups| {
        let (mut on_fine, mut on_coarse, mut rows) =
            (Accumulator::new(fine), Accumulator::new(coarse), Vec::new());
        for first in aggregates.map(|aggregate| aggregate * motions) {
            rows.clear();
            rows.extend(restriction.row(first).map(|entry| (entry.0, [F::zero(); MAX_MOTIONS])));
            for motion in 0..motions {
                rows.iter_mut()
                    .zip(restriction.row(first + motion))
                    .for_each(|(row, entry)| row.1[motion] = entry.1);
            }
            let forces = product(&mut on_fine, rows.iter().copied(), matrix);
            let entries = product(
                &mut on_coarse,
                forces.iter().map(|&(row, values)| (row as usize, values)),
                &prolongation,
            );
            for (column, values) in
                entries.iter_mut().filter(|entry| (first..first + motions).contains(&(entry.0 as usize)))
            {
                // A motion that the aggregate is too small to have.
                let diagonal = &mut values[*column as usize - first];
                *diagonal = if diagonal.is_zero() { F::one() } else { *diagonal };
            }
            append(groups, entries);
        }
    })?;
    Ok(Coarsening { restriction, prolongation, matrix, near_null: coarse_null })
}

/// About the number of entries in the product of the `factors`, from a few of its rows.
fn sampled_entries<F: Scalar>(factors: [&SparseMatrix<F>; 3]) -> f64 {
    let reached = |rows: Vec<u32>, matrix: &&SparseMatrix<F>| {
        let mut is_seen = vec![false; matrix.ncols()];
        let columns = rows.iter().flat_map(|&row| matrix.row_columns(row as usize)).copied();
        columns.filter(|&column| !std::mem::replace(&mut is_seen[column as usize], true)).collect()
    };
    let rows = factors[0].nrows();
    let sample = (0..SAMPLED_ROWS).map(|place| ((2 * place + 1) * rows / (2 * SAMPLED_ROWS)) as u32);
    let entries: usize = sample.map(|row| factors.iter().fold(vec![row], reached).len()).sum();
    entries as f64 * rows as f64 / SAMPLED_ROWS as f64
}

/// Gram-Schmidt: `columns = Q factor`, with Q written over `columns`. Dependent ones become zero.
fn orthonormalize<F: Scalar>(columns: &mut [Motions<F>], factor: &mut [Motions<F>]) {
    let norm = |columns: &[Motions<F>], j: usize| {
        columns.iter().map(|row| row[j].modulus_squared()).sum::<f64>().sqrt()
    };
    for j in 0..factor.len() {
        let before = norm(columns, j);
        for i in (0..j).chain(0..j) {
            let overlap: F = columns.iter().map(|row| row[i].conj() * row[j]).sum();
            columns.iter_mut().for_each(|row| row[j] -= row[i] * overlap);
            factor[i][j] += overlap;
        }
        let after = Some(norm(columns, j)).filter(|&after| after > 100.0 * F::EPSILON * before);
        columns.iter_mut().for_each(|row| row[j] = row[j].scaled(after.map_or(0.0, f64::recip)));
        factor[j][j] = F::from_real(after.unwrap_or(0.0));
    }
}

/// Of `D⁻¹ A`, roughly, by the power method.
fn spectral_radius<F: Scalar>(matrix: &SparseMatrix<F>, inverse_diagonal: &[F]) -> f64 {
    let (mut x, mut y) = (Array2::<F>::zeros((matrix.nrows(), 1)), Array2::<F>::zeros((matrix.nrows(), 1)));
    fill_random(x.view_mut(), 1, 0);
    let mut growth = 1.0;
    for _ in 0..8 {
        matrix.multiply(y.view_mut(), Update::Set, x.view());
        let size = |x: &Array2<F>| {
            x.iter()
                .zip(inverse_diagonal)
                .map(|(x, inverse)| x.modulus_squared() / inverse.modulus())
                .sum::<f64>()
                .sqrt()
        };
        let before = size(&x);
        x.iter_mut().zip(&y).zip(inverse_diagonal).for_each(|((x, &y), &inverse)| *x = y * inverse);
        growth = size(&x) / before;
    }
    // So few steps fall short by about this much.
    1.1 * growth
}
