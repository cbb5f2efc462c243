//! What the iteration is asked to find, and how its Ritz values stand to that.

use crate::Scalar;
use crate::eigen::problem::{Interval, Window};
use crate::eigen::subspace::Locked;

#[derive(Clone, Debug)]
pub struct Goal {
    /// Where to work now.
    pub window: Window,
    /// Where every eigenvalue has to be found in the end.
    pub range: Interval,
    /// The eigenvalues in the range, if they have been counted.
    pub expected: Option<usize>,
    /// The iteration may stop on reaching that number. A count that is too low would confirm itself so.
    pub trusts_count: bool,
}

impl Goal {
    /// The count, if the iteration may stop on it.
    pub fn trusted(&self) -> Option<usize> {
        self.expected.filter(|_| self.trusts_count)
    }

    /// The eigenvalues that a trusted count shows beyond those `locked`.
    pub fn missing<T: Scalar>(&self, locked: &Locked<T>) -> Option<usize> {
        self.outstanding(locked).filter(|_| self.trusts_count)
    }

    /// The same by any count.
    pub fn outstanding<T: Scalar>(&self, locked: &Locked<T>) -> Option<usize> {
        Some(self.expected?.saturating_sub(locked.count_between(self.range.lower, self.range.upper)))
    }
}

/// The outcome of a Rayleigh-Ritz step.
pub struct Ritz {
    /// Ascending.
    pub values: Vec<f64>,
    /// The window, cut short by what is known.
    pub wanted: Interval,
    /// The places of the finite values, in the order in which they deserve work.
    pub ranking: Vec<usize>,
}

impl Ritz {
    pub fn is_wanted(&self, index: usize) -> bool {
        self.wanted.contains(self.values[index])
    }

    pub fn count_wanted(&self) -> usize {
        (0..self.values.len()).filter(|&index| self.is_wanted(index)).count()
    }

    /// Where no eigenvalue is unknown once the wanted ones are locked: halfway to the next Ritz values,
    /// which may still come nearer.
    pub fn clear(&self) -> Interval {
        let (Interval { lower, upper }, finite) =
            (self.wanted, self.values.iter().filter(|value| value.is_finite()));
        let below = finite.clone().rfind(|&&value| value < lower).unwrap_or(&lower);
        let above = finite.clone().find(|&&value| value > upper).unwrap_or(&upper);
        Interval { lower: 0.5 * (lower + below), upper: 0.5 * (upper + above) }
    }

    pub fn neighbours(&self, window: &Window) -> [Option<usize>; 2] {
        window.neighbours(self.wanted, &self.values)
    }
}
