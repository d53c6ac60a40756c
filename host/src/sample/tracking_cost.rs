//! A [`TrackingCost`] that owns its tables.

use crate::system::Table;
use hpi_core::backend::{MAX_PENALTIES, TrackingCost};

/// The policy that rollouts over a receding horizon follow, and what they pay.
#[derive(Clone, Debug, Default)]
pub struct TrackingTables {
    /// As in [`TrackingCost`], like the rest.
    pub table: Table,
    /// For each row.
    pub targets: Vec<f32>,
    /// For each output.
    pub weights: Vec<f32>,
    /// For each mode.
    pub penalties: Vec<[f32; MAX_PENALTIES]>,
    /// For each step.
    pub fall: f32,
    /// Whether half of RK4's stages will do.
    pub midpoint: bool,
    /// Whether a foot's events need not be located exactly.
    pub defers: bool,
}

impl TrackingTables {
    pub(crate) fn tracking_cost(&self) -> TrackingCost<'_> {
        TrackingCost {
            policy: self.table.policy(),
            targets: &self.targets,
            weights: std::array::from_fn(|j| self.weights.get(j).copied().unwrap_or(0.0)),
            penalties: &self.penalties,
            fall: self.fall,
            midpoint: self.midpoint,
            defers: self.defers,
        }
    }
}
