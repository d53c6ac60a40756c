//! The `hpi` command for a robot's model, which is run in place of this process.

use super::native::{Product, build, manifest, project_around};
use crate::error::Error;
use crate::io::files::cache;
use std::env::consts::EXE_SUFFIX;
use std::ffi::OsString;
use std::process::Command;

/// Set in a program that is built for one robot on one machine.
const BUILT: Option<&str> = option_env!("HPI_ONE_MACHINE");

pub(crate) fn one_robot() -> Error {
    Error::Input("one command has one robot: its file, feet, stances and timing cannot vary within it".into())
}

/// Runs the command in `words` in the program that has the model `source`. It returns only if that fails.
pub(crate) fn hand_over(source: &str, words: &[OsString]) -> Error {
    if BUILT.is_some() {
        return one_robot();
    }
    let mut files = project_around(source, &manifest());
    files.add("src/main.rs", "mod app;\n\nfn main() -> std::process::ExitCode {\n    app::app().main()\n}\n");
    let product =
        Product { folder: cache().join("robots"), name: format!("hpi{EXE_SUFFIX}"), panic: "abort", flags: &[] };
    let mut command = match build(files, &product) {
        Ok(program) => Command::new(program),
        Err(error) => return error,
    };
    command.args(words);
    #[cfg(unix)]
    let error = std::os::unix::process::CommandExt::exec(&mut command);
    #[cfg(not(unix))]
    let Err(error) =
        command.status().map(|status| -> std::convert::Infallible { std::process::exit(status.code().unwrap_or(1)) });
    Error::Failure(format!("cannot run {}: {error}", command.get_program().display()))
}
