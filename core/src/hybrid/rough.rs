//! A step whose events are not located, for a shader that could not hold the full rule of a robot with feet.

use crate::hybrid::rule::Dynamics;
use crate::math::algebra::each;
use crate::{Mask, Scalar};

/// One step in `mode` from time `t`, for a model whose transitions are all switching. `on_event` gets their indices.
///
/// One that keeps the mode is taken at the start of the step if its guard depends on the input, and otherwise at
/// the end. One that changes it is taken where its guard, as a straight line, is zero, and ends the step there.
pub fn take_rough_step<S: Scalar, const X: usize, const U: usize>(
    dynamics: &dyn Dynamics<S, X, U>,
    (mode, t): (usize, S),
    mut x: [S; X],
    w: [S; U],
    on_event: &mut dyn FnMut(usize),
) -> [S; X] {
    let (transitions, dt) = (dynamics.transitions(), dynamics.dt());
    let exits = |stays: bool| {
        (0..transitions.len()).filter(move |&i| transitions[i].from == mode && (transitions[i].to == mode) == stays)
    };
    let mut take = |exit: usize, t: S, state: &mut [S; X]| {
        *state = dynamics.reset(exit, t, *state, w);
        on_event(exit);
    };
    for exit in exits(true).filter(|&exit| dynamics.is_driven(exit)) {
        dynamics.guard(exit, t, x, w).at_most(0.0).branch(&mut x, |x| take(exit, t, x));
    }
    let (mut end, mut unchanged) = (dynamics.integrate(mode, t, x, w, dt), t.at_most(t));
    for exit in exits(false) {
        let after = dynamics.guard(exit, t + dt, end, w);
        (unchanged & after.at_most(0.0)).branch(&mut end, |end| {
            let before = dynamics.guard(exit, t, x, w);
            let share = S::select(before.above(0.0), before / (before - after), 0.0);
            *end = each(|j| x[j] + share * (end[j] - x[j]));
            take(exit, t + share * dt, end);
        });
        unchanged = unchanged & after.above(0.0);
    }
    for exit in exits(true).filter(|&exit| !dynamics.is_driven(exit)) {
        (unchanged & dynamics.guard(exit, t + dt, end, w).at_most(0.0)).branch(&mut end, |end| take(exit, t + dt, end));
    }
    end
}
