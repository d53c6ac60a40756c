//! Closed loops: the controllers, the host's patches, studies over many episodes and what came of
//! them, and a controller for someone else's plant.

mod comparison;
mod controller;
mod drive;
mod estimator;
mod lookahead;
mod options;
mod patching;
mod planner_thread;
mod proposal;
mod search;
mod stepping;
mod strategy;
mod study;
mod summary;
mod sweep;
mod timing;
mod update_counts;

pub(crate) use comparison::{Comparison, Results};
pub use controller::Controller;
pub(crate) use controller::{policy_of, zero_table};
pub(crate) use drive::{
    DrivePlanner, DriveStrategy, Driven, Hosting, InFlight, kept_ticks, push_curve, require_driving, run_drive,
    sweep_drive,
};
pub(crate) use estimator::{IN_FLIGHT, PAPER_SAMPLES};
pub(crate) use lookahead::LookaheadSettings;
pub use options::Stepping;
pub(crate) use patching::Planner;
pub(crate) use planner_thread::PlannerThread;
pub use stepping::{Reading, Stepper};
pub(crate) use strategy::Strategy;
pub use study::Study;
pub(crate) use study::run;
pub use summary::Summary;
pub(crate) use sweep::{Point, sweep};
pub(crate) use timing::{Timings, time_drive_updates, time_episodes, time_updates};
pub(crate) use update_counts::UpdateCounts;
