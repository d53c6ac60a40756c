//! One grid point of the solver's workspace.

use crate::Real;
use nalgebra::{SMatrix, SVector};

/// One grid point, or node, of the solver's workspace. A problem of `n` steps needs `n + 1`.
#[derive(Clone, Copy, Debug)]
pub struct Knot<T, const X: usize, const U: usize> {
    pub(super) nominal: PathPoint<T, X, U>,
    pub(super) trial: PathPoint<T, X, U>,
    pub(super) gain: SMatrix<T, U, X>,
    pub(super) correction: SVector<T, U>,
}

/// Where a path is at a grid point, and what it does there.
#[derive(Clone, Copy, Debug)]
pub(super) struct PathPoint<T, const X: usize, const U: usize> {
    pub(super) state: [T; X],
    pub(super) input: [T; U],
    /// The events so far.
    pub(super) events: u32,
    pub(super) mode: u8,
    /// The first transition taken in the step that begins here.
    pub(super) exit: Option<u8>,
    /// Whether an event of this step lies next to a grid point.
    pub(super) close: bool,
    /// Whether one comes in its first half.
    pub(super) early: bool,
}

impl<T: Real, const X: usize, const U: usize> Default for Knot<T, X, U> {
    fn default() -> Self {
        Self::guess([T::zero(); U])
    }
}

impl<T: Real, const X: usize, const U: usize> Knot<T, X, U> {
    /// A knot whose initial guess is `input`.
    pub fn guess(input: [T; U]) -> Self {
        let visit =
            PathPoint { state: [T::zero(); X], input, events: 0, mode: 0, exit: None, close: false, early: false };
        Self { nominal: visit, trial: visit, gain: SMatrix::zeros(), correction: SVector::zeros() }
    }
    /// A knot of a path for [`Solver::along`](crate::Solver::along): its mode, the events before it, its state and its input.
    pub fn on_path(mode: usize, events: usize, state: [T; X], input: [T; U]) -> Self {
        let mut knot = Self::guess(input);
        (knot.nominal.mode, knot.nominal.events, knot.nominal.state) = (mode as u8, events as u32, state);
        knot
    }
    /// The nominal state.
    pub fn state(&self) -> &[T; X] {
        &self.nominal.state
    }
    /// The nominal mode.
    pub fn mode(&self) -> usize {
        self.nominal.mode.into()
    }
    /// The nominal input over the step that begins here.
    pub fn input(&self) -> &[T; U] {
        &self.nominal.input
    }
    /// The feedback gain `K` in `u = input + K (x - state)`, once the solver has finished.
    pub fn gain(&self) -> &SMatrix<T, U, X> {
        &self.gain
    }
}
