//! Every change to a policy is a candidate, and is kept only if sampled paths show it cheaper.

use crate::error::Result;
use crate::math::statistics::{Estimate, quantile};
use crate::sample::Sampler;
use crate::system::{BoundTask, Table};
use hpi_core::backend::{DIVERGED_COST, Draw, Origin, derive_seed};

/// A path is wild this many times further above the median than the ninth decile is.
const WILD: f64 = 1000.0;

/// The best policy so far, and its cost on each of the present paths.
pub(super) struct Incumbent<'a> {
    pub task: &'a BoundTask,
    pub sampler: &'a mut Sampler,
    pub draw: Draw,
    pub origin: Origin,
    pub best: Table,
    pub costs: Vec<f32>,
}

impl Incumbent<'_> {
    fn costs_of(&mut self, table: &Table) -> Result<Vec<f32>> {
        self.sampler.load(table)?;
        self.sampler.costs(self.draw, &self.origin)
    }

    /// Moves on to fresh noise.
    pub fn redraw(&mut self) -> Result<()> {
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
    pub fn offer(&mut self, candidate: Table) -> Result<bool> {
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
