//! The figures in Yu, Frias Franco, Johnson and Chen, "Path Integral Control for Hybrid Dynamical
//! Systems". Shares are in per cent.

pub(super) struct Published {
    /// Under H-iLQR, under H-PI, and the improvement.
    pub expected_cost: [f64; 3],
    /// The same over the tenth of the episodes that is worst under H-iLQR.
    pub worst_tenth: [f64; 3],
    /// The improvement's conditional value at risk, at each of `LEVELS`.
    pub value_at_risk: [f64; 3],
    /// Over all steps, before the jump, after it, and the relative change.
    pub weight_variance: [f64; 4],
    pub effective_samples: [f64; 4],
    pub ablations: Option<Ablations>,
}

pub(super) struct Ablations {
    /// The weight variance and the effective samples at the start, without and with extensions.
    pub extensions: [[f64; 2]; 2],
    /// With no control, under H-PI over no control, and the improvement.
    pub zero_proposal: [f64; 3],
}

pub(super) const LEVELS: [f64; 3] = [0.7, 0.8, 0.9];
pub(super) const EPISODES: usize = 100;

pub(super) const BALL: Published = Published {
    expected_cost: [60.11, 57.86, 3.74],
    worst_tenth: [141.65, 115.40, 11.46],
    value_at_risk: [15.05, 21.34, 32.44],
    weight_variance: [0.64, 0.78, 0.25, 67.95],
    effective_samples: [69.59, 65.83, 79.85, 21.2],
    ablations: Some(Ablations { extensions: [[49.98, 1.96], [0.55, 64.63]], zero_proposal: [2780.24, 59.56, 97.86] }),
};

pub(super) const SLIP: Published = Published {
    expected_cost: [0.2459, 0.2164, 12.00],
    worst_tenth: [0.9451, 0.2616, 63.29],
    value_at_risk: [37.86, 47.48, 59.32],
    weight_variance: [14.20, 34.03, 3.55, 89.57],
    effective_samples: [64.69, 10.32, 93.89, 809.8],
    ablations: None,
};
