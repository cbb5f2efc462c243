//! Where the poles lie.

use crate::filter::RationalFilter;
use crate::{Complex64, Scalar};

/// The stretch of the spectrum that the poles serve.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Placement {
    /// The real part of a single pole; the start of a filter's interval.
    pub shift: f64,
    /// How far from it the wanted eigenvalues lie; the length of a filter's interval.
    pub radius: f64,
}

impl Placement {
    /// From `value` to any of the poles, at most.
    pub fn distance(self, value: f64) -> f64 {
        (value - self.shift).abs() + self.radius
    }
}

/// The poles relative to a [`Placement`].
#[derive(Clone, Debug, PartialEq)]
pub enum PoleLayout {
    /// One, on the real axis.
    Real,
    /// One, on the shifted Laplace line with this slope.
    Complex(f64),
    Filter(RationalFilter),
}

impl PoleLayout {
    pub fn is_real(&self) -> bool {
        matches!(self, Self::Real)
    }

    /// The number of its [`poles`](Self::poles).
    pub fn len<T: Scalar>(&self) -> usize {
        if let Self::Filter(filter) = self { T::PARTS * filter.poles().len() } else { 1 }
    }

    /// Each pole with its weight. A complex pencil needs a filter's lower half-plane too.
    pub fn poles<T: Scalar>(&self, Placement { shift, radius }: Placement) -> Vec<(Complex64, Complex64)> {
        match self {
            Self::Real => vec![(shift.into(), Complex64::ONE)],
            Self::Complex(slope) => vec![(Complex64::new(shift, slope * radius), Complex64::ONE)],
            Self::Filter(filter) => {
                let placed = |(pole, &weight): (&Complex64, _)| (shift + pole * radius, weight);
                let upper = filter.poles().iter().zip(filter.weights()).map(placed);
                let mirrored = |(pole, weight): (Complex64, Complex64)| (pole.conj(), weight.conj());
                upper.clone().chain(upper.filter(|_| T::IS_COMPLEX).map(mirrored)).collect()
            }
        }
    }

    /// Whether poles built for `old` serve `new`, if they may be off by `slack` radii.
    pub fn serves(&self, old: Placement, new: Placement, slack: f64) -> bool {
        let is_near = |old: f64, to: f64| (old - to).abs() <= slack * new.radius;
        is_near(old.shift, new.shift) && (!matches!(self, Self::Filter(_)) || is_near(old.radius, new.radius))
    }
}
