//! Whether a plan depends on one of its model's parameters. It does not on one that only a push or a picture reads.

use super::file::Plan;
use crate::system::{BoundTask, Scope};
use hpi_core::backend::{key, normals, word};

/// The steps of the plan at which the model is probed, and how far off each of them, as shares of a state's size.
const STEPS: usize = 16;
const OFFSETS: [f64; 3] = [0.0, 0.1, 1.0];

/// Whether anything that a solve evaluates changes, on `plan` or around it, if the parameter with this `index` changes
/// `by` that much, or is NaN. The plan must have the task's shape.
pub(super) fn depends_on(plan: &Plan, task: &BoundTask, index: usize, by: f64) -> bool {
    let own = probe(plan, task);
    [by, f64::NAN].into_iter().any(|by| probe(plan, &task.with(|scenario| scenario.parameters[index] += by)) != own)
}

/// The bits of all that a solve evaluates, in every mode and at every transition.
fn probe(plan: &Plan, task: &BoundTask) -> Vec<u64> {
    let (nominal, system, mut values) = (&plan.nominal, &task.system, Vec::new());
    let on_the_way =
        (0..nominal.steps()).step_by(nominal.steps().div_ceil(STEPS)).map(|step| (step, nominal.state(step)));
    let at_events = nominal.events.iter().take(STEPS).map(|event| (event.step, &event.state[..]));
    for ((step, state), offset) in on_the_way.chain(at_events).flat_map(|point| OFFSETS.map(|offset| (point, offset))) {
        let mut draws = (0..).map(|draw| normals(word(key(step as u64, 0), draw))[0]);
        let [x, u] = [state, nominal.input(step)].map(|entries| {
            entries
                .iter()
                .zip(&mut draws)
                .map(|(entry, draw)| entry + offset * draw * entry.abs().max(1.0))
                .collect::<Vec<_>>()
        });
        let time = plan.time(step);
        let margins = |scope| system.margins(scope, time, &x, &u).into_iter().map(|margin| margin.value);
        for mode in 0..task.model.modes.len() {
            let mut next = x.clone();
            system.step(step, &mut { mode }, &mut next, &u);
            values.extend([next, system.flow(mode, time, &x, &u), system.output(mode, &x)].concat());
            values.push(system.running_cost(mode, time, &x, &u));
            values.extend(margins(Scope::Path(mode)).chain(margins(Scope::Upright(mode))));
        }
        for transition in 0..task.model.transitions.len() {
            values.push(system.guard_under(transition, time, &x, &u));
            values.extend(system.reset(transition, time, &x).into_iter().chain(margins(Scope::Event(transition))));
        }
    }
    values.into_iter().map(|value| if value.is_nan() { u64::MAX } else { value.to_bits() }).collect()
}
