//! Studies of a driven robot in hpi's own plant: episodes under random commands, sweeps, and survival against the push.

use super::simulated::SimulatedHost;
use super::strategy::DriveStrategy;
use crate::control::controller::Controller;
use crate::control::study::Study;
use crate::control::summary::Summary;
use crate::control::sweep::Point;
use crate::control::update_counts::UpdateCounts;
use crate::error::{Error, Result};
use crate::io::progress;
use crate::plan::{DrivePlan, Tuner};
use crate::sample::{Backend, Device, DriveSampler, EpisodeResult, Frame, Rollout, Schedule, Script, Simulator};
use crate::scenario::Drive;
use crate::system::{Record, Simd};
use hpi_core::Counts;
use hpi_firmware_sim::Costs;
use std::time::Instant;

/// The episodes that are in memory at once; and those with a host, which take far longer.
const BATCH: usize = 1024;
const HOSTED_BATCH: usize = 16;
/// The seconds of the first episode that are kept for a report.
const KEPT_SECONDS: f64 = 30.0;
/// Of the curve of survival: its pushes beside zero, which go a quarter past the tuning's hardest; the episodes at
/// each; and in units of `sqrt(height / gravity)`, when a push comes and how long an episode is.
const CURVE_PUSHES: usize = 10;
const CURVE_EPISODES: usize = 96;
const CURVE_BETWEEN: [f64; 2] = [8.0, 12.0];
const CURVE_DURATION: f64 = 28.0;

/// Where a study samples, and the seconds from a reading to its patch if those are not an update's own.
#[derive(Clone, Copy)]
pub(crate) struct Hosting {
    pub backend: Backend,
    pub latency: Option<f64>,
}

impl Hosting {
    pub const ON_CPU: Self = Self { backend: Backend::Cpu, latency: None };
}

/// What came of one controller's episodes.
pub(crate) struct Driven {
    pub name: &'static str,
    pub summary: Summary,
    /// The first episode, if the study keeps paths.
    pub frames: Vec<Frame>,
    /// Where its updates ran, or without any its episodes.
    pub device: Device,
    /// The ticks from a reading to its patch, the most that would do, and the measured seconds of each update.
    pub lag: usize,
    pub longest_lag: usize,
    pub update_seconds: Vec<f64>,
    /// Outside the recovery from a push: the sums of the three squared errors and of the squared torque, and the ticks.
    sums: [f64; 5],
}

impl Driven {
    pub fn new(name: &'static str) -> Self {
        Self {
            name,
            summary: Summary::default(),
            frames: Vec::new(),
            device: Device::Cpu(Simd::detect()),
            lag: 0,
            longest_lag: 0,
            update_seconds: Vec::new(),
            sums: [0.0; 5],
        }
    }

    /// Notes how its patches are made.
    pub fn patched_by(&mut self, strategy: &DriveStrategy, sampler: &DriveSampler, lag: usize) {
        (self.summary.settings, self.device) = (Some(strategy.settings), sampler.device());
        (self.lag, self.longest_lag) = (lag, strategy.longest_lag());
    }

    /// Adds the updates of an episode.
    pub fn count(&mut self, update_counts: &UpdateCounts) {
        self.summary.update_counts.add(update_counts);
        self.summary.effective_share = self.summary.update_counts.mean_effective_share();
    }

    pub fn add(&mut self, mut verdict: EpisodeResult, counts: Counts) {
        let (cost, [x, y, turn]) = (verdict.cost.into(), verdict.squared_errors);
        self.summary.records.push(Record {
            costs: verdict.fall.is_none().then_some(Costs::noiseless(cost)),
            fall: verdict.fall.map(|_| "upright"),
            cycles: verdict.steps as u64 / 2,
            counts,
            ..Record::default()
        });
        let terms = [x, y, turn, verdict.squared_torque, verdict.calm_ticks];
        self.sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += f64::from(term));
        self.frames.append(&mut verdict.frames);
    }

    /// Root mean squares, outside the recovery from a push: of the three errors, and of the motors' torques.
    pub fn errors_and_torque(&self) -> ([f64; 3], f64) {
        let [x, y, turn, torque, _] = self.sums.map(|sum| (sum / self.sums[4].max(1.0)).sqrt());
        ([x, y, turn], torque)
    }
}

/// Refuses a controller that a driven robot does not have.
pub(crate) fn require_driving(controller: Controller) -> Result<()> {
    match controller.needs_feedback() || controller == Controller::Zero {
        true => Ok(()),
        false => Err(Error::Input(format!(
            "a robot to drive has no controller `{}`; use `feedback`, `hpi` or `zero`",
            controller.name()
        ))),
    }
}

/// Runs the episodes of `study` under `controller`.
pub(crate) fn run_drive(
    drive: &Drive,
    plan: &DrivePlan,
    controller: Controller,
    study: &Study,
    hosting: Hosting,
) -> Result<Driven> {
    episodes(drive, plan, (controller, hosting), study, Schedule::of_plant(drive), drive.push)
}

fn episodes(
    drive: &Drive,
    plan: &DrivePlan,
    (controller, Hosting { backend, latency }): (Controller, Hosting),
    study: &Study,
    schedule: Schedule,
    push: Option<(f64, [f64; 2])>,
) -> Result<Driven> {
    study.validate().and(require_driving(controller))?;
    let (parameters, mut driven) = (plan.parameters_for(drive)?, Driven::new(controller.name()));
    let script = |episode: usize| Script::within(drive, &drive.plant, push, study.episode_seed(episode));
    let (mut simulator, mut host) = (Simulator::new(drive, schedule, &drive.plant), None);
    match controller {
        Controller::Zero => simulator = simulator.limp(),
        Controller::Hpi => {
            let (strategy, sampler) = DriveStrategy::with_sampler(drive, plan, study.samples, backend)?;
            driven.patched_by(&strategy, &sampler, strategy.lag(latency.unwrap_or(strategy.update_time)));
            host = Some((strategy, sampler));
        }
        // The CPU is done with a study before a shader has compiled, so `auto` stays there.
        _ if backend == Backend::Gpu => {
            simulator.choose(backend, &Rollout::all(&parameters, &[script(0)]))?;
            driven.device = simulator.device();
        }
        _ => {}
    }
    let (bar, begun) = (progress::bar(controller.name(), study.episodes), Instant::now());
    let batch = if host.is_some() { HOSTED_BATCH } else { BATCH };
    for first in (0..study.episodes).step_by(batch) {
        let numbers = first..study.episodes.min(first + batch);
        let scripts: Vec<_> = numbers.clone().map(script).collect();
        let mut rollouts = Rollout::all(&parameters, &scripts);
        rollouts[0].kept = kept_ticks(drive, study, first);
        if let Some((strategy, sampler)) = &mut host {
            let mut host =
                SimulatedHost::new(strategy, sampler, driven.lag, numbers.map(|own| study.episode_seed(own)));
            for (verdict, link) in simulator.run_patched(&rollouts, &mut host).into_iter().zip(host.links) {
                driven.add(verdict, link.robot.counts);
                driven.count(&link.planner.update_counts);
            }
            driven.update_seconds.extend(host.times?);
        } else {
            simulator.run(&rollouts)?.into_iter().for_each(|verdict| driven.add(verdict, Counts::default()));
        }
        bar.inc(scripts.len() as u64);
    }
    driven.summary.seconds = begun.elapsed().as_secs_f64();
    Ok(driven)
}

/// The ticks of this `episode` that a report shows.
pub(crate) fn kept_ticks(drive: &Drive, study: &Study, episode: usize) -> usize {
    if episode == 0 && study.paths > 0 { (KEPT_SECONDS / drive.dt()) as usize } else { 0 }
}

/// Runs `study` on each robot, which is named by its value. A plan serves for as long as it fits, and was tuned as the
/// robot asks; `given` is tried first.
pub(crate) fn sweep_drive(
    drives: &[(String, &Drive)],
    mut given: Option<DrivePlan>,
    controllers: &[Controller],
    study: &Study,
    tuner: Tuner,
) -> Result<Vec<Point>> {
    controllers.iter().try_for_each(|&controller| require_driving(controller))?;
    let (mut points, hosting) = (Vec::new(), Hosting { backend: tuner.backend, latency: None });
    for (index, (value, drive)) in drives.iter().enumerate() {
        let before = drives[index.saturating_sub(1)].1;
        let fitting = given.take().filter(|plan| plan.fit(drive).is_ok() && before.tuning == drive.tuning);
        let tuned = fitting.map_or_else(|| tuner.tune(drive, None)?.accepted(), Ok);
        let plan = given.insert(tuned.map_err(|error| error.about(&format!("at {value}")))?);
        let run =
            |controller| run_drive(drive, plan, controller, study, hosting).map(|driven| (driven.name, driven.summary));
        let summaries = Controller::each_once(controllers).map(run).collect::<Result<_>>()?;
        points.push(Point { value: value.clone(), nominal_cost: plan.cost(), summaries });
    }
    Ok(points)
}

/// Survival against the push in N s, in the scenario's plant.
pub(crate) fn push_curve(drive: &Drive, plan: &DrivePlan, seed: u64) -> Result<Vec<Point>> {
    let (study, time) = (Study { seed, ..Study::new(CURVE_EPISODES) }, drive.time_scale());
    let schedule = Schedule { ticks: (CURVE_DURATION * time / drive.dt()) as usize, ..Schedule::of_plant(drive) };
    let point = |index: usize| {
        let impulse = 1.25 * drive.tuning.push[1] * index as f64 / CURVE_PUSHES as f64;
        let push = Some((impulse, CURVE_BETWEEN.map(|units| units * time)));
        let driven = episodes(drive, plan, (Controller::Feedback, Hosting::ON_CPU), &study, schedule, push)?;
        Ok(Point {
            value: impulse.to_string(),
            nominal_cost: plan.cost(),
            summaries: vec![(driven.name, driven.summary)],
        })
    };
    (0..=CURVE_PUSHES).map(point).collect()
}
