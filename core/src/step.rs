//! The hybrid step. Solver, samplers, shader and plant all run this one rule.

use crate::real::Sealed;
use crate::scalar::lift_all;
use crate::{Carried, MAX_TRANSITIONS, Mask, Model, Plain, Problem, Real, Scalar, UNLIMITED, root};

/// The most events in one step.
pub const MAX_EVENTS_PER_STEP: usize = 4;

/// An event within a step.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Event<T, const X: usize> {
    /// Its index in [`Model::TRANSITIONS`].
    pub transition: usize,
    /// When it happened, in seconds.
    pub time: T,
    /// The state just before the reset.
    pub state: [T; X],
}

/// A hybrid state in scalars alone, as a shader must hold it.
#[derive(Clone, Copy, Debug)]
pub struct Point<S, const X: usize> {
    /// The continuous state.
    pub state: [S; X],
    /// The mode's index.
    pub mode: S,
    /// A number for the caller to change at events, such as the plan's segment.
    pub tag: S,
}

impl<S, const X: usize> Carried<S> for Point<S, X> {
    fn each(&mut self, visit: &mut dyn FnMut(&mut S)) {
        self.state.each(visit);
        visit(&mut self.mode);
        visit(&mut self.tag);
    }
}

/// A step under way.
struct Progress<S, const X: usize, const U: usize> {
    point: Point<S, X>,
    input: [S; U],
    /// Seconds since the step began.
    elapsed: S,
    /// One if the last leg ended in an event, otherwise zero.
    interrupted: S,
}

impl<S, const X: usize, const U: usize> Carried<S> for Progress<S, X, U> {
    fn each(&mut self, visit: &mut dyn FnMut(&mut S)) {
        self.point.each(visit);
        self.input.each(visit);
        visit(&mut self.elapsed);
        visit(&mut self.interrupted);
    }
}

/// Whether a scalar that holds an index holds this one.
fn is<S: Scalar>(scalar: S, index: usize) -> S::Mask {
    (scalar - S::lift(S::Real::count(index))).abs().below(0.5)
}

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
    ///   its transition changes the mode.
    /// - Of several guards the earliest fires first; at one instant, the one listed first.
    /// - After [`MAX_EVENTS_PER_STEP`] events the state holds still until the step ends.
    /// - A guard that dips below zero and recovers within one step is not seen. Use a smaller `dt`.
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
            on_event(Event {
                transition: event.transition,
                time: event.time.value,
                state: event.state.map(Plain::value),
            })
        };
        *state = self.step_concrete(t, mode, x, w, report).map(Plain::value);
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
        if !self.least_guard(*mode, t + dt, end, w).at_most(0.0) {
            return end;
        }
        let mut point = Point { state: x, mode: S::lift(T::count(*mode)), tag: dt };
        self.step_point(t, &mut point, w, &mut |event, _| {
            *mode = M::TRANSITIONS[event.transition].to;
            on_event(event);
        });
        point.state
    }

    /// [`step`](Self::step) over any scalar, from time `t`. `on_event` may change the point's tag.
    #[doc(hidden)]
    pub fn step_point<S: Scalar<Real = T>>(
        &self,
        t: S,
        point: &mut Point<S, X>,
        w: [S; U],
        on_event: &mut dyn FnMut(Event<S, X>, &mut S),
    ) {
        let zero = S::from(0.0);
        let mut progress = Progress { point: *point, input: w, elapsed: zero, interrupted: zero };
        S::Mask::repeat(MAX_EVENTS_PER_STEP as u32, &mut progress, |progress| {
            let current = progress.point.mode;
            progress.interrupted = zero;
            for mode in 0..M::MODES.len() {
                is(current, mode).branch(progress, |progress| self.leg(mode, t, progress, on_event));
            }
            progress.interrupted.above(0.5)
        });
        *point = progress.point;
    }

    /// Runs in `mode` to the end of the step or through the next event, whichever comes first.
    fn leg<S: Scalar<Real = T>>(
        &self,
        mode: usize,
        step_start: S,
        progress: &mut Progress<S, X, U>,
        on_event: &mut dyn FnMut(Event<S, X>, &mut S),
    ) {
        let elapsed = progress.elapsed;
        let (t, h) = (step_start + elapsed, S::lift(self.dt) - elapsed);
        let (start, w) = (progress.point.state, progress.input);
        let end = self.integrate(mode, t, start, w, h);
        progress.point.state = end;
        if M::TRANSITIONS.iter().all(|transition| transition.from != mode) {
            return;
        }

        self.least_guard(mode, t + h, end, w).at_most(0.0).branch(progress, |progress| {
            let exits = (0..M::TRANSITIONS.len()).filter(|&i| M::TRANSITIONS[i].from == mode);
            let mut fires = [None; MAX_TRANSITIONS];
            for i in exits.clone() {
                fires[i] = Some(self.fires(i, t, h, [start, end], w));
            }
            let state_at = |share: S| self.integrate(mode, t, start, w, share * h);
            let guard = |i: usize, share: S, x| {
                fires[i]
                    .map_or(S::from(UNLIMITED), |fires| S::select(fires, self.guard(i, t + share * h, x, w), UNLIMITED))
            };
            let least = |share: S, x| exits.clone().fold(S::from(UNLIMITED), |least, i| least.min(guard(i, share, x)));

            let at_end = least(S::from(1.0), end);
            at_end.at_most(0.0).branch(progress, |progress| {
                let share = root::locate(least(S::from(0.0), start), at_end, |share| least(share, state_at(share)));
                // Guards that are down within the tolerance of the root count as tied.
                let after = (share + 2.0 * T::EVENT_TOLERANCE).min(1.0);
                let state_after = state_at(after);
                let down = least(after, state_after).max(0.0);
                for i in exits.clone() {
                    let first = guard(i, after, state_after).at_most(down) & progress.interrupted.below(0.5);
                    first.branch(progress, |progress| {
                        let moving = share.as_root_of(|share| self.guard(i, t + share * h, state_at(share), w));
                        let share = S::select(share.above(0.0), moving, share);
                        let event = Event { transition: i, time: t + share * h, state: state_at(share) };
                        let to = M::TRANSITIONS[i].to;
                        progress.point.state = self.reset(i, event.time, event.state);
                        progress.point.mode = S::lift(T::count(to));
                        if to != mode {
                            progress.input = [S::from(0.0); U];
                        }
                        progress.elapsed = elapsed + share * h;
                        progress.interrupted = S::from(1.0);
                        on_event(event, &mut progress.point.tag);
                    });
                }
            });
        });
    }

    /// Whether `transition` fires on the leg that takes `h` seconds from `start` to `end`.
    fn fires<S: Scalar<Real = T>>(
        &self,
        transition: usize,
        t: S,
        h: S,
        [start, end]: [[S; X]; 2],
        w: [S; U],
    ) -> S::Mask {
        let (before, after) = (self.guard(transition, t, start, w), self.guard(transition, t + h, end, w));
        let falls = after.at_most(0.0) & after.below(before);
        let crate::Transition { from, to, .. } = M::TRANSITIONS[transition];
        if from != to {
            // A new input can put its guard below zero at a stroke.
            return if self.is_driven(transition) { falls | before.max(after).below(0.0) } else { falls };
        }
        let mut gain = [S::from(1.0)];
        (falls & before.at_most(0.0)).branch(&mut gain, |gain| {
            let reset = self.reset(transition, t, start);
            gain[0] = self.guard(transition, t + h, self.integrate(to, t, reset, w, h), w) - after;
        });
        falls & gain[0].above(0.0)
    }
}
