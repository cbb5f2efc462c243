//! Approximate eigenpairs, their residuals, and the test that accepts them.

use std::array::from_fn;

use ndarray::ArrayView2;

use super::sizes::assembly_noise;
use super::work::Work;
use crate::dense::{Panel, Row};
use crate::{Result, Scalar};

/// The rounding floor of a residual, in units of `eps ‖ |K| |x| ‖`.
const FLOOR: f64 = 45.0;
/// Pairs are locked somewhat below the tolerance, so that the last small rotations keep them inside.
const LOCKING_MARGIN: f64 = 0.8;

/// What is known of one pair. Norms are those of the M-normalised vector.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Measure {
    /// The Rayleigh quotient.
    pub value: f64,
    /// `‖r‖ / ‖M x‖`
    pub residual: f64,
    /// The residual over the largest acceptable one.
    pub excess: f64,
    /// An estimate from above of the error of `value`, linear in the residual.
    pub bound: f64,
    /// The part of `bound` that is due to rounding.
    pub rounding: f64,
    /// About `|x|ᴴ |K| |x|`: what rounding errors in K are multiplied by.
    pub sensitivity: f64,
    /// The M-norm of the vector as stored.
    pub norm: f64,
    /// It was judged without the echo of the locked pairs' errors, and fails with it.
    pub has_echo: bool,
    /// `‖M x‖`
    load: f64,
    limits: Limits,
}

#[derive(Clone, Copy, Debug, Default)]
struct Limits {
    plain: f64,
    weighted: f64,
}

impl Measure {
    pub fn is_converged(&self) -> bool {
        self.excess <= 1.0
    }

    pub fn is_lockable(&self) -> bool {
        self.excess <= LOCKING_MARGIN
    }

    /// The residual relative to the eigenvalue, or to `scale` if that is zero within its bound.
    pub fn relative_residual(&self, scale: f64) -> f64 {
        let is_zero = self.value.abs() <= self.rounding.max(1e-4 * self.bound);
        self.residual / if is_zero { scale } else { self.value.abs() }.max(f64::MIN_POSITIVE)
    }

    /// The coupling `otherᴴ K x` that would use up this pair's whole tolerance.
    pub fn tolerated_coupling(&self, other: &Self, tolerance: f64) -> f64 {
        let in_own_units = (tolerance * self.value.abs()).max(self.rounding);
        in_own_units.min(self.limits.plain / self.norm / (other.load / other.norm))
    }

    fn judge(&mut self, plain_squared: f64, weighted_squared: f64) {
        let over = |squared: f64, limit: f64| if squared == 0.0 { 0.0 } else { squared.sqrt() / limit };
        let ratios = [over(plain_squared, self.limits.plain), over(weighted_squared, self.limits.weighted)];
        let is_sound = self.value.is_finite() && ratios.iter().all(|ratio| !ratio.is_nan());
        self.excess = if is_sound { ratios[0].max(ratios[1]) } else { f64::INFINITY };
    }
}

/// A panel of vectors x, with `M x` and the residuals `K x − θ M x`.
pub(super) struct Trial<T> {
    pub x: Panel<T>,
    pub mx: Panel<T>,
    pub r: Panel<T>,
    pub measures: Vec<Measure>,
}

impl<T: Scalar> Trial<T> {
    /// `scale` is the size of the eigenvalues being sought: it says what zero means.
    pub fn new(work: &mut Work<'_, '_, T>, x: Panel<T>, scale: f64) -> Result<Self> {
        let (mut r, mx) = (work.stiffness_times(&x)?, work.mass_times(&x)?);
        let (sizes, ranks) = (&work.problem.sizes, work.problem.pencil.ranks());
        let (x_rows, mx_rows) = (x.rows(), mx.rows());
        let dot =
            |a: T, b: T| if T::IS_COMPLEX { a.re() * b.re() + a.im() * b.im() } else { a.re() * b.re() };
        let mut sums = r.update_rows::<4>(
            #[inline(always)]
            |row, kx, [energy, mass, rounding, sensitivity]| {
                let (x, mx, kx) = (x_rows[row], mx_rows[row], *kx);
                let (norm, stiffness) = (sizes.norms[row], sizes.stiffness[row]);
                accumulate(energy, |j| dot(x[j], kx[j]));
                accumulate(mass, |j| dot(x[j], mx[j]));
                accumulate(rounding, |j| x[j].cast::<T::Double>().scaled(norm).modulus_squared());
                accumulate(sensitivity, |j| stiffness * x[j].modulus_squared());
            },
        );
        sum_used(ranks, &mut sums, x.ncols())?;
        let [energy, mass, rounding, sensitivity] = sums;
        let values: Row<f64> =
            from_fn(|j| if j < x.ncols() && mass[j] > 0.0 { energy[j] / mass[j] } else { 0.0 });

        let mut sums = r.update_rows::<4>(
            #[inline(always)]
            |row, r, [plain, weighted, load, weighted_load]| {
                let (mx, kx, weight) = (mx_rows[row], *r, sizes.weight(row));
                let residual: Row<T> = from_fn(|j| kx[j] - mx[j].scaled(values[j]));
                *r = residual;
                accumulate(plain, |j| residual[j].modulus_squared());
                accumulate(weighted, |j| weight * residual[j].modulus_squared());
                accumulate(load, |j| mx[j].modulus_squared());
                accumulate(weighted_load, |j| weight * mx[j].modulus_squared());
            },
        );
        sum_used(ranks, &mut sums, x.ncols())?;
        let [plain, weighted, load, weighted_load] = sums;

        let measure = |j: usize| {
            let (value, sensitivity) =
                (if mass[j] > 0.0 { values[j] } else { f64::INFINITY }, sensitivity[j] / mass[j]);
            // A null vector that lies where K is soft or zero has a floor too low for any sum of vectors
            // to reach. It is then held to the floor of the pencil scaled to a unit diagonal.
            let zero =
                8.0 * T::EPSILON * if work.has_stalled { sizes.typical } else { scale.min(sizes.typical) };
            let is_null = if work.has_stalled { value.abs() } else { sensitivity } <= zero;
            let (allowed, floor) = (work.tolerance * value.abs(), FLOOR * T::EPSILON);
            // The plain norm can be blind to rows in small units; the weighted one is not.
            let limits = if is_null {
                Limits {
                    plain: f64::INFINITY,
                    weighted: floor * (sizes.typical.max(sensitivity) * mass[j]).sqrt(),
                }
            } else {
                Limits {
                    plain: (allowed * load[j].sqrt()).max(floor * rounding[j].sqrt()),
                    weighted: 10.0
                        * (allowed * weighted_load[j].sqrt()).max(floor * (sensitivity * mass[j]).sqrt()),
                }
            };
            // Assembly moves a rigid-body mode off zero, and few printed digits can push it well below.
            let noise =
                if value < 0.0 && !sizes.indefinite { sizes.precision } else { assembly_noise::<T>() };
            let is_rounded_zero = value.abs() <= 2.0 * noise * sensitivity;
            let rounding = (8.0 * T::EPSILON * (sensitivity + value.abs()))
                .max(if is_rounded_zero { 1.01 * value.abs() } else { 0.0 })
                .max(if is_null { zero } else { 0.0 });
            let bound = 3.0 * (sizes.typical * weighted[j] / mass[j]).sqrt() + rounding;
            let residual = (plain[j] / load[j]).sqrt();
            let mut measure = Measure {
                value,
                residual,
                excess: 0.0,
                bound,
                rounding,
                sensitivity,
                norm: mass[j].sqrt(),
                has_echo: false,
                load: load[j].sqrt(),
                limits,
            };
            measure.judge(plain[j], weighted[j]);
            measure
        };
        Ok(Self { measures: (0..x.ncols()).map(measure).collect(), x, mx, r })
    }

    /// Takes out of the residuals what is only the echo of the `locked` vectors' own errors, and
    /// judges them again. A Rayleigh-Ritz step with those vectors removes that part for good.
    pub fn discount(&mut self, work: &mut Work<'_, '_, T>, locked: &[ArrayView2<'_, T>]) -> Result<()> {
        let overlap = work.inner(locked, &[self.r.view()])?;
        let along = work.combine(locked, overlap.view())?;
        let echo = work.mass_times(&along)?;
        let (sizes, echo_rows) = (&work.problem.sizes, echo.rows());
        let mut sums = self.r.update_rows::<2>(|row, r, [plain, weighted]| {
            *r = from_fn(|j| r[j] - echo_rows[row][j]);
            accumulate(plain, |j| r[j].modulus_squared());
            accumulate(weighted, |j| sizes.weight(row) * r[j].modulus_squared());
        });
        sum_used(work.problem.pencil.ranks(), &mut sums, self.x.ncols())?;
        for (j, measure) in self.measures.iter_mut().enumerate() {
            measure.has_echo |= !measure.is_converged();
            measure.judge(sums[0][j], sums[1][j]);
        }
        work.stock.give([along, echo]);
        Ok(())
    }

    pub fn into_panels(self) -> [Panel<T>; 3] {
        [self.x, self.mx, self.r]
    }
}

#[inline(always)]
fn accumulate(sums: &mut Row<f64>, term: impl Fn(usize) -> f64) {
    *sums = from_fn(|column| sums[column] + term(column));
}

/// The unused columns differ from rank to rank and may not be finite, so they are not sent.
fn sum_used(ranks: &crate::operator::Ranks<'_>, sums: &mut [Row<f64>], used: usize) -> Result<()> {
    sums.iter_mut().for_each(|sums| sums[used..].fill(0.0));
    ranks.sum(sums.as_flattened_mut())
}
