//! Dropping and pivots in the incomplete factorisations.

use slrf::krylov::{Cocg, Gmres, KrylovMethod, Outcome, System};
use slrf::ndarray::{Array2, s};
use slrf::precond::{Ilut, IncompleteLdl, Jacobi, PreconditionerFactory};
use slrf::{Complex64, Ordering, Pencil, Shifted, SparseMatrix};

use super::fixtures::*;
use super::preconditioners::assert_solves;

/// L U by dense elimination with the documented drop rule, for a matrix that needs no scaling.
fn dense_incomplete_product(matrix: &Array2<Complex64>, drop: f64) -> Array2<Complex64> {
    let order = matrix.nrows();
    let threshold = |k: usize| drop * matrix.row(k).iter().map(|entry| entry.norm_sqr()).sum::<f64>().sqrt();
    let (mut rest, mut product) = (matrix.clone(), Array2::zeros((order, order)));
    for k in 0..order {
        let kept = |other: usize, entry: Complex64| {
            if other == k || entry.norm() > threshold(other) { entry } else { 0.0.into() }
        };
        let term = Array2::from_shape_fn((order - k, order - k), |(i, j)| {
            kept(k + i, rest[[k + i, k]]) * kept(k + j, rest[[k, k + j]]) / rest[[k, k]]
        });
        rest.slice_mut(s![k.., k..]).scaled_add(-Complex64::ONE, &term);
        product.slice_mut(s![k.., k..]).scaled_add(Complex64::ONE, &term);
    }
    product
}

#[test]
fn ilut_is_dense_elimination_with_its_drop_rule() {
    let pencil = membrane::<Complex64>(6);
    let (stiffness, mass) = pencil.matrices().unwrap();
    for shift in [COMPLEX_SHIFT, Complex64::from(-0.1)] {
        let scale = |row: usize| (stiffness.get(row, row).re + shift.norm() * mass.get(row, row).re).sqrt();
        let scales = Array2::from_shape_fn((36, 36), |(i, j)| Complex64::from(scale(i) * scale(j)));
        let matrix = shifted_product(&pencil, shift, &Array2::eye(36));
        let product = dense_incomplete_product(&(&matrix / &scales), 0.02) * scales;
        assert!(distances(&product, &matrix).iter().any(|&distance| distance > 1e-3), "nothing was dropped");
        let ilut = Ilut::new(0.02).ordering(Ordering::Natural).complex(&pencil, shift).unwrap();
        assert_close(&image(&mut |r, z| ilut.apply(r, z), &product), &Array2::eye(36), 1e-13, "P⁻¹ L U");
    }
}

#[test]
fn a_lower_tolerance_keeps_more_and_solves_better() {
    let pencil = membrane::<f64>(30);
    let mut bytes = 0;
    for drop in [1e-2, 1e-3, 1e-4, 1e-5] {
        let factor = IncompleteLdl::new(drop).complex(&pencil, COMPLEX_SHIFT).unwrap();
        assert_solves(&*factor, &pencil, COMPLEX_SHIFT, 40.0 * drop, "LDLᵀ");
        assert!(std::mem::replace(&mut bytes, factor.bytes()) < bytes);
        assert!(4 * bytes < 3 * Ilut::new(drop).complex(&pencil, COMPLEX_SHIFT).unwrap().bytes());
    }
}

#[test]
fn wide_blocks_are_solved_in_strips() {
    let pencil = membrane::<f64>(20);
    let (factor, r) =
        (Ilut::new(0.0).complex(&pencil, COMPLEX_SHIFT).unwrap(), random::<Complex64>(5, 400, 131));
    let z = image(&mut |r, z| factor.apply(r, z), &r);
    assert_close(&shifted_product(&pencil, COMPLEX_SHIFT, &z), &r, 1e-13, "131 columns");
}

fn converges(
    method: &mut dyn KrylovMethod<f64>,
    factory: &dyn PreconditionerFactory<'static, f64>,
    pencil: &Pencil<'static, f64>,
    shift: f64,
) -> bool {
    let (operator, preconditioner) = (Shifted::real(pencil, shift), factory.real(pencil, shift).unwrap());
    let (b, mut x) = (random(6, pencil.dim(), 1), Array2::zeros((pencil.dim(), 1)));
    let system = System::new(&operator, &*preconditioner, 1e-9, 2 * pencil.dim());
    method.solve(&system, b.view(), x.view_mut()).unwrap()[0].outcome == Outcome::Converged
}

#[test]
fn zero_pivots_leave_a_usable_preconditioner() {
    // At the shift 2 the whole diagonal of this chain cancels, though the matrix is regular.
    let chain = (0..20).map(|i| (i, i, 2.0)).chain((1..20).map(|i| (i, i - 1, -1.0)));
    let pencil = Pencil::standard(hermitian(20, chain.collect())).unwrap();
    let factories: [&dyn PreconditionerFactory<'static, f64>; 4] =
        [&Jacobi, &Ilut::new(0.0), &Ilut::new(1e-2), &IncompleteLdl::new(1e-3)];
    for factory in factories {
        assert!(converges(&mut Gmres::new(), factory, &pencil, 2.0), "{}", factory.name());
        let singular = Pencil::standard(hermitian(2, vec![(0, 0, 1.0), (1, 0, -1.0), (1, 1, 1.0)])).unwrap();
        let preconditioner = factory.real(&singular, 0.0).unwrap();
        assert!(
            image(&mut |r, z| preconditioner.apply(r, z), &random(7, 2, 2)).iter().all(|z| z.is_finite())
        );
    }
}

#[test]
fn a_definite_matrix_gets_a_definite_factor() {
    // Kershaw's matrix: definite, yet dropping its one fill entry makes the last pivot negative.
    let lower = [(1, 0, -2.0), (2, 1, -2.0), (3, 2, -2.0), (3, 0, 2.0)];
    let pencil = Pencil::standard(hermitian(4, (0..4).map(|i| (i, i, 3.0)).chain(lower).collect())).unwrap();
    let factory = IncompleteLdl::new(0.4).ordering(Ordering::Natural);
    let factor = factory.real(&pencil, 0.0).unwrap();
    let inverse = image(&mut |r, z| factor.apply(r, z), &Array2::<f64>::eye(4));
    // The last diagonal entry of the inverse is one over the last pivot.
    assert!(inverse.diag().iter().all(|entry| entry.re > 0.0), "{inverse}");
    assert!(converges(&mut Cocg::new(), &factory, &pencil, 0.0));
}

#[test]
fn an_indefinite_matrix_keeps_its_negative_pivots() {
    let pencil = Pencil::standard(hermitian(2, vec![(0, 0, 1.0), (1, 0, 3.0), (1, 1, 1.0)])).unwrap();
    assert_solves(&*Ilut::new(1e-4).real(&pencil, 0.0).unwrap(), &pencil, 0.0.into(), 1e-14, "ILUT");
}

#[test]
fn bad_settings_are_refused() {
    let pencil = Pencil::standard(SparseMatrix::<f64>::identity(2)).unwrap();
    for drop in [-1e-3, 1.0, f64::NAN] {
        assert_refused(Ilut::new(drop).real(&pencil, 0.0), "drop tolerance");
        assert_refused(IncompleteLdl::new(drop).complex(&pencil, COMPLEX_SHIFT), "drop tolerance");
    }
    assert_refused(Jacobi.real(&pencil, f64::NAN), "shift");
    assert_refused(Ilut::new(0.1).complex(&pencil, Complex64::new(0.0, f64::INFINITY)), "shift");
}
