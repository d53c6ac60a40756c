//! From a robot to drive to its plan: whether it can be driven, the tuning of its controller, and the plan's file.

mod file;
mod search;
mod strength;
mod tuning;

pub use file::DrivePlan;
pub(crate) use file::image_of;
pub(crate) use strength::{Finding, examine};
pub(crate) use tuning::{Tuned, Tuner, untuned};
