//! From a task to its noise-free optimum: which solver runs from which starts, and the verdict.

mod gait;
mod guess;
mod horizon;
mod solution;
mod starts;
mod symmetry;
mod tracking;

pub(crate) use guess::inputs as guessed_inputs;
pub(crate) use horizon::has_constraints;
pub(crate) use solution::{Solution, course_of, margins};

use crate::error::Result;
use crate::{Plan, Task};

/// Solves from the scenario's guess, with `starts` in place of the scenario's, and from `warm` too.
/// The warm start is kept only if it does as well as the others.
pub(crate) fn solve(task: &Task, warm: Option<&Plan>, starts: Option<usize>) -> Result<Solution> {
    let starts = starts.or(task.scenario.starts);
    match &task.scenario.gait {
        Some(gait) => gait::solve(task, gait, warm, starts),
        None => horizon::solve(task, warm, starts),
    }
}
