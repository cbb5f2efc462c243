//! The check, given all the modes below its shift or all but one.

use std::sync::Arc;

use ndarray::{Array1, Array2, ArrayView2, ArrayViewMut2, Axis};

use super::{Check, Metric, Verdict};
use crate::eigen::problem::{Context, Problem, Target};
use crate::eigen::shift::{Builder, Fixed, GivenParts, Placement, Shifts};
use crate::eigen::subspace::project_out;
use crate::kernels::hermitian_eigen;
use crate::{Options, Pencil, Result, SparseMatrix, random};

const ORDER: usize = 36;
/// The modes below the shift.
const INSIDE: usize = 6;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Withheld {
    HiddenByPreconditioner,
    InLoosePart,
    CopyInCluster,
    JustInsideEnd,
    Negative,
}

/// A dense pencil with chosen modes.
struct Planted {
    values: Vec<f64>,
    /// M-orthonormal.
    vectors: Array2<f64>,
    pencil: Pencil<'static, f64>,
    shift: f64,
    withheld: usize,
    seed: u64,
}

fn sparse(dense: &Array2<f64>) -> SparseMatrix<f64> {
    let symmetric = dense.indexed_iter().map(|((i, j), entry)| (i, j, 0.5 * (entry + dense[[j, i]])));
    SparseMatrix::from_triplets(ORDER, ORDER, symmetric.filter(|entry| entry.2 != 0.0)).unwrap()
}

fn uniform(seed: u64, row: usize, column: usize) -> f64 {
    random::entry(seed, row, column)
}

fn plant(kind: Withheld, seed: u64) -> Planted {
    let mut values: Vec<f64> =
        (1..=ORDER).map(|k| (k as f64 + 0.4 * uniform(seed, k, ORDER)).powi(2)).collect();
    let (mut shift, mut withheld) = (0.5 * (values[INSIDE - 1] + values[INSIDE]), seed as usize % INSIDE);
    let size = 10f64.powf(4.0 * uniform(seed, 0, ORDER));
    match kind {
        Withheld::CopyInCluster => values[..INSIDE].fill(2.0),
        Withheld::JustInsideEnd => (shift, withheld) = (values[INSIDE - 1] * (1.0 + 1e-8 * size), INSIDE - 1),
        Withheld::Negative => (values[0], withheld) = (-size, 0),
        Withheld::HiddenByPreconditioner | Withheld::InLoosePart => {}
    }
    // The axes of a random symmetric matrix. For a loose part, one of them is a row of its own.
    let is_loose = |row: usize| kind == Withheld::InLoosePart && row == 0;
    let entry = |(i, j): (usize, usize)| match (is_loose(i), is_loose(j)) {
        (false, false) => uniform(seed, i.min(j), i.max(j)),
        (true, true) => -1e3,
        _ => 0.0,
    };
    let axes = hermitian_eigen(Array2::from_shape_fn((ORDER, ORDER), entry).view()).unwrap().1;
    if kind == Withheld::InLoosePart {
        values.swap(0, std::mem::take(&mut withheld));
    }
    let roots = Array1::from_shape_fn(ORDER, |row| 10f64.powf(uniform(!seed, row, 0))).insert_axis(Axis(1));
    let loads = &axes * &roots;
    let stiffness = (&loads * &Array1::from(values.clone())).dot(&loads.t());
    let mass =
        SparseMatrix::from_diagonal(&roots.iter().map(|root| root * root).collect::<Vec<_>>()).unwrap();
    let pencil = Pencil::new(sparse(&stiffness), mass).unwrap();
    Planted { values, vectors: axes / roots, pencil, shift, withheld, seed }
}

/// Whether the check passes with these modes locked, and a preconditioner that has the `gains` on the modes.
fn passes(planted: &Planted, locked: &[usize], gains: &Array1<f64>, metric: Metric) -> Result<bool> {
    let seed = planted.seed;
    let inverse = (&planted.vectors * gains).dot(&planted.vectors.t());
    let apply = move |r: ArrayView2<'_, f64>, mut z: ArrayViewMut2<'_, f64>| {
        z.assign(&inverse.dot(&r));
        Ok(())
    };
    let options = Options::default().with_seed(seed);
    let problem = Problem::new(planted.pencil.clone(), false, seed, None)?;
    let cx = &mut Context::new(&problem, Target::new(&options, &problem), &options);
    let given =
        GivenParts { factory: Some(Arc::new(Fixed(Arc::new(apply), "planted"))), ..GivenParts::default() };
    let mut shifts = Shifts::new(options, given);
    Builder { shifts: &mut shifts, cx }.place(Placement { shift: 0.0, radius: 1.0 }, 0.0)?;

    let locked = planted.vectors.select(Axis(1), locked).as_standard_layout().into_owned();
    let mut buffer = cx.pool.take(2)?;
    buffer.view_mut().assign(&planted.vectors.select(Axis(1), &[INSIDE, INSIDE + 1]));
    let check = Check {
        shift: planted.shift,
        bias: -8.0 * f64::EPSILON,
        metric,
        inverse: Some(&|cx, r| shifts.solves.as_ref().expect("it is placed").precondition(cx, r)),
        project: &|cx, x| project_out(cx, x, &[locked.view().into()]),
        buffer: Some(&buffer).filter(|_| metric == Metric::Energy && seed.is_multiple_of(2)),
        most_steps: 200,
    };
    Ok(matches!(check.run(cx)?, Verdict::Passed))
}

#[test]
fn no_withheld_mode_passes_in_ten_thousand_draws() -> Result<()> {
    use Withheld::*;
    let kinds = [HiddenByPreconditioner, InLoosePart, CopyInCluster, JustInsideEnd, Negative];
    for (kind, seed) in kinds.into_iter().flat_map(|kind| (0..2000).map(move |seed| (kind, seed))) {
        let planted = plant(kind, seed);
        // A quarter of the draws have an exact solve below the spectrum, and the others a rough one.
        let is_exact = kind != HiddenByPreconditioner && seed % 4 == 3;
        let bottom = 2.0 * planted.values.iter().copied().fold(-0.5, f64::min);
        let gains = Array1::from_shape_fn(ORDER, |mode| match planted.values[mode] {
            value if is_exact => (value - bottom).recip(),
            _ if kind == HiddenByPreconditioner && mode == planted.withheld => {
                [0.0, 1e-12, 1e-6][seed as usize % 3]
            }
            value => 3f64.powf(uniform(seed, mode, ORDER + 1)) / value.abs(),
        });
        let (metric, mut locked) =
            (if is_exact { Metric::Mass } else { Metric::Energy }, Vec::from_iter(0..INSIDE));
        if seed < 100 {
            assert!(passes(&planted, &locked, &gains, metric)?, "{kind:?} {seed}: all are locked");
        }
        locked.remove(planted.withheld);
        assert!(!passes(&planted, &locked, &gains, metric)?, "{kind:?} {seed}");
    }
    Ok(())
}
