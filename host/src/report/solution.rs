//! What `solve` says.

use crate::io::progress;
use crate::math::statistics::digits;
use crate::plan::{Solution, grazing};
use crate::system::{BoundTask, Effect};
use hpi_core::{Progress, SolveError};
use serde_json::Value;
use serde_json::json;
use std::fmt::Write;

/// The most events and multipliers that are listed for people.
const LISTED: usize = 20;
const MULTIPLIERS: usize = 3;

/// The solution as text and as JSON. Warnings go to standard error.
pub(crate) fn describe_solution(task: &BoundTask, solution: &Solution) -> (String, Value) {
    let (model, nominal) = (&task.model, &solution.nominal);
    let (final_mode, final_state) = (usize::from(nominal.modes[nominal.steps()]), nominal.state(nominal.steps()));
    let (final_output, final_state) =
        (task.shown_outputs(final_mode, final_state), task.shown_state(final_mode, final_state));
    let mode = &model.modes[final_mode];
    let verdict = match solution.outcome {
        Ok(Progress::Cornered) => "converged on a kink of the cost",
        Ok(_) => "converged",
        Err(SolveError::Stalled) => "stalled",
        Err(_) => "not converged",
    };
    let mut text = format!(
        "{}: nominal cost {}{}, {verdict} after {} iterations, violation {}\n",
        task.name,
        digits(nominal.cost, 5),
        if task.scenario.gait.is_some() { " a cycle" } else { "" },
        solution.iterations,
        digits(solution.worst_violation.largest, 2)
    );
    let mut events = Vec::new();
    for (index, event) in nominal.events.iter().enumerate() {
        let transition = model.transitions[event.transition];
        let (from, to, grazing) =
            (model.modes[transition.from].name, model.modes[transition.to].name, event.effect == Effect::Grazes);
        events.push(json!({ "time": event.time, "from": from, "to": to, "name": transition.name, "step": event.step, "grazing": grazing }));
        if index < LISTED {
            let _ = writeln!(text, "  {:.4} s  {} ({from} to {to})", event.time, transition.name);
        }
    }
    if events.len() > LISTED {
        let _ = writeln!(text, "  and {} more events", events.len() - LISTED);
    }
    if let Some(event) = nominal.events.iter().find(|event| event.effect == Effect::Grazes) {
        progress::tell(format_args!("warning: {}", grazing(task, event)));
    }
    let values: Vec<_> = mode
        .states
        .iter()
        .zip(&final_state)
        .map(|(name, &value)| {
            format!("{name} {}", digits(value, 4 + if value.abs() < 1e3 { 0 } else { value.abs().log10() as i32 }))
        })
        .collect();
    let subject = if task.scenario.gait.is_some() { "A cycle" } else { "It" };
    let _ = writeln!(text, "{subject} ends in {} at {}.", mode.name, values.join(", "));
    let mut json = json!({
        "cost": nominal.cost,
        "converged": solution.outcome.is_ok(),
        "violation": solution.worst_violation.largest,
        "iterations": solution.iterations,
        "final_state": final_state[..mode.states.len()],
        "final_mode": mode.name,
        "final_output": final_output,
        "events": events,
        "warnings": solution.warnings,
        "input_noise": task.deviations,
    });
    if let Some(orbit) = &solution.orbit {
        let [held, free] = [&orbit.multipliers, &orbit.open_loop_multipliers].map(|sizes| {
            sizes.iter().take(MULTIPLIERS).map(|&size| format!("{size:.3}")).collect::<Vec<_>>().join(", ")
        });
        let period = digits(orbit.period(), 5);
        let _ = writeln!(
            text,
            "The period is {period} s. The largest multipliers are {held} with feedback, and {free} without."
        );
        if orbit.multipliers[0] >= 1.0 {
            progress::tell("warning: feedback does not hold this gait; raise `gait.tracking`, or remove it");
        }
        json["gait"] = json!({
            "period": orbit.period(),
            "state": task.shown_state(final_mode, nominal.state(0))[..mode.states.len()],
            "multipliers": orbit.multipliers,
            "open_loop_multipliers": orbit.open_loop_multipliers,
            "tracking": orbit.tracking,
        });
    }
    (text, json)
}
