//! The gait's clock. Two groups of legs swing in turn, and each step ends with all feet down.

use super::parameters::{Constants, Scheduled};
use super::shaping::{flag, is_set};
use crate::Scalar;

#[derive(Clone, Copy, Debug)]
pub struct Clock<S> {
    /// One while the robot steps, and zero while it stands.
    pub stepping: S,
    /// The share of this step that has passed. It is negative while a biped shifts its weight before the first.
    pub(super) phase: S,
    /// One while it is the second group's step, and otherwise zero.
    pub(super) second: S,
    /// The seconds for which there has been no reason to step.
    idle_time: S,
    /// The seconds that a step takes at present.
    pub(super) step_time: S,
}

/// What a biped's balance asks of the clock.
pub(super) struct Timing<S: Scalar> {
    pub must_step: S::Mask,
    /// Whether it could stand on its feet as they are.
    pub may_stop: S::Mask,
    /// The share by which this step is quicker, and the seconds that it takes at least.
    pub hurry: S,
    pub shortest: S,
    /// If it begins to step now: the clock's `second`, and its `phase`.
    pub first: S,
    pub start: S,
}

impl<S: Scalar> Clock<S> {
    pub(super) fn new() -> Self {
        let zero = S::from(0.0);
        Self { stepping: zero, phase: zero, second: zero, idle_time: zero, step_time: S::from(1.0) }
    }

    /// Visits what one tick hands to the next.
    pub(super) fn each_state(&mut self, visit: &mut dyn FnMut(&mut S)) {
        let Self { stepping, phase, second, idle_time, step_time } = self;
        [stepping, phase, second, idle_time, step_time].into_iter().for_each(visit);
    }

    /// Moves on by `dt`. The robot steps while it `is_unsettled` or has some `speed`, and stops only after a step.
    /// A biped's `timing` says when it begins to, in place of the speed. A patch quickens the steps by the share
    /// `patched_cadence`.
    #[inline(always)]
    pub(super) fn advance(
        &mut self,
        dt: S,
        (gains, constants): (&Scheduled<S>, &Constants<S>),
        speed: S,
        is_unsettled: S::Mask,
        timing: Option<Timing<S>>,
        patched_cadence: S,
    ) {
        let mut must_step = is_unsettled | speed.above(constants.stepping_threshold);
        let (mut cadence, mut shortest) = (constants.cadence_gain.mul_add(speed, S::from(1.0)), 4.0 * dt);
        let was_stepping = is_set(self.stepping);
        if let Some(timing) = &timing {
            must_step = is_unsettled | timing.must_step | (must_step & was_stepping);
            (cadence, shortest) = (cadence + timing.hurry, shortest.max(timing.shortest));
            self.second = S::select(must_step & !was_stepping, timing.first, self.second);
            self.phase = S::select(was_stepping, self.phase, timing.start);
        }
        self.idle_time = S::select(must_step, 0.0, self.idle_time + dt);
        self.step_time = (gains.step_time / cadence).max(shortest) / (1.0 + patched_cadence);
        let phase = self.phase + dt / self.step_time;
        let is_over = phase.at_least(1.0);
        let mut stops = is_over & self.idle_time.above(constants.settling_time);
        if let Some(timing) = &timing {
            stops = stops & timing.may_stop;
        }
        self.stepping = flag((was_stepping & !stops) | must_step);
        self.phase = S::select(is_over, phase - 1.0, phase) * self.stepping;
        self.second = S::select(is_over, 1.0 - self.second, self.second);
    }

    /// The share of this step's swing that has passed. From 1 on, all feet stand.
    #[inline(always)]
    pub(super) fn swing_phase(&self, gains: &Scheduled<S>) -> S {
        self.phase / (1.0 - gains.double_support)
    }

    /// Whether a leg in that group has this step, or the next one if the robot stands.
    #[inline(always)]
    pub(super) fn is_next(&self, is_second: bool) -> S::Mask {
        if is_second { is_set(self.second) } else { !is_set(self.second) }
    }

    /// Whether it is time for such a leg to step.
    #[inline(always)]
    pub(super) fn is_turn_of(&self, is_second: bool) -> S::Mask {
        is_set(self.stepping) & self.phase.at_least(0.0) & self.is_next(is_second)
    }
}
