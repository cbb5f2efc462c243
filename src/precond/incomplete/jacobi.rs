//! The diagonal preconditioner.

use ndarray::{ArrayView2, ArrayViewMut2};
use num_complex::Complex64;

use super::scaled::check_shift;
use crate::dense::{for_each_chunk, row, row_mut};
use crate::kernels::vectorized;
use crate::operator::{check_shapes, with_contiguous_rows};
use crate::precond::{Preconditioner, PreconditionerFactory, unit_scaling};
use crate::{Pencil, Result, Scalar};

/// Division by the diagonal of `K − σ M`. Where an entry cancels, `|K_ii| + |σ| M_ii` stands for it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Jacobi;

impl<'a, T: Scalar> PreconditionerFactory<'a, T> for Jacobi {
    fn real(&self, pencil: &Pencil<'a, T>, shift: f64) -> Result<Box<dyn Preconditioner<T> + 'a>> {
        Ok(Box::new(InverseDiagonal::new(pencil, shift.into())?))
    }

    fn complex(
        &self,
        pencil: &Pencil<'a, T>,
        shift: Complex64,
    ) -> Result<Box<dyn Preconditioner<T::Complex> + 'a>> {
        Ok(Box::new(InverseDiagonal::new(pencil, shift)?))
    }

    fn is_symmetric(&self) -> bool {
        true
    }

    fn accepts_any_order(&self) -> bool {
        true
    }

    fn name(&self) -> String {
        "Jacobi".into()
    }
}

struct InverseDiagonal<U>(Vec<U>);

impl<U: Scalar> InverseDiagonal<U> {
    fn new<T: Scalar>(pencil: &Pencil<'_, T>, shift: Complex64) -> Result<Self> {
        check_shift(shift)?;
        let (stiffness, mass) = pencil.matrices_for("the Jacobi preconditioner")?;
        let inverse = |(row, scale): (usize, f64)| {
            let entry = (stiffness.get(row, row).re() - shift * mass.get(row, row).re()) * scale * scale;
            let entry = if entry.norm() > T::EPSILON.sqrt() { entry } else { Complex64::ONE };
            (entry.inv() * scale * scale).cast()
        };
        Ok(Self(unit_scaling(stiffness, mass, shift.norm()).into_iter().enumerate().map(inverse).collect()))
    }
}

impl<U: Scalar> Preconditioner<U> for InverseDiagonal<U> {
    fn apply(&self, r: ArrayView2<'_, U>, z: ArrayViewMut2<'_, U>) -> Result<()> {
        check_shapes((self.0.len(), self.0.len()), &r, &z)?;
        with_contiguous_rows(r, z, |r, z| {
            for_each_chunk(z, 4 * r.ncols(), |rows, mut z| {
                vectorized(
                    #[inline(always)]
                    || {
                        for (local, global) in rows.enumerate() {
                            let (inverse, given) = (self.0[global], row(&r, global));
                            row_mut(&mut z, local).iter_mut().zip(given).for_each(|(z, &r)| *z = inverse * r);
                        }
                    },
                );
            });
            Ok(())
        })
    }

    fn bytes(&self) -> usize {
        size_of_val(&self.0[..])
    }
}
