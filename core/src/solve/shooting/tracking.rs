//! Feedback around a gait: the periodic Riccati recursion, and the return map.

use super::Shooting;
use super::backend::multiply;
use crate::math::algebra::each;
use crate::math::matrix::add_multiple;
use crate::math::scalar::lift_all;
use crate::solve::riccati::{Product, Step};
use crate::{Model, Plain, Real, Scalar, SolveError};

/// The most cycles over which the recursion runs.
const CYCLES: usize = 500;

impl<T: Real, M: Model<X, U>, const X: usize, const U: usize> Shooting<'_, T, M, X, U> {
    /// How a step maps a small change. An event moves with that change, which adds
    /// `-(DR f) Dg / (Dg f)`, with `f` the flow before it. The clock restarts there; where it is the
    /// model's and cannot, the flow after the event enters too, as in the saltation matrix.
    ///
    /// It leaves that Jacobian, by the state and the input, in the scratch.
    #[inline(never)]
    fn linearize(&mut self, step: usize) {
        let (phase, [states, inputs], problem) = (self.program.phase(step), self.program.sizes(), self.program.problem);
        let exit = phase.exit.filter(|exit| exit.step == step);
        let mut after = [T::zero(); X];
        if exit.is_some() && self.program.route.cycle().is_some_and(|cycle| cycle.phase.is_some()) {
            let (t, x, u) = (self.time(step + 1), self.state(step + 1), self.input((step + 1) % self.steps()));
            after = Plain::values(M::flow(
                &problem.model(),
                self.mode(step + 1),
                Plain::lift(t),
                lift_all(&x),
                lift_all(&u),
            ));
        }
        let (scratch, stage) = (self.method.stages.scratch(self.method.scratch), self.method.stages.at(step));
        let (width, stretch) = (stage.point.len(), states + 1);
        let guard = exit.map(|exit| &stage.row_jacobian[self.program.guard_row(exit.transition) * width..]);
        let rows = scratch.jacobian.chunks_exact_mut(states + inputs).zip(stage.jacobian.chunks_exact(width));
        for ((own, row), after) in rows.zip(&after[..states]) {
            for (slot, j) in own.iter_mut().zip((0..states).chain(states + 2..)) {
                let delay = guard.map_or(T::zero(), |guard| -guard[j] / guard[stretch]);
                *slot = row[j] + (row[stretch] - *after * phase.dt) * delay;
            }
        }
    }

    /// Finds the gains that hold a solved gait at the least cost of inputs and of
    /// `weights . (y - orbit)^2 / 2` a second on the outputs `y`. Give no weight to an output that
    /// advances. The work is bounded by 500 Riccati sweeps, and few gaits need twenty.
    ///
    /// # Errors
    /// [`SolveError::Route`] unless this is a gait, and [`SolveError::Unstable`] if the recursion overflows.
    #[inline(never)]
    pub fn stabilize(&mut self, weights: &[T; X]) -> Result<(), SolveError> {
        self.program.route.cycle().ok_or(SolveError::Route)?;
        let (problem, [n, inputs]) = (self.program.problem, self.program.sizes());
        let (shape, stride) = (Step { n, width: n + inputs, extra: 1 }, n + inputs + 1);
        self.method.stages.at(0).value.fill(T::zero());
        let (backend, mut last_size) = (self.method.backend, T::zero());
        let multiply = &|product: Product<'_, T>| multiply(backend, product);
        for _ in 0..CYCLES {
            for step in (0..self.steps()).rev() {
                self.linearize(step);
                let h = self.time(step + 1) - self.time(step);
                let (outputs, next) =
                    (problem.linearize_output(self.mode(step), &self.state(step)), (step + 1) % self.steps());
                let scratch = self.method.stages.scratch(self.method.scratch);
                scratch.value.copy_from_slice(self.method.stages.at(next).value);
                let (model, jacobian) =
                    (&mut scratch.model[..shape.width * stride], &scratch.jacobian[..n * shape.width]);
                model.fill(T::zero());
                for (output, &weight) in outputs.iter().zip(weights).take(problem.outline.outputs().len()) {
                    let rows = model.chunks_exact_mut(stride).zip(&output.by_state[..n]);
                    rows.for_each(|(row, &slope)| add_multiple(row, weight * h * slope, &output.by_state[..n]));
                }
                (0..inputs).for_each(|i| model[(n + i) * (stride + 1)] = problem.cost.input_weights[i] * h);
                let stage = self.method.stages.at(step);
                shape.pull_back(model, jacobian, &scratch.value[..n * (n + 1)], (scratch.product, multiply));
                if !shape.minimize(
                    model,
                    &mut stage.value[..n * (n + 1)],
                    stage.law,
                    &mut [],
                    (scratch.product, multiply),
                ) {
                    return Err(SolveError::Unstable);
                }
            }
            let value = self.cost_to_go(0);
            let size = (0..X).fold(T::zero(), |sum, i| sum + value[i][i]);
            if !size.is_finite() {
                return Err(SolveError::Unstable);
            }
            if (size - last_size).abs() <= T::of(0.1 * T::SHOOTING_TOLERANCE) * size {
                break;
            }
            last_size = size;
        }
        Ok(())
    }

    /// Each input's gains at a step, after [`stabilize`](Self::stabilize) and until the next iteration.
    pub fn gain(&mut self, step: usize) -> [[T; X]; U] {
        let (law, [states, inputs]) = (self.method.stages.at(step).law, self.program.sizes());
        each(|i| each(|j| if i < inputs && j < states { law[i * (states + 1) + j] } else { T::zero() }))
    }

    /// Likewise the `P` in the cost `e' P e / 2` that a deviation `e` at a step leaves to pay.
    pub fn cost_to_go(&mut self, step: usize) -> [[T; X]; X] {
        let (value, [states, _]) = (self.method.stages.at(step).value, self.program.sizes());
        each(|i| each(|j| if i.max(j) < states { value[i * (states + 1) + j] } else { T::zero() }))
    }

    /// What one cycle makes of a small change of a gait's first state, less the part of it that
    /// only advances; with `feedback`, under the [`gain`](Self::gain)s. Its eigenvalues are the
    /// gait's Floquet multipliers. None unless this is a gait.
    #[inline(never)]
    pub fn return_map(&mut self, feedback: bool) -> Option<[[T; X]; X]> {
        let (cycle, [n, inputs]) = (self.program.route.cycle()?, self.program.sizes());
        let mut map: [[T; X]; X] = each(|i| each(|j| T::count((i == j && i < n).into())));
        let times = |factors: &[T], rows: &[[T; X]], sum: &mut [T; X]| {
            factors.iter().zip(rows).for_each(|(&factor, row)| add_multiple(&mut sum[..n], factor, row));
        };
        for step in 0..self.program.steps() {
            self.linearize(step);
            let (gain, jacobian) = (self.gain(step), self.method.stages.scratch(self.method.scratch).jacobian);
            let (mut input, mut next) = ([[T::zero(); X]; U], [[T::zero(); X]; X]);
            input.iter_mut().zip(&gain).filter(|_| feedback).for_each(|(row, gain)| times(gain, &map, row));
            for (sum, row) in next[..n].iter_mut().zip(jacobian.chunks_exact(n + inputs)) {
                times(&row[..n], &map, sum);
                times(&row[n..], &input, sum);
            }
            map = next;
        }
        for (i, along) in cycle.advances.iter().enumerate().filter_map(|(i, along)| Some((i, along.as_ref()?))) {
            let advance = map[i];
            map.iter_mut().zip(along).for_each(|(row, &along)| add_multiple(row, -along, &advance));
        }
        Some(map)
    }
}
