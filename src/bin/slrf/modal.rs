//! The directions that effective masses are measured in, and their table.

use std::path::{Path, PathBuf};

use serde_json::{Value, json};
use slrf::io::{file_of, read_dofs, read_geometry, read_influence};
use slrf::modal::{Dof, Geometry, Participation};
use slrf::ndarray::{Array2, Axis, ShapeBuilder, s};
use slrf::{Result, Scalar, Solution, Solver};

use crate::problem::{Matrices, Problem};
use crate::refuse;
use crate::report::{Meaning, scientific};

#[derive(clap::Args)]
#[command(next_help_heading = "Effective masses and mode shapes")]
pub struct Modal {
    /// The nodes: a row of coordinates for each, an Abaqus or CalculiX deck, or Nastran's GRID cards
    #[arg(long, value_name = "FILE")]
    coordinates: Option<PathBuf>,
    /// The node and degree of freedom of each unknown [default: K's own labels, or job.dof beside job.sti]
    #[arg(long, value_name = "FILE")]
    dofs: Option<PathBuf>,
    /// Directions of your own, one in each column; they are named 1, 2, ...
    #[arg(long, value_name = "FILE", conflicts_with = "buckling")]
    influence: Option<PathBuf>,
    /// Only these directions, such as x,y
    #[arg(long, value_name = "NAMES", value_delimiter = ',', conflicts_with = "buckling")]
    directions: Vec<String>,
    /// Label the rows of --vectors FILE.csv also for two unnamed matrices of Abaqus or CalculiX
    #[arg(long, requires = "vectors")]
    labels: bool,
}

/// What is known of the unknowns.
pub struct Model {
    pub dofs: Option<Vec<Dof>>,
    /// The rows of a CSV file are to show them.
    pub labels_rows: bool,
    /// With coordinates.
    pub geometry: Option<Geometry>,
    pub directions: Option<Directions>,
    /// Why directions are missing or may be wrong.
    pub warnings: Vec<String>,
}

pub struct Directions {
    names: Vec<String>,
    pub influence: Array2<f64>,
    /// The columns that --mass-fraction is about.
    decisive: Vec<usize>,
}

impl Model {
    /// About those of its lists. The geometry takes three numbers for each row.
    pub fn bytes(&self) -> usize {
        let of_directions =
            self.directions.as_ref().map_or(0, |own| own.influence.len() + 3 * own.influence.nrows());
        size_of::<f64>() * of_directions + self.dofs.as_deref().map_or(0, size_of_val)
    }
}

impl Modal {
    pub fn inputs(&self) -> impl Iterator<Item = &Path> {
        [&self.coordinates, &self.dofs, &self.influence].into_iter().flatten().map(PathBuf::as_path)
    }

    pub fn has_coordinates(&self) -> bool {
        self.coordinates.is_some()
    }

    pub fn read<T: Scalar>(&self, problem: &Problem, matrices: &Matrices<T>) -> Result<Model> {
        let (unknowns, stiffness_file) = (matrices.unknowns(), file_of(problem.stiffness()));
        let dofs = labels(self.dofs.as_deref(), problem, matrices)?;
        if self.labels && dofs.is_none() {
            return refuse("--labels: the files have no labels; give them with --dofs");
        }
        let read_nodes = |path: &Path| read_geometry(path, unknowns, dofs.as_deref());
        let given = self.coordinates.as_deref().map(read_nodes).transpose()?;
        let own = || match matrices.has_own_axes {
            true => read_nodes(stiffness_file).map(Some),
            false => Ok(dofs.as_deref().map(Geometry::of_dofs)),
        };
        // A K that is not square is refused with the pencil.
        let is_square = matrices.stiffness.ncols() == unknowns;
        let fit = |geometry: Geometry| geometry.fitted_to(&matrices.stiffness);
        let fitted = given.clone().map_or_else(own, |given| Ok(Some(given)));
        let fitted = fitted.and_then(|geometry| geometry.filter(|_| is_square).map(fit).transpose());

        let (mut names, mut influence, mut warnings) = (Vec::new(), Array2::default((0, 0)), Vec::new());
        match (&self.influence, &fitted, self.coordinates.as_ref().or(self.dofs.as_ref())) {
            (Some(path), ..) => {
                influence = read_influence(path, unknowns, dofs.as_deref())?;
                names = (1..=influence.ncols()).map(|number| number.to_string()).collect();
            }
            _ if problem.meaning() != Meaning::Vibration => {}
            (_, Ok(Some(geometry)), _) => {
                let motions = geometry.directions();
                (names, influence) =
                    (motions.names.into_iter().map(String::from).collect(), motions.influence);
                warnings = geometry.warnings().into();
            }
            (_, Ok(None), _) => {}
            (_, Err(cause), Some(path)) => return refuse(format!("{}: {cause}", path.display())),
            // Nobody has asked for effective masses, so the eigenvalues come without them.
            (_, Err(cause), None) => warnings.push(format!("there are no effective masses: {cause}")),
        }
        if let Some(cause) = fitted.as_ref().err().filter(|_| given.is_some()) {
            warnings.push(format!("the mode shapes may be wrong: {cause}"));
        }
        let directions = self.chosen(names, influence)?;
        let geometry = given.map(|given| fitted.ok().flatten().unwrap_or(given));
        // Scripts read the CSV of two unnamed matrices as bare numbers.
        let labels_rows = !matrices.names.is_empty() || self.dofs.is_some() || self.labels;
        Ok(Model { dofs, labels_rows, geometry, directions, warnings })
    }

    fn chosen(&self, names: Vec<String>, influence: Array2<f64>) -> Result<Option<Directions>> {
        if self.directions.is_empty() {
            let decisive = (0..names.len()).filter(|&column| !names[column].starts_with('r')).collect();
            return Ok((!names.is_empty()).then_some(Directions { names, influence, decisive }));
        }
        let column =
            |name: &String| match names.iter().position(|known| known.eq_ignore_ascii_case(name.trim())) {
                Some(column) => Ok(column),
                None if names.is_empty() => refuse(format!("--directions {NEEDS_DIRECTIONS}")),
                None => refuse(format!("there is no direction {name:?}; the model has {}", names.join(", "))),
            };
        let columns = self.directions.iter().map(column).collect::<Result<Vec<usize>>>()?;
        Ok(Some(Directions {
            names: columns.iter().map(|&column| names[column].clone()).collect(),
            influence: influence.select(Axis(1), &columns),
            decisive: (0..columns.len()).collect(),
        }))
    }
}

pub const NEEDS_DIRECTIONS: &str = "needs directions: give --dofs, --coordinates or --influence";

/// Those in the file that is `given`, or else those that come with K.
pub fn labels<T: Scalar>(
    given: Option<&Path>,
    problem: &Problem,
    matrices: &Matrices<T>,
) -> Result<Option<Vec<Dof>>> {
    let unknowns = matrices.unknowns();
    match given {
        Some(path) => labels_in(path, unknowns).map(Some),
        None => Ok(matrices.dofs.clone().or_else(|| of_calculix(file_of(problem.stiffness()), unknowns))),
    }
}

fn labels_in(path: &Path, unknowns: usize) -> Result<Vec<Dof>> {
    match read_dofs(path)? {
        dofs if dofs.len() == unknowns => Ok(dofs),
        // pandas heads two columns without names "0,1", which only the number of lines tells from a label.
        dofs if dofs.len() == unknowns + 1 && dofs[0] == (Dof { node: 0, component: 1 }) => {
            Ok(dofs[1..].into())
        }
        dofs => refuse(format!("{}: the file has {} rows, but K has {unknowns}", path.display(), dofs.len())),
    }
}

/// The labels in job.dof for job.sti. Nobody asked for that file, so one that does not fit is no error.
fn of_calculix(stiffness: &Path, unknowns: usize) -> Option<Vec<Dof>> {
    let path = stiffness.with_extension("dof");
    let is_beside = stiffness.extension().is_some_and(|extension| extension == "sti") && path.is_file();
    is_beside.then(|| read_dofs(path).ok()).flatten().filter(|dofs| dofs.len() == unknowns)
}

impl Directions {
    /// That of the modes of a `solution`. If they are on disk, they are read in blocks.
    pub fn participation<T: Scalar>(
        &self,
        solver: &Solver<T>,
        solution: &Solution<T>,
    ) -> Result<Participation<T>> {
        const BLOCK: usize = 32;
        let mut all = solver.participation(solution.vectors.view(), self.influence.view())?;
        for first in (solution.vectors.ncols()..solution.values.len()).step_by(BLOCK) {
            let mut modes =
                Array2::zeros((self.influence.nrows(), BLOCK.min(solution.values.len() - first)).f());
            for (mut column, mode) in modes.columns_mut().into_iter().zip(first..) {
                column.assign(&solution.vector(mode)?);
            }
            let mut more = solver.participation(modes.view(), self.influence.view())?;
            if first > 0 {
                more.cumulative += &all.cumulative.slice(s![-1, ..]);
            }
            let fits = "each table has a column for each direction";
            all.factors.append(Axis(0), more.factors.view()).expect(fits);
            all.effective_masses.append(Axis(0), more.effective_masses.view()).expect(fits);
            all.cumulative.append(Axis(0), more.cumulative.view()).expect(fits);
        }
        Ok(all)
    }

    pub fn decisive(&self) -> Array2<f64> {
        self.influence.select(Axis(1), &self.decisive)
    }

    pub fn json<T: Scalar>(&self, table: &Participation<T>) -> Value {
        let rows = |array: &Array2<f64>| array.rows().into_iter().map(|row| row.to_vec()).collect::<Vec<_>>();
        let factor =
            |factor: &T| if T::IS_COMPLEX { json!([factor.re(), factor.im()]) } else { json!(factor.re()) };
        let factors = table.factors.rows().into_iter().map(|row| row.iter().map(factor).collect::<Value>());
        json!({
            "directions": self.names,
            "total_masses": table.total_masses,
            "factors": factors.collect::<Value>(),
            "effective_masses": rows(&table.effective_masses),
            "cumulative": rows(&table.cumulative),
        })
    }

    /// Three tables with a line for each mode. A complex factor shows its modulus.
    pub fn tables<T: Scalar>(&self, table: &Participation<T>) -> String {
        let line = |label: &str, cells: &mut dyn Iterator<Item = String>| {
            cells.fold(format!("{label:>5}"), |line, cell| format!("{line} {cell:>12}")) + "\n"
        };
        let block = |title: &str, numbers: &Array2<f64>, shown: fn(&f64) -> String| {
            let modes = (1..)
                .zip(numbers.rows())
                .map(|(mode, row)| line(&format!("{mode}"), &mut row.iter().map(shown)));
            format!("{title}\n{}{}", line("mode", &mut self.names.iter().cloned()), modes.collect::<String>())
        };
        let number: fn(&f64) -> String = |&number| scientific(number, 5);
        let factors = table.factors.mapv(|factor| if T::IS_COMPLEX { factor.modulus() } else { factor.re() });
        [
            block("participation factor", &factors, number),
            block("effective mass", &table.effective_masses, number)
                + &line("whole", &mut table.total_masses.iter().map(number)),
            block("running total, % of the whole mass", &table.cumulative, |share| {
                format!("{:.2}", 100.0 * share)
            }),
        ]
        .join("\n")
    }
}
