//! Embeds the sources of hpi's crates. An installed `hpi` writes them into the projects that it
//! generates, so those build although the crates are on no registry and the checkout may be gone.

use std::fmt::Write;
use std::path::{Path, PathBuf};
use std::{env, fs, io};

/// What hpi's sources end in.
const EXTENSIONS: [&str; 10] = ["rs", "wgsl", "toml", "xml", "in", "html", "md", "c", "h", "x"];

/// Lists the sources under `path`, without what editors, file managers and builds leave beside them.
fn list(path: &Path, files: &mut Vec<PathBuf>) -> io::Result<()> {
    let name = path.file_name().and_then(|name| name.to_str());
    if name.is_none_or(|name| name.starts_with(['.', '#', '~']) || name == "target") {
        return Ok(());
    }
    if path.is_dir() {
        return fs::read_dir(path)?.try_for_each(|entry| list(&entry?.path(), files));
    }
    let is_source = path.extension().is_some_and(|extension| EXTENSIONS.iter().any(|known| extension == *known));
    if is_source && path.is_file() && str::from_utf8(&fs::read(path)?).is_ok() {
        files.push(path.into());
    }
    Ok(())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let host = PathBuf::from(env::var("CARGO_MANIFEST_DIR")?);
    let root = |name: &str| env::var(format!("DEP_HPI_{name}_ROOT")).map(PathBuf::from);
    let crates = [
        ("core", root("CORE")?),
        ("firmware-sim", root("FIRMWARE_SIM")?),
        ("gpu", root("GPU")?),
        ("host", host.clone()),
    ];
    let mut sources = Vec::new();
    for (name, root) in &crates {
        // `cargo package` rewrites a manifest and keeps the original beside it.
        let manifest =
            ["Cargo.toml.orig", "Cargo.toml"].map(|file| root.join(file)).into_iter().find(|path| path.exists());
        // Cargo keeps a crate's root from an earlier build, even of another checkout that shared this `target`.
        let gone = || format!("{} is gone, since the sources have moved; run `cargo clean`", root.display());
        sources.push((format!("{name}/Cargo.toml"), manifest.ok_or_else(gone)?));
        for part in ["build.rs", "src", "firmware", "scenarios", "templates"]
            .map(|part| root.join(part))
            .iter()
            .filter(|part| part.exists())
        {
            println!("cargo::rerun-if-changed={}", part.display());
            let mut files = Vec::new();
            list(part, &mut files)?;
            for file in files {
                sources.push((format!("{name}/{}", file.strip_prefix(root)?.display()).replace('\\', "/"), file));
            }
        }
    }
    // In a package, in a checkout, or in a generated project.
    let lock = host.ancestors().take(3).map(|folder| folder.join("Cargo.lock")).find(|path| path.exists());
    sources.extend(lock.map(|path| ("Cargo.lock".into(), path)));
    sources.sort();

    let mut table = String::from("&[\n");
    for (name, path) in sources {
        writeln!(table, "    ({name:?}, include_str!({path:?})),")?;
    }
    Ok(fs::write(Path::new(&env::var("OUT_DIR")?).join("sources.rs"), table + "]\n")?)
}
