//! Line and scatter charts as SVG. It depends on plotters alone, so examples can include it.

use std::error::Error;
use std::ops::Range;

use plotters::coord::Shift;
use plotters::coord::ranged1d::{DefaultFormatting, KeyPointHint};
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;

const PANEL: (u32, u32) = (600, 430);
const FONT: &str = "sans-serif";
const LEGEND_ROW: i32 = 20;
/// The colours of Okabe and Ito, which stay apart under colour blindness.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
];
const GREY: RGBColor = RGBColor(110, 110, 110);

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;

/// How values are laid along an axis.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum Scale {
    #[default]
    Linear,
    /// Linear, with ticks at whole numbers.
    Count,
    /// Values that are not positive are left out.
    Log,
}

#[derive(Clone, Debug, Default)]
pub struct Axis {
    pub label: String,
    pub scale: Scale,
    /// By default what the points need.
    pub range: Option<Range<f64>>,
}

impl Axis {
    pub fn new(label: impl Into<String>, scale: Scale) -> Self {
        Self { label: label.into(), scale, range: None }
    }

    fn place(&self, value: f64) -> f64 {
        if self.scale == Scale::Log { value.log10() } else { value }
    }

    fn span(&self, places: impl Iterator<Item = f64>) -> Range<f64> {
        if let Some(range) = &self.range {
            return self.place(range.start)..self.place(range.end);
        }
        let (low, high) = places
            .fold(None, |ends: Option<(f64, f64)>, place| {
                Some(ends.map_or((place, place), |(low, high)| (low.min(place), high.max(place))))
            })
            .unwrap_or((0.0, 1.0));
        let size = low.abs().max(high.abs());
        let margin = match self.scale {
            Scale::Log => return (low - 0.05).floor()..(high + 0.05).ceil(),
            Scale::Count => (0.04 * (high - low)).max(0.5),
            Scale::Linear if high - low > 1e-6 * size => 0.04 * (high - low),
            Scale::Linear if size > 0.0 => 0.1 * size,
            Scale::Linear => 1.0,
        };
        low - margin..high + margin
    }

    /// The distance between ticks: 1, 2 or 5 times a power of ten.
    fn step(&self, span: &Range<f64>) -> f64 {
        let least = (span.end - span.start) / 8.0;
        let power = 10f64.powf(least.log10().floor());
        let step = [1.0, 2.0, 5.0].into_iter().find(|factor| factor * power >= least).unwrap_or(10.0) * power;
        if self.scale == Scale::Linear { step } else { step.max(1.0) }
    }

    fn ticks(&self, span: &Range<f64>) -> Vec<f64> {
        let step = self.step(span);
        let first = (span.start / step - 1e-9).ceil();
        (0..10)
            .map(|tick| (first + f64::from(tick)) * step + 0.0)
            .filter(|&at| at <= span.end + 1e-9 * step)
            .collect()
    }

    fn tick_label(&self, span: &Range<f64>, place: f64) -> String {
        let (step, size) = (self.step(span), span.start.abs().max(span.end.abs()));
        let decimals = |unit: f64| (unit.log10().floor() - (step.log10() + 1e-9).floor()).max(0.0) as usize;
        match self.scale {
            Scale::Log if size <= 3.0 => format!("{:.*}", (-place).max(0.0) as usize, 10f64.powf(place)),
            Scale::Log => format!("1e{place:.0}"),
            _ if place == 0.0 => "0".into(),
            _ if (1e-3..1e6).contains(&size) => format!("{place:.*}", decimals(1.0)),
            _ => format!("{place:.*e}", decimals(place.abs())),
        }
    }
}

/// How a series is drawn.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Style {
    Line,
    Points,
    LineAndPoints,
    /// Dashed and grey: a tolerance, an ideal, the ends of an interval.
    Guide,
}

#[derive(Clone, Debug)]
struct Series {
    name: String,
    style: Style,
    colour: RGBColor,
    points: Vec<(f64, f64)>,
}

/// One panel.
#[derive(Clone, Debug)]
pub struct Chart {
    title: String,
    x: Axis,
    y: Axis,
    series: Vec<Series>,
}

impl Chart {
    pub fn new(title: impl Into<String>, x: Axis, y: Axis) -> Self {
        Self { title: title.into(), x, y, series: Vec::new() }
    }

    /// Adds a series in the next colour. One with no name or no points stays out of the legend.
    pub fn with(
        mut self,
        name: impl Into<String>,
        style: Style,
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Self {
        let coloured = self.series.iter().filter(|series| series.style != Style::Guide).count();
        let colour = if style == Style::Guide { GREY } else { COLOURS[coloured % COLOURS.len()] };
        let placed = points.into_iter().map(|(x, y)| (self.x.place(x), self.y.place(y)));
        let points = placed.filter(|(x, y)| x.is_finite() && y.is_finite()).collect();
        self.series.push(Series { name: name.into(), style, colour, points });
        self
    }

    /// The named series, each with its distance from the left and its row.
    fn legend(&self) -> Vec<(&Series, i32, i32)> {
        const LEFT: i32 = 85;
        let (mut left, mut row) = (LEFT, 0);
        let named = self.series.iter().filter(|series| !series.name.is_empty() && !series.points.is_empty());
        let place = |series| {
            let Series { name, .. }: &Series = series;
            let width = 42 + 7 * name.chars().count() as i32;
            if left > LEFT && left + width > PANEL.0 as i32 {
                (left, row) = (LEFT, row + 1);
            }
            left += width;
            (series, left - width, row)
        };
        named.map(place).collect()
    }

    fn draw(&self, area: &Area<'_>) -> Result<(), Box<dyn Error>> {
        // The legend lies under the axes, where it hides nothing.
        let legend = self.legend();
        let rows = legend.last().map_or(1, |entry| entry.2 + 1);
        let (plot, key) = area.split_vertically(PANEL.1 as i32 - rows * LEGEND_ROW - 6);
        for (series, left, row) in legend {
            let middle = row * LEGEND_ROW + 8;
            if series.style != Style::Points {
                series.draw_line(&key, vec![(left, middle), (left + 24, middle)])?;
            }
            series.draw_points(&key, &[(left + 12, middle)])?;
            key.draw(&Text::new(series.name.as_str(), (left + 30, middle - 5), (FONT, 15)))?;
        }

        let points = || self.series.iter().flat_map(|series| &series.points);
        let (xs, ys) =
            (self.x.span(points().map(|point| point.0)), self.y.span(points().map(|point| point.1)));
        let ticked = |axis: &Axis, span: &Range<f64>| Ticked(span.clone().into(), axis.ticks(span));
        let mut axes = ChartBuilder::on(&plot)
            .caption(&self.title, (FONT, 19))
            .margin(8)
            .margin_right(24)
            .x_label_area_size(44)
            .y_label_area_size(77)
            .build_cartesian_2d(ticked(&self.x, &xs), ticked(&self.y, &ys))?;
        axes.configure_mesh()
            .x_desc(&self.x.label)
            .y_desc(&self.y.label)
            .x_label_formatter(&|&place| self.x.tick_label(&xs, place))
            .y_label_formatter(&|&place| self.y.tick_label(&ys, place))
            .label_style((FONT, 15))
            .axis_desc_style((FONT, 17))
            .light_line_style(TRANSPARENT)
            .bold_line_style(BLACK.mix(0.1))
            .draw()?;

        let (left, top) = plot.get_base_pixel();
        let pixel = |&(x, y): &(f64, f64)| {
            let (x, y) = axes.backend_coord(&(x.clamp(xs.start, xs.end), y.clamp(ys.start, ys.end)));
            (x - left, y - top)
        };
        let inside =
            |&&(x, y): &&(f64, f64)| (xs.start..=xs.end).contains(&x) && (ys.start..=ys.end).contains(&y);
        for series in &self.series {
            if series.style != Style::Points {
                series.draw_line(&plot, series.points.iter().map(pixel).collect())?;
            }
            series.draw_points(&plot, &series.points.iter().filter(inside).map(pixel).collect::<Vec<_>>())?;
        }
        Ok(())
    }
}

impl Series {
    fn draw_line(&self, area: &Area<'_>, mut pixels: Vec<(i32, i32)>) -> Result<(), Box<dyn Error>> {
        pixels.dedup();
        if self.style == Style::Guide {
            area.draw(&plotters::element::DashedPathElement::new(pixels, 6, 4, self.colour.stroke_width(1)))?;
        } else {
            area.draw(&PathElement::new(pixels, self.colour.stroke_width(2)))?;
        }
        Ok(())
    }

    fn draw_points(&self, area: &Area<'_>, pixels: &[(i32, i32)]) -> Result<(), Box<dyn Error>> {
        if matches!(self.style, Style::Points | Style::LineAndPoints) {
            let radius = if self.points.len() > 60 { 2 } else { 4 };
            pixels
                .iter()
                .try_for_each(|&pixel| area.draw(&Circle::new(pixel, radius, self.colour.filled())))?;
        }
        Ok(())
    }
}

/// A linear coordinate with the given ticks.
struct Ticked(RangedCoordf64, Vec<f64>);

impl Ranged for Ticked {
    type FormatOption = DefaultFormatting;
    type ValueType = f64;

    fn map(&self, value: &f64, limit: (i32, i32)) -> i32 {
        self.0.map(value, limit)
    }

    fn key_points<Hint: KeyPointHint>(&self, hint: Hint) -> Vec<f64> {
        if hint.weight().allow_light_points() { Vec::new() } else { self.1.clone() }
    }

    fn range(&self) -> Range<f64> {
        self.0.range()
    }
}

/// The charts as one picture, `columns` of them side by side.
pub fn svg(charts: &[Chart], columns: usize) -> std::io::Result<String> {
    let columns = columns.clamp(1, charts.len().max(1));
    let (rows, mut text) = (charts.len().div_ceil(columns).max(1), String::new());
    let mut draw = || -> Result<(), Box<dyn Error>> {
        let size = (PANEL.0 * columns as u32, PANEL.1 * rows as u32);
        let page = SVGBackend::with_string(&mut text, size).into_drawing_area();
        page.fill(&WHITE)?;
        charts
            .iter()
            .zip(page.split_evenly((rows, columns)))
            .try_for_each(|(chart, area)| chart.draw(&area))?;
        Ok(page.present()?)
    };
    draw().map_err(|cause| std::io::Error::other(cause.to_string()))?;
    Ok(text)
}
