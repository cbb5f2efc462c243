//! `slrf reduce`.

use std::collections::HashMap;
use std::f64::consts::TAU;
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Instant;

use serde_json::json;
use slrf::io::{ArrayFormat, OutputFile, ReducedFiles, read_array, read_dofs, read_influence};
use slrf::modal::Dof;
use slrf::ndarray::Array2;
use slrf::{Options, ReducedModel, Reduction, Result, Scalar, Selection};

use crate::modal::labels;
use crate::problem::{AnyMatrices, Matrices, Problem};
use crate::report::scientific;
use crate::tuning::Resources;
use crate::{print, refuse};

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("wanted").args(["interval", "lowest"]).required(true))]
#[command(group = clap::ArgGroup::new("boundary").args(["interface", "interface_dofs", "interface_nodes"]).required(true))]
#[command(mut_arg("interval", |own| own.help("Keep the fixed-interface modes in this interval, which starts at 0")))]
#[command(mut_arg("buckling", |own| own.hide(true)))]
pub struct Reduce {
    #[command(flatten)]
    problem: Problem,
    /// Keep the N lowest fixed-interface modes
    #[arg(long, value_name = "N")]
    lowest: Option<usize>,
    /// The rows of the interface, counted from 1
    #[arg(long, value_name = "FILE")]
    interface: Option<PathBuf>,
    /// Its unknowns, with a node and a degree of freedom on each line
    #[arg(long, value_name = "FILE")]
    interface_dofs: Option<PathBuf>,
    /// Its nodes, with all their unknowns
    #[arg(long, value_name = "FILE")]
    interface_nodes: Option<PathBuf>,
    /// The node and degree of freedom of each unknown [default: K's own labels, or job.dof beside job.sti]
    #[arg(long, value_name = "FILE")]
    dofs: Option<PathBuf>,
    /// Loads, one in each column, that the model is to answer exactly when they are static
    #[arg(long, value_name = "FILE")]
    loads: Option<PathBuf>,
    /// The reduced matrices: .npz, .mtx for FILE.K.mtx and FILE.M.mtx, or .pch for Nastran's DMIG
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// The number of the first mode's scalar point in DMIG [default: a round number above all nodes]
    #[arg(long, value_name = "N")]
    first_point: Option<i64>,
    /// Also write the basis, with a column for each reduced unknown (.npy, .mtx or .csv)
    #[arg(long, value_name = "FILE")]
    basis: Option<PathBuf>,
    /// Print one JSON object instead of the table
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    resources: Resources,
}

/// What can be checked before the matrices are read.
struct Plan {
    options: Options,
    modes: Selection<'static>,
    out: ReducedFiles,
    basis: Option<(OutputFile, ArrayFormat)>,
}

impl Reduce {
    pub fn run(&self) -> Result<ExitCode> {
        let modes = match (self.problem.interval()?, self.lowest) {
            (Some((lower, upper)), _) => Selection::Interval(lower, upper),
            (_, None | Some(0)) => Selection::Interval(0.0, 0.0),
            (_, Some(count)) => Selection::Lowest(count),
        };
        let inputs = [&self.interface, &self.interface_dofs, &self.interface_nodes, &self.dofs, &self.loads];
        let output =
            |path: &Path| self.problem.output(path, inputs.into_iter().flatten().map(PathBuf::as_path));
        let out = ReducedFiles::new(&self.out)?;
        out.paths().try_for_each(|path| output(path).map(drop))?;
        let basis = self.basis.as_deref().map(|path| match out.paths().any(|own| own == path) {
            true => refuse(format!("{}: --out writes this file too", path.display())),
            false => Ok((output(path)?, ArrayFormat::of_path(path)?)),
        });
        let plan = Plan {
            options: self.resources.limit(Options::default())?,
            modes,
            basis: basis.transpose()?,
            out,
        };
        match self.problem.read(plan.options.threads)? {
            AnyMatrices::Real(matrices) => self.reduce(matrices, plan),
            AnyMatrices::Complex(matrices) => self.reduce(matrices, plan),
        }
    }

    fn reduce<T: Scalar>(&self, matrices: Matrices<T>, plan: Plan) -> Result<ExitCode> {
        let (unknowns, dofs) = (matrices.unknowns(), labels(self.dofs.as_deref(), &self.problem, &matrices)?);
        let loads =
            self.loads.as_deref().map(|path| read_loads::<T>(path, unknowns, dofs.as_deref())).transpose()?;
        let reduction = self.reduction(unknowns, dofs.as_deref(), plan.modes)?;
        let reduction =
            reduction.with_loads(loads.as_ref().map(|own| own.view())).with_basis(plan.basis.is_some());
        let clock = Instant::now();
        let model = reduction.reduce(&self.problem.pencil(matrices)?, &plan.options);
        let (model, seconds) =
            (model.map_err(|error| self.problem.blame(error))?, clock.elapsed().as_secs_f64());
        plan.out.write(&model, self.first_point)?;
        if let Some(((file, format), basis)) = plan.basis.zip(model.basis.as_ref()) {
            file.write_array(basis.view(), format)?;
        }
        print(if self.json { report_as_json(&model, seconds) } else { report(&model, seconds) })?;
        Ok(ExitCode::SUCCESS)
    }

    fn reduction<'r, T: Scalar>(
        &self,
        unknowns: usize,
        labels: Option<&'r [Dof]>,
        modes: Selection<'static>,
    ) -> Result<Reduction<'r, T>> {
        let path =
            [&self.interface, &self.interface_dofs, &self.interface_nodes].into_iter().flatten().next();
        let path = path.expect("clap requires one");
        let fault = |cause: String| refuse(format!("{}: {cause}", path.display()));
        let interface = match labels {
            _ if self.interface.is_some() => {
                let rows = read_numbers(path)?;
                if let Some(row) = rows.iter().find(|row| !(1..=unknowns as i64).contains(row)) {
                    return fault(format!("there is no row {row}; they count from 1 to {unknowns}"));
                }
                let rows: Vec<usize> = rows.into_iter().map(|row| row as usize - 1).collect();
                let Some(labels) = labels else { return Ok(Reduction::at_rows(&rows, modes)) };
                rows.into_iter().map(|row| labels[row]).collect()
            }
            None => return fault("the matrices have no labels; give them with --dofs".into()),
            Some(_) if self.interface_dofs.is_some() => read_dofs(path)?,
            Some(labels) => {
                let (mut of_node, mut interface) = (HashMap::<i64, Vec<Dof>>::new(), Vec::new());
                labels.iter().for_each(|dof| of_node.entry(dof.node).or_default().push(*dof));
                for node in read_numbers(path)? {
                    let Some(own) = of_node.get(&node) else {
                        return fault(format!("node {node} has no unknowns"));
                    };
                    interface.extend_from_slice(own);
                }
                interface
            }
        };
        Reduction::at_dofs(&interface, labels.unwrap_or_default(), modes)
            .or_else(|cause| fault(cause.to_string()))
    }
}

/// In one column or in one row.
fn read_numbers(path: &Path) -> Result<Vec<i64>> {
    let numbers = read_array::<f64>(path)?;
    if numbers.nrows().min(numbers.ncols()) > 1 {
        return refuse(format!(
            "{}: give one number on each line; pairs go with --interface-dofs",
            path.display()
        ));
    }
    let whole = |&number: &f64| match number as i64 {
        whole if whole as f64 == number => Ok(whole),
        _ => refuse(format!("{}: {number} is not a whole number", path.display())),
    };
    numbers.iter().map(whole).collect()
}

/// Real loads may be a table with the columns `node` and `dof`.
fn read_loads<T: Scalar>(path: &Path, unknowns: usize, dofs: Option<&[Dof]>) -> Result<Array2<T>> {
    match read_influence(path, unknowns, dofs) {
        Err(_) if T::IS_COMPLEX => read_array(path),
        real => real.map(|loads| loads.mapv(T::from_real)),
    }
}

fn hertz(value: f64) -> f64 {
    value.max(0.0).sqrt() / TAU
}

fn residual_vectors<T>(model: &ReducedModel<T>) -> usize {
    model.stiffness.nrows() - model.interface.len() - model.modes
}

fn report<T>(model: &ReducedModel<T>, seconds: f64) -> String {
    let ReducedModel { interface, modes, cutoff, free_values, free_errors, warnings, .. } = model;
    let mut lines = vec![format!(
        "{:>9} {:>14} {:>14} {:>12}",
        "free mode", "eigenvalue", "frequency, Hz", "too high by"
    )];
    lines.extend((1..).zip(free_values.iter().zip(free_errors)).map(|(mode, (&value, &error))| {
        format!(
            "{mode:>9} {:>14} {:>14} {:>12}",
            scientific(value, 6),
            scientific(hertz(value), 6),
            scientific(error, 1)
        )
    }));
    lines.push(format!(
        "\n{} interface unknowns, {modes} fixed-interface modes and {} residual vectors, in {seconds:.2} s.",
        interface.len(),
        residual_vectors(model)
    ));
    lines.push(format!(
        "The last column is an estimate, as a share of the eigenvalue. In any assembly, the eigenvalue of a\nfrequency f is too \
         high by at most (f / {} Hz)².",
        scientific(hertz(*cutoff), 4)
    ));
    lines.extend(warnings.iter().map(|warning| format!("warning: {warning}")));
    lines.join("\n")
}

fn report_as_json<T>(model: &ReducedModel<T>, seconds: f64) -> String {
    json!({
        "interface": model.interface.len(),
        "modes": model.modes,
        "residual_vectors": residual_vectors(model),
        "cutoff": model.cutoff,
        "free_eigenvalues": model.free_values,
        "free_errors": model.free_errors,
        "warnings": model.warnings,
        "seconds": seconds,
    })
    .to_string()
}
