//! The recursive Newton-Euler algorithm: inverse dynamics (Featherstone, section 5.3).
//!
//! Its outward pass is [`motions`](super::kinematics::motions). A body with its centre of mass at `c` then needs the
//! force `f = m (a_c - g)` and the moment `I alpha + omega x I omega + c x f`. Going inward, each joint bears these
//! for its whole subtree, and `tau = S' f`. With no joint accelerating, `tau` is the bias force `b(q, v)`.

use super::body::{Body, BodyState};
use super::spatial::Force;
use super::vector::Vector;
use crate::Scalar;

#[inline(always)]
fn newton_euler<S: Scalar>(state: &BodyState<S>, gravity: Vector<S>) -> Force<S> {
    let (inertia, omega) = (&state.inertia, state.angular_velocity);
    let linear = (state.acceleration_at(inertia.centre - state.placement.origin) - gravity) * inertia.mass;
    let about_centre =
        inertia.rotational.apply(state.angular_acceleration).plus_cross(omega, inertia.rotational.apply(omega));
    Force { linear, angular: about_centre.plus_cross(inertia.centre, linear) }
}

/// Writes the joint forces that the motion in `states` takes, without the rotors' share. Returns the force that the
/// root needs, for itself and for all that it carries.
#[inline(always)]
pub fn rnea<S: Scalar>(
    bodies: &[Body<S>],
    root: &BodyState<S>,
    gravity: Vector<S>,
    states: &mut [BodyState<S>],
    forces: &mut [S],
) -> Force<S> {
    let mut total = newton_euler(root, gravity);
    for i in 0..bodies.len() {
        states[i].force = newton_euler(&states[i], gravity);
    }
    for i in (0..bodies.len()).rev() {
        let force = states[i].force;
        forces[i] = force.dot(&states[i].motion_subspace(bodies[i].joint));
        match bodies[i].parent {
            Some(parent) => states[parent].force = states[parent].force + force,
            None => total = total + force,
        }
    }
    total
}
