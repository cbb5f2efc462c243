//! What each unknown of a model moves, and the rigid motions that follow.

mod balance;
mod fit;
mod repeats;

use ndarray::{Array2, ArrayView2};

use super::Mesh;
use crate::error::require;
use crate::{Error, Result};

const NAMES: [&str; 6] = ["x", "y", "z", "rx", "ry", "rz"];
/// The rotation about each axis turns the first of these towards the second.
const PLANES: [[usize; 2]; 3] = [[1, 2], [2, 0], [0, 1]];
const GLOBAL_AXES: [[f64; 3]; 3] = [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]];

/// The label of an unknown.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Dof {
    /// The number of its node. Abaqus's internal nodes, which are negative, move in no direction.
    pub node: i64,
    /// 1 to 3 for a displacement along x, y and z, and 4 to 6 for a rotation about them. Any other is a scalar.
    pub component: u64,
}

/// Rigid motions of unit size.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Directions {
    /// Those of `x`, `y`, `z`, `rx`, `ry` and `rz` that the model has, in this order.
    pub names: Vec<&'static str>,
    /// The influence vectors, one in each column.
    pub influence: Array2<f64>,
}

#[derive(Clone, Copy, Debug)]
struct Unknown {
    /// That of its node in the mesh, or without a mesh among the nodes that have unknowns.
    position: Option<u32>,
    /// As that of a [`Dof`], with 0 for a scalar.
    component: u8,
}

/// Where an unknown lies, seen from the centre of the model, and its component as that of an [`Unknown`].
#[derive(Clone, Copy, Debug)]
pub(crate) struct Place {
    pub point: [f32; 3],
    pub component: u8,
}

/// How the node of each unknown is known.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Labels {
    /// There are none, so an order is assumed.
    Absent,
    Distinct,
    /// Several points share the label of a node, as when CalculiX expands beams and shells to solids. It
    /// says for x, y and z whether their labels are.
    Repeated([bool; 3]),
}

/// The direction of each unknown, and its place if that is known.
///
/// Labels and coordinates are taken on trust. [`fitted_to`](Self::fitted_to) holds them against K.
#[derive(Clone, Debug)]
pub struct Geometry {
    unknowns: Vec<Unknown>,
    labels: Labels,
    mesh: Option<Mesh>,
    warnings: Vec<String>,
}

/// The numbers of the nodes that have unknowns, ascending.
fn nodes_of(dofs: &[Dof]) -> Vec<i64> {
    let mut nodes: Vec<i64> = dofs.iter().map(|dof| dof.node).collect();
    nodes.sort_unstable();
    nodes.dedup();
    nodes
}

/// The components of a node, if it has so many coordinates and unknowns.
fn usual_components(axes: usize, unknowns: usize) -> Option<&'static [u8]> {
    Some(match (axes, unknowns) {
        (1, 1) => &[1],
        (_, 1) => &[0],
        (2, 2) => &[1, 2],
        (2, 3) => &[1, 2, 6],
        (3, 3) => &[1, 2, 3],
        (3, 6) => &[1, 2, 3, 4, 5, 6],
        _ => return None,
    })
}

impl Geometry {
    /// From the label of each unknown. Without coordinates there are no rotations among its directions.
    pub fn of_dofs(dofs: &[Dof]) -> Self {
        let nodes = nodes_of(dofs);
        let unknown = |dof: &Dof| Unknown {
            position: nodes.binary_search(&dof.node).ok().map(|position| position as u32),
            component: if dof.node >= 0 && dof.component <= 6 { dof.component as u8 } else { 0 },
        };
        let unknowns: Vec<Unknown> = dofs.iter().map(unknown).collect();
        let labels = repeats::axes(dofs).map_or(Labels::Distinct, Labels::Repeated);
        let has_knots = labels != Labels::Distinct && repeats::suggest_knots(dofs);
        let warnings = has_knots.then(|| repeats::KNOTS.into()).into_iter().collect();
        Self { unknowns, labels, mesh: None, warnings }
    }

    /// From one row of 1 to 3 coordinates for each node. The `unknowns` of a node are consecutive: one scalar,
    /// the displacements, or the displacements and then the rotations.
    pub fn of_coordinates(unknowns: usize, coordinates: ArrayView2<'_, f64>) -> Result<Self> {
        Self::of_mesh(Mesh::of_coordinates(coordinates)?, unknowns, None)
    }

    /// From the label of each unknown, and a row of 1 to 3 coordinates for each of the `nodes`. Without their
    /// numbers, the rows are those of the nodes that have unknowns, in ascending order.
    pub fn of_nodes(dofs: &[Dof], nodes: Option<&[i64]>, coordinates: ArrayView2<'_, f64>) -> Result<Self> {
        let (numbers, rows) = (nodes.unwrap_or_default().to_vec(), coordinates.nrows());
        let count = numbers.len();
        require!(nodes.is_none() || count == rows, "there are {count} nodes for {rows} rows of coordinates");
        Self::of_mesh(Mesh { numbers, ..Mesh::of_coordinates(coordinates)? }, dofs.len(), Some(dofs))
    }

    /// Whether so many `rows` of coordinates, without numbers, are one for each node that has unknowns.
    pub(crate) fn has_nodes(rows: usize, axes: usize, unknowns: usize, dofs: Option<&[Dof]>) -> bool {
        match dofs {
            Some(dofs) => nodes_of(dofs).len() == rows,
            None => {
                rows > 0 && unknowns.is_multiple_of(rows) && usual_components(axes, unknowns / rows).is_some()
            }
        }
    }

    pub(crate) fn of_mesh(mut mesh: Mesh, unknowns: usize, dofs: Option<&[Dof]>) -> Result<Self> {
        let Some(dofs) = dofs else { return Self::of_consecutive(mesh, unknowns) };
        require!(dofs.len() == unknowns, "there are {} labels for {unknowns} unknowns", dofs.len());
        if mesh.numbers.is_empty() {
            mesh.numbers = nodes_of(dofs);
            let (given, nodes) = (mesh.points.len(), mesh.numbers.len());
            require!(
                given == nodes,
                "there are {given} rows of coordinates for {nodes} nodes that have unknowns: give one for each, or \
                 give the number of its node with each row"
            );
        }
        let (mesh, mut geometry) = (mesh.sorted()?, Self::of_dofs(dofs));
        let is_expanded = matches!(geometry.labels, Labels::Repeated(_));
        for (unknown, dof) in geometry.unknowns.iter_mut().zip(dofs) {
            // The nodes that CalculiX adds for a knot, or for incompatible modes, come after those of the deck.
            if (is_expanded || mesh.has_inner_nodes)
                && mesh.numbers.last().is_some_and(|&last| dof.node > last)
            {
                unknown.component = 0;
            } else if (1..=3).contains(&unknown.component) && mesh.turning.binary_search(&dof.node).is_ok() {
                unknown.component += 3;
            }
            let position = mesh.position(dof.node);
            unknown.position =
                if unknown.component == 0 { position.ok() } else { Some(position?) }.map(|at| at as u32);
        }
        geometry.warnings = is_expanded.then(|| repeats::NO_ROTATIONS.into()).into_iter().collect();
        Ok(Self { mesh: Some(mesh), ..geometry })
    }

    fn of_consecutive(mut mesh: Mesh, unknowns: usize) -> Result<Self> {
        if mesh.numbers.is_empty() {
            mesh.numbers = (1..=mesh.points.len() as i64).collect();
        }
        let mesh = mesh.sorted()?;
        let (nodes, axes) = (mesh.points.len(), mesh.axes);
        let per_node = unknowns.checked_div(nodes).filter(|size| size * nodes == unknowns);
        let components = per_node.and_then(|size| usual_components(axes, size)).ok_or_else(|| {
            Error::InvalidArgument(format!(
                "{nodes} nodes with {axes} coordinates do not fit {unknowns} unknowns: give one row of 1 to 3 \
                 coordinates for each node that has unknowns, or give the labels of the unknowns"
            ))
        })?;
        let of_node =
            |node| components.iter().map(move |&component| Unknown { position: Some(node), component });
        let unknowns = (0..nodes as u32).flat_map(of_node).collect();
        Ok(Self { unknowns, labels: Labels::Absent, mesh: Some(mesh), warnings: Vec::new() })
    }

    /// The translations, and with coordinates the rotations about the origin.
    pub fn directions(&self) -> Directions {
        self.directions_about([0.0; 3], self.known_motions())
    }

    /// Why directions are missing or may be wrong.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Which of the six rigid motions can be formed. A rotation needs the places of the unknowns that it moves.
    fn known_motions(&self) -> [bool; 6] {
        let mut motions = self.motions();
        if let Labels::Repeated(is_repeated) = self.labels {
            for (is_known, plane) in motions[3..].iter_mut().zip(PLANES) {
                *is_known &= !plane.iter().any(|&along| is_repeated[along]);
            }
        }
        motions
    }

    /// Which of the six rigid motions the model has.
    fn motions(&self) -> [bool; 6] {
        let mut has = [false; 6];
        for unknown in self.unknowns.iter().filter(|unknown| unknown.component > 0) {
            let first = if unknown.component > 3 { 3 } else { 0 };
            has[first..].iter_mut().zip(self.axis(unknown)).for_each(|(has, along)| *has |= along != 0.0);
        }
        std::array::from_fn(|motion| match motion.checked_sub(PLANES.len()) {
            None => has[motion],
            Some(axis) => {
                self.mesh.is_some() && (has[motion] || PLANES[axis].iter().all(|&along| has[along]))
            }
        })
    }

    /// The unit vector that an unknown moves along, or turns about; zero for a scalar.
    fn axis(&self, unknown: &Unknown) -> [f64; 3] {
        let own =
            self.mesh.as_ref().zip(unknown.position).and_then(|(mesh, at)| mesh.frames.get(at as usize));
        let along = usize::from(unknown.component).checked_sub(1);
        along.map_or([0.0; 3], |along| own.and_then(Option::as_deref).unwrap_or(&GLOBAL_AXES)[along % 3])
    }

    fn point(&self, unknown: &Unknown) -> Option<[f64; 3]> {
        self.mesh.as_ref().zip(unknown.position).map(|(mesh, at)| mesh.points[at as usize])
    }

    /// The value of an unknown in each of the six rigid motions.
    fn values(&self, unknown: &Unknown, centre: [f64; 3]) -> [f64; 6] {
        let (axis, point) = (self.axis(unknown), self.point(unknown).unwrap_or(centre));
        let [x, y, z] = axis;
        if unknown.component > 3 {
            return [0.0, 0.0, 0.0, x, y, z];
        }
        let arm = |along: usize| point[along] - centre[along];
        let [rx, ry, rz] = PLANES.map(|[from, to]| axis[to] * arm(from) - axis[from] * arm(to));
        [x, y, z, rx, ry, rz]
    }

    fn directions_about(&self, centre: [f64; 3], has: [bool; 6]) -> Directions {
        let motions: Vec<usize> = (0..NAMES.len()).filter(|&motion| has[motion]).collect();
        let mut influence = Array2::zeros((self.unknowns.len(), motions.len()));
        for (mut row, unknown) in influence.rows_mut().into_iter().zip(&self.unknowns) {
            let values = self.values(unknown, centre);
            row.iter_mut().zip(&motions).for_each(|(entry, &motion)| *entry = values[motion]);
        }
        Directions { names: motions.into_iter().map(|motion| NAMES[motion]).collect(), influence }
    }

    /// The motions that the stiffness of a free body annihilates. For multigrid, rough places will do.
    pub(crate) fn near_null(&self) -> Array2<f64> {
        let centre = self.mesh.as_ref().map_or([0.0; 3], Mesh::centre);
        let motions = self.directions_about(centre, self.motions()).influence;
        if motions.ncols() > 0 { motions } else { Array2::ones((self.unknowns.len(), 1)) }
    }

    /// `None` unless all unknowns have one, and all are displacements or all are scalars.
    pub(crate) fn places(&self) -> Option<Vec<Place>> {
        let (centre, is_scalar) = (self.mesh.as_ref()?.centre(), self.unknowns.first()?.component == 0);
        let place = |unknown: &Unknown| {
            let point = self
                .point(unknown)
                .filter(|_| unknown.component <= 3 && is_scalar == (unknown.component == 0))?;
            Some(Place {
                point: std::array::from_fn(|axis| (point[axis] - centre[axis]) as f32),
                component: unknown.component,
            })
        };
        self.unknowns.iter().map(place).collect()
    }

    pub(crate) fn has(&self, component: usize) -> bool {
        self.unknowns.iter().any(|unknown| usize::from(unknown.component) == component)
    }

    /// The row, the node's position, the component and the axis of each unknown that has a place.
    pub(crate) fn placed(&self) -> impl Iterator<Item = (usize, usize, usize, [f64; 3])> {
        let placed = |(row, unknown): (usize, &Unknown)| {
            Some((row, unknown.position? as usize, unknown.component.into(), self.axis(unknown)))
        };
        self.unknowns.iter().enumerate().filter_map(placed)
    }

    /// The mesh, to show vectors with so many `rows` on.
    pub(crate) fn mesh_for(&self, rows: usize) -> Result<&Mesh> {
        require!(
            rows == self.unknowns.len(),
            "the modes have {rows} rows, the geometry has {}",
            self.unknowns.len()
        );
        self.mesh
            .as_ref()
            .ok_or_else(|| Error::InvalidArgument("mode shapes need the coordinates of the nodes".into()))
    }
}
