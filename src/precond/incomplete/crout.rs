//! Crout's elimination with dropping: step k finishes row k of U and column k of L.

use super::scaled::{Lower, ScaledMatrix};
use super::triangle::Triangle;
use crate::{Result, Scalar};

const END: u32 = u32::MAX;

/// `(I − lower) D (I − upper)`.
pub(super) struct Factors<D> {
    pub lower: Lower<D>,
    pub inverse_pivots: Vec<D>,
    pub upper: Triangle<D>,
}

impl<D: Scalar> Factors<D> {
    /// How much the preconditioned matrix stretches a random vector: about 1 for stable factors.
    pub fn stretch(&self, matrix: &ScaledMatrix<D>) -> f64 {
        let probe: Vec<D> = (0..self.upper.rows()).map(|row| crate::random::entry(0, row, 0)).collect();
        let (mut x, (lower, is_conjugated)) = (matrix.times(&probe), self.lower.given(&self.upper));
        for k in 0..x.len() {
            let solved = x[k];
            lower
                .row(k)
                .for_each(|(i, entry)| x[i] += if is_conjugated { entry.conj() } else { entry } * solved);
        }
        for k in (0..x.len()).rev() {
            x[k] =
                self.inverse_pivots[k] * x[k] + self.upper.row(k).map(|(j, entry)| entry * x[j]).sum::<D>();
        }
        let squares = |vector: &[D]| vector.iter().map(|entry| entry.modulus_squared()).sum::<f64>();
        (squares(&x) / squares(&probe)).sqrt()
    }
}

#[derive(Clone, Copy)]
pub(super) struct Rules<D> {
    pub drop_tolerance: f64,
    /// No entry of a factor is larger; a pivot is raised until that holds.
    pub largest_multiplier: f64,
    /// Added to the diagonal.
    pub boost: D,
    pub needs_positive_pivots: bool,
}

/// The factors, unless a pivot is not finite, or not positive where it must be.
pub(super) fn eliminate<D: Scalar>(matrix: &ScaledMatrix<D>, rules: Rules<D>) -> Result<Option<Factors<D>>> {
    let rows = matrix.diagonal.len();
    let mut upper = Side::new(&matrix.upper);
    let mut lower = if let Lower::Own(given) = &matrix.lower { Some(Side::new(given)) } else { None };
    let is_hermitian = matches!(matrix.lower, Lower::Adjoint);
    let thresholds: Vec<f64> =
        matrix.norms.iter().map(|norm| (rules.drop_tolerance * norm).powi(2)).collect();
    let (mut pivots, mut multipliers) = (Vec::with_capacity(rows), Vec::new());
    for k in 0..rows {
        lower.as_ref().unwrap_or(&upper).crossing(k, &pivots, is_hermitian, &mut multipliers);
        let pivot = matrix.diagonal[k] + rules.boost + upper.accumulate(k, &multipliers, &thresholds);
        if let Some(lower) = &mut lower {
            upper.crossing(k, &pivots, false, &mut multipliers);
            lower.accumulate(k, &multipliers, &thresholds);
        }
        let pivot = if is_hermitian { D::from_real(pivot.re()) } else { pivot };
        let largest = upper.largest().max(lower.as_ref().map_or(0.0, Side::largest));
        if !(pivot.is_finite() && largest.is_finite()) || (rules.needs_positive_pivots && pivot.re() <= 0.0) {
            return Ok(None);
        }
        let least = (largest / rules.largest_multiplier).max(16.0 * f64::EPSILON);
        let pivot = match pivot.modulus() {
            size if size >= least => pivot,
            size if size.is_normal() => pivot.scaled(size.recip()).scaled(least),
            _ => D::from_real(least),
        };
        pivots.push(pivot);
        for side in lower.iter_mut().chain([&mut upper]) {
            side.finish(k, -D::one() / pivot)?;
        }
    }
    let mirror = if is_hermitian { Lower::Adjoint } else { Lower::Transpose };
    Ok(Some(Factors {
        lower: lower.map_or(mirror, |side| Lower::Own(side.factor)),
        inverse_pivots: pivots.into_iter().map(|pivot| D::one() / pivot).collect(),
        upper: upper.factor,
    }))
}

/// The rows of U, or the columns of L, as they grow. The comments speak of U.
struct Side<'m, D> {
    given: &'m Triangle<D>,
    factor: Triangle<D>,
    /// Each finished row's first entry in a column that is not yet eliminated.
    cursors: Vec<usize>,
    /// For each column, the linked list of the rows whose cursor is there.
    heads: Vec<u32>,
    links: Vec<u32>,
    /// The row in the making, in full; zero between steps.
    dense: Vec<D>,
    is_touched: Vec<bool>,
    touched: Vec<u32>,
    /// What is left of it after dropping, by ascending column.
    kept: Vec<(u32, D)>,
}

impl<'m, D: Scalar> Side<'m, D> {
    fn new(given: &'m Triangle<D>) -> Self {
        let rows = given.rows();
        Self {
            given,
            factor: Triangle::new(),
            cursors: vec![0; rows],
            heads: vec![END; rows],
            links: vec![END; rows],
            dense: vec![D::zero(); rows],
            is_touched: vec![false; rows],
            touched: Vec::new(),
            kept: Vec::new(),
        }
    }

    /// The earlier rows with an entry in column k, each with its multiplier for the other side.
    fn crossing(&self, k: usize, pivots: &[D], conjugate: bool, multipliers: &mut Vec<(usize, D)>) {
        multipliers.clear();
        let mut row = self.heads[k];
        while row != END {
            let entry = self.factor.values[self.cursors[row as usize]];
            let entry = if conjugate { entry.conj() } else { entry };
            multipliers.push((row as usize, -entry * pivots[row as usize]));
            row = self.links[row as usize];
        }
    }

    /// Forms row k and drops from it. Returns what the earlier rows add to the pivot.
    fn accumulate(&mut self, k: usize, multipliers: &[(usize, D)], thresholds: &[f64]) -> D {
        let (dense, touched) = (&mut self.dense[..], &mut self.touched);
        let is_touched = &mut self.is_touched[..dense.len()];
        let mut add = |column: usize, value: D| {
            dense[column] += value;
            if !is_touched[column] {
                is_touched[column] = true;
                touched.push(column as u32);
            }
        };
        self.given.row(k).for_each(|(column, value)| add(column, value));
        for &(row, multiplier) in multipliers {
            for (column, value) in self.factor.entries(self.cursors[row], row) {
                add(column, multiplier * value);
            }
        }
        let diagonal = std::mem::take(&mut dense[k]);
        self.kept.clear();
        for column in touched.drain(..) {
            let value = std::mem::take(&mut dense[column as usize]);
            is_touched[column as usize] = false;
            if value.modulus_squared() > thresholds[column as usize] {
                self.kept.push((column, value));
            }
        }
        self.kept.sort_unstable_by_key(|entry| entry.0);
        diagonal
    }

    fn largest(&self) -> f64 {
        self.kept.iter().map(|entry| entry.1.modulus_squared()).fold(0.0, f64::max).sqrt()
    }

    /// Stores row k times `scale`, and moves the cursors past column k.
    fn finish(&mut self, k: usize, scale: D) -> Result<()> {
        self.factor.reserve(self.kept.len())?;
        self.kept.iter().for_each(|&(column, value)| self.factor.push(column, value * scale));
        self.factor.end_row();
        self.place(k, self.factor.starts[k]);
        let mut row = self.heads[k];
        while row != END {
            let next = self.links[row as usize];
            self.place(row as usize, self.cursors[row as usize] + 1);
            row = next;
        }
        Ok(())
    }

    fn place(&mut self, row: usize, cursor: usize) {
        self.cursors[row] = cursor;
        if cursor < self.factor.starts[row + 1] {
            self.links[row] =
                std::mem::replace(&mut self.heads[self.factor.columns[cursor] as usize], row as u32);
        }
    }
}
