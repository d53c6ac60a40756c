//! What the servos do while the robot does not balance: they damp, or take it between the floor and its pose.
//!
//! Each move is a smooth step in the joints' angles under position feedback. It begins at the angles at which the
//! servos give the torques that they gave before, so no torque jumps.

use super::leg::LegState;
use super::monitor::Single;
use super::robot::{FASTEST_DAMPING, Robot};
use super::shaping::{clamp, lerp};
use super::signals::{Sensors, ServoCommand};
use super::status::{DisarmCause, Disarmed};
use crate::Scalar;
use crate::rigid::{JointType, Vector};

/// The servos' gains, against a leg's share of the weight times the height; the damping also times the time scale.
/// A robot then sags by about 0.1 rad at its knees, and sinks to the floor in about a second once it is limp.
const STIFFNESS: f64 = 8.0;
const DAMPING: f64 = 1.6;
/// A servo that is this many radians from its target is blocked, or too weak.
const MOST_ERROR: f32 = 0.7;
/// The robot is up while its feet are below it by this share of their usual depth.
const UP: f64 = 0.65;
/// Its feet bear it from this share of its weight on. The legs' own weight is not seen.
const BORNE: f64 = 0.25;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Stage {
    /// The feet go under the hips.
    Folding,
    Rising,
    /// The pose is held: for a moment, and then for as long as the feet do not bear the robot.
    Settling,
    Hanging,
    Lowering,
    /// The stiffness fades away.
    Releasing,
}

impl Stage {
    /// In units of the robot's time scale.
    fn duration(self) -> f64 {
        match self {
            Self::Folding => 7.0,
            Self::Rising | Self::Lowering => 9.0,
            Self::Settling | Self::Hanging => 1.5,
            Self::Releasing => 4.0,
        }
    }
}

/// `3 s^2 - 2 s^3` and its slope, with `s` from 0 to 1.
pub(super) fn smooth_step(share: Single) -> [Single; 2] {
    let share = share.min(1.0);
    [share * share * (3.0 - 2.0 * share), 6.0 * share * (1.0 - share)]
}

/// The stiffness and the damping of joint `j`.
fn gains<const J: usize>(robot: &Robot<Single, J>, j: usize) -> [Single; 2] {
    let joint = &robot.joints[j];
    if !robot.legs.iter().any(|leg| leg.joints.contains(&j)) {
        return joint.holding_gains();
    }
    let lever = if robot.bodies[j].joint == JointType::Revolute { robot.height } else { 4.0 / robot.height };
    let load = robot.whole.mass * robot.gravity * lever / robot.legs.len() as f64;
    [STIFFNESS * load, (DAMPING * load * robot.time_scale()).min(FASTEST_DAMPING * joint.inertia)]
}

/// Pure damping for joint `j`. With no stiffness its position has no effect, and is the joint's own.
pub(super) fn damping<const J: usize>(robot: &Robot<Single, J>, j: usize, angle: Single) -> ServoCommand<Single> {
    let [lower, upper] = robot.joints[j].working_range;
    ServoCommand { position: clamp(angle, lower, upper), damping: gains(robot, j)[1], ..ServoCommand::limp() }
}

/// Whether the robot is on its feet or hangs above them, and does not lie.
pub(super) fn is_up<const J: usize>(robot: &Robot<Single, J>, legs: &[LegState<Single>]) -> bool {
    let depths = robot.legs.iter().zip(legs).map(|(leg, state)| leg.radius - state.position.z);
    depths.fold(Single::from(f64::INFINITY), Single::min).above(UP * (robot.height - robot.whole.centre.z))
}

/// Whether the feet bear the robot, by the force `f` for which each leg's `torques` are `-J' f`.
pub(super) fn is_borne<const J: usize>(
    robot: &Robot<Single, J>,
    legs: &[LegState<Single>],
    torques: impl Fn(usize) -> Single,
) -> bool {
    let lift = robot.legs.iter().zip(legs).fold(Single::from(0.0), |lift, (leg, state)| {
        let columns = leg.joints.iter().zip(state.columns);
        lift - state.resolve(columns.fold(Vector::zero(), |sum, (&j, column)| sum.plus(column, torques(j)))).z
    });
    lift.above(BORNE * robot.whole.mass * robot.gravity)
}

/// One stage of standing up or of lying down.
#[derive(Clone, Debug)]
pub(super) struct Move<const J: usize> {
    pub stage: Stage,
    /// Of its duration. It goes on past 1.
    share: Single,
    from: [Single; J],
}

impl<const J: usize> Move<J> {
    /// One that takes over from servos which give these `torques`.
    pub fn new(
        robot: &Robot<Single, J>,
        stage: Stage,
        sensors: &Sensors<Single>,
        torques: impl Fn(usize) -> Single,
    ) -> Self {
        let mut from = [Single::from(0.0); J];
        for (j, joint) in robot.joints.iter().enumerate() {
            let sag = clamp(torques(j) / gains(robot, j)[0], -0.5 * f64::from(MOST_ERROR), 0.5 * f64::from(MOST_ERROR));
            from[j] = clamp(sensors.angles[j] + sag, joint.range[0], joint.range[1]);
        }
        Self { stage, share: Single::from(0.0), from }
    }

    pub fn is_over(&self) -> bool {
        self.share.at_least(1.0)
    }

    /// The angle that joint `j` is to have now, and its change over the whole stage.
    fn target(&self, robot: &Robot<Single, J>, j: usize) -> [Single; 2] {
        let joint = &robot.joints[j];
        let goal = if matches!(self.stage, Stage::Rising | Stage::Settling | Stage::Hanging) {
            joint.pose
        } else {
            joint.folded
        };
        [lerp(self.from[j], goal, smooth_step(self.share)[0]), goal - self.from[j]]
    }

    /// Goes on to `stage` from where it is.
    pub fn begin(&mut self, robot: &Robot<Single, J>, stage: Stage) {
        (0..robot.joints.len()).for_each(|j| self.from[j] = self.target(robot, j)[0]);
        (self.stage, self.share) = (stage, Single::from(0.0));
    }

    /// One tick, whose commands go to `give`.
    pub fn step(
        &mut self,
        robot: &Robot<Single, J>,
        sensors: &Sensors<Single>,
        mut give: impl FnMut(usize, ServoCommand<Single>),
    ) -> Result<(), Disarmed> {
        let duration = self.stage.duration() * robot.time_scale();
        self.share = (self.share + robot.dt / duration).min(2.0);
        let ([done, slope], is_releasing) = (smooth_step(self.share), self.stage == Stage::Releasing);
        for (j, joint) in robot.joints.iter().enumerate() {
            let ([position, change], [stiffness, damping]) = (self.target(robot, j), gains(robot, j));
            let error = (position - sensors.angles[j]).value();
            if error.abs() > MOST_ERROR && !is_releasing {
                return Err(DisarmCause::Tracking.with(Some(j), error));
            }
            let stiffness = if is_releasing { stiffness * (1.0 - done).powi(2) } else { stiffness };
            let (position, velocity) = (clamp(position, joint.range[0], joint.range[1]), change * slope / duration);
            give(j, ServoCommand { position, velocity, stiffness, damping, ..ServoCommand::limp() });
        }
        Ok(())
    }
}
