//! What `inspect` says.

use super::film::listed;
use super::grid::Grid;
use super::page::Page;
use crate::error::{Error, Result};
use crate::io::{Files, text::quoted};
use crate::math::statistics::digits;
use crate::robot::{Base, DRY_FRICTION, FootChoice, Motion, Picture, Proposal, Robot, Size, builtin};
use serde_json::{Value, json};
use std::collections::HashSet;
use std::fmt::Write;
use std::path::Path;

/// A foot without a size is drawn with this share of the robot's.
const SMALLEST_FOOT: f64 = 0.02;

/// The page and the JSON of a robot as hpi reads it, and of the same one `standing` if it has feet.
pub(crate) fn describe_robot(robot: &Robot, standing: Option<&Robot>) -> (Page, Value) {
    let (tree, count) = (&robot.tree, robot.joints().len());
    let mut page = Page::new(format!(
        "{}: {count} coordinates, {} of them actuated, and {} kg that move",
        tree.name.escape_debug(),
        robot.actuated().count(),
        digits(tree.mass(), 4)
    ));
    let (mut grid, mut joints) = (Grid::new(["joint", "kind", "range", "effort", "armature", "damping"]), Vec::new());
    for joint in robot.joints() {
        let span = |ends: Option<[f64; 2]>| {
            ends.map_or("-".into(), |[least, most]| format!("{} to {}", least as f32, most as f32))
        };
        let kind = if joint.motion == Motion::Turn { "turns" } else { "slides" };
        grid.push([
            joint.name.escape_debug().to_string(),
            kind.into(),
            span(joint.range),
            span(joint.effort),
            joint.armature.to_string(),
            joint.damping.to_string(),
        ]);
        joints.push(json!({ "name": joint.name, "kind": kind, "range": joint.range, "effort": joint.effort, "armature": joint.armature, "damping": joint.damping }));
    }
    page.table(&grid);
    let frames: Vec<_> = tree.marks.iter().map(|mark| mark.name.as_str()).collect();
    let mut seen = HashSet::new();
    let offered = tree.marks.iter().filter_map(|mark| {
        let prefix = if seen.insert(&mark.name) { String::new() } else { format!("{}:", mark.kind.name()) };
        mark.frame.body.map(|_| prefix + &mark.name)
    });
    page.line(format_args!("Any of these can be a foot: {}", offered.collect::<Vec<_>>().join(", ").escape_debug()));
    page.line("Each stands for its origin. For another place, write { body = NAME, at = [x, y, z], size = [radius] }");
    let (mut feet, mut pose) = (Vec::new(), serde_json::Map::new());
    if let Some(standing) = standing {
        let picture = Picture::of(standing);
        let lead = if robot.feet.is_empty() { "The lowest ends of its limbs make these feet:" } else { "Its feet:" };
        page.line(lead);
        standing.chosen_feet.iter().for_each(|foot| page.line(format_args!("  {}", foot_entry(foot))));
        for ((foot, choice), ([x, y, z], _)) in standing.feet.iter().zip(&standing.chosen_feet).zip(picture.feet) {
            let (size, place) = (foot.size.map(sizes), [x, y, z - picture.floor.unwrap_or(0.0)]);
            feet.push(
                json!({ "name": foot.name, "body": foot.body, "at": choice.at, "size": size, "position": place }),
            );
        }
        let own = standing.joints().zip(picture.pose).enumerate().filter(|(index, _)| !standing.is_base(*index));
        let own: Vec<_> = own.map(|(_, (joint, value))| (joint.name.clone(), value)).collect();
        page.line(format_args!("It stands in the pose {{ {} }}", pairs(&own).join(", ")));
        pose.extend(own.into_iter().map(|(name, value)| (name, value.into())));
    }
    let warnings = &tree.diagnostics.warnings;
    warnings.iter().for_each(|warning| page.line(format_args!("Warning: {warning}.")));
    let json = json!({
        "name": tree.name,
        "mass": tree.mass(),
        "joints": joints,
        "frames": frames,
        "feet": feet,
        "pose": pose,
        "warnings": warnings,
    });
    (page, json)
}

fn sizes(size: Size) -> Vec<f64> {
    match size {
        Size::Sphere(radius) => vec![radius],
        Size::Sole(half) => half.into(),
    }
}

/// A foot as `robot.feet` takes it.
fn foot_entry(foot: &FootChoice) -> String {
    let Some(kind) = foot.kind else { return quoted(&foot.on) };
    let keys = [
        foot.name.as_ref().map(|name| format!("name = {}", quoted(name))),
        Some(format!("{} = {}", kind.name(), quoted(&foot.on))),
        foot.at.filter(|at| *at != [0.0; 3]).map(|at| format!("at = {at:?}")),
        foot.size.map(|size| format!("size = {:?}", sizes(size))),
    ];
    format!("{{ {} }}", keys.into_iter().flatten().collect::<Vec<_>>().join(", "))
}

/// Joints' names and values as TOML has them.
fn pairs(values: &[(String, f64)]) -> Vec<String> {
    let is_bare =
        |name: &str| !name.is_empty() && name.chars().all(|own| own.is_ascii_alphanumeric() || "_-".contains(own));
    let pair = |(name, value): &(String, f64)| {
        let value = if value.abs() < 1e-3 { (value * 1e6).round() / 1e6 } else { (value * 1e4).round() / 1e4 };
        format!("{} = {:?}", if is_bare(name) { name.clone() } else { quoted(name) }, value + 0.0)
    };
    values.iter().map(pair).collect()
}

/// The text of a scenario that drives the robot of the file at `path`, from any folder.
pub(crate) fn propose_scenario(path: &Path, Proposal { choices, robot, pose, reasons }: &Proposal) -> Result<String> {
    let is_builtin = path.to_string_lossy().starts_with(builtin::PREFIX);
    let path = if is_builtin { path.into() } else { std::path::absolute(path).map_err(Error::failure)? };
    let warnings = robot.tree.diagnostics.warnings.iter().filter(|warning| !warning.ends_with(DRY_FRICTION));
    let mut text = format!("# Drives the robot {:?}. `hpi solve` tunes it, and `hpi run` tries it.\n", robot.tree.name);
    for note in reasons.iter().chain(warnings) {
        let _ = writeln!(text, "# Note: {}.", note.replace(char::is_control, " "));
    }
    let _ = writeln!(text, "[robot]\nfile = {}", quoted(&path.to_string_lossy()));
    if let Some(base) = choices.base.filter(|&base| base != Base::Floating || !robot.tree.is_loose) {
        let _ = writeln!(text, "base = {}", quoted(&format!("{base:?}").to_lowercase()));
    }
    if !choices.ignored.is_empty() {
        let _ = writeln!(text, "ignore = {:?}", choices.ignored.iter().map(|own| own.name()).collect::<Vec<_>>());
    }
    let feet: String = choices.feet.iter().map(|foot| format!("  {},\n", foot_entry(foot))).collect();
    let _ = writeln!(text, "feet = [\n{feet}]");
    for (key, values) in [("lock", &choices.locks), ("effort", &choices.efforts), ("pose", pose)] {
        if !values.is_empty() {
            let _ = writeln!(text, "\n[robot.{key}]\n{}", pairs(values).join("\n"));
        }
    }
    Ok(text + "\n[drive]\n")
}

/// Adds a picture of `robot`, which stands if it has feet.
pub(crate) fn draw_robot(page: &mut Page, robot: &Robot) {
    let Picture { links, spheres, feet, floor, .. } = Picture::of(robot);
    let span = |axis: usize| {
        let along = || links.as_flattened().iter().map(move |end| end[axis]);
        along().fold(0.0, f64::max) - along().fold(0.0, f64::min)
    };
    let smallest = SMALLEST_FOOT * span(0).max(span(1)).max(span(2));
    let ball = |&([x, y, z], radius): &([f64; 3], f64)| listed("ball", &[x, y, z, radius.max(smallest)]);
    let struts = links.iter().filter_map(|ends| listed("strut", ends.as_flattened()));
    let body: Vec<_> = struts.chain(spheres.iter().filter_map(ball)).collect();
    if !body.is_empty() {
        let body = body.into_iter().chain(floor.and_then(|height| listed("floor", &[height]))).collect();
        page.picture("Drag to turn the view", &[("links", body), ("feet", feet.iter().filter_map(ball).collect())]);
    }
}

/// Writes `page` and its `json` into `folder`.
pub(crate) fn write_page(folder: &Path, page: Page, json: &Value) -> Result<()> {
    let mut files = Files::default();
    files.add("report.html", page.finish());
    files.add("summary.json", format!("{json:#}\n"));
    files.write(folder)
}
