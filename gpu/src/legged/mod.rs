//! A driven robot's episodes: their shader, and its run.

mod sampler;
mod shader;

pub use sampler::Episodes;
