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

/// The sine and cosine, to 4e-7 within a hundred turns.
#[cfg(not(feature = "micromath"))]
pub(crate) fn sin_cos(angle: f32) -> (f32, f32) {
    use crate::Plain;
    // Further out, multiples of the first part of pi are not exact; nor is the angle, to 0.01.
    let angle = if angle.abs() < 1e5 { angle } else { angle % core::f32::consts::TAU };
    let half_turns = (angle * core::f32::consts::FRAC_1_PI + 0.5f32.copysign(angle)) as i32;
    let (sin, cos) = sin_cos_reduced(Plain::lift(angle), Plain::lift(half_turns as f32));
    if half_turns % 2 == 0 { (sin.value(), cos.value()) } else { (-sin.value(), -cos.value()) }
}
