//! Which reader a file gets.

use super::xml::Element;
use super::{mjcf, urdf};
use crate::error::Result;
use crate::robot::diagnostics::Diagnostics;
use crate::robot::tree::{Locks, Tree};
use std::path::Path;

/// The tree of the file at `path`. The `locks` that it has joints for are taken.
pub(in crate::robot) fn read(path: &Path, locks: Locks<'_>, diagnostics: Diagnostics) -> Result<Tree> {
    let root = Element::read(path)?;
    match root.tag.as_str() {
        "robot" => urdf::read(&root, locks, diagnostics),
        "mujoco" => mjcf::read(root, path, locks, diagnostics),
        _ => Err(root.error("is neither URDF's <robot> nor MJCF's <mujoco>")),
    }
}
