//! The Jacobian of a point on a body: its velocity is `J v`.
//!
//! A revolute joint at `o` about `z` has the column `z x (p - o)`, and a prismatic one `z`. A floating base has the
//! columns of `v + omega x p`.

use super::body::{Body, BodyState, JointType};
use super::ltdl::PathVector;
use super::spatial::Force;
use super::vector::Vector;
use crate::Scalar;

/// The velocity of `point` for a unit rate of one joint above it.
#[inline(always)]
pub fn column<S: Scalar>(body: &Body<S>, state: &BodyState<S>, point: Vector<S>) -> Vector<S> {
    match body.joint {
        JointType::Revolute => state.placement.rotation.z.cross(point - state.placement.origin),
        JointType::Prismatic => state.placement.rotation.z,
    }
}

/// Writes the row of `J` along each of `directions`, for a `point` on `body`, which has `depth` joints above it.
#[inline(always)]
pub fn rows<S: Scalar, const BASE: usize, const DEPTH: usize, const N: usize>(
    bodies: &[Body<S>],
    states: &[BodyState<S>],
    (body, depth): (usize, usize),
    point: Vector<S>,
    directions: [Vector<S>; N],
    rows: &mut [PathVector<S, BASE, DEPTH>; N],
) {
    for axis in 0..N {
        rows[axis].set_base(Force { linear: directions[axis], angular: point.cross(directions[axis]) });
    }
    let (mut next, mut place) = (Some(body), depth + 1);
    while let Some(j) = next {
        (next, place) = (bodies[j].parent, place - 1);
        let column = column(&bodies[j], &states[j], point);
        for axis in 0..N {
            rows[axis].chain[place] = column.dot(directions[axis]);
        }
    }
}
