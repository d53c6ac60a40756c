//! A robot's file, with the base, the feet and the locks that its user chooses.

use super::tree::{Frame, Joint, Motion, Tree};
use super::xml::Element;
use super::{mjcf, urdf};
use crate::error::{Error, Result, suggest};
use crate::statistics::ascending;
use nalgebra::Vector3;
use std::path::Path;

/// The m/s² that count where there is less.
pub(crate) const LEAST_GRAVITY: f64 = 0.1;

/// How a robot's root is attached to the world.
#[derive(Clone, Copy, Debug, PartialEq, clap::ValueEnum)]
pub(crate) enum Base {
    /// As the file has it
    Fixed,
    /// Free in the plane of x and z
    Planar,
    /// Free in space
    Floating,
}

#[derive(Clone, Debug)]
pub(crate) struct Robot {
    pub tree: Tree,
    pub feet: Vec<(String, Frame)>,
    /// The body that carries the others: the last of the first run of joints without actuators.
    pub trunk: Option<usize>,
    /// The joints that are held still, each with its coordinate.
    pub locks: Vec<(String, f64)>,
}

impl Robot {
    /// Reads the file at `path`, whose masses are still to be checked.
    pub(super) fn lay_out(path: &Path, base: Option<Base>, feet: &[String], locks: &[(String, f64)]) -> Result<Self> {
        let (root, mut left) = (Element::read(path)?, locks.to_vec());
        let mut tree = match root.tag.as_str() {
            "robot" => urdf::read(&root, &mut left)?,
            "mujoco" => mjcf::read(root, path, &mut left)?,
            _ => return Err(root.error("is neither URDF's <robot> nor MJCF's <mujoco>")),
        };
        let refuse = |why: String| Error::Input(format!("{}: {why}", path.display()));
        tree.check_inertias()?;
        if let Some((name, _)) = left.first() {
            let joints: Vec<_> = tree.bodies.iter().map(|body| body.joint.name.as_str()).collect();
            return Err(refuse(format!("there is no joint {name:?} to lock; {}", suggest(name, &joints))));
        }
        let base = base.unwrap_or(if tree.is_loose && !feet.is_empty() { Base::Floating } else { Base::Fixed });
        if base != Base::Fixed {
            if tree.grounded.mass == 0.0 {
                return Err(refuse(
                    "its root has no mass, or has joints to the world already; leave `base` out".into(),
                ));
            }
            tree.loosen(Joint::of_base("base", &format!("{}: the base", path.display()), base == Base::Planar))?;
        }
        if tree.bodies.is_empty() {
            return Err(refuse("it has no joint that moves".into()));
        }

        let locate = |(index, name): (usize, &String)| match tree.frames.iter().find(|frame| frame.0 == *name) {
            _ if feet[..index].contains(name) => Err(refuse(format!("the foot {name:?} is named twice"))),
            Some((_, Frame { body: None, .. })) => Err(refuse(format!("the foot {name:?} is fixed to the world"))),
            Some(found) => Ok(found.clone()),
            None => {
                let names: Vec<_> = tree.frames.iter().map(|frame| frame.0.as_str()).take(200).collect();
                Err(refuse(format!(
                    "there is no link, body, site or geom {name:?} for a foot; {}",
                    suggest(name, &names)
                )))
            }
        };
        let feet = feet.iter().enumerate().map(locate).collect::<Result<_>>()?;
        let carries = |&index: &usize| {
            let (body, before) = (&tree.bodies[index], index.checked_sub(1));
            body.joint.effort.is_none()
                && body.parent == before
                && before.is_none_or(|before| tree.bodies[before].inertia.mass == 0.0)
        };
        Ok(Self { trunk: (0..tree.bodies.len()).take_while(carries).last(), tree, feet, locks: locks.into() })
    }

    pub fn joints(&self) -> impl ExactSizeIterator<Item = &Joint> + Clone {
        self.tree.bodies.iter().map(|body| &body.joint)
    }

    /// The joints that have an actuator, with their coordinates' indices.
    pub fn actuated(&self) -> impl Iterator<Item = (usize, &Joint)> {
        self.joints().enumerate().filter(|(_, joint)| joint.effort.is_some())
    }

    /// Whether this coordinate is one of the trunk's own.
    pub fn is_base(&self, coordinate: usize) -> bool {
        Some(coordinate) <= self.trunk
    }

    /// How far a unit of this coordinate moves the trunk through the world; zero unless it is a slide of the trunk's.
    pub fn slide(&self, coordinate: usize) -> Vector3<f64> {
        let (joint, frame) =
            (&self.tree.bodies[coordinate].joint, Frame { body: Some(coordinate), ..Frame::default() });
        let turn = self.tree.locate(frame, &vec![0.0; self.joints().len()]).rotation;
        turn * joint.axis * f64::from(self.is_base(coordinate) && joint.motion == Motion::Slide)
    }

    /// The feet's indices, in the order in which they lie around their middle at coordinates of zero.
    pub fn feet_in_a_circle(&self) -> Vec<usize> {
        let places: Vec<_> = self
            .feet
            .iter()
            .map(|foot| self.tree.locate(foot.1, &vec![0.0; self.joints().len()]).translation.vector)
            .collect();
        in_a_circle(&places)
    }

    /// The N that it weighs under `gravity`, as a scale of its forces; so never quite zero.
    pub fn weight(&self, gravity: f64) -> f64 {
        self.tree.mass() * gravity.max(LEAST_GRAVITY)
    }

    /// Whether the trunk turns about more than one axis.
    pub fn floats(&self) -> bool {
        self.joints().enumerate().filter(|(index, joint)| self.is_base(*index) && joint.motion == Motion::Turn).count()
            > 1
    }
}

/// The indices of `places`, in the order in which they lie around their middle, seen from above.
pub(super) fn in_a_circle(places: &[Vector3<f64>]) -> Vec<usize> {
    let middle = places.iter().sum::<Vector3<f64>>() / places.len() as f64;
    ascending(&places.iter().map(|place| (place.y - middle.y).atan2(place.x - middle.x)).collect::<Vec<_>>())
}
