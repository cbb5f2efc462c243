//! The 20 lowest modes of the built-in beam by the paper's method, with four poles dealt out to the MPI ranks.
//! For each filter it prints how evenly that shares the work.
//!
//! ```text
//! cargo build --release --features mpi --example mpi_poles
//! mpirun -n 4 target/release/examples/mpi_poles [UNKNOWNS]
//! ```

use slrf::filter::RationalFilter;
use slrf::models::{Model, ModelKind};
use slrf::mpi::Poles;
use slrf::mpi::bindings::{self, traits::Communicator};
use slrf::{Completeness, Options, PoleStatistics, Result, Solver};

const POLES: usize = 4;

#[cfg(not(test))]
fn main() -> Result<()> {
    compare(std::env::args().nth(1).map_or(2000, |text| text.parse().expect("the unknowns are a number")))
}

pub(crate) fn compare(unknowns: usize) -> Result<()> {
    let (universe, _) =
        bindings::initialize_with_threading(bindings::Threading::Funneled).expect("MPI starts once");
    let world = universe.world();
    let pencil = Model::with_unknowns(ModelKind::Beam, unknowns)?.pencil()?;
    let known =
        Solver::new(pencil.clone()).with_options(Options::default().with_threads(1)).lowest(20)?.values;
    let filters = [
        RationalFilter::midpoint(POLES)?,
        RationalFilter::gauss_legendre(POLES)?,
        RationalFilter::gauss_chebyshev(POLES)?,
        RationalFilter::paper(),
    ];
    for filter in filters {
        let name = filter.name().to_owned();
        let options = Options::paper().with_filter(filter).with_subspace(24).with_threads(1);
        let modes = Poles::new(pencil.clone(), options, &world).solve(0.0, known[19] * (1.0 + 1e-7))?;
        assert!(modes.status.is_converged() && modes.values.len() == known.len());
        assert_eq!(modes.completeness, Completeness::Proved);
        assert!(modes.values.iter().zip(&known).all(|(a, b)| (a / b - 1.0).abs() < 1e-8));
        if world.rank() == 0 {
            let (ranks, statistics) = (POLES.min(world.size() as usize), &modes.statistics);
            let products = by_rank(&statistics.poles, ranks, |pole| pole.spmv as f64);
            let seconds = by_rank(&statistics.poles, ranks, |pole| pole.seconds);
            println!(
                "{name}: {:.1} s; products {products}; seconds of solving {seconds}",
                statistics.seconds.total
            );
        }
    }
    Ok(())
}

/// The ranks take the poles in turn. The busiest keeps the others waiting.
fn by_rank(poles: &[PoleStatistics], ranks: usize, work: fn(&PoleStatistics) -> f64) -> String {
    let loads: Vec<f64> =
        (0..ranks).map(|rank| poles[rank..].iter().step_by(ranks).map(work).sum()).collect();
    let mean = loads.iter().sum::<f64>() / ranks as f64;
    format!("{loads:.0?}, busiest / mean {:.2}", loads.iter().copied().fold(0.0, f64::max) / mean)
}
