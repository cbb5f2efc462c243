//! A whole solve of a small pencil, from its matrices to all its modes, beside LAPACK's `dsygv`.

use std::hint::black_box;
use std::time::Instant;

use slrf::{Pencil, Solver, SparseMatrix};

// Such a build of the library brings no LAPACK to compare it with.
#[cfg(feature = "pure-rust")]
#[link(name = "openblas")]
#[allow(unsafe_code)]
unsafe extern "C" {}

/// `A x = λ B x` for column-major matrices, with eigenvectors.
#[allow(unsafe_code)]
fn dsygv(order: usize, mut a: Vec<f64>, mut b: Vec<f64>) -> Vec<f64> {
    let (mut values, mut work) = (vec![0.0; order], vec![0.0; 66 * order]);
    let (n, room, mut info) = (order as i32, work.len() as i32, 0);
    assert!(a.len() == order * order && b.len() == a.len());
    let (a, b, found) = (a.as_mut_ptr(), b.as_mut_ptr(), values.as_mut_ptr());
    // SAFETY: both matrices have the order that is passed, and the workspace has its stated length.
    unsafe {
        lapack_sys::dsygv_(
            &1,
            &(b'V' as _),
            &(b'L' as _),
            &n,
            a,
            &n,
            b,
            &n,
            found,
            work.as_mut_ptr(),
            &room,
            &mut info,
        )
    };
    assert_eq!(info, 0);
    values
}

/// A diagonally dominant matrix with so many diagonals on each side.
fn banded(order: usize, width: usize, seed: f64) -> SparseMatrix<f64> {
    let couplings = (0..order)
        .flat_map(|i| (i.saturating_sub(width)..i).map(move |j| (i, j, (seed + (i * j + i) as f64).sin())));
    let diagonal = (0..order).map(|i| (i, i, 2.0 * width as f64 + 1.5 + (seed * i as f64).cos()));
    SparseMatrix::from_triplets(order, order, couplings.chain(diagonal)).unwrap().mirrored().unwrap()
}

fn microseconds(work: impl FnOnce()) -> f64 {
    let start = Instant::now();
    work();
    1e6 * start.elapsed().as_secs_f64()
}

fn main() {
    println!("order  band  dsygv, µs  slrf, µs  share of 3 dsygv + 100 µs");
    for order in [1, 3, 6, 10, 20, 30, 50, 100] {
        for width in [1, order] {
            let (stiffness, mass) = (banded(order, width, 1.0), banded(order, width, 2.0));
            let dense = |matrix: &SparseMatrix<f64>| {
                (0..order * order).map(|at| matrix.get(at % order, at / order)).collect::<Vec<_>>()
            };
            let (a, b) = (dense(&stiffness), dense(&mass));
            let round = |_| {
                let lapack = microseconds(|| drop(black_box(dsygv(order, a.clone(), b.clone()))));
                let own = microseconds(|| {
                    let pencil = Pencil::new(stiffness.clone(), mass.clone()).unwrap();
                    assert_eq!(Solver::new(pencil).solve(0.0, 1e3).unwrap().values.len(), order);
                });
                (lapack, own)
            };
            let (lapack, own): (Vec<f64>, Vec<f64>) = (0..101).map(round).unzip();
            let [lapack, own] =
                [lapack, own].map(|mut times| *times.select_nth_unstable_by(50, f64::total_cmp).1);
            println!("{order:5} {width:5} {lapack:10.0} {own:9.0} {:10.2}", own / (3.0 * lapack + 100.0));
        }
    }
}
