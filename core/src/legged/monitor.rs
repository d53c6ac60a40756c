//! Checks of a robot's readings: whether they are there and fresh, and whether a robot with them may arm.

use super::robot::Robot;
use super::signals::{Readings, Sensors};
use super::status::{DisarmCause, Disarmed};
use crate::rigid::Vector;
use crate::{Plain, Scalar};

pub(super) type Single = Plain<f32>;

/// No sensor of a robot reads more than these: the gyro and an encoder's rate in rad/s, the accelerometer in m/s^2,
/// and an encoder in rad.
const MOST_RATE: f32 = 500.0;
const MOST_ACCEL: f32 = 5000.0;
const MOST_ANGLE: f32 = 100.0;
/// The seconds for which the last good value stands in for a bad one, or for which one may be repeated.
const BRIDGED: f32 = 0.03;
/// However long a tick is, a reading may be repeated this often.
const REPEATS: u16 = 2;
/// A sensor at rest may repeat itself. These rates in rad/s, of the gyro and of an encoder, are no rest.
const MOVING: [f32; 2] = [1e-4, 0.05];
/// A sensor that has changed this often is no constant of a simulation.
const LIVE: u8 = 8;
/// The seconds over which the accelerometer is averaged for gravity, and for which readings must be good before arming.
const AVERAGING: f32 = 0.2;
const WARM_UP: f32 = 0.1;
/// What is plausible: gravity's size within this share, a tilt in degrees, a rate of turn in rad/s, and an angle
/// this far past the end of its range, since a limp robot rests on stops that give, or that lie beyond its file's.
const GRAVITY_ERROR: f32 = 0.15;
const MOST_TILT: f32 = 35.0;
const MOST_TURNING: f32 = 1.0;
const PAST_A_STOP: f32 = 0.25;

/// Tells whether a sensor is stuck on one reading.
#[derive(Clone, Copy, Debug, Default)]
struct Repetition {
    /// The ticks in a row with the same reading, of something that moves.
    repeats: u16,
    changes: u8,
}

impl Repetition {
    fn note(&mut self, has_changed: bool, is_moving: bool) {
        self.changes = self.changes.saturating_add(has_changed.into());
        self.repeats = if is_moving && !has_changed { self.repeats.saturating_add(1) } else { 0 };
    }
}

#[derive(Clone, Debug)]
pub(super) struct Monitor {
    /// The last good value of each sensor, in the trunk's frame.
    pub sensors: Sensors<Single>,
    /// The specific force in the trunk's frame, averaged in a frame that does not turn.
    pub gravity: Vector<Single>,
    /// The last good values of the gyro and of the accelerometer, in the IMU's frame.
    imu: [[Single; 3]; 2],
    /// The ticks in a row with a bad reading, and with none.
    bad_ticks: u16,
    good_ticks: u16,
    /// Of the IMU, and of the encoders.
    repetitions: [Repetition; 2],
}

/// Keeps each of `values` that is below `most` in size. Returns whether all were there and were kept, and whether any
/// has changed.
fn keep(kept: &mut [Single], values: &[f32], most: f32) -> [bool; 2] {
    kept.iter_mut().enumerate().fold([true, false], |[is_good, has_changed], (i, kept)| {
        match values.get(i).filter(|value| value.abs() < most) {
            Some(&value) => [is_good, (core::mem::replace(kept, Single::lift(value)).value() != value) | has_changed],
            None => [false, has_changed],
        }
    })
}

impl Monitor {
    /// As if the robot stood in its pose.
    pub fn new<const J: usize>(robot: &Robot<Single, J>) -> Self {
        let gravity = Vector::vertical(robot.gravity);
        let mut sensors = Sensors { accel: gravity, ..Sensors::zero() };
        sensors.angles.iter_mut().zip(robot.joints.iter()).for_each(|(angle, joint)| *angle = joint.pose);
        let imu = [Vector::zero().to_array(), robot.imu.rotation.apply_inverse(gravity).to_array()];
        Self { sensors, gravity, imu, bad_ticks: 0, good_ticks: 0, repetitions: Default::default() }
    }

    /// Takes what is good of one tick's readings, and returns whether all was.
    pub fn read<const J: usize>(&mut self, robot: &Robot<Single, J>, readings: Option<&Readings<'_>>) -> bool {
        let is_good = readings.is_some_and(|readings| self.take(robot, readings));
        (self.bad_ticks, self.good_ticks) = match is_good {
            true => (0, self.good_ticks.saturating_add(1)),
            false => (self.bad_ticks.saturating_add(1), self.good_ticks),
        };
        if self.outlasts(robot, self.bad_ticks) {
            self.good_ticks = 0;
        }
        // The first readings are averaged evenly.
        let share = (robot.dt.value() / AVERAGING).max(1.0 / f32::from(self.good_ticks.max(1))).min(1.0);
        let carried = self.gravity.plus_cross(self.gravity, self.sensors.gyro.clamped(Single::from(20.0)) * robot.dt);
        self.gravity =
            carried.plus(self.sensors.accel - carried, Single::lift(share)).clamped(Single::lift(MOST_ACCEL));
        is_good
    }

    fn take<const J: usize>(&mut self, robot: &Robot<Single, J>, readings: &Readings<'_>) -> bool {
        let (Sensors { gyro, accel, angles, rates, switches, has_switches }, joints) =
            (&mut self.sensors, robot.joints.len());
        let closed = |is_closed: bool| Single::lift(f32::from(is_closed));
        let contacts = readings.contacts.filter(|contacts| contacts.len() == robot.legs.len());
        switches.iter_mut().zip(contacts.unwrap_or_default()).for_each(|(switch, &flag)| *switch = closed(flag));
        *has_switches = closed(contacts.is_some());
        let kept = [
            keep(&mut self.imu[0], &readings.gyro, MOST_RATE),
            keep(&mut self.imu[1], &readings.accel, MOST_ACCEL),
            keep(&mut angles[..joints], readings.angles, MOST_ANGLE),
            keep(&mut rates[..joints], readings.rates, MOST_RATE),
        ];
        for (k, rates) in [&self.imu[0][..], &rates[..joints]].into_iter().enumerate() {
            let ([is_good, has_changed], [is_other_good, has_other_changed]) = (kept[2 * k], kept[2 * k + 1]);
            let is_moving = is_good && is_other_good && rates.iter().any(|rate| rate.value().abs() > MOVING[k]);
            self.repetitions[k].note(has_changed || has_other_changed, is_moving);
        }

        // At the trunk's origin: `a - alpha x r - omega x (omega x r)`, with `r` from there to the IMU.
        let ([omega, force], offset) =
            (self.imu.map(|[x, y, z]| robot.imu.rotation.apply(Vector::new(x, y, z))), robot.imu.origin);
        let alpha = if self.good_ticks == 0 { Vector::zero() } else { (omega - *gyro) * (1.0 / robot.dt) };
        (*gyro, *accel) = (omega, force.plus_cross(offset, alpha).plus_cross(omega.cross(offset), omega));
        kept.iter().all(|[is_good, _]| *is_good) && contacts.is_some() == readings.contacts.is_some()
    }

    fn outlasts<const J: usize>(&self, robot: &Robot<Single, J>, ticks: u16) -> bool {
        f32::from(ticks) * robot.dt.value() > 1.001 * BRIDGED
    }

    /// Why the readings cannot be trusted any more, if that is so.
    pub fn loss<const J: usize>(&self, robot: &Robot<Single, J>) -> Option<DisarmCause> {
        let is_stale =
            |Repetition { repeats, changes }| changes >= LIVE && repeats > REPEATS && self.outlasts(robot, repeats);
        match self.repetitions.map(is_stale) {
            _ if self.outlasts(robot, self.bad_ticks) => Some(DisarmCause::NoReadings),
            [true, _] => Some(DisarmCause::StaleImu),
            [_, true] => Some(DisarmCause::StaleEncoders),
            _ => None,
        }
    }

    /// The checks before arming. From now on a sensor counts as stale even if it has never changed.
    pub fn admit<const J: usize>(&mut self, robot: &Robot<Single, J>) -> Result<(), Disarmed> {
        self.repetitions.iter_mut().for_each(|repetition| repetition.changes = LIVE);
        if self.bad_ticks > 0 || f32::from(self.good_ticks) * robot.dt.value() < 0.999 * WARM_UP {
            return Err(DisarmCause::NoReadings.into());
        }
        self.loss(robot).map_or(Ok(()), |cause| Err(Disarmed::from(cause)))?;
        let (size, turning) = (self.gravity.norm().value(), self.sensors.gyro.norm().value());
        if turning > MOST_TURNING {
            return Err(DisarmCause::Turning.with(None, turning));
        }
        if (size / robot.gravity.value() - 1.0).abs() > GRAVITY_ERROR {
            return Err(DisarmCause::Gravity.with(None, size));
        }
        let tilt = libm::acosf((self.gravity.z.value() / size).clamp(-1.0, 1.0)).to_degrees();
        if tilt > MOST_TILT {
            return Err(DisarmCause::Tilt.with(None, tilt));
        }
        for (j, joint) in robot.joints.iter().enumerate() {
            let (angle, [lower, upper]) = (self.sensors.angles[j].value(), Single::values(joint.range));
            let is_near = (angle - joint.pose.value()).abs() <= core::f32::consts::PI;
            if !(is_near && (lower - PAST_A_STOP..=upper + PAST_A_STOP).contains(&angle)) {
                return Err(DisarmCause::JointAngle.with(Some(j), angle));
            }
        }
        Ok(())
    }

    /// The unit vector against gravity, as far as the IMU alone tells it.
    pub fn up(&self) -> Vector<Single> {
        self.gravity * (1.0 / self.gravity.norm().max(1e-3))
    }
}
