//! A filter's poles spread over ranks.

use std::f64::consts::PI;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use mpi::topology::SimpleCommunicator as World;
use mpi::traits::Communicator;
use slrf::filter::RationalFilter;
use slrf::mpi::Poles;
use slrf::precond::{Ilut, Preconditioner, PreconditionerFactory};
use slrf::{Complex64, Error, Options, Pencil, Result, Scalar, Solution, SparseMatrix, Statistics, Status};

use crate::{assert_failed, cancel_early, start_mpi};

const ORDER: usize = 300;
const MODES: usize = 12;

#[test]
#[ignore = "needs mpirun"]
fn spread() -> Result<()> {
    let universe = start_mpi();
    let world = universe.world();
    for options in [Options::paper(), with_poles(3)?, with_poles(1)?] {
        found(Poles::new(chain::<f64>()?, options.clone(), &world).solve(0.0, end())?);
        found(Poles::new(chain::<Complex64>()?, options, &world).solve(0.0, end())?);
    }
    each_rank_builds_only_its_own(&world)?;
    endings(&world)
}

fn with_poles(poles: usize) -> Result<Options> {
    Ok(Options::default().with_filter(RationalFilter::gauss_legendre(poles)?).with_threads(1))
}

/// A chain of springs. Phases on its links change no eigenvalue.
fn chain<T: Scalar>() -> Result<Pencil<'static, T>> {
    let link = -if T::IS_COMPLEX { T::from_parts(0.6, 0.8) } else { T::one() };
    let links = (1..ORDER).flat_map(|i| [(i - 1, i, link), (i, i - 1, link.conj())]);
    let entries = links.chain((0..ORDER).map(|i| (i, i, T::from_real(2.0))));
    Pencil::standard(SparseMatrix::from_triplets(ORDER, ORDER, entries)?)
}

fn exact(mode: f64) -> f64 {
    2.0 - 2.0 * (mode * PI / (ORDER + 1) as f64).cos()
}

fn end() -> f64 {
    exact(MODES as f64 + 0.5)
}

#[track_caller]
fn found<T: Scalar>(modes: Solution<T>) -> Statistics {
    assert_eq!((modes.status, modes.values.len()), (Status::Converged, MODES));
    assert!(
        modes.values.iter().zip(1..).all(|(value, mode)| (value / exact(mode.into()) - 1.0).abs() < 1e-8)
    );
    modes.statistics
}

/// ILUT, once `before` has let it.
struct Watched<F>(F);

impl<'a, F: Fn() -> Result<()> + Send + Sync> PreconditionerFactory<'a, f64> for Watched<F> {
    fn real(&self, pencil: &Pencil<'a, f64>, shift: f64) -> Result<Box<dyn Preconditioner<f64> + 'a>> {
        Ilut::new(1e-3).real(pencil, shift)
    }

    fn complex(
        &self,
        pencil: &Pencil<'a, f64>,
        shift: Complex64,
    ) -> Result<Box<dyn Preconditioner<Complex64> + 'a>> {
        self.0()?;
        Ilut::new(1e-3).complex(pencil, shift)
    }
}

fn each_rank_builds_only_its_own(world: &World) -> Result<()> {
    let built = AtomicUsize::new(0);
    let mut poles = Poles::new(chain::<f64>()?, with_poles(4)?, world);
    poles.solver().preconditioner_factory(Watched(|| {
        built.fetch_add(1, Relaxed);
        Ok(())
    }));
    let statistics = found(poles.solve(0.0, end())?);
    assert_eq!(built.load(Relaxed), 4 / world.size() as usize);
    assert_eq!(statistics.poles.iter().filter(|pole| pole.spmv > 0).count(), 4);
    Ok(())
}

fn endings(world: &World) -> Result<()> {
    let (is_culprit, is_alone) = (world.rank() == world.size() - 1, world.size() == 1);
    let failing = |error: fn() -> Error| -> Result<Solution<f64>> {
        let mut poles = Poles::new(chain()?, with_poles(4)?, world);
        poles
            .solver()
            .preconditioner_factory(Watched(move || if is_culprit { Err(error()) } else { Ok(()) }));
        poles.solve(0.0, end())
    };
    assert_failed(failing(|| Error::callback(42, "no licence")), is_culprit);
    let mended = found(failing(|| Error::Breakdown("a zero pivot".into()))?);
    assert!(mended.strategy.preconditioner.starts_with("complete"));

    let mut poles = Poles::new(chain::<f64>()?, with_poles(4)?, world);
    poles.solver().observer(cancel_early(is_culprit));
    match poles.solve(0.0, end()) {
        Ok(modes) => assert!(is_culprit && modes.status == Status::Cancelled),
        Err(error) => assert!(!is_culprit && matches!(error, Error::OtherRank)),
    }
    poles.solver().observer(cancel_early(false));
    found(poles.solve(0.0, end())?);

    assert_eq!(poles.solve(0.0, if is_culprit { end() } else { 1.0 }).is_ok(), is_alone);
    let refusal = Poles::new(chain::<f64>()?, Options::default(), world).solve(0.0, end()).unwrap_err();
    assert!(refusal.to_string().contains("needs a filter"), "{refusal}");
    Ok(())
}
