//! hpi's own sources and templates, as parts of the projects that it writes.

use crate::error::{Error, Result};
use crate::io::{Files, text::fill};
use crate::scenario::{Drive, ModelInfo};
use std::path::Path;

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

/// Writes a `project` into a user's `folder`. An earlier release may have vendored a module there as `name.rs` that is
/// `name/mod.rs` now, or the other way round. Rust refuses to have both, so the old one is removed.
pub(crate) fn write_project(project: &Files, folder: &Path) -> Result<()> {
    project.write(folder)?;
    let other_form = |path: &Path| match path.parent() {
        Some(module) if path.ends_with("mod.rs") => module.with_extension("rs"),
        _ => path.with_extension("").join("mod.rs"),
    };
    let modules = project.paths().filter(|path| path.starts_with("vendor") && path.extension() == Some("rs".as_ref()));
    modules.map(|path| folder.join(other_form(path))).filter(|old| old.is_file()).try_for_each(|old| {
        std::fs::remove_file(&old).map_err(|error| Error::Failure(format!("cannot remove {}: {error}", old.display())))
    })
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_vendored_module_replaces_its_other_form_and_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let stale = ["vendor/core/src/sampling.rs", "vendor/core/src/lib/mod.rs"];
        let users = ["vendor/core/src/notes.rs", "vendor/mine/src/sampling.rs", "src/plan/mod.rs"];
        let mut before = Files::default();
        stale.iter().chain(&users).for_each(|path| before.add(path, "// Old."));
        before.write(folder.path()).unwrap();

        let mut project = Files::default();
        add_crate(&mut project, "core");
        project.add("src/plan.rs", "");
        write_project(&project, folder.path()).unwrap();
        let exists = |path: &Path| folder.path().join(path).is_file();
        assert_eq!(stale.map(|path| exists(path.as_ref())), [false; 2]);
        assert_eq!(users.map(|path| exists(path.as_ref())), [true; 3]);
        assert!(project.paths().all(exists));
    }
}
