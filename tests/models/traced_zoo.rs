//! A model written by hpi from the traces of its functions.

#![allow(unused_variables, clippy::all)]

use hpi_core::algebra::each;
use hpi_core::{Constraints, Domain, Kernel, Mode, Model, Parameters, Scalar, Shape, Transition};

const X: usize = 3;
const U: usize = 2;
const P: usize = 1;

const FIELDS: &[(&str, Domain)] = &[
    ("type", Domain::Any),
];
const MODES: &[Mode] = &[
    Mode::new("three", &["a", "b", "c"], &["u", "v"]),
    Mode::new("one", &["r"], &["u"]),
];
const TRANSITIONS: &[Transition] = &[
    Transition::new("in", 0, 1),
    Transition::new("out", 1, 0),
];

/// The parameters, in the order of `FIELDS`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Robot<S = f64>(pub [S; P]);

impl Default for Robot {
    fn default() -> Self {
        Self([0.25])
    }
}

impl Parameters for Robot {
    type Over<S> = Robot<S>;
    const FIELDS: &'static [(&'static str, Domain)] = FIELDS;

    #[inline(always)]
    fn build<S>(value: impl Fn(usize) -> S) -> Robot<S> {
        Robot([value(0)])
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
    const NAME: &'static str = "a \"\x7b\x7bname}}\" \\ zoo";
    const MODES: &'static [Mode] = MODES;
    const TRANSITIONS: &'static [Transition] = TRANSITIONS;
    const OUTPUTS: &'static [&'static str] = &["a", "b", "c"];
    const ANGLES: &'static [&'static str] = &["a"];
    const LARGE: bool = false;

    #[inline(always)]
    fn flow<S: Scalar>(p: &Robot<S>, mode: usize, t: S, x: [S; X], u: [S; U]) -> [S; X] {
        let given = gather(p, t, x, Some(u));
        match mode {
            0 => Flow0::run(given),
            1 => Flow1::run(given),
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
            1 => Output1::run(given),
            _ => x,
        }
    }

    #[inline(always)]
    fn cost<S: Scalar>(p: &Robot<S>, mode: usize, t: S, x: [S; X]) -> Option<S> {
        let given = gather(p, t, x, None);
        match mode {
            1 => Some(Cost1::run(given)[0]),
            _ => None,
        }
    }

    #[inline(always)]
    fn driven_cost<S: Scalar>(p: &Robot<S>, mode: usize, t: S, x: [S; X], u: [S; U]) -> Option<S> {
        let given = gather(p, t, x, Some(u));
        match mode {
            0 => Some(DrivenCost0::run(given)[0]),
            _ => None,
        }
    }

    #[inline(always)]
    fn driven_guard<S: Scalar>(p: &Robot<S>, transition: usize, t: S, x: [S; X], u: [S; U]) -> Option<S> {
        let given = gather(p, t, x, Some(u));
        match transition {
            1 => Some(DrivenGuard1::run(given)[0]),
            _ => None,
        }
    }

    #[inline(always)]
    fn driven_reset<S: Scalar>(p: &Robot<S>, transition: usize, t: S, x: [S; X], u: [S; U]) -> Option<[S; X]> {
        let given = gather(p, t, x, Some(u));
        match transition {
            1 => Some(DrivenReset1::run(given)),
            _ => None,
        }
    }

    #[inline(always)]
    fn constraints<S: Scalar>(p: &Robot<S>, mode: usize, t: S, x: [S; X], u: [S; U], hold: &mut impl Constraints<S>) {
        let given = gather(p, t, x, Some(u));
        match mode {
            0 => { let v = Constraints0::run(given); hold.take("band", v[0], false); hold.take("band", v[1], false); hold.take("pin", v[2], true); },
            _ => {},
        }
    }

    #[inline(always)]
    fn event_constraints<S: Scalar>(p: &Robot<S>, transition: usize, t: S, x: [S; X], u: [S; U], hold: &mut impl Constraints<S>) {
        let given = gather(p, t, x, Some(u));
        match transition {
            0 => { let v = EventConstraints0::run(given); hold.take("slow", v[0], false); },
            _ => {},
        }
    }

    #[inline(always)]
    fn upright<S: Scalar>(p: &Robot<S>, mode: usize, t: S, x: [S; X], hold: &mut impl Constraints<S>) {
        let given = gather(p, t, x, None);
        match mode {
            1 => { let v = Upright1::run(given); hold.take("up", v[0], false); },
            _ => {},
        }
    }

    #[inline(always)]
    fn push<S: Scalar>(p: &Robot<S>, mode: usize, x: [S; X], impulse: S) -> Option<[S; X]> {
        let given = gather(p, impulse, x, None);
        match mode {
            0 => Some(Push0::run(given)),
            _ => None,
        }
    }

    #[inline(always)]
    fn sketch(p: &Robot, mode: usize, t: f64, x: [f64; X], draw: &mut dyn FnMut(Shape)) {
        let given = gather(p, t, x, None);
        match mode {
            0 => { let v = Sketch0::run(given); draw(Shape::Ground([v[0], v[1]], v[2])); draw(Shape::Disc([v[4], v[5]], v[6])); draw(Shape::Spring([v[8], v[9]], [v[10], v[11]])); },
            _ => {},
        }
    }
}

struct Flow0;

#[rustfmt::skip]
#[allow(unused_variables, clippy::all)]
impl Kernel<7, 3> for Flow0 {
    #[inline(always)]
    fn run<S: Scalar>(x: [S; 7]) -> [S; 3] {
        let c = <S as From<f64>>::from;
        let turn1 = S::sin_cos(x[1]);
        let v9 = turn1.0 * turn1.0;
        let turn2 = S::sin_cos(x[2]);
        let v12 = c(1.0) / turn2.1;
        let v14 = S::mul_add(turn2.0, -v12, v9);
        let v15 = S::atan2(x[1], x[3]);
        let v16 = v14 - v15;
        let v17 = x[2] * x[2];
        let v18 = v17 - c(1.0);
        let v19 = S::sqrt(-v18);
        let v20 = S::atan2(v19, x[2]);
        let v21 = v16 - v20;
        let v22 = S::tanh(x[0]);
        let v23 = v21 - v22;
        let v24 = x[1] * c(0.6931471805599453);
        let v25 = S::exp(v24);
        let v26 = v23 - v25;
        let v27 = S::sqrt(x[3]);
        let v28 = x[3] * v27;
        let v29 = c(1.0) / v28;
        let v30 = v26 - v29;
        let v31 = S::ln(x[3]);
        let v32 = v31 * c(0.3);
        let v33 = S::exp(v32);
        let v34 = v30 - v33;
        let v35 = S::below(c(0.0), x[1]);
        let v36 = S::at_most(c(0.3), x[2]);
        let v37 = !v36;
        let v38 = v35 & v37;
        let v39 = S::at_most(x[3], c(1.0));
        let v40 = S::at_most(c(1.0), x[3]);
        let v41 = v39 & v40;
        let v42 = v38 | v41;
        let v43 = x[1] * c(1e-18);
        let v44 = v43 * c(9.999999999999999e17);
        let v45 = S::max(x[4], c(-f64::INFINITY));
        let v46 = S::min(v45, x[6]);
        let v47 = S::select(v42, v44, v46);
        let v48 = S::below(x[1], x[2]);
        let v49 = S::select(v48, x[3], c(0.0));
        let v50 = v47 + v49;
        let v51 = x[1] * x[1];
        let v52 = v51 + c(2.0);
        let v53 = c(1.0) / v52;
        let v55 = x[2] * v53;
        let v56 = x[4] * v53;
        let v60 = S::mul_add(x[2], v55, c(-3.0));
        let v62 = S::mul_add(x[2], -v56, x[5]);
        let v63 = c(1.0) / -v60;
        let v66 = v62 * v63;
        let v72 = S::mul_add(v55, -v66, v56);
        let v73 = S::max(x[1], c(0.0));
        let v74 = S::max(x[2], c(0.0));
        let v75 = v72 * v73;
        let v77 = S::mul_add(v66, v74, v75);
        let v78 = v17 + v51;
        let v80 = S::mul_add(x[3], x[3], v78);
        let v81 = S::sqrt(v80);
        let v82 = v77 + v81;
        let v83 = S::below(x[1], c(0.0));
        let v84 = S::select(v83, c(-1.0), c(0.0));
        let v85 = S::select(v35, c(1.0), v84);
        let v86 = S::below(c(0.0), x[2]);
        let v87 = S::below(x[2], c(0.0));
        let v88 = S::select(v87, c(-1.0), c(0.0));
        let v89 = S::select(v86, c(1.0), v88);
        let v90 = S::below(c(0.0), x[3]);
        let v91 = S::below(x[3], c(0.0));
        let v92 = S::select(v91, c(-1.0), c(0.0));
        let v93 = S::select(v90, c(1.0), v92);
        let v94 = v85 + v89;
        let v95 = v93 + v94;
        let v96 = v82 + v95;
        [-v34, v50, v96]
    }
}

struct DrivenCost0;

#[rustfmt::skip]
#[allow(unused_variables, clippy::all)]
impl Kernel<7, 1> for DrivenCost0 {
    #[inline(always)]
    fn run<S: Scalar>(x: [S; 7]) -> [S; 1] {
        let c = <S as From<f64>>::from;
        let v7 = x[4] * x[4];
        let v9 = S::mul_add(x[5], x[5], v7);
        [v9]
    }
}

struct Constraints0;

#[rustfmt::skip]
#[allow(unused_variables, clippy::all)]
impl Kernel<7, 3> for Constraints0 {
    #[inline(always)]
    fn run<S: Scalar>(x: [S; 7]) -> [S; 3] {
        let c = <S as From<f64>>::from;
        let v12 = x[1] + c(1.0);
        let v13 = x[1] - x[5];
        let v14 = x[2] - c(2.0);
        [v12, -v13, v14]
    }
}

struct Push0;

#[rustfmt::skip]
#[allow(unused_variables, clippy::all)]
impl Kernel<7, 3> for Push0 {
    #[inline(always)]
    fn run<S: Scalar>(x: [S; 7]) -> [S; 3] {
        let c = <S as From<f64>>::from;
        let v7 = x[0] + x[2];
        [x[1], v7, x[3]]
    }
}

struct Sketch0;

#[rustfmt::skip]
#[allow(unused_variables, clippy::all)]
impl Kernel<7, 12> for Sketch0 {
    #[inline(always)]
    fn run<S: Scalar>(x: [S; 7]) -> [S; 12] {
        let c = <S as From<f64>>::from;
        [c(0.0), c(0.0), c(0.0), c(0.0), x[1], x[2], c(0.1), c(0.0), c(0.0), c(0.0), x[2], x[3]]
    }
}

struct Flow1;

#[rustfmt::skip]
#[allow(unused_variables, clippy::all)]
impl Kernel<7, 3> for Flow1 {
    #[inline(always)]
    fn run<S: Scalar>(x: [S; 7]) -> [S; 3] {
        let c = <S as From<f64>>::from;
        let v7 = x[1] - x[4];
        [-v7, c(0.0), c(0.0)]
    }
}

struct Output1;

#[rustfmt::skip]
#[allow(unused_variables, clippy::all)]
impl Kernel<7, 3> for Output1 {
    #[inline(always)]
    fn run<S: Scalar>(x: [S; 7]) -> [S; 3] {
        let c = <S as From<f64>>::from;
        [x[1], c(1.0), c(0.0)]
    }
}

struct Cost1;

#[rustfmt::skip]
#[allow(unused_variables, clippy::all)]
impl Kernel<7, 1> for Cost1 {
    #[inline(always)]
    fn run<S: Scalar>(x: [S; 7]) -> [S; 1] {
        let c = <S as From<f64>>::from;
        let v7 = x[0] * x[1];
        [v7]
    }
}

struct Upright1;

#[rustfmt::skip]
#[allow(unused_variables, clippy::all)]
impl Kernel<7, 1> for Upright1 {
    #[inline(always)]
    fn run<S: Scalar>(x: [S; 7]) -> [S; 1] {
        let c = <S as From<f64>>::from;
        let v8 = x[1] - c(0.5);
        [v8]
    }
}

struct Guard0;

#[rustfmt::skip]
#[allow(unused_variables, clippy::all)]
impl Kernel<7, 1> for Guard0 {
    #[inline(always)]
    fn run<S: Scalar>(x: [S; 7]) -> [S; 1] {
        let c = <S as From<f64>>::from;
        let v7 = x[0] - x[3];
        [-v7]
    }
}

struct Reset0;

#[rustfmt::skip]
#[allow(unused_variables, clippy::all)]
impl Kernel<7, 3> for Reset0 {
    #[inline(always)]
    fn run<S: Scalar>(x: [S; 7]) -> [S; 3] {
        let c = <S as From<f64>>::from;
        [x[1], c(0.0), c(0.0)]
    }
}

struct EventConstraints0;

#[rustfmt::skip]
#[allow(unused_variables, clippy::all)]
impl Kernel<7, 1> for EventConstraints0 {
    #[inline(always)]
    fn run<S: Scalar>(x: [S; 7]) -> [S; 1] {
        let c = <S as From<f64>>::from;
        let v8 = x[2] - c(1.0);
        [-v8]
    }
}

struct DrivenGuard1;

#[rustfmt::skip]
#[allow(unused_variables, clippy::all)]
impl Kernel<7, 1> for DrivenGuard1 {
    #[inline(always)]
    fn run<S: Scalar>(x: [S; 7]) -> [S; 1] {
        let c = <S as From<f64>>::from;
        let v7 = x[1] - x[4];
        [v7]
    }
}

struct DrivenReset1;

#[rustfmt::skip]
#[allow(unused_variables, clippy::all)]
impl Kernel<7, 3> for DrivenReset1 {
    #[inline(always)]
    fn run<S: Scalar>(x: [S; 7]) -> [S; 3] {
        let c = <S as From<f64>>::from;
        [x[1], x[4], c(0.0)]
    }
}
