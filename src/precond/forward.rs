//! Boxed, borrowed and shared preconditioners and factories are ones too.
//!
//! Boxes and references are covered for trait objects only: a boxed closure is a closure already, and
//! a user may have written the impl for a box of their own type.

use std::sync::Arc;

use ndarray::{ArrayView2, ArrayViewMut2};
use num_complex::Complex64;

use super::{Inertia, Preconditioner, PreconditionerFactory};
use crate::{Pencil, Result, Scalar};

/// Methods that call their namesakes on another object: on a field of `self`, or else behind the pointer.
macro_rules! forward {
    (self.$field:tt; $($method:ident() -> $result:ty;)*) => {$(
        fn $method(&self) -> $result {
            self.$field.$method()
        }
    )*};
    ($($method:ident($($argument:ident: $kind:ty),*) -> $result:ty;)*) => {$(
        fn $method(&self, $($argument: $kind),*) -> $result {
            (**self).$method($($argument),*)
        }
    )*};
}
pub(crate) use forward;

macro_rules! preconditioner {
    () => {
        forward! {
            apply(r: ArrayView2<'_, T>, z: ArrayViewMut2<'_, T>) -> Result<()>;
            bytes() -> usize;
            eigenvalues_below() -> Option<usize>;
        }
    };
}

macro_rules! factory {
    () => {
        forward! {
            real(pencil: &Pencil<'a, T>, shift: f64) -> Result<Box<dyn Preconditioner<T> + 'a>>;
            complex(pencil: &Pencil<'a, T>, shift: Complex64) -> Result<Box<dyn Preconditioner<T::Complex> + 'a>>;
            is_exact() -> bool;
            serves_bands() -> bool;
            is_symmetric() -> bool;
            accepts_any_order() -> bool;
            is_reusable() -> bool;
            uses_near_null() -> bool;
            has_inertia() -> bool;
            inertia(pencil: &Pencil<'a, T>, shift: f64) -> Result<Inertia>;
            counts_with_factor() -> bool;
            name() -> String;
        }
    };
}

impl<T: Scalar> Preconditioner<T> for Box<dyn Preconditioner<T> + '_> {
    preconditioner!();
}

impl<T: Scalar> Preconditioner<T> for &(dyn Preconditioner<T> + '_) {
    preconditioner!();
}

impl<T: Scalar, P: Preconditioner<T> + ?Sized> Preconditioner<T> for Arc<P> {
    preconditioner!();
}

impl<'a, T: Scalar> PreconditionerFactory<'a, T> for Box<dyn PreconditionerFactory<'a, T> + '_> {
    factory!();
}

impl<'a, T: Scalar> PreconditionerFactory<'a, T> for &(dyn PreconditionerFactory<'a, T> + '_) {
    factory!();
}

impl<'a, T: Scalar, F: PreconditionerFactory<'a, T> + ?Sized> PreconditionerFactory<'a, T> for Arc<F> {
    factory!();
}
