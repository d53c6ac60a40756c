//! From a task to a plan: solving, refining the policy by sampling, and the plan file. The search
//! for mistakes in a model is here too, since it follows the solved path.

mod arrays;
mod centre;
mod check;
mod container;
mod drive;
mod file;
mod guide;
mod planning;
mod refine;
mod settings;
mod solve;
mod verify;

pub(crate) use arrays::arrays;
pub(crate) use centre::centred;
pub(crate) use check::{check, grazing};
pub use drive::DrivePlan;
pub(crate) use drive::{Finding, Tuned, examine, tune, untuned};
pub use file::Plan;
pub(crate) use guide::{CostToGo, guide_of};
pub(crate) use planning::{accept, make, noiseless, plan_of, solve_warm, under};
pub(crate) use refine::{refine, refined};
pub(crate) use settings::{Settings, settings};
pub(crate) use solve::{Solution, course_of, has_constraints, margins};
pub(crate) use verify::{load, require_fit, verify};
