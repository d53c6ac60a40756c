//! MJCF's tendons and equalities. hpi models none, but many do nothing, or only tie joints that are locked.

use super::mjcf_defaults::Defaults;
use super::xml::Element;
use crate::error::Result;
use crate::robot::diagnostics::{Omission, Remedy};
use crate::robot::tree::{Kind, Tree};
use std::collections::{BTreeSet, HashMap};

/// A joint of the file.
pub(super) struct Part {
    /// Its first coordinate; none if it is held still.
    pub coordinate: Option<usize>,
    /// The bounds on all its actuators together.
    pub total: [f64; 2],
}

/// What tendons, equalities and actuators refer to, by name.
#[derive(Default)]
pub(super) struct Parts {
    pub joints: HashMap<String, Part>,
    /// The coordinates that change each one's length.
    pub tendons: HashMap<String, BTreeSet<usize>>,
}

/// The coordinates that move some of `bodies` against the others.
fn between(tree: &Tree, bodies: &BTreeSet<Option<usize>>) -> BTreeSet<usize> {
    let mut moved = vec![0; tree.bodies.len()];
    bodies.iter().flat_map(|&body| tree.lineage(body)).for_each(|joint| moved[joint] += 1);
    (0..moved.len()).filter(|&joint| (1..bodies.len()).contains(&moved[joint])).collect()
}

/// Refuses those under `root` that act, and notes the tendons in `parts`.
pub(super) fn read(root: &Element, defaults: &Defaults, parts: &mut Parts, tree: &mut Tree) -> Result<()> {
    let bodies: HashMap<_, _> =
        tree.marks.iter().map(|mark| ((mark.kind, mark.name.clone()), mark.frame.body)).collect();
    // What has no mark is the world.
    let body_of = |kind: Kind, name: Option<&str>| bodies.get(&(kind, name?.into())).copied().flatten();
    let coordinate = |parts: &Parts, name: Option<&str>| parts.joints.get(name?)?.coordinate;
    let settings = &defaults.settings;

    for written in root.all("tendon").flat_map(|section| &section.children) {
        let tendon = defaults.complete_as(written, "tendon", "main")?;
        let wraps = [("site", Kind::Site), ("geom", Kind::Geom)]
            .into_iter()
            .flat_map(|(tag, kind)| written.all(tag).map(move |wrap| body_of(kind, wrap.get(tag))));
        let mut joints = between(tree, &wraps.collect());
        joints.extend(written.all("joint").filter_map(|wrap| coordinate(parts, wrap.get("joint"))));
        let mut acts = !settings.is_disabled("limit") && defaults.range(&tendon, "range", "limited")?.is_some();
        for (attribute, flag) in
            [("stiffness", "spring"), ("damping", "damper"), ("frictionloss", "frictionloss"), ("armature", "")]
        {
            acts |= !settings.is_disabled(flag) && tendon.numbers(attribute)?.iter().any(|&value| value != 0.0);
        }
        if acts && !joints.is_empty() {
            let why = "is a <tendon> with a range, a spring, friction or a mass, which hpi cannot model";
            let remedy = Remedy::locking(tree, joints.iter().copied()).or(Omission::Tendons);
            tree.diagnostics.refuse(tendon.place(), why, remedy)?;
        }
        parts.tendons.extend(written.get("name").map(|name| (name.into(), joints)));
    }

    for written in root.all("equality").flat_map(|section| &section.children) {
        let equality = defaults.complete_as(written, "equality", "main")?;
        let ends = |stem: &str| [1, 2].map(|end| written.get(&format!("{stem}{end}")));
        let joints = match written.tag.as_str() {
            _ if equality.get("active") == Some("false") || settings.is_disabled("equality") => continue,
            "joint" => ends("joint").into_iter().filter_map(|name| coordinate(parts, name)).collect(),
            "tendon" => {
                ends("tendon").into_iter().filter_map(|name| parts.tendons.get(name?)).flatten().copied().collect()
            }
            "connect" | "weld" if ends("site")[0].is_some() => {
                between(tree, &ends("site").map(|name| body_of(Kind::Site, name)).into())
            }
            "connect" | "weld" => between(tree, &ends("body").map(|name| body_of(Kind::Body, name)).into()),
            // One on a flex goes with that flex.
            _ => continue,
        };
        if !joints.is_empty() {
            let remedy = Remedy::locking(tree, joints).or(Omission::Equalities);
            tree.diagnostics.refuse(equality.place(), "is an <equality>, which hpi cannot model", remedy)?;
        }
    }
    Ok(())
}
