//! Runs batches of rollouts, as many together as fit the buffers.

use super::shader::{LookaheadShader, SEGMENT_HEADER};
use crate::Gpu;
use crate::commands::Memory;
use crate::dispatcher::{Dispatcher, GROUP, Submission};
use crate::error::{Error, classify};
use crate::pipeline::Binding::{Buffer, Image};
use crate::table::{segment_words, upload_rows};
use hpi_core::backend::{Place, RolloutBatch, SamplingShape, TrackingCost};
use std::sync::Arc;
use vulkano::buffer::Subbuffer;
use vulkano::descriptor_set::WriteDescriptorSet;
use vulkano::pipeline::ComputePipeline;

/// The words of the job and of the results.
const WORDS: usize = 1 << 22;
/// The words of the shader's `Job` before its batches, of a batch before its state, and of a
/// rollout's result beside its state.
const JOB_HEADER: usize = 9;
const BATCH_HEADER: usize = 6;
const END_WORDS: usize = 7;
/// Where the job has its `done` and `stop`.
const DONE_AT: usize = 6;
/// The steps in one dispatch, few enough that no driver cuts its loops short.
const CHUNK_STEPS: usize = 256;
/// The most batches in one submission.
const BATCHES: usize = 1024;

/// Rolls out one problem over a receding horizon. It keeps its pipeline, buffers and commands.
pub struct Lookahead {
    dispatcher: Dispatcher,
    shader: LookaheadShader,
    rollout: Arc<ComputePipeline>,
    ends: Subbuffer<[f32]>,
}

impl Lookahead {
    /// Builds the pipeline and the buffers.
    pub fn new(gpu: &Gpu, shader: LookaheadShader) -> Result<Self, Error> {
        let dispatcher = Dispatcher::new(gpu, WORDS, &[Buffer, Image, Buffer])?;
        let (rollout, ends) = (dispatcher.compile(&shader.source, "rollout")?, gpu.buffer(WORDS, Memory::Download)?);
        Ok(Self { dispatcher, shader, rollout, ends })
    }

    /// Makes `tracking_cost`, which must be valid for the shader's model, the one that rollouts follow.
    pub fn load(&mut self, tracking_cost: &TrackingCost<'_>) -> Result<(), Error> {
        let (LookaheadShader { states, inputs, transitions, .. }, policy) = (&self.shader, tracking_cost.policy);
        let numbers =
            [&[tracking_cost.fall], &tracking_cost.weights[..*states], tracking_cost.penalties.as_flattened()].concat();
        let mut words: Vec<_> = numbers.into_iter().map(f32::to_bits).collect();
        words.push((words.len() + 1 + policy.segments.len() * (SEGMENT_HEADER + 2 * transitions.len())) as u32);
        for (index, segment) in policy.segments.iter().enumerate() {
            let lap = segment.lap.unwrap_or_default();
            words.extend(segment_words(segment));
            words.extend([
                segment.spare.into(),
                segment.lap.is_some().into(),
                lap.period.into(),
                u32::from(lap.begins),
            ]);
            for transition in 0..transitions.len() {
                // A stage that no segment has shows whether one was entered.
                let mut place = Place { segment: index, stage: 1 << 31, ..Place::default() };
                policy.cross(&mut place, transitions, transition);
                words.extend([place.segment as u32, (place.stage != 1 << 31).into()]);
            }
        }
        words.extend(tracking_cost.targets.iter().map(|target| target.to_bits()));
        let buffer = self.dispatcher.gpu.buffer(words.len(), Memory::Upload)?;
        buffer.write().map_err(classify)?.copy_from_slice(&words);
        let rows = upload_rows(&self.dispatcher.gpu, *states, *inputs, &policy)?;
        self.dispatcher.bind([
            WriteDescriptorSet::buffer(1, buffer),
            WriteDescriptorSet::image_view(2, rows),
            WriteDescriptorSet::buffer(3, self.ends.clone()),
        ])
    }

    /// Fills in the ends of `batches`.
    pub fn roll_out(&mut self, shape: SamplingShape, batches: &mut [&mut RolloutBatch<Vec<f32>>]) -> Result<(), Error> {
        let Some(first) = batches.first() else { return Ok(()) };
        let (states, rollouts) = (self.shader.states, shape.candidates * shape.draws);
        let batch_words = BATCH_HEADER + states + first.parameters.len() + first.offsets.len();
        let steps = batches.iter().map(|batch| batch.steps).max().unwrap_or(0).max(1);
        let fitting = ((WORDS - JOB_HEADER) / batch_words).min(WORDS / (rollouts * (states + END_WORDS)));
        if fitting == 0 {
            return Err(Error::Limit("the samples of one update over a receding horizon"));
        }
        for chunk in batches.chunks_mut(fitting.min(BATCHES)) {
            let span = shape.span.recip().to_bits() as usize;
            let header: [_; JOB_HEADER] = [rollouts, shape.draws, shape.knots, span, batch_words, CHUNK_STEPS, 0, 0, 2];
            let header = header.into_iter().map(|word| word as u32);
            let bodies = chunk.iter().flat_map(|batch| {
                let RolloutBatch { seed, place, .. } = **batch;
                let numbers = batch.state[..states].iter().chain(&batch.parameters).chain(&batch.offsets);
                let words = [
                    seed as u32,
                    (seed >> 32) as u32,
                    place.segment as u32,
                    place.clock,
                    place.time,
                    batch.steps as u32,
                ];
                words.into_iter().chain(numbers.map(|number| number.to_bits()))
            });
            self.dispatcher.write(0, header.chain(bodies))?;

            let groups = rollouts.div_ceil(GROUP);
            let whole = Submission { groups, origins: chunk.len(), steps, chunk_steps: CHUNK_STEPS };
            self.dispatcher.run(&self.rollout, whole, DONE_AT)?;
            let results = self.ends.read().map_err(classify)?;
            let ends = chunk.iter_mut().flat_map(|batch| batch.ends.chunks_exact_mut(states + 2));
            for (end, result) in ends.zip(results.chunks_exact(states + END_WORDS)) {
                if result[states + END_WORDS - 1] > 0.0 {
                    return Err(Error::Incomplete);
                }
                end.copy_from_slice(&result[..states + 2]);
            }
        }
        Ok(())
    }
}
