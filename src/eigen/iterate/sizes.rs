//! How large the search space is, and how it grows.

use crate::dense::WIDTH;

/// The least and the most Ritz vectors kept for the pairs below a pole. Tuned: race.
const KEPT_BELOW_POLE: (usize, usize) = (3 * WIDTH, 7 * WIDTH);
/// A space that keeps more than this restarts after the longer of [`CYCLES`]. Tuned: race.
const LARGE_SPACE: usize = 4 * WIDTH;
/// Iterations between restarts. Tuned: race.
const CYCLES: (usize, usize) = (3, 4);
/// A filter's block is larger than the count by one over this. Derived: the paper's 1.2 times the count.
const SPARE_DIVISOR: usize = 5;
/// After a stall a filter's block grows by one over this. Tuned: planted.
const GROWTH_DIVISOR: usize = 4;
/// Ritz vectors kept beyond the start vectors, to hold the rest of the spectrum off. Tuned: scaling.
const GUARDS: usize = 3 * WIDTH / 4;

/// In vectors.
#[derive(Clone, Copy, Debug, Default)]
pub struct Sizes {
    /// Ritz vectors filtered in each iteration.
    pub block: usize,
    /// Ritz vectors kept at a restart.
    pub kept: usize,
    /// Iterations between restarts.
    pub cycle: usize,
    /// Whether a restart also keeps the last step: the "+k" directions.
    pub keeps_steps: bool,
}

impl Sizes {
    /// A basis that cannot hold all the pairs below the pole has spurious Ritz values, which waste solves.
    pub fn make_room_below_pole(&mut self, pairs: usize) {
        if self.cycle > 1 {
            let needed =
                (pairs + 2 * WIDTH).next_multiple_of(WIDTH).clamp(KEPT_BELOW_POLE.0, KEPT_BELOW_POLE.1);
            self.kept = needed.max(self.block + 2 * WIDTH);
            self.cycle = if self.kept > LARGE_SPACE { CYCLES.1 } else { CYCLES.0 };
        }
    }

    /// Makes the block hold the `needed` pairs, which `are_counted` or only those seen so far. A block
    /// that `is_given` by the user is left alone unless it is too small.
    pub fn hold(&mut self, needed: usize, are_counted: bool, is_given: bool) {
        let roomy = (needed + needed.div_ceil(SPARE_DIVISOR)).max(needed + 2);
        let is_full = needed >= self.block;
        if is_full || (roomy > self.block && !is_given) {
            self.block = if is_full && !are_counted { 2 * self.block } else { roomy };
            self.kept = self.block;
        }
    }

    /// After a stall.
    pub fn widen(&mut self, block_too: bool) {
        self.block += if block_too { WIDTH.max(self.block / GROWTH_DIVISOR) } else { 0 };
        self.kept = (self.kept + WIDTH).max(self.block);
    }

    /// The Ritz vectors to keep while `protected` start vectors and `open` pairs have not converged.
    pub fn kept_with(&self, protected: usize, open: usize) -> usize {
        let guards = if protected > 0 && self.cycle > 1 { GUARDS } else { 0 };
        self.kept.max((protected.min(open) + guards).next_multiple_of(WIDTH))
    }

    /// The panels at which a space that keeps `kept` vectors and grows by `added` panels restarts.
    pub fn capacity(&self, kept: usize, added: usize) -> usize {
        (kept + usize::from(self.keeps_steps) * self.block).div_ceil(WIDTH) + self.cycle * added
    }

    /// The panels that one iteration takes from the pool: two for each of the block's, and two for products.
    pub fn working_panels(&self) -> usize {
        2 + 2 * self.block.div_ceil(WIDTH)
    }
}
