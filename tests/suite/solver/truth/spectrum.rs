//! The finite eigenvalues of a pencil, as a list or as a count at any point.

use slrf::SparseMatrix;

use super::banded::Banded;

/// Where the eigenvalues of a counted pencil are sought.
const SEARCHED: [f64; 2] = [1e-40, 1e40];
/// Ten times what 32 digits leave of an eigenvalue of condition 1e17, with a growth of 100.
const COUNTED_SLACK: f64 = 1e-12;

#[derive(Clone)]
enum Source {
    Listed(Vec<f64>),
    /// K is positive semidefinite.
    Counted {
        pencil: Banded,
        nullity: usize,
        rank: usize,
    },
}

#[derive(Clone, Copy, PartialEq)]
pub enum Side {
    Lower,
    Upper,
}

impl Side {
    pub fn outward(self) -> f64 {
        if self == Self::Lower { -1.0 } else { 1.0 }
    }
}

#[derive(Clone)]
pub struct Spectrum {
    source: Source,
    /// A power of two that multiplies all the rest.
    unit: f64,
    absolute_slack: f64,
    relative_slack: f64,
    /// About the largest `|x|ᵀ|K||x|` of the modes near zero.
    magnitude: f64,
}

impl Spectrum {
    pub fn listed(mut values: Vec<f64>, magnitude: f64) -> Self {
        values.sort_by(f64::total_cmp);
        Self {
            source: Source::Listed(values),
            unit: 1.0,
            absolute_slack: 0.0,
            relative_slack: 0.0,
            magnitude,
        }
    }

    /// For a semidefinite K with exactly this nullity, and an M that is definite but for its zero rows.
    pub fn counted(stiffness: &SparseMatrix<f64>, mass: &SparseMatrix<f64>, nullity: usize) -> Self {
        let masses = || (0..mass.nrows()).map(|row| mass.get(row, row));
        let rank = masses().filter(|&mass| mass > 0.0).count();
        // A low mode spreads over the whole mass, and leaves the penalties on the diagonal at rest.
        let couplings: f64 = stiffness.triplets().filter(|(i, j, _)| i != j).map(|entry| entry.2.abs()).sum();
        Self {
            source: Source::Counted { pencil: Banded::new(stiffness, mass), nullity, rank },
            unit: 1.0,
            absolute_slack: 0.0,
            relative_slack: COUNTED_SLACK,
            magnitude: 4.0 * couplings / masses().sum::<f64>(),
        }
    }

    pub fn with_slack(self, absolute_slack: f64, relative_slack: f64) -> Self {
        Self { absolute_slack, relative_slack, ..self }
    }

    pub fn scaled(self, power_of_two: f64) -> Self {
        Self { unit: self.unit * power_of_two, ..self }
    }

    pub fn magnitude(&self) -> f64 {
        self.unit * self.magnitude
    }

    /// How far an eigenvalue of the stored matrices near `point` may lie from what is told here.
    pub fn slack(&self, point: f64) -> f64 {
        self.unit * self.absolute_slack + self.relative_slack * point.abs()
    }

    pub fn rank(&self) -> usize {
        match &self.source {
            Source::Listed(values) => values.len(),
            Source::Counted { rank, .. } => *rank,
        }
    }

    /// The eigenvalues less than `point`.
    pub fn below(&self, point: f64) -> usize {
        match &self.source {
            Source::Listed(values) => values.partition_point(|value| value * self.unit < point),
            Source::Counted { .. } if point <= 0.0 => 0,
            Source::Counted { pencil, nullity, .. } => pencil.count_below(point / self.unit).max(*nullity),
        }
    }

    /// The eigenvalues no greater than `point`.
    pub fn up_to(&self, point: f64) -> usize {
        match &self.source {
            Source::Counted { nullity, .. } if point == 0.0 => *nullity,
            _ => self.below(point.next_up()),
        }
    }

    pub fn value(&self, index: usize) -> f64 {
        self.value_within(index, 1e-14)
    }

    /// An eigenvalue to this relative precision, which saves counts.
    pub fn value_within(&self, index: usize, precision: f64) -> f64 {
        match &self.source {
            Source::Listed(values) => values[index] * self.unit,
            Source::Counted { nullity, .. } if index < *nullity => 0.0,
            Source::Counted { pencil, .. } => {
                let [mut lower, mut upper] = SEARCHED;
                while upper - lower > precision * lower {
                    let middle = (lower * upper).sqrt();
                    *(if pencil.count_below(middle) > index { &mut upper } else { &mut lower }) = middle;
                }
                0.5 * (lower + upper) * self.unit
            }
        }
    }
}
