//! A preconditioner of your own, made for each shift: symmetric Gauss-Seidel on `K − σ M`.

use slrf::ndarray::{ArrayView2, ArrayViewMut2};
use slrf::precond::{Preconditioner, PreconditionerFactory};
use slrf::{Error, Options, Pencil, Result, Solver, SparseMatrix};

struct GaussSeidel(SparseMatrix<f64>);

impl Preconditioner<f64> for GaussSeidel {
    fn apply(&self, r: ArrayView2<'_, f64>, mut z: ArrayViewMut2<'_, f64>) -> Result<()> {
        z.fill(0.0);
        for row in (0..r.nrows()).chain((0..r.nrows()).rev()) {
            let mut remainder = r.row(row).to_owned();
            self.0.row(row).for_each(|(column, value)| remainder.scaled_add(-value, &z.row(column)));
            z.row_mut(row).scaled_add(1.0 / self.0.get(row, row), &remainder);
        }
        Ok(())
    }
}

struct MakeGaussSeidel;

impl<'a> PreconditionerFactory<'a, f64> for MakeGaussSeidel {
    fn real(&self, pencil: &Pencil<'a, f64>, shift: f64) -> Result<Box<dyn Preconditioner<f64> + 'a>> {
        let (stiffness, mass) =
            pencil.matrices().ok_or_else(|| Error::callback(1, "Gauss-Seidel needs entries"))?;
        let entries = stiffness.triplets().chain(mass.triplets().map(|(i, j, value)| (i, j, -shift * value)));
        Ok(Box::new(GaussSeidel(SparseMatrix::from_triplets(pencil.dim(), pencil.dim(), entries)?)))
    }

    fn accepts_any_order(&self) -> bool {
        true
    }

    fn name(&self) -> String {
        "Gauss-Seidel".into()
    }
}

fn main() -> Result<()> {
    // The five-point Laplacian on a square grid.
    let side: usize = 24;
    let couplings = (0..side * side).flat_map(|i| {
        let neighbours = [(i % side > 0).then(|| i - 1), i.checked_sub(side)];
        neighbours.into_iter().flatten().map(move |j| (i, j, -1.0)).chain([(i, i, 4.0)])
    });
    let stiffness = SparseMatrix::from_triplets(side * side, side * side, couplings)?.mirrored()?;

    let mut solver = Solver::new(Pencil::standard(stiffness)?)
        .with_options(Options::default().with_keep_preconditioner(true))
        .with_preconditioner_factory(MakeGaussSeidel);
    let modes = solver.lowest(4)?;
    println!("{:.6?} with {}", modes.values, modes.statistics.strategy.preconditioner);

    let exact = 4.0 - 4.0 * (std::f64::consts::PI / (side + 1) as f64).cos();
    assert!(
        modes.status.is_converged() && modes.values.len() == 4 && (modes.values[0] - exact).abs() < 1e-12
    );
    assert_eq!(modes.statistics.strategy.preconditioner, "Gauss-Seidel");
    Ok(())
}

#[test]
fn runs() {
    main().unwrap();
}
