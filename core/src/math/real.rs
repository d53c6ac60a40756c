//! The two precisions.

mod sealed {
    /// What the core needs of a precision, and users do not.
    pub trait Sealed: Sized {
        /// The width, as a share of a step, to which an event is bracketed.
        const EVENT_TOLERANCE: f64;
        /// The relative change of a cost that counts as none.
        const COST_TOLERANCE: f64;
        /// The cube root of the machine epsilon: the best relative step for a central difference.
        const DIFFERENCE_STEP: f64;
        /// How far multiple shooting may leave a gap, a constraint or the gradient from zero.
        const SHOOTING_TOLERANCE: f64;
        /// A few roundings, relative to the value.
        const ROUNDING: f64;
        /// A count as a float, without a detour through `f64`, which a Cortex-M4F lacks.
        fn count(value: usize) -> Self;
        /// An `f32` in this precision, likewise.
        fn single(value: f32) -> Self;
        /// An index as the bits of a float, to be stored among floats and never computed with.
        fn pack(index: usize) -> Self;
        /// The index that was packed.
        fn unpack(self) -> usize;
        /// The sine and cosine that models get.
        fn trigonometry(self) -> (Self, Self);
    }
}

pub(crate) use sealed::Sealed;

/// `f32` or `f64`: the precision that a problem is stored and solved in.
pub trait Real: nalgebra::RealField + Copy + sealed::Sealed {
    /// The nearest value of this precision.
    fn of(value: f64) -> Self;
    /// The same value as `f64`.
    fn widen(self) -> f64;
}

/// `value` less the nearest multiple of `period`. It is exact where that multiple is zero.
#[inline(always)]
pub(crate) fn reduced<T: Real>(value: T, period: T) -> T {
    #[cold]
    fn multiple<T: Real>(value: T, period: T) -> T {
        period * (value / period + T::of(0.5)).floor()
    }
    if value.abs() <= T::of(0.5) * period { value } else { value - multiple(value, period) }
}

/// The same numbers in another precision.
pub(crate) fn cast_all<T: Real, To: Real, const N: usize>(values: [T; N]) -> [To; N] {
    crate::math::algebra::each(|i| To::of(values[i].widen()))
}
