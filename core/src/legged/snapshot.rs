//! What a disturbed robot tells its host: its command, its readings, its estimate and its controller's state.

use super::policy::Policy;
use super::robot::{MAX_JOINTS, MAX_LEGS, Robot};
use super::signals::Sensors;
use crate::Scalar;
use crate::rigid::Vector;

/// The numbers of a snapshot before those of the joints, which have an angle and a rate each.
const fn head(legs: usize) -> usize {
    33 + 10 * legs
}

/// The largest half float, and the factor that moves the exponent of an `f32` to that of one.
const LARGEST: f32 = 65504.0;
const REBIAS: f32 = f32::from_bits(15 << 23);

/// The nearest finite half float.
fn to_half(value: f32) -> u16 {
    let size = (value.abs().min(LARGEST) * REBIAS).to_bits();
    ((size + (1 << 12)) >> 13) as u16 | (value.to_bits() >> 16) as u16 & 0x8000
}

/// It is finite for any bits.
fn from_half(bits: u16) -> f32 {
    f32::from_bits(u32::from(bits & 0x7fff) << 13 | u32::from(bits & 0x8000) << 16) / REBIAS
}

/// Visits the numbers of a snapshot in their order.
pub(super) fn each_number<S: Scalar, const J: usize>(
    robot: &Robot<S, J>,
    (command, sensors, policy): (&mut Vector<S>, &mut Sensors<S>, &mut Policy<S, J>),
    visit: &mut dyn FnMut(&mut S),
) {
    [command, &mut sensors.accel, &mut sensors.gyro].into_iter().for_each(|vector| vector.each(visit));
    policy.each_state(robot, visit);
    visit(&mut sensors.has_switches);
    for j in 0..robot.joints.len() {
        visit(&mut sensors.angles[j]);
        visit(&mut sensors.rates[j]);
    }
}

/// A robot just after one tick.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct DriveSnapshot {
    /// As the controller counts them.
    pub tick: u32,
    /// Half floats, so that most robots' fit one frame of the link. They are finer than the estimate is good.
    pub words: heapless::Vec<u16, { head(MAX_LEGS) + 2 * MAX_JOINTS }>,
}

/// The first numbers of a snapshot. All but the command are in the trunk's frame.
#[derive(Clone, Copy, Debug)]
pub struct TrunkMotion {
    pub command: Vector<f64>,
    /// The accelerometer's reading.
    pub accel: Vector<f64>,
    /// As the estimator has them.
    pub velocity: Vector<f64>,
    pub up: Vector<f64>,
    pub normal: Vector<f64>,
}

impl DriveSnapshot {
    /// Of the command, the sensors and the policy in `state`, which stay as they are. `value` reads a scalar.
    pub fn take<S: Scalar, const J: usize>(
        robot: &Robot<S, J>,
        tick: u32,
        state: (&mut Vector<S>, &mut Sensors<S>, &mut Policy<S, J>),
        value: impl Fn(S) -> f32,
    ) -> Self {
        let mut snapshot = Self { tick, words: heapless::Vec::new() };
        each_number(robot, state, &mut |number| _ = snapshot.words.push(to_half(value(*number))));
        snapshot
    }

    /// It must be whole.
    pub fn trunk(&self) -> TrunkMotion {
        let vector = |at: usize| Vector::new(0, 1, 2).map(&mut |axis| from_half(self.words[3 * at + axis]).into());
        TrunkMotion { command: vector(0), accel: vector(1), velocity: vector(3), up: vector(4), normal: vector(5) }
    }

    /// Puts its numbers, as those of a robot with this many `legs` that has only these of the `joints`.
    pub(super) fn write(&self, legs: usize, joints: &[usize], put: &mut dyn FnMut(f32)) {
        let (head, encoders) = self.words.split_at(head(legs));
        let kept = joints.iter().flat_map(|&joint| &encoders[2 * joint..][..2]);
        head.iter().chain(kept).for_each(|&bits| put(from_half(bits)));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn half_floats_are_those_of_ieee_754_and_always_finite() {
        let known =
            [(1.0, 0x3c00), (-2.0, 0xc000), (0.333_3, 0x3555), (6e-8, 0x0001), (1e9, 0x7bff), (f32::NAN, 0x7bff)];
        known.into_iter().for_each(|(value, bits)| assert_eq!(to_half(value), bits, "{value}"));
        for bits in 0..=u16::MAX {
            assert!(from_half(bits).is_finite() && (bits & 0x7c00 == 0x7c00 || to_half(from_half(bits)) == bits));
        }
    }
}
