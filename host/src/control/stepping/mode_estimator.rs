//! The mode and the events of any model, from its states and from what the plant says of its mode.

use super::reading::{Belief, Reading};
use crate::error::{Error, Result};
use crate::plan::Plan;
use crate::scenario::plus;
use crate::system::BoundTask;

/// An event is due if its guard is heading for zero within this share of the usual time between events.
const SLACK: f64 = 0.1;
/// One that is not due is believed once it has lasted for this share of that time, and for two steps.
const PATIENCE: f64 = 0.025;
/// In units of the plan's ranges, a reset that moves the state less than this cannot be seen.
const UNSEEN: f64 = 0.02;
/// A state that is this many times nearer to a reset's result shows the event, even if that is not due.
const PLAIN: f64 = 4.0;

#[derive(Clone)]
pub(super) struct ModeEstimator {
    /// For each mode, the range of each state along the plan.
    ranges: Vec<Vec<f64>>,
    /// The usual steps between events.
    interval: f64,
    /// The steps since the last event, and those for which a mode has been doubted.
    since: f64,
    doubted: f64,
    contacts: Vec<bool>,
    /// The state in which a guard was passed, while an impact is still taking its trajectory.
    impact: Option<Vec<f64>>,
}

/// One way out of the present mode.
struct Exit {
    transition: usize,
    to: usize,
    guard: f64,
    due: bool,
}

impl ModeEstimator {
    pub fn new(task: &BoundTask, plan: &Plan) -> Self {
        let nominal = &plan.nominal;
        let range = |mode: usize, j: usize| {
            let steps = (0..=nominal.steps()).filter(|&step| usize::from(nominal.modes[step]) == mode);
            let values = steps.map(|step| nominal.state(step)[j]);
            Some(values.clone().fold(f64::MIN, f64::max) - values.fold(f64::MAX, f64::min))
                .filter(|&range| range > 1e-3)
                .unwrap_or(1.0)
        };
        let modes = 0..task.model.modes.len();
        Self {
            ranges: modes.map(|mode| (0..task.model.states).map(|j| range(mode, j)).collect()).collect(),
            interval: nominal.steps() as f64 / (nominal.events.len() + usize::from(plan.orbit.is_none())) as f64,
            since: f64::INFINITY,
            doubted: 0.0,
            contacts: Vec::new(),
            impact: None,
        }
    }

    /// The mode that `reading` says it is in: outright, by its flags, or by its length.
    pub fn claim(task: &BoundTask, reading: &Reading<'_>, present: usize) -> Result<Option<usize>> {
        let (modes, length) = (task.model.modes, reading.values.len());
        let flagged = match reading.contacts.filter(|_| reading.mode.is_none()) {
            Some(_) if modes.len() > 2 => {
                return Err(Error::Input(format!(
                    "contact flags cannot tell {} modes apart; give the mode",
                    modes.len()
                )));
            }
            flags => flags.map(|flags| usize::from(modes.len() == 2 && flags.contains(&true))),
        };
        let fits = |mode: &usize| modes[*mode].states.len() == length;
        let sized = (!fits(&present) && length != task.model.states).then(|| (0..modes.len()).find(fits)).flatten();
        let claim = reading.mode.or(flagged).or(sized);
        match modes.get(claim.unwrap_or(present)) {
            None => Err(Error::Input(format!("there is no mode {} among {}", claim.unwrap_or(present), modes.len()))),
            Some(mode) if ![mode.states.len(), task.model.states].contains(&length) => Err(Error::Input(format!(
                "the state has {length} entries, but in mode `{}` it needs {}: {}",
                mode.name,
                mode.states.len(),
                mode.states.join(", ")
            ))),
            Some(_) => Ok(claim),
        }
    }

    /// Moves `belief`, which is of the step before, on to `values` at `time`. `input` was applied in between.
    pub fn follow(
        &mut self,
        task: &BoundTask,
        (values, claim, contacts): (&[f64], Option<usize>, Option<&[bool]>),
        (time, input): (f64, &[f64]),
        belief: &mut Belief,
    ) {
        let (system, dt, mode) = (&task.system, task.scenario.dt, belief.mode);
        let expected = plus(&belief.state, dt, &system.flow(mode, time - dt, &belief.state, input));
        let mut exits = self.exits(task, belief, &expected, (time, input));
        exits.retain(|exit| claim.is_none_or(|claim| claim == exit.to));
        let flags = contacts.unwrap_or_default();
        let struck = task.model.modes.len() == 1 && flags.iter().zip(&self.contacts).any(|(&now, &then)| now && !then);
        flags.clone_into(&mut self.contacts);
        self.since += 1.0;

        let taken = if claim.is_some_and(|claim| claim != mode) {
            self.doubted += 1.0;
            if !exits.first().is_some_and(|exit| exit.due) && self.doubted <= (PATIENCE * self.interval).max(2.0) {
                // The values are in another mode's coordinates, so the model bridges the step.
                belief.state = system.propagate(mode, time - dt, &belief.state, input, dt);
                return;
            }
            exits.first()
        } else {
            let before = self.impact.take().unwrap_or(expected);
            self.shown(task, &exits, (mode, before), (values, struck), (time, input))
        };
        belief.mode = taken.map(|exit| exit.to).or(claim).unwrap_or(mode);
        (belief.state, belief.event) = (Self::padded(task, values, belief.mode), taken.map(|exit| exit.transition));
        if taken.is_some() {
            (self.since, self.impact) = (0.0, None);
        }
        self.doubted = 0.0;
    }

    /// The ways out over a step from `belief` to `expected`, the likeliest first.
    fn exits(&self, task: &BoundTask, belief: &Belief, expected: &[f64], (time, input): (f64, &[f64])) -> Vec<Exit> {
        let (system, transitions) = (&task.system, task.model.transitions);
        let exit = |transition: usize| {
            let before = system.guard_under(transition, time - task.scenario.dt, &belief.state, input);
            let guard = system.guard_under(transition, time, expected, input);
            let due = guard + (SLACK * self.interval).max(1.0) * (guard - before) <= 0.0;
            Exit { transition, to: transitions[transition].to, guard, due }
        };
        let mut exits: Vec<_> =
            (0..transitions.len()).filter(|&own| transitions[own].from == belief.mode).map(exit).collect();
        exits.sort_by(|a, b| b.due.cmp(&a.due).then(a.guard.total_cmp(&b.guard)));
        exits
    }

    /// The exit whose reset `values` show, or that a foot has `struck`. Without one, the state would be `before`.
    fn shown<'a>(
        &mut self,
        task: &BoundTask,
        exits: &'a [Exit],
        (mode, before): (usize, Vec<f64>),
        (values, struck): (&[f64], bool),
        (time, input): (f64, &[f64]),
    ) -> Option<&'a Exit> {
        let (system, state) = (&task.system, Self::padded(task, values, mode));
        let is_past = |exit: &Exit| system.guard_under(exit.transition, time, &state, input) <= 0.0;
        // Just after an event, what looks like another is its chatter.
        let rested = self.since > SLACK * self.interval;
        let shows = |exit: &&Exit| {
            let (after, is_new) = (system.reset(exit.transition, time, &before), rested || exit.to != mode);
            if self.distance(task, mode, &after, &before) < UNSEEN {
                return is_new && exit.due && is_past(exit);
            }
            let with = self.distance(task, exit.to, &Self::padded(task, values, exit.to), &after);
            let without = self.distance(task, mode, &state, &before);
            let is_plain = PLAIN * with < without && (rested || exit.due);
            let is_likely = with < without && (exit.due || exit.guard <= 0.0);
            is_plain || is_new && (is_likely || struck && exit.due)
        };
        let taken = exits.iter().find(shows);
        let sinks = rested && exits.iter().any(|exit| exit.guard <= 0.0 && is_past(exit));
        self.impact = sinks.then_some(before);
        taken
    }

    /// `values` as a whole state in `mode`, from the task's origin.
    pub fn padded(task: &BoundTask, values: &[f64], mode: usize) -> Vec<f64> {
        let mut state = values.to_vec();
        state.resize(task.model.states, 0.0);
        task.scenario.origin.as_ref().map(|origin| plus(&state, -1.0, &origin.states[mode])).unwrap_or(state)
    }

    fn distance(&self, task: &BoundTask, mode: usize, a: &[f64], b: &[f64]) -> f64 {
        let (angles, ranges) = (task.model.state_angles(mode), &self.ranges[mode]);
        (0..a.len()).map(|j| (angles.difference(j, a[j], b[j]) / ranges[j]).powi(2)).sum::<f64>().sqrt()
    }
}
