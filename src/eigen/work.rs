//! What every step of a solve needs: the problem, spare panels, and the books.

use std::time::Instant;

use ndarray::{Array2, ArrayView2};

use super::problem::Problem;
use super::{PhaseSeconds, Statistics};
use crate::dense::{Panel, Stock, gram, multiply};
use crate::{Result, Scalar, random};

pub(super) struct Work<'w, 'a, T: Scalar> {
    pub problem: &'w Problem<'a, T>,
    pub stock: Stock<T>,
    pub statistics: Statistics,
    pub tolerance: f64,
    /// Progress has stopped at some point of this solve.
    pub has_stalled: bool,
    seed: u64,
}

/// Adds the time that `work` takes to a phase.
pub(super) fn timed<R>(phase: &mut f64, work: impl FnOnce() -> R) -> R {
    let start = Instant::now();
    let result = work();
    *phase += start.elapsed().as_secs_f64();
    result
}

impl<'w, 'a, T: Scalar> Work<'w, 'a, T> {
    pub fn new(problem: &'w Problem<'a, T>, tolerance: f64, seed: u64) -> Self {
        Self {
            problem,
            stock: Stock::new(problem.rows()),
            statistics: Statistics::default(),
            tolerance,
            has_stalled: false,
            seed,
        }
    }

    pub fn seconds(&mut self) -> &mut PhaseSeconds {
        &mut self.statistics.seconds
    }

    /// Records a change of course for the user.
    pub fn note(&mut self, change: String) {
        self.statistics
            .strategy
            .changes
            .push(format!("iteration {}: {change}", self.statistics.outer_iterations));
    }

    pub fn stiffness_times(&mut self, x: &Panel<T>) -> Result<Panel<T>> {
        let (mut y, pencil) = (self.stock.take(x.ncols())?, &self.problem.pencil);
        self.statistics.spmv += x.ncols();
        timed(&mut self.seconds().products, || pencil.apply_stiffness(x.view(), y.view_mut()))?;
        Ok(y)
    }

    pub fn mass_times(&mut self, x: &Panel<T>) -> Result<Panel<T>> {
        let (mut y, pencil) = (self.stock.take(x.ncols())?, &self.problem.pencil);
        timed(&mut self.seconds().products, || pencil.apply_mass(x.view(), y.view_mut()))?;
        Ok(y)
    }

    /// `[left…]ᴴ [right…]`, over all ranks.
    pub fn inner(&self, left: &[ArrayView2<'_, T>], right: &[ArrayView2<'_, T>]) -> Result<Array2<T>> {
        let mut products = gram(left, right);
        self.problem.pencil.ranks().sum(products.as_slice_mut().unwrap_or_default())?;
        Ok(products)
    }

    /// `[tall…] small` as a new panel.
    pub fn combine(&mut self, tall: &[ArrayView2<'_, T>], small: ArrayView2<'_, T>) -> Result<Panel<T>> {
        let mut panel = self.stock.take(small.ncols())?;
        multiply(panel.view_mut(), tall, small);
        Ok(panel)
    }

    pub fn copy(&mut self, x: &Panel<T>) -> Result<Panel<T>> {
        let (mut copy, rows) = (self.stock.take(x.ncols())?, x.rows());
        copy.map_rows(|row, _| rows[row]);
        Ok(copy)
    }

    /// New random vectors that weigh on every mode alike, however the mass is spread.
    pub fn random(&mut self, columns: usize) -> Result<Panel<T>> {
        self.seed = random::mix(self.seed);
        let (seed, first_row, masses) =
            (self.seed, self.problem.pencil.ranks().first_row, &self.problem.sizes.mass);
        let mut x = self.stock.take(columns)?;
        x.map_rows(|row, _| {
            let size = if masses[row] > 0.0 { masses[row].sqrt().recip() } else { 0.0 };
            std::array::from_fn(|column| random::entry::<T>(seed, first_row + row, column).scaled(size))
        });
        Ok(x)
    }
}
