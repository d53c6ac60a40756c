//! What the CPU's rollouts over a receding horizon need of their task.

use crate::system::{BoundTask, Evaluator, PhasedRows, Simd};
use hpi_core::backend::{Angles, SamplingShape, TrackingCost};
use hpi_core::{Limits, MAX_INPUTS, Transition};

/// What all blocks of a task share.
pub(crate) struct Rollouts<'a> {
    pub evaluator: &'a dyn Evaluator,
    pub simd: Simd,
    pub tracking_cost: TrackingCost<'a>,
    /// For each segment.
    pub phased: &'a [PhasedRows],
    pub constants: &'a Constants,
    pub shape: SamplingShape,
}

/// What rollouts need of the problem.
pub(crate) struct Constants {
    pub states: usize,
    pub inputs: usize,
    pub outputs: usize,
    pub transitions: &'static [Transition],
    /// For each transition, whether its guard depends on the input.
    pub driven: Vec<bool>,
    /// For each mode.
    pub state_angles: Vec<Angles>,
    pub output_angles: Angles,
    pub dt: f32,
    pub limits: Vec<Limits<f32, MAX_INPUTS>>,
    /// Each input's weight times the step, and the deviation of its noise.
    pub effort: Vec<f32>,
    pub deviations: Vec<f32>,
}

impl Constants {
    pub fn of(task: &BoundTask) -> Self {
        let (model, scenario) = (&task.model, &task.scenario);
        let side = |values: &[f64]| std::array::from_fn(|i| values.get(i).map_or(0.0, |&value| value as f32));
        Self {
            states: model.states,
            inputs: model.inputs,
            outputs: model.outputs.len(),
            transitions: model.transitions,
            driven: (0..model.transitions.len()).map(|exit| task.system.evaluator().is_driven(exit)).collect(),
            state_angles: (0..model.modes.len()).map(|mode| model.state_angles(mode)).collect(),
            output_angles: model.output_angles,
            dt: scenario.dt as f32,
            limits: scenario
                .limits
                .iter()
                .map(|limits| Limits { lower: side(&limits.lower), upper: side(&limits.upper) })
                .collect(),
            effort: scenario.input_weights.iter().map(|weight| (weight * scenario.dt) as f32).collect(),
            deviations: task.deviations.iter().map(|&deviation| deviation as f32).collect(),
        }
    }
}
