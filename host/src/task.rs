//! A scenario bound to its model.

use crate::Plan;
use crate::error::{Error, Result};
use crate::info::ModelInfo;
use crate::scenario::Scenario;
use crate::solve::Solution;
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
        self.scenario.start_place.as_ref()?;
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
            "{}: `start.state` lies past the guard of `{transition}` (such as below the ground): the guard is {guard:.4} \
             there, and must not be negative in mode `{mode}`; move the start or set `start.mode`",
            self.scenario.start_place.as_ref().unwrap_or(&self.name)
        )))
    }

    /// Finds the noise-free optimum and its feedback gains, from the scenario's guess and starts.
    ///
    /// # Errors
    /// If the solve does not converge. The message names the constraint that fails most, if one does.
    /// Where H-iLQR stalls on a path that can be run, that path is the plan, with a warning on
    /// standard error.
    pub fn solve(&self) -> Result<Plan> {
        self.usable(crate::solve::solve(self, None, None)?)
    }

    /// As [`solve`](Self::solve), and from `plan` too, which may be for any task of the same model.
    /// The result is never costlier than that of `solve`.
    ///
    /// # Errors
    /// As [`solve`](Self::solve), and if the plan is for another model.
    pub fn solve_from(&self, plan: &Plan) -> Result<Plan> {
        if !plan.has_shape_of(self) {
            return Err(Error::Input(format!("the plan was made for another model ({:?})", plan.model)));
        }
        self.usable(crate::solve::solve(self, Some(plan), None)?)
    }

    fn usable(&self, solution: Solution) -> Result<Plan> {
        match solution.verdict(self) {
            Err(error) if solution.is_usable() => crate::progress::tell(format_args!("warning: {error}")),
            verdict => verdict?,
        }
        Ok(self.plan_of(solution))
    }

    /// This task as episodes under `plan` meet it: a gait has the period that was found, and
    /// without a start of its own begins on its orbit.
    pub(crate) fn under(&self, plan: &Plan) -> Self {
        let mut scenario = self.scenario.clone();
        let (Some(gait), Some(orbit)) = (&mut scenario.gait, &plan.orbit) else { return self.clone() };
        gait.found_period = Some(orbit.period());
        if scenario.start_place.is_none() {
            let (policy, states) = (plan.hilqr.policy(), self.model.states);
            let (place, row_len) = (policy.start(), self.model.row_len());
            let segment = policy.segments[place.segment];
            let row = &policy.rows[segment.row_at(place.clock as usize) * row_len..][..states];
            scenario.start_mode = segment.mode.into();
            scenario.start = match segment.lap.is_some_and(|lap| lap.period > 0) {
                true => row.iter().map(|&entry| entry.into()).collect(),
                false => plan.nominal.state(0).into(),
            };
        }
        Self::new(&self.name, scenario, &self.model)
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

    pub(crate) fn plan_of(&self, solution: Solution) -> Plan {
        let Solution { nominal, table, orbit, .. } = solution;
        Plan { model: self.model.name.into(), settings: self.settings(), nominal, hilqr: table, feedback: None, orbit }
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
        let mut rest = Vec::from(rest);
        if let Some(gait) = &scenario.gait {
            // An orbit does not depend on the episodes that will run on it.
            rest.retain(|(key, _)| !["steps", "noise", "start.mode", "start.state"].contains(key));
            let start = [scenario.start_mode as f64].into_iter().chain(scenario.start.iter().copied());
            rest.extend([
                ("gait.events", gait.events.iter().map(|&event| event as f64).collect()),
                ("gait.period", gait.period.into()),
                ("gait.tracking", gait.tracking.clone().unwrap_or_default()),
                ("gait.speed", gait.speed.into_iter().collect()),
                ("start", start.filter(|_| scenario.start_place.is_some()).collect()),
            ]);
        }
        parameters.chain(rest.into_iter().map(|(key, values)| (key.to_owned(), values))).chain(limits).collect()
    }
}
