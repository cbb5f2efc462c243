//! Random definite pencils against dense LAPACK.

use ndarray::Array2;
use proptest::prelude::*;

use crate::kernels::hermitian_eigen;
use crate::{Pencil, Solver, SparseMatrix, random};

/// `diagonal` times the identity plus random springs, of which the share `negative` push.
fn springs(seed: u64, order: usize, diagonal: f64, negative: f64) -> SparseMatrix<f64> {
    let uniform = |spring: usize, part: usize| 0.5 + 0.5 * random::entry::<f64>(seed, spring, part);
    let spring = |index: usize| {
        let (i, j, weight) =
            (index % order, (uniform(index, 0) * order as f64) as usize, uniform(index, 1) - negative);
        [(i, i, weight), (j, j, weight), (i, j, -weight), (j, i, -weight)]
    };
    SparseMatrix::from_triplets(
        order,
        order,
        (0..2 * order).flat_map(spring).chain((0..order).map(|i| (i, i, diagonal))),
    )
    .unwrap()
}

fn dense_eigenvalues(stiffness: &SparseMatrix<f64>, mass: &SparseMatrix<f64>) -> Vec<f64> {
    let dense = |matrix: &SparseMatrix<f64>| {
        Array2::from_shape_fn((matrix.nrows(), matrix.ncols()), |(i, j)| matrix.get(i, j))
    };
    let (weights, axes) = hermitian_eigen(dense(mass).view()).unwrap();
    let whitening = axes / ndarray::Array1::from(weights).sqrt();
    hermitian_eigen(whitening.t().dot(&dense(stiffness)).dot(&whitening).view()).unwrap().0
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 48,
        rng_seed: proptest::test_runner::RngSeed::Fixed(2),
        max_shrink_iters: 16,
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn random_pencils_agree_with_lapack(seed: u64, order in 1..300usize, is_indefinite: bool, from in -1.0..2.0f64, width in 0.0..1.0f64) {
        let stiffness = springs(seed, order, 0.01, if is_indefinite { 0.3 } else { 0.0 });
        let mass = springs(!seed, order, 0.3, 0.0);
        let mut truth = dense_eigenvalues(&stiffness, &mass);
        truth.retain(|value| (from..from + width).contains(value));
        let solution = Solver::new(Pencil::new(stiffness, mass).unwrap()).solve(from, from + width).unwrap();
        prop_assert!(solution.status.is_converged());
        prop_assert_eq!(solution.values.len(), truth.len());
        for (found, exact) in solution.values.iter().zip(truth) {
            prop_assert!((found - exact).abs() < 1e-11, "{found} for {exact}");
        }
    }
}
