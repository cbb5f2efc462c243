//! A program written against what commit d2f4e80 added to the Rust API, with the feature `serde`. It must keep
//! passing, unedited. Every expected value is a closed form.

use std::f64::consts::PI;

use slrf::io::{self, Layout};
use slrf::modal::{Dof, Geometry};
use slrf::ndarray::Array2;
use slrf::precond::{self, CompleteLdl, Inertia, Preconditioner, PreconditionerFactory};
use slrf::{Completeness, Options, Pencil, PreconditionerKind, Result, Solution, Solver, SparseMatrix, Verify};

const N: usize = 300;
const MASS: f64 = 0.5;

/// Of so many unit `masses` between two walls, with unit springs. `mode` counts from 1.
fn chain_value(masses: usize, mode: usize) -> f64 {
    2.0 - 2.0 * (mode as f64 * PI / (masses + 1) as f64).cos()
}

fn matrices() -> Result<(SparseMatrix<f64>, SparseMatrix<f64>)> {
    let entries = (0..N).map(|i| (i, i, 2.0)).chain((1..N).map(|i| (i, i - 1, -1.0)));
    Ok((SparseMatrix::from_triplets(N, N, entries)?.mirrored()?, SparseMatrix::from_diagonal(&[MASS; N])?))
}

fn pencil() -> Result<Pencil<'static, f64>> {
    let (stiffness, mass) = matrices()?;
    Pencil::new(stiffness, mass)
}

#[track_caller]
fn expect(solution: &Solution<f64>, masses: usize, modes: std::ops::RangeInclusive<usize>, word: Completeness) {
    assert!(solution.status.is_converged() && solution.warnings.is_empty() && solution.statistics.threads >= 1);
    assert_eq!((solution.values.len(), solution.completeness), (modes.clone().count(), word));
    for ((value, entry_error), mode) in solution.values.iter().zip(&solution.entry_errors).zip(modes) {
        assert!((value * MASS / chain_value(masses, mode) - 1.0).abs() < 1e-8 && *entry_error < 1e-8 * value);
    }
}

fn selections() -> Result<()> {
    let options = Options::default()
        .with_tolerance(1e-9)
        .with_max_iterations(500)
        .with_threads(2)
        .with_seed(3)
        .with_verify(Verify::Always)
        .with_memory_limit(1 << 30)
        .with_preconditioner(PreconditionerKind::Complete);
    let mut solver = Solver::new(pencil()?).with_options(options);
    expect(&solver.nearest(3, chain_value(N, 100) / MASS)?, N, 99..=101, Completeness::Proved);
    expect(&solver.highest(2)?, N, N - 1..=N, Completeness::Proved);
    Ok(())
}

/// Holding the last mass leaves a shorter chain.
fn constraints_and_buckling() -> Result<()> {
    let ((stiffness, mass), held) = (matrices()?, SparseMatrix::from_triplets(1, N, [(0, N - 1, 1.0)])?);
    for (pencil, masses) in [
        (Pencil::constrained(stiffness.clone(), mass.clone(), &held)?, N - 1),
        (Pencil::buckling(stiffness.clone(), mass.clone())?, N),
        (Pencil::constrained_buckling(stiffness, mass, &held)?, N - 1),
    ] {
        let solution = Solver::new(pencil).lowest(3)?;
        expect(&solution, masses, 1..=3, Completeness::Proved);
        assert_eq!(solution.vectors.nrows(), N);
    }
    Ok(())
}

/// The odd modes move 8 / (mode π)² of the mass, so 85% takes three modes.
fn effective_masses() -> Result<()> {
    let dofs: Vec<Dof> = (1..=N as i64).map(|node| Dof { node, component: 1 }).collect();
    let places = Array2::from_shape_fn((N, 1), |(node, _)| node as f64);
    for geometry in [Geometry::of_dofs(&dofs), Geometry::of_coordinates(N, places.view())?] {
        let directions = geometry.directions();
        assert_eq!(directions.names, ["x"]);
        let mut solver = Solver::new(pencil()?.with_geometry(&geometry)?);
        let solution = solver.mass_fraction(0.85, directions.influence.view())?;
        expect(&solution, N, 1..=3, Completeness::Proved);
        let table = solver.participation(solution.vectors.view(), directions.influence.view())?;
        assert!((table.total_masses[0] - N as f64 * MASS).abs() < 1e-9);
        assert!((table.factors[[0, 0]].powi(2) - table.effective_masses[[0, 0]]).abs() < 1e-9);
        assert!((table.cumulative[[2, 0]] - 8.0 / (PI * PI) * (1.0 + 1.0 / 9.0)).abs() < 1e-2);
    }
    Ok(())
}

/// Exact solves and counts for a pencil whose entries the solver does not see.
struct Host(Pencil<'static, f64>);

impl<'a> PreconditionerFactory<'a, f64> for Host {
    fn real(&self, _: &Pencil<'a, f64>, shift: f64) -> Result<Box<dyn Preconditioner<f64> + 'a>> {
        let factor = CompleteLdl::new().real(&self.0, shift)?;
        Ok(precond::from_fn(move |r, z| factor.apply(r, z)))
    }

    fn inertia(&self, _: &Pencil<'a, f64>, shift: f64) -> Result<Inertia> {
        Ok(Inertia::new((1..=N).filter(|&mode| chain_value(N, mode) / MASS < shift).count()))
    }

    fn is_exact(&self) -> bool {
        true
    }

    fn is_symmetric(&self) -> bool {
        true
    }

    fn is_reusable(&self) -> bool {
        true
    }

    fn accepts_any_order(&self) -> bool {
        false
    }

    fn uses_near_null(&self) -> bool {
        false
    }

    fn has_inertia(&self) -> bool {
        true
    }
}

fn own_parts() -> Result<()> {
    let matrix_free = || matrices().and_then(|(stiffness, mass)| Pencil::matrix_free(stiffness, mass));
    let mut options = Options::default();
    options.keep_preconditioner = true;
    let mut solver = Solver::new(matrix_free()?).with_options(options).with_preconditioner_factory(Host(pencil()?));
    let between = |mode: usize| 0.5 * (chain_value(N, mode) + chain_value(N, mode + 1)) / MASS;
    assert_eq!(solver.count(between(30), between(42))?, 12);
    expect(&solver.solve(between(30), between(42))?, N, 31..=42, Completeness::Proved);

    let mut solver = Solver::new(matrix_free()?).with_preconditioner(CompleteLdl::new().real(&pencil()?, 0.0)?);
    expect(&solver.lowest(4)?, N, 1..=4, Completeness::Estimated);
    Ok(())
}

fn files() -> Result<()> {
    let path = std::env::temp_dir().join(format!("slrf-client-{}.csv", std::process::id()));
    std::fs::write(&path, "2,-1,0\n-1,2,-1\n0,-1,2\n").unwrap();
    let (read, constraints) = (io::read_pencil(&path, None, Some(Layout::Dense)), io::read_constraints_as(&path, 3, Some(Layout::Dense)));
    std::fs::remove_file(&path).unwrap();
    let read = read?;
    assert!(read.mass.is_none() && read.dofs.is_none() && constraints?.shape() == (3, 3));
    assert_eq!(read.stiffness.into_real()?.get(1, 2), -1.0);
    Ok(())
}

/// Both files hold the two lowest modes of a chain of 200 unit masses.
fn stored_solutions() -> Result<()> {
    let text: Solution<f64> = serde_json::from_str(include_str!("solution-v1.json")).unwrap();
    let binary: Solution<f64> = postcard::from_bytes(include_bytes!("solution-v1.postcard")).unwrap();
    for solution in [&text, &binary] {
        assert!(solution.status.is_converged() && solution.completeness == Completeness::Proved);
        assert!((1..=2).all(|mode| (solution.values[mode - 1] / chain_value(200, mode) - 1.0).abs() < 1e-10));
        assert_eq!((solution.vectors.dim(), solution.statistics.history.len()), ((200, 2), 2));
    }
    assert!(text.vectors == binary.vectors && text.statistics.strategy == binary.statistics.strategy);

    // Whatever was stored is written again.
    let stored: serde_json::Value = serde_json::from_str(include_str!("solution-v1.json")).unwrap();
    let again = serde_json::to_value(&text).unwrap();
    fn holds(all: &serde_json::Value, part: &serde_json::Value) -> bool {
        match (part.as_object(), part.as_array()) {
            (Some(fields), _) => fields.iter().all(|(name, value)| holds(&all[name], value)),
            (_, Some(items)) => items.iter().enumerate().all(|(index, value)| holds(&all[index], value)),
            _ => all == part,
        }
    }
    assert!(holds(&again, &stored));
    Ok(())
}

fn main() -> Result<()> {
    selections()?;
    constraints_and_buckling()?;
    effective_masses()?;
    own_parts()?;
    files()?;
    stored_solutions()
}
