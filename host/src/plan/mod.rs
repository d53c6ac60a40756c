//! From a task to a plan: solving, refining the policy by sampling, and the plan file. The search
//! for mistakes in a model is here too, since it follows the solved path.

mod arrays;
mod centre;
mod check;
mod closed_loop;
mod container;
mod dependence;
mod drive;
mod entry;
mod file;
mod planning;
mod refine;
mod replay;
mod settings;
mod solve;
mod tracking_cost;
mod translate;
mod verify;

pub(crate) use arrays::arrays;
pub(crate) use centre::centred;
pub(crate) use check::{check, grazing};
pub use drive::DrivePlan;
pub(crate) use drive::{Finding, Tuned, Tuner, examine, image_of, untuned};
pub use file::Plan;
pub(crate) use planning::{accept, make, solve_warm};
pub(crate) use refine::{refine, refined};
pub(crate) use replay::{noiseless, plan_of, under};
pub(crate) use settings::{Settings, settings};
pub(crate) use solve::{Margins, Solution, has_constraints, trajectory_of};
pub(crate) use tracking_cost::{CostToGo, tracking_cost_of};
pub(crate) use verify::{load, require_fit, verify};
