//! Craig-Bampton reduction.

use std::path::PathBuf;

use numpy::{Element, IntoPyArray, PyReadonlyArray2, ToPyArray};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use slrf::io::ReducedFiles;
use slrf::modal::Dof;
use slrf::{Complex32, Complex64, Options, ReducedModel, Reduction, Scalar, Selection};

use crate::failure::{Raised, exception};
use crate::operand::Problem;
use crate::results::dictionary;
use crate::settings::Settings;

/// `slrf._reduction.Request`.
#[derive(FromPyObject)]
pub struct Request<'py> {
    /// With `labels`, the node and the degree of freedom of each unknown; else its row and a zero.
    interface: Vec<(i64, u64)>,
    labels: Option<Vec<(i64, u64)>>,
    /// If it is 0, the `ends` select the modes.
    lowest: usize,
    ends: [f64; 2],
    loads: Option<Bound<'py, PyAny>>,
    basis: bool,
}

type Write = dyn Fn(&ReducedFiles, Option<i64>) -> slrf::Result<()> + Send + Sync;

/// Writes one reduced model to files.
#[pyclass(frozen)]
pub struct Writer(Box<Write>);

#[pymethods]
impl Writer {
    fn write(&self, py: Python<'_>, path: PathBuf, first_point: Option<i64>) -> PyResult<()> {
        py.detach(|| self.0(&ReducedFiles::new(path)?, first_point)).map_err(|error| match error {
            slrf::Error::Io { ref source, .. } => {
                std::io::Error::new(source.kind(), error.to_string()).into()
            }
            error => exception(error),
        })
    }
}

fn reduce_in<'py, T: Scalar + Element>(
    py: Python<'py>,
    problem: &Problem<'py>,
    options: &Options,
    request: &Request<'py>,
) -> PyResult<Bound<'py, PyDict>> {
    let dofs = |pairs: &Vec<(i64, u64)>| {
        pairs.iter().map(|&(node, component)| Dof { node, component }).collect::<Vec<_>>()
    };
    let (labels, [lower, upper]) = (request.labels.as_ref().map(dofs), request.ends);
    let modes = if request.lowest > 0 {
        Selection::Lowest(request.lowest)
    } else {
        Selection::Interval(lower, upper)
    };
    let loads = request.loads.as_ref().map(|own| own.extract::<PyReadonlyArray2<'_, T>>()).transpose()?;
    let reduction = match &labels {
        Some(labels) => Reduction::at_dofs(&dofs(&request.interface), labels, modes).map_err(exception)?,
        None => {
            Reduction::at_rows(&request.interface.iter().map(|own| own.0 as usize).collect::<Vec<_>>(), modes)
        }
    };
    let reduction = reduction.with_loads(loads.as_ref().map(|own| own.as_array())).with_basis(request.basis);
    let pencil = problem.pencil::<T>(&Raised::default())?;
    let mut model: ReducedModel<T> = py.detach(|| reduction.reduce(&pencil, options)).map_err(exception)?;
    Ok(dictionary!(py,
        stiffness: model.stiffness.to_pyarray(py),
        mass: model.mass.to_pyarray(py),
        loads: model.loads.to_pyarray(py),
        basis: model.basis.take().map(|own| own.into_pyarray(py)),
        interface: model.interface.iter().map(|&row| row as i64).collect::<Vec<_>>().into_pyarray(py),
        modes: model.modes,
        cutoff: model.cutoff,
        free_values: model.free_values.to_pyarray(py),
        free_errors: model.free_errors.to_pyarray(py),
        warnings: &model.warnings,
        _writer: Writer(Box::new(move |files, first_point| files.write(&model, first_point))),
    ))
}

/// `scalar` is NumPy's letter for the type.
#[pyfunction]
pub fn reduce<'py>(
    py: Python<'py>,
    scalar: char,
    problem: Problem<'py>,
    settings: Settings,
    request: Request<'py>,
) -> PyResult<Bound<'py, PyDict>> {
    let reduce = match scalar {
        'f' => reduce_in::<f32>,
        'd' => reduce_in::<f64>,
        'F' => reduce_in::<Complex32>,
        _ => reduce_in::<Complex64>,
    };
    reduce(py, &problem, &settings.options(py).map_err(exception)?, &request)
}
