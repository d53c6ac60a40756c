//! A simulated robot in real time: the firmware's loop and a plant, behind a real link.

use super::rig::out_of_step;
use super::upload::Target;
use super::wire::Wire;
use crate::control::{Controller, Study, Summary, run};
use crate::error::Result;
use crate::io::{interrupt, progress};
use crate::plan::{Plan, under};
use crate::project::{Features, firmware};
use crate::sample::Sampler;
use crate::system::{BoundTask, Record};
use hpi_core::link::{Decoder, MAX_FRAME, Order, Outcome, Request, encode};
use hpi_core::{Counts, Status};
use hpi_firmware_sim::{Board, Faults, Line, Remote};
use std::time::{Duration, Instant};

/// What is asked for.
pub(crate) struct RobotOptions {
    pub line: Line,
    /// Whether the firmware runs in QEMU.
    pub emulated: bool,
    /// Whether each episode waits for a host to arm the robot.
    pub wait: bool,
    /// The robot's seconds in a real one.
    pub speed: f64,
}

/// What came of it.
pub(crate) struct RobotResult {
    pub summary: Summary,
    /// The feedback alone, on the same disturbances.
    pub alone: Summary,
    /// The most seconds by which a tick was behind real time.
    pub latest: f64,
}

/// A board behind a real link.
pub(super) struct Running<'a> {
    line: &'a mut Line,
    wire: Wire<'a>,
    period: Duration,
    /// When the next tick is.
    due: Instant,
    pub latest: Duration,
    decoder: Decoder,
    /// Whether a host has sent a command.
    pub is_steered: bool,
}

impl RobotOptions {
    /// Runs the episodes of `study`, or on Ctrl-C those that are whole by then.
    pub fn run(mut self, task: &BoundTask, plan: &Plan, study: &Study, sampler: &mut Sampler) -> Result<RobotResult> {
        let (task, mut summary, mut latest) = (&under(task, plan), Summary::default(), 0.0);
        let (image, period) = (task.image(plan.best(), 0)?, Duration::from_secs_f64(task.scenario.dt / self.speed));
        let mut work = |board: &mut dyn Board| {
            let mut running = Running::new(&mut self.line, board, (Target::Model(task), &image), period)?;
            let (begun, bar) = (running.due, progress::bar("episodes in real time", study.episodes));
            while summary.records.len() < study.episodes
                && let Some(record) = running.episode(task, study, summary.records.len(), self.wait)?
            {
                summary.records.push(record);
                bar.inc(1);
            }
            (summary.seconds, latest) = (begun.elapsed().as_secs_f64(), running.latest.as_secs_f64());
            Ok(())
        };
        match self.emulated {
            true => work(&mut Remote::qemu_timed(&firmware::build_for(
                task,
                &image,
                Features { timer: true, ..Features::default() },
            )?)?)?,
            false => task.system.with_native_board((4 * image.len()).max(1 << 20), true, &mut work)?,
        }
        drop(self);
        let alone = match summary.records.len() {
            0 => Summary::default(),
            episodes => run(task, plan, Controller::Feedback, &Study { episodes, ..*study }, sampler)?,
        };
        Ok(RobotResult { summary, alone, latest })
    }
}

impl<'a> Running<'a> {
    /// Gives the board its plan, and starts the clock.
    pub fn new(
        line: &'a mut Line,
        board: &'a mut dyn Board,
        (target, image): (Target<'_>, &[f32]),
        period: Duration,
    ) -> Result<Self> {
        let mut wire = Wire::new(board);
        wire.install(target, image, Faults::default(), 0)?;
        interrupt::offer_to_end();
        progress::tell(format_args!("the robot is at {}", line.address()));
        let (due, decoder) = (Instant::now(), Decoder::default());
        Ok(Self { line, wire, period, due, latest: Duration::ZERO, decoder, is_steered: false })
    }

    /// Stops the robot, and returns the counts of its run.
    pub fn finish(&mut self) -> Result<Counts> {
        match self.exchange(encode(&Request::Stop, &mut [0; MAX_FRAME]), Order::Report)? {
            Outcome::Report { counts, .. } => Ok(counts),
            _ => Err(out_of_step()),
        }
    }

    pub fn exchange(&mut self, bytes: &[u8], order: Order) -> Result<Outcome> {
        let answer = self.wire.exchange_bytes(bytes, order)?;
        self.line.send(&answer.link_bytes);
        Ok(answer.outcome)
    }

    /// Serves the link until the next tick. A robot that has been kept from running catches up, since its plant does too.
    pub fn await_tick(&mut self) -> Result<()> {
        let mut buffer = [0; 4096];
        loop {
            let bytes = self.line.receive(
                &mut buffer,
                self.due.saturating_duration_since(Instant::now()).min(Duration::from_millis(50)),
            );
            if !bytes.is_empty() {
                for &byte in bytes {
                    self.is_steered |= matches!(self.decoder.push(byte), Some(Ok(Request::Drive { .. })));
                }
                self.exchange(bytes, Order::Wait)?;
            }
            if let Some(late) = Instant::now().checked_duration_since(self.due) {
                (self.latest, self.due) = (self.latest.max(late), self.due + self.period);
                return Ok(());
            }
        }
    }

    fn episode(&mut self, task: &BoundTask, study: &Study, episode: usize, mut held: bool) -> Result<Option<Record>> {
        let mut machine = task.system.machine(study.episode_seed(episode), false);
        if !held {
            self.exchange(&[], Order::Start(episode as u32))?;
        }
        while let Some(measurement) = machine.sense() {
            loop {
                self.await_tick()?;
                let Outcome::Command { input, status, .. } = self.exchange(&[], measurement.clone())? else {
                    return Err(out_of_step());
                };
                if interrupt::is_asked() {
                    return Ok(None);
                }
                // Until it is armed, the robot is held at its start.
                held &= status == Status::Idle;
                if !held {
                    break machine.apply(&input);
                }
            }
        }
        Ok(Some(machine.finish(self.finish()?)))
    }
}
