//! From the locked pairs to the result.

use ndarray::{Array2, ShapeBuilder};

use super::region::Span;
use super::search::Search;
use super::trial::{Measure, Trial};
use super::{Completeness, Solution, Status, Strategy};
use crate::dense::WIDTH;
use crate::{Result, Scalar, memory, parallel};

/// A pair of the result: where its vector is, and its error bound.
struct Entry {
    index: usize,
    measure: Measure,
    bound: f64,
}

impl<T: Scalar> Search<'_, '_, T> {
    pub fn finish(mut self, status: Status, completeness: Completeness) -> Result<Solution<T>> {
        let (values, wanted, ranking) = self.ritz(&self.whole_region())?;
        let open = if status.is_converged() {
            0
        } else {
            values.iter().filter(|&&value| wanted.contains(value)).count()
        };
        let (unfinished, next) = (&ranking[..open], &ranking[open..ranking.len().min(open + WIDTH)]);
        for indices in unfinished.chunks(WIDTH) {
            let x = self.basis.ritz_vectors(&mut self.work, indices)?;
            let trial = Trial::new(&mut self.work, x, self.scale)?;
            self.locked.push(
                &mut self.work,
                &trial.x,
                &trial.measures,
                &(0..indices.len()).collect::<Vec<_>>(),
            )?;
        }
        let has_echo = self.locked.measures.iter().any(|measure| measure.has_echo);
        if !status.is_converged() && (self.locked.needs_polish || has_echo) {
            self.locked.polish(&mut self.work, self.scale)?;
        }
        self.tactics.guards = self.basis.drain(&mut self.work, next).pop();
        self.work.stock.release();

        let entries = self.entries(&next.iter().map(|&index| values[index]).collect::<Vec<_>>());
        self.guard_with_unreturned(&entries);
        let largest = entries
            .iter()
            .filter(|entry| entry.measure.value.abs() > entry.bound)
            .fold(0.0, |top, entry| entry.measure.value.abs().max(top));
        let residuals: Vec<f64> = entries
            .iter()
            .map(|entry| entry.measure.relative_residual(if largest > 0.0 { largest } else { self.scale }))
            .collect();
        let (tolerance, Span { lower, upper }) = (self.work.tolerance, self.goal.span);
        let flags = |test: &dyn Fn(&Measure, f64) -> bool| {
            entries.iter().map(|entry| test(&entry.measure, entry.bound)).collect()
        };
        let vectors = self.gather(&entries);
        self.work.statistics.strategy = self.strategy();
        Ok(Solution {
            status,
            completeness,
            values: entries.iter().map(|entry| entry.measure.value).collect(),
            vectors: self.work.problem.pencil.ranks().agree(vectors)?,
            residuals,
            error_bounds: entries.iter().map(|entry| entry.bound).collect(),
            converged: flags(&|measure, _| measure.is_converged()),
            at_rounding_floor: flags(&|measure, _| {
                measure.is_converged() && measure.residual > tolerance * measure.value.abs()
            }),
            at_interval_end: flags(&|measure, bound| {
                (measure.value - lower).abs().min((measure.value - upper).abs()) <= bound
            }),
            statistics: self.work.statistics,
        })
    }

    /// The pairs that answer the goal, ascending. `next` are Ritz values beyond them.
    fn entries(&self, next: &[f64]) -> Vec<Entry> {
        let mut known: Vec<f64> = self.locked.values().chain(next.iter().copied()).collect();
        known.sort_by(f64::total_cmp);
        let entry = |(index, &measure): (usize, &Measure)| {
            // Where the next eigenvalue is further away than the residual, the error is quadratic in it.
            let (linear, place) =
                (measure.bound - measure.rounding, known.partition_point(|&other| other < measure.value));
            let neighbours = [place.checked_sub(1), Some(place + 1)].map(|place| known.get(place?));
            let gap = neighbours
                .into_iter()
                .flatten()
                .map(|other| (other - measure.value).abs())
                .fold(measure.value.abs(), f64::min);
            let of_residual = if gap > linear { linear * linear / gap } else { linear };
            Entry {
                index,
                measure,
                bound: measure.rounding + of_residual + self.work.tolerance.min(1e-9) * measure.value.abs(),
            }
        };
        let mut entries: Vec<Entry> = self.locked.measures.iter().enumerate().map(entry).collect();
        entries.retain(|entry| {
            entry.measure.value.is_finite() && self.goal.span.distance(entry.measure.value) <= entry.bound
        });
        entries.sort_by(|a, b| a.measure.value.total_cmp(&b.measure.value));
        if let Some(mut count) = self.goal.lowest {
            let is_tied = |a: &Entry, b: &Entry| {
                b.measure.is_converged() && b.measure.value - a.measure.value <= a.bound + b.bound
            };
            while count < entries.len() && is_tied(&entries[count - 1], &entries[count]) {
                count += 1;
            }
            entries.truncate(count);
        }
        entries
    }

    /// Locked pairs that lie outside the goal would be in neither the result nor the guards.
    fn guard_with_unreturned(&mut self, entries: &[Entry]) {
        let Some(guards) = &mut self.tactics.guards else { return };
        let mut is_returned = vec![false; self.locked.measures.len()];
        entries.iter().for_each(|entry| is_returned[entry.index] = true);
        let mut others: Vec<usize> = (0..is_returned.len()).filter(|&index| !is_returned[index]).collect();
        let distance = |&index: &usize| self.goal.span.distance(self.locked.measures[index].value);
        others.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
        others.truncate(WIDTH / 2);
        if others.is_empty() {
            return;
        }
        let sources: Vec<_> =
            others.iter().map(|index| (self.locked.panels[index / WIDTH].rows(), index % WIDTH)).collect();
        guards.set_ncols(WIDTH.min(guards.ncols() + sources.len()));
        guards.update_rows::<0>(|row, to, _| {
            to.rotate_right(sources.len());
            to.iter_mut().zip(&sources).for_each(|(to, &(from, column))| *to = from[row][column]);
        });
    }

    /// Frees each panel once it is copied, so the vectors are never held twice.
    fn gather(&mut self, entries: &[Entry]) -> Result<Array2<T>> {
        let (problem, rows) = (self.work.problem, self.work.problem.rows());
        let mut vectors = memory::zeros::<T>(rows.saturating_mul(entries.len()), "the eigenvectors")?;
        let mut places: Vec<Option<&mut [T]>> = self.locked.measures.iter().map(|_| None).collect();
        entries
            .iter()
            .zip(vectors.chunks_mut(rows.max(1)))
            .for_each(|(entry, vector)| places[entry.index] = Some(vector));
        let position = problem.structure.as_ref().map(|structure| crate::sparse::inverse(&structure.order));
        for (panel, places) in self.locked.panels.drain(..).zip(places.chunks_mut(WIDTH)) {
            let from = panel.rows();
            parallel::for_each(places.chunks_mut(WIDTH / 2), |half, places| {
                for row in 0..rows {
                    let from = &from[position.as_ref().map_or(row, |position| position[row] as usize)]
                        [half * WIDTH / 2..];
                    places
                        .iter_mut()
                        .zip(from)
                        .filter_map(|(to, &from)| Some((to.as_mut()?, from)))
                        .for_each(|(to, from)| to[row] = from);
                }
            });
        }
        Ok(Array2::from_shape_vec((rows, entries.len()).f(), vectors).expect("one column for each entry"))
    }

    fn strategy(&mut self) -> Strategy {
        let (tactics, poles) = (&self.tactics, self.tactics.aimed.as_ref().map(|aimed| &aimed.1));
        let filter = match (&tactics.options.filter, tactics.slope()) {
            (Some(filter), _) => format!(
                "{} with {} poles, {:?} form",
                filter.name(),
                filter.poles().len(),
                tactics.options.form
            )
            .to_lowercase(),
            (None, Some(slope)) => format!("repeated shifted Laplace pole, slope {slope}"),
            (None, None) => "repeated real pole".into(),
        };
        Strategy {
            filter,
            preconditioner: if poles.is_some() { tactics.description.clone() } else { "none needed".into() },
            preconditioner_bytes: poles.map_or(0, |poles| poles.bytes()),
            krylov: poles.and_then(|poles| poles.krylov_name()),
            block_size: self.shape.block,
            changes: std::mem::take(&mut self.work.statistics.strategy.changes),
        }
    }
}
