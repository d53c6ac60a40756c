//! From a task to its plan.

use super::closed_loop::close;
use super::file::Plan;
use super::replay::plan_of;
use super::solve::{Solution, solve};
use super::translate::measured_as;
use super::verify::has_shape_of;
use crate::error::{Error, Result};
use crate::io::progress;
use crate::scenario::plus;
use crate::system::BoundTask;

/// Solves, from `warm` too if that is given. `name` is what messages call it.
pub(crate) fn solve_warm(task: &BoundTask, warm: Option<(&Plan, &str)>, starts: Option<usize>) -> Result<Solution> {
    if let Some((plan, name)) = warm.filter(|(plan, _)| !has_shape_of(plan, task)) {
        return Err(Error::Input(format!(
            "{name} was made for another model ({:?}), so it gives no warm start",
            plan.model
        )));
    }
    // Of a plan as it is and as it lies from this task's origin, the one that starts nearer.
    let distance = |plan: &Plan| {
        plus(plan.nominal.state(0), -1.0, task.scenario.anchor(&task.model).1).iter().map(|gap| gap.abs()).sum::<f64>()
    };
    let moved = warm.map(|(plan, _)| measured_as(plan.clone(), task));
    let warm = warm.map(|(plan, _)| plan).into_iter().chain(&moved).min_by(|a, b| distance(a).total_cmp(&distance(b)));
    let solution = close(task, solve(task, warm, starts)?);
    solution.warnings.iter().for_each(|warning| progress::tell(format_args!("warning: {warning}")));
    Ok(solution)
}

/// The plan of a solve that has converged, or with a warning of one whose path can still be run.
pub(crate) fn make(task: &BoundTask, warm: Option<&Plan>) -> Result<Plan> {
    accept(task, solve_warm(task, warm.map(|plan| (plan, "the plan")), None)?)
}

/// That for a `solution` at hand.
pub(crate) fn accept(task: &BoundTask, solution: Solution) -> Result<Plan> {
    match solution.verdict(task) {
        Err(error) if solution.is_usable() => progress::tell(format_args!("warning: {error}")),
        verdict => verdict?,
    }
    Ok(plan_of(task, &solution))
}
