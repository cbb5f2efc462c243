//! Rational filters.

use num_complex::Complex64;

/// Φ(x) = Σ 2 Re(wⱼ / (x − σⱼ)), made for the interval (0, 1].
#[derive(Clone, Debug, PartialEq)]
pub struct RationalFilter {
    name: &'static str,
    poles: Vec<Complex64>,
    weights: Vec<Complex64>,
    two_sided: bool,
}

impl RationalFilter {
    /// The shifted Laplace filter with the paper's parameters: N = 4, α = 1, β = 0.01, κ = 10.
    pub(crate) fn paper() -> Self {
        let poles = vec![Complex64::new(0.66, 0.66)];
        Self { name: "slrf", poles, weights: vec![Complex64::new(0.0, -0.3)], two_sided: false }
    }

    /// The kind of filter.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// The poles in the upper half-plane.
    pub fn poles(&self) -> &[Complex64] {
        &self.poles
    }

    /// The weight of each pole.
    pub fn weights(&self) -> &[Complex64] {
        &self.weights
    }

    /// Whether the filter also damps what lies below 0.
    pub(crate) fn is_two_sided(&self) -> bool {
        self.two_sided
    }
}
