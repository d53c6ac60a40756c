//! The folder that `--out` asks for: one self-contained HTML page, with CSV and JSON beside it.

use super::figures::Track;
use super::grid::Grid;
use super::page::Page;
use super::{figures, gait};
use crate::control::Results;
use crate::error::{Error, Result};
use crate::io::Files;
use crate::io::rows::{brief, distinct};
use crate::plan::{Plan, under};
use crate::system::{BoundTask, Breakdown};
use std::path::Path;

/// The episodes of each controller whose paths are kept and drawn.
pub(crate) const PATHS: usize = 8;

/// The most cycles of a gait that are drawn.
const CYCLES: f64 = 10.0;

/// Writes the report of `run` or `hil`, or without results that of the plan alone, into `folder`.
pub(crate) fn write_report(
    folder: &Path,
    task: &BoundTask,
    plan: &Plan,
    results: &Results<'_>,
    mut page: Page,
    json: &serde_json::Value,
) -> Result<()> {
    let (task, scenario) = (&under(task, plan), &task.scenario);
    let shown = plan
        .orbit
        .as_ref()
        .map_or(scenario.steps, |orbit| scenario.steps.min((CYCLES * orbit.period() / scenario.dt) as usize));
    let nominal = figures::nominal_path(task, plan, shown);
    let mut whole: Vec<_> = results.iter().map(|(name, summary)| Track::of(name, summary, 0..PATHS)).collect();
    whole.push(Track { name: "nominal", paths: vec![&nominal] });
    let cut: Vec<Vec<_>> =
        whole.iter().map(|track| track.paths.iter().map(|path| path.first(shown)).collect()).collect();
    let tracks: Vec<_> = whole
        .iter()
        .zip(&cut)
        .map(|(track, paths)| Track { name: track.name, paths: paths.iter().collect() })
        .collect();

    page.heading("Motion");
    page.film(if results.is_empty() { "The plan" } else { "The first episode" }, task, &tracks);
    let margins = gait::constraints(task, plan);
    if plan.orbit.is_some() {
        gait::cycle(task, plan).iter().for_each(|plot| page.plot(plot));
    }
    margins.iter().for_each(|plot| page.plot(plot));
    if plan.orbit.is_some() || !margins.is_empty() {
        page.heading(if results.is_empty() { "Without noise" } else { "Episodes" });
    }
    for output in 0..task.model.outputs.len() {
        page.plot(&figures::trajectories(task, &tracks, output));
    }
    for pair in gait::rate_pairs(task, plan) {
        page.plot(&figures::phase_plane(task, &tracks, pair));
    }
    page.heading(if results.is_empty() { "Inputs" } else { "Costs, samples and inputs" });
    if !results.is_empty() {
        page.plot(&figures::cost_distributions(results));
    }
    if results.iter().any(|(_, summary)| !summary.quality.is_empty()) {
        page.plot(&figures::effective_samples(task, results));
    }
    for input in 0..task.model.inputs {
        page.plot(&figures::inputs(task, &tracks, input));
    }

    let mut files = Files::default();
    files.add("report.html", page.finish());
    files.add("summary.json", format!("{json:#}\n"));
    files.add("episodes.csv", episodes(results).csv().map_err(Error::failure)?);
    files.add("trajectories.csv", trajectories(task, &whole).csv().map_err(Error::failure)?);
    files.add("effective_samples.csv", qualities(task, results).csv().map_err(Error::failure)?);
    files.write(folder)
}

pub(super) fn episodes(results: &Results<'_>) -> Grid {
    let mut grid = Grid::new([
        "controller",
        "episode",
        "cost",
        "path_cost",
        "failed",
        "patches_applied",
        "fall",
        "cycles",
        "failure",
    ]);
    for (name, summary) in results {
        for (episode, record) in summary.records.iter().enumerate() {
            let [plain, path] =
                record.costs.map_or(Default::default(), |costs| [costs.plain, costs.path].map(|cost| cost.to_string()));
            let (failed, patches) = (record.breakdown.is_some().to_string(), record.counts.patches_applied.to_string());
            grid.push([
                name.to_string(),
                episode.to_string(),
                plain,
                path,
                failed,
                patches,
                record.fall.unwrap_or_default().into(),
                record.cycles.to_string(),
                record.breakdown.map_or("", Breakdown::name).into(),
            ]);
        }
    }
    grid
}

fn trajectories(task: &BoundTask, tracks: &[Track<'_>]) -> Grid {
    let model = &task.model;
    let names = ["controller", "episode", "time", "mode"].iter().chain(model.outputs).map(|name| name.to_string());
    // A robot's input has the name of its joint, as that joint's coordinate has.
    let input = |label: String| if model.outputs.contains(&label.as_str()) { format!("{label}_input") } else { label };
    let mut grid = Grid::new(distinct(names.chain(model.input_labels().into_iter().map(input))));
    for track in tracks {
        for (episode, path) in track.paths.iter().enumerate() {
            for (step, (state, &mode)) in path.states.chunks(model.states).zip(&path.modes).enumerate() {
                let time = (step as f64 * task.scenario.dt) as f32;
                let head = [
                    track.name.into(),
                    episode.to_string(),
                    time.to_string(),
                    model.modes[usize::from(mode)].name.into(),
                ];
                let outputs = task.shown_outputs(mode.into(), state).into_iter().map(Some);
                let inputs = (0..model.inputs).map(|i| path.inputs.get(step * model.inputs + i).copied());
                grid.push(
                    head.into_iter().chain(outputs.chain(inputs).map(|value| value.map_or(String::new(), brief))),
                );
            }
        }
    }
    grid
}

fn qualities(task: &BoundTask, results: &Results<'_>) -> Grid {
    let mut grid = Grid::new(["controller", "time", "effective_samples", "weight_variance"]);
    for (name, summary) in results {
        for (time, share, variance) in figures::qualities(task, summary) {
            grid.push(
                [name.to_string()].into_iter().chain([time, share, variance].map(|value| (value as f32).to_string())),
            );
        }
    }
    grid
}
