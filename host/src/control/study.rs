//! Closed-loop episodes under one controller.

use super::controller::{Controller, policy_of};
use super::estimator::Estimator;
use super::lookahead::Lookahead;
use super::patching::{Conclusion, Planner};
use super::strategy::Strategy;
use super::summary::Summary;
use crate::error::Result;
use crate::io::{parallel, progress};
use crate::plan::{Plan, require_fit, under};
use crate::sample::{Sampler, survey};
use crate::scenario::limits;
use crate::system::{BoundTask, Episode, Position, Record, Table};
use hpi_core::backend::derive_seed;
use std::time::Instant;

/// The episodes that run in lockstep and share submissions to the sampler.
const BATCH: usize = 64;
/// Fewer where they would hold more rollouts than this.
const BATCH_ROLLOUTS: usize = 1 << 20;
/// The samples behind the effective share of a controller that draws none itself.
const QUALITY_SAMPLES: usize = 1 << 14;
const GAIT_QUALITY_SAMPLES: usize = 1 << 10;

/// The settings of a Monte Carlo evaluation: what to run.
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

    /// About the rollouts that `hpi` draws at once, for episodes in lockstep or one at a time.
    pub(crate) fn rollouts(&self, task: &BoundTask, in_lockstep: bool) -> usize {
        Estimator::paired(task, self.samples, 0).samples * if in_lockstep { self.episodes.min(BATCH) } else { 1 }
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
    let task = &under(task, plan);
    let strategy = Strategy::of(task, plan, controller, study.samples, study.lag)?;
    strategy.iter().try_for_each(|strategy| strategy.load(sampler))?;
    let (table, begun) = (policy_of(task, plan, controller), Instant::now());
    let mut summary = match &strategy {
        Some(strategy) => run_sampled(task, strategy, study, sampler, controller.name())?,
        None => run_alone(task, &table, study, controller.name()),
    };
    summary.settings = strategy.as_ref().and_then(|strategy| strategy.settings(sampler));
    summary.seconds = begun.elapsed().as_secs_f64();
    summary.effective_share = match summary.update_counts.updates {
        0 => Some(share_at_start(task, plan, &table, sampler, study.seed)?).filter(|&share| share > 0.0),
        _ => summary.update_counts.mean_effective_share(),
    };
    Ok(summary)
}

/// The share of plain samples from the start that count under `table`.
fn share_at_start(task: &BoundTask, plan: &Plan, table: &Table, sampler: &mut Sampler, seed: u64) -> Result<f64> {
    if plan.orbit.is_none() {
        sampler.load(table)?;
        return Ok(survey(task, sampler, QUALITY_SAMPLES, seed)?.effective_share());
    }
    let lookahead = Lookahead::plain(task, plan, table, Estimator::paper(Some(GAIT_QUALITY_SAMPLES), 0))?;
    let strategy = Strategy::Receding(Box::new(lookahead));
    strategy.load(sampler)?;
    Ok(first_update(&mut Planner::new(task, &strategy, seed), task, &strategy, sampler)?.unwrap_or(1.0))
}

/// One update from the start, and the share of its samples that count; none if it draws none.
pub(super) fn first_update(
    planner: &mut Planner<'_>,
    task: &BoundTask,
    strategy: &Strategy,
    sampler: &mut Sampler,
) -> Result<Option<f64>> {
    if !planner.prepare(Position::new(0, strategy.table().policy().start(), &task.origin(0).state)) {
        return Ok(None);
    }
    strategy.sample(sampler, &mut [planner])?;
    Ok(Some(planner.conclude().effective_share))
}

pub(crate) fn run_alone(task: &BoundTask, table: &Table, study: &Study, label: &str) -> Summary {
    let bar = progress::bar(label, study.episodes);
    let episode = |index: usize| {
        bar.inc(1);
        task.system.episode(table.policy(), study.episode_seed(index), index < study.paths).finish()
    };
    Summary { records: parallel::map(study.episodes, episode), ..Summary::default() }
}

/// The sampler must have the strategy loaded.
fn run_sampled(
    task: &BoundTask,
    strategy: &Strategy,
    study: &Study,
    sampler: &mut Sampler,
    label: &str,
) -> Result<Summary> {
    let shares = vec![Vec::new(); study.paths.min(study.episodes)];
    let mut summary = Summary { shares, ..Summary::default() };
    let (steps, (window, _), policy) = (task.scenario.steps, strategy.window_and_lag(), strategy.table().policy());
    let bar = progress::bar(label, study.episodes * steps);
    let batch = match strategy {
        Strategy::Receding(lookahead) => {
            (BATCH_ROLLOUTS / (lookahead.settings.samples * lookahead.settings.draws)).clamp(1, BATCH)
        }
        Strategy::ToEnd(..) => BATCH,
    };
    for first in (0..study.episodes).step_by(batch) {
        let start = |index: usize| {
            let seed = study.episode_seed(index);
            let (episode, planner) =
                (task.system.episode(policy, seed, index < study.paths), Planner::new(task, strategy, seed));
            Member { episode, planner, prepared: false, conclusion: None, record: Record::default() }
        };
        let mut members: Vec<_> = (first..study.episodes.min(first + batch)).map(start).collect();
        for (slot, step) in (0..steps).step_by(window).enumerate() {
            parallel::each(&mut members, |_, Member { episode, planner, prepared, .. }| {
                episode.advance(step);
                *prepared = episode.view().is_some_and(|seen| planner.prepare(seen));
            });
            if members.iter().all(|member| member.episode.is_over()) {
                break;
            }
            let mut prepared: Vec<_> =
                members.iter_mut().filter(|member| member.prepared).map(|member| &mut member.planner).collect();
            strategy.sample(sampler, &mut prepared)?;
            parallel::each(&mut members, |_, Member { episode, planner, prepared, conclusion, .. }| {
                *conclusion = prepared.then(|| planner.conclude());
                conclusion.iter().flat_map(|conclusion| &conclusion.patch).for_each(|patch| episode.offer(patch));
            });
            for (episode, member) in (first..).zip(&members) {
                if let Some(conclusion) = &member.conclusion {
                    summary.note(episode, slot, conclusion.step, conclusion.effective_share);
                }
            }
            bar.set_position((first * steps + members.len() * step) as u64);
        }
        parallel::each(&mut members, |_, member| member.record = member.episode.finish());
        for member in members {
            summary.update_counts.add(&member.planner.update_counts);
            summary.records.push(member.record);
        }
    }
    Ok(summary)
}

/// One of the episodes that run in lockstep.
struct Member<'a> {
    episode: Box<dyn Episode + 'a>,
    planner: Planner<'a>,
    /// Whether it samples in this update, and what came of that.
    prepared: bool,
    conclusion: Option<Conclusion>,
    record: Record,
}
