//! What the search over a model's receding horizon samples, and how it judges that.

use super::lookahead::{Lookahead, LookaheadSettings};
use super::search::{Search, Weighting};
use crate::system::BoundTask;
use hpi_core::MAX_INPUTS;
use hpi_core::backend::{DIVERGED_COST, RolloutBatch, derive_seed};

/// The effort of a typical change to the offset, as a share of the cost-to-go.
const SPREAD: f64 = 0.8;
/// The multiples of the spread that pairs of samples take.
const SCALES: [f32; 4] = [0.35, 0.7, 1.4, 2.8];
/// The spread is at most this share of the range between an input's limits.
const WIDEST: f64 = 0.15;
/// The temperature is such that one sample in this many counts.
const RARITY: f64 = 32.0;
/// The default share of the draws by which a sample is judged.
const RISK: f64 = 0.5;

/// Fills `batch` with the samples of `search` at `step`, and with draws of the parameters. Returns the first input's spread.
pub(super) fn propose(
    search: &mut Search,
    task: &BoundTask,
    settings: &LookaheadSettings,
    (step, cost_to_go): (usize, f32),
    batch: &mut RolloutBatch<Vec<f32>>,
) -> f64 {
    let (scenario, inputs) = (&task.scenario, task.model.inputs);
    let seconds = (settings.knots * inputs) as f64 * settings.span * scenario.dt;
    let spread: [f64; MAX_INPUTS] = std::array::from_fn(|i| {
        let Some(weight) = scenario.input_weights.get(i) else { return 0.0 };
        let room = scenario
            .limits
            .iter()
            .filter_map(|limits| Some(limits.upper.get(i)? - limits.lower[i]))
            .fold(0.0, f64::max);
        let chosen =
            (2.0 * SPREAD * f64::from(cost_to_go).max(settings.calm) / (weight * seconds)).sqrt().min(WIDEST * room);
        scenario.sampling.spread.as_ref().map_or(chosen, |given| given[i])
    });
    search.propose(settings, (step, batch.seed), (&spread[..inputs], &SCALES), &mut batch.offsets);

    // One draw from each stratum of a parameter's range, in an order of the parameter's own.
    for (draw, parameters) in batch.parameters.chunks_exact_mut(scenario.parameters.len()).enumerate() {
        for &(index, [least, most]) in &scenario.sampling.uncertain {
            let rank = |draw: usize| derive_seed(batch.seed, (index * settings.draws + draw) as u64);
            let stratum = (0..settings.draws).filter(|&other| rank(other) < rank(draw)).count();
            parameters[index] = (least + (most - least) * (stratum as f64 + 0.5) / settings.draws as f64) as f32;
        }
    }
    spread[0]
}

pub(super) fn weighting(task: &BoundTask, &LookaheadSettings { samples, draws, .. }: &LookaheadSettings) -> Weighting {
    let worst = ((task.scenario.sampling.risk.unwrap_or(RISK) * draws as f64).round() as usize).clamp(1, draws);
    Weighting { worst, effective: samples as f64 / RARITY, margin: 0.0 }
}

/// Each rollout's cost with its cost-to-go; infinite where it has diverged.
pub(super) fn path_costs(
    task: &BoundTask,
    lookahead: &Lookahead,
    batch: &RolloutBatch<Vec<f32>>,
    costs: &mut Vec<f32>,
) {
    costs.clear();
    costs.extend(batch.ends.chunks_exact(task.model.states + 2).map(|end| {
        let cost = end[0] + lookahead.cost_to_go.at(end[1] as usize, &end[2..]);
        if cost.abs() < DIVERGED_COST { cost } else { f32::INFINITY }
    }));
}
