//! A modeller's usual mistakes, found on the paths that the solver starts from and ends at.

use super::planning::make;
use super::replay::{noiseless, under};
use super::solve::guessed_inputs;
use crate::math::statistics::digits;
use crate::system::{BoundTask, Effect, NominalEvent};
use hpi_core::{DIVERGED, MAX_EVENTS_PER_STEP};
use serde::Serialize;

/// Each step is compared with this many shorter ones.
const SUBSTEPS: usize = 8;
/// The step is too coarse if its errors add up to this share of the range of a state.
const COARSE: f64 = 0.1;
/// A reset may miss a guard by this much, for rounding.
const LANDING_TOLERANCE: f64 = 1e-6;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Kind {
    GuardSign,
    ResetPastGuard,
    NotFinite,
    NoSolution,
    Grazing,
    Chatter,
    MissedEvent,
    CoarseStep,
}

impl Kind {
    /// Whether results are wrong, rather than doubtful.
    pub fn is_error(self) -> bool {
        matches!(self, Self::GuardSign | Self::ResetPastGuard | Self::NotFinite | Self::NoSolution)
    }
}

#[derive(Clone, Debug, Serialize)]
pub(crate) struct Finding {
    pub kind: Kind,
    pub message: String,
    pub remedy: &'static str,
}

/// The first finding of each kind.
#[derive(Default)]
struct Findings(Vec<Finding>);

impl Findings {
    fn add(&mut self, kind: Kind, message: String, remedy: &'static str) {
        if self.0.iter().all(|finding| finding.kind != kind) {
            self.0.push(Finding { kind, message, remedy });
        }
    }
}

pub(crate) fn check(task: &BoundTask) -> Vec<Finding> {
    let mut findings = Findings::default();
    if let Some((exit, guard)) = task.violated_guard() {
        let message =
            format!("the guard of `{}` is {} at the start", task.model.transitions[exit].name, digits(guard, 3));
        findings.add(
            Kind::GuardSign,
            message,
            "a guard is positive while its mode lasts: negate it, or move the start",
        );
        return findings.0;
    }
    if task.scenario.gait.is_none() {
        inspect(task, &guessed_inputs(task), &mut findings);
    }
    if findings.0.iter().all(|finding| !finding.kind.is_error()) {
        match make(task, None) {
            Ok(plan) => {
                // The solution is what will be run, so doubts about the guess's path no longer matter.
                findings.0.clear();
                match plan.orbit.as_ref() {
                    None => inspect(task, &plan.nominal.inputs, &mut findings),
                    Some(orbit) => {
                        let (task, steps) = (under(task, &plan), (2.0 * orbit.period() / task.scenario.dt) as usize);
                        inspect(&task, &noiseless(&task, &plan, steps).inputs, &mut findings);
                    }
                }
            }
            Err(error) => {
                findings.add(Kind::NoSolution, error.to_string(), "give a guess with the contacts that you expect")
            }
        }
    }
    findings.0
}

/// Follows the path under `inputs`, and takes each step again in shorter ones.
fn inspect(task: &BoundTask, inputs: &[f64], findings: &mut Findings) {
    let (model, scenario) = (&task.model, &task.scenario);
    let fine = task.with(|scenario| scenario.dt /= SUBSTEPS as f64).system;
    let (mut mode, mut state) = (scenario.start_mode, scenario.start.clone());
    state.resize(model.states, 0.0);
    // For each mode and state: the least and the greatest value, and the sum of the steps' errors.
    let mut spans = vec![vec![(f64::INFINITY, f64::NEG_INFINITY, 0.0); model.states]; model.modes.len()];
    let (mut event_steps, mut fine_events) = (Vec::new(), Vec::new());

    for (step, input) in inputs.chunks(model.inputs).enumerate() {
        if !is_finite(task, mode, step as f64 * task.scenario.dt, &state, input, findings) {
            return;
        }
        let (mut fine_mode, mut fine_state) = (mode, state.clone());
        let seen: Vec<_> = (0..SUBSTEPS)
            .flat_map(|part| fine.step(step * SUBSTEPS + part, &mut fine_mode, &mut fine_state, input))
            .collect();
        let events = task.system.step(step, &mut mode, &mut state, input);
        events.iter().for_each(|event| inspect_event(task, event, findings));
        if events.len() == MAX_EVENTS_PER_STEP {
            let message = format!("events pile up at t = {:.4} s, faster than steps can take them", events[0].time);
            findings.add(
                Kind::Chatter,
                message,
                "add a resting mode, or check that the reset turns the motion away from the guard",
            );
        }
        if events.is_empty() && seen.is_empty() {
            for ((low, high, error), (&value, exact)) in spans[mode].iter_mut().zip(state.iter().zip(fine_state)) {
                (*low, *high, *error) = (low.min(value), high.max(value), *error + (value - exact).abs());
            }
        }
        event_steps.extend((!events.is_empty()).then_some(step));
        fine_events.extend(seen.into_iter().next().map(|event| (step, event)));
    }

    let near_event = |step: usize| {
        event_steps.get(event_steps.partition_point(|&own| own + 1 < step)).is_some_and(|&own| own <= step + 1)
    };
    if let Some((_, event)) =
        fine_events.iter().find(|(step, _)| !near_event(*step) && step + 1 < inputs.len() / model.inputs)
    {
        let message = format!(
            "the guard of `{}` dips below zero and back within the step at t = {:.4} s",
            model.transitions[event.transition].name, event.time
        );
        findings.add(Kind::MissedEvent, message, "use a smaller dt");
    }
    for (mode, spans) in model.modes.iter().zip(spans) {
        for (name, (low, high, error)) in mode.states.iter().zip(spans) {
            if high - low > 1e-9 && error > COARSE * (high - low) {
                let message = format!(
                    "the steps' errors in `{name}` add up to {:.0} % of its range in mode `{}`",
                    100.0 * error / (high - low),
                    mode.name
                );
                findings.add(Kind::CoarseStep, message, "use a smaller dt, or integrator = \"rk4\"");
            }
        }
    }
}

fn is_finite(task: &BoundTask, mode: usize, time: f64, state: &[f64], input: &[f64], findings: &mut Findings) -> bool {
    let (model, system) = (&task.model, &task.system);
    let names = model.modes[mode].states;
    let bad = |values: &[f64], names: &[&str], bound: f64| {
        let index = values.iter().position(|value| value.is_nan() || value.abs() >= bound)?;
        Some(format!("`{}` is {:e}", names.get(index).unwrap_or(&"padding"), values[index]))
    };
    let exits = model.transitions.iter().enumerate().filter(|(_, transition)| transition.from == mode);
    let (guards, guard_names): (Vec<_>, Vec<_>) =
        exits.map(|(exit, transition)| (system.guard(exit, time, state), transition.name)).unzip();
    let found = [
        ("the state", bad(state, names, DIVERGED)),
        ("the flow of", bad(&system.flow(mode, time, state, input), names, f64::INFINITY)),
        ("the guard of", bad(&guards, &guard_names, f64::INFINITY)),
        ("the output", bad(&system.output(mode, state), model.outputs, f64::INFINITY)),
    ];
    let Some((what, detail)) = found.into_iter().find_map(|(what, detail)| Some((what, detail?))) else { return true };
    let message = format!("{what} {detail} at t = {time:.4} s in mode `{}`", model.modes[mode].name);
    findings.add(Kind::NotFinite, message, "look for a division by zero or a root or logarithm of a negative number; if it grew step by step, use a smaller dt");
    false
}

fn inspect_event(task: &BoundTask, event: &NominalEvent, findings: &mut Findings) {
    let (transitions, time) = (task.model.transitions, event.time);
    let (name, to) = (transitions[event.transition].name, transitions[event.transition].to);
    if event.effect == Effect::Grazes {
        findings.add(
            Kind::Grazing,
            grazing(task, event),
            "move the start or the goal so that the event clearly happens or clearly does not, or use a smaller dt",
        );
    }
    let landed = task.system.reset(event.transition, time, &event.state);
    if !landed.iter().all(|value| value.is_finite()) {
        findings.add(
            Kind::NotFinite,
            format!("the reset of `{name}` gives {landed:?} at t = {time:.4} s"),
            "look for a division by zero in it",
        );
    }
    for exit in (0..transitions.len()).filter(|&exit| transitions[exit].from == to) {
        let guard = task.system.guard(exit, time, &landed);
        if guard < -LANDING_TOLERANCE {
            let message = format!(
                "the reset of `{name}` at t = {time:.4} s lands past the guard of `{}`, which is {} there",
                transitions[exit].name,
                digits(guard, 3)
            );
            findings.add(
                Kind::ResetPastGuard,
                message,
                "make the reset land on or before the guard; if it does, the guard has the wrong sign",
            );
        }
    }
}

/// Says that `event` grazes.
pub(crate) fn grazing(task: &BoundTask, event: &NominalEvent) -> String {
    let name = task.model.transitions[event.transition].name;
    format!("`{name}` at t = {:.4} s grazes its guard, so a small disturbance changes whether it happens", event.time)
}
