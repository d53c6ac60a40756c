//! Keeps a robot's solve from giving a result at gimbal lock, where its equations are singular.

use super::solution::Solution;
use crate::error::{Error, Result};
use crate::system::{BoundTask, Nominal};
use hpi_core::Scalar;

/// Says where `nominal` meets gimbal lock, if it does.
pub(crate) fn gimbal_lock(task: &BoundTask, nominal: &Nominal) -> Option<String> {
    task.scenario.gimbals().iter().find_map(|gimbal| {
        let angle = |step: usize| task.shown_state(nominal.modes[step].into(), nominal.state(step))[gimbal.coordinate];
        let step = (0..nominal.steps()).find(|&step| gimbal.is_met([angle(step), angle(step + 1)]))?;
        Some(gimbal.explain("the path meets", angle(step)))
    })
}

/// The result of `solve`, unless the task starts at gimbal lock or leads through it.
pub(super) fn guarded(task: &BoundTask, solve: impl FnOnce() -> Result<Solution>) -> Result<Solution> {
    let (scenario, written) = (&task.scenario, task.scenario.unmoved());
    let refuse = |why: String| Error::Input(format!("{}: {why}", task.name));
    for gimbal in scenario.gimbals().iter().filter(|_| scenario.start_place.is_some()) {
        let start = written.start[gimbal.coordinate];
        if gimbal.is_met([start; 2]) {
            return Err(refuse(gimbal.explain("`start.state` is at", start)));
        }
    }
    let solution = solve();
    let has_converged = solution.as_ref().is_ok_and(|solution| solution.outcome.is_ok());
    let before_goal = scenario.gimbals().iter().filter(|_| !has_converged).find_map(|gimbal| {
        let (start, goal) = (written.start[gimbal.coordinate], written.goal.state[gimbal.coordinate]);
        let way = if task.model.output_angles.has(gimbal.coordinate) { (goal - start).wrapped() } else { goal - start };
        (written.goal.weights[gimbal.coordinate] > 0.0 && gimbal.is_met([start, start + way]))
            .then(|| gimbal.explain("the way to `goal.state` meets", start + 0.5 * way))
    });
    match solution.as_ref().ok().and_then(|solution| gimbal_lock(task, &solution.nominal)).or(before_goal) {
        Some(lock) => Err(refuse(lock)),
        None => solution,
    }
}
