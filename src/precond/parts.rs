//! A real preconditioner on complex vectors, and a complex one on real vectors.

use std::sync::{Mutex, PoisonError};

use ndarray::{ArrayView2, ArrayViewMut2};

use super::Preconditioner;
use crate::dense::{Block, copy};
use crate::{Result, Scalar};

/// Applies a preconditioner on `T` to complex vectors: for a real `T`, to their two parts as two columns.
pub(crate) struct OnParts<'a, T: Scalar> {
    inner: Box<dyn Preconditioner<T> + 'a>,
    work: Mutex<[Block<T::Complex>; 2]>,
}

impl<'a, T: Scalar> OnParts<'a, T> {
    pub fn new(inner: Box<dyn Preconditioner<T> + 'a>) -> Self {
        Self { inner, work: Mutex::default() }
    }
}

impl<T: Scalar> Preconditioner<T::Complex> for OnParts<'_, T> {
    fn apply(&self, r: ArrayView2<'_, T::Complex>, z: ArrayViewMut2<'_, T::Complex>) -> Result<()> {
        crate::operator::check_shapes((r.nrows(), r.nrows()), &r, &z)?;
        let mut work = self.work.lock().unwrap_or_else(PoisonError::into_inner);
        let [given, found] = &mut *work;
        copy(given.reshape(r.nrows(), r.ncols())?, r);
        found.reshape(r.nrows(), r.ncols())?;
        let shape = (r.nrows(), r.ncols() * size_of::<T::Complex>() / size_of::<T>());
        let fits = "the same memory in another scalar";
        self.inner.apply(
            ArrayView2::from_shape(shape, bytemuck::cast_slice(given.as_slice())).expect(fits),
            ArrayViewMut2::from_shape(shape, bytemuck::cast_slice_mut(found.as_mut_slice())).expect(fits),
        )?;
        copy(z, found.view());
        Ok(())
    }

    fn bytes(&self) -> usize {
        self.inner.bytes()
    }
}

/// The real part of a complex preconditioner, or for a complex `T` that preconditioner itself.
pub(crate) struct RealPart<'a, T: Scalar>(pub Box<dyn Preconditioner<T::Complex> + 'a>);

impl<T: Scalar> Preconditioner<T> for RealPart<'_, T> {
    fn apply(&self, r: ArrayView2<'_, T>, z: ArrayViewMut2<'_, T>) -> Result<()> {
        crate::operator::through_scalar(r, z, &vec![1.0; r.ncols()], &mut |r, z| self.0.apply(r, z))
    }

    fn bytes(&self) -> usize {
        self.0.bytes()
    }
}
