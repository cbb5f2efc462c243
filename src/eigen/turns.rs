//! Shares the block among the pairs of a warm start.
//!
//! From a random start all residuals span the same few directions, so it hardly matters whose are
//! solved for. Start vectors each have their own error, and a pair that waits for a free column
//! holds up the end. So the pairs with the most iterations to go come first.

/// The digits assumed to be lacking in a pair that has not been measured.
const UNKNOWN_DIGITS: f64 = 7.0;
/// The digits that a waiting pair gains from the solves for the others.
const IDLE_GAIN: f64 = 0.3;
/// A Ritz value that has moved further, as a share of the reach, is taken for another pair's.
const SAME_PAIR: f64 = 0.02;

#[derive(Default)]
pub(super) struct Turns {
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

impl Turns {
    /// Sorts the `candidates` among the ascending Ritz `values` by the iterations they still need.
    pub fn order(&mut self, candidates: &mut [usize], values: &[f64], pole: f64) {
        let mut earlier = std::mem::take(&mut self.pairs);
        let reach =
            candidates.iter().fold(f64::MIN_POSITIVE, |top, &index| (values[index] - pole).abs().max(top));
        let mut needed = vec![0.0; values.len()];
        candidates.sort_unstable();
        for &index in &*candidates {
            let value = values[index];
            let distance = |place: &usize| (earlier[*place].value - value).abs();
            let nearest = (0..earlier.len()).min_by(|a, b| distance(a).total_cmp(&distance(b)));
            let same = nearest.filter(|place| distance(place) <= SAME_PAIR * reach);
            let lacking = same.map_or(UNKNOWN_DIGITS, |place| earlier.remove(place).lacking);
            // The error shrinks with the distance from the pole, down to what an old factor leaves.
            let pace = -(0.06 * (value - pole).abs() / reach + 0.003).log10();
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
