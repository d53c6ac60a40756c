//! The checked values of a scenario.

use super::chance::Sampling;
use super::gait::Gait;
use super::guess::Guess;
use hpi_core::Integrator;
use hpi_firmware_sim::Disturbances;

/// A checked scenario. Vectors have the length of the model's states, inputs or outputs.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Scenario {
    pub dt: f64,
    pub steps: usize,
    pub noise: f64,
    pub integrator: Integrator,
    pub parameters: Vec<f64>,
    pub start_mode: usize,
    pub start: Vec<f64>,
    /// Where the start state is written, for messages; none for a gait that starts on its orbit.
    pub start_place: Option<String>,
    pub gait: Option<Gait>,
    pub goal: Quadratic,
    pub running: Quadratic,
    pub soft_limits: Bounds,
    pub soft_weights: Vec<f64>,
    pub input_weights: Vec<f64>,
    /// For each mode, with as many entries as it has inputs.
    pub limits: Vec<Bounds>,
    pub guess: Guess,
    pub starts: Option<usize>,
    pub iterations: usize,
    pub sampling: Sampling,
    pub plant: Plant,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Quadratic {
    pub state: Vec<f64>,
    pub weights: Vec<f64>,
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Bounds {
    pub lower: Vec<f64>,
    pub upper: Vec<f64>,
}

/// The machine that episodes run on.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Plant {
    pub parameters: Vec<f64>,
    pub noise: f64,
    /// For each measured output, the deviation of its noise; all none if the state is known.
    pub sensors: Vec<Option<f64>>,
    pub disturbances: Disturbances,
}

impl Scenario {
    /// Whether episodes run on something other than what the planner assumes.
    pub fn plant_differs(&self) -> bool {
        let plant = &self.plant;
        plant.parameters != self.parameters
            || plant.noise != self.noise
            || plant.sensors.iter().any(Option::is_some)
            || plant.disturbances != Disturbances::default()
    }

    /// Makes the plant the model, with the sensors that it had.
    pub fn calm_plant(&mut self) {
        (self.plant.parameters, self.plant.noise) = (self.parameters.clone(), self.noise);
        self.plant.disturbances = Disturbances::default();
    }
}
