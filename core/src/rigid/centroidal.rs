//! The whole robot's centre of mass and momentum (Orin and Goswami, 2008), from its placed bodies.

use super::body::{Body, BodyState};
use super::spatial::Force;
use super::vector::Vector;
use crate::Scalar;

#[inline(always)]
pub fn centre_of_mass<S: Scalar>(root: &BodyState<S>, states: &[BodyState<S>]) -> Vector<S> {
    let (mut moment, mut mass) = (root.inertia.centre * root.inertia.mass, root.inertia.mass);
    for state in states {
        (moment, mass) = (moment.plus(state.inertia.centre, state.inertia.mass), mass + state.inertia.mass);
    }
    moment * (1.0 / mass)
}

/// That of one body, whose point at the frame's origin has this `velocity`.
#[inline(always)]
fn of_body<S: Scalar>(state: &BodyState<S>, velocity: Vector<S>) -> Force<S> {
    let (inertia, omega) = (&state.inertia, state.angular_velocity);
    let linear = velocity.plus_cross(omega, inertia.centre) * inertia.mass;
    Force { linear, angular: inertia.rotational.apply(omega).plus_cross(inertia.centre, linear) }
}

/// The momentum at the joints' `rates`, while the root only turns about the frame's origin. It sets each body's
/// angular velocity, and in `velocities` the velocity of its point at that origin.
#[inline(always)]
pub fn momentum<S: Scalar>(
    bodies: &[Body<S>],
    root: &BodyState<S>,
    rates: &[S],
    states: &mut [BodyState<S>],
    velocities: &mut [Vector<S>],
) -> Force<S> {
    let mut total = of_body(root, Vector::zero());
    for i in 0..bodies.len() {
        let (linear, angular) = match bodies[i].parent {
            Some(parent) => (velocities[parent], states[parent].angular_velocity),
            None => (Vector::zero(), root.angular_velocity),
        };
        let own = states[i].motion_subspace(bodies[i].joint);
        velocities[i] = linear.plus(own.linear, rates[i]);
        states[i].angular_velocity = angular.plus(own.angular, rates[i]);
        total = total + of_body(&states[i], velocities[i]);
    }
    total
}
