//! The controller as a robot runs it: the policy in `f32`, behind checks of all that goes in and comes out.

use super::list::List;
use super::parameters::Parameters;
use super::policy::Policy;
use super::robot::{MAX_JOINTS, Robot};
use super::signals::{Sensors, ServoCommand};
use crate::rigid::Vector;
use crate::{Plain, Scalar};

type Single = Plain<f32>;

/// No sensor of a robot reads more than these: the gyro and an encoder's rate in rad/s, the accelerometer in m/s^2,
/// and an encoder in rad.
const MOST_RATE: f32 = 500.0;
const MOST_ACCEL: f32 = 5000.0;
const MOST_ANGLE: f32 = 100.0;
/// The seconds for which the last good value stands in for a bad one.
const BRIDGED: f32 = 0.03;
/// The robot has fallen when the cosine of its estimated tilt is below this: at 75 degrees.
const FALLEN_COSINE: f32 = 0.26;

/// The commands that a robot is tuned for.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CommandRange {
    /// The least and the most velocity ahead.
    pub forward: [f32; 2],
    /// The most velocity to either side.
    pub sideways: f32,
    /// The most rate of turn either way.
    pub turn: f32,
}

/// What became of a driven robot's last tick.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DriveStatus {
    /// There has been none since the start.
    Idle,
    /// All is well.
    Feedback,
    /// The command was beyond its range, and the nearest within it was followed.
    Limited,
    /// A reading or the command was not finite, or absurd. The last good reading stood in for it, and zero for the
    /// command. If readings stay bad for more than 30 ms, the servos only damp, until a restart.
    Fault,
    /// The robot has tipped over. The servos only damp, until a restart.
    Fallen,
}

/// What a robot's sensors say.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Readings<'a> {
    /// The angular velocity in rad/s, in the trunk's frame.
    pub gyro: [f32; 3],
    /// The specific force in m/s^2, in the trunk's frame. At rest it is gravity's size, upward.
    pub accel: [f32; 3],
    /// Each joint's coordinate.
    pub angles: &'a [f32],
    /// Each joint's rate.
    pub rates: &'a [f32],
    /// Whether each foot's switch is closed, if the feet have switches.
    pub contacts: Option<&'a [bool]>,
}

impl<'a> Readings<'a> {
    /// Of a robot whose feet have no switches.
    pub fn new(gyro: [f32; 3], accel: [f32; 3], angles: &'a [f32], rates: &'a [f32]) -> Self {
        Self { gyro, accel, angles, rates, contacts: None }
    }

    /// The same, with a flag for each foot.
    #[must_use]
    pub fn with_contacts(self, contacts: &'a [bool]) -> Self {
        Self { contacts: Some(contacts), ..self }
    }
}

/// A legged robot's controller: from its sensors and a command to its servos. It allocates nothing.
#[derive(Clone, Debug)]
pub struct DriveController {
    robot: Robot<Single>,
    parameters: Parameters<Single>,
    range: CommandRange,
    policy: Policy<Single>,
    /// The last good value of each sensor.
    sensors: Sensors<Single>,
    /// The ticks in a row with a bad reading.
    bad_ticks: u16,
    status: DriveStatus,
    is_damping: bool,
    commands: List<ServoCommand<f32>, MAX_JOINTS>,
}

/// Keeps each of `values` that is below `most` in size, and returns whether all were there and were kept.
fn keep<'a>(kept: impl Iterator<Item = &'a mut Single>, values: &[f32], most: f32) -> bool {
    kept.enumerate().fold(true, |is_good, (i, kept)| {
        let value = values.get(i).filter(|value| value.abs() < most);
        value.map(|&value| *kept = Single::lift(value)).is_some() && is_good
    })
}

/// What the sensors of a robot that stands in its pose say.
fn standing(robot: &Robot<Single>) -> Sensors<Single> {
    let mut sensors = Sensors { accel: Vector::vertical(robot.gravity), ..Sensors::zero() };
    sensors.angles.iter_mut().zip(robot.joints.iter()).for_each(|(angle, joint)| *angle = joint.pose);
    sensors
}

impl DriveController {
    /// For a robot that stands in its pose.
    #[doc(hidden)]
    pub fn new(robot: &Robot<f32>, parameters: &Parameters<f32>, range: CommandRange) -> Self {
        let commands = robot.joints.map(|_| ServoCommand::default());
        let (robot, parameters) = (robot.map(Single::lift), parameters.map(|_, value| Single::lift(value)));
        let (policy, sensors) = (Policy::new(&robot), standing(&robot));
        Self {
            robot,
            parameters,
            range,
            policy,
            sensors,
            bad_ticks: 0,
            status: DriveStatus::Idle,
            is_damping: false,
            commands,
        }
    }

    /// Starts anew, with the robot standing in its pose.
    pub fn restart(&mut self) {
        (self.policy, self.sensors) = (Policy::new(&self.robot), standing(&self.robot));
        (self.bad_ticks, self.status, self.is_damping) = (0, DriveStatus::Idle, false);
    }

    /// What became of the last tick.
    pub fn status(&self) -> DriveStatus {
        self.status
    }

    /// The estimated velocity of the trunk's origin, in the trunk's frame.
    pub fn velocity(&self) -> [f32; 3] {
        Single::values(self.policy.estimator.velocity.to_array())
    }

    /// The estimated unit vector against gravity, in the trunk's frame.
    pub fn up(&self) -> [f32; 3] {
        Single::values(self.policy.estimator.up.to_array())
    }

    /// Whether the robot steps, and does not stand.
    pub fn is_stepping(&self) -> bool {
        self.policy.clock.stepping.value() > 0.5
    }

    /// One tick, with bounded work. The `command` is a velocity ahead and one to the left in m/s, and a rate of turn
    /// in rad/s. Each joint's command is finite, and within its range and its motor's limits.
    pub fn drive(&mut self, command: [f32; 3], readings: &Readings<'_>) -> &[ServoCommand<f32>] {
        let is_read = self.read(readings);
        if !self.is_damping {
            let (twist, status) = self.limit(command);
            self.bad_ticks = if is_read { 0 } else { self.bad_ticks + 1 };
            self.policy.step(&self.robot, &self.parameters, &self.sensors, twist);
            let is_lost = !self.publish() || f32::from(self.bad_ticks) * self.robot.dt.value() > 1.001 * BRIDGED;
            (self.status, self.is_damping) = match self.policy.estimator.up.z.value() < FALLEN_COSINE {
                _ if is_lost => (DriveStatus::Fault, true),
                true => (DriveStatus::Fallen, true),
                false => (if is_read { status } else { DriveStatus::Fault }, false),
            };
        }
        if self.is_damping {
            self.damp();
        }
        &self.commands
    }

    /// Takes what is good of the readings, and returns whether all was.
    fn read(&mut self, readings: &Readings<'_>) -> bool {
        let (Sensors { gyro, accel, angles, rates, switches, has_switches }, joints) =
            (&mut self.sensors, self.robot.joints.len());
        let closed = |is_closed: bool| Single::lift(f32::from(is_closed));
        let contacts = readings.contacts.filter(|contacts| contacts.len() == self.robot.legs.len());
        switches.iter_mut().zip(contacts.unwrap_or_default()).for_each(|(switch, &flag)| *switch = closed(flag));
        *has_switches = closed(contacts.is_some());
        keep([&mut gyro.x, &mut gyro.y, &mut gyro.z].into_iter(), &readings.gyro, MOST_RATE)
            & keep([&mut accel.x, &mut accel.y, &mut accel.z].into_iter(), &readings.accel, MOST_ACCEL)
            & keep(angles[..joints].iter_mut(), readings.angles, MOST_ANGLE)
            & keep(rates[..joints].iter_mut(), readings.rates, MOST_RATE)
            & (contacts.is_some() == readings.contacts.is_some())
    }

    /// The command to follow, and the status that it gives.
    fn limit(&self, command: [f32; 3]) -> (Vector<Single>, DriveStatus) {
        if !command.iter().all(|entry| entry.is_finite()) {
            return (Vector::zero(), DriveStatus::Fault);
        }
        let CommandRange { forward, sideways, turn } = self.range;
        let ranges = [forward, [-sideways, sideways], [-turn, turn]];
        let limited = core::array::from_fn(|i| command[i].max(ranges[i][0]).min(ranges[i][1]));
        let [x, y, z] = limited.map(Single::lift);
        (Vector::new(x, y, z), if limited == command { DriveStatus::Feedback } else { DriveStatus::Limited })
    }

    /// Copies the policy's commands, and returns whether they are finite.
    fn publish(&mut self) -> bool {
        self.commands.iter_mut().zip(self.policy.commands.iter()).fold(true, |is_finite, (command, own)| {
            let entries = Single::values([own.position, own.velocity, own.stiffness, own.damping, own.torque]);
            let [position, velocity, stiffness, damping, torque] = entries;
            *command = ServoCommand { position, velocity, stiffness, damping, torque };
            is_finite && entries.iter().all(|entry| entry.is_finite())
        })
    }

    /// Lets the robot sink, on twice the damping of a stance.
    fn damp(&mut self) {
        let damping = 2.0 * self.parameters.calm.stance_damping.value();
        for (command, joint) in self.commands.iter_mut().zip(self.robot.joints.iter()) {
            *command = ServoCommand { position: joint.pose.value(), damping, ..ServoCommand::default() };
        }
    }
}
