//! A biped's feet against each other, without friction. Each is a capsule along its sole, or its own sphere.

use super::impulses::{Change, Factors, Path, RECOVERY};
use super::robot::{MAX_DEPTH, Robot};
use super::shaping::clamp;
use crate::Scalar;
use crate::rigid::ltdl::Row;
use crate::rigid::{BodyState, Vector, delassus, jacobian};

/// No foot is thinner than this share of the robot's height, so that none passes through the other within a step.
const THINNEST: f64 = 0.02;

#[derive(Clone, Copy, Debug)]
pub(super) struct FootCollision<S> {
    bodies: [usize; 2],
    /// For each foot, along the direction away from the other.
    rows: [[Path<S>; 1]; 2],
    /// That at which they part at the end of the step if nothing changed it, with the gap's share.
    velocity: S,
    pub impulse: S,
    /// The inverse of its entry of the Delassus matrix.
    step: S,
}

impl<S: Scalar> FootCollision<S> {
    pub fn new(robot: &Robot<S>) -> Self {
        let (zero, bodies) = (S::from(0.0), [robot.legs[0].body(), robot.legs[1].body()]);
        Self { bodies, rows: [[Path::zero()]; 2], velocity: zero, impulse: zero, step: zero }
    }

    /// Finds the gap, its Jacobian and its rate, for a step of `h` seconds.
    #[inline(always)]
    pub fn detect(
        &mut self,
        robot: &Robot<S>,
        (states, rows): (&[BodyState<S>], &[Row<S, 6, MAX_DEPTH>]),
        rates: &[S],
        h: S,
    ) {
        let (zero, none) = (S::from(0.0), Vector::zero());
        let (mut centres, mut axes, mut halves, mut radii) = ([none; 2], [none; 2], [zero; 2], zero);
        for k in 0..2 {
            let (placement, leg) = (&states[self.bodies[k]].placement, &robot.legs[k]);
            let mut radius = leg.radius.max(THINNEST * robot.height);
            if let Some(sole) = robot.sole(k) {
                radius = radius.max(sole.half[1]);
                (axes[k], halves[k]) = (placement.rotation.apply(sole.axes.x), (sole.half[0] - radius).max(0.0));
            }
            (centres[k], radii) = (placement.apply(leg.foot), radii + radius);
        }
        // The nearest points of two segments: from those of their lines, each is projected on the other segment.
        let (apart, cosine) = (centres[1] - centres[0], axes[0].dot(axes[1]));
        let along = (apart.dot(axes[0]) - cosine * apart.dot(axes[1])) / (1.0 + 1e-3 - cosine * cosine);
        let mut points = [centres[0].plus(axes[0], clamp(along, -halves[0], halves[0])), centres[1]];
        for k in [1, 0] {
            points[k] =
                centres[k].plus(axes[k], clamp((points[1 - k] - centres[k]).dot(axes[k]), -halves[k], halves[k]));
        }
        let distance = (points[0] - points[1]).norm().max(1e-6);
        let (gap, normal) = (distance - radii, (points[0] - points[1]) * (1.0 / distance));
        self.velocity = gap.max(RECOVERY * gap) / h;
        for k in 0..2 {
            let (body, direction) = (self.bodies[k], if k == 0 { normal } else { -normal });
            jacobian::rows(&robot.bodies, states, (body, rows[body].depth), points[k], [direction], &mut self.rows[k]);
            // The trunk's own motion does not part them.
            let mut next = Some(body);
            while let Some(j) = next {
                self.velocity = self.rows[k][0].chain[rows[j].depth].mul_add(rates[j], self.velocity);
                next = robot.bodies[j].parent;
            }
        }
    }

    #[inline(always)]
    pub fn prepare(&mut self, mass: &Factors<'_, S>) {
        for k in 0..2 {
            mass.reduce_path(self.bodies[k], &mut self.rows[k][0]);
        }
        let [a, b] = [(self.bodies[0], &self.rows[0][0]), (self.bodies[1], &self.rows[1][0])];
        let entry = delassus::entry(mass, a, a) + delassus::entry(mass, b, b) + 2.0 * delassus::entry(mass, a, b);
        (self.impulse, self.step) = (S::from(0.0), 1.0 / entry.max(1e-9));
    }

    #[inline(always)]
    pub fn relax(&mut self, mass: &Factors<'_, S>, change: &mut Change<'_, S>) {
        let first = change.along(mass, self.bodies[0], &self.rows[0], [self.velocity]);
        let [velocity] = change.along(mass, self.bodies[1], &self.rows[1], first);
        let impulse = (-velocity).mul_add(self.step, self.impulse).max(0.0);
        for k in 0..2 {
            change.apply(mass, self.bodies[k], &self.rows[k], [impulse - self.impulse]);
        }
        self.impulse = impulse;
    }
}
