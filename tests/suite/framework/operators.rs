//! Every operator against a plain product.

use slrf::ndarray::Array2;
use slrf::{Complex64, Error, FnOperator, LinearOperator, Pencil, Scalar, Shifted};

use super::fixtures::*;

for_every_scalar!(operators_conform, a_failing_closure_keeps_its_error);

fn check<T: Scalar, U: Scalar>(
    operator: &dyn LinearOperator<U>,
    pencil: &Pencil<'_, T>,
    shift: Complex64,
    what: &str,
) {
    assert_eq!(operator.dim(), pencil.dim());
    let x = random::<U>(2, pencil.dim(), 5);
    let truth = shifted_product(pencil, shift, &widened(x.view()));
    assert_close(&image(&mut |x, y| operator.apply(x, y), &x), &truth, 4.0 * U::EPSILON, what);
    assert_maps_blocks(&mut |x, y| operator.apply(x, y), pencil.dim(), 4.0 * U::EPSILON, what);
}

fn operators_conform<T: Scalar>() {
    let pencil = membrane::<T>(7);
    let (stiffness, mass) = pencil.matrices().unwrap();
    let closure = || FnOperator::new(stiffness.nrows(), |x, y| stiffness.apply(x, y));
    check::<T, T>(stiffness, &pencil, Complex64::ZERO, "matrix");
    check::<T, T>(&closure(), &pencil, Complex64::ZERO, "closure");
    for shifted in [pencil.clone(), Pencil::matrix_free(closure(), mass).unwrap()] {
        check(&Shifted::real(&shifted, 0.7), &pencil, 0.7.into(), "real shift");
        check(&Shifted::complex(&shifted, COMPLEX_SHIFT), &pencil, COMPLEX_SHIFT, "complex shift");
    }
}

fn a_failing_closure_keeps_its_error<T: Scalar>() {
    let failing = FnOperator::new::<T>(4, |_, _| Err(Error::callback(17, "no licence")));
    let pencil = Pencil::matrix_free(slrf::SparseMatrix::identity(4), failing).unwrap();
    let outcome = Shifted::complex(&pencil, COMPLEX_SHIFT)
        .apply(Array2::zeros((4, 2)).view(), Array2::zeros((4, 2)).view_mut());
    assert!(matches!(outcome, Err(Error::Callback { code: 17, .. })));
}
