//! An update that needs no plan: no control, from the start. It makes a driver finish compiling, and
//! shows which back end is faster.

use super::tracking_cost::TrackingTables;
use crate::system::{BoundTask, Table};
use hpi_core::MAX_STATES;
use hpi_core::backend::{Draw, MAX_PENALTIES, Origin, RolloutBatch, SamplingShape};

/// The most steps of a rollout, and of all together.
const STEPS: usize = 2000;
const WORK: usize = 1 << 22;

pub(super) struct Trial {
    pub tracking_cost: TrackingTables,
    pub origin: Origin,
    /// To the end of the task.
    pub draw: Draw,
    /// Over a receding horizon.
    pub shape: SamplingShape,
    pub batch: RolloutBatch<Vec<f32>>,
}

impl Trial {
    /// With about this many `rollouts`; with none, one that takes no step.
    pub fn new(task: &BoundTask, rollouts: usize) -> Self {
        let (model, scenario) = (&task.model, &task.scenario);
        let usual = scenario.gait.as_ref().map_or(scenario.steps, |gait| (gait.likely_period() / scenario.dt) as usize);
        let steps = if rollouts == 0 { 0 } else { usual.clamp(1, STEPS) };
        let (samples, (mode, anchor)) = (rollouts.clamp(1, WORK / steps.max(256)), scenario.anchor(model));
        let state: [f32; MAX_STATES] = std::array::from_fn(|j| anchor.get(j).map_or(0.0, |&entry| entry as f32));
        Self {
            tracking_cost: TrackingTables {
                table: Table::zero(model, mode),
                targets: vec![0.0; model.states + model.inputs],
                penalties: vec![[0.0; MAX_PENALTIES]; model.modes.len()],
                ..TrackingTables::default()
            },
            origin: Origin { state, segment: 0, seed: 0 },
            draw: Draw { step: scenario.steps.saturating_sub(steps), samples, window: 0, paired: false },
            shape: SamplingShape { candidates: samples, draws: 1, knots: 0, span: 1.0 },
            batch: RolloutBatch {
                state,
                steps,
                parameters: scenario.parameters.iter().map(|&value| value as f32).collect(),
                ends: vec![0.0; samples * (model.states + 2)],
                ..RolloutBatch::default()
            },
        }
    }
}
