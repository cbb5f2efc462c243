//! A picture of a mode of the beam.

use std::fmt::Write;

use slrf::models::ModelKind;

use crate::lab::{self, Lab, Outcome};

const MODE: usize = 4;
const SHADES: usize = 20;
/// Picture units in a metre, and the largest displacement in metres.
const SCALE: f64 = 100.0;
const AMPLITUDE: f64 = 0.55;
const PALETTE: [[f64; 3]; 5] = [
    [40.0, 50.0, 120.0],
    [30.0, 120.0, 170.0],
    [60.0, 180.0, 160.0],
    [240.0, 210.0, 90.0],
    [230.0, 100.0, 50.0],
];

fn colour(shade: usize) -> String {
    let place = (shade as f64 + 0.5) / SHADES as f64 * (PALETTE.len() - 1) as f64;
    let (from, to) = (PALETTE[place as usize], PALETTE[place as usize + 1]);
    let [red, green, blue] = [0, 1, 2].map(|i| (from[i] + (to[i] - from[i]) * place.fract()) as u8);
    format!("#{red:02x}{green:02x}{blue:02x}")
}

pub fn run(lab: &Lab) -> Outcome {
    // Coarse enough to show its triangles, and to make a small file.
    let model = lab.model(ModelKind::Beam, Some(2000))?;
    let modes = lab::lowest(&model.pencil()?, MODE)?;
    let (points, moves) = (model.mesh.points(), model.mesh.displacements(modes.vectors.column(MODE - 1))?);
    let size = |node: usize| moves[[node, 0]].hypot(moves[[node, 1]]);
    let largest = (0..points.nrows()).map(size).fold(0.0, f64::max);
    let pixel = |node: usize| {
        let moved = |axis: usize| SCALE * (points[[node, axis]] + AMPLITUDE * moves[[node, axis]] / largest);
        (moved(0).round() as i32, (2.0 * SCALE - moved(1)).round() as i32)
    };

    let mut paths = vec![String::new(); SHADES];
    for cell in model.mesh.cells().rows() {
        let corners = [0, 1, 2].map(|corner| cell[corner] as usize);
        let shade = (corners.map(size).iter().sum::<f64>() / (3.0 * largest) * SHADES as f64) as usize;
        let [a, b, c] = corners.map(pixel);
        write!(
            paths[shade.min(SHADES - 1)],
            "M{} {}l{} {} {} {}z",
            a.0,
            a.1,
            b.0 - a.0,
            b.1 - a.1,
            c.0 - b.0,
            c.1 - b.1
        )?;
    }

    let mut svg = String::from(
        r##"<svg xmlns="http://www.w3.org/2000/svg" viewBox="-50 -80 1100 410" width="880" height="328" font-family="sans-serif" font-size="17" fill="#333">
<rect x="-50" y="-80" width="1100" height="410" fill="#fff"/>
<path d="M0 0H1000V200H0z" fill="none" stroke="#999" stroke-dasharray="7 5"/>
<path d="M0-25h-22v250h22zM1000-25h22v250h-22z" fill="#888"/>
"##,
    );
    for (shade, path) in paths.iter().enumerate() {
        let (fill, left) = (colour(shade), 790 + 10 * shade);
        writeln!(
            svg,
            r##"<path fill="{fill}" stroke="#fff" stroke-opacity=".3" stroke-width=".7" d="{path}"/>"##
        )?;
        writeln!(svg, r#"<rect x="{left}" y="292" width="10.5" height="16" fill="{fill}"/>"#)?;
    }
    let (value, unknowns) = (modes.values[MODE - 1], modes.vectors.nrows());
    writeln!(
        svg,
        r#"<text x="-22" y="306">Mode {MODE} of the clamped beam: λ = {value:.3}, {unknowns} unknowns</text>"#
    )?;
    svg += r#"<text x="782" y="306" text-anchor="end">displacement: 0</text><text x="997" y="306">max</text></svg>"#;
    lab.save("mode.svg", &svg)
}
