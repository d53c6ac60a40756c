//! What a controller needs to know of a robot in order to read its joints and its feet.

use super::contact_scale::ContactScale;
use super::gimbal::Gimbal;
use super::kernels;
use super::layout::Robot;
use super::pattern::Pattern;
use crate::math::Subroutine;
use nalgebra::UnitQuaternion;

#[derive(Debug, PartialEq)]
pub(crate) struct RobotSummary {
    /// One for each coordinate.
    pub joints: Vec<String>,
    /// Of those that stand for a free joint, which of its x, y, z, yaw, pitch and roll each is.
    pub free: Vec<Option<usize>>,
    /// Each as a sum of multiples of MuJoCo's joints, if those are others.
    pub in_mujoco: Vec<Vec<(String, f64)>>,
    /// How the file's frame for the trunk lies in the model's.
    pub mounting: UnitQuaternion<f64>,
    pub feet: Vec<String>,
    /// The links or bodies that have them.
    pub foot_bodies: Vec<String>,
    /// None without feet.
    pub pattern: Option<Pattern>,
    pub contact_scale: ContactScale,
    /// The coordinate that lifts the whole robot, and by how much.
    pub lift: Option<(usize, f64)>,
    pub gimbals: Vec<Gimbal>,
    /// The joints that are held still, each with its coordinate.
    pub locks: Vec<(String, f64)>,
    heights: &'static Subroutine,
}

impl RobotSummary {
    pub fn of(robot: &Robot, pattern: Option<&Pattern>, contact_scale: ContactScale) -> Self {
        Self {
            joints: robot.joints().map(|joint| joint.name.clone()).collect(),
            free: robot.joints().map(|joint| joint.free).collect(),
            feet: robot.feet.iter().map(|foot| foot.name.clone()).collect(),
            foot_bodies: robot.feet.iter().map(|foot| foot.body.clone()).collect(),
            in_mujoco: robot.joints().map(|joint| joint.in_mujoco.clone()).collect(),
            mounting: robot.mounting,
            pattern: pattern.cloned(),
            contact_scale,
            lift: (0..robot.joints().len()).map(|index| (index, robot.slide(index).z)).find(|lift| lift.1.abs() > 0.5),
            gimbals: Gimbal::all_of(robot),
            locks: robot.locks.clone(),
            heights: Subroutine::of(kernels::heights(robot)),
        }
    }

    /// Whether a model with these numbers of states and outputs is laid out as the file's is. One that its user
    /// has extended may not be.
    pub fn fits(&self, states: usize, outputs: usize) -> bool {
        outputs == 2 * self.joints.len() && states == outputs + self.feet.len() + usize::from(self.pattern.is_some())
    }

    /// How high each foot is at these coordinates.
    pub fn heights(&self, coordinates: &[f64]) -> Vec<f64> {
        self.heights.run(coordinates)
    }
}
