//! Whether a plan is sound, and made for a task.

use super::dependence::depends_on;
use super::file::Plan;
use super::settings::{settings, stored_dt};
use super::solve::{Margins, TOLERANCE, gimbal_lock};
use super::translate::measured_as;
use crate::error::{Error, Result};
use crate::io::progress;
use crate::math::statistics::digits;
use crate::robot::LEAST_GRAVITY;
use crate::system::{BoundTask, Margin, NominalEvent, Orbit, Scope, Table};
use std::path::Path;

/// Whether the nominal path is whole and finite, and of this model's sizes.
pub(crate) fn has_shape_of(plan: &Plan, task: &BoundTask) -> bool {
    let (nominal, model, steps) = (&plan.nominal, &task.model, plan.nominal.modes.len().saturating_sub(1));
    let is_whole = |event: &NominalEvent| {
        event.step < steps
            && event.transition < model.transitions.len()
            && event.state.len() == model.states
            && event.time.is_finite()
    };
    let closes = |orbit: &Orbit| {
        let sizes = (orbit.times.len(), orbit.tracking.len(), orbit.cost_to_go.len());
        sizes == (steps + 1, model.outputs.len(), steps * model.states * model.states)
            && orbit.times.is_sorted_by(|a, b| a < b)
            && orbit.period().is_finite()
            && nominal.events.last().is_some_and(|last| last.step + 1 == steps)
            && nominal.events.iter().all(|event| event.time == orbit.times[event.step + 1])
    };
    plan.model == model.name
        && steps > 0
        && nominal.states.len() == (steps + 1) * model.states
        && nominal.inputs.len() == steps * model.inputs
        && nominal.modes.iter().all(|&mode| usize::from(mode) < model.modes.len())
        && nominal.cost.is_finite()
        && nominal.events.iter().all(is_whole)
        && nominal.events.is_sorted_by_key(|event| event.step)
        && stored_dt(&plan.settings).is_some_and(|dt| dt > 0.0 && dt.is_finite())
        && plan.orbit.iter().all(closes)
}

/// Why the plan was not made for `task`, if it was not.
pub(crate) fn fits(plan: &Plan, task: &BoundTask) -> Result<(), String> {
    if plan.model != task.model.name {
        return Err(format!("was made for the model {:?}, not {:?}; solve again", plan.model, task.model.name));
    }
    // The parameters come first.
    for (index, (key, now)) in settings(task).iter().enumerate() {
        let then = plan.settings.iter().find(|(name, _)| name == key).map(|(_, values)| values);
        let is_harmless = |then: &Vec<f64>| match then[..] {
            [then] if index < task.model.parameters.len() => {
                has_shape_of(plan, task) && !depends_on(plan, task, index, then - now[0])
            }
            _ => ["gait.tracking", "running.weights"].contains(&key.as_str()) && are_weights_on_earth(then, now, task),
        };
        if then != Some(now) && !then.is_some_and(is_harmless) {
            let then = then.map_or("unset".into(), |then| format!("{then:?}"));
            return Err(format!("was made with `{key}` {then}, but {} has {now:?}; solve again", task.name));
        }
    }
    Ok(())
}

/// Whether `then` are the default weights `now` of a robot's file, as they would be under 9.81 m/s². Plans of
/// earlier releases have those whatever the gravity, and are sound with them.
fn are_weights_on_earth(then: &[f64], now: &[f64], task: &BoundTask) -> bool {
    let gravity = task.model.parameter("gravity").filter(|_| task.scenario.robot.is_some());
    gravity.is_some_and(|index| {
        let ratio = (9.81 / task.scenario.parameters[index].max(LEAST_GRAVITY)).powi(2);
        then.len() == now.len() && then.iter().zip(now).all(|(then, now)| (then - ratio * now).abs() <= 1e-12 * then)
    })
}

/// Why the plan's contents cannot be used for `task`, if they cannot.
pub(crate) fn verify(plan: &Plan, task: &BoundTask) -> Result<(), String> {
    replays(plan, task)?;
    margins_kept(plan, task).map(drop)
}

/// Release 0.2.0 gave a small robot wider contact tolerances, and its plans may use them.
fn slack(task: &BoundTask, margin: &Margin) -> f64 {
    task.scenario.robot.as_ref().filter(|_| !margin.exact).map_or(0.0, |robot| robot.contact_scale.slack(margin.name))
}

/// The plan's margins, or the constraint that it breaks. A model's constraints are in its code, as a robot's ranges
/// are, and so in none of the settings.
fn margins_kept(plan: &Plan, task: &BoundTask) -> Result<Margins, String> {
    if let Some(lock) = gimbal_lock(task, &plan.nominal) {
        return Err(format!("cannot be used: {lock}"));
    }
    let margins = Margins::along(task, &plan.nominal, |step| plan.time(step));
    let worst_violation = |margins: &[(f64, Scope, Margin)]| {
        let broken = |(.., margin): &&(f64, Scope, Margin)| margin.violation() > TOLERANCE + slack(task, margin);
        let (time, _, margin) = Margins::worst(&margins.iter().filter(broken).copied().collect::<Vec<_>>())?;
        Some(format!("breaks the constraint `{}` by {} at t = {time:.3} s", margin.name, digits(margin.violation(), 3)))
    };
    match worst_violation(&margins.on_the_way).or_else(|| worst_violation(&margins.at_the_end)) {
        Some(worst_violation) => {
            Err(format!("{worst_violation}, as it may if the model's limits have changed; solve again"))
        }
        None => Ok(margins),
    }
}

/// Earlier releases did not constrain the states beside events, and had a [`slack`]. Their plans are still used.
fn warn_of_looser_limits(margins: &Margins, path: &Path) {
    let lists = [
        (&margins.on_the_way, "at", ", since contact tolerances now scale with the robot"),
        (&margins.at_events, "at its event at", ""),
    ];
    let warning = lists.into_iter().find_map(|(margins, when, why)| {
        let (time, _, margin) = Margins::worst(margins).filter(|worst| worst.2.violation() > TOLERANCE)?;
        Some(format!("`{}` by {} {when} t = {time:.3} s{why}", margin.name, digits(margin.violation(), 3)))
    });
    if let Some(warning) = warning {
        progress::tell(format_args!("warning: {} breaks the constraint {warning}; solve again", path.display()));
    }
}

/// Whether it was made with this task's settings and equations.
fn replays(plan: &Plan, task: &BoundTask) -> Result<(), String> {
    fits(plan, task)?;
    let (nominal, model, scenario) = (&plan.nominal, &task.model, &task.scenario);
    let sound = |table: &Table| {
        task.system.validate(&table.policy()).is_ok()
            && table.policy().is_endless() == scenario.gait.is_some()
            && (scenario.gait.is_some() || usize::from(table.segments[0].mode) == scenario.start_mode)
    };
    let whole = has_shape_of(plan, task)
        && plan.orbit.is_some() == scenario.gait.is_some()
        && (plan.orbit.is_some() || nominal.steps() == scenario.steps)
        && sound(&plan.hilqr)
        && plan.feedback.iter().all(sound);
    let other_equations =
        || format!("was made with other equations than the model {:?} has now; solve again", model.name);
    if !whole {
        return Err(other_equations());
    }
    // Names and numbers cannot tell whether the model's code has changed, but a replay can.
    if let Some(orbit) = &plan.orbit {
        let has_segments = nominal.events.len() <= plan.hilqr.segments.len();
        return if has_segments && replays_cycle(plan, task, orbit) { Ok(()) } else { Err(other_equations()) };
    }
    let mut events = Vec::new();
    for (step, input) in nominal.inputs.chunks(model.inputs).enumerate() {
        let (state, expected) = nominal.states[step * model.states..][..2 * model.states].split_at(model.states);
        let (mut mode, mut state) = (nominal.modes[step].into(), state.to_vec());
        events.extend(task.system.step(step, &mut mode, &mut state, input));
        if !state.iter().zip(expected).all(|(a, b)| (a - b).abs() <= 1e-8 * b.abs().max(1.0)) {
            return Err(other_equations());
        }
    }
    let outline = |event: &NominalEvent| (event.step, event.transition, event.state.len());
    let same_events = events.iter().map(outline).eq(nominal.events.iter().map(outline));
    let has_segments = nominal.segment_at().last().is_some_and(|&last| last < plan.hilqr.segments.len());
    if same_events && has_segments { Ok(()) } else { Err(other_equations()) }
}

fn replays_cycle(plan: &Plan, task: &BoundTask, orbit: &Orbit) -> bool {
    let (nominal, system) = (&plan.nominal, &task.system);
    (0..nominal.steps()).all(|step| {
        let (begins, ends) = (orbit.times[step], orbit.times[step + 1]);
        let mut end = system.propagate(
            nominal.modes[step].into(),
            begins,
            nominal.state(step),
            nominal.input(step),
            ends - begins,
        );
        if let Some(event) = nominal.events.iter().find(|event| event.step == step) {
            if system.guard_under(event.transition, ends, &end, nominal.input(step)).abs() > 1e-5 {
                return false;
            }
            end = system.reset(event.transition, ends, &end);
        }
        end.iter().zip(nominal.state(step + 1)).all(|(a, b)| (a - b).abs() <= 1e-5 * b.abs().max(1.0))
    })
}

/// Reads a plan file and checks that it is this task's.
pub(crate) fn load(task: &BoundTask, path: &Path) -> Result<Plan> {
    let plan = Plan::read(path)?;
    let plan = if has_shape_of(&plan, task) { measured_as(plan, task) } else { plan };
    let margins = replays(&plan, task).and_then(|()| margins_kept(&plan, task));
    warn_of_looser_limits(&margins.map_err(|why| Error::Input(format!("{} {why}", path.display())))?, path);
    Ok(plan)
}

/// Refuses a plan that was not made for `task`.
pub(crate) fn require_fit(plan: &Plan, task: &BoundTask) -> Result<()> {
    let fit = fits(plan, task)
        .and_then(|()| if has_shape_of(plan, task) { margins_kept(plan, task).map(drop) } else { Ok(()) });
    fit.map_err(|why| Error::Input(format!("the plan {why}")))
}
