//! Bounds on what may be asked, far above real use, so that a slip of the finger is refused at
//! once. `docs/scenarios.md` lists them.

use crate::error::{Error, Result};

pub(crate) const STEPS: usize = 1_000_000;
/// The steps of a gait's episode.
pub(crate) const GAIT_STEPS: usize = 1_000_000_000;
/// The numbers in the workspace of one solve by multiple shooting.
pub(crate) const WORKSPACE: usize = 1 << 28;
pub(crate) const SAMPLES: usize = 100_000_000;
/// Of a receding horizon: its steps, its draws of parameters, and the rollouts of an update.
pub(crate) const HORIZON: usize = 100_000;
pub(crate) const DRAWS: usize = 64;
pub(crate) const ROLLOUTS: usize = 1 << 20;
pub(crate) const PATHS: usize = 10_000_000;
pub(crate) const EPISODES: usize = 10_000_000;
/// The steps of a driven robot's episode, and of its latency.
pub(crate) const DRIVE_STEPS: usize = 4_000_000;
pub(crate) const LATENCY_STEPS: usize = 200;
/// Of a tuning: its rounds, and the episodes of one round over all its samples.
pub(crate) const ROUNDS: usize = 100_000;
pub(crate) const ROUND_EPISODES: usize = 1 << 18;
pub(crate) const THREADS: usize = 1024;
pub(crate) const STARTS: usize = 1000;
pub(crate) const ITERATIONS: usize = 100_000;
pub(crate) const SCENARIO_BYTES: u64 = 16 << 20;
pub(crate) const PLAN_BYTES: u64 = 1 << 30;
/// Steps times the numbers in a row of the policy.
pub(crate) const TABLE_ENTRIES: usize = 50_000_000;
/// The size of any number in a scenario; its square must fit `f32` with room to spare.
pub(crate) const MAGNITUDE: f64 = 1e15;

/// Refuses a count outside `1..=most`.
pub(crate) fn count(name: &str, value: usize, most: usize) -> Result<usize> {
    match (1..=most).contains(&value) {
        true => Ok(value),
        false => Err(Error::Input(format!("{name} must be from 1 to {most}, not {value}"))),
    }
}
