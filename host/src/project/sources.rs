//! hpi's own sources and templates, as parts of the projects that it writes.

use crate::io::{Files, text::fill};
use crate::scenario::{Drive, ModelInfo};

/// Every source file of hpi's crates, by its path in the repository.
static SOURCES: &[(&str, &str)] = include!(concat!(env!("OUT_DIR"), "/sources.rs"));

/// Where a crate's manifest goes on to things that only its own repository has.
const MANIFEST_END: &str = "# Copies of this crate in generated projects end here.";

/// The embedded files under `folder`, by their paths within it.
pub(super) fn sources(folder: &str) -> impl Iterator<Item = (&'static str, &'static str)> {
    SOURCES.iter().filter_map(move |&(path, text)| Some((path.strip_prefix(folder)?, text)))
}

/// Adds the template in `folder`, with each `{{key}}` filled in. Cargo would take a folder with a
/// `Cargo.toml` for a crate and leave it out of the package, so templates call theirs `.in`.
pub(super) fn add_template(files: &mut Files, folder: &str, fills: &[(&str, &str)]) {
    for (path, text) in sources(folder) {
        files.add(path.strip_suffix(".in").unwrap_or(path), fill(text, fills));
    }
}

/// Adds a copy of one of hpi's crates under `vendor/`.
fn add_crate(files: &mut Files, name: &str) {
    for (path, text) in sources(&format!("{name}/")) {
        let text = if path == "Cargo.toml" { text.split(MANIFEST_END).next().unwrap_or(text) } else { text };
        files.add(format!("vendor/{name}/{path}"), text);
    }
}

/// Adds hpi's own lock file, so that a project starts from the versions that hpi was tested with.
pub(super) fn add_lock(files: &mut Files) {
    sources("Cargo.lock").for_each(|(_, text)| files.add("Cargo.lock", text));
}

/// Adds all of hpi's crates, and its lock file.
pub(super) fn add_hpi(files: &mut Files) {
    ["core", "firmware-sim", "gpu", "host"].into_iter().for_each(|name| add_crate(files, name));
    add_lock(files);
}

/// What a project is for.
#[derive(Clone, Copy)]
pub(crate) enum Machine<'a> {
    Model(&'a ModelInfo),
    Driven(&'a Drive),
}

/// Adds the core, and the module `machine` that names the model and its sizes.
pub(super) fn add_machine(files: &mut Files, machine: Machine<'_>) {
    add_crate(files, "core");
    let model = match machine {
        Machine::Model(model) => model,
        Machine::Driven(drive) => {
            let joints = drive.robot.joints.len();
            let module =
                format!("//! The robot's size.\n\n/// The number of joints.\npub const JOINTS: usize = {joints};\n");
            return files.add("src/machine.rs", module);
        }
    };
    let import = match model.source.as_deref() {
        Some(source) => {
            files.add("src/model.rs", source);
            "#[path = \"model.rs\"]\nmod model;\n\npub use model"
        }
        None => "pub use hpi_core::models",
    };
    let ModelInfo { type_name, states, inputs, .. } = model;
    let module = format!(
        "//! The model.\n\n{import}::{type_name} as Machine;\n\n/// The length of a state.\npub const STATES: usize = {states};\n\
         /// The length of an input.\npub const INPUTS: usize = {inputs};\n"
    );
    files.add("src/machine.rs", module);
}
