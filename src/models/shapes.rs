//! The meshes of the three bodies, with cells about as long as they are wide.

use std::f64::consts::{FRAC_PI_2, TAU};

use super::element::{Element, Point, difference, dot};
use super::mesh::Mesh;

/// The nearest count, and at least `least`.
fn count(ideal: f64, least: usize) -> usize {
    (ideal.round() as usize).max(least)
}

pub(super) fn beam(unknowns: usize) -> Mesh {
    let across = count((unknowns as f64 / 10.0).sqrt(), 1);
    let along = count(unknowns as f64 / (2 * (across + 1)) as f64 + 1.0, 4);
    let grid = || (0..=along).flat_map(|i| (0..=across).map(move |j| (i, j)));
    let node = |i: usize, j: usize| (i * (across + 1) + j) as u32;
    let halves = |(i, j)| {
        [node(i, j), node(i + 1, j), node(i + 1, j + 1), node(i, j), node(i + 1, j + 1), node(i, j + 1)]
    };
    Mesh {
        element: Element::Triangle,
        points: grid()
            .map(|(i, j)| [10.0 * i as f64 / along as f64, 2.0 * j as f64 / across as f64, 0.0])
            .collect(),
        cells: grid().filter(|&(i, j)| i < along && j < across).flat_map(halves).collect(),
        clamped: grid().map(|(i, _)| i == 0 || i == along).collect(),
    }
}

/// Rings that pass from the bore to the square outline, swept through the thickness.
pub(super) fn platform(unknowns: usize) -> Mesh {
    const BORE: f64 = 0.5;
    const THICKNESS: f64 = 0.5;
    // Cubes of side h fill the slab of volume 1.6 with 24 unknowns each, and half a layer more.
    let side = (0..20).fold(0.1, |side: f64, _| (38.6 * (1.0 + side) / unknowns as f64).cbrt());
    let (layers, rings) = (count(THICKNESS / side, 1), count(0.65 / side, 1));
    let per_quarter = count(unknowns as f64 / (48 * rings * (2 * layers + 1)) as f64, 2);
    let around = 4 * per_quarter;

    let point = |layer: usize, ring: usize, spoke: usize| -> Point {
        let along_side = (spoke % per_quarter) as f64 / per_quarter as f64 - 0.5;
        let (sine, cosine) = (FRAC_PI_2 * along_side).sin_cos();
        // Cells widen outwards, so the rings move apart as well.
        let out = 2f64.powf(ring as f64 / rings as f64) - 1.0;
        let (x, y) = ((1.0 - out) * BORE * cosine + out, (1.0 - out) * BORE * sine + out * 2.0 * along_side);
        let (x, y) = [(x, y), (-y, x), (-x, -y), (y, -x)][spoke / per_quarter];
        [x, y, THICKNESS * layer as f64 / layers as f64]
    };
    let plan = || (0..=rings).flat_map(|ring| (0..around).map(move |spoke| (ring, spoke)));
    let points: Vec<Point> =
        (0..=layers).flat_map(|layer| plan().map(move |(ring, spoke)| point(layer, ring, spoke))).collect();
    let clamped = (0..=layers).flat_map(|_| plan().map(|(ring, _)| ring == 0)).collect();

    let length_squared = |a: u32, b: u32| {
        let edge = difference(points[a as usize], points[b as usize]);
        dot(edge, edge)
    };
    let halves = |(ring, spoke): (usize, usize)| {
        let [a, b, c, d] = [(0, 0), (1, 0), (1, 1), (0, 1)]
            .map(|(i, j)| ((ring + i) * around + (spoke + j) % around) as u32);
        if length_squared(a, c) <= length_squared(b, d) {
            [[a, b, c], [a, c, d]]
        } else {
            [[a, b, d], [b, c, d]]
        }
    };
    let section: Vec<[u32; 3]> = plan().filter(|&(ring, _)| ring < rings).flat_map(halves).collect();
    Mesh::swept(&section, layers, points, clamped).into_quadratic()
}

/// The pointed nose is cut off where it is as thick as the waist, which takes 0.1% of the volume.
pub(super) const NOSE: f64 = 0.03;
pub(super) const TAIL: f64 = 1.2;

pub(super) fn fish_radius(x: f64) -> f64 {
    2.0 * ((0.1 + x * (x - 1.0).powi(2) / 3.0 + x / 100.0).cbrt() - 0.1f64.cbrt())
}

/// A disc that is scaled to the profile, at stations whose distance follows the radius.
pub(super) fn fish(unknowns: usize) -> Mesh {
    const STEPS: usize = 4096;
    let at = |step: f64| NOSE + (TAIL - NOSE) * step / STEPS as f64;
    // The distance from the nose, measured in local radii.
    let mut radii = vec![0.0];
    for step in 0..STEPS {
        radii.push(radii[step] + (TAIL - NOSE) / STEPS as f64 / fish_radius(at(step as f64 + 0.5)));
    }
    let rings = count((unknowns as f64 / (9.0 * radii[STEPS])).cbrt() - 0.3, 1);
    let (plan, section) = disc(rings);
    let layers = count(unknowns as f64 / (3 * plan.len()) as f64, 18);

    let station = |layer: usize| {
        let distance = radii[STEPS] * layer as f64 / layers as f64;
        let step = radii.partition_point(|&reached| reached <= distance).clamp(1, STEPS) - 1;
        let x = at(step as f64 + (distance - radii[step]) / (radii[step + 1] - radii[step]));
        let radius = fish_radius(x);
        plan.iter().map(move |&[y, z]| [x, radius * y, radius * z])
    };
    let points: Vec<Point> = (0..=layers).flat_map(station).collect();
    let clamped = (0..points.len()).map(|node| node >= layers * plan.len()).collect();
    Mesh::swept(&section, layers, points, clamped)
}

/// Clamping a ball is the same as clamping the wall of a cavity. The paper's profile is that of an example in
/// FreeFEM, whose body has this cavity. The tail stays clamped too.
pub(super) fn mounted_fish(unknowns: usize) -> Mesh {
    const CENTRE: Point = [0.15, 0.0, 0.0];
    const RADIUS: f64 = 0.05;
    /// The held nodes span less than the ball, so those this share of a cell beyond it are held too.
    const MARGIN: f64 = 0.3;
    /// A coarser mesh may have only its axis in the ball.
    const LEAST_UNKNOWNS: usize = 4000;
    let mut mesh = fish(unknowns.max(LEAST_UNKNOWNS));
    let distance = |point: Point| dot(difference(point, CENTRE), difference(point, CENTRE)).sqrt();
    // The second node is in the first ring of the nose.
    let cell = mesh.points[1][1] * fish_radius(CENTRE[0]) / fish_radius(NOSE);
    for (&point, is_clamped) in mesh.points.iter().zip(&mut mesh.clamped) {
        *is_clamped |= distance(point) <= RADIUS + MARGIN * cell;
    }
    mesh
}

/// The unit disc in nearly equilateral triangles: ring k has 6 k nodes.
fn disc(rings: usize) -> (Vec<[f64; 2]>, Vec<[u32; 3]>) {
    let node = |ring: usize, place: usize| match ring {
        0 => 0,
        _ => (1 + 3 * ring * (ring - 1) + place % (6 * ring)) as u32,
    };
    let (mut points, mut triangles) = (vec![[0.0; 2]], Vec::new());
    for ring in 1..=rings {
        for place in 0..6 * ring {
            let (sine, cosine) = (TAU * place as f64 / (6 * ring) as f64).sin_cos();
            points.push([cosine, sine].map(|x| x * ring as f64 / rings as f64));
            let inner = place - place / ring;
            triangles.push([node(ring, place), node(ring, place + 1), node(ring - 1, inner)]);
            if (place + 1) % ring != 0 {
                triangles.push([node(ring - 1, inner), node(ring, place + 1), node(ring - 1, inner + 1)]);
            }
        }
    }
    (points, triangles)
}
