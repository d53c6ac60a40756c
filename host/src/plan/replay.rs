//! A solution's plan, the task as that plan's episodes meet it, and its episode without noise.

use super::file::Plan;
use super::settings::settings;
use super::solve::{Solution, axes, guess_setting};
use crate::system::{BoundTask, Path, Record, Table};

/// The cycles in which a gait is to show that it holds.
const CYCLES: f64 = 10.0;

pub(crate) fn plan_of(task: &BoundTask, Solution { nominal, table, orbit, .. }: &Solution) -> Plan {
    Plan {
        model: task.model.name.into(),
        settings: [settings(task), guess_setting(task)].concat(),
        nominal: nominal.clone(),
        hilqr: table.clone(),
        feedback: None,
        orbit: orbit.clone(),
    }
}

/// `task` as episodes under `plan` meet it: a gait has the period and the axes that were found, and without a
/// start of its own begins on its orbit.
pub(crate) fn under(task: &BoundTask, plan: &Plan) -> BoundTask {
    task.with(|scenario| {
        let (Some(gait), Some(orbit)) = (&mut scenario.gait, &plan.orbit) else { return };
        (gait.found_period, gait.axes) = (Some(orbit.period()), axes(task, plan));
        if scenario.start_place.is_none() {
            let (policy, place) = (plan.hilqr.policy(), plan.hilqr.policy().start());
            let segment = policy.segments[place.segment];
            let row = &policy.rows[segment.row_at(place.clock as usize) * task.model.row_len()..][..task.model.states];
            scenario.start_mode = segment.mode.into();
            scenario.start = match segment.lap.is_some_and(|lap| lap.period > 0) {
                true => row.iter().map(|&entry| entry.into()).collect(),
                false => plan.nominal.state(0).into(),
            };
        }
    })
}

/// The first `steps` steps under the plan's feedback on the model itself, without noise.
pub(crate) fn noiseless(task: &BoundTask, plan: &Plan, steps: usize) -> Path {
    quiet(task, steps).system.episode(plan.hilqr.policy(), 0, true).finish().path.unwrap_or_default()
}

/// `task` for this many `steps` on the model itself, without noise.
pub(super) fn quiet(task: &BoundTask, steps: usize) -> BoundTask {
    task.with(|scenario| {
        scenario.steps = steps;
        scenario.calm_plant();
        (scenario.plant.noise, scenario.plant.sensors) = (0.0, Vec::new());
    })
}

/// What comes of `table` without noise: over the horizon, or over some cycles of the gait of `plan`.
pub(super) fn noiseless_record(task: &BoundTask, plan: &Plan, table: &Table) -> Record {
    quiet(&under(task, plan), trial_steps(task, plan)).system.episode(table.policy(), 0, false).finish()
}

/// The steps of that episode.
pub(super) fn trial_steps(task: &BoundTask, plan: &Plan) -> usize {
    plan.orbit.as_ref().map_or(task.scenario.steps, |orbit| (CYCLES * orbit.period() / task.scenario.dt) as usize)
}
