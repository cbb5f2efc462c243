//! Matrices from compressed arrays and from other crates.

mod compressed;
#[cfg(feature = "faer")]
mod from_faer;
#[cfg(feature = "nalgebra-sparse")]
mod from_nalgebra;
#[cfg(feature = "sprs")]
mod from_sprs;

use slrf::{Complex64, Error, Result, Scalar, SparseMatrix};

/// The entries of a 3 x 4 matrix with an empty row and an empty column, row by row.
fn sample<T: Scalar>() -> [(usize, usize, T); 4] {
    [(0, 1, 1.0), (0, 3, 2.0), (2, 0, 3.0), (2, 1, 4.0)]
        .map(|(row, column, re)| (row, column, Complex64::new(re, -re / 2.0).cast()))
}

/// The sample backwards, with each entry given as two halves.
#[cfg(any(feature = "faer", feature = "nalgebra-sparse", feature = "sprs"))]
fn scattered_sample<T: Scalar>() -> impl Iterator<Item = (usize, usize, T)> {
    let halves = sample::<T>().map(|(row, column, value)| (row, column, value.scaled(0.5)));
    halves.into_iter().chain(halves).rev()
}

#[track_caller]
fn assert_is_sample<T: Scalar>(matrix: Result<SparseMatrix<T>>) {
    let matrix = matrix.unwrap();
    assert_eq!((matrix.nrows(), matrix.ncols()), (3, 4));
    assert_eq!(matrix.triplets().collect::<Vec<_>>(), sample());
}

#[track_caller]
fn assert_refused(matrix: Result<SparseMatrix<f64>>, cause: &str) {
    match matrix {
        Err(Error::InvalidMatrix(message)) => assert!(message.contains(cause), "{message}"),
        other => panic!("expected \"{cause}\", got {other:?}"),
    }
}
