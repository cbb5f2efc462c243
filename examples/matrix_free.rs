//! No matrix at all: a taut string known by its stencil, preconditioned by a tridiagonal solve.

use std::f64::consts::PI;

use slrf::ndarray::{ArrayView2, ArrayViewMut2, s};
use slrf::{FnOperator, Pencil, Result, Solver};

const POINTS: usize = 2_000;

fn stiffness(x: ArrayView2<'_, f64>, mut y: ArrayViewMut2<'_, f64>) -> Result<()> {
    y.assign(&(2.0 * &x));
    y.slice_mut(s![1.., ..]).scaled_add(-1.0, &x.slice(s![..-1, ..]));
    y.slice_mut(s![..-1, ..]).scaled_add(-1.0, &x.slice(s![1.., ..]));
    Ok(())
}

fn mass(x: ArrayView2<'_, f64>, mut y: ArrayViewMut2<'_, f64>) -> Result<()> {
    y.assign(&x);
    Ok(())
}

/// Solves `K z = r`. Any approximation would do.
fn inverse(r: ArrayView2<'_, f64>, mut z: ArrayViewMut2<'_, f64>) -> Result<()> {
    let inverse_pivot = |i: usize| (i + 1) as f64 / (i + 2) as f64;
    z.assign(&r);
    for mut z in z.columns_mut() {
        (1..POINTS).for_each(|i| z[i] += z[i - 1] * inverse_pivot(i - 1));
        (0..POINTS).rev().for_each(|i| z[i] = (z[i] + z.get(i + 1).unwrap_or(&0.0)) * inverse_pivot(i));
    }
    Ok(())
}

fn main() -> Result<()> {
    let pencil = Pencil::matrix_free(FnOperator::new(POINTS, stiffness), FnOperator::new(POINTS, mass))?;
    let modes = Solver::new(pencil).preconditioner(inverse).solve(0.0, 1e-4)?;

    assert!(modes.status.is_converged() && modes.values.len() == 6);
    for (mode, value) in (1..).zip(&modes.values) {
        let exact = 4.0 * (0.5 * PI * f64::from(mode) / (POINTS + 1) as f64).sin().powi(2);
        println!("mode {mode}: {value:.9e}, exact {exact:.9e}");
        assert!((value - exact).abs() < 1e-9 * exact);
    }
    Ok(())
}

#[test]
fn runs() {
    main().unwrap();
}
