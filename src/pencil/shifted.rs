//! The operator of the linear systems.

use std::sync::{Mutex, PoisonError};

use ndarray::{ArrayView2, ArrayViewMut2};
use num_complex::Complex64;

use super::Pencil;
use crate::dense::{Block, copy, for_each_chunk, row, row_mut};
use crate::kernels::vectorized;
use crate::operator::{check_shapes, with_contiguous_rows};
use crate::{LinearOperator, Result, Scalar};

/// `K − σ M` as an operator on `U`: the pencil's scalar for a real σ, its complex kind for any σ.
#[derive(Debug)]
pub struct Shifted<'a, T: Scalar, U: Scalar> {
    pencil: Pencil<'a, T>,
    shift: U,
    work: Mutex<[Block<U>; 3]>,
}

impl<'a, T: Scalar> Shifted<'a, T, T> {
    /// `K − shift M`.
    pub fn real(pencil: &Pencil<'a, T>, shift: f64) -> Self {
        Self { pencil: pencil.clone(), shift: T::from_real(shift), work: Mutex::default() }
    }
}

impl<'a, T: Scalar> Shifted<'a, T, T::Complex> {
    /// `K − shift M`, on complex vectors.
    pub fn complex(pencil: &Pencil<'a, T>, shift: Complex64) -> Self {
        Self { pencil: pencil.clone(), shift: shift.cast(), work: Mutex::default() }
    }
}

impl<T: Scalar, U: Scalar> LinearOperator<U> for Shifted<'_, T, U> {
    fn dim(&self) -> usize {
        self.pencil.dim()
    }

    fn apply(&self, x: ArrayView2<'_, U>, y: ArrayViewMut2<'_, U>) -> Result<()> {
        check_shapes((self.dim(), self.dim()), &x, &y)?;
        let (rows, columns) = x.dim();
        let mut work = self.work.lock().unwrap_or_else(PoisonError::into_inner);
        let [packed, kx, mx] = &mut *work;
        let x = match x.to_slice() {
            Some(x) => x,
            None => {
                copy(packed.reshape(rows, columns)?, x);
                packed.as_slice()
            }
        };
        kx.reshape(rows, columns)?;
        mx.reshape(rows, columns)?;
        // A real matrix takes a complex block as a real one of twice the width.
        let shape = (rows, columns * size_of::<U>() / size_of::<T>());
        let fits = "the same memory in another scalar";
        let x = ArrayView2::from_shape(shape, bytemuck::cast_slice(x)).expect(fits);
        let parts = |block| ArrayViewMut2::from_shape(shape, bytemuck::cast_slice_mut(block)).expect(fits);
        self.pencil.apply_stiffness(x, parts(kx.as_mut_slice()))?;
        self.pencil.apply_mass(x, parts(mx.as_mut_slice()))?;
        let (mx, shift) = (mx.view(), self.shift);
        with_contiguous_rows(kx.view(), y, |kx, y| {
            for_each_chunk(y, 4 * columns, |rows, mut y| {
                vectorized(
                    #[inline(always)]
                    || {
                        for (local, global) in rows.enumerate() {
                            let products = row(&kx, global).iter().zip(row(&mx, global));
                            row_mut(&mut y, local)
                                .iter_mut()
                                .zip(products)
                                .for_each(|(y, (&k, &m))| *y = k - shift * m);
                        }
                    },
                );
            });
            Ok(())
        })
    }
}
