//! What became of the updates.

use crate::sample::Withheld;
use serde::Serialize;

#[derive(Clone, Copy, Debug, Default, Serialize)]
pub(crate) struct UpdateCounts {
    pub updates: usize,
    pub patches: usize,
    pub withheld_all_diverged: usize,
    pub withheld_one_path: usize,
    pub withheld_as_noise: usize,
    /// Over a receding horizon: the robot was as near to its plan as its noise alone leaves it, so nothing was sampled.
    pub calm: usize,
    pub diverged_paths: usize,
    #[serde(skip)]
    pub effective_share_sum: f64,
    /// Likewise of the first input's spread.
    #[serde(skip)]
    pub spread_sum: f64,
}

impl UpdateCounts {
    /// Counts an update.
    pub fn count(&mut self, effective_share: f64, diverged: usize, result: std::result::Result<(), Withheld>) {
        self.updates += 1;
        self.diverged_paths += diverged;
        self.effective_share_sum += effective_share;
        *match result {
            Ok(()) => &mut self.patches,
            Err(Withheld::AllDiverged) => &mut self.withheld_all_diverged,
            Err(Withheld::OnePath) => &mut self.withheld_one_path,
            Err(Withheld::Noise) => &mut self.withheld_as_noise,
        } += 1;
    }

    pub fn add(&mut self, other: &Self) {
        self.updates += other.updates;
        self.patches += other.patches;
        self.withheld_all_diverged += other.withheld_all_diverged;
        self.withheld_one_path += other.withheld_one_path;
        self.withheld_as_noise += other.withheld_as_noise;
        self.calm += other.calm;
        self.diverged_paths += other.diverged_paths;
        self.effective_share_sum += other.effective_share_sum;
        self.spread_sum += other.spread_sum;
    }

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
