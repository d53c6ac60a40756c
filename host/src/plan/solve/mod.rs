//! From a task to its noise-free optimum: the guesses, which solver runs from which starts, and
//! the verdict.

mod choice;
mod gait;
mod gimbal;
mod guess;
mod horizon;
mod margins;
mod solution;
mod starts;
mod symmetry;
mod tracking;
mod warm;

pub(crate) use choice::{solve, solve_again, upright_margins};
pub(crate) use gimbal::gimbal_lock;
pub(crate) use guess::guessed_inputs;
pub(crate) use horizon::has_constraints;
pub(crate) use margins::Margins;
pub(crate) use solution::{Solution, TOLERANCE, trajectory_of};
pub(crate) use symmetry::axes;
pub(crate) use tracking::{by_effort, ranges};
pub(crate) use warm::guess_setting;
