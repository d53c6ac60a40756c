//! Cuts draws into submissions that fit the buffers, the watchdog and the driver's loop limit.

use crate::commands::Memory;
use crate::dispatcher::{Dispatcher, GROUP, Submission};
use crate::error::{Error, classify};
use crate::pipeline::Binding::{Buffer, Image};
use crate::table::Table;
use crate::{Gpu, Shader};
use hpi_core::Policy;
use hpi_core::backend::{DIVERGED_COST, Draw, Origin, Snapshot, Sums};
use std::sync::Arc;
use vulkano::buffer::Subbuffer;
use vulkano::descriptor_set::WriteDescriptorSet;
use vulkano::pipeline::ComputePipeline;

/// The most paths and origins in one submission.
const PATHS: usize = 1 << 18;
const ORIGINS: usize = 1024;
/// The steps in one dispatch, unless the driver cuts that many short.
const CHUNK_STEPS: usize = 2048;
/// The floats in the trace buffer, and the most paths that are traced at once.
const TRACE_WORDS: usize = 1 << 22;
const TRACE_PATHS: usize = 4096;
/// The words of the shader's `Job` before its origins.
const JOB_HEADER: usize = 12;

/// The work of one submission.
#[derive(Clone, Copy)]
struct Tile<'a> {
    draw: Draw,
    origins: &'a [Origin],
    first_sample: usize,
    samples: usize,
    chunk_steps: usize,
    /// The steps that earlier submissions took, and those of this one.
    done: usize,
    steps: usize,
    keep: Keep,
}

/// What the host wants beside the sums.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Keep {
    Nothing,
    Costs,
    States,
}

/// Samples one problem. Pipelines, buffers and command buffers are kept between updates.
pub struct Sampler {
    dispatcher: Dispatcher,
    shader: Shader,
    rollout: Arc<ComputePipeline>,
    tracing: Option<Arc<ComputePipeline>>,
    reduce: Arc<ComputePipeline>,
    paths: Subbuffer<[f32]>,
    results: Subbuffer<[f32]>,
    traces: Subbuffer<[f32]>,
    chunk_steps: usize,
}

impl Sampler {
    /// Builds the pipelines and buffers.
    pub fn new(gpu: &Gpu, shader: Shader) -> Result<Self, Error> {
        let (states, inputs) = (shader.states, shader.inputs);
        let dispatcher =
            Dispatcher::new(gpu, JOB_HEADER + ORIGINS * (states + 3), &[Buffer, Image, Buffer, Buffer, Buffer])?;
        Ok(Self {
            rollout: dispatcher.compile(shader.source(), "rollout")?,
            tracing: None,
            reduce: dispatcher.compile(shader.source(), "reduce")?,
            paths: gpu.buffer(PATHS * (4 + inputs + states), Memory::Device)?,
            results: gpu.buffer(ORIGINS * (6 + 2 * inputs), Memory::Download)?,
            traces: gpu.buffer(TRACE_WORDS, Memory::Download)?,
            chunk_steps: CHUNK_STEPS,
            dispatcher,
            shader,
        })
    }

    /// Makes `policy`, which must be valid for the shader's model, the proposal.
    pub fn load(&mut self, policy: &Policy<'_>) -> Result<(), Error> {
        let table = Table::upload(&self.dispatcher.gpu, &self.shader, policy)?;
        self.dispatcher.bind([
            WriteDescriptorSet::buffer(1, table.segments),
            WriteDescriptorSet::image_view(2, table.rows),
            WriteDescriptorSet::buffer(3, self.paths.clone()),
            WriteDescriptorSet::buffer(4, self.results.clone()),
            WriteDescriptorSet::buffer(5, self.traces.clone()),
        ])
    }

    /// The weighted sums of a draw from each origin. Origins share submissions.
    pub fn update(&mut self, draw: Draw, origins: &[Origin], sums: &mut [Sums]) -> Result<(), Error> {
        sums.fill(Sums::EMPTY);
        let batch = (PATHS / draw.samples.next_multiple_of(GROUP).max(GROUP)).clamp(1, ORIGINS);
        for (origins, sums) in origins.chunks(batch).zip(sums.chunks_mut(batch)) {
            for first_sample in (0..draw.samples).step_by(PATHS) {
                self.complete(draw, origins, first_sample, Keep::Nothing)?;
                let results = self.results.read().map_err(classify)?;
                for (total, result) in sums.iter_mut().zip(results.chunks(self.result_len())) {
                    total.merge(&read_sums(result), self.shader.noise);
                }
            }
        }
        Ok(())
    }

    /// Each sample's path cost; infinite where it diverged.
    pub fn costs(&mut self, draw: Draw, origin: &Origin, costs: &mut [f32]) -> Result<(), Error> {
        for (tile, costs) in costs[..draw.samples].chunks_mut(PATHS).enumerate() {
            self.complete(draw, std::slice::from_ref(origin), tile * PATHS, Keep::Costs)?;
            for (slot, &cost) in costs.iter_mut().zip(self.traces.read().map_err(classify)?.iter()) {
                *slot = if cost < DIVERGED_COST { cost } else { f32::INFINITY };
            }
        }
        Ok(())
    }

    /// Shows every sample at every step to `visit`. A sample's steps come in order.
    pub fn trace(&mut self, draw: Draw, origin: &Origin, visit: &mut dyn FnMut(Snapshot<'_>)) -> Result<(), Error> {
        if self.tracing.is_none() {
            self.tracing = Some(self.dispatcher.compile(&self.shader.tracing_source(), "rollout")?);
        }
        let (states, steps) = (self.shader.states, self.shader.steps);
        let mut segments = Vec::new();
        for first_sample in (0..draw.samples).step_by(TRACE_PATHS) {
            let samples = TRACE_PATHS.min(draw.samples - first_sample);
            let stride = samples.next_multiple_of(GROUP);
            // A visit cannot be taken back, so chunks are too short for any driver to cut.
            let (most, origins) = ((TRACE_WORDS / (stride * (states + 1)) - 1).min(64), std::slice::from_ref(origin));
            let mut begin = draw.step;
            while begin <= steps {
                let (done, taken) = (begin - draw.step, self.dispatcher.affordable(stride, most.min(steps - begin)));
                let tile = Tile {
                    draw,
                    origins,
                    first_sample,
                    samples,
                    chunk_steps: most,
                    done,
                    steps: taken,
                    keep: Keep::States,
                };
                if !self.submit(tile)? {
                    return Err(Error::Incomplete);
                }
                let end = if begin + taken == steps { steps + 1 } else { begin + taken };
                for (step, row) in (begin..end).zip(self.traces.read().map_err(classify)?.chunks(stride * (states + 1)))
                {
                    let (states, tags) = row.split_at(stride * states);
                    segments.clear();
                    segments.extend(tags[..samples].iter().map(|&segment| segment as u32));
                    visit(Snapshot { step, first_sample, segments: &segments, states, stride });
                }
                begin = end;
            }
        }
        Ok(())
    }

    fn result_len(&self) -> usize {
        6 + 2 * self.shader.inputs
    }

    /// Runs up to [`PATHS`] paths to the end of the horizon, and again in shorter dispatches if one is
    /// cut. Paths are kept exactly from one submission to the next, so no result depends on the pace.
    fn complete(&mut self, draw: Draw, origins: &[Origin], first_sample: usize, keep: Keep) -> Result<(), Error> {
        let (samples, all, mut done) = (PATHS.min(draw.samples - first_sample), self.shader.steps - draw.step, 0);
        loop {
            let (chunk_steps, steps) = (
                self.chunk_steps,
                self.dispatcher.affordable(samples.next_multiple_of(GROUP) * origins.len(), all - done),
            );
            if self.submit(Tile { draw, origins, first_sample, samples, chunk_steps, done, steps, keep })? {
                done += steps;
                if done == all {
                    return Ok(());
                }
            } else if chunk_steps == 1 {
                return Err(Error::Incomplete);
            } else {
                (self.chunk_steps, done) = (chunk_steps.div_ceil(4), 0);
            }
        }
    }

    /// Runs a tile, and returns whether every path completed its steps.
    fn submit(&mut self, tile: Tile<'_>) -> Result<bool, Error> {
        let Tile { draw, origins, samples, .. } = tile;
        let stride = samples.next_multiple_of(GROUP);
        let header: [usize; JOB_HEADER] = [
            draw.step,
            samples,
            draw.window,
            draw.paired.into(),
            tile.first_sample,
            tile.chunk_steps,
            tile.done,
            draw.step + tile.done + tile.steps,
            stride,
            PATHS,
            (tile.keep == Keep::Costs).into(),
            2,
        ];
        let origin_words = origins.iter().flat_map(|origin| {
            let state = origin.state[..self.shader.states].iter().map(|entry| entry.to_bits());
            [origin.seed as u32, (origin.seed >> 32) as u32, origin.segment as u32].into_iter().chain(state)
        });
        self.dispatcher.write(0, header.map(|word| word as u32).into_iter().chain(origin_words))?;

        let stretch = Submission {
            groups: stride / GROUP,
            origins: origins.len(),
            steps: tile.steps,
            chunk_steps: tile.chunk_steps,
        };
        let tracing = self.tracing.as_ref().filter(|_| tile.keep == Keep::States);
        self.dispatcher.submit(tracing.unwrap_or(&self.rollout), Some(&self.reduce), stretch)?;
        let results = self.results.read().map_err(classify)?;
        Ok(results.chunks(self.result_len()).take(origins.len()).all(|result| result[1] as usize == samples))
    }
}

/// One origin's results, as the shader's `reduce` lays them out.
fn read_sums(result: &[f32]) -> Sums {
    let (head, head_squared) = result[6..].split_at((result.len() - 6) / 2);
    let padded = |values: &[f32]| std::array::from_fn(|i| values.get(i).map_or(0.0, |&value| value.into()));
    Sums {
        least_cost: if result[0] < DIVERGED_COST { result[0].into() } else { f64::INFINITY },
        diverged: result[2] as usize,
        weight: result[3].into(),
        weight_squared: result[4].into(),
        head_steps: result[5].into(),
        head: padded(head),
        head_squared: padded(head_squared),
    }
}
