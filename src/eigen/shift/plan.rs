//! Which preconditioner and which method a solve uses, as a function of what is known.

use super::account::ASSUMED_MODES;
use super::budget::Budget;
use super::layout::PoleLayout;
use crate::Result;
use crate::eigen::api::{Form, KrylovKind, Options, PreconditionerKind as Kind, Verify};
use crate::error::require;
use crate::factor::Precision;

/// The eigenvalues that one pole serves, at least. Tuned: race.
pub const SLICE: usize = 56;
/// Krylov steps that are added after a stall: at first, their growth, and where it ends. Tuned: planted.
const ADDED_STEPS: (usize, usize, usize) = (8, 4, 1000);

/// What the user has set.
pub struct Settings {
    pub options: Options,
    pub layout: PoleLayout,
    /// If they have given a factory, whether it is exact.
    pub given_is_exact: Option<bool>,
    pub has_given_krylov: bool,
}

/// What the solve has found out.
pub struct Facts {
    pub need: FactorNeed,
    /// How many are wanted, if that is known.
    pub modes: Option<usize>,
    /// `None` for a matrix-free pencil.
    pub budget: Option<Budget>,
    pub is_compensated: bool,
    /// M gives a sound inner product, nothing has stalled, there is no warm start, and a long basis fits.
    pub allows_lanczos: bool,
    /// Products alone may be the fastest way. There is no budget then, since that takes an ordering.
    pub favours_products: bool,
    /// The interval is a band, and an approximate inverse serves it.
    pub is_band: bool,
}

/// Why an approximate inverse would not do. It has to be definite, and so finds the modes from the lowest up.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FactorNeed {
    None,
    /// K is indefinite, or the interval lies inside the spectrum. It would be slow.
    Indefinite,
    /// It would not work at all.
    Constraints,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum MethodKind {
    SubspaceIteration,
    Davidson,
    Lanczos,
    /// Lanczos's method on K itself. To all other steps the pencil is then as good as matrix-free.
    Extremal,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Plan {
    pub method: MethodKind,
    pub form: Form,
    /// `None` for the user's.
    pub preconditioner: Option<Kind>,
    /// It solves to a few digits for any shift, so that one solve tells much.
    pub is_exact: bool,
    /// It is approximate, but holds for poles in the band.
    pub is_band: bool,
    /// An interval can be entered without finding the modes below it.
    pub skips_lower_modes: bool,
    /// Krylov steps added because the preconditioner alone was too weak.
    pub added_steps: usize,
}

impl Settings {
    /// Whether the user has left the preconditioner to the solver.
    pub fn is_free(&self) -> bool {
        self.given_is_exact.is_none() && self.options.preconditioner == Kind::Auto
    }

    pub fn may_substitute(&self) -> bool {
        self.is_free() || !self.options.keep_preconditioner
    }

    pub fn asks_for_krylov(&self) -> bool {
        let Options { krylov, inner_tolerance, inner_iterations, .. } = self.options;
        self.has_given_krylov || (krylov, inner_tolerance, inner_iterations) != (KrylovKind::Auto, None, None)
    }

    /// Whether the user has left everything but the preconditioner to the solver.
    pub fn is_plain(&self) -> bool {
        self.layout.is_real() && self.options.subspace.is_none() && !self.asks_for_krylov()
    }

    /// Whether the user has left the method open. Whoever asks for a count gets the factor that it takes anyway.
    pub fn allows_products(&self, has_entries: bool) -> bool {
        self.is_free() && self.is_plain() && !(has_entries && self.options.verify == Verify::Always)
    }

    /// The plan before anything is known.
    pub fn first_plan(&self) -> Plan {
        self.plan_with(self.given_is_exact.is_none().then_some(self.options.preconditioner), 0, false)
    }

    fn plan_with(&self, preconditioner: Option<Kind>, added_steps: usize, is_band: bool) -> Plan {
        let is_exact =
            preconditioner.map_or(self.given_is_exact == Some(true), |kind| kind == Kind::Complete);
        let (method, skips_lower_modes) = match &self.layout {
            PoleLayout::Filter(filter) => (MethodKind::SubspaceIteration, filter.is_two_sided()),
            _ => (MethodKind::Davidson, is_exact || is_band),
        };
        Plan {
            method,
            form: self.options.form,
            preconditioner,
            is_exact,
            is_band,
            skips_lower_modes,
            added_steps,
        }
    }
}

impl MethodKind {
    pub fn name(self) -> &'static str {
        match self {
            Self::SubspaceIteration => "filtered subspace iteration",
            Self::Davidson => "block Davidson",
            Self::Lanczos => "block Lanczos",
            Self::Extremal => "Lanczos on the ends",
        }
    }
}

impl Plan {
    /// Whether the solves are with the built-in complete factor.
    pub fn has_own_factor(self) -> bool {
        self.preconditioner == Some(Kind::Complete)
    }

    pub fn is_by_products(self) -> bool {
        self.method == MethodKind::Extremal
    }

    /// A filter cannot tell the wanted eigenvalues apart, so its poles cover the whole range.
    pub fn has_filter(self) -> bool {
        self.method == MethodKind::SubspaceIteration
    }

    /// Whether the solves hold for a pole inside the spectrum.
    pub fn works_inside(self) -> bool {
        self.is_exact || self.is_band
    }

    /// Whether the pole goes among the wanted eigenvalues: slice by slice, and to any pair that is stuck.
    pub fn moves_pole(self) -> bool {
        self.works_inside() && !self.has_filter()
    }
}

/// The plan that follows the `last` one. It leaves a preconditioner only for the complete factor.
pub fn plan(settings: &Settings, facts: &Facts, last: Plan) -> Result<Plan> {
    let Facts { need, modes, ref budget, is_compensated, allows_lanczos, favours_products, is_band } = *facts;
    if favours_products {
        return Ok(Plan { method: MethodKind::Extremal, ..last });
    }
    let takes_factor = |budget: &Budget| {
        let are_many = budget.break_even().is_some_and(|least| modes.unwrap_or(ASSUMED_MODES) >= least);
        let pays = need != FactorNeed::None || are_many || !budget.account.fits(budget.multigrid);
        let is_chosen = need == FactorNeed::Constraints || (pays && budget.fits_factor(Precision::Single));
        // Compensated mode judges pairs by exact solves.
        let judges = is_compensated && !last.is_exact && budget.fits_factor(Precision::Double);
        (settings.is_free() && is_chosen) || (settings.may_substitute() && judges)
    };
    let kind = match (last.preconditioner, budget) {
        (Some(_), _) if is_band => Some(Kind::Multigrid),
        (_, Some(budget)) if !is_band && takes_factor(budget) => Some(Kind::Complete),
        (Some(Kind::Auto), Some(budget)) if budget.account.is_possible(budget.multigrid) => {
            Some(Kind::Multigrid)
        }
        (Some(Kind::Auto), Some(_)) => Some(Kind::Jacobi),
        (kind, _) => kind,
    };
    let mut plan =
        settings.plan_with(kind, if kind == last.preconditioner { last.added_steps } else { 0 }, is_band);
    require!(
        need != FactorNeed::Constraints || plan.is_exact || plan.preconditioner.is_none(),
        "of the built-in preconditioners, only the complete factor takes constraints and mixed fields"
    );
    let own_budget = budget.as_ref().filter(|_| plan.has_own_factor());
    own_budget.map_or(Ok(()), Budget::require_factor)?;
    let is_affordable = own_budget.is_none_or(|budget| budget.affords_lanczos(modes.unwrap_or(0)));
    if plan.is_exact && plan.added_steps == 0 && settings.is_plain() && allows_lanczos && is_affordable {
        plan.method = MethodKind::Lanczos;
    }
    Ok(plan)
}

/// After a stall: the complete factor if it fits and may take over, and else more Krylov steps. Also says so in
/// words. `None` if nothing is left.
pub fn stronger(settings: &Settings, budget: Option<&Budget>, last: Plan) -> Option<(Plan, String)> {
    let fits = budget.is_some_and(|budget| budget.fits_factor(Precision::Single));
    if fits && settings.may_substitute() && !last.has_own_factor() {
        let change = "preconditioner replaced by the complete factor".into();
        return Some((settings.plan_with(Some(Kind::Complete), 0, false), change));
    }
    let (first, growth, most) = ADDED_STEPS;
    let steps = (growth * last.added_steps).max(first);
    let plan = settings.plan_with(last.preconditioner, steps, last.is_band);
    (last.added_steps < most).then(|| (plan, format!("up to {steps} inner Krylov steps")))
}
