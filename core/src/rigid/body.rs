//! A row of a robot's table, and what the algorithms work out for it: Pinocchio's model and data.

use super::spatial::{Force, Inertia, Motion, Placement};
use super::vector::Vector;
use crate::Scalar;

/// How a joint moves. Its axis is the z of its body's frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum JointType {
    Revolute,
    Prismatic,
}

/// A body on a joint with one coordinate.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Body<S> {
    /// An earlier body, or none for the root.
    pub parent: Option<usize>,
    pub joint: JointType,
    /// Its frame in its parent's, at a coordinate of zero.
    pub placement: Placement<S>,
    /// In its own frame.
    pub inertia: Inertia<S>,
    /// The rotor's inertia as the joint feels it.
    pub armature: S,
}

impl<S: Copy> Body<S> {
    pub fn map<T>(self, convert: &mut impl FnMut(S) -> T) -> Body<T> {
        Body {
            parent: self.parent,
            joint: self.joint,
            placement: self.placement.map(convert),
            inertia: self.inertia.map(convert),
            armature: convert(self.armature),
        }
    }
}

/// A body, or the root, in the common frame.
#[derive(Clone, Copy, Debug)]
pub struct BodyState<S> {
    pub placement: Placement<S>,
    /// From its parent's origin to its own.
    pub offset: Vector<S>,
    pub inertia: Inertia<S>,
    pub angular_velocity: Vector<S>,
    pub angular_acceleration: Vector<S>,
    /// The classical acceleration of its origin.
    pub acceleration: Vector<S>,
    /// What its joint passes on to it and to all that it carries.
    pub force: Force<S>,
}

impl<S: Scalar> BodyState<S> {
    /// With no mass, at rest at the common frame.
    #[inline(always)]
    pub fn at_rest() -> Self {
        Self {
            placement: Placement::identity(),
            offset: Vector::zero(),
            inertia: Inertia::zero(),
            angular_velocity: Vector::zero(),
            angular_acceleration: Vector::zero(),
            acceleration: Vector::zero(),
            force: Force::zero(),
        }
    }

    /// The joint's motion subspace `S`: the body's velocity for a unit rate.
    #[inline(always)]
    pub fn motion_subspace(&self, joint: JointType) -> Motion<S> {
        let axis = self.placement.rotation.z;
        match joint {
            JointType::Revolute => Motion { linear: self.placement.origin.cross(axis), angular: axis },
            JointType::Prismatic => Motion { linear: axis, angular: Vector::zero() },
        }
    }

    /// `a + alpha x r + omega x (omega x r)`, of the point at `r` from its origin.
    #[inline(always)]
    pub fn acceleration_at(&self, offset: Vector<S>) -> Vector<S> {
        let omega = self.angular_velocity;
        self.acceleration.plus_cross(self.angular_acceleration, offset).plus_cross(omega, omega.cross(offset))
    }
}
