//! Linear solves: with a factor of the host's matrix, or with a solver's pencil.

use std::ffi::c_void;
use std::sync::RwLock;

use slrf::{Factor, Options, Result, Scalar, Signature, SparseMatrix};

use crate::arguments::{Columns, Slot, free, given, invalid, owned};
use crate::matrix::Source;
use crate::scalar::for_scalar;
use crate::solver::with_state;
use crate::status::guard;
use crate::{SLRF_OK, slrf_error, slrf_matrix, slrf_options, slrf_solver, slrf_status};

/// The factorisation of a stored matrix, for solving `A X = B`. Several threads may solve with it at once.
pub struct slrf_factor(RwLock<Box<dyn AnyFactor>>);

trait AnyFactor: Send + Sync {
    fn replace(&mut self, matrix: &slrf_matrix) -> Result<()>;
    /// The host's arrays must hold these columns.
    unsafe fn solve_columns(&self, b: Columns, x: Columns) -> Result<()>;
    fn signature(&self) -> Result<Signature>;
}

fn entries<T: Scalar>(matrix: &slrf_matrix) -> Result<&SparseMatrix<T>> {
    match matrix.source::<T>("A")? {
        Source::Stored(_) if matrix.constraints.is_some() => {
            Err(invalid("a factor takes no constraints; use slrf_solver_solve_shifted, or border the matrix"))
        }
        Source::Stored(entries) => Ok(entries),
        Source::Callback(..) => Err(invalid("a factor needs a stored matrix, not a callback")),
    }
}

impl<T: Scalar> AnyFactor for Factor<T> {
    fn replace(&mut self, matrix: &slrf_matrix) -> Result<()> {
        self.update(entries(matrix)?)
    }

    unsafe fn solve_columns(&self, b: Columns, x: Columns) -> Result<()> {
        let rows = self.dim();
        let span = |columns: Columns| {
            let (start, count, leading) = columns.checked::<T>(rows)?;
            Ok::<_, slrf::Error>(start..start.wrapping_add((count * leading + rows).saturating_sub(leading)))
        };
        let (from, to) = (span(b)?, span(x)?);
        // SAFETY: the caller's contract. Right-hand sides that the solutions overlap are copied before those are viewed.
        unsafe {
            if from.start < to.end && to.start < from.end {
                let copy = owned(b.view::<T>(rows)?.reversed_axes(), "the right-hand sides")?;
                self.solve_into(copy.t(), x.view_mut(rows)?)
            } else {
                self.solve_into(b.view(rows)?, x.view_mut(rows)?)
            }
        }
    }

    fn signature(&self) -> Result<Signature> {
        self.inertia()
    }
}

fn in_use<E>(_: E) -> slrf::Error {
    invalid("the factor is being updated or used by another thread, or has met an internal error")
}

unsafe fn construct(
    (matrix, options): (*const slrf_matrix, *const slrf_options),
    factors: bool,
    factor: *mut *mut slrf_factor,
    error: *mut slrf_error,
) -> slrf_status {
    fn make<T: Scalar>(matrix: &slrf_matrix, options: &Options, factors: bool) -> Result<Box<dyn AnyFactor>> {
        Ok(Box::new(if factors { Factor::<T>::new } else { Factor::analyse }(entries(matrix)?, options)?))
    }
    // SAFETY: the crate's contract.
    unsafe {
        guard(error, || {
            let (slot, matrix) = (Slot::new(factor, "factor")?, given(matrix.as_ref(), "matrix")?);
            let options = options.as_ref().cloned().unwrap_or_default().solver;
            slot.fill(slrf_factor(for_scalar!(matrix.scalar, make(matrix, &options, factors))?.into()));
            Ok(())
        })
    }
}

/// Analyses and factors a real symmetric, Hermitian or complex symmetric matrix, definite or not. One triangle stands for
/// a Hermitian matrix, so store both of a complex symmetric one. Of the `options`, which may be null, it follows the
/// threads, the memory limit and the scratch folder. The matrix and the options may be freed at once.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn slrf_factor_new(
    matrix: *const slrf_matrix,
    options: *const slrf_options,
    factor: *mut *mut slrf_factor,
    error: *mut slrf_error,
) -> slrf_status {
    // SAFETY: the crate's contract.
    unsafe { construct((matrix, options), true, factor, error) }
}

/// As `slrf_factor_new`, but it only orders the matrix. `slrf_factor_update` then gives the values.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn slrf_factor_analyse(
    matrix: *const slrf_matrix,
    options: *const slrf_options,
    factor: *mut *mut slrf_factor,
    error: *mut slrf_error,
) -> slrf_status {
    // SAFETY: the crate's contract.
    unsafe { construct((matrix, options), false, factor, error) }
}

/// Factors another matrix of the same size and type. The analysis is kept if the pattern allows.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn slrf_factor_update(
    factor: *mut slrf_factor,
    matrix: *const slrf_matrix,
    error: *mut slrf_error,
) -> slrf_status {
    // SAFETY: the crate's contract.
    unsafe {
        guard(error, || {
            given(factor.as_ref(), "factor")?
                .0
                .try_write()
                .map_err(in_use)?
                .replace(given(matrix.as_ref(), "matrix")?)
        })
    }
}

/// Solves `A X = B`, and refines until the backward error is at the rounding of a double. `b` and `x` are column-major
/// and of the matrix's type. They may be the same array, which costs a copy. If A is singular up to rounding, it gives
/// one of the solutions, or `SLRF_ERROR_SINGULAR_PENCIL` if there is none.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn slrf_factor_solve(
    factor: *const slrf_factor,
    columns: i64,
    b: *const c_void,
    b_ld: i64,
    x: *mut c_void,
    x_ld: i64,
    error: *mut slrf_error,
) -> slrf_status {
    let b = Columns { start: b, count: columns, leading: b_ld, name: "b" };
    let x = Columns { start: x, count: columns, leading: x_ld, name: "x" };
    // SAFETY: the crate's contract.
    unsafe {
        guard(error, || given(factor.as_ref(), "factor")?.0.try_read().map_err(in_use)?.solve_columns(b, x))
    }
}

/// The eigenvalues of the matrix below zero, those that rounding cannot tell from zero, and those above. Any of the
/// three may be null. A complex symmetric matrix has no inertia.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn slrf_factor_inertia(
    factor: *const slrf_factor,
    negative: *mut i64,
    zero: *mut i64,
    positive: *mut i64,
    error: *mut slrf_error,
) -> slrf_status {
    // SAFETY: the crate's contract.
    unsafe {
        guard(error, || {
            let found = given(factor.as_ref(), "factor")?.0.try_read().map_err(in_use)?.signature()?;
            let counts = [(negative, found.negative), (zero, found.zero), (positive, found.positive)];
            counts.into_iter().filter(|own| !own.0.is_null()).for_each(|(to, count)| to.write(count as i64));
            Ok(())
        })
    }
}

/// Frees a factor that is not in use, and joins its threads; nothing for null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn slrf_factor_free(factor: *mut slrf_factor) {
    // SAFETY: the crate's contract.
    unsafe { free(factor) }
}

/// As `slrf_factor_solve`, for `(K - shift M) X = B` under the constraints of a solver with stored matrices. It keeps
/// the analysis of earlier solves. Their factor serves too, for a few columns at a shift near its own. Otherwise a new
/// one replaces it, and stays until the solver is asked for something else.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn slrf_solver_solve_shifted(
    solver: *mut slrf_solver,
    shift: f64,
    columns: i64,
    b: *const c_void,
    b_ld: i64,
    x: *mut c_void,
    x_ld: i64,
    error: *mut slrf_error,
) -> slrf_status {
    let b = Columns { start: b, count: columns, leading: b_ld, name: "b" };
    let x = Columns { start: x, count: columns, leading: x_ld, name: "x" };
    // SAFETY: the crate's contract.
    unsafe {
        with_state(solver, error, |state| state.engine.solve_at(&state.host, shift, [b, x]).map(|()| SLRF_OK))
    }
}
