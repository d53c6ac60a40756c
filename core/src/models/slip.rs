use crate::{Constraints, Mode, Model, Scalar, Shape, Transition};

const FLIGHT: usize = 0;
const STANCE: usize = 1;
const TOUCHDOWN: usize = 0;

crate::parameters! {
    /// The spring-loaded inverted pendulum: a point mass on a massless, springy leg.
    ///
    /// The leg's angle is measured at the toe, from the ground ahead.
    pub struct Slip {
        /// kg
        mass: Positive = 0.5,
        /// m/s²
        gravity: NonNegative = 9.81,
        /// N/m
        stiffness: Positive = 25.0,
        /// m
        rest_length: Positive = 1.0,
    }
}

impl Model<5, 3> for Slip {
    const NAME: &'static str = "slip";
    const MODES: &'static [Mode] = &[
        Mode::new("flight", &["x", "vx", "z", "vz", "angle"], &["ax", "az", "angle_rate"]),
        Mode::new("stance", &["angle", "angle_rate", "length", "length_rate", "toe"], &["stretch", "preload"]),
    ];
    const TRANSITIONS: &'static [Transition] =
        &[Transition::new("touchdown", FLIGHT, STANCE), Transition::new("liftoff", STANCE, FLIGHT)];
    const ANGLES: &'static [&'static str] = &["angle"];

    #[inline(always)]
    fn flow<S: Scalar>(p: &Slip<S>, mode: usize, _: S, x: [S; 5], u: [S; 3]) -> [S; 5] {
        if mode == FLIGHT {
            let [_, vx, _, vz, _] = x;
            return [vx, u[0], vz, u[1] - p.gravity, u[2]];
        }
        let [angle, angle_rate, r, dr, _] = x;
        let ((sin, cos), inverse) = (angle.sin_cos(), 1.0 / r);
        [
            angle_rate,
            (-2.0 * angle_rate * dr - p.gravity * cos) * inverse,
            dr + p.mass * inverse * inverse * u[0],
            p.stiffness / p.mass * (p.rest_length - r + u[1]) - p.gravity * sin + angle_rate * angle_rate * r,
            S::from(0.0),
        ]
    }

    // The leg lands only while it shortens and leaves only while it lengthens, so noise cannot
    // undo an event in the step after it.
    #[inline(always)]
    fn guard<S: Scalar>(p: &Slip<S>, transition: usize, _: S, x: [S; 5]) -> S {
        if transition == TOUCHDOWN {
            let [_, vx, z, vz, angle] = x;
            let (sin, cos) = angle.sin_cos();
            return (z - p.rest_length * sin).max(vx * cos + vz * sin);
        }
        let [_, _, r, dr, _] = x;
        (p.rest_length - r).max(-dr)
    }

    #[inline(always)]
    fn reset<S: Scalar>(p: &Slip<S>, transition: usize, _: S, x: [S; 5]) -> [S; 5] {
        if transition == TOUCHDOWN {
            let [px, vx, _, vz, angle] = x;
            let ((sin, cos), r) = (angle.sin_cos(), p.rest_length);
            return [angle, (vz * cos - vx * sin) / r, r, vx * cos + vz * sin, px - r * cos];
        }
        Self::output(p, STANCE, x)
    }

    #[inline(always)]
    fn output<S: Scalar>(_: &Slip<S>, mode: usize, x: [S; 5]) -> [S; 5] {
        if mode == FLIGHT {
            return x;
        }
        let [angle, angle_rate, r, dr, toe] = x;
        let (sin, cos) = angle.sin_cos();
        [toe + r * cos, dr * cos - r * angle_rate * sin, r * sin, dr * sin + r * angle_rate * cos, angle]
    }

    #[inline(always)]
    fn upright<S: Scalar>(p: &Slip<S>, mode: usize, _: S, x: [S; 5], hold: &mut impl Constraints<S>) {
        hold.at_least("body above ground", Self::output(p, mode, x)[2], 0.0);
    }

    // Ahead on the body, in N s.
    fn push<S: Scalar>(p: &Slip<S>, mode: usize, mut x: [S; 5], impulse: S) -> Option<[S; 5]> {
        let change = impulse / p.mass;
        if mode == FLIGHT {
            x[1] = x[1] + change;
        } else {
            let (sin, cos) = x[0].sin_cos();
            (x[1], x[3]) = (x[1] - change * sin / x[2], x[3] + change * cos);
        }
        Some(x)
    }

    fn sketch(p: &Slip, mode: usize, _: f64, x: [f64; 5], draw: &mut dyn FnMut(Shape)) {
        let [px, _, z, _, angle] = Self::output(p, mode, x);
        let ((sin, cos), r) = (Scalar::sin_cos(angle), if mode == STANCE { x[2] } else { p.rest_length });
        draw(Shape::Ground([0.0, 0.0], 0.0));
        draw(Shape::Spring([px - r * cos, z - r * sin], [px, z]));
        draw(Shape::Disc([px, z], 0.1 * p.rest_length));
    }
}
