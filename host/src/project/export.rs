//! A controller to build into one's own firmware.

use super::sources::{Machine, add_lock, add_machine, add_template, sources};
use crate::error::{Error, Result};
use crate::io::Files;
use crate::system::BoundTask;
use hpi_core::link::plan_id;
use std::fmt::Write;
use std::path::Path;

/// What makes Cargo compile the C library into one object that defines nothing but its interface.
pub(super) const OBJECT: &str = "--no-default-features -- --emit=obj";

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Language {
    /// A no_std crate
    Rust,
    /// A static library project and a header
    C,
}

/// Refuses a folder that holds a project which hpi did not write under this `name`.
pub(crate) fn refuse_foreign(folder: &Path, name: &str) -> Result<()> {
    let ours = |manifest: String| manifest.contains(&format!("name = \"{name}\""));
    if std::fs::read_to_string(folder.join("Cargo.toml")).map_or(!folder.join("src").exists(), ours) {
        return Ok(());
    }
    Err(Error::Input(format!(
        "{} holds another project, which would be overwritten; choose another folder",
        folder.display()
    )))
}

/// The project for the plan with this `image`. `needs` are any bytes of stack that C's functions were measured to take.
pub(crate) fn project(task: &BoundTask, image: &[f32], language: Language, needs: &[(String, usize)]) -> Files {
    let mut files = Files::default();
    add_machine(&mut files, Machine::Model(&task.model));
    add_lock(&mut files);
    files.add("src/plan.rs", plan_module(task, image));
    match language {
        Language::Rust => add_template(&mut files, "host/templates/rust/", &[]),
        Language::C => {
            let [words, robot_words] = task.system.robot_sizes().map(|bytes| bytes.div_ceil(8).to_string());
            let mut constants = c_constants(task, image);
            needs
                .iter()
                .for_each(|(call, bytes)| _ = writeln!(constants, "#define {}_STACK {bytes}", call.to_uppercase()));
            add_template(
                &mut files,
                "host/templates/c/",
                &[("words", &words), ("robot_words", &robot_words), ("constants", &constants)],
            );
            sources("host/templates/rust/src/controller.rs").for_each(|(_, text)| files.add("src/controller.rs", text));
            add_object_alias(&mut files);
        }
    }
    files
}

pub(super) fn add_object_alias(files: &mut Files) {
    files.add(".cargo/config.toml", format!("alias.object = \"rustc --release {OBJECT}=hpi_controller.o\"\n"));
}

/// The source of the static `IMAGE`.
pub(super) fn image_source(image: &[f32]) -> String {
    let lines = image
        .chunks(8)
        .map(|line| format!("   {}\n", line.iter().map(|word| format!(" {word:?},")).collect::<String>()));
    let (words, lines) = (image.len(), lines.collect::<String>());
    format!(
        "#[rustfmt::skip]\n#[allow(clippy::approx_constant)]\npub(crate) static IMAGE: [f32; {words}] = [\n{lines}];\n"
    )
}

fn run_steps(task: &BoundTask) -> usize {
    if task.scenario.gait.is_some() { 0 } else { task.scenario.steps }
}

pub(super) fn plan_module(task: &BoundTask, image: &[f32]) -> String {
    let plan_id = plan_id(image);
    let (name, dt, steps, image) = (&task.name, task.scenario.dt as f32, run_steps(task), image_source(image));
    let mut text = format!(
        "//! The plan.\n\n/// The scenario that it was made for.\npub const SCENARIO: &str = {name:?};\n\
         /// The seconds from one tick to the next.\npub const DT: f32 = {dt:?};\n/// The ticks in a run; zero for a gait, which has no end.\n\
         pub const STEPS: usize = {steps};\n/// The name that patches give it.\npub const PLAN_ID: u32 = {plan_id:#010x};\n\n{image}"
    );
    let origins = task.scenario.origin.iter().flat_map(|origin| {
        let whole_state = task.scenario.plant.sensors.iter().all(Option::is_none);
        if whole_state { &origin.states[..] } else { std::slice::from_ref(&origin.outputs) }
    });
    let origins: Vec<_> =
        origins.map(|origin| [origin, &vec![0.0; task.model.states - origin.len()][..]].concat()).collect();
    let _ = write!(
        text,
        "\n/// Where the plan is measured from: in each mode, or for the outputs; none if from zero.\n\
         #[rustfmt::skip]\n#[allow(clippy::approx_constant)]\npub(crate) const ORIGINS: &[[f64; {}]] = &{origins:?};\n",
        task.model.states
    );
    text
}

fn c_constants(task: &BoundTask, image: &[f32]) -> String {
    let (plan_id, words) = (plan_id(image), image.len());
    let (model, dt, steps) = (&task.model, task.scenario.dt as f32, run_steps(task));
    let mut text = format!(
        "#define HPI_STATES {}\n#define HPI_INPUTS {}\n#define HPI_STEPS {steps}\n#define HPI_DT {dt:?}f\n#define HPI_PLAN_ID {plan_id:#010x}u\n#define HPI_PLAN_WORDS {words}\n",
        model.states, model.inputs
    );
    let start = task.shown_state(task.scenario.start_mode, &task.scenario.start);
    let start: Vec<_> = (0..model.states).map(|i| format!("{:?}f", start.get(i).map_or(0.0, |&x| x as f32))).collect();
    let _ = writeln!(
        text,
        "#define HPI_START_MODE {}\n#define HPI_START_STATE {{{}}}",
        task.scenario.start_mode,
        start.join(", ")
    );
    let modes = model.modes.iter().map(|mode| ("MODE", mode.name)).enumerate();
    for (index, (kind, name)) in
        modes.chain(model.transitions.iter().map(|transition| ("EVENT", transition.name)).enumerate())
    {
        let name: String = name
            .chars()
            .map(|letter| if letter.is_ascii_alphanumeric() { letter.to_ascii_uppercase() } else { '_' })
            .collect();
        let twin = if text.contains(&format!("HPI_{kind}_{name} ")) { format!("_{index}") } else { String::new() };
        let _ = writeln!(text, "#define HPI_{kind}_{name}{twin} {index}");
    }
    text
}
