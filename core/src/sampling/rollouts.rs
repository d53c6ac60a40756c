//! What the host asks of a sampling back end, and what it gets back.

use crate::{MAX_INPUTS, MAX_STATES};

/// A path whose cost is not below this in size has diverged: it is counted and has weight zero.
pub const DIVERGED_COST: f32 = 1e20;

/// A set of rollouts to the end of the horizon.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Draw {
    /// The step that they start from.
    pub step: usize,
    /// How many there are.
    pub samples: usize,
    /// The length of the head: the first steps, whose noise the update averages.
    pub window: usize,
    /// If set, samples `2 p` and `2 p + 1` share noise stream `p`, and the odd one negates it in
    /// the head. Otherwise sample `i` has stream `i`.
    pub paired: bool,
}

/// Where rollouts start.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Origin {
    /// The state, padded with zeros.
    pub state: [f32; MAX_STATES],
    /// The policy's segment, which implies the mode.
    pub segment: usize,
    /// The seed of their noise streams.
    pub seed: u64,
}

/// Weighted sums over samples. A sample with path cost `S` has the weight
/// `exp((least_cost - S) / noise)`; with no noise, one if `S` is the least and otherwise zero.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sums {
    /// The least path cost; infinite if every path diverged.
    pub least_cost: f64,
    /// The number of paths that diverged.
    pub diverged: usize,
    /// The sum of weights.
    pub weight: f64,
    /// The sum of squared weights.
    pub weight_squared: f64,
    /// The sum of weight times the steps of the head that began in the origin's segment.
    pub head_steps: f64,
    /// The sum of weight times the total, over those steps, of each input's standard normal.
    pub head: [f64; MAX_INPUTS],
    /// The sum of squares of the terms of `head`, where samples `2 p` and `2 p + 1` make one term.
    pub head_squared: [f64; MAX_INPUTS],
}

impl Sums {
    /// The sums over no samples.
    pub const EMPTY: Self = Self {
        least_cost: f64::INFINITY,
        diverged: 0,
        weight: 0.0,
        weight_squared: 0.0,
        head_steps: 0.0,
        head: [0.0; MAX_INPUTS],
        head_squared: [0.0; MAX_INPUTS],
    };

    /// Adds the sums over other samples.
    pub fn merge(&mut self, other: &Self, noise: f64) {
        let least = self.least_cost.min(other.least_cost);
        let scale = |cost: f64| if cost == least { 1.0 } else { libm::exp((least - cost) / noise) };
        let (mine, theirs) = (scale(self.least_cost), scale(other.least_cost));
        let linear = |a: f64, b: f64| a * mine + b * theirs;
        let squared = |a: f64, b: f64| a * mine * mine + b * theirs * theirs;
        *self = Self {
            least_cost: least,
            diverged: self.diverged + other.diverged,
            weight: linear(self.weight, other.weight),
            weight_squared: squared(self.weight_squared, other.weight_squared),
            head_steps: linear(self.head_steps, other.head_steps),
            head: core::array::from_fn(|i| linear(self.head[i], other.head[i])),
            head_squared: core::array::from_fn(|i| squared(self.head_squared[i], other.head_squared[i])),
        };
    }
}

/// Some consecutive samples at the start of one step, or at the end of the horizon.
#[derive(Clone, Copy, Debug)]
pub struct Snapshot<'a> {
    /// The step about to be taken.
    pub step: usize,
    /// The index of the first of the samples.
    pub first_sample: usize,
    /// Each sample's segment.
    pub segments: &'a [u32],
    /// State `j` of the `i`-th of the samples is `states[j * stride + i]`.
    pub states: &'a [f32],
    /// The distance between one sample's states.
    pub stride: usize,
}
