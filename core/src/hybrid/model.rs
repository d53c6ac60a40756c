//! What a user writes down: modes, flows, guards and resets.

use super::modes::{MAX_EXITS, MAX_INPUTS, MAX_MODES, MAX_PARAMETERS, MAX_STATES, MAX_TRANSITIONS, Mode, Transition};
use crate::hybrid::angles::Angles;
use crate::hybrid::description::Description;
use crate::{Constraints, Parameters, Scalar};

/// A part of a model's picture, in metres, with the second coordinate pointing up.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Shape {
    /// A body: its centre and radius.
    Disc([f64; 2], f64),
    /// A rigid link between two points.
    Rod([f64; 2], [f64; 2]),
    /// A spring between two points.
    Spring([f64; 2], [f64; 2]),
    /// An endless surface: a point on it and the angle by which it rises to the right.
    Ground([f64; 2], f64),
    /// A link between two points in space, where the third coordinate points up.
    Strut([f64; 3], [f64; 3]),
    /// A body in space: its centre and radius.
    Ball([f64; 3], f64),
    /// A level floor in space, at this height.
    Floor(f64),
}

/// A hybrid system with at most `X` states and `U` inputs in any mode.
///
/// The one definition is simulated, differentiated, vectorised and printed as a shader. Mark the
/// functions `#[inline(always)]`: the CPU sampler can vectorise only what is inlined into it.
/// `mode` and `transition` are ordinary integers to `match` on; `t` is the time in seconds.
pub trait Model<const X: usize, const U: usize>: Parameters {
    /// The name that scenario files give as `model`.
    const NAME: &'static str;
    /// The modes. A scenario starts in the first unless it names another.
    const MODES: &'static [Mode];
    /// The transitions. Of two that fire at one instant, the one listed first is taken first.
    const TRANSITIONS: &'static [Transition];
    /// The names of the coordinates that [`output`](Self::output) returns, `X` at most.
    const OUTPUTS: &'static [&'static str] = Self::MODES[0].states;
    /// The names of the states and outputs that are angles, in radians. Costs, feedback and the
    /// filter take the shortest difference in these, so leave out a coordinate that counts turns.
    const ANGLES: &'static [&'static str] = &[];
    /// Whether the CPU sampler is to keep its methods out of its loops. Set this for a model with thousands of
    /// operations, and put those into a [`Kernel`](crate::Kernel), which alone is then vectorised as a whole.
    const LARGE: bool = false;

    /// The state's rate of change under input `u`. Noise enters with the input.
    fn flow<S: Scalar>(p: &Self::Over<S>, mode: usize, t: S, x: [S; X], u: [S; U]) -> [S; X];

    /// Positive while the mode lasts; the transition fires where it reaches zero.
    ///
    /// For a transition that needs two conditions, return the [`max`](Scalar::max) of two guards.
    /// [`Problem::step`](crate::Problem::step) states the exact rule.
    fn guard<S: Scalar>(p: &Self::Over<S>, transition: usize, t: S, x: [S; X]) -> S;

    /// The state just after the transition, in the new mode's coordinates.
    fn reset<S: Scalar>(p: &Self::Over<S>, transition: usize, t: S, x: [S; X]) -> [S; X];

    /// The state in coordinates shared by all modes, on which costs and sensors are stated.
    #[inline(always)]
    fn output<S: Scalar>(_p: &Self::Over<S>, _mode: usize, x: [S; X]) -> [S; X] {
        x
    }

    /// The model's own running cost per second, added to the scenario's.
    #[inline(always)]
    fn cost<S: Scalar>(_p: &Self::Over<S>, _mode: usize, _t: S, _x: [S; X]) -> Option<S> {
        None
    }

    /// A further running cost per second that depends on the input, as a ground force does. Under
    /// noise, `u` is what the machine receives: the command plus the disturbance.
    #[inline(always)]
    fn driven_cost<S: Scalar>(_p: &Self::Over<S>, _mode: usize, _t: S, _x: [S; X], _u: [S; U]) -> Option<S> {
        None
    }

    /// The guard of a transition that depends on the input, such as the ground force before a foot
    /// lifts. Where this gives a value, it takes the place of [`guard`](Self::guard), which is then
    /// asked only about the start: return one there.
    #[inline(always)]
    fn driven_guard<S: Scalar>(_p: &Self::Over<S>, _transition: usize, _t: S, _x: [S; X], _u: [S; U]) -> Option<S> {
        None
    }

    /// Likewise a reset that depends on the input, such as the choice of the foot that lifts. It takes the place
    /// of [`reset`](Self::reset) in every step that is simulated. A gait's own events cannot have one.
    #[inline(always)]
    fn driven_reset<S: Scalar>(
        _p: &Self::Over<S>,
        _transition: usize,
        _t: S,
        _x: [S; X],
        _u: [S; U],
    ) -> Option<[S; X]> {
        None
    }

    /// What a plan must keep to at every step in `mode`: a foot's clearance, a friction cone, joint limits.
    /// Those that do not depend on `u` hold at the last state too, and if they are inequalities, on both sides of each event.
    #[inline(always)]
    fn constraints<S: Scalar>(
        _p: &Self::Over<S>,
        _mode: usize,
        _t: S,
        _x: [S; X],
        _u: [S; U],
        _hold: &mut impl Constraints<S>,
    ) {
    }

    /// What a plan must keep to just before `transition`: where a foot lands, and how fast.
    #[inline(always)]
    fn event_constraints<S: Scalar>(
        _p: &Self::Over<S>,
        _transition: usize,
        _t: S,
        _x: [S; X],
        _u: [S; U],
        _hold: &mut impl Constraints<S>,
    ) {
    }

    /// Inequalities that hold for as long as the machine has not fallen. Plans keep to them, and
    /// an episode that breaks one counts as a fall.
    #[inline(always)]
    fn upright<S: Scalar>(_p: &Self::Over<S>, _mode: usize, _t: S, _x: [S; X], _hold: &mut impl Constraints<S>) {}

    /// The state after a push of `impulse`, if the machine can be pushed. The model says where a
    /// push acts, and in which unit.
    #[inline(always)]
    fn push<S: Scalar>(_p: &Self::Over<S>, _mode: usize, _x: [S; X], _impulse: S) -> Option<[S; X]> {
        None
    }

    /// Draws the machine for the animation in reports.
    fn sketch(_p: &Self::Over<f64>, _mode: usize, _t: f64, _x: [f64; X], _draw: &mut dyn FnMut(Shape)) {}

    /// Whether `transition` has a [`driven_guard`](Self::driven_guard).
    #[doc(hidden)]
    #[inline(always)]
    fn is_driven<S: Scalar>(p: &Self::Over<S>, transition: usize) -> bool {
        let zero = S::from(0.0);
        Self::driven_guard(p, transition, zero, [zero; X], [zero; U]).is_some()
    }

    /// Whether a [`description`](Self::description) stands in for the constants above.
    #[doc(hidden)]
    const INTERPRETED: bool = false;

    #[doc(hidden)]
    #[inline(always)]
    fn description(&self) -> Option<&'static Description> {
        None
    }

    /// [`build`](Parameters::build), for the model that has this description.
    #[doc(hidden)]
    #[inline(always)]
    fn build_described<S: Scalar>(_: Option<&'static Description>, value: impl Fn(usize) -> S) -> Self::Over<S> {
        Self::build(value)
    }
}

/// Stops the build when a model's tables do not fit its sizes.
pub(crate) const fn assert_well_formed<M: Model<X, U>, const X: usize, const U: usize>() {
    assert!(X >= 1 && X <= MAX_STATES, "a model has 1 to 48 states");
    assert!(U >= 1 && U <= MAX_INPUTS, "a model has 1 to 12 inputs");
    assert!(!M::MODES.is_empty() && M::MODES.len() <= MAX_MODES, "a model has 1 to 8 modes");
    assert!(M::TRANSITIONS.len() <= MAX_TRANSITIONS, "a model has at most 24 transitions");
    assert!(M::FIELDS.len() <= MAX_PARAMETERS, "a model has at most 32 parameters");
    assert!(M::OUTPUTS.len() <= X, "a model has at most X outputs: raise X and pad the state");
    let mut i = 0;
    while i < M::MODES.len() {
        assert!(M::MODES[i].states.len() <= X, "a mode names more states than X");
        assert!(M::MODES[i].inputs.len() <= U, "a mode names more inputs than U");
        i += 1;
    }
    let mut i = 0;
    while i < M::ANGLES.len() {
        let (mut known, mut mode) = (!Angles::among(M::OUTPUTS, &[M::ANGLES[i]]).is_empty(), 0);
        while mode < M::MODES.len() {
            known |= !Angles::among(M::MODES[mode].states, &[M::ANGLES[i]]).is_empty();
            mode += 1;
        }
        assert!(known, "ANGLES has a name that is no state's and no output's");
        i += 1;
    }
    let mut i = 0;
    while i < M::TRANSITIONS.len() {
        let Transition { from, to, .. } = M::TRANSITIONS[i];
        assert!(from < M::MODES.len() && to < M::MODES.len(), "a transition names a mode that MODES lacks");
        let (mut exits, mut other) = (0, 0);
        while other <= i {
            exits += (M::TRANSITIONS[other].from == from) as usize;
            other += 1;
        }
        assert!(exits <= MAX_EXITS, "at most 16 transitions leave one mode");
        i += 1;
    }
}
