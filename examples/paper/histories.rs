//! How N, α and β change the convergence on the beam, with complete factorisations.

use slrf::models::ModelKind;
use slrf::{KrylovKind, PreconditionerKind};

use crate::chart::{Axis, Chart, Scale, Style};
use crate::filters::{BETAS, shifted_laplace};
use crate::lab::{self, Lab, Outcome, Task};

pub fn run(lab: &Lab) -> Outcome {
    let task = Task::new(lab.model(ModelKind::Beam, None)?.pencil()?, if lab.quick { 20 } else { 100 })?;
    let caption = format!("{}, {} vectors. Outer iterations.", task.describe("beam"), task.subspace());
    let settings: Vec<_> = [2, 4, 8].into_iter().flat_map(|poles| [(poles, 1.0), (poles, 0.5)]).collect();
    let cases: Vec<_> = settings.iter().flat_map(|&setting| BETAS.map(|beta| (setting, beta))).collect();
    // The table's cell, and below it the residual of each iteration.
    let runs = lab.run_all(&caption, &cases, |&((poles, alpha), beta)| {
        let mut options = task.algorithm_1(shifted_laplace(poles, alpha, beta)?);
        (options.preconditioner, options.krylov) = (PreconditionerKind::Complete, KrylovKind::Auto);
        (options.inner_tolerance, options.inner_iterations) = (None, None);
        let (solution, _) = task.solve(options)?;
        let history = solution.statistics.history.iter().map(|step| format!("\n{:e}", step.residual));
        Ok(lab::iterations(&solution) + &history.collect::<String>())
    })?;
    let (mut page, mut charts) = (lab.page(), Vec::new());
    page.table(&caption, "N | α | β = 1 | β = 0.01")?;
    for ((poles, alpha), runs) in settings.into_iter().zip(runs.chunks(BETAS.len())) {
        let residuals =
            Axis { range: Some(1e-10..1e2), ..Axis::new("largest relative residual", Scale::Log) };
        let title = format!("N = {poles}, α = {alpha}");
        let mut chart = Chart::new(title, Axis::new("outer iteration", Scale::Count), residuals);
        let (mut cells, mut longest) = (format!("{poles} | {alpha}"), 1);
        for (beta, run) in BETAS.into_iter().zip(runs) {
            let mut lines = run.lines();
            cells += &format!(" | {}", lines.next().unwrap_or_default());
            let history = lines.map(str::parse).collect::<Result<Vec<f64>, _>>()?;
            longest = longest.max(history.len());
            chart =
                chart.with(format!("β = {beta}"), Style::LineAndPoints, (1..).map(f64::from).zip(history));
        }
        page.row(&cells)?;
        charts.push(chart.with("tolerance", Style::Guide, [(1.0, 1e-8), (longest as f64, 1e-8)]));
    }
    lab.plot("histories.svg", &charts, 2)
}
