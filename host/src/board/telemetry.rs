//! From the robot's telemetry to a position, and from a patch to its message.

use crate::system::{BoundTask, Patch, Position, Table};
use hpi_core::Ramp;
use hpi_core::backend::Place;
use hpi_core::link::{Reply, Request};

/// Where a robot was in one run of a plan.
#[derive(Clone, Copy)]
pub(super) struct Observation {
    pub plan: u32,
    pub run: u32,
    pub position: Position,
}

impl Observation {
    /// None unless `reply` is telemetry.
    pub fn of(reply: &Reply) -> Option<Self> {
        let (plan, run, step, place, state) = match *reply {
            Reply::Telemetry { plan, run, step, segment, ref state } => {
                (plan, run, step, Place { segment: segment as usize, clock: step, time: step, stage: segment }, state)
            }
            Reply::Stride { plan, run, step, segment, clock, time, stage, ref state } => {
                (plan, run, step, Place { segment: segment as usize, clock, time, stage }, state)
            }
            _ => return None,
        };
        Some(Self { plan, run, position: Position::new(step as usize, place, state) })
    }

    /// Whether it is of the plan with this id and `table`.
    pub fn is_of(&self, plan: u32, table: &Table) -> bool {
        let Position { place, state, .. } = &self.position;
        self.plan == plan && place.segment < table.segments.len() && state.iter().all(|entry| entry.is_finite())
    }

    pub fn answer(&self, task: &BoundTask, patch: &Patch) -> Request {
        let (Self { plan, run, .. }, Ramp { first_step, steps, stage, crossing, from, to, .. }) =
            (*self, *patch.ramp());
        let [from, to] = [from, to].map(|offset| offset.into_iter().take(task.model.inputs).collect());
        match patch {
            Patch::Constant(_) => Request::Patch { plan, run, first_step, steps, segment: stage, offset: from },
            Patch::Ramp(_) => Request::Ramp { plan, run, first_step, steps, stage, crossing, from, to },
        }
    }
}
