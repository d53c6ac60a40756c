//! A problem's hybrid step.

use crate::Event;
use crate::hybrid::integrate::least_guard;
use crate::hybrid::rule::{Dynamics, Point, Rule};
use crate::math::scalar::lift_all;
use crate::{Model, Plain, Problem, Real, Scalar, Transition};

impl<T: Real, M: Model<X, U>, const X: usize, const U: usize> Problem<T, M, X, U> {
    /// Takes step number `step` under the total input `w`, and reports each event on the way.
    ///
    /// - A transition fires if its guard is above zero at the start and not at the end. The
    ///   crossing is located, the reset is applied there, and the rest of the step runs in the new
    ///   mode: under `w` if the mode is the same, under zero input if it changed.
    /// - A guard that starts at or below zero and ends lower fires at once, so nothing falls
    ///   through a floor that it stands on. If the transition keeps the mode, it does so only when
    ///   its reset raises the guard, so a pure section or timer fires once.
    /// - A [`driven_guard`](Model::driven_guard) that is below zero at both ends fires at once too, if
    ///   its transition changes the mode. So does any guard of a [`switching`](Transition::switching) one.
    /// - Of several guards the earliest fires first; at one instant, the one listed first.
    /// - A switching transition that keeps the mode and has a driven guard, such as a foot's lift-off, can only be
    ///   the first or the second event of a step, and cannot follow a change of mode. Otherwise it waits for the
    ///   next step. This ends a contact's chatter.
    /// - After [`MAX_EVENTS_PER_STEP`](crate::MAX_EVENTS_PER_STEP) events the rest of the step has none. If all exits of the mode are switching,
    ///   the state runs on, and they fire in the next step. Otherwise it holds still until the step ends.
    /// - A guard that dips below zero and recovers within one step is not seen. Use a smaller `dt`.
    #[inline]
    pub fn step(
        &self,
        step: usize,
        mode: &mut usize,
        state: &mut [T; X],
        w: &[T; U],
        mut on_event: impl FnMut(Event<T, X>),
    ) {
        let (t, x, w) = (Plain::lift(self.time(step)), lift_all(state), lift_all(w));
        let report = &mut |event: Event<Plain<T>, X>| {
            on_event(Event { transition: event.transition, time: event.time.value, state: Plain::values(event.state) })
        };
        *state = Plain::values(self.step_concrete(t, mode, x, w, report));
    }

    /// The step for scalars that hold one value, whose mode is an ordinary integer.
    #[inline]
    pub(crate) fn step_concrete<S: Scalar<Real = T, Mask = bool>>(
        &self,
        t: S,
        mode: &mut usize,
        x: [S; X],
        w: [S; U],
        on_event: &mut dyn FnMut(Event<S, X>),
    ) -> [S; X] {
        let dt = S::lift(self.dt);
        let end = self.integrate(*mode, t, x, w, dt);
        if !least_guard(self.outline, &self.model(), *mode, t + dt, end, w).at_most(0.0) {
            return end;
        }
        let mut point = Point { state: x, mode: S::lift(T::count(*mode)), tag: dt };
        let report = &mut |event: Event<S, X>, _: &mut S| {
            *mode = self.outline.transitions()[event.transition].to;
            on_event(event);
        };
        // A chip has one model, and gains from a copy of the rule for that alone.
        if const { cfg!(target_os = "none") } {
            self.take_step(t, &mut point, w, report);
        } else {
            (self as &dyn Dynamics<S, X, U>).take_step(t, &mut point, w, report);
        }
        point.state
    }
}

impl<T: Real, M: Model<X, U>, S: Scalar<Real = T>, const X: usize, const U: usize> Dynamics<S, X, U>
    for Problem<T, M, X, U>
{
    #[inline]
    fn modes(&self) -> usize {
        self.outline.modes().len()
    }
    #[inline]
    fn transitions(&self) -> &'static [Transition] {
        self.outline.transitions()
    }
    #[inline]
    fn dt(&self) -> S {
        S::lift(self.dt)
    }
    #[inline]
    fn is_driven(&self, transition: usize) -> bool {
        self.is_driven(transition)
    }
    #[inline]
    fn integrate(&self, mode: usize, t: S, x: [S; X], w: [S; U], h: S) -> [S; X] {
        self.integrate(mode, t, x, w, h)
    }
    #[inline]
    fn guard(&self, transition: usize, t: S, x: [S; X], w: [S; U]) -> S {
        self.guard(transition, t, x, w)
    }
    #[inline]
    fn reset(&self, transition: usize, t: S, x: [S; X], w: [S; U]) -> [S; X] {
        self.reset(transition, t, x, w)
    }
}

impl<T: Real, M: Model<X, U>, const X: usize, const U: usize> Problem<T, M, X, U> {
    /// The name of the first of the model's [`upright`](Model::upright) conditions that `state`
    /// breaks, if the machine has fallen.
    pub fn fall(&self, mode: usize, time: T, state: &[T; X]) -> Option<&'static str> {
        let mut cause = None;
        let mut note = |name, margin: Plain<T>, _| cause = cause.or(margin.below(0.0).then_some(name));
        M::upright(&self.model(), mode, Plain::lift(time), lift_all(state), &mut note);
        cause
    }
}
