//! What the steps of a solve cost, in multiply-adds of a single-precision factorisation.
//! No choice depends on a clock, so runs repeat bit for bit.

use crate::dense::WIDTH;
use crate::factor::Cost;

/// Assembling and storing one entry of the factor. Tuned: race.
const PER_FACTOR_ENTRY: f64 = 150.0;
/// The products of an iteration, for one vector and one entry of K. Tuned: race.
const PRODUCTS_PER_NONZERO: f64 = 8.0;
/// The dense work of an iteration, for one vector and one row. Tuned: race.
const DENSE_PER_ROW: f64 = 1000.0;
/// A solve, for one vector and one entry of the factor. Tuned: race.
const SOLVE_PER_ENTRY: f64 = 2.6;
/// A solve, for one byte of the factor that comes from the disk. Derived: it is read twice, at 1 GB/s.
const SOLVE_PER_DISK_BYTE: f64 = 200.0;
/// Building multigrid, for one entry of K. Tuned: race.
const SETUP_PER_NONZERO: f64 = 2000.0;
/// Applying multigrid, for one vector and one entry of K. Tuned: race.
const CYCLES_PER_NONZERO: f64 = 30.0;
/// Iterations with a factor: for no mode, and for each. Tuned: race.
const EXACT_ITERATIONS: (f64, f64) = (5.0, 0.55);
/// The same with multigrid. Tuned: race.
const MULTIGRID_ITERATIONS: (f64, f64) = (8.0, 1.1);
/// Factorisations in single precision that a solve costs: for the lowest modes of a definite K, and where counts have to
/// search for the end of the spectrum. Tuned: eigsh.
const FACTORIZATIONS: (f64, f64) = (3.0, 14.0);
/// The ordering and the analysis, for one entry of K. Tuned: eigsh.
const ANALYSIS_PER_NONZERO: f64 = 3000.0;
/// A step of Lanczos's method on one vector: for the projected problem, for an entry of K or of a factor, for a row, and
/// for a row of each wanted mode. Tuned: eigsh.
const LANCZOS_STEP: [f64; 4] = [1.5e6, 25.0, 150.0, 15.0];
/// A band takes so many times the iterations of as many lowest modes with a factor: with a factor, and with multigrid.
/// Tuned: band.
const BAND_ITERATIONS: (f64, f64) = (1.7, 2.0);
/// Multigrid for a band over that for the lowest modes: its set-up, and an application. Tuned: band.
const BAND_MULTIGRID: (f64, f64) = (5.0, 1.5);
/// A count with it, in iterations. Tuned: band.
pub const BAND_COUNT: f64 = 10.0;

#[derive(Clone, Copy)]
pub struct CostModel {
    pub rows: f64,
    pub nonzeros: f64,
    pub factor: Cost,
    /// The factor by which multigrid takes more iterations than usual.
    pub slowdown: f64,
}

/// The iterations that so many lowest `modes` take with a factor.
fn exact_passes(modes: usize) -> f64 {
    EXACT_ITERATIONS.0 + EXACT_ITERATIONS.1 * modes as f64
}

impl CostModel {
    /// The time of a factorisation, in iterations that use the factor.
    pub fn factor_cost(&self) -> f64 {
        self.factorization() / self.exact_iteration()
    }

    /// The number of modes from which on the complete factor should find them sooner than multigrid, if there is one.
    /// Each solve reads so many of its bytes `from_disk`.
    pub fn break_even(&self, from_disk: f64) -> Option<usize> {
        let [lead, with_one] = [0, 1].map(|modes| {
            self.lead_of_multigrid(modes) + exact_passes(modes) * SOLVE_PER_DISK_BYTE * from_disk
        });
        (lead <= 0.0).then_some(0).or((with_one < lead).then(|| (lead / (lead - with_one)).ceil() as usize))
    }

    /// All of a solve for so many `modes` at the bottom of a spectrum, if that `is_known`.
    pub fn with_factor(&self, modes: usize, is_known: bool) -> f64 {
        let factorizations = if is_known { FACTORIZATIONS.0 } else { FACTORIZATIONS.1 };
        ANALYSIS_PER_NONZERO * self.nonzeros
            + factorizations * self.factorization()
            + self.exact_iterations(modes)
    }

    pub fn with_multigrid(&self, modes: usize) -> f64 {
        let iterations = self.slowdown * (MULTIGRID_ITERATIONS.0 + MULTIGRID_ITERATIONS.1 * modes as f64);
        SETUP_PER_NONZERO * self.nonzeros + iterations * self.iteration(CYCLES_PER_NONZERO * self.nonzeros)
    }

    /// Whether multigrid should find and count a band of so many `modes` sooner than the factor.
    pub fn favours_band(&self, modes: usize) -> bool {
        let iteration = self.iteration(BAND_MULTIGRID.1 * CYCLES_PER_NONZERO * self.nonzeros);
        BAND_MULTIGRID.0 * SETUP_PER_NONZERO * self.nonzeros
            + (BAND_ITERATIONS.1 * exact_passes(modes) + 2.0 * BAND_COUNT) * iteration
            < FACTORIZATIONS.0 * self.factorization() + BAND_ITERATIONS.0 * self.exact_iterations(modes)
    }

    /// With a solve by the factor, which here is that of M. Its directions are uncoupled, which leaves a third.
    pub fn lanczos_step(&self, modes: usize) -> f64 {
        let [least, per_entry, per_row, per_mode] = LANCZOS_STEP;
        least
            + per_entry * (self.nonzeros + self.factor.entries / 3.0)
            + self.rows * (per_row + per_mode * modes as f64)
    }

    fn lead_of_multigrid(&self, modes: usize) -> f64 {
        self.factorization() + self.exact_iterations(modes) - self.with_multigrid(modes)
    }

    fn exact_iterations(&self, modes: usize) -> f64 {
        exact_passes(modes) * self.exact_iteration()
    }

    fn factorization(&self) -> f64 {
        self.factor.operations + PER_FACTOR_ENTRY * self.factor.entries
    }

    /// With a `solve` that costs this much for one vector.
    fn iteration(&self, solve: f64) -> f64 {
        WIDTH as f64 * (solve + PRODUCTS_PER_NONZERO * self.nonzeros + DENSE_PER_ROW * self.rows)
    }

    fn exact_iteration(&self) -> f64 {
        self.iteration(SOLVE_PER_ENTRY * self.factor.entries)
    }
}
