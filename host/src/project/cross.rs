//! Cargo for the Cortex-M target, in the cache folder.

use crate::error::{Error, Result};
use crate::io::files;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

pub(super) const TARGET: &str = "thumbv7em-none-eabihf";

/// The cache's folder for firmware, locked. All projects share its `target`, so that their dependencies are compiled once.
pub(super) struct Workshop {
    pub folder: PathBuf,
    _lock: File,
}

impl Workshop {
    pub fn folder() -> PathBuf {
        let folder = files::cache().join("firmware");
        std::path::absolute(&folder).unwrap_or(folder)
    }

    pub fn enter() -> Result<Self> {
        let folder = Self::folder();
        Ok(Self { _lock: files::lock(&folder)?, folder })
    }

    /// Runs `cargo rustc` for a release of `project`, with these further `arguments`.
    pub fn compile(&self, project: &Path, arguments: &[&str]) -> Result<()> {
        let mut cargo = cargo()?;
        cargo.args(["--release", "--target", TARGET, "--target-dir"]).arg(self.folder.join("target")).args(arguments);
        // Flags meant for the host must not reach the chip.
        cargo.env_remove("RUSTFLAGS").env("CARGO_ENCODED_RUSTFLAGS", "").env("DEFMT_LOG", "info");
        let output = cargo.current_dir(project).stdin(Stdio::null()).output();
        let output =
            output.map_err(|error| Error::Failure(format!("cannot run cargo to build the firmware: {error}")))?;
        let log = String::from_utf8_lossy(&output.stderr);
        output.status.success().then_some(()).ok_or_else(|| {
            let errors = &log[log.find("\nerror").map_or(0, |at| at + 1)..];
            Error::Failure(format!(
                "the firmware does not build; it has no `std`, and a model's file may use only `core` and `hpi_core`:\n{errors}"
            ))
        })
    }

    /// The ELF file of the firmware that was compiled last.
    pub fn image(&self) -> PathBuf {
        self.folder.join("target").join(TARGET).join("release/hpi-firmware")
    }
}

/// The folder that `rustc` prints when given `arguments`.
fn ask(rustc: &str, arguments: &[&str]) -> Option<PathBuf> {
    let output = Command::new(rustc).args(arguments).output().ok().filter(|output| output.status.success())?;
    Some(String::from_utf8(output.stdout).ok()?.trim().into())
}

/// `cargo rustc` with a toolchain that can compile for the chip.
fn cargo() -> Result<Command> {
    if ask("rustc", &["--print", "target-libdir", "--target", TARGET]).is_some_and(|folder| folder.is_dir()) {
        let mut cargo = Command::new("cargo");
        cargo.arg("rustc");
        return Ok(cargo);
    }
    // Debian's compiler comes without the target, but can build `core` from its sources.
    let has_sources = ask("/usr/bin/rustc", &["--print", "sysroot"])
        .is_some_and(|root| root.join("lib/rustlib/src/rust/library/core").is_dir());
    let linker =
        ask("rustc", &["--print", "target-libdir"]).map(|folder| folder.with_file_name("bin").join("rust-lld"));
    match linker {
        Some(linker) if has_sources && Path::new("/usr/bin/cargo").exists() => {
            let mut cargo = Command::new("/usr/bin/cargo");
            cargo.args(["rustc", "-Zbuild-std=core"]).env("RUSTC", "/usr/bin/rustc").env("RUSTC_BOOTSTRAP", "1");
            cargo.env("CARGO_TARGET_THUMBV7EM_NONE_EABIHF_LINKER", linker);
            Ok(cargo)
        }
        _ => Err(Error::Failure(format!(
            "building the firmware needs Rust with its Cortex-M target; run `rustup target add {TARGET}`"
        ))),
    }
}
