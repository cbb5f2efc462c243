//! The modes of the built-in beam up to λ = 200, with one slice of the interval on each MPI rank.
//!
//! ```text
//! cargo build --release --features mpi --example mpi_slices
//! mpirun -n 4 target/release/examples/mpi_slices
//! ```

use slrf::models::{Model, ModelKind};
use slrf::mpi::Slices;
use slrf::mpi::bindings::{self, traits::Communicator};
use slrf::{Completeness, Options, Result, Solver};

pub(crate) fn main() -> Result<()> {
    let (universe, _) =
        bindings::initialize_with_threading(bindings::Threading::Funneled).expect("MPI starts once");
    let world = universe.world();
    let pencil = Model::with_unknowns(ModelKind::Beam, 1000)?.pencil()?;
    let mut options = Options::default();
    options.threads = Some(1);

    let mut slices = Slices::new(pencil.clone(), options);
    let modes = slices.solve(&world, 0.0, 200.0)?;

    assert!(modes.status.is_converged() && modes.completeness == Completeness::Proved);
    if let Some((from, to)) = slices.slice() {
        let own = modes.values.iter().filter(|value| (from..=to).contains(value)).count();
        println!("rank {}: {own} of {} modes, from {from:.3} to {to:.3}", world.rank(), modes.values.len());
    }
    if world.rank() == 0 {
        let serial = Solver::new(pencil).solve(0.0, 200.0)?;
        assert_eq!(serial.values.len(), modes.values.len());
        assert!(serial.values.iter().zip(&modes.values).all(|(a, b)| (a / b - 1.0).abs() < 1e-8));
        println!("the serial solve agrees to 1e-8");
    }
    Ok(())
}
