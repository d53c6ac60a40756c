//! Finished programs in the cache, each in a folder that is named by its identity. The least recently used go first.

use super::files;
use super::identity::Identity;
use crate::error::{Error, Result};
use std::fs::{self, File};
use std::path::{Path, PathBuf};
use std::time::SystemTime;

/// The most programs of one kind that are kept.
const KEPT: usize = 32;
/// An empty file beside a program, whose time is that of the last use.
const USED: &str = "used";

pub(crate) struct Store {
    pub folder: PathBuf,
    /// The name of each program's file.
    pub name: String,
}

impl Store {
    fn path(&self, identity: Identity) -> PathBuf {
        self.folder.join(identity.to_string()).join(&self.name)
    }

    /// The program with this `identity`, if it is here and bears its mark.
    pub fn find(&self, identity: Identity) -> Option<PathBuf> {
        let path = self.path(identity);
        identity.is_in(&path).then_some(())?;
        note_use(&path);
        Some(path)
    }

    /// Keeps a copy of the program at `built`, and makes room for it. The caller holds the cache's lock.
    pub fn keep(&self, identity: Identity, built: &Path) -> Result<PathBuf> {
        let path = self.path(identity);
        files::prepare(files::parent(&path))?;
        // Copied beside its place first, so that no half of it is ever run.
        let copy = path.with_extension("part");
        fs::copy(built, &copy)
            .and_then(|_| fs::rename(copy, &path))
            .map_err(|error| Error::Failure(format!("cannot write {}: {error}", path.display())))?;
        note_use(&path);

        let used = |entry: &Path| fs::metadata(entry.join(USED)).and_then(|file| file.modified()).ok();
        let entries = fs::read_dir(&self.folder).into_iter().flatten().flatten().map(|entry| entry.path());
        let mut others: Vec<_> = entries.filter(|entry| entry != files::parent(&path)).collect();
        others.sort_by_cached_key(|entry| used(entry));
        for entry in others.iter().rev().skip(KEPT - 1) {
            // One that is running may not be removable, and goes another time.
            let _ = fs::remove_dir_all(entry).or_else(|_| fs::remove_file(entry));
        }
        Ok(path)
    }
}

/// A cache that cannot be written still serves.
fn note_use(program: &Path) {
    let _ = File::create(program.with_file_name(USED)).and_then(|file| file.set_modified(SystemTime::now()));
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::io::Files;

    #[test]
    fn it_keeps_the_programs_that_were_used_last_and_hands_over_none_with_another_mark() {
        let desk = tempfile::tempdir().unwrap();
        let store = Store { folder: desk.path().join("programs"), name: "hpi".into() };
        let keep = |mass: usize| {
            let mut project = Files::default();
            let identity = Identity::mark(&mut project, "program", mass);
            project.write(desk.path()).unwrap();
            store.keep(identity, &desk.path().join("program")).unwrap();
            identity
        };
        let (favourite, mut others) = (keep(0), Vec::new());
        for mass in 1..=2 * KEPT {
            others.push(keep(mass));
            assert!(store.find(favourite).is_some());
        }
        let found: Vec<_> = others.iter().map(|&identity| store.find(identity)).collect();
        assert_eq!(fs::read_dir(&store.folder).unwrap().count(), KEPT);
        assert!(found[KEPT + 1..].iter().all(Option::is_some));

        fs::copy(store.path(favourite), found[2 * KEPT - 1].as_ref().unwrap()).unwrap();
        assert_eq!(store.find(others[2 * KEPT - 1]), None);
    }
}
