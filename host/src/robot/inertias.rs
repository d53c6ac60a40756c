//! Inertias that no body can have. Files have placeholders, rounding and typing errors, and not all of them matter.

use super::diagnostics::{Omission, Remedy};
use super::mass::{Inertia, principal_axes};
use super::tree::{Frame, Motion, Tree};
use crate::error::Result;
use nalgebra::{Matrix3, Vector3};

/// The share by which an inertia may miss being possible: of its own size, and of the robot's largest.
const SLACK: [f64; 2] = [1e-3, 1e-4];

/// By how much the largest of `moments` exceeds the sum of the other two.
fn excess(moments: Vector3<f64>) -> f64 {
    2.0 * moments.max() - moments.sum()
}

/// Whether `body` turns about one fixed axis at most, and its inertia is too large only about that. A planar robot's
/// file may give no other.
fn is_planar(tree: &Tree, body: usize) -> bool {
    let zeros = vec![0.0; tree.bodies.len()];
    let rotation = |body: usize| tree.locate(Frame { body: Some(body), ..Frame::default() }, &zeros).rotation;
    let hinges = tree.lineage(Some(body)).filter(|&joint| tree.bodies[joint].joint.motion == Motion::Turn);
    let axes: Vec<_> =
        hinges.map(|joint| rotation(body).inverse() * (rotation(joint) * tree.bodies[joint].joint.axis)).collect();
    let central = tree.bodies[body].inertia.central();
    let is_largest =
        |axis: &Vector3<f64>| axis.dot(&(central * axis)) >= 0.99 * principal_axes(central).eigenvalues.amax();
    axes.iter().all(|axis| axis.cross(&axes[0]).norm() < 1e-6 && is_largest(axis))
}

/// The possible inertia next to `central`: its two smaller moments grow alike.
fn possible(central: Matrix3<f64>) -> Matrix3<f64> {
    let mut axes = principal_axes(central);
    let moments = axes.eigenvalues.map(|moment| moment.max(0.0));
    axes.eigenvalues = moments.add_scalar(0.5 * excess(moments).max(0.0));
    axes.eigenvalues[moments.imax()] = moments.max();
    axes.recompose()
}

/// Refuses an impossible inertia where the equations would have it.
pub(super) fn check(tree: &mut Tree) -> Result<()> {
    let written = std::mem::take(&mut tree.moments);
    let largest = written.iter().map(|(.., moments)| moments.sum()).fold(0.0, f64::max);
    let is_impossible = |moments: Vector3<f64>| excess(moments) > (SLACK[0] * moments.sum()).max(SLACK[1] * largest);
    for (place, frame, moments) in written.into_iter().filter(|own| is_impossible(own.2)) {
        let Some(body) = frame.body else { continue };
        let inertia = tree.bodies[body].inertia;
        if !is_impossible(principal_axes(inertia.central()).eigenvalues) {
            let kind =
                "has an impossible inertia, but with what it is welded to that makes a possible one, which is used";
            tree.diagnostics.warn(|| place, kind);
        } else if is_planar(tree, body) {
            tree.diagnostics
                .warn(|| place, "has an impossible inertia, but turns in one plane, where only one entry counts");
        } else {
            let moments: [f32; 3] = std::array::from_fn(|i| moments[i] as f32);
            let why = format!(
                "has an impossible inertia: of its principal moments {moments:?}, none may exceed the sum of the other two"
            );
            tree.diagnostics.refuse(place, &why, Remedy::omitting(Omission::Inertias))?;
            tree.bodies[body].inertia = Inertia::at(inertia.centre().into(), inertia.mass, possible(inertia.central()));
        }
    }
    Ok(())
}
