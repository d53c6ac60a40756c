//! A document that reads as plain text on a terminal and, with its figures, as HTML.

use super::figures::Track;
use super::film;
use super::grid::Grid;
use super::plot::{Plot, color};
use crate::system::BoundTask;
use serde_json::{Value, json};
use std::fmt::Write;

#[derive(Clone)]
pub(crate) struct Page {
    title: String,
    html: String,
    text: String,
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;").replace('\'', "&#39;")
}

fn css_color(name: &str, index: usize) -> String {
    let (red, green, blue) = color(name, index);
    format!("#{red:02x}{green:02x}{blue:02x}")
}

fn caption<'a>(title: &str, names: impl Iterator<Item = &'a str>) -> String {
    let legend: String = names
        .enumerate()
        .map(|(index, name)| format!("<span style=\"color:{}\">■ {}</span> ", css_color(name, index), escape(name)))
        .collect();
    format!("<figcaption><b>{}</b>{legend}</figcaption>", escape(title))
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
    pub fn film(&mut self, title: &str, task: &BoundTask, tracks: &[Track<'_>]) {
        let steps = tracks.iter().filter_map(|track| Some(track.paths.first()?.modes.len() - 1)).max().unwrap_or(0);
        if steps == 0 || task.system.sketch(task.scenario.start_mode, 0.0, &task.scenario.start).is_empty() {
            return;
        }
        let frames = |track: &Track<'_>| Some(film::frames(task, track.paths.first()?, steps));
        let tracks: Vec<_> = tracks.iter().map(|track| (track.name, frames(track))).collect();
        self.animation(title, task.scenario.dt * steps as f64, &tracks);
    }

    /// An animation of `duration` seconds, from each track's name and its frames, if it has any.
    pub(super) fn animation(&mut self, title: &str, duration: f64, tracks: &[(&str, Option<Vec<Value>>)]) {
        let track = |(name, frames): &(&str, Option<_>)| {
            Some(json!({ "color": css_color(name, 0), "frames": frames.as_ref()? }))
        };
        let film = json!({ "duration": duration, "tracks": tracks.iter().rev().filter_map(track).collect::<Vec<_>>() });
        let _ = writeln!(
            self.html,
            "<figure data-film='{film}'>{}<canvas width=\"840\" height=\"500\"></canvas><button>Pause</button> \
             <input type=\"range\" aria-label=\"time\" min=\"0\" max=\"1\" step=\"any\" value=\"0\"></figure>",
            caption(title, tracks.iter().map(|track| track.0))
        );
    }

    /// One frame of such an animation, in layers that each have a name and their shapes. The first sets the view.
    pub(super) fn picture(&mut self, title: &str, layers: &[(&str, Value)]) {
        let track = |(index, (name, shapes)): (usize, &(&str, Value))| json!({ "color": css_color(name, index), "frames": [shapes] });
        let film = json!({ "duration": 0, "tracks": layers.iter().enumerate().map(track).collect::<Vec<_>>() });
        let _ = writeln!(
            self.html,
            "<figure data-film='{film}'>{}<canvas width=\"840\" height=\"500\"></canvas></figure>",
            caption(title, layers.iter().map(|layer| layer.0))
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
