//! Sine and cosine in `f32`. `libm`'s do not vectorise and work in `f64`, which a Cortex-M4F has
//! to emulate; GPUs promise only 11 bits.

use crate::Scalar;

/// Pi as a sum whose first part has so few bits that small multiples of it are exact in `f32`.
const PI_PARTS: [f64; 2] = [3.140625, core::f64::consts::PI - 3.140625];

/// The polynomial with these coefficients, lowest power first.
#[inline(always)]
pub fn horner<S: Scalar, const N: usize>(x: S, coefficients: [f64; N]) -> S {
    let mut sum = S::from(coefficients[N - 1]);
    for i in 1..N {
        sum = sum.mul_add(x, S::from(coefficients[N - 1 - i]));
    }
    sum
}

/// The sine and cosine of `angle - half_turns * pi`, which must lie within a quarter turn of
/// zero. Minimax fits, with errors of 5e-9 and 5e-8 before rounding.
#[inline(always)]
pub fn sin_cos_reduced<S: Scalar>(angle: S, half_turns: S) -> (S, S) {
    let r = half_turns.mul_add(S::from(-PI_PARTS[1]), half_turns.mul_add(S::from(-PI_PARTS[0]), angle));
    let square = r * r;
    (
        r * horner(square, [1.0, -0.16666657, 0.008333017, -0.00019806615, 2.6000548e-6]),
        horner(square, [1.0, -0.4999993, 0.04166399, -0.0013855927, 2.3194387e-5]),
    )
}

/// Adding this to an `f32` rounds it to an integer, which is left in the low bits.
pub const ROUNDER: f64 = 1.5 * (1 << 23) as f64;

/// The sine and cosine of a scalar that holds one `f32`, which `value` reads: to 4e-7 within a
/// hundred turns, and with no branch. A shader rounds by an instruction instead, since its compiler
/// may take `x + ROUNDER - ROUNDER` for `x`.
#[inline(always)]
pub fn sin_cos<S: Scalar<Real = f32>>(angle: S, value: impl Fn(S) -> f32) -> (S, S) {
    let rounded = angle.mul_add(core::f64::consts::FRAC_1_PI.into(), ROUNDER.into());
    let ((sin, cos), sign) = (sin_cos_reduced(angle, rounded - ROUNDER), value(rounded).to_bits() << 31);
    (S::lift(f32::from_bits(value(sin).to_bits() ^ sign)), S::lift(f32::from_bits(value(cos).to_bits() ^ sign)))
}

/// The same for any angle.
#[cfg(not(feature = "micromath"))]
pub(crate) fn sin_cos_f32(angle: f32) -> (f32, f32) {
    // Further out, multiples of the first part of pi are not exact; nor is the angle, to 0.01.
    // Out of line, or the compiler would take the remainder of every angle.
    #[inline(never)]
    fn within_a_turn(angle: f32) -> f32 {
        angle % core::f32::consts::TAU
    }
    let angle = if angle.abs() < 1e5 { angle } else { within_a_turn(angle) };
    let (sin, cos) = sin_cos(crate::Plain::lift(angle), crate::Plain::value);
    (sin.value(), cos.value())
}
