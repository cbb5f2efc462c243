//! The poles of a solver, and all that they are built from. It outlives a solve, so that the next one finds the
//! analysis and the factor ready.

use std::sync::Arc;

use ndarray::Array2;

use super::account::Demand;
use super::band::Band;
use super::factorizer::Factorizer;
use super::plan::Settings;
use super::{Factory, GivenParts, InertiaTable, Placement, Plan, PoleLayout, ShiftedSolves};
use crate::Scalar;
use crate::eigen::api::{Form, Options};
use crate::eigen::problem::{Problem, Side, Target};
use crate::factor::{Gauge, Refined};
use crate::precond::BandMultigrid;
use crate::system::scratch::Scratch;

pub struct Shifts<'a, T: Scalar> {
    pub settings: Settings,
    pub given: GivenParts<'a, T>,
    pub plan: Plan,
    /// Those that the plan was made for, if their number is known.
    pub modes: Option<usize>,
    pub(super) factorizer: Factorizer,
    pub(super) band: Band,
    pub(super) scratch: Arc<Scratch>,
    pub solves: Option<ShiftedSolves<'a, T>>,
    /// The last factor for a linear solve, with its shift. It makes way for any other work.
    pub refined: Option<(f64, Refined<T>)>,
    /// The factor that the count at the upper end has left, until the sweep takes it or drops it.
    pub(super) counted: Option<ShiftedSolves<'a, T>>,
    /// The one that the poles are on, and a table for each.
    side: Side,
    pub(super) tables: [InertiaTable; 2],
    /// Near-null vectors that were taken from the iteration.
    pub(super) learned: Option<Array2<T>>,
    /// Where products alone have last seen the lowest modes: from the first Ritz value to the one after those wanted.
    pub lowest_ritz_values: Option<[f64; 2]>,
}

fn scratch_of(options: &Options) -> Arc<Scratch> {
    Arc::new(Scratch::new(options.scratch.clone(), !options.in_core))
}

impl<'a, T: Scalar> Shifts<'a, T> {
    pub fn new(options: Options, given: GivenParts<'a, T>) -> Self {
        let (factorizer, solves, counted, side, tables, learned) = Default::default();
        let (scratch, settings) = (scratch_of(&options), given.settings(options));
        let plan = settings.first_plan();
        Self {
            settings,
            given,
            plan,
            modes: None,
            factorizer,
            band: Band::Untried,
            scratch,
            solves,
            refined: None,
            counted,
            side,
            tables,
            learned,
            lowest_ritz_values: None,
        }
    }

    /// Forgets all that was found for a pencil.
    pub fn clear(&mut self) {
        let gauge = self.gauge();
        *self = Self::new(self.settings.options.clone(), self.given.clone());
        self.factorizer.gauge = gauge;
    }

    /// Whether other processes take part, none of which may end a solve alone.
    pub fn is_spread(&self, problem: &Problem<T>) -> bool {
        problem.ranks().is_spread() || self.given.group.ranks.is_spread()
    }

    /// Whether the watcher has cancelled, which ends a factorisation with an error.
    pub fn is_cancelled(&self, problem: &Problem<T>) -> bool {
        self.factorizer.gauge.is_stopped() && !self.is_spread(problem)
    }

    /// That of all its factorisations.
    pub fn gauge(&self) -> Arc<Gauge> {
        self.factorizer.gauge.clone()
    }

    /// The poles stay unless they depend on an option that has changed.
    pub fn set_options(&mut self, options: Options) {
        let Options { tolerance, max_iterations, seed, verify, subspace, .. } = self.settings.options;
        let threads = self.settings.options.threads;
        self.scratch = scratch_of(&options);
        let alike = Options { tolerance, max_iterations, seed, verify, subspace, ..options.clone() };
        let is_alike = std::mem::replace(&mut self.settings, self.given.settings(options)).options == alike;
        if threads != self.settings.options.threads {
            // The analysis shares the tree among the threads.
            self.clear();
        } else if !is_alike {
            self.forget_plan();
        }
    }

    pub fn set_parts(&mut self, given: GivenParts<'a, T>) {
        (self.settings, self.tables) = (given.settings(self.settings.options.clone()), Default::default());
        self.given = given;
        self.forget_plan();
    }

    fn forget_plan(&mut self) {
        (self.plan, self.solves, self.refined, self.learned) = (self.settings.first_plan(), None, None, None);
    }

    /// Keeps the analysis for a pencil with the same pattern, and poles that can be reused. The direct form has no
    /// residual to correct an old factor with.
    pub fn retarget(&mut self, earlier: Problem<T>, problem: &Problem<T>) {
        (self.tables, self.refined) = Default::default();
        self.factorizer.forget_values(earlier.has_mass_of(problem));
        let is_reusable = self.plan.is_exact && self.factory(problem, 0.0).is_reusable();
        let stays = is_reusable && self.plan.form == Form::Residual && !problem.pencil.is_buckling();
        self.solves = self.solves.take().filter(|_| stays);
        self.solves.as_mut().map(|solves| solves.built_for.get_or_insert(earlier.scales));
    }

    /// A pole at 0 serves both sides. A band that can be counted gets a filter that damps what lies below it.
    pub fn begin_solve(&mut self, target: &Target) {
        self.refined = None;
        let is_at_zero = self.settings.layout.is_real() && self.pole().is_some_and(|pole| pole.shift == 0.0);
        let side = target.buckling.unwrap_or_default();
        if std::mem::replace(&mut self.side, side) != side && !is_at_zero {
            self.solves = None;
        }
        let folds = target.is_band() && (target.has_entries || self.given_counter().is_some());
        if let Some(filter) = self.settings.options.filter.as_ref().filter(|filter| !filter.is_two_sided()) {
            let layout = PoleLayout::Filter(if folds { filter.folded() } else { filter.clone() });
            if std::mem::replace(&mut self.settings.layout, layout) != self.settings.layout {
                self.forget_plan();
            }
        }
    }

    /// A substitute for the user's preconditioner serves one solve, and so does what was made for a band.
    pub fn end_solve(&mut self) {
        (self.counted, self.modes, self.band) = (None, None, Band::Untried);
        self.leave_products();
        if self.has_substitute() || self.plan.is_band {
            self.forget_plan();
        }
    }

    /// Products alone are chosen for one request, and leave nothing that is worth keeping.
    pub(super) fn leave_products(&mut self) {
        if self.plan.is_by_products() {
            self.forget_plan();
        }
    }

    /// Exchanges what is known of the pattern and of M, which K and −K share.
    pub fn swap_analysis(&mut self, other: &mut Self) {
        std::mem::swap(&mut self.factorizer, &mut other.factorizer);
    }

    /// Whether another preconditioner stands in for the one that the user gave or named.
    pub fn has_substitute(&self) -> bool {
        !self.settings.is_free() && self.plan.preconditioner != self.settings.first_plan().preconditioner
    }

    pub fn pole(&self) -> Option<Placement> {
        self.solves.as_ref().map(|solves| solves.placement)
    }

    /// The eigenvalues below a real pole that its exact factor shows.
    pub fn below_pole(&self, problem: &Problem<T>) -> Option<usize> {
        let pivots = self.solves.as_ref().filter(|_| self.plan.is_exact)?.negative_pivots()?;
        Some(pivots.saturating_sub(problem.inertia_offset()))
    }

    /// Whether the poles were built for earlier values of the pencil.
    pub fn is_stale(&self) -> bool {
        self.solves.as_ref().is_some_and(|solves| solves.built_for.is_some())
    }

    /// That of the side that is being solved.
    pub fn table(&mut self) -> &mut InertiaTable {
        &mut self.tables[self.side as usize]
    }

    /// Those at which a factor is at hand.
    pub fn factored_shifts(&self) -> Vec<f64> {
        self.solves.iter().chain(&self.counted).map(|solves| solves.placement.shift).collect()
    }

    /// That of the plan, for a pole at `shift`.
    pub fn factory(&self, problem: &Problem<T>, shift: f64) -> Factory<'a, T> {
        self.band_multigrid()
            .map_or_else(|| self.given.factory(self.plan, problem, shift), |own| Arc::new(own))
    }

    /// The built-in one, if it is in force.
    pub(super) fn band_multigrid(&self) -> Option<BandMultigrid> {
        if let Band::Ready(multigrid) = &self.band {
            self.plan.is_band.then(|| multigrid.clone())
        } else {
            None
        }
    }

    /// The user's factory, if it is in force and can count.
    pub fn given_counter(&self) -> Option<Factory<'a, T>> {
        self.given.factory.clone().filter(|own| self.plan.preconditioner.is_none() && own.has_inertia())
    }

    /// That of the poles and of the factor that a count has left.
    pub fn demand_in_place(&self) -> Demand {
        let demands = self.solves.iter().chain(&self.counted).map(|solves| solves.demand.built());
        let add = |all: Demand, own: Demand| Demand { held: all.held + own.held, ..own };
        demands.fold(Demand::default(), add)
    }

    /// Whether the preconditioner reads near-null vectors, and has none.
    pub fn can_learn(&self, problem: &Problem<T>) -> bool {
        let lacks =
            self.learned.is_none() && problem.pencil.near_null().is_none() && problem.graph().is_some();
        lacks && self.factory(problem, 0.0).uses_near_null()
    }
}
