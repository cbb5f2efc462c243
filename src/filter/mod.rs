//! Rational filters: functions that are large on an interval and small beyond it.
//!
//! ```
//! use slrf::filter::RationalFilter;
//!
//! let filter = RationalFilter::shifted_laplace(4, 1.0, 0.01, 10.0)?;
//! assert!(filter.value(0.5) > 0.5 && filter.value(2.0).abs() < 0.05);
//! assert!(filter.separation_factor() > RationalFilter::midpoint(4)?.separation_factor());
//! # Ok::<(), slrf::Error>(())
//! ```

mod minimize;
mod quadrature;
mod shifted_laplace;
mod zolotarev;

use num_complex::Complex64;

use crate::Result;
use crate::error::require;

const MAX_POLES: usize = 64;

/// Φ(x) = Σ 2 Re(wⱼ / (x − σⱼ)), made for the interval (0, 1]. The solver maps it to its own interval.
///
/// The built-in filters take 1 to 64 poles and list them by ascending real part.
#[derive(Clone, Debug, PartialEq)]
pub struct RationalFilter {
    name: &'static str,
    poles: Vec<Complex64>,
    weights: Vec<Complex64>,
    two_sided: bool,
}

/// A pole and its weight.
type Term = (Complex64, Complex64);

impl RationalFilter {
    /// The shifted Laplace filter with the paper's parameters: N = 4, α = 1, β = 0.01, κ = 10.
    pub fn paper() -> Self {
        Self::shifted_laplace(4, 1.0, 0.01, 10.0).expect("the paper's parameters are valid")
    }

    /// The least-squares fit to the step function by poles on the line `x (1 + alpha i)`, 0 < x ≤ 1.
    /// The error counts with weight `beta` on [0, 1] and with weight 1 on (1, `kappa`].
    ///
    /// Left alone the fit would merge the poles and give them huge weights that cancel. So neighbours
    /// stay a fifth of their height above the real axis apart, and large weights pay a small penalty.
    /// Nothing is asked of the filter below 0.
    pub fn shifted_laplace(poles: usize, alpha: f64, beta: f64, kappa: f64) -> Result<Self> {
        check_count(poles)?;
        require!(
            (1e-3..=1e3).contains(&alpha),
            "the slope alpha must lie between 0.001 and 1000, not {alpha}"
        );
        require!((1e-8..=1e8).contains(&beta), "the weight beta must lie between 1e-8 and 1e8, not {beta}");
        require!(
            kappa > 1.0 && kappa <= 1e12,
            "the cut-off kappa must be above 1 and at most 1e12, not {kappa}"
        );
        Ok(Self::of_terms("slrf", shifted_laplace::fit(poles, alpha, beta, kappa)?, false))
    }

    /// The midpoint rule on the circle through 0 and 1.
    pub fn midpoint(poles: usize) -> Result<Self> {
        check_count(poles)?;
        Ok(Self::of_terms("midpoint", quadrature::midpoint(poles), true))
    }

    /// The Gauss-Legendre rule on each half of the circle through 0 and 1.
    pub fn gauss_legendre(poles: usize) -> Result<Self> {
        check_count(poles)?;
        Ok(Self::of_terms("gauss-legendre", quadrature::gauss_legendre(poles), true))
    }

    /// The Gauss-Chebyshev rule of the first kind on each half of the circle through 0 and 1.
    pub fn gauss_chebyshev(poles: usize) -> Result<Self> {
        check_count(poles)?;
        Ok(Self::of_terms("gauss-chebyshev", quadrature::gauss_chebyshev(poles), true))
    }

    /// Zolotarev's filter, as steep as it can be with ripples of about 1%. From 10 poles on the edge
    /// stays as it is and the ripples shrink.
    pub fn zolotarev(poles: usize) -> Result<Self> {
        check_count(poles)?;
        Self::zolotarev_with_gap(poles, zolotarev::default_gap(poles))
    }

    /// Zolotarev's best uniform approximation of 1 on `|2x − 1| ≤ gap` and of 0 on `|2x − 1| ≥ 1 / gap`,
    /// less its value at infinity, which Φ has no term for.
    pub fn zolotarev_with_gap(poles: usize, gap: f64) -> Result<Self> {
        check_count(poles)?;
        require!((0.01..=0.9999).contains(&gap), "the gap must lie between 0.01 and 0.9999, not {gap}");
        Ok(Self::of_terms("zolotarev", zolotarev::terms(poles, gap), true))
    }

    /// Your own filter, from its poles in the upper half-plane; their conjugates are implied.
    ///
    /// A filter with a zero in (0, 1] would lose an eigenvalue there, and is refused.
    pub fn new(poles: Vec<Complex64>, weights: Vec<Complex64>) -> Result<Self> {
        require!(!poles.is_empty(), "a filter needs at least one pole");
        require!(
            poles.len() == weights.len(),
            "there are {} poles but {} weights",
            poles.len(),
            weights.len()
        );
        for (number, (pole, weight)) in (1..).zip(poles.iter().zip(&weights)) {
            require!(pole.is_finite() && weight.is_finite(), "pole {number} or its weight is not finite");
            require!(pole.im > 0.0, "pole {number}, {pole}, does not lie above the real axis");
        }
        let mut filter = Self { name: "custom", poles, weights, two_sided: false };
        let sign = filter.value(1.0).signum();
        let mut least_inside = f64::INFINITY;
        for x in (1..=1000).map(|step| f64::from(step) / 1000.0) {
            let value = sign * filter.value(x);
            require!(value.is_finite(), "the filter overflows at x = {x}");
            require!(value > 0.0, "the filter has a zero between x = {x} and 1, inside its interval (0, 1]");
            least_inside = least_inside.min(value);
        }
        // Narrow peaks lie under the poles, where a grid would miss them.
        let grid = (0..1000).map(|step| -0.1 * 1.02f64.powi(step));
        let mut below = grid.chain(filter.poles.iter().map(|pole| pole.re).filter(|&x| x < -0.1));
        filter.two_sided = below.all(|x| filter.value(x).abs() < least_inside);
        Ok(filter)
    }

    fn of_terms(name: &'static str, mut terms: Vec<Term>, two_sided: bool) -> Self {
        terms.sort_by(|a, b| a.0.re.total_cmp(&b.0.re));
        let (poles, weights) = terms.into_iter().unzip();
        Self { name, poles, weights, two_sided }
    }

    /// `Φ((2x − 1)²)`, which falls on both sides of the interval as Φ does above it. It has two poles for each of Φ's.
    pub(crate) fn folded(&self) -> Self {
        let terms = self.poles.iter().zip(&self.weights).flat_map(|(pole, weight)| {
            let (root, weight) = (pole.sqrt(), weight / (4.0 * pole.sqrt()));
            [(0.5 * (1.0 + root), weight), (0.5 * (1.0 - root.conj()), -weight.conj())]
        });
        Self::of_terms(self.name, terms.collect(), true)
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

    /// Φ(x).
    pub fn value(&self, x: f64) -> f64 {
        self.poles.iter().zip(&self.weights).map(|(pole, weight)| 2.0 * weight.fdiv(x - pole).re).sum()
    }

    /// The steepness |Φ′(1)| of the filter scaled to Φ(1) = 1/2. The larger it is, the fewer outer
    /// iterations the eigenvalues next to the end need.
    pub fn separation_factor(&self) -> f64 {
        let terms = self.poles.iter().zip(&self.weights);
        let slope: f64 = terms.map(|(pole, weight)| 2.0 * weight.fdiv((1.0 - pole).powi(2)).re).sum();
        (0.5 * slope / self.value(1.0)).abs()
    }

    /// Whether the filter also damps what lies below 0, as an interval inside the spectrum needs.
    pub fn is_two_sided(&self) -> bool {
        self.two_sided
    }
}

#[cfg(test)]
#[test]
fn folded_filter_is_the_filter_of_the_squared_distance_from_the_middle() {
    let (filter, folded) = (RationalFilter::paper(), RationalFilter::paper().folded());
    for x in (-40..60).map(|step| 0.05 * f64::from(step)) {
        assert!((folded.value(x) - filter.value((2.0 * x - 1.0).powi(2))).abs() < 1e-12, "{x}");
    }
    assert!(folded.poles().iter().all(|pole| pole.im > 0.0));
}

fn check_count(poles: usize) -> Result<()> {
    require!((1..=MAX_POLES).contains(&poles), "a filter takes 1 to {MAX_POLES} poles, not {poles}");
    Ok(())
}
