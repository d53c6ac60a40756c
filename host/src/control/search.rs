//! The search for a smooth offset to the feedback, carried on from one update to the next.

use super::lookahead::{Knobs, Lookahead};
use crate::sample::{Withheld, temper};
use crate::system::{BoundTask, fast_normals};
use hpi_core::MAX_INPUTS;
use hpi_core::backend::{Bundle, DIVERGED_COST, derive_seed, hat, key, word};

/// The effort of a typical change to the offset, as a share of the cost-to-go.
const SPREAD: f64 = 0.8;
/// Pairs of samples take these multiples of the spread in turn, so that it need not be just right.
const SCALES: [f32; 4] = [0.35, 0.7, 1.4, 2.8];
/// The spread is at most this share of the range between an input's limits.
const WIDEST: f64 = 0.15;
/// The temperature is such that one sample in this many counts.
const RARITY: f64 = 32.0;
/// The default share of the draws by which a sample is judged.
const RISK: f64 = 0.5;
/// The first sample is the mean itself, and this one the feedback alone.
const FEEDBACK: usize = 1;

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
    pub fn offset(&self, knobs: &Knobs, step: f64) -> [f32; MAX_INPUTS] {
        let (mut offset, position) = ([0.0; MAX_INPUTS], (step - self.origin as f64) / knobs.span);
        for (knot, values) in self.mean.chunks((self.mean.len() / knobs.knots).max(1)).enumerate() {
            offset.iter_mut().zip(values).for_each(|(sum, value)| *sum += hat(position, knot as f64) as f32 * value);
        }
        offset
    }

    /// Fills `bundle` with samples around the last solution, moved on to `step`, and with draws of
    /// the parameters. Returns the first input's spread.
    pub fn propose(
        &mut self,
        task: &BoundTask,
        knobs: &Knobs,
        (step, cost_to_go): (usize, f32),
        bundle: &mut Bundle<Vec<f32>>,
    ) -> f64 {
        let (scenario, inputs) = (&task.scenario, task.model.inputs);
        let length = knobs.knots * inputs;
        bundle.offsets.clear();
        (0..knobs.knots).for_each(|knot| {
            bundle.offsets.extend(&self.offset(knobs, step as f64 + knot as f64 * knobs.span)[..inputs])
        });
        self.mean.clone_from(&bundle.offsets);
        self.origin = step;
        bundle.offsets.resize(knobs.samples * length, 0.0);

        let seconds = length as f64 * knobs.span * scenario.dt;
        let spread: [f64; MAX_INPUTS] = std::array::from_fn(|i| {
            let Some(weight) = scenario.input_weights.get(i) else { return 0.0 };
            let room = scenario
                .limits
                .iter()
                .filter_map(|limits| Some(limits.upper.get(i)? - limits.lower[i]))
                .fold(0.0, f64::max);
            let chosen =
                (2.0 * SPREAD * f64::from(cost_to_go).max(knobs.calm) / (weight * seconds)).sqrt().min(WIDEST * room);
            scenario.sampling.spread.as_ref().map_or(chosen, |given| given[i])
        });
        for (pair, both) in bundle.offsets.chunks_exact_mut(2 * length).enumerate().skip(1) {
            let (stream, scale) = (key(bundle.seed, pair as u32), SCALES[pair % SCALES.len()]);
            for (at, mean) in self.mean.iter().enumerate() {
                let change =
                    scale * spread[at % inputs] as f32 * fast_normals::<false>(word(stream, at as u32 / 2))[at % 2];
                (both[at], both[length + at]) = (mean + change, mean - change);
            }
        }

        // One draw from each stratum of a parameter's range, in an order of the parameter's own.
        for (draw, parameters) in bundle.parameters.chunks_exact_mut(scenario.parameters.len()).enumerate() {
            for &(index, [least, most]) in &scenario.sampling.uncertain {
                let rank = |draw: usize| derive_seed(bundle.seed, (index * knobs.draws + draw) as u64);
                let stratum = (0..knobs.draws).filter(|&other| rank(other) < rank(draw)).count();
                parameters[index] = (least + (most - least) * (stratum as f64 + 0.5) / knobs.draws as f64) as f32;
            }
        }
        spread[0]
    }

    /// Moves the mean to the weighted mean of the samples, or drops it if the feedback alone is best.
    pub fn conclude(&mut self, task: &BoundTask, lookahead: &Lookahead, bundle: &Bundle<Vec<f32>>) -> Found {
        let draws = lookahead.knobs.draws;
        let worst = ((task.scenario.sampling.risk.unwrap_or(RISK) * draws as f64).round() as usize).clamp(1, draws);
        path_costs(task, lookahead, bundle, &mut self.weights);
        let diverged = self.weights.iter().filter(|cost| cost.is_infinite()).count();
        self.costs.clear();
        self.costs.extend(self.weights.chunks_exact_mut(draws).map(|costs| {
            costs.sort_unstable_by(|a, b| b.total_cmp(a));
            costs[..worst].iter().sum::<f32>() / worst as f32
        }));
        let least = self.costs.iter().copied().fold(f32::INFINITY, f32::min);
        if self.costs[FEEDBACK] <= least {
            self.stop();
            let (effective_share, why) = if least.is_finite() {
                (1.0 / self.costs.len() as f64, Withheld::Noise)
            } else {
                (0.0, Withheld::AllDiverged)
            };
            return Found { effective_share, diverged, result: Err(why) };
        }
        let effective = temper(&self.costs, least, self.costs.len() as f64 / RARITY, &mut self.weights);
        self.mean.fill(0.0);
        for (offsets, &weight) in
            bundle.offsets.chunks_exact(self.mean.len()).zip(&self.weights).filter(|(_, weight)| **weight > 0.0)
        {
            self.mean.iter_mut().zip(offsets).for_each(|(mean, offset)| *mean += weight * offset);
        }
        Found { effective_share: effective / self.costs.len() as f64, diverged, result: Ok(()) }
    }
}

/// Each rollout's cost with its cost-to-go; infinite where it has diverged.
pub(super) fn path_costs(task: &BoundTask, lookahead: &Lookahead, bundle: &Bundle<Vec<f32>>, costs: &mut Vec<f32>) {
    costs.clear();
    costs.extend(bundle.ends.chunks_exact(task.model.states + 2).map(|end| {
        let cost = end[0] + lookahead.cost_to_go.at(end[1] as usize, &end[2..]);
        if cost.abs() < DIVERGED_COST { cost } else { f32::INFINITY }
    }));
}
