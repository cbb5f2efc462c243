//! Reruns the experiments of "A shifted Laplace rational filter for large-scale eigenvalue problems"
//! (Wang, Meerbergen, Vandebril, An and Mo, arXiv:2503.21618) and writes tables and plots.

#[allow(dead_code)]
#[path = "../../src/bin/slrf/chart.rs"]
mod chart;
mod comparison;
mod filters;
mod frame;
mod histories;
mod lab;
mod mode;
mod slope;

use std::path::PathBuf;
use std::process::ExitCode;

use clap::Parser;
use clap::builder::PossibleValuesParser;
use rayon::prelude::*;
use slrf::models::ModelKind::{Beam, MountedFish, Platform};

use lab::{Lab, Outcome};

type Experiment = fn(&Lab) -> Outcome;

/// The unknowns at which the four filters take about an hour in all for the fish's 100 modes.
const FISH_FOR_AN_HOUR: usize = 32_000;

const EXPERIMENTS: [(&str, Experiment); 12] = [
    ("filters", filters::run),
    ("mode", mode::run),
    ("slope", slope::on_platform),
    ("singular-mass", slope::on_frame),
    ("histories", histories::run),
    ("poles", comparison::per_pole),
    ("beam-20", |lab| comparison::main_table(lab, Beam, 20, None)),
    ("beam-100", |lab| comparison::main_table(lab, Beam, 100, None)),
    ("platform-20", |lab| comparison::main_table(lab, Platform, 20, None)),
    ("platform-100", |lab| comparison::main_table(lab, Platform, 100, None)),
    ("fish-20", |lab| comparison::main_table(lab, MountedFish, 20, None)),
    ("fish-100", |lab| comparison::main_table(lab, MountedFish, 100, Some(FISH_FOR_AN_HOUR))),
];

/// Reruns the paper's experiments and writes Markdown tables and SVG plots.
#[derive(Parser)]
struct Arguments {
    /// Use coarse meshes, which take seconds
    #[arg(long)]
    quick: bool,
    /// Give every model about this many unknowns
    #[arg(long, value_name = "N")]
    unknowns: Option<usize>,
    /// Compare only the filters whose name contains this
    #[arg(long, value_name = "NAME")]
    filter: Option<String>,
    /// Take over the rows that an earlier run has left in the folder
    #[arg(long)]
    resume: bool,
    /// Where the results go
    #[arg(long, value_name = "DIR", default_value = "target/paper")]
    out: PathBuf,
    /// The experiments to run; by default all
    #[arg(value_name = "EXPERIMENT", value_parser = PossibleValuesParser::new(EXPERIMENTS.map(|entry| entry.0)))]
    experiments: Vec<String>,
}

fn main() -> ExitCode {
    let Arguments { quick, unknowns, filter, resume, out, experiments } = Arguments::parse();
    if let Err(cause) = std::fs::create_dir_all(out.join(lab::ROWS)) {
        eprintln!("error: {}: {cause}", out.display());
        return ExitCode::from(2);
    }
    let is_wanted = |name: &str| experiments.is_empty() || experiments.iter().any(|wanted| wanted == name);
    // The experiments are independent, so one that fails does not cost the others.
    let fails = |&(name, experiment): &(&'static str, Experiment)| {
        let lab = Lab { name, quick, unknowns, filter: filter.as_deref(), resume, out: &out };
        is_wanted(name) && experiment(&lab).inspect_err(|cause| eprintln!("error: {name}: {cause}")).is_err()
    };
    let failures = EXPERIMENTS.par_iter().with_max_len(1).filter(|experiment| fails(experiment)).count();
    println!("\nThe tables and plots are in {}.", out.display());
    if failures == 0 { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
