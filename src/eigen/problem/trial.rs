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
    /// For the products alone.
    pub fn new<T: Scalar>(cx: &Context<T>, shift: f64, bias: f64) -> Self {
        Self { shift, bias, sizes: cx.problem.scales.diagonal(shift.abs()), short: SHORT }
    }

    /// With the start vectors.
    pub fn begin<T: Scalar>(cx: &mut Context<T>, shift: f64, bias: f64) -> Result<(Self, Panel<T>)> {
        let trial = Self::new(cx, shift, bias);
        let (number, x) = cx.gaussian(&trial.sizes)?;
        Ok((Self { short: SHORT * (number as f64).powf(-2.0 / WIDTH as f64), ..trial }, x))
    }

    /// `A x`
    pub fn times<T: Scalar>(&self, cx: &mut Context<T>, x: &Panel<T>) -> Result<Panel<T>> {
        let (mut ax, mx) = (cx.stiffness_times(x)?, cx.mass_times(x)?);
        let (x, mx) = (x.rows(), mx.rows());
        ax.map_rows(|row, kx| {
            let bias = self.bias * self.sizes[row];
            from_fn(|j| kx[j] - mx[row][j].scaled(self.shift) + x[row][j].scaled(bias))
        });
        Ok(ax)
    }

    /// Each column's length over the length to be reached. The trial is passed when all are below 1.
    pub fn lengths<T: Scalar>(&self, cx: &Context<T>, x: &mut Panel<T>) -> Result<Row<f64>> {
        let length = |square: f64| if square.is_nan() { f64::INFINITY } else { square.sqrt() / self.short };
        Ok(cx.squares(x, &self.sizes)?.map(length))
    }
}
