//! A robot's file as a model: its joints' springs and limits, around kernels that are made for that one robot.
//!
//! The state is the coordinates, their rates, and then whatever [`gait`](super::gait) adds.

use crate::math::algebra::each;
use crate::{Constraints, Scalar, Shape};
use core::ops::Index;

#[derive(Clone, Copy, Debug)]
pub struct Joint {
    /// The input that drives it.
    pub input: Option<usize>,
    pub range: Option<[f64; 2]>,
    /// Its stiffness, and where it is slack.
    pub spring: [f64; 2],
    /// What its limits are called.
    pub limit: &'static str,
    /// How far it moves the trunk along x and along y.
    pub slide: [f64; 2],
}

/// A robot's own arithmetic. Each function takes its inputs by their index.
pub trait Kernels<S> {
    /// From the coordinates, their rates and their forces, gravity and the payload, each foot's contact flag, and a
    /// vector for each foot. It gives the accelerations and then the ground's forces, such that the acceleration of a
    /// foot in contact and its vector add up to zero. For a foot that slides, they do so only upward.
    fn accelerations(&self, input: impl Fn(usize) -> S) -> impl Index<usize, Output = S>;
    /// From the coordinates and their rates. It gives each foot's place and velocity, and then the trunk's height and
    /// the cosine of its lean.
    fn feet(&self, input: impl Fn(usize) -> S) -> impl Index<usize, Output = S>;
}

/// A robot with its `gravity` and `payload`, of at most `X` states and `U` inputs.
pub struct Mechanism<'a, K, S, const X: usize, const U: usize> {
    pub joints: &'a [Joint],
    pub feet: usize,
    pub kernels: K,
    pub gravity: S,
    pub payload: S,
}

impl<K: Kernels<S>, S: Scalar, const X: usize, const U: usize> Mechanism<'_, K, S, X, U> {
    /// Under the inputs `u`: the accelerations, and then the ground's force on each foot.
    #[inline(always)]
    pub fn forward_dynamics(&self, x: &[S; X], u: &[S; U]) -> impl Index<usize, Output = S> {
        let n = self.joints.len();
        self.kernels.accelerations(
            #[inline(always)]
            move |i| match i.checked_sub(3 * n) {
                None if i < 2 * n => x[i],
                None => {
                    let Joint { input, spring: [stiffness, slack], .. } = self.joints[i - 2 * n];
                    let force = if let Some(input) = input { u[input] } else { S::from(0.0) };
                    if stiffness > 0.0 { force - stiffness * (x[i - 2 * n] - slack) } else { force }
                }
                Some(0) => self.gravity,
                Some(1) => self.payload,
                Some(after) if after - 2 < self.feet => x[2 * n + after - 2],
                Some(_) => S::from(0.0),
            },
        )
    }

    /// The rates of the coordinates and of their rates, and then zeros.
    #[inline(always)]
    pub fn flow(&self, x: &[S; X], u: &[S; U]) -> [S; X] {
        let (n, accelerations, mut rates) = (self.joints.len(), self.forward_dynamics(x, u), [S::from(0.0); X]);
        for j in 0..n {
            (rates[j], rates[n + j]) = (x[n + j], accelerations[j]);
        }
        rates
    }

    #[inline(always)]
    pub fn joint_limits(&self, x: &[S; X], hold: &mut impl Constraints<S>) {
        for j in 0..self.joints.len() {
            if let Joint { range: Some([lower, upper]), limit, .. } = self.joints[j] {
                if lower.is_finite() {
                    hold.at_least(limit, x[j], lower);
                }
                if upper.is_finite() {
                    hold.at_most(limit, x[j], upper);
                }
            }
        }
    }
}

/// Draws the links, and the feet with their `contacts` on a `ground`. `places` has both ends of each link and then each
/// foot. A robot that `is_flat` moves in the plane of x and z.
pub fn sketch(places: &[f64], contacts: &[f64], ground: Option<f64>, is_flat: bool, draw: &mut dyn FnMut(Shape)) {
    ground.inspect(|&ground| draw(if is_flat { Shape::Ground([0.0, ground], 0.0) } else { Shape::Floor(ground) }));
    let (points, side) = (places.as_chunks::<3>().0, |point: [f64; 3]| each(|axis| point[2 * axis]));
    let (ends, feet) = points.split_at(points.len() - contacts.len());
    for &[a, b] in ends.as_chunks().0 {
        draw(if is_flat { Shape::Rod(side(a), side(b)) } else { Shape::Strut(a, b) });
    }
    for (&foot, &contact) in feet.iter().zip(contacts) {
        let radius = if contact > 0.5 { 0.02 } else { 0.008 };
        draw(if is_flat { Shape::Disc(side(foot), radius) } else { Shape::Ball(foot, radius) });
    }
}
