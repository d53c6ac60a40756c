//! Which kind of solve a task gets.

use super::solution::Solution;
use super::{gait, horizon};
use crate::error::Result;
use crate::plan::file::Plan;
use crate::system::BoundTask;

/// Solves from the scenario's guess, with `starts` in place of the scenario's, and from `warm` too.
/// The warm start is kept only if it does as well as the others.
pub(crate) fn solve(task: &BoundTask, warm: Option<&Plan>, starts: Option<usize>) -> Result<Solution> {
    let starts = starts.or(task.scenario.starts);
    match &task.scenario.gait {
        Some(gait) => gait::solve(task, gait, warm, starts),
        None => horizon::solve(task, warm, starts),
    }
}
