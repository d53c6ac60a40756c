//! What passes between a robot and its controller.

use super::robot::{MAX_JOINTS, MAX_LEGS};
use crate::Scalar;
use crate::rigid::Vector;

/// What a robot's sensors say at one time. Entries past its joints and its legs are not read.
#[derive(Clone, Copy, Debug)]
pub struct Sensors<S> {
    /// The angular velocity, in the trunk's frame.
    pub gyro: Vector<S>,
    /// The mean specific force at the trunk's origin since the last reading, in the trunk's frame.
    pub accel: Vector<S>,
    pub angles: [S; MAX_JOINTS],
    pub rates: [S; MAX_JOINTS],
    /// One for each foot whose switch is closed, and otherwise zero.
    pub switches: [S; MAX_LEGS],
    /// One if the feet have switches, and otherwise zero.
    pub has_switches: S,
}

impl<S: Scalar> Sensors<S> {
    pub fn zero() -> Self {
        let zero = S::from(0.0);
        Self {
            gyro: Vector::zero(),
            accel: Vector::zero(),
            angles: [zero; MAX_JOINTS],
            rates: [zero; MAX_JOINTS],
            switches: [zero; MAX_LEGS],
            has_switches: zero,
        }
    }
}

/// What one joint's servo is told. It gives `torque + stiffness (position - angle) + damping (velocity - rate)`.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct ServoCommand<S> {
    /// The angle to hold.
    pub position: S,
    /// The rate to hold.
    pub velocity: S,
    /// The gain on the angle, `kp`.
    pub stiffness: S,
    /// The gain on the rate, `kd`.
    pub damping: S,
    /// The feedforward torque.
    pub torque: S,
}

impl<S: Scalar> ServoCommand<S> {
    /// No torque.
    pub(super) fn limp() -> Self {
        let zero = S::from(0.0);
        Self { position: zero, velocity: zero, stiffness: zero, damping: zero, torque: zero }
    }

    /// The servo's torque at this angle and rate, before its limits.
    #[inline(always)]
    pub(super) fn torque_at(&self, angle: S, rate: S) -> S {
        self.damping.mul_add(self.velocity - rate, self.stiffness.mul_add(self.position - angle, self.torque))
    }
}
