//! MJCF.

use super::geoms::Geom;
use super::mjcf_defaults::{ACTUATORS, Defaults, include};
use super::tree::{DRY_FRICTION, Frame, Inertia, Joint, Locks, Motion, Tree, take_lock};
use super::xml::Element;
use crate::error::Result;
use nalgebra::{Isometry3, Matrix3, Vector3};
use std::path::Path;

/// The sections whose entries tie the joints together or add to them.
const COUPLINGS: [&str; 3] = ["tendon", "equality", "deformable"];
const UNLIMITED: [f64; 2] = [f64::NEG_INFINITY, f64::INFINITY];

struct Reader<'a> {
    tree: Tree,
    defaults: Defaults,
    locks: Locks<'a>,
    /// The entries of `qpos`: the joint of each, unless that is free.
    positions: Vec<Option<String>>,
    /// Each joint's bounds on all its actuators together; none if it is locked.
    totals: Vec<(String, Option<[f64; 2]>)>,
}

pub(super) fn read(mut root: Element, path: &Path, locks: Locks<'_>) -> Result<Tree> {
    let includes = include(&mut root, path)?;
    if let Some(found) = COUPLINGS.iter().flat_map(|tag| root.all(tag)).find(|section| !section.children.is_empty()) {
        return Err(found.children[0].error(format_args!("is in <{}>, which hpi cannot model; remove it", found.tag)));
    }
    let mut tree = Tree::new(root.get("model").unwrap_or("robot"));
    tree.includes = includes;
    let mut reader = Reader { tree, defaults: Defaults::of(&root)?, locks, positions: Vec::new(), totals: Vec::new() };
    if reader.defaults.compiler.get("coordinate") == Some("global") {
        return Err(reader
            .defaults
            .compiler
            .error("has global coordinates, which MuJoCo itself no longer reads; save the file in local ones"));
    }
    root.all("option").try_for_each(|option| reader.read_option(option))?;
    for world in root.all("worldbody") {
        reader.read_contents(world, (Frame::default(), Isometry3::identity()), "main", None)?;
    }
    root.all("actuator")
        .flat_map(|section| &section.children)
        .try_for_each(|actuator| reader.read_actuator(actuator))?;

    let Reader { mut tree, defaults, positions, .. } = reader;
    if let Some(total) = defaults.compiler.number("settotalmass")?.filter(|&total| total > 0.0) {
        let scale = total / (tree.mass() + tree.grounded.mass);
        for Inertia { mass, moment, tensor } in
            tree.bodies.iter_mut().map(|body| &mut body.inertia).chain([&mut tree.grounded])
        {
            (*mass, *moment, *tensor) = (*mass * scale, *moment * scale, *tensor * scale);
        }
    }
    if let Some(key) = root.all("keyframe").flat_map(|section| section.all("key")).next() {
        tree.pose =
            positions.into_iter().zip(key.numbers("qpos")?).filter_map(|(name, value)| Some((name?, value))).collect();
    }
    Ok(tree)
}

fn overlap(a: [f64; 2], b: [f64; 2]) -> [f64; 2] {
    [a[0].max(b[0]), a[1].min(b[1])]
}

impl Reader<'_> {
    fn read_option(&mut self, option: &Element) -> Result<()> {
        if option.amount("density")? + option.amount("viscosity")? > 0.0 {
            return Err(option.error("has a fluid, which hpi cannot model; remove `density` and `viscosity`"));
        }
        if let Some(gravity) = option.vector("gravity")? {
            (self.tree.gravity, self.tree.up) = (gravity.norm(), (-gravity).try_normalize(0.0).unwrap_or(Vector3::z()));
        }
        if option.all("flag").any(|flag| flag.get("gravity") == Some("disable")) {
            self.tree.gravity = 0.0;
        }
        Ok(())
    }

    /// Reads what `parent` holds. That is at `pose` within the body at `frame`, whose geoms add to `weighed`.
    fn read_contents(
        &mut self,
        parent: &Element,
        (frame, pose): (Frame, Isometry3<f64>),
        class: &str,
        mut weighed: Option<&mut Inertia>,
    ) -> Result<()> {
        let class = parent.get("childclass").unwrap_or(class);
        for child in &parent.children {
            match child.tag.as_str() {
                "body" => self.read_body(child, frame, pose, class)?,
                "frame" => self.read_contents(
                    child,
                    (frame, pose * self.defaults.pose(child)?),
                    class,
                    weighed.as_deref_mut(),
                )?,
                "geom" | "site" => {
                    let geom = Geom::new(self.defaults.complete(child, class)?, &self.defaults)?;
                    self.tree.frames.extend(geom.name().map(|name| (name.into(), frame.then(pose * geom.pose))));
                    if child.tag == "geom" {
                        self.tree.struts.extend(geom.ends().map(|ends| ends.map(|end| frame.then(pose * end))));
                        self.tree.spheres.extend(geom.radius().map(|radius| (frame.then(pose * geom.pose), radius)));
                        if let Some(sum) = &mut weighed {
                            sum.add(
                                geom.inertia(self.defaults.compiler.array("inertiagrouprange")?.unwrap_or([0.0, 5.0]))?
                                    .moved(pose),
                            );
                        }
                    }
                }
                "joint" | "freejoint" | "inertial" if parent.tag == "body" => {}
                "camera" | "light" => {}
                _ => return Err(child.error(format_args!("is not something that hpi can model in a <{}>", parent.tag))),
            }
        }
        Ok(())
    }

    fn read_body(&mut self, body: &Element, parent: Frame, pose: Isometry3<f64>, class: &str) -> Result<()> {
        if body.number("gravcomp")?.is_some_and(|share| share != 0.0) {
            return Err(body.error("has `gravcomp`, which hpi cannot model; remove it"));
        }
        let (mut frame, class) =
            (parent.then(pose * self.defaults.pose(body)?), body.get("childclass").unwrap_or(class));
        for joint in body.children.iter().filter(|child| ["joint", "freejoint"].contains(&child.tag.as_str())) {
            frame = self.read_joint(&self.defaults.complete(joint, class)?, body, frame)?;
        }
        // Before its geoms and sites, which may share its name.
        self.tree.frames.extend(body.get("name").map(|name| (name.into(), frame)));
        self.tree.struts.push([parent, frame]);

        let compiler = &self.defaults.compiler;
        let inertial = body
            .child("inertial")
            .filter(|_| compiler.get("inertiafromgeom") != Some("true") || body.child("geom").is_none());
        let (from_geoms, mut sum) =
            (inertial.is_none() && compiler.get("inertiafromgeom") != Some("false"), Inertia::default());
        self.read_contents(body, (frame, Isometry3::identity()), class, from_geoms.then_some(&mut sum))?;
        let (mut centre, mut mass, mut central) = (Isometry3::from(sum.centre()), sum.mass, sum.central());
        if let Some(inertial) = inertial {
            (centre, mass) = (
                self.defaults.pose(inertial)?,
                inertial.require("mass").and_then(|_| inertial.number("mass"))?.unwrap_or(0.0),
            );
            central = match inertial.array("fullinertia")? {
                Some([xx, yy, zz, xy, xz, yz]) => Matrix3::new(xx, xy, xz, xy, yy, yz, xz, yz, zz),
                None => Matrix3::from_diagonal(&inertial.vector("diaginertia")?.unwrap_or_default()),
            };
        }
        if mass < 0.0 {
            return Err(body.error(format_args!("has a negative mass, {mass}")));
        }
        let (compiler, mut axes) = (&self.defaults.compiler, central.symmetric_eigen());
        let (written, least) = (axes.eigenvalues, compiler.amount("boundinertia")?);
        axes.eigenvalues = written.map(|moment| if least > 0.0 { moment.max(least) } else { moment });
        if compiler.get("balanceinertia") == Some("true") && 2.0 * axes.eigenvalues.max() > axes.eigenvalues.sum() {
            axes.eigenvalues.fill(axes.eigenvalues.mean());
        }
        let (central, mass) = (
            if axes.eigenvalues == written { central } else { axes.recompose() },
            mass.max(compiler.amount("boundmass")?),
        );
        self.tree.note_inertia(body, central);
        self.tree.add_inertia(frame, Inertia::at(centre, mass, central));
        Ok(())
    }

    /// Adds a joint of `body`, which is at `frame` so far, and returns where that is after it.
    fn read_joint(&mut self, element: &Element, body: &Element, frame: Frame) -> Result<Frame> {
        let kind = if element.tag == "freejoint" { "free" } else { element.get("type").unwrap_or("hinge") };
        let unnamed = match body.get("name") {
            Some(name) if kind == "free" => name.into(),
            _ => format!("joint{}", self.positions.len()),
        };
        let name = element.get("name").map_or(unnamed, String::from);
        let lock = take_lock(self.locks, &name);
        let (motion, unit) = match kind {
            "hinge" => (Motion::Turn, self.defaults.angle()),
            "slide" => (Motion::Slide, 1.0),
            "free" | "ball" if lock.is_some() => {
                self.positions.extend(vec![None; if kind == "free" { 7 } else { 4 }]);
                return Ok(frame);
            }
            "free" if frame.body.is_some() => return Err(element.error("is free, but its body is not at the top")),
            "free" if element.amount("armature")? + element.amount("damping")? + element.amount("stiffness")? > 0.0 => {
                return Err(element.error("is free and has armature, damping or stiffness, which hpi cannot model; write it as <freejoint/>"));
            }
            "free" => {
                self.positions.extend(vec![None; 7]);
                // Its coordinates are the body's place in the world, wherever the file puts that at first.
                return Joint::of_base(&name, &element.place(), false).into_iter().try_fold(Frame::default(), |frame, joint| self.tree.add_joint(frame, joint));
            }
            _ => return Err(element.error(format_args!("has the type {kind:?}, and hpi models hinge, slide and free; write hinges, or hold it with `robot.lock`"))),
        };
        let mut joint = Joint::passive(
            name.clone(),
            element.place(),
            motion,
            element.direction("axis", element.vector("axis")?.unwrap_or(Vector3::z()))?,
        );
        joint.range = self.defaults.range(element, "range", "limited")?.map(|range| range.map(|end| end * unit));
        (joint.armature, joint.damping) = (element.amount("armature")?, element.amount("damping")?);
        joint.spring = [element.amount("stiffness")?, element.number("springref")?.unwrap_or(0.0) * unit];
        if element.numbers("springdamper")?.iter().any(|&value| value != 0.0) {
            return Err(
                element.error("has `springdamper`, which hpi does not work out; give `stiffness` and `damping`")
            );
        }
        joint.friction = element.amount("frictionloss")?;
        if joint.friction > 0.0 {
            self.tree.warn(element, DRY_FRICTION);
        }
        let (total, anchor) = (
            self.defaults.range(element, "actuatorfrcrange", "actuatorfrclimited")?,
            element.vector("pos")?.unwrap_or_default(),
        );
        self.totals.push((name.clone(), lock.is_none().then_some(total.unwrap_or(UNLIMITED))));
        self.positions.push(Some(name));
        let frame = frame.then(anchor.into()).then(joint.shift(-element.number("ref")?.unwrap_or(0.0) * unit));
        let moved = match lock {
            Some(value) => frame.then(joint.shift(value)),
            None => self.tree.add_joint(frame, joint)?,
        };
        Ok(moved.then((-anchor).into()))
    }

    fn read_actuator(&mut self, written: &Element) -> Result<()> {
        let actuator = self.defaults.complete(written, "main")?;
        let name = actuator
            .get("joint")
            .or(actuator.get("jointinparent"))
            .filter(|_| ACTUATORS.contains(&actuator.tag.as_str()));
        let Some(&(_, total)) = self.totals.iter().find(|total| Some(total.0.as_str()) == name) else {
            return Err(
                actuator.error("is not a motor or a servo on a hinge or a slide, and hpi models no other actuator")
            );
        };
        let is = |attribute: &str, plain: &str| actuator.get(attribute).is_none_or(|value| value == plain);
        let is_motor = actuator.tag == "motor"
            || (actuator.tag == "general"
                && is("biastype", "none")
                && is("gaintype", "fixed")
                && is("dyntype", "none"));
        if !is_motor {
            self.tree.warn(
                &actuator,
                "is a servo; its gains are left out, and hpi commands the force of every servo's joint",
            );
        }
        let first =
            |attribute: &str| actuator.numbers(attribute).map(|numbers| numbers.first().copied().unwrap_or(1.0));
        let times = |[least, most]: [f64; 2], factor: f64| match factor {
            0.0 => [0.0; 2],
            ..0.0 => [most * factor, least * factor],
            _ => [least * factor, most * factor],
        };
        let controls =
            self.defaults.range(&actuator, "ctrlrange", "ctrllimited")?.filter(|_| is_motor).unwrap_or(UNLIMITED);
        let forces = self.defaults.range(&actuator, "forcerange", "forcelimited")?.unwrap_or(UNLIMITED);
        let own = times(
            overlap(
                times(controls, if actuator.tag == "general" && is_motor { first("gainprm")? } else { 1.0 }),
                forces,
            ),
            first("gear")?,
        );
        let joint =
            self.tree.bodies.iter_mut().map(|body| &mut body.joint).find(|joint| Some(joint.name.as_str()) == name);
        if let Some((joint, total)) = joint.zip(total) {
            let others = joint.effort.unwrap_or_default();
            let effort = overlap([own[0] + others[0], own[1] + others[1]], total);
            joint.effort = Some(effort);
            if effort[0] > effort[1] {
                return Err(actuator.error("has ranges that leave no force between them"));
            }
        }
        Ok(())
    }
}
