use crate::{Mode, Model, Scalar, Shape, Transition};

const FLIGHT: usize = 0;
const STANCE: usize = 1;
const TOUCHDOWN: usize = 0;

crate::parameters! {
    /// A body and a foot joined by a spring and damper, hopping on the spot under a thrust on the
    /// body. It has four states in flight and two in stance.
    pub struct Hopper {
        /// kg
        body_mass: Positive = 1.0,
        /// kg
        foot_mass: Positive = 0.2,
        /// m/s²
        gravity: NonNegative = 9.81,
        /// N/m
        stiffness: Positive = 200.0,
        /// N s/m
        damping: NonNegative = 1.0,
        /// m
        rest_length: Positive = 0.6,
    }
}

/// The force with which the leg pushes body and foot apart.
#[inline(always)]
fn leg<S: Scalar>(p: &Hopper<S>, length: S, rate: S) -> S {
    p.stiffness * (p.rest_length - length) - p.damping * rate
}

impl Model<4, 1> for Hopper {
    const NAME: &'static str = "hopper";
    const MODES: &'static [Mode] = &[
        Mode::new("flight", &["height", "velocity", "foot_height", "foot_velocity"], &["thrust"]),
        Mode::new("stance", &["height", "velocity"], &["thrust"]),
    ];
    const TRANSITIONS: &'static [Transition] =
        &[Transition::new("touchdown", FLIGHT, STANCE), Transition::new("liftoff", STANCE, FLIGHT)];

    #[inline(always)]
    fn flow<S: Scalar>(p: &Hopper<S>, mode: usize, _: S, [z, v, foot, foot_v]: [S; 4], [thrust]: [S; 1]) -> [S; 4] {
        if mode == STANCE {
            return [v, (leg(p, z, v) + thrust) / p.body_mass - p.gravity, S::from(0.0), S::from(0.0)];
        }
        let push = leg(p, z - foot, v - foot_v);
        [v, (push + thrust) / p.body_mass - p.gravity, foot_v, -push / p.foot_mass - p.gravity]
    }

    // The foot leaves when the rising body pulls it up. It does so at zero height and speed, so it
    // lands only when falling by 1 cm/s or more.
    #[inline(always)]
    fn guard<S: Scalar>(p: &Hopper<S>, transition: usize, _: S, [z, v, foot, foot_v]: [S; 4]) -> S {
        if transition == TOUCHDOWN { foot.max(foot_v + 0.01) } else { (leg(p, z, v) + p.foot_mass * p.gravity).max(-v) }
    }

    #[inline(always)]
    fn reset<S: Scalar>(_: &Hopper<S>, _: usize, _: S, [z, v, ..]: [S; 4]) -> [S; 4] {
        [z, v, S::from(0.0), S::from(0.0)]
    }

    // Upward on the body, in N s.
    fn push<S: Scalar>(p: &Hopper<S>, _: usize, [z, v, foot, foot_v]: [S; 4], impulse: S) -> Option<[S; 4]> {
        Some([z, v + impulse / p.body_mass, foot, foot_v])
    }

    fn sketch(_: &Hopper, _: usize, _: f64, [z, _, foot, _]: [f64; 4], draw: &mut dyn FnMut(Shape)) {
        draw(Shape::Ground([0.0, 0.0], 0.0));
        draw(Shape::Spring([0.0, foot + 0.03], [0.0, z]));
        draw(Shape::Disc([0.0, foot + 0.03], 0.03));
        draw(Shape::Disc([0.0, z], 0.08));
    }
}
