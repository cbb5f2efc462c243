//! The pictures of `--plot`.

use std::path::Path;

use slrf::filter::RationalFilter;
use slrf::io::OutputFile;
use slrf::{Options, Result, Solution};

use crate::chart::{Axis, Chart, Scale, Style, svg};
use crate::refuse;
use crate::report::{Meaning, hertz};

/// Checks the name, and that it can be written.
pub fn output(path: &Path) -> Result<OutputFile> {
    if !path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("svg")) {
        return refuse(format!("{}: plots are SVG, so the name must end in .svg", path.display()));
    }
    OutputFile::new(path)
}

fn write(file: &OutputFile, charts: &[Chart], columns: usize) -> Result<()> {
    file.write_with(|out| out.write_all(svg(charts, columns)?.as_bytes()))
}

/// The spectrum and its residuals, and how the iteration got there.
pub fn solution<T>(
    file: &OutputFile,
    solution: &Solution<T>,
    options: &Options,
    meaning: Meaning,
    in_hertz: bool,
) -> Result<()> {
    let Solution { values, error_bounds, residuals, converged, statistics, .. } = solution;
    let tolerance = options.tolerance.unwrap_or(1e-8);
    let by_mode = |title: &str, axis: Axis, height: &dyn Fn(usize) -> f64| {
        let modes = |wanted: bool| (0..values.len()).filter(move |&mode| converged[mode] == wanted);
        let point = |mode: usize| ((mode + 1) as f64, height(mode));
        Chart::new(title, Axis::new("mode", Scale::Count), axis)
            .with("converged", Style::Points, modes(true).map(point))
            .with("not converged", Style::Points, modes(false).map(point))
    };
    let residual_axis = || Axis::new("relative residual", Scale::Log);
    let level = |last: usize| [(0.5, tolerance), (last as f64 + 0.5, tolerance)];
    let spectrum = if in_hertz {
        let frequency = |mode: usize| hertz(values[mode], error_bounds[mode]).unwrap_or(f64::NAN);
        by_mode("Spectrum", Axis::new("frequency (Hz)", Scale::Linear), &frequency)
    } else {
        by_mode("Spectrum", Axis::new(meaning.name(), Scale::Linear), &|mode| values[mode])
    };
    let accuracy = by_mode("Final residuals", residual_axis(), &|mode| residuals[mode]);

    let (history, iterations) = (statistics.history.iter(), || Axis::new("outer iteration", Scale::Count));
    let convergence = Chart::new("Convergence history", iterations(), residual_axis())
        .with(
            "largest in the active block",
            Style::LineAndPoints,
            history.clone().map(|at| (at.iteration as f64, at.residual)),
        )
        .with("tolerance", Style::Guide, level(statistics.outer_iterations));
    let progress = Chart::new("Progress", iterations(), Axis::new("modes", Scale::Count))
        .with(
            "converged",
            Style::LineAndPoints,
            history.clone().map(|at| (at.iteration as f64, at.converged as f64)),
        )
        .with(
            "expected",
            Style::Guide,
            history.filter_map(|at| Some((at.iteration as f64, at.expected? as f64))),
        );
    write(
        file,
        &[spectrum, accuracy.with("tolerance", Style::Guide, level(values.len())), convergence, progress],
        2,
    )
}

/// The filter on and beyond its interval, and its poles.
pub fn filter(file: &OutputFile, filter: &RationalFilter) -> Result<()> {
    let name = filter.name();
    let curve =
        |end: f64| (0..=1000).map(move |step| end * f64::from(step) / 1000.0).map(|x| (x, filter.value(x)));
    let x = || Axis::new("x (the interval is 0 to 1)", Scale::Linear);
    let near = Chart::new("Filter", x(), Axis::new("Φ(x)", Scale::Linear))
        .with(name, Style::Line, curve(3.0))
        .with("ideal", Style::Guide, [(0.0, 1.0), (1.0, 1.0), (1.0, 0.0), (3.0, 0.0)]);
    let far = Chart::new("Damping", x(), Axis::new("|Φ(x)|", Scale::Log)).with(
        name,
        Style::Line,
        curve(10.0).map(|(x, value)| (x, value.abs().max(1e-16))),
    );
    let plane = Chart::new(
        "Poles",
        Axis::new("real part", Scale::Linear),
        Axis::new("imaginary part", Scale::Linear),
    )
    .with("poles", Style::Points, filter.poles().iter().map(|pole| (pole.re, pole.im)))
    .with("conjugates", Style::Points, filter.poles().iter().map(|pole| (pole.re, -pole.im)))
    .with("interval", Style::Line, [(0.0, 0.0), (1.0, 0.0)]);
    write(file, &[near, far, plane], 3)
}
