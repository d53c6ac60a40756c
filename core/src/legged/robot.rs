//! A legged robot as data: bounded tables of its bodies, joints and legs.

use super::list::List;
use crate::rigid::{Body, Inertia, Vector};

/// The most joints, beside the floating base.
pub const MAX_JOINTS: usize = 40;
/// The most joints between the trunk and any body.
pub const MAX_DEPTH: usize = 12;
/// The most legs.
pub const MAX_LEGS: usize = 6;
/// The most joints of one leg.
pub const MAX_LEG_JOINTS: usize = 6;

/// A joint with its motor. Pairs are the least and the most.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Joint<S> {
    /// Where its stops are.
    pub range: [S; 2],
    /// Where the controller keeps it: clear of the stops, and of a straight knee.
    pub working_range: [S; 2],
    pub effort: [S; 2],
    /// The force of dry friction.
    pub friction: S,
    pub damping: S,
    /// Its spring's stiffness, and the coordinate at which that is slack.
    pub stiffness: S,
    pub slack: S,
    /// Its coordinate while the robot stands.
    pub pose: S,
    /// Its diagonal entry of the mass matrix in that pose.
    pub inertia: S,
}

impl<S: Copy> Joint<S> {
    fn map<T>(self, convert: &mut impl FnMut(S) -> T) -> Joint<T> {
        Joint {
            range: self.range.map(&mut *convert),
            working_range: self.working_range.map(&mut *convert),
            effort: self.effort.map(&mut *convert),
            friction: convert(self.friction),
            damping: convert(self.damping),
            stiffness: convert(self.stiffness),
            slack: convert(self.slack),
            pose: convert(self.pose),
            inertia: convert(self.inertia),
        }
    }
}

/// A chain of joints that ends in a spherical foot.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Leg<S> {
    /// The joints that move this foot and no other, from the trunk outward. The foot is on the last one's body.
    pub joints: List<usize, MAX_LEG_JOINTS>,
    /// The foot's centre, in that body's frame.
    pub foot: Vector<S>,
    pub radius: S,
    /// Where the foot stands, level with the middle of all feet and seen from there.
    pub home: Vector<S>,
    /// Legs step in two groups, in turn. Whether this one is in the second.
    pub is_second: bool,
}

impl<S> Leg<S> {
    /// The body that has the foot.
    #[inline(always)]
    pub fn body(&self) -> usize {
        self.joints[self.joints.len() - 1]
    }
}

/// A trunk that floats, with a tree of bodies on it. The trunk's x is ahead and its z is up.
#[derive(Clone, Debug, PartialEq)]
pub struct Robot<S> {
    pub trunk: Inertia<S>,
    pub bodies: List<Body<S>, MAX_JOINTS>,
    /// One for each of `bodies`.
    pub joints: List<Joint<S>, MAX_JOINTS>,
    pub legs: List<Leg<S>, MAX_LEGS>,
    /// The whole robot in its pose, in the trunk's frame. Its centre of mass, taken as fixed to the trunk, is the
    /// robot's *centre*: the point whose height and velocity are controlled.
    pub whole: Inertia<S>,
    /// The centre's height above the ground in that pose, and the most that the legs' working ranges allow.
    pub height: S,
    pub tallest: S,
    /// The size of gravity.
    pub gravity: S,
    /// The seconds from one reading to the next.
    pub dt: S,
}

impl<S: Copy> Robot<S> {
    /// The same robot in another scalar.
    pub fn map<T: Copy>(&self, mut convert: impl FnMut(S) -> T) -> Robot<T> {
        let convert = &mut convert;
        Robot {
            trunk: self.trunk.map(convert),
            bodies: self.bodies.map(|body| body.map(convert)),
            joints: self.joints.map(|joint| joint.map(convert)),
            legs: self.legs.map(|&Leg { joints, foot, radius, home, is_second }| Leg {
                joints,
                foot: foot.map(convert),
                radius: convert(radius),
                home: home.map(convert),
                is_second,
            }),
            whole: self.whole.map(convert),
            height: convert(self.height),
            tallest: convert(self.tallest),
            gravity: convert(self.gravity),
            dt: convert(self.dt),
        }
    }
}
