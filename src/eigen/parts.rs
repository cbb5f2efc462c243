//! The parts that a user plugs in, and the built-in ones behind the same traits.

use std::sync::Arc;

use ndarray::{ArrayView2, ArrayViewMut2};

use super::sizes::Sizes;
use super::{KrylovKind, PreconditionerKind};
use crate::dense::{copy, for_each_chunk};
use crate::error::require;
use crate::krylov::{BiCgStab, Cocg, Gmres, KrylovMethod};
use crate::precond::{Ilut, IncompleteLdl, Jacobi, Multigrid, Preconditioner, PreconditionerFactory};
use crate::{Pencil, Result, Scalar};

pub(super) type Factory<'a, T> = Arc<dyn PreconditionerFactory<'a, T> + 'a>;
pub(super) type MakeKrylov<'a, U> = Arc<dyn Fn() -> Box<dyn KrylovMethod<U> + 'a> + Send + Sync + 'a>;

#[derive(Clone, Default)]
pub(super) struct UserParts<'a, T: Scalar> {
    pub factory: Option<Factory<'a, T>>,
    pub krylov: Option<MakeKrylov<'a, T::Complex>>,
}

/// One preconditioner for every pole.
pub(super) struct Fixed<P> {
    preconditioner: Arc<P>,
    name: &'static str,
}

impl<P> Fixed<P> {
    pub fn new(preconditioner: P, name: &'static str) -> Self {
        Self { preconditioner: Arc::new(preconditioner), name }
    }
}

impl<T: Scalar, P: Preconditioner<T>> Preconditioner<T> for Fixed<P> {
    fn apply(&self, r: ArrayView2<'_, T>, z: ArrayViewMut2<'_, T>) -> Result<()> {
        self.preconditioner.apply(r, z)
    }

    fn bytes(&self) -> usize {
        self.preconditioner.bytes()
    }
}

impl<'a, T: Scalar, P: Preconditioner<T> + 'a> PreconditionerFactory<'a, T> for Fixed<P> {
    fn real(&self, _: &Pencil<'a, T>, _: f64) -> Result<Box<dyn Preconditioner<T> + 'a>> {
        Ok(Box::new(Self { preconditioner: self.preconditioner.clone(), name: self.name }))
    }

    fn name(&self) -> String {
        self.name.into()
    }
}

/// Any kind but the complete factor, which shares its analysis with the counts.
pub(super) fn approximate_factory<'a, T: Scalar>(kind: PreconditionerKind) -> Factory<'a, T> {
    match kind {
        PreconditionerKind::Jacobi => Arc::new(Jacobi),
        PreconditionerKind::Ilut(drop) => Arc::new(Ilut::new(drop)),
        PreconditionerKind::IncompleteLdl(drop) => Arc::new(IncompleteLdl::new(drop)),
        PreconditionerKind::Multigrid => Arc::new(Multigrid),
        _ => {
            let identity = |r: ArrayView2<'_, T>, z: ArrayViewMut2<'_, T>| {
                copy(z, r);
                Ok(())
            };
            Arc::new(Fixed::new(identity, "none"))
        }
    }
}

/// Jacobi for a matrix-free pencil, with the sampled norms of the rows for the diagonal.
pub(super) fn row_sizes_factory<'a, T: Scalar>(sizes: &Sizes, shift: f64) -> Factory<'a, T> {
    let rows =
        sizes.stiffness.iter().zip(&sizes.mass).map(|(stiffness, mass)| stiffness + shift.abs() * mass);
    let inverses: Vec<f64> = rows.map(|size| if size.is_normal() { size.recip() } else { 0.0 }).collect();
    let scale = move |r: ArrayView2<'_, T>, z: ArrayViewMut2<'_, T>| {
        for_each_chunk(z, 4 * r.ncols(), |rows, mut z| {
            for (row, mut z) in rows.zip(z.rows_mut()) {
                z.zip_mut_with(&r.row(row), |z, r| *z = r.scaled(inverses[row]));
            }
        });
        Ok(())
    };
    Arc::new(Fixed::new(scale, "sampled row norms"))
}

/// A method on `U` for a pencil of `T`. `symmetric` says that the preconditioner is.
pub(super) fn krylov_method<'a, T: Scalar, U: Scalar>(
    kind: KrylovKind,
    symmetric: bool,
) -> Result<Box<dyn KrylovMethod<U> + 'a>> {
    require!(kind != KrylovKind::Cocg || !T::IS_COMPLEX, "COCG needs a real pencil; use BiCGStab or GMRES");
    Ok(match kind {
        KrylovKind::Cocg => Box::new(Cocg::new()),
        KrylovKind::Auto if symmetric && !T::IS_COMPLEX => Box::new(Cocg::new()),
        KrylovKind::Gmres => Box::new(Gmres::new()),
        _ => Box::new(BiCgStab::new()),
    })
}
