//! The robot's side of the link to a host: frames, messages, and the loops that answer them.
//!
//! [`Runtime`] is the loop for a real machine with a model: write its [`Drivers`], and poll it on a [`Platform`].
//! [`Robot`] is its part that knows no bytes, clock or switch. [`Firmware`] runs that on a test rig's
//! clock, where each measurement is a frame and makes one tick. [`DriveRuntime`] and [`DriveDrivers`] are the same for
//! a legged robot to drive. The wire format is specified in `docs/protocol.md`.

mod drive_rig;
mod drive_runtime;
mod driven;
mod firmware;
mod follower;
mod frame;
mod lockstep;
mod message;
mod model_rig;
mod note;
mod robot;
mod runtime;
mod store;
mod supervisor;
mod timer;
mod upload;

#[doc(hidden)]
pub use drive_rig::{DriveFirmware, DriveFollower};
pub use drive_runtime::{DriveDrivers, DriveRuntime};
pub use firmware::Firmware;
#[doc(hidden)]
pub use follower::Follower;
pub use frame::{Damaged, Decoder, MAX_FRAME, encode};
pub use lockstep::{Hardware, Port};
#[doc(hidden)]
pub use message::{ANY_ROBOT, ENCODERS_PER_FRAME, SERVOS_PER_FRAME, SNAPSHOT_BYTES};
pub use message::{
    Boot, CHUNK_WORDS, Health, Order, Outcome, Rejection, Reply, Request, Solving, VERSION, Vitals, fingerprint,
    plan_id,
};
pub use note::Note;
pub use robot::Robot;
pub use runtime::{Drivers, Runtime};
pub use supervisor::Switch;
pub use timer::Platform;
