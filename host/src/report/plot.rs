//! Line plots as SVG.

use crate::error::Result;
use plotters::prelude::*;

const SIZE: (u32, u32) = (420, 280);
const LEGEND: u32 = 20;
/// The most points that are drawn of one line.
const POINTS: usize = 400;

/// A controller has the same colour in every figure. Other series take the palette, which is
/// Okabe and Ito's, by their `index` in the figure.
pub(crate) fn color(name: &str, index: usize) -> (u8, u8, u8) {
    const OTHERS: [&str; 6] = ["hpi", "hilqr", "feedback", "hilqr-bare", "hpi-zero", "hpi-paper"];
    match name {
        "nominal" | "command" => (0x20, 0x20, 0x20),
        "hpi" => (0x00, 0x72, 0xb2),
        "feedback" => (0x00, 0x9e, 0x73),
        "hilqr" => (0xd5, 0x5e, 0x00),
        "hilqr-bare" => (0xcc, 0x79, 0xa7),
        "hpi-paper" => (0x56, 0xb4, 0xe9),
        "hpi-zero" => (0xe6, 0x9f, 0x00),
        "reference" => (0x7b, 0x32, 0x94),
        "zero" | "limit" => (0x90, 0x90, 0x90),
        _ => color(OTHERS[index % OTHERS.len()], 0),
    }
}

pub(crate) type Points = Vec<(f64, f64)>;

/// Lines of one colour, with marks.
pub(crate) struct Series {
    pub name: String,
    pub lines: Vec<Points>,
    pub marks: Points,
}

pub(crate) struct Plot {
    pub title: String,
    pub x_label: String,
    pub y_label: String,
    pub series: Vec<Series>,
}

fn drawable(&(x, y): &(f64, f64)) -> bool {
    x.abs() < 1e30 && y.abs() < 1e30
}

/// A range that holds `values` and is not empty.
fn range(values: impl Iterator<Item = f64>, margin: f64) -> std::ops::Range<f64> {
    let (low, high) = values
        .fold(None, |span, value| {
            Some(span.map_or((value, value), |(low, high): (f64, f64)| (low.min(value), high.max(value))))
        })
        .unwrap_or((0.0, 1.0));
    let room = (margin * (high - low)).max(1e-4 * high.abs()).max(1e-9);
    low - room..high + room
}

/// A round number to take off `values`, if they lie so close together that ticks could not tell them apart.
fn offset(values: impl Iterator<Item = f64>) -> f64 {
    let (low, high) =
        values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| (low.min(value), high.max(value)));
    let unit = 10f64.powf((high - low).max(1.0).log10().ceil() + 1.0);
    let round = ((low + high) / 2.0 / unit).round() * unit;
    if round.abs() >= 10.0 * unit && round.abs() >= 1000.0 { round } else { 0.0 }
}

impl Plot {
    /// For a page, which has the legend in its caption.
    pub fn svg(&self) -> String {
        self.render(false)
    }

    /// A file of its own, with a background and a legend.
    pub fn file(&self) -> String {
        self.render(true)
    }

    fn render(&self, whole: bool) -> String {
        let mut svg = String::new();
        // Drawing into a string cannot fail.
        let _ = self.draw(&mut svg, whole);
        svg
    }

    fn draw(&self, svg: &mut String, whole: bool) -> Result<(), Box<dyn std::error::Error>> {
        let points = || self.series.iter().flat_map(|series| &series.lines).flatten().copied().filter(drawable);
        let offsets = [offset(points().map(|point| point.0)), offset(points().map(|point| point.1))];
        let moved = |(x, y): (f64, f64)| (x - offsets[0], y - offsets[1]);
        let points = || points().map(moved);
        let named = |label: &str, offset: f64| match offset {
            0.0 => label.to_owned(),
            _ => format!("{label} {} {}", if offset < 0.0 { '+' } else { '−' }, offset.abs()),
        };
        let size = if whole { (SIZE.0 * 3 / 2, SIZE.1 + LEGEND) } else { SIZE };
        let mut area = SVGBackend::with_string(svg, size).into_drawing_area();
        if whole {
            area.fill(&WHITE)?;
            for (index, series) in self.series.iter().enumerate() {
                let (red, green, blue) = color(&series.name, index);
                let color = RGBColor(red, green, blue);
                let style = ("sans-serif", 16).into_font().color(&color);
                area.draw_text(&format!("■ {}", series.name), &style, (64 + 80 * index as i32, 8))?;
            }
            area = area.margin(LEGEND, 0, 0, 0);
        }
        let mut chart =
            ChartBuilder::on(&area).margin(8).x_label_area_size(36).y_label_area_size(56).build_cartesian_2d(
                range(points().map(|point| point.0), 0.01),
                range(points().map(|point| point.1), 0.04),
            )?;
        // Ticks carry rounding errors, which six digits leave out.
        let label = |value: &f64| match format!("{:.5e}", (value * 1e14).round() / 1e14 + 0.0).parse().unwrap_or(*value)
        {
            tick if tick == 0.0 || (1e-4..1e5).contains(&tick.abs()) => format!("{tick}"),
            tick => format!("{tick:e}"),
        };
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(BLACK.mix(0.07))
            .label_style(("sans-serif", 14))
            .x_labels(7)
            .y_labels(7)
            .x_label_formatter(&label)
            .y_label_formatter(&label)
            .x_desc(named(&self.x_label, offsets[0]))
            .y_desc(named(&self.y_label, offsets[1]))
            .draw()?;
        for (index, series) in self.series.iter().enumerate() {
            let (red, green, blue) = color(&series.name, index);
            let (color, alone) = (RGBColor(red, green, blue), series.lines.len() == 1);
            let style = if alone { color.stroke_width(2) } else { color.mix(0.55).stroke_width(1) };
            for line in &series.lines {
                let kept = line.iter().step_by(line.len().div_ceil(POINTS).max(1)).chain(line.last());
                chart.draw_series(LineSeries::new(kept.copied().filter(drawable).map(moved), style))?;
            }
            let marks = series.marks.iter().copied().filter(drawable).map(moved).take(POINTS);
            chart.draw_series(marks.map(|mark| Circle::new(mark, if alone { 4 } else { 2 }, color.filled())))?;
        }
        Ok(area.present()?)
    }
}
