//! What every step of a solve needs: the problem, spare panels, and the books.

use std::ops::ControlFlow;
use std::time::Instant;

use ndarray::{Array2, ArrayView2, ArrayViewMut2};

use super::{Mass, Problem, Request, Target};
use crate::dense::{Panel, PanelPool, Row, WIDTH, gram, multiply};
use crate::eigen::api::{Options, PhaseSeconds, Progress, Statistics, Status};
use crate::{Result, Scalar, SparseMatrix, random};

/// Plain arithmetic is given up where it blurs the eigenvalues by this share of their size.
/// Derived: a pair at the rounding floor then has a second-order error near the default tolerance.
const TOLERATED_BLUR: f64 = 1e-5;
/// A sensitivity this many times the spectral scale comes from a few rows, such as a penalty tie. Their
/// rounding then spills into pairs whose own floor is lower, so only the tolerance is tolerated. Tuned: race.
const LOCAL_SENSITIVITY: f64 = 1e3;
/// Panels that a step outside the iteration takes. Derived: for a block, its two products and a solve.
const STEP_PANELS: usize = 4;

pub type Observer<'a> = dyn FnMut(&Progress) -> ControlFlow<()> + Send + 'a;

pub struct Context<'c, 'a, T: Scalar> {
    problem: &'c Problem<'a, T>,
    target: Target,
    pool: PanelPool<T>,
    seed: u64,
    /// The user's seed, and the trials by random vectors that have been drawn from it.
    trials: (u64, usize),
    /// The size of the eigenvalues being worked on. It says what zero means.
    working_scale: f64,
    /// Progress has stopped at some point of this solve.
    has_stalled: bool,
    /// The largest sensitivity of a mode that has been seen, and at least the spectral scale.
    sensitivity: f64,
    /// The pencil is too ill-conditioned for plain arithmetic: products are compensated, and pairs are
    /// judged by their corrections.
    is_exacting: bool,
    is_compensated: bool,
    warnings: Vec<String>,
    statistics: Statistics,
    observer: Option<&'c mut Observer<'c>>,
    max_iterations: Option<usize>,
    earlier_iterations: usize,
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
            target: Target::new(request, options, problem),
            pool: PanelPool::new(problem.rows()),
            seed: options.seed,
            trials: (options.seed, 0),
            working_scale: problem.scales().spectral(),
            has_stalled: false,
            sensitivity: problem.scales().spectral(),
            is_exacting: false,
            is_compensated: false,
            warnings: Vec::new(),
            statistics: Statistics::default(),
            observer,
            max_iterations: options.max_iterations,
            earlier_iterations: request.earlier_iterations,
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

    /// Whether the solve has had to change its course.
    pub fn had_trouble(&self) -> bool {
        !self.statistics.strategy.changes.is_empty()
    }

    pub fn sensitivity(&self) -> f64 {
        self.sensitivity
    }

    pub fn is_exacting(&self) -> bool {
        self.is_exacting
    }

    pub fn is_compensated(&self) -> bool {
        self.is_compensated
    }

    /// Takes in the `sensitivity` of modes with eigenvalues of this `size`. Returns whether that has
    /// made the solve exacting.
    pub fn observe(&mut self, sensitivity: f64, size: f64) -> bool {
        self.sensitivity = self.sensitivity.max(sensitivity);
        let is_local =
            self.target.buckling.is_none() && sensitivity > LOCAL_SENSITIVITY * self.target.spectral_scale;
        let tolerated = if is_local { self.target.tolerance } else { TOLERATED_BLUR };
        T::EPSILON * sensitivity > tolerated * size && self.turn_exacting()
    }

    /// Returns whether that is a change. It takes the entries.
    pub fn turn_exacting(&mut self) -> bool {
        let turns = !self.is_exacting && self.problem.has_entries();
        if turns {
            (self.is_exacting, self.is_compensated) = (true, true);
            self.note("the pencil is ill-conditioned; products compensated");
        }
        turns
    }

    /// Runs `work` with compensated products.
    pub fn compensating<R>(&mut self, work: impl FnOnce(&mut Self) -> R) -> R {
        self.is_compensated = true;
        let result = work(self);
        self.is_compensated = self.is_exacting;
        result
    }

    /// Books all the time that `work` takes as verification.
    pub fn verifying<R>(&mut self, work: impl FnOnce(&mut Self) -> R) -> R {
        let mut seconds = self.statistics.seconds;
        let result = timed(&mut seconds.verification, || work(self));
        self.statistics.seconds = seconds;
        result
    }

    pub fn warn(&mut self, warning: impl Into<String>) {
        let warning = warning.into();
        if !self.warnings.contains(&warning) {
            self.warnings.push(warning);
        }
    }

    pub fn take_warnings(&mut self) -> Vec<String> {
        std::mem::take(&mut self.warnings)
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
        let progress = Progress { iteration: self.earlier_iterations + progress.iteration, ..progress };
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

    /// As [`report`](Self::report), for a step without a Rayleigh-Ritz of its own that has newly `locked`
    /// so many pairs.
    pub fn report_step(&mut self, locked: usize) -> Result<Option<Status>> {
        self.statistics.outer_iterations += 1;
        let last = self.statistics.history.last().copied().unwrap_or_default();
        let progress = Progress {
            iteration: self.statistics.outer_iterations,
            converged: last.converged + locked,
            ..last
        };
        self.report(progress, true, STEP_PANELS)
    }

    pub fn stiffness_times(&mut self, x: &Panel<T>) -> Result<Panel<T>> {
        let pencil = self.problem.pencil();
        self.statistics.spmv += x.ncols();
        let entries = pencil.matrices().map(|(stiffness, _)| stiffness);
        self.times(x, entries, |y| pencil.apply_stiffness(x.view(), y.view_mut()))
    }

    pub fn mass_times(&mut self, x: &Panel<T>) -> Result<Panel<T>> {
        let pencil = self.problem.pencil();
        // Nothing cancels in the products of a well-conditioned M.
        let entries =
            pencil.matrices().map(|(_, mass)| mass).filter(|_| self.problem.mass() != Mass::Definite);
        let mut y = self.times(x, entries, |y| pencil.apply_mass(x.view(), y.view_mut()))?;
        if self.target.sign() < 0.0 {
            y.map_rows(|_, row| row.map(|entry| -entry));
        }
        Ok(y)
    }

    /// The plain product, for a block of any width.
    pub fn apply_mass(&mut self, x: ArrayView2<'_, T>, y: ArrayViewMut2<'_, T>) -> Result<()> {
        let pencil = self.problem.pencil();
        timed(&mut self.seconds().products, || pencil.apply_mass(x, y))
    }

    /// The product with the definite one of the two matrices, in which errors are measured.
    pub fn metric_times(&mut self, x: &Panel<T>) -> Result<Panel<T>> {
        if self.problem.is_buckling() { self.stiffness_times(x) } else { self.mass_times(x) }
    }

    /// `(K − shift M) x`, with a shift for each column.
    pub fn shifted_times(&mut self, x: &Panel<T>, shifts: &Row<f64>) -> Result<Panel<T>> {
        let (mut products, mx) = (self.stiffness_times(x)?, self.mass_times(x)?);
        let mx_rows = mx.rows();
        products.map_rows(|row, kx| std::array::from_fn(|j| kx[j] - mx_rows[row][j].scaled(shifts[j])));
        self.pool.give([mx]);
        Ok(products)
    }

    /// From the `entries` if products are compensated, and else by `plain`.
    fn times(
        &mut self,
        x: &Panel<T>,
        entries: Option<&SparseMatrix<T>>,
        plain: impl FnOnce(&mut Panel<T>) -> Result<()>,
    ) -> Result<Panel<T>> {
        let (mut y, start) = (self.pool.take(x.ncols())?, Instant::now());
        match entries.filter(|_| self.is_compensated) {
            Some(matrix) => matrix.multiply_compensated(&mut y, x),
            None => plain(&mut y)?,
        }
        self.seconds().products += start.elapsed().as_secs_f64();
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

    /// The number of a new trial, from 1, and its start: a panel that is standard normal once the rows are
    /// scaled by their `sizes`. It depends on the pencil, so no pencil is unlucky for every user.
    pub fn gaussian(&mut self, sizes: &[f64]) -> Result<(usize, Panel<T>)> {
        self.trials.1 += 1;
        let ((seed, number), first_row) = (self.trials, self.problem.ranks().first_row);
        let seed = self.problem.scales().seed(seed).wrapping_add(number as u64);
        let mut x = self.pool.take(WIDTH)?;
        x.map_rows(|row, _| {
            let size = if sizes[row] > 0.0 { sizes[row].sqrt().recip() } else { 0.0 };
            std::array::from_fn(|column| {
                random::normal_entry::<T>(seed, first_row + row, column).scaled(size)
            })
        });
        Ok((number, x))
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
        self.problem.restrict(&mut x)?;
        Ok(x)
    }
}
