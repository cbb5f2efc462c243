//! Stored matrices in single precision are solved in double: the rounding of `K x` in single precision
//! is as large as the low eigenvalues of an ordinary mesh.

use std::sync::Arc;

use ndarray::{Array2, ArrayView2, ArrayViewMut2, Zip};

use super::engine::Engine;
use crate::eigen::api::{Form, Solution};
use crate::eigen::shift::{Factory, GivenParts};
use crate::precond::{Inertia, Preconditioner, PreconditionerFactory};
use crate::{Complex64, Pencil, Result, Scalar};

/// The user's Krylov methods, and their solves in the direct form, bound the accuracy anyway.
pub fn applies<T: Scalar>(engine: &Engine<'_, T>) -> bool {
    let GivenParts { factory, real_krylov, complex_krylov, .. } = engine.parts();
    let is_bound = real_krylov.is_some()
        || complex_krylov.is_some()
        || (factory.is_some() && engine.options().form == Form::Direct);
    T::EPSILON > f64::EPSILON && engine.pencil().matrices().is_some() && !is_bound
}

pub fn cast_pencil<'a, T: Scalar, U: Scalar>(pencil: &Pencil<'a, T>) -> Result<Pencil<'a, U>> {
    let (stiffness, mass) = pencil.matrices_for("a change of precision")?;
    Ok(pencil.recast((stiffness.cast()?, mass.cast()?), |vectors| vectors.mapv(T::cast)))
}

pub fn parts<'a, T: Scalar>(narrow: &GivenParts<'a, T>) -> GivenParts<'a, T::Double> {
    GivenParts {
        factory: narrow.factory.clone().map(|factory| Arc::new(NarrowFactory(factory)) as _),
        crew: narrow.crew.clone(),
        ..GivenParts::default()
    }
}

pub fn narrowed<T: Scalar>(wide: Solution<T::Double>) -> Solution<T> {
    wide.map_vectors(|vectors| vectors.mapv(Scalar::cast))
}

/// The user's factory, which sees only its own precision.
struct NarrowFactory<'a, T: Scalar>(Factory<'a, T>);

impl<'a, T: Scalar, U: Scalar> PreconditionerFactory<'a, U> for NarrowFactory<'a, T> {
    fn real(&self, pencil: &Pencil<'a, U>, shift: f64) -> Result<Box<dyn Preconditioner<U> + 'a>> {
        Ok(Box::new(Narrow(self.0.real(&cast_pencil(pencil)?, shift)?)))
    }

    fn complex(
        &self,
        pencil: &Pencil<'a, U>,
        shift: Complex64,
    ) -> Result<Box<dyn Preconditioner<U::Complex> + 'a>> {
        Ok(Box::new(Narrow(self.0.complex(&cast_pencil(pencil)?, shift)?)))
    }

    fn inertia(&self, pencil: &Pencil<'a, U>, shift: f64) -> Result<Inertia> {
        self.0.inertia(&cast_pencil(pencil)?, shift)
    }

    fn is_exact(&self) -> bool {
        self.0.is_exact()
    }

    fn is_symmetric(&self) -> bool {
        self.0.is_symmetric()
    }

    fn accepts_any_order(&self) -> bool {
        self.0.accepts_any_order()
    }

    fn is_reusable(&self) -> bool {
        self.0.is_reusable()
    }

    fn uses_near_null(&self) -> bool {
        self.0.uses_near_null()
    }

    fn has_inertia(&self) -> bool {
        self.0.has_inertia()
    }

    fn name(&self) -> String {
        self.0.name()
    }
}

struct Narrow<'a, T: Scalar>(Box<dyn Preconditioner<T> + 'a>);

impl<T: Scalar, U: Scalar> Preconditioner<U> for Narrow<'_, T> {
    /// Each column is brought to unit size first, so that a small residual does not underflow.
    fn apply(&self, r: ArrayView2<'_, U>, z: ArrayViewMut2<'_, U>) -> Result<()> {
        let sizes = r.fold_axis(ndarray::Axis(0), f64::MIN_POSITIVE, |top, entry| top.max(entry.modulus()));
        let given = Array2::from_shape_fn(r.dim(), |(i, j)| r[[i, j]].scaled(sizes[j].recip()).cast::<T>());
        let mut found = Array2::zeros(r.dim());
        self.0.apply(given.view(), found.view_mut())?;
        Zip::from(z)
            .and(&found)
            .and_broadcast(&sizes)
            .for_each(|z, found, &size| *z = found.cast::<U>().scaled(size));
        Ok(())
    }

    fn bytes(&self) -> usize {
        self.0.bytes()
    }

    fn eigenvalues_below(&self) -> Option<usize> {
        self.0.eigenvalues_below()
    }
}
