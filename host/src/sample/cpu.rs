//! The CPU sampler: SIMD across the samples of a block, and threads across blocks.
//!
//! Blocks have a fixed size and are summed in order, so no result depends on the thread count.

use super::block::Block;
use super::rollouts::{Constants, Rollouts};
use super::tracking_cost::TrackingTables;
use crate::io::parallel;
use crate::system::{BoundTask, Job, LANES, Outcome, PhasedRows, Simd, System, Table};
use hpi_core::MAX_INPUTS;
use hpi_core::backend::{Draw, Origin, RolloutBatch, SamplingShape, Snapshot, Sums};
use std::cell::RefCell;
use std::sync::Arc;

/// The blocks whose sums are held at once.
const BATCH: usize = 4096;

pub(crate) struct CpuSampler {
    system: Arc<dyn System>,
    pub simd: Simd,
    states: usize,
    inputs: usize,
    noise: f64,
    table: Table,
    phased: Vec<PhasedRows>,
    partial_sums: Vec<Sums>,
    /// For a receding horizon.
    tracking_cost: TrackingTables,
    constants: Constants,
}

impl CpuSampler {
    pub fn new(task: &BoundTask, simd: Simd) -> Self {
        Self {
            system: task.system.clone(),
            simd,
            states: task.model.states,
            inputs: task.model.inputs,
            noise: task.scenario.noise,
            table: Table::default(),
            phased: Vec::new(),
            partial_sums: vec![Sums::EMPTY; BATCH],
            tracking_cost: TrackingTables::default(),
            constants: Constants::of(task),
        }
    }

    pub fn load(&mut self, table: &Table) {
        self.system.prepare_sampler(true);
        self.load_rows(table);
    }

    fn load_rows(&mut self, table: &Table) {
        let rows = |phase| PhasedRows::new(&table.policy(), phase, self.states, self.inputs);
        self.phased = table.segments.iter().map(|segment| segment.phase.map(rows).unwrap_or_default()).collect();
        self.table.clone_from(table);
    }

    pub fn load_tracking_cost(&mut self, tracking_cost: &TrackingTables) {
        self.system.prepare_sampler(false);
        self.load_rows(&tracking_cost.table);
        self.tracking_cost.clone_from(tracking_cost);
    }

    pub fn roll_out(&self, shape: SamplingShape, batches: &mut [&mut RolloutBatch<Vec<f32>>]) {
        thread_local!(static BLOCK: RefCell<Block> = RefCell::default());
        let (evaluator, tracking_cost) = (self.system.evaluator(), self.tracking_cost.tracking_cost());
        let rollouts = Rollouts {
            evaluator,
            simd: self.simd,
            tracking_cost,
            phased: &self.phased,
            constants: &self.constants,
            shape,
        };
        parallel::each(batches, |_, batch| {
            let mut ends = std::mem::take(&mut batch.ends);
            parallel::chunks(&mut ends, LANES * (self.states + 2), |index, ends| {
                BLOCK.with_borrow_mut(|block| block.roll_out(&rollouts, batch, index * LANES, ends));
            });
            batch.ends = ends;
        });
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
            parallel::each(partial_sums, |offset, slot| {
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
        parallel::chunks(costs, LANES, |block, costs| {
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
        parallel::each(visitors, |first, visitor| {
            for block in (first..draw.samples.div_ceil(LANES)).step_by(count) {
                self.block(draw, origin, block, Some(&mut |snapshot| visit(visitor, snapshot)), |_, _| ());
            }
        });
    }
}
