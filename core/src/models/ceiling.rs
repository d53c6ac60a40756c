use crate::{Mode, Model, Scalar, Shape, Transition};

const FLOOR: usize = 0;

crate::parameters! {
    /// A ball between a floor and a ceiling: two guards in one mode.
    pub struct Ceiling {
        /// kg
        mass: Positive = 1.0,
        /// m/s²
        gravity: NonNegative = 9.81,
        /// The share of its speed that a bounce returns.
        restitution: Fraction = 0.9,
        /// The ceiling's height in m.
        height: Positive = 2.0,
        /// A rebound from the floor slower than this, in m/s, leaves the ball at rest.
        rest_speed: NonNegative = 0.1,
    }
}

impl Model<2, 1> for Ceiling {
    const NAME: &'static str = "ceiling";
    const MODES: &'static [Mode] = &[Mode::new("flight", &["height", "velocity"], &["force"])];
    const TRANSITIONS: &'static [Transition] = &[Transition::new("floor", 0, 0), Transition::new("ceiling", 0, 0)];

    #[inline(always)]
    fn flow<S: Scalar>(p: &Ceiling<S>, _: usize, _: S, [z, v]: [S; 2], [force]: [S; 1]) -> [S; 2] {
        let acceleration = force * (1.0 / p.mass) - p.gravity;
        let resting = z.max(v.abs()).at_most(0.0);
        [v, S::select(resting, acceleration.max(0.0), acceleration)]
    }

    #[inline(always)]
    fn guard<S: Scalar>(p: &Ceiling<S>, transition: usize, _: S, [z, _]: [S; 2]) -> S {
        if transition == FLOOR { z } else { p.height - z }
    }

    #[inline(always)]
    fn reset<S: Scalar>(p: &Ceiling<S>, transition: usize, _: S, [_, v]: [S; 2]) -> [S; 2] {
        let rebound = -p.restitution * v;
        if transition == FLOOR {
            [S::from(0.0), S::select(rebound.above(p.rest_speed), rebound, 0.0)]
        } else {
            [p.height, rebound.min(0.0)]
        }
    }

    // Upward, in N s.
    fn push<S: Scalar>(p: &Ceiling<S>, _: usize, [z, v]: [S; 2], impulse: S) -> Option<[S; 2]> {
        Some([z, v + impulse / p.mass])
    }

    fn sketch(p: &Ceiling, _: usize, _: f64, [z, _]: [f64; 2], draw: &mut dyn FnMut(Shape)) {
        let radius = 0.05 * p.height;
        draw(Shape::Ground([0.0, 0.0], 0.0));
        draw(Shape::Ground([0.0, p.height + 2.0 * radius], 0.0));
        draw(Shape::Disc([0.0, z + radius], radius));
    }
}
