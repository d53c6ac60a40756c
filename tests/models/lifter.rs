//! A guard and a cost that depend on the input.

use hpi_core::{Mode, Model, Scalar, Transition};

const STANDING: usize = 0;

hpi_core::parameters! {
    /// A unit mass on the ground, which leaves it once its thrust has taken the ground's force away.
    pub struct Lifter {
        /// The weight of the square of the ground's force.
        wear: NonNegative = 0.1,
        /// m/s²
        gravity: NonNegative = 9.81,
    }
}

impl Model<2, 1> for Lifter {
    const NAME: &'static str = "lifter";
    const MODES: &'static [Mode] = &[
        Mode::new("standing", &["height", "velocity"], &["thrust"]),
        Mode::new("flying", &["height", "velocity"], &["thrust"]),
    ];
    const TRANSITIONS: &'static [Transition] = &[Transition::new("liftoff", 0, 1)];

    #[inline(always)]
    fn flow<S: Scalar>(p: &Lifter<S>, mode: usize, _: S, [_, v]: [S; 2], [thrust]: [S; 1]) -> [S; 2] {
        if mode == STANDING { [S::from(0.0); 2] } else { [v, thrust - p.gravity] }
    }

    #[inline(always)]
    fn guard<S: Scalar>(_: &Lifter<S>, _: usize, _: S, _: [S; 2]) -> S {
        S::from(1.0)
    }

    // The load falls with time, as if fuel were burnt.
    #[inline(always)]
    fn driven_guard<S: Scalar>(p: &Lifter<S>, _: usize, t: S, _: [S; 2], [thrust]: [S; 1]) -> Option<S> {
        Some(p.gravity * (1.0 - t) - thrust)
    }

    #[inline(always)]
    fn reset<S: Scalar>(_: &Lifter<S>, _: usize, _: S, x: [S; 2]) -> [S; 2] {
        x
    }

    #[inline(always)]
    fn driven_cost<S: Scalar>(p: &Lifter<S>, mode: usize, t: S, x: [S; 2], u: [S; 1]) -> Option<S> {
        let force = Self::driven_guard(p, 0, t, x, u)?;
        (mode == STANDING).then_some(0.5 * p.wear * force * force)
    }
}
