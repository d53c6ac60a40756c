//! The same for a robot to drive, whose rollouts are episodes of its plant and its controller together.

mod frame;
mod lanes;
mod rng;
mod sampler;
mod scripts;
mod simulator;

pub(crate) use frame::Frame;
pub(crate) use lanes::Host;
pub(crate) use rng::Rng;
pub(crate) use sampler::{DriveSampler, shape_for};
pub(crate) use scripts::{PUSH_TIME, Schedule, Script, usual_frictions};
pub(crate) use simulator::{EpisodeResult, Rollout, Simulator, Single, Twist};
