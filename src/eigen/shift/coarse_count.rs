//! A count without a complete factor. With `A = K − s M`, it adds up the negative eigenvalues of A on a coarse space and on
//! a few more vectors that are A-orthogonal to it. That is a lower bound, and exact if a check finds A definite on the rest.

use super::check::{Buffer, Check, Metric, Verdict};
use crate::dense::{Panel, Row, WIDTH};
use crate::eigen::problem::{Context, Trial};
use crate::eigen::subspace::deflate;
use crate::precond::{BandMultigrid, CoarseFactor};
use crate::{Result, Scalar};

/// The most panels beside the coarse space. Derived: they hold the largest deficit that the multigrid accepts, at four
/// vectors for each mode.
const MOST_PANELS: usize = 4;
/// The most steps of a check. Tuned: band.
const MOST_STEPS: usize = 30;
/// The most by which a second projection may change a panel. Derived: its energies then err by this share of what the
/// raised diagonal adds, which is below any margin.
const LARGEST_CHANGE: f64 = 1e-2;

/// The vectors that are A-orthogonal to the coarse space and to some panels.
struct Complement<'c, T> {
    trial: Trial,
    coarse: CoarseFactor<'c>,
    panels: Vec<(Panel<T>, Buffer<T>)>,
}

/// The multigrid exists only for real pencils, which the solver keeps in double precision.
fn real<T: Scalar>(x: &mut Panel<T>) -> &mut [Row<f64>] {
    bytemuck::cast_slice_mut(x.rows_mut())
}

impl<T: Scalar> Complement<'_, T> {
    fn project(&self, cx: &mut Context<T>, x: &mut Panel<T>) -> Result<()> {
        self.coarse.correct(real(&mut self.trial.times(cx, x)?), real(x))?;
        self.panels.iter().try_for_each(|(vectors, buffer)| buffer.project_out(cx, vectors, x))
    }

    /// Whether another projection leaves the M-orthonormal `x` as it is. The coarse factor's diagonal is raised, so the
    /// projection fails on a coarse mode right at the shift. That mode would be counted twice.
    fn holds(&self, cx: &mut Context<T>, x: &Panel<T>) -> Result<bool> {
        let mut change = cx.pool.copy(x)?;
        self.project(cx, &mut change)?;
        change.subtract(x);
        let squares = cx.mass_times(&change).and_then(|image| cx.dots(&mut change, &image))?;
        Ok(squares.iter().sum::<f64>() <= LARGEST_CHANGE.powi(2))
    }
}

/// The negative eigenvalues of A, with the `bias` of a [`Count`](super::Count). `None` if the check refuses.
pub fn count<T: Scalar>(
    cx: &mut Context<T>,
    multigrid: &BandMultigrid,
    shift: f64,
    bias: f64,
) -> Result<Option<usize>> {
    let Some(coarse) = multigrid.coarse_factor(shift)? else { return Ok(None) };
    // The coarse space loses the modes just below the shift, by the errors that it makes in them.
    let mut x = cx.pool.take(WIDTH)?;
    multigrid.errors_of_modes(&coarse, real(&mut x).into())?;
    let (mut below, mut rest) =
        (coarse.below, Complement { trial: Trial::new(cx, shift, bias), coarse, panels: Vec::new() });
    let inverse = |cx: &mut Context<T>, r: &Panel<T>| {
        cx.state.statistics.preconditioner_applications += r.ncols();
        let mut z = cx.pool.take(r.ncols())?;
        multigrid.definite().apply(r.view(), z.view_mut()).map(|()| z)
    };
    for _ in 0..MOST_PANELS {
        // A step of the iteration improves the panel before it joins.
        rest.project(cx, &mut x)?;
        let ax = rest.trial.times(cx, &x)?;
        x.subtract(&inverse(cx, &ax)?);
        drop(ax);
        rest.project(cx, &mut x)?;
        x = deflate(cx, x, &[])?;
        if !rest.holds(cx, &x)? {
            break;
        }
        let buffer = Buffer::new(cx, &rest.trial, &x)?;
        below += buffer.negatives;
        rest.panels.push((x, buffer));
        let (metric, most_steps, project) =
            (Metric::Energy, MOST_STEPS, &|cx: &mut Context<T>, x: &mut Panel<T>| rest.project(cx, x));
        let check = Check { shift, bias, metric, inverse: Some(&inverse), project, buffer: None, most_steps };
        match check.run(cx)? {
            Verdict::Passed => return Ok(Some(below)),
            Verdict::Witness(vectors) => x = vectors,
            Verdict::Refused => break,
        }
    }
    Ok(None)
}
