//! A plan as it lies from another origin.

use super::file::Plan;
use super::settings::ORIGIN;
use crate::scenario::plus;
use crate::system::{BoundTask, Table};

/// `plan`, which has the shape of `task`, measured from that task's origin.
pub(super) fn measured_as(mut plan: Plan, task: &BoundTask) -> Plan {
    let (model, zeros) = (&task.model, vec![0.0; task.model.modes.len() * task.model.states]);
    let old = plan.settings.iter().find(|(key, values)| key == ORIGIN && values.len() == zeros.len());
    let new = task.scenario.origin.as_ref().map(|origin| origin.states.concat());
    let by = plus(old.map_or(&zeros, |old| &old.1), -1.0, new.as_ref().unwrap_or(&zeros));
    plan.settings.retain(|(key, _)| key != ORIGIN);
    plan.settings.extend(new.map(|new| (ORIGIN.into(), new)));
    if by == zeros {
        return plan;
    }
    let by = |mode: usize| by.chunks(model.states).nth(mode).unwrap_or_default();
    let nominal = &mut plan.nominal;
    let states = nominal.states.chunks_mut(model.states).zip(nominal.modes.iter().map(|&mode| usize::from(mode)));
    let events =
        nominal.events.iter_mut().map(|event| (&mut event.state[..], model.transitions[event.transition].from));
    states.chain(events).for_each(|(state, mode)| state.iter_mut().zip(by(mode)).for_each(|(entry, by)| *entry += by));
    for Table { segments, rows } in [&mut plan.hilqr].into_iter().chain(&mut plan.feedback) {
        for segment in segments.iter().filter(|segment| !segment.spare) {
            for row in rows.chunks_mut(model.row_len()).skip(segment.first_row as usize).take(segment.rows as usize) {
                row.iter_mut()
                    .zip(by(segment.mode.into()))
                    .for_each(|(entry, by)| *entry = (f64::from(*entry) + by) as f32);
            }
        }
    }
    plan
}
