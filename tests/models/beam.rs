use hpi_core::{Mode, Model, Scalar, Transition};

const STATES: &[&str] = &["z0", "z1", "z2", "z3", "z4", "z5", "z6", "v0", "v1", "v2", "v3", "v4", "v5", "v6"];
const INPUTS: &[&str] = &["f0", "f2", "f4", "f6"];

hpi_core::parameters! {
    /// Seven masses side by side, each tied to the next by a spring. The two at the ends can land
    /// on springy ground. Bit 0 of the mode says that the left is down, and bit 1 the right.
    pub struct Beam {
        gravity: NonNegative = 9.81,
        coupling: Positive = 300.0,
        ground: Positive = 2000.0,
        /// The share of its speed that an end keeps when it lands.
        kept: Fraction = 0.6,
    }
}

/// The end that a transition concerns, and whether it lands.
#[inline(always)]
fn end(transition: usize) -> (usize, bool) {
    (transition % 2 * 6, ((transition / 2) >> (transition % 2)) & 1 == 0)
}

impl Model<14, 4> for Beam {
    const NAME: &'static str = "beam";
    const MODES: &'static [Mode] = &[
        Mode::new("air", STATES, INPUTS),
        Mode::new("left", STATES, INPUTS),
        Mode::new("right", STATES, INPUTS),
        Mode::new("both", STATES, INPUTS),
    ];
    const TRANSITIONS: &'static [Transition] = &[
        Transition::new("left_lands", 0, 1),
        Transition::new("right_lands", 0, 2),
        Transition::new("left_leaves", 1, 0),
        Transition::new("right_joins", 1, 3),
        Transition::new("left_joins", 2, 3),
        Transition::new("right_leaves", 2, 0),
        Transition::new("left_lifts", 3, 2),
        Transition::new("right_lifts", 3, 1),
    ];

    #[inline(always)]
    fn flow<S: Scalar>(p: &Beam<S>, mode: usize, _: S, x: [S; 14], u: [S; 4]) -> [S; 14] {
        let mut rate = [-p.gravity; 14];
        for i in 0..7 {
            rate[i] = x[7 + i];
            let pull = p.coupling * (x[i.saturating_sub(1)] + x[(i + 1).min(6)] - 2.0 * x[i]);
            rate[7 + i] = rate[7 + i] + if i % 2 == 0 { pull + u[i / 2] } else { pull };
        }
        for side in 0..2 {
            if mode >> side & 1 == 1 {
                rate[7 + 6 * side] = rate[7 + 6 * side] - p.ground * x[6 * side];
            }
        }
        rate
    }

    #[inline(always)]
    fn guard<S: Scalar>(_: &Beam<S>, transition: usize, _: S, x: [S; 14]) -> S {
        let (end, lands) = end(transition);
        if lands { x[end] } else { -x[end] }
    }

    #[inline(always)]
    fn reset<S: Scalar>(p: &Beam<S>, transition: usize, _: S, mut x: [S; 14]) -> [S; 14] {
        let (end, lands) = end(transition);
        if lands {
            x[7 + end] = p.kept * x[7 + end];
        }
        x
    }
}
