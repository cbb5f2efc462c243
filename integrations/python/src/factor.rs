//! The direct solver behind a class that does not name the scalar type.

use std::sync::RwLock;

use numpy::{Element, IntoPyArray, PyReadonlyArray2};
use pyo3::prelude::*;
use slrf::{Complex32, Complex64, Error, Options, Scalar, Signature};

use crate::failure::exception;
use crate::matrix::stored;
use crate::settings::Settings;

trait AnyFactor: Send + Sync {
    fn replace(&mut self, matrix: &Bound<'_, PyAny>) -> PyResult<()>;
    fn solve_block<'py>(&self, b: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>>;
    fn signature(&self) -> slrf::Result<Signature>;
    fn has_inertia(&self) -> bool;
}

impl<T: Scalar + Element> AnyFactor for slrf::Factor<T> {
    fn replace(&mut self, matrix: &Bound<'_, PyAny>) -> PyResult<()> {
        let entries = stored(matrix)?;
        matrix.py().detach(|| self.update(&entries)).map_err(exception)
    }

    fn solve_block<'py>(&self, b: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        let (py, b) = (b.py(), b.extract::<PyReadonlyArray2<'_, T>>()?);
        let b = b.as_array();
        Ok(py.detach(|| self.solve(b)).map_err(exception)?.into_pyarray(py).into_any())
    }

    fn signature(&self) -> slrf::Result<Signature> {
        self.inertia()
    }

    fn has_inertia(&self) -> bool {
        self.is_hermitian()
    }
}

fn make<T: Scalar + Element>(
    matrix: &Bound<'_, PyAny>,
    options: &Options,
    factors: bool,
) -> PyResult<Box<dyn AnyFactor>> {
    let (entries, make) =
        (stored::<T>(matrix)?, if factors { slrf::Factor::new } else { slrf::Factor::analyse });
    Ok(Box::new(matrix.py().detach(|| make(&entries, options)).map_err(exception)?))
}

fn in_use<E>(_: E) -> PyErr {
    exception(Error::Breakdown(
        "the factor is being updated or used by another thread, or has met an internal error".into(),
    ))
}

#[pyclass(frozen)]
pub struct Factor(RwLock<Box<dyn AnyFactor>>);

#[pymethods]
impl Factor {
    /// `scalar` is NumPy's letter for the type of the `matrix`. Unless it `factors`, it only analyses.
    #[new]
    fn new(scalar: char, matrix: &Bound<'_, PyAny>, settings: Settings, factors: bool) -> PyResult<Self> {
        let make = match scalar {
            'f' => make::<f32>,
            'd' => make::<f64>,
            'F' => make::<Complex32>,
            _ => make::<Complex64>,
        };
        Ok(Self(make(matrix, &settings.options(matrix.py()).map_err(exception)?, factors)?.into()))
    }

    fn update(&self, matrix: &Bound<'_, PyAny>) -> PyResult<()> {
        self.0.try_write().map_err(in_use)?.replace(matrix)
    }

    fn solve<'py>(&self, b: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        self.0.try_read().map_err(in_use)?.solve_block(b)
    }

    fn is_hermitian(&self) -> PyResult<bool> {
        Ok(self.0.try_read().map_err(in_use)?.has_inertia())
    }

    fn inertia(&self, py: Python<'_>) -> PyResult<(usize, usize, usize)> {
        let factor = &**self.0.try_read().map_err(in_use)?;
        let Signature { negative, zero, positive, .. } =
            py.detach(|| factor.signature()).map_err(exception)?;
        Ok((negative, zero, positive))
    }
}
