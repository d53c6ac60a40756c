//! The path integral update over a controller's numbers, as in PI² with covariance adaptation (Stulp and Sigaud, 2012).
//!
//! The search is a Gaussian with a spread for each number, in the units of its `Prior`. Samples come in opposite
//! pairs. Each is weighed by `exp(-cost / temperature)`, and the mean and the spreads move toward the weighted ones.

use crate::sample::temper;
use crate::system::fast_normals;
use hpi_core::backend::{key, word};

/// The temperature is such that this share of the samples counts. An episode's cost is noisy, so it is high.
const EFFECTIVE_SHARE: f64 = 0.6;
/// At such a temperature the weighted mean is only a short way off. The mean goes a multiple of that way, which falls
/// from the first of these to the second. That is for rounds of the last number of samples; smaller ones are noisier.
const GAINS: [f32; 2] = [6.0, 1.5];
const FULL_ROUND: f32 = 1024.0;
/// The first spread, which is wide so that the result still works a little way off; and the least and the most.
const SPREAD: f32 = 1.4;
const SPREADS: [f32; 2] = [0.3, 2.0];
/// The share of the weighted samples' change of variance that a round takes on.
const ADAPTATION: f32 = 0.5;
/// The mean goes no further than this from the first guess, since a number is then at the end of its range.
const FURTHEST: f32 = 8.0;

pub(super) struct Search {
    pub mean: Vec<f32>,
    spreads: Vec<f32>,
    /// For each sample of this round, a standard normal for each number.
    normals: Vec<f32>,
}

impl Search {
    pub fn around(mean: Vec<f32>) -> Self {
        Self { spreads: vec![SPREAD; mean.len()], normals: Vec::new(), mean }
    }

    /// Draws a round of `samples`, which is even. Each is a list of numbers like the mean.
    pub fn propose(&mut self, seed: u64, samples: usize) -> impl Iterator<Item = Vec<f32>> {
        let count = self.mean.len();
        let normal = |sample: usize, index: usize| {
            let sign = if sample.is_multiple_of(2) { 1.0 } else { -1.0 };
            sign * fast_normals::<false>(word(key(seed, sample as u32 / 2), index as u32 / 2))[index % 2]
        };
        self.normals = (0..samples * count).map(|at| normal(at / count, at % count)).collect();
        let (mean, spreads) = (&self.mean, &self.spreads);
        self.normals.chunks(count).map(move |normals| (0..count).map(|i| mean[i] + spreads[i] * normals[i]).collect())
    }

    /// Moves on by the `costs` of that round, which is this share of the way through the tuning.
    pub fn update(&mut self, costs: &[f32], progress: f32) {
        let (count, samples, mut weights) = (self.mean.len(), costs.len() as f32, Vec::new());
        temper(
            costs,
            costs.iter().copied().fold(f32::INFINITY, f32::min),
            EFFECTIVE_SHARE * f64::from(samples),
            &mut weights,
        );
        let trust = (samples / FULL_ROUND).sqrt().min(1.0);
        let gain = trust * (GAINS[0] + (GAINS[1] - GAINS[0]) * progress);
        for i in 0..count {
            let (mut shift, mut growth) = (0.0, 0.0);
            for (normals, weight) in self.normals.chunks(count).zip(&weights) {
                shift += weight * normals[i];
                growth += (weight - samples.recip()) * normals[i] * normals[i];
            }
            self.mean[i] = (self.mean[i] + gain * self.spreads[i] * shift).clamp(-FURTHEST, FURTHEST);
            self.spreads[i] =
                (self.spreads[i] * (0.5 * trust * ADAPTATION * growth).exp()).clamp(SPREADS[0], SPREADS[1]);
        }
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn it_finds_the_least_of_a_bowl_under_noise() {
        let (least, mut search) = ([3.0, -2.0, 0.0, 5.0], super::Search::around(vec![0.0; 4]));
        for round in 0..40u8 {
            let cost = |(index, sample): (usize, Vec<f32>)| {
                let noise = 5.0 * (index as f32 * 12.9898 + f32::from(round)).sin();
                sample.iter().zip(least).map(|(own, least)| (own - least).powi(2)).sum::<f32>() + noise
            };
            let costs: Vec<_> = search.propose(round.into(), 512).enumerate().map(cost).collect();
            search.update(&costs, f32::from(round) / 40.0);
        }
        assert!(search.mean.iter().zip(least).all(|(own, least)| (own - least).abs() < 0.3), "{:?}", search.mean);
    }
}
