//! Path integral refinement of a policy.
//!
//! Under the optimal control, the mean disturbance of weighted paths is zero wherever they are.
//! So for each row of the policy, the weighted disturbance is regressed on `[1, x - reference]`,
//! and the fit is added to the row's feedforward and gain.

use super::incumbent::Incumbent;
use super::regression::Moments;
use crate::error::Result;
use crate::system::{BoundTask, LANES, Lane, Lanes, Simd, Streams, Table, Work};
use hpi_core::backend::Snapshot;
use hpi_core::{MAX_INPUTS, MAX_STATES, Phase, Scalar};

/// Weights are those of this many times the noise. That spreads them over more paths, and moves
/// the fixed point from the best match of the optimal paths toward the least expected cost.
const TEMPERING: f64 = 4.0;
/// Tempering shortens a fit by a factor between one and `TEMPERING`; this makes up for it.
const STRIDE: f64 = 2.0;
/// No path weighs more than this many times the mean.
const HEAVIEST: f64 = 20.0;
/// The most numbers in all accumulators together, and the most accumulators.
const MEMORY: usize = 1 << 23;
const SHARDS: usize = 16;

/// One round: fits corrections on the present paths and tries them on fresh ones.
pub(super) fn improve(incumbent: &mut Incumbent<'_>) -> Result<bool> {
    let (task, table) = (incumbent.task, incumbent.best.clone());
    let (states, inputs, rows) = (task.model.states, task.model.inputs, table.rows.len() / task.model.row_len());
    let shards = (MEMORY / (rows * Moments::row_len(states, inputs))).min(SHARDS);
    let Some(weights) = weights(&incumbent.costs, TEMPERING * task.scenario.noise).filter(|_| shards > 0) else {
        return Ok(false);
    };

    let mut moments = vec![Moments::new(rows, states, inputs); shards];
    let (simd, seed) = (Simd::detect(), incumbent.origin.seed);
    incumbent.sampler.load(&table)?;
    incumbent.sampler.trace(incumbent.draw, &incumbent.origin, &mut moments, |moments, snapshot| {
        for first in (0..snapshot.segments.len()).step_by(LANES).filter(|_| snapshot.step < task.scenario.steps) {
            let streams = Streams::new(simd, seed, snapshot.first_sample + first, false, 0);
            simd.run(Accumulate { task, table: &table, weights: &weights, streams, snapshot, first, moments });
        }
    })?;
    let Some(moments) = moments.into_iter().reduce(Moments::merged) else { return Ok(false) };

    incumbent.redraw()?;
    let corrected = |clock: f64, phased: f64| {
        let mut corrected = table.clone();
        for segment in table.segments.iter().filter(|segment| !segment.spare) {
            let deviations = &task.deviations[..task.model.modes[usize::from(segment.mode)].inputs.len()];
            let spans = [(clock, segment.first_row, segment.rows)].into_iter();
            for (share, first, count) in spans.chain(segment.phase.map(|phase| (phased, phase.first_row, phase.rows))) {
                if share > 0.0 {
                    moments.correct(
                        first as usize..(first + count) as usize,
                        share * STRIDE,
                        deviations,
                        &mut corrected.rows,
                    );
                }
            }
        }
        corrected
    };
    // Clock rows and phased rows explain the same paths, so their fits cannot both be taken whole.
    let shares: &[_] = match table.segments.iter().any(|segment| segment.phase.is_some()) {
        true => &[(1.0, 0.0), (0.0, 1.0), (0.6, 0.6)],
        false => &[(1.0, 0.0), (0.5, 0.0)],
    };
    let mut improved = false;
    for &(clock, phased) in shares {
        improved |= incumbent.offer(corrected(clock, phased))?;
    }
    Ok(improved || incumbent.offer(corrected(0.2, 0.2))?)
}

/// Each path's importance weight, clipped and with mean one; zero if it diverged.
fn weights(costs: &[f32], noise: f64) -> Option<Vec<f32>> {
    let least = costs.iter().copied().filter(|cost| cost.is_finite()).reduce(f32::min)?;
    let mut weights: Vec<f64> = costs.iter().map(|&cost| (f64::from(least - cost) / noise).exp()).collect();
    let mean = |weights: &[f64]| weights.iter().sum::<f64>() / weights.len() as f64;
    // Clipping lowers the mean, which lowers the cap in turn.
    for _ in 0..8 {
        let cap = HEAVIEST * mean(&weights);
        weights.iter_mut().for_each(|weight| *weight = weight.min(cap));
    }
    let mean = mean(&weights);
    Some(weights.iter().map(|weight| (weight / mean) as f32).collect())
}

/// Adds up to a block of a snapshot's samples, from number `first` of it on, to the moments.
struct Accumulate<'a> {
    task: &'a BoundTask,
    table: &'a Table,
    weights: &'a [f32],
    streams: Streams,
    snapshot: Snapshot<'a>,
    first: usize,
    moments: &'a mut Moments,
}

impl Work for Accumulate<'_> {
    #[inline(always)]
    fn run<const FUSED: bool>(self) {
        let Self { task, table, snapshot, first, moments, .. } = self;
        let (states, inputs, step) = (task.model.states, task.model.inputs, snapshot.step);
        let segments = &snapshot.segments[first..][..LANES.min(snapshot.segments.len() - first)];
        let weights = &self.weights[snapshot.first_sample + first..][..segments.len()];
        let state = |j: usize| &snapshot.states[j * snapshot.stride + first..][..segments.len()];

        let mut scratch = std::mem::take(&mut moments.scratch);
        let (normals, features) = scratch.split_at_mut(MAX_INPUTS + 2);
        let skipped = step * inputs % 2;
        self.streams.fill(step * inputs - skipped, &mut normals[..(inputs + skipped).next_multiple_of(2)]);
        let (normals, features) = (&normals[skipped..][..inputs], &mut features[..=states]);

        let mut pending: Lanes<bool> = std::array::from_fn(|lane| lane < segments.len());
        while let Some(index) = pending.iter().position(|&pending| pending).map(|lane| segments[lane]) {
            let segment = &table.segments[index as usize];
            let (row, angles) = (segment.row_at(step), task.model.state_angles(segment.mode.into()));
            // Other lanes, and paths that diverged, get all-zero features and drop out of every sum.
            let mut alpha = [0.0; LANES];
            features[0] = [0.0; LANES];
            for lane in 0..segments.len() {
                pending[lane] &= segments[lane] != index;
                alpha[lane] = weights[lane];
                features[0][lane] = if (segments[lane] == index) & (weights[lane] > 0.0) { 1.0 } else { 0.0 };
            }
            let (present, deviations) = features.split_at_mut(1);
            for (j, deviation) in deviations.iter_mut().enumerate() {
                let reference = table.rows[row * task.model.row_len() + j];
                *deviation = [0.0; LANES];
                for ((slot, &value), &present) in deviation.iter_mut().zip(state(j)).zip(&present[0]) {
                    *slot = if present > 0.0 { value - reference } else { 0.0 };
                }
                if angles.has(j) {
                    deviation.iter_mut().for_each(|slot| *slot = Lane::<FUSED>(*slot).wrapped().0);
                }
            }
            moments.add_block(row, &alpha, features, normals);

            let Some((exit, phase)) = segment.phase_at(step) else { continue };
            let mut x = [0.0; MAX_STATES];
            for lane in (0..segments.len()).filter(|&lane| features[0][lane] > 0.0) {
                (0..states).for_each(|j| x[j] = state(j)[lane].into());
                let guard = task.system.guard(exit, step as f64 * task.scenario.dt, &x[..states]);
                let position = Phase::position(f64::from(phase.rows), phase.scale.into(), guard);
                moments.add_lane(phase.first_row as usize + position as usize, lane, alpha[lane], features, normals);
            }
        }
        moments.scratch = scratch;
    }
}
