//! The inner loops, with SIMD chosen at run time, and the calls into LAPACK and the system.
//! All of the crate's `unsafe` is in here, behind safe functions that check their shapes.
#![allow(unsafe_code)]

#[cfg(feature = "bench-internals")]
pub(crate) mod blas;
mod dense_eigen;
mod gemm;
mod lanes;
#[cfg(not(feature = "pure-rust"))]
mod lapack;
#[cfg(not(feature = "pure-rust"))]
mod openblas;
#[cfg(feature = "pure-rust")]
mod pure_rust;
mod scalar;
mod scatter;
mod spmm;
mod stream;
mod triangular;
mod views;

pub(crate) use dense_eigen::{LARGEST_ORDER, Square, definite_eigen, hermitian_eigen};
#[cfg(any(test, feature = "bench-internals"))]
pub(crate) use dense_eigen::{Routine, hermitian_eigen_by};
pub(crate) use gemm::{Skip, Update, gemm, gemm_conjugated, gemm_in_part};
pub(crate) use lanes::Lanes;
#[cfg(not(feature = "pure-rust"))]
pub(crate) use openblas::claim_buffer;
#[cfg(feature = "pure-rust")]
pub(crate) use pure_rust::claim_buffer;
pub use scalar::Scalar;
pub(crate) use scatter::{Places, scatter};
pub(crate) use spmm::{RowGroups, spmm};
pub(crate) use stream::Stream;
pub(crate) use triangular::{Sweep, padded_width, sweep};
pub(crate) use views::{leading_columns, leading_columns_mut};

use num_complex::{Complex32, Complex64};

/// The per-scalar entry points. They are not generic, so they are compiled once, in this crate.
pub trait Kernels: Lanes + dense_eigen::DenseEigen {
    #[doc(hidden)]
    fn run_gemm(product: gemm::Product<'_, Self>);
    #[doc(hidden)]
    fn run_spmm(product: spmm::Product<'_, Self>);
    #[doc(hidden)]
    fn run_scatter(addition: scatter::Addition<'_, Self>);
    #[doc(hidden)]
    fn run_sweep(solve: triangular::Solve<'_, Self>);
    #[doc(hidden)]
    fn run_task<K>(input: K::Input<Self>) -> K::Output<Self>
    where
        Self: Scalar,
        K: Compiled<f32> + Compiled<f64> + Compiled<Complex32> + Compiled<Complex64>;
}

/// Work of a higher module that generic code reaches through [`Kernels::run_task`].
pub trait Task {
    /// What it is given.
    type Input<T: Scalar>;
    /// What it returns.
    type Output<T: Scalar>;
}

/// A task for one scalar. Its impls are not generic, so a program that uses slrf does not compile them again.
pub trait Compiled<T: Scalar>: Task {
    /// Does the work.
    fn run(input: Self::Input<T>) -> Self::Output<T>;
}

/// Compiles a [`Task`] for the four scalars, from a function that is generic in the scalar.
macro_rules! compile {
    ($task:ty, $function:ident) => {
        $crate::kernels::compile!($task, $function: f32, f64, $crate::Complex32, $crate::Complex64);
    };
    ($task:ty, $function:ident: $($scalar:ty),*) => {$(
        impl $crate::kernels::Compiled<$scalar> for $task {
            #[inline(never)]
            fn run(input: Self::Input<$scalar>) -> Self::Output<$scalar> {
                $function(input)
            }
        }
    )*};
}
pub(crate) use compile;

macro_rules! kernels {
    ($($scalar:ty),*) => {$(
        impl Kernels for $scalar {
            fn run_task<K>(input: K::Input<Self>) -> K::Output<Self>
            where
                K: Compiled<f32> + Compiled<f64> + Compiled<Complex32> + Compiled<Complex64>,
            {
                <K as Compiled<Self>>::run(input)
            }
            #[inline(never)]
            fn run_gemm(product: gemm::Product<'_, Self>) {
                pulp::Arch::new().dispatch(product)
            }
            #[inline(never)]
            fn run_sweep(solve: triangular::Solve<'_, Self>) {
                pulp::Arch::new().dispatch(solve)
            }
            #[inline(never)]
            fn run_scatter(addition: scatter::Addition<'_, Self>) {
                pulp::Arch::new().dispatch(addition)
            }
            #[inline(never)]
            fn run_spmm(product: spmm::Product<'_, Self>) {
                pulp::Arch::new().dispatch(product)
            }
        }
    )*};
}
kernels!(f32, f64, Complex32, Complex64);

/// Compiles a plain loop for each instruction set and runs the best. Mark the closure `#[inline(always)]`.
#[inline(always)]
pub(crate) fn vectorized<R>(work: impl FnOnce() -> R) -> R {
    pulp::Arch::new().dispatch(work)
}

/// Asks the cache for `values`, which are about to be read.
#[inline(always)]
pub(crate) fn prefetch<T>(values: &[T]) {
    values.chunks((64 / size_of::<T>()).max(1)).for_each(|line| prefetch_line(line.as_ptr()));
}

/// The same for what lies so many `bytes` after them.
#[cfg(feature = "python-internals")]
#[inline(always)]
pub(crate) fn prefetch_ahead<T>(values: &[T], bytes: usize) {
    for offset in (0..size_of_val(values)).step_by(64) {
        prefetch_line(values.as_ptr().wrapping_byte_add(bytes + offset));
    }
}

/// Any address will do.
#[inline(always)]
fn prefetch_line<T>(address: *const T) {
    // SAFETY: SSE is part of x86-64, and a prefetch neither faults nor changes memory.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = address;
}

#[cfg(test)]
mod tests;
