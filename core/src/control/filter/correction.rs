//! What a measurement does to an estimate, and how well the two agree.

use super::belief::{Belief, rounding};
use crate::hybrid::axes::Axes;
use crate::math::algebra::each;
use crate::math::matrix::{add_multiple, dot};
use crate::math::scalar::lift_all;
use crate::{DIVERGED, Model, Plain, Problem, Real, Scalar};

/// The innovations surprise if their squares, each over its variance, add up to this and two more for
/// each sensor. Noise alone does that a few times in a million.
const SURPRISE: f64 = 20.0;
/// The impulse by which the flow's answer to a push is found.
const NUDGE: f64 = 0.01;
/// The most by which one surprise multiplies the covariance.
const MOST_INFLATION: f64 = 1e4;

/// The sensors at one tick.
pub(super) struct Reading<'a, T, const X: usize> {
    pub outputs: &'a [T; X],
    /// Each one's standard deviation.
    pub sensors: &'a [Option<T>; X],
    pub axes: &'a Axes<X>,
}

pub(super) struct Correction<T> {
    /// Twice the negative logarithm of the reading's likelihood, but for a constant.
    pub misfit: T,
    /// Whether something has happened that the model does not know, such as a push.
    pub surprised: bool,
}

/// One sensor, linearised at the estimate.
#[derive(Clone, Copy)]
struct Innovation<T, const X: usize> {
    size: T,
    direction: [T; X],
    variance: T,
}

impl<T: Real, const X: usize> Reading<'_, T, X> {
    /// After a surprise the covariance is first widened: by a push, and as a whole if that is not enough.
    #[inline(never)]
    pub fn correct<M: Model<X, U>, const U: usize>(
        &self,
        problem: &Problem<T, M, X, U>,
        belief: &mut Belief<T, X>,
    ) -> Correction<T> {
        let (expected, angles) = (problem.output_jacobian(belief.mode, &belief.state), problem.outline.output_angles());
        let innovations: [_; X] = each(|i| {
            let deviation = self.sensors[i].filter(|_| i < problem.outline.outputs().len())?;
            let size = angles.difference(i, Plain::lift(self.outputs[i]), Plain::lift(expected.value[i])).value;
            let variance = deviation * deviation + rounding(self.outputs[i]);
            Some(Innovation {
                size: self.axes.reduce_output(i, size),
                direction: each(|j| expected.by_state[j][i]),
                variance,
            })
        });
        let (prior, count) = (*belief, T::count(innovations.iter().flatten().count()));
        let (gate, (squares, logarithms)) = (T::of(SURPRISE) + count + count, absorb(belief, &innovations));
        if squares <= gate {
            return Correction { misfit: squares + logarithms, surprised: false };
        }
        let mut widened = prior;
        allow_for_push(problem, &mut widened, &innovations);
        *belief = widened;
        let (mut squares, mut logarithms) = absorb(belief, &innovations);
        if squares > gate {
            *belief = widened;
            belief.covariance *= (squares / count).min(T::of(MOST_INFLATION));
            (squares, logarithms) = absorb(belief, &innovations);
        }
        // What is still not explained counts as if the covariance had been widened for it too.
        let squares = if squares > count { count * (T::one() + (squares / count).ln()) } else { squares };
        Correction { misfit: gate + squares + logarithms, surprised: true }
    }
}

/// Widens `belief` by the model's push, just now or a step ago, of a size that could make the innovations.
#[inline(never)]
fn allow_for_push<T: Real, M: Model<X, U>, const X: usize, const U: usize>(
    problem: &Problem<T, M, X, U>,
    belief: &mut Belief<T, X>,
    innovations: &[Option<Innovation<T, X>>; X],
) {
    let (mode, state) = (belief.mode, belief.state);
    let Some(pushed) = M::push(&problem.model(), mode, lift_all(&state), Plain::lift(T::one())) else { return };
    // Time and input hardly change what a push does within a step.
    let later = |state: &[T; X]| problem.rate(mode, T::zero(), state, &[T::zero(); U]);
    let now: [T; X] = each(|j| pushed[j].value - state[j]);
    let (nudged, plain) = (later(&each(|j| state[j] + T::of(NUDGE) * now[j])), later(&state));
    let earlier: [T; X] = each(|j| now[j] + problem.dt * (nudged[j] - plain[j]) / T::of(NUDGE));
    let (mut seen, mut effect) = (T::zero(), T::zero());
    for Innovation { size, direction, .. } in innovations.iter().flatten() {
        (seen, effect) = (seen + *size * *size, effect + dot(direction, &earlier) * dot(direction, &earlier));
    }
    if seen < T::of(DIVERGED) * effect {
        belief.add(seen / effect, &now, &now);
        belief.add(seen / effect, &earlier, &earlier);
    }
}

/// Takes the sensors in turn, since their noises are independent, and so inverts no matrix. Returns the sum
/// of the innovations' squares over their variances, and that of the variances' logarithms.
#[inline(never)]
fn absorb<T: Real, const X: usize>(belief: &mut Belief<T, X>, innovations: &[Option<Innovation<T, X>>; X]) -> (T, T) {
    let (mut change, mut squares, mut logarithms) = ([T::zero(); X], T::zero(), T::zero());
    // What is left of the covariance is known only to the rounding of what there was.
    let blur: [T; X] = each(|j| T::of(4.0 * T::ROUNDING) * belief.covariance.data.0[j][j]);
    for Innovation { size, direction, variance: noise } in innovations.iter().flatten() {
        let (shared, own) = belief.along(direction);
        let noise = *noise + dot(&each::<T, X>(|j| direction[j] * direction[j]), &blur);
        let (variance, size) = (own + noise, *size - dot(direction, &change));
        let gain = each(|j| shared[j] / variance);
        add_multiple(&mut change, size, &gain);
        // Joseph's form, `(1 - k h) P (1 - k h)' + k R k'`, one factor at a time. The second takes out
        // what rounding has left of the first.
        belief.add(-T::one(), &gain, &shared);
        let (left, _) = belief.along(direction);
        belief.add(T::one(), &each(|j| noise * gain[j] - left[j]), &gain);
        (squares, logarithms) = (squares + size * size / variance, logarithms + variance.ln());
    }
    (0..X).for_each(|j| belief.covariance.data.0[j][j] += blur[j]);
    add_multiple(&mut belief.state, T::one(), &change);
    (squares, logarithms)
}
