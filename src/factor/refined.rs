//! A factor for solving linear systems: in double precision, stable enough for refinement, and aware of singularity.

use std::sync::Arc;

use ndarray::{ArrayView2, ArrayViewMut2};

use super::numeric::{Combination, Task};
use super::pivoted::{self, PivotedFactor};
use super::refinement::{Blocks, System, Trust, largest, size};
use super::{Analysis, Factor, Limits, ShiftedMatrix, Unpivoted};
use crate::dense::{Block, Permutation, fill_random};
use crate::{Result, Scalar, SparseMatrix};

/// Pivoting does no better than this growth. Derived: two steps at its threshold.
const SMALL_GROWTH: f64 = 100.0;
/// The most by which a factor differs from its matrix, in roundings of the grown entries. Tuned: planted.
const FACTOR_ROUNDINGS: f64 = 16.0;
/// With more growth than that, pivots in order must let a step of refinement gain this much. Tuned: factor.
const LEAST_GAIN: f64 = 100.0;
/// A larger backward error is a failure. Derived: the rounding of a residual in a row with millions of entries.
const LARGEST_ERROR: f64 = 1e-12;
/// Derived: so many random vectors all but miss a motion once in a million draws.
const PROBES: usize = 4;

pub(crate) struct Refined<U> {
    pub system: System<U>,
    pub analysis: Arc<Analysis>,
    /// The right-hand sides that it should be given at a time.
    pub width: usize,
    factor: Arc<dyn Factor<U>>,
    growth: f64,
    /// About the least modulus of an eigenvalue of the scaled matrix, and where its vector is largest.
    softest: (f64, usize),
}

/// The matrix as products take it: `A`, or `K` with `M` and the shift.
pub(crate) type Terms<'m, U> = (&'m SparseMatrix<U>, Option<(&'m SparseMatrix<U>, f64)>);

impl<U: Scalar> Refined<U> {
    /// `matrix` and `terms` are two forms of the same.
    pub fn new<T: Scalar>(
        analysis: &Arc<Analysis>,
        matrix: ShiftedMatrix<'_, T>,
        terms: Terms<'_, U>,
        limits: &Limits,
    ) -> Result<Self> {
        let (spill, width) = limits.allot(analysis, size_of::<U>(), false)?;
        let task = Task { bias: &[], is_tentative: true, spill: spill.as_ref() };
        let in_order = Unpivoted::<U>::with_task(analysis, matrix, task)?;
        let (scaling, pivots) = (in_order.scaling.clone(), in_order.numeric.pivots);
        let probed = |system, factor: Arc<dyn Factor<U>>, growth: f64, width| -> Result<Self> {
            let softest = softest(&system, &*factor)?;
            Ok(Self { system, analysis: analysis.clone(), width, factor, growth: growth.max(1.0), softest })
        };
        let mut system = System::new(terms.0, terms.1, &scaling);
        if pivots.need_pivoting() {
            drop(in_order);
        } else {
            let made = probed(system, Arc::new(in_order), pivots.growth(), width)?;
            if made.growth <= SMALL_GROWTH || LEAST_GAIN * made.contraction() <= 1.0 {
                return Ok(made);
            }
            system = made.system;
        }
        let (spill, width) = limits.allot(analysis, size_of::<U>(), true)?;
        let ShiftedMatrix { stiffness, mass, shift } = matrix;
        let matrix = Combination { stiffness, mass, shift, scaling: &scaling };
        let factor = PivotedFactor::<U>::new(analysis, matrix, spill.as_ref())?;
        let growth = factor.growth();
        probed(system, Arc::new(factor), growth, width)
    }

    fn rounding(&self) -> f64 {
        FACTOR_ROUNDINGS * f64::EPSILON * self.growth
    }

    fn contraction(&self) -> f64 {
        self.rounding() / self.softest.0
    }

    /// If rounding cannot tell the matrix from a singular one: where a null vector is largest.
    pub fn singular_row(&self) -> Option<usize> {
        (self.contraction() >= 1.0).then_some(self.softest.1)
    }

    /// They are those of the matrix unless that is singular. `None` unless it is Hermitian.
    pub fn negative_pivots(&self) -> Option<usize> {
        self.factor.negative_pivots()
    }

    pub fn trust(&self) -> Trust {
        Trust {
            contraction: self.contraction().min(1.0),
            slowest: 0.5,
            largest_error: LARGEST_ERROR,
            singular_row: self.singular_row(),
        }
    }

    /// Solves for a user's columns. With `trust`, the caller says what it knows beyond [`trust`](Self::trust).
    pub fn solve<T: Scalar>(
        &self,
        trust: Trust,
        rows: &Permutation,
        b: ArrayView2<T>,
        x: ArrayViewMut2<T>,
    ) -> Result<()> {
        self.system.solve((&|r, z| self.factor.solve(r, z), trust), (rows, self.width), b, x)
    }

    /// Fills the second block with solutions for the first that are as good as Cholesky's. If `wanted` comes from
    /// [`Analysis::supernodes_above`], they hold only in its rows.
    pub fn solve_stably(&self, blocks: &mut Blocks<U>, wanted: Option<&[bool]>) -> Result<()> {
        if self.growth > SMALL_GROWTH {
            return self.system.refine(&|r, z| self.factor.solve(r, z), self.trust(), blocks);
        }
        let [b, x, ..] = blocks;
        self.factor.solve_for(wanted, b.view(), x.reshape(b.view().nrows(), b.ncols())?)
    }

    /// The negative eigenvalues of the Hermitian `matrix` that was factored, and those that rounding cannot tell from zero.
    pub fn inertia(
        &self,
        ShiftedMatrix { stiffness, mass, shift }: ShiftedMatrix<'_, U>,
    ) -> Result<[usize; 2]> {
        if let Some(negative) = self.negative_pivots().filter(|_| self.singular_row().is_none()) {
            return Ok([negative, 0]);
        }
        let scaling: Vec<f64> = self.system.weights[0].iter().map(|weight| weight.recip()).collect();
        let (matrix, mut bias) =
            (Combination { stiffness, mass, shift, scaling: &scaling }, 2.0 * self.rounding());
        loop {
            let count =
                |bias: f64| pivoted::inertia::<U, U>(&self.analysis, matrix, &vec![bias; scaling.len()]);
            let (raised, lowered) = (count(bias)?, count(-bias)?);
            let rounding = FACTOR_ROUNDINGS * f64::EPSILON * raised.growth().max(lowered.growth());
            if rounding <= bias {
                return Ok([raised.negative, lowered.negative.saturating_sub(raised.negative)]);
            }
            bias = 2.0 * rounding;
        }
    }
}

/// By two steps of inverse iteration. The first brings the softest motion out, and the second measures it.
fn softest<U: Scalar>(system: &System<U>, factor: &dyn Factor<U>) -> Result<(f64, usize)> {
    let (weights, rows) = (&system.weights[0], system.matrix.nrows());
    let (mut b, mut x) = (Block::<U>::zeros(rows, PROBES)?, Block::<U>::zeros(rows, PROBES)?);
    fill_random(x.view_mut(), 0, 0);
    x.as_mut_slice().chunks_mut(PROBES).zip(weights).for_each(|(x, weight)| {
        x.iter_mut().for_each(|x| *x = x.scaled(weight.recip()));
    });
    let mut sizes = vec![1.0; PROBES];
    // The inverse of a complex symmetric matrix magnifies the conjugate of that motion.
    let is_hermitian = factor.negative_pivots().is_some();
    let load = |x: U| if is_hermitian { x } else { x.conj() };
    for _ in 0..2 {
        for ((b, x), &weight) in
            b.as_mut_slice().chunks_mut(PROBES).zip(x.as_slice().chunks(PROBES)).zip(weights)
        {
            b.iter_mut()
                .zip(x)
                .zip(&sizes)
                .for_each(|((b, x), size)| *b = load(*x).scaled(weight / size).scaled(weight));
        }
        factor.solve(b.view(), x.view_mut())?;
        sizes = largest(x.view(), weights);
    }
    let column = (0..PROBES).max_by(|&a, &b| sizes[a].total_cmp(&sizes[b])).unwrap_or(0);
    let row =
        (0..rows).max_by_key(|&row| (size(x.as_slice()[row * PROBES + column]) * weights[row]).to_bits());
    // An overflow leaves no number.
    Ok((sizes[column].recip().max(0.0), row.unwrap_or(0)))
}
