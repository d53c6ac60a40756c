use hpi_core::{Mode, Model, Scalar, Transition};

const MOVING: usize = 0;

hpi_core::parameters! {
    /// A point on a line with two gates. A gate stops it for good, and leaves the time as its position.
    pub struct Probe {
        acceleration: Any = 0.0,
        first_gate: Any = 1e6,
        second_gate: Any = 1e6,
        /// Multiplies both guards.
        scale: Any = 1.0,
        /// Above zero, cubes both guards.
        cubed: Any = 0.0,
        /// Above zero, the first gate is a strip this wide, which can be passed within a step.
        width: Any = 0.0,
        /// Above zero, the first gate is a marker that changes nothing and stops nothing.
        marker: Any = 0.0,
        /// How far past the marker its reset puts the point.
        overshoot: Any = 0.0,
        /// Beyond here the running cost is poisoned: 1 with NaN, 2 with infinity, 3 with 1e30.
        trap: Any = 1e6,
        poison: Any = 0.0,
    }
}

impl Model<2, 1> for Probe {
    const NAME: &'static str = "probe";
    const MODES: &'static [Mode] = &[
        Mode::new("moving", &["x", "v"], &["push"]),
        Mode::new("at_first", &["x", "v"], &[]),
        Mode::new("at_second", &["x", "v"], &[]),
    ];
    const TRANSITIONS: &'static [Transition] =
        &[Transition::new("first", 0, 1), Transition::new("second", 0, 2), Transition::new("marker", 0, 0)];

    #[inline(always)]
    fn flow<S: Scalar>(p: &Probe<S>, mode: usize, _: S, [_, v]: [S; 2], [push]: [S; 1]) -> [S; 2] {
        if mode == MOVING { [v, push + p.acceleration] } else { [S::from(0.0); 2] }
    }

    #[inline(always)]
    fn guard<S: Scalar>(p: &Probe<S>, transition: usize, _: S, [x, _]: [S; 2]) -> S {
        let strip = S::select(p.width.above(0.0), x - p.first_gate - p.width, -1e7);
        let gap = match transition {
            0 => S::select(p.marker.above(0.0), 1.0, (p.first_gate - x).max(strip)),
            1 => p.second_gate - x,
            _ => S::select(p.marker.above(0.0), p.first_gate - x, 1.0),
        };
        p.scale * S::select(p.cubed.above(0.0), gap * gap * gap, gap)
    }

    /// `v` ends as the gate's number.
    #[inline(always)]
    fn reset<S: Scalar>(p: &Probe<S>, transition: usize, t: S, [x, v]: [S; 2]) -> [S; 2] {
        if transition == 2 { [x + p.overshoot, v] } else { [t, S::from(1.0 + transition as f64)] }
    }

    #[inline(always)]
    fn cost<S: Scalar>(p: &Probe<S>, _: usize, _: S, [x, _]: [S; 2]) -> Option<S> {
        let (room, zero) = (p.trap - x, (p.trap - x).max(0.0));
        let poison = S::select(p.poison.below(1.5), room.sqrt(), S::select(p.poison.below(2.5), 1.0 / zero, 1e30));
        Some(S::select(room.below(0.0), poison, 0.0))
    }
}
