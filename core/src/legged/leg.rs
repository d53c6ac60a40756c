//! A leg's differential kinematics, in the trunk's frame.

use super::robot::{Leg, MAX_LEG_JOINTS, Robot};
use crate::Scalar;
use crate::rigid::{BodyState, Symmetric, Vector, jacobian};

/// The damping of the Jacobian's inverse, as a share of the robot's height. It bounds the rates near a straight knee.
const DAMPING: f64 = 0.03;

#[derive(Clone, Copy, Debug)]
pub(super) struct LegState<S> {
    /// Of the foot's centre.
    pub position: Vector<S>,
    /// Of the foot, against the trunk.
    pub velocity: Vector<S>,
    pub angular_velocity: Vector<S>,
    /// The Jacobian's column for each of the leg's joints.
    pub columns: [Vector<S>; MAX_LEG_JOINTS],
    /// `(J J' + damping^2)^-1`.
    inverse: Symmetric<S>,
}

impl<S: Scalar> LegState<S> {
    pub fn zero() -> Self {
        let zero = Vector::zero();
        Self {
            position: zero,
            velocity: zero,
            angular_velocity: zero,
            columns: [zero; MAX_LEG_JOINTS],
            inverse: Symmetric::zero(),
        }
    }

    /// Works it out from the placed bodies and the joints' `rates`.
    #[inline(always)]
    pub fn update<const J: usize>(&mut self, robot: &Robot<S, J>, leg: &Leg<S>, states: &[BodyState<S>], rates: &[S]) {
        let (position, damping) = (states[leg.body()].placement.apply(leg.foot), (DAMPING * robot.height).powi(2));
        let mut gram = Symmetric { diagonal: Vector::new(damping, damping, damping), mixed: Vector::zero() };
        let (mut velocity, mut angular_velocity) = (Vector::zero(), Vector::zero());
        for (k, &j) in leg.joints.iter().enumerate() {
            let column = jacobian::column(&robot.bodies[j], &states[j], position);
            (self.columns[k], gram, velocity) =
                (column, gram.plus_outer(column, column), velocity.plus(column, rates[j]));
            angular_velocity =
                angular_velocity.plus(states[j].motion_subspace(robot.bodies[j].joint).angular, rates[j]);
        }
        (self.position, self.velocity, self.angular_velocity) = (position, velocity, angular_velocity);
        self.inverse = gram.inverse();
    }

    /// Damped least squares: the product of the result with a joint's column is that joint's share of `motion`.
    #[inline(always)]
    pub fn resolve(&self, motion: Vector<S>) -> Vector<S> {
        self.inverse.apply(motion)
    }
}
