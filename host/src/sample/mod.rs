//! Noisy rollouts on the CPU or the GPU behind one face, the weights of the path integral update,
//! and the lower bound that they give.

mod backend;
mod block;
mod bound;
mod cpu;
mod drive;
mod gpu;
mod lane_group;
mod rollouts;
mod sampler;
mod switches;
mod tracking_cost;
mod trial;
mod weights;

pub use backend::Backend;
pub(crate) use backend::{Device, has_hardware_gpu};
pub(crate) use bound::{Bound, lower_bound, survey};
pub(crate) use drive::{
    DriveSampler, EpisodeResult, Frame, Host, PUSH_TIME, Rng, Rollout, Schedule, Script, Simulator, Single, Twist,
    shape_for, usual_frictions,
};
pub use sampler::Sampler;
pub(crate) use sampler::USUAL_ROLLOUTS;
pub use tracking_cost::TrackingTables;
pub(crate) use weights::temper;
pub use weights::{Update, Withheld};
