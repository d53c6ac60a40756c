//! Three hinges in a row with no mass between them, as in a floating base. Where the middle one lines up the other
//! two, the mass matrix is singular: gimbal lock.

use super::layout::Robot;
use super::tree::{Body, Motion};

/// The radians from the lock within which the equations are not trusted. Rates there grow fiftyfold.
const NEAR: f64 = 0.02;
/// Within these they grow fivefold, which can make a step diverge.
const STIFF: f64 = 0.2;
/// The metres by which the three axes may miss one point.
const CONCURRENT: f64 = 1e-9;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Gimbal {
    /// The middle hinge's index and name.
    pub coordinate: usize,
    name: String,
    /// It locks at this angle, and at each half turn from there.
    angle: f64,
}

impl Gimbal {
    pub(super) fn all_of(robot: &Robot) -> Vec<Self> {
        let bodies = &robot.tree.bodies;
        let is_hinge = |body: &Body| body.joint.motion == Motion::Turn && body.joint.armature == 0.0;
        let is_ring = |index: usize| {
            let children = bodies.iter().filter(|body| body.parent == Some(index)).count();
            is_hinge(&bodies[index])
                && bodies[index].inertia.tensor.norm() + bodies[index].inertia.mass == 0.0
                && children == 1
        };
        let gimbal = |last: &Body| {
            let coordinate = last.parent.filter(|&middle| is_hinge(last) && is_ring(middle))?;
            let (middle, first) = (&bodies[coordinate], bodies[coordinate].parent.filter(|&first| is_ring(first))?);
            let offsets = [middle, last].map(|body| body.placement.translation.vector.norm());
            // The volume that the three axes span is a sine of the middle angle.
            let volume = |angle: f64| {
                let turn = (middle.placement * middle.joint.shift(angle)).rotation;
                let third = turn * last.placement.rotation * last.joint.axis;
                bodies[first].joint.axis.dot(&(turn * middle.joint.axis).cross(&third))
            };
            let angle = (-volume(0.0)).atan2(volume(std::f64::consts::FRAC_PI_2));
            (offsets[0].max(offsets[1]) <= CONCURRENT).then(|| Self {
                coordinate,
                name: middle.joint.name.clone(),
                angle,
            })
        };
        bodies.iter().filter_map(gimbal).collect()
    }

    /// Whether the middle hinge comes to the lock, or through it, as it turns from one angle to the other.
    pub fn is_met(&self, [from, to]: [f64; 2]) -> bool {
        let half_turns = |angle: f64| ((angle - self.angle) / std::f64::consts::PI).floor();
        half_turns(from.min(to) - NEAR) < half_turns(from.max(to) + NEAR)
    }

    /// Whether the lock is near enough at this `angle` to be blamed if the episode diverges.
    pub fn is_near(&self, angle: f64) -> bool {
        (angle - self.angle).sin().abs() < STIFF
    }

    /// Says that `subject` meets the lock, near the `angle`, and what to do.
    pub fn explain(&self, subject: &str, angle: f64) -> String {
        let half_turn = std::f64::consts::PI;
        let lock = self.angle + half_turn * ((angle - self.angle) / half_turn).round();
        format!(
            "{subject} gimbal lock: at `{}` = {lock:.4} rad ({:.0} degrees) the hinges before and after it line up, and the \
             equations have no solution. Keep clear of that angle, turn the file's frame so that the motion is a roll \
             or a yaw, or for a motion in one plane set `robot.base` to \"planar\"",
            self.name,
            lock.to_degrees()
        )
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::robot::read;

    fn gimbals(joints: &str) -> Vec<Gimbal> {
        let file = tempfile::NamedTempFile::new().unwrap();
        let text = format!("<mujoco><worldbody><body>{joints}<geom size='0.1'/></body></worldbody></mujoco>");
        std::fs::write(&file, text).unwrap();
        Gimbal::all_of(&read(file.path(), &Default::default()).unwrap())
    }

    #[test]
    fn three_hinges_lock_where_the_first_and_the_last_line_up() {
        let [free] = &gimbals("<freejoint name='base'/>")[..] else { panic!() };
        let meets =
            |gimbal: &Gimbal, turns: &[[f64; 2]]| turns.iter().map(|&turn| gimbal.is_met(turn)).collect::<Vec<_>>();
        let turns = [[1.58; 2], [0.0, 2.0], [-1.56, -1.0], [4.0, 5.0], [-1.5, 1.5], [2.0, 4.5]];
        assert_eq!(meets(free, &turns), [true, true, true, true, false, false]);
        assert!(free.explain("it is at", -1.5).contains("`base_pitch` = -1.5708 rad (-90 degrees)"));

        let wrist =
            |own: &str| format!("<joint axis='0 0 1'/><joint axis='0 1 0' ref='30'/><joint axis='0 0 1' {own}/>");
        assert_eq!(meets(&gimbals(&wrist(""))[0], &[[0.53; 2], [0.6, 3.6]]), [true, false]);
        assert_eq!(gimbals(&wrist("armature='0.01'")), []);
    }
}
