//! Picks the widest instructions that this processor has, at run time.

use super::lanes::{LANES, Lanes};
use fearless_simd::{Level, SimdBase, SimdFrom, SimdMask, f32x8};

/// Work that is compiled once for each instruction set. `run` must be `#[inline(always)]`.
pub(crate) trait Work {
    fn run<const FUSED: bool>(self);
}

/// An instruction set that this processor has.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Simd(Level);

impl Simd {
    pub fn detect() -> Self {
        Self(Level::new())
    }

    /// What every processor of this architecture has.
    pub fn baseline() -> Self {
        Self(Level::baseline())
    }

    /// This, and AVX2 if this is wider.
    #[cfg(test)]
    pub fn and_narrower(self) -> Vec<Self> {
        #[cfg(target_arch = "x86_64")]
        if let Some(avx2) = self.0.as_avx512().and(self.0.as_avx2()) {
            return vec![self, Self(Level::Avx2(avx2))];
        }
        vec![self]
    }

    pub fn level(self) -> Level {
        self.0
    }

    pub fn name(self) -> &'static str {
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        return match (self.0.as_avx512(), self.0.as_avx2()) {
            (Some(_), _) => "AVX-512",
            (_, Some(_)) => "AVX2",
            _ => "SSE2",
        };
        #[cfg(not(any(target_arch = "x86", target_arch = "x86_64")))]
        if cfg!(target_arch = "aarch64") { "NEON" } else { "no SIMD" }
    }

    /// A bit for each lane that is zero or less. Compilers do not find the instruction for this.
    pub fn not_positive(self, lanes: &Lanes<f32>) -> u128 {
        #[inline(always)]
        fn bits<S: fearless_simd::Simd>(simd: S, lanes: &Lanes<f32>) -> u128 {
            let mut bytes = [0; LANES / 8];
            for i in 0..LANES / 8 {
                bytes[i] = f32x8::simd_from(simd, lanes.as_chunks().0[i]).simd_le(0.0).to_bitmask() as u8;
            }
            u128::from_le_bytes(bytes)
        }
        fearless_simd::dispatch!(self.0, simd => bits(simd, lanes))
    }

    #[inline(always)]
    pub fn run(self, work: impl Work) {
        #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
        {
            use fearless_simd::Simd as _;
            if let Some(avx512) = self.0.as_avx512() {
                return avx512.vectorize(
                    #[inline(always)]
                    || work.run::<true>(),
                );
            }
            if let Some(avx2) = self.0.as_avx2() {
                return avx2.vectorize(
                    #[inline(always)]
                    || work.run::<true>(),
                );
            }
        }
        work.run::<{ cfg!(target_arch = "aarch64") }>();
    }
}
