//! Hardware in the loop: host, link, board and plant in lockstep, in simulated time.

use super::flood::Flood;
use super::telemetry::Observation;
use super::upload::{self, BoardSolve, Target};
use super::wire::Wire;
use crate::control::{Planner, Strategy, Study, Summary};
use crate::error::{Error, Result};
use crate::io::progress;
use crate::plan::Plan;
use crate::sample::Sampler;
use crate::system::{BoundTask, Table};
use hpi_core::Status;
use hpi_core::link::{Health, Order, Outcome, Reply, Vitals, plan_id};
use hpi_firmware_sim::{Board, Faults};
use std::time::Instant;

/// The time that the host may take for an update, in seconds, unless updates come faster.
pub(super) const BUDGET: f64 = 0.005;
/// The most bytes of a telemetry frame and a patch frame, beside their numbers.
const FRAME_OVERHEAD: usize = 60;
/// What the frames of a receding horizon have beside those.
const RAMP_OVERHEAD: usize = 12;

/// How the loop is set up. Times are in seconds.
#[derive(Clone, Copy, Debug)]
pub(crate) struct LoopSettings {
    pub faults: Faults,
    /// The steps from one update to the next, and from a measurement to its patch.
    pub window: usize,
    pub lag: usize,
    /// The time that the lag allows for an update.
    pub budget: f64,
    /// The time that an update takes in the simulation.
    pub compute_time: f64,
    pub solve_on_board: bool,
    /// Whether the board ticks on its own timer, and whether its link is flooded then.
    pub timed: bool,
    pub flood: bool,
}

impl LoopSettings {
    /// Settings whose patches aim just far enough ahead to arrive in time, and how they are made.
    pub fn new(
        task: &BoundTask,
        plan: &Plan,
        (faults, timed): (Faults, bool),
        samples: Option<usize>,
        budget: Option<f64>,
    ) -> Result<(Self, Strategy)> {
        let (dt, model, given, mut budget) = (task.scenario.dt, &task.model, budget, 0.0);
        let strategy = Strategy::best_after(task, plan, samples, |window, ramps| {
            budget = given.unwrap_or(BUDGET.min(window as f64 * dt));
            let more = if ramps { RAMP_OVERHEAD + 4 * model.inputs } else { 0 };
            let on_the_wire = faults.transmission_time(FRAME_OVERHEAD + more + 4 * (model.states + model.inputs));
            // On its own timer, a board reads what has come in a period only after the next tick.
            usize::from(timed)
                + ((2.0 * (faults.delay + faults.jitter) + on_the_wire + budget) / dt + 1e-6).min(1e9) as usize
                + 1
        })?;
        let (window, lag) = strategy.window_and_lag();
        Ok((
            Self { faults, window, lag, budget, compute_time: budget, solve_on_board: false, timed, flood: false },
            strategy,
        ))
    }
}

/// What happened in the loop.
#[derive(Debug, Default)]
pub(crate) struct Outcomes {
    pub summary: Summary,
    /// The measured wall time of each update.
    pub update_seconds: Vec<f64>,
    /// The telemetry frames that reached the host.
    pub telemetry: usize,
    pub upload_retries: usize,
    /// Whether the plan had to be loaded without the link's faults.
    pub uploaded_cleanly: bool,
    /// The episodes in which the board turned out to have lost its plan.
    pub reboots: usize,
    pub damaged_frames: u32,
    /// The bytes to and from the board during episodes.
    pub bytes_down: usize,
    pub bytes_up: usize,
    /// The board's clock ticks: the most for a control tick, and for messages between two.
    pub tick_clock_max: u32,
    pub message_clock_max: u32,
    pub health: Health,
    pub board_solve: Option<BoardSolve>,
    /// Of a board on its own timer.
    pub vitals: Option<Vitals>,
    pub flood_bytes: usize,
}

pub(crate) struct Loop<'a> {
    task: &'a BoundTask,
    strategy: &'a Strategy,
    settings: LoopSettings,
    sampler: &'a mut Sampler,
    wire: Wire<'a>,
    image: Vec<f32>,
    plan: u32,
    outcomes: Outcomes,
}

impl<'a> Loop<'a> {
    pub fn new(
        task: &'a BoundTask,
        strategy: &'a Strategy,
        settings: LoopSettings,
        sampler: &'a mut Sampler,
        board: &'a mut dyn Board,
    ) -> Result<Self> {
        let image = match settings.solve_on_board {
            true => task.image(&Table::default(), 0)?,
            false => task.image(strategy.table(), settings.window)?,
        };
        strategy.load(sampler)?;
        let mut wire = Wire::new(board);
        let capacity = task.scenario.dt / settings.faults.transmission_time(1);
        wire.flood = settings.flood.then(|| Flood::new(&image, Target::Model(task), settings.window as u32, capacity));
        Ok(Self {
            task,
            strategy,
            settings,
            sampler,
            wire,
            plan: plan_id(&image),
            image,
            outcomes: Outcomes::default(),
        })
    }

    pub fn run(mut self, study: &Study) -> Result<Outcomes> {
        self.outcomes.summary.shares = vec![Vec::new(); study.paths.min(study.episodes)];
        self.outcomes.summary.settings = self.strategy.settings(self.sampler).filter(|_| !self.settings.solve_on_board);
        self.install(study.seed)?;
        let (bar, begun) = (progress::bar("episodes in the loop", study.episodes), Instant::now());
        for episode in 0..study.episodes {
            if !self.episode(study, episode)? {
                self.outcomes.reboots += 1;
                self.install(study.episode_seed(episode))?;
            }
            bar.inc(1);
        }
        let summary = &mut self.outcomes.summary;
        (summary.seconds, summary.effective_share) =
            (begun.elapsed().as_secs_f64(), summary.update_counts.mean_effective_share());
        if self.settings.timed {
            self.outcomes.vitals = self.wire.vitals()?;
        }
        let flood_bytes = self.wire.flood.map_or(0, |flood| flood.sent);
        Ok(Outcomes { upload_retries: self.wire.retries, flood_bytes, ..self.outcomes })
    }

    fn install(&mut self, seed: u64) -> Result<()> {
        self.outcomes.uploaded_cleanly |=
            self.wire.install(Target::Model(self.task), &self.image, self.settings.faults, seed)?;
        if self.settings.solve_on_board {
            self.outcomes.board_solve = Some(upload::solve(&mut self.wire, self.task, self.plan)?);
        }
        Ok(())
    }

    /// Runs one episode, and returns whether the board kept its plan throughout.
    fn episode(&mut self, study: &Study, episode: usize) -> Result<bool> {
        let (task, seed, run) = (self.task, study.episode_seed(episode), episode as u32);
        let (mut machine, mut kept_plan) = (task.system.machine(seed, episode < study.paths), true);
        let mut host = Host { planner: Planner::new(task, self.strategy, seed), episode, newest: None, free_at: 0.0 };
        self.wire.restart(self.settings.faults, seed);
        self.wire.exchange(0.0, Order::Start(run))?;

        for step in 0.. {
            let (Some(measurement), now) = (machine.sense(), f64::from(step) * task.scenario.dt) else { break };
            while let Some((arrival, reply)) = self.wire.receive(now) {
                self.answer(&mut host, arrival, reply)?;
            }
            let Outcome::Command { input, status, clock } = self.wire.exchange(now, measurement)? else {
                return Err(out_of_step());
            };
            kept_plan &= status != Status::Idle;
            self.outcomes.tick_clock_max = self.outcomes.tick_clock_max.max(clock);
            self.outcomes.message_clock_max = self.outcomes.message_clock_max.max(self.wire.message_clock);
            machine.apply(&input);
        }

        let end = task.scenario.steps as f64 * task.scenario.dt;
        let Outcome::Report { counts, damaged_frames, health } = self.wire.exchange(end, Order::Report)? else {
            return Err(out_of_step());
        };
        let outcomes = &mut self.outcomes;
        outcomes.summary.update_counts.add(&host.planner.update_counts);
        outcomes.summary.records.push(machine.finish(counts));
        (outcomes.damaged_frames, outcomes.health) = (damaged_frames, health);
        outcomes.bytes_down += self.wire.down.bytes_sent();
        outcomes.bytes_up += self.wire.up.bytes_sent();
        Ok(kept_plan)
    }

    /// Turns fresh telemetry into a patch.
    fn answer(&mut self, host: &mut Host<'_>, arrival: f64, reply: Reply) -> Result<()> {
        let Some(observation) = Observation::of(&reply) else { return Ok(()) };
        let (task, window, step, begun) = (self.task, self.settings.window, observation.position.step, Instant::now());
        self.outcomes.telemetry += 1;
        let usable = observation.is_of(self.plan, self.strategy.table())
            && observation.run == host.episode as u32
            && Some(step) > host.newest
            // A host that has fallen behind skips to newer telemetry.
            && host.free_at < arrival + window as f64 * task.scenario.dt;
        if !usable {
            return Ok(());
        }
        host.newest = Some(step);
        if !host.planner.prepare(observation.position) {
            return Ok(());
        }
        host.free_at = host.free_at.max(arrival) + self.settings.compute_time;
        self.strategy.sample(self.sampler, &mut [&mut host.planner])?;
        let conclusion = host.planner.conclude();
        self.outcomes.update_seconds.push(begun.elapsed().as_secs_f64());
        self.outcomes.summary.note(host.episode, step / window, conclusion.step, conclusion.effective_share);
        if let Some(patch) = conclusion.patch {
            self.wire.send(host.free_at, &observation.answer(task, &patch));
        }
        Ok(())
    }
}

/// The host's state within an episode.
struct Host<'a> {
    planner: Planner<'a>,
    episode: usize,
    /// The step of the newest telemetry that it has used.
    newest: Option<usize>,
    /// When it has finished its last update.
    free_at: f64,
}

pub(super) fn out_of_step() -> Error {
    Error::Failure("the board answered another order than the one it was given; reset it and run again".into())
}
