//! Lagrange elements of linear elasticity on straight-sided triangles and tetrahedra.

pub(super) type Point = [f64; 3];

const YOUNG: f64 = 21.5;
const POISSON: f64 = 0.29;
/// Lamé's constants. In two dimensions they give plane strain.
pub(super) const LAMBDA: f64 = YOUNG * POISSON / ((1.0 + POISSON) * (1.0 - 2.0 * POISSON));
pub(super) const MU: f64 = YOUNG / (2.0 * (1.0 + POISSON));

/// The corners between which nodes 4 to 9 of a quadratic tetrahedron lie.
pub(super) const EDGES: [(usize, usize); 6] = [(0, 1), (1, 2), (0, 2), (0, 3), (1, 3), (2, 3)];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Element {
    Triangle,
    Tetrahedron,
    QuadraticTetrahedron,
}

impl Element {
    pub fn nodes(self) -> usize {
        match self {
            Self::Triangle => 3,
            Self::Tetrahedron => 4,
            Self::QuadraticTetrahedron => 10,
        }
    }

    pub fn axes(self) -> usize {
        if self == Self::Triangle { 2 } else { 3 }
    }

    /// The mean over a cell of the product of two shape functions.
    pub fn mass(self, a: usize, b: usize) -> f64 {
        let linear = if a == b { 2.0 } else { 1.0 };
        let touches = |edge: usize, corner: usize| EDGES[edge - 4].0 == corner || EDGES[edge - 4].1 == corner;
        let quadratic = |a: usize, b: usize| match (a < 4, b < 4) {
            (true, true) if a == b => 6.0,
            (true, true) => 1.0,
            (true, false) if touches(b, a) => -4.0,
            (true, false) => -6.0,
            _ if a == b => 32.0,
            _ if (0..4).any(|corner| touches(a, corner) && touches(b, corner)) => 16.0,
            _ => 8.0,
        };
        match self {
            Self::Triangle => linear / 12.0,
            Self::Tetrahedron => linear / 20.0,
            Self::QuadraticTetrahedron => quadratic(a.min(b), a.max(b)) / 420.0,
        }
    }

    /// Sets `gradients` to those of the shape functions at each point of a rule with equal
    /// weights that integrates their products exactly.
    pub fn gradients(self, cell: &Simplex, gradients: &mut Vec<[Point; 10]>) {
        let linear = cell.gradients;
        gradients.clear();
        if self != Self::QuadraticTetrahedron {
            return gradients.push(std::array::from_fn(|node| linear[node.min(3)]));
        }
        let far = (5.0 - 5f64.sqrt()) / 20.0;
        gradients.extend((0..4).map(|near| {
            let at = |corner: usize| if corner == near { 1.0 - 3.0 * far } else { far };
            std::array::from_fn(|node| {
                [0, 1, 2].map(|axis| match node.checked_sub(4).map(|edge| EDGES[edge]) {
                    None => (4.0 * at(node) - 1.0) * linear[node][axis],
                    Some((a, b)) => 4.0 * (at(a) * linear[b][axis] + at(b) * linear[a][axis]),
                })
            })
        }));
    }
}

/// The mean over a cell of the stiffness between nodes `a` and `b`. Exchanging them transposes it
/// to the last bit.
#[inline]
pub(super) fn stiffness(gradients: &[[Point; 10]], a: usize, b: usize) -> [[f64; 3]; 3] {
    let (mut block, weight) = ([[0.0; 3]; 3], 1.0 / gradients.len() as f64);
    for (u, v) in gradients.iter().map(|at| (at[a], at[b])) {
        for (i, row) in block.iter_mut().enumerate() {
            for (j, entry) in row.iter_mut().enumerate() {
                let shear = u[j] * v[i] + if i == j { dot(u, v) } else { 0.0 };
                *entry += weight * (LAMBDA * (u[i] * v[j]) + MU * shear);
            }
        }
    }
    block
}

/// The geometry of a cell.
pub(super) struct Simplex {
    /// The volume or area; negative if the corners are in left-handed order.
    pub volume: f64,
    /// Of the barycentric coordinates.
    gradients: [Point; 4],
}

impl Simplex {
    pub fn new(points: &[Point], cell: &[u32]) -> Self {
        let edge = |corner: usize| difference(points[cell[corner] as usize], points[cell[0] as usize]);
        let (third, cells_in_box) = if cell.len() == 3 { ([0.0, 0.0, 1.0], 2.0) } else { (edge(3), 6.0) };
        let normals = [cross(edge(2), third), cross(third, edge(1)), cross(edge(1), edge(2))];
        let determinant = dot(edge(1), normals[0]);
        let [b, c, d] = normals.map(|normal| normal.map(|x| x / determinant));
        let d = if cell.len() == 3 { [0.0; 3] } else { d };
        let a = [0, 1, 2].map(|axis| -(b[axis] + c[axis] + d[axis]));
        Self { volume: determinant / cells_in_box, gradients: [a, b, c, d] }
    }
}

pub(super) fn difference(u: Point, v: Point) -> Point {
    [u[0] - v[0], u[1] - v[1], u[2] - v[2]]
}

pub(super) fn dot(u: Point, v: Point) -> f64 {
    u[0] * v[0] + u[1] * v[1] + u[2] * v[2]
}

fn cross(u: Point, v: Point) -> Point {
    [u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]]
}
