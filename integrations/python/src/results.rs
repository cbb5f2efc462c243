//! Results as the keyword arguments of the package's classes. The arrays are handed over, not copied.

use numpy::{Element, IntoPyArray};
use pyo3::prelude::*;
use pyo3::types::PyDict;
use slrf::modal::Participation;
use slrf::{Completeness, Forecast, Proof, Solution, Statistics};

macro_rules! dictionary {
    ($py:expr, $($key:ident: $value:expr),* $(,)?) => {{
        let dictionary = PyDict::new($py);
        $(dictionary.set_item(stringify!($key), $value)?;)*
        dictionary
    }};
}
pub(crate) use dictionary;

pub fn modes<T: Element>(py: Python<'_>, solution: Solution<T>) -> PyResult<Bound<'_, PyDict>> {
    let Statistics { seconds, strategy, .. } = &solution.statistics;
    let statistics = dictionary!(py,
        seconds: seconds.total,
        threads: solution.statistics.threads,
        outer_iterations: solution.statistics.outer_iterations,
        spmv: solution.statistics.spmv,
        preconditioner_applications: solution.statistics.preconditioner_applications,
        factorizations: solution.statistics.factorizations,
        inertia_counts: solution.statistics.inertia_counts,
        method: &strategy.method,
        preconditioner: &strategy.preconditioner,
        preconditioner_bytes: strategy.preconditioner_bytes,
        changes: &strategy.changes,
    );
    let signed = |rows: &[usize]| rows.iter().map(|&row| row as i64).collect::<Vec<_>>().into_pyarray(py);
    Ok(dictionary!(py,
        status: solution.status.as_str(),
        proved: solution.completeness == Completeness::Proved,
        proof: solution.proof.map(Proof::as_str),
        failure_probability: solution.proof.map(Proof::failure_probability),
        values: solution.values.into_pyarray(py),
        vectors: solution.vectors.into_pyarray(py),
        residuals: solution.residuals.into_pyarray(py),
        error_bounds: solution.error_bounds.into_pyarray(py),
        entry_errors: solution.entry_errors.into_pyarray(py),
        converged: solution.converged.into_pyarray(py),
        at_rounding_floor: solution.at_rounding_floor.into_pyarray(py),
        at_interval_end: solution.at_interval_end.into_pyarray(py),
        redundant_rows: signed(&solution.redundant_rows),
        dropped_rows: signed(&solution.dropped_rows),
        warnings: solution.warnings,
        statistics: statistics,
    ))
}

pub fn participation<T: Element>(py: Python<'_>, table: Participation<T>) -> PyResult<Bound<'_, PyDict>> {
    Ok(dictionary!(py,
        factors: table.factors.into_pyarray(py),
        effective_masses: table.effective_masses.into_pyarray(py),
        cumulative: table.cumulative.into_pyarray(py),
        total_masses: table.total_masses.into_pyarray(py),
    ))
}

pub fn forecast(py: Python<'_>, forecast: Forecast) -> PyResult<Bound<'_, PyDict>> {
    Ok(dictionary!(py,
        method: forecast.method,
        preconditioner: forecast.preconditioner,
        modes: forecast.modes,
        peak_bytes: forecast.peak_bytes,
        scratch_bytes: forecast.scratch_bytes,
        least_limit: forecast.least_limit,
    ))
}
