//! What every preconditioner factory must do.

use slrf::ndarray::Array2;
use slrf::precond::{
    CompleteLdl, Ilut, IncompleteLdl, Jacobi, Multigrid, Preconditioner, PreconditionerFactory,
};
use slrf::{Complex64, Ordering, Pencil, Scalar, SparseMatrix};

use super::fixtures::*;

for_every_scalar!(
    preconditioners_conform,
    exact_factories_solve_at_any_shift,
    a_factory_serves_different_pencils,
    units_and_penalties_do_no_harm,
    a_matrix_free_pencil_is_refused,
);

const SINGLE: f64 = f32::EPSILON as f64;

type Factory<T> = Box<dyn PreconditionerFactory<'static, T>>;

/// Each factory, with the relative residual that one application leaves at most on the membrane.
pub fn factories<T: Scalar>() -> Vec<(Factory<T>, f64)> {
    vec![
        (Box::new(Jacobi), 0.8),
        (Box::new(Ilut::new(1e-2)), 0.2),
        (Box::new(Ilut::new(0.0)), 100.0 * T::EPSILON),
        (Box::new(Ilut::new(0.0).ordering(Ordering::Natural)), 100.0 * T::EPSILON),
        (Box::new(Ilut::new(1e-4).ordering(Ordering::MinimumDegree)), 2e-3),
        (Box::new(IncompleteLdl::new(1e-2)), 0.2),
        (Box::new(IncompleteLdl::new(0.0).ordering(Ordering::NestedDissection)), 100.0 * SINGLE),
        (Box::new(CompleteLdl::new()), 100.0 * T::EPSILON),
        (Box::new(CompleteLdl::new().single_precision(true)), 100.0 * SINGLE),
        (Box::new(Multigrid::new()), 0.8),
    ]
}

#[track_caller]
pub fn assert_solves<T: Scalar, U: Scalar>(
    preconditioner: &dyn Preconditioner<U>,
    pencil: &Pencil<'_, T>,
    shift: Complex64,
    tolerance: f64,
    what: &str,
) {
    let r = random::<U>(3, pencil.dim(), 3);
    let z = image(&mut |r, z| preconditioner.apply(r, z), &r);
    assert_close(&shifted_product(pencil, shift, &z), &widened(r.view()), tolerance, what);
}

fn preconditioners_conform<T: Scalar>() {
    let pencil = membrane::<T>(9);
    let damped = Complex64::new(-0.2, 0.3);
    for (factory, quality) in factories::<T>() {
        let name = factory.name();
        let (real, complex) =
            (factory.real(&pencil, -0.2).unwrap(), factory.complex(&pencil, damped).unwrap());
        assert_solves(&*real, &pencil, (-0.2).into(), quality, &name);
        assert_solves(&*complex, &pencil, damped, quality, &name);
        assert_solves(
            &*factory.complex(&pencil, (-0.2).into()).unwrap(),
            &pencil,
            (-0.2).into(),
            quality,
            &name,
        );
        assert_maps_blocks(&mut |r, z| real.apply(r, z), pencil.dim(), 20.0 * SINGLE, &name);
        assert_maps_blocks(&mut |r, z| complex.apply(r, z), pencil.dim(), 20.0 * SINGLE, &name);
        assert!(real.bytes() >= 4 * pencil.dim() && complex.bytes() >= 4 * pencil.dim(), "{name}");
    }
}

fn exact_factories_solve_at_any_shift<T: Scalar>() {
    let pencil = membrane::<T>(6);
    let exact: Vec<_> = factories::<T>().into_iter().filter(|factory| factory.0.is_exact()).collect();
    assert_eq!(exact.len(), 4);
    for (factory, quality) in exact {
        // The growth in an indefinite matrix costs some digits.
        assert_solves(
            &*factory.real(&pencil, 1.37).unwrap(),
            &pencil,
            1.37.into(),
            30.0 * quality,
            &factory.name(),
        );
        for shift in [COMPLEX_SHIFT, COMPLEX_SHIFT.conj(), Complex64::new(4.0, 1.0)] {
            assert_solves(
                &*factory.complex(&pencil, shift).unwrap(),
                &pencil,
                shift,
                quality,
                &factory.name(),
            );
        }
    }
}

fn a_factory_serves_different_pencils<T: Scalar>() {
    let diagonal = |order| {
        Pencil::standard(SparseMatrix::from_diagonal(&vec![T::from_real(3.0); order]).unwrap()).unwrap()
    };
    for (factory, quality) in factories::<T>() {
        for pencil in [diagonal(25), membrane(5), diagonal(1), membrane(6)] {
            assert_solves(
                &*factory.real(&pencil, -0.2).unwrap(),
                &pencil,
                (-0.2).into(),
                quality,
                &factory.name(),
            );
        }
    }
}

/// With K → D K D and M → D M D the preconditioner must become D⁻¹ P D⁻¹, whatever the size of r.
fn units_and_penalties_do_no_harm<T: Scalar>() {
    let pencil = membrane::<T>(6);
    let reach = if T::EPSILON < SINGLE { 100 } else { 20 };
    let unit = |row: usize| 2f64.powi(reach * (row as i32 % 3 - 1));
    let size = |column: usize| 2f64.powi(2 * reach * (column as i32 - 1));
    let rescaled = |matrix: &SparseMatrix<T>| {
        let entries = matrix.triplets().map(|(i, j, value)| (i, j, value.scaled(unit(i) * unit(j))));
        SparseMatrix::from_triplets(36, 36, entries).unwrap()
    };
    let (stiffness, mass) = pencil.matrices().unwrap();
    let in_other_units = Pencil::new(rescaled(stiffness), rescaled(mass)).unwrap();
    let r = random::<T>(4, 36, 3);
    let other_r = Array2::from_shape_fn(r.dim(), |(i, j)| r[[i, j]].scaled(unit(i) * size(j)));
    for (factory, quality) in factories::<T>() {
        let preconditioner = factory.real(&in_other_units, -0.2).unwrap();
        let mut z = image(&mut |r, z| preconditioner.apply(r, z), &other_r);
        z.indexed_iter_mut().for_each(|((i, j), z)| *z *= unit(i) / size(j));
        assert_close(
            &shifted_product(&pencil, (-0.2).into(), &z),
            &widened(r.view()),
            quality,
            &factory.name(),
        );
    }
}

fn a_matrix_free_pencil_is_refused<T: Scalar>() {
    let pencil = Pencil::matrix_free(SparseMatrix::<T>::identity(3), SparseMatrix::identity(3)).unwrap();
    for (factory, _) in factories::<T>() {
        assert_refused(factory.real(&pencil, -1.0), "matrix-free");
        assert_refused(factory.complex(&pencil, COMPLEX_SHIFT), "matrix-free");
    }
}
