//! Reading within a limit, and writing all or nothing.

use crate::error::{Error, Result};
use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

static WRITING: Mutex<()> = Mutex::new(());

/// Held while files are written. The signal handler takes it before it ends the process.
pub(crate) fn writing() -> MutexGuard<'static, ()> {
    WRITING.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The contents of the `kind` of file at `path`, if it has at most `limit` bytes.
pub(crate) fn read(path: &Path, kind: &str, limit: u64) -> Result<Vec<u8>> {
    let refuse =
        |why: &dyn std::fmt::Display| Error::Input(format!("cannot read the {kind} {}: {why}", path.display()));
    let too_large = || refuse(&format_args!("it is larger than the limit of {} MiB", limit >> 20));
    let file = File::open(path).map_err(|error| refuse(&error))?;
    if file.metadata().is_ok_and(|metadata| metadata.len() > limit) {
        return Err(too_large());
    }
    let mut bytes = Vec::new();
    file.take(limit + 1).read_to_end(&mut bytes).map_err(|error| refuse(&error))?;
    if bytes.len() as u64 > limit { Err(too_large()) } else { Ok(bytes) }
}

/// The folder for what is slow to make and can be made again.
pub(crate) fn cache() -> PathBuf {
    let set = |name: &str| std::env::var_os(name).filter(|value| !value.is_empty()).map(PathBuf::from);
    let user = set("XDG_CACHE_HOME").or_else(|| Some(std::env::home_dir()?.join(".cache")));
    set("HPI_CACHE").unwrap_or_else(|| user.unwrap_or_else(std::env::temp_dir).join("hpi"))
}

fn cannot_write(path: &Path, error: &io::Error) -> Error {
    Error::Failure(format!("cannot write {}: {error}", path.display()))
}

/// The folder that `path` is in.
pub(crate) fn parent(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

/// Makes `folder` and tries it, so that long work does not end at a folder that cannot be written.
pub(crate) fn prepare(folder: &Path) -> Result<()> {
    fs::create_dir_all(folder)
        .and_then(|()| tempfile::tempfile_in(folder))
        .map(drop)
        .map_err(|error| cannot_write(folder, &error))
}

/// Makes a `folder` of the cache, and keeps other processes out of it until the result is dropped.
pub(crate) fn lock(folder: &Path) -> Result<File> {
    prepare(folder)
        .map_err(|error| Error::Failure(format!("{error}; set HPI_CACHE to a folder that can be written")))?;
    let lock = File::create(folder.join("lock")).and_then(|lock| lock.lock().map(|()| lock));
    lock.map_err(|error| Error::Failure(format!("cannot lock {}: {error}", folder.display())))
}

/// A set of files that are all written in full before any replaces an older one.
#[derive(Clone, Default, Hash)]
pub(crate) struct Files(Vec<(PathBuf, Vec<u8>)>);

impl Files {
    pub fn add(&mut self, path: impl Into<PathBuf>, contents: impl Into<Vec<u8>>) {
        self.0.push((path.into(), contents.into()));
    }

    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.0.iter().map(|(path, _)| path.as_path())
    }

    /// Drops those whose paths are not to be kept.
    pub fn retain(&mut self, keep: impl Fn(&Path) -> bool) {
        self.0.retain(|(path, _)| keep(path));
    }

    /// As [`write`](Self::write), for a folder of the cache: all other files in its `parts` are removed.
    pub fn write_alone(&self, folder: &Path, parts: &[&str]) -> Result<()> {
        let mut left: Vec<_> = parts.iter().map(PathBuf::from).collect();
        while let Some(part) = left.pop() {
            let path = folder.join(&part);
            match fs::symlink_metadata(&path) {
                Ok(own) if own.is_dir() => {
                    left.extend(
                        path.read_dir().into_iter().flatten().flatten().map(|entry| part.join(entry.file_name())),
                    );
                }
                Ok(_) if self.0.iter().all(|(kept, _)| *kept != part) => {
                    fs::remove_file(&path).map_err(|error| cannot_write(&path, &error))?;
                }
                _ => {}
            }
        }
        self.write(folder)
    }

    /// Writes them under `folder`. Files that would not change are left alone, with their times.
    pub fn write(&self, folder: &Path) -> Result<()> {
        let _writing = writing();
        let mut staged = Vec::new();
        for (path, contents) in &self.0 {
            // Through a symbolic link, replace the file and keep the link.
            let path = fs::canonicalize(folder.join(path)).unwrap_or_else(|_| folder.join(path));
            let stage = || {
                let old = fs::metadata(&path).ok();
                if old.as_ref().is_some_and(|old| !old.is_file()) {
                    // A device or a pipe is written to, never replaced.
                    return fs::write(&path, contents).map(|()| None);
                }
                if old.as_ref().is_some_and(|old| old.len() == contents.len() as u64) && fs::read(&path)? == *contents {
                    return Ok(None);
                }
                fs::create_dir_all(parent(&path))?;
                // Made like any file, so that it gets the user's usual permissions.
                let mut file =
                    tempfile::Builder::new().prefix(".hpi-").make_in(parent(&path), |path| File::create_new(path))?;
                file.as_file_mut().write_all(contents)?;
                file.as_file().sync_all()?;
                if let Some(old) = old {
                    file.as_file().set_permissions(old.permissions())?;
                }
                Ok(Some(file.into_temp_path()))
            };
            if let Some(file) = stage().map_err(|error| cannot_write(&path, &error))? {
                staged.push((file, path));
            }
        }
        staged
            .into_iter()
            .try_for_each(|(file, path)| file.persist(&path).map_err(|error| cannot_write(&path, &error.error)))
    }
}

/// Writes one file, all or nothing.
pub(crate) fn write(path: &Path, contents: Vec<u8>) -> Result<()> {
    Files(vec![(path.into(), contents)]).write(Path::new(""))
}
