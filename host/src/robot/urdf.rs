//! URDF.

use super::tree::{DRY_FRICTION, Frame, Inertia, Joint, Locks, Motion, Tree, take_lock};
use super::xml::Element;
use crate::error::{Result, suggest};
use nalgebra::{Isometry3, Matrix3, UnitQuaternion, Vector3};
use std::collections::HashMap;

/// What simulators' dialects close a loop or couple joints with.
const LOOPS: [&str; 4] = ["loop_joint", "constraint", "linear_bushing_rpy", "ball_constraint"];
/// A limit this far off stands for none.
const FAR: f64 = 1e5;

fn origin(parent: &Element) -> Result<Isometry3<f64>> {
    let Some(origin) = parent.child("origin") else { return Ok(Isometry3::identity()) };
    let [roll, pitch, yaw] = origin.array("rpy")?.unwrap_or_default();
    Ok(Isometry3::from_parts(
        origin.vector("xyz")?.unwrap_or_default().into(),
        UnitQuaternion::from_euler_angles(roll, pitch, yaw),
    ))
}

pub(super) fn read(root: &Element, locks: Locks<'_>) -> Result<Tree> {
    let mut tree = Tree::new(root.get("name").unwrap_or("robot"));
    let extensions = root
        .all("gazebo")
        .flat_map(|gazebo| gazebo.all("joint"))
        .chain(root.all("mujoco").flat_map(|own| own.all("equality").chain(own.all("tendon"))));
    if let Some(found) =
        root.children.iter().filter(|child| LOOPS.contains(&child.tag.as_str())).chain(extensions).next()
    {
        return Err(found.error("closes a loop, which hpi cannot model; remove it"));
    }

    let (mut links, mut below, mut above) = (HashMap::new(), HashMap::<_, Vec<_>>::new(), HashMap::new());
    for link in root.all("link") {
        if links.insert(link.require("name")?, link).is_some() {
            return Err(link.error("has the name of another link"));
        }
    }
    for joint in root.all("joint") {
        let [parent, child] = ["parent", "child"].map(|end| {
            let name = joint.child(end).ok_or_else(|| joint.error(format_args!("lacks <{end}>")))?.require("link")?;
            let names = || root.all("link").filter_map(|link| link.get("name")).take(200).collect::<Vec<_>>();
            links.get(name).map(|link| (name, *link)).ok_or_else(|| {
                joint.error(format_args!("has the {end} {name:?}, which is no link; {}", suggest(name, &names())))
            })
        });
        let (parent, child) = (parent?, child?);
        if above.insert(child.0, joint).is_some() {
            return Err(
                joint.error(format_args!("gives {:?} a second parent, which closes a loop; hpi models trees", child.0))
            );
        }
        below.entry(parent.0).or_default().push((joint, child.1));
    }

    let mut roots = root.all("link").filter(|link| link.get("name").is_some_and(|name| !above.contains_key(name)));
    let (first, second) = (roots.next(), roots.next());
    if let Some((first, second)) = first.zip(second) {
        return Err(second.error(format_args!("is not joined to {:?}; a robot has one root", first.require("name")?)));
    }
    // Depth first and in the file's order, each link with its joint and its parent's frame.
    let mut pending: Vec<_> = first.map(|link| (None, link, Frame::default())).into_iter().collect();
    while let Some((joint, link, parent)) = pending.pop() {
        let (name, frame) =
            (link.require("name")?, joint.map_or(Ok(parent), |joint| attach(&mut tree, joint, parent, locks))?);
        above.remove(name);
        tree.frames.push((name.into(), frame));
        tree.struts.push([parent, frame]);
        tree.spheres.extend(link.all("collision").filter_map(|collision| sphere(collision, frame)));
        add_inertial(&mut tree, link, frame)?;
        pending.extend(
            below.remove(name).unwrap_or_default().into_iter().rev().map(|(joint, link)| (Some(joint), link, frame)),
        );
    }
    if let Some(joint) = root.all("joint").find(|joint| above.values().any(|left| std::ptr::eq(*left, *joint))) {
        return Err(joint.error("is part of a cycle of links, or hangs from one; hpi models trees"));
    }
    let first = first.ok_or_else(|| root.error("has no <link>"))?;
    tree.is_loose = first.get("name") != Some("world")
        && tree.bodies.iter().all(|body| body.parent.is_some() || body.joint.effort.is_some());
    Ok(tree)
}

/// The centre and the radius of a `collision` shape of the link at `frame`, if it is a well-formed sphere.
fn sphere(collision: &Element, frame: Frame) -> Option<(Frame, f64)> {
    let radius = collision.child("geometry")?.child("sphere")?.amount("radius").ok()?;
    Some((frame.then(origin(collision).ok()?), radius))
}

fn add_inertial(tree: &mut Tree, link: &Element, frame: Frame) -> Result<()> {
    let Some(inertial) = link.child("inertial") else { return Ok(()) };
    let mass = inertial.child("mass").ok_or_else(|| link.error("has an <inertial> without <mass>"))?;
    let mass = mass.require("value").and_then(|_| mass.number("value"))?.unwrap_or(0.0);
    if mass < 0.0 {
        return Err(link.error(format_args!("has a negative mass, {mass}")));
    }
    let entry = |name: &str| {
        Ok(inertial.child("inertia").map(|inertia| inertia.number(name)).transpose()?.flatten().unwrap_or(0.0))
    };
    let [xx, yy, zz, xy, xz, yz]: [Result<f64>; 6] = ["ixx", "iyy", "izz", "ixy", "ixz", "iyz"].map(entry);
    let (xy, xz, yz) = (xy?, xz?, yz?);
    let (central, pose) = (Matrix3::new(xx?, xy, xz, xy, yy?, yz, xz, yz, zz?), origin(inertial)?);
    tree.note_inertia(link, central);
    tree.add_inertia(frame, Inertia::at(pose, mass, central));
    // A link that reaches out to no joint is drawn through its centre of mass.
    tree.struts.push([frame, frame.then((2.0 * pose.translation.vector).into())]);
    Ok(())
}

/// Adds the joint of `element` below `parent`, and returns its child's frame.
fn attach(tree: &mut Tree, element: &Element, parent: Frame, locks: Locks<'_>) -> Result<Frame> {
    let (name, kind, frame) = (element.require("name")?, element.require("type")?, parent.then(origin(element)?));
    let axis = || {
        element.direction(
            "axis",
            element.child("axis").map_or(Ok(None), |axis| axis.vector("xyz"))?.unwrap_or(Vector3::x()),
        )
    };
    let passive = |suffix: &str, motion, axis| Joint::passive(format!("{name}{suffix}"), element.place(), motion, axis);
    let lock = take_lock(locks, name);
    let joints = match kind {
        "fixed" => Vec::new(),
        "floating" => Joint::of_base(name, &element.place(), false),
        "planar" => {
            let normal = axis()?;
            let first = Vector3::ith(usize::from(normal.x.abs() > 0.9), 1.0);
            let first = (first - normal * normal.dot(&first)).normalize();
            let second = normal.cross(&first);
            let second = second * second[second.iamax()].signum();
            vec![
                passive("_1", Motion::Slide, first),
                passive("_2", Motion::Slide, second),
                passive("_angle", Motion::Turn, normal),
            ]
        }
        "revolute" | "continuous" | "prismatic" => {
            let mut joint = passive("", if kind == "prismatic" { Motion::Slide } else { Motion::Turn }, axis()?);
            if let Some(value) = lock {
                return Ok(frame.then(joint.shift(value)));
            }
            if element.child("mimic").is_some() {
                return Err(element.error("mimics another joint, which hpi cannot model; hold it with `robot.lock`"));
            }
            joint.effort = Some([f64::NEG_INFINITY, f64::INFINITY]);
            if let Some(limit) = element.child("limit") {
                let range = [limit.number("lower")?, limit.number("upper")?].map(|end| end.unwrap_or(0.0));
                joint.range =
                    Some(range).filter(|range| kind != "continuous" && *range != [0.0; 2] && range[1] - range[0] < FAR);
                let effort = limit.number("effort")?.filter(|effort| (0.0..FAR).contains(effort));
                joint.effort = effort.map_or(joint.effort, |effort| (effort > 0.0).then_some([-effort, effort]));
            }
            if let Some(dynamics) = element.child("dynamics") {
                (joint.damping, joint.armature) = (dynamics.amount("damping")?, dynamics.amount("armature")?);
                joint.friction = dynamics.amount("friction")?;
                if joint.friction > 0.0 {
                    tree.warn(element, DRY_FRICTION);
                }
            }
            vec![joint]
        }
        _ => {
            return Err(element.error(format_args!(
                "has the type {kind:?}; {}",
                suggest(kind, &["revolute", "continuous", "prismatic", "fixed", "floating", "planar"])
            )));
        }
    };
    joints.into_iter().filter(|_| lock.is_none()).try_fold(frame, |frame, joint| tree.add_joint(frame, joint))
}
