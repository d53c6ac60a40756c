//! What `sweep` says: a table, JSON, CSV and plots.

use super::comparison::fields;
use super::grid::Grid;
use super::page::Page;
use super::plot::{Plot, Points, Series};
use crate::control::{Point, Summary};
use crate::error::{Error, Result};
use crate::io::Files;
use crate::math::statistics::share_interval;
use crate::sample::Bound;
use serde_json::{Map, Value, json};

/// The share of episodes that neither fell nor diverged, with its 95 % interval.
fn survival(summary: &Summary) -> (f64, [f64; 2]) {
    let survivors = summary.records.iter().filter(|record| record.fall.is_none() && record.breakdown.is_none()).count();
    (survivors as f64 / summary.records.len() as f64, share_interval(survivors, summary.records.len()))
}

/// The expected cost likewise.
fn cost(summary: &Summary) -> Option<(f64, [f64; 2])> {
    let estimate = summary.estimate()?;
    Some((estimate.mean, [-1.96, 1.96].map(|side| estimate.mean + side * estimate.stderr.unwrap_or(0.0))))
}

/// Where a value lies on the axis: the number that it is, or the last of its list.
fn position(value: &str) -> Option<f64> {
    value
        .trim_end_matches([']', ' '])
        .rsplit([',', '['])
        .next()?
        .trim()
        .parse()
        .ok()
        .filter(|number: &f64| number.is_finite())
}

fn plot(title: &str, key: &str, points: &[Point], figure: impl Fn(&Summary) -> Option<(f64, [f64; 2])>) -> Plot {
    let positions = points.iter().map(|point| position(&point.value)).collect::<Option<Vec<_>>>();
    let series = |(index, (name, _)): (usize, &(&str, Summary))| {
        let place = |(row, point): (usize, &Point)| {
            Some((positions.as_ref().map_or(row as f64 + 1.0, |all| all[row]), figure(&point.summaries[index].1)?))
        };
        let mut found: Vec<_> = points.iter().enumerate().filter_map(place).collect();
        found.sort_by(|a, b| a.0.total_cmp(&b.0));
        let marks: Points = found.iter().map(|&(x, (y, _))| (x, y)).collect();
        let bars = found.iter().map(|&(x, (_, ends))| ends.map(|end| (x, end)).into());
        Series { name: name.to_string(), lines: [marks.clone()].into_iter().chain(bars).collect(), marks }
    };
    let x_label = if positions.is_some() { key.into() } else { format!("row of {key}") };
    Plot {
        title: format!("{title}, with 95 % intervals"),
        x_label,
        y_label: title.to_lowercase(),
        series: points[0].summaries.iter().enumerate().map(series).collect(),
    }
}

pub(super) fn survival_plot(key: &str, points: &[Point]) -> Plot {
    let percent =
        |summary: &Summary| Some(survival(summary)).map(|(share, ends)| (100.0 * share, ends.map(|end| 100.0 * end)));
    plot("Survival in %", key, points, percent)
}

/// The page, the JSON, and the files that stand beside the page.
pub(crate) fn describe_sweep(name: &str, key: &str, episodes: usize, points: &[Point]) -> Result<(Page, Value, Files)> {
    let mut page = Page::new(format!("{name}: {episodes} episodes at each value of {key}"));
    let mut grid = Grid::new([key, "controller", "survive", "95 % interval", "expected cost", "falls", "failed"]);
    let mut csv = Grid::new([
        key,
        "controller",
        "survival",
        "survival_low",
        "survival_high",
        "cost",
        "cost_stderr",
        "falls",
        "failed",
    ]);
    let mut rows = Vec::new();
    for point in points {
        let mut controllers = Map::new();
        for (name, summary) in &point.summaries {
            let ((share, [low, high]), head) = (survival(summary), [point.value.clone(), name.to_string()]);
            let counts = [summary.falls(), summary.failed()].map(|count| count.to_string());
            let expected = summary.estimate().map_or("-".into(), |estimate| estimate.to_string());
            let shown =
                [format!("{:.1} %", 100.0 * share), format!("{:.1} to {:.1}", 100.0 * low, 100.0 * high), expected];
            grid.push(head.clone().into_iter().chain(shown).chain(counts.clone()));
            let numbers = [Some(share), Some(low), Some(high), summary.cost(), summary.cost_stderr()];
            csv.push(
                head.into_iter()
                    .chain(numbers.map(|number| number.map_or(String::new(), |number| number.to_string())))
                    .chain(counts),
            );
            let mut own = fields(summary, Bound::Endless);
            (own["survival"], own["survival_interval"], own["cost_interval"]) =
                (share.into(), json!([low, high]), json!(cost(summary).map(|cost| cost.1)));
            controllers.insert(name.to_string(), own);
        }
        let value = serde_json::from_str(&point.value).unwrap_or_else(|_| Value::from(point.value.as_str()));
        rows.push(json!({ "value": value, "nominal_cost": point.nominal_cost, "controllers": controllers }));
    }
    page.table(&grid);
    if points
        .iter()
        .flat_map(|point| &point.summaries)
        .any(|(_, summary)| summary.records.iter().any(|record| record.costs.is_none()))
    {
        page.line("Costs leave out episodes that diverged, and those of a gait or a driven robot that fell.");
    }
    let plots = [survival_plot(key, points), plot("Expected cost", key, points, cost)];
    plots.iter().for_each(|plot| page.plot(plot));

    let (json, mut files) = (json!({ "key": key, "episodes": episodes, "points": rows }), Files::default());
    files.add("summary.json", format!("{json:#}\n"));
    files.add("survival.svg", plots[0].file());
    files.add("cost.svg", plots[1].file());
    files.add("sweep.csv", csv.csv().map_err(Error::failure)?);
    Ok((page, json, files))
}
