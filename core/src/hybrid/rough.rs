//! A step whose events are not located, for a shader that could not hold the full rule of a robot with feet.

use crate::hybrid::rule::Dynamics;
use crate::math::algebra::each;
use crate::{Mask, Scalar, Transition};

/// When a rough step takes a transition.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum EventTiming {
    /// At the step's start: it keeps the mode and depends on the input, as a foot's lift-off does.
    AtStart,
    /// Where its guard, as a straight line, is zero; and the step ends there. It changes the mode.
    Interpolated,
    /// At the step's end: it keeps the mode, as a foot's touchdown does.
    AtEnd,
    /// It is not a switching one, so it needs the full rule.
    Located,
}

impl EventTiming {
    /// That of a transition whose guard may depend on the input.
    #[inline]
    pub fn of(Transition { from, to, switches, .. }: Transition, is_driven: bool) -> Self {
        match (switches, from == to, is_driven) {
            (false, ..) => Self::Located,
            (true, false, _) => Self::Interpolated,
            (true, true, true) => Self::AtStart,
            (true, true, false) => Self::AtEnd,
        }
    }
}

/// One step in `mode` from time `t`, for a model whose transitions are all switching. `on_event` gets their indices.
pub fn take_rough_step<S: Scalar, const X: usize, const U: usize>(
    dynamics: &dyn Dynamics<S, X, U>,
    (mode, t): (usize, S),
    mut x: [S; X],
    w: [S; U],
    on_event: &mut dyn FnMut(usize),
) -> [S; X] {
    let (transitions, dt) = (dynamics.transitions(), dynamics.dt());
    let exits = |timing: EventTiming| {
        (0..transitions.len()).filter(move |&i| {
            transitions[i].from == mode && EventTiming::of(transitions[i], dynamics.is_driven(i)) == timing
        })
    };
    let mut take = |exit: usize, t: S, state: &mut [S; X]| {
        *state = dynamics.reset(exit, t, *state, w);
        on_event(exit);
    };
    for exit in exits(EventTiming::AtStart) {
        dynamics.guard(exit, t, x, w).at_most(0.0).branch(&mut x, |x| take(exit, t, x));
    }
    let (mut end, mut unchanged) = (dynamics.integrate(mode, t, x, w, dt), t.at_most(t));
    for exit in exits(EventTiming::Interpolated) {
        let after = dynamics.guard(exit, t + dt, end, w);
        (unchanged & after.at_most(0.0)).branch(&mut end, |end| {
            let before = dynamics.guard(exit, t, x, w);
            let share = S::select(before.above(0.0), before / (before - after), 0.0);
            *end = each(|j| x[j] + share * (end[j] - x[j]));
            take(exit, t + share * dt, end);
        });
        unchanged = unchanged & after.above(0.0);
    }
    for exit in exits(EventTiming::AtEnd) {
        (unchanged & dynamics.guard(exit, t + dt, end, w).at_most(0.0)).branch(&mut end, |end| take(exit, t + dt, end));
    }
    end
}
