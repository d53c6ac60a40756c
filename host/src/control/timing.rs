//! How long the sampler takes for an update.

use super::controller::{Controller, policy_of};
use super::patching::PAPER_SAMPLES;
use crate::error::{Error, Result};
use crate::plan::Plan;
use crate::sample::{Sampler, Update};
use crate::statistics::quantile;
use crate::system::BoundTask;
use hpi_core::backend::{Draw, derive_seed};
use std::time::{Duration, Instant};

/// Updates are repeated for this long, and at least `FEWEST` times.
const DURATION: Duration = Duration::from_millis(700);
const FEWEST: usize = 3;

pub(crate) struct Timings {
    pub samples: usize,
    pub steps: usize,
    pub updates: usize,
    /// In seconds.
    pub best: f64,
    pub median: f64,
    pub effective_share: f64,
}

/// Times plain updates from the start; with `paired`, updates as `hpi` draws them over a horizon.
pub(crate) fn time_updates(
    task: &BoundTask,
    plan: &Plan,
    sampler: &mut Sampler,
    samples: Option<usize>,
    paired: bool,
    seed: u64,
) -> Result<Timings> {
    let samples = samples.unwrap_or(PAPER_SAMPLES);
    if plan.orbit.is_some() {
        return Err(Error::Input("`bench` times rollouts to the end of a task, and a gait has none".into()));
    }
    sampler.load(&policy_of(task, &plan, if paired { Controller::Hpi } else { Controller::HpiPaper }))?;
    let (draw, steps) = (Draw { step: 0, samples, window: 1, paired: paired }, task.scenario.steps);
    // Drivers finish compiling at the first dispatch.
    let first = Update { sums: sampler.sums(draw, &task.origin(seed))?, samples };

    let (begun, mut times) = (Instant::now(), Vec::new());
    while times.len() < FEWEST || begun.elapsed() < DURATION {
        let (origin, started) = (task.origin(derive_seed(seed, times.len() as u64)), Instant::now());
        let update = Update { sums: sampler.sums(draw, &origin)?, samples };
        let _ = std::hint::black_box(update.correction(&task.deviations, paired));
        times.push(started.elapsed().as_secs_f64());
    }
    let [best, median] = [0.0, 0.5].map(|share| quantile(&mut times, share).unwrap_or(f64::NAN));
    Ok(Timings { samples, steps, updates: times.len(), best, median, effective_share: first.effective_share() })
}
