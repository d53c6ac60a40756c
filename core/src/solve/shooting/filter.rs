//! The line search's filter: the points that a new one must improve on.

/// The most points in the filter; a new one replaces the oldest.
const ENTRIES: usize = 16;

/// A point's sum of residuals, and its cost with barrier and penalty.
#[derive(Clone, Copy, Debug)]
pub(super) struct Merit<T> {
    pub infeasibility: T,
    pub objective: T,
}

pub(super) type Filter<T> = heapless::Deque<Merit<T>, ENTRIES>;
