//! Slices of the interval spread over ranks.

use mpi::topology::SimpleCommunicator as World;
use mpi::traits::Communicator;
use slrf::mpi::Slices;
use slrf::ndarray::{Array2, ArrayView2, ArrayViewMut2};
use slrf::{Completeness, Error, Options, Pencil, Result, Solution, SparseMatrix, Status, Verify};

use crate::{assert_failed, cancel_early, start_mpi};

#[test]
#[ignore = "needs mpirun"]
fn sliced() -> Result<()> {
    let universe = start_mpi();
    let world = universe.world();
    balanced_by_count(&world)?;
    clusters_on_the_cuts(&world)?;
    fewer_eigenvalues_than_ranks(&world)?;
    endings(&world)
}

/// A pencil with these eigenvalues: `Bᵀ diag(values) B` and `Bᵀ B`, for a bidiagonal B.
fn planted(values: &[f64]) -> Result<Pencil<'static, f64>> {
    let order = values.len();
    let product = |weight: &dyn Fn(usize) -> f64| {
        let row = |k: usize| [(k, 1.0), ((k + 1) % order, 0.5)];
        let outer =
            |k| row(k).into_iter().flat_map(move |(i, a)| row(k).map(|(j, b)| (i, j, a * b * weight(k))));
        SparseMatrix::from_triplets(order, order, (0..order).flat_map(outer))
    };
    Pencil::new(product(&|k| values[k])?, product(&|_| 1.0)?)
}

fn slices_of(pencil: &Pencil<'static, f64>, verify: Verify) -> Slices<'static, f64> {
    let mut options = Options::default();
    (options.threads, options.verify) = (Some(1), verify);
    Slices::new(pencil.clone(), options)
}

/// Checks the count, the values, the residuals and M-orthonormality across the slices.
fn assert_found(pencil: &Pencil<'_, f64>, modes: &Solution<f64>, exact: &[f64]) -> Result<()> {
    assert_eq!((modes.status, modes.values.len()), (Status::Converged, exact.len()));
    let (mut kx, mut mx) = (Array2::zeros(modes.vectors.dim()), Array2::zeros(modes.vectors.dim()));
    pencil.stiffness().apply(modes.vectors.view(), kx.view_mut())?;
    pencil.mass().apply(modes.vectors.view(), mx.view_mut())?;
    for (j, (&value, exact)) in modes.values.iter().zip(exact).enumerate() {
        assert!((value - exact).abs() <= 1e-8 * exact.abs().max(1.0), "{value} is not {exact}");
        let (load, residual) = (mx.column(j), &kx.column(j) - &mx.column(j) * value);
        assert!(residual.dot(&residual).sqrt() <= 1e-8 * exact.abs().max(1.0) * load.dot(&load).sqrt());
        for (i, other) in modes.vectors.columns().into_iter().enumerate() {
            let defect = other.dot(&load) - f64::from(u8::from(i == j));
            assert!(defect.abs() < 1e-12, "vectors {i} and {j} are off by {defect:e}");
        }
    }
    Ok(())
}

/// Equal widths would leave most of these to the first rank.
fn balanced_by_count(world: &World) -> Result<()> {
    let values: Vec<f64> = (0..200).map(|k| f64::from(k * k)).collect();
    let pencil = planted(&values)?;
    let mut slices = slices_of(&pencil, Verify::Always);
    let modes = slices.solve(world, 0.0, values[47])?;
    assert_found(&pencil, &modes, &values[..48])?;
    assert_eq!(modes.completeness, Completeness::Proved);
    assert!(modes.at_interval_end.iter().enumerate().all(|(k, &is_at_end)| is_at_end == (k == 0 || k == 47)));
    let (from, to) = slices.slice().expect("every rank has work");
    let (own, share) =
        (values.iter().filter(|value| (from..=to).contains(value)).count(), 48 / world.size() as usize);
    assert!(own.abs_diff(share) <= share / 4 + 1, "this rank has {own} of 48");

    let pencil = planted(&values[1..=40])?;
    let mut slices = slices_of(&pencil, Verify::Auto);
    assert_found(&pencil, &slices.solve(world, -1.0, 1e9)?, &values[1..=40])?;
    assert!(slices.slice().is_some(), "an interval that is far too wide is still shared");
    Ok(())
}

/// Without counts, [-20, 60] is cut at 0, 20 and 40: on a null space, a multiple and a near-multiple value.
fn clusters_on_the_cuts(world: &World) -> Result<()> {
    let mut values: Vec<f64> = (-3..150).map(|k| 5.0 * f64::from(k) + 1.0).collect();
    values.extend([0.0, 0.0, 0.0, 20.0, 20.0, 20.0, 20.0, 40.0 - 1e-7, 40.0, 40.0 + 1e-7]);
    let pencil = planted(&values)?;
    values.retain(|&value| value <= 60.0);
    values.sort_by(f64::total_cmp);
    for verify in [Verify::Never, Verify::Auto] {
        assert_found(&pencil, &slices_of(&pencil, verify).solve(world, -20.0, 60.0)?, &values)?;
    }

    // A ladder with no gap wide enough runs through the middle cut's window, so that cut must go.
    let ladder: Vec<f64> = (-6..=6).map(|k| 1.0 + 1e-7 * f64::from(k)).collect();
    let others = (2..100).map(f64::from);
    let pencil = planted(&ladder.iter().copied().chain(others).collect::<Vec<_>>())?;
    let mut slices = slices_of(&pencil, Verify::Never);
    assert_found(&pencil, &slices.solve(world, 1.0 - 4e-6, 1.0 + 4e-6)?, &ladder)?;
    assert!(slices.slice().is_none_or(|(from, to)| (from < ladder[0]) == (to > ladder[12])
        || to < ladder[0]
        || from > ladder[12]));
    Ok(())
}

fn fewer_eigenvalues_than_ranks(world: &World) -> Result<()> {
    let pencil = planted(&(1..60).map(f64::from).collect::<Vec<_>>())?;
    let mut slices = slices_of(&pencil, Verify::Auto);
    for (lower, upper, exact) in [(0.0, 2.5, &[1.0, 2.0][..]), (3.0, 3.0, &[3.0]), (3.2, 3.8, &[])] {
        assert_found(&pencil, &slices.solve(world, lower, upper)?, exact)?;
    }
    Ok(())
}

fn endings(world: &World) -> Result<()> {
    let is_last = world.rank() + 1 == world.size();
    let pencil = planted(&(1..200).map(f64::from).collect::<Vec<_>>())?;
    let mut slices = slices_of(&pencil, Verify::Never);
    slices.solver().observer(cancel_early(is_last));
    assert_eq!(slices.solve(world, 0.0, 20.5)?.status, Status::Cancelled);

    let mut slices = slices_of(&pencil, Verify::Never);
    if is_last {
        slices.solver().preconditioner(|_: ArrayView2<'_, f64>, _: ArrayViewMut2<'_, f64>| {
            Err(Error::callback(42, "as planned"))
        });
    }
    assert_failed(slices.solve(world, 0.0, 20.5), is_last);

    let refusal = slices.solve(world, 0.0, if is_last { f64::NAN } else { 1.0 }).unwrap_err();
    assert_eq!(matches!(refusal, Error::OtherRank), !is_last);
    if world.size() > 1 {
        let refusal = slices.solve(world, 0.0, f64::from(world.rank())).unwrap_err();
        assert!(refusal.to_string().contains("the ranks differ"));
    }
    Ok(())
}
