//! What the steps of a solve cost, in multiply-adds of a single-precision factorisation.
//! The weights are fitted to profiles. No choice depends on a clock, so runs repeat bit for bit.

use crate::dense::WIDTH;
use crate::precond::complete::Cost;
use crate::{Scalar, SparseMatrix};

pub(super) struct Prices {
    rows: f64,
    nonzeros: f64,
    factor: Cost,
}

impl Prices {
    pub fn new<T: Scalar>(stiffness: &SparseMatrix<T>, factor: Cost) -> Self {
        Self { rows: stiffness.nrows() as f64, nonzeros: stiffness.nnz() as f64, factor }
    }

    pub fn factorization(&self) -> f64 {
        self.factor.operations + 150.0 * self.factor.entries
    }

    /// With a `solve` that costs this much for one vector.
    fn iteration(&self, solve: f64) -> f64 {
        WIDTH as f64 * (solve + 8.0 * self.nonzeros + 1000.0 * self.rows)
    }

    pub fn exact_iteration(&self) -> f64 {
        self.iteration(2.6 * self.factor.entries)
    }

    pub fn with_factor(&self, modes: usize) -> f64 {
        self.factorization() + (5.0 + 0.55 * modes as f64) * self.exact_iteration()
    }

    /// What a factor costs a warm start when the pencil has since changed by the factor `exp(change)`.
    pub fn iterations_lost(change: f64, modes: usize) -> f64 {
        change * (modes as f64).clamp(25.0, 125.0)
    }

    pub fn with_multigrid(&self, modes: usize) -> f64 {
        2000.0 * self.nonzeros + (8.0 + 1.1 * modes as f64) * self.iteration(30.0 * self.nonzeros)
    }
}
