//! From Ritz vectors to locked pairs. The recurrence knows only the factor, so each vector is measured with
//! K and M, and corrected for the factor's rounding where that shows.

use std::array::from_fn;

use ndarray::ArrayView2;

use crate::dense::{Panel, WIDTH, views};
use crate::eigen::problem::Context;
use crate::eigen::shift::ShiftedSolves;
use crate::eigen::subspace::{Locked, PairEstimate, RitzBlock, project_out};
use crate::{Result, Scalar};

/// The corrections of one panel, at most. Tuned: race.
const MAX_CORRECTIONS: usize = 2;
/// Another follows only if the last has shrunk the largest residual by this factor. Tuned: race.
const LEAST_GAIN: f64 = 3.0;
/// Pairs nearer to each other than this share of their distance from the pole are not told apart.
/// Derived: the square of a rotation between them stays below the rounding.
const CLOSE: f64 = 1e-3;
/// A vector whose norm the locked ones change by more than this is partly one of them. Derived: far above
/// the change by a correction, and far below that by a copy.
const TOLERATED_SHRINKING: f64 = 1e-4;

/// Ritz vectors of M-norm 1: first the wanted ones, then the guards.
pub struct Candidates<T> {
    panels: Vec<Panel<T>>,
    values: Vec<f64>,
    wanted: usize,
    /// That of the recurrence. A wider solve would need more room beside the factor.
    block: usize,
    /// Of those that have been measured.
    estimates: Vec<PairEstimate>,
}

impl<T: Scalar> Candidates<T> {
    pub fn new(panels: Vec<Panel<T>>, values: Vec<f64>, wanted: usize, block: usize) -> Self {
        Self { panels, values, wanted, block, estimates: Vec::new() }
    }

    /// Measures the wanted ones, M-orthogonal to the `deflated` vectors. It stops if the solve turns exacting.
    pub fn refine<'a>(
        &mut self,
        cx: &mut Context<'_, 'a, T>,
        solves: &mut ShiftedSolves<'a, T>,
        deflated: &[ArrayView2<'_, T>],
    ) -> Result<()> {
        for first in (0..self.wanted).step_by(WIDTH) {
            let (mut x, mut before) = (self.panels.remove(first / WIDTH), f64::INFINITY);
            for corrections in 0.. {
                project_out(cx, &mut x, deflated)?;
                let block = RitzBlock::new(cx, x)?;
                let own = &block.estimates()[..WIDTH.min(self.wanted - first)];
                let new = || own.iter().filter(|pair| is_new(pair));
                let largest = |of: fn(&PairEstimate) -> f64| new().map(of).fold(0.0, f64::max);
                let size = new().filter(|pair| !pair.is_zero).map(|pair| pair.value.abs()).reduce(f64::max);
                let excess = largest(|pair| pair.excess);
                cx.observe(largest(|pair| pair.sensitivity), size.unwrap_or(f64::INFINITY));
                let is_futile =
                    corrections == MAX_CORRECTIONS || LEAST_GAIN * excess >= before || cx.is_exacting();
                if is_futile || new().all(PairEstimate::is_lockable) {
                    self.estimates.extend(own.iter().filter(|_| !cx.is_exacting()));
                    self.panels.insert(first / WIDTH, block.into_vectors(cx).0);
                    break;
                }
                (x, before) = (self.correct(cx, solves, block, first)?, excess);
            }
            if cx.is_exacting() {
                break;
            }
        }
        Ok(())
    }

    /// A step of Newton's method for the panel that starts with the candidate `first`. The factor stands for
    /// `K − λ M` in all directions but those of the candidates, where the inverse is known.
    fn correct<'a>(
        &self,
        cx: &mut Context<'_, 'a, T>,
        solves: &mut ShiftedSolves<'a, T>,
        block: RitzBlock<T>,
        first: usize,
    ) -> Result<Panel<T>> {
        let ([mut x, mut solved, r], pole) = (block.into_panels(), solves.placement().shift);
        let mut known = views(&self.panels);
        known.insert(first / WIDTH, x.view());
        let mut parts = cx.inner(&known, &[r.view()])?;
        for ((other, own), part) in parts.indexed_iter_mut() {
            let (other, own) = (self.values[other], self.values[first + own]);
            let is_apart = (other - own).abs() > CLOSE * (own - pole).abs();
            *part = part.scaled(if is_apart { (other - own).recip() } else { 0.0 } - (other - pole).recip());
        }
        let wanted = WIDTH.min(self.wanted - first);
        for columns in (0..wanted).step_by(self.block).map(|start| start..wanted.min(start + self.block)) {
            solves.solve(cx, r.columns(columns.clone()), solved.columns_mut(columns))?;
        }
        cx.pool().give([r]);
        let along = cx.combine(&known, parts.view())?;
        let rows = [solved.rows(), along.rows()];
        x.map_rows(|row, x| {
            from_fn(|j| if j < wanted { x[j] - rows[0][row][j] - rows[1][row][j] } else { x[j] })
        });
        cx.pool().give([solved, along]);
        Ok(x)
    }

    /// Locks the pairs that have converged. Returns the others with a panel of guards, and the number of
    /// the wanted ones among them.
    pub fn lock(self, cx: &mut Context<'_, '_, T>, locked: &mut Locked<T>) -> Result<(Vec<Panel<T>>, usize)> {
        let estimate = |index: usize| self.estimates.get(index);
        let is_done = |index: &usize| estimate(*index).is_some_and(|pair| is_new(pair) && pair.is_lockable());
        let is_open = |index: &usize| !is_done(index) && estimate(*index).is_none_or(|pair| pair.norm > 0.5);
        let open = (0..self.wanted).filter(is_open).count();
        let guards = self.wanted..self.values.len().min(self.wanted + WIDTH);
        let mut rest = Locked::new();
        for (x, first) in self.panels.into_iter().zip((0..).step_by(WIDTH)) {
            let columns = |holds: &dyn Fn(&usize) -> bool| -> Vec<usize> {
                (0..x.ncols()).filter(|column| holds(&(first + column))).collect()
            };
            locked.push(cx, &x, self.estimates.get(first..).unwrap_or_default(), &columns(&is_done))?;
            let others = columns(&|index| guards.contains(index) || (*index < self.wanted && is_open(index)));
            rest.push(cx, &x, &[PairEstimate::unmeasured(); WIDTH], &others)?;
            cx.pool().give([x]);
        }
        Ok((rest.into_panels(), open))
    }
}

fn is_new(pair: &PairEstimate) -> bool {
    (pair.norm - 1.0).abs() <= TOLERATED_SHRINKING
}
