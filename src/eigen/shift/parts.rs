//! The parts that a user plugs in, and the built-in ones behind the same traits.

use std::sync::Arc;

use ndarray::{ArrayView2, ArrayViewMut2};

use super::crew::Crew;
use crate::dense::for_each_chunk;
use crate::eigen::api::{KrylovKind, PreconditionerKind};
use crate::eigen::problem::Scales;
use crate::error::require;
use crate::krylov::{BiCgStab, Cocg, Gmres, KrylovMethod};
use crate::precond::{
    CompleteLdl, Identity, Ilut, IncompleteLdl, Jacobi, Multigrid, Preconditioner, PreconditionerFactory,
};
use crate::{Pencil, Result, Scalar};

/// The work of scaling one entry, for sharing rows among threads. Tuned: race.
const WORK_PER_ENTRY: usize = 4;

pub type Factory<'a, T> = Arc<dyn PreconditionerFactory<'a, T> + 'a>;
pub type MakeKrylov<'a, U> = Arc<dyn Fn() -> Box<dyn KrylovMethod<U> + 'a> + Send + Sync + 'a>;

/// What the user gave. The solver never changes it.
#[derive(Clone, Default)]
pub struct GivenParts<'a, T: Scalar> {
    pub factory: Option<Factory<'a, T>>,
    pub real_krylov: Option<MakeKrylov<'a, T>>,
    pub complex_krylov: Option<MakeKrylov<'a, T::Complex>>,
    pub crew: Option<Arc<Crew<'a>>>,
}

impl<T: Scalar> GivenParts<'_, T> {
    /// Whether none of the user's code is called.
    pub fn is_empty(&self) -> bool {
        self.factory.is_none() && self.real_krylov.is_none() && self.complex_krylov.is_none()
    }

    pub fn accept_any_order(&self) -> bool {
        self.factory.as_ref().is_none_or(|factory| factory.accepts_any_order())
    }
}

/// One preconditioner for every pole.
pub struct Fixed<P> {
    preconditioner: Arc<P>,
    name: &'static str,
}

impl<P> Fixed<P> {
    pub fn new(preconditioner: P, name: &'static str) -> Self {
        Self { preconditioner: Arc::new(preconditioner), name }
    }
}

impl<'a, T: Scalar, P: Preconditioner<T> + 'a> PreconditionerFactory<'a, T> for Fixed<P> {
    fn real(&self, _: &Pencil<'a, T>, _: f64) -> Result<Box<dyn Preconditioner<T> + 'a>> {
        Ok(Box::new(self.preconditioner.clone()))
    }

    fn name(&self) -> String {
        self.name.into()
    }
}

pub fn built_in_factory<'a, T: Scalar>(kind: PreconditionerKind) -> Factory<'a, T> {
    match kind {
        PreconditionerKind::Auto | PreconditionerKind::None => Arc::new(Identity),
        PreconditionerKind::Jacobi => Arc::new(Jacobi),
        PreconditionerKind::Ilut(drop) => Arc::new(Ilut::new(drop)),
        PreconditionerKind::IncompleteLdl(drop) => Arc::new(IncompleteLdl::new(drop)),
        PreconditionerKind::Complete => Arc::new(CompleteLdl::new()),
        PreconditionerKind::Multigrid => Arc::new(Multigrid),
    }
}

/// Jacobi for a matrix-free pencil, with the sampled norms of the rows for the diagonal.
pub fn row_norms_factory<'a, T: Scalar>(scales: &Scales, shift: f64) -> Factory<'a, T> {
    let rows = scales.diagonal(shift.abs());
    let inverses: Vec<f64> = rows.map(|size| if size.is_normal() { size.recip() } else { 0.0 }).collect();
    let scale = move |r: ArrayView2<'_, T>, z: ArrayViewMut2<'_, T>| {
        for_each_chunk(z, WORK_PER_ENTRY * r.ncols(), |rows, mut z| {
            for (row, mut z) in rows.zip(z.rows_mut()) {
                z.zip_mut_with(&r.row(row), |z, r| *z = r.scaled(inverses[row]));
            }
        });
        Ok(())
    };
    Arc::new(Fixed::new(scale, "sampled row norms"))
}

/// A method on `U` for a pencil of `T`. `is_symmetric` says that the preconditioner is.
pub fn built_in_krylov<'a, T: Scalar, U: Scalar>(
    kind: KrylovKind,
    is_symmetric: bool,
) -> Result<Box<dyn KrylovMethod<U> + 'a>> {
    require!(kind != KrylovKind::Cocg || !T::IS_COMPLEX, "COCG needs a real pencil; use BiCGStab or GMRES");
    Ok(match kind {
        KrylovKind::Cocg => Box::new(Cocg::new()),
        KrylovKind::Auto if is_symmetric && !T::IS_COMPLEX => Box::new(Cocg::new()),
        KrylovKind::Gmres => Box::new(Gmres::new()),
        _ => Box::new(BiCgStab::new()),
    })
}
