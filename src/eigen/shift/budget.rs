//! What the built-in preconditioners would cost, and which of them fit in the memory that is left.

use super::account::{Account, Demand, LANCZOS_PANELS};
use super::cost::CostModel;
use super::{MethodKind, Plan, Shifts};
use crate::dense::WIDTH;
use crate::eigen::problem::Context;
use crate::factor::{Footprint, Precision};
use crate::system::{memory, parallel};
use crate::{Error, Result, Scalar};

/// The bytes that a factor keeps for each row, without and with pivoting. Derived: its scaling and its pivots.
const BYTES_PER_ROW: [usize; 2] = [16, 80];
/// Multigrid over the bytes of K: its levels without and with the rotations, and what building them adds. Tuned: race.
const MULTIGRID_SIZES: [f64; 3] = [0.5, 1.0, 1.3];
/// The work vectors of its cycles, in panels. Derived: five in single precision, and those of the coarse levels.
pub const MULTIGRID_PANELS: usize = 3;
/// The panels of a count by multigrid. Derived: two panels that are set apart, their images, and those of a check.
const COUNT_PANELS: usize = 10;
/// Multigrid that is so many times as slow as usual has failed its test. It is tested where that would tip the costs.
/// Tuned: race.
pub const FAILED_SLOWDOWN: f64 = 3.0;
/// The memory that block Lanczos may add to a factor by its double precision, in vectors: for no mode, and for
/// each. Tuned: race.
const ADDED_VECTORS: (f64, f64) = (175.0, 1.2);
/// The multiply-adds of a factorisation that takes a few seconds in extended precision. Tuned: race.
const AFFORDABLE_EXTENDED: f64 = 4e9;

/// It exists only for a pencil with entries.
pub struct Budget {
    pub costs: CostModel,
    pub account: Account,
    /// The highest precision that there is for such poles.
    highest: Precision,
    /// This process's, and the real numbers in an entry of each.
    pub poles: usize,
    parts: usize,
    footprint: Footprint,
    is_constrained: bool,
    /// What the preconditioner in place and the stored panels hold.
    taken: usize,
    plan: Plan,
    pub multigrid: Demand,
    /// That of multigrid for a band, whose coarse space takes about as much as the levels, and so does the factor of a count.
    pub band: Demand,
}

impl Budget {
    pub fn new<T: Scalar>(cx: &Context<T>, costs: CostModel, shifts: &Shifts<T>) -> Self {
        let (problem, layout, account) = (cx.problem, &shifts.settings.layout, Account::new(shifts, cx));
        let stiffness = problem.pencil.matrices().map_or(0, |(stiffness, _)| stiffness.bytes()) as f64;
        let [plain, rotating, building] = MULTIGRID_SIZES.map(|share| (share * stiffness) as usize);
        let has_rotations = problem.pencil.near_null().is_some() || shifts.learned.is_some();
        let held = if has_rotations { rotating } else { plain } + MULTIGRID_PANELS * account.panel;
        let taken = shifts.demand_in_place().held + cx.shelf.in_memory() * account.panel;
        let multigrid = Demand { held, building, ..Demand::default() };
        Self {
            costs,
            highest: if layout.is_real() { Precision::Extended } else { Precision::Double },
            poles: layout.len::<T>().div_ceil(shifts.given.group.size),
            // A complex pole doubles a real pencil's entries, and gives a complex pencil a second triangle.
            parts: T::PARTS * if layout.is_real() { 1 } else { 2 },
            footprint: shifts.factorizer.footprint.unwrap_or(Footprint::guess(costs.factor.front as usize)),
            is_constrained: cx.target.is_constrained,
            taken,
            plan: shifts.plan,
            multigrid,
            band: Demand {
                held: held + rotating,
                building: rotating + COUNT_PANELS * account.panel,
                ..multigrid
            },
            account,
        }
    }

    /// That of all this process's poles.
    pub fn factor(&self, precision: Precision) -> Demand {
        let (entry, rows) = (self.parts * precision.bytes(), self.costs.rows as usize);
        let per_row = WIDTH * entry + BYTES_PER_ROW[usize::from(self.pivots(precision))];
        Demand {
            held: self.poles * rows * per_row,
            movable: (self.costs.factor.entries * (self.poles * entry) as f64) as usize,
            reading: self.poles * self.footprint.reading * entry,
            writing: self.footprint.writing * entry,
            building: self.building(precision),
            counting: self.building(Precision::Double),
            filed: 0,
        }
    }

    fn pivots(&self, precision: Precision) -> bool {
        self.is_constrained || precision == Precision::Extended
    }

    /// The bytes that a factorisation takes beside its factor. With pivoting, the fronts are whole squares.
    pub fn building(&self, precision: Precision) -> usize {
        let lists =
            (2 * size_of::<f64>() + parallel::threads() * size_of::<u32>()) * self.costs.rows as usize;
        let entry = self.parts * precision.bytes() * (1 + usize::from(self.pivots(precision)));
        self.footprint.fronts.saturating_mul(entry).saturating_add(lists)
    }

    /// Within the limit, or at least in less than multigrid would take. Multigrid that has failed its test is no sound
    /// plan, however lean it is.
    pub fn fits_factor(&self, precision: Precision) -> bool {
        let (demand, account) = (self.factor(precision), &self.account);
        let is_leaner = || account.least(demand) <= account.least(self.multigrid);
        self.is_possible(precision)
            && (self.costs.slowdown >= FAILED_SLOWDOWN || account.fits(demand) || is_leaner())
    }

    /// Whether the machine holds the factor. A precision that the pencil needs comes before the limit.
    pub fn is_possible(&self, precision: Precision) -> bool {
        precision <= self.highest && self.account.is_possible(self.factor(precision))
    }

    /// The number of modes from which on the factor should find them sooner than multigrid, if there is one. The system
    /// keeps as much of a scratch file in its cache as it has memory for.
    pub fn break_even(&self) -> Option<usize> {
        let demand = self.factor(Precision::Single);
        let needed = self.account.ample(demand, MethodKind::Davidson);
        let uncached = |_| needed.saturating_sub(memory::available_for(needed)).min(demand.movable);
        self.costs.break_even(self.account.spill(demand, MethodKind::Davidson, 0).map_or(0, uncached) as f64)
    }

    pub fn require_factor(&self) -> Result<()> {
        let Demand { movable, building, .. } = self.factor(Precision::Single);
        let refusal =
            Error::OutOfMemory { what: "the complete factor", bytes: movable.saturating_add(building) };
        self.is_possible(Precision::Single).then_some(()).ok_or(refusal)
    }

    /// Whether the double-precision factor that block Lanczos needs fits, and is small beside so many `modes`.
    pub fn affords_lanczos(&self, modes: usize) -> bool {
        let vectors = ADDED_VECTORS.0 + ADDED_VECTORS.1 * modes.min(LANCZOS_PANELS * WIDTH / 2) as f64;
        let (demand, account) = (self.factor(Precision::Double), &self.account);
        // It has fewer panels in hand than block Davidson, which makes up for a small difference.
        let is_as_lean =
            || account.least(demand) <= account.least(self.factor(Precision::Single)) + 2 * account.panel;
        self.costs.factor.entries <= 2.0 * vectors * self.costs.rows
            && self.is_possible(Precision::Double)
            && (account.fits(demand) || is_as_lean())
            && account.holds(demand, MethodKind::Lanczos)
    }

    /// While it is built, a preconditioner takes at most about twice the memory of a complete factor.
    pub fn fits_poles_at_once(&self) -> bool {
        let demand = self.factor(Precision::Double);
        self.account.ample(demand, MethodKind::Davidson).saturating_add(demand.movable)
            <= self.account.allowed
    }

    /// Whether the machine holds the fronts of a count, which keeps no factor.
    pub fn can_count(&self, precision: Precision) -> bool {
        self.account.is_possible(Demand { building: self.building(precision), ..Demand::default() })
    }

    /// Whether the limit does, beside what is in place, or the factor of the plan takes as much anyway.
    pub fn fits_count(&self) -> bool {
        let precision =
            if self.plan.method == MethodKind::Lanczos { Precision::Double } else { Precision::Single };
        let bytes = self.taken.saturating_add(self.building(Precision::Double));
        bytes <= self.account.allowed
            || (self.plan.has_own_factor() && bytes <= self.account.least(self.factor(precision)))
    }

    /// Whether extended precision takes so little time that it needs no stall or order to justify it.
    pub fn affords_extended(&self) -> bool {
        self.costs.factor.operations <= AFFORDABLE_EXTENDED
    }
}
