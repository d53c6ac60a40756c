//! The Delassus matrix `W = J M^-1 J'`: the change of velocity at the contacts for unit impulses there.
//!
//! With the reduced rows `Y = L'^-1 J'` it is `Y' D^-1 Y`, a sum over the joints that two contacts share.

use super::ltdl::{Ltdl, PathVector};
use super::vector::{Symmetric, Vector};
use crate::Scalar;

/// The entry between two reduced rows, of which each has its body beside it.
#[inline(always)]
pub fn entry<S: Scalar, const BASE: usize, const DEPTH: usize>(
    mass: &Ltdl<'_, S, BASE, DEPTH>,
    (first, a): (usize, &PathVector<S, BASE, DEPTH>),
    (second, b): (usize, &PathVector<S, BASE, DEPTH>),
) -> S {
    let (mut shared, mut other) = (Some(first), Some(second));
    // A parent comes before its children, so the later of two bodies is no ancestor of the other.
    while let Some((i, j)) = shared.zip(other).filter(|(i, j)| i != j) {
        if i > j { shared = mass.rows[i].parent } else { other = mass.rows[j].parent }
    }
    let (mut next, mut sum) = (shared.and(other), S::from(-0.0));
    while let Some(k) = next {
        let row = &mass.rows[k];
        (sum, next) = ((a.chain[row.depth] * row.inverse).mul_add(b.chain[row.depth], sum), row.parent);
    }
    for j in 0..BASE {
        sum = (a.base[j] * mass.base[j][j]).mul_add(b.base[j], sum);
    }
    sum
}

/// The block between the three reduced rows of one point on `body`.
#[inline(always)]
pub fn block<S: Scalar, const BASE: usize, const DEPTH: usize>(
    mass: &Ltdl<'_, S, BASE, DEPTH>,
    body: usize,
    [x, y, z]: &[PathVector<S, BASE, DEPTH>; 3],
) -> Symmetric<S> {
    let (mut next, mut sum) = (Some(body), Symmetric::zero());
    while let Some(k) = next {
        let (row, depth) = (&mass.rows[k], mass.rows[k].depth);
        let column = Vector::new(x.chain[depth], y.chain[depth], z.chain[depth]);
        (sum, next) = (sum.plus_outer(column * row.inverse, column), row.parent);
    }
    for j in 0..BASE {
        let column = Vector::new(x.base[j], y.base[j], z.base[j]);
        sum = sum.plus_outer(column * mass.base[j][j], column);
    }
    sum
}
