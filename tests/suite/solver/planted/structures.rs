//! Bars, Euler-Bernoulli beams and plane frames: chains of members joined by penalties. The entries
//! are rounded as a finite element code rounds them, and the truth is counted from what is stored.

use ndarray::{Array2, array};
use slrf::SparseMatrix;

use super::case::ScalarKind;
use super::model::Model;
use crate::solver::truth::Spectrum;

/// A frame member's axial stiffness over its bending stiffness, for elements of unit length.
const SLENDERNESS: f64 = 100.0;

/// The value is the number of unknowns at a node.
#[derive(Clone, Copy, PartialEq)]
pub enum Element {
    Bar = 1,
    Beam = 2,
    Frame = 3,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Ends {
    /// Only for members that are not tied and whose entries are exact.
    Free,
    /// The first node is held.
    Clamped,
    /// The first and the last node may only turn.
    Pinned,
}

#[derive(Clone, Copy)]
pub struct Member {
    pub elements: usize,
    pub stiffness: f64,
    pub density: f64,
    /// The direction of a frame member.
    pub angle: f64,
}

pub struct Structure {
    pub element: Element,
    pub members: Vec<Member>,
    pub ends: Ends,
    /// The penalty between the end nodes of successive members.
    pub tie: f64,
    /// The penalty on held unknowns. Without one they are removed.
    pub support: Option<f64>,
    /// Rotations then have no mass.
    pub is_lumped: bool,
}

impl Element {
    /// K and M for unit length and stiffness and a mass of 420, which makes the entries whole.
    fn matrices(self, angle: f64, is_lumped: bool) -> [Array2<f64>; 2] {
        let [stiffness, mass] = match self {
            Self::Bar => [array![[1., -1.], [-1., 1.]], array![[140., 70.], [70., 140.]]],
            Self::Beam => [
                array![[12., 6., -12., 6.], [6., 4., -6., 2.], [-12., -6., 12., -6.], [6., 2., -6., 4.]],
                array![
                    [156., 22., 54., -13.],
                    [22., 4., 13., -3.],
                    [54., 13., 156., -22.],
                    [-13., -3., -22., 4.]
                ],
            ],
            Self::Frame => {
                let (sine, cosine) = angle.sin_cos();
                let axial = array![[cosine, sine, 0., 0., 0., 0.], [0., 0., 0., cosine, sine, 0.]];
                let bending = array![
                    [-sine, cosine, 0., 0., 0., 0.],
                    [0., 0., 1., 0., 0., 0.],
                    [0., 0., 0., -sine, cosine, 0.],
                    [0., 0., 0., 0., 0., 1.]
                ];
                let (bar, beam) = (Self::Bar.matrices(0.0, false), Self::Beam.matrices(0.0, false));
                [(0, SLENDERNESS), (1, 1.0)].map(|(which, weight)| {
                    axial.t().dot(&bar[which]).dot(&axial) * weight
                        + bending.t().dot(&beam[which]).dot(&bending)
                })
            }
        };
        let lump = |row: usize| if row % (self as usize) < self.translations() { 210.0 } else { 0.0 };
        let lumped = Array2::from_diag(&(0..mass.nrows()).map(lump).collect::<ndarray::Array1<f64>>());
        [stiffness, if is_lumped { lumped } else { mass }]
    }

    fn translations(self) -> usize {
        if self == Self::Frame { 2 } else { 1 }
    }
}

impl Structure {
    /// One member with whole numbers as entries.
    pub fn uniform(element: Element, elements: usize, ends: Ends) -> Self {
        let members = vec![Member { elements, stiffness: 1.0, density: 1.0, angle: 0.0 }];
        Self { element, members, ends, tie: 0.0, support: None, is_lumped: false }
    }

    pub fn model(&self, scalar: ScalarKind) -> Model {
        let per_node = self.element as usize;
        let (mut lower_triangles, mut order) = ([Vec::new(), Vec::new()], 0);
        for member in &self.members {
            for row in (order..order + per_node).filter(|_| order > 0 && self.tie > 0.0) {
                let other = row - per_node;
                lower_triangles[0].extend([
                    (row, row, self.tie),
                    (other, other, self.tie),
                    (row, other, -self.tie),
                ]);
            }
            let locals = self.element.matrices(member.angle, self.is_lumped);
            for _ in 0..member.elements {
                for (which, weight) in [member.stiffness, member.density].into_iter().enumerate() {
                    let kept =
                        locals[which].indexed_iter().filter(|&((i, j), &value)| i >= j && value != 0.0);
                    lower_triangles[which]
                        .extend(kept.map(|((i, j), value)| (order + i, order + j, weight * value)));
                }
                order += per_node;
            }
            order += per_node;
        }
        let mut held: Vec<usize> = match self.ends {
            Ends::Free => Vec::new(),
            Ends::Clamped => (0..per_node).collect(),
            Ends::Pinned => {
                (0..self.element.translations()).flat_map(|row| [row, order - per_node + row]).collect()
            }
        };
        if let Some(penalty) = self.support {
            lower_triangles[0].extend(held.drain(..).map(|row| (row, row, penalty)));
        }
        let place =
            |row| (!held.contains(&row)).then(|| row - held.iter().filter(|&&gone| gone < row).count());
        let order = order - held.len();
        let [stiffness, mass] = lower_triangles.map(|entries| {
            let kept = entries.into_iter().filter_map(|(i, j, value)| Some((place(i)?, place(j)?, value)));
            let sums = SparseMatrix::from_triplets(order, order, kept).unwrap();
            let stored = sums.triplets().map(|(i, j, value)| (i, j, scalar.rounded(value)));
            SparseMatrix::from_triplets(order, order, stored).unwrap().mirrored().unwrap()
        });
        let nullity = if self.ends == Ends::Free { per_node * self.members.len() } else { 0 };
        let spectrum = Spectrum::counted(&stiffness, &mass, nullity);
        Model { reach: spectrum.rank().div_ceil(2), ..Model::new(&stiffness, &mass, spectrum) }
    }
}
