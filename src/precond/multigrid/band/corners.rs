//! The linear elements on the corners of quadratic tetrahedra. They need no coordinates, since the consistent mass shows them.

use super::interpolation::{Interpolation, MAX_COMPONENTS};
use crate::sparse::{Graph, Nodes};
use crate::{Result, SparseMatrix};

/// The mass between the node on an edge and an end of that edge, over the node's own, and what curved sides may add.
const END_RATIO: (f64, f64) = (-0.125, 0.02);
/// Six nodes in seven lie on edges, so a mesh with a much smaller share of them has other elements.
const LEAST_SHARE_OF_EDGES: f64 = 0.7;

/// `None` if the elements are of another kind.
pub fn interpolation([stiffness, mass]: [&SparseMatrix<f64>; 2]) -> Result<Option<Interpolation>> {
    let components = Nodes::detect(stiffness).uniform_size;
    let points = Nodes::uniform(mass.nrows(), components);
    let graph = Graph::of_nodes(&[mass], &points);
    // An end belongs to all the elements of its edge, and so has all its neighbours.
    let ends = Graph::from_lists(points.len(), |point, _: &mut [()], ends| {
        let (row, around) = (point * components, graph.around(point));
        let own = mass.get(row, row);
        let covers = |&end: &u32| {
            around
                .iter()
                .all(|other| *other == end || graph.around(end as usize).binary_search(other).is_ok())
        };
        let fitting = mass.row(row).filter(|entry| (entry.1 / own - END_RATIO.0).abs() < END_RATIO.1);
        ends.extend(fitting.map(|entry| (entry.0 / components) as u32).filter(covers));
    });
    let is_edge = |point: usize| {
        let own = ends.around(point);
        (1..=2).contains(&own.len()) && own.iter().all(|&end| ends.around(end as usize).is_empty())
    };
    let (mut corner_of, mut corners) = (vec![0; points.len()], 0);
    for point in (0..points.len()).filter(|&point| !is_edge(point)) {
        (corner_of[point], corners) = (corners, corners + 1);
    }
    if components > MAX_COMPONENTS || corners as f64 > (1.0 - LEAST_SHARE_OF_EDGES) * points.len() as f64 {
        return Ok(None);
    }
    let weights =
        SparseMatrix::from_rows(points.len(), corners, &mut |point, entries| match is_edge(point) {
            true => entries.extend(ends.around(point).iter().map(|&end| (corner_of[end as usize], 0.5))),
            false => entries.push((corner_of[point], 1.0)),
        })?;
    let component = (0..mass.nrows()).map(|row| (row % components) as u8).collect();
    Ok(Some(Interpolation { weights, points, component, components }))
}
