//! Rollouts over a receding horizon: their shader, and its run.

mod sampler;
mod shader;

pub use sampler::Lookahead;
pub use shader::LookaheadShader;
