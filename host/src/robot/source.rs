//! The Rust source of a robot's model: the templates in `templates/robot`, with its tables and its recorded functions.

use super::kernels;
use super::layout::{LEAST_GRAVITY, Robot};
use super::pattern::{EARLIEST, Pattern, TOGETHER};
use super::printing::{LARGE, column, kernel, list, literal};
use super::tree::{Frame, Joint, Motion};
use crate::error::{Error, Result};
use crate::io::text::fill;
use hpi_core::{MAX_INPUTS, MAX_STATES};
use std::fmt::Write;

/// The most lines of a picture.
pub(super) const STRUTS: usize = 200;

/// The model of `robot`, which has a `pattern` exactly if it has feet.
pub(crate) fn source(robot: &Robot, pattern: Option<&Pattern>) -> Result<String> {
    let (tree, count, feet) = (&robot.tree, robot.joints().len(), robot.feet.len());
    let (states, inputs) = (2 * count + feet + usize::from(feet > 0), robot.actuated().count());
    let refuse = |why: String| Err(Error::Input(format!("the robot {:?} {why}", tree.name)));
    if inputs == 0 {
        return refuse(
            "has no actuator: no joint with an effort above zero in URDF, or no <actuator> in MJCF; see `robot.effort`"
                .into(),
        );
    }
    if states > MAX_STATES || inputs > MAX_INPUTS {
        return refuse(format!(
            "has {states} states and {inputs} actuated joints, and the limits are {MAX_STATES} and {MAX_INPUTS}; hold some joints with `robot.lock`"
        ));
    }

    let names = || {
        robot.joints().map(|joint| joint.name.clone()).chain(robot.joints().map(|joint| format!("{}_rate", joint.name)))
    };
    let further =
        robot.feet.iter().map(|foot| format!("{}_contact", foot.name)).chain(pattern.map(|_| "stance_time".into()));
    let joint = |(index, joint): (usize, &Joint)| {
        let (input, limit) =
            (robot.actuated().position(|own| own.0 == index), literal(&format!("limit of {}", joint.name)));
        let range = format!("{:?}", joint.range).replace("inf", "f64::INFINITY");
        format!("Joint {{ input: {input:?}, range: {range}, spring: {:?}, limit: {limit} }}", joint.spring)
    };
    let angles =
        robot.joints().filter(|joint| joint.motion == Motion::Turn && joint.range.is_none() && joint.spring[0] == 0.0);

    let is_seen = |[a, b]: &&[Frame; 2]| {
        a.body.is_some() == b.body.is_some() && (a.body != b.body || (a.origin() - b.origin()).norm() > 1e-6)
    };
    let is_carriage = |ends: &&[Frame; 2]| robot.trunk.is_some() && ends.iter().any(|end| end.body < robot.trunk);
    let ends: Vec<_> =
        tree.struts.iter().filter(is_seen).filter(|ends| !is_carriage(ends)).take(STRUTS).flatten().copied().collect();
    let picture =
        kernels::places(robot, &[&ends[..], &robot.feet.iter().map(|foot| foot.frame).collect::<Vec<_>>()].concat());
    let is_flat = picture.outputs.iter().skip(1).step_by(3).all(|side| side.value().is_some());

    let accelerations = kernels::accelerations(robot);
    let mut kernels = kernel("Accelerations", &accelerations) + &kernel("Picture", &picture);
    let mut fills = vec![
        ("name", literal(&tree.name)),
        ("coordinates", count.to_string()),
        ("feet", feet.to_string()),
        ("states", states.to_string()),
        ("inputs", inputs.to_string()),
        ("state_names", column(names().chain(further).map(|name| literal(&name)))),
        ("input_names", column(robot.actuated().map(|(_, joint)| literal(&joint.name)))),
        ("angles", list(angles.map(|joint| literal(&joint.name)))),
        ("joints", column(robot.joints().enumerate().map(joint))),
        ("gravity", format!("{:?}", tree.gravity)),
        ("large", (accelerations.operations() >= LARGE).to_string()),
        ("flat", is_flat.to_string()),
    ];
    let own = match pattern {
        Some(pattern) => {
            let _ = write!(kernels, "{}", kernel("Footing", &kernels::feet(robot)));
            fills.extend(tables(robot, pattern));
            include_str!("../../templates/robot/legged.rs.in")
        }
        None => include_str!("../../templates/robot/fixed.rs.in"),
    };
    let text = [own, include_str!("../../templates/robot/common.rs.in"), &kernels].concat();
    Ok(fill(&text, &fills))
}

/// What only a robot with feet has.
fn tables(robot: &Robot, pattern: &Pattern) -> [(&'static str, String); 12] {
    let (count, feet) = (pattern.stances.len(), || robot.feet.iter().map(|foot| foot.name.as_str()));
    let named = |stance: usize| {
        let down: Vec<_> =
            feet().zip(&pattern.stances[stance]).filter_map(|(foot, &down)| down.then_some(foot)).collect();
        let twins = pattern.stances[..stance].iter().filter(|other| **other == pattern.stances[stance]).count();
        (if down.is_empty() { "flight".into() } else { down.join("+") })
            + &if twins > 0 { format!(" {}", twins + 1) } else { String::new() }
    };
    let stance = |stance: usize| {
        let spells = list((0..robot.feet.len()).map(|foot| format!("{:?}", pattern.spell(stance, foot))));
        format!(
            "Stance {{ down: {:?}, share: {:?}, spells: {spells} }}",
            pattern.stances[stance], pattern.shares[stance]
        )
    };
    let exits = |from: usize| {
        let next = (from + 1) % count;
        [(format!("to {}", named(next)), next), ("touchdown".into(), from), ("liftoff".into(), from)]
            .map(|(name, to)| format!("Transition::new({}, {from}, {to}).switching()", literal(&name)))
    };
    let labels =
        |foot: &str| list(["friction cone", "clearance", "landing"].map(|what| literal(&format!("{what} of {foot}"))));
    // A push acts on the trunk's origin, which its slides move.
    let slide = |index: usize| {
        let along = robot.slide(index);
        format!("{:?}", [along.x + 0.0, along.y + 0.0])
    };
    [
        ("stances", column((0..count).map(stance))),
        ("stance_count", count.to_string()),
        ("modes", column((0..count).map(|stance| format!("Mode::new({}, STATES, INPUTS)", literal(&named(stance)))))),
        ("transitions", column((0..count).flat_map(exits))),
        ("radii", format!("{:?}", robot.feet.iter().map(|foot| foot.radius()).collect::<Vec<_>>())),
        ("foot_labels", column(feet().map(labels))),
        ("slides", list((0..robot.joints().len()).map(slide))),
        ("together", format!("{TOGETHER:e}")),
        ("sliding", format!("{:?}", kernels::SLIDING)),
        ("earliest", format!("{EARLIEST:?}")),
        ("mass", format!("{:?}", robot.tree.mass())),
        ("least_gravity", format!("{LEAST_GRAVITY:?}")),
    ]
}
