//! The user's own solves with `K − shift M`.

use numpy::Element;
use pyo3::prelude::*;
use slrf::ndarray::{ArrayView2, ArrayViewMut2};
use slrf::precond::{self, Preconditioner, PreconditionerFactory};
use slrf::{Error, Pencil, Result, Scalar};

use crate::failure::Raised;
use crate::operand::product;

pub struct ShiftedSolve {
    /// From a shift to a function for blocks and the negative eigenvalues, or to `None` if the matrix is singular.
    pub prepare: Py<PyAny>,
    pub has_inertia: bool,
    pub raised: Raised,
}

struct Factor<T> {
    solve: Box<dyn Preconditioner<T>>,
    below: Option<usize>,
}

impl<T: Scalar> Preconditioner<T> for Factor<T> {
    fn apply(&self, r: ArrayView2<'_, T>, z: ArrayViewMut2<'_, T>) -> Result<()> {
        self.solve.apply(r, z)
    }

    fn eigenvalues_below(&self) -> Option<usize> {
        self.below
    }
}

impl<T: Scalar + Element> PreconditionerFactory<'static, T> for ShiftedSolve {
    fn real(&self, _: &Pencil<'static, T>, shift: f64) -> Result<Box<dyn Preconditioner<T>>> {
        let mut prepared = None;
        self.raised.guard(|py| {
            prepared =
                self.prepare.bind(py).call1((shift,))?.extract::<Option<(Py<PyAny>, Option<usize>)>>()?;
            Ok(())
        })?;
        let singular = || Error::Breakdown(format!("your solver finds K - shift M singular at {shift:e}"));
        let (solve, below) = prepared.ok_or_else(singular)?;
        Ok(Box::new(Factor { solve: precond::from_fn(product::<T>(solve, self.raised.clone())), below }))
    }

    fn is_exact(&self) -> bool {
        true
    }

    fn counts_with_factor(&self) -> bool {
        true
    }

    fn has_inertia(&self) -> bool {
        self.has_inertia
    }

    fn name(&self) -> String {
        "your shifted solve".into()
    }
}
