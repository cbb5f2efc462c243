//! The pairs that have converged and left the iteration.

use ndarray::{Array2, ArrayView2, s};

use super::trial::{Measure, Trial};
use super::work::Work;
use crate::dense::{Panel, WIDTH, adjoint, diagonalize_nearly_diagonal, product, rotate, views};
use crate::{Error, Result, Scalar, random};

/// The share of its tolerance that a pair may keep as echo.
const TOLERATED_ECHO: f64 = 0.3;

/// M-normalised vectors in the order they were found. Every panel but the last is full.
pub(super) struct Locked<T> {
    pub panels: Vec<Panel<T>>,
    pub measures: Vec<Measure>,
    /// Some were left unorthogonalised on the promise of a [`polish`](Self::polish).
    pub needs_polish: bool,
}

impl<T: Scalar> Locked<T> {
    pub fn new() -> Self {
        Self { panels: Vec::new(), measures: Vec::new(), needs_polish: false }
    }

    pub fn values(&self) -> impl Iterator<Item = f64> + Clone + '_ {
        self.measures.iter().map(|measure| measure.value)
    }

    pub fn count_between(&self, lower: f64, upper: f64) -> usize {
        self.values().filter(|&value| lower <= value && value <= upper).count()
    }

    /// The panels that hold an eigenvalue from `lower` up.
    pub fn from(&self, lower: f64) -> Vec<ArrayView2<'_, T>> {
        let panels = self.panels.iter().zip(self.measures.chunks(WIDTH));
        views(
            panels
                .filter(|(_, measures)| measures.iter().any(|measure| measure.value >= lower))
                .map(|(panel, _)| panel),
        )
    }

    /// Adds the listed columns of `x`.
    pub fn push(
        &mut self,
        work: &mut Work<'_, '_, T>,
        x: &Panel<T>,
        measures: &[Measure],
        mut columns: &[usize],
    ) -> Result<()> {
        while !columns.is_empty() {
            let used = self.measures.len() % WIDTH;
            if used == 0 {
                self.panels.push(work.stock.take(0)?);
            }
            let (now, later) = columns.split_at(columns.len().min(WIDTH - used));
            let sources: Vec<(usize, f64)> =
                now.iter().map(|&column| (column, measures[column].norm.recip())).collect();
            let (panel, x_rows) = (&mut self.panels[self.measures.len() / WIDTH], x.rows());
            panel.update_rows::<0>(|row, to, _| {
                to[used..]
                    .iter_mut()
                    .zip(&sources)
                    .for_each(|(to, &(column, factor))| *to = x_rows[row][column].scaled(factor));
            });
            panel.set_ncols(used + now.len());
            self.measures.extend(now.iter().map(|&column| measures[column]));
            columns = later;
        }
        Ok(())
    }

    /// Tests the whole Gram matrix on a few random combinations.
    pub fn is_orthonormal(&self, work: &mut Work<'_, '_, T>) -> Result<bool> {
        if self.panels.is_empty() {
            return Ok(true);
        }
        let weights = Array2::from_shape_fn((self.measures.len(), 4), |(row, column)| {
            random::entry::<T>(0, row, column)
        });
        let x = work.combine(&views(&self.panels), weights.view())?;
        let mx = work.mass_times(&x)?;
        let errors = work.inner(&views(&self.panels), &[mx.view()])? - weights;
        work.stock.give([x, mx]);
        Ok(errors.iter().all(|error| error.modulus() <= T::EPSILON.powf(0.66)))
    }

    /// A Rayleigh-Ritz step over all the pairs. It makes them orthonormal and removes the errors that
    /// they have along each other, and measures them afresh.
    pub fn polish(&mut self, work: &mut Work<'_, '_, T>, scale: f64) -> Result<()> {
        self.needs_polish = false;
        let count = self.measures.len();
        let (mut stiffness, mut mass) =
            (Array2::<T>::zeros((count, count)), Array2::<T>::zeros((count, count)));
        for (index, panel) in self.panels.iter().enumerate() {
            let (kx, mx) = (work.stiffness_times(panel)?, work.mass_times(panel)?);
            let products = work.inner(&views(&self.panels[..=index]), &[kx.view(), mx.view()])?;
            let (columns, width) = (index * WIDTH..products.nrows(), panel.ncols());
            for (matrix, part) in [
                (&mut stiffness, products.slice(s![.., ..width])),
                (&mut mass, products.slice(s![.., width..])),
            ] {
                matrix.slice_mut(s![..columns.end, columns.clone()]).assign(&part);
                matrix.slice_mut(s![columns.clone(), ..columns.end]).assign(&adjoint(part));
            }
            work.stock.give([kx, mx]);
        }
        let mut correction = Array2::<T>::eye(count);
        for _ in 0..8 {
            // Newton-Schulz steps towards the inverse root of the mass, which is close to the identity.
            let step = (Array2::<T>::eye(count) * T::from_real(3.0) - &mass) * T::from_real(0.5);
            let distance = mass.indexed_iter().fold(0.0, |top, ((i, j), &entry)| {
                (entry - T::from_real(f64::from(u8::from(i == j)))).modulus().max(top)
            });
            if distance.is_nan() || distance > 0.3 {
                *self = Self::new();
                return Err(Error::Breakdown("the converged vectors have lost their independence".into()));
            }
            stiffness = product(step.view(), product(stiffness.view(), step.view()).view());
            correction = product(correction.view(), step.view());
            if distance * distance * (count as f64) < 1e3 * T::EPSILON {
                break;
            }
            mass = product(step.view(), product(mass.view(), step.view()).view());
        }
        let share = 0.02 / (count as f64).sqrt();
        let (measures, tolerance) = (&self.measures, work.tolerance);
        let tolerated = |i: usize, j: usize| share * measures[i].tolerated_coupling(&measures[j], tolerance);
        let negligible = |i: usize, j: usize| tolerated(i, j).min(tolerated(j, i));
        let mut rows = correction.t().as_standard_layout().into_owned();
        diagonalize_nearly_diagonal(&mut stiffness, &mut rows, negligible);
        work.stock.give(rotate(&mut self.panels, rows.t()));

        self.measures.clear();
        for panel in std::mem::take(&mut self.panels) {
            let trial = Trial::new(work, panel, scale)?;
            self.measures.extend(&trial.measures);
            self.panels.push(trial.x);
            work.stock.give([trial.mx, trial.r]);
        }
        Ok(())
    }

    /// Polishes each panel that holds an echo together with the few panels that it comes from, which is
    /// far cheaper than polishing hundreds of pairs. Asks for that if it was not enough.
    pub fn remove_echoes(&mut self, work: &mut Work<'_, '_, T>, scale: f64) -> Result<()> {
        let falls_short = |measure: &Measure| measure.has_echo || !measure.is_converged();
        for panel in 0..self.panels.len() {
            if self.needs_polish || !self.measures_of(panel).iter().any(falls_short) {
                continue;
            }
            let (sources, mut part) = (self.sources_of_echo(work, panel, scale)?, Self::new());
            part.measures = sources.iter().flat_map(|&source| self.measures_of(source)).copied().collect();
            part.panels =
                sources.iter().enumerate().map(|(gone, source)| self.panels.remove(source - gone)).collect();
            part.polish(work, scale).inspect_err(|_| *self = Self::new())?;
            for ((source, vectors), measures) in
                sources.into_iter().zip(part.panels).zip(part.measures.chunks(WIDTH))
            {
                self.panels.insert(source, vectors);
                self.measures[source * WIDTH..][..measures.len()].copy_from_slice(measures);
            }
        }
        self.needs_polish |= self.measures.iter().any(falls_short);
        Ok(())
    }

    fn measures_of(&self, panel: usize) -> &[Measure] {
        &self.measures[panel * WIDTH..][..self.panels[panel].ncols()]
    }

    /// The `panel` itself, and those without which its residuals would keep a noticeable share; ascending.
    fn sources_of_echo(&self, work: &mut Work<'_, '_, T>, panel: usize, scale: f64) -> Result<Vec<usize>> {
        let x = work.copy(&self.panels[panel])?;
        let trial = Trial::new(work, x, scale)?;
        let couplings = work.inner(&views(&self.panels), &[trial.r.view()])?;
        let mut shares: Vec<(usize, f64)> = (0..self.panels.len()).map(|source| (source, 0.0)).collect();
        for ((other, column), coupling) in couplings.indexed_iter() {
            let own = &trial.measures[column];
            if !own.is_converged() {
                let tolerated = own.tolerated_coupling(&self.measures[other], work.tolerance);
                shares[other / WIDTH].1 += (coupling.modulus() / tolerated).powi(2);
            }
        }
        work.stock.give(trial.into_panels());
        shares.sort_by(|a, b| a.1.total_cmp(&b.1));
        let mut left_out = 0.0;
        shares.retain(|&(source, share)| {
            left_out += share;
            source == panel || left_out > TOLERATED_ECHO.powi(2)
        });
        shares.sort_by_key(|share| share.0);
        Ok(shares.into_iter().map(|share| share.0).collect())
    }

    /// Removes the pairs that do not meet the tolerance, and returns their vectors.
    pub fn unlock_failed(&mut self, work: &mut Work<'_, '_, T>) -> Result<Vec<Panel<T>>> {
        if self.measures.iter().all(Measure::is_converged) {
            return Ok(Vec::new());
        }
        let (mut kept, mut failed) = (Self::new(), Self::new());
        for (panel, measures) in self.panels.drain(..).zip(self.measures.chunks(WIDTH)) {
            let (good, bad): (Vec<usize>, Vec<usize>) =
                (0..measures.len()).partition(|&column| measures[column].is_converged());
            kept.push(work, &panel, measures, &good)?;
            failed.push(work, &panel, measures, &bad)?;
            work.stock.give([panel]);
        }
        *self = kept;
        Ok(failed.panels)
    }
}
