//! A model's modes and transitions, and the limits of its size.

/// The most states that a model may have.
pub const MAX_STATES: usize = 48;
/// The most inputs that a model may have.
pub const MAX_INPUTS: usize = 12;
/// The most modes that a model may have.
pub const MAX_MODES: usize = 8;
/// The most transitions that a model may have.
pub const MAX_TRANSITIONS: usize = 24;
/// The most of them that may leave one mode.
pub const MAX_EXITS: usize = 16;
/// The most parameters that a model may have.
pub const MAX_PARAMETERS: usize = 32;

/// One smooth regime of a model, such as flight or stance.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Mode {
    /// Its name in scenario files and results.
    pub name: &'static str,
    /// The names of its states. Further entries of the state vector are padding: keep them zero.
    pub states: &'static [&'static str],
    /// The names of its inputs. Further entries of the input vector are padding: ignore them.
    pub inputs: &'static [&'static str],
}

impl Mode {
    /// A mode with these state and input names.
    pub const fn new(name: &'static str, states: &'static [&'static str], inputs: &'static [&'static str]) -> Self {
        Self { name, states, inputs }
    }
}

/// A way out of a mode, with a guard and a reset.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Transition {
    /// Its name in results.
    pub name: &'static str,
    /// The index of the mode that it leaves.
    pub from: usize,
    /// The index of the mode that it enters, which may be the same.
    pub to: usize,
    /// Whether it is [`switching`](Self::switching).
    pub switches: bool,
}

impl Transition {
    /// A transition between two modes, given by their index in [`Model::MODES`](crate::Model::MODES).
    pub const fn new(name: &'static str, from: usize, to: usize) -> Self {
        Self { name, from, to, switches: false }
    }

    /// The same for one whose reset switches something in the state, such as a foot's contact, so that its guard
    /// no longer holds. It fires at once wherever that is below zero at both ends of a step, even if it keeps the mode.
    #[must_use]
    pub const fn switching(self) -> Self {
        Self { switches: true, ..self }
    }
}

/// Stands for "no limit". It is finite because GPU drivers may assume that infinity never occurs.
pub const UNLIMITED: f64 = 1e30;
