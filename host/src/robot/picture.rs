//! A robot in a pose, as lines and balls in the world.

use super::layout::Robot;
use super::legged::Legged;
use super::model::STRUTS;
use super::solid::Solid;
use super::stride::Stride;
use super::tree::Frame;
use nalgebra::Vector3;

/// The most collision shapes that are drawn.
const SHAPES: usize = 200;

pub(crate) struct Picture {
    /// Each coordinate.
    pub pose: Vec<f64>,
    pub links: Vec<[[f64; 3]; 2]>,
    /// The centres and the radii of the spheres that it collides with, and of its feet.
    pub spheres: Vec<([f64; 3], f64)>,
    pub feet: Vec<([f64; 3], f64)>,
    /// The height of the floor, if it has feet.
    pub floor: Option<f64>,
}

/// How `robot` stands: as it would be driven, or else as a gait's guess has it; without feet, at rest.
fn standing(robot: &Robot) -> Vec<f64> {
    let given = robot.given_pose(&[]);
    if robot.feet.is_empty() || robot.trunk.is_none() {
        return robot.rest_pose();
    }
    let mut pose = Stride::standing(robot, &given).pose;
    if let Ok(legged) = Legged::new(robot, &given) {
        pose.iter_mut().rev().zip(legged.tables.joints.iter().rev()).for_each(|(own, joint)| *own = joint.pose);
    }
    pose
}

impl Picture {
    pub fn of(robot: &Robot) -> Self {
        let (tree, pose) = (&robot.tree, standing(robot));
        let place = |frame: Frame| <[f64; 3]>::from(tree.locate(frame, &pose).translation.vector);
        let is_own = |frame: &Frame| frame.body >= robot.trunk;
        let shanks = robot.feet.iter().map(|foot| [Frame { body: foot.frame.body, ..Frame::default() }, foot.frame]);
        let struts = tree.struts.iter().copied().filter(|ends| ends.iter().all(is_own));
        let is_seen = |[a, b]: &[[f64; 3]; 2]| (Vector3::from(*a) - Vector3::from(*b)).norm() > 1e-6;
        let spheres = tree.shapes.iter().filter(|shape| shape.collides && is_own(&shape.frame)).filter_map(|shape| {
            let Solid::Sphere(radius) = shape.solid else { return None };
            Some((place(shape.frame), radius))
        });
        let feet: Vec<_> = robot.feet.iter().map(|foot| (place(foot.frame), foot.radius())).collect();
        Self {
            links: shanks.chain(struts).map(|ends| ends.map(place)).filter(is_seen).take(STRUTS).collect(),
            spheres: spheres.take(SHAPES).collect(),
            floor: feet.iter().map(|(centre, radius)| centre[2] - radius).reduce(f64::min),
            feet,
            pose,
        }
    }
}
