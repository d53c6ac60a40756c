//! MJCF's bodies, with their joints, inertias, geoms and sites.

use super::audit::{audit, is_refused};
use super::compiler::Inertial;
use super::geoms::Geom;
use super::mjcf_couplings::{Part, Parts};
use super::mjcf_defaults::{Defaults, include};
use super::xml::Element;
use super::{mjcf_actuators, mjcf_couplings};
use crate::error::Result;
use crate::robot::diagnostics::{DRY_FRICTION, Diagnostics, Omission, Remedy};
use crate::robot::mass::Inertia;
use crate::robot::tree::{Frame, Joint, Kind, Locks, Motion, Tree, UNBOUNDED, take_lock};
use nalgebra::{Isometry3, Matrix3, Quaternion, UnitQuaternion, Vector3};
use std::collections::HashSet;
use std::path::Path;

struct Reader<'a> {
    tree: Tree,
    defaults: Defaults,
    locks: Locks<'a>,
    parts: Parts,
    /// The geoms that collide in a `<pair>`.
    paired: HashSet<&'a str>,
    /// The entries of `qpos`: the joint of each, unless that is free or a ball.
    positions: Vec<Option<String>>,
    /// Where the quaternion of the first free joint is among them.
    quaternion: Option<usize>,
    /// The bodies so far.
    bodies: usize,
}

/// A child of a body, with the pose and the class that the frames around it give it.
#[derive(Clone, Copy)]
struct Content<'a> {
    element: &'a Element,
    pose: Isometry3<f64>,
    class: &'a str,
}

pub(super) fn read(mut root: Element, path: &Path, locks: Locks<'_>, diagnostics: Diagnostics) -> Result<Tree> {
    let mut tree = Tree::new(root.get("model").unwrap_or("robot"), diagnostics);
    tree.includes = include(&mut root, path)?;
    audit(&root, "mujoco", &mut tree.diagnostics);
    let defaults = Defaults::of(&root)?;
    if defaults.settings.compiler.get("coordinate") == Some("global") {
        let why = "has global coordinates, which MuJoCo itself no longer reads; save the file in local ones";
        return Err(defaults.settings.compiler.error(why));
    }
    let pairs = root.all("contact").flat_map(|section| section.all("pair"));
    let paired = pairs.flat_map(|pair| ["geom1", "geom2"].map(|end| pair.get(end))).flatten().collect();
    let (parts, positions) = (Parts::default(), Vec::new());
    let mut reader = Reader { tree, defaults, locks, parts, paired, positions, quaternion: None, bodies: 0 };
    for world in root.all("worldbody") {
        let contents = reader.contents(world, Isometry3::identity(), "main")?;
        if let Some(stray) =
            contents.iter().find(|own| ["joint", "freejoint", "inertial"].contains(&own.element.tag.as_str()))
        {
            return Err(stray.element.error("belongs in a <body>"));
        }
        reader.read_contents(&contents, (Frame::default(), None), false)?;
    }

    let Reader { mut tree, defaults, mut parts, positions, quaternion, .. } = reader;
    for flex in root.all("deformable").flat_map(|section| section.all("flex")) {
        tree.diagnostics.refuse(
            flex.place(),
            "is deformable, which hpi cannot model",
            Remedy::omitting(Omission::Extensions),
        )?;
    }
    mjcf_couplings::read(&root, &defaults, &mut parts, &mut tree)?;
    mjcf_actuators::read(&root, &defaults, &parts, &mut tree)?;
    defaults.settings.finish(&mut tree)?;
    if let Some(key) = root.all("keyframe").flat_map(|section| section.all("key")).next() {
        let values = key.numbers("qpos")?;
        if let Some(&[w, x, y, z]) = quaternion.and_then(|first| values.get(first..first + 4)) {
            tree.attitudes.extend(UnitQuaternion::try_new(Quaternion::new(w, x, y, z), 1e-12));
        }
        tree.pose = positions.into_iter().zip(values).filter_map(|(name, value)| Some((name?, value))).collect();
    }
    Ok(tree)
}

impl Reader<'_> {
    /// What `parent` holds, which is at `pose` in its body, in the file's order and with each frame opened.
    fn contents<'a>(&self, parent: &'a Element, pose: Isometry3<f64>, class: &'a str) -> Result<Vec<Content<'a>>> {
        let own = parent.get("childclass").or(parent.get("class").filter(|_| parent.tag == "frame"));
        let (class, mut contents) = (own.unwrap_or(class), Vec::new());
        for element in &parent.children {
            match element.tag.as_str() {
                "frame" => contents.extend(self.contents(element, pose * self.defaults.pose(element)?, class)?),
                _ => contents.push(Content { element, pose, class }),
            }
        }
        Ok(contents)
    }

    /// Reads the bodies, geoms and sites within the body at `frame`, whose mark is `owner`. Returns the geoms' inertia if they are `weighed`.
    fn read_contents(
        &mut self,
        contents: &[Content<'_>],
        (frame, owner): (Frame, Option<usize>),
        weighed: bool,
    ) -> Result<Inertia> {
        let mut sum = Inertia::default();
        for &content @ Content { element, pose, class } in contents {
            match element.tag.as_str() {
                "body" => self.read_body(content, frame)?,
                "geom" | "site" => {
                    let (geom, is_geom) =
                        (Geom::new(self.defaults.complete(element, class)?, &self.defaults)?, element.tag == "geom");
                    let (place, solid) = (frame.then(pose * geom.pose), geom.solid().filter(|_| is_geom));
                    if let Some(name) = geom.name() {
                        self.tree.mark(name, if is_geom { Kind::Geom } else { Kind::Site }, place, (owner, solid));
                    }
                    if !is_geom {
                        continue;
                    }
                    self.tree.struts.extend(geom.ends().map(|ends| ends.map(|end| frame.then(pose * end))));
                    let collides = geom.collides()? || geom.name().is_some_and(|name| self.paired.contains(name));
                    self.tree.add_shape(place, (owner, solid), collides);
                    if weighed {
                        let groups = self.defaults.settings.compiler.array("inertiagrouprange")?.unwrap_or([0.0, 5.0]);
                        sum.add(geom.inertia(groups, &mut self.tree.diagnostics)?.moved(pose));
                    }
                }
                tag if is_refused("body", tag) => {
                    let why = "is not something that hpi can model";
                    self.tree.diagnostics.refuse(element.place(), why, Remedy::omitting(Omission::Extensions))?;
                }
                _ => {}
            }
        }
        Ok(sum)
    }

    fn read_body(&mut self, Content { element: body, pose, class }: Content<'_>, parent: Frame) -> Result<()> {
        self.bodies += 1;
        if body.number("gravcomp")?.is_some_and(|share| share != 0.0) {
            let why = "has `gravcomp`, which hpi cannot model";
            self.tree.diagnostics.refuse(body.place(), why, Remedy::omitting(Omission::Gravcomp))?;
        }
        let (own, contents) = (self.defaults.pose(body)?, self.contents(body, Isometry3::identity(), class)?);
        let mut frame = parent.then(pose * own);
        for &joint in contents.iter().filter(|own| ["joint", "freejoint"].contains(&own.element.tag.as_str())) {
            frame = self.read_joint(joint, body, frame)?;
        }
        // Before its geoms and sites, which may share its name. Without one it is called by its number in MuJoCo.
        let name = body.get("name").map_or_else(|| format!("body{}", self.bodies), String::from);
        let owner = Some(self.tree.marks.len());
        self.tree.mark(&name, Kind::Body, frame, (owner, None));
        self.tree.struts.push([parent, frame]);

        let inertial = contents.iter().rfind(|own| own.element.tag == "inertial");
        let weighed = match self.defaults.settings.compiler.get("inertiafromgeom") {
            Some("true") => true,
            Some("false") => false,
            _ => inertial.is_none(),
        };
        let geoms = Some(self.read_contents(&contents, (frame, owner), weighed)?).filter(|sum| sum.mass > 0.0);
        let inertial = match geoms {
            Some(sum) => Some(sum.into()),
            None => inertial.map(|&inertial| self.read_inertial(inertial)).transpose()?,
        };
        self.defaults.settings.weigh(&mut self.tree, (body, frame), inertial, own)
    }

    fn read_inertial(&self, Content { element, pose, .. }: Content<'_>) -> Result<Inertial> {
        let central = match element.array("fullinertia")? {
            Some([xx, yy, zz, xy, xz, yz]) => Matrix3::new(xx, xy, xz, xy, yy, yz, xz, yz, zz),
            None => Matrix3::from_diagonal(&element.vector("diaginertia")?.unwrap_or_default()),
        };
        let mass = element.require("mass").and_then(|_| element.number("mass"))?.unwrap_or(0.0);
        Ok(Inertial { mass, centre: pose * self.defaults.pose(element)?, central })
    }

    /// Adds a joint of `body`, which is at `frame` so far, and returns where that is after it.
    fn read_joint(&mut self, joint: Content<'_>, body: &Element, frame: Frame) -> Result<Frame> {
        let element = &self.defaults.complete(joint.element, joint.class)?;
        let kind = if element.tag == "freejoint" { "free" } else { element.get("type").unwrap_or("hinge") };
        let unnamed = match body.get("name") {
            Some(name) if kind == "free" => name.into(),
            _ => format!("joint{}", self.positions.len()),
        };
        let name = element.get("name").map_or(unnamed, String::from);
        let (lock, first) = (take_lock(self.locks, &name), self.tree.bodies.len());
        let moved = match kind {
            "hinge" | "slide" => self.read_coordinate((element, &name), joint.pose, frame, lock)?,
            "free" | "ball" if lock.is_some() => frame,
            "free" => self.read_free_joint((element, &name), frame)?,
            "ball" => {
                let why = "has the type \"ball\", and hpi models hinge, slide and free";
                self.tree.diagnostics.refuse(
                    element.place(),
                    why,
                    Remedy { locks: vec![name.clone()], omission: None },
                )?;
                frame
            }
            _ => return Err(element.error(format_args!("has the type {kind:?}; use hinge, slide, ball or free"))),
        };
        match kind {
            "free" | "ball" => self.positions.extend(vec![None; if kind == "free" { 7 } else { 4 }]),
            _ => self.positions.push(Some(name.clone())),
        }
        let total = self.defaults.range(element, "actuatorfrcrange", "actuatorfrclimited")?.unwrap_or(UNBOUNDED);
        self.parts.joints.insert(name, Part { coordinate: (self.tree.bodies.len() > first).then_some(first), total });
        Ok(moved)
    }

    fn read_free_joint(&mut self, (element, name): (&Element, &str), frame: Frame) -> Result<Frame> {
        if frame.body.is_some() {
            return Err(element.error("is free, but its body is not at the top"));
        }
        let mut resists = false;
        for attribute in ["armature", "damping", "stiffness", "frictionloss"] {
            resists |= element.numbers(attribute)?.iter().any(|&value| value != 0.0);
        }
        if self.quaternion.is_none() {
            self.quaternion = Some(self.positions.len() + 3);
        }
        self.tree.add_free_joint((name, element.place()), frame, resists)
    }

    /// A hinge or a slide, which has `pose` in its body.
    fn read_coordinate(
        &mut self,
        (element, name): (&Element, &str),
        pose: Isometry3<f64>,
        frame: Frame,
        lock: Option<f64>,
    ) -> Result<Frame> {
        let (motion, unit) = if element.get("type") == Some("slide") {
            (Motion::Slide, 1.0)
        } else {
            (Motion::Turn, self.defaults.angle())
        };
        let axis = element.direction("axis", element.vector("axis")?.unwrap_or(Vector3::z()))?;
        let mut joint = Joint::passive(name.into(), element.place(), motion, pose * axis);
        let anchor = pose.transform_point(&element.vector("pos")?.unwrap_or_default().into()).coords;
        let frame = frame.then(anchor.into()).then(joint.shift(-element.number("ref")?.unwrap_or(0.0) * unit));
        if let Some(value) = lock {
            return Ok(frame.then(joint.shift(value)).then((-anchor).into()));
        }
        let (range, diagnostics) = (self.defaults.range(element, "range", "limited")?, &mut self.tree.diagnostics);
        joint.range = range.filter(|&range| range != UNBOUNDED).map(|range| range.map(|end| end * unit));
        (joint.armature, joint.damping) = (element.amount("armature")?, element.linear("damping", diagnostics)?);
        joint.spring = [element.linear("stiffness", diagnostics)?, element.number("springref")?.unwrap_or(0.0) * unit];
        joint.friction = element.amount("frictionloss")?;
        if joint.friction > 0.0 && !self.defaults.settings.is_disabled("frictionloss") {
            diagnostics.warn(|| element.place(), DRY_FRICTION);
        }
        Ok(self.tree.add_joint(frame, joint)?.then((-anchor).into()))
    }
}
