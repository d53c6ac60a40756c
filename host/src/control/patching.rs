//! The host's half of the closed loop: from where the robot was to a patch for where it will be.

use crate::sample::{Update, Withheld};
use crate::scenario::limits;
use crate::system::{BoundTask, Patch};
use hpi_core::backend::{Draw, Origin, Sums, derive_seed};
use hpi_core::{MAX_STATES, Policy};
use serde::Serialize;

/// The samples of the paper's estimator.
pub(crate) const PAPER_SAMPLES: usize = 5000;
const PAIRED_SAMPLES: usize = 768;
/// The updates in an episode, unless the scenario sets a window.
const UPDATES: usize = 50;
/// The most patches on their way at once; the robot has room for two more.
const IN_FLIGHT: usize = 6;
/// Tells the samplers' seeds from the plant's.
const SAMPLING_SEEDS: u64 = 2;

/// What became of the updates.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub(crate) struct Tally {
    pub updates: usize,
    pub patches: usize,
    pub withheld_all_diverged: usize,
    pub withheld_one_path: usize,
    pub withheld_as_noise: usize,
    pub diverged_paths: usize,
    #[serde(skip)]
    pub effective_share_sum: f64,
}

impl Tally {
    pub fn mean_effective_share(&self) -> Option<f64> {
        (self.effective_share_sum > 0.0).then(|| self.effective_share_sum / self.updates as f64)
    }

    /// What a person should know of updates that failed.
    pub fn warnings(&self) -> Vec<String> {
        let causes = [
            (self.withheld_all_diverged, "every sampled path diverged"),
            (self.withheld_one_path, "one path held all the weight"),
        ];
        let line = |(count, cause)| {
            format!(
                "{count} of {} updates gave no patch because {cause}; the feedback policy ran alone there",
                self.updates
            )
        };
        causes.into_iter().filter(|&(count, _)| count > 0).map(line).collect()
    }
}

/// How updates are drawn.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Estimator {
    pub samples: usize,
    /// The steps over which noise is averaged, for which a patch holds, and between updates.
    pub window: usize,
    /// The steps from a measurement to its patch.
    pub lag: usize,
    /// Paired samples and shrunk corrections, rather than the paper's plain ones.
    pub paired: bool,
}

impl Estimator {
    pub fn paper(samples: Option<usize>, lag: usize) -> Self {
        Self { samples: samples.unwrap_or(PAPER_SAMPLES), window: lag.div_ceil(IN_FLIGHT).max(1), lag, paired: false }
    }

    pub fn paired(task: &BoundTask, samples: Option<usize>, lag: usize) -> Self {
        let scenario = &task.scenario;
        let samples = samples.or(scenario.samples).unwrap_or(PAIRED_SAMPLES).next_multiple_of(2).min(limits::SAMPLES);
        let window = scenario.window.unwrap_or(scenario.steps / UPDATES).max(lag.div_ceil(IN_FLIGHT)).max(1);
        Self { samples, window, lag, paired: true }
    }

    /// The draw for a measurement at step number `step`; none if its patch would come too late,
    /// or there is no noise to sample.
    pub fn draw(&self, task: &BoundTask, step: usize) -> Option<Draw> {
        let (scenario, step) = (&task.scenario, step + self.lag);
        let window = scenario.steps.checked_sub(step)?.min(self.window);
        (window > 0 && scenario.noise > 0.0 && scenario.gait.is_none()).then_some(Draw {
            step,
            samples: self.samples,
            window,
            paired: self.paired,
        })
    }
}

/// Makes the patches of one episode.
pub(crate) struct Pilot<'a> {
    task: &'a BoundTask,
    policy: Policy<'a>,
    seed: u64,
    /// The patches that may still act, oldest first.
    sent: Vec<Patch>,
}

impl<'a> Pilot<'a> {
    pub fn new(task: &'a BoundTask, policy: Policy<'a>, episode_seed: u64) -> Self {
        Self { task, policy, seed: derive_seed(episode_seed, SAMPLING_SEEDS), sent: Vec::with_capacity(IN_FLIGHT + 2) }
    }

    /// Where a robot that was at `state` at step number `step` is expected when `draw` begins.
    pub fn origin(&mut self, step: usize, segment: usize, state: &[f32], draw: Draw) -> Origin {
        let mut origin = Origin { state: [0.0; MAX_STATES], segment, seed: derive_seed(self.seed, step as u64) };
        origin.state[..state.len()].copy_from_slice(state);
        self.sent.retain(|patch| (patch.first_step + patch.steps) as usize > step);
        self.task.system.predict(&self.policy, &self.sent, step..draw.step, &mut origin);
        origin
    }

    /// The patch that the sums of a draw call for, if any.
    pub fn patch(&mut self, draw: Draw, origin: &Origin, sums: Sums, tally: &mut Tally) -> Option<Patch> {
        let update = Update { sums, samples: draw.samples };
        tally.updates += 1;
        tally.diverged_paths += sums.diverged;
        tally.effective_share_sum += update.effective_share();
        let mode = &self.task.model.modes[usize::from(self.policy.segments[origin.segment].mode)];
        let correction = update.correction(&self.task.deviations[..mode.inputs.len()], draw.paired);
        *match correction {
            Ok(_) => &mut tally.patches,
            Err(Withheld::AllDiverged) => &mut tally.withheld_all_diverged,
            Err(Withheld::OnePath) => &mut tally.withheld_one_path,
            Err(Withheld::Noise) => &mut tally.withheld_as_noise,
        } += 1;
        let (first_step, steps, segment) = (draw.step as u32, draw.window as u32, origin.segment as u32);
        let patch = Patch { first_step, steps, segment, offset: correction.ok()? };
        self.sent.push(patch);
        Some(patch)
    }
}
