//! A scenario bound to its model.

use crate::Plan;
use crate::error::{Error, Result};
use crate::info::ModelInfo;
use crate::nominal::Solution;
use crate::scenario::Scenario;
use crate::system::System;
use hpi_core::backend::Origin;
use hpi_core::{Integrator, MAX_STATES};
use std::path::Path;
use std::sync::Arc;

/// How far below zero a guard may start and still count as zero, since starts are typed to a few digits.
const ON_THE_GUARD: f64 = 1e-6;

/// A scenario bound to its model, ready to be solved and run. An [`App`](crate::App) makes these.
#[derive(Clone)]
pub struct Task {
    pub(crate) name: String,
    pub(crate) scenario: Scenario,
    pub(crate) model: ModelInfo,
    pub(crate) system: Arc<dyn System>,
    /// The standard deviation of each input's noise over a step.
    pub(crate) deviations: Vec<f64>,
}

impl std::fmt::Debug for Task {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Task").field("name", &self.name).field("model", &self.model.name).finish_non_exhaustive()
    }
}

impl Task {
    pub(crate) fn new(name: &str, scenario: Scenario, model: &ModelInfo) -> Self {
        let deviations =
            scenario.input_weights.iter().map(|weight| (scenario.noise / (weight * scenario.dt)).sqrt()).collect();
        Self { name: name.into(), system: (model.bind)(&scenario), scenario, model: model.clone(), deviations }
    }

    /// The first transition whose guard the start lies beyond, with the guard's value.
    pub(crate) fn violated_guard(&self) -> Option<(usize, f64)> {
        let exits = (0..self.model.transitions.len())
            .filter(|&exit| self.model.transitions[exit].from == self.scenario.start_mode);
        let beyond = exits
            .map(|exit| (exit, self.system.guard(exit, 0.0, &self.scenario.start)))
            .filter(|(_, guard)| *guard < -ON_THE_GUARD);
        beyond.min_by(|a, b| a.1.total_cmp(&b.1))
    }

    /// Refuses a start such as one below the ground.
    pub(crate) fn admitted(self) -> Result<Self> {
        let Some((exit, guard)) = self.violated_guard() else { return Ok(self) };
        let (transition, mode) = (self.model.transitions[exit].name, self.model.modes[self.scenario.start_mode].name);
        Err(Error::Input(format!(
            "{}:{}: `start.state` lies past the guard of `{transition}` (such as below the ground): the guard is {guard:.4} \
             there, and must not be negative in mode `{mode}`; move the start or set `start.mode`",
            self.name, self.scenario.start_line
        )))
    }

    /// Finds the noise-free optimum and its feedback gains, from the scenario's guess and starts.
    ///
    /// # Errors
    /// If H-iLQR does not converge.
    pub fn solve(&self) -> Result<Plan> {
        let solution = self.solve_from(&self.guess(), self.scenario.starts)?;
        self.require_convergence(&solution)?;
        Ok(self.plan_of(solution))
    }

    /// Reads a plan file.
    ///
    /// # Errors
    /// If it is damaged, too new, or made for another model or other settings.
    pub fn load_plan(&self, path: &Path) -> Result<Plan> {
        let plan = Plan::read(path)?;
        plan.verify(self).map_err(|why| Error::Input(format!("{} {why}", path.display())))?;
        Ok(plan)
    }

    pub(crate) fn require_convergence(&self, solution: &Solution) -> Result<()> {
        let advice = "see `solver.iterations`, `solver.starts` and `guess.inputs`";
        solution
            .outcome
            .map(drop)
            .map_err(|why| Error::Failure(format!("{}: H-iLQR did not converge: {why} ({advice})", self.name)))
    }

    pub(crate) fn plan_of(&self, solution: Solution) -> Plan {
        let Solution { nominal, table, .. } = solution;
        Plan { model: self.model.name.into(), settings: self.settings(), nominal, hilqr: table, feedback: None }
    }

    /// The start, as an origin of rollouts.
    #[doc(hidden)]
    pub fn origin(&self, seed: u64) -> Origin {
        let mut state = [0.0; MAX_STATES];
        state.iter_mut().zip(&self.scenario.start).for_each(|(slot, &value)| *slot = value as f32);
        Origin { state, segment: 0, seed }
    }

    /// The settings that a plan depends on.
    #[doc(hidden)]
    pub fn settings(&self) -> Vec<(String, Vec<f64>)> {
        let (scenario, model) = (&self.scenario, &self.model);
        let parameters = model
            .parameters
            .iter()
            .zip(&scenario.parameters)
            .map(|((name, _), &value)| (format!("parameters.{name}"), vec![value]));
        let limits = model.modes.iter().zip(&scenario.limits).flat_map(|(mode, limits)| {
            [("lower", &limits.lower), ("upper", &limits.upper)]
                .map(|(side, values)| (format!("inputs.{}.{side}", mode.name), values.clone()))
        });
        let rest = [
            ("dt", vec![scenario.dt]),
            ("steps", vec![scenario.steps as f64]),
            ("noise", vec![scenario.noise]),
            ("integrator order", vec![if scenario.integrator == Integrator::Rk4 { 4.0 } else { 1.0 }]),
            ("start.mode", vec![scenario.start_mode as f64]),
            ("start.state", scenario.start.clone()),
            ("goal.state", scenario.goal.state.clone()),
            ("goal.weights", scenario.goal.weights.clone()),
            ("running.state", scenario.running.state.clone()),
            ("running.weights", scenario.running.weights.clone()),
            ("soft_limits.lower", scenario.soft_limits.lower.clone()),
            ("soft_limits.upper", scenario.soft_limits.upper.clone()),
            ("soft_limits.weights", scenario.soft_weights.clone()),
            ("inputs.weights", scenario.input_weights.clone()),
        ];
        parameters.chain(rest.map(|(key, values)| (key.to_owned(), values))).chain(limits).collect()
    }
}
