//! One step of the estimate, with and without events.
//!
//! The estimate itself takes the exact step. Its covariance takes one derivative of the flow, and
//! one more at an event, which costs a chip a tenth of the step's exact derivative.

use super::belief::{Belief, times};
use crate::math::algebra::each;
use crate::math::matrix::dot;
use crate::math::matrix::{matrix, product};
use crate::math::scalar::lift_all;
use crate::{Event, Integrator, MAX_EVENTS_PER_STEP, Model, Plain, Problem, Real, Scalar, UNLIMITED};
use nalgebra::SMatrix;

/// The share of its variance that each state gains by itself at an event, where the covariance is rough.
const LOOSENESS_AT_EVENT: f64 = 0.02;

/// Transitions, in order.
pub(super) type Events = heapless::Vec<u8, MAX_EVENTS_PER_STEP>;

pub(super) struct Prediction<'a, T, M, const X: usize, const U: usize> {
    problem: &'a Problem<T, M, X, U>,
    step: usize,
    start: [T; X],
    input: &'a [T; U],
    /// The flow's derivative by the state, times the step.
    jacobian: SMatrix<T, X, X>,
    /// The end of the step, through any guard.
    pub smooth: Belief<T, X>,
}

impl<'a, T: Real, M: Model<X, U>, const X: usize, const U: usize> Prediction<'a, T, M, X, U> {
    #[inline(never)]
    pub fn new(problem: &'a Problem<T, M, X, U>, step: usize, from: &Belief<T, X>, input: &'a [T; U]) -> Self {
        let (t, dt, start) = (problem.time(step), problem.dt, from.state);
        let mut smooth = Belief { state: problem.propagate(from.mode, t, &start, input, dt), ..*from };
        // Euler's rule has the derivative `1 + jacobian`. RK4's is `1 + jacobian mean`, to second order.
        let share = T::of(if problem.integrator == Integrator::Euler { 0.0 } else { 0.5 });
        let middle = each(|j| start[j] + share * (smooth.state[j] - start[j]));
        let (jacobian, push) = Self::jacobian(problem, from.mode, t + share * dt, &middle, input);
        let mean = one_plus(share, &jacobian);
        smooth.transform(&one_plus(T::one(), &times(&jacobian, &mean)));
        smooth.disturb(problem.outline, T::one(), &product(&mean, &push), T::zero());
        Self { problem, step, start, input, jacobian, smooth }
    }

    /// The flow's derivatives times the step: by the state, and by a standard deviation of each input.
    #[inline(never)]
    fn jacobian(
        problem: &Problem<T, M, X, U>,
        mode: usize,
        t: T,
        x: &[T; X],
        u: &[T; U],
    ) -> (SMatrix<T, X, X>, SMatrix<T, X, U>) {
        let (flow, deviations, dt) = (problem.flow_jacobian(mode, t, x, u), problem.noise_deviations(), problem.dt);
        (matrix(|i, j| flow.by_state[j][i] * dt), matrix(|i, j| flow.by_input[j][i] * deviations[j] * dt))
    }

    /// Where the model's own step leads, and by which events.
    pub fn by_the_rule(&self) -> (Belief<T, X>, Events) {
        let (mut belief, mut jacobian, mut events) = (self.smooth, self.jacobian, Events::new());
        let (mut state, mut mode) = (self.start, self.smooth.mode);
        self.problem.step(self.step, &mut mode, &mut state, self.input, |event| {
            let _ = events.push(event.transition as u8);
            // An estimate that began beyond the guard knows nothing of when it was met.
            self.cross(&mut belief, &mut jacobian, &event, event.time <= self.problem.time(self.step));
        });
        (Belief { state, ..belief }, events)
    }

    /// With this transition at about this `share` of the step, whatever its guard says.
    pub fn with_event(&self, transition: usize, share: T) -> Belief<T, X> {
        let (problem, mut belief) = (self.problem, self.smooth);
        let (t, h) = (problem.time(self.step), share * problem.dt);
        let event =
            Event { transition, time: t + h, state: problem.propagate(belief.mode, t, &self.start, self.input, h) };
        let after = self.cross(&mut belief, &mut { self.jacobian }, &event, true);
        belief.state = problem.propagate(belief.mode, event.time, &belief.state, &after, problem.dt - h);
        belief
    }

    /// Takes the covariance of the step's end back along `jacobian` to `event`, through it, and to the end
    /// again. Leaves the mode, the state and the Jacobian just after the event, and returns the input there.
    #[inline(never)]
    fn cross(
        &self,
        belief: &mut Belief<T, X>,
        jacobian: &mut SMatrix<T, X, X>,
        event: &Event<T, X>,
        at_any_time: bool,
    ) -> [T; U] {
        let (problem, Event { transition, time, ref state }) = (self.problem, *event);
        let (to, left) =
            (problem.outline.transitions()[transition].to, (problem.time(self.step + 1) - time) / problem.dt);
        let stays = to == belief.mode;
        let after = if stays { *self.input } else { [T::zero(); U] };
        let event_jacobians = problem.event_jacobians(transition, time, state, self.input, &after);
        belief.transform(&times(&event_jacobians.matrix, &one_plus(-left, jacobian)));
        if at_any_time {
            let jump = &event_jacobians.jump.data.0[0];
            belief.add(problem.dt * problem.dt / T::of(12.0), jump, jump);
        }
        (belief.mode, belief.state) = (to, event_jacobians.landed);
        let push;
        (*jacobian, push) = Self::jacobian(problem, to, time, &belief.state, &after);
        belief.transform(&one_plus(left, jacobian));
        belief.disturb(problem.outline, if stays { left } else { T::zero() }, &push, T::of(LOOSENESS_AT_EVENT));
        after
    }

    /// The guard of `transition` at the start of the step.
    pub fn guard_at_start(&self, transition: usize) -> T {
        self.guard(transition, self.problem.time(self.step), &self.start)
    }

    fn guard(&self, transition: usize, t: T, state: &[T; X]) -> T {
        self.problem.guard(transition, Plain::lift(t), lift_all(state), lift_all(self.input)).value
    }

    /// The guard for a `belief` about the end of the step, and that in standard deviations.
    #[inline(never)]
    pub fn margin(&self, transition: usize, belief: &Belief<T, X>) -> (T, T) {
        let (problem, t, deviations) =
            (self.problem, self.problem.time(self.step + 1), self.problem.noise_deviations());
        let guard = problem.guard_jacobian(transition, t, &belief.state, self.input);
        let (driven, (shared, variance)): ([T; U], _) =
            (each(|i| guard.by_input[i] * deviations[i]), belief.along(&guard.by_state));
        let deviation = (variance + dot(&driven, &driven)).sqrt() + T::of(1e-15);
        let margin = guard.value / deviation;
        // A guard with two conditions has the gradient of one, and the other may be far from met.
        let beyond = each(|j| belief.state[j] - (margin + T::one()) * shared[j] / deviation);
        let blocked =
            margin > T::zero() && dot(&driven, &driven).is_zero() && self.guard(transition, t, &beyond) > T::zero();
        (guard.value, if blocked { T::of(UNLIMITED) } else { margin })
    }
}

/// `1 + factor change`.
#[inline(never)]
fn one_plus<T: Real, const X: usize>(factor: T, change: &SMatrix<T, X, X>) -> SMatrix<T, X, X> {
    matrix(|i, j| T::count((i == j).into()) + factor * change.data.0[j][i])
}
