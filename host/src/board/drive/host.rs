//! The host of a driven robot's controller in someone else's loop.

use super::snapshots::{Snapshots, patch_message};
use crate::control::{Controller, DriveStrategy, InFlight, PlannerThread, Stepping};
use crate::error::Result;
use crate::plan::DrivePlan;
use crate::scenario::Drive;
use hpi_core::legged::{DrivePatch, DriveSnapshot};
use hpi_core::link::{Decoder, MAX_FRAME, encode};

pub(super) struct Host {
    planner_thread: PlannerThread<DriveStrategy>,
    /// The ticks since a restart.
    ticks: usize,
    in_flight: InFlight,
    /// For a board, with the run of its last snapshot.
    snapshots: Snapshots,
    decoder: Decoder,
    run: u32,
}

impl Host {
    /// None for a controller that gets no patches.
    pub fn new(drive: &Drive, plan: &DrivePlan, stepping: &Stepping) -> Result<Option<Self>> {
        let &Stepping { controller: Controller::Hpi, backend, samples, .. } = stepping else {
            return Ok(None);
        };
        stepping.validate()?;
        let (strategy, sampler) = DriveStrategy::with_sampler(drive, plan, samples, backend)?;
        if !strategy.is_quick_enough() {
            return Ok(None);
        }
        let (snapshots, planner_thread) = (Snapshots::new(&strategy), PlannerThread::new(strategy, sampler, stepping)?);
        Ok(Some(Self {
            planner_thread,
            ticks: 0,
            in_flight: InFlight::default(),
            snapshots,
            decoder: Decoder::default(),
            run: 0,
        }))
    }

    /// The next run draws other samples.
    pub fn restart(&mut self) {
        self.planner_thread.restart();
        (self.ticks, self.in_flight) = (0, InFlight::default());
        self.snapshots = Snapshots::new(self.planner_thread.planning());
    }

    /// The ticks from one snapshot to the next.
    pub fn period(&self) -> u32 {
        self.planner_thread.planning().settings.window as u32
    }

    /// The patch that reaches the robot before this tick.
    pub fn patch(&mut self) -> Result<Option<DrivePatch>> {
        Ok(self.planner_thread.poll(self.ticks)?.or(self.in_flight.receive(self.ticks).map(|(_, patch)| patch)))
    }

    /// After the tick. In line, a patch is held back for as long as an update takes.
    pub fn sample(&mut self, snapshot: impl FnOnce() -> Option<DriveSnapshot>) -> Result<()> {
        let (tick, arrival) = (self.ticks, self.ticks + self.planner_thread.lag());
        self.ticks += 1;
        self.planner_thread.ask(tick, snapshot).map(|patch| self.in_flight.send(arrival, patch))
    }

    /// What a board is sent before this tick.
    pub fn frames(&mut self) -> Result<Vec<u8>> {
        let request = self.snapshots.request(self.ticks as f64 * self.planner_thread.planning().dt);
        let requests = self.patch()?.map(|patch| patch_message(self.run, patch)).into_iter().chain(request);
        Ok(requests.flat_map(|request| encode(&request, &mut [0; MAX_FRAME]).to_vec()).collect())
    }

    /// After the tick, in which the board has sent these `bytes`.
    pub fn hear(&mut self, bytes: &[u8]) -> Result<()> {
        let replies = bytes.iter().filter_map(|&byte| self.decoder.push(byte)?.ok());
        let (run, snapshot) = replies.filter_map(|reply| self.snapshots.add(&reply)).last().unzip();
        self.run = run.unwrap_or(self.run);
        self.sample(|| snapshot)
    }
}
