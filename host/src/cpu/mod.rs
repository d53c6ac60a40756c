//! The CPU sampler: SIMD across the samples of a block, and threads across blocks.
//!
//! Blocks have a fixed size and are summed in order, so no result depends on the thread count.

mod block;
mod dispatch;
mod gather;
mod lane;
mod noise;
mod passes;

pub(crate) use dispatch::{Simd, Work};
pub(crate) use noise::Streams;

use crate::Task;
use crate::system::System;
use crate::table::Table;
use gather::PhasedRows;
use hpi_core::backend::{Draw, Origin, Snapshot, Sums};
use hpi_core::{MAX_INPUTS, Policy};
use rayon::prelude::*;
use std::sync::Arc;

/// The samples in a block.
pub(crate) const LANES: usize = 128;
/// The blocks whose sums are held at once.
const BATCH: usize = 4096;

pub(crate) type Lanes<T> = [T; LANES];

/// One block of a draw.
#[derive(Clone, Copy)]
pub(crate) struct Job<'a> {
    simd: Simd,
    policy: Policy<'a>,
    /// For each segment.
    phased: &'a [PhasedRows],
    draw: Draw,
    origin: &'a Origin,
    first_sample: usize,
}

impl Job<'_> {
    /// The lanes that count; the last block of a draw may have spare ones.
    fn samples(&self) -> usize {
        LANES.min(self.draw.samples - self.first_sample)
    }
}

/// What became of each lane.
#[repr(C, align(64))]
pub(crate) struct Outcome {
    /// Infinite where the path diverged.
    costs: Lanes<f32>,
    head_steps: Lanes<f32>,
    head: [Lanes<f32>; MAX_INPUTS],
}

impl Outcome {
    /// Adds a step's normals to the head of the lanes that are still in the origin's `segment`.
    #[inline(always)]
    fn add_to_head<const U: usize>(&mut self, normals: &[Lanes<f32>; U], segments: &Lanes<u32>, segment: u32) {
        for lane in 0..LANES {
            let counted = std::hint::select_unpredictable(segments[lane] == segment, 1.0, 0.0);
            self.head_steps[lane] += counted;
            for i in 0..U {
                self.head[i][lane] += counted * normals[i][lane];
            }
        }
    }

    fn sums(&self, samples: usize, inputs: usize, noise: f64) -> Sums {
        let costs = &self.costs[..samples];
        let (least, inverse) = (costs.iter().copied().fold(f32::INFINITY, f32::min), (1.0 / noise).min(1e15) as f32);
        let mut sums = Sums { least_cost: least.into(), ..Sums::EMPTY };
        for (pair, costs) in costs.chunks(2).enumerate() {
            let mut terms = [0.0; MAX_INPUTS];
            for (lane, &cost) in (2 * pair..).zip(costs) {
                if cost.is_infinite() {
                    sums.diverged += 1;
                    continue;
                }
                let weight = f64::from(((least - cost) * inverse).exp());
                sums.weight += weight;
                sums.weight_squared += weight * weight;
                sums.head_steps += weight * f64::from(self.head_steps[lane]);
                (0..inputs).for_each(|i| terms[i] += weight * f64::from(self.head[i][lane]));
            }
            for i in 0..inputs {
                sums.head[i] += terms[i];
                sums.head_squared[i] += terms[i] * terms[i];
            }
        }
        sums
    }
}

/// The part of the sampler that is compiled for each model.
pub(crate) trait Kernel: Sync {
    fn roll_out(&self, job: Job<'_>, visit: Option<&mut dyn FnMut(Snapshot<'_>)>, outcome: &mut Outcome);
}

pub(crate) struct CpuSampler {
    system: Arc<dyn System>,
    pub simd: Simd,
    states: usize,
    inputs: usize,
    noise: f64,
    table: Table,
    phased: Vec<PhasedRows>,
    partial_sums: Vec<Sums>,
}

impl CpuSampler {
    pub fn new(task: &Task, simd: Simd) -> Self {
        Self {
            system: task.system.clone(),
            simd,
            states: task.model.states,
            inputs: task.model.inputs,
            noise: task.scenario.noise,
            table: Table::default(),
            phased: Vec::new(),
            partial_sums: vec![Sums::EMPTY; BATCH],
        }
    }

    pub fn load(&mut self, table: &Table) {
        let rows = |phase| PhasedRows::new(&table.policy(), phase, self.states, self.inputs);
        self.phased = table.segments.iter().map(|segment| segment.phase.map(rows).unwrap_or_default()).collect();
        self.table.clone_from(table);
    }

    /// Rolls out block number `block`, and lends its outcome and its number of samples to `read`.
    fn block<T>(
        &self,
        draw: Draw,
        origin: &Origin,
        block: usize,
        visit: Option<&mut dyn FnMut(Snapshot<'_>)>,
        read: impl FnOnce(&Outcome, usize) -> T,
    ) -> T {
        let job = Job {
            simd: self.simd,
            policy: self.table.policy(),
            phased: &self.phased,
            draw,
            origin,
            first_sample: block * LANES,
        };
        let mut outcome = Outcome { costs: [0.0; LANES], head_steps: [0.0; LANES], head: [[0.0; LANES]; MAX_INPUTS] };
        self.system.kernel().roll_out(job, visit, &mut outcome);
        read(&outcome, job.samples())
    }

    pub fn update(&mut self, draw: Draw, origins: &[Origin], sums: &mut [Sums]) {
        sums.fill(Sums::EMPTY);
        let (blocks, mut partial_sums) = (draw.samples.div_ceil(LANES), std::mem::take(&mut self.partial_sums));
        let jobs = blocks * origins.len();
        for first in (0..jobs).step_by(BATCH) {
            let partial_sums = &mut partial_sums[..BATCH.min(jobs - first)];
            partial_sums.par_iter_mut().with_max_len(1).enumerate().for_each(|(offset, slot)| {
                let (origin, block) = (&origins[(first + offset) / blocks], (first + offset) % blocks);
                *slot = self.block(draw, origin, block, None, |outcome, samples| {
                    outcome.sums(samples, self.inputs, self.noise)
                });
            });
            for (job, partial) in (first..).zip(partial_sums) {
                sums[job / blocks].merge(partial, self.noise);
            }
        }
        self.partial_sums = partial_sums;
    }

    pub fn costs(&self, draw: Draw, origin: &Origin, costs: &mut [f32]) {
        costs.par_chunks_mut(LANES).enumerate().for_each(|(block, costs)| {
            self.block(draw, origin, block, None, |outcome, samples| costs.copy_from_slice(&outcome.costs[..samples]));
        });
    }

    /// Deals the blocks out to `visitors` in turn.
    pub fn trace<V: Send>(
        &self,
        draw: Draw,
        origin: &Origin,
        visitors: &mut [V],
        visit: impl Fn(&mut V, Snapshot<'_>) + Sync,
    ) {
        let count = visitors.len();
        visitors.par_iter_mut().with_max_len(1).enumerate().for_each(|(first, visitor)| {
            for block in (first..draw.samples.div_ceil(LANES)).step_by(count) {
                self.block(draw, origin, block, Some(&mut |snapshot| visit(visitor, snapshot)), |_, _| ());
            }
        });
    }
}
