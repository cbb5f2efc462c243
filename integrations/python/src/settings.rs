//! The options, from `slrf._settings.Settings`.

use std::path::PathBuf;

use pyo3::prelude::*;
use slrf::{Options, Result, Verify};

#[derive(FromPyObject)]
pub struct Settings {
    tolerance: Option<f64>,
    max_iterations: Option<usize>,
    threads: Option<usize>,
    memory_limit: Option<usize>,
    scratch: Option<PathBuf>,
    in_core: bool,
    seed: u64,
    verify: Option<bool>,
    /// A name, or a function for blocks of vectors.
    pub preconditioner: Py<PyAny>,
    pub shifted_solve: Option<Py<PyAny>>,
    pub inertia: bool,
}

impl Settings {
    pub fn options(&self, py: Python<'_>) -> Result<Options> {
        let mut options = Options::default().with_seed(self.seed);
        (options.tolerance, options.max_iterations) = (self.tolerance, self.max_iterations);
        (options.threads, options.memory_limit) = (self.threads, self.memory_limit);
        (options.scratch, options.in_core) = (self.scratch.clone(), self.in_core);
        options.verify =
            self.verify.map_or(Verify::Auto, |always| if always { Verify::Always } else { Verify::Never });
        if let Ok(name) = self.preconditioner.extract::<String>(py) {
            options.preconditioner = name.parse()?;
        }
        options.check().map(|()| options)
    }
}
