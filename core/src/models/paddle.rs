use crate::{Mode, Model, Scalar, Shape, Transition};

const FLIGHT: usize = 0;
const RIDING: usize = 1;
const LAND: usize = 0;
const BOUNCE: usize = 1;

crate::parameters! {
    /// A ball over a paddle that moves up and down: its guard and reset depend on time.
    pub struct Paddle {
        /// kg
        mass: Positive = 1.0,
        /// m/s²
        gravity: NonNegative = 9.81,
        /// The share of the relative speed that a bounce returns.
        restitution: Fraction = 0.7,
        /// How far the paddle swings each way, in m.
        amplitude: NonNegative = 0.15,
        /// The paddle's swings per second.
        frequency: NonNegative = 1.0,
        /// After a rebound slower than this, in m/s, the ball rides on the paddle until a push
        /// has given it twice that speed.
        rest_speed: Positive = 0.2,
    }
}

/// The paddle's height, velocity and acceleration.
#[inline(always)]
fn paddle<S: Scalar>(p: &Paddle<S>, t: S) -> [S; 3] {
    let rate = core::f64::consts::TAU * p.frequency;
    let (sin, cos) = (rate * t).sin_cos();
    [p.amplitude * sin, p.amplitude * rate * cos, -p.amplitude * rate * rate * sin]
}

impl Model<2, 1> for Paddle {
    const NAME: &'static str = "paddle";
    const MODES: &'static [Mode] = &[
        Mode::new("flight", &["height", "velocity"], &["force"]),
        Mode::new("riding", &["height", "velocity"], &["force"]),
    ];
    const TRANSITIONS: &'static [Transition] = &[
        Transition::new("land", FLIGHT, RIDING),
        Transition::new("bounce", FLIGHT, FLIGHT),
        Transition::new("leave", RIDING, FLIGHT),
    ];

    #[inline(always)]
    fn flow<S: Scalar>(p: &Paddle<S>, mode: usize, t: S, [_, v]: [S; 2], [force]: [S; 1]) -> [S; 2] {
        let free = force * (1.0 / p.mass) - p.gravity;
        if mode == FLIGHT {
            return [v, free];
        }
        let [_, speed, acceleration] = paddle(p, t);
        [speed, S::select(v.above(speed), free, free.max(acceleration))]
    }

    #[inline(always)]
    fn guard<S: Scalar>(p: &Paddle<S>, transition: usize, t: S, [z, v]: [S; 2]) -> S {
        let [height, speed, _] = paddle(p, t);
        match transition {
            LAND => (z - height).max(p.restitution * (speed - v) - p.rest_speed),
            BOUNCE => z - height,
            _ => 2.0 * p.rest_speed - (v - speed),
        }
    }

    #[inline(always)]
    fn reset<S: Scalar>(p: &Paddle<S>, transition: usize, t: S, [_, v]: [S; 2]) -> [S; 2] {
        let [height, speed, _] = paddle(p, t);
        match transition {
            LAND => [height, speed],
            BOUNCE => [height, speed + p.restitution * (speed - v)],
            _ => [height, v],
        }
    }

    // Upward, in N s.
    fn push<S: Scalar>(p: &Paddle<S>, _: usize, [z, v]: [S; 2], impulse: S) -> Option<[S; 2]> {
        Some([z, v + impulse / p.mass])
    }

    fn sketch(p: &Paddle, _: usize, t: f64, [z, _]: [f64; 2], draw: &mut dyn FnMut(Shape)) {
        let [height, ..] = paddle(p, t);
        draw(Shape::Rod([-0.3, height], [0.3, height]));
        draw(Shape::Disc([0.0, z + 0.06], 0.06));
    }
}
