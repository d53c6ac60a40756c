//! How a model states what must hold.

use crate::Scalar;

/// Takes a model's constraints, one call for each. The names appear in messages and reports, and
/// several calls may share one.
///
/// Make the same calls in the same order whatever the state is, and state each side of a band by
/// itself: `abs`, `min` and `max` have kinks that slow the solver.
pub trait Constraints<S: Scalar> {
    /// `value >= least`.
    #[inline(always)]
    fn at_least(&mut self, name: &'static str, value: S, least: impl Into<S>) {
        self.take(name, value - least.into(), false);
    }

    /// `value <= most`.
    #[inline(always)]
    fn at_most(&mut self, name: &'static str, value: S, most: impl Into<S>) {
        self.take(name, most.into() - value, false);
    }

    /// `value == wanted`.
    #[inline(always)]
    fn equal(&mut self, name: &'static str, value: S, wanted: impl Into<S>) {
        self.take(name, value - wanted.into(), true);
    }

    /// One constraint as a `margin` that must not be negative, or if `exact` must be zero.
    fn take(&mut self, name: &'static str, margin: S, exact: bool);
}

impl<S: Scalar, F: FnMut(&'static str, S, bool)> Constraints<S> for F {
    #[inline(always)]
    fn take(&mut self, name: &'static str, margin: S, exact: bool) {
        self(name, margin, exact);
    }
}
