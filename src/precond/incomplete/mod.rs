//! Preconditioners that keep part of a factorisation.

mod crout;
mod factor;
mod jacobi;
mod scaled;
mod substitution;
mod triangle;

use num_complex::Complex64;

pub use jacobi::Jacobi;

use super::{Preconditioner, PreconditionerFactory};
use crate::{Ordering, Pencil, Result, Scalar};
use factor::Settings;

/// Incomplete LU in Crout's form with a drop tolerance, in the pencil's precision.
///
/// `K − σ M` is scaled to a unit diagonal first. An entry of U is dropped if it is below the tolerance
/// times the 2-norm of its column of the matrix; an entry of L, before the division by the pivot,
/// likewise by its row. The factors of a symmetric matrix then mirror each other, and one is computed.
///
/// There is no pivoting. A tiny pivot is raised, and a factorisation that comes out unstable, or
/// indefinite for a definite matrix, is repeated with a heavier diagonal.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Ilut(Settings);

impl Ilut {
    /// In reverse Cuthill-McKee order. The tolerance lies in [0, 1); 0 gives the complete LU.
    pub fn new(drop_tolerance: f64) -> Self {
        Self(Settings { drop_tolerance, ordering: Ordering::ReverseCuthillMcKee })
    }

    /// Eliminates in another order.
    #[must_use]
    pub fn ordering(self, ordering: Ordering) -> Self {
        Self(Settings { ordering, ..self.0 })
    }
}

impl<'a, T: Scalar> PreconditionerFactory<'a, T> for Ilut {
    fn real(&self, pencil: &Pencil<'a, T>, shift: f64) -> Result<Box<dyn Preconditioner<T> + 'a>> {
        Ok(Box::new(self.0.factor::<T, T, T>(pencil, shift.into(), "ILUT")?))
    }

    fn complex(
        &self,
        pencil: &Pencil<'a, T>,
        shift: Complex64,
    ) -> Result<Box<dyn Preconditioner<T::Complex> + 'a>> {
        Ok(Box::new(self.0.factor::<T, T::Complex, T::Complex>(pencil, shift, "ILUT")?))
    }

    fn is_exact(&self) -> bool {
        self.0.drop_tolerance == 0.0
    }

    fn accepts_any_order(&self) -> bool {
        self.0.ordering != Ordering::Natural
    }

    fn name(&self) -> String {
        format!("ILUT, drop tolerance {:e}, {}", self.0.drop_tolerance, self.0.ordering.name())
    }
}

/// Incomplete LDLᵀ with a drop tolerance, stored and applied in single precision.
///
/// It is complex symmetric for a real pencil with a complex shift, and Hermitian for a real shift.
/// A complex pencil with a complex shift has neither symmetry and gets [`Ilut`], whose rules for
/// dropping and for pivots hold here too.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct IncompleteLdl(Settings);

impl IncompleteLdl {
    /// In reverse Cuthill-McKee order. The tolerance lies in [0, 1).
    pub fn new(drop_tolerance: f64) -> Self {
        Self(Ilut::new(drop_tolerance).0)
    }

    /// Eliminates in another order.
    #[must_use]
    pub fn ordering(self, ordering: Ordering) -> Self {
        Self(Settings { ordering, ..self.0 })
    }
}

impl<'a, T: Scalar> PreconditionerFactory<'a, T> for IncompleteLdl {
    fn real(&self, pencil: &Pencil<'a, T>, shift: f64) -> Result<Box<dyn Preconditioner<T> + 'a>> {
        Ok(Box::new(self.0.factor::<T, T, T::Single>(pencil, shift.into(), "the incomplete LDLᵀ")?))
    }

    fn complex(
        &self,
        pencil: &Pencil<'a, T>,
        shift: Complex64,
    ) -> Result<Box<dyn Preconditioner<T::Complex> + 'a>> {
        if T::IS_COMPLEX && shift.im != 0.0 {
            return Ilut(self.0).complex(pencil, shift);
        }
        let user = "the incomplete LDLᵀ";
        Ok(Box::new(self.0.factor::<T, T::Complex, <T::Complex as Scalar>::Single>(pencil, shift, user)?))
    }

    fn is_symmetric(&self) -> bool {
        true
    }

    fn accepts_any_order(&self) -> bool {
        self.0.ordering != Ordering::Natural
    }

    fn name(&self) -> String {
        let Settings { drop_tolerance, ordering } = self.0;
        format!("incomplete LDLᵀ, drop tolerance {drop_tolerance:e}, single precision, {}", ordering.name())
    }
}
