//! Quadratic models of the costs. Terms on the outputs get Gauss-Newton Hessians.

use crate::math::dual::Dual;
use crate::math::matrix::matrix;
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
            self.gradient += SVector::from(direction) * (weight * error);
            self.hessian += matrix::<T, X, X>(|i, j| direction[i] * direction[j] * weight);
        }
    }

    #[inline]
    fn error<M: Model<X, U>, const U: usize>(problem: &Problem<T, M, X, U>, output: usize, value: T, wanted: T) -> T {
        problem.outline.output_angles().difference(output, Plain::lift(value), Plain::lift(wanted)).value
    }

    /// The expansion of the terminal cost.
    pub fn terminal<M: Model<X, U>, const U: usize>(
        problem: &Problem<T, M, X, U>,
        mode: usize,
        state: &[T; X],
    ) -> Self {
        let mut sum = Self { gradient: SVector::zeros(), hessian: SMatrix::zeros() };
        for (i, y) in problem.linearize_output(mode, state).iter().enumerate().take(problem.outline.outputs().len()) {
            sum.add_square(
                problem.cost.goal_weights[i],
                Self::error(problem, i, y.value, problem.cost.goal[i]),
                y.by_state,
            );
        }
        sum
    }

    /// Adds the expansion of one step's cost on the outputs.
    pub fn add_running<M: Model<X, U>, const U: usize>(
        &mut self,
        problem: &Problem<T, M, X, U>,
        mode: usize,
        state: &[T; X],
        target: &[T; X],
    ) {
        let (cost, dt) = (&problem.cost, problem.dt);
        for (i, y) in problem.linearize_output(mode, state).iter().enumerate().take(problem.outline.outputs().len()) {
            self.add_square(cost.target_weights[i] * dt, Self::error(problem, i, y.value, target[i]), y.by_state);
            let excess = cost.excess(i, Plain::lift(y.value), problem.outline.output_angles()).value;
            if !excess.is_zero() {
                self.add_square(cost.soft_weights[i] * dt, excess, y.by_state);
            }
        }
    }
}

/// The expansion of the model's own costs of one step.
pub(super) struct ModelCosts<T, const X: usize, const U: usize> {
    pub state: Quadratic<T, X>,
    pub input: Quadratic<T, U>,
    pub mixed: SMatrix<T, U, X>,
}

impl<T: Real, const X: usize, const U: usize> ModelCosts<T, X, U> {
    /// None if the model has no such cost. Hessians are central differences of exact gradients.
    pub fn at<M: Model<X, U>>(
        problem: &Problem<T, M, X, U>,
        step: usize,
        mode: usize,
        x: &[T; X],
        u: &[T; U],
    ) -> Option<Self> {
        let gradient = |x: &[T; X], u: &[T; U]| {
            let (model, t, x) = (problem.model(), Dual::<T, X, U>::lift(problem.time(step)), Dual::states(x));
            let terms = [M::cost(&model, mode, t, x), M::driven_cost(&model, mode, t, x, Dual::inputs(u))];
            let own = terms.into_iter().flatten().reduce(|a, b| a + b)?;
            Some((SVector::from(own.by_state) * problem.dt, SVector::from(own.by_input) * problem.dt))
        };
        let (by_state, by_input) = gradient(x, u)?;
        let mut own = Self {
            state: Quadratic { gradient: by_state, hessian: SMatrix::zeros() },
            input: Quadratic { gradient: by_input, hessian: SMatrix::zeros() },
            mixed: SMatrix::zeros(),
        };
        for i in (0..problem.outline.states()).chain(X..X + problem.outline.inputs()) {
            let delta = T::of(T::DIFFERENCE_STEP) * if i < X { x[i] } else { u[i - X] }.abs().max(T::one());
            let moved = |by: T| {
                let (mut x, mut u) = (*x, *u);
                *if i < X { &mut x[i] } else { &mut u[i - X] } += by;
                gradient(&x, &u)
            };
            let (ahead, behind) = (moved(delta)?, moved(-delta)?);
            let by_input = (ahead.1 - behind.1) / (delta + delta);
            if i < X {
                own.state.hessian.set_column(i, &((ahead.0 - behind.0) / (delta + delta)));
                own.mixed.set_column(i, &by_input);
            } else {
                own.input.hessian.set_column(i - X, &by_input);
            }
        }
        Some(own)
    }
}
