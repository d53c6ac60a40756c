//! `run`.

use super::Output;
use super::options::{Planned, Sampling, milliseconds};
use crate::bound::Bound;
use crate::error::Result;
use crate::report::{self, Results, grid::Grid, page::Page};
use crate::statistics::digits;
use crate::{App, Controller, Summary};
use serde_json::{Map, Value, json};
use std::path::PathBuf;

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    planned: Planned,
    /// The controllers to compare, on the same disturbances
    #[arg(long, value_enum, value_delimiter = ',', default_value = "hpi", value_name = "A,B", ignore_case = true)]
    controllers: Vec<Controller>,
    /// Episodes for each controller
    #[arg(long, default_value_t = 100, value_name = "N")]
    episodes: usize,
    /// The time from a measurement to its patch
    #[arg(long = "latency-ms", default_value = "0", value_name = "X", value_parser = milliseconds)]
    latency: f64,
    /// Write CSV, JSON and an HTML report into this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    sampling: Sampling,
}

impl Arguments {
    pub fn execute(self, app: &App, seed: u64) -> Result<Output> {
        let task = self.planned.task(app)?;
        let mut study = self.sampling.study(self.episodes, seed, self.out.as_ref())?;
        study.lag = (self.latency / task.scenario.dt - 1e-6).ceil().min(1e9) as usize;
        let with_feedback = self.controllers.iter().any(|controller| controller.needs_feedback());
        let (plan, mut sampler) = self.planned.plan(&task, self.sampling.backend, seed, with_feedback)?;
        let bound = task.lower_bound(&plan, &mut sampler, seed)?;
        let mut summaries: Vec<(&str, Summary)> = Vec::new();
        for &controller in &self.controllers {
            if summaries.iter().all(|(name, _)| *name != controller.name()) {
                summaries.push((controller.name(), task.run(&plan, controller, &study, &mut sampler)?));
            }
        }
        let results: Vec<_> = summaries.iter().map(|(name, summary)| (*name, summary)).collect();

        let mut page =
            Page::new(format!("{}: {} episodes, sampled on {}", task.name, study.episodes, sampler.device()));
        compare(&mut page, &results, bound);
        let json = json!({
            "backend": sampler.backend(),
            "device": sampler.device(),
            "episodes": study.episodes,
            "nominal_cost": plan.cost(),
            "lower_bound": bound.value(),
            "lower_bound_effective_samples": bound.effective_samples(),
            "controllers": results.iter().map(|(name, summary)| (name.to_string(), fields(summary, bound))).collect::<Map<_, _>>(),
        });
        Ok(publish(page, json, self.out, |folder, page, json| {
            report::write(folder, &task, &plan, &results, page, json)
        }))
    }
}

/// The output of a command, after `write` has put its report into `folder`, if there is one.
pub(super) fn publish(
    page: Page,
    json: Value,
    folder: Option<PathBuf>,
    write: impl FnOnce(&std::path::Path, Page, &Value) -> Result<()>,
) -> Output {
    let mut text = page.text();
    let written = folder.map_or(Ok(()), |folder| {
        write(&folder, page, &json)
            .inspect(|()| text += &format!("The report is in {}.\n", folder.join("report.html").display()))
    });
    Output::new(text, json).unless(written)
}

/// One controller's JSON.
pub(super) fn fields(summary: &Summary, bound: Bound) -> Value {
    json!({
        "cost": summary.cost(),
        "cost_stderr": summary.cost_stderr(),
        "above_bound": bound.distance(summary.cost()),
        "worst_tenth": summary.worst_tenth(),
        "failed": summary.failed(),
        "falls": summary.falls(),
        "cycles": summary.cycles(),
        "effective_samples": summary.effective_share,
        "seconds": summary.seconds,
        "sampling": summary.tally,
        "warnings": summary.warnings(),
    })
}

/// Adds the table of controllers, the bound and the warnings.
pub(super) fn compare(page: &mut Page, results: &Results<'_>, bound: Bound) {
    let or_dash = |text: Option<String>| text.unwrap_or("-".into());
    let endless = matches!(bound, Bound::Endless);
    let [third, sixth] = if endless { ["falls", "cycles"] } else { ["above bound", "effective samples"] };
    let mut grid = Grid::new(["controller", "expected cost", third, "worst tenth", "failed", sixth, "seconds"]);
    for (name, summary) in results {
        let [third, sixth] = match endless {
            true => [summary.falls().to_string(), format!("{:.1}", summary.cycles())],
            false => [
                or_dash(bound.distance(summary.cost()).map(|share| format!("{:.1} %", 100.0 * share))),
                or_dash(summary.effective_share.map(|share| format!("{} %", digits(100.0 * share, 2)))),
            ],
        };
        grid.push([
            name.to_string(),
            or_dash(summary.estimate().map(|estimate| estimate.to_string())),
            third,
            or_dash(summary.worst_tenth().map(|cost| digits(cost, 4))),
            summary.failed().to_string(),
            sixth,
            digits(summary.seconds, 2),
        ]);
    }
    page.table(&grid);
    page.line(bound);
    for pair in results.windows(2) {
        if let Some((gain, stderr)) = pair[1].1.gain_over(pair[0].1) {
            let side = if gain < 0.0 { "more" } else { "less" };
            let (later, earlier) = (pair[1].0, pair[0].0);
            page.line(format_args!(
                "On the same disturbances, {later} costs {} ± {} {side} than {earlier}.",
                digits(gain.abs(), 2),
                digits(stderr, 2)
            ));
        }
    }
    for (name, summary) in results {
        summary.warnings().iter().for_each(|warning| page.line(format_args!("Warning for {name}: {warning}.")));
    }
}
