//! The paper's tables, measured. Standard errors come from resampling the episodes.

use super::experiment::Experiment;
use super::published::LEVELS;
use crate::control::{Controller, Summary};
use crate::math::statistics::{Estimate, tail_mean, worst};
use hpi_core::backend::derive_seed;
use serde::Serialize;

const RESAMPLES: u64 = 400;

#[derive(Clone, Debug, Serialize)]
pub(super) struct Row {
    pub quantity: String,
    pub published: Option<f64>,
    pub measured: Option<Estimate>,
}

fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    Estimate::of(values).map_or(f64::NAN, |estimate| estimate.mean)
}

fn improvement(before: f64, after: f64) -> f64 {
    100.0 * (1.0 - after / before)
}

struct Rows {
    rows: Vec<Row>,
    /// The episodes in which no controller failed.
    episodes: Vec<usize>,
}

impl Rows {
    fn push(&mut self, quantity: String, published: Option<f64>, measured: Option<Estimate>) {
        self.rows.push(Row { quantity, published, measured });
    }

    /// Adds a statistic of a set of episodes.
    fn add(&mut self, quantity: String, published: Option<f64>, statistic: impl Fn(&[usize]) -> f64) {
        let (episodes, count) = (&self.episodes, self.episodes.len() as u64);
        let resample = |round: u64| {
            statistic(&(0..count).map(|i| episodes[(derive_seed(round, i) % count) as usize]).collect::<Vec<_>>())
        };
        let spread =
            Estimate::of((0..RESAMPLES).map(resample)).and_then(|estimate| estimate.stderr).filter(|_| count > 1);
        let measured =
            Estimate { mean: statistic(episodes), stderr: spread.map(|stderr| stderr * (RESAMPLES as f64).sqrt()) };
        self.push(quantity, published, measured.mean.is_finite().then_some(measured));
    }
}

fn costs(summary: &Summary, episodes: &[usize]) -> Vec<f64> {
    episodes.iter().filter_map(|&episode| Some(summary.records[episode].costs?.plain)).collect()
}

/// The mean of `map(effective share)` over an episode's updates: all, before its first event, after.
fn around_jump(summary: &Summary, episode: usize, map: fn(f64) -> f64) -> [f64; 3] {
    let jump = summary.records[episode]
        .path
        .as_ref()
        .and_then(|path| path.events.first())
        .map(|event| event.step)
        .unwrap_or(usize::MAX);
    let over = |keep: &dyn Fn(usize) -> bool| {
        mean(summary.shares[episode].iter().filter(|(step, _)| keep(*step)).map(|&(_, share)| map(share)))
    };
    [over(&|_| true), over(&|step| step <= jump), over(&|step| step > jump)]
}

pub(super) fn rows(experiment: &Experiment) -> Vec<Row> {
    use Controller::{Feedback, Hilqr, Hpi, HpiPaper, HpiZero, Zero};
    let (published, baseline) = (experiment.published, experiment.of(Hilqr));
    let finished =
        |&episode: &usize| experiment.summaries.iter().all(|(_, summary)| summary.records[episode].costs.is_some());
    let mut rows = Rows { rows: Vec::new(), episodes: (0..baseline.records.len()).filter(finished).collect() };
    let expected = |wanted: Controller| experiment.expected.iter().find(|(controller, _)| *controller == wanted)?.1;
    let gain_over = |before: Controller, after: Controller| {
        let (before, after) = (expected(before)?, expected(after)?);
        let errors = before.stderr.zip(after.stderr).map(|(a, b)| (a * after.mean / before.mean).hypot(b));
        Some(Estimate {
            mean: improvement(before.mean, after.mean),
            stderr: errors.map(|error| 100.0 * error / before.mean),
        })
    };
    let above_bound = |controller: Controller| {
        let (cost, bound) = (expected(controller)?, experiment.bound.value()?);
        Some(Estimate {
            mean: 100.0 * (cost.mean / bound - 1.0),
            stderr: cost.stderr.map(|error| 100.0 * error / bound),
        })
    };
    let baseline_tail = |episodes: &[usize]| {
        worst(&costs(baseline, episodes), 0.1).into_iter().map(|i| episodes[i]).collect::<Vec<_>>()
    };
    let improvements = |controller: Controller, episodes: &[usize]| -> Vec<f64> {
        let pairs = costs(baseline, episodes).into_iter().zip(costs(experiment.of(controller), episodes));
        pairs.map(|(before, after)| improvement(before, after)).collect()
    };
    let paper = |controller: Controller, [hilqr, hpi]: [Option<f64>; 2]| match controller {
        Hilqr => hilqr,
        HpiPaper => hpi,
        _ => None,
    };
    let (all, improved) = ([Hilqr, HpiPaper, Feedback, Hpi], [HpiPaper, Feedback, Hpi]);

    let [hilqr, hpi, gain] = published.expected_cost.map(Some);
    for controller in all {
        rows.push(
            format!("expected cost, {}", controller.name()),
            paper(controller, [hilqr, hpi]),
            expected(controller),
        );
    }
    for controller in improved {
        let quantity = format!("improvement over hilqr (%), {}", controller.name());
        rows.push(quantity, paper(controller, [None, gain]), gain_over(Hilqr, controller));
    }
    for controller in all {
        rows.push(format!("above the lower bound (%), {}", controller.name()), None, above_bound(controller));
    }
    let [hilqr, hpi, gain] = published.worst_tenth.map(Some);
    for controller in all {
        rows.add(
            format!("cost in hilqr's worst tenth, {}", controller.name()),
            paper(controller, [hilqr, hpi]),
            |episodes| mean(costs(experiment.of(controller), &baseline_tail(episodes))),
        );
    }
    for controller in improved {
        rows.add(
            format!("mean improvement there (%), {}", controller.name()),
            paper(controller, [None, gain]),
            |episodes| mean(improvements(controller, &baseline_tail(episodes))),
        );
    }
    for (level, gain) in LEVELS.into_iter().zip(published.value_at_risk) {
        for controller in improved {
            rows.add(
                format!("CVaR {level} of the improvement (%), {}", controller.name()),
                paper(controller, [None, Some(gain)]),
                |episodes| tail_mean(&improvements(controller, episodes), 1.0 - level).unwrap_or(f64::NAN),
            );
        }
    }

    let weights = [
        ("weight variance", published.weight_variance, (|share| 1.0 / share - 1.0) as fn(f64) -> f64),
        ("effective samples (%)", published.effective_samples, |share| 100.0 * share),
    ];
    for (name, published, map) in weights {
        let each: Vec<_> =
            (0..baseline.records.len()).map(|episode| around_jump(experiment.of(HpiPaper), episode, map)).collect();
        let part = |part: usize, episodes: &[usize]| {
            mean(episodes.iter().map(|&episode| each[episode][part]).filter(|value| value.is_finite()))
        };
        for (index, when) in ["all steps", "before the jump", "after the jump"].into_iter().enumerate() {
            rows.add(format!("{name}, {when}"), Some(published[index]), |episodes| part(index, episodes));
        }
        rows.add(format!("{name}, change at the jump (%)"), Some(published[3]), |episodes| {
            improvement(part(1, episodes), part(2, episodes)).abs()
        });
    }

    let Some(ablations) = &published.ablations else { return rows.rows };
    for ((name, published), updates) in
        ["without", "with"].into_iter().zip(ablations.extensions).zip(&experiment.first_updates)
    {
        let variance = Estimate::of(updates.iter().map(|update| update.weight_variance()));
        let share = Estimate::of(updates.iter().map(|update| 100.0 * update.effective_share()));
        for ((quantity, published), measured) in
            ["weight variance", "effective samples (%)"].into_iter().zip(published).zip([variance, share])
        {
            rows.push(format!("{quantity} at t = 0, {name} extensions"), Some(published), measured);
        }
    }
    let [zero, hpi_zero, gain] = ablations.zero_proposal.map(Some);
    rows.push("expected cost, zero".into(), zero, expected(Zero));
    rows.push("expected cost, hpi-zero".into(), hpi_zero, expected(HpiZero));
    rows.push("improvement over zero (%), hpi-zero".into(), gain, gain_over(Zero, HpiZero));
    rows.rows
}
