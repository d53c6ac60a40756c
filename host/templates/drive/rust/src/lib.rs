//! A legged robot's controller, exported by hpi. Make a [`controller`], and call its `drive` every [`DT`] seconds.
//! For a robot that `hpi serve` can reach, make a [`runtime`] instead. `examples/stand.rs` shows the calls.

#![no_std]

mod machine;
mod plan;

pub use hpi_core::{DisarmCause, Disarmed, DriveReport, DriveState, DriveStatus, ImageError, Readings, link};
pub use machine::JOINTS;
pub use plan::{DT, FEET, FOOT_NAMES, GRAVITY, JOINT_NAMES, PLAN_ID, POSE, SCENARIO};

/// From the sensors and a command to the servos.
pub type Controller = hpi_core::DriveController<JOINTS>;
/// The controller with a link, a switch and counters.
pub type Runtime<'a> = link::DriveRuntime<'a, JOINTS>;
/// What one joint's servo is told.
pub type ServoCommand = hpi_core::ServoCommand<f32>;

/// The words of memory that another plan for this robot takes.
pub const PLAN_WORDS: usize = plan::IMAGE.len();

/// The controller of a robot that is limp.
pub fn controller() -> Result<Controller, ImageError> {
    Controller::from_image(&plan::IMAGE)
}

/// A robot that holds the plan and is limp. A plan from a host goes into `memory`, which may be empty.
pub fn runtime(memory: &mut [f32], boot: link::Boot) -> Result<Runtime<'_>, ImageError> {
    let mut runtime = Runtime::new(memory, boot);
    runtime.use_flash(&plan::IMAGE).map(|()| runtime)
}
