//! The Riccati recursion along the nominal path.

use super::expansion::{ModelCosts, Quadratic};
use super::solver::{Solver, Stage};
use super::{box_qp, slide};
use crate::math::matrix::{matrix, product, transposed};
use crate::{Model, Real};
use nalgebra::{SMatrix, SVector};

impl<T: Real, M: Model<X, U>, const X: usize, const U: usize> Solver<'_, T, M, X, U> {
    /// Fills in every knot's gain and correction, and returns the fall in cost that a full step
    /// promises; `None` if an input Hessian is not positive definite under the present damping.
    #[inline(never)]
    pub(super) fn backward_pass(&mut self) -> Option<T> {
        let problem = self.problem;
        let (end, knots) = self.knots.split_last_mut()?;
        let mut value = Quadratic::terminal(problem, end.mode(), end.state());
        let weights = SVector::from(problem.cost.input_weights) * problem.dt;
        let mut promised = T::zero();

        for step in (0..knots.len()).rev() {
            let sliding = match knots.get(step.wrapping_sub(1)..step + 2) {
                Some([before, at, after]) if self.stage == Stage::Sliding && at.nominal.exit.is_some() => {
                    slide::gradient(
                        problem,
                        step,
                        [before, at, after],
                        problem.target(self.reference, step),
                        &value.gradient,
                    )
                }
                _ => SVector::zeros(),
            };
            let knot = &mut knots[step];
            let (mode, input) = (knot.mode(), SVector::from(*knot.input()));
            let linear = problem.linearize(step, mode, knot.state(), knot.input(), |_| ());
            let (a, b) = (linear.by_state, linear.by_input);

            let (a_t, b_t) = (transposed(&a), transposed(&b));
            let b_p = product(&b_t, &value.hessian);
            let mut q_u = weights.component_mul(&input) + product(&b_t, &value.gradient);
            let mut q_uu = SMatrix::from_diagonal(&(weights * (T::one() + self.damping))) + product(&b_p, &b);
            let mut q_ux = product(&b_p, &a);
            let own = ModelCosts::at(problem, step, mode, knot.state(), knot.input());
            if let Some(own) = &own {
                (q_u, q_uu, q_ux) = (q_u + own.input.gradient, q_uu + own.input.hessian, q_ux + own.mixed);
            }
            if self.stage == Stage::Following {
                q_u.fill(T::zero());
            }

            let limits = &problem.limits[mode];
            let (lower, upper) = (SVector::from(limits.lower) - input, SVector::from(limits.upper) - input);
            let best = box_qp::solve(&q_uu, &q_u, &lower, &upper)?;
            let free_q_ux = matrix(|i, j| if best.clamped[i] { T::zero() } else { q_ux[(i, j)] });
            (knot.correction, knot.gain) = (best.point, -best.factor.solve(free_q_ux));
            promised -= best.point.dot(&(q_u + product(&q_uu, &best.point) * T::of(0.5)));

            // The terms in K' (q_uu k + q_u) and K' (q_uu K + q_ux) vanish: clamped rows of K are
            // zero, and free rows are optimal.
            let q_xu = transposed(&q_ux);
            value.gradient = product(&a_t, &value.gradient) + product(&q_xu, &best.point) + sliding;
            value.hessian = product(&product(&a_t, &value.hessian), &a) + product(&q_xu, &knot.gain);
            if problem.has_state_cost(mode) {
                value.add_running(problem, mode, knot.state(), problem.target(self.reference, step));
            }
            if let Some(ModelCosts { state, .. }) = own {
                (value.gradient, value.hessian) = (value.gradient + state.gradient, value.hessian + state.hessian);
            }
            value.hessian = (value.hessian + transposed(&value.hessian)) * T::of(0.5);
            if !(promised + knot.gain.sum()).is_finite() {
                return None;
            }
        }
        Some(promised)
    }
}
