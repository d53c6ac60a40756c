//! A problem's running and terminal costs, evaluated.

use crate::math::algebra::each;
use crate::{Model, Problem, Real, Scalar};

impl<T: Real, M: Model<X, U>, const X: usize, const U: usize> Problem<T, M, X, U> {
    /// Whether [`state_cost`](Self::state_cost) can be other than zero in `mode`.
    #[doc(hidden)]
    #[inline]
    pub fn has_state_cost(&self, mode: usize) -> bool {
        let zero = crate::Plain::<T>::from(0.0);
        self.cost.target_weights != [T::zero(); X]
            || self.cost.soft_weights != [T::zero(); X]
            || M::cost(&self.model(), mode, zero, [zero; X]).is_some()
    }

    /// The cost of being at `x` for one step: `V dt`.
    #[inline(always)]
    pub fn state_cost<S: Scalar<Real = T>>(&self, mode: usize, t: S, x: [S; X]) -> S {
        self.state_cost_about(mode, t, x, each(|i| S::lift(self.cost.target[i])))
    }

    /// The outputs wanted at step number `step`: that row of `reference`, or its last, or with no
    /// rows the cost's own target.
    #[doc(hidden)]
    #[inline(always)]
    pub fn target<'a>(&'a self, reference: &'a [[T; X]], step: usize) -> &'a [T; X] {
        if reference.is_empty() { &self.cost.target } else { &reference[step.min(reference.len() - 1)] }
    }

    /// [`state_cost`](Self::state_cost) with this `target`.
    #[doc(hidden)]
    #[inline(always)]
    pub fn state_cost_about<S: Scalar<Real = T>>(&self, mode: usize, t: S, x: [S; X], target: [S; X]) -> S {
        let (model, cost, angles) = (self.model(), &self.cost, self.outline.output_angles());
        let y = M::output(&model, mode, x);
        let mut twice = S::from(0.0);
        for i in 0..self.outline.outputs().len() {
            let (error, excess) = (angles.difference(i, y[i], target[i]), cost.excess(i, y[i], angles));
            twice = (S::lift(cost.target_weights[i]) * error).mul_add(error, twice);
            twice = (S::lift(cost.soft_weights[i]) * excess).mul_add(excess, twice);
        }
        let rate = match M::cost(&model, mode, t, x) {
            Some(own) => 0.5 * twice + own,
            None => 0.5 * twice,
        };
        rate * S::lift(self.dt)
    }

    /// What one step's input adds to the path cost `S`: `weights . u (u / 2 + disturbance) dt`.
    ///
    /// With no disturbance this is the control effort. The term in `disturbance = w - u` has mean
    /// zero; it makes `exp(-S / noise)` the path's importance weight.
    #[inline(always)]
    pub fn input_cost<S: Scalar<Real = T>>(&self, u: [S; U], disturbance: [S; U]) -> S {
        // Adding to negative zero changes nothing, so the compiler drops the first addition.
        let mut sum = S::from(-0.0);
        for i in 0..U {
            let weight = S::lift(self.cost.input_weights[i] * self.dt);
            sum = (weight * u[i]).mul_add(u[i].mul_add(S::from(0.5), disturbance[i]), sum);
        }
        sum
    }

    /// The model's cost of one step from `x` under the total input `w`, if it has such a cost.
    #[inline(always)]
    pub fn driven_cost<S: Scalar<Real = T>>(&self, mode: usize, t: S, x: [S; X], w: [S; U]) -> Option<S> {
        Some(M::driven_cost(&self.model(), mode, t, x, w)? * S::lift(self.dt))
    }

    /// All that one step from `x` under `u` costs without noise.
    #[inline]
    pub fn running_cost<S: Scalar<Real = T>>(&self, mode: usize, t: S, x: [S; X], u: [S; U]) -> S {
        self.running_cost_about(mode, t, x, u, each(|i| S::lift(self.cost.target[i])))
    }

    /// The same with this `target`.
    #[inline]
    pub(crate) fn running_cost_about<S: Scalar<Real = T>>(
        &self,
        mode: usize,
        t: S,
        x: [S; X],
        u: [S; U],
        target: [S; X],
    ) -> S {
        let mut cost = self.input_cost(u, [S::from(0.0); U]);
        if self.has_state_cost(mode) {
            cost = cost + self.state_cost_about(mode, t, x, target);
        }
        self.driven_cost(mode, t, x, u).map_or(cost, |driven| cost + driven)
    }

    /// The cost of ending at `x`.
    #[inline(always)]
    pub fn terminal_cost<S: Scalar<Real = T>>(&self, mode: usize, x: [S; X]) -> S {
        let y = M::output(&self.model(), mode, x);
        let mut twice = S::from(0.0);
        for i in 0..self.outline.outputs().len() {
            let error = self.outline.output_angles().difference(i, y[i], S::lift(self.cost.goal[i]));
            twice = (S::lift(self.cost.goal_weights[i]) * error).mul_add(error, twice);
        }
        0.5 * twice
    }
}
