//! The host's block callbacks as Rust operators.

use std::ffi::c_void;
use std::sync::{Arc, Mutex, PoisonError};

use slrf::ndarray::{ArrayView2, ArrayViewMut2, Axis, ShapeBuilder};
use slrf::precond::Preconditioner;
use slrf::{Error, LinearOperator, Result, Scalar};

use crate::arguments::reserve;
use crate::environment::{Environment, as_host_anywhere};

/// Overwrites the block `y` with an operator applied to the block `x`. Both are column-major, with
/// `rows` rows, `columns` columns and the leading dimensions `ldx` and `ldy`; they do not overlap,
/// and last until the callback returns. It returns 0, or a code that ends the solve.
pub type slrf_apply_fn = Option<
    unsafe extern "C" fn(
        context: *mut c_void,
        rows: i64,
        columns: i64,
        x: *const c_void,
        ldx: i64,
        y: *mut c_void,
        ldy: i64,
    ) -> i32,
>;

pub(crate) type Apply =
    unsafe extern "C" fn(*mut c_void, i64, i64, *const c_void, i64, *mut c_void, i64) -> i32;

/// The host's pointer, which slrf only hands back.
#[derive(Clone, Copy)]
pub(crate) struct Context(*mut c_void);

// SAFETY: callbacks run on the thread that calls the solver, unless the host has declared them
// thread-safe with SLRF_OPTION_CONCURRENT_CALLBACKS.
unsafe impl Send for Context {}
// SAFETY: as above.
unsafe impl Sync for Context {}

impl Context {
    pub fn new(pointer: *mut c_void) -> Self {
        Self(pointer)
    }

    pub fn pointer(self) -> *mut c_void {
        self.0
    }
}

pub(crate) fn outcome(code: i32, role: &str) -> Result<()> {
    if code == 0 { Ok(()) } else { Err(Error::callback(code, format!("the callback for {role} failed"))) }
}

/// What the callbacks of one solver share.
#[derive(Clone, Default)]
pub(crate) struct Shared {
    /// For column-major copies: one for each callback that runs at a time. Their elements are as large,
    /// and as aligned, as any host expects of a scalar.
    buffers: Arc<Mutex<Vec<Vec<u128>>>>,
    /// That of the thread whose call the solver serves.
    environment: Arc<Mutex<Option<Environment>>>,
}

impl Shared {
    pub fn note_caller(&self) {
        *self.environment.lock().unwrap_or_else(PoisonError::into_inner) = Environment::of_host();
    }

    /// Runs a callback that may be on any thread.
    pub fn call<R>(&self, callback: impl FnOnce() -> R) -> R {
        let caller = *self.environment.lock().unwrap_or_else(PoisonError::into_inner);
        as_host_anywhere(caller, callback)
    }

    fn with_buffer<T: Scalar, R>(&self, len: usize, work: impl FnOnce(&mut [T]) -> R) -> Result<R> {
        let idle = || self.buffers.lock().unwrap_or_else(PoisonError::into_inner);
        let mut buffer = idle().pop().unwrap_or_default();
        let words = len.saturating_mul(size_of::<T>()).div_ceil(size_of::<u128>());
        if buffer.len() < words {
            buffer = Vec::new();
            reserve(&mut buffer, words, "a callback's vectors")?;
            buffer.resize(words, 0);
        }
        let result = work(&mut bytemuck::cast_slice_mut(&mut buffer)[..len]);
        idle().push(buffer);
        Ok(result)
    }
}

/// A block callback with its context.
pub(crate) struct HostOperator {
    pub apply: Apply,
    pub context: Context,
    pub rows: usize,
    /// What an error message calls it.
    pub role: &'static str,
    pub shared: Shared,
}

/// Copies between layouts, in bands of rows that stay in the cache.
fn transpose<T: Scalar>(to: &mut ArrayViewMut2<'_, T>, from: ArrayView2<'_, T>) {
    const BAND: usize = 64;
    for (mut to, from) in to.axis_chunks_iter_mut(Axis(0), BAND).zip(from.axis_chunks_iter(Axis(0), BAND)) {
        to.assign(&from);
    }
}

impl HostOperator {
    fn call<T: Scalar>(&self, x: ArrayView2<'_, T>, mut y: ArrayViewMut2<'_, T>) -> Result<()> {
        let (rows, columns) = x.dim();
        // A rank without rows still calls: the host's callback may communicate.
        if columns == 0 {
            return Ok(());
        }
        let leading = rows.max(1);
        let code = self.shared.with_buffer((2 * columns).saturating_mul(leading), |buffer: &mut [T]| {
            let (input, output) = buffer.split_at_mut(columns * leading);
            let (shape, fits) = ((rows, columns).f(), "the buffer holds the block");
            transpose(&mut ArrayViewMut2::from_shape(shape, &mut *input).expect(fits), x);
            output.fill(T::zero());
            let (from, to, leading) = (input.as_ptr().cast(), output.as_mut_ptr().cast(), leading as i64);
            // SAFETY: both blocks have the size that the callback is told.
            let code = self.shared.call(|| unsafe {
                (self.apply)(self.context.0, rows as i64, columns as i64, from, leading, to, leading)
            });
            transpose(&mut y, ArrayView2::from_shape(shape, &*output).expect(fits));
            code
        })?;
        outcome(code, self.role)
    }
}

impl<T: Scalar> LinearOperator<T> for HostOperator {
    fn dim(&self) -> usize {
        self.rows
    }

    fn apply(&self, x: ArrayView2<'_, T>, y: ArrayViewMut2<'_, T>) -> Result<()> {
        self.call(x, y)
    }
}

impl<T: Scalar> Preconditioner<T> for HostOperator {
    fn apply(&self, r: ArrayView2<'_, T>, z: ArrayViewMut2<'_, T>) -> Result<()> {
        self.call(r, z)
    }
}
