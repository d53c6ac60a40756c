//! What the projects of a robot to drive have of their own: its plan, its names, and its exported controllers.

use super::export::{Language, add_object_alias, image_source};
use super::sources::{Machine, add_lock, add_machine, add_template, sources};
use crate::io::Files;
use crate::scenario::Drive;
use hpi_core::DriveController;
use hpi_core::legged::MAX_JOINTS;
use hpi_core::link::{DriveRuntime, plan_id};

/// Of a C struct, for another compiler's padding.
const SPARE_WORDS: usize = 8;

/// The exported controller for the plan with this `image`.
pub(crate) fn export(drive: &Drive, image: &[f32], language: Language) -> Files {
    let mut files = Files::default();
    add_machine(&mut files, Machine::Driven(drive));
    add_lock(&mut files);
    files.add("src/plan.rs", plan_module(drive, image));
    // The manifest and the build files are those of a model's export.
    let folder = if language == Language::C { "c" } else { "rust" };
    for (path, text) in sources(&format!("host/templates/{folder}/")).filter(|(path, _)| !path.contains('/')) {
        files.add(path.strip_suffix(".in").unwrap_or(path), text);
    }
    let [words, robot_words] = [
        [size_of::<DriveController<1>>(), size_of::<DriveController>()],
        [size_of::<DriveRuntime<'_, 1>>(), size_of::<DriveRuntime<'_>>()],
    ]
    .map(|[one, most]| one + (most - one) * (drive.robot.joints.len() - 1) / (MAX_JOINTS - 1))
    .map(|bytes| (bytes / 8 + SPARE_WORDS).to_string());
    let fills = [("words", &*words), ("robot_words", &robot_words), ("constants", &c_constants(drive, image))];
    add_template(&mut files, &format!("host/templates/drive/{folder}/"), &fills);
    if language == Language::C {
        sources("host/templates/c/src/common.rs").for_each(|(_, text)| files.add("src/common.rs", text));
        add_object_alias(&mut files);
    }
    files
}

pub(super) fn plan_module(drive: &Drive, image: &[f32]) -> String {
    let (robot, plan_id, dt) = (&drive.robot, plan_id(image), drive.dt() as f32);
    let (name, joints, feet, count) = (&drive.name, &robot.joints, &robot.feet, robot.feet.len());
    let (length, pose, image) = (joints.len(), robot.pose(), image_source(image));
    format!(
        "//! The plan.\n\n#![allow(clippy::approx_constant)]\n\n\
         /// The scenario that it was made for.\npub const SCENARIO: &str = {name:?};\n\
         /// The seconds from one tick to the next.\npub const DT: f32 = {dt:?};\n\
         /// What the link calls it.\npub const PLAN_ID: u32 = {plan_id:#010x};\n\
         /// The joints, in the order of readings and servos.\npub const JOINT_NAMES: [&str; {length}] = {joints:?};\n\
         /// The number of feet.\npub const FEET: usize = {count};\n\
         /// The feet, in the order of their switches.\npub const FOOT_NAMES: [&str; FEET] = {feet:?};\n\
         /// Each joint's angle while the robot stands.\npub const POSE: [f32; {length}] = {pose:?};\n\
         /// What the accelerometer reads then.\npub const GRAVITY: [f32; 3] = {:?};\n\n{image}",
        robot.gravity_at_imu()
    )
}

/// What the drivers read and write, as lines of a comment.
pub(super) fn signals(drive: &Drive) -> String {
    let joints = drive.robot.joints.iter().enumerate().map(|(index, name)| format!("//! joint {index}: {name:?}\n"));
    let feet = drive.robot.feet.iter().enumerate().map(|(index, name)| format!("//! foot {index}: {name:?}\n"));
    joints.chain(feet).collect()
}

/// `text` as a string of C. What could end it, or begin an escape or a trigraph, is written in octal.
fn c_string(text: &str) -> String {
    let escaped = |byte: u8| match byte.is_ascii_alphanumeric() || b" _-.:/".contains(&byte) {
        true => char::from(byte).to_string(),
        false => format!("\\{byte:03o}"),
    };
    format!("\"{}\"", text.bytes().map(escaped).collect::<String>())
}

fn c_constants(drive: &Drive, image: &[f32]) -> String {
    let floats = |values: &[f32]| values.iter().map(|value| format!("{value:?}f")).collect::<Vec<_>>().join(", ");
    let strings = |names: &[String]| names.iter().map(|name| c_string(name)).collect::<Vec<_>>().join(", ");
    let robot = &drive.robot;
    let constants = [
        ("JOINTS", robot.joints.len().to_string()),
        ("FEET", robot.feet.len().to_string()),
        ("DT", floats(&[drive.dt() as f32])),
        ("PLAN_ID", format!("{:#010x}u", plan_id(image))),
        ("PLAN_WORDS", image.len().to_string()),
        ("JOINT_NAMES", format!("{{{}}}", strings(&robot.joints))),
        ("FOOT_NAMES", format!("{{{}}}", strings(&robot.feet))),
        ("POSE", format!("{{{}}}", floats(&robot.pose()))),
        ("GRAVITY", format!("{{{}}}", floats(&robot.gravity_at_imu()))),
    ];
    constants.iter().map(|(name, value)| format!("#define HPI_{name} {value}\n")).collect()
}
