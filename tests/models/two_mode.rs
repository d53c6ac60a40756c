use hpi_core::{Mode, Model, Scalar, Transition};

const APEX: usize = 0;

hpi_core::parameters! {
    /// The ball as the paper has it, with one mode for rising and one for falling.
    pub struct TwoMode {
        gravity: NonNegative = 9.81,
        restitution: Fraction = 0.6,
    }
}

impl Model<2, 1> for TwoMode {
    const NAME: &'static str = "two-mode";
    const MODES: &'static [Mode] = &[
        Mode::new("rising", &["height", "velocity"], &["force"]),
        Mode::new("falling", &["height", "velocity"], &["force"]),
    ];
    const TRANSITIONS: &'static [Transition] = &[Transition::new("apex", 0, 1), Transition::new("bounce", 1, 0)];

    #[inline(always)]
    fn flow<S: Scalar>(p: &TwoMode<S>, _: usize, _: S, [_, v]: [S; 2], [force]: [S; 1]) -> [S; 2] {
        [v, force - p.gravity]
    }

    #[inline(always)]
    fn guard<S: Scalar>(_: &TwoMode<S>, transition: usize, _: S, [z, v]: [S; 2]) -> S {
        if transition == APEX { v } else { z }
    }

    #[inline(always)]
    fn reset<S: Scalar>(p: &TwoMode<S>, transition: usize, _: S, [z, v]: [S; 2]) -> [S; 2] {
        if transition == APEX { [z, v] } else { [z, -p.restitution * v] }
    }
}
