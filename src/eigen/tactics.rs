//! Chooses the preconditioner, builds it for the poles, and strengthens it when asked.

use std::sync::Arc;

use ndarray::{Array2, ArrayView2};

use super::direct::Direct;
use super::parts::{Factory, UserParts, approximate_factory, krylov_method, row_sizes_factory};
use super::poles::{ComplexPoles, Inner, PoleSolver, Poles};
use super::prices::Prices;
use super::problem::Problem;
use super::sizes::Sizes;
use super::work::{Work, timed};
use super::{Form, KrylovKind, Options, Pole, PreconditionerKind as Kind};
use crate::dense::{Panel, Stock, WIDTH};
use crate::krylov::KrylovMethod;
use crate::precond::complete::{Analysed, Cost};
use crate::{Complex64, Error, Pencil, Result, Scalar, Shifted, memory};

/// The stretch of the spectrum that the poles serve.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Aim {
    /// The real part of a single pole; the start of a filter's interval.
    pub centre: f64,
    /// How far from it the wanted eigenvalues lie; the length of a filter's interval.
    pub reach: f64,
}

/// It outlives a solve, so that the next one finds the analysis and the factor ready.
pub(super) struct Tactics<'a, T: Scalar> {
    pub options: Options,
    user: UserParts<'a, T>,
    pub direct: Direct,
    kind: Kind,
    needs_double: bool,
    /// Near-null vectors for multigrid that were taken from the iteration.
    learned: Option<Array2<T>>,
    /// Krylov steps added because the preconditioner alone was too weak.
    added_steps: usize,
    pub aimed: Option<(Aim, Poles<'a, T>)>,
    /// The sizes of the earlier pencil that the poles were built for, if they were.
    built_for: Option<Sizes>,
    /// The Ritz vectors that were next in line at the end of the last solve.
    pub guards: Option<Panel<T>>,
    pub description: String,
}

impl<'a, T: Scalar> Tactics<'a, T> {
    pub fn new(options: Options, user: UserParts<'a, T>, direct: Direct) -> Self {
        let kind = options.preconditioner;
        Self {
            options,
            user,
            direct,
            kind,
            needs_double: false,
            learned: None,
            added_steps: 0,
            aimed: None,
            built_for: None,
            guards: None,
            description: String::new(),
        }
    }

    /// Whether nothing of the user's is called, so that the whole iteration may run in the pool.
    pub fn is_contained(&self, pencil: &Pencil<'a, T>) -> bool {
        pencil.matrices().is_some() && self.user.factory.is_none() && self.user.krylov.is_none()
    }

    pub fn is_exact(&self) -> bool {
        self.user.factory.as_ref().map_or(self.kind == Kind::Complete, |factory| factory.is_exact())
    }

    /// The slope of the single pole, if it is complex.
    pub fn slope(&self) -> Option<f64> {
        match self.options.pole {
            Pole::Complex(slope) => Some(slope),
            _ => self.user.krylov.as_ref().map(|_| 0.5),
        }
    }

    /// Bytes left for a preconditioner once the matrices and `panels` of vectors are in place.
    pub fn room(&self, problem: &Problem<'a, T>, panels: usize) -> usize {
        let limit = self
            .options
            .memory_limit
            .map_or(usize::MAX, |limit| limit.saturating_sub(problem.matrix_bytes()));
        let held = self.aimed.as_ref().map_or(0, |aimed| aimed.1.bytes());
        limit.min(memory::available().saturating_add(held)).saturating_sub(panels * problem.panel_bytes())
    }

    fn factor_bytes(&self, cost: Cost, single: bool) -> usize {
        let is_complex = T::IS_COMPLEX || self.options.filter.is_some() || self.slope().is_some();
        let entry = if single { 4.0 } else { 8.0 } * if is_complex { 2.0 } else { 1.0 };
        let poles = self.options.filter.as_ref().map_or(1, |filter| filter.poles().len());
        (entry * (poles as f64 * cost.entries + 3.0 * cost.front)) as usize
    }

    fn complete_fits(&mut self, work: &mut Work<'_, 'a, T>, single: bool) -> Result<bool> {
        let cost = self.direct.cost(work)?;
        Ok(self.factor_bytes(cost, single) <= self.room(work.problem, 10))
    }

    /// The time of a single-precision factorisation, in iterations that use the factor.
    pub fn factor_price(&mut self, work: &mut Work<'_, 'a, T>) -> Result<f64> {
        let Some((stiffness, _)) = work.problem.pencil.matrices() else { return Ok(10.0) };
        let prices = Prices::new(stiffness, self.direct.cost(work)?);
        Ok(prices.factorization() / prices.exact_iteration())
    }

    /// Whether the complete factor fits, and should find so many more `modes` sooner than multigrid.
    fn prefers_complete(&mut self, work: &mut Work<'_, 'a, T>, modes: usize) -> Result<bool> {
        let Some((stiffness, _)) = work.problem.pencil.matrices() else { return Ok(false) };
        let prices = Prices::new(stiffness, self.direct.cost(work)?);
        Ok(prices.with_factor(modes) <= prices.with_multigrid(modes) && self.complete_fits(work, true)?)
    }

    /// Multigrid is chosen before the number of modes is known. Leaves it if as many again as have
    /// been `found` would pay for the complete factor.
    pub fn reconsider(&mut self, work: &mut Work<'_, 'a, T>, found: usize) -> Result<bool> {
        let is_open = self.options.preconditioner == Kind::Auto
            && self.kind == Kind::Multigrid
            && self.user.factory.is_none();
        let leaves = is_open && self.prefers_complete(work, found)?;
        if leaves {
            (self.kind, self.aimed) = (Kind::Complete, None);
        }
        Ok(leaves)
    }

    /// Settles [`Kind::Auto`]. Multigrid finds modes from the lowest up, so it is no use `inside` the spectrum.
    pub fn choose(&mut self, work: &mut Work<'_, 'a, T>, inside: bool, modes: Option<usize>) -> Result<()> {
        let problem = work.problem;
        if self.user.factory.is_some() {
            return Ok(());
        }
        let is_open = self.options.preconditioner == Kind::Auto && (self.kind == Kind::Auto || inside);
        let kind = match problem.pencil.matrices() {
            _ if !is_open => self.kind,
            None => Kind::None,
            Some((stiffness, _)) => {
                let hierarchy = stiffness.bytes() + 4 * WIDTH * size_of::<T::Single>() * problem.rows();
                let needs_complete =
                    (inside || problem.sizes.indefinite) && self.complete_fits(work, true)?;
                if needs_complete || self.prefers_complete(work, modes.unwrap_or(30))? {
                    Kind::Complete
                } else if hierarchy <= self.room(problem, 8) {
                    Kind::Multigrid
                } else {
                    Kind::Jacobi
                }
            }
        };
        if kind == Kind::Complete && !self.complete_fits(work, true)? {
            let cost = self.direct.cost(work)?;
            return Err(Error::OutOfMemory {
                what: "the complete factor",
                bytes: self.factor_bytes(cost, true),
            });
        }
        if std::mem::replace(&mut self.kind, kind) != kind {
            self.aimed = None;
        }
        Ok(())
    }

    /// Builds the poles for `aim`, unless those in place are close enough.
    pub fn aim(&mut self, work: &mut Work<'_, 'a, T>, mut aim: Aim, slack: f64) -> Result<Aim> {
        if let Some((old, _)) = self.aimed {
            let is_near = |old: f64, new: f64| (old - new).abs() <= slack * aim.reach;
            if is_near(old.centre, aim.centre)
                && (self.options.filter.is_none() || is_near(old.reach, aim.reach))
            {
                return Ok(old);
            }
        }
        let mut attempt = 0;
        let poles = loop {
            self.aimed = None;
            match self.build(work, aim) {
                // A leading block of the matrix is singular at this very shift.
                Err(Error::Breakdown(_))
                    if attempt < 8 && self.is_exact() && !work.problem.pencil.ranks().is_spread() =>
                {
                    aim.centre += 0.0137 * aim.reach;
                    self.needs_double |= attempt > 0;
                    attempt += 1;
                }
                outcome => break outcome?,
            }
        };
        if let (Poles::Real(solver), Kind::Complete, None) = (&poles, self.kind, &self.user.factory) {
            self.direct.check_regular(work, Some(&*solver.preconditioner))?;
        }
        (self.aimed, self.built_for) = (Some((aim, poles)), None);
        Ok(aim)
    }

    fn factory(&mut self, work: &mut Work<'_, 'a, T>, aim: Aim) -> Result<Factory<'a, T>> {
        if let Some(factory) = &self.user.factory {
            return Ok(factory.clone());
        }
        if self.kind == Kind::None && self.options.preconditioner == Kind::Auto {
            return Ok(row_sizes_factory(&work.problem.sizes, aim.centre));
        }
        if self.kind != Kind::Complete {
            return Ok(approximate_factory(self.kind));
        }
        // Rounding K to single precision moves its eigenvalues by up to eps times the largest.
        let blur = f64::from(f32::EPSILON) * (work.problem.sizes.typical + aim.centre.abs());
        let wants_double = self.needs_double || self.options.form == Form::Direct || blur > 0.2 * aim.reach;
        let single_precision = !(wants_double && self.complete_fits(work, false)?);
        Ok(Arc::new(Analysed { symbolic: self.direct.symbolic(work)?, single_precision }))
    }

    fn build(&mut self, work: &mut Work<'_, 'a, T>, aim: Aim) -> Result<Poles<'a, T>> {
        let (factory, problem) = (self.factory(work, aim)?, work.problem);
        let pencil = &self
            .learned
            .clone()
            .map_or(Ok(problem.pencil.clone()), |learned| problem.pencil.clone().with_near_null(learned))?;
        let ranks = pencil.ranks();
        self.description = factory.name();
        let poles: Vec<(Complex64, Complex64)> = match (&self.options.filter, self.slope()) {
            (Some(filter), _) => {
                let upper = filter
                    .poles()
                    .iter()
                    .zip(filter.weights())
                    .map(|(pole, &weight)| (aim.centre + pole * aim.reach, weight));
                let lower = upper
                    .clone()
                    .filter(|_| T::IS_COMPLEX)
                    .map(|(pole, weight)| (pole.conj(), weight.conj()));
                upper.chain(lower).collect()
            }
            (None, Some(slope)) => vec![(Complex64::new(aim.centre, slope * aim.reach), Complex64::ONE)],
            (None, None) => {
                work.statistics.factorizations += 1;
                let preconditioner = timed(&mut work.seconds().factorization, || {
                    ranks.agree(factory.real(pencil, aim.centre))
                })?;
                let (shifted, inner) = (Shifted::real(pencil, aim.centre), self.inner(None)?);
                return Ok(Poles::Real(Box::new(PoleSolver {
                    pole: aim.centre.into(),
                    weight: Complex64::ONE,
                    shifted,
                    preconditioner,
                    inner,
                })));
            }
        };
        let in_parallel =
            !ranks.is_spread() && (self.options.concurrent_callbacks || self.is_contained(pencil));
        let mut solvers = Vec::new();
        for (pole, weight) in poles {
            work.statistics.factorizations += 1;
            let preconditioner =
                timed(&mut work.seconds().factorization, || ranks.agree(factory.complex(pencil, pole)))?;
            let inner = self.inner(self.user.krylov.as_ref().map(|make| make()))?;
            solvers.push(PoleSolver {
                pole,
                weight,
                shifted: Shifted::complex(pencil, pole),
                preconditioner,
                inner,
            });
        }
        Ok(Poles::Complex(ComplexPoles {
            solvers,
            is_filter: self.options.filter.is_some(),
            in_parallel,
            stock: Stock::new(problem.rows()),
        }))
    }

    fn inner<U: Scalar>(&self, own: Option<Box<dyn KrylovMethod<U> + 'a>>) -> Result<Option<Inner<'a, U>>> {
        let Options { krylov, inner_tolerance, inner_iterations, form, .. } = self.options;
        let is_asked = own.is_some()
            || krylov != KrylovKind::Auto
            || inner_tolerance.is_some()
            || inner_iterations.is_some();
        let is_filter = self.options.filter.is_some();
        if !is_asked && self.added_steps == 0 && (self.is_exact() || !is_filter) {
            return Ok(None);
        }
        let (tolerance, steps) = match (form, is_filter) {
            (Form::Direct, _) => (1e-13, 1000),
            (Form::Residual, true) => (1e-2, 200),
            (Form::Residual, false) => {
                (if self.added_steps > 0 { 1e-2 } else { 1e-1 }, if is_asked { 30 } else { 0 })
            }
        };
        let is_symmetric = self.user.factory.is_none() && !matches!(self.kind, Kind::Ilut(_));
        Ok(Some(Inner {
            method: own.map_or_else(|| krylov_method::<T, U>(krylov, is_symmetric), Ok)?,
            tolerance: inner_tolerance.unwrap_or(tolerance).max(T::EPSILON),
            max_iterations: inner_iterations.unwrap_or(steps).max(self.added_steps),
        }))
    }

    pub fn can_learn(&self, problem: &Problem<'a, T>) -> bool {
        let is_uninformed = self.learned.is_none() && problem.pencil.near_null().is_none();
        self.kind == Kind::Multigrid && self.user.factory.is_none() && is_uninformed
    }

    /// Where multigrid was given no rotations, the `lowest` Ritz vectors stand in for them: on one
    /// aggregate a smooth mode is nearly a rigid motion. Returns whether there was anything to learn.
    pub fn learn(&mut self, problem: &Problem<'a, T>, lowest: ArrayView2<'_, T>) -> bool {
        let size = problem.structure.as_ref().map_or(0, |structure| structure.nodes.uniform_size);
        let modes = if size == 3 { 3 } else { 2 };
        if !self.can_learn(problem) || lowest.ncols() < modes {
            return false;
        }
        let entry = |(row, motion): (usize, usize)| match motion.checked_sub(size) {
            Some(mode) => lowest[[row, mode]],
            None => T::from_real(f64::from(u8::from(row % size == motion))),
        };
        (self.learned, self.aimed) =
            (Some(Array2::from_shape_fn((problem.rows(), size + modes), entry)), None);
        true
    }

    /// Takes the next step up to the complete factor in double precision; without room or entries for
    /// that, adds Krylov steps. Returns what it did, if there was anything left to do.
    pub fn strengthen(&mut self, work: &mut Work<'_, 'a, T>) -> Result<Option<String>> {
        let has_entries = work.problem.structure.is_some();
        let change = match (self.user.factory.is_some(), self.kind) {
            (false, Kind::Ilut(drop) | Kind::IncompleteLdl(drop)) if drop > 2e-4 => {
                let drop = (drop / 10.0).min(1e-3);
                self.kind = if matches!(self.kind, Kind::Ilut(_)) {
                    Kind::Ilut(drop)
                } else {
                    Kind::IncompleteLdl(drop)
                };
                format!("drop tolerance lowered to {drop:.0e}")
            }
            (false, Kind::Complete) if !self.needs_double && self.complete_fits(work, false)? => {
                self.needs_double = true;
                "factor in double precision".into()
            }
            (is_own, kind)
                if (is_own || kind != Kind::Complete) && has_entries && self.complete_fits(work, true)? =>
            {
                (self.user.factory, self.kind, self.added_steps) = (None, Kind::Complete, 0);
                "preconditioner replaced by the complete factor".into()
            }
            (false, Kind::Complete) if self.needs_double => return Ok(None),
            _ if self.added_steps < 1000 => {
                self.added_steps = (4 * self.added_steps).max(8);
                let steps = format!("up to {} inner Krylov steps", self.added_steps);
                let own = self.user.krylov.clone();
                if let Some((aim, mut poles)) = self.aimed.take() {
                    match &mut poles {
                        Poles::Real(solver) => solver.inner = self.inner(None)?,
                        Poles::Complex(poles) => {
                            for solver in &mut poles.solvers {
                                solver.inner = self.inner(own.as_ref().map(|make| make()))?;
                            }
                        }
                    }
                    self.aimed = Some((aim, poles));
                }
                return Ok(Some(steps));
            }
            _ => return Ok(None),
        };
        self.aimed = None;
        Ok(Some(change))
    }

    /// Keeps the analysis and a complete factor for a pencil with the same pattern and changed values.
    pub fn retarget(&mut self, earlier: Problem<'a, T>, problem: &Problem<'a, T>) {
        self.direct.forget_values(earlier.has_mass_of(problem));
        // The direct form has no residual to correct an old factor with, and the others are cheap to build.
        if self.options.form == Form::Direct || self.user.factory.is_some() || !self.is_exact() {
            self.aimed = None;
        }
        if let Some((_, poles)) = &mut self.aimed {
            poles.retarget(&problem.pencil);
            self.built_for.get_or_insert(earlier.sizes);
        }
    }

    /// Whether the poles were built for earlier values of the pencil.
    pub fn is_stale(&self) -> bool {
        self.aimed.is_some() && self.built_for.is_some()
    }

    /// Drops a stale factor that would cost more in iterations than a new one.
    pub fn drop_if_outdated(&mut self, work: &mut Work<'_, 'a, T>) -> Result<()> {
        let Some(earlier) = self.built_for.as_ref().filter(|_| self.is_stale()) else { return Ok(()) };
        let modes = self.hint().map_or(0, |(_, below)| 2 * below);
        let lost = Prices::iterations_lost(work.problem.sizes.change_from(earlier), modes);
        if lost > self.factor_price(work)? {
            self.aimed = None;
        }
        Ok(())
    }

    /// Builds stale poles again where they are.
    pub fn renew(&mut self, work: &mut Work<'_, 'a, T>) -> Result<()> {
        match self.aimed.take_if(|_| self.built_for.is_some()).map(|(aim, _)| aim) {
            Some(aim) => self.aim(work, aim, 0.0).map(drop),
            None => Ok(()),
        }
    }

    /// The real pole, and the eigenvalues below it that its factor shows.
    pub fn hint(&self) -> Option<(f64, usize)> {
        match &self.aimed {
            Some((aim, Poles::Real(solver))) if self.is_exact() => {
                Some((aim.centre, solver.preconditioner.eigenvalues_below()?))
            }
            _ => None,
        }
    }
}
