//! A scenario bound to its model: what every later layer works on.

use super::interface::System;
use super::policy_table::Table;
use crate::error::{Error, Result};
use crate::scenario::{ModelInfo, Scenario, plus};
use hpi_core::MAX_SEGMENTS;
use hpi_core::MAX_STATES;
use hpi_core::backend::Origin;
use std::sync::Arc;

/// How far below zero a guard may start and still count as zero, since starts are typed to a few digits.
const ON_THE_GUARD: f64 = 1e-6;

/// Binds a scenario to one model.
pub(crate) type Bind = fn(&Scenario, &ModelInfo) -> Arc<dyn System>;

#[derive(Clone)]
pub(crate) struct BoundTask {
    pub name: String,
    pub scenario: Scenario,
    pub model: ModelInfo,
    pub system: Arc<dyn System>,
    /// The standard deviation of each input's noise over a step.
    pub deviations: Vec<f64>,
    bind: Bind,
}

impl BoundTask {
    pub fn new(name: &str, scenario: Scenario, model: &ModelInfo, bind: Bind) -> Self {
        let deviations =
            scenario.input_weights.iter().map(|weight| (scenario.noise / (weight * scenario.dt)).sqrt()).collect();
        Self { name: name.into(), system: bind(&scenario, model), scenario, model: model.clone(), deviations, bind }
    }

    /// The same with a `change` to its scenario.
    pub fn with(&self, change: impl FnOnce(&mut Scenario)) -> Self {
        let mut scenario = self.scenario.clone();
        change(&mut scenario);
        Self::new(&self.name, scenario, &self.model, self.bind)
    }

    /// The first transition whose guard the start lies beyond, with the guard's value.
    pub fn violated_guard(&self) -> Option<(usize, f64)> {
        self.scenario.start_place.as_ref()?;
        let exits = (0..self.model.transitions.len())
            .filter(|&exit| self.model.transitions[exit].from == self.scenario.start_mode);
        let beyond = exits
            .map(|exit| (exit, self.system.guard(exit, 0.0, &self.scenario.start)))
            .filter(|(_, guard)| *guard < -ON_THE_GUARD);
        beyond.min_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// Refuses a start such as one below the ground.
    pub fn admitted(self) -> Result<Self> {
        let Some((exit, guard)) = self.violated_guard() else { return Ok(self) };
        let (transition, mode) = (self.model.transitions[exit].name, self.model.modes[self.scenario.start_mode].name);
        Err(Error::Input(format!(
            "{}: `start.state` lies past the guard of `{transition}` (such as below the ground): the guard is {guard:.4} \
             there, and must not be negative in mode `{mode}`; move the start or set `start.mode`",
            self.scenario.start_place.as_ref().unwrap_or(&self.name)
        )))
    }

    /// The start, as an origin of rollouts.
    pub fn origin(&self, seed: u64) -> Origin {
        let mut state = [0.0; MAX_STATES];
        state.iter_mut().zip(&self.scenario.start).for_each(|(slot, &value)| *slot = value as f32);
        Origin { state, segment: 0, seed }
    }

    /// A state in the model's own coordinates, for people.
    pub fn shown_state(&self, mode: usize, state: &[f64]) -> Vec<f64> {
        self.scenario.origin.as_ref().map_or(state.into(), |origin| plus(state, 1.0, &origin.states[mode]))
    }

    /// Likewise its outputs.
    pub fn shown_outputs(&self, mode: usize, state: &[f64]) -> Vec<f64> {
        let outputs = self.system.output(mode, state);
        self.scenario.origin.as_ref().map_or(outputs.clone(), |origin| plus(&outputs, 1.0, &origin.outputs))
    }

    /// The plan as a robot stores it, with telemetry every `period` steps.
    pub fn image(&self, table: &Table, period: usize) -> Result<Vec<f32>> {
        self.system.image(&table.policy(), period).ok_or_else(|| {
            let segments = table.segments.len();
            Error::Input(format!("the plan has {segments} segments and a robot holds {MAX_SEGMENTS}; use a shorter duration, with fewer events"))
        })
    }
}
