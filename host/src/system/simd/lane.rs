//! One SIMD lane. Its arithmetic has no branches and no calls, so a loop over lanes that runs a
//! model on it compiles to vector instructions of whatever width the processor has.

use super::elementary;
use hpi_core::backend::{ROUNDER, sin_cos};
use hpi_core::{Kernel, Scalar};
use std::hint::select_unpredictable;
use std::ops::{Add, Div, Mul, Neg, Sub};

/// `FUSED` says whether the processor has a fused multiply-add.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Lane<const FUSED: bool>(pub f32);

impl<const FUSED: bool> Lane<FUSED> {
    /// `(m - 1, e)` where this is `m 2^e` with `m` between `sqrt(1/2)` and `sqrt(2)`.
    #[inline(always)]
    pub fn split(self) -> (Self, Self) {
        let (rest, exponent) = elementary::split(self.0);
        (Self(rest), Self(exponent))
    }

    /// This rounded down, for a value from 0 to 2^22. `as` saturates, which does not vectorise.
    #[inline(always)]
    pub fn index(self) -> u32 {
        let nearest = self + ROUNDER;
        (nearest.0.to_bits() & 0x003f_ffff).wrapping_sub((nearest - ROUNDER).above(self).into())
    }

    /// Negated if the lowest of `bits` is set.
    #[inline(always)]
    pub fn flipped(self, bits: u32) -> Self {
        Self(f32::from_bits(self.0.to_bits() ^ (bits << 31)))
    }
}

impl<const FUSED: bool> Scalar for Lane<FUSED> {
    type Real = f32;
    type Mask = bool;

    #[inline(always)]
    fn apply<K: Kernel<I, O>, const I: usize, const O: usize>(inputs: [Self; I]) -> [Self; O] {
        K::run(inputs)
    }
    #[inline(always)]
    fn lift(value: f32) -> Self {
        Self(value)
    }
    #[inline(always)]
    fn below(self, other: impl Into<Self>) -> bool {
        self.0 < other.into().0
    }
    #[inline(always)]
    fn at_most(self, other: impl Into<Self>) -> bool {
        self.0 <= other.into().0
    }
    #[inline(always)]
    fn select(condition: bool, yes: impl Into<Self>, no: impl Into<Self>) -> Self {
        Self(select_unpredictable(condition, yes.into().0, no.into().0))
    }
    #[inline(always)]
    fn abs(self) -> Self {
        Self(self.0.abs())
    }
    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        Self(elementary::mul_add::<FUSED>(self.0, factor.0, term.0))
    }
    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(self.0.sqrt())
    }
    #[inline(always)]
    fn sin_cos(self) -> (Self, Self) {
        sin_cos(self, |lane| lane.0)
    }
    #[inline(always)]
    fn wrapped(self) -> Self {
        Self(elementary::wrapped::<FUSED>(self.0))
    }
    #[inline(always)]
    fn exp(self) -> Self {
        Self(elementary::exp::<FUSED>(self.0))
    }
    #[inline(always)]
    fn ln(self) -> Self {
        Self(elementary::ln::<FUSED>(self.0))
    }
    #[inline(always)]
    fn atan2(self, x: Self) -> Self {
        Self(elementary::atan2::<FUSED>(self.0, x.0))
    }
}

impl<const FUSED: bool> From<f64> for Lane<FUSED> {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Self(value as f32)
    }
}

impl<const FUSED: bool> Neg for Lane<FUSED> {
    type Output = Self;
    #[inline(always)]
    fn neg(self) -> Self {
        Self(-self.0)
    }
}

macro_rules! binary {
    ($($trait:ident $method:ident),*) => {$(
        impl<const FUSED: bool> $trait for Lane<FUSED> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0.$method(other.0))
            }
        }
    )*};
}
binary!(Add add, Sub sub, Mul mul, Div div);
hpi_core::literal_arithmetic!([const FUSED: bool] Lane<FUSED>);

#[cfg(test)]
mod tests {
    use super::*;

    fn worst_error(range: (f64, f64), lane: impl Fn(Lane<false>) -> Lane<false>, exact: impl Fn(f64) -> f64) -> f64 {
        let error = |i: i32| {
            let x = (range.0 + (range.1 - range.0) * f64::from(i) / 1e5) as f32;
            (f64::from(lane(Lane(x)).0) - exact(x.into())).abs() / exact(x.into()).abs().max(1.0)
        };
        (0..=100_000).map(error).max_by(f64::total_cmp).unwrap()
    }

    #[test]
    fn functions_are_as_good_as_f32_allows() {
        assert!(worst_error((-300.0, 300.0), Lane::sin, f64::sin) < 4e-7);
        assert!(worst_error((-300.0, 300.0), Lane::cos, f64::cos) < 4e-7);
        assert!(worst_error((-80.0, 80.0), Lane::exp, f64::exp) < 4e-7);
        assert!(worst_error((1e-4, 50.0), Lane::ln, f64::ln) < 4e-7);
        assert!(worst_error((-50.0, 50.0), Lane::tanh, f64::tanh) < 4e-7);
        for x in [-2.0, 0.0, 0.5] {
            assert!(worst_error((-9.0, 9.0), |y| y.atan2(Lane::from(x)), |y| y.atan2(x)) < 4e-7);
        }
        assert!(Lane::<false>(-1.0).ln().0.is_nan() && Lane::<false>(f32::NAN).exp().0.is_nan());
    }
}
