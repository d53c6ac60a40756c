//! The one way from a file to a robot that has equations.

use super::kernels::{FEET, check_masses};
use super::layout::{Base, Robot};
use crate::error::{Error, Result};
use std::path::Path;

/// Reads the file at `path`. Without a `base`, a robot floats if it has feet and its file leaves that open.
/// Each of `locks` is a joint to hold still, with its coordinate.
pub(crate) fn read(path: &Path, base: Option<Base>, feet: &[String], locks: &[(String, f64)]) -> Result<Robot> {
    if feet.len() > FEET {
        return Err(Error::Input(format!(
            "{}: {} feet are named, and the limit is {FEET}",
            path.display(),
            feet.len()
        )));
    }
    let robot = Robot::lay_out(path, base, feet, locks)?;
    check_masses(&robot).map(|()| robot)
}
