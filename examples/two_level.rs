//! A two-level preconditioner from built-in parts: an incomplete factor as the smoother, and the
//! complete factor of a coarse model whose unknowns are patches of nodes that move together.

use slrf::ndarray::{Array2, ArrayView2};
use slrf::precond::{self, CompleteLdl, IncompleteLdl, Preconditioner, PreconditionerFactory};
use slrf::{Error, LinearOperator, Options, Pencil, Result, Shifted, Solver, SparseMatrix};

/// Nodes along a side of the square grid, and of a patch.
const SIDE: usize = 96;
const PATCH: usize = 4;
const PATCHES: usize = (SIDE / PATCH) * (SIDE / PATCH);

fn patch_of(node: usize) -> usize {
    node / SIDE / PATCH * (SIDE / PATCH) + node % SIDE / PATCH
}

/// The patches follow the caller's numbering, so `accepts_any_order` stays false.
struct TwoLevel {
    smoother: IncompleteLdl,
    coarse: CompleteLdl,
}

impl<'a> PreconditionerFactory<'a, f64> for TwoLevel {
    fn real(&self, pencil: &Pencil<'a, f64>, shift: f64) -> Result<Box<dyn Preconditioner<f64> + 'a>> {
        let (stiffness, mass) = pencil.matrices().ok_or(Error::callback(1, "the entries are needed"))?;
        let on_patches = |matrix: &SparseMatrix<f64>| {
            let entries = matrix.triplets().map(|(i, j, value)| (patch_of(i), patch_of(j), value));
            SparseMatrix::from_triplets(PATCHES, PATCHES, entries)
        };
        let coarse = self.coarse.real(&Pencil::new(on_patches(stiffness)?, on_patches(mass)?)?, shift)?;
        let on_coarse_level = precond::from_fn(move |r: ArrayView2<'_, f64>, mut z| {
            let [mut sums, mut motions] = [(); 2].map(|()| Array2::zeros((PATCHES, r.ncols())));
            (0..r.nrows()).for_each(|node| sums.row_mut(patch_of(node)).scaled_add(1.0, &r.row(node)));
            coarse.apply(sums.view(), motions.view_mut())?;
            (0..r.nrows()).for_each(|node| z.row_mut(node).assign(&motions.row(patch_of(node))));
            Ok(())
        });
        let (smoother, shifted) = (self.smoother.real(pencil, shift)?, Shifted::real(pencil, shift));

        // Smooth, correct, smooth: each part works on what the earlier ones have left.
        Ok(precond::from_fn(move |r, mut z| {
            smoother.apply(r, z.view_mut())?;
            let mut work = Array2::zeros(r.dim());
            for part in [&on_coarse_level, &smoother] {
                shifted.apply(z.view(), work.view_mut())?;
                part.apply((&r - &work).view(), work.view_mut())?;
                z += &work;
            }
            Ok(())
        }))
    }

    fn is_symmetric(&self) -> bool {
        true
    }

    fn name(&self) -> String {
        "two-level".into()
    }
}

fn main() -> Result<()> {
    // The five-point Laplacian.
    let couplings = (0..SIDE * SIDE).flat_map(|i| {
        let neighbours = [(i % SIDE > 0).then(|| i - 1), i.checked_sub(SIDE)];
        neighbours.into_iter().flatten().map(move |j| (i, j, -1.0)).chain([(i, i, 4.0)])
    });
    let pencil =
        Pencil::standard(SparseMatrix::from_triplets(SIDE * SIDE, SIDE * SIDE, couplings)?.mirrored()?)?;

    // No fallback may hide a weak preconditioner from the comparison.
    let solver =
        || Solver::new(pencil.clone()).with_options(Options::default().with_keep_preconditioner(true));
    let smoother = IncompleteLdl::new(0.03);
    let alone = solver().with_preconditioner_factory(smoother).lowest(4)?;
    let both =
        solver().with_preconditioner_factory(TwoLevel { smoother, coarse: CompleteLdl::new() }).lowest(4)?;

    let exact = 4.0 - 4.0 * (std::f64::consts::PI / (SIDE + 1) as f64).cos();
    for modes in [&alone, &both] {
        let statistics = &modes.statistics;
        println!("{}: {} iterations", statistics.strategy.preconditioner, statistics.outer_iterations);
        assert!(
            modes.status.is_converged() && modes.values.len() == 4 && (modes.values[0] - exact).abs() < 1e-12
        );
    }
    assert!(both.statistics.outer_iterations < alone.statistics.outer_iterations);
    Ok(())
}

#[test]
fn runs() {
    main().unwrap();
}
