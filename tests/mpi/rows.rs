//! Rows spread over ranks.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use mpi::traits::Communicator;
use slrf::ndarray::{Array2, ArrayView2, ArrayViewMut2};
use slrf::{Error, FnOperator, LinearOperator, Options, Pole, Result, Solution, Status};

use crate::rows_example::{Chain, MASSES, eigenvalue, precondition, solver};
use crate::{assert_failed, cancel_early, start_mpi};

const MODES: usize = 3;

#[test]
#[ignore = "needs mpirun"]
fn spread() -> Result<()> {
    let universe = start_mpi();
    let (rank, ranks) = (universe.world().rank() as usize, universe.world().size() as usize);
    let (chain, is_last) = (Chain { rank, holders: ranks }, rank + 1 == ranks);
    an_interval_at_a_complex_pole(chain)?;
    a_rank_without_rows(Chain { rank, holders: (ranks - 1).max(1) })?;
    failures(chain, is_last)?;

    let modes = solver(chain, chain.rows().start)?.observer(cancel_early(is_last)).lowest(MODES)?;
    assert_eq!((modes.status, modes.statistics.history.len()), (Status::Cancelled, 2));
    Ok(())
}

/// The values, and this rank's rows of the vectors up to their signs.
fn assert_exact(chain: Chain, modes: &Solution<f64>) {
    assert!(modes.status.is_converged());
    assert_eq!(modes.vectors.dim(), (chain.dim(), MODES));
    let span = (MASSES + 1) as f64;
    for (mode, value) in modes.values.iter().enumerate() {
        assert!((value / eigenvalue(mode) - 1.0).abs() < 1e-8);
        for (row, entry) in chain.rows().zip(modes.vectors.column(mode)) {
            let exact =
                (((row + 1) * (mode + 1)) as f64 * std::f64::consts::PI / span).sin() * (2.0 / span).sqrt();
            assert!((entry.abs() - exact.abs()).abs() < 1e-7);
        }
    }
}

fn an_interval_at_a_complex_pole(chain: Chain) -> Result<()> {
    let mut options = Options::default();
    (options.threads, options.pole, options.inner_iterations) = (Some(1), Pole::Complex(0.5), Some(3));
    let upper = (eigenvalue(MODES - 1) + eigenvalue(MODES)) / 2.0;
    assert_exact(chain, &solver(chain, chain.rows().start)?.options(options).solve(0.0, upper)?);
    Ok(())
}

fn a_rank_without_rows(chain: Chain) -> Result<()> {
    let mut solver = solver(chain, chain.rows().start)?;
    let cold = solver.lowest(MODES)?;
    assert_exact(chain, &cold);
    assert_exact(chain, &solver.start_from(cold.vectors.view())?.lowest(MODES)?);
    Ok(())
}

/// K, and then the preconditioner, fails on one rank at each of its first calls and at its last.
fn failures(chain: Chain, is_culprit: bool) -> Result<()> {
    let (calls, fatal) = ([0, 0].map(AtomicUsize::new), [usize::MAX; 2].map(AtomicUsize::new));
    let tick = |part: usize, y: &mut ArrayViewMut2<'_, f64>| {
        if calls[part].fetch_add(1, Relaxed) == fatal[part].load(Relaxed) && is_culprit {
            y.fill(f64::NAN);
            return Err(Error::callback(42, "as planned"));
        }
        Ok(())
    };
    let solve = || {
        calls.iter().for_each(|calls| calls.store(0, Relaxed));
        let stiffness = FnOperator::new(chain.dim(), |x, mut y| {
            chain.apply(x, y.view_mut()).and_then(|()| tick(0, &mut y))
        });
        let preconditioner = |r: ArrayView2<'_, f64>, mut z: ArrayViewMut2<'_, f64>| {
            precondition(r, z.view_mut()).and_then(|()| tick(1, &mut z))
        };
        solver(stiffness, chain.rows().start)?.preconditioner(preconditioner).lowest(MODES)
    };
    assert_exact(chain, &solve()?);
    for (part, total) in [0, 1].map(|part| (part, calls[part].load(Relaxed))) {
        for call in (0..4).chain([total - 1]) {
            fatal[part].store(call, Relaxed);
            assert_failed(solve(), is_culprit);
        }
        fatal[part].store(usize::MAX, Relaxed);
    }

    let start = Array2::from_elem((chain.dim(), 1), if is_culprit { f64::NAN } else { 1.0 });
    let refusal = solver(chain, chain.rows().start)?.start_from(start.view()).map(drop).unwrap_err();
    assert_eq!(matches!(refusal, Error::OtherRank), !is_culprit);
    Ok(())
}
