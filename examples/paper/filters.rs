//! The shapes of the filters, their separation factors and their poles.

use slrf::filter::RationalFilter;

use crate::chart::{Axis, Chart, Scale, Style};
use crate::lab::{Lab, Outcome};

const COUNTS: [usize; 4] = [1, 2, 4, 8];
pub const BETAS: [f64; 2] = [1.0, 0.01];

pub fn shifted_laplace(poles: usize, alpha: f64, beta: f64) -> slrf::Result<RationalFilter> {
    RationalFilter::shifted_laplace(poles, alpha, beta, 10.0)
}

/// The filters that are compared, in the paper's order. One that you append joins every comparison.
pub fn contenders(poles: usize, alpha: f64) -> slrf::Result<Vec<(&'static str, RationalFilter)>> {
    Ok(vec![
        ("midpoint", RationalFilter::midpoint(poles)?),
        ("Gauss-Legendre", RationalFilter::gauss_legendre(poles)?),
        ("Gauss-Chebyshev", RationalFilter::gauss_chebyshev(poles)?),
        ("shifted Laplace", shifted_laplace(poles, alpha, 0.01)?),
    ])
}

pub fn run(lab: &Lab) -> Outcome {
    curves(lab)?;
    side_by_side(lab)?;
    let mut page = lab.page();
    let caption = "Separation factors of the shifted Laplace filter, scaled to Φ(1) = 1/2.";
    page.table(caption, "β | N | α = 0.5 | α = 1 | α = 2")?;
    let mut charts = Vec::new();
    for beta in BETAS {
        let mut chart = linear(format!("β = {beta}"), "slope α", "separation factor");
        for poles in COUNTS {
            let point = |alpha| Ok((alpha, shifted_laplace(poles, alpha, beta)?.separation_factor()));
            let points = grid(0.5, 2.0, 15).map(point).collect::<slrf::Result<Vec<_>>>()?;
            page.row(&format!(
                "{beta} | {poles} | {:.2} | {:.2} | {:.2}",
                points[0].1, points[5].1, points[15].1
            ))?;
            chart = chart.with(format!("N = {poles}"), Style::LineAndPoints, points);
        }
        charts.push(chart);
    }
    lab.plot("separation.svg", &charts, 2)?;

    let heads =
        "filter | separation factor | unscaled slope at 1 | Φ(1) | sum of the weights' moduli | poles";
    for (poles, alpha) in [(3, 0.5), (4, 1.0)] {
        page.table(&format!("The filters with N = {poles}; α = {alpha} and β = 0.01."), heads)?;
        for (name, filter) in contenders(poles, alpha)? {
            let (factor, edge) = (filter.separation_factor(), filter.value(1.0));
            let weights: f64 = filter.weights().iter().map(|weight| weight.norm()).sum();
            let poles: Vec<String> = filter.poles().iter().map(|pole| format!("{pole:.3}")).collect();
            let slope = 2.0 * factor * edge.abs();
            page.row(&format!(
                "{name} | {factor:.2} | {slope:.2} | {edge:.3} | {weights:.1} | {}",
                poles.join(", ")
            ))?;
        }
    }
    Ok(())
}

fn grid(from: f64, to: f64, parts: u32) -> impl Iterator<Item = f64> {
    (0..=parts).map(move |step| from + (to - from) * f64::from(step) / f64::from(parts))
}

fn linear(title: impl Into<String>, x: &str, y: &str) -> Chart {
    Chart::new(title, Axis::new(x, Scale::Linear), Axis::new(y, Scale::Linear))
}

fn window(label: &str, from: f64, to: f64) -> Axis {
    Axis { range: Some(from..to), ..Axis::new(label, Scale::Linear) }
}

const STEP: [(f64, f64); 4] = [(0.0, 1.0), (1.0, 1.0), (1.0, 0.0), (2.0, 0.0)];

fn curves(lab: &Lab) -> Outcome {
    let mut charts = Vec::new();
    for beta in BETAS {
        let mut chart =
            Chart::new(format!("α = 1, β = {beta}"), window("x", -1.0, 2.0), window("Φ(x)", -0.25, 2.0));
        for poles in COUNTS {
            let filter = shifted_laplace(poles, 1.0, beta)?;
            // Nothing holds the filter below 0, where it may leave the picture.
            let points: Vec<_> = grid(-1.0, 2.0, 600).map(|x| (x, filter.value(x))).collect();
            let shown = points.rsplit(|point| !(-0.25..=2.0).contains(&point.1)).next().unwrap_or_default();
            chart = chart.with(format!("N = {poles}"), Style::Line, shown.to_vec());
        }
        charts.push(chart.with("step", Style::Guide, STEP));
    }
    lab.plot("curves.svg", &charts, 2)
}

fn side_by_side(lab: &Lab) -> Outcome {
    let scaled = "Φ(x), scaled to Φ(1) = 1/2";
    let mut whole = linear("N = 3; shifted Laplace with α = 0.5, β = 0.01", "x", scaled);
    let mut edge = linear("The end of the interval", "x", scaled);
    let mut plane =
        Chart::new("The poles", window("real part", -0.1, 1.1), window("imaginary part", 0.0, 0.78));
    let mut tail = Chart::new(
        "Beyond the end",
        Axis::new("x", Scale::Linear),
        Axis { range: Some(1e-4..1.0), ..Axis::new("|Φ(x) / Φ(1)|", Scale::Log) },
    );
    for (name, filter) in contenders(3, 0.5)? {
        let point = |x| (x, 0.5 * filter.value(x) / filter.value(1.0));
        whole = whole.with(name, Style::Line, grid(-1.0, 2.0, 400).map(point));
        edge = edge.with(name, Style::Line, grid(0.95, 1.05, 50).map(point));
        tail = tail.with(name, Style::Line, grid(1.0, 3.0, 400).map(point).map(|(x, y)| (x, 2.0 * y.abs())));
        plane = plane.with(name, Style::Points, filter.poles().iter().map(|pole| (pole.re, pole.im)));
    }
    let circle =
        grid(0.0, std::f64::consts::PI, 60).map(|angle| (0.5 + 0.5 * angle.cos(), 0.5 * angle.sin()));
    let plane = plane.with("contour; line of slope α", Style::Guide, circle).with(
        "",
        Style::Guide,
        [(0.0, 0.0), (1.0, 0.5)],
    );
    lab.plot("filters.svg", &[whole, edge, tail, plane], 2)
}
