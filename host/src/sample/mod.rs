//! Noisy rollouts on the CPU or the GPU behind one face, the weights of the path integral update,
//! and the lower bound that they give.

mod bound;
mod cohort;
mod cpu;
mod gpu;
mod guide;
mod rollouts;
mod sampler;
mod weights;

pub(crate) use bound::{Bound, lower_bound, survey};
pub use guide::GuideTables;
pub(crate) use sampler::has_hardware_gpu;
pub use sampler::{Backend, Sampler};
pub use weights::{Update, Withheld};
