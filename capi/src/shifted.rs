//! A solver or preconditioner that the host makes for each shift.

use std::ffi::c_void;
use std::ptr;

use slrf::ndarray::{ArrayView2, ArrayViewMut2};
use slrf::precond::{Preconditioner, PreconditionerFactory};
use slrf::{Complex64, Error, Pencil, Result, Scalar};

use crate::arguments::{invalid, size};
use crate::callback::{Apply, Context, HostOperator, Shared, outcome};
use crate::environment::as_host;
use crate::scalar::code_of;
use crate::slrf_scalar;

/// Prepares solves with `K - shift M` on vectors of type `scalar`, and stores in `*factor` the
/// context for them. `scalar` is the pencil's type, or its complex kind for a complex shift.
/// Several factors can be alive at once. It returns 0, `SLRF_SINGULAR_SHIFT`, or a code that ends
/// the solve; a factor that failed is not released.
pub type slrf_prepare_fn = Option<
    unsafe extern "C" fn(
        context: *mut c_void,
        shift_real: f64,
        shift_imaginary: f64,
        scalar: slrf_scalar,
        factor: *mut *mut c_void,
    ) -> i32,
>;

/// Frees a factor that is no longer needed.
pub type slrf_release_fn = Option<unsafe extern "C" fn(context: *mut c_void, factor: *mut c_void)>;

/// Stores in `*negative` the number of negative eigenvalues of `K - shift M`, over all ranks, for a
/// `factor` that was just prepared at a real shift: MUMPS's `INFOG(12)`, PARDISO's `iparm(23)`.
/// It returns 0, `SLRF_SINGULAR_SHIFT` if pivots were perturbed or are zero, or a code that ends the solve.
pub type slrf_inertia_fn =
    Option<unsafe extern "C" fn(context: *mut c_void, factor: *mut c_void, negative: *mut i64) -> i32>;

/// What an `slrf_prepare_fn` returns to have an exact solver tried at a nearby shift.
pub const SLRF_SINGULAR_SHIFT: i32 = 1_000_000_000;

/// What the host's shifted solve can do: a sum of the flags below. Zero means an approximate
/// solve, at real and complex shifts.
pub type slrf_shifts = i32;
/// The solve is good to a few digits or better, also among the eigenvalues.
pub const SLRF_SHIFTS_EXACT: slrf_shifts = 1;
/// Only real shifts can be prepared.
pub const SLRF_SHIFTS_REAL: slrf_shifts = 2;
/// The solve is symmetric, so that conjugate gradients can use it.
pub const SLRF_SHIFTS_SYMMETRIC: slrf_shifts = 4;
/// An exact factor stays valid after `slrf_solver_update`, and may serve for the new values while
/// they are close to the old.
pub const SLRF_SHIFTS_REUSABLE: slrf_shifts = 8;

#[derive(Clone)]
pub(crate) struct HostShifts {
    pub prepare: unsafe extern "C" fn(*mut c_void, f64, f64, slrf_scalar, *mut *mut c_void) -> i32,
    pub solve: Apply,
    pub release: slrf_release_fn,
    pub inertia: slrf_inertia_fn,
    pub context: Context,
    pub flags: slrf_shifts,
    pub shared: Shared,
}

struct Factor {
    solve: HostOperator,
    below: Option<usize>,
    release: slrf_release_fn,
    context: Context,
}

impl<T: Scalar> Preconditioner<T> for Factor {
    fn apply(&self, r: ArrayView2<'_, T>, z: ArrayViewMut2<'_, T>) -> Result<()> {
        Preconditioner::apply(&self.solve, r, z)
    }

    fn eigenvalues_below(&self) -> Option<usize> {
        self.below
    }
}

impl Drop for Factor {
    fn drop(&mut self) {
        if let Some(release) = self.release {
            // SAFETY: the host made this factor, and gets it back once.
            as_host(|| unsafe { release(self.context.pointer(), self.solve.context.pointer()) });
        }
    }
}

fn outcome_at(shift: Complex64, code: i32, role: &str) -> Result<()> {
    if code == SLRF_SINGULAR_SHIFT {
        return Err(Error::Breakdown(format!("the host's solver finds K - shift M singular at {shift:e}")));
    }
    outcome(code, role)
}

impl HostShifts {
    /// cbindgen:ignore
    pub const KNOWN_FLAGS: slrf_shifts =
        SLRF_SHIFTS_EXACT | SLRF_SHIFTS_REAL | SLRF_SHIFTS_SYMMETRIC | SLRF_SHIFTS_REUSABLE;

    fn factor<U: Scalar>(&self, rows: usize, shift: Complex64) -> Result<Box<dyn Preconditioner<U>>> {
        let mut factor = ptr::null_mut();
        // SAFETY: the callback gets its own context and a place for one pointer.
        let code = self.shared.call(|| unsafe {
            (self.prepare)(self.context.pointer(), shift.re, shift.im, code_of::<U>(), &mut factor)
        });
        outcome_at(shift, code, "preparing a shift")?;
        let (context, shared) = (Context::new(factor), self.shared.clone());
        let solve = HostOperator { apply: self.solve, context, rows, role: "the shifted solve", shared };
        let mut made = Factor { solve, below: None, release: self.release, context: self.context };
        if let Some(inertia) = self.inertia.filter(|_| shift.im == 0.0) {
            let mut negative = -1;
            // SAFETY: the callback gets its own context and factor, and a place for one number.
            let code = self.shared.call(|| unsafe { inertia(self.context.pointer(), factor, &mut negative) });
            outcome_at(shift, code, "the inertia")?;
            made.below = Some(size(negative, "negative")?);
        }
        Ok(Box::new(made))
    }
}

impl<T: Scalar> PreconditionerFactory<'static, T> for HostShifts {
    fn real(&self, pencil: &Pencil<'static, T>, shift: f64) -> Result<Box<dyn Preconditioner<T>>> {
        self.factor(pencil.dim(), shift.into())
    }

    fn complex(
        &self,
        pencil: &Pencil<'static, T>,
        shift: Complex64,
    ) -> Result<Box<dyn Preconditioner<T::Complex>>> {
        match (self.flags & SLRF_SHIFTS_REAL != 0, self.flags & SLRF_SHIFTS_EXACT != 0) {
            (false, _) => self.factor(pencil.dim(), shift),
            (true, false) => OnRealShifts(self).complex(pencil, shift),
            (true, true) => Err(invalid(
                "the options ask for complex poles, at which a solve with real shifts is not exact: \
                 leave out SLRF_SHIFTS_EXACT, or the filter and the complex pole",
            )),
        }
    }

    fn is_exact(&self) -> bool {
        self.flags & SLRF_SHIFTS_EXACT != 0
    }

    fn is_symmetric(&self) -> bool {
        self.flags & SLRF_SHIFTS_SYMMETRIC != 0
    }

    fn is_reusable(&self) -> bool {
        self.flags & SLRF_SHIFTS_REUSABLE != 0
    }

    fn counts_with_factor(&self) -> bool {
        true
    }

    fn has_inertia(&self) -> bool {
        self.inertia.is_some()
    }

    fn name(&self) -> String {
        "the host's shifted solve".into()
    }
}

/// Serves a complex shift the way slrf does by default: by a real one, on both parts of a vector.
struct OnRealShifts<'s>(&'s HostShifts);

impl<T: Scalar> PreconditionerFactory<'static, T> for OnRealShifts<'_> {
    fn real(&self, pencil: &Pencil<'static, T>, shift: f64) -> Result<Box<dyn Preconditioner<T>>> {
        self.0.real(pencil, shift)
    }
}
