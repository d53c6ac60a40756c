//! The search for a smooth offset to the feedback, carried on from one update to the next.

use super::lookahead::LookaheadSettings;
use crate::sample::{Withheld, temper};
use crate::system::fast_normals;
use hpi_core::MAX_INPUTS;
use hpi_core::backend::{hat, key, word};

/// The first sample is the mean itself, and this one the feedback alone.
const FEEDBACK: usize = 1;

/// How the samples are weighed.
#[derive(Clone, Copy)]
pub(super) struct Weighting {
    /// A sample's cost is the mean of this many of its draws, the worst.
    pub worst: usize,
    /// The temperature is such that this many samples count.
    pub effective: f64,
    /// The feedback is left alone unless a sample's cost is lower by more than this.
    pub margin: f32,
}

#[derive(Default)]
pub(super) struct Search {
    /// For each knot, each input's offset; empty while there is none.
    mean: Vec<f32>,
    /// The step of the first knot.
    origin: usize,
    costs: Vec<f32>,
    weights: Vec<f32>,
}

/// What an update found.
pub(super) struct Found {
    pub effective_share: f64,
    pub diverged: usize,
    pub result: std::result::Result<(), Withheld>,
}

impl Search {
    pub fn is_idle(&self) -> bool {
        self.mean.is_empty()
    }

    pub fn stop(&mut self) {
        self.mean.clear();
    }

    /// The mean offset at step number `step`.
    pub fn offset(&self, settings: &LookaheadSettings, step: f64) -> [f32; MAX_INPUTS] {
        let (mut offset, position) = ([0.0; MAX_INPUTS], (step - self.origin as f64) / settings.span);
        for (knot, values) in self.mean.chunks((self.mean.len() / settings.knots).max(1)).enumerate() {
            offset.iter_mut().zip(values).for_each(|(sum, value)| *sum += hat(position, knot as f64) as f32 * value);
        }
        offset
    }

    /// Fills `offsets` with samples around the last solution, moved on to `step`. Each input has a `spread`, and pairs of
    /// samples take its multiples by `scales` in turn, so that it need not be just right.
    pub fn propose(
        &mut self,
        settings: &LookaheadSettings,
        (step, seed): (usize, u64),
        (spread, scales): (&[f64], &[f32]),
        offsets: &mut Vec<f32>,
    ) {
        let (inputs, length) = (spread.len(), settings.knots * spread.len());
        offsets.clear();
        (0..settings.knots).for_each(|knot| {
            offsets.extend(&self.offset(settings, step as f64 + knot as f64 * settings.span)[..inputs])
        });
        self.mean.clone_from(offsets);
        self.origin = step;
        offsets.resize(settings.samples * length, 0.0);
        for (pair, both) in offsets.chunks_exact_mut(2 * length).enumerate().skip(1) {
            let (stream, scale) = (key(seed, pair as u32), scales[pair % scales.len()]);
            for (at, mean) in self.mean.iter().enumerate() {
                let change =
                    scale * spread[at % inputs] as f32 * fast_normals::<false>(word(stream, at as u32 / 2))[at % 2];
                (both[at], both[length + at]) = (mean + change, mean - change);
            }
        }
    }

    /// Moves the mean to the weighted mean of the samples, or drops it if the feedback alone is best. `paths` has the
    /// cost of each sample under each draw, which is infinite where it has diverged.
    pub fn conclude(
        &mut self,
        settings: &LookaheadSettings,
        weighting: Weighting,
        offsets: &[f32],
        paths: &mut [f32],
    ) -> Found {
        let diverged = paths.iter().filter(|cost| cost.is_infinite()).count();
        self.costs.clear();
        self.costs.extend(paths.chunks_exact_mut(settings.draws).map(|costs| {
            costs.sort_unstable_by(|a, b| b.total_cmp(a));
            costs[..weighting.worst].iter().sum::<f32>() / weighting.worst as f32
        }));
        let least = self.costs.iter().copied().fold(f32::INFINITY, f32::min);
        if self.costs[FEEDBACK] <= least + weighting.margin {
            self.stop();
            let (effective_share, why) = if least.is_finite() {
                (1.0 / self.costs.len() as f64, Withheld::Noise)
            } else {
                (0.0, Withheld::AllDiverged)
            };
            return Found { effective_share, diverged, result: Err(why) };
        }
        let effective = temper(&self.costs, least, weighting.effective, &mut self.weights);
        self.mean.fill(0.0);
        for (offsets, &weight) in
            offsets.chunks_exact(self.mean.len()).zip(&self.weights).filter(|(_, weight)| **weight > 0.0)
        {
            self.mean.iter_mut().zip(offsets).for_each(|(mean, offset)| *mean += weight * offset);
        }
        Found { effective_share: effective / self.costs.len() as f64, diverged, result: Ok(()) }
    }
}
