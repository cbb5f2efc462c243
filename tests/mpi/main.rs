//! The MPI modes. MPI starts once in a process, so `run.sh` gives each test its own `mpirun`.
//! The examples are modules here, so that the solver is compiled once for all of them.
#![cfg(feature = "mpi")]

#[path = "../../examples/mpi_poles.rs"]
mod poles_example;
#[path = "../../examples/mpi_rows.rs"]
mod rows_example;
#[path = "../../examples/mpi_slices.rs"]
mod slices_example;

mod poles;
mod rows;
mod slices;

#[test]
#[ignore = "needs mpirun"]
fn example_of_poles() -> slrf::Result<()> {
    poles_example::compare(300)
}

#[test]
#[ignore = "needs mpirun"]
fn example_of_rows() -> slrf::Result<()> {
    rows_example::main()
}

#[test]
#[ignore = "needs mpirun"]
fn example_of_slices() -> slrf::Result<()> {
    slices_example::main()
}

fn start_mpi() -> mpi::environment::Universe {
    mpi::initialize_with_threading(mpi::Threading::Funneled).expect("MPI starts once").0
}

/// The culprit gets its own error back, and every other rank is told.
#[track_caller]
fn assert_failed<R>(outcome: slrf::Result<R>, is_culprit: bool) {
    match outcome {
        Err(slrf::Error::Callback { code: 42, .. }) if is_culprit => {}
        Err(slrf::Error::OtherRank) if !is_culprit => {}
        Err(error) => panic!("the wrong error: {error}"),
        Ok(_) => panic!("the failure was lost"),
    }
}

/// An observer that cancels at the second iteration on the rank that `cancels`.
fn cancel_early(cancels: bool) -> impl FnMut(&slrf::Progress) -> std::ops::ControlFlow<()> + Send {
    use std::ops::ControlFlow::{Break, Continue};
    move |progress| if cancels && progress.iteration == 2 { Break(()) } else { Continue(()) }
}
