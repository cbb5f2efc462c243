//! Status codes, and the guard that every fallible call runs under.

use std::ffi::c_char;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};

use slrf::{Error, Result};

use crate::environment::as_guest;

/// How a call ended. Zero is success, a positive status comes with a partial result, and a
/// negative one is an error that leaves nothing to free.
pub type slrf_status = i32;
/// Success. For a solve: every wanted pair has converged and none is known to be missing.
pub const SLRF_OK: slrf_status = 0;
/// The limit on iterations was reached.
pub const SLRF_OUT_OF_ITERATIONS: slrf_status = 1;
/// Progress stopped.
pub const SLRF_STAGNATED: slrf_status = 2;
/// The progress callback asked to stop, on this rank or another.
pub const SLRF_CANCELLED: slrf_status = 3;
/// A null pointer, or a size, option or interval that makes no sense.
pub const SLRF_ERROR_ARGUMENT: slrf_status = -1;
/// A malformed matrix: a pointer, an index, a triangle, or a value that is not finite.
pub const SLRF_ERROR_MATRIX: slrf_status = -2;
/// K or M is not symmetric (Hermitian).
pub const SLRF_ERROR_UNSYMMETRIC: slrf_status = -3;
/// M has a negative eigenvalue.
pub const SLRF_ERROR_INDEFINITE_MASS: slrf_status = -4;
/// Some motion has no mass and no positive stiffness: see `slrf_matrix_set_drop_null_space`. Or the matrix of a
/// linear system is singular.
pub const SLRF_ERROR_SINGULAR_PENCIL: slrf_status = -5;
/// Something does not fit in memory, or under the memory limit.
pub const SLRF_ERROR_MEMORY: slrf_status = -6;
/// A callback failed; `callback_code` holds what it returned.
pub const SLRF_ERROR_CALLBACK: slrf_status = -7;
/// The call failed on another rank, which holds the cause.
pub const SLRF_ERROR_OTHER_RANK: slrf_status = -8;
/// A computation cannot go on: a zero pivot, an overflow.
pub const SLRF_ERROR_BREAKDOWN: slrf_status = -9;
/// A bug in slrf. Free the solver, and please report the message.
pub const SLRF_ERROR_INTERNAL: slrf_status = -10;

/// The room for a message, with its terminating zero.
pub const SLRF_MESSAGE_SIZE: usize = 496;

/// Why a call did not succeed. The caller owns it, and every call that is given one overwrites it.
/// A null pointer may stand for it.
#[repr(C)]
#[derive(Clone, Copy, Debug)]
pub struct slrf_error {
    /// What the call returned.
    pub status: slrf_status,
    /// What the failing callback returned, else 0.
    pub callback_code: i32,
    /// The row, counted from 0, that shows an unsymmetric, indefinite or singular pencil, else -1.
    pub row: i64,
    /// The cause in UTF-8; empty after success.
    pub message: [c_char; SLRF_MESSAGE_SIZE],
}

impl Default for slrf_error {
    fn default() -> Self {
        Self::new(SLRF_OK, "")
    }
}

impl slrf_error {
    fn new(status: slrf_status, text: &str) -> Self {
        let length = (0..SLRF_MESSAGE_SIZE).rfind(|&end| text.is_char_boundary(end)).unwrap_or(0);
        let mut message = [0; SLRF_MESSAGE_SIZE];
        message.iter_mut().zip(&text.as_bytes()[..length]).for_each(|(to, &byte)| *to = byte as c_char);
        Self { status, callback_code: 0, row: -1, message }
    }

    fn of_status(status: slrf_status) -> Self {
        let text = match status {
            SLRF_OK => "",
            SLRF_OUT_OF_ITERATIONS => "not converged: the limit on iterations was reached",
            SLRF_CANCELLED => "not converged: the progress callback cancelled the solve",
            _ => "not converged: progress stopped",
        };
        Self::new(status, text)
    }

    fn of_error(error: &Error) -> Self {
        let plain = |status| Self::new(status, &error.to_string());
        let in_row = |status, row: usize| Self { row: row as i64, ..plain(status) };
        match *error {
            Error::InvalidArgument(_) => plain(SLRF_ERROR_ARGUMENT),
            Error::InvalidMatrix(_) => plain(SLRF_ERROR_MATRIX),
            Error::Unsymmetric { row, .. } => in_row(SLRF_ERROR_UNSYMMETRIC, row),
            Error::IndefiniteMass { row, .. } => in_row(SLRF_ERROR_INDEFINITE_MASS, row),
            Error::SingularPencil { row, .. } | Error::SingularMatrix { row, .. } => {
                in_row(SLRF_ERROR_SINGULAR_PENCIL, row)
            }
            // The only file of a solve is the scratch file, which stands in for memory.
            Error::OutOfMemory { .. } | Error::Io { .. } => plain(SLRF_ERROR_MEMORY),
            Error::Callback { code: 0, ref message, .. } => Self::new(SLRF_ERROR_MEMORY, message),
            Error::Callback { code, .. } => Self { callback_code: code, ..plain(SLRF_ERROR_CALLBACK) },
            Error::OtherRank => plain(SLRF_ERROR_OTHER_RANK),
            Error::Breakdown(_) => plain(SLRF_ERROR_BREAKDOWN),
            _ => plain(SLRF_ERROR_INTERNAL),
        }
    }
}

/// Only slrf can make its own error for this, so it travels with a code that no callback fails with.
pub(crate) fn out_of_memory(what: &str, bytes: usize) -> Error {
    Error::callback(0, format!("not enough memory for {what}: it needs {} MB", bytes.div_ceil(1 << 20)))
}

/// Runs `call`, and turns its error or panic into a status and a report.
pub(crate) unsafe fn guard(error: *mut slrf_error, call: impl FnOnce() -> Result<()>) -> slrf_status {
    // SAFETY: the caller's contract is the same.
    unsafe { guard_status(error, || call().map(|()| SLRF_OK)) }
}

/// As [`guard`], for a call that can end with a partial result.
pub(crate) unsafe fn guard_status(
    error: *mut slrf_error,
    call: impl FnOnce() -> Result<slrf_status>,
) -> slrf_status {
    silence_panics();
    let report = match as_guest(|| catch_unwind(AssertUnwindSafe(call))) {
        Ok(Ok(status)) => slrf_error::of_status(status),
        Ok(Err(error)) => slrf_error::of_error(&error),
        Err(panic) => {
            let text = panic.downcast_ref::<String>().map(String::as_str);
            let text = text.or(panic.downcast_ref::<&str>().copied()).unwrap_or("no message");
            slrf_error::new(SLRF_ERROR_INTERNAL, &format!("internal error in slrf: {text}"))
        }
    };
    if !error.is_null() {
        // SAFETY: by the crate's contract it points to room for a report.
        unsafe { error.write(report) };
    }
    report.status
}

/// The hook belongs to the library's private copy of the Rust runtime, so no host sees the change.
/// A fuzzer shares the runtime, and needs its own hook.
fn silence_panics() {
    // A child that is forked during a `Once` would wait for it for ever.
    static IS_SET: AtomicBool = AtomicBool::new(false);
    if !cfg!(fuzzing) && !IS_SET.swap(true, Ordering::Relaxed) {
        std::panic::set_hook(Box::new(|_| {}));
    }
}

/// The library's version, such as "0.1.0".
#[unsafe(no_mangle)]
pub extern "C" fn slrf_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}
