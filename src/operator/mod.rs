//! Operators on blocks of vectors, and the ranks that their rows are spread over.

mod ranks;

use std::sync::Arc;

use ndarray::{Array2, ArrayView2, ArrayViewMut2};

pub(crate) use ranks::Ranks;

use crate::error::require;
use crate::{Result, Scalar};

/// A square matrix known by its action on a block of vectors.
///
/// Blocks have one vector in each column. The solver passes them with contiguous rows.
pub trait LinearOperator<T: Scalar>: Send + Sync {
    /// The number of rows (on this rank, if the rows are spread).
    fn dim(&self) -> usize;

    /// Overwrites `y` with the product of the operator and `x`.
    fn apply(&self, x: ArrayView2<'_, T>, y: ArrayViewMut2<'_, T>) -> Result<()>;
}

macro_rules! through_pointer {
    ($($pointer:ty),*) => {$(
        impl<T: Scalar, A: LinearOperator<T> + ?Sized> LinearOperator<T> for $pointer {
            fn dim(&self) -> usize {
                (**self).dim()
            }
            fn apply(&self, x: ArrayView2<'_, T>, y: ArrayViewMut2<'_, T>) -> Result<()> {
                (**self).apply(x, y)
            }
        }
    )*};
}
through_pointer!(&A, Box<A>, Arc<A>);

/// A closure as a [`LinearOperator`].
#[derive(Clone, Copy, Debug)]
pub struct FnOperator<F> {
    dim: usize,
    apply: F,
}

impl<F> FnOperator<F> {
    /// `apply(x, y)` overwrites `y` with the product; both have `dim` rows.
    pub fn new<T: Scalar>(dim: usize, apply: F) -> Self
    where
        F: Fn(ArrayView2<'_, T>, ArrayViewMut2<'_, T>) -> Result<()> + Send + Sync,
    {
        Self { dim, apply }
    }
}

impl<T: Scalar, F> LinearOperator<T> for FnOperator<F>
where
    F: Fn(ArrayView2<'_, T>, ArrayViewMut2<'_, T>) -> Result<()> + Send + Sync,
{
    fn dim(&self) -> usize {
        self.dim
    }

    fn apply(&self, x: ArrayView2<'_, T>, y: ArrayViewMut2<'_, T>) -> Result<()> {
        check_shapes((self.dim, self.dim), &x, &y)?;
        (self.apply)(x, y)
    }
}

/// Refuses blocks that do not fit `y = A x` for an A of the given shape.
pub(crate) fn check_shapes<T>(
    shape: (usize, usize),
    x: &ArrayView2<'_, T>,
    y: &ArrayViewMut2<'_, T>,
) -> Result<()> {
    require!(
        (y.nrows(), x.nrows()) == shape && x.ncols() == y.ncols(),
        "an operator of size {shape:?} cannot map a block of size {:?} to one of size {:?}",
        x.dim(),
        y.dim()
    );
    Ok(())
}

/// Runs `apply` on blocks with contiguous rows, through copies if the given ones have another layout.
pub(crate) fn with_contiguous_rows<T: Scalar>(
    x: ArrayView2<'_, T>,
    mut y: ArrayViewMut2<'_, T>,
    apply: impl FnOnce(ArrayView2<'_, T>, ArrayViewMut2<'_, T>) -> Result<()>,
) -> Result<()> {
    if y.is_empty() {
        return Ok(());
    }
    if x.ncols() == 1 || (x.strides()[1] == 1 && y.strides()[1] == 1) {
        return apply(x, y);
    }
    let (x, mut result) = (Array2::from_shape_fn(x.dim(), |index| x[index]), Array2::zeros(y.dim()));
    apply(x.view(), result.view_mut())?;
    y.assign(&result);
    Ok(())
}
