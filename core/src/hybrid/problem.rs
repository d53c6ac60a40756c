//! A model with its grid, noise, start, costs and limits.

use crate::UNLIMITED;
use crate::hybrid::model::assert_well_formed;
use crate::hybrid::outline::Outline;
use crate::math::algebra::each;
use crate::math::real::cast_all;
use crate::{Cost, MAX_MODES, MAX_PARAMETERS, Model, Real, Scalar};

/// How the flow is integrated over a step, with the input held.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[non_exhaustive]
pub enum Integrator {
    /// Euler-Maruyama.
    #[default]
    Euler,
    /// The classical fourth-order Runge-Kutta rule.
    Rk4,
}

/// Bounds on the commanded input in one mode. Noise is added after them.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Limits<T, const U: usize> {
    /// The least value of each input.
    pub lower: [T; U],
    /// The greatest value of each input.
    pub upper: [T; U],
}

impl<T: Real, const U: usize> Limits<T, U> {
    /// The nearest input within the limits. A NaN stays a NaN.
    #[inline(always)]
    pub fn clamp<S: Scalar<Real = T>>(&self, mut input: [S; U]) -> [S; U] {
        for i in 0..U {
            input[i] = input[i].max(S::lift(self.lower[i])).min(S::lift(self.upper[i]));
        }
        input
    }
}

/// A stochastic optimal control problem on a fixed grid.
///
/// Over step `k` the plant receives `w = u + sqrt(noise / (weight dt)) z`, with `z` standard
/// normal and `weight` that input's entry in [`Cost::input_weights`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Problem<T, M, const X: usize, const U: usize> {
    /// The model's parameters, in the order of its fields.
    pub parameters: [T; MAX_PARAMETERS],
    /// The length of a step in seconds.
    pub dt: T,
    /// The number of steps.
    pub steps: usize,
    /// The integration rule.
    pub integrator: Integrator,
    /// The noise intensity, the paper's epsilon.
    pub noise: T,
    /// The state at time zero.
    pub start: [T; X],
    /// The mode at time zero.
    pub start_mode: usize,
    /// What is minimised.
    pub cost: Cost<T, X, U>,
    /// The input limits of each mode. Padding inputs are held at zero.
    pub limits: [Limits<T, U>; MAX_MODES],
    /// The model's names and sizes.
    #[doc(hidden)]
    pub outline: Outline<M, X, U>,
}

impl<T: Real, M: Model<X, U>, const X: usize, const U: usize> Problem<T, M, X, U> {
    /// A problem that starts at zero in the first mode, with no noise, limits or state costs.
    pub fn new(model: M, dt: T, steps: usize) -> Self {
        const { assert_well_formed::<M, X, U>() };
        let outline = Outline::of(&model);
        let bound = |mode: usize, input: usize| {
            let used = outline.modes().get(mode).is_some_and(|mode| input < mode.inputs.len());
            if used { T::of(UNLIMITED) } else { T::zero() }
        };
        Self {
            parameters: each(|i| if i < outline.fields().len() { T::of(model.get(i)) } else { T::zero() }),
            dt,
            steps,
            integrator: Integrator::Euler,
            noise: T::zero(),
            start: [T::zero(); X],
            start_mode: 0,
            cost: Cost::default(),
            limits: each(|mode| Limits {
                lower: each(|input| T::zero() - bound(mode, input)),
                upper: each(|input| bound(mode, input)),
            }),
            outline,
        }
    }

    /// The same problem in another precision.
    pub fn cast<To: Real>(&self) -> Problem<To, M, X, U> {
        let cast = |value: T| To::of(value.widen());
        Problem {
            parameters: cast_all(self.parameters),
            dt: cast(self.dt),
            steps: self.steps,
            integrator: self.integrator,
            noise: cast(self.noise),
            start: cast_all(self.start),
            start_mode: self.start_mode,
            cost: self.cost.cast(),
            limits: each(|i| Limits { lower: cast_all(self.limits[i].lower), upper: cast_all(self.limits[i].upper) }),
            outline: self.outline,
        }
    }

    /// The model's parameters as the scalar `S`, to pass to its functions.
    #[inline(always)]
    pub fn model<S: Scalar<Real = T>>(&self) -> M::Over<S> {
        self.outline.build(
            #[inline(always)]
            |i| S::lift(self.parameters[i]),
        )
    }

    /// The time at which step number `step` begins.
    #[inline(always)]
    pub fn time(&self, step: usize) -> T {
        T::count(step) * self.dt
    }

    /// The standard deviation of the noise on each input over one step.
    pub fn noise_deviations(&self) -> [T; U] {
        each(|i| (self.noise / (self.cost.input_weights[i] * self.dt)).sqrt())
    }
}
