//! How far from optimal a result is.

use super::sampler::Sampler;
use super::weights::Update;
use crate::error::Result;
use crate::math::statistics::digits;
use crate::system::{BoundTask, Table};
use hpi_core::backend::{Draw, derive_seed};

const BOUND_SAMPLES: usize = 1 << 18;
/// The most steps in one survey, so that long horizons get fewer samples.
const STEP_BUDGET: usize = 1 << 28;

/// The lower bound, or why there is none.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Bound {
    Known { value: f64, effective_samples: f64 },
    TooFewSamples { effective_samples: f64 },
    PlantDiffers,
    Endless,
}

impl Bound {
    pub fn value(self) -> Option<f64> {
        if let Self::Known { value, .. } = self { Some(value) } else { None }
    }

    pub fn effective_samples(self) -> Option<f64> {
        match self {
            Self::Known { effective_samples, .. } | Self::TooFewSamples { effective_samples } => {
                Some(effective_samples)
            }
            Self::PlantDiffers | Self::Endless => None,
        }
    }

    /// How far `cost` lies above the bound, as a share of it.
    pub fn distance(self, cost: Option<f64>) -> Option<f64> {
        let bound = self.value().filter(|bound| bound.abs() > 1e-12)?;
        Some((cost? - bound) / bound.abs())
    }
}

impl std::fmt::Display for Bound {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match *self {
            Self::Known { value, effective_samples } => {
                let value = digits(value, 4);
                write!(
                    f,
                    "No controller can average below {value} (lower bound, from {effective_samples:.0} effective samples)."
                )
            }
            Self::TooFewSamples { effective_samples } => {
                write!(f, "No lower bound: only {effective_samples:.0} samples count, too few to trust it.")
            }
            Self::PlantDiffers => write!(f, "No lower bound: the plant differs from the model."),
            Self::Endless => write!(f, "No lower bound: a gait has no end to sample to."),
        }
    }
}

/// A plain draw from the start under the loaded policy.
pub(crate) fn survey(task: &BoundTask, sampler: &mut Sampler, samples: usize, seed: u64) -> Result<Update> {
    let samples = samples.min(STEP_BUDGET / task.scenario.steps);
    let draw = Draw { step: 0, samples, window: 1, paired: false };
    Ok(Update { sums: sampler.sums(draw, &task.origin(derive_seed(seed, u64::MAX)))?, samples })
}

/// The lower bound on the expected cost of any controller, sampled under the `best` policy.
pub(crate) fn lower_bound(task: &BoundTask, best: &Table, sampler: &mut Sampler, seed: u64) -> Result<Bound> {
    if task.scenario.gait.is_some() {
        return Ok(Bound::Endless);
    }
    if task.scenario.plant_differs() {
        return Ok(Bound::PlantDiffers);
    }
    sampler.load(best)?;
    let update = survey(task, sampler, BOUND_SAMPLES, seed)?;
    let effective_samples = update.effective_samples();
    Ok(match update.lower_bound(task.scenario.noise) {
        Some(value) => Bound::Known { value, effective_samples },
        None => Bound::TooFewSamples { effective_samples },
    })
}
