//! How a robot lies: with its trunk level and low, and each foot where it stands.

use super::tree::{Frame, Tree};
use hpi_core::legged::Joint;
use nalgebra::{Matrix3, Vector3};

/// The trunk comes down by at most this share of its hips' height, in this many steps.
const DEEPEST: f64 = 0.72;
const STEPS: usize = 48;
/// As shares of that height: how far a foot may end up from its place, and the damping of the least squares.
const TOLERANCE: f64 = 0.03;
const DAMPING: f64 = 0.02;
const ITERATIONS: usize = 12;

/// Sets the `folded` coordinates of `joints`: the trunk as low as all legs allow, from its pose above the `ground`.
pub(super) fn fold(tree: &Tree, feet: &[Frame], chains: &[Vec<usize>], ground: f64, joints: &mut [Joint<f64>]) {
    let mut q: Vec<_> = joints.iter().map(|joint| joint.pose).collect();
    let place = |frame: Frame, q: &[f64]| tree.locate(frame, q).translation.vector;
    let hip = |chain: &Vec<usize>| place(Frame { body: Some(chain[0]), ..Frame::default() }, &q).z - ground;
    let (height, homes) =
        (chains.iter().map(hip).fold(f64::INFINITY, f64::min), feet.iter().map(|&foot| place(foot, &q)));
    let homes: Vec<_> = homes.collect();
    for step in (1..=STEPS).filter(|_| height > 0.0) {
        for ((&foot, chain), home) in feet.iter().zip(chains).zip(&homes) {
            let target = home + Vector3::z() * (DEEPEST * height * step as f64 / STEPS as f64);
            for _ in 0..ITERATIONS {
                let now = place(foot, &q);
                let column = |&joint: &usize| {
                    let mut nudged = q.clone();
                    nudged[joint] += 1e-6;
                    (place(foot, &nudged) - now) * 1e6
                };
                let columns: Vec<_> = chain.iter().map(column).collect();
                let damping = Matrix3::identity() * (DAMPING * height).powi(2);
                let gram = columns.iter().fold(damping, |sum, column| sum + column * column.transpose());
                let pull = gram.try_inverse().unwrap_or_default() * (target - now);
                for (&joint, column) in chain.iter().zip(&columns) {
                    let [lower, upper] = joints[joint].working_range;
                    q[joint] = (q[joint] + column.dot(&pull)).clamp(lower, upper);
                }
            }
            if (place(foot, &q) - target).norm() > TOLERANCE * height {
                return;
            }
        }
        joints.iter_mut().zip(&q).for_each(|(joint, &folded)| joint.folded = folded);
    }
}
