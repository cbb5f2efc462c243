//! The solver behind a class that does not name the scalar type.

use std::ops::ControlFlow;
use std::sync::{Arc, Mutex, MutexGuard};

use numpy::{Element, IntoPyArray, PyReadonlyArray2};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use slrf::ndarray::Array2;
use slrf::{Activity, Complex32, Complex64, Error, Progress, Scalar, Selection, Solver};

use crate::failure::{Raised, exception};
use crate::operand::{Problem, product};
use crate::results;
use crate::settings::Settings;
use crate::shifted::ShiftedSolve;

/// `slrf._solver.Request`.
#[derive(FromPyObject)]
struct Request<'py> {
    kind: String,
    modes: usize,
    /// The ends of the interval, the lower bound, the shift or the mass fraction.
    numbers: [f64; 2],
    influence: Option<PyReadonlyArray2<'py, f64>>,
    start: Option<Bound<'py, PyAny>>,
    /// `slrf._solver.Bar`.
    progress: Option<Py<PyAny>>,
    /// Asks for the forecast in place of the modes.
    is_plan: bool,
}

/// It looks for signals, so Ctrl-C cancels with or without a bar.
#[derive(Clone)]
struct Listener {
    raised: Raised,
    bar: Option<Arc<Py<PyAny>>>,
}

impl Listener {
    fn tell(
        &self,
        call: impl for<'py> Fn(&Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>>,
    ) -> ControlFlow<()> {
        let told = self.raised.guard(|py| self.bar.iter().try_for_each(|bar| call(bar.bind(py)).map(drop)));
        told.map_or(ControlFlow::Break(()), ControlFlow::Continue)
    }

    fn listen_to<T: Scalar>(self, solver: &mut Solver<'static, T>) {
        let watcher = self.clone();
        solver.observer(move |&Progress { converged, expected, residual, .. }| {
            self.tell(|bar| bar.call_method1("iterate", (converged, expected, residual)))
        });
        solver.watcher(move |&Activity { phase, done, .. }| {
            watcher.tell(|bar| bar.call_method1("watch", (phase, done)))
        });
    }
}

trait AnySolver: Send {
    fn replace(&mut self, problem: &Problem<'_>, raised: &Raised) -> PyResult<()>;
    fn find<'py>(
        &mut self,
        py: Python<'py>,
        request: Request<'py>,
        raised: &Raised,
    ) -> PyResult<Bound<'py, PyDict>>;
    fn count_in(&mut self, lower: f64, upper: f64) -> slrf::Result<usize>;
    fn solve_at<'py>(
        &mut self,
        shift: f64,
        b: &Bound<'py, PyAny>,
        raised: &Raised,
    ) -> PyResult<Bound<'py, PyAny>>;
    fn tabulate<'py>(
        &mut self,
        modes: &Bound<'py, PyAny>,
        influence: Array2<f64>,
        raised: &Raised,
    ) -> PyResult<Bound<'py, PyDict>>;
}

fn solver<T: Scalar + Element>(
    py: Python<'_>,
    problem: &Problem<'_>,
    settings: Settings,
    raised: &Raised,
) -> PyResult<Box<dyn AnySolver>> {
    let options = settings.options(py).map_err(exception)?;
    let mut solver = Solver::new(problem.pencil::<T>(raised)?).with_options(options);
    if settings.preconditioner.bind(py).is_callable() {
        solver.preconditioner(product::<T>(settings.preconditioner, raised.clone()));
    }
    if let Some(prepare) = settings.shifted_solve {
        solver.preconditioner_factory(ShiftedSolve {
            prepare,
            has_inertia: settings.inertia,
            raised: raised.clone(),
        });
    }
    Listener { raised: raised.clone(), bar: None }.listen_to(&mut solver);
    Ok(Box::new(solver))
}

impl<T: Scalar + Element> AnySolver for Solver<'static, T> {
    fn replace(&mut self, problem: &Problem<'_>, raised: &Raised) -> PyResult<()> {
        self.update(problem.pencil(raised)?).map(drop).map_err(exception)
    }

    fn find<'py>(
        &mut self,
        py: Python<'py>,
        request: Request<'py>,
        raised: &Raised,
    ) -> PyResult<Bound<'py, PyDict>> {
        let Request { kind, modes: count, numbers: [first, second], influence, start, progress, is_plan } =
            request;
        if let Some(start) = start {
            self.start_from(start.extract::<PyReadonlyArray2<'_, T>>()?.as_array()).map_err(exception)?;
        }
        Listener { raised: raised.clone(), bar: progress.map(Arc::new) }.listen_to(self);
        let influence = influence.map(|influence| influence.as_array().to_owned()).unwrap_or_default();
        let selection = match &*kind {
            "interval" => Selection::Interval(first, second),
            "lowest" => Selection::Lowest(count),
            "above" => Selection::LowestAbove { count, lower: first },
            "nearest" => Selection::Nearest { count, shift: first },
            "highest" => Selection::Highest(count),
            _ => Selection::MassFraction { fraction: first, influence: influence.view() },
        };
        let found = match is_plan {
            true => raised.or(py.detach(|| self.plan(selection))).and_then(|own| results::forecast(py, own)),
            false => {
                raised.or(py.detach(|| Solver::find(self, selection))).and_then(|own| results::modes(py, own))
            }
        };
        Listener { raised: raised.clone(), bar: None }.listen_to(self);
        found
    }

    fn count_in(&mut self, lower: f64, upper: f64) -> slrf::Result<usize> {
        self.count(lower, upper)
    }

    fn solve_at<'py>(
        &mut self,
        shift: f64,
        b: &Bound<'py, PyAny>,
        raised: &Raised,
    ) -> PyResult<Bound<'py, PyAny>> {
        let (py, b) = (b.py(), b.extract::<PyReadonlyArray2<'_, T>>()?);
        let b = b.as_array();
        Ok(raised.or(py.detach(|| self.solve_shifted(shift, b)))?.into_pyarray(py).into_any())
    }

    fn tabulate<'py>(
        &mut self,
        modes: &Bound<'py, PyAny>,
        influence: Array2<f64>,
        raised: &Raised,
    ) -> PyResult<Bound<'py, PyDict>> {
        let vectors: PyReadonlyArray2<'_, T> = modes.extract()?;
        results::participation(
            modes.py(),
            raised.or(self.participation(vectors.as_array(), influence.view()))?,
        )
    }
}

#[pyclass(frozen)]
pub struct Engine {
    solver: Mutex<Box<dyn AnySolver>>,
    raised: Raised,
}

impl Engine {
    fn solver(&self) -> PyResult<MutexGuard<'_, Box<dyn AnySolver>>> {
        let cause =
            "the solver is in use by another thread or by its own callback, or has met an internal error";
        self.solver.try_lock().map_err(|_| exception(Error::Breakdown(cause.into())))
    }
}

#[pymethods]
impl Engine {
    /// `scalar` is NumPy's letter for the type.
    #[new]
    fn new(py: Python<'_>, scalar: char, problem: Problem<'_>, settings: Settings) -> PyResult<Self> {
        let make = match scalar {
            'f' => solver::<f32>,
            'd' => solver::<f64>,
            'F' => solver::<Complex32>,
            _ => solver::<Complex64>,
        };
        let raised = Raised::default();
        Ok(Self { solver: make(py, &problem, settings, &raised)?.into(), raised })
    }

    fn update(&self, problem: Problem<'_>) -> PyResult<()> {
        self.solver()?.replace(&problem, &self.raised)
    }

    fn find<'py>(&self, py: Python<'py>, request: Request<'py>) -> PyResult<Bound<'py, PyDict>> {
        self.solver()?.find(py, request, &self.raised)
    }

    fn count(&self, py: Python<'_>, lower: f64, upper: f64) -> PyResult<usize> {
        let solver = &mut **self.solver()?;
        self.raised.or(py.detach(|| solver.count_in(lower, upper)))
    }

    fn solve_shifted<'py>(&self, shift: f64, b: &Bound<'py, PyAny>) -> PyResult<Bound<'py, PyAny>> {
        self.solver()?.solve_at(shift, b, &self.raised)
    }

    fn participation<'py>(
        &self,
        modes: &Bound<'py, PyAny>,
        influence: PyReadonlyArray2<'py, f64>,
    ) -> PyResult<Bound<'py, PyDict>> {
        self.solver()?.tabulate(modes, influence.as_array().to_owned(), &self.raised)
    }
}
