//! Linear solves and reduction, against dense LAPACK and closed forms.
//!
//! The serial OpenBLAS takes one call at a time, and the library's lock does not cover the calls of a test. So these
//! tests have a program of their own, in which they take turns.

#[allow(dead_code)]
#[path = "../suite/solver/planted/draw.rs"]
mod draw;
mod factor;
mod random_matrices;
mod reduction;
mod shifted;
mod structures;

use std::sync::{Mutex, MutexGuard, PoisonError};

use ndarray_linalg::{Eigh, Inverse, UPLO};
use slrf::ndarray::{Array2, ArrayRef2};
use slrf::{Complex64, Scalar, SparseMatrix};

// Such a build of the library brings no LAPACK to compare it with.
#[cfg(feature = "pure-rust")]
#[link(name = "openblas")]
#[allow(unsafe_code)]
unsafe extern "C" {}

type Dense = Array2<Complex64>;

/// Every test holds this from its first line.
fn turn() -> MutexGuard<'static, ()> {
    // GNU ld reads OpenBLAS's archive before ndarray-linalg, and takes only what is named by then.
    use lapack_sys::{dgesvd_, dgetrf_, dgetri_, dsyev_, dsygv_};
    std::hint::black_box([dgesvd_ as *const (), dgetrf_ as _, dgetri_ as _, dsyev_ as _, dsygv_ as _]);
    static TURN: Mutex<()> = Mutex::new(());
    TURN.lock().unwrap_or_else(PoisonError::into_inner)
}

#[track_caller]
fn assert_refused<T>(result: slrf::Result<T>, cause: &str) {
    let message = result.map(drop).unwrap_err().to_string();
    assert!(message.contains(cause), "{message}");
}

fn narrowed<T: Scalar>(array: &Dense) -> Array2<T> {
    array.mapv(Scalar::cast)
}

fn widened<T: Scalar>(array: &ArrayRef2<T>) -> Dense {
    array.mapv(T::cast)
}

fn sparse<T: Scalar>(matrix: &Dense) -> SparseMatrix<T> {
    let entries = matrix.indexed_iter().filter(|own| *own.1 != Complex64::ZERO);
    SparseMatrix::from_triplets(
        matrix.nrows(),
        matrix.ncols(),
        entries.map(|((i, j), own)| (i, j, own.cast())),
    )
    .unwrap()
}

fn adjoint(matrix: &Dense) -> Dense {
    matrix.t().mapv(|entry| entry.conj())
}

fn largest(matrix: &Dense) -> f64 {
    matrix.iter().map(|entry| entry.norm()).max_by(f64::total_cmp).unwrap_or(0.0)
}

#[track_caller]
fn assert_close(found: &Dense, expected: &Dense, share: f64) {
    let error = largest(&(found - expected));
    assert!(error <= share * largest(expected), "off by {error:e} of {:e}", largest(expected));
}

/// As a real matrix of twice the order, which has each eigenvalue twice: OpenBLAS's complex reduction reads out of bounds.
fn embedded(matrix: &Dense) -> Array2<f64> {
    Array2::from_shape_fn((2 * matrix.nrows(), 2 * matrix.ncols()), |(i, j)| {
        match (matrix[[i / 2, j / 2]], i % 2, j % 2) {
            (entry, 1, 0) => entry.im,
            (entry, 0, 1) => -entry.im,
            (entry, ..) => entry.re,
        }
    })
}

/// Those of a Hermitian pencil with a definite `mass`, ascending.
fn eigenvalues(stiffness: &Dense, mass: &Dense) -> Vec<f64> {
    let values = (embedded(stiffness), embedded(mass)).eigh(UPLO::Lower).unwrap().0;
    values.into_iter().step_by(2).collect()
}

/// `a⁻¹ b`, by LU.
fn solved(a: &Dense, b: &Dense) -> Dense {
    let x = embedded(a).inv().unwrap().dot(&embedded(b));
    Dense::from_shape_fn(b.dim(), |(i, j)| Complex64::new(x[[2 * i, 2 * j]], x[[2 * i + 1, 2 * j]]))
}
