//! The ways in which a simulation stops being one of the machine. Such an episode is neither a fall nor a success.

/// A plant has frozen if a state has missed this share of its travel, and more than rounding.
const MISSED: f64 = 0.01;
const ROUNDING: f64 = 1e-6;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Breakdown {
    /// Its state or its cost has grown without bound.
    Diverged,
    /// Events came faster than steps could take them, so that the state was held still while it should have moved.
    Frozen,
    /// A robot's coordinates have become singular.
    GimbalLock,
}

impl Breakdown {
    pub const ALL: [Self; 3] = [Self::Diverged, Self::Frozen, Self::GimbalLock];

    /// Its name in JSON and CSV.
    pub fn name(self) -> &'static str {
        match self {
            Self::Diverged => "diverged",
            Self::Frozen => "frozen",
            Self::GimbalLock => "gimbal_lock",
        }
    }

    /// What such episodes did, and what to do about it.
    pub fn account(self) -> [&'static str; 2] {
        match self {
            Self::Diverged => ["diverged", "try a smaller dt or input limits"],
            Self::Frozen => [
                "froze, since events came faster than steps can take them",
                "give the model a mode for the lasting contact, or try a smaller dt",
            ],
            Self::GimbalLock => [
                "met gimbal lock, where three hinges in a row cannot describe a rotation",
                "keep a floating base clear of 90 degrees of pitch",
            ],
        }
    }
}

/// For each state, how far it has moved, and how far it would have while it was held still.
#[derive(Clone, Debug)]
pub(super) struct Travel {
    made: Vec<f64>,
    missed: Vec<f64>,
}

/// A state on one side of an event, with its names and its rates.
pub(super) struct Side<'a> {
    pub names: &'a [&'static str],
    pub state: &'a [f64],
    pub rates: &'a [f64],
}

impl Travel {
    pub fn new(states: usize) -> Self {
        Self { made: vec![0.0; states], missed: vec![0.0; states] }
    }

    /// Takes a step without an event.
    pub fn step(&mut self, from: &[f64], to: &[f64]) {
        for j in 0..self.made.len() {
            self.made[j] += (to[j] - from[j]).abs();
        }
    }

    /// Takes the `seconds` for which the state was held after an event. Chatter itself holds a state that the event
    /// changes or turns round, such as a resting ball's velocity and height. Any other should have moved on.
    pub fn hold(&mut self, before: Side<'_>, after: Side<'_>, seconds: f64) {
        for (j, name) in after.names.iter().enumerate() {
            let Some(i) = before.names.iter().position(|own| own == name) else { continue };
            if before.state[i] == after.state[j] && before.rates[i] * after.rates[j] > 0.0 {
                self.missed[j] += seconds * before.rates[i].abs().min(after.rates[j].abs());
            }
        }
    }

    pub fn has_frozen(&self) -> bool {
        self.missed.iter().zip(&self.made).any(|(&missed, &made)| missed > (MISSED * made).max(ROUNDING))
    }
}
