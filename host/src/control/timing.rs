//! How long the sampler takes for an update.

use super::controller::{Controller, policy_of};
use super::drive::{DrivePlanner, DriveStrategy};
use super::estimator::{Estimator, PAPER_SAMPLES};
use super::lookahead::{Lookahead, LookaheadSettings};
use super::patching::Planner;
use super::strategy::Strategy;
use super::study::first_update;
use crate::error::Result;
use crate::io::parallel;
use crate::math::statistics::quantile;
use crate::plan::{DrivePlan, Plan, under};
use crate::sample::{Backend, Device, Rollout, Sampler, Schedule, Script, Simulator, Update};
use crate::scenario::Drive;
use crate::system::BoundTask;
use hpi_core::backend::Draw;
use hpi_core::backend::derive_seed;
use hpi_core::legged::Parameters;
use std::time::{Duration, Instant};

/// Updates are repeated for this long, and at least `FEWEST` times.
const DURATION: Duration = Duration::from_millis(700);
const FEWEST: usize = 3;
/// The episodes of a driven robot that are timed together, for each thread.
const EPISODES: usize = 128;

pub(crate) struct Timings {
    pub samples: usize,
    pub steps: usize,
    pub updates: usize,
    /// In seconds.
    pub best: f64,
    pub median: f64,
    pub effective_share: f64,
    /// Whether the midpoint rule stood in for RK4.
    pub midpoint: bool,
}

/// Times plain updates from the start; with `paired`, in pairs over the feedback policy.
pub(crate) fn time_updates(
    task: &BoundTask,
    plan: &Plan,
    sampler: &mut Sampler,
    samples: Option<usize>,
    paired: bool,
    seed: u64,
) -> Result<Timings> {
    let (samples, controller) =
        (samples.unwrap_or(PAPER_SAMPLES), if paired { Controller::Hpi } else { Controller::HpiPaper });
    if plan.orbit.is_some() {
        // An update is drawn however calm the robot is, and with no noise too.
        let task = &under(task, plan).with(|scenario| scenario.noise = scenario.noise.max(f64::MIN_POSITIVE));
        let mut lookahead = match paired {
            true => Lookahead::new(task, plan, Some(samples), 0)?,
            false => Lookahead::plain(task, plan, &plan.hilqr, Estimator::paper(Some(samples), 0))?,
        };
        lookahead.settings.calm = -1.0;
        let (LookaheadSettings { horizon, midpoint, .. }, strategy) =
            (lookahead.settings, Strategy::Receding(Box::new(lookahead)));
        strategy.load(sampler)?;
        let mut planner = Planner::new(task, &strategy, seed);
        let timings =
            repeat(samples, horizon, |_| Ok(first_update(&mut planner, task, &strategy, sampler)?.unwrap_or(0.0)))?;
        return Ok(Timings { midpoint: midpoint && sampler.hardware().gpu().is_none(), ..timings });
    }
    sampler.load(&policy_of(task, plan, controller))?;
    repeat(samples, task.scenario.steps, |round| {
        let origin = task.origin(round.map_or(seed, |round| derive_seed(seed, round)));
        let update = Update { sums: sampler.sums(Draw { step: 0, samples, window: 1, paired }, &origin)?, samples };
        let _ = std::hint::black_box(update.correction(&task.deviations, paired));
        Ok(update.effective_share())
    })
}

/// Times whole episodes as long as a tuning's, under random commands. Only the ticks before a fall are counted, in the
/// mean `steps`.
pub(crate) fn time_episodes(
    drive: &Drive,
    parameters: &Parameters<f32>,
    (samples, backend): (Option<usize>, Backend),
    seed: u64,
) -> Result<(Timings, Device)> {
    let (samples, schedule) = (samples.unwrap_or(EPISODES * parallel::threads()), Schedule::of_tuning(drive));
    let script = |episode: usize| Script::within(drive, &drive.usual, None, derive_seed(seed, episode as u64));
    let (mut simulator, scripts) =
        (Simulator::new(drive, schedule, &drive.usual), (0..samples).map(script).collect::<Vec<_>>());
    let (rollouts, mut ticks) = (Rollout::all(parameters, &scripts), 0);
    simulator.choose(backend, &rollouts)?;
    let timings = repeat(samples, schedule.ticks, |_| {
        ticks =
            simulator.run(&rollouts)?.iter().map(|verdict| verdict.fall.map_or(schedule.ticks, |tick| tick + 1)).sum();
        Ok(f64::NAN)
    })?;
    Ok((Timings { steps: ticks / samples, ..timings }, simulator.device()))
}

/// Times the updates of a robot that stands. Its rollouts count as the samples.
pub(crate) fn time_drive_updates(
    drive: &Drive,
    plan: &DrivePlan,
    (samples, backend): (Option<usize>, Backend),
    seed: u64,
) -> Result<(Timings, Device)> {
    let (strategy, mut sampler) = DriveStrategy::with_sampler(drive, plan, samples, backend)?;
    let LookaheadSettings { samples, draws, horizon, .. } = strategy.settings;
    let timings = repeat(samples * draws, horizon, |round| {
        let mut planner = DrivePlanner::new(&strategy, round.map_or(seed, |round| derive_seed(seed, round)));
        planner.update(&mut sampler, &strategy.standing, 1)?;
        Ok(planner.update_counts.effective_share_sum)
    })?;
    Ok((timings, sampler.device()))
}

/// Times `update`, which gets the number of the round and returns its effective share.
fn repeat(samples: usize, steps: usize, mut update: impl FnMut(Option<u64>) -> Result<f64>) -> Result<Timings> {
    // Drivers finish compiling at the first dispatch.
    let (effective_share, begun, mut times) = (update(None)?, Instant::now(), Vec::new());
    while times.len() < FEWEST || begun.elapsed() < DURATION {
        let started = Instant::now();
        update(Some(times.len() as u64))?;
        times.push(started.elapsed().as_secs_f64());
    }
    let [best, median] = [0.0, 0.5].map(|share| quantile(&mut times, share).unwrap_or(f64::NAN));
    Ok(Timings { samples, steps, updates: times.len(), best, median, effective_share, midpoint: false })
}
