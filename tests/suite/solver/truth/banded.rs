//! Sturm counts of a narrow real pencil in extended precision.

use slrf::SparseMatrix;

use super::DoubleDouble;

#[derive(Clone)]
pub struct Banded {
    width: usize,
    /// The entries of K and M in each row, from the diagonal to the right.
    entries: Vec<(f64, f64)>,
}

impl Banded {
    pub fn new(stiffness: &SparseMatrix<f64>, mass: &SparseMatrix<f64>) -> Self {
        let offsets = stiffness.triplets().chain(mass.triplets()).map(|(i, j, _)| i.abs_diff(j));
        let width = 1 + offsets.max().unwrap_or(0);
        let mut entries = vec![(0.0, 0.0); width * mass.nrows()];
        let upper = |(i, j, value): (usize, usize, f64)| (j >= i).then(|| (i * width + j - i, value));
        stiffness.triplets().filter_map(upper).for_each(|(place, value)| entries[place].0 = value);
        mass.triplets().filter_map(upper).for_each(|(place, value)| entries[place].1 = value);
        Self { width, entries }
    }

    /// The negative pivots of `K − shift M`.
    pub fn count_below(&self, shift: f64) -> usize {
        let shifted = |&(k, m): &(f64, f64)| DoubleDouble::from(k) - DoubleDouble::product(shift, m);
        let mut band: Vec<DoubleDouble> = self.entries.iter().map(shifted).collect();
        let (width, mut negative) = (self.width, 0);
        for start in (0..band.len()).step_by(width) {
            let (row, later) = band[start..].split_at_mut(width);
            // A pivot that vanishes stands for a shift that is lower by a trifle.
            let pivot = if row[0].high == 0.0 { (1e-30 * self.entries[start].0).into() } else { row[0] };
            negative += usize::from(pivot.high < 0.0);
            for (offset, target) in (1..width).zip(later.chunks_mut(width)) {
                if row[offset].high != 0.0 {
                    let factor = row[offset] / pivot;
                    target.iter_mut().zip(&row[offset..]).for_each(|(x, &above)| *x = *x - factor * above);
                }
            }
        }
        negative
    }
}
