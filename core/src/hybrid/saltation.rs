//! How an event maps a small change of the state.

use crate::math::matrix::{matrix, product};
use crate::math::scalar::lift_all;
use crate::{Model, Plain, Problem, Real, Scalar};
use nalgebra::{SMatrix, SVector};

/// The flow meets the guard so flatly that, within one step, it might as well have missed it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the event grazes its guard, so its time has no useful derivative")]
pub struct Grazing;

/// What an event does to a small change.
pub(crate) struct EventJacobians<T, const X: usize> {
    /// The saltation matrix; where the event grazes, the reset's derivative alone.
    pub matrix: SMatrix<T, X, X>,
    /// How the state afterwards changes for each second that the event comes sooner.
    pub jump: SVector<T, X>,
    /// The state just after it.
    pub landed: [T; X],
    pub grazes: bool,
}

impl<T: Real, M: Model<X, U>, const X: usize, const U: usize> Problem<T, M, X, U> {
    /// The saltation matrix of `transition` at time `t`, with the state `x` on its guard `g`, the
    /// reset `R`, and the flows `f-` and `f+` under the inputs `before` and `after`:
    ///
    /// ```text
    /// dR/dx + (f+ - dR/dx f- - dR/dt) dg/dx / (dg/dt + dg/dx f-)
    /// ```
    ///
    /// # Errors
    /// [`Grazing`] if the speed at which the guard is approached changes by its own size per step.
    #[inline(never)]
    pub fn saltation(
        &self,
        transition: usize,
        t: T,
        x: &[T; X],
        before: &[T; U],
        after: &[T; U],
    ) -> Result<SMatrix<T, X, X>, Grazing> {
        let event_jacobians = self.event_jacobians(transition, t, x, before, after);
        if event_jacobians.grazes { Err(Grazing) } else { Ok(event_jacobians.matrix) }
    }

    /// The flow on plain numbers.
    #[inline(never)]
    pub(crate) fn rate(&self, mode: usize, t: T, x: &[T; X], u: &[T; U]) -> [T; X] {
        Plain::values(M::flow(&self.model(), mode, Plain::lift(t), lift_all(x), lift_all(u)))
    }

    /// The same with its parts.
    pub(crate) fn event_jacobians(
        &self,
        transition: usize,
        t: T,
        x: &[T; X],
        before: &[T; U],
        after: &[T; U],
    ) -> EventJacobians<T, X> {
        let crate::Transition { from, to, .. } = self.outline.transitions()[transition];
        let flow = |mode, t, x: &[T; X], u| SVector::from(self.rate(mode, t, x, u));
        let arriving = flow(from, t, x, before);
        // The guard's unit normal and the speed along it, `lead` seconds before the event.
        let approach = |lead: T| {
            let (t, x) = (t - lead, (SVector::from(*x) - arriving * lead).into());
            let guard = self.guard_jacobian(transition, t, &x, before);
            let (normal, by_time) = (SVector::from(guard.by_state), guard.by_time);
            let scale = normal.amax().max(by_time.abs());
            (normal / scale, (by_time + normal.dot(&flow(from, t, &x, before))) / scale)
        };
        let (mut normal, mut speed) = approach(T::zero());
        if !speed.is_finite() {
            // A guard such as z^3 has no gradient on its zero, but the same normal beside it.
            (normal, speed) = approach(self.dt * T::of(10.0 * T::EVENT_TOLERANCE));
        }
        let change_per_step = (approach(self.dt / T::of(16.0)).1 - speed) * T::of(16.0);
        let transversal = speed.abs() > change_per_step.abs();

        let reset = self.reset_jacobian(transition, t, x, before);
        let (by_state, by_time) = (matrix(|i, j| reset.by_state[j][i]), SVector::from(reset.by_time));
        let leaving = flow(to, t, &reset.value, after);
        let jump = leaving - product(&by_state, &arriving) - by_time;
        let matrix = if transversal { matrix(|i, j| by_state[(i, j)] + jump[i] * normal[j] / speed) } else { by_state };
        EventJacobians { matrix, jump, landed: reset.value, grazes: !transversal }
    }
}
