//! The same for a robot to drive: the planner that samples its patches, and studies in hpi's own plant.

mod planner;
mod simulated;
mod strategy;
mod study;
mod unknowns;

pub(crate) use planner::DrivePlanner;
pub(crate) use simulated::InFlight;
pub(crate) use strategy::DriveStrategy;
pub(crate) use study::{Driven, Hosting, kept_ticks, push_curve, require_driving, run_drive, sweep_drive};
