//! Builds the poles that the plan asks for, in the precision that they need.

use std::sync::Arc;

use ndarray::{Array2, ArrayView2};

use super::account::{Account, Demand};
use super::band::Band;
use super::budget::Budget;
use super::complex_poles::ComplexPoles;
use super::cost::CostModel;
use super::counter::{MAX_GROWTH, USUAL_GROWTH};
use super::inverse_iteration::InverseIteration;
use super::plan::{Facts, plan, stronger};
use super::poles::PoleSolver;
use super::solves::Poles;
use super::{
    Count, FactorNeed, Factory, MethodKind, Placement, ShiftedSolves, Shifts, band, ledger, products,
};
use crate::dense::PanelPool;
use crate::eigen::api::{Form, KrylovKind, PreconditionerKind as Kind, warnings};
use crate::eigen::problem::{Context, FACTOR_ERROR, Mass, Purpose, timed};
use crate::error::{require, unless_broken};
use crate::factor::Precision::{self, Double, Extended, Single};
use crate::factor::{Spill, Unpivoted};
use crate::precond::{CompleteLdl, Preconditioner, RealPart, of_factor};
use crate::system::{memory, parallel};
use crate::{Complex32, Complex64, Error, Pencil, Result, Scalar};

/// The cost of a factorisation of the user's for a matrix-free pencil, in iterations.
/// Tuned: race, as the middle of the built-in factor's costs.
const UNKNOWN_FACTOR_COST: f64 = 10.0;
/// The least and the most iterations that a stale factor costs, for a change by the factor e. Tuned: scaling.
const STALE_ITERATIONS: (f64, f64) = (25.0, 125.0);
/// The distance of the next shift from one at which the factorisation breaks down, in radii.
/// Derived: too small to matter, and no simple fraction.
const NUDGE: f64 = 0.0137;
/// Derived: so many move a pole by a tenth of its radius, within which it serves as well.
const MAX_NUDGES: usize = 8;
/// The height of the pole for a user's preconditioner in a band, in radii. Tuned: band.
const BAND_SLOPE: f64 = 0.25;

/// What a solve begins with.
#[derive(Clone, Copy, PartialEq)]
pub enum Start {
    Cold,
    /// Start vectors, which block Lanczos could not use.
    Warm,
    /// So many, and so rough, that block Lanczos is faster without them and without a stale factor.
    Rough,
}

pub struct Builder<'b, 'c, 'a, T: Scalar> {
    pub shifts: &'b mut Shifts<'a, T>,
    pub cx: &'b mut Context<'c, 'a, T>,
}

type Built<'a, T> = Result<ShiftedSolves<'a, T>>;
/// A factory, the pencil that it is given, and where the built-in factor goes.
type Recipe<'a, T> = (Factory<'a, T>, Pencil<'a, T>, Option<Spill>);

impl<'a, T: Scalar> Builder<'_, '_, 'a, T> {
    fn costs(&mut self) -> Result<Option<CostModel>> {
        // Asking the system takes a while, and only a network needs the answer here.
        let room = if self.cx.problem.is_network() { self.account().allowed } else { usize::MAX };
        if self.shifts.plan.is_by_products() { Ok(None) } else { self.shifts.factorizer.costs(self.cx, room) }
    }

    pub fn account(&self) -> Account {
        Account::new(self.shifts, self.cx)
    }

    pub(super) fn budget(&mut self) -> Result<Option<Budget>> {
        Ok(self.costs()?.map(|costs| Budget::new(self.cx, costs, self.shifts)))
    }

    /// The time of a factorisation, in iterations that use the factor.
    pub fn factor_cost(&mut self) -> Result<f64> {
        let costs = self.costs()?.map_or(UNKNOWN_FACTOR_COST, |costs| costs.factor_cost());
        Ok(if self.shifts.plan.is_band { 1.0 } else { costs })
    }

    /// Multigrid may be chosen before the number of modes is known. This many would pay for a factor that fits.
    pub fn modes_worth_a_factor(&mut self) -> Result<Option<usize>> {
        let may_change = self.shifts.settings.is_free() && !self.shifts.plan.works_inside();
        let budget = self.budget()?.filter(|budget| may_change && budget.fits_factor(Single));
        Ok(budget.and_then(|budget| budget.break_even()))
    }

    /// For work that builds no pole: refuses a singular pencil, and frees the factor of a count.
    pub fn check_regular(&mut self) -> Result<()> {
        self.shifts.counted = None;
        self.check_regular_with(None)
    }

    pub(super) fn check_regular_with(&mut self, working: Option<&dyn Preconditioner<T>>) -> Result<()> {
        let is_due = self.cx.target.has_entries && !self.shifts.factorizer.is_regular;
        let budget = if is_due && !self.cx.problem.has_definite_mass()? { self.budget()? } else { None };
        // Its factor serves for three solves, perhaps beside the working one.
        let spill = budget.and_then(|budget| {
            let demand = budget.factor(Double);
            budget.account.spill(
                Demand { held: 2 * demand.held + demand.movable, ..demand },
                MethodKind::Davidson,
                0,
            )
        });
        self.shifts.factorizer.check_regular(self.cx, working, spill)
    }

    /// Makes the next plan, and drops the poles that do not serve it.
    pub fn replan(&mut self, need: FactorNeed, start: Start) -> Result<()> {
        self.shifts.leave_products();
        let favours_products = products::are_promising(self, need, start)?;
        if !favours_products && self.cx.target.purpose == Purpose::Tentative {
            return Ok(());
        }
        let is_band = !favours_products && band::is_served(self, need)?;
        let is_short = !self.account().holds(Demand::default(), MethodKind::Lanczos);
        let (budget, Self { shifts, cx }) =
            (if favours_products { None } else { self.budget()? }, &mut *self);
        let cost = budget.as_ref().map_or(UNKNOWN_FACTOR_COST, |budget| budget.costs.factor_cost());
        let (problem, is_compensated) = (cx.problem, cx.compensates());
        let served = 2.0 * shifts.below_pole(problem).unwrap_or(0) as f64;
        let per_change = served.clamp(STALE_ITERATIONS.0, STALE_ITERATIONS.1);
        let loss = |earlier| per_change * problem.scales.change_from(earlier);
        let lost = shifts.solves.as_ref().and_then(|solves| solves.built_for.as_ref().map(loss));
        shifts.solves.take_if(|_| lost > Some(cost));
        let allows_lanczos = matches!(problem.mass, Mass::Definite | Mass::Semidefinite)
            && !(cx.target.is_constrained || is_compensated || cx.state.has_stalled)
            && (start == Start::Rough || (start == Start::Cold && !shifts.is_stale()))
            && !problem.ranks().any(is_short)?;
        let (facts, last) = (
            Facts {
                need,
                modes: shifts.modes,
                budget,
                is_compensated,
                allows_lanczos,
                favours_products,
                is_band,
            },
            shifts.plan,
        );
        shifts.plan = plan(&shifts.settings, &facts, last)?;
        let is_last_resort = shifts.settings.is_free() && shifts.plan.preconditioner == Some(Kind::Jacobi);
        if is_last_resort && last != shifts.plan {
            cx.state.warnings.push(warnings::only_diagonal());
        }
        let needs_double = is_compensated || shifts.plan.method == MethodKind::Lanczos;
        for held in [&mut shifts.solves, &mut shifts.counted] {
            let is_single =
                last.has_own_factor() && held.as_ref().is_some_and(|x| x.precision == Some(Single));
            let is_rough = is_single || held.as_ref().is_some_and(|solves| solves.built_for.is_some());
            held.take_if(|_| {
                (shifts.plan.preconditioner, is_band) != (last.preconditioner, last.is_band)
                    || (needs_double && is_rough)
            });
        }
        if !is_band && let Band::Ready(_) = shifts.band {
            shifts.band = Band::Unsuitable;
        }
        if shifts.plan.is_exact && !last.is_exact && cx.state.statistics.preconditioner_applications > 0 {
            cx.note("preconditioner replaced by the complete factor");
        }
        let budget = facts.budget.filter(|_| problem.pencil.is_buckling());
        budget.map_or(Ok(()), |budget| self.examine_stiffness(&budget))
    }

    /// Buckling rests on a definite K. Where a factor of K shows that, it serves as the first pole too.
    fn examine_stiffness(&mut self, budget: &Budget) -> Result<()> {
        let (problem, scale) = (self.cx.problem, self.cx.target.spectral_scale);
        let is_due = self.shifts.plan.has_own_factor() && self.shifts.factorizer.condition.is_none();
        for precision in [Single, Double].into_iter().filter(|&own| is_due && budget.is_possible(own)) {
            (self.shifts.solves, self.shifts.factorizer.condition) = (None, Some(f64::EPSILON.recip()));
            self.cx.state.statistics.factorizations += 1;
            let built = self.real(Placement { shift: 0.0, radius: scale }, Some(precision));
            let Some(mut solves) = unless_broken(built)? else { continue };
            let inverse = solves.real_preconditioner().expect("the pole is real");
            let mut softest = InverseIteration::new(problem, inverse, 0.0)?;
            let condition = softest.step().and_then(|_| softest.step())?;
            let is_definite = solves.negative_pivots() == Some(problem.inertia_offset());
            if is_definite && precision.epsilon() * condition <= FACTOR_ERROR {
                // No load factor is much smaller.
                solves.placement.radius = scale / condition;
                (self.shifts.factorizer.is_regular, self.shifts.factorizer.condition) =
                    (true, Some(condition));
                self.shifts.solves = Some(solves).filter(|_| self.shifts.settings.layout.is_real());
                return self.set_inner_solves();
            }
        }
        if budget.can_count(Double) { self.check_regular_with(None) } else { Ok(()) }
    }

    /// The lowest precision that serves the `pole`, or else the highest that fits. `None` unless the built-in factor
    /// is in force.
    pub fn precision(&mut self, pole: Placement) -> Result<Option<Precision>> {
        let (plan, condition) = (self.shifts.plan, self.shifts.factorizer.condition);
        let Some(budget) = self.budget()?.filter(|_| plan.has_own_factor()) else { return Ok(None) };
        let typical = condition.map_or(self.cx.target.spectral_scale, |own| own * pole.distance(0.0));
        let is_cheap = budget.affords_extended();
        let least =
            if plan.method == MethodKind::Lanczos || plan.form == Form::Direct { Double } else { Single };
        let wanted =
            self.cx.state.arithmetic.of_factor(pole.shift, pole.radius, typical, is_cheap).max(least);
        let fitting = [Extended, Double].into_iter().find(|&own| own <= wanted && budget.is_possible(own));
        Ok(fitting.or(Some(Single)))
    }

    /// Builds the poles for `wanted`, unless those in place are within `slack` radii of it. Returns where they are.
    pub fn place(&mut self, mut wanted: Placement, slack: f64) -> Result<Placement> {
        if self.cx.target.buckling.is_some() {
            // Below 0 the pivots would count the load factors of the other side.
            wanted.shift = wanted.shift.max(0.0);
        }
        let kept = self.shifts.pole().filter(|&kept| self.shifts.settings.layout.serves(kept, wanted, slack));
        let placement = kept.map_or_else(|| self.build_near(wanted), Ok)?;
        self.cx.state.working_scale = placement.shift.abs().max(placement.radius);
        Ok(placement)
    }

    /// Builds stale poles again where they are.
    pub fn renew(&mut self) -> Result<()> {
        let stale = self.shifts.pole().filter(|_| self.shifts.is_stale());
        stale.map_or(Ok(()), |pole| self.build_near(pole).map(drop))
    }

    /// It moves a little aside where the factorisation breaks down.
    fn build_near(&mut self, mut pole: Placement) -> Result<Placement> {
        let (problem, plan, mut nudges) = (self.cx.problem, self.shifts.plan, 0);
        if plan.has_own_factor() && self.cx.target.loses_stiffness(f64::EPSILON, pole.shift) {
            self.cx.state.arithmetic.compensate();
        }
        self.shifts.solves = None;
        let mut solves = loop {
            let precision = self.precision(pole)?;
            self.cx.state.statistics.factorizations += self.shifts.settings.layout.len::<T>();
            let counted = self.shifts.counted.take().filter(|own| own.placement.shift == pole.shift);
            let built = match counted.filter(|own| own.precision >= precision) {
                Some(counted) => Ok(ShiftedSolves { placement: pole, ..counted }),
                None if self.shifts.settings.layout.is_real() => self.real(pole, precision),
                None => self.complex(pole, precision),
            };
            let may_move = plan.is_exact && !problem.ranks().is_spread() && nudges < MAX_NUDGES;
            if !(may_move && matches!(built, Err(Error::Breakdown(_)))) {
                break built?;
            }
            (pole.shift, nudges) = (pole.shift + NUDGE * pole.radius, nudges + 1);
            self.cx.state.arithmetic.raise_factors(if nudges > 1 { Double } else { Single });
        };
        let is_accurate = solves.precision > Some(Single) || self.shifts.given_counter().is_some();
        if let Some(inverse) = solves.real_preconditioner().filter(|_| plan.is_exact) {
            self.check_regular_with(Some(inverse))?;
            if plan.method == MethodKind::Lanczos && solves.precision.is_none() {
                let error =
                    InverseIteration::new(problem, inverse, pole.shift)?.backward_error(pole.shift)?;
                solves.precision = Some(if error <= USUAL_GROWTH * f64::EPSILON { Double } else { Single });
            }
        }
        self.shifts.solves = Some(solves);
        if let Some(below) = self.shifts.below_pole(problem).filter(|_| is_accurate) {
            let (shift, rounding) = (pole.shift, MAX_GROWTH * f64::EPSILON);
            self.shifts.table().push(Count { shift, below, rounding, bias: 0.0, is_checked: false });
        }
        self.set_inner_solves().map(|()| pole)
    }

    /// The built-in factor, and where it goes if it does not fit in memory.
    pub(super) fn complete(&mut self, precision: Precision) -> Result<(CompleteLdl, Option<Spill>)> {
        let analysis = self.shifts.factorizer.analysis(self.cx)?;
        let (budget, Self { shifts, cx }) = (self.budget()?.expect("there are entries"), self);
        let mut demand = budget.factor(precision);
        demand.held += shifts.demand_in_place().held;
        let spill = budget.account.spill(demand, shifts.plan.method, cx.shelf.in_memory());
        let each = spill.as_ref().map(|all| all.shared_by(budget.poles));
        Ok((CompleteLdl::analysed(analysis).precision(precision).spill(each), spill))
    }

    /// For a pole at `shift`. With a `precision` it is the built-in factor.
    fn factory(&mut self, shift: f64, precision: Option<Precision>) -> Result<Recipe<'a, T>> {
        let own = precision.map(|own| self.complete(own)).transpose()?;
        let demand = ledger::demand(self, precision)?.unwrap_or_default();
        ledger::make_way(self, if own.is_some() { "factoring" } else { "preconditioner" }, demand);
        let Self { shifts, cx } = self;
        let (factory, spill): (Factory<'a, T>, _) = match own {
            Some((own, spill)) => (Arc::new(own), spill),
            None => (shifts.factory(cx.problem, shift), None),
        };
        let pencil = cx.problem.pencil.clone();
        Ok((factory, shifts.learned.clone().into_iter().try_fold(pencil, Pencil::with_near_null)?, spill))
    }

    /// A real pole without Krylov steps, whatever the layout.
    pub fn real(&mut self, at: Placement, precision: Option<Precision>) -> Built<'a, T> {
        let ((factory, pencil, spill), shift) =
            (self.factory(at.shift, precision)?, self.cx.target.sign() * at.shift);
        let is_given = self.shifts.plan.preconditioner.is_none();
        let is_complex = is_given && self.shifts.plan.is_band;
        let pole = Complex64::new(shift, if is_complex { BAND_SLOPE * at.radius } else { 0.0 });
        let make = || match is_complex {
            true => factory.complex(&pencil, pole).map(|own| Box::new(RealPart::<T>(own)) as Box<_>),
            false => factory.real(&pencil, shift),
        };
        let preconditioner = self.timed(|| pencil.ranks().agree(make()))?;
        let poles = Poles::Real(PoleSolver { pole, preconditioner, is_given, inner: None });
        ledger::book(self, poles, (at, factory.name()), precision, spill)
    }

    fn complex(&mut self, at: Placement, precision: Option<Precision>) -> Built<'a, T> {
        let ((factory, pencil, spill), budget) = (self.factory(at.shift, precision)?, self.budget()?);
        let each = spill.as_ref().zip(budget.as_ref()).map(|(all, budget)| all.shared_by(budget.poles));
        let Self { shifts: Shifts { factorizer, settings, given, plan, .. }, cx } = self;
        let single = (precision == Some(Single)).then(|| factorizer.analysis(cx)).transpose()?;
        let (poles, group, sign) = (settings.layout.poles::<T>(at), given.group.clone(), cx.target.sign());
        let (is_own, is_given) = (cx.target.has_entries && given.is_empty(), plan.preconditioner.is_none());
        // Poles that share a multigrid take turns, and so need only one work space.
        let in_parallel =
            !plan.is_band && !pencil.ranks().is_spread() && (settings.options.concurrent_callbacks || is_own);
        let (is_filter, error) = (plan.has_filter(), if given.are_single { f64::INFINITY } else { 0.0 });
        let build = |index: usize| {
            let pole = sign * poles[index].0;
            let make = |own| {
                Unpivoted::<Complex32>::new(own, pencil.shifted_matrix(pole, "a factor")?, each.as_ref())?
                    .if_stable(pole)
            };
            let factor = single.as_ref().map(make).transpose()?.map(Arc::new);
            let preconditioner = match &factor {
                Some(factor) => of_factor(factor.clone()),
                None => pencil.ranks().agree(factory.complex(&pencil, pole))?,
            };
            Ok((PoleSolver { pole, preconditioner, is_given, inner: None }, factor))
        };
        let at_once = is_own && budget.is_some_and(|budget| budget.fits_poles_at_once());
        let built =
            self.timed(|| group.agree(parallel::try_map_if(at_once, group.own(poles.len()), build)))?;
        let (solvers, factors): (_, Vec<_>) = built.into_iter().unzip();
        let (factors, pool) = (factors.into_iter().flatten().collect(), PanelPool::new(pencil.dim()));
        let poles = ComplexPoles { poles, solvers, factors, is_filter, in_parallel, group, pool, error };
        ledger::book(self, Poles::Complex(poles), (at, factory.name()), precision, spill)
    }

    /// Books the time in which preconditioners are made.
    fn timed<P>(&mut self, make: impl FnOnce() -> Result<P>) -> Result<P> {
        let (bytes, seconds) = (self.cx.problem.matrix_bytes(), &mut self.cx.state.statistics.seconds);
        timed(&mut seconds.factorization, || make().inspect(|_| memory::release_after(bytes)))
    }

    fn set_inner_solves(&mut self) -> Result<()> {
        let allows_cocg = self.shifts.factory(self.cx.problem, 0.0).is_symmetric();
        let Shifts { given, settings, plan, solves, .. } = &mut *self.shifts;
        let choice = (&*settings, *plan, allows_cocg && !T::IS_COMPLEX);
        let is_possible =
            settings.options.krylov != KrylovKind::Cocg || !T::IS_COMPLEX || settings.has_given_krylov;
        require!(is_possible, "COCG needs a real pencil; use BiCGStab or GMRES");
        match solves.as_mut().map(|solves| &mut solves.poles) {
            Some(Poles::Real(own)) => own.set_inner(choice, &given.real_krylov),
            Some(Poles::Complex(ComplexPoles { solvers, .. })) => {
                solvers.iter_mut().try_for_each(|own| own.set_inner(choice, &given.complex_krylov))
            }
            None => Ok(()),
        }
    }

    /// After a stall or a breakdown, takes the next step to stronger solves, and says what it was. The poles may
    /// then have to be placed again. `None` if nothing is left.
    pub fn strengthen(&mut self, lowest: Option<ArrayView2<T>>) -> Result<Option<String>> {
        let (problem, budget, Self { shifts, cx }) = (self.cx.problem, self.budget()?, &mut *self);
        let fits = |precision| budget.as_ref().is_some_and(|budget| budget.is_possible(precision));
        // On a few nodes a smooth mode is nearly a rigid motion, so Ritz vectors can stand in for the rotations.
        let size = problem.graph().map_or(0, |(_, nodes)| nodes.uniform_size);
        let rotations = if size == 3 { 3 } else { 2 };
        let lowest = lowest.filter(|lowest| lowest.ncols() >= rotations);
        let change = if shifts.is_stale() {
            "factor made again for the new values".into()
        } else if let Some(lowest) = lowest.filter(|_| shifts.can_learn(problem)) {
            let along = |row: usize, axis: usize| T::from_real(f64::from(u8::from(row % size == axis)));
            let entry = |(i, j): (usize, usize)| j.checked_sub(size).map_or(along(i, j), |j| lowest[[i, j]]);
            shifts.learned = Some(Array2::from_shape_fn((problem.rows(), size + rotations), entry));
            "preconditioner rebuilt with the lowest Ritz vectors".into()
        } else if shifts.plan.has_own_factor() && fits(Double) {
            let in_place = shifts.solves.as_ref().and_then(|solves| solves.precision).unwrap_or(Single);
            let current = in_place.max(cx.state.arithmetic.least_of_factors());
            let next = if current == Single { Double } else { Extended };
            if current == Extended || !fits(next) || (next == Extended && !cx.compensates()) {
                return Ok(None);
            }
            cx.state.arithmetic.raise_factors(next);
            format!("factor in {} precision", next.name())
        } else if let Some((next, change)) = stronger(&shifts.settings, budget.as_ref(), shifts.plan) {
            if std::mem::replace(&mut shifts.plan, next).preconditioner == next.preconditioner {
                return self.set_inner_solves().map(|()| Some(change));
            }
            change
        } else {
            return Ok(None);
        };
        self.shifts.solves = None;
        Ok(Some(change))
    }
}
