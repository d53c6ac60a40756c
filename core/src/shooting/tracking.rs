//! Feedback around a gait: the periodic Riccati recursion, and the return map.

use super::Shooting;
use super::program::Program;
use super::transcription::Transcription;
use crate::algebra::each;
use crate::riccati::{Step, add_multiple, dot};
use crate::scalar::lift_all;
use crate::{Model, Plain, Real, Scalar, SolveError};

/// The most cycles over which the recursion runs.
const CYCLES: usize = 500;

/// The derivatives of a step's next state, by its state and by its input.
type Linear<T, const X: usize, const U: usize> = ([[T; X]; X], [[T; U]; X]);

impl<T: Real, M: Model<X, U>, const X: usize, const U: usize> Shooting<'_, T, M, X, U> {
    /// How a step maps a small change. An event moves with that change, which adds
    /// `-(DR f) Dg / (Dg f)`, with `f` the flow before it. The clock restarts there; where it is the
    /// model's and cannot, the flow after the event enters too, as in the saltation matrix.
    #[inline(never)]
    fn linear(&mut self, step: usize) -> Linear<T, X, U> {
        let (leg, n, problem) = (self.program.leg(step), X + 2, self.program.problem);
        let exit = leg.exit.filter(|exit| exit.step == step);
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
        let stage = self.method.stages.at(step);
        let width = stage.point.len();
        let guard =
            exit.map(|exit| &stage.row_jacobian[Transcription::<T, M, X, U>::guard_row(exit.transition) * width..]);
        let entry = |i: usize, j: usize| {
            let (row, delay) =
                (&stage.jacobian[i * width..], guard.map_or(T::zero(), |guard| -guard[j] / guard[X + 1]));
            row[j] + (row[X + 1] - after[i] * leg.dt) * delay
        };
        (each(|i| each(|j| entry(i, j))), each(|i| each(|j| entry(i, n + j))))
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
        let (problem, shape) = (self.program.problem, Step { n: X, width: X + U, extra: 1 });
        self.method.stages.at(0).value.fill(T::zero());
        let mut last_size = T::zero();
        for _ in 0..CYCLES {
            for step in (0..self.steps()).rev() {
                let ((by_state, by_input), h) = (self.linear(step), self.time(step + 1) - self.time(step));
                let (outputs, next) =
                    (problem.linearize_output(self.mode(step), &self.state(step)), (step + 1) % self.steps());
                let scratch = self.method.stages.scratch(self.method.scratch);
                scratch.value.copy_from_slice(self.method.stages.at(next).value);
                let (model, jacobian) = (&mut scratch.model[..(X + U) * (X + U + 1)], &mut scratch.tape[..X * (X + U)]);
                model.fill(T::zero());
                for (output, &weight) in outputs.iter().zip(weights).take(M::OUTPUTS.len()) {
                    let rows = model.chunks_exact_mut(X + U + 1).zip(output.by_state);
                    rows.for_each(|(row, slope)| add_multiple(row, weight * h * slope, &output.by_state));
                }
                (0..U).for_each(|i| model[(X + i) * (X + U + 2)] = problem.cost.input_weights[i] * h);
                let entries = by_state.iter().zip(&by_input).flat_map(|(a, b)| a.iter().chain(b));
                jacobian.iter_mut().zip(entries).for_each(|(slot, &entry)| *slot = entry);
                let stage = self.method.stages.at(step);
                shape.pull_back(model, jacobian, &scratch.value[..X * (X + 1)], scratch.row);
                if !shape.minimize(model, &mut stage.value[..X * (X + 1)], stage.law, &mut []) {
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
        let law = self.method.stages.at(step).law;
        each(|i| each(|j| law[i * (X + 1) + j]))
    }

    /// Likewise the `P` in the cost `e' P e / 2` that a deviation `e` at a step leaves to pay.
    pub fn cost_to_go(&mut self, step: usize) -> [[T; X]; X] {
        let value = self.method.stages.at(step).value;
        each(|i| each(|j| value[i * (X + 1) + j]))
    }

    /// What one cycle makes of a small change of a gait's first state, less the part of it that
    /// only advances; with `feedback`, under the [`gain`](Self::gain)s. Its eigenvalues are the
    /// gait's multipliers. None unless this is a gait.
    #[inline(never)]
    pub fn return_map(&mut self, feedback: bool) -> Option<[[T; X]; X]> {
        let cycle = self.program.route.cycle()?;
        let mut columns: [[T; X]; X] = each(|i| each(|j| T::count((i == j).into())));
        for step in 0..self.program.steps() {
            let ((by_state, by_input), gain) = (self.linear(step), self.gain(step));
            for change in &mut columns {
                let input: [T; U] = each(|i| if feedback { dot(&gain[i], change) } else { T::zero() });
                *change = each(|i| dot(&by_state[i], change) + dot(&by_input[i], &input));
            }
        }
        for change in &mut columns {
            for (i, along) in cycle.advances.iter().enumerate() {
                let advance = change[i];
                along.iter().for_each(|along| add_multiple(change, -advance, along));
            }
        }
        Some(each(|i| each(|j| columns[j][i])))
    }
}
