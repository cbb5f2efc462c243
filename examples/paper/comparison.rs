//! The filters against each other, with the paper's inexact solves.

use slrf::filter::RationalFilter;
use slrf::models::ModelKind;
use slrf::{Options, PoleStatistics};

use crate::filters::contenders;
use crate::lab::{self, Lab, Outcome, Task};

/// The paper's spMV and outer iterations, in the order of [`contenders`].
fn published(kind: ModelKind, count: usize) -> [(usize, usize); 4] {
    match (kind, count) {
        (ModelKind::Beam, 20) => [(97_530, 13), (61_070, 7), (115_120, 12), (58_042, 11)],
        (ModelKind::Beam, _) => [(134_737, 12), (102_505, 8), (158_023, 11), (91_492, 10)],
        (ModelKind::Platform, 20) => [(17_588, 6), (14_891, 5), (18_061, 6), (26_105, 9)],
        (ModelKind::Platform, _) => [(67_944, 8), (55_431, 6), (71_339, 7), (75_321, 10)],
        (_, 20) => [(60_668, 7), (67_595, 6), (95_261, 7), (52_283, 9)],
        (_, _) => [(179_471, 14), (122_947, 8), (211_025, 12), (113_150, 11)],
    }
}

/// The contenders that were asked for, each with its place among all.
fn chosen(lab: &Lab, poles: usize, alpha: f64) -> Outcome<Vec<(usize, (&'static str, RationalFilter))>> {
    let wanted = lab.filter.unwrap_or_default().to_lowercase();
    let mut filters: Vec<_> = contenders(poles, alpha)?.into_iter().enumerate().collect();
    filters.retain(|(_, (name, _))| name.to_lowercase().contains(&wanted));
    if filters.is_empty() { Err(format!("no filter's name contains {wanted:?}").into()) } else { Ok(filters) }
}

/// The busiest pole's products over the mean: the time lost if each pole has a processor of its own.
fn imbalance(poles: &[PoleStatistics]) -> f64 {
    let products = || poles.iter().map(|pole| pole.spmv as f64);
    products().fold(0.0, f64::max) * poles.len() as f64 / products().sum::<f64>()
}

pub fn per_pole(lab: &Lab) -> Outcome {
    let published = ["25.8, 27.4, 58.3", "26.3, 27.4, 78.1", "26.5, 27.4, 96.1", "40.7, 39.5, 39.2"];
    let task = Task::new(lab.model(ModelKind::Beam, None)?.pencil()?, 20)?;
    let caption = format!(
        "{}, N = 3, α = 0.5. BiCGStab iterations for each solve, by ascending real part of the pole.",
        task.describe("beam")
    );
    let rows = lab.run_all(&caption, &chosen(lab, 3, 0.5)?, |&(index, (name, ref filter))| {
        let (solution, _) = task.solve(task.algorithm_1(filter.clone()))?;
        let poles = &solution.statistics.poles;
        let mean = |pole: &PoleStatistics| format!("{:.1}", pole.inner_iterations / pole.solves as f64);
        let means = poles.iter().map(mean).collect::<Vec<_>>().join(", ");
        let (paper, iterations) = (published.get(index).unwrap_or(&""), lab::iterations(&solution));
        Ok(format!("{name} | {means} | {paper} | {:.2} | {iterations}", imbalance(poles)))
    })?;
    let mut page = lab.page();
    page.table(&caption, "filter | σ₁, σ₂, σ₃ | paper | busiest pole / mean | outer iterations")?;
    rows.iter().try_for_each(|row| page.row(row))
}

/// The rows for `count` modes of a model with about so many `unknowns`, or else with the paper's.
pub fn main_table(lab: &Lab, kind: ModelKind, count: usize, unknowns: Option<usize>) -> Outcome {
    let model = lab.model(kind, unknowns)?;
    let task = Task::new(model.pencil()?, if lab.quick { count / 4 } else { count })?;
    let heads = "filter | iterations | paper | spMV | paper | spMV per iteration | paper | of spMV: checks | stagnated";
    let caption = format!("{}, {} vectors.", task.describe(kind.as_str()), task.subspace());
    let rows = lab.run_all(&caption, &chosen(lab, 4, 1.0)?, |&(index, (name, ref filter))| {
        let (solution, seconds) = task.solve(task.algorithm_1(filter.clone()))?;
        let total = |of: fn(&PoleStatistics) -> f64| solution.statistics.poles.iter().map(of).sum::<f64>();
        let products = total(|pole| pole.spmv as f64);
        let checks = 100.0 * (1.0 - total(|pole| 2.0 * pole.inner_iterations) / products);
        let missed = 100.0 * total(|pole| pole.unconverged as f64) / total(|pole| pole.solves as f64);
        let mean = products / solution.statistics.outer_iterations as f64;
        let paper = published(kind, count).get(index).map(|&(products, iterations)| {
            [iterations, products, (products + iterations / 2) / iterations].map(|figure| figure.to_string())
        });
        let [paper_iterations, paper_products, paper_mean] = paper.unwrap_or_default();
        Ok(format!(
            "{name} | {} | {paper_iterations} | {products} | {paper_products} | {mean:.0} | {paper_mean} | \
             {checks:.0}% | {missed:.0}% | {seconds:.1}",
            lab::iterations(&solution)
        ))
    })?;
    let mut page = lab.page();
    page.table(&caption, &format!("{heads} | {}", lab::clock()))?;
    rows.iter().try_for_each(|row| page.row(row))?;
    let (solution, seconds) = task.solve(Options::default())?;
    let (products, iterations) = (solution.statistics.spmv, solution.statistics.outer_iterations);
    let (noted, mean) = (lab::iterations(&solution), products / iterations);
    page.row(&format!("slrf's default | {noted} | | {products} | | {mean} | | | | {seconds:.2}"))
}
