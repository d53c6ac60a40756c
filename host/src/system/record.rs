//! What is noted of an episode.

use super::breakdown::Breakdown;
use hpi_core::Counts;
use hpi_firmware_sim::Costs;

/// What came of an episode.
#[derive(Clone, Debug, Default)]
pub(crate) struct Record {
    /// None if it broke down, or if a gait fell.
    pub costs: Option<Costs>,
    pub breakdown: Option<Breakdown>,
    /// The condition that it broke first, if it fell.
    pub fall: Option<&'static str>,
    /// The mode in which a gait fell, if that is none of its own.
    pub foreign_mode: Option<&'static str>,
    /// The cycles of a gait that it completed.
    pub cycles: u64,
    pub counts: Counts,
    pub path: Option<Path>,
}

/// Everything that an episode did.
#[derive(Clone, Debug, Default)]
pub(crate) struct Path {
    /// The state at every grid point, one after the other.
    pub states: Vec<f64>,
    pub modes: Vec<u8>,
    /// The command over every step, one after the other.
    pub inputs: Vec<f64>,
    pub events: Vec<PathEvent>,
}

impl Path {
    /// Its first `steps` steps.
    pub fn first(&self, steps: usize) -> Self {
        let (all, steps) = (self.modes.len() - 1, steps.min(self.modes.len() - 1));
        Self {
            states: self.states[..self.states.len() / (all + 1) * (steps + 1)].into(),
            modes: self.modes[..=steps].into(),
            inputs: self.inputs[..self.inputs.len() / all.max(1) * steps].into(),
            events: self.events.iter().take_while(|event| event.step < steps).cloned().collect(),
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) struct PathEvent {
    pub step: usize,
    pub time: f64,
    pub transition: usize,
    /// The state just before the reset.
    pub state: Vec<f64>,
}
