//! What inverse iteration from random vectors shows of a factor, and of the pencil. It brings out the motions that
//! `K − σ M`, scaled to a unit diagonal, holds least.

use std::array::from_fn;

use crate::dense::{fill_random, update_rows};
use crate::eigen::problem::{MASSLESS_POWER, NOISE_ROUNDINGS, Problem};
use crate::precond::Preconditioner;
use crate::{Error, Result, Scalar};

/// Derived: so many random vectors all but miss a motion once in a million draws.
const COLUMNS: usize = 4;
/// A motion that dominates shows at least this share of its size after one step from random vectors. Tuned: planted.
const FIRST_SHARE: f64 = 1e-2;
/// The steps that bring a motion without mass and stiffness down to rounding. Tuned: planted.
const STEPS: usize = 3;
/// The share of a motion that has to lie on rows with mass for M to cancel on it. Tuned: planted.
const REAL_MASS: f64 = 1e-3;

type Vectors<T> = Vec<[T; COLUMNS]>;

pub struct InverseIteration<'i, 'a, T: Scalar> {
    problem: &'i Problem<'a, T>,
    inverse: &'i dyn Preconditioner<T>,
    /// Of the sizes of the rows.
    roots: Vec<f64>,
    /// The last right-hand sides, and their solutions. With the rows scaled, the solutions have length 1 together.
    b: Vectors<T>,
    x: Vectors<T>,
}

impl<'i, 'a, T: Scalar> InverseIteration<'i, 'a, T> {
    /// With the `inverse` at this `shift`.
    pub fn new(problem: &'i Problem<'a, T>, inverse: &'i dyn Preconditioner<T>, shift: f64) -> Result<Self> {
        let size = |size: f64| if size.is_normal() { size.sqrt() } else { 1.0 };
        let roots: Vec<f64> = problem.scales.diagonal(shift.abs()).into_iter().map(size).collect();
        let [b, mut x] = [(); 2].map(|()| vec![[T::zero(); COLUMNS]; roots.len()]);
        fill_random((&mut x[..]).into(), u64::MAX - COLUMNS as u64, problem.ranks().first_row);
        update_rows::<_, _, 0>(&mut x, |row, x, _| *x = x.map(|x: T| x.scaled(roots[row].recip())));
        let mut start = Self { problem, inverse, roots, b, x };
        start.normalize().map(|_| start)
    }

    /// Returns the factor by which the vectors have grown.
    pub fn step(&mut self) -> Result<f64> {
        let Self { roots, b, x, .. } = self;
        update_rows::<_, _, 0>(b, |row, b, _| *b = x[row].map(|x| x.scaled(roots[row]).scaled(roots[row])));
        self.problem.ranks().defer(self.inverse.apply(b[..].into(), (&mut x[..]).into()))?;
        self.normalize()
    }

    fn normalize(&mut self) -> Result<f64> {
        let length = self.sum(|i, j| self.x[i][j].scaled(self.roots[i]).modulus_squared())?.sqrt();
        let entries = self.x.as_flattened_mut().iter_mut().chain(self.b.as_flattened_mut());
        entries.for_each(|entry| *entry = entry.scaled(length.recip()));
        Ok(length)
    }

    fn sum(&self, term: impl Fn(usize, usize) -> f64) -> Result<f64> {
        let of_row = |row| (0..COLUMNS).map(|column| term(row, column)).sum::<f64>();
        Ok(self.problem.ranks().totals([(0..self.x.len()).map(of_row).sum()])?[0])
    }

    /// `K x` and `M x`.
    fn products(&self) -> Result<[Vectors<T>; 2]> {
        let [mut kx, mut mx] = [(); 2].map(|()| vec![[T::zero(); COLUMNS]; self.x.len()]);
        self.problem.pencil.apply_stiffness(self.x[..].into(), (&mut kx[..]).into())?;
        self.problem.pencil.apply_mass(self.x[..].into(), (&mut mx[..]).into()).map(|()| [kx, mx])
    }

    /// The length of a `force`, with the rows scaled.
    fn length(&self, force: &Vectors<T>) -> Result<f64> {
        Ok(self.sum(|i, j| force[i][j].scaled(self.roots[i].recip()).modulus_squared())?.sqrt())
    }

    /// The relative change of `K − shift M` that would make one solve exact.
    pub fn backward_error(mut self, shift: f64) -> Result<f64> {
        let [kx, mx] = self.step().and_then(|_| self.products())?;
        let residual = |i: usize| from_fn(|j| kx[i][j] - mx[i][j].scaled(shift) - self.b[i][j]);
        self.length(&(0..kx.len()).map(residual).collect())
    }

    /// Whether one step shows that every motion has mass or stiffness. One with neither would dominate it.
    pub fn clears(mut self) -> Result<bool> {
        let ([kx, mx], scale) = (self.step().and_then(|_| self.products())?, self.problem.scales.spectral);
        Ok(self.length(&kx)? + scale * self.length(&mx)? > FIRST_SHARE)
    }

    /// Refuses the pencil if it finds a motion on which K and M both vanish.
    pub fn refuse_singular(mut self) -> Result<()> {
        let [kx, mx] = (0..STEPS).try_for_each(|_| self.step().map(drop)).and_then(|()| self.products())?;
        let (scale, epsilon) = (self.problem.scales.spectral, self.problem.pencil.product_epsilon());
        let energy =
            |force: &Vectors<T>| self.sum(|i, j| (self.x[i][j].conj() * force[i][j]).re()).map(f64::abs);
        let terms = scale * self.sum(|i, j| self.problem.scales.mass[i] * self.x[i][j].modulus_squared())?;
        let (elastic, kinetic) = (energy(&kx)?, scale * energy(&mx)?);
        let force = self.length(&kx)? + scale * self.length(&mx)?;
        let cancels = |size: f64, terms: f64| size <= NOISE_ROUNDINGS * epsilon * terms;
        // Beside a penalty a motion's mass can look like rounding, but it is never as small as this.
        let is_massless = kinetic <= epsilon.powf(MASSLESS_POWER);
        let sizes = self.x.iter().zip(&self.roots).map(|(x, root)| root * x[0].modulus());
        let row = self.problem.largest_row(sizes);
        if cancels(force, 1.0) && (is_massless || cancels(kinetic, terms)) {
            return Err(Error::null_motion(
                row,
                "a motion that is largest there has neither mass nor stiffness",
            ));
        } else if terms > REAL_MASS && cancels(kinetic, terms) && cancels(elastic, 1.0) {
            let sign = "K and M vanish up to rounding on a motion that is largest there, as with dependent functions";
            return Err(Error::null_motion(row, sign));
        }
        Ok(())
    }
}
