//! A mark that is compiled into a program, and tells which sources it was built from.

use super::files::Files;
use std::fmt;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::Path;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Identity(u64);

impl Identity {
    /// Adds the mark of `project` and its `settings` to the project, as the file at `path`. The project's code must
    /// keep that text in the program.
    pub fn mark(project: &mut Files, path: &str, settings: impl Hash) -> Self {
        let mut hasher = DefaultHasher::new();
        (&*project, settings).hash(&mut hasher);
        let identity = Self(hasher.finish());
        project.add(path, identity.text());
        identity
    }

    fn text(self) -> String {
        format!("hpi build {self}\n")
    }

    /// Whether the file at `path` holds this mark.
    pub fn is_in(self, path: &Path) -> bool {
        let text = self.text().into_bytes();
        std::fs::read(path).is_ok_and(|bytes| bytes.windows(text.len()).any(|part| part[0] == text[0] && part == text))
    }
}

impl fmt::Display for Identity {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{:016x}", self.0)
    }
}
