//! A document that reads as plain text on a terminal and, with its figures, as HTML.

use super::figures::Track;
use super::grid::Grid;
use super::plot::{Plot, color};
use crate::Task;
use hpi_core::Shape;
use serde_json::{Value, json};
use std::fmt::Write;

/// The most frames of an animation.
const FRAMES: usize = 200;

#[derive(Clone)]
pub(crate) struct Page {
    title: String,
    html: String,
    text: String,
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;").replace('\'', "&#39;")
}

fn css_color(name: &str) -> String {
    let (red, green, blue) = color(name);
    format!("#{red:02x}{green:02x}{blue:02x}")
}

fn caption<'a>(title: &str, names: impl Iterator<Item = &'a str>) -> String {
    let legend: String =
        names.map(|name| format!("<span style=\"color:{}\">■ {}</span> ", css_color(name), escape(name))).collect();
    format!("<figcaption><b>{}</b>{legend}</figcaption>", escape(title))
}

fn shape(shape: Shape) -> Option<Value> {
    let (kind, numbers) = match shape {
        Shape::Disc([x, y], radius) => ("disc", [x, y, radius, 0.0]),
        Shape::Rod([a, b], [c, d]) => ("rod", [a, b, c, d]),
        Shape::Spring([a, b], [c, d]) => ("spring", [a, b, c, d]),
        Shape::Ground([x, y], angle) => ("ground", [x, y, angle, 0.0]),
        _ => return None,
    };
    let [a, b, c, d] = numbers.map(|number| (number * 1e4).round() / 1e4);
    numbers.iter().all(|number| number.is_finite()).then(|| json!([kind, a, b, c, d]))
}

impl Page {
    pub fn new(title: String) -> Self {
        Self { html: format!("<h1>{}</h1>\n", escape(&title)), text: format!("{title}\n"), title }
    }

    pub fn heading(&mut self, heading: &str) {
        let _ = writeln!(self.html, "<h2>{}</h2>", escape(heading));
        let _ = writeln!(self.text, "\n{heading}");
    }

    pub fn line(&mut self, line: impl std::fmt::Display) {
        let _ = writeln!(self.html, "<p>{}</p>", escape(&line.to_string()));
        let _ = writeln!(self.text, "{line}");
    }

    pub fn table(&mut self, grid: &Grid) {
        self.html += "<table>\n";
        for (index, row) in grid.0.iter().enumerate() {
            let tag = if index == 0 { "th" } else { "td" };
            let cells: String = row.iter().map(|cell| format!("<{tag}>{}</{tag}>", escape(cell))).collect();
            let _ = writeln!(self.html, "<tr>{cells}</tr>");
        }
        self.html += "</table>\n";
        let _ = writeln!(self.text, "\n{grid}");
    }

    pub fn plot(&mut self, plot: &Plot) {
        let caption = caption(&plot.title, plot.series.iter().map(|series| series.name.as_str()));
        let _ = writeln!(self.html, "<figure>{caption}{}</figure>", plot.svg());
    }

    /// An animation of each track's first path, if the model can be drawn.
    pub fn film(&mut self, title: &str, task: &Task, tracks: &[Track<'_>]) {
        let (dt, steps) = (task.scenario.dt, task.scenario.steps);
        if task.system.sketch(task.scenario.start_mode, 0.0, &task.scenario.start).is_empty() {
            return;
        }
        let track = |track: &Track<'_>| {
            let path = track.paths.first()?;
            let states =
                path.states.chunks(task.model.states).zip(&path.modes).enumerate().step_by(steps.div_ceil(FRAMES));
            let frame = |(step, (state, &mode)): (usize, (&[f64], &u8))| {
                task.system.sketch(mode.into(), step as f64 * dt, state).into_iter().filter_map(shape).collect()
            };
            Some(json!({ "color": css_color(track.name), "frames": states.map(frame).collect::<Vec<Value>>() }))
        };
        let film = json!({ "duration": dt * steps as f64, "tracks": tracks.iter().rev().filter_map(track).collect::<Vec<_>>() });
        let _ = writeln!(
            self.html,
            "<figure data-film='{film}'>{}<canvas width=\"840\" height=\"500\"></canvas><button>Pause</button> \
             <input type=\"range\" aria-label=\"time\" min=\"0\" max=\"1\" step=\"any\" value=\"0\"></figure>",
            caption(title, tracks.iter().map(|track| track.name))
        );
    }

    /// The page without its figures.
    pub fn text(&self) -> String {
        self.text.clone()
    }

    /// The HTML file.
    pub fn finish(self) -> String {
        let (head, tail) = include_str!("../../templates/report.html").split_once("{{body}}").unwrap_or_default();
        [&head.replace("{{title}}", &escape(&self.title)), self.html.as_str(), tail].concat()
    }
}
