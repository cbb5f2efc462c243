//! Quadratic B-splines on a grid of cubes that covers the model. They hold every quadratic field with one unknown for each
//! cell and component, so the error of an eigenvalue falls with the fourth power of the cell's size.

use std::array::from_fn;
use std::collections::HashMap;

use super::interpolation::{Interpolation, connected};
use crate::error::require;
use crate::pencil::Place;
use crate::sparse::{Graph, Nodes};
use crate::{Result, SparseMatrix};

/// A spline that reaches into the model with no more than this value is left out.
const LEAST_WEIGHT: f32 = 5e-3;
/// The size of a cell times the wave number at the typical speed: for a scalar, and for a solid, whose shear waves are slower.
const PHASE: (f64, f64) = (1.4, 1.08);
/// Such cells suit a band that takes so many coarse unknowns. Above it the modes lie closer, and need smaller ones.
const USUAL_ROWS: f64 = 10_000.0;

pub struct Grid<'p> {
    places: &'p [Place],
    /// Runs of unknowns at the same place, and their graph.
    points: Nodes,
    graph: Graph,
    size: f64,
}

/// The square of the typical speed of a wave, from the energy that linear fields have in each row.
fn squared_speed([stiffness, mass]: [&SparseMatrix<f64>; 2], places: &[Place]) -> f64 {
    let is_alike =
        |row: usize| move |entry: &(usize, f64)| places[entry.0].component == places[row].component;
    let energies = stiffness.map_rows(|row| {
        let along =
            |column: usize, axis: usize| f64::from(places[column].point[axis] - places[row].point[axis]);
        let term = |(column, value): (usize, f64)| {
            value * (0..3).map(|axis| along(column, axis).powi(2)).sum::<f64>()
        };
        -stiffness.row(row).filter(is_alike(row)).map(term).sum::<f64>() / 6.0
    });
    let masses = mass.map_rows(|row| mass.row(row).filter(is_alike(row)).map(|entry| entry.1).sum());
    energies.iter().sum::<f64>() / masses.iter().sum::<f64>()
}

impl<'p> Grid<'p> {
    /// For modes up to the eigenvalue `upper`.
    pub fn for_waves(matrices: [&SparseMatrix<f64>; 2], places: &'p [Place], upper: f64) -> Result<Self> {
        let is_first = |&row: &usize| row == 0 || places[row].point != places[row - 1].point;
        let points = Nodes::from_starts((0..places.len()).filter(is_first).chain([places.len()]));
        let phase = if places[0].component == 0 { PHASE.0 } else { PHASE.1 };
        let size = phase * (squared_speed(matrices, places) / upper).sqrt();
        require!(size.is_normal(), "the coordinates do not fit K and M");
        Ok(Self { places, graph: Graph::of_nodes(&matrices[..1], &points), points, size })
    }

    pub fn first(&mut self) -> Result<Interpolation> {
        let usual = self.refined(1.0)?;
        let excess = usual.coarse_rows() as f64 / USUAL_ROWS;
        if excess > 1.0 && usual.coarse_rows() < self.places.len() {
            self.refined(excess.powf(0.2))
        } else {
            Ok(usual)
        }
    }

    /// Makes the cells smaller by a `factor`.
    pub fn refined(&mut self, factor: f64) -> Result<Interpolation> {
        self.size /= factor;
        let Self { places, ref points, size, .. } = *self;
        let lowest: [f32; 3] =
            from_fn(|axis| places.iter().map(|own| own.point[axis]).fold(f32::INFINITY, f32::min));
        let (mut cells, mut functions, mut columns, mut values) =
            (HashMap::new(), HashMap::new(), Vec::new(), Vec::new());
        for point in (0..points.len()).map(|point| places[points.rows(point).start].point) {
            let along: [f64; 3] = from_fn(|axis| f64::from(point[axis] - lowest[axis]) / size);
            let cell = along.map(|own| u64::from(own as u32));
            let own: &[u32; 27] = cells.entry(cell).or_insert_with(|| {
                from_fn(|corner| {
                    let (steps, next) = ([corner / 9, corner / 3 % 3, corner % 3], functions.len() as u32);
                    *functions
                        .entry(from_fn::<_, 3, _>(|axis| cell[axis] + steps[axis] as u64))
                        .or_insert(next)
                })
            });
            let [x, y, z] =
                along.map(f64::fract).map(|u| [0.5 * (1.0 - u).powi(2), 0.5 + u - u * u, 0.5 * u * u]);
            columns.extend(own);
            values.extend((0..27).map(|corner| (x[corner / 9] * y[corner / 3 % 3] * z[corner % 3]) as f32));
        }
        // The columns of a row do not ascend yet. `connected` transposes twice, which sorts them.
        let starts = (0..=values.len()).step_by(27).collect();
        let weights = SparseMatrix::from_sorted_rows(functions.len(), starts, columns, values);
        let first = places.iter().map(|own| own.component).min().unwrap_or(0);
        let component: Vec<u8> = places.iter().map(|own| own.component - first).collect();
        let components = component.iter().max().map_or(1, |&last| usize::from(last) + 1);
        let weights = connected(&weights, &self.graph, LEAST_WEIGHT)?;
        Ok(Interpolation { weights, points: points.clone(), component, components })
    }
}
