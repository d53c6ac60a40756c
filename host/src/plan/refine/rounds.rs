//! The rounds of refinement, in order.

use super::incumbent::Incumbent;
use super::{phasing, refinement};
use crate::error::Result;
use crate::io::progress;
use crate::math::statistics::Estimate;
use crate::plan::file::Plan;
use crate::plan::replay::noiseless_record;
use crate::plan::verify::require_fit;
use crate::sample::{Backend, Sampler, USUAL_ROLLOUTS};
use crate::system::{BoundTask, Table};
use hpi_core::backend::{Draw, derive_seed};

/// The paths that judge a candidate; fewer where they would take more than `STEP_BUDGET` steps.
const PATHS: usize = 16_384;
const STEP_BUDGET: usize = 1 << 25;
const FEWEST_PATHS: usize = 256;
const REFINEMENTS: usize = 8;
/// A trial round has this many times fewer paths, and must save this share of the cost.
const TRIAL_DIVISOR: usize = 8;
const TRIAL_GAIN: f64 = 1e-3;
/// Tells the planner's seeds from those of episodes.
const PLANNING_SEEDS: u64 = u64::MAX - 1;

/// A copy of `plan` that has been refined.
pub(crate) fn refined(task: &BoundTask, plan: &Plan, backend: Backend, seed: u64) -> Result<Plan> {
    let mut plan = plan.clone();
    if plan.feedback.is_none() && plan.orbit.is_none() {
        refine(task, &mut plan, &mut Sampler::new(task, backend, USUAL_ROLLOUTS)?, seed)?;
    }
    Ok(plan)
}

/// Finds the plan's `feedback` policy by sampling: guard-phased gains, then path integral
/// refinement. Until this has run, `feedback` is the same as `hilqr`. A gait
/// keeps its periodic gains.
pub(crate) fn refine(task: &BoundTask, plan: &mut Plan, sampler: &mut Sampler, seed: u64) -> Result<()> {
    require_fit(plan, task)?;
    if plan.orbit.is_some() {
        return Ok(());
    }
    let samples =
        task.scenario.sampling.paths.unwrap_or((STEP_BUDGET / task.scenario.steps).clamp(FEWEST_PATHS, PATHS));
    let (draw, origin) =
        (Draw { step: 0, samples, window: 0, paired: false }, task.origin(derive_seed(seed, PLANNING_SEEDS)));
    let mut incumbent = Incumbent { task, sampler, draw, origin, best: plan.hilqr.clone(), costs: Vec::new() };
    // Without events there is often nothing to gain, and a large model takes long to show that.
    let needs_trial = task.model.large && plan.nominal.events.is_empty() && task.scenario.sampling.paths.is_none();
    if task.scenario.noise > 0.0 && (!needs_trial || improves_on_few_paths(&mut incumbent)?) {
        let bar = progress::bar("refining the policy", REFINEMENTS + 1);
        incumbent.redraw()?;
        phasing::choose(&mut incumbent, &plan.nominal)?;
        let mut failures = 0;
        for _ in 0..REFINEMENTS {
            bar.inc(1);
            failures = if refinement::improve(&mut incumbent)? { 0 } else { failures + 1 };
            if failures == 2 {
                break;
            }
        }
        // Many small choices can add up to luck, so the winner meets `hilqr` on fresh noise.
        let winner = std::mem::replace(&mut incumbent.best, plan.hilqr.clone());
        incumbent.redraw()?;
        // Sampled costs know nothing of falls.
        let falls = |table: &Table| noiseless_record(task, plan, table).fall.is_some();
        if !falls(&winner) || falls(&plan.hilqr) {
            incumbent.offer(winner)?;
        }
    }
    plan.feedback = Some(incumbent.best);
    Ok(())
}

/// Whether one round gains something that shows again on fresh noise.
fn improves_on_few_paths(Incumbent { task, sampler, draw, origin, best, .. }: &mut Incumbent<'_>) -> Result<bool> {
    let draw = Draw { samples: (draw.samples / TRIAL_DIVISOR).max(FEWEST_PATHS), ..*draw };
    let mut trial = Incumbent { task, sampler, draw, origin: *origin, best: best.clone(), costs: Vec::new() };
    trial.redraw()?;
    if !refinement::improve(&mut trial)? {
        return Ok(false);
    }
    let winner = std::mem::replace(&mut trial.best, best.clone());
    trial.redraw()?;
    let mean = |costs: &[f32]| Estimate::of(costs.iter().filter(|cost| cost.is_finite()).map(|&cost| cost.into()));
    let before = mean(&trial.costs);
    let after = trial.offer(winner)?.then(|| mean(&trial.costs)).flatten();
    Ok(before.zip(after).is_some_and(|(before, after)| before.mean - after.mean > TRIAL_GAIN * before.mean.abs()))
}
