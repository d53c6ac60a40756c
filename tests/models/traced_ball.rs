//! A model written by hpi from the traces of its functions.

#![allow(unused_variables, clippy::all)]

use hpi_core::algebra::each;
use hpi_core::{Constraints, Domain, Kernel, Mode, Model, Parameters, Scalar, Shape, Transition};

const X: usize = 2;
const U: usize = 1;
const P: usize = 4;

const FIELDS: &[(&str, Domain)] = &[
    ("mass", Domain::Positive),
    ("gravity", Domain::Any),
    ("restitution", Domain::Fraction),
    ("rest_speed", Domain::Any),
];
const MODES: &[Mode] = &[
    Mode::new("flight", &["height", "velocity"], &["force"]),
];
const TRANSITIONS: &[Transition] = &[
    Transition::new("bounce", 0, 0),
];

/// The parameters, in the order of `FIELDS`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Robot<S = f64>(pub [S; P]);

impl Default for Robot {
    fn default() -> Self {
        Self([1.0, 9.81, 0.6, 0.1])
    }
}

impl Parameters for Robot {
    type Over<S> = Robot<S>;
    const FIELDS: &'static [(&'static str, Domain)] = FIELDS;

    #[inline(always)]
    fn build<S>(value: impl Fn(usize) -> S) -> Robot<S> {
        Robot([value(0), value(1), value(2), value(3)])
    }

    fn get(&self, index: usize) -> f64 {
        self.0[index]
    }
}

/// What each traced function takes: the time, the state, the input and the parameters.
#[inline(always)]
fn gather<S: Scalar>(p: &Robot<S>, t: S, x: [S; X], u: Option<[S; U]>) -> [S; 1 + X + U + P] {
    let u = u.unwrap_or([t; U]);
    each(#[inline(always)] |i| if i == 0 { t } else if i <= X { x[i - 1] } else if i <= X + U { u[i - 1 - X] } else { p.0[i - 1 - X - U] })
}

impl Model<X, U> for Robot {
    const NAME: &'static str = "ball";
    const MODES: &'static [Mode] = MODES;
    const TRANSITIONS: &'static [Transition] = TRANSITIONS;
    const OUTPUTS: &'static [&'static str] = &["height", "velocity"];
    const ANGLES: &'static [&'static str] = &[];
    const LARGE: bool = false;

    #[inline(always)]
    fn flow<S: Scalar>(p: &Robot<S>, mode: usize, t: S, x: [S; X], u: [S; U]) -> [S; X] {
        let given = gather(p, t, x, Some(u));
        match mode {
            0 => Flow0::run(given),
            _ => x,
        }
    }

    #[inline(always)]
    fn guard<S: Scalar>(p: &Robot<S>, transition: usize, t: S, x: [S; X]) -> S {
        let given = gather(p, t, x, None);
        match transition {
            0 => Guard0::run(given)[0],
            _ => S::from(1.0),
        }
    }

    #[inline(always)]
    fn reset<S: Scalar>(p: &Robot<S>, transition: usize, t: S, x: [S; X]) -> [S; X] {
        let given = gather(p, t, x, None);
        match transition {
            0 => Reset0::run(given),
            _ => x,
        }
    }

    #[inline(always)]
    fn output<S: Scalar>(p: &Robot<S>, mode: usize, x: [S; X]) -> [S; X] {
        let given = gather(p, S::from(0.0), x, None);
        match mode {
            _ => x,
        }
    }

    #[inline(always)]
    fn cost<S: Scalar>(p: &Robot<S>, mode: usize, t: S, x: [S; X]) -> Option<S> {
        let given = gather(p, t, x, None);
        match mode {
            _ => None,
        }
    }

    #[inline(always)]
    fn driven_cost<S: Scalar>(p: &Robot<S>, mode: usize, t: S, x: [S; X], u: [S; U]) -> Option<S> {
        let given = gather(p, t, x, Some(u));
        match mode {
            _ => None,
        }
    }

    #[inline(always)]
    fn driven_guard<S: Scalar>(p: &Robot<S>, transition: usize, t: S, x: [S; X], u: [S; U]) -> Option<S> {
        let given = gather(p, t, x, Some(u));
        match transition {
            _ => None,
        }
    }

    #[inline(always)]
    fn driven_reset<S: Scalar>(p: &Robot<S>, transition: usize, t: S, x: [S; X], u: [S; U]) -> Option<[S; X]> {
        let given = gather(p, t, x, Some(u));
        match transition {
            _ => None,
        }
    }

    #[inline(always)]
    fn constraints<S: Scalar>(p: &Robot<S>, mode: usize, t: S, x: [S; X], u: [S; U], hold: &mut impl Constraints<S>) {
        let given = gather(p, t, x, Some(u));
        match mode {
            _ => {},
        }
    }

    #[inline(always)]
    fn event_constraints<S: Scalar>(p: &Robot<S>, transition: usize, t: S, x: [S; X], u: [S; U], hold: &mut impl Constraints<S>) {
        let given = gather(p, t, x, Some(u));
        match transition {
            _ => {},
        }
    }

    #[inline(always)]
    fn upright<S: Scalar>(p: &Robot<S>, mode: usize, t: S, x: [S; X], hold: &mut impl Constraints<S>) {
        let given = gather(p, t, x, None);
        match mode {
            _ => {},
        }
    }

    #[inline(always)]
    fn push<S: Scalar>(p: &Robot<S>, mode: usize, x: [S; X], impulse: S) -> Option<[S; X]> {
        let given = gather(p, impulse, x, None);
        match mode {
            _ => None,
        }
    }

    #[inline(always)]
    fn sketch(p: &Robot, mode: usize, t: f64, x: [f64; X], draw: &mut dyn FnMut(Shape)) {
        let given = gather(p, t, x, None);
        match mode {
            _ => {},
        }
    }
}

struct Flow0;

#[rustfmt::skip]
#[allow(unused_variables, clippy::all)]
impl Kernel<8, 2> for Flow0 {
    #[inline(always)]
    fn run<S: Scalar>(x: [S; 8]) -> [S; 2] {
        let c = <S as From<f64>>::from;
        let v8 = c(1.0) / x[4];
        let v10 = S::mul_add(x[3], -v8, x[5]);
        let v11 = S::abs(x[2]);
        let v12 = S::max(x[1], v11);
        let v13 = S::at_most(v12, c(0.0));
        let v14 = S::max(-v10, c(0.0));
        let v15 = S::select(v13, v14, -v10);
        [x[2], v15]
    }
}

struct Guard0;

#[rustfmt::skip]
#[allow(unused_variables, clippy::all)]
impl Kernel<8, 1> for Guard0 {
    #[inline(always)]
    fn run<S: Scalar>(x: [S; 8]) -> [S; 1] {
        let c = <S as From<f64>>::from;
        [x[1]]
    }
}

struct Reset0;

#[rustfmt::skip]
#[allow(unused_variables, clippy::all)]
impl Kernel<8, 2> for Reset0 {
    #[inline(always)]
    fn run<S: Scalar>(x: [S; 8]) -> [S; 2] {
        let c = <S as From<f64>>::from;
        let v8 = x[2] * x[6];
        let v9 = S::below(x[7], -v8);
        let v10 = S::select(v9, -v8, c(0.0));
        [c(0.0), v10]
    }
}
