//! A direct solver of your own, here faer's sparse LDLᵀ, as the exact solve at each shift. Its pivots
//! count the eigenvalues, so the result is proved although slrf never sees an entry.

use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::linalg::SupernodalThreshold;
use faer::sparse::linalg::cholesky::{
    CholeskySymbolicParams, LdltRef, SymbolicCholesky, SymbolicCholeskyRaw, factorize_symbolic_cholesky,
};
use faer::sparse::{SparseColMat, Triplet};
use faer::{Conj, Mat, Par, Side};
use slrf::models::{Model, ModelKind};
use slrf::ndarray::{ArrayView2, ArrayViewMut2};
use slrf::precond::{Inertia, Preconditioner, PreconditionerFactory};
use slrf::{Completeness, Error, Pencil, Result, Solver};

fn failure(cause: impl std::fmt::Debug) -> Error {
    Error::callback(1, format!("faer: {cause:?}"))
}

/// The lower triangle of `K − shift M`.
fn shifted(model: &Model, shift: f64) -> Result<SparseColMat<usize, f64>> {
    let entries =
        model.stiffness.triplets().chain(model.mass.triplets().map(|(i, j, mass)| (i, j, -shift * mass)));
    let lower: Vec<_> =
        entries.filter(|(i, j, _)| i >= j).map(|(i, j, value)| Triplet::new(i, j, value)).collect();
    SparseColMat::try_new_from_triplets(model.mass.nrows(), model.mass.nrows(), &lower).map_err(failure)
}

/// The analysis serves every shift.
struct Faer<'m> {
    model: &'m Model,
    symbolic: &'m SymbolicCholesky<usize>,
}

struct Factor<'m> {
    symbolic: &'m SymbolicCholesky<usize>,
    values: Vec<f64>,
    inertia: Inertia,
}

impl<'m> Faer<'m> {
    fn factor(&self, shift: f64) -> Result<Factor<'m>> {
        let (symbolic, matrix) = (self.symbolic, shifted(self.model, shift)?);
        let mut values = vec![0.0; symbolic.len_val()];
        let mut memory =
            MemBuffer::new(symbolic.factorize_numeric_ldlt_scratch::<f64>(Par::Seq, Default::default()));
        let stack = MemStack::new(&mut memory);
        // A breakdown makes slrf try another shift.
        (symbolic.factorize_numeric_ldlt(
            &mut values,
            matrix.as_ref(),
            Side::Lower,
            Default::default(),
            Par::Seq,
            stack,
            Default::default(),
        ))
        .map_err(|cause| Error::Breakdown(format!("faer: {cause:?}")))?;

        // Each column holds its pivot, then its multipliers. There is no pivoting, so slrf is told how
        // far the entries grew; it does not trust a count beyond that.
        let SymbolicCholeskyRaw::Simplicial(structure) = symbolic.raw() else {
            return Err(failure("not simplicial"));
        };
        let columns =
            || structure.col_ptr().windows(2).map(|ends| (values[ends[0]], &values[ends[0] + 1..ends[1]]));
        let terms =
            columns().flat_map(|(pivot, multipliers)| multipliers.iter().map(move |l| l * l * pivot.abs()));
        let diagonal = (0..matrix.nrows()).map(|row| self.model.stiffness.get(row, row));
        let mut inertia = Inertia::new(columns().filter(|column| column.0 < 0.0).count());
        inertia.growth = terms.fold(0.0, f64::max) / diagonal.fold(f64::INFINITY, f64::min);
        Ok(Factor { symbolic, values, inertia })
    }
}

impl Preconditioner<f64> for Factor<'_> {
    fn apply(&self, r: ArrayView2<'_, f64>, mut z: ArrayViewMut2<'_, f64>) -> Result<()> {
        let mut block = Mat::from_fn(r.nrows(), r.ncols(), |i, j| r[[i, j]]);
        let mut memory = MemBuffer::new(self.symbolic.solve_in_place_scratch::<f64>(r.ncols(), Par::Seq));
        let factor = LdltRef::new(self.symbolic, &self.values);
        factor.solve_in_place_with_conj(Conj::No, block.as_mut(), Par::Seq, MemStack::new(&mut memory));
        z.indexed_iter_mut().for_each(|((i, j), z)| *z = block[(i, j)]);
        Ok(())
    }

    fn eigenvalues_below(&self) -> Option<usize> {
        Some(self.inertia.below)
    }
}

impl<'m> PreconditionerFactory<'m, f64> for Faer<'m> {
    fn real(&self, _: &Pencil<'m, f64>, shift: f64) -> Result<Box<dyn Preconditioner<f64> + 'm>> {
        Ok(Box::new(self.factor(shift)?))
    }

    fn is_exact(&self) -> bool {
        true
    }

    fn has_inertia(&self) -> bool {
        true
    }

    fn inertia(&self, _: &Pencil<'m, f64>, shift: f64) -> Result<Inertia> {
        Ok(self.factor(shift)?.inertia)
    }

    fn name(&self) -> String {
        "faer's LDL^T".into()
    }
}

fn main() -> Result<()> {
    let model = Model::with_unknowns(ModelKind::Beam, 5_000)?;
    let simplicial = CholeskySymbolicParams {
        supernodal_flop_ratio_threshold: SupernodalThreshold::FORCE_SIMPLICIAL,
        ..Default::default()
    };
    let symbolic = factorize_symbolic_cholesky(
        shifted(&model, 1.0)?.symbolic(),
        Side::Lower,
        Default::default(),
        simplicial,
    )
    .map_err(failure)?;

    let pencil = Pencil::matrix_free(&model.stiffness, &model.mass)?;
    let modes = Solver::new(pencil)
        .with_preconditioner_factory(Faer { model: &model, symbolic: &symbolic })
        .solve(10.0, 60.0)?;
    println!(
        "{} by {}: {:.4?}",
        modes.completeness.as_str(),
        modes.statistics.strategy.preconditioner,
        modes.values
    );

    let built_in = Solver::new(model.pencil()?).solve(10.0, 60.0)?.values;
    assert!(modes.status.is_converged() && modes.completeness == Completeness::Proved);
    assert!(modes.values.len() == built_in.len() && !built_in.is_empty());
    assert!(modes.values.iter().zip(built_in).all(|(own, other)| (own - other).abs() < 1e-9 * other));
    Ok(())
}

#[test]
fn runs() {
    main().unwrap();
}
