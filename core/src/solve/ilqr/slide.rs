//! The slope of the cost as an event slides along the grid.
//!
//! The best input jumps at an event, and a step holds only one input, so the cost is scalloped,
//! with a small local minimum wherever an event meets a grid point. The exact gradient sees the
//! scallop; this sees the trend. A trial path keeps each segment's input up to its own event, so a
//! later event means more time under the input before it and less under the one after it.

use super::Knot;
use crate::math::dual::Dual;
use crate::math::scalar::lift_all;
use crate::{Model, Plain, Problem, Real, Scalar};
use nalgebra::SVector;

/// What to add to the value's gradient at step number `step`, which holds an event, given the
/// knots before, at and after it and the value's gradient `costate` at the last.
pub(super) fn gradient<T: Real, M: Model<X, U>, const X: usize, const U: usize>(
    problem: &Problem<T, M, X, U>,
    step: usize,
    [before, at, after]: [&Knot<T, X, U>; 3],
    target: &[T; X],
    costate: &SVector<T, X>,
) -> SVector<T, X> {
    let (mut mode, mut event) = (at.mode(), None);
    let (t, x, w) = (Dual::<T, X, U>::lift(problem.time(step)), Dual::states(at.state()), lift_all(at.input()));
    problem.step_concrete(t, &mut mode, x, w, &mut |found| event = Some(found));
    let alone = before.nominal.events == at.nominal.events && after.nominal.events == at.nominal.events + 1;
    let Some(event) = event.filter(|_| alone) else { return SVector::zeros() };

    let (dt, from) = (Plain::lift(problem.dt), at.mode());
    let (time, arrival) = (Plain::lift(event.time.value), lift_all(&Dual::values(event.state)));
    // The cost if the event came a step later, with `arriving` applied for longer and `leaving` for less long.
    let delayed = |arriving: &[T; U], leaving: &[T; U]| {
        let late = problem.integrate(from, time, arrival, lift_all(arriving), dt);
        let landed = problem.reset(event.transition, time + dt, late, lift_all(arriving));
        let back = problem.integrate(mode, time + dt, landed, lift_all(leaving), -dt);
        costate.dot(&Plain::values(back).into())
    };
    let running = |knot: &Knot<T, X, U>| {
        problem
            .running_cost_about(knot.mode(), time, lift_all(knot.state()), lift_all(knot.input()), lift_all(target))
            .value
    };
    let held = if mode == from { *at.input() } else { [T::zero(); U] };
    let change = delayed(before.input(), after.input()) - delayed(at.input(), &held) + running(before) - running(after);
    SVector::from(event.time.by_state) * (change / problem.dt)
}
