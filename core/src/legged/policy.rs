//! The control law, from sensors and a command to the servos. Tuning runs it in lanes, and a robot in `f32`.
//!
//! Feet that swing follow a path, under the servos' position feedback. Feet that stand push on the ground with the
//! wrench that the trunk needs. Inverse dynamics adds the legs' weight and the reaction to their swing.

use super::clock::Clock;
use super::estimator::Estimator;
use super::forces::{Distribution, Foot};
use super::leg::LegState;
use super::list::List;
use super::parameters::{Constants, Parameters, Scheduled};
use super::robot::{MAX_JOINTS, MAX_LEGS, Robot};
use super::shaping::{clamp, flag, is_set};
use super::signals::{Sensors, ServoCommand};
use super::swing::{Step, Swing};
use super::trunk::{Reference, TrunkState};
use crate::Scalar;
use crate::rigid::{BodyState, Force, Motion, Placement, Vector, kinematics, rnea::rnea};

/// The robot stands only below this disturbance, so that it stands in its calm stance.
const CALM_ENOUGH: f64 = 0.1;
/// A contact ends a swing only after this share of it.
const EARLIEST_TOUCHDOWN: f64 = 0.6;
/// One tick moves a foot's target by at most this share of the robot's height, so that the Jacobian holds.
const LONGEST_MOVE: f64 = 0.4;
/// Friction is made up for in full from this rate on, in rad/s.
const SLIDING_RATE: f64 = 0.5;

type Gains<'a, S> = (&'a Scheduled<S>, &'a Constants<S>);

/// The controller's state, and its workspace.
#[derive(Clone, Debug)]
pub struct Policy<S, const J: usize = MAX_JOINTS> {
    pub estimator: Estimator<S>,
    pub reference: Reference<S>,
    pub clock: Clock<S>,
    /// For each joint, after [`step`](Self::step).
    pub commands: List<ServoCommand<S>, J>,
    /// The seconds for which each foot has stood; zero in a swing.
    stance_times: [S; MAX_LEGS],
    swings: [Swing<S>; MAX_LEGS],
    distribution: Distribution<S>,
    legs: [LegState<S>; MAX_LEGS],
    states: List<BodyState<S>, J>,
    accelerations: [S; J],
    torques: [S; J],
}

impl<S: Scalar, const J: usize> Policy<S, J> {
    /// For a robot that stands in its pose.
    #[inline(never)]
    pub fn new(robot: &Robot<S, J>) -> Self {
        let mut policy = Self::blank();
        policy.reset(robot);
        policy
    }

    /// One to [`reset`](Self::reset) where it stays, so that no copy takes up a chip's stack.
    #[inline(always)]
    pub(super) fn blank() -> Self {
        let (robot, zero) = (Robot::<S, 1>::blank(), S::from(0.0));
        Self {
            estimator: Estimator::new(&robot),
            reference: Reference::new(&robot),
            clock: Clock::new(),
            commands: List::single(ServoCommand::limp()),
            stance_times: [zero; MAX_LEGS],
            swings: [Swing::new(); MAX_LEGS],
            distribution: Distribution::new(&robot),
            legs: [LegState::zero(); MAX_LEGS],
            states: List::single(BodyState::at_rest()),
            accelerations: [zero; J],
            torques: [zero; J],
        }
    }

    /// Makes it as new.
    #[inline(never)]
    pub(super) fn reset(&mut self, robot: &Robot<S, J>) {
        (self.estimator, self.reference, self.clock) = (Estimator::new(robot), Reference::new(robot), Clock::new());
        (self.stance_times, self.distribution) = ([S::from(1.0); MAX_LEGS], Distribution::new(robot));
        self.commands.reset(robot.joints.len(), ServoCommand::limp());
        self.states.reset(robot.joints.len(), BodyState::at_rest());
        self.swings.fill(Swing::new());
        self.accelerations.fill(S::from(0.0));
    }

    /// One tick. The `command` is a velocity ahead, one to the left, and a rate of turn. The work is bounded.
    pub fn step(&mut self, robot: &Robot<S, J>, parameters: &Parameters<S>, sensors: &Sensors<S>, command: Vector<S>) {
        S::outlined(
            #[inline(always)]
            || {
                let gains = (&parameters.scheduled(self.reference.disturbance), &parameters.constants);
                let trunk = self.observe(robot, gains, sensors, command);
                let (support, angle) = (self.support(robot, &trunk), self.stance_angle(robot));
                self.move_feet(robot, gains, sensors, &trunk, support);
                let acceleration =
                    self.reference.feedback(robot, gains, &trunk, (support, angle), is_set(self.clock.stepping));
                let wrench = self.inverse_dynamics(robot, sensors, &trunk, acceleration);
                self.push_on_the_ground(robot, gains, &trunk, wrench);
                self.finish(robot, sensors);
            },
        );
    }

    /// Starts anew with a robot that stands still on all feet, in any pose and on any slope.
    pub(super) fn take_over(&mut self, robot: &Robot<S, J>, sensors: &Sensors<S>, up: Vector<S>) {
        self.reset(robot);
        self.legs_at(robot, sensors);
        self.estimator.up = up;
        for (i, leg) in robot.legs.iter().enumerate() {
            self.estimator.footprints[i] = self.legs[i].position.plus(self.estimator.normal, -leg.radius);
        }
        self.reference.height = self.estimator.height(robot);
    }

    /// The legs' kinematics at these readings.
    #[inline(never)]
    pub(super) fn legs_at(&mut self, robot: &Robot<S, J>, sensors: &Sensors<S>) -> &[LegState<S>] {
        self.place_legs(robot, sensors);
        &self.legs[..robot.legs.len()]
    }

    #[inline(always)]
    fn place_legs(&mut self, robot: &Robot<S, J>, sensors: &Sensors<S>) {
        kinematics::placements(&robot.bodies, &Placement::identity(), &sensors.angles, 0, &mut self.states);
        for (i, leg) in robot.legs.iter().enumerate() {
            self.legs[i].update(robot, leg, &self.states, &sensors.rates);
        }
    }

    /// Updates the estimate, the reference and the clock.
    #[inline(always)]
    fn observe(
        &mut self,
        robot: &Robot<S, J>,
        (gains, constants): Gains<'_, S>,
        sensors: &Sensors<S>,
        command: Vector<S>,
    ) -> TrunkState<S> {
        self.place_legs(robot, sensors);
        self.estimator.update(robot, (gains, constants), sensors, &self.legs, &self.stance_times);
        let trunk = TrunkState::new(robot, constants, &self.estimator, sensors.gyro);
        self.reference.update(robot.dt, constants, &trunk, command);
        let is_unsettled =
            self.reference.twist.dot(self.reference.twist).above(1e-6) | self.reference.disturbance.above(CALM_ENOUGH);
        self.clock.advance(robot.dt, (gains, constants), trunk.velocity.horizontal().norm(), is_unsettled);
        trunk
    }

    /// The middle of the feet that stand, from the centre and in the ground frame.
    #[inline(always)]
    fn support(&self, robot: &Robot<S, J>, trunk: &TrunkState<S>) -> Vector<S> {
        let (mut sum, mut count) = (Vector::zero(), S::from(0.0));
        for i in 0..robot.legs.len() {
            let stands = flag(self.stance_times[i].above(0.0));
            (sum, count) = (sum.plus(self.legs[i].position - robot.whole.centre, stands), count + stands);
        }
        trunk.frame.apply_inverse(sum) * (1.0 / count.max(1.0))
    }

    /// The angle by which the feet as a whole are turned from their places under the trunk.
    #[inline(always)]
    fn stance_angle(&self, robot: &Robot<S, J>) -> S {
        let (mut across, mut along) = (S::from(0.0), S::from(0.0));
        for (leg, state) in robot.legs.iter().zip(&self.legs) {
            (across, along) = (across + leg.home.cross(state.position).z, along + leg.home.dot(leg.home));
        }
        across / along
    }

    /// Decides which feet swing, and sets each joint's position, rate, gains and acceleration.
    #[inline(always)]
    fn move_feet(
        &mut self,
        robot: &Robot<S, J>,
        (gains, constants): Gains<'_, S>,
        sensors: &Sensors<S>,
        trunk: &TrunkState<S>,
        support: Vector<S>,
    ) {
        for (command, joint) in self.commands.iter_mut().zip(robot.joints.iter()) {
            let ([stiffness, damping], zero) = (joint.holding_gains(), S::from(0.0));
            *command = ServoCommand { position: joint.pose, velocity: zero, stiffness, damping, torque: zero };
        }
        let step = Step::new(robot, (gains, constants), (&self.clock, &self.reference), trunk, support);
        let (phase, frame, twist) = (self.clock.swing_phase(gains), &trunk.frame, self.reference.twist);
        // A standing foot's servos damp toward this motion of the trunk. They have no latency, unlike the forces.
        let (estimated, tracking) = (trunk.velocity.horizontal(), gains.stance_tracking);
        let carried = frame.apply(estimated.plus(twist.horizontal() - estimated, tracking));
        let (turning, tilting) = (frame.z * twist.z, frame.apply(trunk.angular_velocity.horizontal()));

        for (i, leg) in robot.legs.iter().enumerate() {
            let (state, was_standing) = (&self.legs[i], self.stance_times[i].above(0.0));
            let has_landed = phase.above(EARLIEST_TOUCHDOWN) & (was_standing | is_set(self.estimator.contacts[i]));
            let swings = self.clock.is_turn_of(leg.is_second) & phase.below(1.0) & !has_landed;
            self.stance_times[i] = S::select(swings, 0.0, self.stance_times[i] + robot.dt);

            let arm = state.position - robot.whole.centre;
            let target = self.swings[i].advance(
                (robot, leg),
                gains,
                (&step, trunk, twist.z),
                frame.apply_inverse(arm),
                was_standing,
            );
            let (in_swing, in_stance) =
                (frame.apply(target.velocity).plus_cross(arm, tilting), (-carried).plus_cross(arm, turning));
            let share = flag::<S>(swings);
            let gap = frame.apply(target.position) - arm;
            let shift = state.resolve(gap.clamped(LONGEST_MOVE * robot.height) * share);
            let velocity = state.resolve(Vector::select(swings, in_swing, in_stance));
            let acceleration = state.resolve(frame.apply(target.acceleration) * (share * gains.swing_feedforward));

            let (mut total, mut count) = (S::from(0.0), S::from(0.0));
            for &j in leg.joints.iter() {
                (total, count) = (total + robot.joints[j].inertia, count + 1.0);
            }
            let shared = constants.shared_inertia * total / count;
            let friction = S::select(swings, constants.swing_friction, constants.stance_friction * self.clock.stepping);
            for (k, &j) in leg.joints.iter().enumerate() {
                let (joint, column, angle) = (&robot.joints[j], state.columns[k], sensors.angles[j]);
                let ([lower, upper], wanted, inertia) =
                    (joint.working_range, angle + column.dot(shift), joint.inertia + shared);
                let (position, is_outside) = (clamp(wanted, lower, upper), wanted.below(lower) | wanted.above(upper));
                let velocity = S::select(is_outside, 0.0, column.dot(velocity));
                self.accelerations[j] = S::select(is_outside, 0.0, column.dot(acceleration));
                self.commands[j] = ServoCommand {
                    position,
                    velocity,
                    stiffness: S::select(swings | is_outside, gains.swing_stiffness * inertia, 0.0),
                    damping: S::select(swings, gains.swing_damping * inertia, gains.stance_damping),
                    torque: friction * joint.friction * clamp(velocity * (1.0 / SLIDING_RATE), -1.0, 1.0),
                };
            }
        }
    }

    /// Finds the torques for gravity and for the legs' motion. Returns the wrench that the ground must give for
    /// those and for the trunk's `acceleration`: about the centre, and in the ground frame.
    #[inline(always)]
    fn inverse_dynamics(
        &mut self,
        robot: &Robot<S, J>,
        sensors: &Sensors<S>,
        trunk: &TrunkState<S>,
        acceleration: Motion<S>,
    ) -> Force<S> {
        let root = BodyState { inertia: robot.trunk, angular_velocity: sensors.gyro, ..BodyState::at_rest() };
        kinematics::motions(&robot.bodies, &root, &sensors.rates, Some(&self.accelerations), &mut self.states);
        let (gravity, whole, frame) = (self.estimator.up * -robot.gravity, &robot.whole, &trunk.frame);
        let Force { linear, angular } = rnea(&robot.bodies, &root, gravity, &mut self.states, &mut self.torques);
        let moment =
            angular.plus_cross(linear, whole.centre) + whole.rotational.apply(frame.apply(acceleration.angular));
        Force {
            linear: frame.apply_inverse(linear).plus(acceleration.linear, whole.mass),
            angular: frame.apply_inverse(moment),
        }
    }

    /// Shares `wrench` among the feet that stand, and takes `J' f` off the torques.
    #[inline(always)]
    fn push_on_the_ground(
        &mut self,
        robot: &Robot<S, J>,
        (gains, constants): Gains<'_, S>,
        trunk: &TrunkState<S>,
        wrench: Force<S>,
    ) {
        let (weight, per_height, mut count) = (robot.whole.mass * robot.gravity, 1.0 / robot.height, S::from(0.0));
        for i in 0..robot.legs.len() {
            count = count + flag::<S>(self.stance_times[i].above(0.0));
        }
        let even = 1.0 / count.max(1.0);
        for (i, leg) in robot.legs.iter().enumerate() {
            let centre = trunk.frame.apply_inverse(self.legs[i].position - robot.whole.centre);
            let lean =
                Vector::new(constants.force_lean_x * leg.home.x, constants.force_lean_y * leg.home.y, S::from(0.0));
            self.distribution.feet[i] = Foot {
                arm: Vector { z: centre.z - leg.radius, ..centre } * per_height,
                stands: flag(self.stance_times[i].above(0.0)),
                preferred: trunk.up.plus(lean, -per_height) * even,
            };
        }
        let per_weight = 1.0 / weight;
        let wrench = Force { linear: wrench.linear * per_weight, angular: wrench.angular * (per_weight * per_height) };
        self.distribution.update((gains, constants), wrench);

        for (i, leg) in robot.legs.iter().enumerate() {
            let linear = trunk.frame.apply(self.distribution.forces[i] * weight);
            let contact = self.legs[i].position.plus(trunk.frame.z, -leg.radius);
            let (force, mut next) = (Force { linear, angular: contact.cross(linear) }, Some(leg.body()));
            while let Some(j) = next {
                self.torques[j] = self.torques[j] - force.dot(&self.states[j].motion_subspace(robot.bodies[j].joint));
                next = robot.bodies[j].parent;
            }
        }
    }

    /// Adds the torques to the commands, and scales down a command that asks for more than its motor has.
    #[inline(always)]
    fn finish(&mut self, robot: &Robot<S, J>, sensors: &Sensors<S>) {
        for (j, joint) in robot.joints.iter().enumerate() {
            let (command, angle) = (&mut self.commands[j], sensors.angles[j]);
            let passive = joint.stiffness.mul_add(angle - joint.slack, joint.damping * command.velocity);
            command.torque =
                robot.bodies[j].armature.mul_add(self.accelerations[j], command.torque + self.torques[j] + passive);
            command.limit(joint.effort, angle, sensors.rates[j]);
        }
    }
}
