//! MJCF's actuators: the force that each can give at its joint, and the armature and the damping that it adds there.

use super::mjcf_couplings::Parts;
use super::mjcf_defaults::Defaults;
use super::xml::Element;
use crate::error::{Result, suggest};
use crate::robot::diagnostics::{Omission, Remedy};
use crate::robot::tree::{Tree, UNBOUNDED};

fn overlap(a: [f64; 2], b: [f64; 2]) -> [f64; 2] {
    [a[0].max(b[0]), a[1].min(b[1])]
}

fn times([least, most]: [f64; 2], factor: f64) -> [f64; 2] {
    match factor {
        0.0 => [0.0; 2],
        ..0.0 => [most * factor, least * factor],
        _ => [least * factor, most * factor],
    }
}

/// What an actuator's force follows from.
#[derive(Clone, Copy, PartialEq)]
enum Law {
    /// A multiple of its control.
    Motor,
    /// A multiple of its control once that has been filtered or integrated.
    Lagging,
    /// Its control and its joint's state. Only its range of forces bounds it.
    Servo,
    /// It can only oppose motion.
    Brake,
    /// A muscle's or a plugin's.
    Other,
}

/// `actuator` is in the terms of `<general>`.
fn law(actuator: &Element) -> Result<Law> {
    let kind = |attribute: &str, plain| actuator.get(attribute).unwrap_or(plain);
    let is_zero = |attribute: &str| actuator.numbers(attribute).map(|numbers| numbers.iter().all(|&own| own == 0.0));
    let has_bias = kind("biastype", "none") != "none" && (kind("biastype", "") != "affine" || !is_zero("biasprm")?);
    Ok(match (kind("gaintype", "fixed"), kind("dyntype", "none")) {
        ("muscle" | "so3", _) | (_, "muscle") => Law::Other,
        _ if ["plugin", "adhesion"].contains(&actuator.tag.as_str()) => Law::Other,
        ("affine", _) if actuator.numbers("gainprm")?.first() == Some(&0.0) => Law::Brake,
        ("fixed", "none") if !has_bias => Law::Motor,
        ("fixed", "filter" | "filterexact" | "integrator") if !has_bias => Law::Lagging,
        _ => Law::Servo,
    })
}

/// The least and the most force of `actuator`, before its gear.
fn forces(actuator: &Element, law: Law, defaults: &Defaults) -> Result<[f64; 2]> {
    let range =
        |range: &str, limited: &str| defaults.range(actuator, range, limited).map(|own| own.unwrap_or(UNBOUNDED));
    let is_clamped = !defaults.settings.is_disabled("clampctrl") && actuator.get("dyntype") != Some("integrator");
    let controls = if is_clamped { range("ctrlrange", "ctrllimited")? } else { UNBOUNDED };
    let gain = actuator.numbers("gainprm")?.first().copied().unwrap_or(1.0);
    let [least, most] = match law {
        Law::Motor => times(controls, gain),
        Law::Lagging => times(overlap(controls, range("actrange", "actlimited")?), gain),
        _ => UNBOUNDED,
    };
    let [lower, upper] = range("forcerange", "forcelimited")?;
    Ok([least, most].map(|force| force.max(lower).min(upper)))
}

/// Gives the joints of `tree` the actuators under `root`.
pub(super) fn read(root: &Element, defaults: &Defaults, parts: &Parts, tree: &mut Tree) -> Result<()> {
    let (disabled, mut brakes) = (defaults.settings.disabled_groups()?, Vec::new());
    for written in root.all("actuator").flat_map(|section| &section.children) {
        let actuator = defaults.complete(written, "main")?;
        let (law, is_off) = (law(&actuator)?, disabled.contains(&actuator.number("group")?.unwrap_or(0.0)));
        let Some(name) = actuator.get("joint").or(actuator.get("jointinparent")) else {
            let joints = actuator.get("tendon").and_then(|tendon| parts.tendons.get(tendon));
            if !is_off && joints.is_none_or(|joints| !joints.is_empty()) {
                let remedy = Remedy::locking(tree, joints.into_iter().flatten().copied()).or(Omission::Actuators);
                tree.diagnostics.refuse(
                    actuator.place(),
                    "is not on a joint, and hpi models no other actuator",
                    remedy,
                )?;
            }
            continue;
        };
        let joint = parts.joints.get(name).ok_or_else(|| {
            let names: Vec<_> = tree.bodies.iter().map(|body| body.joint.name.as_str()).collect();
            actuator.error(format_args!("is on {name:?}, which is no joint; {}", suggest(name, &names)))
        })?;
        let Some(index) = joint.coordinate else { continue };
        if tree.bodies[index].joint.free.is_some() {
            let why = "is on a free joint, and hpi models actuators on hinges and slides";
            tree.diagnostics.refuse(actuator.place(), why, Remedy::omitting(Omission::Actuators))?;
            continue;
        }

        // A rotor turns with its joint even while its actuator is off.
        let gear = actuator.numbers("gear")?.first().copied().unwrap_or(1.0);
        let damping = actuator.linear("damping", &mut tree.diagnostics)?;
        let joint = &mut tree.bodies[index].joint;
        joint.armature += gear * gear * actuator.amount("armature")?;
        joint.damping += gear * gear * damping;
        match law {
            _ if is_off => {}
            Law::Brake => brakes.push((index, actuator.place())),
            Law::Other => {
                let why = "is not a motor or a servo, and hpi models no other actuator";
                tree.diagnostics.refuse(
                    actuator.place(),
                    why,
                    Remedy::locking(tree, [index]).or(Omission::Actuators),
                )?;
            }
            _ => {
                let (own, others) = (times(forces(&actuator, law, defaults)?, gear), joint.effort.unwrap_or_default());
                if own[0] > own[1] {
                    return Err(actuator.error("has ranges that leave no force between them"));
                }
                joint.effort = Some([own[0] + others[0], own[1] + others[1]]);
                if law != Law::Motor {
                    let what = if law == Law::Servo { "is a servo; its gains are" } else { "has a lag, which is" };
                    let warning = format!("{what} left out, and hpi commands the force of every such joint");
                    tree.diagnostics.warn(|| actuator.place(), &warning);
                }
            }
        }
    }

    for (index, place) in brakes {
        match tree.bodies[index].joint.effort {
            Some(_) => tree.diagnostics.warn(|| place, "is a brake, which is left out beside its joint's motor"),
            None => {
                let why = "is a brake, which can only oppose motion, and hpi models motors and servos";
                tree.diagnostics.refuse(place, why, Remedy::locking(tree, [index]).or(Omission::Actuators))?;
            }
        }
    }
    for own in parts.joints.values() {
        let effort = own.coordinate.and_then(|index| tree.bodies[index].joint.effort.as_mut());
        effort.into_iter().flatten().for_each(|force| *force = force.max(own.total[0]).min(own.total[1]));
    }
    Ok(())
}
