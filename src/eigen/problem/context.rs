//! What every step of a solve needs: the problem, spare panels, and the books.

use std::ops::ControlFlow;
use std::time::Instant;

use ndarray::{Array2, ArrayView2};

use super::{Problem, Request, Target};
use crate::dense::{Panel, PanelPool, gram, multiply};
use crate::eigen::api::{Options, PhaseSeconds, Progress, Statistics, Status};
use crate::{Result, Scalar, random};

pub type Observer<'a> = dyn FnMut(&Progress) -> ControlFlow<()> + Send + 'a;

pub struct Context<'c, 'a, T: Scalar> {
    problem: &'c Problem<'a, T>,
    target: Target,
    pool: PanelPool<T>,
    seed: u64,
    /// The size of the eigenvalues being worked on. It says what zero means.
    working_scale: f64,
    /// Progress has stopped at some point of this solve.
    has_stalled: bool,
    statistics: Statistics,
    observer: Option<&'c mut Observer<'c>>,
    max_iterations: Option<usize>,
}

/// Adds the time that `work` takes to a phase.
pub fn timed<R>(phase: &mut f64, work: impl FnOnce() -> R) -> R {
    let start = Instant::now();
    let result = work();
    *phase += start.elapsed().as_secs_f64();
    result
}

impl<'c, 'a, T: Scalar> Context<'c, 'a, T> {
    pub fn new(
        problem: &'c Problem<'a, T>,
        request: Request,
        options: &Options,
        observer: Option<&'c mut Observer<'c>>,
    ) -> Self {
        Self {
            problem,
            target: Target::new::<T>(request, options, problem.scales()),
            pool: PanelPool::new(problem.rows()),
            seed: options.seed,
            working_scale: problem.scales().spectral(),
            has_stalled: false,
            statistics: Statistics::default(),
            observer,
            max_iterations: options.max_iterations,
        }
    }

    pub fn problem(&self) -> &'c Problem<'a, T> {
        self.problem
    }

    pub fn target(&self) -> &Target {
        &self.target
    }

    pub fn pool(&mut self) -> &mut PanelPool<T> {
        &mut self.pool
    }

    pub fn working_scale(&self) -> f64 {
        self.working_scale
    }

    pub fn set_working_scale(&mut self, scale: f64) {
        self.working_scale = scale;
    }

    pub fn has_stalled(&self) -> bool {
        self.has_stalled
    }

    pub fn mark_stalled(&mut self) {
        self.has_stalled = true;
    }

    pub fn statistics(&self) -> &Statistics {
        &self.statistics
    }

    pub fn statistics_mut(&mut self) -> &mut Statistics {
        &mut self.statistics
    }

    pub fn seconds(&mut self) -> &mut PhaseSeconds {
        &mut self.statistics.seconds
    }

    /// Records a change of course for the user.
    pub fn note(&mut self, change: impl std::fmt::Display) {
        let Statistics { strategy, outer_iterations, .. } = &mut self.statistics;
        strategy.changes.push(format!("iteration {outer_iterations}: {change}"));
    }

    /// Tells the observer. Returns the status to end with, on every rank, if the solve must not go on.
    /// An iteration that `goes_on` may take `panels` from the pool before the next report.
    pub fn report(&mut self, progress: Progress, goes_on: bool, panels: usize) -> Result<Option<Status>> {
        self.statistics.history.push(progress);
        let is_cancelled = self.observer.as_mut().is_some_and(|observer| observer(&progress).is_break());
        let (ranks, mut votes) = (self.problem.ranks(), [f64::from(u8::from(is_cancelled))]);
        if ranks.is_spread() {
            // Running out of memory later, alone, would leave the other ranks waiting.
            ranks.defer(self.pool.reserve(panels))?;
            ranks.sum(&mut votes)?;
        }
        let is_spent = |most: usize| progress.iteration > most || (progress.iteration == most && goes_on);
        Ok(if votes[0] > 0.0 {
            Some(Status::Cancelled)
        } else {
            self.max_iterations.is_some_and(is_spent).then_some(Status::OutOfIterations)
        })
    }

    pub fn stiffness_times(&mut self, x: &Panel<T>) -> Result<Panel<T>> {
        let (mut y, pencil) = (self.pool.take(x.ncols())?, self.problem.pencil());
        self.statistics.spmv += x.ncols();
        timed(&mut self.seconds().products, || pencil.apply_stiffness(x.view(), y.view_mut()))?;
        Ok(y)
    }

    pub fn mass_times(&mut self, x: &Panel<T>) -> Result<Panel<T>> {
        let (mut y, pencil) = (self.pool.take(x.ncols())?, self.problem.pencil());
        timed(&mut self.seconds().products, || pencil.apply_mass(x.view(), y.view_mut()))?;
        Ok(y)
    }

    /// `[left…]ᴴ [right…]`, over all ranks.
    pub fn inner(&self, left: &[ArrayView2<'_, T>], right: &[ArrayView2<'_, T>]) -> Result<Array2<T>> {
        let mut products = gram(left, right);
        self.problem.ranks().sum(products.as_slice_mut().unwrap_or_default())?;
        Ok(products)
    }

    /// `[tall…] small` as a new panel.
    pub fn combine(&mut self, tall: &[ArrayView2<'_, T>], small: ArrayView2<'_, T>) -> Result<Panel<T>> {
        let mut panel = self.pool.take(small.ncols())?;
        multiply(panel.view_mut(), tall, small);
        Ok(panel)
    }

    pub fn copy(&mut self, x: &Panel<T>) -> Result<Panel<T>> {
        let (mut copy, rows) = (self.pool.take(x.ncols())?, x.rows());
        copy.map_rows(|row, _| rows[row]);
        Ok(copy)
    }

    /// New random vectors that weigh on every mode alike, however the mass is spread.
    pub fn random(&mut self, columns: usize) -> Result<Panel<T>> {
        self.seed = random::mix(self.seed);
        let (seed, first_row, masses) =
            (self.seed, self.problem.ranks().first_row, self.problem.scales().mass());
        let mut x = self.pool.take(columns)?;
        x.map_rows(|row, _| {
            let size = if masses[row] > 0.0 { masses[row].sqrt().recip() } else { 0.0 };
            std::array::from_fn(|column| random::entry::<T>(seed, first_row + row, column).scaled(size))
        });
        Ok(x)
    }
}
