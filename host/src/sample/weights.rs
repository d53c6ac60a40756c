//! The path integral update, and what its weights say about a proposal.

use crate::error::Result;
use hpi_core::MAX_INPUTS;
use hpi_core::backend::Sums;

/// With fewer effective samples than this, one path holds all the weight.
const ONE_PATH: f64 = 1.1;
/// With fewer effective samples than this, the estimate of the lower bound is too biased to give.
const ENOUGH_FOR_BOUND: f64 = 200.0;
/// With fewer effective samples than this, a correction's own noise cannot be judged.
const ENOUGH_TO_SHRINK: f64 = 8.0;
/// A shrunk correction is withheld unless its square is this many times that of its noise.
const SIGNIFICANCE: f64 = 1.5;

/// Why an update gave no patch.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Withheld {
    /// Every path diverged.
    AllDiverged,
    /// One path holds all the weight.
    OnePath,
    /// The correction is mostly sampling noise.
    Noise,
}

/// The weighted sums of a draw of `samples` paths.
#[derive(Clone, Copy, Debug)]
pub struct Update {
    /// The sums.
    pub sums: Sums,
    /// The paths drawn, with those that diverged.
    pub samples: usize,
}

impl Update {
    /// The number of equally weighted samples that these are worth.
    pub fn effective_samples(&self) -> f64 {
        if self.sums.weight > 0.0 { self.sums.weight.powi(2) / self.sums.weight_squared } else { 0.0 }
    }

    /// The paper's lambda: `1 / E[alpha^2]` for weights `alpha` of mean one.
    pub fn effective_share(&self) -> f64 {
        (self.effective_samples() / self.samples as f64).min(1.0)
    }

    /// The variance of those weights.
    pub fn weight_variance(&self) -> f64 {
        1.0 / self.effective_share() - 1.0
    }

    /// `-noise log E[exp(-S / noise)]`, which no controller's expected cost is below; none if too
    /// few samples count.
    pub fn lower_bound(&self, noise: f64) -> Option<f64> {
        let bound = self.sums.least_cost - noise * (self.sums.weight / self.samples as f64).ln();
        (self.effective_samples() >= ENOUGH_FOR_BOUND).then_some(bound)
    }

    /// What to add to the proposal's input: the weighted mean of the head's disturbances, whose
    /// standard deviations are `deviations`.
    ///
    /// With `shrink`, each input's correction is scaled down by the share of it that sampling
    /// noise explains, in the manner of James and Stein.
    pub fn correction(&self, deviations: &[f64], shrink: bool) -> Result<[f32; MAX_INPUTS], Withheld> {
        let Sums { head, head_squared, head_steps, weight, .. } = self.sums;
        if weight <= 0.0 {
            return Err(Withheld::AllDiverged);
        }
        if self.effective_samples() < ONE_PATH {
            return Err(Withheld::OnePath);
        }
        if shrink && self.effective_samples() < ENOUGH_TO_SHRINK {
            return Err(Withheld::Noise);
        }
        let mut correction = [0.0; MAX_INPUTS];
        for (i, deviation) in deviations.iter().enumerate() {
            // Without any signal, the expected square of the sum is the sum of the squares.
            let kept = if shrink { (1.0 - SIGNIFICANCE * head_squared[i] / head[i].powi(2)).max(0.0) } else { 1.0 };
            correction[i] = (kept * deviation * head[i] / head_steps) as f32;
        }
        if correction.iter().all(|&entry| entry == 0.0) { Err(Withheld::Noise) } else { Ok(correction) }
    }
}

/// Sets `weights` to `exp(-cost / temperature)`, with sum one, at the temperature at which about
/// `wanted` samples count. Returns how many do.
pub(crate) fn temper(costs: &[f32], least: f32, wanted: f64, weights: &mut Vec<f32>) -> f64 {
    let (mut range, mut counted) = ([1e-6f32, 1e6].map(|factor| factor * least.abs().max(1e-12)), 0.0);
    for _ in 0..12 {
        let temperature = (range[0].sqrt()) * range[1].sqrt();
        weights.clear();
        weights.extend(
            costs
                .iter()
                .map(|cost| (least - cost) / temperature)
                .map(|power| if power > -16.0 { power.exp() } else { 0.0 }),
        );
        let sum: f32 = weights.iter().sum();
        weights.iter_mut().for_each(|weight| *weight /= sum);
        counted = 1.0 / f64::from(weights.iter().map(|weight| weight * weight).sum::<f32>());
        range[usize::from(counted > wanted)] = temperature;
    }
    counted
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_temperature_makes_as_many_samples_count_as_are_wanted_whatever_the_costs_unit() {
        for unit in [1e-6, 1.0, 1e9] {
            let costs: Vec<_> =
                (0..256).map(|i| if i == 9 { f32::INFINITY } else { unit * (50.0 + i as f32) }).collect();
            let mut weights = Vec::new();
            let counted = super::temper(&costs, costs[0], 8.0, &mut weights);
            assert!(
                (counted - 8.0).abs() < 0.1 && weights[9] == 0.0 && (weights.iter().sum::<f32>() - 1.0).abs() < 1e-5
            );
        }
    }
}
