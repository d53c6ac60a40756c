//! Cargo for the Cortex-M target, in the cache folder.

use super::cargo::{Cargo, Failed, checked};
use crate::error::{Error, Result};
use crate::io::Identity;
use crate::io::files;
use std::ffi::OsString;
use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::Command;

pub(super) const TARGET: &str = "thumbv7em-none-eabihf";

/// The cache's folder for firmware, locked. All projects share its `target`, so that their dependencies are compiled once.
pub(super) struct BuildCache {
    pub folder: PathBuf,
    _lock: File,
}

impl BuildCache {
    pub fn folder() -> PathBuf {
        let folder = files::cache().join("firmware");
        std::path::absolute(&folder).unwrap_or(folder)
    }

    pub fn enter() -> Result<Self> {
        let folder = Self::folder();
        Ok(Self { _lock: files::lock(&folder)?, folder })
    }

    /// Runs `cargo rustc` for a release of `project`, with these further `arguments`.
    pub fn compile(&self, project: &Path, arguments: &[&str]) -> Result<Option<PathBuf>> {
        let Toolchain { program, mut environment, options } = Toolchain::find()?;
        // Flags meant for the host must not reach the chip.
        environment.extend([("CARGO_ENCODED_RUSTFLAGS", "".into()), ("DEFMT_LOG", "info".into())]);
        let cargo = Cargo { program, environment, project, target: TARGET, target_folder: self.folder.join("target") };
        let built = cargo.local_packages().and_then(|local| cargo.build(&local, &[options, arguments].concat()));
        built.map_err(|failed| {
            Error::Failure(match failed {
                Failed::Start(error) => format!("cannot run cargo to build the firmware: {error}"),
                Failed::Build(log) if log.contains("will not fit in region 'FLASH'") => format!(
                    "the firmware with its plan does not fit the chip's flash; use a larger dt, a shorter duration or a smaller --flash-offset:\n{log}"
                ),
                Failed::Build(log) => format!(
                    "the firmware does not build; it has no `std`, and a model's file may use only `core` and `hpi_core`:\n{log}"
                ),
            })
        })
    }

    /// The same for a program, whose ELF file must bear `identity`. That file lasts until the next build.
    pub fn image(&self, project: &Path, identity: Identity, arguments: &[&str]) -> Result<PathBuf> {
        checked(self.compile(project, arguments)?, identity)
    }
}

/// The folder that `rustc` prints when given `arguments`.
fn ask(rustc: &str, arguments: &[&str]) -> Option<PathBuf> {
    let output = Command::new(rustc).args(arguments).output().ok().filter(|output| output.status.success())?;
    Some(String::from_utf8(output.stdout).ok()?.trim().into())
}

/// A Cargo that can compile for the chip, and what it needs for that.
struct Toolchain {
    program: &'static str,
    environment: Vec<(&'static str, OsString)>,
    options: &'static [&'static str],
}

impl Toolchain {
    fn find() -> Result<Self> {
        if ask("rustc", &["--print", "target-libdir", "--target", TARGET]).is_some_and(|folder| folder.is_dir()) {
            return Ok(Self { program: "cargo", environment: Vec::new(), options: &[] });
        }
        // Debian's compiler comes without the target, but can build `core` from its sources.
        let has_sources = ask("/usr/bin/rustc", &["--print", "sysroot"])
            .is_some_and(|root| root.join("lib/rustlib/src/rust/library/core").is_dir());
        let linker =
            ask("rustc", &["--print", "target-libdir"]).map(|folder| folder.with_file_name("bin").join("rust-lld"));
        match linker {
            Some(linker) if has_sources && Path::new("/usr/bin/cargo").exists() => Ok(Self {
                program: "/usr/bin/cargo",
                environment: vec![
                    ("RUSTC", "/usr/bin/rustc".into()),
                    ("RUSTC_BOOTSTRAP", "1".into()),
                    ("CARGO_TARGET_THUMBV7EM_NONE_EABIHF_LINKER", linker.into()),
                ],
                options: &["-Zbuild-std=core"],
            }),
            _ => Err(Error::Failure(format!(
                "building the firmware needs Rust with its Cortex-M target; run `rustup target add {TARGET}`"
            ))),
        }
    }
}
