//! One block of samples: what it is asked, and what comes of it.

use super::dispatch::Simd;
use super::gather::PhasedRows;
use super::lanes::{LANES, Lanes};
use hpi_core::backend::{Draw, Origin, Snapshot, Sums};
use hpi_core::{MAX_INPUTS, Policy};

/// One block of a draw.
#[derive(Clone, Copy)]
pub(crate) struct Job<'a> {
    pub simd: Simd,
    pub policy: Policy<'a>,
    /// For each segment.
    pub phased: &'a [PhasedRows],
    pub draw: Draw,
    pub origin: &'a Origin,
    pub first_sample: usize,
}

impl Job<'_> {
    /// The lanes that count; the last block of a draw may have spare ones.
    pub fn samples(&self) -> usize {
        LANES.min(self.draw.samples - self.first_sample)
    }
}

/// What became of each lane.
#[repr(C, align(64))]
pub(crate) struct Outcome {
    /// Infinite where the path diverged.
    pub costs: Lanes<f32>,
    pub head_steps: Lanes<f32>,
    pub head: [Lanes<f32>; MAX_INPUTS],
}

impl Outcome {
    /// Adds a step's normals to the head of the lanes that are still in the origin's `segment`.
    #[inline(always)]
    pub fn add_to_head(&mut self, normals: &[Lanes<f32>], segments: &Lanes<u32>, segment: u32) {
        for lane in 0..LANES {
            let counted = std::hint::select_unpredictable(segments[lane] == segment, 1.0, 0.0);
            self.head_steps[lane] += counted;
            for i in 0..normals.len() {
                self.head[i][lane] += counted * normals[i][lane];
            }
        }
    }

    pub fn sums(&self, samples: usize, inputs: usize, noise: f64) -> Sums {
        let costs = &self.costs[..samples];
        let (least, inverse) = (costs.iter().copied().fold(f32::INFINITY, f32::min), (1.0 / noise).min(1e15) as f32);
        let mut sums = Sums { least_cost: least.into(), ..Sums::EMPTY };
        for pair in 0..samples.div_ceil(2) {
            let mut terms = [0.0; MAX_INPUTS];
            for lane in 2 * pair..samples.min(2 * pair + 2) {
                let cost = costs[lane];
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
