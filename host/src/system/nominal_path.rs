//! The noise-free path of a plan.

use serde::{Deserialize, Serialize};

/// A path without noise.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Nominal {
    pub cost: f64,
    /// The state at every grid point, one after the other.
    pub states: Vec<f64>,
    /// The mode at every grid point.
    pub modes: Vec<u8>,
    /// The input over every step, one after the other.
    pub inputs: Vec<f64>,
    pub events: Vec<NominalEvent>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct NominalEvent {
    pub step: usize,
    pub time: f64,
    pub transition: usize,
    /// The state just before the reset.
    pub state: Vec<f64>,
    pub effect: Effect,
}

/// What an event does to a small change of the state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Effect {
    /// The saltation matrix is the identity.
    Nothing,
    Salts,
    Grazes,
}

/// What a gait has beside its nominal path, which is one cycle in steps of its own.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Orbit {
    /// When each step begins, and the end.
    pub times: Vec<f64>,
    /// The weight of each output in the gains.
    pub tracking: Vec<f64>,
    /// For each step, the matrix of the cost that a deviation leaves to pay.
    pub cost_to_go: Vec<f32>,
    /// The sizes of the return map's eigenvalues, largest first, with and without feedback.
    pub multipliers: Vec<f64>,
    pub open_loop_multipliers: Vec<f64>,
}

impl Orbit {
    pub fn period(&self) -> f64 {
        self.times[self.times.len() - 1] - self.times[0]
    }
}

impl Nominal {
    pub fn steps(&self) -> usize {
        self.modes.len() - 1
    }

    pub fn state(&self, step: usize) -> &[f64] {
        let length = self.states.len() / self.modes.len();
        &self.states[step * length..][..length]
    }

    pub fn input(&self, step: usize) -> &[f64] {
        let length = self.inputs.len() / self.steps();
        &self.inputs[step * length..][..length]
    }

    /// The segment in which each step begins.
    pub fn segment_at(&self) -> Vec<usize> {
        let mut eventful = self.events.iter().map(|event| event.step).peekable();
        let mut segment = 0;
        let next = |step: usize| {
            let current = segment;
            if eventful.peek() == Some(&step) {
                segment += 1;
                while eventful.next_if_eq(&step).is_some() {}
            }
            current
        };
        (0..self.modes.len() - 1).map(next).collect()
    }
}
