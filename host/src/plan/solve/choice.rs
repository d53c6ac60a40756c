//! Which kind of solve a task gets.

use super::solution::Solution;
use super::{gait, gimbal, guess, horizon};
use crate::error::Result;
use crate::plan::file::Plan;
use crate::system::{BoundTask, Scope};
use std::collections::BTreeMap;

/// Solves from the scenario's guess, with `starts` in place of the scenario's, and from `warm` too.
/// The warm start is kept only if it does as well as the others.
pub(crate) fn solve(task: &BoundTask, warm: Option<&Plan>, starts: Option<usize>) -> Result<Solution> {
    let starts = starts.or(task.scenario.starts);
    gimbal::guarded(task, || match &task.scenario.gait {
        Some(gait) => gait::solve(task, gait, warm, starts),
        None => horizon::solve(task, warm, starts),
    })
}

/// The solution next to `solution`, for a task with other clearances; none unless it converges.
pub(crate) fn solve_again(task: &BoundTask, solution: &Solution) -> Option<Solution> {
    let next = match &task.scenario.gait {
        Some(gait) => gait::solve_again(task, gait, solution),
        None => horizon::settle(task, &solution.trajectory(task), task.scenario.iterations).ok(),
    };
    next.filter(|next| next.outcome.is_ok() && gimbal::gimbal_lock(task, &next.nominal).is_none())
}

/// For each condition for a fall, by its name, the least margin of `solution`, and the largest that it or a gait's
/// guess has.
pub(crate) fn upright_margins(task: &BoundTask, solution: &Solution) -> Vec<(&'static str, [f64; 2])> {
    let guess = task.scenario.gait.as_ref().map(|gait| guess::over_cycle(task, gait));
    let mut spans = BTreeMap::new();
    for (is_own, trajectory) in [(true, solution.trajectory(task))].into_iter().chain(guess.map(|guess| (false, guess)))
    {
        for (mode, node) in trajectory.0.iter().flat_map(|phase| phase.nodes.iter().map(|node| (phase.mode, node))) {
            let margins = task.system.margins(Scope::Upright(mode), node.time, &node.state, &[]);
            for name in margins.iter().map(|margin| margin.name) {
                // Of several conditions with one name, such as the two sides of a band, the nearest counts.
                let named = margins.iter().filter(|margin| margin.name == name);
                let margin = named.fold(f64::INFINITY, |least, margin| least.min(margin.value));
                let [least, most] = spans.entry(name).or_insert([f64::INFINITY, 0.0]);
                (*least, *most) = (if is_own { margin.min(*least) } else { *least }, margin.max(*most));
            }
        }
    }
    spans.into_iter().collect()
}
