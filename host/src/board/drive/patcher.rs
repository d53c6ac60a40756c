//! Answers a driven robot's snapshots with patches, over a link in real time.

use super::snapshots::{PATCH_BYTES, Snapshots, patch_message, snapshot_bytes};
use crate::board::connection::Connection;
use crate::board::service::Served;
use crate::control::{DrivePlanner, DriveStrategy};
use crate::error::Result;
use crate::sample::DriveSampler;
use hpi_core::backend::derive_seed;
use hpi_core::legged::DriveSnapshot;
use hpi_core::link::Reply;

pub(super) struct Patcher<'a> {
    strategy: &'a DriveStrategy,
    sampler: DriveSampler,
    seed: u64,
    snapshots: Snapshots,
    /// The newest snapshot that has no answer yet, with its arrival and its run. Older ones get none.
    newest: Option<(f64, u32, DriveSnapshot)>,
    /// With the number of its run.
    planner: Option<(u32, DrivePlanner<'a>)>,
}

impl<'a> Patcher<'a> {
    /// `strategy` is slowed to what `connection` carries.
    pub fn new(strategy: &'a mut DriveStrategy, sampler: DriveSampler, connection: &Connection, seed: u64) -> Self {
        strategy.slow_to(2.0 * connection.transmission_time(snapshot_bytes(strategy)));
        Self { strategy, sampler, seed, snapshots: Snapshots::new(strategy), newest: None, planner: None }
    }

    pub fn forget_run(&mut self) {
        self.planner = None;
    }

    pub fn hear(&mut self, arrival: f64, reply: &Reply) {
        self.newest = self.snapshots.add(reply).map(|(run, snapshot)| (arrival, run, snapshot)).or(self.newest.take());
    }

    /// Keeps asking for snapshots while the robot runs `plan`, and answers the newest.
    pub fn answer(&mut self, plan: u32, connection: &mut Connection, served: &mut Served) -> Result<()> {
        let Self { strategy, sampler, seed, snapshots, newest, planner } = self;
        let newest = newest.take();
        if connection.vitals.is_none_or(|vitals| vitals.plan != Some(plan)) {
            return Ok(());
        }
        snapshots.request(connection.now()).inspect(|request| connection.send(request));
        let Some((arrival, run, snapshot)) = newest else { return Ok(()) };

        planner.take_if(|(own, _)| *own != run);
        let (_, planner) =
            planner.get_or_insert_with(|| (run, DrivePlanner::new(strategy, derive_seed(*seed, run.into()))));
        // Arrivals from before a pause say little of the robot's clock now.
        if planner.ticks_to(&snapshot).is_none_or(|since| !(0..=strategy.settings.horizon as i32).contains(&since)) {
            connection.pace.begin_run();
        }
        connection.pace.note_telemetry(snapshot.tick as usize, arrival);
        // These frames are longer than those whose round trip is measured.
        let (begun, frames) = (connection.now(), connection.transmission_time(snapshot_bytes(strategy) + PATCH_BYTES));
        let lag = connection.pace.lag(snapshot.tick as usize, begun + frames, strategy.dt, strategy.update_time);
        served.lag = Some(lag);
        // A patch that aims too near is dropped by the robot, and its update keeps this host's pace known.
        if let Some(patch) = planner.update(sampler, &snapshot, lag.min(strategy.longest_lag()))? {
            patch.inspect(|&patch| connection.send(&patch_message(run, patch)));
            connection.pace.note_update(connection.now() - begun);
            served.update_counts.add(&std::mem::take(&mut planner.update_counts));
        }
        Ok(())
    }
}
