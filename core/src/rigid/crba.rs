//! The composite rigid body algorithm: the mass matrix (Featherstone, sections 6.2 and 9.4).
//!
//! With `I_i` the inertia of body `i` and all that it carries, `M_ij = S_j' I_i S_i` where `j` is `i` or one of its
//! ancestors, and zero elsewhere. A floating base's columns are `I_i S_i` itself, and its own block is the whole
//! robot's inertia.

use super::body::{Body, BodyState};
use super::ltdl::Row;
use super::spatial::SpatialInertia;
use crate::Scalar;

/// Fills `rows`, which [`Row::of_tree`] has laid out, and returns the inertia of the root with all that it carries.
/// `composites` takes each subtree's.
#[inline(always)]
pub fn crba<S: Scalar, const BASE: usize, const DEPTH: usize>(
    bodies: &[Body<S>],
    root: &BodyState<S>,
    states: &[BodyState<S>],
    composites: &mut [SpatialInertia<S>],
    rows: &mut [Row<S, BASE, DEPTH>],
) -> SpatialInertia<S> {
    let mut total = root.inertia.spatial();
    for i in 0..bodies.len() {
        composites[i] = states[i].inertia.spatial();
    }
    for i in (0..bodies.len()).rev() {
        let (composite, own, row) = (composites[i], states[i].motion_subspace(bodies[i].joint), &mut rows[i]);
        let momentum = composite.apply(&own);
        row.entries.set_base(momentum);
        row.entries.chain[row.depth] = momentum.dot(&own) + bodies[i].armature;
        let (mut above, mut depth) = (bodies[i].parent, row.depth);
        while let Some(j) = above {
            (above, depth) = (bodies[j].parent, depth - 1);
            row.entries.chain[depth] = momentum.dot(&states[j].motion_subspace(bodies[j].joint));
        }
        match bodies[i].parent {
            Some(parent) => composites[parent] = composites[parent] + composite,
            None => total = total + composite,
        }
    }
    total
}
