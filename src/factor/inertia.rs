//! Counts of negative eigenvalues from the signs of the pivots, by Sylvester's law of inertia.

use std::sync::Arc;

use super::numeric::{self, Combination, Task};
use super::pivoted::{self, ComplexDoubleDouble, DoubleDouble};
use super::scaling::Rows;
use super::{Analysis, Factor, Precision, ShiftedMatrix, Spill, Unpivoted};
use crate::{Error, Result, Scalar};

/// An inertia, and the factor that showed it if that was kept.
type Counted<T> = (Inertia, Option<Arc<dyn Factor<T>>>);

/// What a factorisation of `K − σ M` shows of the spectrum.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Inertia {
    /// The negative eigenvalues of `K − σ M`: the pencil's eigenvalues below σ, or its load factors between
    /// 0 and σ, and one for each constraint.
    pub below: usize,
    /// By how much the entries grew in the elimination, with the matrix scaled to a unit diagonal.
    /// The count is taken to be exact for a matrix that differs by this many roundings of a double.
    pub growth: f64,
}

impl Inertia {
    /// From a stable factorisation in double precision.
    pub fn new(below: usize) -> Self {
        Self { below, growth: 1.0 }
    }
}

impl Analysis {
    /// The inertia of `matrix + bias D` for a real shift, in at least double precision. D is the diagonal of the
    /// [sizes](Rows::sizes) of the rows. The factor is returned in the precision that is `kept`, if it is stable without pivoting.
    pub fn inertia<T: Scalar>(
        self: &Arc<Self>,
        ShiftedMatrix { stiffness, mass, shift }: ShiftedMatrix<'_, T>,
        bias: f64,
        precision: Precision,
        kept: Option<(Precision, Option<&Spill>)>,
    ) -> Result<Counted<T>> {
        let is_extended = precision == Precision::Extended;
        let rows = Rows::new(stiffness, mass, shift.re);
        let scaling = if is_extended { rows.exact_scaling() } else { rows.unit_scaling() };
        let matrix = Combination { stiffness, mass, shift, scaling: &scaling };
        let mut added = if bias == 0.0 { Vec::new() } else { rows.sizes() };
        drop(rows);
        added.iter_mut().zip(&scaling).for_each(|(size, scale)| *size = *size * scale * scale * bias);
        let task = Task { bias: &added, is_tentative: true, spill: kept.and_then(|own| own.1) };
        let (unpivoted, factor): (_, Option<Arc<dyn Factor<T>>>) = match kept {
            _ if is_extended => (None, None),
            None => (Some(numeric::pivots::<T, T::Double>(self, matrix, task)?), None),
            Some((Precision::Single, _)) => {
                let numeric = numeric::rounded_factor::<T, T::Double>(self, matrix, task)?;
                let (pivots, factor) =
                    (numeric.pivots, Unpivoted::of_numeric(self, scaling.clone(), numeric));
                (Some(pivots), factor.if_stable(shift).ok().map(|factor| Arc::new(factor) as _))
            }
            Some(_) => {
                let numeric = numeric::factor::<T, T::Double>(self, matrix, task)?;
                (Some(numeric.pivots), Some(Arc::new(Unpivoted::of_numeric(self, scaling.clone(), numeric))))
            }
        };
        let unpivoted = unpivoted.filter(|pivots| !pivots.need_pivoting());
        let factor = factor.filter(|_| unpivoted.is_some());
        let pivots = match unpivoted {
            Some(pivots) => pivots,
            None if !is_extended => pivoted::inertia::<T, T::Double>(self, matrix, &added)?,
            None if const { T::IS_COMPLEX } => {
                pivoted::inertia::<T, ComplexDoubleDouble>(self, matrix, &added)?
            }
            None => pivoted::inertia::<T, DoubleDouble>(self, matrix, &added)?,
        };
        if pivots.vanishing > 0 {
            return Err(Error::Breakdown(format!("a pivot of K - s M vanishes for s = {:e}", shift.re)));
        }
        Ok((Inertia { below: pivots.negative, growth: pivots.growth() }, factor))
    }

    /// The row of the first negative pivot of `S matrix S`, without pivoting. `scaling` is the diagonal of S.
    pub fn first_negative_pivot<T: Scalar>(
        &self,
        ShiftedMatrix { stiffness, mass, shift }: ShiftedMatrix<'_, T>,
        scaling: &[f64],
    ) -> Result<Option<usize>> {
        let matrix = Combination { stiffness, mass, shift, scaling };
        Ok(numeric::pivots::<T, T::Double>(self, matrix, Task::default())?.first_negative)
    }
}
