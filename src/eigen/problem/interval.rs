//! A stretch of the real axis.

/// Beyond it an eigenvalue counts as infinite. Derived: its square is still a double.
pub const FURTHEST: f64 = 1e150;

/// A closed interval, either end of which may be infinite.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Interval {
    pub lower: f64,
    pub upper: f64,
}

impl Interval {
    pub const EVERYTHING: Self = Self { lower: f64::NEG_INFINITY, upper: f64::INFINITY };

    pub fn contains(self, value: f64) -> bool {
        value.is_finite() && self.lower <= value && value <= self.upper
    }

    /// Zero inside.
    pub fn distance(self, value: f64) -> f64 {
        (self.lower - value).max(value - self.upper).max(0.0)
    }

    pub fn width(self) -> f64 {
        self.upper - self.lower
    }
}
