//! What `run` says of its controllers.

use super::grid::Grid;
use super::page::Page;
use crate::control::{Comparison, LookaheadSettings, Results, Summary};
use crate::math::statistics::digits;
use crate::plan::Plan;
use crate::sample::{Bound, Sampler};
use crate::system::{BoundTask, Breakdown};
use serde_json::{Map, Value, json};

/// The page and the JSON of a comparison over `episodes` episodes.
pub(crate) fn describe_comparison(
    task: &BoundTask,
    plan: &Plan,
    sampler: &Sampler,
    episodes: usize,
    comparison: &Comparison,
) -> (Page, Value) {
    let (results, bound) = (comparison.results(), comparison.bound);
    let mut page = Page::new(format!("{}: {} episodes, sampled on {}", task.name, episodes, sampler.device()));
    compare(&mut page, &results, bound);
    let json = json!({
        "backend": sampler.backend(),
        "device": sampler.device(),
        "episodes": episodes,
        "nominal_cost": plan.cost(),
        "lower_bound": bound.value(),
        "lower_bound_effective_samples": bound.effective_samples(),
        "controllers": results.iter().map(|(name, summary)| (name.to_string(), fields(summary, bound))).collect::<Map<_, _>>(),
    });
    (page, json)
}

/// One controller's JSON.
pub(super) fn fields(summary: &Summary, bound: Bound) -> Value {
    json!({
        "cost": summary.cost(),
        "cost_stderr": summary.cost_stderr(),
        "above_bound": bound.distance(summary.cost()),
        "worst_tenth": summary.worst_tenth(),
        "failed": summary.failed(),
        "frozen": summary.frozen(),
        "gimbal_lock": summary.broken_down(Breakdown::GimbalLock),
        "falls": summary.falls(),
        "cycles": summary.cycles(),
        "effective_samples": summary.effective_share,
        "seconds": summary.seconds,
        "sampling": summary.update_counts,
        "lookahead": summary.settings.map(|settings| {
            let mut fields = json!(settings);
            fields["spread"] = json!(mean_spread(summary));
            fields
        }),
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
    for (name, summary) in results {
        let Some(LookaheadSettings { horizon, window, knots, samples, draws, midpoint, .. }) = summary.settings else {
            continue;
        };
        let (sampled, calm) = (summary.update_counts.updates, summary.update_counts.calm);
        let draws = if draws > 1 { format!(", each under {draws} draws of the parameters") } else { String::new() };
        let rule = if midpoint { ", by the midpoint rule" } else { "" };
        let spread = mean_spread(summary).map_or(String::new(), |spread| {
            format!(", with a mean spread of {} on the first input", digits(spread, 2))
        });
        page.line(format_args!(
            "{name} looks {horizon} steps ahead every {window} steps, with {samples} samples of {knots} knots{draws}{rule}. It sampled in {sampled} of {} updates{spread}.",
            sampled + calm
        ));
    }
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

fn mean_spread(summary: &Summary) -> Option<f64> {
    (summary.update_counts.updates > 0).then(|| summary.update_counts.spread_sum / summary.update_counts.updates as f64)
}
