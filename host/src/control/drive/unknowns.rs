//! Draws of what neither a robot nor its host knows: the ground's friction, the error of the estimated velocity, and how
//! long a push will go on.

use crate::sample::{PUSH_TIME, Rng, Script, usual_frictions};
use crate::scenario::Drive;
use hpi_core::legged::{Conditions, TrunkMotion, Unknowns};
use hpi_core::rigid::{Rotation, Vector};

/// The standard deviation of the velocity's error along the ground, in units of `sqrt(gravity height)`.
const VELOCITY_ERROR: f64 = 0.03;
/// The feet seldom give an acceleration along the ground of this share of gravity, so a greater one is a push.
const PUSHED: f64 = 0.9;
/// When a push is first seen, this share of a usual one is taken to be left. What is left shrinks at half the pace of
/// time, since a push that has lasted long may be a long one. Draws differ from that by up to the last share.
const LEFT: f64 = 0.65;
const SHRINKING: f64 = 0.5;
const UNCERTAINTY: f64 = 0.7;

/// The distribution that they are drawn from.
pub(super) struct Uncertainty {
    /// The usual ones, with sensors that have no noise.
    conditions: Conditions<f32>,
    frictions: [f64; 2],
    velocity_error: f64,
    mass: f64,
    gravity: f64,
    dt: f64,
}

impl Uncertainty {
    pub fn new(drive: &Drive) -> Self {
        let robot = &drive.robot.tables;
        Self {
            conditions: Conditions { noise: 0.0, ..Script::within(drive, &drive.usual, None, 0).conditions },
            frictions: usual_frictions(drive),
            velocity_error: VELOCITY_ERROR * (robot.gravity * robot.height).sqrt(),
            mass: robot.whole.mass,
            gravity: robot.gravity,
            dt: robot.dt,
        }
    }

    /// The force along the ground of a push that the accelerometer shows: one that takes the robot off its command.
    pub fn push(&self, trunk: &TrunkMotion) -> Option<[f32; 2]> {
        let ground = Rotation::from_normal(trunk.normal.normalized());
        let acceleration = ground.apply_inverse(trunk.accel - trunk.up * self.gravity).horizontal();
        let error = ground.apply_inverse(trunk.velocity) - trunk.command;
        (acceleration.dot(acceleration).sqrt() > PUSHED * self.gravity && acceleration.dot(error) > 0.0)
            .then(|| [acceleration.x, acceleration.y].map(|entry| (self.mass * entry) as f32))
    }

    /// One draw from each of `count` strata, with any `push` that was first seen this many ticks ago.
    pub fn draw(&self, seed: u64, count: usize, push: Option<([f32; 2], u32)>) -> impl Iterator<Item = Unknowns> {
        let (mut rng, (push, seen_for)) = (Rng::new(seed, 0), push.unwrap_or_default());
        let left = (LEFT * PUSH_TIME / self.dt - SHRINKING * f64::from(seen_for)).max(0.0);
        let (mut velocity_error, shift) = (Vector::new(0.0, 0.0, 0.0), rng.between([0.0, count as f64]) as usize);
        (0..count).map(move |draw| {
            let mut within = |[least, most]: [f64; 2], stratum: usize| {
                least + (most - least) * (stratum as f64 + rng.between([0.0, 1.0])) / count as f64
            };
            let mut conditions = self.conditions;
            conditions.environment.friction = within(self.frictions, draw) as f32;
            let push_ticks = (left * within([1.0 - UNCERTAINTY, 1.0 + UNCERTAINTY], (draw + shift) % count)) as f32;
            // In opposite pairs.
            let (Vector { x, y, .. }, factor) =
                if draw % 2 == 0 { (rng.normals(), self.velocity_error as f32) } else { (velocity_error, -1.0) };
            velocity_error = Vector::new(factor * x, factor * y, 0.0);
            Unknowns { conditions, velocity_error, push, push_ticks }
        })
    }
}
