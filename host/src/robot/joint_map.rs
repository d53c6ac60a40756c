//! Between a robot's coordinates and a simulator's `qpos` and `qvel`, which are laid out as MuJoCo's are.

use super::robot_summary::RobotSummary;
use crate::error::{Error, Result, suggest};
use nalgebra::{Quaternion, UnitQuaternion, Vector3};

/// The entries of `qpos` that a free joint takes: its place, then its quaternion with the real part first.
/// In `qvel` it has its velocity in the world's axes, then its angular velocity in its own.
const FREE: usize = 7;
const BALL: usize = 4;

enum Source {
    /// A sum of multiples of entries, each with its indices in `qpos` and in `qvel`. The multiples of all sources are
    /// orthonormal, and mostly a single one.
    Entries(Vec<([usize; 2], f64)>),
    /// One of the free joint's six coordinates.
    Free(usize),
}

pub(crate) struct JointMap {
    sources: Vec<Source>,
    /// Where the free joint begins.
    free: Option<[usize; 2]>,
    /// How the frame of its body lies in the model's trunk.
    mounting: UnitQuaternion<f64>,
    /// Of `qpos` and `qvel`.
    lengths: [usize; 2],
}

impl JointMap {
    /// The joints of a simulator that has read the robot's own file.
    pub fn own_joints(robot: &RobotSummary) -> Vec<(String, usize)> {
        let floats = robot.free.contains(&Some(5));
        let joint = |(name, free): (&String, &Option<usize>)| match free.filter(|_| floats) {
            None => Some((name.clone(), 1)),
            Some(part) => (part == 0).then(|| (name.trim_end_matches("_x").into(), FREE)),
        };
        robot.joints.iter().zip(&robot.free).filter_map(joint).collect()
    }

    /// `joints` are the simulator's, each with its entries in `qpos`. Those that the robot lacks are passed over.
    pub fn new(robot: &RobotSummary, joints: &[(String, usize)]) -> Result<Self> {
        let (mut lengths, mut starts) = ([0; 2], Vec::new());
        for (name, width) in joints {
            if ![1, BALL, FREE].contains(width) {
                return Err(Error::Input(format!(
                    "the joint {name:?} has {width} entries in qpos, and must have 1, 4 or 7"
                )));
            }
            starts.push(lengths);
            lengths = [lengths[0] + width, lengths[1] + (width - 1).max(1)];
        }
        // A scene may hold other free bodies. The robot's is known by its name, or else is the first.
        let base = robot.free.iter().position(Option::is_some).map(|first| robot.joints[first].trim_end_matches("_x"));
        let loose = || joints.iter().zip(&starts).filter(|(joint, _)| joint.1 == FREE);
        let free = loose().find(|(joint, _)| Some(joint.0.as_str()) == base).or(loose().next()).map(|found| *found.1);
        let entry =
            |name: &str| joints.iter().position(|joint| joint.0 == name && joint.1 == 1).map(|joint| starts[joint]);
        let source = |index: usize| {
            let (name, part, others) = (&robot.joints[index], robot.free[index], &robot.in_mujoco[index]);
            let others = others.iter().map(|(name, share)| Some((entry(name)?, *share))).collect::<Option<Vec<_>>>();
            let entries = entry(name).map(|own| vec![(own, 1.0)]).or(others.filter(|others| !others.is_empty()));
            entries.map(Source::Entries).or(free.and(part).map(Source::Free)).ok_or_else(|| {
                let names: Vec<_> = joints.iter().map(|joint| joint.0.as_str()).collect();
                Error::Input(match part {
                    Some(_) => {
                        format!("the simulator has no free joint, and none called {name:?}; give the robot's base one")
                    }
                    None => format!("the simulator has no joint {name:?}; {}", suggest(name, &names)),
                })
            })
        };
        let sources = (0..robot.joints.len()).map(source).collect::<Result<Vec<_>>>()?;
        let free = free.filter(|_| sources.iter().any(|source| matches!(source, Source::Free(_))));
        Ok(Self { sources, free, mounting: robot.mounting, lengths })
    }

    fn require(&self, given: [usize; 2]) -> Result<()> {
        let ([qpos, qvel], [positions, velocities]) = (given, self.lengths);
        (given == self.lengths).then_some(()).ok_or_else(|| {
            Error::Input(format!(
                "qpos and qvel have {qpos} and {qvel} entries, but the joints need {positions} and {velocities}"
            ))
        })
    }

    /// Sets `state` to the coordinates and then their rates.
    pub fn read(&self, qpos: &[f64], qvel: &[f64], state: &mut Vec<f64>) -> Result<()> {
        self.require([qpos.len(), qvel.len()])?;
        let base = self.free.map_or([[0.0; 6]; 2], |[at, rate]| {
            let (q, v) = (&qpos[at..], &qvel[rate..]);
            let rotation = UnitQuaternion::new_normalize(Quaternion::new(q[3], q[4], q[5], q[6]));
            let (roll, pitch, yaw) = (rotation * self.mounting.inverse()).euler_angles();
            let angular_velocity = self.mounting * Vector3::from_column_slice(&v[3..6]);
            let (sin, cos) = roll.sin_cos();
            let turning = (angular_velocity.y * sin + angular_velocity.z * cos) / pitch.cos();
            [
                [q[0], q[1], q[2], yaw, pitch, roll],
                [
                    v[0],
                    v[1],
                    v[2],
                    turning,
                    angular_velocity.y * cos - angular_velocity.z * sin,
                    angular_velocity.x + turning * pitch.sin(),
                ],
            ]
        });
        state.clear();
        for (half, values) in [qpos, qvel].into_iter().enumerate() {
            state.extend(self.sources.iter().map(|source| match *source {
                Source::Entries(ref entries) => entries.iter().map(|(at, share)| share * values[at[half]]).sum(),
                Source::Free(part) => base[half][part],
            }));
        }
        Ok(())
    }

    /// Sets the robot's own entries of `qpos` and `qvel` to `state`.
    pub fn write(&self, state: &[f64], qpos: &mut [f64], qvel: &mut [f64]) -> Result<()> {
        self.require([qpos.len(), qvel.len()])?;
        let (both, mut base) = ([qpos, qvel], [[0.0; 6]; 2]);
        for (half, values) in state.chunks(self.sources.len()).take(2).enumerate() {
            for source in &self.sources {
                let Source::Entries(entries) = source else { continue };
                entries.iter().for_each(|(at, _)| both[half][at[half]] = 0.0);
            }
            for (source, &value) in self.sources.iter().zip(values) {
                match *source {
                    Source::Entries(ref entries) => {
                        entries.iter().for_each(|(at, share)| both[half][at[half]] += share * value)
                    }
                    Source::Free(part) => base[half][part] = value,
                }
            }
        }
        if let Some([at, rate]) = self.free {
            let [[x, y, z, yaw, pitch, roll], [ahead, aside, up, turning, pitching, rolling]] = base;
            let (rotation, (sin, cos), level) =
                (UnitQuaternion::from_euler_angles(roll, pitch, yaw), roll.sin_cos(), turning * pitch.cos());
            let angular_velocity =
                [rolling - turning * pitch.sin(), pitching * cos + level * sin, level * cos - pitching * sin];
            let (rotation, angular_velocity) =
                (rotation * self.mounting, (self.mounting.inverse() * Vector3::from(angular_velocity)).into());
            both[0][at..][..FREE].copy_from_slice(&[x, y, z, rotation.w, rotation.i, rotation.j, rotation.k]);
            both[1][rate..][..6].copy_from_slice(&[[ahead, aside, up], angular_velocity].concat());
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_free_joints_rates_are_those_of_its_angles_as_it_spins() {
        let mounting = UnitQuaternion::from_euler_angles(1.0, 0.5, -2.0);
        let joint_map =
            JointMap { sources: (0..6).map(Source::Free).collect(), free: Some([0, 0]), mounting, lengths: [FREE, 6] };
        let state = [1.0, 2.0, 3.0, 2.5, -0.7, 0.9, 0.1, 0.2, 0.3, -1.1, 1.3, 0.6];
        let (mut qpos, mut qvel, mut read) = ([0.0; FREE], [0.0; 6], Vec::new());
        joint_map.write(&state, &mut qpos, &mut qvel).unwrap();
        let angular_velocity = UnitQuaternion::new(1e-7 * nalgebra::Vector3::from_column_slice(&qvel[3..]));
        let rotation = Quaternion::new(qpos[3], qpos[4], qpos[5], qpos[6]) * angular_velocity.into_inner();
        qpos[3..].copy_from_slice(&[rotation.w, rotation.i, rotation.j, rotation.k]);
        joint_map.read(&qpos, &qvel, &mut read).unwrap();
        assert!((3..6).all(|j| ((read[j] - state[j]) / 1e-7 - state[6 + j]).abs() < 1e-5), "{read:?}");
        assert!((0..12).all(|j| (read[j] - state[j]).abs() < 1e-6));
    }
}
