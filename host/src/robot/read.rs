//! The one way from a file to a robot that has equations.

use super::choices::Choices;
use super::diagnostics::Remedy;
use super::kernels::{FEET, massless_joints};
use super::layout::Robot;
use crate::error::{Error, Result};
use std::path::Path;

/// Reads the file at `path`.
pub(crate) fn read(path: &Path, choices: &Choices) -> Result<Robot> {
    let robot = read_with_causes(path, choices)?;
    robot.tree.diagnostics.verdict().map(|()| robot)
}

/// The same, but a robot that is to be refused comes back with the causes among its diagnostics.
pub(super) fn read_with_causes(path: &Path, choices: &Choices) -> Result<Robot> {
    let too_many =
        |count: usize| Error::Input(format!("{}: it has {count} feet, and the limit is {FEET}", path.display()));
    if choices.feet.len() > FEET {
        return Err(too_many(choices.feet.len()));
    }
    let mut robot = Robot::lay_out(path, choices)?;
    if robot.feet.len() > FEET {
        return Err(too_many(robot.feet.len()));
    }
    for joint in massless_joints(&robot) {
        let (place, remedy) = (robot.tree.bodies[joint].joint.place.clone(), Remedy::locking(&robot.tree, [joint]));
        let why = "moves nothing that has a mass or an inertia, and its link needs one";
        robot.tree.diagnostics.refuse(place, why, remedy)?;
    }
    Ok(robot)
}
