//! Bounces without end, and constraints that peak at them.

use hpi_core::{Constraints, Mode, Model, Scalar, Transition};

hpi_core::parameters! {
    /// A unit mass that skips along a floor, and has no mode for sliding on it.
    pub struct Pebble {
        /// Its speed along the floor.
        drift: Any = 0.0,
        restitution: Fraction = 0.5,
        /// How fast it may sink and rise.
        sinking: Positive = 100.0,
        rising: Positive = 100.0,
        /// Above this it counts as fallen.
        roof: Positive = 100.0,
    }
}

impl Model<3, 1> for Pebble {
    const NAME: &'static str = "pebble";
    const MODES: &'static [Mode] = &[Mode::new("flight", &["x", "height", "velocity"], &["thrust"])];
    const TRANSITIONS: &'static [Transition] = &[Transition::new("bounce", 0, 0)];

    #[inline(always)]
    fn flow<S: Scalar>(p: &Pebble<S>, _: usize, _: S, [_, _, v]: [S; 3], [thrust]: [S; 1]) -> [S; 3] {
        [p.drift, v, thrust - 10.0]
    }

    #[inline(always)]
    fn guard<S: Scalar>(_: &Pebble<S>, _: usize, _: S, [_, height, _]: [S; 3]) -> S {
        height
    }

    #[inline(always)]
    fn reset<S: Scalar>(p: &Pebble<S>, _: usize, _: S, [x, _, v]: [S; 3]) -> [S; 3] {
        [x, S::from(1e-9), -p.restitution * v]
    }

    #[inline(always)]
    fn constraints<S: Scalar>(p: &Pebble<S>, _: usize, _: S, x: [S; 3], u: [S; 1], hold: &mut impl Constraints<S>) {
        hold.at_least("sinking", x[2], -p.sinking);
        hold.at_most("rising", x[2], p.rising);
        // One that needs the input, and one that is exactly met at each bounce.
        hold.at_most("power", u[0] * x[2], 1e4);
        hold.at_least("floor", x[1], 0.0);
    }

    #[inline(always)]
    fn upright<S: Scalar>(p: &Pebble<S>, _: usize, _: S, x: [S; 3], hold: &mut impl Constraints<S>) {
        hold.at_most("roof", x[1], p.roof);
    }
}
