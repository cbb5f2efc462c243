//! No preconditioning.

use ndarray::{ArrayView2, ArrayViewMut2};

use super::{Preconditioner, PreconditionerFactory};
use crate::dense::copy;
use crate::operator::check_shapes;
use crate::{Pencil, Result, Scalar};

/// Returns what it is given. It serves as a preconditioner and as a factory.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Identity;

impl<T: Scalar> Preconditioner<T> for Identity {
    fn apply(&self, r: ArrayView2<'_, T>, z: ArrayViewMut2<'_, T>) -> Result<()> {
        check_shapes((r.nrows(), r.nrows()), &r, &z)?;
        copy(z, r);
        Ok(())
    }
}

impl<'a, T: Scalar> PreconditionerFactory<'a, T> for Identity {
    fn real(&self, _: &Pencil<'a, T>, _: f64) -> Result<Box<dyn Preconditioner<T> + 'a>> {
        Ok(Box::new(Self))
    }

    fn is_symmetric(&self) -> bool {
        true
    }

    fn accepts_any_order(&self) -> bool {
        true
    }

    fn name(&self) -> String {
        "none".into()
    }
}
