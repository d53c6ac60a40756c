//! What simulators add to URDF: loops, and the rotors in transmissions.

use super::audit::is_refused;
use super::xml::Element;
use crate::error::Result;
use crate::robot::diagnostics::{Omission, Remedy};
use crate::robot::tree::Tree;

/// Refuses what closes a loop or couples joints.
pub(super) fn refuse_loops(root: &Element, tree: &mut Tree) -> Result<()> {
    let within = |tag: &'static str, table| root.all(tag).map(move |parent| (parent, table));
    for (parent, table) in
        [(root, "robot")].into_iter().chain(within("gazebo", "gazebo")).chain(within("mujoco", "urdf-mujoco"))
    {
        for found in parent.children.iter().filter(|child| is_refused(table, &child.tag)) {
            let why = "closes a loop, which hpi cannot model";
            tree.diagnostics.refuse(found.place(), why, Remedy::omitting(Omission::Equalities))?;
        }
    }
    Ok(())
}

/// The number in the first of `tags` that `transmission` or its actuator has.
fn setting(transmission: &Element, tags: [&str; 2]) -> Result<Option<f64>> {
    let mut children = transmission.children.iter().chain(transmission.all("actuator").flat_map(|own| &own.children));
    let Some(element) = children.find(|child| tags.contains(&child.tag.as_str())) else { return Ok(None) };
    let mut number = element.head();
    number.set("value", element.get("value").unwrap_or(&element.text));
    number.number("value")
}

/// Adds each rotor's inertia, as its joint feels it through the gear, to that joint's armature.
pub(super) fn add_rotors(root: &Element, tree: &mut Tree) -> Result<()> {
    for transmission in root.all("transmission") {
        let rotor = setting(transmission, ["motorInertia", "drake:rotor_inertia"])?;
        let Some(rotor) = rotor.filter(|&rotor| rotor > 0.0) else { continue };
        let gear = setting(transmission, ["mechanicalReduction", "drake:gear_ratio"])?.unwrap_or(1.0);
        let names: Vec<_> = transmission.all("joint").filter_map(|joint| joint.get("name")).collect();
        let joint =
            tree.bodies.iter_mut().map(|body| &mut body.joint).find(|joint| names.contains(&joint.name.as_str()));
        let warning = match joint {
            None => continue,
            Some(_) if names.len() > 1 => "has a rotor that turns several joints, which is left out",
            Some(joint) if joint.armature > 0.0 => "has a rotor, which is left out since its joint has an armature",
            Some(joint) => {
                joint.armature = gear * gear * rotor;
                "has a rotor, which counts as its joint's armature here, though not in MuJoCo"
            }
        };
        tree.diagnostics.warn(|| transmission.place(), warning);
    }
    Ok(())
}
