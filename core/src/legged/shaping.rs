//! Small functions of one scalar, without branches.

use crate::Scalar;

/// `value`, kept from `least` to `most`.
#[inline(always)]
pub(super) fn clamp<S: Scalar>(value: S, least: impl Into<S>, most: impl Into<S>) -> S {
    value.max(least).min(most)
}

/// The value that is `share` of the way from `from` to `to`.
#[inline(always)]
pub(super) fn lerp<S: Scalar>(from: S, to: S, share: S) -> S {
    (to - from).mul_add(share, from)
}

/// One where `condition` holds, and otherwise zero. A state keeps its conditions so, as numbers.
#[inline(always)]
pub(super) fn flag<S: Scalar>(condition: S::Mask) -> S {
    S::select(condition, 1.0, 0.0)
}

/// Where a [`flag`] is one.
#[inline(always)]
pub(super) fn is_set<S: Scalar>(flag: S) -> S::Mask {
    flag.above(0.5)
}
