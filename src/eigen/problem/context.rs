//! What every step of a solve needs: the problem, products with it, spare panels, and the state so far.

use std::array::from_fn;
use std::ops::ControlFlow;
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use ndarray::{Array2, ArrayRef2, ArrayView2, Axis};

use super::{Arithmetic, Mass, Problem, Target};
use crate::dense::{Columns, Panel, PanelPool, Row, Shelf, Stored, WIDTH, stored_gram, stored_multiply};
use crate::eigen::api::{Activity, Options, Progress, Statistics, Status, Strategy};
use crate::factor::Gauge;
use crate::{Result, Scalar, random};

/// What the user's observer or watcher is told.
#[derive(Clone)]
pub enum Event {
    Iteration(Progress),
    Activity(Activity),
}

pub type Observer<'a> = dyn FnMut(Event) -> ControlFlow<()> + Send + 'a;

/// What a solve has learned and spent.
pub struct State {
    pub arithmetic: Arithmetic,
    /// The size of the eigenvalues being worked on. It says what zero means.
    pub working_scale: f64,
    /// Progress has stopped at some point.
    pub has_stalled: bool,
    /// The method that takes products alone has run.
    pub has_tried_products: bool,
    /// The lowest eigenvalue that the dense solver has seen above the wanted ones. It leaves no Ritz value there.
    pub next_eigenvalue: Option<f64>,
    /// The observer or the limit on iterations has ended the solve.
    pub interruption: Option<Status>,
    pub statistics: Statistics,
    pub warnings: Vec<String>,
}

pub struct Context<'c, 'a, T: Scalar> {
    pub problem: &'c Problem<'a, T>,
    pub target: Target,
    pub state: State,
    pub pool: PanelPool<T>,
    pub shelf: Shelf,
    /// What the solve can have of the machine's memory. The system is asked once.
    pub machine_bytes: OnceLock<usize>,
    /// That of the start vectors, and that of the checks.
    seeds: [u64; 2],
    /// The checks by random vectors so far.
    trials: usize,
    compensates_for_now: bool,
    pub observer: Option<&'c mut Observer<'c>>,
    /// It is stopped once the watcher has cancelled.
    pub gauge: Arc<Gauge>,
    /// The last that was announced.
    phase: &'static str,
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
    pub fn new(problem: &'c Problem<'a, T>, target: Target, options: &Options) -> Self {
        let (arithmetic, working_scale) = (Arithmetic::new(target), target.spectral_scale);
        let (has_stalled, has_tried_products, interruption, statistics, warnings) = Default::default();
        Self {
            problem,
            target,
            state: State {
                arithmetic,
                working_scale,
                has_stalled,
                has_tried_products,
                next_eigenvalue: None,
                interruption,
                statistics,
                warnings,
            },
            pool: PanelPool::new(problem.rows()),
            shelf: Shelf::default(),
            machine_bytes: OnceLock::new(),
            seeds: [options.seed, problem.scales.fingerprint ^ random::mix(options.seed)],
            trials: 0,
            compensates_for_now: false,
            observer: None,
            gauge: Arc::default(),
            phase: "iterating",
            max_iterations: options.max_iterations,
        }
    }

    /// Whether products carry their rounding errors along: in compensated mode, or within
    /// [`compensating`](Self::compensating).
    pub fn compensates(&self) -> bool {
        self.compensates_for_now || self.state.arithmetic.is_compensated()
    }

    pub fn compensating<R>(&mut self, work: impl FnOnce(&mut Self) -> R) -> R {
        self.compensates_for_now = true;
        let result = work(self);
        self.compensates_for_now = false;
        result
    }

    /// Books all the time that `work` takes as verification.
    pub fn verifying<R>(&mut self, work: impl FnOnce(&mut Self) -> R) -> R {
        let mut seconds = self.state.statistics.seconds;
        let result = timed(&mut seconds.verification, || work(self));
        self.state.statistics.seconds = seconds;
        result
    }

    /// Tells the watcher that a `phase` begins.
    pub fn announce(&mut self, phase: &'static str) {
        self.phase = phase;
        self.tell(None);
    }

    /// Records that a `method` is at work, and tells the watcher the first time.
    pub fn name_method(&mut self, method: &str, block_size: usize) {
        self.state.statistics.strategy.block_size = block_size;
        let Strategy { method: names, preconditioner, .. } = &mut self.state.statistics.strategy;
        if !names.contains(method) {
            *names += &format!("{}{method}", if names.is_empty() { "" } else { ", " });
            let with =
                if preconditioner.is_empty() { String::new() } else { format!(" with {preconditioner}") };
            self.tell(Some(method.to_owned() + &with));
        }
    }

    /// Records a change of course, and tells the watcher.
    pub fn note(&mut self, change: &str) {
        let change = format!("iteration {}: {change}", self.state.statistics.outer_iterations);
        self.state.statistics.strategy.changes.push(change.clone());
        self.tell(Some(change));
    }

    fn tell(&mut self, change: Option<String>) {
        let event = Event::Activity(Activity { phase: self.phase, done: None, change });
        if self.observer.as_mut().is_some_and(|observer| observer(event).is_break()) {
            self.gauge.set_stopped(true);
        }
    }

    /// Ends an iteration and tells the observer. Returns whether the solve is interrupted, on every rank.
    /// The next iteration, if one is needed, may take so many `panels` from the pool.
    pub fn report(&mut self, progress: Progress, panels: Option<usize>) -> Result<bool> {
        let statistics = &mut self.state.statistics;
        statistics.outer_iterations += 1;
        let progress = Progress { iteration: statistics.outer_iterations, ..progress };
        statistics.history.push(progress);
        let is_cancelled =
            self.observer.as_mut().is_some_and(|own| own(Event::Iteration(progress)).is_break());
        let is_cancelled = is_cancelled || self.gauge.is_stopped();
        let ranks = self.problem.ranks();
        if ranks.is_spread() {
            // A rank that ran out of memory later, alone, would leave the others waiting.
            ranks.defer(self.pool.reserve(panels.unwrap_or(0)))?;
        }
        let is_spent = |most: usize| progress.iteration + usize::from(panels.is_some()) > most;
        let spent = self.max_iterations.is_some_and(is_spent).then_some(Status::OutOfIterations);
        self.state.interruption = ranks.any(is_cancelled)?.then_some(Status::Cancelled).or(spent);
        Ok(self.state.interruption.is_some())
    }

    /// As [`report`](Self::report), for a step without Ritz pairs that has newly `locked` so many. The next takes
    /// four panels: a block, its two products and a solve.
    pub fn report_step(&mut self, locked: usize) -> Result<bool> {
        let last = self.state.statistics.history.last().copied().unwrap_or_default();
        self.report(Progress { converged: last.converged + locked, ..last }, Some(4))
    }

    pub fn stiffness_times(&mut self, x: &Panel<T>) -> Result<Panel<T>> {
        let (pencil, mut y) = (&self.problem.pencil, self.pool.take(x.ncols())?);
        let entries = pencil.matrices().filter(|_| self.compensates());
        self.state.statistics.spmv += x.ncols();
        timed(&mut self.state.statistics.seconds.products, || match entries {
            Some((stiffness, _)) => {
                stiffness.multiply_compensated(&mut y, x);
                Ok(())
            }
            None => pencil.apply_stiffness(x.view(), y.view_mut()),
        })?;
        Ok(y)
    }

    pub fn mass_times(&mut self, x: &Panel<T>) -> Result<Panel<T>> {
        let (pencil, mut y) = (&self.problem.pencil, self.pool.take(x.ncols())?);
        // Nothing cancels in the products of a well-conditioned M.
        let entries = pencil.matrices().filter(|_| self.compensates() && self.problem.mass != Mass::Definite);
        timed(&mut self.state.statistics.seconds.products, || match entries {
            Some((_, mass)) => {
                mass.multiply_compensated(&mut y, x);
                Ok(())
            }
            None => pencil.apply_mass(x.view(), y.view_mut()),
        })?;
        if self.target.sign() < 0.0 {
            y.scale([-1.0; WIDTH]);
        }
        Ok(y)
    }

    /// The product with the definite one of the two matrices, in which errors are measured.
    pub fn metric_times(&mut self, x: &Panel<T>) -> Result<Panel<T>> {
        if self.target.buckling.is_some() { self.stiffness_times(x) } else { self.mass_times(x) }
    }

    /// `[left…]ᴴ [right…]`, over all ranks.
    pub fn inner(&self, left: &[Columns<T>], right: &[ArrayView2<T>]) -> Result<Array2<T>> {
        let mut products = stored_gram(left, right)?;
        self.problem.ranks().sum(products.as_slice_mut().unwrap_or_default())?;
        Ok(products)
    }

    /// Completes `sums` over the rows of a panel. Its columns beyond the `used` ones may hold anything.
    pub fn totals<const N: usize>(&self, mut sums: [Row<f64>; N], used: usize) -> Result<[Row<f64>; N]> {
        sums.iter_mut().for_each(|sums| sums[used..].fill(0.0));
        self.problem.ranks().sum(sums.as_flattened_mut()).map(|()| sums)
    }

    /// The real part of the inner product of each column of `a` with that of `b`.
    pub fn dots(&self, a: &mut Panel<T>, b: &Panel<T>) -> Result<Row<f64>> {
        let rows = b.rows();
        let sums =
            a.update_rows(|row, a, [sums]| *sums = from_fn(|j| sums[j] + (a[j].conj() * rows[row][j]).re()));
        Ok(self.totals(sums, b.ncols())?[0])
    }

    /// The squared length of each column, with the rows weighted.
    pub fn squares(&self, x: &mut Panel<T>, weights: &[f64]) -> Result<Row<f64>> {
        let sums = x.update_rows(|row, x, [sums]| {
            *sums = from_fn(|j| sums[j] + weights[row] * x[j].modulus_squared())
        });
        Ok(self.totals(sums, x.ncols())?[0])
    }

    /// `[tall…] small` as a new panel.
    pub fn combine(&mut self, tall: &[Columns<T>], small: &ArrayRef2<T>) -> Result<Panel<T>> {
        let mut panel = self.pool.take(small.ncols())?;
        stored_multiply(panel.view_mut(), tall, small.view()).map(|()| panel)
    }

    /// Appends the listed `columns` of `x`, each times its factor, to `panels`. All but the last of those are full.
    pub fn pack(
        &mut self,
        panels: &mut Vec<Stored<T>>,
        x: &Panel<T>,
        columns: impl Iterator<Item = (usize, f64)>,
    ) -> Result<()> {
        self.shelf.pack((&mut self.pool, panels), x, columns)
    }

    /// The columns of `vectors`, which are in the user's order and need no rows for the constraints.
    pub fn panels(&mut self, vectors: &ArrayRef2<T>) -> Result<Vec<Panel<T>>> {
        let panel = |columns: ArrayView2<T>| {
            let mut x = self.problem.ranks().agree(self.pool.take(columns.ncols()))?;
            let entry = |row: usize, j: usize| columns.get((self.problem.user_row(row), j)).copied();
            x.map_rows(|row, _| from_fn(|j| entry(row, j).unwrap_or(T::zero())));
            Ok(x)
        };
        vectors.axis_chunks_iter(Axis(1), WIDTH).map(panel).collect()
    }

    /// The number of a new trial, from 1, and its seed. That depends on the pencil, so no pencil is unlucky for every user.
    pub fn trial_seed(&mut self) -> (usize, u64) {
        self.trials += 1;
        (self.trials, self.seeds[1].wrapping_add(self.trials as u64))
    }

    /// The number of a new trial, and its start: a panel that is standard normal once the rows are scaled by their `sizes`.
    pub fn gaussian(&mut self, sizes: &[f64]) -> Result<(usize, Panel<T>)> {
        let (number, seed) = self.trial_seed();
        Ok((number, self.draw(sizes, WIDTH, |row, column| random::normal_entry(seed, row, column))?))
    }

    /// New random vectors that weigh on every mode alike, however the mass is spread.
    pub fn random(&mut self, columns: usize) -> Result<Panel<T>> {
        self.seeds[0] = random::mix(self.seeds[0]);
        let (seed, problem) = (self.seeds[0], self.problem);
        let mut x =
            self.draw(&problem.scales.mass, columns, |row, column| random::entry(seed, row, column))?;
        problem.restrict(&mut x).map(|()| x)
    }

    fn draw(
        &mut self,
        sizes: &[f64],
        columns: usize,
        entry: impl Fn(usize, usize) -> T + Sync,
    ) -> Result<Panel<T>> {
        let (mut x, first_row) = (self.pool.take(columns)?, self.problem.ranks().first_row);
        x.map_rows(|row, _| {
            let size = if sizes[row] > 0.0 { sizes[row].sqrt().recip() } else { 0.0 };
            from_fn(|j| if j < columns { entry(first_row + row, j).scaled(size) } else { T::zero() })
        });
        Ok(x)
    }
}
