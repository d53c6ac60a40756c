//! How a robot stands in its pose: where its feet are, which of them step together, and how far its legs reach.

use super::layout::in_a_circle;
use super::limb::{Limb, place};
use super::tables::{self, list};
use super::tree::{Motion, Tree};
use hpi_core::legged::{Joint, Leg};
use nalgebra::Vector3;

/// The controller keeps this many radians from a straight knee. A biped walks taller.
const KNEE_MARGIN: f64 = 0.5;
const BIPED_KNEE_MARGIN: f64 = 0.3;

pub(super) struct Stance {
    pub legs: Vec<Leg<f64>>,
    /// Of the feet, in the trunk's frame.
    pub middle: Vector3<f64>,
    /// The ground's z in the trunk's frame, and how much further down the legs reach.
    pub ground: f64,
    pub rise: f64,
}

/// How the robot stands in its `pose`. This narrows the knees' working ranges in `joints`.
pub(super) fn stand(tree: &Tree, limbs: &[Limb], pose: &[f64], joints: &mut [Joint<f64>]) -> Stance {
    let places: Vec<_> = limbs.iter().map(|limb| place(tree, limb.foot, pose)).collect();
    let middle = places.iter().sum::<Vector3<f64>>() / places.len() as f64;
    let ground = places.iter().zip(limbs).map(|(place, limb)| place.z - limb.radius).fold(f64::INFINITY, f64::min);
    // Neighbours around the middle are in different groups, which makes a trot of four legs and a tripod of six.
    let around = in_a_circle(&places);
    let (mut legs, mut rise) = (Vec::new(), f64::INFINITY);
    let margin = if limbs.len() == 2 { BIPED_KNEE_MARGIN } else { KNEE_MARGIN };
    for (index, limb) in limbs.iter().enumerate() {
        let ((knee, straight), mut longest) = (limb.knee(tree, pose), pose.to_vec());
        let (range, bent) = (&mut joints[knee].working_range, pose[knee]);
        if tree.bodies[knee].joint.motion == Motion::Turn {
            match straight > bent {
                true => range[1] = range[1].min((straight - margin).max(bent)).max(range[0]),
                false => range[0] = range[0].max((straight + margin).min(bent)).min(range[1]),
            }
        }
        longest[knee] = straight.clamp(range[0], range[1]);
        let [posed, stretched] = [pose, &longest].map(|q| limb.span(tree, q));
        rise = rise.min((stretched.norm_squared() - posed.xy().norm_squared()).max(0.0).sqrt() + posed.z);
        legs.push(Leg {
            joints: list(&limb.joints),
            foot: tables::point(tree, limb.foot),
            radius: limb.radius,
            home: tables::vector(places[index] - middle).horizontal(),
            is_second: around.iter().position(|&other| other == index).is_some_and(|place| place % 2 == 1),
        });
    }
    Stance { legs, middle, ground, rise: rise.max(0.0) }
}
