//! One line for each of many solves, with the bits of its result and the course that it took.
//! A change that is meant to alter nothing leaves the file as it was: see docs/architecture.md.

use std::fmt::Write;
use std::hash::{DefaultHasher, Hash, Hasher};

use slrf::filter::RationalFilter;
use slrf::models::{Model, ModelKind};
use slrf::precond::CompleteLdl;
use slrf::{
    KrylovKind, Options, Pencil, Pole, PreconditionerKind as Kind, Result, Scalar, Solution, Solver, Verify,
};

use super::methods::HostSolve;
use super::pencils::{membrane, rod};
use super::planted::{Case, Request, with_scalar};

fn fingerprint<T: Scalar>(outcome: Result<Solution<T>>) -> String {
    let solution = match outcome {
        Ok(solution) => solution,
        Err(error) => return format!("error: {error}"),
    };
    let mut bits = DefaultHasher::new();
    let entries = solution.vectors.iter().flat_map(|entry| [entry.re(), entry.im()]);
    let numbers = solution.values.iter().chain(&solution.error_bounds).copied().chain(entries);
    numbers.for_each(|number| number.to_bits().hash(&mut bits));
    let statistics = &solution.statistics;
    format!(
        "{:?} {:?}, {} values {:016x}, {} iterations, {} products, {} factors, {} counts, {:?}",
        solution.status,
        solution.completeness,
        solution.values.len(),
        bits.finish(),
        statistics.outer_iterations,
        statistics.spmv,
        statistics.factorizations,
        statistics.inertia_counts,
        statistics.strategy
    )
}

fn planted(record: &mut dyn FnMut(String, String)) {
    for seed in 0..2700 {
        let case = Case::draw(seed);
        let line = match case.request {
            Request::Count(..) => format!("{:?}", with_scalar!(case.scalar, T => case.count::<T>())),
            _ => with_scalar!(case.scalar, T => fingerprint(case.solve::<T>())),
        };
        record(format!("{} {seed}", case.family), line);
    }
}

fn schemes(record: &mut dyn FnMut(String, String)) {
    type Change = fn(&mut Options);
    let changes: [(&str, Change); 11] = [
        ("default", |_| ()),
        ("verified", |options| options.verify = Verify::Always),
        ("narrow", |options| options.subspace = Some(4)),
        ("limited", |options| options.memory_limit = Some(6 << 20)),
        ("paper", |options| (*options, options.max_iterations) = (Options::paper(), Some(8))),
        ("filter", |options| options.filter = RationalFilter::zolotarev(3).ok()),
        ("complex pole", |options| options.pole = Pole::Complex(0.5)),
        ("multigrid", |options| options.preconditioner = Kind::Multigrid),
        ("jacobi", |options| options.preconditioner = Kind::Jacobi),
        ("incomplete", |options| options.preconditioner = Kind::IncompleteLdl(1e-2)),
        ("gmres", |options| (options.preconditioner, options.krylov) = (Kind::Ilut(1e-2), KrylovKind::Gmres)),
    ];
    let model = |kind| Model::with_unknowns(kind, 1500).unwrap().pencil().unwrap();
    let pencils = [
        ("beam", model(ModelKind::Beam)),
        ("fish", model(ModelKind::Fish)),
        ("rod", rod(2000, true).pencil()),
    ];
    for (name, pencil) in pencils {
        let values = Solver::new(pencil.clone()).lowest(201).unwrap().values;
        let above = |count: usize| 0.5 * (values[count - 1] + values[count]);
        for (scheme, change) in changes {
            let solver = || {
                let (mut solver, mut options) = (Solver::new(pencil.clone()), Options::default());
                change(&mut options);
                options.threads = Some(1);
                solver.options(options);
                solver
            };
            record(format!("{name} {scheme} interval"), fingerprint(solver().solve(0.0, above(20))));
            record(format!("{name} {scheme} lowest"), fingerprint(solver().lowest(7)));
            record(format!("{name} {scheme} band"), fingerprint(solver().solve(above(20), above(30))));
            if ["default", "verified", "complex pole", "multigrid"].contains(&scheme) {
                record(format!("{name} {scheme} slices"), fingerprint(solver().solve(0.0, above(200))));
            }
        }
    }
}

fn own_parts(record: &mut dyn FnMut(String, String)) {
    let known = membrane();
    let mut solver = Solver::new(Pencil::matrix_free(known.stiffness.clone(), known.mass.clone()).unwrap());
    solver.preconditioner_factory(HostSolve(known.pencil()));
    record("host solve, interval".into(), fingerprint(solver.solve(0.0, known.above(150))));
    record("host solve, band".into(), fingerprint(solver.solve(known.above(300), known.above(330))));
    record("host solve, lowest".into(), fingerprint(solver.lowest(9)));
    let mut solver = known.solver(|_| ());
    record("factory".into(), fingerprint(solver.preconditioner_factory(CompleteLdl::new()).lowest(30)));
}

#[test]
#[ignore = "a record to compare, not a test: make fingerprints"]
fn record() {
    let mut lines = String::new();
    for cases in [planted, schemes, own_parts] {
        cases(&mut |case, line| writeln!(lines, "{case}: {line}").unwrap());
    }
    std::fs::write(std::env::var("FINGERPRINTS").expect("FINGERPRINTS names the file"), lines).unwrap();
}
