//! Motion within one mode.

use crate::hybrid::outline::Outline;
use crate::math::scalar::lift_all;
use crate::{Integrator, Model, Plain, Problem, Real, Scalar};

/// `x + h rate`.
#[inline(always)]
fn advanced<S: Scalar, const X: usize>(mut x: [S; X], h: S, rate: [S; X]) -> [S; X] {
    for i in 0..X {
        x[i] = h.mul_add(rate[i], x[i]);
    }
    x
}

/// The stages of the classical Runge-Kutta rule. Each is taken a share of the step along the one
/// before it, and has a weight in the result.
const RK4: [(f64, f64); 4] = [(0.0, 1.0 / 6.0), (0.5, 1.0 / 3.0), (0.5, 1.0 / 3.0), (1.0, 1.0 / 6.0)];

/// The share and the weight of each stage, for a sampler that takes them one at a time. With
/// `midpoint`, that rule stands in for RK4.
pub fn stages(integrator: Integrator, midpoint: bool) -> &'static [(f64, f64)] {
    match integrator {
        Integrator::Euler => &[(0.0, 1.0)],
        Integrator::Rk4 if midpoint => &[(0.0, 0.0), (0.5, 1.0)],
        Integrator::Rk4 => &RK4,
    }
}

/// The state after `h` seconds along `flow`, which takes a time and a state.
#[inline(always)]
fn follow<S: Scalar, const X: usize>(
    integrator: Integrator,
    t: S,
    x: [S; X],
    h: S,
    flow: impl Fn(S, [S; X]) -> [S; X],
) -> [S; X] {
    let k1 = flow(t, x);
    match integrator {
        Integrator::Euler => advanced(x, h, k1),
        Integrator::Rk4 => {
            let k2 = flow(t + RK4[1].0 * h, advanced(x, RK4[1].0 * h, k1));
            let k3 = flow(t + RK4[2].0 * h, advanced(x, RK4[2].0 * h, k2));
            let k4 = flow(t + RK4[3].0 * h, advanced(x, RK4[3].0 * h, k3));
            let mut change = [S::from(-0.0); X];
            change = advanced(advanced(change, RK4[0].1 * h, k1), RK4[1].1 * h, k2);
            change = advanced(advanced(change, RK4[2].1 * h, k3), RK4[3].1 * h, k4);
            advanced(x, S::from(1.0), change)
        }
    }
}

/// The state after `h` seconds in `mode` with the input held, whatever the guards say.
#[inline(always)]
pub fn advance<M: Model<X, U>, S: Scalar, const X: usize, const U: usize>(
    model: &M::Over<S>,
    (integrator, mode): (Integrator, usize),
    t: S,
    x: [S; X],
    w: [S; U],
    h: S,
) -> [S; X] {
    // One copy of the flow keeps the code small on a chip, and quick to compile everywhere. Only a
    // small model on plain numbers gains from four.
    if const { cfg!(target_os = "none") || X > 6 || size_of::<S>() > size_of::<S::Real>() } {
        follow(
            integrator,
            t,
            x,
            h,
            #[inline(never)]
            |t, x| M::flow(model, mode, t, x, w),
        )
    } else {
        follow(
            integrator,
            t,
            x,
            h,
            #[inline(always)]
            |t, x| M::flow(model, mode, t, x, w),
        )
    }
}

/// Whichever of its two guards the model gives for `transition`.
#[inline(always)]
pub fn guard<M: Model<X, U>, S: Scalar, const X: usize, const U: usize>(
    model: &M::Over<S>,
    transition: usize,
    t: S,
    x: [S; X],
    w: [S; U],
) -> S {
    match M::driven_guard(model, transition, t, x, w) {
        Some(driven) => driven,
        None => M::guard(model, transition, t, x),
    }
}

/// Whichever of its two resets the model gives for `transition`.
#[inline(always)]
pub fn reset<M: Model<X, U>, S: Scalar, const X: usize, const U: usize>(
    model: &M::Over<S>,
    transition: usize,
    t: S,
    x: [S; X],
    w: [S; U],
) -> [S; X] {
    match M::driven_reset(model, transition, t, x, w) {
        Some(driven) => driven,
        None => M::reset(model, transition, t, x),
    }
}

impl<T: Real, M: Model<X, U>, const X: usize, const U: usize> Problem<T, M, X, U> {
    /// The state after `h` seconds in `mode` with the input held, whatever the guards say. One
    /// shared copy of this and of the flow for each scalar keeps the event code small on a chip.
    #[inline(never)]
    pub(crate) fn integrate<S: Scalar<Real = T>>(&self, mode: usize, t: S, x: [S; X], w: [S; U], h: S) -> [S; X] {
        advance::<M, S, X, U>(&self.model(), (self.integrator, mode), t, x, w, h)
    }

    /// The same on plain numbers.
    #[doc(hidden)]
    #[inline]
    pub fn propagate(&self, mode: usize, t: T, x: &[T; X], w: &[T; U], h: T) -> [T; X] {
        Plain::values(self.integrate(mode, Plain::lift(t), lift_all(x), lift_all(w), Plain::lift(h)))
    }

    /// The model's guard under the input `w`, likewise shared.
    #[doc(hidden)]
    #[inline(never)]
    pub fn guard<S: Scalar<Real = T>>(&self, transition: usize, t: S, x: [S; X], w: [S; U]) -> S {
        guard::<M, S, X, U>(&self.model(), transition, t, x, w)
    }

    /// Whether the guard of `transition` depends on the input.
    #[doc(hidden)]
    #[inline]
    pub fn is_driven(&self, transition: usize) -> bool {
        M::is_driven(&self.model::<Plain<T>>(), transition)
    }

    /// The model's reset, likewise shared.
    #[inline(never)]
    pub(crate) fn reset<S: Scalar<Real = T>>(&self, transition: usize, t: S, x: [S; X], w: [S; U]) -> [S; X] {
        reset::<M, S, X, U>(&self.model(), transition, t, x, w)
    }

    /// The fast path of [`step`](Self::step), free of branches: the state after a whole step in
    /// `mode`, and the least of the mode's guards there.
    ///
    /// If that guard is above zero, the state is what `step` returns; otherwise call `step`.
    /// `integrator` is the problem's, passed apart so that a sampler can make it a constant.
    #[doc(hidden)]
    #[inline(always)]
    pub fn flow_step<S: Scalar<Real = T>>(
        &self,
        integrator: Integrator,
        mode: usize,
        t: S,
        x: [S; X],
        w: [S; U],
    ) -> ([S; X], S) {
        let (model, dt) = (self.model(), S::lift(self.dt));
        let end = follow(
            integrator,
            t,
            x,
            dt,
            #[inline(always)]
            |t, x| M::flow(&model, mode, t, x, w),
        );
        (end, least_guard(self.outline, &model, mode, t + dt, end, w))
    }
}

/// The least of the guards of `mode`, or one if it has none.
#[inline(always)]
pub fn least_guard<M: Model<X, U>, S: Scalar, const X: usize, const U: usize>(
    outline: Outline<M, X, U>,
    model: &M::Over<S>,
    mode: usize,
    t: S,
    x: [S; X],
    w: [S; U],
) -> S {
    if const { M::INTERPRETED } {
        let exits = (0..).zip(outline.transitions()).filter(|(_, exit)| exit.from == mode);
        return exits.map(|(exit, _)| guard::<M, S, X, U>(model, exit, t, x, w)).reduce(S::min).unwrap_or(S::from(1.0));
    }
    let mut least = None::<S>;
    // Written out, because the compiler does not unroll a loop with a large body, and the
    // sampler's loop around this one can be vectorised only if it is innermost.
    macro_rules! take {
        ($($index:literal)*) => {$(
            if const { $index < M::TRANSITIONS.len() } && M::TRANSITIONS[$index].from == mode {
                let guard = guard::<M, S, X, U>(model, $index, t, x, w);
                least = Some(match least {
                    Some(least) => least.min(guard),
                    None => guard,
                });
            }
        )*};
    }
    const { assert!(crate::MAX_TRANSITIONS == 24) };
    take!(0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16 17 18 19 20 21 22 23);
    least.unwrap_or(S::from(1.0))
}
