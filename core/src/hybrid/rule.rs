//! The rule of the hybrid step. Solver, samplers, shader and plant all run this one.

use crate::hybrid::modes::MAX_EXITS;
use crate::math::real::Sealed;
use crate::math::root;
use crate::{Carried, Mask, Scalar, Transition, UNLIMITED};

/// The most events in one step.
pub const MAX_EVENTS_PER_STEP: usize = 4;

/// An event within a step.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Event<T, const X: usize> {
    /// Its index in [`Model::TRANSITIONS`](crate::Model::TRANSITIONS).
    pub transition: usize,
    /// When it happened, in seconds.
    pub time: T,
    /// The state just before the reset.
    pub state: [T; X],
}

/// After this many events in a step, a switch that [`waits`] is left to the next step. That leaves events to undo
/// those before it: a foot that was let go and sinks at once is caught again, and then stays in contact.
const EVENTS_BEFORE_WAITING: f64 = 2.0;

/// Whether a transition is a switch that keeps the mode and depends on the input, as a foot's lift-off does.
#[inline(always)]
fn waits(Transition { from, to, switches, .. }: Transition, is_driven: impl FnOnce() -> bool) -> bool {
    switches && from == to && is_driven()
}

/// Whether a step goes on in `mode` after its last event. It does if the mode has only switching exits, since those
/// still fire in the next step. Past any other guard the state would be lost, so it holds still.
#[inline(always)]
pub fn runs_on(transitions: &'static [Transition], mode: usize) -> bool {
    let (mut any, mut all) = (false, true);
    for exit in (Exits { transitions, mode, next: 0 }) {
        (any, all) = (true, all && transitions[exit].switches);
    }
    any && all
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

impl<S: Copy, const X: usize> Carried<S> for Point<S, X> {
    fn each(&mut self, other: &Self, visit: &mut dyn FnMut(&mut S, &S)) {
        self.state.each(&other.state, visit);
        visit(&mut self.mode, &other.mode);
        visit(&mut self.tag, &other.tag);
    }
}

/// A step under way.
#[derive(Clone, Copy)]
pub struct Progress<S, const X: usize, const U: usize> {
    point: Point<S, X>,
    input: [S; U],
    /// Seconds since the step began.
    elapsed: S,
    /// One if the last leg ended in an event, otherwise zero.
    interrupted: S,
    /// The events so far, as far as [`EVENTS_BEFORE_WAITING`] is concerned.
    events: S,
}

impl<S: Copy, const X: usize, const U: usize> Carried<S> for Progress<S, X, U> {
    fn each(&mut self, other: &Self, visit: &mut dyn FnMut(&mut S, &S)) {
        self.point.each(&other.point, visit);
        self.input.each(&other.input, visit);
        visit(&mut self.elapsed, &other.elapsed);
        visit(&mut self.interrupted, &other.interrupted);
        visit(&mut self.events, &other.events);
    }
}

/// Whether a scalar that holds an index holds this one.
#[inline]
fn is<S: Scalar>(scalar: S, index: usize) -> S::Mask {
    (scalar - S::lift(S::Real::count(index))).abs().below(0.5)
}

/// A [`branch`](Mask::branch) with a long `body`, which would be optimised again within each closure around it.
#[inline(always)]
fn branch_apart<S: Scalar, C: Carried<S>>(mask: S::Mask, carried: &mut C, mut body: impl FnMut(&mut C)) {
    // The sampler's plain `f32`, and the chip, would lose by the call.
    if const { cfg!(target_os = "none") || size_of::<S>() == size_of::<f32>() } {
        mask.branch(carried, body);
    } else {
        mask.branch(
            carried,
            #[inline(never)]
            |carried| body(carried),
        );
    }
}

/// The indices of the transitions that leave a mode. Unlike a `filter`, it is sure to be inlined.
#[derive(Clone)]
struct Exits {
    transitions: &'static [Transition],
    mode: usize,
    next: usize,
}

impl Iterator for Exits {
    type Item = usize;

    #[inline(always)]
    fn next(&mut self) -> Option<usize> {
        while self.transitions.get(self.next)?.from != self.mode {
            self.next += 1;
        }
        self.next += 1;
        Some(self.next - 1)
    }
}

/// A model as the rule sees it. A sampler gives its own, to evaluate the model a block at a time or
/// with other parameters.
pub trait Dynamics<S: Scalar, const X: usize, const U: usize> {
    /// The number of modes.
    fn modes(&self) -> usize;
    /// The model's.
    fn transitions(&self) -> &'static [Transition];
    /// The length of a step.
    fn dt(&self) -> S;
    /// Whether a guard depends on the input.
    fn is_driven(&self, transition: usize) -> bool;
    /// The state after `h` seconds, through any guard.
    fn integrate(&self, mode: usize, t: S, x: [S; X], w: [S; U], h: S) -> [S; X];
    /// A guard under the input `w`.
    fn guard(&self, transition: usize, t: S, x: [S; X], w: [S; U]) -> S;
    /// A reset under it.
    fn reset(&self, transition: usize, t: S, x: [S; X], w: [S; U]) -> [S; X];
}

impl<S: Scalar, const X: usize, const U: usize, D: Dynamics<S, X, U> + ?Sized> Rule<S, X, U> for D {}

/// The rule itself. Call it on `dyn Dynamics` wherever events are not the hot path: it is then
/// compiled once for all models of a size.
pub trait Rule<S: Scalar, const X: usize, const U: usize>: Dynamics<S, X, U> {
    /// [`Problem::step`](crate::Problem::step) over any scalar, from time `t`. `on_event` may change the point's tag.
    #[inline]
    fn take_step(&self, t: S, point: &mut Point<S, X>, w: [S; U], on_event: &mut dyn FnMut(Event<S, X>, &mut S)) {
        let zero = S::from(0.0);
        let mut progress = Progress { point: *point, input: w, elapsed: zero, interrupted: zero, events: zero };
        S::Mask::repeat(MAX_EVENTS_PER_STEP as u32, &mut progress, |progress| {
            let current = progress.point.mode;
            progress.interrupted = zero;
            for mode in 0..self.modes() {
                branch_apart(is(current, mode), progress, |progress| self.leg(mode, t, progress, on_event));
            }
            progress.interrupted.above(0.5)
        });
        *point = progress.point;
        for mode in 0..self.modes() {
            if runs_on(self.transitions(), mode) {
                let Progress { input, elapsed, interrupted, .. } = progress;
                branch_apart(interrupted.above(0.5) & is(point.mode, mode), &mut point.state, |state| {
                    *state = self.integrate(mode, t + elapsed, *state, input, self.dt() - elapsed);
                });
            }
        }
    }

    /// Runs in `mode` to the end of the step or through the next event, whichever comes first.
    #[inline]
    fn leg(
        &self,
        mode: usize,
        step_start: S,
        progress: &mut Progress<S, X, U>,
        on_event: &mut dyn FnMut(Event<S, X>, &mut S),
    ) {
        let elapsed = progress.elapsed;
        let (t, h) = (step_start + elapsed, self.dt() - elapsed);
        let (start, w) = (progress.point.state, progress.input);
        let end = self.integrate(mode, t, start, w, h);
        progress.point.state = end;
        let transitions = self.transitions();
        let exits = Exits { transitions, mode, next: 0 };
        // What is known of each exit, by its place among them: its guard at the end, and then whether it fires.
        let (mut least, mut ends) = (None::<S>, [None; MAX_EXITS]);
        for (place, i) in exits.clone().enumerate() {
            let mut guard = self.guard(i, t + h, end, w);
            if waits(transitions[i], || self.is_driven(i)) {
                guard = S::select(progress.events.below(EVENTS_BEFORE_WAITING - 0.5), guard, 1.0);
            }
            (least, ends[place]) = (Some(least.map_or(guard, |least| least.min(guard))), Some(guard));
        }
        let Some(least) = least else { return };

        least.at_most(0.0).branch(progress, |progress| {
            let (mut fires, [mut at_start, mut at_end]) = ([None; MAX_EXITS], [S::from(UNLIMITED); 2]);
            for (place, i) in exits.clone().enumerate() {
                let Some(after) = ends[place] else { continue };
                let mut before = [S::from(1.0)];
                after.at_most(0.0).branch(&mut before, |before| before[0] = self.guard(i, t, start, w));
                let own = self.fires(i, (t, h, start, w), [before[0], after]);
                at_start = at_start.min(S::select(own, before[0], UNLIMITED));
                (at_end, fires[place]) = (at_end.min(S::select(own, after, UNLIMITED)), Some(own));
            }
            let state_at = |share: S| self.integrate(mode, t, start, w, share * h);
            let guard = |(place, i): (usize, usize), share: S, x| {
                let mut value = [S::from(UNLIMITED)];
                if let Some::<S::Mask>(fires) = fires[place] {
                    fires.branch(&mut value, |value| value[0] = self.guard(i, t + share * h, x, w));
                }
                value[0]
            };
            let least = |share: S, x| {
                let mut least = S::from(UNLIMITED);
                for exit in exits.clone().enumerate() {
                    least = least.min(guard(exit, share, x));
                }
                least
            };

            branch_apart(at_end.at_most(0.0), progress, |progress| {
                let share = root::locate(at_start, at_end, |share| least(share, state_at(share)));
                // Guards that are down within the tolerance of the root count as tied.
                let after = (share + 2.0 * S::Real::EVENT_TOLERANCE).min(1.0);
                let state_after = state_at(after);
                let down = least(after, state_after).max(0.0);
                for (place, i) in exits.clone().enumerate() {
                    let first = guard((place, i), after, state_after).at_most(down) & progress.interrupted.below(0.5);
                    branch_apart(first, progress, |progress| {
                        let moving = share.as_root_of(|share| self.guard(i, t + share * h, state_at(share), w));
                        let share = S::select(share.above(0.0), moving, share);
                        let event = Event { transition: i, time: t + share * h, state: state_at(share) };
                        let to = transitions[i].to;
                        progress.point.state = self.reset(i, event.time, event.state, w);
                        progress.point.mode = S::lift(S::Real::count(to));
                        if to != mode {
                            // No controller has asked for that input, so it lifts no foot either.
                            (progress.input, progress.events) = ([S::from(0.0); U], S::from(EVENTS_BEFORE_WAITING));
                        }
                        progress.elapsed = elapsed + share * h;
                        (progress.interrupted, progress.events) = (S::from(1.0), progress.events + 1.0);
                        on_event(event, &mut progress.point.tag);
                    });
                }
            });
        });
    }

    /// Whether `transition` fires on the leg that takes `h` seconds from `start`, with its guard at both ends.
    #[inline]
    fn fires(&self, transition: usize, (t, h, start, w): (S, S, [S; X], [S; U]), [before, after]: [S; 2]) -> S::Mask {
        let falls = after.at_most(0.0) & after.below(before);
        let Transition { from, to, switches, .. } = self.transitions()[transition];
        if from != to || switches {
            // A new input can put its guard below zero at a stroke.
            return if switches || self.is_driven(transition) { falls | before.max(after).below(0.0) } else { falls };
        }
        let mut gain = [S::from(1.0)];
        (falls & before.at_most(0.0)).branch(&mut gain, |gain| {
            let reset = self.reset(transition, t, start, w);
            gain[0] = self.guard(transition, t + h, self.integrate(to, t, reset, w, h), w) - after;
        });
        falls & gain[0].above(0.0)
    }
}
