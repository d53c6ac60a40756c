//! The robot's side of sampling: when it sends its host a snapshot, and which of the host's patches it takes.

use super::offsets::OFFSETS;
use super::robot::Robot;
use crate::lookahead::hat;
use crate::{Counts, Scalar};

/// A robot whose disturbance is at most this is calm, and sends no snapshot.
pub const CALM: f32 = 0.3;
/// A patch fades over this many times `sqrt(height / gravity)`. Without new ones, the controller is soon alone.
const FADING: f64 = 0.5;
/// A patch is taken if it comes at most this share of that time late.
const GRACE: f32 = 0.2;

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
