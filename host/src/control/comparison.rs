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
    pub fn of(
        task: &BoundTask,
        plan: &Plan,
        controllers: &[Controller],
        study: &Study,
        sampler: &mut Sampler,
    ) -> Result<Self> {
        let bound = lower_bound(task, plan.best(), sampler, study.seed)?;
        Ok(Self { bound, summaries: run_each(task, plan, controllers, study, sampler)? })
    }

    pub fn results(&self) -> Vec<(&str, &Summary)> {
        self.summaries.iter().map(|(name, summary)| (*name, summary)).collect()
    }
}

/// Runs each of `controllers` once, however often it is named.
pub(super) fn run_each(
    task: &BoundTask,
    plan: &Plan,
    controllers: &[Controller],
    study: &Study,
    sampler: &mut Sampler,
) -> Result<Vec<(&'static str, Summary)>> {
    let each = Controller::each_once(controllers);
    each.map(|controller| Ok((controller.name(), run(task, plan, controller, study, sampler)?))).collect()
}
