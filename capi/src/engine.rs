//! slrf's solver behind an interface that does not name the scalar type.

use slrf::{
    FnOperator, Forecast, LinearOperator, Options, Pencil, PencilBuilder, Result, Scalar, Selection, Solver,
    SparseMatrix,
};

use crate::arguments::{Columns, invalid};
use crate::callback::{Apply, Context, HostOperator, Shared};
use crate::matrix::{Constraints, Source};
use crate::observer::{Observer, Watcher};
use crate::ranks::{Ranks, agree};
use crate::shifted::HostShifts;
use crate::table::Table;
use crate::{slrf_matrix, slrf_result};

/// K, and M unless it is the identity.
#[derive(Clone, Copy)]
pub(crate) struct Matrices<'m> {
    pub stiffness: &'m slrf_matrix,
    pub mass: Option<&'m slrf_matrix>,
}

/// What a solver's pencils have in common, besides their size and type.
#[derive(Clone, Default)]
pub(crate) struct Form {
    pub is_buckling: bool,
    pub constraints: Option<Constraints>,
    pub drops_null_space: bool,
    /// Those of K's geometry.
    pub warnings: Vec<String>,
}

impl Form {
    /// Takes over what a new K has been given, and keeps the rest.
    pub fn with(self, stiffness: &slrf_matrix) -> Self {
        Self {
            constraints: stiffness.constraints.clone().or(self.constraints),
            drops_null_space: stiffness.drops_null_space.unwrap_or(self.drops_null_space),
            warnings: stiffness
                .geometry
                .as_ref()
                .map_or(self.warnings, |geometry| geometry.warnings().into()),
            ..self
        }
    }
}

/// What the pencils and the callbacks of one solver share.
#[derive(Clone)]
pub(crate) struct Host {
    pub rows: usize,
    pub ranks: Option<Ranks>,
    pub shared: Shared,
    pub form: Form,
}

pub(crate) trait Engine {
    fn set_options(&mut self, options: Options);
    fn set_observer(&mut self, observer: Observer);
    fn set_watcher(&mut self, watcher: Watcher);
    fn foresee(&mut self, selection: Selection<'_>) -> Result<Forecast>;
    fn set_preconditioner(&mut self, preconditioner: HostOperator);
    fn set_shifts(&mut self, shifts: HostShifts);
    /// The host's array must hold these columns.
    unsafe fn set_start(&mut self, host: &Host, vectors: Columns) -> Result<()>;
    fn set_matrices(&mut self, host: &Host, matrices: Matrices<'_>) -> Result<()>;
    fn find(&mut self, host: &Host, selection: Selection<'_>) -> Result<slrf_result>;
    /// The host's arrays must hold the modes and the influence vectors, and have room for the table.
    unsafe fn tabulate(&self, host: &Host, modes_and_influence: [Columns; 2], table: Table) -> Result<()>;
    fn count_in(&mut self, lower: f64, upper: f64) -> Result<usize>;
    /// The host's arrays must hold the right-hand sides, and have room for the solutions.
    unsafe fn solve_at(&mut self, host: &Host, shift: f64, b_and_x: [Columns; 2]) -> Result<()>;
}

pub(crate) fn engine<T: Scalar>(host: &Host, matrices: Matrices<'_>) -> Result<Box<dyn Engine>> {
    Ok(Box::new(Solver::new(host.pencil::<T>(matrices)?)))
}

impl<T: Scalar> Engine for Solver<'static, T> {
    fn set_options(&mut self, options: Options) {
        self.options(options);
    }

    fn set_observer(&mut self, observer: Observer) {
        self.observer(move |progress| observer.tell(progress));
    }

    fn set_watcher(&mut self, watcher: Watcher) {
        self.watcher(move |activity| watcher.tell(activity));
    }

    fn foresee(&mut self, selection: Selection<'_>) -> Result<Forecast> {
        self.plan(selection)
    }

    fn set_preconditioner(&mut self, preconditioner: HostOperator) {
        self.preconditioner(preconditioner);
    }

    fn set_shifts(&mut self, shifts: HostShifts) {
        self.preconditioner_factory(shifts);
    }

    unsafe fn set_start(&mut self, host: &Host, vectors: Columns) -> Result<()> {
        // SAFETY: the caller's contract.
        let vectors = agree(host.ranks, unsafe { vectors.view::<T>(host.rows) })?;
        self.start_from(vectors).map(drop)
    }

    fn set_matrices(&mut self, host: &Host, matrices: Matrices<'_>) -> Result<()> {
        self.update(agree(host.ranks, host.pencil(matrices))?).map(drop)
    }

    fn find(&mut self, host: &Host, selection: Selection<'_>) -> Result<slrf_result> {
        let mut solution = Solver::find(self, selection)?;
        solution.warnings.extend_from_slice(&host.form.warnings);
        Ok(slrf_result::new(solution))
    }

    unsafe fn tabulate(&self, host: &Host, [modes, influence]: [Columns; 2], table: Table) -> Result<()> {
        // SAFETY: the caller's contract.
        unsafe {
            let views = modes.view::<T>(host.rows).and_then(|modes| Ok((modes, influence.view(host.rows)?)));
            let (modes, influence) = agree(host.ranks, views)?;
            table.fill(&self.participation(modes, influence)?)
        }
    }

    fn count_in(&mut self, lower: f64, upper: f64) -> Result<usize> {
        self.count(lower, upper)
    }

    unsafe fn solve_at(&mut self, host: &Host, shift: f64, [b, x]: [Columns; 2]) -> Result<()> {
        x.checked::<T>(host.rows)?;
        // SAFETY: the caller's contract. The view of `b` has ended when that of `x` begins.
        unsafe {
            let solutions = self.solve_shifted(shift, b.view(host.rows)?)?;
            x.view_mut(host.rows).map(|mut x| x.assign(&solutions))
        }
    }
}

/// Unlike [`SparseMatrix::identity`], this refuses an order that does not fit in memory.
fn identity<T: Scalar>(order: usize) -> Result<SparseMatrix<T>> {
    SparseMatrix::from_triplets(order, order, (0..order).map(|row| (row, row, T::one())))
}

impl Host {
    pub fn operator(&self, apply: Apply, context: Context, rows: usize, role: &'static str) -> HostOperator {
        HostOperator { apply, context, rows, role, shared: self.shared.clone() }
    }

    pub fn pencil<T: Scalar>(
        &self,
        Matrices { stiffness, mass }: Matrices<'_>,
    ) -> Result<Pencil<'static, T>> {
        if mass.is_some_and(|mass| mass.constraints.is_some() && !std::ptr::eq(mass, stiffness)) {
            return Err(invalid("the constraints were given to the mass; give them to the stiffness"));
        } else if mass.is_some_and(|mass| mass.drops_null_space == Some(true)) && !self.form.drops_null_space
        {
            return Err(invalid("the mass was told to drop the null space; tell the stiffness"));
        } else if self.form.is_buckling && mass.is_none() {
            return Err(invalid("`geometric` is a null pointer"));
        }
        let (k, m) = (stiffness.source::<T>("K")?, mass.map(|mass| mass.source::<T>("M")).transpose()?);
        let pencil = match (k, m, self.ranks) {
            (Source::Stored(k), Some(Source::Stored(m)), None) => self.stored(k, Some(m))?,
            (Source::Stored(k), None, None) => self.stored(k, None)?,
            _ if self.form.is_buckling || self.form.constraints.is_some() => {
                return Err(invalid("buckling and constraints need stored matrices, on one rank"));
            }
            _ if self.form.drops_null_space => {
                return Err(invalid("dropping the null space needs stored matrices, on one rank"));
            }
            _ => {
                let m = match mass.zip(m) {
                    Some((mass, m)) => self.side(m, mass.order, "M")?,
                    None => Box::new(FnOperator::new::<T>(stiffness.order, |x, mut y| {
                        y.assign(&x);
                        Ok(())
                    })),
                };
                Pencil::matrix_free(self.side(k, stiffness.order, "K")?, m)?
            }
        };
        let pencil = stiffness.with_hint(pencil)?;
        match self.ranks {
            Some(ranks) => pencil.distributed(ranks.first_row, move |values| ranks.sum(values)),
            None => Ok(pencil),
        }
    }

    fn stored<T: Scalar>(
        &self,
        k: &SparseMatrix<T>,
        m: Option<&SparseMatrix<T>>,
    ) -> Result<Pencil<'static, T>> {
        let constraints = self.form.constraints.as_ref();
        let constraints = constraints
            .map(|given| given.downcast_ref::<SparseMatrix<T>>().expect("they have the type of K"));
        PencilBuilder::new(k.clone())
            .with_mass(m.cloned())
            .with_constraints(constraints.cloned())
            .with_buckling(self.form.is_buckling)
            .with_drop_null_space(self.form.drops_null_space)
            .build()
    }

    /// K or M of a matrix-free pencil. Stored entries get the checks that they can have alone.
    fn side<T: Scalar>(
        &self,
        source: &Source<T>,
        order: usize,
        name: &'static str,
    ) -> Result<Box<dyn LinearOperator<T>>> {
        let matrix = match source {
            &Source::Callback(apply, context) => {
                return Ok(Box::new(self.operator(apply, context, order, name)));
            }
            Source::Stored(matrix) if order == 0 => return Ok(Box::new(matrix.clone())),
            Source::Stored(matrix) => matrix.clone(),
        };
        let is_mass = name == "M";
        let pencil = if is_mass {
            Pencil::new(identity(order)?, matrix)
        } else {
            Pencil::new(matrix, identity(order)?)
        }?;
        let (k, m) = pencil.matrices().expect("the pencil was made of matrices");
        Ok(Box::new(if is_mass { m } else { k }.clone()))
    }
}
