//! Blocks of rollouts on vector instructions: the part of the CPU sampler that is compiled for
//! each model, and the lanes and the noise that it runs on.

mod block;
mod compiled;
mod constant;
mod dispatch;
mod elementary;
mod evaluator;
mod gather;
mod interpreter;
mod job;
mod kernels;
mod lane;
mod lanes;
mod noise;
mod pack;
mod passes;
mod recorded;
mod signature;
mod wide;

pub(super) use block::Sampled;
pub(crate) use dispatch::{Simd, Work};
pub(crate) use evaluator::{Evaluator, Function, Points};
pub(crate) use gather::PhasedRows;
pub(crate) use job::{Job, Kernel, Outcome};
pub(crate) use lane::Lane;
pub(crate) use lanes::{LANES, Lanes};
pub(crate) use noise::{Streams, fast_normals};
pub(crate) use pack::{Packed, PackedWork, WIDEST};
pub(crate) use passes::differences;
pub(super) use recorded::Passes;
pub(crate) use wide::{Chosen, Wide};
