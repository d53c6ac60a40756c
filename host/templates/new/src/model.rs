//! The machine's equations.

use hpi_core::{Mode, Model, Scalar, Shape, Transition};

hpi_core::parameters! {
    /// A pendulum that hangs against a wall, with a motor at its pivot.
    pub struct Pendulum {
        /// m
        length: Positive = 1.0,
        /// m/s²
        gravity: NonNegative = 9.81,
        /// The share of its speed that an impact returns.
        restitution: Fraction = 0.7,
    }
}

impl Model<2, 1> for Pendulum {
    const NAME: &'static str = "pendulum";
    const MODES: &'static [Mode] = &[Mode::new("swing", &["angle", "rate"], &["torque"])];
    const TRANSITIONS: &'static [Transition] = &[Transition::new("impact", 0, 0)];

    #[inline(always)]
    fn flow<S: Scalar>(p: &Pendulum<S>, _mode: usize, _t: S, [angle, rate]: [S; 2], [torque]: [S; 1]) -> [S; 2] {
        [rate, torque - p.gravity / p.length * angle.sin()]
    }

    #[inline(always)]
    fn guard<S: Scalar>(_p: &Pendulum<S>, _transition: usize, _t: S, [angle, _]: [S; 2]) -> S {
        angle
    }

    #[inline(always)]
    fn reset<S: Scalar>(p: &Pendulum<S>, _transition: usize, _t: S, [_, rate]: [S; 2]) -> [S; 2] {
        [S::from(0.0), -p.restitution * rate]
    }

    fn sketch(p: &Pendulum, _mode: usize, _t: f64, [angle, _]: [f64; 2], draw: &mut dyn FnMut(Shape)) {
        let bob = [p.length * angle.sin(), -p.length * angle.cos()];
        draw(Shape::Rod([-0.05, 0.1], [-0.05, -1.2 * p.length]));
        draw(Shape::Rod([0.0, 0.0], bob));
        draw(Shape::Disc(bob, 0.05));
    }
}
