//! The lowest modes of a chain of unit masses and springs whose rows are spread over MPI ranks.
//! No rank holds a whole vector.
//!
//! ```text
//! cargo build --release --features mpi --example mpi_rows
//! mpirun -n 4 target/release/examples/mpi_rows
//! ```

use std::f64::consts::FRAC_PI_2;
use std::ops::Range;

use mpi::collective::SystemOperation;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, CommunicatorCollectives};
use slrf::ndarray::{Array1, ArrayView2, ArrayViewMut2};
use slrf::{Completeness, FnOperator, LinearOperator, Options, Pencil, Result, Solver, Verify};

pub(crate) const MASSES: usize = 400;

/// One rank's rows of K. The rows are dealt evenly to the first `holders` ranks.
#[derive(Clone, Copy)]
pub(crate) struct Chain {
    pub rank: usize,
    pub holders: usize,
}

impl Chain {
    pub fn rows(self) -> Range<usize> {
        let start = |rank: usize| MASSES * rank.min(self.holders) / self.holders;
        start(self.rank)..start(self.rank + 1)
    }

    /// Sends a row to the next rank or the one before, and returns the row from the other side.
    fn pass(self, row: Vec<f64>, step: isize) -> Array1<f64> {
        use mpi::traits::{Destination, Source};
        let world = SimpleCommunicator::world();
        let neighbour = |step| self.rank.checked_add_signed(step).filter(|&rank| rank < self.holders);
        let [to, from] = [step, -step].map(|step| Some(world.process_at_rank(neighbour(step)? as i32)));
        let mut received = vec![0.0; row.len()];
        mpi::request::scope(|scope| {
            let sending = to.map(|to| to.immediate_send(scope, &row[..]));
            from.map(|from| from.receive_into(&mut received[..]));
            sending.map(|sending| sending.wait());
        });
        received.into()
    }
}

impl LinearOperator<f64> for Chain {
    fn dim(&self) -> usize {
        self.rows().len()
    }

    fn apply(&self, x: ArrayView2<'_, f64>, mut y: ArrayViewMut2<'_, f64>) -> Result<()> {
        let Some(last) = x.nrows().checked_sub(1) else { return Ok(()) };
        let (above, below) = (self.pass(x.row(last).to_vec(), 1), self.pass(x.row(0).to_vec(), -1));
        for ((i, j), y) in y.indexed_iter_mut() {
            let before = if i > 0 { x[[i - 1, j]] } else { above[j] };
            *y = 2.0 * x[[i, j]] - before - if i < last { x[[i + 1, j]] } else { below[j] };
        }
        Ok(())
    }
}

/// Block Jacobi: each rank solves with its own part of K, whose pivots are (i + 2) / (i + 1).
pub(crate) fn precondition(r: ArrayView2<'_, f64>, mut z: ArrayViewMut2<'_, f64>) -> Result<()> {
    let pivot = |i: usize| (i + 2) as f64 / (i + 1) as f64;
    for (r, mut z) in r.columns().into_iter().zip(z.columns_mut()) {
        (0..r.len()).for_each(|i| z[i] = (r[i] + if i > 0 { z[i - 1] } else { 0.0 }) / pivot(i));
        (1..r.len()).rev().for_each(|i| z[i - 1] += z[i] / pivot(i - 1));
    }
    Ok(())
}

/// A solver for this rank's rows, with unit masses.
pub(crate) fn solver<'a>(
    stiffness: impl LinearOperator<f64> + 'a,
    first_row: usize,
) -> Result<Solver<'a, f64>> {
    let mass = FnOperator::new(stiffness.dim(), |x: ArrayView2<'_, f64>, mut y| {
        y.assign(&x);
        Ok(())
    });
    let pencil = Pencil::matrix_free(stiffness, mass)?.distributed(first_row, |sums| {
        let partial = sums.to_vec();
        SimpleCommunicator::world().all_reduce_into(&partial[..], sums, SystemOperation::sum());
        Ok(())
    })?;
    // Without entries, the check by random vectors is called a proof only if one is asked for.
    let options = Options::default().with_threads(1).with_verify(Verify::Always);
    Ok(Solver::new(pencil).with_options(options).with_preconditioner(precondition))
}

pub(crate) fn eigenvalue(mode: usize) -> f64 {
    (2.0 * ((mode + 1) as f64 * FRAC_PI_2 / (MASSES + 1) as f64).sin()).powi(2)
}

pub(crate) fn main() -> Result<()> {
    let (universe, _) = mpi::initialize_with_threading(mpi::Threading::Funneled).expect("MPI starts once");
    let world = universe.world();
    let chain = Chain { rank: world.rank() as usize, holders: world.size() as usize };

    let modes = solver(chain, chain.rows().start)?.lowest(6)?;

    assert!(
        modes.status.is_converged() && modes.completeness == Completeness::Proved && modes.values.len() == 6
    );
    for (mode, value) in modes.values.iter().enumerate() {
        if chain.rank == 0 {
            println!("{value:.12e}, exact {:.12e}", eigenvalue(mode));
        }
        assert!((value / eigenvalue(mode) - 1.0).abs() < 1e-8);
    }
    Ok(())
}
