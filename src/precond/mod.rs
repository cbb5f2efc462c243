//! Approximate inverses of `K − σ M`.

pub(crate) mod complete;
mod incomplete;
mod multigrid;
mod parts;
mod scaled;

use ndarray::{ArrayView2, ArrayViewMut2};
use num_complex::Complex64;

pub use complete::CompleteLdl;
pub use incomplete::*;
pub use multigrid::Multigrid;
pub(crate) use parts::OnParts;
pub(crate) use scaled::unit_scaling;

use crate::{Pencil, Result, Scalar};

/// An approximate inverse, applied to a block of vectors. Any closure of the right shape is one.
pub trait Preconditioner<T: Scalar>: Send + Sync {
    /// Overwrites `z` with an approximate solution of `(K − σ M) z = r`, column by column.
    fn apply(&self, r: ArrayView2<'_, T>, z: ArrayViewMut2<'_, T>) -> Result<()>;

    /// The memory it holds, for the statistics.
    fn bytes(&self) -> usize {
        0
    }

    /// The number of eigenvalues below a real σ, where a factorisation shows it. It only guides
    /// the placing of poles, and need not be exact.
    fn eigenvalues_below(&self) -> Option<usize> {
        None
    }
}

impl<T: Scalar, F> Preconditioner<T> for F
where
    F: Fn(ArrayView2<'_, T>, ArrayViewMut2<'_, T>) -> Result<()> + Send + Sync,
{
    fn apply(&self, r: ArrayView2<'_, T>, z: ArrayViewMut2<'_, T>) -> Result<()> {
        self(r, z)
    }
}

/// Makes a [`Preconditioner`] for each shift. It holds the settings and any symbolic analysis.
///
/// `'a` bounds what the pencil and the preconditioners may borrow.
pub trait PreconditionerFactory<'a, T: Scalar>: Send + Sync {
    /// A preconditioner for `K − shift M`.
    fn real(&self, pencil: &Pencil<'a, T>, shift: f64) -> Result<Box<dyn Preconditioner<T> + 'a>>;

    /// A preconditioner for `K − shift M` on complex vectors. By default, the real one for the
    /// definite `K + |shift| M`, applied to the real and the imaginary parts.
    fn complex(
        &self,
        pencil: &Pencil<'a, T>,
        shift: Complex64,
    ) -> Result<Box<dyn Preconditioner<T::Complex> + 'a>> {
        Ok(Box::new(OnParts::new(self.real(pencil, -shift.norm())?)))
    }

    /// Whether the preconditioners solve the system to a few digits or better, for any shift.
    /// The solver then puts its poles among the wanted eigenvalues and takes no Krylov steps.
    fn is_exact(&self) -> bool {
        false
    }

    /// What the result calls it.
    fn name(&self) -> String {
        "custom".into()
    }
}
