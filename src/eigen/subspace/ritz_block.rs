//! A panel of approximate eigenvectors with their residuals.

use std::array::from_fn;

use ndarray::ArrayView2;

use super::deflation::project_forces;
use super::estimate::{ConvergenceTest, Correction, PairEstimate, Squares, Sums};
use crate::dense::{Panel, Row, WIDTH};
use crate::eigen::problem::Context;
use crate::operator::Ranks;
use crate::{Result, Scalar};

/// Vectors x, with `M x` and the residuals `K x − θ M x`.
pub struct RitzBlock<T> {
    x: Panel<T>,
    mx: Panel<T>,
    r: Panel<T>,
    estimates: Vec<PairEstimate>,
}

impl<T: Scalar> RitzBlock<T> {
    pub fn new(cx: &mut Context<'_, '_, T>, mut x: Panel<T>) -> Result<Self> {
        let (mut r, mx) = (cx.stiffness_times(&x)?, cx.mass_times(&x)?);
        let (scales, ranks) = (cx.problem().scales(), cx.problem().ranks());
        if let Some(restriction) = cx.problem().restriction().filter(|own| own.has_unseen_multipliers()) {
            let values = quotients(&x, &mut r, &mx);
            restriction.fit_multipliers(&mut x, &mut r, &mx, &values)?;
        }
        let (x_rows, mx_rows) = (x.rows(), mx.rows());
        let (norms, diagonal, masses) = (scales.norms(), scales.stiffness(), scales.mass());
        let mut sums = r.update_rows::<6>(
            #[inline(always)]
            |row, kx, [energy, mass, k_terms, m_terms, k_energy, m_energy]| {
                let (x, mx, kx) = (x_rows[row], mx_rows[row], *kx);
                let (norm, stiffness, own_mass) = (norms[row], diagonal[row], masses[row]);
                accumulate(energy, |j| dot(x[j], kx[j]));
                accumulate(mass, |j| dot(x[j], mx[j]));
                accumulate(k_terms, |j| x[j].cast::<T::Double>().scaled(norm).modulus_squared());
                accumulate(m_terms, |j| own_mass * (own_mass * x[j].modulus_squared()));
                accumulate(k_energy, |j| stiffness * x[j].modulus_squared());
                accumulate(m_energy, |j| own_mass * x[j].modulus_squared());
            },
        );
        sum_used(ranks, &mut sums, x.ncols())?;
        let [energy, mass, k_terms, m_terms, k_energy, m_energy] = sums;
        let values: Row<f64> =
            from_fn(|j| if j < x.ncols() && mass[j] > 0.0 { energy[j] / mass[j] } else { 0.0 });

        let mut sums = r.update_rows::<5>(
            #[inline(always)]
            |row, r, [plain, weighted, per_mass, inertial, weighted_inertial]| {
                let (mx, kx, weight) = (mx_rows[row], *r, scales.weight(row));
                let residual: Row<T> = from_fn(|j| kx[j] - mx[j].scaled(values[j]));
                *r = residual;
                let plain_weight = scales.plain_weight(row);
                accumulate(plain, |j| plain_weight * residual[j].modulus_squared());
                accumulate(weighted, |j| weight * residual[j].modulus_squared());
                let inverse_mass = if masses[row] > 0.0 { masses[row].recip() } else { 0.0 };
                accumulate(per_mass, |j| inverse_mass * residual[j].modulus_squared());
                accumulate(inertial, |j| mx[j].modulus_squared());
                accumulate(weighted_inertial, |j| weight * mx[j].modulus_squared());
            },
        );
        sum_used(ranks, &mut sums, x.ncols())?;
        let [plain, weighted, per_mass, inertial, weighted_inertial] = sums;

        let test = ConvergenceTest::new(cx);
        let estimate = |j: usize| {
            test.judge(Sums {
                quotient: values[j],
                mass: mass[j],
                terms: [k_terms[j], m_terms[j]],
                energies: [k_energy[j], m_energy[j]],
                residual: Squares { plain: plain[j], weighted: weighted[j] },
                per_mass: per_mass[j],
                inertial: Squares { plain: inertial[j], weighted: weighted_inertial[j] },
            })
        };
        Ok(Self { estimates: (0..x.ncols()).map(estimate).collect(), x, mx, r })
    }

    pub fn vectors(&self) -> &Panel<T> {
        &self.x
    }

    pub fn mass_times_vectors(&self) -> &Panel<T> {
        &self.mx
    }

    pub fn residuals(&self) -> &Panel<T> {
        &self.r
    }

    pub fn estimates(&self) -> &[PairEstimate] {
        &self.estimates
    }

    pub fn values(&self) -> Vec<f64> {
        self.estimates.iter().map(|estimate| estimate.value).collect()
    }

    pub fn judge_corrections(&mut self, corrections: Vec<Correction>) {
        self.estimates
            .iter_mut()
            .zip(corrections)
            .for_each(|(estimate, correction)| estimate.judge_correction(correction));
    }

    /// Takes out of the residuals what is only the `locked` vectors' own error, and judges them again.
    /// A Rayleigh-Ritz step with those vectors removes that part for good.
    pub fn project_residuals(
        &mut self,
        cx: &mut Context<'_, '_, T>,
        locked: &[ArrayView2<'_, T>],
    ) -> Result<()> {
        if locked.is_empty() {
            return Ok(());
        }
        project_forces(cx, &mut self.r, locked)?;
        cx.problem().restriction().map_or(Ok(()), |restriction| restriction.drop_reactions(&mut self.r))?;
        let scales = cx.problem().scales();
        let mut sums = self.r.update_rows::<2>(|row, r, [plain, weighted]| {
            accumulate(plain, |j| scales.plain_weight(row) * r[j].modulus_squared());
            accumulate(weighted, |j| scales.weight(row) * r[j].modulus_squared());
        });
        sum_used(cx.problem().ranks(), &mut sums, self.x.ncols())?;
        for (j, estimate) in self.estimates.iter_mut().enumerate() {
            estimate
                .judge_projected(Squares { plain: sums[0][j], weighted: sums[1][j] }, cx.target().tolerance);
        }
        Ok(())
    }

    /// Takes over the listed vectors of `other` with their estimates, but not their residuals.
    pub fn adopt(&mut self, other: &Self, columns: &[usize]) {
        let rows = other.x.rows();
        self.x.update_rows::<0>(|row, x, _| columns.iter().for_each(|&column| x[column] = rows[row][column]));
        columns.iter().for_each(|&column| self.estimates[column] = other.estimates[column]);
    }

    /// The vectors, M times them, and the residuals.
    pub fn into_panels(self) -> [Panel<T>; 3] {
        [self.x, self.mx, self.r]
    }

    /// The residuals of the pairs that are `chosen`, in as few panels as hold them, each with its Ritz values.
    pub fn into_residuals(
        cx: &mut Context<'_, '_, T>,
        blocks: Vec<Self>,
        is_chosen: impl Fn(&PairEstimate) -> bool,
    ) -> Vec<(Panel<T>, Vec<f64>)> {
        if blocks.iter().flat_map(Self::estimates).all(&is_chosen) {
            let as_is = |block: Self| {
                let (values, [x, mx, r]) = (block.values(), block.into_panels());
                cx.pool().give([x, mx]);
                (r, values)
            };
            return blocks.into_iter().map(as_is).collect();
        }
        let (mut room, mut residuals, mut chosen) = (Vec::new(), Vec::new(), Vec::new());
        for Self { x, mx, r, estimates } in blocks {
            let own = estimates.iter().enumerate().filter(|(_, pair)| is_chosen(pair));
            chosen.extend(own.map(|(column, pair)| (residuals.len(), column, pair.value)));
            room.extend([x, mx]);
            residuals.push(r);
        }
        let rows: Vec<_> = residuals.iter().map(Panel::rows).collect();
        let pack = |chosen: &[(usize, usize, f64)]| {
            let mut panel = room.pop().expect("each block has left two panels");
            panel.set_ncols(chosen.len());
            panel.update_rows::<0>(|row, to, _| {
                to.iter_mut()
                    .zip(chosen)
                    .for_each(|(to, &(block, column, _))| *to = rows[block][row][column]);
            });
            (panel, chosen.iter().map(|pair| pair.2).collect())
        };
        let packed = chosen.chunks(WIDTH).map(pack).collect();
        cx.pool().give(room.into_iter().chain(residuals));
        packed
    }

    /// Returns the other panels to the pool.
    pub fn into_vectors(self, cx: &mut Context<'_, '_, T>) -> (Panel<T>, Vec<PairEstimate>) {
        cx.pool().give([self.mx, self.r]);
        (self.x, self.estimates)
    }
}

/// The Rayleigh quotients, for rows that are not spread.
fn quotients<T: Scalar>(x: &Panel<T>, kx: &mut Panel<T>, mx: &Panel<T>) -> Row<f64> {
    let (x_rows, mx_rows) = (x.rows(), mx.rows());
    let [energy, mass] = kx.update_rows::<2>(
        #[inline(always)]
        |row, kx, [energy, mass]| {
            accumulate(energy, |j| dot(x_rows[row][j], kx[j]));
            accumulate(mass, |j| dot(x_rows[row][j], mx_rows[row][j]));
        },
    );
    from_fn(|j| if mass[j] > 0.0 { energy[j] / mass[j] } else { 0.0 })
}

#[inline(always)]
fn dot<T: Scalar>(a: T, b: T) -> f64 {
    if T::IS_COMPLEX { a.re() * b.re() + a.im() * b.im() } else { a.re() * b.re() }
}

#[inline(always)]
fn accumulate(sums: &mut Row<f64>, term: impl Fn(usize) -> f64) {
    *sums = from_fn(|column| sums[column] + term(column));
}

/// The unused columns differ from rank to rank and may not be finite, so they are not sent.
fn sum_used(ranks: &Ranks<'_>, sums: &mut [Row<f64>], used: usize) -> Result<()> {
    sums.iter_mut().for_each(|sums| sums[used..].fill(0.0));
    ranks.sum(sums.as_flattened_mut())
}
