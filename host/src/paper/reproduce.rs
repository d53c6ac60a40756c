//! All of the paper's experiments, as one page.

use super::experiment::Experiment;
use super::{published, tables};
use crate::control::{PAPER_SAMPLES, Study};
use crate::error::{Error, Result};
use crate::io::Files;
use crate::report::{Grid, Page};
use crate::sample::Backend;
use crate::system::BoundTask;
use serde_json::{Value, json};

pub(crate) const EPISODES: usize = published::EPISODES;
pub(crate) const QUICK_EPISODES: usize = 8;
/// The paths that refine `feedback` in so short a run.
const QUICK_PATHS: usize = 4096;
const NOTES: [&str; 6] = [
    "The ball's printed weights (200, 20) cannot give its published costs: with no control they cost about 330 where the \
     paper has 2780. Ten times those weights come close, so both are shown.",
    "The paper moves its grid to each event. Here the grid is fixed, as a robot's is, and the event is located inside its step.",
    "Expected costs are means of the path cost, which has the plain cost's mean and less variance; tails use the plain cost. \
     For them, zero, hilqr and feedback run 500 times the episodes, and hpi is feedback less their paired difference over 8 \
     times the episodes.",
    "The paper averages 100 plain costs and gives no standard errors. Rare bad episodes dominate hilqr's mean and its \
     tails, so 100 can land far from either, and every improvement with them.",
    "With the heavier weights, hpi-zero costs far more than published. Few paths without control come near the goal, so \
     few samples count; we have not found what the paper did differently.",
    "The paper does not define its tail improvements. Its worst-tenth figure is not the ratio of its two means, so it is read \
     here as the mean of each episode's improvement, and its CVaR as the mean of the largest such improvements.",
];

/// Runs the experiments, and returns the page, the JSON, and the data files.
pub(crate) fn reproduce(
    mut ball: BoundTask,
    mut slip: BoundTask,
    study: Study,
    backend: Backend,
) -> Result<(Page, Value, Files)> {
    if study.episodes <= QUICK_EPISODES {
        (ball.scenario.sampling.paths, slip.scenario.sampling.paths) = (Some(QUICK_PATHS), Some(QUICK_PATHS));
    }
    let heavier = ball.with(|scenario| scenario.goal.weights.iter_mut().for_each(|weight| *weight *= 10.0));
    let experiments = [
        ("Ball, weights (200, 20) as printed", ball.clone(), &published::BALL),
        ("Ball, weights (2000, 200)", heavier, &published::BALL),
        ("SLIP", slip, &published::SLIP),
    ];

    let (episodes, samples) = (study.episodes, study.samples.unwrap_or(PAPER_SAMPLES));
    let mut page = Page::new("Path Integral Control for Hybrid Dynamical Systems, reproduced".into());
    page.line(format_args!("{episodes} episodes (the paper: {EPISODES}) with {samples} samples (the paper: {PAPER_SAMPLES}); ± is one standard error."));
    let (mut csv, mut results) = (Grid::new(["experiment", "quantity", "published", "measured", "stderr"]), Vec::new());
    for (name, task, published) in experiments {
        let experiment = Experiment::run(task, published, &Study { paths: episodes, ..study }, backend)?;
        let (rows, mut grid) = (tables::rows(&experiment), Grid::new(["", "published", "measured"]));
        for row in &rows {
            let text = |value: Option<f64>| value.map_or(String::new(), |value| value.to_string());
            grid.push([
                row.quantity.clone(),
                text(row.published),
                row.measured.map_or("none".into(), |measured| measured.to_string()),
            ]);
            let numbers = [
                row.published,
                row.measured.map(|measured| measured.mean),
                row.measured.and_then(|measured| measured.stderr),
            ];
            csv.push([name.into(), row.quantity.clone()].into_iter().chain(numbers.map(text)));
        }
        page.heading(&format!("{name}, on {}", experiment.device));
        page.table(&grid);
        page.line(experiment.bound);
        let mut seconds = serde_json::Map::new();
        for (controller, summary) in &experiment.summaries {
            summary.warnings().iter().for_each(|warning| page.line(format_args!("{}: {warning}.", controller.name())));
            seconds.insert(controller.name().into(), summary.seconds.into());
        }
        experiment.draw(&mut page);
        results.push(json!({ "name": name, "device": experiment.device, "lower_bound": experiment.bound.value(), "seconds": seconds, "rows": rows }));
    }
    page.heading("Where the numbers differ");
    NOTES.iter().for_each(|note| page.line(note));

    let (json, mut files) =
        (json!({ "episodes": episodes, "samples": samples, "experiments": results }), Files::default());
    files.add("summary.json", format!("{json:#}\n"));
    files.add("tables.csv", csv.csv().map_err(Error::failure)?);
    Ok((page, json, files))
}
