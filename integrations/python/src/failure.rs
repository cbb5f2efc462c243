//! Errors on their way to Python, and Python's exceptions on their way through the solver.

use std::sync::{Arc, Mutex, PoisonError};

use pyo3::exceptions::PyMemoryError;
use pyo3::prelude::*;
use slrf::Error;

/// The exception of `slrf._errors` that stands for the error.
pub fn exception(error: Error) -> PyErr {
    let (class, row) = match error {
        Error::OutOfMemory { .. } => return PyMemoryError::new_err(error.to_string()),
        Error::Unsymmetric { row, .. } => ("UnsymmetricError", Some(row)),
        Error::IndefiniteMass { row, .. } => ("IndefiniteMassError", Some(row)),
        Error::SingularPencil { row, .. } => ("SingularPencilError", Some(row)),
        Error::SingularMatrix { row, .. } => ("SingularMatrixError", Some(row)),
        Error::InvalidArgument(_) | Error::InvalidMatrix(_) => ("InputError", None),
        _ => ("Error", None),
    };
    Python::attach(|py| {
        let made =
            py.import("slrf._errors").and_then(|errors| errors.call_method1(class, (error.to_string(), row)));
        made.map_or_else(|failure| failure, PyErr::from_value)
    })
}

/// The first exception that Python code raised inside a solve.
#[derive(Clone, Default)]
pub struct Raised(Arc<Mutex<Option<PyErr>>>);

impl Raised {
    /// Runs `call` with the interpreter. An exception is kept, and the solver gets an error in its place.
    pub fn guard(&self, call: impl FnOnce(Python<'_>) -> PyResult<()>) -> slrf::Result<()> {
        Python::attach(|py| py.check_signals().and_then(|()| call(py))).map_err(|exception| {
            self.0.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(exception);
            Error::callback(1, "an exception was raised")
        })
    }

    /// The `outcome` of a call to the solver, unless an exception has ended that.
    pub fn or<R>(&self, outcome: slrf::Result<R>) -> PyResult<R> {
        let raised = self.0.lock().unwrap_or_else(PoisonError::into_inner).take();
        raised.map_or_else(|| outcome.map_err(exception), Err)
    }
}
