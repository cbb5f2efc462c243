//! Load factors of columns and plates, against Euler's and Bryan's formulas.

use std::f64::consts::{PI, SQRT_2};

use slrf::{Completeness, Options, Pencil, Solution, Solver, SparseMatrix};

use super::check::vector_fault;
use super::pencils::{kronecker, rod};

type Matrix = SparseMatrix<f64>;

/// `∫ w² dx`, `∫ w′² dx` and `∫ w″² dx` on cubic elements. Each node has its deflection, and its slope times the
/// element's length. With `are_ends_pinned`, the deflections of the ends are left out.
fn hermite(length: f64, elements: usize, are_ends_pinned: bool) -> [Matrix; 3] {
    let h = length / elements as f64;
    let locals = [
        (h / 420.0, [[156, 22, 54, -13], [22, 4, 13, -3], [54, 13, 156, -22], [-13, -3, -22, 4]]),
        (1.0 / (30.0 * h), [[36, 3, -36, 3], [3, 4, -3, -1], [-36, -3, 36, -3], [3, -1, -3, 4]]),
        (h.powi(-3), [[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]]),
    ];
    let is_kept = |unknown: &usize| !(are_ends_pinned && [0, 2 * elements].contains(unknown));
    let kept: Vec<usize> = (0..2 * elements + 2).filter(is_kept).collect();
    locals.map(|(scale, local)| {
        let entries = (0..16 * elements).filter_map(|k| {
            let (element, i, j) = (k / 16, k / 4 % 4, k % 4);
            let place = |local: usize| kept.binary_search(&(2 * element + local)).ok();
            Some((place(i)?, place(j)?, scale * f64::from(local[i][j])))
        });
        SparseMatrix::from_triplets(kept.len(), kept.len(), entries).unwrap()
    })
}

#[track_caller]
fn expect(solution: &Solution<f64>, exact: &[f64], discretisation: f64) {
    assert!(solution.status.is_converged() && solution.completeness == Completeness::Proved);
    assert_eq!(solution.values.len(), exact.len(), "{:?} for {exact:?}", solution.values);
    for (value, exact) in solution.values.iter().zip(exact) {
        assert!((value / exact - 1.0).abs() < discretisation, "{value} for {exact}");
    }
}

#[test]
fn pinned_column_buckles_at_eulers_loads() {
    let [_, geometric, stiffness] = hermite(1.0, 200, true);
    let euler: Vec<f64> = (1..=6).map(|waves| (f64::from(waves) * PI).powi(2)).collect();
    let mut solver = Solver::new(Pencil::buckling(stiffness.clone(), geometric.clone()).unwrap());
    let lowest = solver.lowest(6).unwrap();
    expect(&lowest, &euler, 1e-6);
    assert_eq!(vector_fault((&stiffness, &geometric, true), &lowest, 1e-8, &|_| false), None);
    expect(&solver.solve(-1e4, 50.0).unwrap(), &euler[..2], 1e-6);
    expect(&solver.solve(50.0, 300.0).unwrap(), &euler[2..5], 1e-6);
    expect(&solver.solve(-1e4, 0.0).unwrap(), &[], 1e-6);
    assert_eq!(solver.count(-300.0, 300.0).unwrap(), 5);
}

#[test]
fn column_in_tension_has_only_negative_load_factors() {
    let [_, geometric, stiffness] = hermite(1.0, 200, true);
    let pulled =
        SparseMatrix::from_triplets(400, 400, geometric.triplets().map(|(i, j, g)| (i, j, -g))).unwrap();
    let mut solver = Solver::new(Pencil::buckling(stiffness, pulled).unwrap());
    expect(&solver.lowest(3).unwrap(), &[], 1e-6);
    expect(&solver.nearest(2, 0.0).unwrap(), &[-4.0 * PI * PI, -PI * PI], 1e-6);
}

#[test]
fn constraints_make_a_cantilever_of_a_free_column() {
    let [_, geometric, stiffness] = hermite(1.0, 200, false);
    let clamp = SparseMatrix::from_triplets(2, 402, [(0, 0, 1.0), (1, 1, 1.0)]).unwrap();
    let free = Solver::new(Pencil::buckling(stiffness.clone(), geometric.clone()).unwrap()).lowest(1);
    assert!(free.unwrap_err().to_string().contains("positive definite K"));
    let solution =
        Solver::new(Pencil::constrained_buckling(stiffness, geometric, &clamp).unwrap()).lowest(3).unwrap();
    expect(&solution, &[0.5, 1.5, 2.5].map(|waves| (waves * PI).powi(2)), 1e-6);
    assert_eq!(solution.vectors.nrows(), 402);
}

/// A simply supported plate of unit width and bending stiffness, pushed along its `length` and pulled across by
/// `tension` times as much. Returns K, G and the exact load factors, ascending.
fn plate(length: f64, tension: f64) -> (Matrix, Matrix, Vec<f64>) {
    let ([x0, x1, x2], [y0, y1, y2]) = (hermite(length, 28, true), hermite(1.0, 20, true));
    let sum = |terms: &[(f64, &Matrix, &Matrix)]| {
        let scaled = |&(factor, x, y): &(f64, &Matrix, &Matrix)| {
            kronecker(x, y).into_iter().map(move |(i, j, value)| (i, j, factor * value))
        };
        let order = x0.nrows() * y0.nrows();
        SparseMatrix::from_triplets(order, order, terms.iter().flat_map(scaled)).unwrap()
    };
    let load = |waves: u32| {
        let (along, across) =
            ((f64::from(1 + waves / 20) / length).powi(2), f64::from(1 + waves % 20).powi(2));
        (PI * (along + across)).powi(2) / (along - tension * across)
    };
    let mut loads: Vec<f64> = (0..400).map(load).collect();
    loads.sort_by(f64::total_cmp);
    let stiffness = sum(&[(1.0, &x2, &y0), (2.0, &x1, &y1), (1.0, &x0, &y2)]);
    (stiffness, sum(&[(1.0, &x1, &y0), (-tension, &x0, &y1)]), loads)
}

#[test]
fn simply_supported_plate_buckles_at_bryans_loads() {
    // At this length, one half-wave and two take the same load.
    let (stiffness, geometric, loads) = plate(SQRT_2, 0.0);
    assert!((loads[0] / (4.5 * PI * PI) - 1.0).abs() < 1e-14 && (loads[1] / loads[0] - 1.0).abs() < 1e-14);
    let solution =
        Solver::new(Pencil::buckling(stiffness.clone(), geometric.clone()).unwrap()).lowest(5).unwrap();
    expect(&solution, &loads[..5], 2e-4);
    assert_eq!(vector_fault((&stiffness, &geometric, true), &solution, 1e-8, &|_| false), None);
}

#[test]
fn plate_pushed_and_pulled_has_load_factors_of_both_signs() {
    let (stiffness, geometric, loads) = plate(1.3, 0.8);
    let within: Vec<f64> = loads.into_iter().filter(|load| (-170.0..=170.0).contains(load)).collect();
    assert!(within[1] < 0.0 && within[within.len() - 2] > 0.0);
    let mut solver = Solver::new(Pencil::buckling(stiffness.clone(), geometric.clone()).unwrap());
    let solution = solver.solve(-170.0, 170.0).unwrap();
    expect(&solution, &within, 2e-4);
    assert_eq!(vector_fault((&stiffness, &geometric, true), &solution, 1e-8, &|_| false), None);
    assert_eq!(solver.count(-170.0, 170.0).unwrap(), within.len());
}

#[test]
fn what_is_no_buckling_problem_is_refused() {
    let (stiffness, geometric, _) = plate(1.3, 0.8);
    let as_mass =
        Pencil::new(stiffness.clone(), geometric.clone()).and_then(|pencil| Solver::new(pencil).lowest(1));
    assert!(as_mass.unwrap_err().to_string().contains("--buckling"));
    let swapped = Pencil::buckling(geometric.clone(), stiffness.clone())
        .and_then(|pencil| Solver::new(pencil).lowest(1));
    assert!(swapped.unwrap_err().to_string().contains("positive definite K"));
    let small = Pencil::buckling(stiffness.clone(), rod(5, false).mass).unwrap_err();
    assert!(small.to_string().contains("K and G differ in size"));
    let mut solver = Solver::new(Pencil::buckling(stiffness, geometric).unwrap());
    assert!(solver.highest(1).unwrap_err().to_string().contains("no highest"));
    assert!(solver.options(Options::paper()).lowest(1).unwrap_err().to_string().contains("a filter cannot"));
}
