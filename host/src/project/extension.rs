//! The Python package's own extension module, built anew around one model.

use super::native::{Product, build, manifest, project_around};
use crate::error::Result;
use crate::io::files::cache;
use std::env::consts::{DLL_PREFIX, DLL_SUFFIX};
use std::path::PathBuf;

/// These are on the way of every step of a controller.
const OPTIMISED: &str = "numpy.opt-level = 3\npyo3.opt-level = 3\npyo3-ffi.opt-level = 3\n";

/// The path of the module for the model `source`. `bindings` are its sources by their paths, but for the module
/// `app`, and `dependencies` the lines of its manifest for other crates than hpi's.
pub fn extension(source: &str, bindings: &[(&str, &str)], dependencies: &str) -> Result<PathBuf> {
    let manifest = manifest()
        .replace("[dependencies]\n", &format!("[lib]\ncrate-type = [\"cdylib\"]\n\n[dependencies]{dependencies}"))
        .replace("[profile.release.package]\n", &format!("[profile.release.package]\n{OPTIMISED}"));
    let mut files = project_around(source, &manifest);
    bindings.iter().for_each(|&(path, text)| files.add(path, text));

    let name = format!("{DLL_PREFIX}hpi_robot{DLL_SUFFIX}");
    // Python's own symbols are found when the module is loaded.
    let flags: &[_] = if cfg!(target_os = "macos") { &["-Clink-arg=-Wl,-undefined,dynamic_lookup"] } else { &[] };
    build(files, &Product { folder: cache().join("python"), name, panic: "unwind", flags })
}
