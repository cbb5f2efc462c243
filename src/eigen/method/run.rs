//! The vectors that the methods share, and the steps that they take on them.

use super::active::Remainder;
use super::{Goal, Ritz, Stagnation, StartVectors};
use crate::dense::{Columns, Stored, WIDTH, views};
use crate::eigen::problem::{Context, State, Target, Window, ascending};
use crate::eigen::shift::{PANELS_AT_ONCE, ShiftedSolves};
use crate::eigen::subspace::{Basis, Locked, PairEstimate, RitzBlock, deflate};
use crate::{Result, Scalar};

/// The distance of the definite shift below zero, as a share of a typical wanted value. Tuned: planted.
const SHARE_OF_TYPICAL: f64 = 0.3;
/// Its least distance, as a share of the largest value being worked on. Tuned: planted.
const SHARE_OF_LARGEST: f64 = 0.01;
/// It has to clear the rounding of K: eps to this power times the spectral scale. Tuned: planted.
const CLEARANCE_POWER: f64 = 0.8;

/// The locked vectors, and a basis that is kept M-orthogonal to them.
pub struct SearchSpace<T> {
    pub basis: Basis<T>,
    pub locked: Locked<T>,
    pub start: StartVectors<T>,
    pub stagnation: Stagnation,
    /// Vectors in the basis that were nearly converged when they came. A restart keeps them until they are locked.
    pub protected: usize,
    /// Ritz vectors that are iterated together, and the number that the user set.
    pub block: usize,
    pub given_block: Option<usize>,
    /// The memory limit allows only the smallest basis.
    pub is_tight: bool,
}

/// What a method works with.
pub struct Run<'r, 'c, 'a, T: Scalar> {
    pub cx: &'r mut Context<'c, 'a, T>,
    pub solves: &'r mut ShiftedSolves<'a, T>,
    pub space: &'r mut SearchSpace<T>,
    pub goal: &'r Goal,
}

/// The least distance of the definite shift below zero that keeps the whole window in view.
pub fn least_definite_distance(target: &Target, state: &State) -> f64 {
    let clearance = state.arithmetic.rounding().powf(CLEARANCE_POWER) * target.spectral_scale;
    if target.buckling.is_some() { 0.0 } else { clearance.max(SHARE_OF_LARGEST * state.working_scale) }
}

impl<T: Scalar> SearchSpace<T> {
    pub fn new(cx: &Context<T>, start: StartVectors<T>, given_block: Option<usize>) -> Self {
        let (locked, stagnation, protected, is_tight) = Default::default();
        let (basis, block) = (Basis::new(cx), WIDTH);
        Self { basis, locked, start, stagnation, protected, block, given_block, is_tight }
    }

    /// Empties the basis, and places the definite shift without Ritz values to go by.
    pub fn reset(&mut self, Context { target, state, .. }: &Context<T>) -> Result<()> {
        self.basis.clear();
        let distance = least_definite_distance(target, state).max(SHARE_OF_TYPICAL * state.working_scale);
        self.basis.projection.move_definite_shift(distance)
    }

    /// The locked vectors that are near enough to the window to be deflated.
    pub fn deflated(&self, goal: &Goal) -> Vec<Columns<'_, T>> {
        self.locked.panels_from(goal.window.deflation_cutoff)
    }

    /// The Ritz values as they stand.
    pub fn ritz(&mut self, cx: &Context<T>, window: &Window) -> Result<Ritz> {
        self.basis.projection.diagonalize()?;
        let values = self.basis.projection.values();
        let wanted = window.wanted(&cx.target, self.locked.values(), &values);
        Ok(Ritz { ranking: window.rank(wanted, &values), values, wanted })
    }

    /// Adds what is new in the `directions`.
    pub fn extend(
        &mut self,
        cx: &mut Context<T>,
        goal: &Goal,
        directions: Vec<impl Into<Stored<T>>>,
    ) -> Result<()> {
        let deflated = self.locked.panels_from(goal.window.deflation_cutoff);
        directions.into_iter().try_for_each(|w| {
            w.into().into_panel(&mut cx.pool).and_then(|w| self.basis.append(cx, w, &deflated))
        })
    }

    /// Locks the pairs of a `block` that have converged, and adds the other vectors to the `rest`.
    pub fn sort(
        &mut self,
        cx: &mut Context<T>,
        block: RitzBlock<T>,
        rest: &mut Vec<Stored<T>>,
    ) -> Result<()> {
        let admitted = self.locked.admit(cx, block.pairs(), block.columns(PairEstimate::is_lockable))?;
        let others = (0..block.x.ncols()).filter(|j| !admitted.contains(j));
        cx.pack(rest, &block.x, others.map(|j| (j, 1.0)))
    }
}

impl<T: Scalar> Run<'_, '_, '_, T> {
    /// The eigenvalues that a trusted count shows beyond those locked.
    pub fn missing(&self) -> Option<usize> {
        self.goal.outstanding(self.space.locked.estimates()).filter(|_| self.goal.trusts_count)
    }

    /// The Rayleigh-Ritz step of an iteration. Errors in the projection are relative to the distance of
    /// the definite shift, so that follows the wanted pairs of the block.
    pub fn rayleigh_ritz(&mut self) -> Result<Ritz> {
        let (Context { target, state, .. }, space, goal) = (&*self.cx, &mut *self.space, self.goal);
        let ritz = space.ritz(self.cx, &goal.window)?;
        let leading = ritz.ranking.iter().take(space.block.min(ritz.count_wanted().max(1)));
        let sizes = ascending(leading.map(|&index| ritz.values[index].abs()));
        let [largest, typical] = [sizes.last(), sizes.get(sizes.len() / 2)].map(|size| *size.unwrap_or(&0.0));
        let most = if goal.range.upper.is_finite() { 0.0 } else { target.spectral_scale };
        let distance = (SHARE_OF_LARGEST * largest).max(SHARE_OF_TYPICAL * typical);
        let distance = distance.min(most.max(state.working_scale));
        space.basis.projection.move_definite_shift(distance.max(least_definite_distance(target, state)))?;
        space.ritz(self.cx, &goal.window)
    }

    /// Shrinks the basis to its best `kept` Ritz vectors, and to their last step if it `keeps_steps`.
    pub fn restart(&mut self, rest: &Remainder, kept: usize, keeps_steps: bool) -> Result<()> {
        let SearchSpace { basis, locked, .. } = &mut *self.space;
        basis.restart(&rest.ranking[..kept.min(rest.ranking.len())])?;
        basis.projection.mark_iterated(&Vec::from_iter(0..if keeps_steps { rest.active } else { 0 }));
        let deflated = locked.panels_from(self.goal.window.deflation_cutoff);
        if rest.has_drifted { basis.refresh(self.cx, &deflated) } else { Ok(()) }
    }

    pub fn extend(&mut self, directions: Vec<impl Into<Stored<T>>>) -> Result<()> {
        self.space.extend(self.cx, self.goal, directions)
    }

    /// Brings the basis up to a block: with start vectors that belong here, then with random ones.
    pub fn fill(&mut self) -> Result<()> {
        let Self { cx, space, goal, .. } = self;
        if space.basis.stored_panels() == 0 {
            space.reset(cx)?;
        }
        if space.deflated(goal).len() < space.locked.panels().len() {
            space.locked.defer_polish();
        }
        for vectors in space.start.take_up_to(goal.window.interval.upper) {
            space.protected += vectors.ncols();
            space.extend(cx, goal, vec![vectors])?;
        }
        self.add_random(0).map(drop)
    }

    /// Adds filtered random vectors: those that the block lacks, and at `least` so many. Returns false if no mass
    /// is left outside the locked vectors.
    pub fn add_random(&mut self, least: usize) -> Result<bool> {
        let count = self.space.block.saturating_sub(self.space.basis.projection.len()).max(least);
        let widths: Vec<usize> = (0..count).step_by(WIDTH).map(|first| WIDTH.min(count - first)).collect();
        for widths in widths.chunks(PANELS_AT_ONCE) {
            let (cx, locked, mut images) = (&mut *self.cx, views(self.space.locked.panels()), Vec::new());
            for &width in widths {
                let x = cx.random(width).and_then(|x| deflate(cx, x, &locked))?;
                images.extend((x.ncols() > 0).then(|| cx.mass_times(&x)).transpose()?);
            }
            let is_exhausted = images.len() < widths.len();
            self.solves.filter_directly(cx, images).and_then(|directions| self.extend(directions))?;
            if is_exhausted {
                return Ok(false);
            }
        }
        Ok(true)
    }
}
