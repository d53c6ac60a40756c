//! The number that models are generic over, and the long functions of it that are compiled only once.

use super::mask::{Carried, Mask};
use crate::Real;
use core::ops::{Add, Div, Mul, Neg, Sub};

/// A number in a model's equations: a float, a dual number, a SIMD lane or a term of a shader.
///
/// Float literals mix with it on either side (`2.0 * x`, `x - 1.0`), and `S::from(0.0)` makes one
/// that stands alone. There is no `if` on a scalar: compare with [`below`](Self::below) and its
/// kin, and choose with [`select`](Self::select).
pub trait Scalar:
    Copy
    + From<f64>
    + Neg<Output = Self>
    + Arithmetic<Self, Self>
    + Arithmetic<f64, Self>
    + Implied<f64, Is = f64>
    + Implied<f64, Is: Arithmetic<Self, Self> + Arithmetic<f64, f64>>
{
    /// The float whose precision this scalar has.
    type Real: Real;
    /// The result of a comparison; combine with `&`, `|` and `!`.
    type Mask: Mask<Self>;

    /// A constant.
    fn lift(value: Self::Real) -> Self;
    /// `self < other`.
    fn below(self, other: impl Into<Self>) -> Self::Mask;
    /// `self <= other`.
    fn at_most(self, other: impl Into<Self>) -> Self::Mask;
    /// `yes` where `condition` holds, otherwise `no`. Both are evaluated.
    fn select(condition: Self::Mask, yes: impl Into<Self>, no: impl Into<Self>) -> Self;
    /// The square root.
    fn sqrt(self) -> Self;
    /// The sine and the cosine, for about the price of one.
    fn sin_cos(self) -> (Self, Self);
    /// The exponential.
    fn exp(self) -> Self;
    /// The natural logarithm.
    fn ln(self) -> Self;
    /// The angle of the point `(x, self)`.
    fn atan2(self, x: Self) -> Self;

    /// `self > other`.
    #[inline(always)]
    fn above(self, other: impl Into<Self>) -> Self::Mask {
        other.into().below(self)
    }
    /// `self >= other`.
    #[inline(always)]
    fn at_least(self, other: impl Into<Self>) -> Self::Mask {
        other.into().at_most(self)
    }
    /// The smaller value. A NaN in `self` is kept.
    #[inline(always)]
    fn min(self, other: impl Into<Self>) -> Self {
        let other = other.into();
        Self::select(other.below(self), other, self)
    }
    /// The larger value. A NaN in `self` is kept.
    #[inline(always)]
    fn max(self, other: impl Into<Self>) -> Self {
        let other = other.into();
        Self::select(self.below(other), other, self)
    }
    /// The magnitude.
    #[inline(always)]
    fn abs(self) -> Self {
        self.max(-self)
    }
    /// The sine.
    #[inline(always)]
    fn sin(self) -> Self {
        self.sin_cos().0
    }
    /// The cosine.
    #[inline(always)]
    fn cos(self) -> Self {
        self.sin_cos().1
    }
    /// The tangent.
    #[inline(always)]
    fn tan(self) -> Self {
        let (sin, cos) = self.sin_cos();
        sin / cos
    }
    /// The hyperbolic tangent.
    #[inline(always)]
    fn tanh(self) -> Self {
        1.0 - 2.0 / ((2.0 * self).min(40.0).exp() + 1.0)
    }
    /// The same angle between -pi and pi.
    #[inline(always)]
    fn wrapped(self) -> Self {
        let (sin, cos) = self.sin_cos();
        sin.atan2(cos)
    }
    /// A small integer power.
    #[inline(always)]
    fn powi(self, power: i32) -> Self {
        let mut product = Self::from(1.0);
        for _ in 0..power.unsigned_abs() {
            product = product * self;
        }
        if power < 0 { 1.0 / product } else { product }
    }
    /// `self * factor + term`, fused where that is faster.
    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        self * factor + term
    }

    /// [`Kernel::call`].
    #[doc(hidden)]
    #[inline(always)]
    fn apply<K: Kernel<I, O>, const I: usize, const O: usize>(inputs: [Self; I]) -> [Self; O] {
        shared::<K, Self, I, O>(inputs)
    }

    /// Does `work`, which must be `#[inline(always)]`. For SIMD vectors that is in a function of its own with their
    /// instructions enabled, since one function for a whole simulation would take minutes to compile.
    #[doc(hidden)]
    #[inline(always)]
    fn outlined<R>(work: impl FnOnce() -> R) -> R {
        work()
    }

    /// Does `body` to `state` this many times. A shader keeps that as a loop, so `each` must visit every number of `state`
    /// that one round changes and a later round or later code reads. `body` must be `#[inline(always)]`.
    #[doc(hidden)]
    #[inline(always)]
    fn looped<T>(
        rounds: usize,
        state: &mut T,
        _each: impl Fn(&mut T, &mut dyn FnMut(&mut Self)),
        mut body: impl FnMut(&mut T),
    ) {
        for _ in 0..rounds {
            body(state);
        }
    }

    /// Gives a root of `function` the derivatives that the implicit function theorem assigns it.
    #[doc(hidden)]
    #[inline(always)]
    fn as_root_of(self, _function: impl Fn(Self) -> Self) -> Self {
        self
    }
}

/// A function of `I` numbers that gives `O`, such as a robot's forward dynamics.
///
/// A model's methods are inlined wherever they are used, which takes too long to compile once they have thousands
/// of operations. A kernel is compiled once for each kind of scalar. See also [`Model::LARGE`](crate::Model::LARGE).
///
/// ```
/// use hpi_core::{Kernel, Scalar};
///
/// struct Polar;
///
/// impl Kernel<2, 2> for Polar {
///     #[inline(always)]
///     fn run<S: Scalar>([radius, angle]: [S; 2]) -> [S; 2] {
///         [radius * angle.cos(), radius * angle.sin()]
///     }
/// }
/// assert_eq!(Polar::call([2.0, 0.0]), [2.0, 0.0]);
/// ```
pub trait Kernel<const I: usize, const O: usize>: Sized + 'static {
    /// The arithmetic. Mark it `#[inline(always)]`.
    fn run<S: Scalar>(inputs: [S; I]) -> [S; O];

    /// What a model calls.
    #[inline(always)]
    fn call<S: Scalar>(inputs: [S; I]) -> [S; O] {
        S::apply::<Self, I, O>(inputs)
    }
}

/// The one copy of `K` for `S`.
#[inline(never)]
pub(crate) fn shared<K: Kernel<I, O>, S: Scalar, const I: usize, const O: usize>(inputs: [S; I]) -> [S; O] {
    K::run(inputs)
}

/// [`Mask::branch`] for a scalar that cannot jump: `body` always runs, and counts only where `mask` holds.
pub fn branch_by_selection<S: Scalar, C: Carried<S>>(mask: S::Mask, carried: &mut C, body: impl FnOnce(&mut C)) {
    let before = *carried;
    body(carried);
    carried.each(&before, &mut |new, old| *new = S::select(mask, *new, *old));
}

/// [`Mask::repeat`] likewise: all rounds run.
pub fn repeat_by_selection<S: Scalar, C: Carried<S>>(
    limit: u32,
    carried: &mut C,
    mut body: impl FnMut(&mut C) -> S::Mask,
) {
    let mut going = S::from(0.0).below(1.0);
    for _ in 0..limit {
        branch_by_selection::<S, C>(going, carried, |carried| going = going & body(carried));
    }
}

/// The four operations with one right-hand side.
pub trait Arithmetic<Rhs, Out>:
    Add<Rhs, Output = Out> + Sub<Rhs, Output = Out> + Mul<Rhs, Output = Out> + Div<Rhs, Output = Out>
{
}

impl<T, Rhs, Out> Arithmetic<Rhs, Out> for T where
    T: Add<Rhs, Output = Out> + Sub<Rhs, Output = Out> + Mul<Rhs, Output = Out> + Div<Rhs, Output = Out>
{
}

/// Turns a bound on `T` into a supertrait bound, so that `S: Scalar` alone allows `2.0 * x`.
pub trait Implied<T> {
    type Is;
}

impl<T, Any> Implied<T> for Any {
    type Is = T;
}

/// Implements arithmetic between a scalar type and `f64` literals, on either side.
#[doc(hidden)]
#[macro_export]
macro_rules! literal_arithmetic {
    ([$($generics:tt)*] $scalar:ty) => {
        $crate::literal_arithmetic!([$($generics)*] $scalar, Add add);
        $crate::literal_arithmetic!([$($generics)*] $scalar, Sub sub);
        $crate::literal_arithmetic!([$($generics)*] $scalar, Mul mul);
        $crate::literal_arithmetic!([$($generics)*] $scalar, Div div);
    };
    ([$($generics:tt)*] $scalar:ty, $operator:ident $method:ident) => {
        impl<$($generics)*> ::core::ops::$operator<f64> for $scalar {
            type Output = Self;
            #[inline(always)]
            fn $method(self, literal: f64) -> Self {
                ::core::ops::$operator::$method(self, <$scalar>::from(literal))
            }
        }
        impl<$($generics)*> ::core::ops::$operator<$scalar> for f64 {
            type Output = $scalar;
            #[inline(always)]
            fn $method(self, scalar: $scalar) -> $scalar {
                ::core::ops::$operator::$method(<$scalar>::from(self), scalar)
            }
        }
    };
}

/// Lifts every element. Unlike `array::map`, this is always inlined, which the loop
/// vectoriser depends on.
#[inline(always)]
pub(crate) fn lift_all<S: Scalar, const N: usize>(values: &[S::Real; N]) -> [S; N] {
    let mut lifted = [S::from(0.0); N];
    for i in 0..N {
        lifted[i] = S::lift(values[i]);
    }
    lifted
}
