//! Forward-mode derivatives.

use crate::math::algebra::each;
use crate::math::scalar::shared;
use crate::{Kernel, Real, Scalar};
use core::ops::{Add, Div, Mul, Neg, Sub};

/// A value with its derivatives by `X` states and `U` inputs.
#[derive(Clone, Copy, Debug)]
pub struct Dual<T, const X: usize, const U: usize> {
    pub(crate) value: T,
    pub(crate) by_state: [T; X],
    pub(crate) by_input: [T; U],
}

/// A plain `f32` or `f64` as a [`Scalar`]. `f32` itself cannot be one, since Rust does not let it
/// mix with `f64` literals.
pub type Plain<T> = Dual<T, 0, 0>;

impl<T: Real, const X: usize, const U: usize> Dual<T, X, U> {
    /// The value without its derivatives.
    #[inline(always)]
    pub fn value(self) -> T {
        self.value
    }

    /// The values of several.
    #[inline(always)]
    pub(crate) fn values<const N: usize>(duals: [Self; N]) -> [T; N] {
        each(|i| duals[i].value)
    }

    /// The states as independent variables.
    #[inline]
    pub(crate) fn states(values: &[T; X]) -> [Self; X] {
        each(|i| {
            let mut variable = Self::lift(values[i]);
            variable.by_state[i] = T::one();
            variable
        })
    }

    /// The inputs as independent variables.
    #[inline]
    pub(crate) fn inputs(values: &[T; U]) -> [Self; U] {
        each(|i| {
            let mut variable = Self::lift(values[i]);
            variable.by_input[i] = T::one();
            variable
        })
    }

    /// `value`, with each derivative combined from those of `self` and `other`.
    #[inline(always)]
    fn combine(mut self, other: Self, value: T, rule: impl Fn(T, T) -> T) -> Self {
        self.value = value;
        for i in 0..X {
            self.by_state[i] = rule(self.by_state[i], other.by_state[i]);
        }
        for i in 0..U {
            self.by_input[i] = rule(self.by_input[i], other.by_input[i]);
        }
        self
    }

    #[inline(always)]
    fn chain(self, value: T, slope: T) -> Self {
        self.combine(self, value, |derivative, _| derivative * slope)
    }
}

impl<T: Real, const X: usize, const U: usize> Scalar for Dual<T, X, U> {
    type Real = T;
    type Mask = bool;

    // One derivative at a time, since a kernel on all at once takes minutes to compile.
    #[inline]
    fn apply<K: Kernel<I, O>, const I: usize, const O: usize>(inputs: [Self; I]) -> [Self; O] {
        if const { U == 0 && X <= 1 } {
            shared::<K, Self, I, O>(inputs)
        } else {
            let mut outputs = [Self::from(0.0); O];
            for variable in 0..X + U {
                let slope =
                    |dual: &Self| if variable < X { dual.by_state[variable] } else { dual.by_input[variable - X] };
                let along = K::call(each(|i| Dual::<T, 1, 0> {
                    value: inputs[i].value,
                    by_state: [slope(&inputs[i])],
                    by_input: [],
                }));
                for (output, Dual { value, by_state: [slope], .. }) in outputs.iter_mut().zip(along) {
                    output.value = value;
                    *if variable < X { &mut output.by_state[variable] } else { &mut output.by_input[variable - X] } =
                        slope;
                }
            }
            outputs
        }
    }

    #[inline(always)]
    fn lift(value: T) -> Self {
        Self { value, by_state: [T::zero(); X], by_input: [T::zero(); U] }
    }
    #[inline(always)]
    fn below(self, other: impl Into<Self>) -> bool {
        self.value < other.into().value
    }
    #[inline(always)]
    fn at_most(self, other: impl Into<Self>) -> bool {
        self.value <= other.into().value
    }
    #[inline(always)]
    fn select(condition: bool, yes: impl Into<Self>, no: impl Into<Self>) -> Self {
        if condition { yes.into() } else { no.into() }
    }
    #[inline]
    fn sqrt(self) -> Self {
        let root = self.value.sqrt();
        // At zero, as in the length of a vector at rest, zero is the subgradient that stays finite.
        self.chain(root, if root.is_zero() { root } else { T::of(0.5) / root })
    }
    #[inline]
    fn sin_cos(self) -> (Self, Self) {
        let (sin, cos) = self.value.trigonometry();
        (self.chain(sin, cos), self.chain(cos, -sin))
    }
    #[inline]
    fn exp(self) -> Self {
        let value = self.value.exp();
        self.chain(value, value)
    }
    #[inline]
    fn ln(self) -> Self {
        self.chain(self.value.ln(), self.value.recip())
    }
    #[inline]
    fn atan2(self, x: Self) -> Self {
        let square = self.value * self.value + x.value * x.value;
        let scale = if square.is_zero() { square } else { square.recip() };
        self.combine(x, self.value.atan2(x.value), |dy, dx| (x.value * dy - self.value * dx) * scale)
    }
    #[inline(always)]
    fn wrapped(self) -> Self {
        Self { value: crate::math::real::reduced(self.value, T::two_pi()), ..self }
    }

    fn as_root_of(self, function: impl Fn(Self) -> Self) -> Self {
        let fixed = Self::lift(self.value);
        if X == 0 {
            return fixed;
        }
        // Just before the root, where a guard such as z^3 still has a gradient.
        let probe = fixed - T::EVENT_TOLERANCE * 10.0;
        let held = function(probe);
        // Derivatives are linear, so seeding the probe in one slot adds the slope to that slot.
        // A large seed keeps the slope from drowning in what the slot already holds.
        let (mut seeded, seed) = (probe, T::of(1024.0));
        seeded.by_state[0] = seed;
        let slope = (function(seeded).by_state[0] - held.by_state[0]) / seed;
        let root = held.chain(self.value, -slope.recip());
        // A grazing root has no derivative; treat its time as fixed.
        let tame = |derivative: &T| derivative.abs() < T::of(1e9);
        let transversal = slope < T::zero() && root.by_state.iter().chain(&root.by_input).all(tame);
        if transversal { root } else { fixed }
    }
}

impl<T: Real, const X: usize, const U: usize> From<f64> for Dual<T, X, U> {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Self::lift(T::of(value))
    }
}

impl<T: Real, const X: usize, const U: usize> Neg for Dual<T, X, U> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        self.combine(self, -self.value, |a, _| -a)
    }
}

impl<T: Real, const X: usize, const U: usize> Add for Dual<T, X, U> {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        self.combine(other, self.value + other.value, |a, b| a + b)
    }
}

impl<T: Real, const X: usize, const U: usize> Sub for Dual<T, X, U> {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        self.combine(other, self.value - other.value, |a, b| a - b)
    }
}

#[allow(clippy::suspicious_arithmetic_impl)] // The chain rule.
impl<T: Real, const X: usize, const U: usize> Mul for Dual<T, X, U> {
    type Output = Self;
    #[inline]
    fn mul(self, other: Self) -> Self {
        self.combine(other, self.value * other.value, |a, b| a * other.value + b * self.value)
    }
}

#[allow(clippy::suspicious_arithmetic_impl)] // The chain rule.
impl<T: Real, const X: usize, const U: usize> Div for Dual<T, X, U> {
    type Output = Self;
    #[inline]
    fn div(self, other: Self) -> Self {
        let (quotient, inverse) = (self.value / other.value, other.value.recip());
        self.combine(other, quotient, |a, b| (a - b * quotient) * inverse)
    }
}

crate::literal_arithmetic!([T: Real, const X: usize, const U: usize] Dual<T, X, U>);
