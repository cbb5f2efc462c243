//! The method, decided once. Other files ask it what to do, and never what the solves are.

use super::Sizes;
use crate::dense::{Panel, WIDTH};
use crate::eigen::api::Form;
use crate::eigen::problem::{Context, Interval};
use crate::eigen::shift::{PoleLayout, Policy, ShiftedSolves};
use crate::eigen::subspace::{PairEstimate, RitzBlock};
use crate::{Result, Scalar};

/// Beyond the block, the panels that a Krylov space keeps at a restart, and its iterations between
/// restarts. Tuned: race.
const KRYLOV_RESTART: (usize, usize) = (2, 3);
/// The same with approximate solves. Tuned: race.
const LOBPCG_RESTART: (usize, usize) = (1, 2);
/// Iterations to wait for a filter. Tuned: paper.
const FILTER_PATIENCE: usize = 15;
/// The least and the most iterations to wait for exact solves. Tuned: race.
const EXACT_PATIENCE: (f64, f64) = (6.0, 20.0);
/// The same for approximate solves that a factor could replace. Tuned: race.
const APPROXIMATE_PATIENCE: (f64, f64) = (20.0, 60.0);
/// Iterations to wait before near-null vectors are learned. Tuned: race.
const LEARNING_PATIENCE: usize = 8;
/// Iterations to wait before Krylov steps are added. Tuned: planted.
const MATRIX_FREE_PATIENCE: usize = 25;
/// The iterations that a count before the start may cost: for a filter, whose block it sizes, and
/// else. Tuned: paper, race.
const EARLY_COUNT: (f64, f64) = (300.0, 6.0);
/// The iterations that a pole at the end of its slice adds: for no mode, and for each. Tuned: race.
const KRYLOV_AT_END: (f64, f64) = (1.0, 0.25);
/// The same for block Lanczos, halved because its factor is twice as dear. Tuned: race.
const LANCZOS_AT_END: (f64, f64) = (0.2, 0.035);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scheme {
    /// The paper's: a rational filter applied to a subspace that holds all wanted pairs.
    FilteredSubspace { form: Form, is_two_sided: bool, is_exact: bool },
    /// Exact solves at one pole, with thick restarts.
    BlockKrylov,
    /// The same with a factor so sharp that block Lanczos can open each slice.
    Lanczos,
    /// Approximate solves at one pole, with "+k" restarts.
    Lobpcg,
}

/// What would follow a stall.
#[derive(Clone, Copy)]
pub struct Remedies {
    /// In iterations.
    pub factor_price: f64,
    pub can_factor: bool,
    pub can_learn: bool,
}

impl Scheme {
    pub fn of<T: Scalar>(policy: &Policy<'_, T>) -> Self {
        match (policy.layout(), policy.is_exact()) {
            (PoleLayout::Filter(filter), is_exact) => Self::FilteredSubspace {
                form: policy.options().form,
                is_two_sided: filter.is_two_sided(),
                is_exact,
            },
            (_, true) if policy.serves_lanczos() => Self::Lanczos,
            (_, true) => Self::BlockKrylov,
            (_, false) => Self::Lobpcg,
        }
    }

    /// `is_tight` says that memory allows only the smallest space.
    pub fn sizes(self, block: usize, is_tight: bool) -> Sizes {
        let restarted =
            |(panels, cycle), keeps_steps| Sizes { block, kept: block + panels * WIDTH, cycle, keeps_steps };
        match self {
            Self::FilteredSubspace { form, .. } => restarted((0, 1), form == Form::Residual),
            _ if is_tight => restarted((0, 1), true),
            // In a Krylov space the last step adds nothing.
            Self::BlockKrylov | Self::Lanczos => restarted(KRYLOV_RESTART, false),
            Self::Lobpcg => restarted(LOBPCG_RESTART, true),
        }
    }

    /// Applies the filter to the Ritz vectors: to `M x` in the direct form, and else to the residuals.
    /// `all_wanted` is the interval, once it holds as many Ritz values as the count.
    pub fn filter<'a, T: Scalar>(
        self,
        cx: &mut Context<'_, 'a, T>,
        solves: &mut ShiftedSolves<'a, T>,
        blocks: Vec<RitzBlock<T>>,
        all_wanted: Option<Interval>,
    ) -> Result<Vec<Panel<T>>> {
        if self.replaces_basis() {
            let mut directions = Vec::new();
            for block in blocks {
                let values = block.values();
                directions.extend(solves.filter_ritz_vectors(cx, block.into_panels(), &values)?);
            }
            return Ok(directions);
        }
        // A filter's converged pairs stay in the block, but need no solves. Nor do guards, once all are in sight.
        let is_open = |pair: &PairEstimate| {
            !pair.is_lockable() && all_wanted.is_none_or(|all| all.contains(pair.value))
        };
        let skips = self.takes_range_at_once() && blocks.iter().flat_map(RitzBlock::estimates).any(is_open);
        let residuals = RitzBlock::into_residuals(cx, blocks, |pair| !skips || is_open(pair));
        solves.filter_residuals(cx, residuals)
    }

    /// Whether the filtered vectors are the next basis, as opposed to joining it.
    pub fn replaces_basis(self) -> bool {
        matches!(self, Self::FilteredSubspace { form: Form::Direct, .. })
    }

    /// A filter cannot tell wanted eigenvalues apart. Its block has to hold them all, converged or not,
    /// and its poles have to cover the range.
    pub fn takes_range_at_once(self) -> bool {
        matches!(self, Self::FilteredSubspace { .. })
    }

    /// Whether the pole goes among the wanted eigenvalues: slice by slice, and to any that is stuck.
    pub fn moves_pole(self) -> bool {
        matches!(self, Self::BlockKrylov | Self::Lanczos)
    }

    /// Whether a slice begins with block Lanczos.
    pub fn opens_by_lanczos(self) -> bool {
        self == Self::Lanczos
    }

    /// The price of a factor from which on it is better to take that of the count for so many `modes`, although
    /// its pole stands at their end.
    pub fn price_of_end(self, modes: usize) -> f64 {
        let (least, each) = if self.opens_by_lanczos() { LANCZOS_AT_END } else { KRYLOV_AT_END };
        least + each * modes as f64
    }

    /// Whether a factorisation costs no more than what the scheme does anyway, and a few steps tell much.
    pub fn has_exact_solves(self) -> bool {
        matches!(self, Self::BlockKrylov | Self::Lanczos | Self::FilteredSubspace { is_exact: true, .. })
    }

    /// Whether subtracting a solve with its residual from a vector is a step of inverse iteration.
    pub fn has_inverse_iteration(self) -> bool {
        self.moves_pole()
    }

    /// Whether an interval can be entered without finding the modes below it.
    pub fn skips_lower_modes(self) -> bool {
        matches!(self, Self::BlockKrylov | Self::Lanczos | Self::FilteredSubspace { is_two_sided: true, .. })
    }

    /// The iterations that a count before the start may cost.
    pub fn worth_of_early_count(self) -> f64 {
        if self.takes_range_at_once() { EARLY_COUNT.0 } else { EARLY_COUNT.1 }
    }

    /// The iterations to wait for progress. A remedy means a new factor, so about as long as that takes.
    pub fn patience(self, remedies: Remedies) -> usize {
        let price_within = |(least, most): (f64, f64)| remedies.factor_price.clamp(least, most) as usize;
        match self {
            Self::FilteredSubspace { .. } => FILTER_PATIENCE,
            Self::BlockKrylov | Self::Lanczos => price_within(EXACT_PATIENCE),
            Self::Lobpcg if remedies.can_learn => LEARNING_PATIENCE,
            Self::Lobpcg if remedies.can_factor => price_within(APPROXIMATE_PATIENCE),
            Self::Lobpcg => MATRIX_FREE_PATIENCE,
        }
    }
}
