//! The control law, from sensors and a command to the servos. Tuning runs it in lanes, and a robot in `f32`.
//!
//! Feet that swing follow a path, under the servos' position feedback. Feet that stand push on the ground with the
//! wrench that the trunk needs. Inverse dynamics adds the legs' weight and the reaction to their swing.

use super::clock::Clock;
use super::estimator::Estimator;
use super::forces::{Distribution, Foot};
use super::leg::{LegState, sole_axes};
use super::list::List;
use super::parameters::{Biped, Constants, Parameters, Scheduled};
use super::pendulum::Pendulum;
use super::robot::{MAX_JOINTS, MAX_LEG_JOINTS, MAX_LEGS, Robot};
use super::shaping::{clamp, flag, is_set};
use super::signals::{Sensors, ServoCommand};
use super::sole::{CORNERS, corner};
use super::swing::{Step, Swing};
use super::trunk::{Reference, Support, TrunkState};
use crate::Scalar;
use crate::rigid::{BodyState, Force, Motion, Placement, Vector, centroidal, kinematics, rnea::rnea};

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
    velocities: [Vector<S>; J],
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
            velocities: [Vector::zero(); J],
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
                let (trunk, pendulum) = self.observe(robot, gains, parameters.biped.as_ref(), sensors, command);
                let (middle, pendulum) = (self.middle(robot, &trunk), pendulum.as_ref());
                let spread = self.move_feet(robot, gains, sensors, &trunk, (middle, pendulum));
                let (offset, angle) = (middle.plus(trunk.up, trunk.height), self.stance_angle(robot));
                let mut support = Support { offset, angle, biped: None };
                if let Some(pendulum) = pendulum {
                    let lean = pendulum.lean(&self.clock, pendulum.weight_share(gains.0, &self.clock));
                    (support.offset, support.biped) =
                        (-lean, Some((pendulum.gains, pendulum.acceleration(lean), spread)));
                }
                let acceleration = self.reference.feedback(robot, gains, &trunk, &support, is_set(self.clock.stepping));
                let wrench = self.inverse_dynamics(robot, sensors, &trunk, acceleration);
                self.push_on_the_ground(robot, gains, (&trunk, pendulum), wrench);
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
    fn observe<'a>(
        &mut self,
        robot: &Robot<S, J>,
        (gains, constants): Gains<'_, S>,
        biped: Option<&'a Biped<S>>,
        sensors: &Sensors<S>,
        command: Vector<S>,
    ) -> (TrunkState<S>, Option<Pendulum<'a, S>>) {
        self.place_legs(robot, sensors);
        let mut soles = None;
        if let (Some([first, second]), Some(biped)) = (&robot.soles, biped) {
            let normals =
                [sole_axes(&robot.legs[0], first, &self.states).z, sole_axes(&robot.legs[1], second, &self.states).z];
            soles = Some((normals, biped.sole_weight));
        }
        self.estimator.update(robot, (gains, constants), sensors, &self.legs, (&self.stance_times, soles));
        let (mut trunk, mut pendulum) = (TrunkState::new(robot, constants, &self.estimator, sensors.gyro), None);
        if let Some(biped) = biped {
            let root = BodyState { inertia: robot.trunk, angular_velocity: sensors.gyro, ..BodyState::at_rest() };
            let centre = centroidal::centre_of_mass(&root, &self.states);
            let momentum =
                centroidal::momentum(&robot.bodies, &root, &sensors.rates, &mut self.states, &mut self.velocities);
            let own =
                Pendulum::new((robot, &self.legs), (gains, biped), &trunk, (centre, momentum, self.estimator.velocity));
            (trunk.mean_velocity, pendulum) = (own.mean_velocity(gains, &self.clock), Some(own));
            trunk.tilt.y = trunk.tilt.y + biped.pitch;
        }
        self.reference.update(robot.dt, constants, &trunk, command);
        let is_commanded = self.reference.twist.dot(self.reference.twist).above(1e-6);
        let timing = match &pendulum {
            Some(pendulum) => Some(pendulum.timing(
                &self.clock,
                robot.can_stand(),
                is_commanded,
                self.reference.velocity_error(&trunk),
            )),
            None => None,
        };
        let is_unsettled = is_commanded | self.reference.disturbance.above(CALM_ENOUGH);
        self.clock.advance(robot.dt, (gains, constants), trunk.mean_velocity.horizontal().norm(), is_unsettled, timing);
        (trunk, pendulum)
    }

    /// The middle of the feet that stand, from the centre and in the ground frame.
    #[inline(always)]
    fn middle(&self, robot: &Robot<S, J>, trunk: &TrunkState<S>) -> Vector<S> {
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
        if let Some([first, second]) = robot.soles.as_ref().filter(|soles| soles[0].is_actuated[2]) {
            let states = &self.states;
            return 0.5
                * (sole_axes(&robot.legs[0], first, states).x.y + sole_axes(&robot.legs[1], second, states).x.y);
        }
        let (mut across, mut along) = (S::from(0.0), S::from(0.0));
        for (leg, state) in robot.legs.iter().zip(&self.legs) {
            (across, along) = (across + leg.home.cross(state.position).z, along + leg.home.dot(leg.home));
        }
        across / along
    }

    /// Decides which feet swing, and sets each joint's position, rate, gains and acceleration. Returns the square of the
    /// furthest that a foot is, or is to land, from its usual place.
    #[inline(always)]
    fn move_feet(
        &mut self,
        robot: &Robot<S, J>,
        (gains, constants): Gains<'_, S>,
        sensors: &Sensors<S>,
        trunk: &TrunkState<S>,
        (support, pendulum): (Vector<S>, Option<&Pendulum<'_, S>>),
    ) -> S {
        for (command, joint) in self.commands.iter_mut().zip(robot.joints.iter()) {
            let ([stiffness, damping], zero) = (joint.holding_gains(), S::from(0.0));
            *command = ServoCommand { position: joint.pose, velocity: zero, stiffness, damping, torque: zero };
        }
        let step = Step::new(robot, (gains, constants), (&self.clock, &self.reference), trunk, (support, pendulum));
        let (phase, frame, twist) = (self.clock.swing_phase(gains), &trunk.frame, self.reference.twist);
        // A standing foot's servos damp toward this motion of the trunk. They have no latency, unlike the forces.
        let error = self.reference.velocity_error(trunk);
        let carried = frame.apply(trunk.velocity.horizontal().plus(error, -gains.stance_tracking));
        let (turning, tilting) = (frame.z * twist.z, frame.apply(trunk.angular_velocity.horizontal()));

        let (mut spread, mut motions) = (S::from(0.0), [[S::from(0.0); 3]; MAX_LEG_JOINTS]);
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
            let shift = gap.clamped(LONGEST_MOVE * robot.height) * share;
            let velocity = Vector::select(swings, in_swing, in_stance);
            let acceleration = frame.apply(target.acceleration) * (share * gains.swing_feedforward);
            let (mut ankle, mut ankle_damping) = (MAX_LEG_JOINTS, gains.stance_damping);
            if let (Some(sole), Some(Pendulum { gains: biped, .. })) = (robot.sole(i), pendulum) {
                // It is to be flat on the ground, and along the heading that the trunk is about to have.
                let axes = sole_axes(leg, sole, &self.states);
                let error = axes.x.cross(frame.x).plus_cross(axes.y, frame.y).plus_cross(axes.z, frame.z);
                let turn = (error * S::from(0.5)).plus(turning, biped.turn_lead * (2.0 * phase - 1.0)) * share;
                let wanted = [
                    Motion { linear: shift, angular: turn },
                    Motion { linear: velocity, angular: -Vector::select(swings, tilting, turning) },
                    Motion { linear: acceleration, angular: Vector::zero() },
                ];
                state.move_sole((robot, leg, &self.states), (sole, &axes), &wanted, &mut motions);
                (ankle, ankle_damping) = (sole.ankle, biped.ankle_damping * ankle_damping);
            } else {
                state.move_centre(leg, &[shift, velocity, acceleration], &mut motions);
            }
            if pendulum.is_some() {
                let away = Vector::select(swings, target.foothold, frame.apply_inverse(arm).horizontal()) - leg.home;
                spread = spread.max(away.dot(away));
            }

            let (mut total, mut count) = (S::from(0.0), S::from(0.0));
            for &j in leg.joints.iter() {
                (total, count) = (total + robot.joints[j].inertia, count + 1.0);
            }
            let shared = constants.shared_inertia * total / count;
            let friction = S::select(swings, constants.swing_friction, constants.stance_friction * self.clock.stepping);
            for (k, &j) in leg.joints.iter().enumerate() {
                let (joint, [shift, velocity, acceleration], angle) = (&robot.joints[j], motions[k], sensors.angles[j]);
                let stance_damping = if k < ankle { gains.stance_damping } else { ankle_damping };
                let ([lower, upper], wanted, inertia) = (joint.working_range, angle + shift, joint.inertia + shared);
                let (position, is_outside) = (clamp(wanted, lower, upper), wanted.below(lower) | wanted.above(upper));
                let velocity = S::select(is_outside, 0.0, velocity);
                self.accelerations[j] = S::select(is_outside, 0.0, acceleration);
                self.commands[j] = ServoCommand {
                    position,
                    velocity,
                    stiffness: S::select(swings | is_outside, gains.swing_stiffness * inertia, 0.0),
                    damping: S::select(swings, gains.swing_damping * inertia, stance_damping),
                    torque: friction * joint.friction * clamp(velocity * (1.0 / SLIDING_RATE), -1.0, 1.0),
                };
            }
        }
        spread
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
        (trunk, pendulum): (&TrunkState<S>, Option<&Pendulum<'_, S>>),
        wrench: Force<S>,
    ) {
        let (weight, per_height, mut count) = (robot.whole.mass * robot.gravity, 1.0 / robot.height, S::from(0.0));
        for i in 0..robot.legs.len() {
            count = count + flag::<S>(self.stance_times[i].above(0.0));
        }
        let (even, points) = (1.0 / count.max(1.0), robot.points());
        let per_point = S::from(if points == 1 { 1.0 } else { 1.0 / CORNERS as f64 });
        for (i, leg) in robot.legs.iter().enumerate() {
            let centre = trunk.frame.apply_inverse(self.legs[i].position - robot.whole.centre);
            let lean =
                Vector::new(constants.force_lean_x * leg.home.x, constants.force_lean_y * leg.home.y, S::from(0.0));
            let mut share = even;
            if let Some(pendulum) = pendulum {
                let swinging = pendulum.weight_share(gains, &self.clock);
                share = S::select(self.clock.is_next(leg.is_second), swinging, 1.0 - swinging);
            }
            let foot = Foot {
                arm: Vector { z: centre.z - leg.radius, ..centre } * per_height,
                stands: flag(self.stance_times[i].above(0.0)),
                preferred: trunk.up.plus(lean, -per_height) * (share * per_point),
            };
            let (Some(sole), Some(Pendulum { gains: biped, .. })) = (robot.sole(i), pendulum) else {
                self.distribution.feet[i] = foot;
                continue;
            };
            // Only an ankle's joint can move the centre of pressure.
            let (axes, mut edges) = (sole_axes(leg, sole, &self.states), [Vector::zero(); 2]);
            if sole.is_actuated[1] {
                edges[0] = trunk.frame.apply_inverse(axes.x) * (sole.half[0] * biped.pressure_range_x * per_height);
            }
            if sole.is_actuated[0] {
                edges[1] = trunk.frame.apply_inverse(axes.y) * (sole.half[1] * biped.pressure_range_y * per_height);
            }
            for k in 0..CORNERS {
                self.distribution.feet[CORNERS * i + k] = Foot { arm: foot.arm + corner(edges, k), ..foot };
            }
        }
        let per_weight = 1.0 / weight;
        let wrench = Force { linear: wrench.linear * per_weight, angular: wrench.angular * (per_weight * per_height) };
        self.distribution.update((gains, constants), wrench, gains.least_force * per_point);

        for (i, leg) in robot.legs.iter().enumerate() {
            let (mut linear, mut moment) = (Vector::zero(), Vector::zero());
            for point in points * i..points * (i + 1) {
                let (force, arm) = (self.distribution.forces[point], self.distribution.feet[point].arm);
                (linear, moment) = (linear + force, moment.plus_cross(arm, force));
            }
            let linear = trunk.frame.apply(linear * weight);
            let angular = trunk.frame.apply(moment * (weight * robot.height)).plus_cross(robot.whole.centre, linear);
            let (force, mut next) = (Force { linear, angular }, Some(leg.body()));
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
