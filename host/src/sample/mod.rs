//! Noisy rollouts on the CPU or the GPU behind one face, the weights of the path integral update,
//! and the lower bound that they give.

mod block;
mod bound;
mod cohort;
mod cpu;
mod driving;
mod gpu;
mod guide;
mod rollouts;
mod sampler;
mod scripts;
mod switches;
mod trial;
mod weights;

pub(crate) use bound::{Bound, lower_bound, survey};
pub(crate) use driving::{Frame, Rollout, Simulator, Single, Twist, Verdict};
pub use guide::GuideTables;
pub use sampler::{Backend, Sampler};
pub(crate) use sampler::{USUAL_ROLLOUTS, cpu_name, has_hardware_gpu};
pub(crate) use scripts::{Schedule, Script};
pub(crate) use weights::temper;
pub use weights::{Update, Withheld};
