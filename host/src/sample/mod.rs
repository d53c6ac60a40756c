//! Noisy rollouts on the CPU or the GPU behind one face, the weights of the path integral update,
//! and the lower bound that they give.

mod bound;
mod cpu;
mod sampler;
mod weights;

pub(crate) use bound::{Bound, lower_bound, survey};
pub(crate) use sampler::has_hardware_gpu;
pub use sampler::{Backend, Sampler};
pub use weights::{Update, Withheld};
