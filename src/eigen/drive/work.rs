//! The steps that the driver can have taken, without the scalar that they are taken in.

use crate::Result;
use crate::eigen::method::{Goal, Ritz, Stagnation, Stop};
use crate::eigen::problem::{Interval, State, Window};
use crate::eigen::shift::{Counter, FactorNeed, MethodKind, Metric, Placement, Plan, PoleLayout};
use crate::eigen::subspace::PairEstimate;

/// What is known of the poles.
pub struct Poles {
    pub layout: PoleLayout,
    /// `None` before they are built.
    pub placement: Option<Placement>,
    /// The eigenvalues below a real pole that its factor shows.
    pub below: Option<usize>,
    /// They have the accuracy that block Lanczos needs.
    pub are_accurate: bool,
    /// The shifts at which factors are at hand: that of a count, or the pole of the last solve.
    pub factored: Vec<f64>,
    /// That of a factorisation, in iterations.
    pub cost: f64,
    /// The preconditioner reads near-null vectors, and has none.
    pub can_learn: bool,
    /// They are spread over ranks.
    pub are_spread: bool,
    /// So many modes would pay for the complete factor.
    pub modes_worth_a_factor: Option<usize>,
}

/// The trials by random vectors that are to show that nothing is missing between two shifts.
pub struct Trials {
    pub ends: Interval,
    pub metric: Metric,
    /// They are preconditioned by the diagonal, which is slow but hides no mode.
    pub is_diagonal: bool,
    /// Where a real pole is built for them, if the poles are complex.
    pub real_pole: Placement,
    pub most_steps: usize,
}

pub enum Checked {
    /// Every eigenvalue in here is locked.
    Covered(Interval),
    /// The basis holds a vector that leads to one that is not.
    Lead,
    Refused,
}

pub trait Work {
    fn state(&mut self) -> &mut State;

    /// Records a change of course for the user.
    fn note(&mut self, change: &str);

    fn stagnation(&mut self) -> &mut Stagnation;

    fn locked(&self) -> &[PairEstimate];

    /// If it `keeps_factor`, a count at the upper end leaves its factor to serve as a pole.
    fn counter(&mut self, keeps_factor: bool) -> Box<dyn Counter + '_>;

    /// Makes the plan for so many `modes`.
    fn replan(&mut self, need: FactorNeed, modes: Option<usize>) -> Result<()>;

    fn plan(&self) -> Plan;

    /// Measures multigrid at this `pole`, if the choice of it is in doubt. Returns whether it has.
    fn test_multigrid(&mut self, pole: Placement) -> Result<bool>;

    /// Whether the watcher has cancelled, which ends a factorisation with an error.
    fn is_cancelled(&self) -> bool;

    fn poles(&mut self) -> Result<Poles>;

    /// Builds the poles for `wanted`, unless those in place are within `slack` radii of it. Returns where they are.
    fn place(&mut self, wanted: Placement, slack: f64) -> Result<Placement>;

    /// Builds the poles again if they were made for earlier values of the pencil.
    fn renew(&mut self) -> Result<()>;

    /// Takes the next step to stronger solves, and says what it was. It may learn from a window that has `stalled`.
    fn strengthen(&mut self, stalled: Option<&Window>) -> Result<Option<String>>;

    /// Lets LAPACK make the first attempt, and says whether that has found all. `None` if it does not pay.
    fn solve_densely(&mut self, goal: &Goal) -> Result<Option<bool>>;

    fn run(&mut self, method: MethodKind, goal: &Goal) -> Result<Stop>;

    /// After a stall, starts the basis again from its best vectors. The block of a filter gets a panel more.
    fn restart(&mut self, goal: &Goal) -> Result<()>;

    /// Locks further copies of the `original`, with the pole beside it.
    fn lock_copies(&mut self, goal: &Goal, original: &PairEstimate) -> Result<()>;

    fn ritz(&mut self, window: &Window) -> Result<Ritz>;

    /// The first wanted Ritz pairs that are not locked, measured.
    fn open_pairs(&mut self, ritz: &Ritz) -> Result<Vec<PairEstimate>>;

    /// Empties the basis. With a `goal` it is filled with random vectors; it then returns false if the locked vectors
    /// hold all the mass, so that there are no more finite eigenvalues.
    fn reset(&mut self, goal: Option<&Goal>) -> Result<bool>;

    /// Whether the locked pairs stand the last tests. Those that do not are back in the basis.
    fn verify(&mut self, goal: &Goal) -> Result<bool>;

    fn check(&mut self, goal: &Goal, trials: &Trials) -> Result<Checked>;
}
