//! Everything about `K − σ M`: choosing, building and applying its solves, and counting with it.
//! Nothing here sees a basis.

mod account;
mod band;
mod budget;
mod builder;
mod check;
mod coarse_count;
mod complex_poles;
mod cost;
mod counter;
mod factorizer;
mod forecast;
mod group;
mod inverse_iteration;
mod layout;
pub mod ledger;
pub mod linear;
mod mass_inverse;
pub mod pace;
mod parts;
mod plan;
mod poles;
pub mod products;
mod rounded;
mod shifts;
mod solves;
mod table;

pub use account::{ASSUMED_MODES, FIRST_SLICE, LANCZOS_PANELS};
pub use builder::{Builder, Start};
pub use check::{Check, Metric, Verdict};
pub use complex_poles::PANELS_AT_ONCE;
pub use counter::{ByInertia, Counter, Source};
pub use forecast::forecast;
pub use group::PoleGroup;
pub use layout::{Placement, PoleLayout};
pub use mass_inverse::MassFactor;
pub use parts::{Factory, Fixed, GivenParts, MakeKrylov};
pub use plan::{FactorNeed, MethodKind, Plan, SLICE};
pub use shifts::Shifts;
pub use solves::ShiftedSolves;
pub use table::{Aim, BOUND_STEP, Count, InertiaTable, LONGEST_STEP, ODD_HALF, RESOLUTION, search};
