//! Shares the block among the pairs of a warm start, or among all that a count shows.
//!
//! Early in a cold start all residuals span the same few directions, so it hardly matters whose are
//! solved for. Later each pair has its own error, and one that waits for a free column holds up
//! the end. So the pairs with the most iterations to go come first.

use super::{Goal, Ritz};

/// The digits assumed to be lacking in a pair that has not been measured. Tuned: scaling.
const UNKNOWN_DIGITS: f64 = 7.0;
/// The digits that a waiting pair gains from the solves for the others. Tuned: scaling.
const IDLE_GAIN: f64 = 0.3;
/// A Ritz value that has moved further, as a share of the radius, is taken for another pair's.
/// Tuned: scaling.
const SAME_PAIR: f64 = 0.02;
/// The factor by which a solve shrinks the error of the pair furthest from the pole. Tuned: scaling.
const FURTHEST_RATE: f64 = 0.06;
/// The factor that an old factorisation leaves, also at the pole. Tuned: scaling.
const STALE_RATE: f64 = 0.003;
/// With more blocks of pairs, a restart would drop a pair's directions before its next turn.
/// Derived: the iterations between restarts.
const MAX_ROUND: usize = 3;

#[derive(Default)]
pub struct Schedule {
    /// By ascending value.
    pairs: Vec<Pair>,
}

struct Pair {
    /// Its place among the Ritz values.
    index: usize,
    value: f64,
    /// The digits that it should lack after this iteration.
    lacking: f64,
    /// The digits that it gains with a column of its own.
    pace: f64,
}

impl Schedule {
    /// Lets more pairs than the `block` holds take turns in it, by changing their ranking. Returns the
    /// iterations that it takes for each to have had a turn.
    pub fn select(&mut self, ritz: &mut Ritz, goal: &Goal, block: usize, scale: f64) -> usize {
        // An inexact solve favours the low pairs about as little as a pole this far away.
        let pole = goal.window.shift.unwrap_or(-scale);
        // A count ends the solve before the neighbours have to settle.
        let neighbours = if goal.trusted().is_some() { [None; 2] } else { ritz.neighbours(&goal.window) };
        let is_needed = |&&index: &&usize| ritz.is_wanted(index) || neighbours.contains(&Some(index));
        let candidates = ritz.ranking.iter().take_while(is_needed).count();
        if candidates > MAX_ROUND * block {
            return 1;
        }
        self.order(&mut ritz.ranking[..candidates], &ritz.values, pole);
        candidates.div_ceil(block).max(1)
    }

    /// Sorts the `candidates` among the ascending Ritz `values` by the iterations they still need.
    fn order(&mut self, candidates: &mut [usize], values: &[f64], pole: f64) {
        let mut earlier = std::mem::take(&mut self.pairs);
        let radius =
            candidates.iter().fold(f64::MIN_POSITIVE, |top, &index| (values[index] - pole).abs().max(top));
        let mut needed = vec![0.0; values.len()];
        candidates.sort_unstable();
        for &index in &*candidates {
            let value = values[index];
            let distance = |place: &usize| (earlier[*place].value - value).abs();
            let nearest = (0..earlier.len()).min_by(|a, b| distance(a).total_cmp(&distance(b)));
            let same = nearest.filter(|place| distance(place) <= SAME_PAIR * radius);
            let lacking = same.map_or(UNKNOWN_DIGITS, |place| earlier.remove(place).lacking);
            // The error shrinks with the distance from the pole, down to what an old factor leaves.
            let pace = -(FURTHEST_RATE * (value - pole).abs() / radius + STALE_RATE).log10();
            needed[index] = lacking / pace;
            self.pairs.push(Pair { index, value, lacking: lacking - IDLE_GAIN, pace });
        }
        candidates.sort_by(|&a, &b| needed[b].total_cmp(&needed[a]));
    }

    /// Notes that a pair has a column, and a residual of `excess` times what it may have.
    pub fn record(&mut self, index: usize, excess: f64) {
        if let Some(pair) = self.pairs.iter_mut().find(|pair| pair.index == index) {
            pair.lacking = excess.log10() - pair.pace;
        }
    }

    pub fn remove(&mut self, indices: &[usize]) {
        self.pairs.retain(|pair| !indices.contains(&pair.index));
    }
}
