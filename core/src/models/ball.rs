use crate::{Mode, Model, Scalar, Shape, Transition};

crate::parameters! {
    /// A ball above flat ground, pushed by a vertical force.
    pub struct Ball {
        /// kg
        mass: Positive = 1.0,
        /// m/s²
        gravity: NonNegative = 9.81,
        /// The share of its speed that a bounce returns.
        restitution: Fraction = 0.6,
        /// A rebound slower than this, in m/s, leaves the ball at rest until a force lifts it.
        rest_speed: NonNegative = 0.1,
    }
}

impl Model<2, 1> for Ball {
    const NAME: &'static str = "ball";
    const MODES: &'static [Mode] = &[Mode::new("flight", &["height", "velocity"], &["force"])];
    const TRANSITIONS: &'static [Transition] = &[Transition::new("bounce", 0, 0)];

    #[inline(always)]
    fn flow<S: Scalar>(p: &Ball<S>, _: usize, _: S, [z, v]: [S; 2], [force]: [S; 1]) -> [S; 2] {
        let acceleration = force * (1.0 / p.mass) - p.gravity;
        let resting = z.max(v.abs()).at_most(0.0);
        [v, S::select(resting, acceleration.max(0.0), acceleration)]
    }

    #[inline(always)]
    fn guard<S: Scalar>(_: &Ball<S>, _: usize, _: S, [z, _]: [S; 2]) -> S {
        z
    }

    #[inline(always)]
    fn reset<S: Scalar>(p: &Ball<S>, _: usize, _: S, [_, v]: [S; 2]) -> [S; 2] {
        let rebound = -p.restitution * v;
        [S::from(0.0), S::select(rebound.above(p.rest_speed), rebound, 0.0)]
    }

    // Upward, in N s.
    fn push<S: Scalar>(p: &Ball<S>, _: usize, [z, v]: [S; 2], impulse: S) -> Option<[S; 2]> {
        Some([z, v + impulse / p.mass])
    }

    fn sketch(_: &Ball, _: usize, _: f64, [z, _]: [f64; 2], draw: &mut dyn FnMut(Shape)) {
        draw(Shape::Ground([0.0, 0.0], 0.0));
        draw(Shape::Disc([0.0, z + 0.15], 0.15));
    }
}
