//! What the slope α of the shift μ(1 + αi) does to BiCGStab.

use slrf::krylov::{self, BiCgStab, KrylovMethod, System};
use slrf::models::ModelKind;
use slrf::ndarray::{Array2, ArrayView2, ArrayViewMut2};
use slrf::precond::{Ilut, Preconditioner, PreconditionerFactory};
use slrf::{Complex64, Options, Pencil, Shifted};

use crate::frame;
use crate::lab::{self, Lab, Outcome, Page, Task};

/// A drop tolerance, if there is a preconditioner, and the paper's result for each slope.
type Column<'c> = (Option<f64>, &'c [&'c str]);

pub fn on_platform(lab: &Lab) -> Outcome {
    let task = Task::new(lab.model(ModelKind::Platform, None)?.pencil()?, 1)?;
    let columns: [Column; 3] = [
        (None, &["1000, 1.6e-1", "1000, 4.3e-2", "1000, 3.7e-3", "1000, 1.5e-3", "1000, 8.2e-4"]),
        (Some(1e-3), &["440†", "342†", "115", "86", "72"]),
        (Some(1e-4), &["60†", "30.5", "12", "9.5", "9"]),
    ];
    // As close to the first eigenvalue as the paper's shift is to its own.
    let mu = task.values[0] * 104.3 / 104.3308;
    table(lab, "platform", &task, mu, &[0.0, 0.05, 0.5, 0.8, 1.0], &columns).map(drop)
}

pub fn on_frame(lab: &Lab) -> Outcome {
    let side = lab
        .unknowns
        .map_or(if lab.quick { 4 } else { 11 }, |unknowns| (unknowns as f64 / 6.0).cbrt() as usize);
    let task = Task::new(frame::pencil(side.max(3))?, 20)?;
    let columns: [Column; 2] = [
        (None, &["1000, 6.8e-1", "1000, 7.0e-1", "1000, 6.6e-1", "1000, 7.9e-1"]),
        (Some(1e-4), &["1000, 1.0"; 4]),
    ];
    let mut page =
        table(lab, "frame", &task, task.values[0] * 2.0 / 2.0419, &[0.0, 0.5, 1.0, 10.0], &columns)?;

    let heads =
        format!("solver | iterations | preconditioner applications | largest residual | {}", lab::clock());
    page.table(&format!("{}.", task.describe("frame")), &heads)?;
    let paper = task.algorithm_1(slrf::filter::RationalFilter::paper());
    for (name, options) in [("paper's settings", paper), ("default", Options::default())] {
        let (solution, seconds) = task.solve(options)?;
        let (iterations, solves) =
            (lab::iterations(&solution), solution.statistics.preconditioner_applications);
        let residual = solution.residuals.iter().copied().fold(0.0, f64::max);
        page.row(&format!("{name} | {iterations} | {solves} | {residual:.1e} | {seconds:.1}"))?;
    }
    Ok(())
}

fn table<'l>(
    lab: &'l Lab,
    name: &str,
    task: &Task,
    mu: f64,
    slopes: &[f64],
    columns: &[Column],
) -> Outcome<Page<'l>> {
    let caption = format!(
        "BiCGStab to 1e-10 on the {name} with {} unknowns, λ₁ = {:.6} and μ = {mu:.6}: iterations, and the \
         residual where it missed. † marks stagnation, ‡ a breakdown.",
        task.pencil.dim(),
        task.values[0]
    );
    let head =
        |column: &Column| column.0.map_or("none | paper".into(), |drop| format!("ILU {drop:e} | paper"));
    let cases: Vec<_> =
        slopes.iter().flat_map(|&alpha| columns.iter().map(move |column| (alpha, column.0))).collect();
    let runs = lab.run_all(&caption, &cases, |&(alpha, drop)| {
        bicgstab(&task.pencil, Complex64::new(mu, alpha * mu), drop)
    })?;
    let mut page = lab.page();
    page.table(&caption, &format!("α | {}", columns.iter().map(head).collect::<Vec<_>>().join(" | ")))?;
    for (index, (alpha, runs)) in slopes.iter().zip(runs.chunks(columns.len())).enumerate() {
        let mut cells = alpha.to_string();
        for (ours, (_, paper)) in runs.iter().zip(columns) {
            cells += &format!(" | {ours} | {}", paper[index]);
        }
        page.row(&cells)?;
    }
    Ok(page)
}

fn bicgstab(pencil: &Pencil<'static, f64>, shift: Complex64, drop: Option<f64>) -> Outcome<String> {
    let preconditioner: Box<dyn Preconditioner<Complex64>> = match drop {
        Some(drop) => Ilut::new(drop).complex(pencil, shift)?,
        None => Box::new(|r: ArrayView2<'_, Complex64>, mut z: ArrayViewMut2<'_, Complex64>| {
            z.assign(&r);
            Ok(())
        }),
    };
    // The paper does not give its right-hand side; ours is uniformly random in (0, 1).
    let mut state = 1u32;
    let load = Array2::from_shape_simple_fn((pencil.dim(), 1), || {
        state = state.wrapping_mul(1_664_525).wrapping_add(1_013_904_223);
        Complex64::from(f64::from(state) / f64::from(u32::MAX))
    });
    let (operator, mut x) = (Shifted::complex(pencil, shift), Array2::zeros(load.dim()));
    let system = System::new(&operator, &*preconditioner, 1e-10, 1000);
    let report = BiCgStab::new().solve(&system, load.view(), x.view_mut())?[0];
    let mark = match report.outcome {
        krylov::Outcome::Converged => return Ok(report.iterations.to_string()),
        krylov::Outcome::Stagnated => "†",
        krylov::Outcome::BrokeDown => "‡",
        _ => "",
    };
    Ok(format!("{}{mark}, {:.1e}", report.iterations, report.residual))
}
