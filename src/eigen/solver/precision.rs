//! The solver works in double precision: the rounding of `K x` in single precision is as large as the low
//! eigenvalues of an ordinary mesh. A user's operators, preconditioners and Krylov methods keep their own.

use std::convert::identity;
use std::marker::PhantomData;
use std::sync::Arc;

use ndarray::{Array2, ArrayView2, ArrayViewMut2, Axis};

use crate::eigen::shift::{Factory, GivenParts, MakeKrylov};
use crate::krylov::{KrylovMethod, Report, System};
use crate::operator::{Cast, through_scalar};
use crate::precond::{Inertia, Preconditioner, PreconditionerFactory, forward};
use crate::{Complex64, Pencil, Result, Scalar};

/// How the input in the scalar `T` becomes that in `D`, and the vectors come back.
pub struct Conversion<'a, T: Scalar, D: Scalar> {
    pub pencil: fn(&Pencil<'a, T>) -> Result<Pencil<'a, D>>,
    pub parts: fn(&GivenParts<'a, T>) -> GivenParts<'a, D>,
    pub start: fn(Array2<T>) -> Array2<D>,
    pub vectors: fn(Array2<D>) -> Array2<T>,
}

pub fn unchanged<'a, T: Scalar>() -> Conversion<'a, T, T> {
    Conversion { pencil: |own| Ok(own.clone()), parts: Clone::clone, start: identity, vectors: identity }
}

pub fn widened<'a, T: Scalar, D: Scalar>() -> Conversion<'a, T, D> {
    let parts = |single: &GivenParts<'a, T>| GivenParts {
        factory: single.factory.clone().map(|factory| Arc::new(Single(factory)) as Factory<'a, D>),
        real_krylov: single.real_krylov.clone().map(krylov),
        complex_krylov: single.complex_krylov.clone().map(krylov),
        group: single.group.clone(),
        are_single: !single.is_empty(),
    };
    Conversion { pencil: Pencil::cast, parts, start: |x| x.mapv(T::cast), vectors: |x| x.mapv(D::cast) }
}

/// A part that works in single precision, as one in double.
struct Single<P>(P);

type Boxed<'a, T> = Box<dyn Preconditioner<T> + 'a>;

impl<'a, T: Scalar, D: Scalar> PreconditionerFactory<'a, D> for Single<Factory<'a, T>> {
    fn real(&self, pencil: &Pencil<'a, D>, shift: f64) -> Result<Boxed<'a, D>> {
        Ok(Box::new(Single((self.0.real(&pencil.cast()?, shift)?, pencil.ranks().is_spread()))))
    }

    fn complex(&self, pencil: &Pencil<'a, D>, shift: Complex64) -> Result<Boxed<'a, D::Complex>> {
        Ok(Box::new(Single((self.0.complex(&pencil.cast()?, shift)?, pencil.ranks().is_spread()))))
    }

    fn inertia(&self, pencil: &Pencil<'a, D>, shift: f64) -> Result<Inertia> {
        self.0.inertia(&pencil.cast()?, shift)
    }

    forward! {
        self.0;
        is_exact() -> bool;
        serves_bands() -> bool;
        is_symmetric() -> bool;
        accepts_any_order() -> bool;
        is_reusable() -> bool;
        uses_near_null() -> bool;
        has_inertia() -> bool;
        counts_with_factor() -> bool;
        name() -> String;
    }
}

/// With whether the rows are spread over ranks.
impl<T: Scalar, D: Scalar> Preconditioner<D> for Single<(Boxed<'_, T>, bool)> {
    /// Each column is brought to unit size, so that a small residual does not underflow. Ranks would not agree on it.
    fn apply(&self, r: ArrayView2<D>, z: ArrayViewMut2<D>) -> Result<()> {
        let (inverse, is_spread) = &self.0;
        let larger = |top: &f64, entry: &D| entry.re().abs().max(entry.im().abs()).max(*top);
        let sizes = (!is_spread).then(|| r.fold_axis(Axis(0), f64::MIN_POSITIVE, larger).to_vec());
        through_scalar(r, z, &sizes.unwrap_or(vec![1.0; r.ncols()]), &mut |r, z| inverse.apply(r, z))
    }

    fn bytes(&self) -> usize {
        self.0.0.bytes()
    }

    fn eigenvalues_below(&self) -> Option<usize> {
        self.0.0.eigenvalues_below()
    }
}

fn krylov<'a, T: Scalar, D: Scalar>(make: MakeKrylov<'a, T>) -> MakeKrylov<'a, D> {
    Arc::new(move || Box::new(Single((make(), Vec::new()))))
}

/// With its last reports.
impl<T: Scalar, D: Scalar> KrylovMethod<D> for Single<(Box<dyn KrylovMethod<T> + '_>, Vec<Report>)> {
    fn solve(&mut self, system: &System<D>, b: ArrayView2<D>, x: ArrayViewMut2<D>) -> Result<&[Report]> {
        let ((method, reports), operator) = (&mut self.0, Cast(system.operator, PhantomData::<D>));
        let preconditioner = |r: ArrayView2<T>, z: ArrayViewMut2<T>| {
            through_scalar(r, z, &vec![1.0; r.ncols()], &mut |r, z| system.preconditioner.apply(r, z))
        };
        let system = system.recast(&operator, &preconditioner);
        through_scalar(b, x, &vec![1.0; b.ncols()], &mut |b, x| {
            method.solve(&system, b, x).map(|own| *reports = own.to_vec())
        })?;
        Ok(reports)
    }

    fn name(&self) -> String {
        self.0.0.name()
    }
}
