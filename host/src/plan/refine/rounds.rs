//! The rounds of refinement, in order.

use super::contest::Contest;
use super::{phasing, refinement};
use crate::error::Result;
use crate::io::progress;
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
    let mut contest = Contest { task, sampler, draw, origin, best: plan.hilqr.clone(), costs: Vec::new() };
    if task.scenario.noise > 0.0 {
        let bar = progress::bar("refining the policy", REFINEMENTS + 1);
        contest.redraw()?;
        phasing::choose(&mut contest, &plan.nominal)?;
        let mut failures = 0;
        for _ in 0..REFINEMENTS {
            bar.inc(1);
            failures = if refinement::improve(&mut contest)? { 0 } else { failures + 1 };
            if failures == 2 {
                break;
            }
        }
        // Many small choices can add up to luck, so the winner meets `hilqr` on fresh noise.
        let winner = std::mem::replace(&mut contest.best, plan.hilqr.clone());
        contest.redraw()?;
        // Sampled costs know nothing of falls.
        let falls = |table: &Table| noiseless_record(task, plan, table).fall.is_some();
        if !falls(&winner) || falls(&plan.hilqr) {
            contest.offer(winner)?;
        }
    }
    plan.feedback = Some(contest.best);
    Ok(())
}
