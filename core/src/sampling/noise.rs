//! The samplers' noise: a stateless generator that any back end can evaluate at any position.
//!
//! A stream is a 64-bit key. Word number `n` of a stream is a keyed hash of `n`, and the
//! Box-Muller map turns it into normals number `2 n` and `2 n + 1`. A rollout of a model with `U`
//! inputs takes normal number `j U + i` for input `i` of its step number `j`, counted from the
//! rollout's start. Tails reach 6.6 standard deviations.

/// 2^32 over the golden ratio. As a multiplier it spreads words evenly over a square.
pub const GOLDEN: u32 = 0x9e37_79b9;
/// The multipliers of the hash, from Wellons' hash prospector.
pub const MULTIPLIERS: [u32; 2] = [0x21f0_aaad, 0x735a_2d97];

/// The seed that belongs to `label` under `seed`, by SplitMix64's finaliser.
pub fn derive_seed(seed: u64, label: u64) -> u64 {
    let mix = |z: u64| {
        let z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        z ^ (z >> 31)
    };
    let golden = 0x9e37_79b9_7f4a_7c15_u64;
    mix(mix(seed.wrapping_add(golden)).wrapping_add(label.wrapping_mul(golden)))
}

/// Word number `position` of the stream with this key.
#[inline(always)]
pub fn word(key: [u32; 2], position: u32) -> u32 {
    let hash = key[0].wrapping_add(position.wrapping_mul(GOLDEN));
    let hash = (hash ^ (hash >> 16)).wrapping_mul(MULTIPLIERS[0]).wrapping_add(key[1]);
    let hash = (hash ^ (hash >> 15)).wrapping_mul(MULTIPLIERS[1]);
    hash ^ (hash >> 15)
}

/// The key of stream number `stream` under `seed`, in 32-bit arithmetic as shaders have it.
#[inline(always)]
pub fn key(seed: u64, stream: u32) -> [u32; 2] {
    let (low, high) = (seed as u32, (seed >> 32) as u32);
    [word([low, high], stream), word([high ^ GOLDEN, low], stream)]
}

/// The two normals of a word, exactly. Back ends approximate this in `f32`.
///
/// The top 31 bits give the radius. The word times [`GOLDEN`], read as a signed number, gives an
/// angle within a quarter turn of zero; its lowest bit, which is the word's, mirrors the cosine.
pub fn normals(word: u32) -> [f64; 2] {
    let half_range = f64::from(1u32 << 31);
    let radius = libm::sqrt(-2.0 * libm::log((f64::from(word >> 1) + 0.5) / half_range));
    let angle = f64::from(word.wrapping_mul(GOLDEN) as i32) / half_range * core::f64::consts::FRAC_PI_2;
    let (sin, cos) = libm::sincos(angle);
    [radius * sin, if word & 1 == 0 { radius * cos } else { -radius * cos }]
}
