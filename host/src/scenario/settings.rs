//! The checked values of a scenario.

use super::chance::Sampling;
use super::gait::Gait;
use super::guess::Guess;
use super::origin::Origin;
use super::outline::ModelInfo;
use super::reference::Reference;
use super::terms::{Bounds, Quadratic};
use crate::robot::{Gimbal, RobotSummary};
use hpi_core::backend::Angles;
use hpi_core::{Integrator, Scalar};
use hpi_firmware_sim::Disturbances;
use std::f64::consts::PI;
use std::sync::Arc;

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
    /// It takes the place of the running cost's state.
    pub reference: Option<Reference>,
    pub soft_limits: Bounds,
    pub soft_weights: Vec<f64>,
    pub input_weights: Vec<f64>,
    /// For each mode, with as many entries as it has inputs.
    pub limits: Vec<Bounds>,
    pub guess: Guess,
    pub starts: Option<usize>,
    pub iterations: usize,
    /// By its name, how far a plan keeps from a condition for a fall. The solve sets these where it has to.
    pub clearances: Vec<(&'static str, f64)>,
    pub sampling: Sampling,
    pub plant: Plant,
    /// The joints and the feet, if the model is that of a robot's file.
    pub robot: Option<Arc<RobotSummary>>,
    /// Where all of these are measured from, if not from the model's own origin.
    pub origin: Option<Origin>,
    /// The scenario as its file has it, if it has been moved or turned since.
    pub written: Option<Arc<Scenario>>,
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
    /// A state that the task is about, with its mode: the start, or for a gait without one its guess.
    pub fn anchor(&self, model: &ModelInfo) -> (usize, &[f64]) {
        match (&self.gait, self.guess.states.first()) {
            (Some(gait), Some(row)) if self.start_place.is_none() => (gait.mode(model), row),
            _ => (self.start_mode, &self.start),
        }
    }

    /// Measures everything from `origin`, which is given in the present coordinates.
    pub fn move_origin(&mut self, origin: &Origin) {
        let less = |values: &mut [f64], by: &[f64]| values.iter_mut().zip(by).for_each(|(value, by)| *value -= by);
        less(&mut self.start, &origin.states[self.start_mode]);
        let (soft, reference) =
            (&mut self.soft_limits, self.reference.iter_mut().map(|reference| &mut reference.offset));
        for outputs in [&mut self.goal.state, &mut self.running.state, &mut soft.lower, &mut soft.upper]
            .into_iter()
            .chain(reference)
        {
            less(outputs, &origin.outputs);
        }
        less(&mut self.parameters, &origin.parameters);
        less(&mut self.plant.parameters, &origin.parameters);
        let Disturbances { each_episode, each_event, .. } = &mut self.plant.disturbances;
        for (index, range) in each_episode.iter_mut().chain(each_event).chain(&mut self.sampling.uncertain) {
            less(range, &[origin.parameters[*index]; 2]);
        }
        self.origin = Some(self.origin.as_ref().map_or(origin.clone(), |own| own.plus(1.0, origin)));
    }

    /// The same in the model's own coordinates, but for its guessed states.
    pub fn unmoved(&self) -> Self {
        let mut unmoved = self.clone();
        self.origin.iter().for_each(|origin| unmoved.move_origin(&origin.plus(-2.0, origin)));
        Self { origin: None, ..unmoved }
    }

    /// Takes whole turns off the angles, where they are well past half of one. Guessed states keep
    /// their turns from row to row.
    pub fn unwind(&mut self, model: &ModelInfo) {
        let turns = |angle: f64| if angle.abs() > 1.5 * PI { angle - angle.wrapped() } else { 0.0 };
        let angles = |angles: Angles| (0..model.states).filter(move |&j| angles.has(j));
        angles(model.state_angles(self.start_mode)).for_each(|j| self.start[j] -= turns(self.start[j]));
        for j in angles(model.output_angles) {
            self.goal.state[j] -= turns(self.goal.state[j]);
            self.running.state[j] -= turns(self.running.state[j]);
        }
        let mode = self.gait.as_ref().map_or(self.start_mode, |gait| gait.mode(model));
        for j in angles(model.state_angles(mode)) {
            let near = if self.gait.is_none() { self.start[j] } else { 0.0 };
            let turns = self.guess.states.first().map_or(0.0, |row| turns(row[j] - near));
            self.guess.states.iter_mut().for_each(|row| row[j] -= turns);
        }
    }

    /// Those of a robot's file.
    pub fn gimbals(&self) -> &[Gimbal] {
        self.robot.as_ref().map_or(&[], |robot| &robot.gimbals)
    }

    /// Whether controllers see outputs through sensors, and not the state.
    pub fn has_sensors(&self) -> bool {
        self.plant.sensors.iter().any(Option::is_some)
    }

    /// Whether episodes run on something other than what the planner assumes.
    pub fn plant_differs(&self) -> bool {
        let plant = &self.plant;
        plant.parameters != self.parameters
            || plant.noise != self.noise
            || self.has_sensors()
            || plant.disturbances != Disturbances::default()
    }

    /// Makes the plant the model, with the sensors that it had.
    pub fn calm_plant(&mut self) {
        (self.plant.parameters, self.plant.noise) = (self.parameters.clone(), self.noise);
        self.plant.disturbances = Disturbances::default();
    }
}
