//! A lane group's step for a model with switching transitions, such as a robot's feet. Among many lanes some foot lands
//! or lifts in nearly every step, so these events are not located by the full rule.
//!
//! The rule is that of [`take_rough_step`](hpi_core::backend::take_rough_step), which the shader has. Here it works in
//! place, on a whole group. A lane that must leave its group without a change of mode takes the full rule.

use super::block::{Block, Status};
use super::rollouts::Rollouts;
use crate::system::{Chosen, Function, LANES, Points, Wide};
use hpi_core::Scalar;
use hpi_core::algebra::each;
use hpi_core::backend::{EventTiming, Place};

impl Block {
    /// Evaluates `function` into `spare`, in the `chosen` lanes, at `next` if that is `ahead` and otherwise at `state`.
    fn ask(&mut self, rollouts: &Rollouts<'_>, function: Function<'_>, chosen: &Chosen, ahead: bool) {
        let time = self.time + Wide::lift(if ahead { rollouts.constants.dt } else { 0.0 });
        let state = if ahead { &self.next } else { &self.state };
        let points =
            Points { simd: rollouts.simd, time: &time, state, input: &self.input, parameters: &self.parameters };
        rollouts.evaluator.evaluate_in(chosen, function, points, &mut self.spare);
    }

    /// The running lanes in which the guard of `exit` is down, if there are any. It is left in `spare`.
    fn firing(&mut self, rollouts: &Rollouts<'_>, exit: usize, ahead: bool) -> Option<Chosen> {
        self.ask(rollouts, Function::Guard(exit), &{ self.running }, ahead);
        let fired =
            (rollouts.simd.not_positive(&self.spare[0].0) != 0).then(|| self.spare[0].at_most(0.0) & self.running);
        fired.filter(|fired| fired.lanes().next().is_some())
    }

    /// Resets the `fired` lanes of `next` or of `state`.
    fn reset(&mut self, rollouts: &Rollouts<'_>, exit: usize, fired: &Chosen, ahead: bool) {
        self.ask(rollouts, Function::Reset(exit), fired, ahead);
        let (others, states) = (!*fired, if ahead { &mut self.next } else { &mut self.state });
        states
            .iter_mut()
            .zip(&self.spare[..rollouts.constants.states])
            .for_each(|(state, reset)| others.restore(state, reset));
    }

    /// Puts the state after the step from `place` into `next`, with the least of the other guards after it.
    /// Returns the lanes that have left the lane group for their next segment.
    #[inline(never)]
    pub(super) fn step_with_switches(&mut self, rollouts: &Rollouts<'_>, place: Place, steps: f32) -> u128 {
        let (constants, policy, mut least, mut left) =
            (rollouts.constants, rollouts.tracking_cost.policy, Wide::lift(1.0), 0);
        let (segment, states) = (policy.segments[place.segment], constants.states);
        let timing_of = move |exit: usize| match EventTiming::of(constants.transitions[exit], constants.driven[exit]) {
            EventTiming::AtStart | EventTiming::AtEnd if segment.exit == Some(exit as u8) => EventTiming::Located,
            timing => timing,
        };
        let exits = |timing: EventTiming| {
            let leaves = move |exit: usize| constants.transitions[exit].from == usize::from(segment.mode);
            (0..constants.transitions.len()).filter(move |&exit| leaves(exit) && timing_of(exit) == timing)
        };

        for exit in exits(EventTiming::AtStart) {
            self.firing(rollouts, exit, false).inspect(|fired| self.reset(rollouts, exit, fired, false));
        }
        self.ask(
            rollouts,
            Function::Propagate(segment.mode.into(), &Wide::lift(constants.dt), rollouts.tracking_cost.midpoint),
            &{ self.running },
            false,
        );
        std::mem::swap(&mut self.next, &mut self.spare);

        for exit in exits(EventTiming::Interpolated) {
            let (Some(fired), after) = (self.firing(rollouts, exit, true), self.spare[0]) else { continue };
            self.ask(rollouts, Function::Guard(exit), &fired, false);
            let (before, mut landed) = (self.spare[0], place);
            for lane in fired.lanes() {
                let share = if before.0[lane] > 0.0 { before.0[lane] / (before.0[lane] - after.0[lane]) } else { 0.0 };
                (0..states)
                    .for_each(|j| self.state[j].0[lane] += share * (self.next[j].0[lane] - self.state[j].0[lane]));
            }
            self.reset(rollouts, exit, &fired, false);
            policy.tick(&mut landed);
            policy.cross(&mut landed, constants.transitions, exit);
            for lane in fired.lanes() {
                (self.age.0[lane], left) = (self.age.0[lane] + 1.0, left | 1 << lane);
                self.leave(lane, landed, if self.age.0[lane] < steps { Status::Waiting } else { Status::Done });
            }
        }
        for exit in exits(EventTiming::Located) {
            self.firing(rollouts, exit, true);
            least = Wide(each::<_, LANES>(|lane| least.0[lane].min(self.spare[0].0[lane])));
        }
        for exit in exits(EventTiming::AtEnd) {
            self.firing(rollouts, exit, true).inspect(|fired| self.reset(rollouts, exit, fired, true));
        }
        self.next[states] = least;
        left
    }
}
