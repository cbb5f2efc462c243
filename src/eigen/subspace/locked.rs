//! The pairs that have converged and left the iteration.

use std::array::from_fn;

use ndarray::{Array2, ArrayView2};

use super::{PairEstimate, RitzBlock, bounds, polish};
use crate::dense::{Panel, Row, WIDTH, rotate, views};
use crate::eigen::problem::{Context, Interval};
use crate::{Error, Result, Scalar, random};

/// The share of its tolerance that a pair may keep as locking error. Tuned: race.
const TOLERATED_ERROR: f64 = 0.3;
/// A cluster is resolved together with all within this many times the gap that it needs. Tuned: planted.
const SPARE_GAP: f64 = 100.0;
/// Random combinations on which orthonormality is tested. Tuned: planted.
const TEST_COMBINATIONS: usize = 4;
/// They may be off by eps to this power. Derived: 5e-11 in double precision, within the promised 1e-9.
const ORTHONORMALITY_POWER: f64 = 0.66;

/// M-normalised vectors in the order they were found. Every panel but the last is full.
pub struct Locked<T> {
    panels: Vec<Panel<T>>,
    estimates: Vec<PairEstimate>,
    /// Some were left unorthogonalised on the promise of a [`polish`](Self::polish).
    needs_polish: bool,
}

impl<T: Scalar> Locked<T> {
    pub fn new() -> Self {
        Self { panels: Vec::new(), estimates: Vec::new(), needs_polish: false }
    }

    pub fn len(&self) -> usize {
        self.estimates.len()
    }

    pub fn estimates(&self) -> &[PairEstimate] {
        &self.estimates
    }

    pub fn panels(&self) -> &[Panel<T>] {
        &self.panels
    }

    pub fn into_panels(self) -> Vec<Panel<T>> {
        self.panels
    }

    /// Promises a [`polish`](Self::polish) before the pairs are returned.
    pub fn defer_polish(&mut self) {
        self.needs_polish = true;
    }

    /// Whether the estimates hold only after a [`polish`](Self::polish).
    pub fn is_provisional(&self) -> bool {
        self.needs_polish || self.estimates.iter().any(|estimate| estimate.has_locking_error)
    }

    pub fn values(&self) -> impl Iterator<Item = f64> + Clone + '_ {
        self.estimates.iter().map(|estimate| estimate.value)
    }

    pub fn count_between(&self, lower: f64, upper: f64) -> usize {
        self.values().filter(|&value| lower <= value && value <= upper).count()
    }

    /// The panels that hold an eigenvalue from `lower` up.
    pub fn panels_from(&self, lower: f64) -> Vec<ArrayView2<'_, T>> {
        let panels = self.panels.iter().zip(self.estimates.chunks(WIDTH));
        views(
            panels
                .filter(|(_, estimates)| estimates.iter().any(|estimate| estimate.value >= lower))
                .map(|(panel, _)| panel),
        )
    }

    /// Adds the listed columns of the block.
    pub fn lock(
        &mut self,
        cx: &mut Context<'_, '_, T>,
        block: &RitzBlock<T>,
        columns: &[usize],
    ) -> Result<()> {
        self.push(cx, block.vectors(), block.estimates(), columns)
    }

    /// The same for vectors that were measured earlier.
    pub fn push(
        &mut self,
        cx: &mut Context<'_, '_, T>,
        x: &Panel<T>,
        estimates: &[PairEstimate],
        mut columns: &[usize],
    ) -> Result<()> {
        while !columns.is_empty() {
            let used = self.estimates.len() % WIDTH;
            if used == 0 {
                self.panels.push(cx.pool().take(0)?);
            }
            let (now, later) = columns.split_at(columns.len().min(WIDTH - used));
            let sources: Vec<(usize, f64)> =
                now.iter().map(|&column| (column, estimates[column].norm.recip())).collect();
            let (panel, x_rows) = (&mut self.panels[self.estimates.len() / WIDTH], x.rows());
            panel.update_rows::<0>(|row, to, _| {
                to[used..]
                    .iter_mut()
                    .zip(&sources)
                    .for_each(|(to, &(column, factor))| *to = x_rows[row][column].scaled(factor));
            });
            panel.set_ncols(used + now.len());
            self.estimates.extend(now.iter().map(|&column| estimates[column]));
            columns = later;
        }
        Ok(())
    }

    /// Makes the pairs orthonormal and free of locking error. Some may then miss the tolerance.
    pub fn settle(&mut self, cx: &mut Context<'_, '_, T>) -> Result<()> {
        // Buckling modes are kept G-orthogonal, and only a polish makes them K-orthogonal too.
        self.needs_polish |= cx.problem().is_buckling();
        self.remove_locking_errors(cx)?;
        if !self.needs_polish && self.is_orthonormal(cx)? {
            return Ok(());
        }
        self.polish(cx)
    }

    /// Tests the whole Gram matrix on a few random combinations.
    fn is_orthonormal(&self, cx: &mut Context<'_, '_, T>) -> Result<bool> {
        if self.panels.is_empty() {
            return Ok(true);
        }
        let weights = Array2::from_shape_fn((self.estimates.len(), TEST_COMBINATIONS), |(row, column)| {
            random::entry::<T>(0, row, column)
        });
        let x = cx.combine(&views(&self.panels), weights.view())?;
        let mx = cx.mass_times(&x)?;
        let errors = cx.inner(&views(&self.panels), &[mx.view()])? - weights;
        cx.pool().give([x, mx]);
        Ok(errors.iter().all(|error| error.modulus() <= T::EPSILON.powf(ORTHONORMALITY_POWER)))
    }

    /// A Rayleigh-Ritz step over all the pairs. It makes them orthonormal and removes the errors that
    /// they have along each other, and measures them afresh.
    pub fn polish(&mut self, cx: &mut Context<'_, '_, T>) -> Result<()> {
        self.needs_polish = false;
        let rotation = polish::rotation(cx, &self.panels, &self.estimates)?;
        let Some(rotation) = rotation else {
            *self = Self::new();
            return Err(Error::Breakdown("the converged vectors have lost their independence".into()));
        };
        cx.pool().give(rotate(&mut self.panels, rotation.view()));

        self.estimates.clear();
        for panel in std::mem::take(&mut self.panels) {
            let (vectors, estimates) = RitzBlock::new(cx, panel)?.into_vectors(cx);
            self.estimates.extend(estimates);
            self.panels.push(vectors);
        }
        Ok(())
    }

    /// Polishes each panel that holds a locking error together with the few panels that it comes from, which is
    /// far cheaper than polishing hundreds of pairs. Asks for that if it was not enough.
    fn remove_locking_errors(&mut self, cx: &mut Context<'_, '_, T>) -> Result<()> {
        let falls_short = |estimate: &PairEstimate| estimate.has_locking_error || !estimate.is_converged();
        for panel in 0..self.panels.len() {
            if self.needs_polish || !self.estimates_of(panel).iter().any(falls_short) {
                continue;
            }
            let sources = self.sources_of_error(cx, panel)?;
            self.polish_panels(cx, &sources)?;
        }
        self.needs_polish |= self.estimates.iter().any(falls_short);
        Ok(())
    }

    /// As [`polish`](Self::polish), for the ascending `panels` alone.
    fn polish_panels(&mut self, cx: &mut Context<'_, '_, T>, panels: &[usize]) -> Result<()> {
        let mut part = Self::new();
        part.estimates = panels.iter().flat_map(|&panel| self.estimates_of(panel)).copied().collect();
        part.panels =
            panels.iter().enumerate().map(|(gone, panel)| self.panels.remove(panel - gone)).collect();
        part.polish(cx).inspect_err(|_| *self = Self::new())?;
        for ((&panel, vectors), estimates) in panels.iter().zip(part.panels).zip(part.estimates.chunks(WIDTH))
        {
            self.panels.insert(panel, vectors);
            self.estimates[panel * WIDTH..][..estimates.len()].copy_from_slice(estimates);
        }
        Ok(())
    }

    fn panels_with(&self, holds: impl Fn(&PairEstimate) -> bool) -> Vec<usize> {
        (0..self.panels.len()).filter(|&panel| self.estimates_of(panel).iter().any(&holds)).collect()
    }

    /// Measures each panel again that holds a pair that `is_open`.
    pub fn measure_again(
        &mut self,
        cx: &mut Context<'_, '_, T>,
        is_open: impl Fn(&PairEstimate) -> bool,
    ) -> Result<()> {
        for panel in self.panels_with(is_open) {
            let x = cx.copy(&self.panels[panel])?;
            let block = RitzBlock::new(cx, x)?;
            self.estimates[panel * WIDTH..][..block.estimates().len()].copy_from_slice(block.estimates());
            // Where M cancels, the norm by which a vector was scaled may have been a rough one.
            let factors: Row<f64> =
                from_fn(|j| block.estimates().get(j).map_or(1.0, |pair| pair.norm.recip()));
            self.panels[panel].map_rows(|_, x| {
                from_fn(|j| if factors[j].is_normal() { x[j].scaled(factors[j]) } else { x[j] })
            });
            cx.pool().give(block.into_panels());
        }
        Ok(())
    }

    /// Bounds each error by the gap to the next eigenvalue. No unknown one lies in the `clear` interval.
    pub fn bound_errors(&mut self, clear: Interval) {
        bounds::bound_singly(&mut self.estimates, clear);
    }

    /// A Rayleigh-Ritz step over each pair that `is_open` and the neighbours that spoil its bound.
    pub fn resolve_clusters(
        &mut self,
        cx: &mut Context<'_, '_, T>,
        is_open: impl Fn(&PairEstimate) -> bool,
        clear: Interval,
    ) -> Result<()> {
        let needed_gap = |pair: &PairEstimate| (pair.value, SPARE_GAP * pair.needed_gap());
        let open: Vec<(f64, f64)> =
            self.estimates.iter().filter(|pair| is_open(pair)).map(needed_gap).collect();
        let panels =
            self.panels_with(|pair| open.iter().any(|(value, gap)| (pair.value - value).abs() <= *gap));
        if !panels.is_empty() {
            self.polish_panels(cx, &panels)?;
            self.bound_after_polish(|index| panels.contains(&(index / WIDTH)), clear);
        }
        Ok(())
    }

    /// Takes better `estimates` of all pairs, made after a [`polish`](Self::polish).
    pub fn replace_estimates(&mut self, estimates: Vec<PairEstimate>, clear: Interval) {
        self.estimates = estimates;
        self.bound_after_polish(|_| true, clear);
    }

    fn bound_after_polish(&mut self, took_part: impl Fn(usize) -> bool, clear: Interval) {
        let members: Vec<bool> = (0..self.len()).map(took_part).collect();
        bounds::bound_singly(&mut self.estimates, clear);
        bounds::bound_jointly(&mut self.estimates, &members, clear, polish::NEGLIGIBLE_SHARE);
    }

    fn estimates_of(&self, panel: usize) -> &[PairEstimate] {
        &self.estimates[panel * WIDTH..][..self.panels[panel].ncols()]
    }

    /// The `panel` itself, and those without which its residuals would keep a noticeable share; ascending.
    fn sources_of_error(&self, cx: &mut Context<'_, '_, T>, panel: usize) -> Result<Vec<usize>> {
        let x = cx.copy(&self.panels[panel])?;
        let block = RitzBlock::new(cx, x)?;
        let couplings = cx.inner(&views(&self.panels), &[block.residuals().view()])?;
        let mut shares: Vec<(usize, f64)> = (0..self.panels.len()).map(|source| (source, 0.0)).collect();
        for ((other, column), coupling) in couplings.indexed_iter() {
            let own = &block.estimates()[column];
            if !own.is_converged() {
                let tolerated = own.tolerated_coupling(&self.estimates[other], cx.target().tolerance);
                shares[other / WIDTH].1 += (coupling.modulus() / tolerated).powi(2);
            }
        }
        cx.pool().give(block.into_panels());
        shares.sort_by(|a, b| a.1.total_cmp(&b.1));
        let mut left_out = 0.0;
        shares.retain(|&(source, share)| {
            left_out += share;
            source == panel || left_out > TOLERATED_ERROR.powi(2)
        });
        shares.sort_by_key(|share| share.0);
        Ok(shares.into_iter().map(|share| share.0).collect())
    }

    /// Removes all but the pairs that `stay`, and returns their vectors.
    pub fn unlock(
        &mut self,
        cx: &mut Context<'_, '_, T>,
        stay: impl Fn(&PairEstimate) -> bool,
    ) -> Result<Vec<Panel<T>>> {
        if self.estimates.iter().all(&stay) {
            return Ok(Vec::new());
        }
        let (mut kept, mut failed) = (Self::new(), Self::new());
        for (panel, estimates) in self.panels.drain(..).zip(self.estimates.chunks(WIDTH)) {
            let (good, bad): (Vec<usize>, Vec<usize>) =
                (0..estimates.len()).partition(|&column| stay(&estimates[column]));
            kept.push(cx, &panel, estimates, &good)?;
            failed.push(cx, &panel, estimates, &bad)?;
            cx.pool().give([panel]);
        }
        *self = kept;
        Ok(failed.panels)
    }
}
