//! Cargo for this machine alone, in the cache folder: what is built for one model is built once.

use super::cargo::{Cargo, Failed, checked, output};
use super::identity::Identity;
use super::sources::{add_hpi, add_template, sources};
use super::store::Store;
use crate::error::{Error, Result};
use crate::io::{Files, files, progress};
use crate::system::Simd;
use std::path::{Path, PathBuf};
use std::process::Command;

/// The name of each such crate.
const NAME: &str = "hpi-robot";
/// The file whose text its program bears.
const IDENTITY: &str = "src/app/identity.txt";

/// One kind of thing to build.
pub(super) struct Product {
    /// Its folder in the cache.
    pub folder: PathBuf,
    /// The name of the file that it is kept by.
    pub name: String,
    pub panic: &'static str,
    pub flags: &'static [&'static str],
}

/// The manifest of a program that uses hpi.
pub(super) fn manifest() -> String {
    sources("host/templates/new/Cargo.toml.in").map(|(_, text)| text.replace("{{name}}", NAME)).collect()
}

/// A crate with this `manifest` and no root yet. Its module `app` has the model `source`.
pub(super) fn project_around(source: &str, manifest: &str) -> Files {
    let mut files = Files::default();
    add_hpi(&mut files);
    add_template(&mut files, "host/templates/robot/cached/", &[]);
    files.add("src/app/model.rs", source);
    files.add("Cargo.toml", manifest);
    files
}

/// The path of the `product` of `project`, which is built unless the cache has it.
pub(super) fn build(mut project: Files, product: &Product) -> Result<PathBuf> {
    let processor = match Simd::detect().name() {
        "AVX-512" => Some("-Ctarget-cpu=x86-64-v4"),
        "AVX2" => Some("-Ctarget-cpu=x86-64-v3"),
        _ => None,
    };
    let flags = [processor.as_slice(), product.flags].concat().join("\x1f");
    let identity = Identity::mark(&mut project, IDENTITY, (&flags, std::env::consts::ARCH, std::env::consts::OS));
    let folder = std::path::absolute(&product.folder).map_err(Error::failure)?;
    let store = Store { folder: folder.join("programs"), name: product.name.clone() };
    if let Some(program) = store.find(identity) {
        return Ok(program);
    }
    // All models share the project's folder, so that hpi itself is compiled once.
    let _lock = files::lock(&folder)?;
    if let Some(program) = store.find(identity) {
        return Ok(program);
    }
    project.write_alone(&folder, &["src", "vendor"])?;
    progress::tell("building this model, once: about a minute, and three more the first time");
    let built = compile(&folder, &flags, product.panic).map_err(|failed| {
        Error::Failure(match failed {
            Failed::Start(error) => format!(
                "a model from a robot's file or from Python is compiled, which needs Rust's `cargo` (see https://rustup.rs): {error}"
            ),
            Failed::Build(log) => format!("the model does not build in {}:\n{log}", folder.display()),
        })
    })?;
    store.keep(identity, &checked(built, identity)?)
}

fn compile(folder: &Path, flags: &str, panic: &str) -> Result<Option<PathBuf>, Failed> {
    let version = output(Command::new("cargo").args(["--version", "--verbose"]).current_dir(folder))?;
    let host = version.lines().find_map(|line| line.strip_prefix("host: "));
    let host = host.ok_or_else(|| Failed::Build(format!("cargo does not say which machine it is for:\n{version}")))?;
    let environment = [
        ("CARGO_ENCODED_RUSTFLAGS", flags),
        ("HPI_ONE_MACHINE", "1"),
        ("CARGO_INCREMENTAL", "0"),
        ("PYO3_NO_PYTHON", "1"),
        ("CARGO_PROFILE_RELEASE_LTO", "off"),
        ("CARGO_PROFILE_RELEASE_PANIC", panic),
        ("CARGO_PROFILE_RELEASE_STRIP", "debuginfo"),
    ];
    let cargo = Cargo {
        program: "cargo",
        environment: environment.map(|(name, value)| (name, value.into())).into(),
        project: folder,
        target: host,
        target_folder: folder.join("target"),
    };
    // The copies of hpi's crates are always in this one folder, so there Cargo's own rule holds.
    cargo.build(&[NAME.into()], &[""; 0])
}

#[cfg(test)]
mod tests {
    use super::*;

    /// A crate that prints `word`. Its configuration moves Cargo's output, and is for a machine that this is not.
    fn crate_that_says(word: &str, keeps_mark: bool) -> Files {
        let mut files = Files::default();
        files.add("Cargo.toml", format!("[package]\nname = '{NAME}'\nedition = '2024'\n[workspace]"));
        files.add(".cargo/config.toml", "build = { target = 'thumbv7em-none-eabihf', target-dir = 'elsewhere' }");
        let mark = if keeps_mark { "std::hint::black_box(include_str!(\"app/identity.txt\"));" } else { "" };
        files.add("src/main.rs", format!("fn main() {{ {mark} print!({word:?}) }}"));
        files
    }

    #[test]
    fn the_real_cargo_gives_a_then_b_then_a_whatever_its_configuration_and_the_files_times() {
        let cache = tempfile::tempdir().unwrap();
        let (folder, name) = (cache.path().into(), format!("hpi{}", std::env::consts::EXE_SUFFIX));
        let product = Product { folder, name, panic: "abort", flags: &[] };
        let says = |word: &str| {
            let program = build(crate_that_says(word, true), &product).unwrap();
            (String::from_utf8(Command::new(&program).output().unwrap().stdout).unwrap(), program)
        };
        let (a, b, again) = (says("A"), says("B"), says("A"));
        assert_eq!([&a.0, &b.0, &again.0], ["A", "B", "A"]);

        // B in the place of A, and sources of A that look older than the last build.
        std::fs::copy(&b.1, &a.1).unwrap();
        crate_that_says("A", true).write(cache.path()).unwrap();
        let main = std::fs::File::options().write(true).open(cache.path().join("src/main.rs")).unwrap();
        main.set_modified(std::time::UNIX_EPOCH).unwrap();
        assert_eq!(says("A").0, "A");

        let refusal = build(crate_that_says("C", false), &product).unwrap_err().to_string();
        assert!(refusal.contains("not from this project's sources"), "{refusal}");
    }
}
