//! When a gait that is found from an earlier plan makes a cold start needless.
//!
//! The plan must come from nearly the same scenario and guess, and the new gait must lie beside its path. A cold start
//! would then lead to the same optimum as it did for the plan, and so to this one.

use super::guess::over_cycle;
use super::tracking::ranges;
use crate::plan::file::Plan;
use crate::plan::settings::{Settings, settings};
use crate::system::{BoundTask, Trajectory};

/// The share by which a setting may change.
const CHANGE: f64 = 0.3;
/// The share of its range by which an output may differ, on average.
const DISTANCE: f64 = 0.5;
/// The points of each stretch between events at which paths are compared.
const POINTS: usize = 4;
/// The key under which a plan keeps those of its guess.
const GUESS: &str = "guess";

/// The outputs at those points, one point after the other.
fn samples(task: &BoundTask, trajectory: &Trajectory) -> Vec<f64> {
    let points =
        trajectory.0.iter().flat_map(|phase| (0..POINTS).map(move |k| (phase, (k as f64 + 0.5) / POINTS as f64)));
    points
        .flat_map(|(phase, share)| {
            task.system.output(phase.mode, &phase.at(phase.begins() + share * phase.duration()).state)
        })
        .collect()
}

/// What a gait's plan keeps of its guess, beside its settings.
pub(crate) fn guess_setting(task: &BoundTask) -> Settings {
    let gait = task
        .scenario
        .gait
        .iter()
        .filter(|_| !task.scenario.guess.stances.is_empty() || task.scenario.guess.states.len() > 1);
    gait.map(|gait| (GUESS.into(), samples(task, &over_cycle(task, gait)))).collect()
}

fn is_like(task: &BoundTask, trajectory: &Trajectory, other: &[f64]) -> bool {
    let (own, ranges) = (samples(task, trajectory), ranges(task, trajectory));
    let distance = |output: usize| {
        let gaps = own.iter().zip(other).skip(output).step_by(ranges.len()).map(|(a, b)| (a - b).abs());
        gaps.sum::<f64>() / (own.len() / ranges.len()) as f64
    };
    own.len() == other.len() && (0..ranges.len()).all(|output| distance(output) <= DISTANCE * ranges[output])
}

pub(super) fn is_beside(task: &BoundTask, trajectory: &Trajectory, other: &Trajectory) -> bool {
    is_like(task, trajectory, &samples(task, other))
}

pub(super) fn is_small_change(task: &BoundTask, plan: &Plan) -> bool {
    let then = |key: &str| plan.settings.iter().find(|own| own.0 == key).map(|own| &own.1);
    let is_kept = |(key, now): &(String, Vec<f64>)| {
        let size = now.iter().filter(|value| value.is_finite()).fold(0.0, |size, value| value.abs().max(size));
        then(key).is_some_and(|then| {
            then.len() == now.len()
                && then.iter().zip(now).all(|(then, now)| then == now || (then - now).abs() <= CHANGE * size)
        })
    };
    let guess = task.scenario.gait.as_ref().zip(then(GUESS));
    settings(task).iter().all(is_kept) && guess.is_some_and(|(gait, then)| is_like(task, &over_cycle(task, gait), then))
}
