//! What the methods share: the iterates and residuals of the unfinished columns, and when each stops.

use ndarray::{ArrayView2, ArrayViewMut2};
use num_traits::{One, Zero};

use super::vectors::{Factors, Move, copy_columns, keep, norm, pass, select};
use super::{Outcome, Report, System};
use crate::dense::Block;
use crate::error::require;
use crate::operator::check_shapes;
use crate::{Result, Scalar};

/// Steps in a row that may be too small to change the iterate.
const MAX_IDLE_STEPS: usize = 3;
/// True residuals that may miss the tolerance.
const MAX_FAILED_CHECKS: usize = 10;
/// The first true residual is taken when the recurrence has fallen to eps to this power, unless it meets the
/// tolerance before. The iterate has its final size by then, and so has the rounding of its product.
const FIRST_CHECK_POWER: f64 = 0.6;

/// The storage behind [`Iterates`], kept from one solve to the next.
#[derive(Debug, Default)]
pub(super) struct Workspace<T> {
    pub x: Block<T>,
    pub residual: Block<T>,
    pub spare: Block<T>,
    product: Block<T>,
    reports: Vec<Report>,
}

/// An unfinished column. Its right-hand side is scaled by a power of two to a norm near 1.
#[derive(Clone, Default)]
pub(super) struct Column {
    /// Its place in the caller's blocks.
    place: usize,
    scale: f64,
    right_norm: f64,
    pub residual_norm: f64,
    /// Whether `residual_norm` comes from `b − A x`, not from a recurrence.
    is_checked: bool,
    /// By how much the recurrence was off at the last check. Below that it says nothing.
    floor: f64,
    /// The residual norm of a better, earlier iterate that waits in the caller's block.
    saved: Option<f64>,
    pub iterations: f64,
    pub products: usize,
    idle_steps: usize,
    failed_checks: usize,
    pub outcome: Option<Outcome>,
}

impl Column {
    pub fn meets(&self, tolerance: f64, residual_norm: f64) -> bool {
        residual_norm <= tolerance * self.right_norm
    }

    /// Whether a recurrence that has come to this norm has nothing more to say.
    fn is_spent(&self, tolerance: f64, recurrence: f64) -> bool {
        recurrence <= self.floor || self.meets(tolerance, recurrence) || self.idle_steps >= MAX_IDLE_STEPS
    }

    /// How a true residual of this norm ends the column, if it does.
    fn end_at(&self, tolerance: f64, residual_norm: f64) -> Option<Outcome> {
        match self.meets(tolerance, residual_norm) {
            true => Some(Outcome::Converged),
            false => (!residual_norm.is_finite()).then_some(Outcome::BrokeDown),
        }
    }

    /// Takes the norm of `b − A x`, which may end the column.
    fn note_true_residual(&mut self, tolerance: f64, residual_norm: f64) {
        (self.residual_norm, self.is_checked) = (residual_norm, true);
        let end = self.end_at(tolerance, residual_norm);
        self.outcome = end.or(self.outcome);
        if end == Some(Outcome::Converged) {
            self.saved = None;
        }
    }

    /// Decides on a column whose true residual has missed the tolerance.
    fn note_failed_check(&mut self, is_at_floor: bool) {
        if self.failed_checks == 0 && self.idle_steps >= MAX_IDLE_STEPS {
            // The recurrence goes on from the true residual, which may bring it back to life.
            self.idle_steps = 0;
        }
        // The first time, the gap also holds the rounding of the early, large steps, which going on removes.
        let is_at_floor = is_at_floor && self.failed_checks > 0;
        self.failed_checks += 1;
        if is_at_floor || self.failed_checks >= MAX_FAILED_CHECKS || self.idle_steps >= MAX_IDLE_STEPS {
            self.outcome = Some(Outcome::Stagnated);
        }
    }
}

/// One solve in progress.
pub(super) struct Iterates<'w, 's, T: Scalar> {
    system: &'s System<'s, T>,
    right: ArrayView2<'s, T>,
    result: ArrayViewMut2<'s, T>,
    pub work: &'w mut Workspace<T>,
    pub columns: Vec<Column>,
}

impl<'w, 's, T: Scalar> Iterates<'w, 's, T> {
    /// Starts from zero, without the columns that need no iteration.
    pub fn start(
        work: &'w mut Workspace<T>,
        system: &'s System<'s, T>,
        right: ArrayView2<'s, T>,
        mut result: ArrayViewMut2<'s, T>,
    ) -> Result<Self> {
        check_shapes((system.operator.dim(), system.operator.dim()), &right, &result)?;
        require!(system.tolerance >= 0.0, "the tolerance must be at least 0, not {}", system.tolerance);
        let (rows, count) = right.dim();
        result.fill(T::zero());
        work.reports.clear();
        // The blocks trade storage, so each gets room for all columns.
        for block in [&mut work.x, &mut work.residual, &mut work.spare, &mut work.product] {
            block.reshape(rows, count)?;
        }
        let mut iterates = Self { system, right, result, work, columns: Vec::new() };
        if count > 0 {
            iterates.load()?;
        }
        Ok(iterates)
    }

    fn load(&mut self) -> Result<()> {
        let (system, Workspace { x, residual, spare, reports, .. }) = (self.system, &mut *self.work);
        crate::dense::copy(spare.view_mut(), self.right);
        let sizes = pass(system, self.right.dim(), [], 1, &|tile, []| tile.magnitudes(0, tile.of(spare)))?;
        for (place, size) in sizes.iter().map(|size| size.re() + size.im()).enumerate() {
            let (outcome, residual) = match size {
                0.0 => (Outcome::Converged, 0.0),
                _ if !size.is_finite() => (Outcome::BrokeDown, f64::NAN),
                _ if system.tolerance >= 1.0 => (Outcome::Converged, 1.0),
                _ => (Outcome::OutOfIterations, 1.0),
            };
            reports.push(Report::new(outcome, 0.0, residual, 0));
            if outcome == Outcome::OutOfIterations && system.max_iterations > 0 {
                let scale = 2f64.powi(-size.log2().clamp(-1000.0, 1000.0) as i32);
                self.columns.push(Column { place, scale, ..Column::default() });
            }
        }
        if self.columns.is_empty() {
            return Ok(());
        }
        let shape = (self.right.nrows(), self.columns.len());
        x.reshape(shape.0, shape.1)?.fill(T::zero());
        let mut moves = self.columns.iter().enumerate().map(|(to, column)| column.load_into(to));
        copy_columns(residual.reshape(shape.0, shape.1)?, self.right, &mut moves);
        let squares = pass(system, shape, [], 1, &|tile, []| tile.squares(0, tile.of(residual)))?;
        for (column, squares) in self.columns.iter_mut().zip(squares) {
            (column.right_norm, column.residual_norm) = (norm(squares), norm(squares));
            column.floor = T::EPSILON.powf(FIRST_CHECK_POWER) * column.right_norm;
        }
        Ok(())
    }

    /// The shape of the blocks of unfinished columns.
    pub fn shape(&self) -> (usize, usize) {
        (self.right.nrows(), self.columns.len())
    }

    /// Gives a block the present shape, and room for all columns.
    pub fn fit<'b>(&self, block: &'b mut Block<T>) -> Result<ArrayViewMut2<'b, T>> {
        block.reshape(self.right.nrows(), self.right.ncols())?;
        block.reshape(self.right.nrows(), self.columns.len())
    }

    /// Moves each iterate by its step along `direction`, whose product with A is `image`, and decides
    /// which columns end. That counts as one product and as `iterations` iterations.
    pub fn advance(
        &mut self,
        steps: &[T::Double],
        direction: &Block<T>,
        image: &Block<T>,
        iterations: f64,
    ) -> Result<()> {
        let (system, shape) = (self.system, self.shape());
        let back = Factors::new(steps.iter().map(|&step| -step));
        let squares = pass(system, shape, [&mut self.work.residual], 1, &|tile, [residual]| {
            back.add(residual, tile.of(image));
            tile.squares(0, residual);
        })?;
        // An iterate needs a copy only when the next one is no better.
        let is_best = |j: usize, column: &Column| {
            let is_next_better = norm(squares[j]) < column.residual_norm;
            column.saved.is_none() && column.iterations > 0.0 && !is_next_better
        };
        self.save(&self.those(is_best));

        let forth = Factors::new(steps.iter().copied());
        let sizes = pass(system, shape, [&mut self.work.x], 2, &|tile, [x]| {
            forth.add(x, tile.of(direction));
            tile.squares(0, tile.of(direction));
            tile.squares(1, x);
        })?;
        for (j, column) in self.columns.iter_mut().enumerate() {
            let is_idle = steps[j].modulus() * norm(sizes[j]) < T::EPSILON * norm(sizes[shape.1 + j]);
            column.idle_steps = if is_idle { column.idle_steps + 1 } else { 0 };
            (column.residual_norm, column.is_checked) = (norm(squares[j]), false);
            column.iterations += iterations;
            column.products += 1;
            if steps[j].is_zero() || !column.residual_norm.is_finite() {
                column.outcome = Some(Outcome::BrokeDown);
            }
        }

        self.audit(&self.those(|_, column| {
            column.outcome.is_none() && column.is_spent(system.tolerance, column.residual_norm)
        }))
    }

    /// Compares these recurrences with `b − A x`. One that is still sound goes on undisturbed, because a
    /// replaced residual costs the method what it has learnt of the spectrum.
    fn audit(&mut self, which: &[usize]) -> Result<()> {
        if which.is_empty() {
            return Ok(());
        }
        let true_norms = self.true_residuals(which)?;
        let (system, Workspace { residual, spare, product, .. }) = (self.system, &mut *self.work);
        select(product, residual, which)?;
        let minus = Factors::new(which.iter().map(|_| -T::Double::one()));
        let gaps = pass(system, (self.right.nrows(), which.len()), [product], 1, &|tile, [recurrence]| {
            minus.add(recurrence, tile.of(spare));
            tile.squares(0, recurrence);
        })?;
        for ((&j, true_norm), gap) in which.iter().zip(true_norms).zip(gaps) {
            let column = &mut self.columns[j];
            let recurrence = column.residual_norm;
            column.floor = norm(gap);
            let is_end = column.end_at(system.tolerance, true_norm).is_some();
            if is_end || column.is_spent(system.tolerance, recurrence) {
                column.note_true_residual(system.tolerance, true_norm);
                if column.outcome.is_none() {
                    column.note_failed_check(recurrence <= column.floor);
                }
            }
        }
        self.replace_residuals(which);
        Ok(())
    }

    /// The unfinished columns that pass a test.
    pub fn those(&self, test: impl Fn(usize, &Column) -> bool) -> Vec<usize> {
        (0..self.columns.len()).filter(|&j| test(j, &self.columns[j])).collect()
    }

    /// Copies these iterates to the caller's block.
    pub fn save(&mut self, which: &[usize]) {
        let mut moves = which.iter().map(|&from| {
            let column = &mut self.columns[from];
            column.saved = Some(column.residual_norm);
            Move { from, to: column.place, factor: column.scale.recip() }
        });
        copy_columns(self.result.view_mut(), self.work.x.view(), &mut moves);
    }

    /// Replaces these residuals by `b − A x`, and ends the columns that meet the tolerance.
    pub fn check(&mut self, which: &[usize]) -> Result<()> {
        if which.is_empty() {
            return Ok(());
        }
        for (&j, true_norm) in which.iter().zip(self.true_residuals(which)?) {
            self.columns[j].note_true_residual(self.system.tolerance, true_norm);
        }
        self.replace_residuals(which);
        Ok(())
    }

    /// Leaves `b − A x` of these columns in the spare block, and returns its norms.
    fn true_residuals(&mut self, which: &[usize]) -> Result<Vec<f64>> {
        let (system, Workspace { x, spare, product, .. }) = (self.system, &mut *self.work);
        let shape = (self.right.nrows(), which.len());
        select(spare, x, which)?;
        system.operator.apply(spare.view(), product.reshape(shape.0, shape.1)?)?;
        which.iter().for_each(|&j| self.columns[j].products += 1);
        let mut moves = which.iter().enumerate().map(|(to, &j)| self.columns[j].load_into(to));
        copy_columns(spare.view_mut(), self.right, &mut moves);
        let minus = Factors::new(which.iter().map(|_| -T::Double::one()));
        let squares = pass(system, shape, [spare], 1, &|tile, [right]| {
            minus.add(right, tile.of(product));
            tile.squares(0, right);
        })?;
        Ok(squares.into_iter().map(norm).collect())
    }

    /// Lets those of these columns that have taken their true residual go on from it.
    fn replace_residuals(&mut self, which: &[usize]) {
        let goes_on = |column: &Column| column.is_checked && column.outcome.is_none();
        let going_on = which.iter().enumerate().filter(|&(_, &j)| goes_on(&self.columns[j]));
        let mut moves = going_on.map(|(from, &to)| Move { from, to, factor: 1.0 });
        copy_columns(self.work.residual.view_mut(), self.work.spare.view(), &mut moves);
    }

    /// Hands over the columns that have ended, and takes them out of the method's blocks and numbers.
    pub fn retire<S>(&mut self, blocks: &mut [&mut Block<T>], numbers: &mut Vec<S>) -> Result<()> {
        for column in &mut self.columns {
            column.saved.take_if(|saved| column.residual_norm <= *saved);
            if column.iterations >= self.system.max_iterations as f64 {
                column.outcome.get_or_insert(Outcome::OutOfIterations);
            }
        }
        let ended = self.those(|_, column| column.outcome.is_some());
        if ended.is_empty() {
            return Ok(());
        }
        self.hand_over(&ended)?;
        let kept = self.those(|_, column| column.outcome.is_none());
        let mut columns = self.columns.iter();
        numbers.retain(|_| columns.next().is_some_and(|column| column.outcome.is_none()));
        self.columns.retain(|column| column.outcome.is_none());
        let Workspace { x, residual, spare, .. } = &mut *self.work;
        for block in blocks.iter_mut().map(|block| &mut **block).chain([x, residual]) {
            keep(block, spare, &kept)?;
        }
        Ok(())
    }

    /// Gives the caller the best iterate of each column, with its true residual.
    fn hand_over(&mut self, ended: &[usize]) -> Result<()> {
        let among = |columns: &[Column], test: fn(&Column) -> bool| -> Vec<usize> {
            ended.iter().copied().filter(|&j| test(&columns[j])).collect()
        };
        let earlier = among(&self.columns, |column| column.saved.is_some());
        let mut moves = earlier.iter().map(|&j| self.columns[j].load_into(j));
        copy_columns(self.work.x.view_mut(), self.result.view(), &mut moves);
        self.check(&among(&self.columns, |column| {
            column.saved.is_some() || (!column.is_checked && column.residual_norm.is_finite())
        }))?;
        self.save(&among(&self.columns, |column| column.residual_norm.is_finite()));
        for column in ended.iter().map(|&j| &self.columns[j]) {
            let mut residual = column.residual_norm / column.right_norm;
            if !residual.is_finite() {
                self.result.column_mut(column.place).fill(T::zero());
                residual = 1.0;
            }
            let outcome = column.outcome.expect("the column has ended");
            self.work.reports[column.place] =
                Report::new(outcome, column.iterations, residual, column.products);
        }
        Ok(())
    }

    pub fn reports(self) -> &'w [Report] {
        &self.work.reports
    }
}

impl Column {
    /// From the caller's block to column `to` of one of ours.
    fn load_into(&self, to: usize) -> Move {
        Move { from: self.place, to, factor: self.scale }
    }
}
