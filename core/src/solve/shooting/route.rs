//! What a solve by multiple shooting is given: its events, and how it ends.

use crate::Real;

/// An event that the path must have: a guard crossing, or phase transition.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Crossing<T> {
    /// Its index in [`Model::TRANSITIONS`](crate::Model::TRANSITIONS).
    pub transition: usize,
    /// The step that holds it. No two events share one.
    pub step: usize,
    /// When it happens, in seconds: the guess, or from [`Shooting::crossing`](super::Shooting::crossing) the result.
    pub time: T,
}

impl<T> Crossing<T> {
    /// `transition` in step number `step`, at about `time`.
    pub fn new(transition: usize, step: usize, time: T) -> Self {
        Self { transition, step, time }
    }
}

/// The periodicity constraint, which makes a path a gait: the state after its last event is the state at its start.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Cycle<T, const X: usize> {
    /// The least and the most seconds that it may take.
    pub period: [T; 2],
    /// For a model that depends on time, a guess of when the cycle begins. That time is then an
    /// unknown, and feedback holds the gait to the model's clock.
    pub phase: Option<T>,
    /// For each state that may advance from cycle to cycle, the change of the whole state that goes
    /// with a unit of it. The model must be blind to that change, and it must be zero in the other
    /// states that advance.
    pub advances: [Option<[T; X]>; X],
    /// The mean rate of the first state that advances, if it is prescribed.
    pub speed: Option<T>,
    /// The whole turns that each of the model's [angles](crate::Model::ANGLES) makes in a cycle.
    pub turns: [i16; X],
}

impl<T: Real, const X: usize> Cycle<T, X> {
    /// A cycle of `least` to `most` seconds in which every state repeats.
    pub fn new(least: T, most: T) -> Self {
        Self { period: [least, most], phase: None, advances: [None; X], speed: None, turns: [0; X] }
    }
}

/// The mode sequence: the events of a path, and how its steps are timed.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub enum Route<'a, T, const X: usize> {
    /// The problem's own steps from its start. Each event moves within its step, which is taken as
    /// [`Problem::step`](crate::Problem::step) takes it.
    Grid(&'a [Crossing<T>]),
    /// This many steps from the problem's start to its horizon. Each event ends its step, and the
    /// steps between two events stretch together, so events move freely.
    Free(&'a [Crossing<T>], usize),
    /// Steps as in `Free`, up to the last event. The problem's start, horizon and goal play no part.
    Gait(&'a [Crossing<T>], &'a Cycle<T, X>),
}

impl<'a, T, const X: usize> Route<'a, T, X> {
    pub(super) fn crossings(&self) -> &'a [Crossing<T>] {
        let (Self::Grid(crossings) | Self::Free(crossings, _) | Self::Gait(crossings, _)) = *self;
        crossings
    }

    pub(super) fn cycle(&self) -> Option<&'a Cycle<T, X>> {
        if let Self::Gait(_, cycle) = *self { Some(cycle) } else { None }
    }
}

/// Something that a solution must satisfy.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Condition {
    /// Each step ends where the next begins.
    Continuity,
    /// The model's constraint with this name.
    Model(&'static str),
    /// The transition with this index fires where the route has it.
    Fires(usize),
    /// The transition with this index fires nowhere else.
    Waits(usize),
    /// The input with this index is within its limits.
    Limit(usize),
    /// The stretches between events take some time, and together the horizon or the period.
    Timing,
    /// The state with this index repeats.
    Repeats(usize),
    /// The gait has its speed.
    Speed,
}

/// How far a path is from satisfying everything.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Violation<T> {
    /// The largest violation of any condition, each in its own unit.
    pub largest: T,
    /// The condition that fails most, once each is divided by the size of its gradient.
    pub worst: Condition,
    /// Its violation, in its own unit.
    pub size: T,
    /// The step at which it fails.
    pub step: usize,
}
