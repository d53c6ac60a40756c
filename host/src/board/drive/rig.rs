//! Hardware in the loop for a driven robot. The host's part is to send the episode's commands over the link.

use super::orders::tick;
use super::plant::{Bench, Sensed, emulate, with_board};
use super::service::RENEWAL;
use crate::board::flood::Flood;
use crate::board::rig::{Outcomes, out_of_step};
use crate::board::session::{BoardKind, Clock, Session};
use crate::board::wire::Wire;
use crate::control::{Controller, Driven, Study, run_drive};
use crate::error::Result;
use crate::io::progress;
use crate::plan::DrivePlan;
use crate::project::Features;
use crate::scenario::Drive;
use hpi_core::link::{Order, Outcome, Request};
use hpi_firmware_sim::Remote;
use std::time::Instant;

impl Session {
    /// Runs `study` on the host and then on the board, which is the one that [`connect`](Self::connect) gave if there is one.
    pub fn run_drive(
        &self,
        drive: &Drive,
        plan: &DrivePlan,
        study: &Study,
        mut remote: Option<Remote>,
    ) -> Result<([Driven; 2], Outcomes)> {
        let (bench, timer) = (Bench::new(drive, plan)?, self.clock == Clock::Board);
        if self.board == BoardKind::Qemu {
            remote = Some(emulate(drive, Features { micromath: self.micromath, timer, ..Features::default() })?);
        }
        let (mut driven, mut outcomes) = (Driven::new("board"), Outcomes::default());
        with_board(remote, timer, |board| -> Result<()> {
            let (mut wire, capacity) = (Wire::new(board), drive.dt() / self.faults.transmission_time(1));
            wire.flood = self.flood.then(|| Flood::new(&bench.image, bench.target(), 1, capacity));
            let (bar, begun) = (progress::bar("episodes in the loop", study.episodes), Instant::now());
            let mut has_plan = false;
            for episode in 0..study.episodes {
                if !has_plan {
                    let seed = study.episode_seed(episode);
                    outcomes.uploaded_cleanly |= wire.install(bench.target(), &bench.image, self.faults, seed)?;
                }
                has_plan = self.episode(&bench, &mut wire, (study, episode), &mut driven, &mut outcomes)?;
                outcomes.reboots += usize::from(!has_plan);
                bar.inc(1);
            }
            driven.summary.seconds = begun.elapsed().as_secs_f64();
            outcomes.vitals = if timer { wire.vitals()? } else { None };
            (outcomes.upload_retries, outcomes.flood_bytes) = (wire.retries, wire.flood.map_or(0, |flood| flood.sent));
            Ok(())
        })?;
        outcomes.summary.records.clone_from(&driven.summary.records);
        Ok(([run_drive(drive, plan, Controller::Feedback, study)?, driven], outcomes))
    }

    /// Runs one episode, and returns whether the board kept its plan throughout.
    fn episode(
        &self,
        bench: &Bench<'_>,
        wire: &mut Wire<'_>,
        (study, episode): (&Study, usize),
        driven: &mut Driven,
        outcomes: &mut Outcomes,
    ) -> Result<bool> {
        let (dt, run, mut now, mut kept_plan) = (bench.drive.dt(), episode as u32, 0.0, true);
        let (mut number, mut last, mut due) = (0u16, [0.0; 3], 0.0);
        wire.restart(self.faults, study.episode_seed(episode));
        wire.exchange(now, Order::Start(run))?;
        let verdict = bench.run(study, episode, |Sensed { readings, command }| {
            if now >= due || command != last {
                (number, last, due) = (number.wrapping_add(1), command, now + RENEWAL);
                wire.send(now, &Request::Drive { run, number, command });
            }
            while wire.receive(now).is_some() {
                outcomes.telemetry += 1;
            }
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
        (outcomes.damaged_frames, outcomes.health) = (damaged_frames, health);
        outcomes.bytes_down += wire.down.bytes_sent();
        Ok(kept_plan)
    }
}
