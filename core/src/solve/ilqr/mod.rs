//! Hybrid iterative LQR (Kong, Council and Johnson, 2021) with input limits. It finds its own
//! events; the model's constraints are for [`shooting`](crate::shooting).

mod backward_pass;
mod box_qp;
mod expansion;
mod forward_pass;
mod knot;
mod slide;
mod solver;
mod tabulate;

pub use knot::Knot;
pub use solver::Solver;
pub(crate) use solver::{CLOSE_CALL, SolverState};
