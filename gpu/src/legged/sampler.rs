//! Runs a batch of episodes, as many together as fit the buffers. Their states stay on the device.

use super::shader::Shader;
use crate::Gpu;
use crate::commands::Memory;
use crate::dispatcher::{Dispatcher, GROUP, Submission};
use crate::error::{Error, classify};
use crate::pipeline::Binding::Buffer;
use hpi_core::legged::{Batch, RESULTS, Robot, Shape};
use std::sync::Arc;
use vulkano::buffer::Subbuffer;
use vulkano::descriptor_set::WriteDescriptorSet;
use vulkano::pipeline::ComputePipeline;

/// The words of the job, and the most episodes in it.
const WORDS: usize = 1 << 22;
const EPISODES: usize = 1 << 14;
/// The words of the shader's `Job` before its numbers, and where it has its `done` and `stop`.
const JOB_HEADER: usize = 9;
const DONE_AT: usize = 6;
/// The plant's steps in one dispatch, few enough that no driver cuts its loops short.
const CHUNK_STEPS: usize = 1024;

/// Runs one robot's episodes of one shape. It keeps its pipeline, buffers and commands.
pub struct Episodes {
    dispatcher: Dispatcher,
    rollout: Arc<ComputePipeline>,
    results: Subbuffer<[f32]>,
}

impl Episodes {
    /// Builds the pipeline and the buffers.
    pub fn new(gpu: &Gpu, robot: &Robot<f32>, shape: Shape) -> Result<Self, Error> {
        let (shader, mut dispatcher) = (Shader::new(robot, shape), Dispatcher::new(gpu, WORDS, &[Buffer, Buffer])?);
        let rollout = dispatcher.compile(&shader.source, "rollout")?;
        let states = gpu.buffer::<f32>(EPISODES * 4 * shader.state_vectors, Memory::Device)?;
        let results = gpu.buffer(EPISODES * (RESULTS + 1), Memory::Download)?;
        dispatcher.bind([WriteDescriptorSet::buffer(1, states), WriteDescriptorSet::buffer(2, results.clone())])?;
        Ok(Self { dispatcher, rollout, results })
    }

    /// The results of each episode of `batch`, which must have the shape that this was made for.
    pub fn run(&mut self, batch: &Batch<'_>) -> Result<Vec<[f32; RESULTS]>, Error> {
        let (length, mut all) = (batch.row_len(), Vec::with_capacity(batch.keys.len()));
        let fitting = ((WORDS - JOB_HEADER - batch.shared.len()) / (2 + length)).min(EPISODES);
        if fitting == 0 {
            return Err(Error::Limit("the length of an episode"));
        }
        let chunk_steps = (CHUNK_STEPS / batch.shape.substeps).max(1);
        for (keys, rows) in batch.keys.chunks(fitting).zip(batch.rows.chunks(fitting * length)) {
            let header: [_; JOB_HEADER] =
                [keys.len(), 2 + length, batch.ticks, batch.lead, batch.hold, chunk_steps, 0, 0, 2];
            let bits = |numbers| <[f32]>::iter(numbers).map(|number| number.to_bits());
            let own = keys.iter().zip(rows.chunks(length)).flat_map(|(&key, row)| key.into_iter().chain(bits(row)));
            self.dispatcher
                .write(0, header.map(|word| word as u32).into_iter().chain(bits(batch.shared)).chain(own))?;

            let whole = Submission { groups: keys.len().div_ceil(GROUP), origins: 1, steps: batch.ticks, chunk_steps };
            self.dispatcher.run(&self.rollout, whole, DONE_AT)?;
            for result in self.results.read().map_err(classify)?.chunks_exact(RESULTS + 1).take(keys.len()) {
                if result[RESULTS] > 0.0 {
                    return Err(Error::Incomplete);
                }
                all.push(std::array::from_fn(|index| result[index]));
            }
        }
        Ok(all)
    }
}
