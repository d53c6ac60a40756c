//! Elementary functions of an `f32`, with no branch and no call. `FUSED` says whether the processor has a fused
//! multiply-add. This file imports nothing of hpi, since it is also a part of each compiled model.

use std::f32::consts::{FRAC_1_SQRT_2, FRAC_PI_2, LN_2, LOG2_E, PI, TAU};
use std::hint::select_unpredictable as select;

/// Adding this rounds a number to an integer, which is left in the low bits.
pub const ROUNDER: f32 = 1.5 * (1 << 23) as f32;

#[inline(always)]
pub fn mul_add<const FUSED: bool>(a: f32, b: f32, term: f32) -> f32 {
    if FUSED { a.mul_add(b, term) } else { a * b + term }
}

/// A NaN in `a` is kept, here and below.
#[inline(always)]
pub fn min(a: f32, b: f32) -> f32 {
    select(b < a, b, a)
}

#[inline(always)]
pub fn max(a: f32, b: f32) -> f32 {
    select(a < b, b, a)
}

/// The polynomial with these coefficients, lowest power first.
#[inline(always)]
fn polynomial<const FUSED: bool, const N: usize>(x: f32, coefficients: [f32; N]) -> f32 {
    let mut sum = coefficients[N - 1];
    for i in 1..N {
        sum = mul_add::<FUSED>(sum, x, coefficients[N - 1 - i]);
    }
    sum
}

/// `(m - 1, e)` where `x` is `m 2^e` with `m` between `sqrt(1/2)` and `sqrt(2)`.
#[inline(always)]
pub fn split(x: f32) -> (f32, f32) {
    let root_half = FRAC_1_SQRT_2.to_bits();
    let bits = x.to_bits().wrapping_sub(root_half);
    (f32::from_bits((bits & 0x007f_ffff).wrapping_add(root_half)) - 1.0, (bits as i32 >> 23) as f32)
}

#[inline(always)]
pub fn wrapped<const FUSED: bool>(angle: f32) -> f32 {
    let turns = mul_add::<FUSED>(angle, const { (1.0 / std::f64::consts::TAU) as f32 }, ROUNDER) - ROUNDER;
    mul_add::<FUSED>(turns, -TAU, angle)
}

#[inline(always)]
pub fn exp<const FUSED: bool>(x: f32) -> f32 {
    const LN_2_HIGH: f64 = 0.693359375;
    const LN_2_LOW: f32 = (LN_2_HIGH - std::f64::consts::LN_2) as f32;
    let x = min(max(x, -87.0), 88.0);
    let rounded = mul_add::<FUSED>(x, LOG2_E, ROUNDER);
    let doublings = rounded - ROUNDER;
    let rest = mul_add::<FUSED>(doublings, LN_2_LOW, mul_add::<FUSED>(doublings, -LN_2_HIGH as f32, x));
    let scale = f32::from_bits(rounded.to_bits().wrapping_add(127) << 23);
    polynomial::<FUSED, 6>(rest, [1.0, 1.0, 0.49999148, 0.16666457, 0.041898314, 0.008374646]) * scale
}

#[inline(always)]
pub fn ln<const FUSED: bool>(x: f32) -> f32 {
    let (rest, exponent) = split(x);
    let ratio = rest / (rest + 2.0);
    let series = ratio * polynomial::<FUSED, 5>(ratio * ratio, [2.0, 2.0 / 3.0, 2.0 / 5.0, 2.0 / 7.0, 2.0 / 9.0]);
    select(x > 0.0, mul_add::<FUSED>(exponent, LN_2, series), select(x >= 0.0, f32::NEG_INFINITY, f32::NAN))
}

#[inline(always)]
pub fn atan2<const FUSED: bool>(y: f32, x: f32) -> f32 {
    let (rise, run) = (y.abs(), x.abs());
    let ratio = min(rise, run) / max(max(run, rise), 1e-37);
    let series = [0.99999934, -0.3332986, 0.19946566, -0.13908629, 0.09642197, -0.055912327, 0.021862958, -0.004054567];
    let angle = ratio * polynomial::<FUSED, 8>(ratio * ratio, series);
    let angle = select(rise > run, FRAC_PI_2 - angle, angle);
    select(x < 0.0, PI - angle, angle).copysign(y)
}
