//! Derivatives of the step and of the outputs, by dual numbers.

use crate::math::dual::Dual;
use crate::math::matrix::matrix;
use crate::math::tape::{NODE_LEN, Record};
use crate::{Model, Problem, Real, Scalar};
use nalgebra::SMatrix;

/// One step and its exact derivatives. Across an event they hold the saltation matrix, since the
/// event's time moves with the state and the input.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Linearization<T, const X: usize, const U: usize> {
    /// The next state.
    pub state: [T; X],
    /// The next mode.
    pub mode: usize,
    /// The derivative of the next state by this one.
    pub by_state: SMatrix<T, X, X>,
    /// The derivative of the next state by the input.
    pub by_input: SMatrix<T, X, U>,
}

impl<T: Real, M: Model<X, U>, const X: usize, const U: usize> Problem<T, M, X, U> {
    /// [`step`](Self::step) with its derivatives. `on_event` gets each transition's index.
    #[inline]
    pub fn linearize(
        &self,
        step: usize,
        mut mode: usize,
        state: &[T; X],
        input: &[T; U],
        mut on_event: impl FnMut(usize),
    ) -> Linearization<T, X, U> {
        let (t, x, w) = (Dual::lift(self.time(step)), Dual::states(state), Dual::inputs(input));
        let next = self.step_concrete(t, &mut mode, x, w, &mut |event| on_event(event.transition));
        Linearization {
            state: Dual::values(next),
            mode,
            by_state: matrix(|row, column| next[row].by_state[column]),
            by_input: matrix(|row, column| next[row].by_input[column]),
        }
    }

    /// The outputs with their derivatives by the state.
    #[inline]
    pub(crate) fn linearize_output(&self, mode: usize, state: &[T; X]) -> [Dual<T, X, U>; X] {
        M::output(&self.model(), mode, Dual::states(state))
    }
}

impl<T: Real, M: Model<X, U>, const X: usize, const U: usize> Problem<T, M, X, U> {
    /// The operations on variables in one step of the costliest mode: a measure of work that is the
    /// same on every machine.
    #[doc(hidden)]
    pub fn operations(&self) -> usize {
        let count = |mode: usize| {
            let record = Record::of(&mut [], 1, |tape| {
                let any = tape.variable(0, T::zero());
                self.integrate(mode, any, [any; X], [any; U], any);
            });
            record.err().unwrap_or(0) / NODE_LEN
        };
        (0..self.outline.modes().len()).map(count).max().unwrap_or(0)
    }
}
