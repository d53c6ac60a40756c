//! A SIMD vector as a scalar, for code whose loops run over a robot's tables. The compiler would not vectorise a loop
//! over [`Lane`]s around those.

use super::dispatch::Simd;
use super::lane::Lane;
use fearless_simd::prelude::*;
use hpi_core::backend::{Carried, Mask, branch_by_selection, repeat_by_selection, sin_cos_reduced};
use hpi_core::{Plain, Scalar};
use std::ops::{Add, BitAnd, BitOr, Div, Mul, Neg, Not, Sub};

/// The lanes of the widest vector.
pub(crate) const WIDEST: usize = 16;

/// A scalar that holds one `f32` for each of its lanes.
pub(crate) trait Packed: Scalar<Real = f32> {
    const WIDTH: usize;
    /// Whether the processor has a fused multiply-add.
    const FUSED: bool;

    /// From the first `WIDTH` of `lanes`.
    fn load(lanes: &[f32; WIDEST]) -> Self;
    /// Its lanes, and then zeros.
    fn lanes(self) -> [f32; WIDEST];
}

/// Work that is compiled once for each kind of vector. It does its arithmetic within [`Scalar::outlined`].
pub(crate) trait PackedWork {
    type Output;
    fn run<P: Packed>(self) -> Self::Output;
}

impl Simd {
    /// Does `work` on this instruction set's vectors. On x86-64 without AVX2, and elsewhere without NEON, they have
    /// one lane.
    pub fn run_packed<W: PackedWork>(self, work: W) -> W::Output {
        #[cfg(target_arch = "x86_64")]
        {
            if let Some(token) = self.level().as_avx512() {
                x86::AVX512.get_or_init(|| token);
                return work.run::<Pack<fearless_simd::Avx512>>();
            }
            if let Some(token) = self.level().as_avx2() {
                x86::AVX2.get_or_init(|| token);
                return work.run::<Pack<fearless_simd::Avx2>>();
            }
        }
        #[cfg(target_arch = "aarch64")]
        if self.level().as_neon().is_some() {
            return work.run::<Pack<fearless_simd::Neon>>();
        }
        work.run::<Plain<f32>>()
    }
}

impl Packed for Plain<f32> {
    const WIDTH: usize = 1;
    const FUSED: bool = false;

    fn load(lanes: &[f32; WIDEST]) -> Self {
        Self::lift(lanes[0])
    }

    fn lanes(self) -> [f32; WIDEST] {
        std::array::from_fn(|lane| if lane == 0 { self.value() } else { 0.0 })
    }
}

/// An instruction set whose token, the proof that the processor has it, can be had from nowhere. A constant needs that.
trait Level: fearless_simd::Simd {
    fn proof() -> Self;
}

#[cfg(target_arch = "x86_64")]
mod x86 {
    use fearless_simd::{Avx2, Avx512};
    use std::sync::OnceLock;

    pub static AVX512: OnceLock<Avx512> = OnceLock::new();
    pub static AVX2: OnceLock<Avx2> = OnceLock::new();

    impl super::Level for Avx512 {
        #[inline(always)]
        fn proof() -> Self {
            *AVX512.get().expect("it is set before any vector is made")
        }
    }

    impl super::Level for Avx2 {
        #[inline(always)]
        fn proof() -> Self {
            *AVX2.get().expect("it is set before any vector is made")
        }
    }
}

#[cfg(target_arch = "aarch64")]
impl Level for fearless_simd::Neon {
    #[inline(always)]
    fn proof() -> Self {
        fearless_simd::Level::baseline().as_neon().expect("it was found before any vector was made")
    }
}

#[derive(Clone, Copy)]
struct Pack<L: Level>(L::f32s);

#[derive(Clone, Copy)]
struct PackMask<L: Level>(L::mask32s);

impl<L: Level> Pack<L> {
    /// For functions that no hot loop has.
    #[inline(never)]
    fn by_lanes(self, other: Self, function: fn(Lane<false>, Lane<false>) -> Lane<false>) -> Self {
        let (own, other) = (self.lanes(), other.lanes());
        Self::load(&std::array::from_fn(|lane| function(Lane(own[lane]), Lane(other[lane])).0))
    }

    /// A constant, with this vector's token.
    #[inline(always)]
    fn like(self, value: f64) -> Self {
        Self(L::f32s::splat(self.0.token(), value as f32))
    }
}

impl<L: Level> Packed for Pack<L> {
    const WIDTH: usize = L::f32s::LEN;
    const FUSED: bool = true;

    #[inline(always)]
    fn load(lanes: &[f32; WIDEST]) -> Self {
        Self(L::f32s::from_slice(L::proof(), &lanes[..Self::WIDTH]))
    }

    #[inline(always)]
    fn lanes(self) -> [f32; WIDEST] {
        let mut lanes = [0.0; WIDEST];
        self.0.store_slice(&mut lanes[..Self::WIDTH]);
        lanes
    }
}

impl<L: Level> Scalar for Pack<L> {
    type Real = f32;
    type Mask = PackMask<L>;

    #[inline(never)]
    fn outlined<R>(work: impl FnOnce() -> R) -> R {
        L::proof().vectorize(work)
    }
    #[inline(always)]
    fn lift(value: f32) -> Self {
        Self(L::f32s::splat(L::proof(), value))
    }
    #[inline(always)]
    fn below(self, other: impl Into<Self>) -> PackMask<L> {
        PackMask(self.0.simd_lt(other.into().0))
    }
    #[inline(always)]
    fn at_most(self, other: impl Into<Self>) -> PackMask<L> {
        PackMask(self.0.simd_le(other.into().0))
    }
    #[inline(always)]
    fn select(condition: PackMask<L>, yes: impl Into<Self>, no: impl Into<Self>) -> Self {
        Self(condition.0.select(yes.into().0, no.into().0))
    }
    // Of two values of which one is NaN, x86 gives the second, and NEON the NaN.
    #[inline(always)]
    fn min(self, other: impl Into<Self>) -> Self {
        Self(other.into().0.min(self.0))
    }
    #[inline(always)]
    fn max(self, other: impl Into<Self>) -> Self {
        Self(other.into().0.max(self.0))
    }
    #[inline(always)]
    fn abs(self) -> Self {
        Self(self.0.abs())
    }
    #[inline(always)]
    fn mul_add(self, factor: Self, term: Self) -> Self {
        Self(self.0.mul_add(factor.0, term.0))
    }
    #[inline(always)]
    fn sqrt(self) -> Self {
        Self(self.0.sqrt())
    }
    #[inline(always)]
    fn sin_cos(self) -> (Self, Self) {
        let half_turns = Self((self * std::f64::consts::FRAC_1_PI).0.round_ties_even());
        let (sin, cos) = sin_cos_reduced(self, half_turns);
        let is_odd = Self((half_turns * 0.5).0.round_ties_even()).mul_add(self.like(-2.0), half_turns).abs();
        let sign = is_odd.mul_add(self.like(-2.0), self.like(1.0));
        (sin * sign, cos * sign)
    }
    fn exp(self) -> Self {
        self.by_lanes(self, |lane, _| lane.exp())
    }
    fn ln(self) -> Self {
        self.by_lanes(self, |lane, _| lane.ln())
    }
    fn atan2(self, x: Self) -> Self {
        self.by_lanes(x, Lane::atan2)
    }
}

impl<L: Level> Mask<Pack<L>> for PackMask<L> {
    fn branch<C: Carried<Pack<L>>>(self, carried: &mut C, body: impl FnOnce(&mut C)) {
        branch_by_selection(self, carried, body);
    }

    fn repeat<C: Carried<Pack<L>>>(limit: u32, carried: &mut C, body: impl FnMut(&mut C) -> Self) {
        repeat_by_selection(limit, carried, body);
    }
}

impl<L: Level> From<f64> for Pack<L> {
    #[inline(always)]
    fn from(value: f64) -> Self {
        Self::lift(value as f32)
    }
}

macro_rules! operators {
    ($type:ident: $($trait:ident $method:ident),*; $unary:ident $unary_method:ident) => {
        $(impl<L: Level> $trait for $type<L> {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self($trait::$method(self.0, other.0))
            }
        })*
        impl<L: Level> $unary for $type<L> {
            type Output = Self;
            #[inline(always)]
            fn $unary_method(self) -> Self {
                Self($unary::$unary_method(self.0))
            }
        }
    };
}
operators!(Pack: Add add, Sub sub, Mul mul, Div div; Neg neg);
operators!(PackMask: BitAnd bitand, BitOr bitor; Not not);
hpi_core::literal_arithmetic!([L: Level] Pack<L>);
