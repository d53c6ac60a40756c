//! One leg of a robot's tree: its knee, and the inverse kinematics of its foot.

use super::tree::{Frame, Tree};
use hpi_core::legged::{Joint, Sole};
use nalgebra::{Isometry3, Matrix6, UnitQuaternion, Vector3, Vector6};

/// As shares of a leg's length: the damping of the least squares, and the lever at which a sole's tilt counts.
const DAMPING: f64 = 0.02;
const LEVER: f64 = 0.5;
const ITERATIONS: usize = 12;

#[derive(Clone, Debug)]
pub(super) struct Limb {
    /// Those that move this foot and no other, from the trunk outward.
    pub joints: Vec<usize>,
    /// The foot's centre. A sole has the axes of this frame.
    pub foot: Frame,
    pub radius: f64,
    /// Its `axes` are as the tables have them.
    pub sole: Option<Sole<f64>>,
}

pub(super) fn place(tree: &Tree, frame: Frame, q: &[f64]) -> Vector3<f64> {
    tree.locate(frame, q).translation.vector
}

pub(super) fn origin_of(body: usize) -> Frame {
    Frame { body: Some(body), ..Frame::default() }
}

impl Limb {
    /// From the hip to the ankle, or to a foot without one.
    pub fn span(&self, tree: &Tree, q: &[f64]) -> Vector3<f64> {
        let ankle = self.sole.and_then(|sole| self.joints.get(sole.ankle));
        place(tree, ankle.map_or(self.foot, |&ankle| origin_of(ankle)), q) - place(tree, origin_of(self.joints[0]), q)
    }

    /// The leg's length at `pose`, with one `joint` moved by `change`.
    pub fn length(&self, tree: &Tree, pose: &[f64], joint: usize, change: f64) -> f64 {
        let mut q = pose.to_vec();
        q[joint] += change;
        self.span(tree, &q).norm()
    }

    /// The knee, which is the joint that changes the leg's length most; and its coordinate at the leg's longest.
    pub fn knee(&self, tree: &Tree, pose: &[f64]) -> (usize, f64) {
        let length = |joint: usize, change: f64| self.length(tree, pose, joint, change);
        let bend = |joint: usize| length(joint, 0.01) - length(joint, -0.01);
        let knee = self.joints.iter().copied().max_by(|&a, &b| bend(a).abs().total_cmp(&bend(b).abs()));
        let knee = knee.unwrap_or(self.joints[0]);
        let step = 0.01f64.copysign(bend(knee));
        let changes = (0..400).map(|count| step * f64::from(count));
        let grows = |&change: &f64| length(knee, change + step) > length(knee, change);
        (knee, pose[knee] + changes.take_while(grows).last().unwrap_or(0.0))
    }

    /// The same for a leg that may be straight at `pose`: the joint that shortens it most with a radian's turn.
    pub fn knee_by_folding(&self, tree: &Tree, pose: &[f64]) -> usize {
        let folded = |joint: usize| self.length(tree, pose, joint, 1.0).min(self.length(tree, pose, joint, -1.0));
        self.joints.iter().copied().min_by(|&a, &b| folded(a).total_cmp(&folded(b))).unwrap_or(self.joints[0])
    }

    /// How far the foot at `pose` is from `target`, with a sole's turn from being level at a `lever`.
    fn miss(&self, pose: Isometry3<f64>, target: Vector3<f64>, lever: f64) -> Vector6<f64> {
        let (gap, turn) =
            (target - pose.translation.vector, (UnitQuaternion::identity() / pose.rotation).scaled_axis());
        let counts = |axis: usize| f64::from(self.sole.is_some_and(|sole| sole.is_actuated[axis]));
        Vector6::from_fn(|row, _| if row < 3 { gap[row] } else { lever * counts(row - 3) * turn[row - 3] })
    }

    /// Moves the leg's coordinates in `q`, within their working ranges, until the foot is at `target` and a sole is level.
    /// Returns how far it stays from that. The leg is about `length` long.
    pub fn reach(&self, tree: &Tree, joints: &[Joint<f64>], target: Vector3<f64>, length: f64, q: &mut [f64]) -> f64 {
        let miss = |q: &[f64]| self.miss(tree.locate(self.foot, q), target, LEVER * length);
        for _ in 0..ITERATIONS {
            let now = miss(q);
            let column = |&joint: &usize| {
                let mut nudged = q.to_vec();
                nudged[joint] += 1e-6;
                (now - miss(&nudged)) * 1e6
            };
            let columns: Vec<_> = self.joints.iter().map(column).collect();
            let damping = Matrix6::identity() * (DAMPING * length).powi(2);
            let gram = columns.iter().fold(damping, |sum, column| sum + column * column.transpose());
            let pull = gram.cholesky().map_or(Vector6::zeros(), |factor| factor.solve(&now));
            for (&joint, column) in self.joints.iter().zip(&columns) {
                let [lower, upper] = joints[joint].working_range;
                q[joint] = (q[joint] + column.dot(&pull).clamp(-0.3, 0.3)).clamp(lower, upper);
            }
        }
        miss(q).norm()
    }
}
