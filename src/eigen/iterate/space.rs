//! The steps that the iteration takes on its basis.

use ndarray::ArrayView2;

use super::{ActiveSet, Goal, Ritz, Scheme, Sizes, Unconverged};
use crate::dense::{Panel, WIDTH, views};
use crate::eigen::problem::{Context, Window};
use crate::eigen::shift::ShiftedSolves;
use crate::eigen::subspace::{Basis, Locked, RitzBlock, deflate};
use crate::{Result, Scalar};

/// The distance of the definite shift below zero, as a share of a typical wanted value. Tuned: planted.
const SHARE_OF_TYPICAL: f64 = 0.3;
/// Its least distance, as a share of the largest value being worked on. Tuned: planted.
const SHARE_OF_LARGEST: f64 = 0.01;
/// It has to clear the rounding of K: eps to this power times the spectral scale. Tuned: planted.
const CLEARANCE_POWER: f64 = 0.8;
/// Iterations between two looks at the loss of orthogonality, in a solve without trouble. Tuned: race.
const ORTHOGONALITY_PERIOD: usize = 4;
/// The locked panels looked at then. The solves magnify the newest most. Tuned: race.
const NEWEST_PANELS: usize = 4;

/// A basis that is kept M-orthogonal to the locked vectors.
pub struct SearchSpace<T> {
    basis: Basis<T>,
}

/// The least distance of the definite shift below zero that keeps the whole window in view.
pub fn least_definite_distance<T: Scalar>(cx: &Context<'_, '_, T>) -> f64 {
    if cx.problem().is_buckling() {
        return 0.0;
    }
    let rounding = if cx.is_exacting() { T::EPSILON.powi(2) } else { T::EPSILON };
    (SHARE_OF_LARGEST * cx.working_scale()).max(rounding.powf(CLEARANCE_POWER) * cx.target().spectral_scale)
}

impl<T: Scalar> SearchSpace<T> {
    pub fn new(basis: Basis<T>) -> Self {
        Self { basis }
    }

    pub fn basis(&self) -> &Basis<T> {
        &self.basis
    }

    pub fn basis_mut(&mut self) -> &mut Basis<T> {
        &mut self.basis
    }

    pub fn clear(&mut self, cx: &mut Context<'_, '_, T>) {
        self.basis.drain(cx, &[]);
    }

    /// Places the definite shift while there are no Ritz values to go by.
    pub fn guess_definite_shift(&mut self, cx: &Context<'_, '_, T>) -> Result<()> {
        self.basis.move_definite_shift(least_definite_distance(cx).max(SHARE_OF_TYPICAL * cx.working_scale()))
    }

    /// The Ritz values as they stand.
    pub fn ritz(&mut self, cx: &Context<'_, '_, T>, locked: &Locked<T>, window: &Window) -> Result<Ritz> {
        let values = self.basis.ritz_values()?;
        let wanted = window.wanted(locked.values(), &values, |end| cx.target().margin(end));
        Ok(Ritz { ranking: window.rank(wanted, &values), values, wanted })
    }

    /// The Rayleigh-Ritz step of an iteration. Errors in the projection are relative to the distance of
    /// the definite shift, so that follows the wanted pairs of the `block`.
    pub fn rayleigh_ritz(
        &mut self,
        cx: &mut Context<'_, '_, T>,
        locked: &Locked<T>,
        goal: &Goal,
        block: usize,
    ) -> Result<Ritz> {
        cx.statistics_mut().outer_iterations += 1;
        let ritz = self.ritz(cx, locked, &goal.window)?;
        let leading = ritz.ranking.iter().take(block).enumerate();
        let leading = leading.filter(|&(rank, &index)| rank == 0 || ritz.is_wanted(index));
        let mut sizes: Vec<f64> = leading.map(|(_, &index)| ritz.values[index].abs()).collect();
        sizes.sort_by(f64::total_cmp);
        let of_pairs =
            |largest: &f64| (SHARE_OF_LARGEST * largest).max(SHARE_OF_TYPICAL * sizes[sizes.len() / 2]);
        let most = cx.working_scale().max(if goal.range.upper.is_finite() {
            0.0
        } else {
            cx.target().spectral_scale
        });
        self.basis.move_definite_shift(
            sizes.last().map_or(0.0, of_pairs).min(most).max(least_definite_distance(cx)),
        )?;
        self.ritz(cx, locked, &goal.window)
    }

    /// Forms and measures the leading Ritz pairs.
    pub fn residuals(
        &self,
        cx: &mut Context<'_, '_, T>,
        locked: &Locked<T>,
        window: &Window,
        ritz: Ritz,
        block: usize,
    ) -> Result<ActiveSet<T>> {
        let active = ritz.ranking[..ritz.ranking.len().min(block)].chunks(WIDTH);
        let blocks = active.map(|indices| self.ritz_block(cx, indices)).collect::<Result<Vec<_>>>()?;
        let loss = loss_of_orthogonality(cx, blocks.last(), locked.panels_from(window.deflation_cutoff))?;
        Ok(ActiveSet::new(ritz, blocks, &self.basis, loss))
    }

    /// At most a panel of Ritz pairs.
    pub fn ritz_block(&self, cx: &mut Context<'_, '_, T>, indices: &[usize]) -> Result<RitzBlock<T>> {
        let x = self.basis.ritz_vectors(cx, indices)?;
        RitzBlock::new(cx, x)
    }

    /// Makes room for `added` panels, if need be by shrinking to the best `kept` Ritz vectors.
    pub fn restart(
        &mut self,
        cx: &mut Context<'_, '_, T>,
        locked: &[ArrayView2<'_, T>],
        open: &Unconverged,
        plan: Restart,
    ) -> Result<()> {
        let Restart { scheme, sizes, kept, added } = plan;
        let best = &open.ranking[..kept.min(open.ranking.len())];
        if scheme.replaces_basis() {
            self.clear(cx);
        } else if open.has_drifted {
            self.basis.restart(cx, best, sizes.keeps_steps)?;
            self.basis.refresh(cx, locked)?;
        } else if self.basis.stored_panels() + added > sizes.capacity(kept, added) {
            self.basis.restart(cx, best, sizes.keeps_steps)?;
            self.basis.mark_iterated(&(0..open.active).collect::<Vec<_>>());
        } else {
            self.basis.mark_iterated(&open.ranking[..open.active]);
        }
        Ok(())
    }

    /// Adds what is new in the `directions`, M-orthogonal to the `locked` vectors.
    pub fn extend(
        &mut self,
        cx: &mut Context<'_, '_, T>,
        locked: &[ArrayView2<'_, T>],
        directions: Vec<Panel<T>>,
    ) -> Result<()> {
        directions.into_iter().try_for_each(|w| self.basis.append(cx, w, locked))
    }

    /// Adds filtered random vectors. Returns false if no mass is left outside the deflated vectors.
    pub fn add_random<'a>(
        &mut self,
        cx: &mut Context<'_, 'a, T>,
        solves: &mut ShiftedSolves<'a, T>,
        locked: &Locked<T>,
        window: &Window,
        count: usize,
    ) -> Result<bool> {
        let widths: Vec<usize> = (0..count).step_by(WIDTH).map(|first| WIDTH.min(count - first)).collect();
        for widths in widths.chunks(solves.panels_at_once()) {
            let mut forces = Vec::new();
            for &width in widths {
                let x = self.random_in_complement(cx, locked, width)?;
                if x.ncols() > 0 {
                    forces.push(cx.mass_times(&x)?);
                }
                cx.pool().give([x]);
            }
            let is_exhausted = forces.len() < widths.len();
            let directions = solves.filter_directly(cx, forces)?;
            self.extend(cx, &locked.panels_from(window.deflation_cutoff), directions)?;
            if is_exhausted {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// At most a panel of random vectors, M-orthogonal to all that is locked.
    pub fn random_in_complement(
        &self,
        cx: &mut Context<'_, '_, T>,
        locked: &Locked<T>,
        count: usize,
    ) -> Result<Panel<T>> {
        let x = cx.random(count)?;
        deflate(cx, x, &views(locked.panels()))
    }
}

/// How a space makes room.
#[derive(Clone, Copy)]
pub struct Restart {
    pub scheme: Scheme,
    pub sizes: Sizes,
    /// Ritz vectors to keep.
    pub kept: usize,
    /// Panels that are about to be added.
    pub added: usize,
}

/// The overlap of some Ritz vectors with the locked ones. It grows slowly from block to block,
/// so unless the solve has had trouble, a look now and then finds it in time.
fn loss_of_orthogonality<T: Scalar>(
    cx: &Context<'_, '_, T>,
    block: Option<&RitzBlock<T>>,
    mut locked: Vec<ArrayView2<'_, T>>,
) -> Result<f64> {
    let had_trouble = cx.had_trouble();
    if !had_trouble {
        locked.drain(..locked.len().saturating_sub(NEWEST_PANELS));
    }
    let is_due = had_trouble || cx.statistics().outer_iterations.is_multiple_of(ORTHOGONALITY_PERIOD);
    let Some(block) = block.filter(|_| is_due && !locked.is_empty()) else { return Ok(0.0) };
    let overlaps = cx.inner(&locked, &[block.mass_times_vectors().view()])?;
    Ok(overlaps.iter().fold(0.0, |top, entry| entry.modulus().max(top)))
}
