//! References for paths that meet an event earlier or later than the plan.

use crate::{Model, Problem, Real};

/// Extensions reach at least this many steps, however short the neighbouring segment is.
pub(crate) const LEAST_REACH: usize = 16;

/// The way in which a reference is continued past the end of its segment.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Direction {
    /// As if the next event had not come: for late paths.
    Forward,
    /// As if the last event had come long before: for early paths.
    Backward,
}

impl Direction {
    pub fn signed<T: Real>(self, dt: T) -> T {
        if self == Self::Forward { dt } else { -dt }
    }
}

impl<T: Real, M: Model<X, U>, const X: usize, const U: usize> Problem<T, M, X, U> {
    /// The reference one step on from `reference`, which belongs to `time`, following
    /// the flow of `mode` under `input` through any guard. It holds still rather than blow up.
    pub(crate) fn extend(
        &self,
        direction: Direction,
        time: T,
        mode: usize,
        reference: &[T; X],
        input: &[T; U],
    ) -> [T; X] {
        let next = self.propagate(mode, time, reference, input, direction.signed(self.dt));
        if next.iter().all(|entry| entry.abs() < T::of(crate::DIVERGED)) { next } else { *reference }
    }
}
