//! The experiment behind every check by random vectors: `A x = 0` is solved from a Gaussian start, with
//! `A = K − s M`. A wrong count keeps x from shrinking; docs/method.md has the argument.

use std::array::from_fn;

use super::Context;
use crate::dense::{Panel, Row, WIDTH};
use crate::{Result, Scalar};

/// The length below which every column has to fall. Derived: a column keeps at least the size of one
/// standard normal number, and sixteen of those are all this small with a probability of 1.8e-13.
const SHORT: f64 = 0.2;
/// That any trial of a solve passes a wrong count. Derived: the j-th trial is held to 1.8e-13 / j².
pub const FAILURE_PROBABILITY: f64 = 1e-12;

pub struct Trial {
    shift: f64,
    /// This share of the `sizes` is added to the diagonal of A, so that rounding errs to one side.
    bias: f64,
    /// Those of the rows of A. Lengths are measured with A scaled by them.
    sizes: Vec<f64>,
    short: f64,
}

impl Trial {
    /// Also returns the start vectors.
    pub fn begin<T: Scalar>(cx: &mut Context<'_, '_, T>, shift: f64, bias: f64) -> Result<(Self, Panel<T>)> {
        let sizes: Vec<f64> = cx.problem().scales().diagonal(shift.abs()).collect();
        let (number, x) = cx.gaussian(&sizes)?;
        let short = SHORT * (number as f64).powf(-2.0 / WIDTH as f64);
        Ok((Self { shift, bias, sizes, short }, x))
    }

    /// `A x`, and the energy `xᴴ A x` of each column.
    pub fn times<T: Scalar>(
        &self,
        cx: &mut Context<'_, '_, T>,
        x: &Panel<T>,
    ) -> Result<(Panel<T>, Row<f64>)> {
        let (mut ax, mx) = (cx.stiffness_times(x)?, cx.mass_times(x)?);
        let (x_rows, mx_rows) = (x.rows(), mx.rows());
        let [mut energies] = ax.update_rows::<1>(|row, ax, [energies]| {
            let (x, lean) = (x_rows[row], self.bias * self.sizes[row]);
            *ax = from_fn(|j| ax[j] - mx_rows[row][j].scaled(self.shift) + x[j].scaled(lean));
            *energies = from_fn(|j| energies[j] + (x[j].conj() * ax[j]).re());
        });
        cx.pool().give([mx]);
        cx.problem().ranks().sum(&mut energies[..x.ncols()])?;
        Ok((ax, energies))
    }

    /// Subtracts multiples of the `directions` from x. Returns each column's length over the length to be
    /// reached, so the trial is passed when all are below 1.
    pub fn advance<T: Scalar>(
        &self,
        cx: &Context<'_, '_, T>,
        x: &mut Panel<T>,
        directions: &Panel<T>,
        steps: Row<f64>,
    ) -> Result<Row<f64>> {
        let directions = directions.rows();
        let [mut squares] = x.update_rows::<1>(|row, x, [squares]| {
            *x = from_fn(|j| x[j] - directions[row][j].scaled(steps[j]));
            *squares = from_fn(|j| squares[j] + self.sizes[row] * x[j].modulus_squared());
        });
        cx.problem().ranks().sum(&mut squares[..x.ncols()])?;
        Ok(from_fn(|j| match squares[j] {
            _ if j >= x.ncols() => 0.0,
            square if square.is_nan() => f64::INFINITY,
            square => square.sqrt() / self.short,
        }))
    }

    /// The `forces` divided by the sizes of their rows: a preconditioner that is always definite.
    pub fn by_diagonal<T: Scalar>(&self, cx: &mut Context<'_, '_, T>, forces: &Panel<T>) -> Result<Panel<T>> {
        let (mut z, rows) = (cx.pool().take(forces.ncols())?, forces.rows());
        z.map_rows(|row, _| {
            let inverse = if self.sizes[row].is_normal() { self.sizes[row].recip() } else { 0.0 };
            rows[row].map(|force| force.scaled(inverse))
        });
        Ok(z)
    }
}
