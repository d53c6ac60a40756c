//! Path integral sampling on a Vulkan device, for any [`Model`](hpi_core::Model).
//!
//! The model, the stepping rule and the costs are run once over a scalar that records what is
//! done to it; the record is a WGSL [`Shader`]. Noise, rollouts and reduction all run on the
//! device. Most users reach this crate through `hpi --backend gpu`.
//!
//! ```
//! use hpi_core::{Problem, models::Ball};
//!
//! let problem = Problem::new(Ball::default(), 0.01, 100);
//! let shader = hpi_gpu::Shader::new(&problem);
//! assert!(shader.source().contains("9.81"));
//! ```

mod cache;
mod commands;
mod device;
mod dispatcher;
mod error;
mod layout;
mod legged;
mod lookahead;
mod pace;
mod pipeline;
mod sampler;
mod shader;
mod spirv;
mod table;
mod term;

pub use device::{DeviceInfo, Gpu, devices};
pub use error::Error;
pub use shader::Shader;
#[doc(hidden)]
pub use {legged::Episodes, lookahead::Lookahead, lookahead::LookaheadShader, sampler::Sampler};
