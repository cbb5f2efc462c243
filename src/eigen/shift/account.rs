//! The one account of a solve's memory: what has to stay in it, and what may go to a scratch file.
//!
//! The pencil, the analysis and the panels in hand have to stay. The basis and the modes have the first claim on what
//! is left, as they are read more often than the factor.

use std::sync::Arc;

use super::{MethodKind, Shifts};
use crate::dense::WIDTH;
use crate::eigen::problem::Context;
use crate::factor::Spill;
use crate::system::memory;
use crate::system::scratch::Scratch;
use crate::{Result, Scalar};

/// The modes that an interval is assumed to hold before any is known. Tuned: race.
pub const ASSUMED_MODES: usize = 30;
/// The panels that a step works on at one time, at most. Derived: a block with its two products, two more for its
/// corrections, and the block that those may replace.
const PANELS_IN_HAND: usize = 6;
/// What a step takes beside them: bytes for each row, and for the stripes of panels in a file. Derived: partial sums,
/// and a few lists.
const BESIDE_PANELS: (usize, usize) = (48, 5 << 20);
/// The vectors of an inner Krylov method, in panels. Derived: those of BiCGStab.
const KRYLOV_PANELS: usize = 7;
/// The basis of block Davidson: at its smallest, for a few modes, and for a whole slice. Derived: its restarts.
const DAVIDSON_PANELS: [usize; 3] = [3, 6, 11];
/// The most panels in a Lanczos basis. Tuned: race.
pub const LANCZOS_PANELS: usize = 28;
/// The vectors of a Lanczos basis: for no mode, and for each. Derived: the modes and their buffer.
const LANCZOS_VECTORS: (f64, f64) = (24.0, 1.5);
/// The lowest modes that block Lanczos finds from one pole below them. Derived: they take 3.5 solves each, and it
/// makes no more solves than `LANCZOS_PANELS` hold.
pub const FIRST_SLICE: usize = 120;
/// The basis of a later slice, which has a buffer at both ends: the panels beyond its modes, and the most. Tuned: race.
const LATER_SLICE: (usize, usize) = (4, 17);
/// Derived: K and M on the modes, and three more while they are rotated.
const PROJECTED_MATRICES: usize = 5;
/// Panels that are left free where the machine sets the limit. Derived: the pool refuses a panel without them.
const SPARE_PANELS: usize = 5;

/// The bytes that a preconditioner asks for.
#[derive(Clone, Copy, Debug, Default)]
pub struct Demand {
    /// They have to stay in memory.
    pub held: usize,
    /// They may go to a scratch file, at the price of buffers for `reading` and for `writing`.
    pub movable: usize,
    pub reading: usize,
    pub writing: usize,
    /// It takes so many more while it is built. No panels are in hand then.
    pub building: usize,
    /// The same for a count beside it, which gets its room before anything that could move.
    pub counting: usize,
    /// Those of the movable ones that are in the file.
    pub filed: usize,
}

impl Demand {
    fn with_count(self) -> Self {
        Self { building: self.building.max(self.counting), ..self }
    }

    /// What it would hold if all that can move were in a file.
    pub fn least_held(self) -> usize {
        self.held + self.reading.min(self.movable)
    }

    pub fn placed(self, spill: Option<&Spill>) -> Self {
        Self { filed: spill.map_or(0, |spill| self.movable.saturating_sub(spill.resident)), ..self }
    }

    /// The most that it takes while it is built. The buffers for reading come later.
    pub fn while_built(self) -> usize {
        self.held + self.movable - self.filed + if self.filed > 0 { self.writing } else { 0 } + self.building
    }

    /// Once it is built, nothing of it can move.
    pub fn built(self) -> Self {
        let held = self.held + self.movable - self.filed + if self.filed > 0 { self.reading } else { 0 };
        Self { held, building: self.building, counting: self.counting, ..Self::default() }
    }
}

pub struct Account {
    /// The pencil, the analysis and the small matrices. The other figures are beside these.
    pub base: usize,
    /// By the user's limit and by the machine.
    pub allowed: usize,
    /// By the machine alone.
    possible: usize,
    pub panel: usize,
    in_hand: usize,
    pub modes: usize,
    /// They lie at the bottom of the spectrum, and a pole can be placed to serve all.
    is_one_slice: bool,
    /// The panels of a filter's block, or of one that the user has set.
    block: usize,
    scratch: Option<Arc<Scratch>>,
}

impl Account {
    pub fn new<T: Scalar>(shifts: &Shifts<T>, cx: &Context<T>) -> Self {
        let (problem, options, panel) = (cx.problem, &shifts.settings.options, cx.problem.panel_bytes());
        let modes = problem.finite_among(shifts.modes.or(cx.target.lowest).unwrap_or(ASSUMED_MODES));
        let projected = (PROJECTED_MATRICES * size_of::<T>()).saturating_mul(modes.saturating_mul(modes));
        let kept = problem.bytes() + shifts.factorizer.bytes(problem);
        let machine = *cx.machine_bytes.get_or_init(|| {
            // Sixteen dense matrices and a search space are more than any solve needs.
            let free = memory::available_for((problem.rows() + WIDTH).saturating_mul(panel));
            free.saturating_add(kept + shifts.demand_in_place().held + cx.pool.panels() * panel)
        });
        let base = kept.saturating_add(projected);
        let possible = machine.saturating_sub(base);
        let limit = options.memory_limit.map_or(usize::MAX, |limit| limit.saturating_sub(base));
        let of_filter = if shifts.plan.has_filter() { modes + modes / 5 } else { 0 };
        let block =
            options.subspace.unwrap_or(WIDTH).max(of_filter).min(problem.rows()).div_ceil(WIDTH).max(1);
        let has_inner = shifts.plan.added_steps > 0 || shifts.settings.asks_for_krylov();
        let inner = if has_inner { KRYLOV_PANELS } else { 0 };
        let beside = BESIDE_PANELS.0 * problem.rows() + BESIDE_PANELS.1.min(panel);
        let is_bottom = !cx.target.is_indefinite && cx.target.interval.lower <= 0.0;
        // A rank that failed on its file would leave the others waiting.
        let is_alone = !shifts.is_spread(problem);
        Self {
            base,
            allowed: limit.min(possible.saturating_sub(SPARE_PANELS * panel)),
            possible,
            panel,
            in_hand: (PANELS_IN_HAND + 3 * (block - 1) + inner) * panel + beside,
            modes,
            is_one_slice: is_bottom && (cx.target.lowest.is_none() || modes <= FIRST_SLICE),
            block,
            scratch: is_alone.then(|| shifts.scratch.clone()),
        }
    }

    /// Those of the basis and the modes that the `method` is expected to keep.
    pub fn kept_panels(&self, method: MethodKind) -> usize {
        let (locked, [_, few, many]) = (self.modes.div_ceil(WIDTH), DAVIDSON_PANELS);
        match method {
            MethodKind::Lanczos if self.is_one_slice => {
                let basis = (LANCZOS_VECTORS.0 + LANCZOS_VECTORS.1 * self.modes as f64) as usize;
                // The basis becomes the modes.
                basis.div_ceil(WIDTH).clamp(locked + 1, locked + LANCZOS_PANELS / 2)
            }
            MethodKind::Lanczos => locked + (locked + LATER_SLICE.0).min(LATER_SLICE.1),
            MethodKind::SubspaceIteration => 3 * self.block,
            MethodKind::Davidson | MethodKind::Extremal => locked + (few + locked / 2).min(many) * self.block,
        }
    }

    /// The bytes with which nothing goes to a file.
    pub fn ample(&self, demand: Demand, method: MethodKind) -> usize {
        self.without_file(demand, self.kept_panels(method))
    }

    fn without_file(&self, Demand { held, movable, building, .. }: Demand, panels: usize) -> usize {
        [held, movable, building.max(self.in_hand)]
            .into_iter()
            .fold(panels * self.panel, usize::saturating_add)
    }

    /// What stays in memory if all else is in a file, with room for a count if it `counts`.
    fn with_file(
        &self,
        Demand { held, reading, writing, building, counting, .. }: Demand,
        counts: bool,
    ) -> usize {
        let beside = if counts { self.in_hand.max(counting) } else { self.in_hand };
        held.saturating_add(building.saturating_add(writing).max(beside.saturating_add(reading)))
    }

    /// The scratch space, if it can take so many `bytes`. The system is asked only when this is first called.
    pub fn scratch_for(&self, bytes: usize) -> Option<&Arc<Scratch>> {
        self.scratch.as_ref().filter(|scratch| scratch.folder_for(bytes).is_some())
    }

    fn scratch_with(&self, demand: Demand) -> Option<&Arc<Scratch>> {
        self.scratch_for(demand.movable.saturating_add(self.kept_panels(MethodKind::Davidson) * self.panel))
    }

    /// The fewest bytes with which a solve can run.
    pub fn least(&self, demand: Demand) -> usize {
        let in_core = self.without_file(demand, self.modes.div_ceil(WIDTH) + DAVIDSON_PANELS[0] * self.block);
        if self.scratch_with(demand).is_some() { self.with_file(demand, false).min(in_core) } else { in_core }
    }

    fn is_within(&self, demand: Demand, bytes: usize) -> bool {
        self.ample(demand, MethodKind::Davidson) <= bytes || self.least(demand) <= bytes
    }

    pub fn fits(&self, demand: Demand) -> bool {
        self.is_within(demand, self.allowed)
    }

    /// Whether the machine holds it, though perhaps not within the limit.
    pub fn is_possible(&self, demand: Demand) -> bool {
        self.is_within(demand, self.possible)
    }

    /// Whether the `method` can have all its vectors, in memory or in the file.
    pub fn holds(&self, demand: Demand, method: MethodKind) -> bool {
        self.ample(demand, method) <= self.allowed || self.scratch_with(demand).is_some()
    }

    /// `None` if all that is movable stays in memory. So many panels are `stored` there already.
    pub fn spill(&self, demand: Demand, method: MethodKind, stored: usize) -> Option<Spill> {
        let panels = self.kept_panels(method).max(stored);
        let is_due =
            self.without_file(demand.with_count(), panels) > self.allowed && demand.movable > demand.reading;
        let folder = is_due.then(|| self.scratch_with(demand))??.folder_for(0)?.into();
        Some(Spill {
            folder,
            resident: self.allowed.saturating_sub(self.with_file(demand, true) + panels * self.panel),
        })
    }

    /// The panels that may be stored in memory beside a preconditioner that has been built, and where the others go.
    pub fn overflow(&self, demand: Demand) -> Option<(Arc<Scratch>, usize)> {
        let left = self.allowed.saturating_sub(self.without_file(demand.with_count(), 0));
        self.scratch.clone().map(|scratch| (scratch, left / self.panel.max(1)))
    }

    /// Whether the `panels`, in bytes, would have to make way while a preconditioner with this `demand` is built.
    pub fn is_short(&self, demand: Demand, panels: usize) -> bool {
        [demand.held, demand.movable, demand.building].into_iter().fold(panels, usize::saturating_add)
            > self.allowed
    }

    /// Refuses at the outset what would run for hours and then find no room for so many `modes`. Their vectors
    /// need no memory if they `may_stay_in_file`.
    pub fn check_modes_fit(&self, modes: usize, may_stay_in_file: bool) -> Result<()> {
        let bytes = modes.saturating_mul(self.panel / WIDTH);
        // They are copied from one file to another.
        if may_stay_in_file
            && bytes > self.possible
            && self.possible > 0
            && self.scratch_for(2 * bytes).is_some()
        {
            return Ok(());
        }
        memory::check_fits(bytes, "the eigenvectors")
    }
}
