//! Approximate inverses of `K − σ M`.

mod complete;
mod forward;
mod identity;
mod incomplete;
mod multigrid;
mod parts;

use ndarray::{ArrayView2, ArrayViewMut2};
use num_complex::Complex64;

pub use complete::CompleteLdl;
pub(crate) use complete::of_factor;
pub(crate) use forward::forward;
pub use identity::Identity;
pub use incomplete::*;
pub(crate) use multigrid::CoarseFactor;
pub use multigrid::{BandMultigrid, Multigrid};
pub(crate) use parts::{OnParts, RealPart};

pub use crate::factor::Inertia;
use crate::factor::scaling::unit_scaling;
use crate::{Error, Pencil, Result, Scalar};

/// An approximate inverse, applied to a block of vectors. Any closure of the right shape is one (see
/// [`from_fn`]), and so is a boxed or shared preconditioner.
pub trait Preconditioner<T: Scalar>: Send + Sync {
    /// Overwrites `z` with an approximate solution of `(K − σ M) z = r`, column by column.
    fn apply(&self, r: ArrayView2<'_, T>, z: ArrayViewMut2<'_, T>) -> Result<()>;

    /// The memory it holds, for the statistics.
    fn bytes(&self) -> usize {
        0
    }

    /// [`Inertia::below`] for a real σ, where a factorisation shows it. It guides the
    /// placing of poles, and has to be exact only if the factory
    /// [`has_inertia`](PreconditionerFactory::has_inertia). `Some(0)` promises that this preconditioner is
    /// positive definite, which halves the check by random vectors.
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

/// A closure as a preconditioner, without spelling out the types of its arguments.
///
/// ```
/// use slrf::{Pencil, Solver, SparseMatrix, precond};
///
/// let pencil = Pencil::standard(SparseMatrix::from_diagonal(&[2.0, 3.0, 4.0])?)?;
/// let mut solver = Solver::new(pencil).with_preconditioner(precond::from_fn(|r, mut z| {
///     z.zip_mut_with(&r, |z, r| *z = r / 3.0);
///     Ok(())
/// }));
/// assert_eq!(solver.solve(0.0, 3.5)?.values.len(), 2);
/// # Ok::<(), slrf::Error>(())
/// ```
pub fn from_fn<'a, T: Scalar>(
    apply: impl Fn(ArrayView2<'_, T>, ArrayViewMut2<'_, T>) -> Result<()> + Send + Sync + 'a,
) -> Box<dyn Preconditioner<T> + 'a> {
    Box::new(apply)
}

/// Makes a [`Preconditioner`] for each shift. It holds the settings and any symbolic analysis.
///
/// Only [`real`](Self::real) has to be written. The other methods say what more it can do; the solver
/// asks the built-in factories in the same way.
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

    /// Whether the [`complex`](Self::complex) preconditioners are symmetric, and good for poles just above the real axis
    /// inside the spectrum. The solver then finds a band without the modes below it, from their real parts.
    fn serves_bands(&self) -> bool {
        false
    }

    /// Whether the preconditioners are symmetric, so that conjugate gradients can use them.
    fn is_symmetric(&self) -> bool {
        false
    }

    /// Whether it works from the pencil that it is given alone. The solver then renumbers the rows of
    /// stored matrices, which makes their products faster. Otherwise the rows keep the caller's order.
    fn accepts_any_order(&self) -> bool {
        false
    }

    /// Whether an exact solve stays valid after [`Solver::update`](crate::Solver::update). The solver
    /// then goes on using it, as an approximate one, while the new values are close to the old.
    fn is_reusable(&self) -> bool {
        false
    }

    /// Whether it reads [`Pencil::near_null`]. If a pencil with entries has no such vectors and
    /// progress is slow, the solver then makes some from its Ritz vectors and asks again.
    fn uses_near_null(&self) -> bool {
        false
    }

    /// Whether [`inertia`](Self::inertia) gives exact counts. The solver then proves its results with
    /// them, also for a matrix-free pencil.
    fn has_inertia(&self) -> bool {
        false
    }

    /// The inertia of `K − shift M`, over all ranks. [`Error::Breakdown`] says that the matrix is
    /// singular or the factorisation unstable; the solver then asks at another shift.
    ///
    /// By default it is the [`eigenvalues_below`](Preconditioner::eigenvalues_below) of the
    /// [`real`](Self::real) preconditioner.
    fn inertia(&self, pencil: &Pencil<'a, T>, shift: f64) -> Result<Inertia> {
        let cause = || format!("the preconditioner \"{}\" does not tell its inertia", self.name());
        self.real(pencil, shift)?
            .eigenvalues_below()
            .map(Inertia::new)
            .ok_or_else(|| Error::InvalidArgument(cause()))
    }

    /// Whether [`inertia`](Self::inertia) tells no more than that. The solver may then count with the
    /// [`real`](Self::real) preconditioner, and keep it for its solves.
    fn counts_with_factor(&self) -> bool {
        false
    }

    /// What the result calls it.
    fn name(&self) -> String {
        "custom".into()
    }
}
