//! Filters from quadrature rules for Cauchy's integral around the circle through 0 and 1.

use std::f64::consts::PI;

use num_complex::Complex64;

use super::Term;

/// The term for a node in (−1, 1) of a rule whose weights add up to 2, laid on the upper half-circle.
fn on_circle(node: f64, weight: f64) -> Term {
    let radius = Complex64::from_polar(0.5, 0.5 * PI * (1.0 + node));
    (0.5 + radius, -0.25 * weight * radius)
}

/// The midpoints of `count` equal parts of (0, 1).
fn midpoints(count: usize) -> impl Iterator<Item = f64> {
    (0..count).map(move |index| (index as f64 + 0.5) / count as f64)
}

pub(super) fn midpoint(count: usize) -> Vec<Term> {
    midpoints(count).map(|t| on_circle(2.0 * t - 1.0, 2.0 / count as f64)).collect()
}

pub(super) fn gauss_chebyshev(count: usize) -> Vec<Term> {
    midpoints(count).map(|t| on_circle((PI * t).cos(), PI / count as f64 * (PI * t).sin())).collect()
}

pub(super) fn gauss_legendre(count: usize) -> Vec<Term> {
    let term = |index: usize| {
        // Newton's method, from a guess that is already right to two digits.
        let mut node = (PI * (index as f64 + 0.75) / (count as f64 + 0.5)).cos();
        for _ in 0..6 {
            let (value, slope) = legendre(count, node);
            node -= value / slope;
        }
        on_circle(node, 2.0 / ((1.0 - node * node) * legendre(count, node).1.powi(2)))
    };
    (0..count).map(term).collect()
}

/// The Legendre polynomial and its derivative.
fn legendre(degree: usize, x: f64) -> (f64, f64) {
    let (mut previous, mut value) = (1.0, x);
    for k in (2..=degree).map(|k| k as f64) {
        (previous, value) = (value, ((2.0 * k - 1.0) * x * value - (k - 1.0) * previous) / k);
    }
    (value, degree as f64 * (previous - x * value) / (1.0 - x * x))
}
