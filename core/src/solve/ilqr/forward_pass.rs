//! A trial path under the corrected feedback law.

use super::knot::{Knot, PathPoint};
use super::solver::{CLOSE_CALL, Solver};
use crate::control::policy::deviation;
use crate::math::matrix::product;
use crate::math::scalar::lift_all;
use crate::solve::extension::Direction;
use crate::{DIVERGED, Model, Plain, Real, Scalar};
use nalgebra::SVector;

/// The stretch of the nominal path, between two events, that a trial path follows.
struct Tracked<T, const X: usize> {
    first: usize,
    last: usize,
    /// The forward extension, and the step that it has reached.
    ahead: ([T; X], usize),
}

impl<T: Real, M: Model<X, U>, const X: usize, const U: usize> Solver<'_, T, M, X, U> {
    /// Rolls out into the knots' trial path, and returns its cost if that is below `to_beat` and it
    /// has no more close calls than the nominal.
    ///
    /// With a step `length` the path follows the nominal under feedback; with none it replays the
    /// nominal inputs.
    #[inline(never)]
    pub(super) fn forward_pass(&mut self, length: Option<T>, to_beat: T) -> Option<T> {
        let problem = self.problem;
        let (mut state, mut mode, mut events) = (problem.start, problem.start_mode, 0u32);
        let mut tracked = length.and_then(|_| self.track(0, 0, mode));
        // Compensated, so that `f32` can still tell close costs apart over a long horizon.
        let (mut cost, mut lost) = (T::zero(), T::zero());

        for step in 0..problem.steps {
            let wanted = match (length, &mut tracked) {
                (Some(length), Some(tracked)) => self.feedback(tracked, step, &state, length),
                (Some(_), None) => [T::zero(); U],
                (None, _) => self.knots[step].nominal.input,
            };
            let input = problem.limits[mode].clamp(lift_all::<Plain<T>, U>(&wanted));
            let (t, target) = (Plain::lift(problem.time(step)), lift_all(problem.target(self.reference, step)));
            let term = problem.running_cost_about(mode, t, lift_all(&state), input, target).value - lost;
            (cost, lost) = (cost + term, (cost + term - cost) - term);

            let mut visit = PathPoint {
                state,
                input: Plain::values(input),
                events,
                mode: mode as u8,
                exit: None,
                close: false,
                early: false,
            };
            problem.step(step, &mut mode, &mut state, &visit.input, |event| {
                visit.exit.get_or_insert(event.transition as u8);
                events += 1;
                let share = (event.time - problem.time(step)) / problem.dt;
                visit.close |= share.min(T::one() - share) < T::of(CLOSE_CALL);
                visit.early |= share < T::of(0.5);
            });
            self.knots[step].trial = visit;
            if !state.iter().all(|entry| entry.abs() < T::of(DIVERGED)) {
                return None;
            }
            if visit.exit.is_some() && length.is_some() {
                tracked = self.track(step + 1, events, mode);
            }
        }
        self.knots[problem.steps].trial = PathPoint {
            state,
            input: [T::zero(); U],
            events,
            mode: mode as u8,
            exit: None,
            close: false,
            early: false,
        };
        cost += problem.terminal_cost(mode, lift_all::<Plain<T>, X>(&state)).value;
        let added: i32 =
            self.knots.iter().map(|knot| i32::from(knot.trial.close) - i32::from(knot.nominal.close)).sum();
        (cost < to_beat && (added <= 0 || length.is_none())).then_some(cost)
    }

    /// Finds the nominal stretch in `mode` whose count of events is nearest to `events`. If it
    /// begins after `step`, its backward extension is left in the trial states that lie between,
    /// each of which is read before the trial path overwrites it.
    fn track(&mut self, step: usize, events: u32, mode: usize) -> Option<Tracked<T, X>> {
        let knots = &self.knots[..self.problem.steps];
        let (mut nearest, mut least) = (None, u32::MAX);
        for (index, knot) in knots.iter().enumerate() {
            if knot.mode() == mode && knot.nominal.events.abs_diff(events) < least {
                (nearest, least) = (Some((index, knot)), knot.nominal.events.abs_diff(events));
            }
        }
        let (first, head) = nearest?;
        let same = |knot: &&Knot<T, X, U>| knot.nominal.events == head.nominal.events;
        let last = first + knots[first..].iter().take_while(same).count() - 1;
        let tracked = Tracked { first, last, ahead: (knots[last].nominal.state, last) };

        let PathPoint { state: mut reference, input, .. } = head.nominal;
        for earlier in (step..first).rev() {
            reference =
                self.problem.extend(Direction::Backward, self.problem.time(earlier + 1), mode, &reference, &input);
            self.knots[earlier].trial.state = reference;
        }
        Some(tracked)
    }

    fn feedback(&self, tracked: &mut Tracked<T, X>, step: usize, state: &[T; X], length: T) -> [T; U] {
        let knot = if step > tracked.last {
            self.late_knot(tracked.first, tracked.last)
        } else {
            &self.knots[step.max(tracked.first)]
        };
        let reference = if step < tracked.first {
            self.knots[step].trial.state
        } else if step > tracked.last {
            let (reference, reached) = &mut tracked.ahead;
            while *reached < step {
                *reference = self.problem.extend(
                    Direction::Forward,
                    self.problem.time(*reached),
                    knot.mode(),
                    reference,
                    knot.input(),
                );
                *reached += 1;
            }
            *reference
        } else {
            knot.nominal.state
        };
        let angles = self.problem.outline.state_angles(knot.mode());
        let deviation =
            SVector::from(Plain::values(deviation(lift_all(state), X, angles, |j| Plain::lift(reference[j]))));
        (SVector::from(knot.nominal.input) + knot.correction * length + product(&knot.gain, &deviation)).into()
    }
}
