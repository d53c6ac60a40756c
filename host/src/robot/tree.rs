//! A robot as a tree of rigid bodies, each on a joint with one coordinate. Fixed joints are merged away.

use super::xml::Element;
use crate::error::{Error, Result};
use nalgebra::{Isometry3, Matrix3, Point3, Vector3};

/// The most coordinates that are read.
pub(super) const COORDINATES: usize = 128;
/// The share by which an inertia may miss being possible: of its own size, and of the robot's largest.
const SLACK: [f64; 2] = [1e-3, 1e-4];

/// The end of the warning about dry friction, which only a driven robot has.
pub(crate) const DRY_FRICTION: &str = "has dry friction, which is left out at every joint";

/// A mass, its first moment, and its inertia, all about a frame's origin. These add up.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Inertia {
    pub mass: f64,
    pub moment: Vector3<f64>,
    pub tensor: Matrix3<f64>,
}

fn spread(offset: Vector3<f64>) -> Matrix3<f64> {
    Matrix3::identity() * offset.norm_squared() - offset * offset.transpose()
}

impl Inertia {
    /// Of a body whose centre and axes are at `frame`, with this inertia about them.
    pub fn at(frame: Isometry3<f64>, mass: f64, central: Matrix3<f64>) -> Self {
        let (centre, turn) = (frame.translation.vector, frame.rotation.to_rotation_matrix().into_inner());
        Self { mass, moment: centre * mass, tensor: turn * central * turn.transpose() + spread(centre) * mass }
    }

    pub fn centre(&self) -> Vector3<f64> {
        if self.mass > 0.0 { self.moment / self.mass } else { Vector3::zeros() }
    }

    pub fn central(&self) -> Matrix3<f64> {
        self.tensor - spread(self.centre()) * self.mass
    }

    /// As seen from a frame in which its own is at `frame`.
    pub fn moved(&self, frame: Isometry3<f64>) -> Self {
        Self::at(frame * Isometry3::from(self.centre()), self.mass, self.central())
    }

    pub fn add(&mut self, other: Self) {
        (self.mass, self.moment, self.tensor) =
            (self.mass + other.mass, self.moment + other.moment, self.tensor + other.tensor);
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Motion {
    Turn,
    Slide,
}

#[derive(Clone, Debug)]
pub(crate) struct Joint {
    pub name: String,
    /// Where it is written, for messages.
    pub place: String,
    pub motion: Motion,
    pub axis: Vector3<f64>,
    pub range: Option<[f64; 2]>,
    /// The least and the most force or torque, which may be infinite; none without an actuator.
    pub effort: Option<[f64; 2]>,
    pub armature: f64,
    pub damping: f64,
    /// The force of dry friction.
    pub friction: f64,
    /// A spring's stiffness, and the coordinate at which it is slack.
    pub spring: [f64; 2],
    /// Which of x, y, z, yaw, pitch and roll it is, if it is part of a free joint.
    pub free: Option<usize>,
}

impl Joint {
    pub(super) fn passive(name: String, place: String, motion: Motion, axis: Vector3<f64>) -> Self {
        Self {
            name,
            place,
            motion,
            axis,
            range: None,
            effort: None,
            armature: 0.0,
            damping: 0.0,
            friction: 0.0,
            spring: [0.0; 2],
            free: None,
        }
    }

    /// Where the coordinate `value` takes the child's frame.
    pub(super) fn shift(&self, value: f64) -> Isometry3<f64> {
        match self.motion {
            Motion::Turn => Isometry3::rotation(self.axis * value),
            Motion::Slide => (self.axis * value).into(),
        }
    }

    /// Three slides and then yaw, pitch and roll; or if `planar`, those that stay in the plane of x and z.
    pub(super) fn of_base(prefix: &str, place: &str, planar: bool) -> Vec<Self> {
        let all = [("x", 0), ("y", 1), ("z", 2), ("yaw", 2), ("pitch", 1), ("roll", 0)].into_iter().enumerate();
        let joint = |(index, (name, axis)): (usize, (&str, usize))| {
            let motion = if index < 3 { Motion::Slide } else { Motion::Turn };
            let joint = Self::passive(format!("{prefix}_{name}"), place.into(), motion, Vector3::ith(axis, 1.0));
            Self { free: Some(index), ..joint }
        };
        all.filter(|(index, _)| !planar || index % 2 == 0).map(joint).collect()
    }
}

#[derive(Clone, Debug)]
pub(crate) struct Body {
    /// An earlier body, or the world.
    pub parent: Option<usize>,
    /// Its frame in its parent's, at a coordinate of zero.
    pub placement: Isometry3<f64>,
    pub joint: Joint,
    pub inertia: Inertia,
}

/// A frame on a body, or on the world.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Frame {
    pub body: Option<usize>,
    pub pose: Isometry3<f64>,
}

impl Frame {
    pub(super) fn then(self, pose: Isometry3<f64>) -> Self {
        Self { pose: self.pose * pose, ..self }
    }

    pub(super) fn origin(&self) -> Point3<f64> {
        self.pose.translation.vector.into()
    }
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Tree {
    pub name: String,
    /// One for each coordinate.
    pub bodies: Vec<Body>,
    /// What is fixed to the world.
    pub grounded: Inertia,
    /// Links, bodies, sites and geoms by their names.
    pub frames: Vec<(String, Frame)>,
    /// The ends of the lines that draw it.
    pub struts: Vec<[Frame; 2]>,
    /// The centres and the radii of its spheres. A foot at one of them has its size.
    pub spheres: Vec<(Frame, f64)>,
    /// Its size, and the direction against it.
    pub gravity: f64,
    pub up: Vector3<f64>,
    /// The coordinates of a pose that the file gives.
    pub pose: Vec<(String, f64)>,
    /// Whether the file leaves open how the robot is attached to the world.
    pub is_loose: bool,
    /// Whether it includes other files.
    pub includes: bool,
    /// What is left out, although the robot can be modelled without it.
    pub warnings: Vec<String>,
    /// The principal moments of each inertia as it is written, with its place.
    moments: Vec<(String, Vector3<f64>)>,
}

impl Tree {
    pub(super) fn new(name: &str) -> Self {
        Self { name: name.into(), gravity: 9.81, up: Vector3::z(), ..Self::default() }
    }

    /// Puts `joint` at `frame`, and returns the frame that it moves.
    pub(super) fn add_joint(&mut self, frame: Frame, joint: Joint) -> Result<Frame> {
        let why = match joint.range {
            _ if self.bodies.len() == COORDINATES => {
                format!("is past the limit of {COORDINATES} coordinates; hold some with `robot.lock`")
            }
            _ if self.bodies.iter().any(|body| body.joint.name == joint.name) => "has the name of another joint".into(),
            Some([lower, upper]) if lower > upper => {
                format!("has a lower limit of {lower}, above its upper one of {upper}")
            }
            _ => {
                self.bodies.push(Body {
                    parent: frame.body,
                    placement: frame.pose,
                    joint,
                    inertia: Inertia::default(),
                });
                return Ok(Frame { body: Some(self.bodies.len() - 1), pose: Isometry3::identity() });
            }
        };
        Err(Error::Input(format!("{} {why}", joint.place)))
    }

    pub(super) fn add_inertia(&mut self, frame: Frame, inertia: Inertia) {
        frame.body.map_or(&mut self.grounded, |body| &mut self.bodies[body].inertia).add(inertia.moved(frame.pose));
    }

    /// Keeps an inertia of `owner` for [`check_inertias`](Self::check_inertias).
    pub(super) fn note_inertia(&mut self, owner: &Element, central: Matrix3<f64>) {
        self.moments.push((owner.place(), central.symmetric_eigenvalues()));
    }

    /// Refuses an inertia that no body has. Files have placeholders and rounding, so a little is let through.
    pub(super) fn check_inertias(&self) -> Result<()> {
        let largest = self.moments.iter().map(|(_, moments)| moments.sum()).fold(0.0, f64::max);
        let is_impossible = |(_, moments): &&(String, Vector3<f64>)| {
            2.0 * moments.max() - moments.sum() > (SLACK[0] * moments.sum()).max(SLACK[1] * largest)
        };
        let Some((place, moments)) = self.moments.iter().find(is_impossible) else { return Ok(()) };
        let moments: [f32; 3] = std::array::from_fn(|i| moments[i] as f32);
        Err(Error::Input(format!(
            "{place} has an impossible inertia: of its principal moments {moments:?}, none may exceed the sum of the other two"
        )))
    }

    /// Warns once of each `kind` of thing, at its first `element`.
    pub(super) fn warn(&mut self, element: &Element, kind: &str) {
        if !self.warnings.iter().any(|warning| warning.ends_with(kind)) {
            self.warnings.push(format!("{} {kind}", element.place()));
        }
    }

    /// The bodies from `body` up to the world.
    pub fn lineage(&self, body: Option<usize>) -> impl Iterator<Item = usize> {
        std::iter::successors(body, |&body| self.bodies[body].parent)
    }

    /// Where `frame` is in the world at the coordinates `q`.
    pub(super) fn locate(&self, frame: Frame, q: &[f64]) -> Isometry3<f64> {
        self.lineage(frame.body)
            .fold(frame.pose, |pose, body| self.bodies[body].placement * self.bodies[body].joint.shift(q[body]) * pose)
    }

    pub fn mass(&self) -> f64 {
        self.bodies.iter().map(|body| body.inertia.mass).sum()
    }

    /// Puts `joints` between the world and all that was fixed to it.
    pub(super) fn loosen(&mut self, joints: Vec<Joint>) -> Result<()> {
        let (old, mut base) = (std::mem::take(&mut self.bodies), Frame::default());
        for joint in joints {
            base = self.add_joint(base, joint)?;
        }
        let (grounded, count) = (std::mem::take(&mut self.grounded), self.bodies.len());
        self.add_inertia(base, grounded);
        let moved = |body: Option<usize>| body.map(|body| body + count).or(base.body);
        for Body { parent, placement, joint, inertia } in old {
            let frame = self.add_joint(Frame { body: moved(parent), pose: placement }, joint)?;
            self.add_inertia(frame, inertia);
        }
        self.all_frames().for_each(|frame| frame.body = moved(frame.body));
        Ok(())
    }

    /// The tree that hangs from the last of its first `count` bodies, as if that were the world.
    pub(super) fn below(&self, count: usize) -> Self {
        let mut tree = Self { grounded: self.bodies[count - 1].inertia, ..self.clone() };
        tree.bodies.drain(..count);
        tree.bodies.iter_mut().for_each(|body| body.parent = body.parent.and_then(|parent| parent.checked_sub(count)));
        tree.struts.retain(|ends| ends.iter().all(|end| end.body >= Some(count - 1)));
        tree.spheres.retain(|sphere| sphere.0.body >= Some(count - 1));
        tree.all_frames().for_each(|frame| frame.body = frame.body.and_then(|body| body.checked_sub(count)));
        tree
    }

    fn all_frames(&mut self) -> impl Iterator<Item = &mut Frame> {
        let named = self.frames.iter_mut().map(|(_, frame)| frame);
        named.chain(self.struts.as_flattened_mut()).chain(self.spheres.iter_mut().map(|(frame, _)| frame))
    }
}

/// The joints to hold still, each with its coordinate.
pub(super) type Locks<'a> = &'a mut Vec<(String, f64)>;

/// Takes the lock on the joint `name`, if there is one.
pub(super) fn take_lock(locks: Locks<'_>, name: &str) -> Option<f64> {
    locks.iter().position(|lock| lock.0 == name).map(|index| locks.remove(index).1)
}
