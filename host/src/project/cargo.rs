//! One run of Cargo in a target folder that many projects share.
//!
//! Cargo tells packages of one name apart by their files' times alone, so it would hand over another project's work.
//! A project's own packages are therefore cleaned before each build, the product's path is taken from Cargo's
//! messages, and the product must bear the project's identity.

use crate::error::{Error, Result};
use crate::io::Identity;
use crate::io::{interrupt, progress};
use serde_json::Value;
use std::env::consts::DLL_SUFFIX;
use std::ffi::{OsStr, OsString};
use std::io::{self, BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

/// Why a build gave nothing.
pub(super) enum Failed {
    /// Cargo could not be started.
    Start(io::Error),
    /// What it said, from its first error on.
    Build(String),
}

/// Cargo for releases of one `project`, whatever the user's configuration says of targets and folders.
pub(super) struct Cargo<'a> {
    pub program: &'static str,
    pub environment: Vec<(&'static str, OsString)>,
    pub project: &'a Path,
    pub target: &'a str,
    pub target_folder: PathBuf,
}

impl Cargo<'_> {
    fn command(&self, action: &str) -> Command {
        let mut cargo = Command::new(self.program);
        cargo.args([action, "--color", "never"]).current_dir(self.project).stdin(Stdio::null());
        cargo.envs(["CARGO_TARGET_DIR", "CARGO_BUILD_BUILD_DIR"].map(|name| (name, &self.target_folder)));
        cargo.envs(self.environment.iter().cloned());
        cargo
    }

    /// The names of the project's packages that come from a folder, and not from a registry or from git.
    pub fn local_packages(&self) -> Result<Vec<String>, Failed> {
        let said = output(self.command("metadata").args(["--format-version", "1", "--filter-platform", self.target]))?;
        let metadata: Value = serde_json::from_str(&said).map_err(|error| Failed::Build(error.to_string()))?;
        let local = metadata["packages"].as_array().into_iter().flatten().filter(|package| package["source"].is_null());
        Ok(local.filter_map(|package| package["name"].as_str().map(String::from)).collect())
    }

    /// Builds the project with these further `arguments` to `cargo rustc`, and compiles the `packages` anew. Returns
    /// the program or the dynamic library that was made last, if there is one.
    pub fn build(&self, packages: &[String], arguments: &[impl AsRef<OsStr>]) -> Result<Option<PathBuf>, Failed> {
        let release = ["--release", "--target", self.target];
        output(self.command("clean").args(release).args(packages.iter().flat_map(|name| ["--package", name])))?;

        let mut cargo = self.command("rustc");
        cargo.args(release).args(["--message-format", "json-render-diagnostics"]).args(arguments);
        // One pipe for both, since two would have to be read at once.
        let (reader, writer) = io::pipe().map_err(Failed::Start)?;
        let child = cargo.stdout(writer.try_clone().map_err(Failed::Start)?).stderr(writer).spawn();
        drop(cargo);
        let mut child = child.map_err(Failed::Start)?;
        let (mut status, mut log, mut product) = (progress::StatusLine::new(), String::new(), None);
        for line in BufReader::new(reader).split(b'\n').map_while(|line| line.ok()) {
            interrupt::checkpoint();
            let line = String::from_utf8_lossy(&line);
            match (serde_json::from_str::<Value>(&line), line.trim_start().strip_prefix("Compiling ")) {
                (Ok(message), _) if message.is_object() => product = product_of(&message).or(product),
                (_, Some(rest)) => status.show(format!("compiling {}", rest.split(' ').next().unwrap_or(rest))),
                _ => log += &format!("{line}\n"),
            }
        }
        if child.wait().is_ok_and(|status| status.success()) { Ok(product) } else { Err(failure(&log)) }
    }
}

/// What `command` prints, if it succeeds.
pub(super) fn output(command: &mut Command) -> Result<String, Failed> {
    let output = command.output().map_err(Failed::Start)?;
    match output.status.success() {
        true => Ok(String::from_utf8_lossy(&output.stdout).into()),
        false => Err(failure(&String::from_utf8_lossy(&output.stderr))),
    }
}

fn failure(log: &str) -> Failed {
    Failed::Build(log[if log.starts_with("error") { 0 } else { log.find("\nerror").map_or(0, |at| at + 1) }..].into())
}

/// The program or the dynamic library that one of Cargo's messages announces.
fn product_of(message: &Value) -> Option<PathBuf> {
    let mut files = message["filenames"].as_array()?.iter().filter_map(Value::as_str);
    let library = files.find(|file| message["target"]["kind"][0] == "cdylib" && file.ends_with(DLL_SUFFIX));
    message["executable"].as_str().or(library).map(PathBuf::from)
}

/// The `product` of a build, if it bears the mark of `identity`.
pub(super) fn checked(product: Option<PathBuf>, identity: Identity) -> Result<PathBuf> {
    let path = product.ok_or(Error::Failure("cargo has finished, but names no program that it has built".into()))?;
    identity.is_in(&path).then(|| path.clone()).ok_or_else(|| {
        Error::Failure(format!(
            "cargo has made {}, but not from this project's sources, so it is not used; \
             see whether a compiler's wrapper or a cache is at fault",
            path.display()
        ))
    })
}
