//! The robot's side of sampling: when it sends its host a snapshot, and which of the host's patches it takes.

use super::offsets::OFFSETS;
use super::robot::Robot;
use crate::sampling::lookahead::hat;
use crate::{Counts, Scalar};

/// A robot whose disturbance is at most this is calm, and sends no snapshot.
pub const CALM: f32 = 0.3;
/// A patch fades over this many times `sqrt(height / gravity)`. Without new ones, the controller is soon alone.
const FADING: f64 = 0.5;
/// A patch is taken if it comes at most this share of that time late.
pub const GRACE: f32 = 0.2;

/// The ticks over which a patch fades.
#[inline(always)]
pub fn fading_ticks<S: Scalar, const J: usize>(robot: &Robot<S, J>) -> S {
    FADING * robot.time_scale() / robot.dt
}

/// Offsets that act in full at one tick, and less with each tick before or after it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DrivePatch {
    /// As the controller counts them, which wraps around.
    pub tick: u32,
    /// All zero to end the patch before it.
    pub offsets: [f32; OFFSETS],
}

impl DrivePatch {
    /// The ticks from its own to `tick`.
    pub fn age(&self, tick: u32) -> i32 {
        tick.wrapping_sub(self.tick) as i32
    }
}

#[derive(Clone, Debug)]
pub struct Patching {
    fading_ticks: f32,
    patch: Option<DrivePatch>,
    /// The tick of the last snapshot.
    last_snapshot: Option<u32>,
    /// Of the patches with an offset.
    pub counts: Counts,
}

impl Patching {
    /// See [`fading_ticks`].
    pub fn new(fading_ticks: f32) -> Self {
        Self { fading_ticks, patch: None, last_snapshot: None, counts: Counts::default() }
    }

    /// Whether a robot with this `disturbance` sends a snapshot after `tick`, if its host wants one every `period` ticks.
    pub fn is_snapshot_due(&mut self, tick: u32, period: u32, disturbance: f32) -> bool {
        let is_due = disturbance > CALM && self.last_snapshot.is_none_or(|last| tick.wrapping_sub(last) >= period);
        self.last_snapshot = if is_due { Some(tick) } else { self.last_snapshot };
        is_due
    }

    /// Takes `patch` before `tick`, unless it is late, far ahead, no newer than the last, or out of range.
    pub fn offer(&mut self, patch: &DrivePatch, tick: u32) {
        let (age, has_offset) = (patch.age(tick) as f32, patch.offsets != [0.0; OFFSETS]);
        if !patch.offsets.iter().all(|offset| offset.abs() <= 1.0)
            || age < -self.fading_ticks
            || self.patch.is_some_and(|last| last.age(patch.tick) <= 0)
        {
            return;
        }
        let is_late = age > GRACE * self.fading_ticks;
        let count = if is_late { &mut self.counts.patches_late } else { &mut self.counts.patches_applied };
        *count = count.saturating_add(has_offset.into());
        self.patch = if is_late { self.patch } else { Some(*patch) };
    }

    /// What acts at `tick`.
    pub fn offsets(&mut self, tick: u32) -> [f32; OFFSETS] {
        self.patch.take_if(|patch| patch.age(tick) as f32 >= self.fading_ticks);
        self.patch.map_or([0.0; OFFSETS], |patch| {
            let weight = hat(crate::Plain::lift(patch.age(tick) as f32 / self.fading_ticks), 0.0).value();
            patch.offsets.map(|offset| weight * offset)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn patch(tick: u32, offset: f32) -> DrivePatch {
        DrivePatch { tick, offsets: [offset; OFFSETS] }
    }

    #[test]
    fn a_patch_fades_linearly_across_the_wrap_of_the_ticks_and_never_comes_back() {
        let (mut robot, first) = (Patching::new(20.0), u32::MAX - 4);
        robot.offer(&patch(first, 0.8), first);
        let acting = [0, 5, 15, 20, 0].map(|age| robot.offsets(first.wrapping_add(age))[3]);
        assert!(acting.iter().zip([0.8, 0.6, 0.2, 0.0, 0.0]).all(|(own, due)| (own - due).abs() < 1e-6), "{acting:?}");
    }

    #[test]
    fn a_patch_that_is_late_old_far_ahead_or_out_of_range_changes_nothing() {
        let mut robot = Patching::new(20.0);
        robot.offer(&patch(100, 0.5), 100);
        let before = robot.clone().offsets(110);
        for bad in
            [patch(105, 1.0), patch(100, 1.0), patch(99, 1.0), patch(131, 1.0), patch(110, 1.01), patch(110, f32::NAN)]
        {
            robot.offer(&bad, 110);
            assert_eq!(robot.offsets(110), before, "{bad:?}");
        }
        assert_eq!((robot.counts.patches_applied, robot.counts.patches_late), (1, 1));
        robot.offer(&patch(106, 0.0), 110);
        assert_eq!(robot.offsets(110), [0.0; OFFSETS]);
    }
}
