//! Hardware in the loop for a driven robot. The host sends the episode's commands and its patches over the link.

use super::orders::tick;
use super::plant::{RigPlant, Sensed, emulate, with_board};
use super::service::RENEWAL;
use super::snapshots::{PATCH_BYTES, Snapshots, patch_message, snapshot_bytes};
use crate::board::flood::Flood;
use crate::board::rig::{LoopSettings, Outcomes, out_of_step};
use crate::board::session::{BoardKind, Clock, Session};
use crate::board::wire::Wire;
use crate::control::{Controller, DrivePlanner, DriveStrategy, Driven, Hosting, InFlight, Study, run_drive};
use crate::error::Result;
use crate::io::progress;
use crate::plan::DrivePlan;
use crate::project::Features;
use crate::sample::{Backend, DriveSampler};
use crate::scenario::Drive;
use hpi_core::legged::GRACE;
use hpi_core::link::{Order, Outcome, Request};
use hpi_firmware_sim::Remote;
use std::time::Instant;

/// What came of a session.
pub(crate) struct DriveTrial {
    pub settings: LoopSettings,
    /// The seconds by which a patch may be late, and the robot still takes it.
    pub grace: f64,
    /// The feedback alone on the host, and then the board.
    pub results: [Driven; 2],
    pub outcomes: Outcomes,
}

/// The host, and what it has seen so far.
struct Loop<'a> {
    bench: RigPlant<'a>,
    settings: LoopSettings,
    strategy: DriveStrategy,
    sampler: DriveSampler,
    driven: Driven,
    outcomes: Outcomes,
}

impl Session {
    /// Settings whose patches aim just far enough ahead to arrive in time. `strategy` is slowed to what they allow.
    fn settings(&self, strategy: &mut DriveStrategy) -> LoopSettings {
        let (faults, timed, budget) =
            (self.faults, self.clock == Clock::Board, self.budget.unwrap_or(strategy.update_time));
        let [up, down] = [snapshot_bytes(strategy), PATCH_BYTES].map(|bytes| faults.transmission_time(bytes));
        strategy.slow_to(budget.max(2.0 * up));
        LoopSettings {
            faults,
            window: strategy.settings.window,
            // On its own timer, a board reads what has come in a period only after the next tick.
            lag: usize::from(timed) + strategy.lag(2.0 * (faults.delay + faults.jitter) + up + down + budget),
            budget,
            compute_time: self.compute_time.unwrap_or(budget),
            solve_on_board: false,
            timed,
            flood: self.flood,
        }
    }

    /// Runs `study` on the board, which is the one that [`connect`](Self::connect) gave if there is one, and on the host.
    pub fn run_drive(
        &self,
        drive: &Drive,
        plan: &DrivePlan,
        study: &Study,
        backend: Backend,
        mut remote: Option<Remote>,
    ) -> Result<DriveTrial> {
        let (mut strategy, sampler) = DriveStrategy::with_sampler(drive, plan, study.samples, backend)?;
        let (settings, mut driven) = (self.settings(&mut strategy), Driven::new("board"));
        driven.patched_by(&strategy, &sampler, settings.lag);
        let grace = (f64::from(GRACE) * strategy.settings.span).floor() * drive.dt();
        let (bench, timer) = (RigPlant::new(drive, plan)?, settings.timed);
        if self.board == BoardKind::Qemu {
            remote = Some(emulate(drive, Features { micromath: self.micromath, timer, ..Features::default() })?);
        }
        let mut own = Loop { bench, settings, strategy, sampler, driven, outcomes: Outcomes::default() };
        with_board(remote, timer, |board| own.run(Wire::new(board), study))?;
        let Loop { driven, mut outcomes, .. } = own;
        outcomes.summary = driven.summary.clone();
        let alone = run_drive(drive, plan, Controller::Feedback, study, Hosting::ON_CPU)?;
        Ok(DriveTrial { settings, grace, results: [alone, driven], outcomes })
    }
}

impl Loop<'_> {
    fn run(&mut self, mut wire: Wire<'_>, study: &Study) -> Result<()> {
        let LoopSettings { faults, flood, timed, .. } = self.settings;
        let capacity = self.strategy.dt / faults.transmission_time(1);
        wire.flood = flood.then(|| Flood::new(&self.bench.image, self.bench.target(), 1, capacity));
        let (bar, begun) = (progress::bar("episodes in the loop", study.episodes), Instant::now());
        let mut has_plan = false;
        for episode in 0..study.episodes {
            if !has_plan {
                let (bench, seed) = (&self.bench, study.episode_seed(episode));
                self.outcomes.uploaded_cleanly |= wire.install(bench.target(), &bench.image, faults, seed)?;
            }
            has_plan = self.episode(&mut wire, study, episode)?;
            self.outcomes.reboots += usize::from(!has_plan);
            bar.inc(1);
        }
        let outcomes = &mut self.outcomes;
        self.driven.summary.seconds = begun.elapsed().as_secs_f64();
        outcomes.vitals = if timed { wire.vitals()? } else { None };
        (outcomes.upload_retries, outcomes.flood_bytes) = (wire.retries, wire.flood.map_or(0, |flood| flood.sent));
        Ok(())
    }

    /// Runs one episode, and returns whether the board kept its plan throughout.
    fn episode(&mut self, wire: &mut Wire<'_>, study: &Study, episode: usize) -> Result<bool> {
        let Self { bench, settings, strategy, sampler, driven, outcomes } = self;
        let (dt, run, seed, mut now, mut kept_plan) =
            (strategy.dt, episode as u32, study.episode_seed(episode), 0.0, true);
        let (mut number, mut last, mut due) = (0u16, [0.0; 3], 0.0);
        let (mut snapshots, mut planner) = (Snapshots::new(strategy), DrivePlanner::new(strategy, seed));
        // When the host has finished its last update, and the patches that it is still making.
        let (mut free_at, mut unsent) = (0.0f64, InFlight::default());
        wire.restart(settings.faults, seed);
        wire.exchange(now, Order::Start(run))?;
        let verdict = bench.run(study, episode, |Sensed { readings, command }| {
            while let Some((arrival, reply)) = wire.receive(now) {
                outcomes.telemetry += 1;
                // A host that has fallen behind skips to a newer snapshot.
                let is_usable = |(own, _): &(u32, _)| *own == run && free_at < arrival + strategy.period();
                let (Some((_, snapshot)), begun) = (snapshots.add(&reply).filter(is_usable), Instant::now()) else {
                    continue;
                };
                if let Some(patch) = planner.update(sampler, &snapshot, settings.lag)? {
                    outcomes.update_seconds.push(begun.elapsed().as_secs_f64());
                    free_at = free_at.max(arrival) + settings.compute_time;
                    unsent.send(free_at, patch);
                }
            }
            while let Some((time, patch)) = unsent.receive(now) {
                wire.send(time, &patch_message(run, patch));
            }
            if now >= due || command != last {
                (number, last, due) = (number.wrapping_add(1), command, now + RENEWAL);
                wire.send(now, &Request::Drive { run, number, command });
            }
            snapshots.request(now).inspect(|request| wire.send(now, request));
            let mut message_clock = 0u32;
            let mut exchange = |order| {
                wire.exchange(now, order).inspect(|_| message_clock = message_clock.saturating_add(wire.message_clock))
            };
            let tick = tick(&mut exchange, readings.angles.len(), None, Some(&readings))?;
            outcomes.tick_clock_max = outcomes.tick_clock_max.max(tick.clock);
            outcomes.message_clock_max = outcomes.message_clock_max.max(message_clock);
            (now, kept_plan) = (now + dt, kept_plan && tick.report.is_some());
            Ok(Some(tick))
        })?;
        let Outcome::Report { counts, damaged_frames, health } = wire.exchange(now, Order::Report)? else {
            return Err(out_of_step());
        };
        driven.add(verdict, counts);
        driven.count(&planner.update_counts);
        (outcomes.damaged_frames, outcomes.health) = (damaged_frames, health);
        outcomes.bytes_down += wire.down.bytes_sent();
        outcomes.bytes_up += wire.up.bytes_sent();
        Ok(kept_plan)
    }
}
