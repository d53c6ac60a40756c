//! Quadratic models of the state costs. Terms on the outputs get Gauss-Newton Hessians.

use crate::dual::Dual;
use crate::{Model, Plain, Problem, Real, Scalar};
use nalgebra::{SMatrix, SVector};

/// The gradient and Hessian of a function of the state.
pub(super) struct Quadratic<T, const X: usize> {
    pub gradient: SVector<T, X>,
    pub hessian: SMatrix<T, X, X>,
}

impl<T: Real, const X: usize> Quadratic<T, X> {
    /// Adds `weight error^2 / 2`, where the error has the gradient `direction`.
    fn add_square(&mut self, weight: T, error: T, direction: [T; X]) {
        if !weight.is_zero() {
            let direction = SVector::from(direction);
            self.gradient += direction * (weight * error);
            self.hessian += direction * direction.transpose() * weight;
        }
    }

    /// The expansion of the terminal cost.
    pub fn terminal<M: Model<X, U>, const U: usize>(
        problem: &Problem<T, M, X, U>,
        mode: usize,
        state: &[T; X],
    ) -> Self {
        let mut sum = Self { gradient: SVector::zeros(), hessian: SMatrix::zeros() };
        for (i, y) in problem.linearize_output(mode, state).iter().enumerate().take(M::OUTPUTS.len()) {
            sum.add_square(problem.cost.goal_weights[i], y.value - problem.cost.goal[i], y.by_state);
        }
        sum
    }

    /// Adds the expansion of one step's state cost.
    pub fn add_running<M: Model<X, U>, const U: usize>(
        &mut self,
        problem: &Problem<T, M, X, U>,
        step: usize,
        mode: usize,
        state: &[T; X],
    ) {
        let (cost, dt) = (&problem.cost, problem.dt);
        for (i, y) in problem.linearize_output(mode, state).iter().enumerate().take(M::OUTPUTS.len()) {
            self.add_square(cost.target_weights[i] * dt, y.value - cost.target[i], y.by_state);
            let excess = cost.excess(i, Plain::lift(y.value)).value;
            if !excess.is_zero() {
                self.add_square(cost.soft_weights[i] * dt, excess, y.by_state);
            }
        }

        let own_gradient = |state: &[T; X]| {
            let t = Dual::<T, X, U>::lift(problem.time(step));
            M::cost(&problem.model(), mode, t, Dual::states(state)).map(|own| SVector::from(own.by_state) * dt)
        };
        let Some(gradient) = own_gradient(state) else { return };
        self.gradient += gradient;
        for i in 0..X {
            let delta = T::of(T::DIFFERENCE_STEP) * state[i].abs().max(T::one());
            let (mut ahead, mut behind) = (*state, *state);
            ahead[i] += delta;
            behind[i] -= delta;
            if let (Some(ahead), Some(behind)) = (own_gradient(&ahead), own_gradient(&behind)) {
                let mut column = self.hessian.column_mut(i);
                column += (ahead - behind) / (delta + delta);
            }
        }
    }
}
