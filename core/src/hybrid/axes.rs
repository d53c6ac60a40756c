//! The directions in which a gait advances without end, and how they stay small enough for `f32`.

use crate::hybrid::outline::Outline;
use crate::math::algebra::each;
use crate::math::real::reduced;
use crate::{MAX_MODES, Model, Real};

/// Along an axis, some states and outputs all grow by the same amount, and nothing else changes.
/// Positions along it count only modulo `period`, like angles, so no number ever grows large.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Axes<const X: usize> {
    /// A power of two that is many cycles long; zero if there are no axes.
    pub period: f32,
    /// For each mode and state, the number of its axis, from one; zero for none.
    pub states: [[u8; X]; MAX_MODES],
    /// The same for each output.
    pub outputs: [u8; X],
}

impl<const X: usize> Axes<X> {
    /// No axes.
    pub const NONE: Self = Self { period: 0.0, states: [[0; X]; MAX_MODES], outputs: [0; X] };

    /// Takes whole periods off a state, so that the first entry of each axis is within half of one.
    pub fn reduce_state<T: Real>(&self, mode: usize, state: &mut [T; X]) {
        let axes = &self.states[mode];
        for first in 0..X {
            if axes[first] != 0 && !axes[..first].contains(&axes[first]) {
                let periods = state[first] - reduced(state[first], T::single(self.period));
                (first..X).filter(|&j| axes[j] == axes[first]).for_each(|j| state[j] -= periods);
            }
        }
    }

    /// A value of output number `index`, or a difference of two, less whole periods.
    #[inline]
    pub fn reduce_output<T: Real>(&self, index: usize, value: T) -> T {
        if self.outputs[index] == 0 { value } else { reduced(value, T::single(self.period)) }
    }

    /// A state in `mode`, or without one the outputs, in `f32`: less whole periods, and less whole
    /// turns of the angles.
    #[inline]
    pub fn narrow<M: Model<X, U>, const U: usize>(
        &self,
        outline: Outline<M, X, U>,
        mode: Option<usize>,
        mut values: [f64; X],
    ) -> [f32; X] {
        let angles = mode.map_or(outline.output_angles(), |mode| outline.state_angles(mode));
        match mode {
            _ if self.period == 0.0 => {}
            Some(mode) => self.reduce_state(mode, &mut values),
            None => values = each(|i| self.reduce_output(i, values[i])),
        }
        each(|i| angles.difference(i, values[i], 0.0) as f32)
    }
}
