//! The gait's clock. Two groups of legs swing in turn, and each step ends with all feet down.

use super::parameters::{Constants, Scheduled};
use super::shaping::{flag, is_set};
use crate::Scalar;

#[derive(Clone, Copy, Debug)]
pub struct Clock<S> {
    /// One while the robot steps, and zero while it stands.
    pub stepping: S,
    /// The share of this step that has passed.
    phase: S,
    /// One while it is the second group's step, and otherwise zero.
    pub(super) second: S,
    /// The seconds for which there has been no reason to step.
    idle_time: S,
    /// The seconds that a step takes at present.
    pub(super) step_time: S,
}

impl<S: Scalar> Clock<S> {
    pub(super) fn new() -> Self {
        let zero = S::from(0.0);
        Self { stepping: zero, phase: zero, second: zero, idle_time: zero, step_time: S::from(1.0) }
    }

    /// Moves on by `dt`. The robot steps while it `is_unsettled` or has some `speed`, and stops only after a step.
    #[inline(always)]
    pub(super) fn advance(
        &mut self,
        dt: S,
        (gains, constants): (&Scheduled<S>, &Constants<S>),
        speed: S,
        is_unsettled: S::Mask,
    ) {
        let must_step = is_unsettled | speed.above(constants.stepping_threshold);
        self.idle_time = S::select(must_step, 0.0, self.idle_time + dt);
        self.step_time = (gains.step_time / constants.cadence_gain.mul_add(speed, S::from(1.0))).max(4.0 * dt);
        let phase = self.phase + dt / self.step_time;
        let is_over = phase.at_least(1.0);
        let goes_on = is_set(self.stepping) & !(is_over & self.idle_time.above(constants.settling_time));
        self.stepping = flag(goes_on | must_step);
        self.phase = S::select(is_over, phase - 1.0, phase) * self.stepping;
        self.second = S::select(is_over, 1.0 - self.second, self.second);
    }

    /// The share of this step's swing that has passed. From 1 on, all feet stand.
    #[inline(always)]
    pub(super) fn swing_phase(&self, gains: &Scheduled<S>) -> S {
        self.phase / (1.0 - gains.double_support)
    }

    /// Whether this is the step of a leg in that group.
    #[inline(always)]
    pub(super) fn is_turn_of(&self, is_second: bool) -> S::Mask {
        is_set(self.stepping) & if is_second { is_set(self.second) } else { !is_set(self.second) }
    }
}
