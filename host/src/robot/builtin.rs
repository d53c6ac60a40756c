//! The robot files that hpi has built in.

use crate::error::{Error, Result, suggest};

/// In place of a path, this and then a name stand for one of them.
pub(crate) const PREFIX: &str = "builtin:";

const FILES: [(&str, &str); 2] = [
    ("quadruped.xml", include_str!("../../scenarios/quadruped.xml")),
    ("humanoid.xml", include_str!("../../scenarios/humanoid.xml")),
];

pub(crate) fn text(name: &str) -> Result<&'static str> {
    FILES.iter().find(|file| file.0 == name).map(|file| file.1).ok_or_else(|| {
        Error::Input(format!("there is no built-in robot file {name:?}; {}", suggest(name, &FILES.map(|file| file.0))))
    })
}
