//! Closed-loop episodes under one controller.

use super::controller::{Controller, policy_of};
use super::patching::{Estimator, Pilot};
use super::summary::Summary;
use crate::error::{Error, Result};
use crate::io::progress;
use crate::plan::{Plan, require_fit, under};
use crate::sample::{Sampler, Update, survey};
use crate::scenario::limits;
use crate::system::{BoundTask, Table};
use hpi_core::backend::{Draw, Sums, derive_seed};
use rayon::prelude::*;
use std::time::Instant;

/// The episodes that run in lockstep and share submissions to the sampler.
const BATCH: usize = 64;
/// The samples behind the effective share of a controller that draws none itself.
const QUALITY_SAMPLES: usize = 1 << 14;

/// What to run.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Study {
    /// The number of episodes.
    pub episodes: usize,
    /// Episodes with the same seed and number meet the same disturbances.
    pub seed: u64,
    /// The samples in each update, if not the controller's default.
    pub samples: Option<usize>,
    /// The steps from a measurement to the patch that it leads to.
    pub lag: usize,
    /// The number of episodes, from the first, whose whole path is kept.
    pub(crate) paths: usize,
}

impl Study {
    /// `episodes` episodes with seed zero and no lag.
    pub fn new(episodes: usize) -> Self {
        Self { episodes, seed: 0, samples: None, lag: 0, paths: 0 }
    }

    pub(crate) fn episode_seed(&self, episode: usize) -> u64 {
        derive_seed(self.seed, episode as u64)
    }

    pub(crate) fn validate(&self) -> Result<()> {
        limits::count("--episodes", self.episodes, limits::EPISODES)?;
        limits::count("--samples", self.samples.unwrap_or(1), limits::SAMPLES).map(drop)
    }
}

/// Runs the episodes of `study` under `controller`.
pub(crate) fn run(
    task: &BoundTask,
    plan: &Plan,
    controller: Controller,
    study: &Study,
    sampler: &mut Sampler,
) -> Result<Summary> {
    study.validate()?;
    require_fit(plan, task)?;
    let table = policy_of(task, plan, controller);
    if plan.orbit.is_some() {
        if matches!(controller, Controller::HpiPaper | Controller::HpiZero) {
            return Err(Error::Input(format!(
                "`{}` samples to the end of a task, and a gait has none",
                controller.name()
            )));
        }
        let begun = Instant::now();
        let summary = run_alone(&under(task, plan), &table, study, controller.name());
        return Ok(Summary { seconds: begun.elapsed().as_secs_f64(), ..summary });
    }
    let estimator = match controller {
        Controller::HpiPaper | Controller::HpiZero => Some(Estimator::paper(study.samples, study.lag)),
        Controller::Hpi => Some(Estimator::paired(task, study.samples, study.lag)),
        _ => None,
    };
    sampler.load(&table)?;
    let begun = Instant::now();
    let mut summary = match estimator {
        Some(estimator) => run_sampled(task, &table, estimator, study, sampler, controller.name())?,
        None => run_alone(task, &table, study, controller.name()),
    };
    summary.seconds = begun.elapsed().as_secs_f64();
    summary.effective_share = match summary.tally.updates {
        0 => Some(survey(task, sampler, QUALITY_SAMPLES, study.seed)?.effective_share()).filter(|&share| share > 0.0),
        _ => summary.tally.mean_effective_share(),
    };
    Ok(summary)
}

pub(crate) fn run_alone(task: &BoundTask, table: &Table, study: &Study, label: &str) -> Summary {
    let bar = progress::bar(label, study.episodes);
    let episode = |index: usize| {
        bar.inc(1);
        task.system.episode(table.policy(), study.episode_seed(index), index < study.paths).finish()
    };
    Summary { records: (0..study.episodes).into_par_iter().map(episode).collect(), ..Summary::default() }
}

/// The sampler must hold `table`.
pub(crate) fn run_sampled(
    task: &BoundTask,
    table: &Table,
    estimator: Estimator,
    study: &Study,
    sampler: &mut Sampler,
    label: &str,
) -> Result<Summary> {
    let mut summary = Summary { shares: vec![Vec::new(); study.paths.min(study.episodes)], ..Summary::default() };
    let updates = (0..).step_by(estimator.window).map_while(|step| Some((step, estimator.draw(task, step)?)));
    let remaining = |draw: Draw| task.scenario.steps - draw.step;
    let bar = progress::bar(label, study.episodes * updates.clone().map(|(_, draw)| remaining(draw)).sum::<usize>());
    let (mut members, mut origins, mut sums) =
        (Vec::with_capacity(BATCH), Vec::with_capacity(BATCH), [Sums::EMPTY; BATCH]);

    for first in (0..study.episodes).step_by(BATCH) {
        let start = |index: usize| {
            let seed = study.episode_seed(index);
            (task.system.episode(table.policy(), seed, index < study.paths), Pilot::new(task, table.policy(), seed))
        };
        let mut batch: Vec<_> = (first..study.episodes.min(first + BATCH)).map(start).collect();
        for (slot, (step, draw)) in updates.clone().enumerate() {
            members.clear();
            origins.clear();
            for (member, (episode, pilot)) in batch.iter_mut().enumerate() {
                episode.advance(step);
                if let Some((segment, state)) = episode.view() {
                    members.push(member);
                    origins.push(pilot.origin(step, segment, state, draw));
                }
            }
            sampler.update(draw, &origins, &mut sums[..origins.len()])?;
            for ((&member, origin), &sums) in members.iter().zip(&origins).zip(&sums) {
                let (episode, pilot) = &mut batch[member];
                summary.note(first + member, slot, draw.step, Update { sums, samples: draw.samples });
                if let Some(patch) = pilot.patch(draw, origin, sums, &mut summary.tally) {
                    episode.offer(&patch);
                }
            }
            bar.inc((batch.len() * remaining(draw)) as u64);
        }
        summary.records.par_extend(batch.par_iter_mut().map(|(episode, _)| episode.finish()));
    }
    Ok(summary)
}
