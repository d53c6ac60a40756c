//! From H-iLQR's gains to the best policy that the robot can run alone.
//!
//! Every change is a candidate, and is kept only if sampled paths show it cheaper.

mod phasing;
mod refinement;
mod regression;

use crate::error::{Error, Result};
use crate::statistics::{Estimate, quantile};
use crate::table::Table;
use crate::{Plan, Sampler, Task, progress};
use hpi_core::backend::{DIVERGED_COST, Draw, Origin, derive_seed};

/// The paths that judge a candidate; fewer where they would take more than `STEP_BUDGET` steps.
const PATHS: usize = 16_384;
const STEP_BUDGET: usize = 1 << 25;
const FEWEST_PATHS: usize = 256;
/// A path is wild this many times further above the median than the ninth decile is.
const WILD: f64 = 1000.0;
const REFINEMENTS: usize = 8;
/// Tells the planner's seeds from those of episodes.
const PLANNING_SEEDS: u64 = u64::MAX - 1;

/// The best policy so far, and its cost on each of the present paths.
struct Contest<'a> {
    task: &'a Task,
    sampler: &'a mut Sampler,
    draw: Draw,
    origin: Origin,
    best: Table,
    costs: Vec<f32>,
}

impl Contest<'_> {
    fn costs_of(&mut self, table: &Table) -> Result<Vec<f32>> {
        self.sampler.load(table)?;
        self.sampler.costs(self.draw, &self.origin)
    }

    /// Moves on to fresh noise.
    fn redraw(&mut self) -> Result<()> {
        self.origin.seed = derive_seed(self.origin.seed, 0);
        self.sampler.load(&self.best)?;
        self.costs = self.sampler.costs(self.draw, &self.origin)?;
        Ok(())
    }

    /// The most that a path counts for, diverged or not, so that one wild path cannot drown all others.
    fn ceiling(&self) -> f32 {
        let mut costs: Vec<_> = self.costs.iter().filter(|cost| cost.is_finite()).map(|&cost| cost.into()).collect();
        let [middle, high] = [0.5, 0.9].map(|share| quantile(&mut costs, share).unwrap_or(DIVERGED_COST.into()));
        (middle + WILD * (high - middle)) as f32
    }

    /// Takes `candidate` if it is cheaper on the same noise by more than a standard error.
    fn offer(&mut self, candidate: Table) -> Result<bool> {
        if self.task.system.validate(&candidate.policy()).is_err() {
            return Ok(false);
        }
        let costs = self.costs_of(&candidate)?;
        let worst = self.ceiling();
        let diverged = |costs: &[f32]| costs.iter().filter(|cost| cost.is_infinite()).count() as f64;
        let gain =
            Estimate::of(self.costs.iter().zip(&costs).map(|(old, new)| f64::from(old.min(worst) - new.min(worst))));
        let safe = diverged(&costs) <= diverged(&self.costs) + diverged(&self.costs).sqrt();
        let better = safe && gain.is_some_and(|gain| gain.mean > gain.stderr.unwrap_or(0.0));
        if better {
            (self.best, self.costs) = (candidate, costs);
        }
        Ok(better)
    }
}

impl Task {
    /// Finds the plan's `feedback` policy by sampling: guard-phased gains, then path integral
    /// refinement. Until this has run, `feedback` is the same as `hilqr`. A gait
    /// keeps its periodic gains.
    ///
    /// # Errors
    /// If the plan is not this task's, or the GPU fails.
    pub fn refine(&self, plan: &mut Plan, sampler: &mut Sampler, seed: u64) -> Result<()> {
        plan.fits(self).map_err(|why| Error::Input(format!("the plan {why}")))?;
        if plan.orbit.is_some() {
            return Ok(());
        }
        let samples = self.scenario.paths.unwrap_or((STEP_BUDGET / self.scenario.steps).clamp(FEWEST_PATHS, PATHS));
        let (draw, origin) =
            (Draw { step: 0, samples, window: 0, paired: false }, self.origin(derive_seed(seed, PLANNING_SEEDS)));
        let mut contest = Contest { task: self, sampler, draw, origin, best: plan.hilqr.clone(), costs: Vec::new() };
        if self.scenario.noise > 0.0 {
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
            contest.offer(winner)?;
        }
        plan.feedback = Some(contest.best);
        Ok(())
    }
}
