//! The subspace iteration: Algorithm 1 of the paper, with locking and restarts. It applies the solves
//! that it is given until it has a reason to stop, and leaves to the driver what follows.

mod active;
mod cluster;
mod goal;
mod lanczos;
mod refinement;
mod schedule;
mod scheme;
mod sizes;
mod space;
mod stagnation;
mod start;
mod verification;

use active::{ActiveSet, Unconverged};
pub use goal::{Goal, Ritz};
use refinement::{Refinement, finish_by_inverse_iteration};
use schedule::Schedule;
pub use scheme::{Remedies, Scheme};
pub use sizes::Sizes;
use space::Restart;
pub use space::{SearchSpace, least_definite_distance};
pub use stagnation::{MAX_STALLS, Stagnation};
pub use start::{StartVectors, checked_copy};

use super::api::{Progress, Status};
use super::problem::{Context, Interval};
use super::shift::ShiftedSolves;
use super::subspace::{Basis, Locked, PairEstimate, RitzBlock};
use crate::dense::{Panel, WIDTH};
use crate::{Result, Scalar};

/// Why the iteration returned.
pub enum Stop<T> {
    /// No wanted Ritz pair is left in this interval and the next beyond has settled, or the count is reached.
    Converged(Interval),
    /// So many modes have come that a complete factor would pay.
    OverBudget(Pending<T>),
    /// This leading pair has made no progress for too long.
    Stalled(PairEstimate, Pending<T>),
    /// A whole block of copies of this pair is locked, so there may be many more.
    Cluster(PairEstimate),
    /// The solve has turned exacting, which may call for other factors.
    IllConditioned,
    Interrupted(Status),
}

/// An iteration that was left between its two halves.
pub struct Pending<T> {
    pub blocks: Vec<RitzBlock<T>>,
    pub unconverged: Unconverged,
}

pub struct Iteration<T> {
    scheme: Scheme,
    sizes: Sizes,
    /// The size of the block, if the user set it.
    given_block: Option<usize>,
    space: SearchSpace<T>,
    locked: Locked<T>,
    start: StartVectors<T>,
    /// Start vectors in the basis, which a restart keeps until they have converged.
    protected: usize,
    schedule: Schedule,
    refinement: Refinement,
    stagnation: Stagnation,
    /// The locked pairs that have been looked at for copies.
    examined: usize,
}

impl<T: Scalar> Iteration<T> {
    /// The line numbers are those of Algorithm 1, whose V₁ comes from [`begin`](Self::begin).
    /// Once `budget` pairs are locked, it stops if many more are coming.
    pub fn run<'a>(
        &mut self,
        cx: &mut Context<'_, 'a, T>,
        solves: &mut ShiftedSolves<'a, T>,
        goal: &Goal,
        budget: Option<usize>,
    ) -> Result<Stop<T>> {
        loop {
            let mut ritz = self.space.rayleigh_ritz(cx, &self.locked, goal, self.sizes.block)?; // 6, 7
            let round = self.select_active(cx, goal, &mut ritz);
            let mut active = self.space.residuals(cx, &self.locked, &goal.window, ritz, self.sizes.block)?; // 8
            if !self.refine(cx, solves, goal, &mut active)? {
                return Ok(Stop::IllConditioned);
            }
            let (progress, leading, pending) = self.lock_converged(cx, goal, active)?;
            if let Some(status) = cx.report(progress, leading.is_some(), self.sizes.working_panels())? {
                return Ok(Stop::Interrupted(status));
            }
            if let Some(original) = self.full_cluster(goal, pending.unconverged.wanted) {
                discard(cx, pending);
                return Ok(Stop::Cluster(original));
            }
            let Some(leading) = leading else {
                return Ok(Stop::Converged(discard(cx, pending))); // 1
            };
            if pending.unconverged.open >= WIDTH && budget.is_some_and(|budget| self.locked.len() >= budget) {
                return Ok(Stop::OverBudget(pending));
            }
            let found = self.locked.count_between(goal.range.lower, pending.unconverged.wanted.upper);
            if self.stagnation.has_stalled(found, &leading, round) {
                return Ok(Stop::Stalled(leading, pending));
            }
            if pending.unconverged.active == 0 && self.protected > 0 {
                // The start vectors behind this block may need no solve either.
                discard(cx, pending);
            } else {
                let all_wanted = pending.unconverged.all_wanted(goal.missing(&self.locked));
                let filtered = self.scheme.filter(cx, solves, pending.blocks, all_wanted)?; // 2 to 5
                self.restart_and_extend(cx, goal, &pending.unconverged, filtered)?; // 9
            }
            self.fill(cx, solves, goal)?;
        }
    }

    pub fn new(
        cx: &Context<'_, '_, T>,
        scheme: Scheme,
        given_block: Option<usize>,
        start: StartVectors<T>,
    ) -> Self {
        let definite_shift = if cx.problem().is_buckling() { 0.0 } else { -cx.working_scale() };
        Self {
            scheme,
            sizes: Sizes::default(),
            given_block,
            space: SearchSpace::new(Basis::new(definite_shift)),
            locked: Locked::new(),
            start,
            protected: 0,
            schedule: Schedule::default(),
            refinement: Refinement::default(),
            stagnation: Stagnation::default(),
            examined: 0,
        }
    }

    /// Goes on by another method, with all that was found.
    pub fn set_scheme(&mut self, scheme: Scheme, sizes: Sizes) {
        (self.scheme, self.sizes) = (scheme, sizes);
    }

    pub fn scheme(&self) -> Scheme {
        self.scheme
    }

    pub fn sizes(&self) -> Sizes {
        self.sizes
    }

    pub fn sizes_mut(&mut self) -> &mut Sizes {
        &mut self.sizes
    }

    pub fn stagnation(&mut self) -> &mut Stagnation {
        &mut self.stagnation
    }

    pub fn locked(&self) -> &Locked<T> {
        &self.locked
    }

    pub fn space_and_locked(&mut self) -> (&mut SearchSpace<T>, &Locked<T>) {
        (&mut self.space, &self.locked)
    }

    pub fn into_parts(self) -> (SearchSpace<T>, Locked<T>) {
        (self.space, self.locked)
    }

    pub fn clear_basis(&mut self, cx: &mut Context<'_, '_, T>) {
        self.space.clear(cx);
    }

    /// After a failure that may have left the definite shift anywhere.
    pub fn reset_basis(&mut self, cx: &mut Context<'_, '_, T>) -> Result<()> {
        self.space.clear(cx);
        self.space.guess_definite_shift(cx)
    }

    /// Measures the projection again, and makes the basis orthogonal to what has been locked.
    pub fn refresh_basis(&mut self, cx: &mut Context<'_, '_, T>, goal: &Goal) -> Result<()> {
        self.space.basis_mut().refresh(cx, &self.locked.panels_from(goal.window.deflation_cutoff))
    }

    /// Turns to a new window.
    pub fn begin<'a>(
        &mut self,
        cx: &mut Context<'_, 'a, T>,
        solves: &mut ShiftedSolves<'a, T>,
        goal: &Goal,
    ) -> Result<()> {
        self.stagnation.restart();
        if self.locked.panels_from(goal.window.deflation_cutoff).len() < self.locked.panels().len() {
            self.locked.defer_polish();
        }
        if cx.statistics().outer_iterations == 0 {
            self.space.guess_definite_shift(cx)?;
            self.hold_wanted(cx, goal, 0);
        }
        self.fill(cx, solves, goal)
    }

    /// Runs block Lanczos on the window from `floor` up, below which all is locked. Returns `None` if that
    /// has left work for [`run`](Self::run).
    pub fn open_by_lanczos<'a>(
        &mut self,
        cx: &mut Context<'_, 'a, T>,
        solves: &mut ShiftedSolves<'a, T>,
        goal: &Goal,
        floor: f64,
    ) -> Result<Option<Stop<T>>> {
        self.reset_basis(cx)?;
        let Some(outcome) = lanczos::run(cx, solves, &mut self.locked, (goal, floor))? else {
            return Ok(None);
        };
        self.protected = outcome.open;
        self.space.extend(cx, &self.locked.panels_from(goal.window.deflation_cutoff), outcome.rest)?;
        Ok(outcome.interruption.map(Stop::Interrupted).or(outcome.finished.map(Stop::Converged)))
    }

    pub fn start_vectors(&mut self) -> &mut StartVectors<T> {
        &mut self.start
    }

    /// Whether there are start vectors that have not converged.
    pub fn is_warm(&self) -> bool {
        self.protected > 0 || !self.start.is_empty()
    }

    /// After a stall, starts the basis again from its best vectors and some random ones.
    pub fn rebuild<'a>(
        &mut self,
        cx: &mut Context<'_, 'a, T>,
        solves: &mut ShiftedSolves<'a, T>,
        goal: &Goal,
        pending: Pending<T>,
    ) -> Result<()> {
        let ranking = &pending.unconverged.ranking;
        let mut best = self.space.basis_mut().drain(cx, &ranking[..ranking.len().min(self.sizes.kept)]);
        let wanted = discard(cx, pending);
        if let Some(first) = best.first().filter(|_| self.scheme.has_inverse_iteration()) {
            finish_by_inverse_iteration(cx, solves, (&mut self.locked, goal), first, wanted)?;
            // A spurious Ritz vector would stay for ever at the value of a cluster, and mix with its copies.
            for x in std::mem::take(&mut best) {
                let [mut x, mx, r] = RitzBlock::new(cx, x)?.into_panels();
                solves.correct(cx, &mut x, r)?;
                cx.pool().give([mx]);
                best.push(x);
            }
        }
        self.space.extend(cx, &self.locked.panels_from(goal.window.deflation_cutoff), best)?;
        if !self.space.add_random(cx, solves, &self.locked, &goal.window, WIDTH.max(self.lacking()))? {
            // What is left has no mass.
            self.space.clear(cx);
        }
        Ok(())
    }

    /// Locks those of the `vectors` that have converged. Returns whether all have; the others join the basis.
    pub fn adopt(&mut self, cx: &mut Context<'_, '_, T>, vectors: Vec<Panel<T>>) -> Result<bool> {
        let mut open = Vec::new();
        for x in vectors {
            let block = RitzBlock::new(cx, x)?;
            let columns = 0..block.estimates().len();
            let done: Vec<usize> =
                columns.filter(|&column| block.estimates()[column].is_lockable()).collect();
            self.locked.lock(cx, &block, &done)?;
            let (x, estimates) = block.into_vectors(cx);
            self.protected += estimates.len() - done.len();
            if done.len() < estimates.len() { open.push(x) } else { cx.pool().give([x]) }
        }
        self.examined = self.locked.len();
        if !open.is_empty() {
            self.space.guess_definite_shift(cx)?;
            self.space.extend(cx, &self.locked.panels_from(f64::NEG_INFINITY), open)?;
            return Ok(false);
        }
        Ok(true)
    }

    /// Locks further copies of the `original`, with `solves` right beside it, until they run out.
    pub fn exhaust_cluster<'a>(
        &mut self,
        cx: &mut Context<'_, 'a, T>,
        solves: &mut ShiftedSolves<'a, T>,
        goal: &Goal,
        original: &PairEstimate,
    ) -> Result<Option<Status>> {
        let last = loop {
            if let Some(last) = cluster::lock_copies(cx, solves, &mut self.locked, original)? {
                break last;
            }
            if let Some(status) = cx.report_step(WIDTH)? {
                self.space.clear(cx);
                return Ok(Some(status));
            }
        };
        self.refresh_basis(cx, goal)?;
        self.space.extend(cx, &self.locked.panels_from(goal.window.deflation_cutoff), vec![last])?;
        self.examined = self.locked.len();
        Ok(None)
    }

    /// Makes the locked pairs orthonormal and their values accurate, as far as they lie in the interval
    /// that is `clear` of unknown ones. Returns whether the solve has turned exacting, as it does for pairs
    /// that rounding fails again when it `is_retry`.
    pub fn test_locked<'a>(
        &mut self,
        cx: &mut Context<'_, 'a, T>,
        solves: Option<&mut ShiftedSolves<'a, T>>,
        clear: Interval,
        is_retry: bool,
    ) -> Result<bool> {
        if let Some(solves) = solves.filter(|_| cx.is_exacting() && self.scheme.has_exact_solves()) {
            return verification::sharpen_by_corrections(cx, solves, &mut self.locked, clear).map(|()| false);
        }
        self.locked.settle(cx)?;
        let mut failures = self.locked.estimates().iter().filter(|pair| pair.fails_in(clear)).peekable();
        let is_blurred = if failures.peek().is_some() {
            is_retry && failures.any(|pair| pair.is_held_by_rounding(cx))
        } else {
            !verification::sharpen(cx, &mut self.locked, clear)?
        };
        Ok(is_blurred && cx.turn_exacting())
    }

    /// Gives the pairs that have failed those tests another one, from the pole of these `solves`.
    pub fn test_failures_again<'a>(
        &mut self,
        cx: &mut Context<'_, 'a, T>,
        solves: &mut ShiftedSolves<'a, T>,
        clear: Interval,
    ) -> Result<()> {
        verification::judge_locked(cx, solves, &mut self.locked, clear, |pair| pair.fails_in(clear))
    }

    /// Returns whether all locked pairs stand. The others are then the basis.
    pub fn release_failures(
        &mut self,
        cx: &mut Context<'_, '_, T>,
        clear: Interval,
        turns_exacting: bool,
    ) -> Result<bool> {
        let failed = self
            .locked
            .unlock(cx, |pair| !pair.fails_in(clear) && (pair.is_accurate() || !turns_exacting))?;
        if failed.is_empty() {
            return Ok(true);
        }
        self.space.clear(cx);
        self.protected = failed.iter().map(Panel::ncols).sum();
        self.space.extend(cx, &self.locked.panels_from(f64::NEG_INFINITY), failed)?;
        Ok(false)
    }

    /// Returns the iterations that it takes for each pair to have had a turn in the block.
    fn select_active(&mut self, cx: &Context<'_, '_, T>, goal: &Goal, ritz: &mut Ritz) -> usize {
        let are_in_sight = !self.scheme.takes_range_at_once()
            && goal.missing(&self.locked).is_some_and(|missing| ritz.count_wanted() >= missing);
        let takes_turns = (self.protected > 0 || are_in_sight) && self.stagnation.stalls() == 0;
        if takes_turns { self.schedule.select(ritz, goal, self.sizes.block, cx.working_scale()) } else { 1 }
    }

    /// Returns false if the pairs show that plain arithmetic will not do.
    fn refine<'a>(
        &mut self,
        cx: &mut Context<'_, 'a, T>,
        solves: &mut ShiftedSolves<'a, T>,
        goal: &Goal,
        active: &mut ActiveSet<T>,
    ) -> Result<bool> {
        let (sensitivity, size) = active.conditioning();
        if cx.observe(sensitivity, size) {
            return Ok(false);
        }
        let inverse = self.scheme.has_inverse_iteration().then_some(&mut *solves);
        self.refinement.refine(cx, inverse, (&self.locked, goal), active, self.stagnation.stalls() > 0)?;
        if cx.is_exacting() && self.scheme.has_exact_solves() {
            let deflated = self.locked.panels_from(goal.window.deflation_cutoff);
            for block in active.blocks_mut() {
                verification::judge_by_corrections(cx, solves, &deflated, block)?;
            }
        }
        Ok(true)
    }

    /// Also returns the leading pair, unless the goal is met.
    fn lock_converged(
        &mut self,
        cx: &mut Context<'_, '_, T>,
        goal: &Goal,
        active: ActiveSet<T>,
    ) -> Result<(Progress, Option<PairEstimate>, Pending<T>)> {
        active.pairs().for_each(|pair| self.schedule.record(pair.index, active.shortfall(&pair)));
        let (progress, before) = (active.progress(cx, &self.locked, goal), self.locked.len());
        let are_last =
            active.open() == 0 || goal.missing(&self.locked).is_some_and(|missing| active.done() >= missing);
        let locks = !self.scheme.takes_range_at_once() || are_last || self.stagnation.stalls() > 0;
        let gone = if locks { active.lock(cx, &mut self.locked, goal)? } else { Vec::new() };
        self.protected = self.protected.saturating_sub(self.locked.len() - before);
        self.schedule.remove(&gone);
        self.space.basis_mut().remove(&gone);
        let leading =
            active.leading_pair(&self.locked, goal).filter(|_| goal.missing(&self.locked) != Some(0));
        let (blocks, unconverged) = active.into_remainder(cx, &gone);
        Ok((progress, leading, Pending { blocks, unconverged }))
    }

    /// A `wanted` pair that was just locked, and with which the copies of its eigenvalue have come to
    /// another whole block.
    fn full_cluster(&mut self, goal: &Goal, wanted: Interval) -> Option<PairEstimate> {
        let (pairs, block) = (self.locked.estimates(), self.sizes.block.max(WIDTH));
        let (earlier, new) =
            pairs.split_at(std::mem::replace(&mut self.examined, pairs.len()).min(pairs.len()));
        let blocks = |pairs: &[PairEstimate], of| {
            pairs.iter().filter(|pair| cluster::are_copies(of, pair)).count() / block
        };
        let may_go_on = self.scheme.has_inverse_iteration()
            && goal.missing(&self.locked).is_none_or(|missing| missing > WIDTH);
        new.iter()
            .find(|pair| {
                may_go_on && wanted.contains(pair.value) && blocks(pairs, pair) > blocks(earlier, pair)
            })
            .copied()
    }

    fn restart_and_extend(
        &mut self,
        cx: &mut Context<'_, '_, T>,
        goal: &Goal,
        unconverged: &Unconverged,
        filtered: Vec<Panel<T>>,
    ) -> Result<()> {
        self.hold_wanted(cx, goal, unconverged.open);
        let kept = self.sizes.kept_with(self.protected, unconverged.open);
        let plan = Restart { scheme: self.scheme, sizes: self.sizes, kept, added: filtered.len() };
        let deflated = self.locked.panels_from(goal.window.deflation_cutoff);
        self.space.restart(cx, &deflated, unconverged, plan)?;
        self.space.extend(cx, &deflated, filtered)
    }

    /// Grows the block where the scheme needs all wanted pairs in it; `open` of them have been seen.
    fn hold_wanted(&mut self, cx: &mut Context<'_, '_, T>, goal: &Goal, open: usize) {
        if self.scheme.takes_range_at_once() {
            let (block, missing) = (self.sizes.block, goal.outstanding(&self.locked));
            let is_given = self.given_block == Some(block);
            self.sizes.hold(missing.unwrap_or(open), missing.is_some(), is_given);
            if is_given && self.sizes.block > block {
                cx.note(format!("subspace of {block} too small; grown to {}", self.sizes.block));
            }
        }
    }

    /// Brings the basis up to a block: with start vectors that belong here, then with random ones.
    fn fill<'a>(
        &mut self,
        cx: &mut Context<'_, 'a, T>,
        solves: &mut ShiftedSolves<'a, T>,
        goal: &Goal,
    ) -> Result<()> {
        for vectors in self.start.take_up_to(goal.window.interval.upper) {
            self.protected += vectors.ncols();
            if self.locked.len() == 0 {
                self.space.basis_mut().append_as_is(cx, vectors, &[])?;
            } else {
                self.space.extend(
                    cx,
                    &self.locked.panels_from(goal.window.deflation_cutoff),
                    vec![vectors],
                )?;
            }
        }
        self.space.add_random(cx, solves, &self.locked, &goal.window, self.lacking()).map(drop)
    }

    fn lacking(&self) -> usize {
        self.sizes.block.saturating_sub(self.space.basis().len())
    }
}

/// Gives up the second half of an iteration. Returns the interval that was wanted.
pub fn discard<T: Scalar>(cx: &mut Context<'_, '_, T>, pending: Pending<T>) -> Interval {
    cx.pool().give(pending.blocks.into_iter().flat_map(RitzBlock::into_panels));
    pending.unconverged.wanted
}
