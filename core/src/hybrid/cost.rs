//! The targets and weights of the running and terminal costs.

use crate::hybrid::angles::Angles;
use crate::math::real::cast_all;
use crate::{Real, Scalar, UNLIMITED};

/// The cost of a path, stated on the model's outputs `y` and its inputs `u`:
///
/// ```text
/// sum over steps of (V(y) + input_weights . u^2 / 2) dt  +  goal_weights . (y_T - goal)^2 / 2
/// V(y) = target_weights . (y - target)^2 / 2  +  soft_weights . excess^2 / 2  +  the model's own terms
/// ```
///
/// where `excess` is how far `y` lies outside `soft_lower..=soft_upper`. In the model's
/// [angles](crate::Model::ANGLES), every difference is the shortest.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Cost<T, const X: usize, const U: usize> {
    /// The outputs wanted at the end.
    pub goal: [T; X],
    /// The weight of each output at the end.
    pub goal_weights: [T; X],
    /// The outputs wanted along the way.
    pub target: [T; X],
    /// The weight of each output along the way, per second.
    pub target_weights: [T; X],
    /// Outputs below this are penalised.
    pub soft_lower: [T; X],
    /// Outputs above this are penalised.
    pub soft_upper: [T; X],
    /// The weight of each output's excess, per second.
    pub soft_weights: [T; X],
    /// The weight of each input, above zero. Path integral control ties noise to it: an input
    /// that costs four times as much gets noise of half the standard deviation.
    pub input_weights: [T; U],
}

impl<T: Real, const X: usize, const U: usize> Default for Cost<T, X, U> {
    fn default() -> Self {
        let zero = [T::zero(); X];
        Self {
            goal: zero,
            goal_weights: zero,
            target: zero,
            target_weights: zero,
            soft_lower: [T::of(-UNLIMITED); X],
            soft_upper: [T::of(UNLIMITED); X],
            soft_weights: zero,
            input_weights: [T::one(); U],
        }
    }
}

impl<T: Real, const X: usize, const U: usize> Cost<T, X, U> {
    pub(crate) fn cast<To: Real>(&self) -> Cost<To, X, U> {
        Cost {
            goal: cast_all(self.goal),
            goal_weights: cast_all(self.goal_weights),
            target: cast_all(self.target),
            target_weights: cast_all(self.target_weights),
            soft_lower: cast_all(self.soft_lower),
            soft_upper: cast_all(self.soft_upper),
            soft_weights: cast_all(self.soft_weights),
            input_weights: cast_all(self.input_weights),
        }
    }

    /// How far output number `i` lies outside its soft limits, with sign.
    #[inline(always)]
    pub(crate) fn excess<S: Scalar<Real = T>>(&self, i: usize, mut output: S, angles: Angles) -> S {
        let (lower, upper) = (self.soft_lower[i], self.soft_upper[i]);
        if angles.has(i) {
            // Within half a turn of the middle between two limits, or in the turn of a single one.
            let middle = S::lift(T::of(0.5) * (lower + upper));
            let single = S::select(middle.above(0.0), S::lift(lower), S::lift(upper));
            let centre = S::select(middle.abs().below(0.25 * UNLIMITED), middle, single - single.wrapped());
            output = centre + (output - centre).wrapped();
        }
        output - output.max(S::lift(lower)).min(S::lift(upper))
    }
}
