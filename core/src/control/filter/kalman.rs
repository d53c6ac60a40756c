//! The filter itself: a prediction and a correction in each step.

use super::belief::Belief;
use super::correction::{Correction, Reading};
use super::prediction::{Events, Prediction};
use crate::hybrid::axes::Axes;
use crate::hybrid::outline::Outline;
use crate::math::matrix::matrix;
use crate::{DIVERGED, Model, Problem, Real};
use nalgebra::SMatrix;

/// An event is tried within this many standard deviations of its guard.
const REACH: f64 = 5.0;
/// The most that a guard counts for or against its event, as a misfit. The guard may itself be wrong.
const MOST_GUARD_MISFIT: f64 = 60.0;
/// What counts against an event that the estimate has not come to. Each tick near a guard is a new chance
/// to take one too soon, which cannot be undone; one that is late is only late.
const EARLY_EVENT_PENALTY: f64 = 8.0;

/// An extended Kalman filter whose covariance passes through the saltation matrix at events.
///
/// It needs no contact sensor. Sensors read the model's outputs, which mean the same in every mode,
/// and may be perfect. `docs/method.md` says how it bears with rounding and with surprises.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Filter<T, const X: usize> {
    belief: Belief<T, X>,
    sensors: [Option<T>; X],
    axes: Axes<X>,
}

impl<T: Real, const X: usize> Filter<T, X> {
    /// A filter at the problem's start, which is known to the standard `deviations`.
    ///
    /// `sensors` has, for each output that is measured, the standard deviation of its noise.
    pub fn new<M: Model<X, U>, const U: usize>(
        problem: &Problem<T, M, X, U>,
        deviations: [T; X],
        sensors: [Option<T>; X],
    ) -> Self {
        let covariance = matrix(|i, j| if i == j { deviations[i] * deviations[i] } else { T::zero() });
        Self {
            belief: Belief { state: problem.start, mode: problem.start_mode, covariance },
            sensors,
            axes: Axes::NONE,
        }
    }

    /// The same for a gait that advances along `axes`.
    pub(crate) fn along(self, axes: Axes<X>) -> Self {
        Self { axes, ..self }
    }

    /// The estimated state.
    pub fn state(&self) -> &[T; X] {
        &self.belief.state
    }

    /// The estimated mode.
    pub fn mode(&self) -> usize {
        self.belief.mode
    }

    /// The covariance of the estimate's error.
    pub fn covariance(&self) -> &SMatrix<T, X, X> {
        &self.belief.covariance
    }

    /// Moves the estimate over step number `step` under the commanded `input`. `on_event` gets
    /// the index of each transition whose guard the estimate meets.
    pub fn predict<M: Model<X, U>, const U: usize>(
        &mut self,
        problem: &Problem<T, M, X, U>,
        step: usize,
        input: &[T; U],
        on_event: impl FnMut(usize),
    ) {
        let belief = &mut self.belief;
        let (next, deviations) =
            (problem.linearize(step, belief.mode, &belief.state, input, on_event), problem.noise_deviations());
        (belief.state, belief.mode) = (next.state, next.mode);
        belief.transform(&next.by_state);
        belief.disturb(problem.outline, T::one(), &matrix(|i, j| next.by_input[(i, j)] * deviations[j]), T::zero());
    }

    /// Corrects the estimate with measured `outputs`. If one that has a sensor is not usable,
    /// nothing changes and the result is false.
    pub fn correct<M: Model<X, U>, const U: usize>(&mut self, problem: &Problem<T, M, X, U>, outputs: &[T; X]) -> bool {
        let usable = self.is_usable(outputs);
        if usable {
            Reading { outputs, sensors: &self.sensors, axes: &self.axes }.correct(problem, &mut self.belief);
        }
        usable
    }

    /// [`predict`](Self::predict) and then [`correct`](Self::correct), but near a guard the `outputs`
    /// decide whether its event has happened. Prefer this: an estimate that is on the wrong side of
    /// a guard for a single step can be corrected far off.
    pub fn update<M: Model<X, U>, const U: usize>(
        &mut self,
        problem: &Problem<T, M, X, U>,
        step: usize,
        input: &[T; U],
        outputs: &[T; X],
        on_event: impl FnMut(usize),
    ) -> bool {
        let usable = self.is_usable(outputs);
        self.advance(problem, step, input, usable.then_some(outputs)).into_iter().map(usize::from).for_each(on_event);
        usable
    }

    fn is_usable(&self, outputs: &[T; X]) -> bool {
        (0..X).all(|i| self.sensors[i].is_none() || outputs[i].abs() < T::of(DIVERGED))
    }

    #[inline(never)]
    fn advance<M: Model<X, U>, const U: usize>(
        &mut self,
        problem: &Problem<T, M, X, U>,
        step: usize,
        input: &[T; U],
        outputs: Option<&[T; X]>,
    ) -> Events {
        let (mode, prediction) = (self.belief.mode, Prediction::new(problem, step, &self.belief, input));
        let (ruled, events) = prediction.by_the_rule();
        let Some(outputs) = outputs else {
            self.belief = ruled;
            return events;
        };
        let reading = Reading { outputs, sensors: &self.sensors, axes: &self.axes };
        self.belief = prediction.smooth;
        let Correction { misfit: mut without_event, surprised } = reading.correct(problem, &mut self.belief);
        let mut best: Option<(T, Belief<T, X>, Events)> = None;
        for exit in
            (0..problem.outline.transitions().len()).filter(|&exit| problem.outline.transitions()[exit].from == mode)
        {
            let (at_start, taken) = (prediction.guard_at_start(exit), events.first() == Some(&(exit as u8)));
            let (value, mut margin) = prediction.margin(exit, &self.belief);
            let may_fire = taken || (at_start > T::zero() && value < at_start);
            if may_fire {
                without_event += doubt(margin);
            }
            // A reading that the smooth motion cannot explain says nothing against an event.
            if surprised {
                margin = margin.min(prediction.margin(exit, &prediction.smooth).1);
            }
            if taken || surprised || (may_fire && margin < T::of(REACH)) {
                let share = if may_fire && value < T::zero() { at_start / (at_start - value) } else { T::of(0.5) };
                let mut belief = if taken { ruled } else { prediction.with_event(exit, share) };
                let misfit = reading.correct(problem, &mut belief).misfit
                    + doubt(-margin)
                    + T::of(if taken { 0.0 } else { EARLY_EVENT_PENALTY });
                if best.as_ref().is_none_or(|best| misfit < best.0) {
                    best =
                        Some((misfit, belief, if taken { events.clone() } else { [exit as u8].into_iter().collect() }));
                }
            }
        }
        match best {
            Some((misfit, belief, events)) if misfit < without_event => {
                self.belief = belief;
                events
            }
            _ => Events::new(),
        }
    }

    /// Takes whole periods off the axes, and moves each angle to within half a turn of `reference`.
    pub(crate) fn recentre<M: Model<X, U>, const U: usize>(&mut self, outline: Outline<M, X, U>, reference: &[T]) {
        let Belief { state, mode, .. } = &mut self.belief;
        self.axes.reduce_state(*mode, state);
        *state = outline.state_angles(*mode).beside(state, reference);
    }
}

/// As a misfit, about how unlikely it is that a value is positive whose mean is `margin` standard deviations.
fn doubt<T: Real>(margin: T) -> T {
    let short = (T::of(1.2) - margin).max(T::zero());
    (short * short).min(T::of(MOST_GUARD_MISFIT))
}
