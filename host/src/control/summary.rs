//! What came of a controller's episodes.

use super::lookahead::LookaheadSettings;
use super::update_counts::UpdateCounts;
use crate::math::statistics::{Estimate, tail_mean};
use crate::system::{Breakdown, Record};

/// The most updates of an episode whose weights are noted.
const NOTED_UPDATES: usize = 1 << 20;

/// The weights of the updates at one step, summed over episodes.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Quality {
    pub step: usize,
    pub updates: usize,
    pub effective_share: f64,
    pub weight_variance: f64,
}

/// How a controller did. Means leave out episodes that [`failed`](Self::failed), and those of a
/// gait that ended in a fall.
#[derive(Clone, Debug, Default)]
pub struct Summary {
    pub(crate) records: Vec<Record>,
    pub(crate) update_counts: UpdateCounts,
    /// The mean over the updates; for a controller without any, that of its policy at the start.
    pub(crate) effective_share: Option<f64>,
    pub(crate) quality: Vec<Quality>,
    /// For each episode whose path is kept, the step and the effective share of each update.
    pub(crate) shares: Vec<Vec<(usize, f64)>>,
    /// The settings of a receding horizon.
    pub(crate) settings: Option<LookaheadSettings>,
    pub(crate) seconds: f64,
}

impl Summary {
    /// The estimated expected cost; none if every episode failed.
    pub fn cost(&self) -> Option<f64> {
        self.estimate().map(|estimate| estimate.mean)
    }

    /// Its standard error; none with fewer than two episodes.
    pub fn cost_stderr(&self) -> Option<f64> {
        self.estimate()?.stderr
    }

    /// The mean plain cost of the worst tenth of the episodes.
    pub fn worst_tenth(&self) -> Option<f64> {
        tail_mean(&self.plain_costs(), 0.1)
    }

    /// The number of episodes whose simulation broke down: it diverged, [froze](Self::frozen), or met gimbal lock.
    pub fn failed(&self) -> usize {
        self.records.iter().filter(|record| record.breakdown.is_some()).count()
    }

    /// The number of those in which events came so fast that the state was held still while it should have moved.
    pub fn frozen(&self) -> usize {
        self.broken_down(Breakdown::Frozen)
    }

    pub(crate) fn broken_down(&self, kind: Breakdown) -> usize {
        self.records.iter().filter(|record| record.breakdown == Some(kind)).count()
    }

    /// The number of episodes in which the machine fell. A gait that has stopped has fallen too.
    pub fn falls(&self) -> usize {
        self.records.iter().filter(|record| record.fall.is_some()).count()
    }

    /// The mean number of a gait's cycles that an episode completed.
    pub fn cycles(&self) -> f64 {
        self.records.iter().map(|record| record.cycles as f64).sum::<f64>() / self.records.len().max(1) as f64
    }

    /// How much lower the expected cost is than under `other` on the same episodes, with the
    /// standard error of that difference.
    pub fn gain_over(&self, other: &Self) -> Option<(f64, f64)> {
        let differences = self
            .records
            .iter()
            .zip(&other.records)
            .filter_map(|(own, other)| Some(other.costs?.path - own.costs?.path));
        Estimate::of(differences).and_then(|gain| Some((gain.mean, gain.stderr?)))
    }

    pub(crate) fn estimate(&self) -> Option<Estimate> {
        Estimate::of(self.records.iter().filter_map(|record| Some(record.costs?.path)))
    }

    pub(crate) fn plain_costs(&self) -> Vec<f64> {
        self.records.iter().filter_map(|record| Some(record.costs?.plain)).collect()
    }

    pub(crate) fn total(&self, count: impl Fn(&hpi_core::Counts) -> u32) -> u64 {
        self.records.iter().map(|record| u64::from(count(&record.counts))).sum()
    }

    /// What a person should know beside the numbers.
    pub(crate) fn warnings(&self) -> Vec<String> {
        let mut warnings = self.update_counts.warnings();
        let all = self.records.len();
        for kind in Breakdown::ALL.into_iter().filter(|&kind| self.broken_down(kind) > 0) {
            let (count, [what, remedy]) = (self.broken_down(kind), kind.account());
            warnings.push(format!("{count} of {all} episodes {what}, and the costs are those of the rest; {remedy}"));
        }
        let mut causes: Vec<_> = self.records.iter().filter_map(|record| record.fall).collect();
        causes.sort_unstable();
        let causes: Vec<_> =
            causes.chunk_by(|a, b| a == b).map(|same| format!("{}: {}", same[0], same.len())).collect();
        if !causes.is_empty() {
            let left_out = self.records.iter().any(|record| record.costs.is_none() && record.breakdown.is_none());
            let costs = if left_out { ", and the costs are those of the rest" } else { "" };
            warnings.push(format!(
                "{} of {} episodes fell ({}){costs}",
                self.falls(),
                self.records.len(),
                causes.join(", ")
            ));
        }
        let mut modes: Vec<_> = self.records.iter().filter_map(|record| record.foreign_mode).collect();
        modes.sort_unstable();
        for same in modes.chunk_by(|a, b| a == b) {
            warnings.push(format!(
                "{} of those ended in the mode `{}`, which the gait never enters: it has no policy there, and nothing is sampled",
                same.len(),
                same[0]
            ));
        }
        warnings
    }

    /// Notes the weights of an update in episode number `episode`.
    pub(crate) fn note(&mut self, episode: usize, slot: usize, step: usize, effective_share: f64) {
        if effective_share == 0.0 || slot >= NOTED_UPDATES {
            return;
        }
        if self.quality.len() <= slot {
            self.quality.resize(slot + 1, Quality::default());
        }
        let quality = &mut self.quality[slot];
        quality.step = step;
        quality.updates += 1;
        quality.effective_share += effective_share;
        quality.weight_variance += 1.0 / effective_share - 1.0;
        if let Some(shares) = self.shares.get_mut(episode) {
            shares.push((step, effective_share));
        }
    }
}
