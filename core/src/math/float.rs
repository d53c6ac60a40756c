//! `f32` and `f64` as precisions, and `f64` as a scalar.

use super::array::each;
use super::real::{Sealed, reduced};
use crate::{Kernel, Plain, Real, Scalar};

impl Real for f32 {
    #[inline(always)]
    fn of(value: f64) -> Self {
        value as f32
    }
    #[inline(always)]
    fn widen(self) -> f64 {
        self.into()
    }
}

impl Sealed for f32 {
    const EVENT_TOLERANCE: f64 = 1e-4;
    const COST_TOLERANCE: f64 = 1e-5;
    const DIFFERENCE_STEP: f64 = 5e-3;
    const SHOOTING_TOLERANCE: f64 = 2e-3;
    const ROUNDING: f64 = 3e-7;

    #[inline(always)]
    fn count(value: usize) -> Self {
        value as f32
    }
    #[inline(always)]
    fn single(value: f32) -> Self {
        value
    }
    #[inline(always)]
    fn pack(index: usize) -> Self {
        Self::from_bits(index as u32)
    }
    #[inline(always)]
    fn unpack(self) -> usize {
        self.to_bits() as usize
    }
    #[inline(always)]
    fn trigonometry(self) -> (Self, Self) {
        #[cfg(feature = "micromath")]
        return micromath::F32Ext::sin_cos(self);
        #[cfg(not(feature = "micromath"))]
        super::polynomial::sin_cos_f32(self)
    }
}

impl Real for f64 {
    #[inline(always)]
    fn of(value: f64) -> Self {
        value
    }
    #[inline(always)]
    fn widen(self) -> f64 {
        self
    }
}

impl Sealed for f64 {
    const EVENT_TOLERANCE: f64 = 1e-10;
    const COST_TOLERANCE: f64 = 1e-7;
    const DIFFERENCE_STEP: f64 = 6e-6;
    const SHOOTING_TOLERANCE: f64 = 1e-6;
    const ROUNDING: f64 = 1e-12;

    #[inline(always)]
    fn count(value: usize) -> Self {
        value as f64
    }
    #[inline(always)]
    fn single(value: f32) -> Self {
        value.into()
    }
    #[inline(always)]
    fn pack(index: usize) -> Self {
        Self::from_bits(index as u64)
    }
    #[inline(always)]
    fn unpack(self) -> usize {
        self.to_bits() as usize
    }
    #[inline(always)]
    fn trigonometry(self) -> (Self, Self) {
        libm::sincos(self)
    }
}

impl Scalar for f64 {
    type Real = f64;
    type Mask = bool;

    #[inline(always)]
    fn lift(value: f64) -> Self {
        value
    }
    #[inline(always)]
    fn below(self, other: impl Into<Self>) -> bool {
        self < other.into()
    }
    #[inline(always)]
    fn at_most(self, other: impl Into<Self>) -> bool {
        self <= other.into()
    }
    #[inline(always)]
    fn select(condition: bool, yes: impl Into<Self>, no: impl Into<Self>) -> Self {
        if condition { yes.into() } else { no.into() }
    }
    fn sqrt(self) -> Self {
        libm::sqrt(self)
    }
    fn sin_cos(self) -> (Self, Self) {
        libm::sincos(self)
    }
    fn exp(self) -> Self {
        libm::exp(self)
    }
    fn ln(self) -> Self {
        libm::log(self)
    }
    fn atan2(self, x: Self) -> Self {
        libm::atan2(self, x)
    }
    #[inline(always)]
    fn wrapped(self) -> Self {
        reduced(self, core::f64::consts::TAU)
    }
    fn apply<K: Kernel<I, O>, const I: usize, const O: usize>(inputs: [Self; I]) -> [Self; O] {
        Plain::values(K::call(each(|i| Plain::lift(inputs[i]))))
    }
}
