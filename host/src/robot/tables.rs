//! A robot's tree as the table that the core's rigid-body code reads. There every joint moves about or along its
//! body's z, so each body's frame is turned to make that so.

use super::mass::Inertia;
use super::tree::{Frame, Motion, Tree};
use hpi_core::legged::List;
use hpi_core::rigid::{self, Body, JointType, Placement, Rotation, SpatialInertia, Symmetric, Vector};
use nalgebra::{Matrix3, Vector3};

/// Of items whose count has been checked.
pub(super) fn list<T: Copy, const N: usize>(items: &[T]) -> List<T, N> {
    List::new(items).expect("the counts have been checked")
}

pub(super) fn vector(vector: Vector3<f64>) -> Vector<f64> {
    Vector::new(vector.x, vector.y, vector.z)
}

pub(super) fn rotation(matrix: Matrix3<f64>) -> Rotation<f64> {
    let [x, y, z] = [0, 1, 2].map(|column| vector(matrix.column(column).into()));
    Rotation { x, y, z }
}

/// The axes of the table's frame for a body, in the tree's frame for it. A joint along one of the tree's axes only
/// permutes them, which keeps the zeros.
pub(super) fn axes(tree: &Tree, body: Option<usize>) -> Rotation<f64> {
    let Some(body) = body else { return Rotation::identity() };
    let z = tree.bodies[body].joint.axis;
    let across = Vector3::ith((z.iamax() + 1) % 3, 1.0);
    let x = (across - z * z.dot(&across)).normalize();
    Rotation { x: vector(x), y: vector(z.cross(&x)), z: vector(z) }
}

/// The origin of `frame`, in the table's frame for its body.
pub(super) fn point(tree: &Tree, frame: Frame) -> Vector<f64> {
    axes(tree, frame.body).apply_inverse(vector(frame.origin().coords))
}

/// An inertia in a frame with these `axes`.
pub(super) fn inertia(inertia: &Inertia, axes: &Rotation<f64>) -> rigid::Inertia<f64> {
    let central = inertia.central();
    let mixed = Vector::new(central.m23, central.m13, central.m12);
    rigid::Inertia {
        mass: inertia.mass,
        centre: axes.apply_inverse(vector(inertia.centre())),
        rotational: Symmetric { diagonal: vector(central.diagonal()), mixed }.rotated(&axes.inverse()),
    }
}

/// The parallel axis theorem, backwards.
pub(super) fn about_centre(whole: SpatialInertia<f64>) -> rigid::Inertia<f64> {
    let centre = whole.first_moment * whole.mass.max(f64::MIN_POSITIVE).recip();
    let shift = rigid::Inertia { mass: -whole.mass, centre, rotational: Symmetric::zero() }.spatial().rotational;
    rigid::Inertia { mass: whole.mass, centre, rotational: whole.rotational + shift }
}

pub(super) fn bodies(tree: &Tree) -> Vec<Body<f64>> {
    let row = |(index, body): (usize, &super::tree::Body)| {
        let (own, to_parent) = (axes(tree, Some(index)), axes(tree, body.parent).inverse());
        let fixed = rotation(body.placement.rotation.to_rotation_matrix().into_inner());
        Body {
            parent: body.parent,
            joint: if body.joint.motion == Motion::Turn { JointType::Revolute } else { JointType::Prismatic },
            placement: Placement {
                rotation: to_parent.compose(&fixed).compose(&own),
                origin: to_parent.apply(vector(body.placement.translation.vector)),
            },
            inertia: inertia(&body.inertia, &own),
            armature: body.joint.armature,
        }
    };
    tree.bodies.iter().enumerate().map(row).collect()
}
