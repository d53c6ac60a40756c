//! A host in simulated time, whose patches come as late as an update takes.

use super::planner::DrivePlanner;
use super::strategy::DriveStrategy;
use crate::error::Result;
use crate::sample::{DriveSampler, Host};
use hpi_core::legged::{DrivePatch, DriveSnapshot, OFFSETS, Patching};
use std::collections::VecDeque;
use std::time::Instant;

/// Patches that are being made, each with the tick or the time at which it is ready.
#[derive(Default)]
pub(crate) struct InFlight<T = usize>(VecDeque<(T, DrivePatch)>);

impl<T: PartialOrd> InFlight<T> {
    pub fn send(&mut self, ready: T, patch: Option<DrivePatch>) {
        self.0.extend(patch.map(|patch| (ready, patch)));
    }

    /// The next that is ready by `now`.
    pub fn receive(&mut self, now: T) -> Option<(T, DrivePatch)> {
        self.0.front().filter(|(ready, _)| *ready <= now)?;
        self.0.pop_front()
    }
}

/// Both ends of one episode's link.
pub(super) struct Link<'a> {
    pub robot: Patching,
    pub planner: DrivePlanner<'a>,
    in_flight: InFlight,
}

pub(super) struct SimulatedHost<'a> {
    sampler: &'a mut DriveSampler,
    period: u32,
    lag: usize,
    pub links: Vec<Link<'a>>,
    /// The measured seconds of each update, or why there were no more.
    pub times: Result<Vec<f64>>,
}

impl<'a> SimulatedHost<'a> {
    /// For episodes with these `seeds`.
    pub fn new(
        strategy: &'a DriveStrategy,
        sampler: &'a mut DriveSampler,
        lag: usize,
        seeds: impl Iterator<Item = u64>,
    ) -> Self {
        let link = |seed| Link {
            robot: Patching::new(strategy.settings.span as f32),
            planner: DrivePlanner::new(strategy, seed),
            in_flight: InFlight::default(),
        };
        Self {
            sampler,
            period: strategy.settings.window as u32,
            lag,
            links: seeds.map(link).collect(),
            times: Ok(Vec::new()),
        }
    }
}

impl Host for SimulatedHost<'_> {
    fn offsets(&mut self, episode: usize, tick: u32) -> [f32; OFFSETS] {
        let Link { robot, in_flight, .. } = &mut self.links[episode];
        in_flight.receive(tick as usize).inspect(|(_, patch)| robot.offer(patch, tick));
        robot.offsets(tick)
    }

    fn observe(&mut self, episode: usize, tick: u32, disturbance: f32, snapshot: &mut dyn FnMut() -> DriveSnapshot) {
        let Link { robot, planner, in_flight } = &mut self.links[episode];
        if let Ok(times) = &mut self.times
            && robot.is_snapshot_due(tick, self.period, disturbance)
        {
            let begun = Instant::now();
            match planner.update(self.sampler, &snapshot(), self.lag) {
                Ok(None) => {}
                Ok(Some(patch)) => {
                    times.push(begun.elapsed().as_secs_f64());
                    in_flight.send(tick as usize + self.lag, patch);
                }
                Err(error) => self.times = Err(error),
            }
        }
    }
}
