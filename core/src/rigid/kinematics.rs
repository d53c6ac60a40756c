//! Forward kinematics: each body's placement, velocity and acceleration, from its parent's.

use super::body::{Body, BodyState, JointType};
use super::spatial::{Inertia, Placement};
use super::vector::{Rotation, Vector};
use crate::Scalar;

/// A body's rotation and offset from a parent that is rotated by `parent`, at the coordinate `q`.
#[inline(always)]
fn joint_placement<S: Scalar>(parent: &Rotation<S>, body: &Body<S>, q: S) -> (Rotation<S>, Vector<S>) {
    let (rotation, offset) = (parent.compose(&body.placement.rotation), parent.apply(body.placement.origin));
    match body.joint {
        JointType::Revolute => (rotation.turned(q), offset),
        JointType::Prismatic => (rotation, offset.plus(rotation.z, q)),
    }
}

#[inline(always)]
fn place<S: Scalar>(state: &mut BodyState<S>, body: &Body<S>, placement: Placement<S>, offset: Vector<S>) {
    let Inertia { mass, centre, rotational } = body.inertia;
    (state.placement, state.offset) = (placement, offset);
    state.inertia =
        Inertia { mass, centre: placement.apply(centre), rotational: rotational.rotated(&placement.rotation) };
}

/// Sets the placement and the inertia of each body from number `first` on.
#[inline(always)]
pub fn placements<S: Scalar>(
    bodies: &[Body<S>],
    root: &Placement<S>,
    q: &[S],
    first: usize,
    states: &mut [BodyState<S>],
) {
    for i in first..bodies.len() {
        let parent = match bodies[i].parent {
            Some(parent) => &states[parent].placement,
            None => root,
        };
        let (rotation, offset) = joint_placement(&parent.rotation, &bodies[i], q[i]);
        let origin = parent.origin + offset;
        place(&mut states[i], &bodies[i], Placement { rotation, origin }, offset);
    }
}

/// [`placements`] for a root that is the world, where the first `base` bodies are a chain that ends in the trunk.
/// The common frame has the trunk's origin, and the trunk's axes or the world's. Returns the world's placement in it.
pub fn placements_about_trunk<S: Scalar>(
    bodies: &[Body<S>],
    base: usize,
    in_trunk_axes: bool,
    q: &[S],
    states: &mut [BodyState<S>],
) -> Placement<S> {
    let mut frame = Placement::identity();
    for i in (0..base).filter(|_| !in_trunk_axes) {
        frame.rotation = joint_placement(&frame.rotation, &bodies[i], q[i]).0;
        states[i].placement.rotation = frame.rotation;
    }
    // From the trunk back to the world.
    for i in (0..base).rev() {
        let (local, shift) = joint_placement(&Rotation::identity(), &bodies[i], q[i]);
        let rotation = match i {
            _ if in_trunk_axes => frame.rotation.compose(&local.inverse()),
            0 => Rotation::identity(),
            _ => states[i - 1].placement.rotation,
        };
        let offset = rotation.apply(shift);
        place(&mut states[i], &bodies[i], frame, offset);
        frame = Placement { rotation, origin: frame.origin - offset };
    }
    placements(bodies, &frame, q, base, states);
    frame
}

/// Sets each placed body's angular velocity and its accelerations. Without `accelerations`, the joints' are zero.
///
/// For a revolute joint about `z`, at `r` from the parent `p`:
/// `omega = omega_p + z v`, `alpha = alpha_p + omega_p x z v + z a`, and the origin accelerates as the parent does at
/// `r`. A prismatic joint adds `2 omega_p x z v + z a` to that instead.
#[inline(always)]
pub fn motions<S: Scalar>(
    bodies: &[Body<S>],
    root: &BodyState<S>,
    rates: &[S],
    accelerations: Option<&[S]>,
    states: &mut [BodyState<S>],
) {
    for i in 0..bodies.len() {
        let (earlier, own) = states.split_at_mut(i);
        let parent = match bodies[i].parent {
            Some(parent) => &earlier[parent],
            None => root,
        };
        let (state, omega, alpha) = (&mut own[0], parent.angular_velocity, parent.angular_acceleration);
        let (axis, carried) = (state.placement.rotation.z, parent.acceleration_at(state.offset));
        let velocity = axis * rates[i];
        let mut change = omega.cross(velocity);
        if bodies[i].joint == JointType::Prismatic {
            change = change * S::from(2.0);
        }
        if let Some(accelerations) = accelerations {
            change = change.plus(axis, accelerations[i]);
        }
        (state.angular_velocity, state.angular_acceleration, state.acceleration) = match bodies[i].joint {
            JointType::Revolute => (omega + velocity, alpha + change, carried),
            JointType::Prismatic => (omega, alpha, carried + change),
        };
    }
}
