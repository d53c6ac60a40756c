//! Runs bundles of rollouts, as many together as fit the buffers.

use super::shader::{LookaheadShader, SEGMENT_HEADER};
use crate::Gpu;
use crate::commands::Memory;
use crate::dispatcher::{Dispatcher, GROUP, Stretch};
use crate::error::{Error, classify};
use crate::pipeline::Binding::{Buffer, Image};
use crate::table::{segment_words, upload_rows};
use hpi_core::backend::{Bundle, Guide, Place, Reach};
use std::sync::Arc;
use vulkano::buffer::Subbuffer;
use vulkano::descriptor_set::WriteDescriptorSet;
use vulkano::pipeline::ComputePipeline;

/// The words of the job and of the results.
const WORDS: usize = 1 << 22;
/// The words of the shader's `Job` before its bundles, of a bundle before its state, and of a
/// rollout's result beside its state.
const JOB_HEADER: usize = 9;
const BUNDLE_HEADER: usize = 6;
const END_WORDS: usize = 7;
/// Where the job has its `done` and `stop`.
const DONE_AT: usize = 6;
/// The steps in one dispatch, few enough that no driver cuts its loops short.
const CHUNK_STEPS: usize = 256;
/// The most bundles in one submission.
const BUNDLES: usize = 1024;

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

    /// Makes `guide`, which must be valid for the shader's model, the one that rollouts follow.
    pub fn load(&mut self, guide: &Guide<'_>) -> Result<(), Error> {
        let (LookaheadShader { states, inputs, transitions, .. }, policy) = (&self.shader, guide.policy);
        let numbers = [&[guide.fall], &guide.weights[..*states], guide.penalties.as_flattened()].concat();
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
        words.extend(guide.targets.iter().map(|target| target.to_bits()));
        let buffer = self.dispatcher.gpu.buffer(words.len(), Memory::Upload)?;
        buffer.write().map_err(classify)?.copy_from_slice(&words);
        let rows = upload_rows(&self.dispatcher.gpu, *states, *inputs, &policy)?;
        self.dispatcher.bind([
            WriteDescriptorSet::buffer(1, buffer),
            WriteDescriptorSet::image_view(2, rows),
            WriteDescriptorSet::buffer(3, self.ends.clone()),
        ])
    }

    /// Fills in the ends of `bundles`.
    pub fn roll_out(&mut self, reach: Reach, bundles: &mut [&mut Bundle<Vec<f32>>]) -> Result<(), Error> {
        let Some(first) = bundles.first() else { return Ok(()) };
        let (states, rollouts) = (self.shader.states, reach.candidates * reach.draws);
        let bundle_words = BUNDLE_HEADER + states + first.parameters.len() + first.offsets.len();
        let steps = bundles.iter().map(|bundle| bundle.steps).max().unwrap_or(0).max(1);
        let fitting = ((WORDS - JOB_HEADER) / bundle_words).min(WORDS / (rollouts * (states + END_WORDS)));
        if fitting == 0 {
            return Err(Error::Limit("the samples of one update over a receding horizon"));
        }
        for batch in bundles.chunks_mut(fitting.min(BUNDLES)) {
            let span = reach.span.recip().to_bits() as usize;
            let header: [_; JOB_HEADER] =
                [rollouts, reach.draws, reach.knots, span, bundle_words, CHUNK_STEPS, 0, 0, 2];
            let header = header.into_iter().map(|word| word as u32);
            let bodies = batch.iter().flat_map(|bundle| {
                let Bundle { seed, place, .. } = **bundle;
                let numbers = bundle.state[..states].iter().chain(&bundle.parameters).chain(&bundle.offsets);
                let words = [
                    seed as u32,
                    (seed >> 32) as u32,
                    place.segment as u32,
                    place.clock,
                    place.time,
                    bundle.steps as u32,
                ];
                words.into_iter().chain(numbers.map(|number| number.to_bits()))
            });
            self.dispatcher.write(0, header.chain(bodies))?;

            let groups = rollouts.div_ceil(GROUP);
            let whole = Stretch { groups, origins: batch.len(), steps, chunk_steps: CHUNK_STEPS };
            self.dispatcher.run(&self.rollout, whole, DONE_AT)?;
            let results = self.ends.read().map_err(classify)?;
            let ends = batch.iter_mut().flat_map(|bundle| bundle.ends.chunks_exact_mut(states + 2));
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
