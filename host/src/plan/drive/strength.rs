//! Whether a robot's motors can bear it.

use crate::error::{Error, Result};
use crate::math::statistics::digits;
use crate::scenario::Drive;
use hpi_core::legged::Robot;
use hpi_core::rigid::{BodyState, Placement, Vector, jacobian, kinematics, rnea::rnea};
use serde::Serialize;

/// Something that keeps a robot from being driven, or from being driven well. It has the fields of a model's findings.
#[derive(Clone, Debug, Serialize)]
pub(crate) struct Finding {
    pub kind: &'static str,
    pub message: String,
    pub remedy: &'static str,
    #[serde(skip)]
    pub is_fatal: bool,
}

impl Finding {
    /// The failure for the first of `findings` that is fatal.
    pub fn verdict(findings: &[Self], drive: &Drive) -> Result<()> {
        let fatal = findings.iter().find(|finding| finding.is_fatal);
        fatal.map_or(Ok(()), |finding| Err(undrivable(drive, &format!("{}; {}", finding.message, finding.remedy))))
    }
}

pub(super) fn undrivable(drive: &Drive, why: &str) -> Error {
    Error::Failure(format!("{}: the robot {:?} cannot be driven: {why}", drive.name, drive.robot.name))
}

/// The joint that is nearest to its limit in the pose, while each foot bears this share of the weight; its torque,
/// and that limit.
fn weakest(robot: &Robot<f64>, share: f64) -> (usize, f64, f64) {
    let (bodies, pose) = (&robot.bodies, robot.joints.iter().map(|joint| joint.pose).collect::<Vec<_>>());
    let (mut states, mut torques) = (vec![BodyState::at_rest(); pose.len()], vec![0.0; pose.len()]);
    kinematics::placements(bodies, &Placement::identity(), &pose, 0, &mut states);
    rnea(bodies, &BodyState::at_rest(), Vector::vertical(-robot.gravity), &mut states, &mut torques);
    for leg in robot.legs.iter() {
        let (foot, load) = (states[leg.body()].placement.apply(leg.foot), share * robot.whole.mass * robot.gravity);
        for j in std::iter::successors(Some(leg.body()), |&j| bodies[j].parent) {
            torques[j] -= load * jacobian::column(&bodies[j], &states[j], foot).z;
        }
    }
    let needs = robot.joints.iter().zip(torques).enumerate().map(|(index, (joint, torque))| {
        let torque = torque + joint.stiffness * (joint.pose - joint.slack);
        (index, torque.abs(), joint.effort[usize::from(torque > 0.0)].abs())
    });
    needs.max_by(|a, b| (a.1 / a.2).total_cmp(&(b.1 / b.2))).unwrap_or_default()
}

/// What can be told of a robot without running it.
pub(crate) fn examine(drive: &Drive) -> Vec<Finding> {
    let (robot, feet) = (&drive.robot.tables, drive.robot.feet.len() as f64);
    let shortfall = |what: &str, share: f64| {
        let (joint, torque, limit) = weakest(robot, share);
        let (name, needed, limit_text) = (&drive.robot.joints[joint], digits(torque, 3), digits(limit, 3));
        (torque > limit)
            .then(|| format!("the motors are too weak to {what}: {name:?} needs {needed} N m and has {limit_text}"))
    };
    let remedy = "check the masses and the motors' limits in the robot's file, or give a taller `robot.pose`";
    let mut findings = Vec::new();
    if let Some(message) = shortfall("stand", 1.0 / feet) {
        findings.push(Finding { kind: "strength", message, remedy, is_fatal: true });
    } else if let Some(message) = shortfall("stand on half of the feet in this pose", 2.0 / feet) {
        findings.push(Finding { kind: "strength", message, remedy, is_fatal: false });
    }
    if drive.dt() + drive.latency() > 0.25 * drive.time_scale() {
        let message = format!(
            "`dt` and `drive.latency` add up to {} s, which is slow for a robot of this size",
            (drive.dt() + drive.latency()) as f32
        );
        findings.push(Finding { kind: "latency", message, remedy: "shorten them, or expect less", is_fatal: false });
    }
    findings
}
