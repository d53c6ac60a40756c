//! A crate for a model of one's own.

use super::sources::{add_crate, add_lock, add_template};
use crate::error::{Error, Result};
use crate::io::Files;
use std::path::Path;

/// Names that Rust, Cargo or the crate's own dependencies have taken.
const TAKEN: &str = "abstract alloc as async await become box break build const continue core crate deps do dyn else enum \
    examples extern false final fn for gen hpi hpi-core hpi-firmware-sim hpi-gpu if impl in incremental let loop macro match \
    mod model move mut override priv proc-macro pub ref return self static std struct super test trait true try type typeof \
    unsafe unsized use virtual where while yield";

/// Writes the crate into `folder`, which must be new or empty, and returns its name.
pub(crate) fn create(folder: &Path) -> Result<String> {
    if folder.exists() && !folder.read_dir().is_ok_and(|mut entries| entries.next().is_none()) {
        return Err(Error::Input(format!(
            "{} already exists and is not an empty folder; choose another name",
            folder.display()
        )));
    }
    let name = package_name(
        &std::path::absolute(folder).unwrap_or_default().file_name().unwrap_or_default().to_string_lossy(),
    );
    let mut files = Files::default();
    add_template(&mut files, "host/templates/new/", &[("name", &name), ("crate", &name.replace('-', "_"))]);
    for name in ["core", "firmware-sim", "gpu", "host"] {
        add_crate(&mut files, name);
    }
    add_lock(&mut files);
    files.add(".gitignore", "/target\n");
    files.write(folder)?;
    Ok(name)
}

fn package_name(folder: &str) -> String {
    let folder = folder.to_ascii_lowercase();
    let words: Vec<_> =
        folder.split(|letter: char| !letter.is_ascii_alphanumeric()).filter(|word| !word.is_empty()).collect();
    match words.join("-") {
        name if name.is_empty() => "robot".into(),
        name if name.starts_with(|letter: char| letter.is_ascii_digit())
            || TAKEN.split_whitespace().any(|taken| taken == name) =>
        {
            format!("robot-{name}")
        }
        name => name,
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn any_folder_gives_a_name_that_cargo_takes() {
        let names = ["My Robot\"!", "3d_hopper", "test", "ホッパー"].map(super::package_name);
        assert_eq!(names, ["my-robot", "robot-3d-hopper", "robot-test", "robot"]);
    }
}
