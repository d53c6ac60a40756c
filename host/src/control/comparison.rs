//! Several controllers on the same disturbances.

use super::controller::Controller;
use super::study::{Study, run};
use super::summary::Summary;
use crate::error::Result;
use crate::plan::Plan;
use crate::sample::{Bound, Sampler, lower_bound};
use crate::system::BoundTask;

/// Controllers with their names.
pub(crate) type Results<'a> = [(&'a str, &'a Summary)];

pub(crate) struct Comparison {
    pub bound: Bound,
    summaries: Vec<(&'static str, Summary)>,
}

impl Comparison {
    /// Runs each of `controllers` once, however often it is named.
    pub fn of(
        task: &BoundTask,
        plan: &Plan,
        controllers: &[Controller],
        study: &Study,
        sampler: &mut Sampler,
    ) -> Result<Self> {
        let mut comparison =
            Self { bound: lower_bound(task, plan.best(), sampler, study.seed)?, summaries: Vec::new() };
        for &controller in controllers {
            if comparison.summaries.iter().all(|(name, _)| *name != controller.name()) {
                comparison.summaries.push((controller.name(), run(task, plan, controller, study, sampler)?));
            }
        }
        Ok(comparison)
    }

    pub fn results(&self) -> Vec<(&str, &Summary)> {
        self.summaries.iter().map(|(name, summary)| (*name, summary)).collect()
    }
}
