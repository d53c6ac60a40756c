//! A robot with point feet, written by hpi from its file and its gait's stances.
//!
//! The state is its coordinates, their rates, a one for each foot that is held, and the time in this stance.
//! Each stance is a mode with three ways out: to the next stance, and two that keep the mode, in which a foot
//! lands or lifts by itself. So a plan has only the first kind, while an episode has contacts in any order.

#![allow(clippy::needless_range_loop)]

use hpi_core::algebra::each;
use hpi_core::{Constraints, Kernel, Mode, Model, Scalar, Shape, Transition};

hpi_core::parameters! {
    /// The robot. A scenario with `[robot]` sets those that depend on its gait.
    pub struct Robot {
        /// m/s²
        gravity: NonNegative = 9.81,
        /// The kg that are added to the trunk, at its centre of mass.
        payload: Any = 0.0,
        /// The coefficient of friction at the feet.
        friction: Positive = 0.6,
        /// The height at which feet land, in m.
        ground: Any = 0.0,
        /// The seconds of a cycle.
        period: Positive = 1.0,
        /// How high a foot is to be in the middle of its swing, in m.
        clearance: NonNegative = 0.05,
        /// How fast a foot is to come down at least, in m/s. It may be about twice as fast.
        landing_speed: NonNegative = 0.2,
        /// The robot has fallen when its trunk is lower than this, in m.
        fall_height: NonNegative = 0.0,
        /// The angle from x towards y at which a push acts on the trunk, in radians.
        push_direction: Any = 0.0,
    }
}

/// Feet that land within this many metres of each other land together.
const TOGETHER: f64 = 1e-3;
/// A foot that sinks more slowly than this, in m/s, is not caught: it has just been let go.
const SINKING: f64 = 0.01;
/// The flag of a foot that slides without friction, in place of a one. A foot slides if it sinks while it is free,
/// and yet only a pull of the ground could hold it (Painlevé's paradox). Under this share of the weight it is
/// let go, and so lands anew, to be held if it can be.
const SLIDING: f64 = 0.75;
const SLIDING_LOAD: f64 = 0.1;
/// Feet end a stance only once this share of it has passed. Sooner, they merely touch down.
const EARLIEST: f64 = 0.5;
/// The robot's mass in kg, and the share of its weight by which a plan's feet keep within their friction cones.
const MASS: f64 = 40.0;
const GRIP: f64 = 0.01;
/// It has fallen at the lean with this cosine. Joints have no stops, so going this far past a limit counts as a fall too.
const LEAN: f64 = 0.54;
const OVERRUN: f64 = 0.8;

struct Stance {
    down: [bool; FEET],
    /// Of the period.
    share: f64,
    /// For each foot, the shares of the period for which it has been down or up before this stance, and is in all.
    spells: [[f64; 2]; FEET],
}

#[rustfmt::skip]
const STANCES: [Stance; 2] = [
    Stance { down: [true, false], share: 0.5, spells: [[-0.0, 0.5], [-0.0, 0.5]] },
    Stance { down: [false, true], share: 0.5, spells: [[-0.0, 0.5], [-0.0, 0.5]] },
];
const MODES: &[Mode] = &[
    Mode::new("left_foot", STATES, INPUTS),
    Mode::new("right_foot", STATES, INPUTS),
];
const TRANSITIONS: &[Transition] = &[
    Transition::new("to right_foot", 0, 1).switching(),
    Transition::new("touchdown", 0, 0).switching(),
    Transition::new("liftoff", 0, 0).switching(),
    Transition::new("to left_foot", 1, 0).switching(),
    Transition::new("touchdown", 1, 1).switching(),
    Transition::new("liftoff", 1, 1).switching(),
];
/// The kinds of transition, in the order in which each mode has them.
const NEXT: usize = 0;
const TOUCHDOWN: usize = 1;
const LIFTOFF: usize = 2;

/// How far each foot's centre is above the ground that it stands on. It does not roll.
#[allow(clippy::approx_constant)]
const RADII: [f64; FEET] = [0.0, 0.0];
/// What each foot's constraints are called.
const LABELS: [[&str; 3]; FEET] = [
    ["friction cone of left_foot", "clearance of left_foot", "landing of left_foot"],
    ["friction cone of right_foot", "clearance of right_foot", "landing of right_foot"],
];
/// How far each coordinate moves the trunk along x and along y.
#[rustfmt::skip]
const SLIDES: [[f64; 2]; N] = [[1.0, 0.0], [0.0, 0.0], [0.0, 0.0], [0.0, 0.0], [0.0, 0.0], [0.0, 0.0], [0.0, 0.0]];

/// Where the contacts and the time are in the state.
const HELD: usize = 2 * N;
const TIME: usize = X - 1;

/// Each foot's place and velocity, then the trunk's height and the cosine of its lean.
struct Feet<S>([S; 6 * FEET + 2]);

impl<S: Scalar> Feet<S> {
    #[inline(always)]
    fn of(x: &[S; X]) -> Self {
        Self(Footing::call(each(|j| x[j])))
    }

    #[inline(always)]
    fn height(&self, p: &Robot<S>, foot: usize) -> S {
        self.0[6 * foot + 2] - (p.ground + RADII[foot])
    }

    #[inline(always)]
    fn rise(&self, foot: usize) -> S {
        self.0[6 * foot + 5]
    }

    /// Positive until a foot lands by itself.
    #[inline(always)]
    fn gap(&self, p: &Robot<S>, foot: usize) -> S {
        (self.height(p, foot) + TOGETHER).max(self.rise(foot) + SINKING)
    }
}

/// The robot's weight in N, as a scale of its forces; so never quite zero.
#[inline(always)]
fn weight<S: Scalar>(p: &Robot<S>) -> S {
    MASS * p.gravity.max(0.1)
}

/// Whether a foot is to land at the end of a stance.
#[inline(always)]
fn lands(mode: usize, foot: usize) -> bool {
    !STANCES[mode].down[foot] && STANCES[(mode + 1) % STANCES.len()].down[foot]
}

/// Zero where the least of `values` is, and without its kinks while all are positive.
#[inline(always)]
fn first_zero<S: Scalar>(values: [S; FEET]) -> S {
    let (mut least, mut sum) = (values[0], S::from(0.0));
    for foot in 0..FEET {
        (least, sum) = (least.min(values[foot]), sum + 1.0 / values[foot].max(1e-12));
    }
    S::select(least.above(0.0), 1.0 / sum, least)
}

/// The ground's upward force on each foot as a share of the weight, or one for a foot that is free. For a foot that
/// slides it is also zero at the most load that it slides under.
#[inline(always)]
fn loads<S: Scalar>(p: &Robot<S>, x: &[S; X], u: &[S; U]) -> [S; FEET] {
    let (response, scale) = (respond(p, x, u), 1.0 / weight(p));
    each(#[inline(always)] |foot| {
        let (flag, load) = (x[HELD + foot], response[N + 3 * foot + 2] * scale);
        let sliding = S::select(flag.above(0.5), load.min(SLIDING_LOAD - load), 1.0);
        S::select(flag.above(0.5 * (1.0 + SLIDING)), load, sliding)
    })
}

/// The state after these impulses on the coordinates, with the held feet brought to rest, and the ground's upward
/// impulse on each foot.
#[inline(always)]
fn strike<S: Scalar>(p: &Robot<S>, mut x: [S; X], feet: &Feet<S>, impulses: [S; N]) -> ([S; X], [S; FEET]) {
    let mut given = [S::from(0.0); 3 * N + 2 + 4 * FEET];
    for j in 0..N {
        (given[j], given[2 * N + j]) = (x[j], impulses[j]);
    }
    given[3 * N + 1] = p.payload;
    for foot in 0..FEET {
        given[3 * N + 2 + foot] = x[HELD + foot];
        for axis in 0..3 {
            given[3 * N + 2 + FEET + 3 * foot + axis] = feet.0[6 * foot + 3 + axis];
        }
    }
    let change = Accelerations::call(given);
    for j in 0..N {
        x[N + j] = x[N + j] + change[j];
    }
    (x, each(|foot| change[N + 3 * foot + 2]))
}

impl Model<X, U> for Robot {
    const NAME: &'static str = "biped";
    const MODES: &'static [Mode] = MODES;
    const TRANSITIONS: &'static [Transition] = TRANSITIONS;
    const OUTPUTS: &'static [&'static str] = STATES.split_at(2 * N).0;
    const ANGLES: &'static [&'static str] = &["pitch"];
    const LARGE: bool = false;

    #[inline(always)]
    fn flow<S: Scalar>(p: &Robot<S>, _: usize, _: S, x: [S; X], u: [S; U]) -> [S; X] {
        let (response, mut rates) = (respond(p, &x, &u), [S::from(0.0); X]);
        for j in 0..N {
            (rates[j], rates[N + j]) = (x[N + j], response[j]);
        }
        rates[TIME] = S::from(1.0);
        rates
    }

    // A stance ends when the feet of the next have landed, or on time if none is to.
    #[inline(always)]
    fn guard<S: Scalar>(p: &Robot<S>, transition: usize, _: S, x: [S; X]) -> S {
        let (mode, kind) = (transition / 3, transition % 3);
        if kind == LIFTOFF {
            return S::from(1.0);
        }
        let feet = Feet::of(&x);
        if kind == TOUCHDOWN {
            return first_zero(each(#[inline(always)] |foot| S::select(x[HELD + foot].above(0.5), 1.0, feet.gap(p, foot))));
        }
        let (duration, mut heights, mut landings) = (STANCES[mode].share * p.period, S::from(0.0), 0);
        for foot in 0..FEET {
            if lands(mode, foot) {
                let height = S::select(x[HELD + foot].above(0.5), -TOGETHER, feet.height(p, foot));
                (heights, landings) = (heights + height, landings + 1);
            }
        }
        if landings == 0 { duration - x[TIME] } else { heights.max(EARLIEST * duration - x[TIME]) }
    }

    #[inline(always)]
    fn driven_guard<S: Scalar>(p: &Robot<S>, transition: usize, _: S, x: [S; X], u: [S; U]) -> Option<S> {
        if transition % 3 == LIFTOFF { Some(first_zero(loads(p, &x, &u))) } else { None }
    }

    // Impacts are plastic.
    #[inline(always)]
    fn reset<S: Scalar>(p: &Robot<S>, transition: usize, _: S, mut x: [S; X]) -> [S; X] {
        let (mode, kind, feet, none) = (transition / 3, transition % 3, Feet::of(&x), [S::from(0.0); N]);
        if kind == NEXT {
            for foot in 0..FEET {
                let down = STANCES[(mode + 1) % STANCES.len()].down[foot];
                if down != STANCES[mode].down[foot] {
                    x[HELD + foot] = S::from(f64::from(down));
                }
            }
            x[TIME] = S::from(0.0);
        } else if kind == TOUCHDOWN {
            let (before, mut least) = (x, S::from(1.0));
            for foot in 0..FEET {
                least = least.min(S::select(x[HELD + foot].above(0.5), 1.0, feet.gap(p, foot)));
            }
            for foot in 0..FEET {
                x[HELD + foot] = S::select(feet.gap(p, foot).at_most(least.max(0.0)), 1.0, x[HELD + foot]);
            }
            // Where the ground would have to pull, a foot that stood lets go, and one that lands slides.
            let impulses = strike(p, x, &feet, none).1;
            for foot in 0..FEET {
                let stood = S::select(impulses[foot].below(-1e-4 * weight(p)), 0.0, x[HELD + foot]);
                let landed = S::select(impulses[foot].below(0.0), SLIDING, 1.0) * x[HELD + foot];
                x[HELD + foot] = S::select(before[HELD + foot].above(0.5), stood, landed);
            }
        }
        if kind == LIFTOFF { x } else { strike(p, x, &feet, none).0 }
    }

    // The foot with the least load lifts.
    #[inline(always)]
    fn driven_reset<S: Scalar>(p: &Robot<S>, transition: usize, _: S, mut x: [S; X], u: [S; U]) -> Option<[S; X]> {
        if transition % 3 != LIFTOFF {
            return None;
        }
        let (loads, mut least) = (loads(p, &x, &u), S::from(1.0));
        for foot in 0..FEET {
            least = least.min(loads[foot]);
        }
        for foot in 0..FEET {
            x[HELD + foot] = S::select(loads[foot].at_most(least), 0.0, x[HELD + foot]);
        }
        Some(x)
    }

    #[inline(always)]
    fn constraints<S: Scalar>(p: &Robot<S>, mode: usize, _: S, x: [S; X], u: [S; U], hold: &mut impl Constraints<S>) {
        let (response, feet) = (respond(p, &x, &u), Feet::of(&x));
        for foot in 0..FEET {
            if STANCES[mode].down[foot] {
                let [ahead, aside, up] = each(|axis| response[N + 3 * foot + axis]);
                let along = ahead.mul_add(ahead, aside.mul_add(aside, (GRIP * weight(p)).powi(2))).sqrt();
                hold.at_most(LABELS[foot][0], along, p.friction * up);
            } else {
                let [past, whole] = STANCES[mode].spells[foot];
                let share = (past + x[TIME] / p.period) * (1.0 / whole);
                let arch = (4.0 * share * (1.0 - share)).powi(3);
                hold.at_least(LABELS[foot][1], feet.height(p, foot) + 0.5 * TOGETHER, (p.clearance + 0.5 * TOGETHER) * arch);
            }
        }
        keep_joint_limits(&x, hold);
    }

    #[inline(always)]
    fn event_constraints<S: Scalar>(p: &Robot<S>, transition: usize, _: S, x: [S; X], _: [S; U], hold: &mut impl Constraints<S>) {
        let (mode, feet, mut landed) = (transition / 3, Feet::of(&x), false);
        for foot in (0..FEET).filter(|&foot| transition % 3 == NEXT && lands(mode, foot)) {
            if core::mem::replace(&mut landed, true) {
                hold.equal(LABELS[foot][2], feet.height(p, foot), 0.0);
            }
            hold.at_least(LABELS[foot][2], -feet.rise(foot), p.landing_speed);
            hold.at_most(LABELS[foot][2], -feet.rise(foot), 2.0 * p.landing_speed + 0.1);
        }
        // The period settles the last.
        if landed && (mode + 1..STANCES.len()).any(|later| (0..FEET).any(|foot| lands(later, foot))) {
            hold.equal("timing", x[TIME], STANCES[mode].share * p.period);
        }
    }

    #[inline(always)]
    fn upright<S: Scalar>(p: &Robot<S>, _: usize, _: S, x: [S; X], hold: &mut impl Constraints<S>) {
        let feet = Feet::of(&x);
        hold.at_least("trunk height", feet.0[6 * FEET] - p.ground, p.fall_height);
        hold.at_least("trunk lean", feet.0[6 * FEET + 1], LEAN);
        let mut room = S::from(1.0);
        for j in 0..N {
            if let Some([lower, upper]) = JOINTS[j].range {
                room = if lower.is_finite() { room.min(x[j] - lower) } else { room };
                room = if upper.is_finite() { room.min(upper - x[j]) } else { room };
            }
        }
        hold.at_least("a joint far past its limit", room, -OVERRUN);
    }

    // In N s.
    fn push<S: Scalar>(p: &Robot<S>, _: usize, x: [S; X], impulse: S) -> Option<[S; X]> {
        let (sin, cos) = p.push_direction.sin_cos();
        Some(strike(p, x, &Feet::of(&x), each(|j| impulse * (SLIDES[j][0] * cos + SLIDES[j][1] * sin))).0)
    }

    fn sketch(p: &Robot, _: usize, _: f64, x: [f64; X], draw: &mut dyn FnMut(Shape)) {
        draw(if FLAT { Shape::Ground([0.0, p.ground], 0.0) } else { Shape::Floor(p.ground) });
        draw_links(&x, draw);
    }
}

/// The coordinates. Each has a rate in the state too.
const N: usize = 7;
const FEET: usize = 2;
const X: usize = 17;
const U: usize = 4;

const STATES: &[&str] = &[
    "x",
    "z",
    "pitch",
    "left_hip",
    "left_knee",
    "right_hip",
    "right_knee",
    "x_rate",
    "z_rate",
    "pitch_rate",
    "left_hip_rate",
    "left_knee_rate",
    "right_hip_rate",
    "right_knee_rate",
    "left_foot_contact",
    "right_foot_contact",
    "stance_time",
];
const INPUTS: &[&str] = &[
    "left_hip",
    "left_knee",
    "right_hip",
    "right_knee",
];

struct Joint {
    /// The input that drives it.
    input: Option<usize>,
    range: Option<[f64; 2]>,
    /// Its stiffness, and where it is slack.
    spring: [f64; 2],
    /// What its limits are called.
    limit: &'static str,
}

#[rustfmt::skip]
#[allow(clippy::approx_constant)]
const JOINTS: [Joint; N] = [
    Joint { input: None, range: None, spring: [0.0, 0.0], limit: "limit of x" },
    Joint { input: None, range: Some([-10.0, 10.0]), spring: [0.0, 0.0], limit: "limit of z" },
    Joint { input: None, range: None, spring: [0.0, 0.0], limit: "limit of pitch" },
    Joint { input: Some(0), range: Some([-2.0, 2.0]), spring: [0.0, 0.0], limit: "limit of left_hip" },
    Joint { input: Some(1), range: Some([0.05, 2.5]), spring: [0.0, 0.0], limit: "limit of left_knee" },
    Joint { input: Some(2), range: Some([-2.0, 2.0]), spring: [0.0, 0.0], limit: "limit of right_hip" },
    Joint { input: Some(3), range: Some([0.05, 2.5]), spring: [0.0, 0.0], limit: "limit of right_knee" },
];

/// What the robot does under its inputs: `N` accelerations, then the ground's force on each foot.
#[inline(always)]
fn respond<S: Scalar>(p: &Robot<S>, x: &[S; X], u: &[S; U]) -> [S; N + 3 * FEET] {
    let mut given = [S::from(0.0); 3 * N + 2 + 4 * FEET];
    for j in 0..N {
        let Joint { input, spring: [stiffness, slack], .. } = JOINTS[j];
        (given[j], given[N + j]) = (x[j], x[N + j]);
        if let Some(input) = input {
            given[2 * N + j] = u[input];
        }
        if stiffness > 0.0 {
            given[2 * N + j] = given[2 * N + j] - stiffness * (x[j] - slack);
        }
    }
    (given[3 * N], given[3 * N + 1]) = (p.gravity, p.payload);
    for foot in 0..FEET {
        given[3 * N + 2 + foot] = x[2 * N + foot];
    }
    Accelerations::call(given)
}

#[inline(always)]
fn keep_joint_limits<S: Scalar>(x: &[S; X], hold: &mut impl Constraints<S>) {
    for j in 0..N {
        if let Some([lower, upper]) = JOINTS[j].range {
            if lower.is_finite() {
                hold.at_least(JOINTS[j].limit, x[j], lower);
            }
            if upper.is_finite() {
                hold.at_most(JOINTS[j].limit, x[j], upper);
            }
        }
    }
}

/// The links, and a mark on each foot that is held.
fn draw_links(x: &[f64; X], draw: &mut dyn FnMut(Shape)) {
    let places = Picture::call(each(|j| x[j]));
    let points = places.as_chunks::<3>().0;
    let (ends, feet) = points.split_at(points.len() - FEET);
    for &[a, b] in ends.as_chunks().0 {
        draw(if FLAT { Shape::Rod([a[0], a[2]], [b[0], b[2]]) } else { Shape::Strut(a, b) });
    }
    for (foot, &held) in feet.iter().zip(&x[2 * N..]) {
        let radius = if held > 0.5 { 0.02 } else { 0.008 };
        draw(if FLAT { Shape::Disc([foot[0], foot[2]], radius) } else { Shape::Ball(*foot, radius) });
    }
}

/// Whether it moves in the plane of x and z.
const FLAT: bool = true;

// The rest is printed from the robot's file, with its constants and zeros folded away.
//
// `Accelerations` takes the coordinates, their rates and their forces, then gravity and the payload, a one for
// each foot that is held, and a vector for each foot. It gives the accelerations and the ground's forces, such
// that a held foot's acceleration and its vector add up to zero. For a foot that slides, they do so only upward.

struct Accelerations;

#[rustfmt::skip]
#[allow(unused_variables, clippy::all)]
impl Kernel<31, 13> for Accelerations {
    #[inline(always)]
    fn run<S: Scalar>(x: [S; 31]) -> [S; 13] {
        let c = <S as From<f64>>::from;
        let v31 = x[22] + c(20.0);
        let turn2 = S::sin_cos(x[2]);
        let v34 = turn2.0 * c(0.2);
        let v35 = turn2.1 * c(0.2);
        let turn3 = S::sin_cos(x[3]);
        let v53 = turn2.0 * turn3.1;
        let v54 = turn2.1 * turn3.1;
        let v56 = turn2.1.mul_add(turn3.0, v53);
        let v58 = turn2.0.mul_add(-turn3.0, v54);
        let v59 = v56 * c(0.163);
        let v60 = v58 * c(0.163);
        let v74 = v56 * c(0.4);
        let v75 = v58 * c(0.4);
        let turn4 = S::sin_cos(x[4]);
        let v78 = v56 * turn4.1;
        let v79 = v58 * turn4.1;
        let v81 = v58.mul_add(turn4.0, v78);
        let v83 = v56.mul_add(-turn4.0, v79);
        let v86 = v81.mul_add(c(0.128), v74);
        let v87 = v83.mul_add(c(0.128), v75);
        let turn5 = S::sin_cos(x[5]);
        let v103 = turn2.0 * turn5.1;
        let v104 = turn2.1 * turn5.1;
        let v106 = turn2.1.mul_add(turn5.0, v103);
        let v108 = turn2.0.mul_add(-turn5.0, v104);
        let v109 = v106 * c(0.163);
        let v110 = v108 * c(0.163);
        let v124 = v106 * c(0.4);
        let v125 = v108 * c(0.4);
        let turn6 = S::sin_cos(x[6]);
        let v128 = v106 * turn6.1;
        let v129 = v108 * turn6.1;
        let v131 = v108.mul_add(turn6.0, v128);
        let v133 = v106.mul_add(-turn6.0, v129);
        let v136 = v131.mul_add(c(0.128), v124);
        let v137 = v133.mul_add(c(0.128), v125);
        let v151 = x[9] + x[10];
        let v152 = v75 * v151;
        let v153 = v74 * v151;
        let v154 = v151 * v153;
        let v155 = v151 * v152;
        let v156 = x[11] + v151;
        let v157 = x[9] + x[12];
        let v158 = v125 * v157;
        let v159 = v124 * v157;
        let v160 = v157 * v159;
        let v161 = v157 * v158;
        let v162 = x[13] + v157;
        let v163 = v31 * v34;
        let v164 = v31 * v35;
        let v165 = v34 * v163;
        let v167 = v35.mul_add(v164, v165);
        let v169 = v167 + c(2.22);
        let v173 = v59 * c(6.8);
        let v174 = v60 * c(6.8);
        let v175 = v59 * v173;
        let v177 = v60.mul_add(v174, v175);
        let v179 = v177 + c(1.08);
        let v183 = v86 * c(3.2);
        let v184 = v87 * c(3.2);
        let v185 = v86 * v183;
        let v187 = v87.mul_add(v184, v185);
        let v189 = v187 + c(0.9300000000000002);
        let v193 = v109 * c(6.8);
        let v194 = v110 * c(6.8);
        let v195 = v109 * v193;
        let v197 = v110.mul_add(v194, v195);
        let v199 = v197 + c(1.08);
        let v203 = v136 * c(3.2);
        let v204 = v137 * c(3.2);
        let v205 = v136 * v203;
        let v207 = v137.mul_add(v204, v205);
        let v209 = v207 + c(0.9300000000000002);
        let v215 = v125.mul_add(c(-3.2), v204);
        let v216 = v124.mul_add(c(-3.2), v203);
        let v218 = v124.mul_add(-v203, v209);
        let v220 = v125.mul_add(-v204, v218);
        let v221 = v125 * v215;
        let v223 = v124.mul_add(v216, v221);
        let v224 = v220 - v223;
        let v225 = v193 + v203;
        let v226 = v194 + v204;
        let v228 = v199 + v209;
        let v231 = v31 + c(10.0);
        let v232 = v163 - v225;
        let v233 = v164 - v226;
        let v235 = v169 + v228;
        let v240 = v75.mul_add(c(-3.2), v184);
        let v241 = v74.mul_add(c(-3.2), v183);
        let v243 = v74.mul_add(-v183, v189);
        let v245 = v75.mul_add(-v184, v243);
        let v246 = v75 * v240;
        let v248 = v74.mul_add(v241, v246);
        let v249 = v245 - v248;
        let v250 = v173 + v183;
        let v251 = v174 + v184;
        let v253 = v179 + v189;
        let v256 = v231 + c(10.0);
        let v257 = v232 - v250;
        let v258 = v233 - v251;
        let v260 = v235 + v253;
        let v263 = x[9] * v35;
        let v264 = x[9] * v34;
        let v265 = x[9] * v264;
        let v267 = x[9].mul_add(-v263, x[21]);
        let v268 = v31 * v265;
        let v269 = v31 * v267;
        let v271 = v34 * v269;
        let v273 = v35.mul_add(v268, v271);
        let v274 = v60 * v151;
        let v275 = v59 * v151;
        let v276 = v151 * v275;
        let v278 = v151.mul_add(v274, x[21]);
        let v279 = v276 * c(6.8);
        let v280 = v278 * c(6.8);
        let v282 = v59 * v280;
        let v284 = v60.mul_add(-v279, v282);
        let v285 = v74 - v86;
        let v286 = v75 - v87;
        let v287 = v156 * v286;
        let v288 = v156 * v285;
        let v290 = v156.mul_add(-v288, v154);
        let v292 = v156.mul_add(-v287, v155);
        let v293 = x[21] + v292;
        let v294 = v290 * c(3.2);
        let v295 = v293 * c(3.2);
        let v297 = v86 * v295;
        let v299 = v87.mul_add(-v294, v297);
        let v300 = v110 * v157;
        let v301 = v109 * v157;
        let v302 = v157 * v301;
        let v304 = v157.mul_add(v300, x[21]);
        let v305 = v302 * c(6.8);
        let v306 = v304 * c(6.8);
        let v308 = v109 * v306;
        let v310 = v110.mul_add(-v305, v308);
        let v311 = v124 - v136;
        let v312 = v125 - v137;
        let v313 = v162 * v312;
        let v314 = v162 * v311;
        let v316 = v162.mul_add(-v314, v160);
        let v318 = v162.mul_add(-v313, v161);
        let v319 = x[21] + v318;
        let v320 = v316 * c(3.2);
        let v321 = v319 * c(3.2);
        let v323 = v136 * v321;
        let v325 = v137.mul_add(-v320, v323);
        let v326 = v125 * v320;
        let v328 = v124.mul_add(-v321, v326);
        let v329 = v325 + v328;
        let v330 = v305 + v320;
        let v331 = v306 + v321;
        let v332 = v310 + v325;
        let v333 = v268 - v330;
        let v334 = v269 + v331;
        let v335 = v273 - v332;
        let v336 = v75 * v294;
        let v338 = v74.mul_add(-v295, v336);
        let v339 = v299 + v338;
        let v340 = v279 + v294;
        let v341 = v280 + v295;
        let v342 = v284 + v299;
        let v343 = v333 - v340;
        let v344 = v334 + v341;
        let v345 = v335 - v342;
        let v346 = c(1.0) / v224;
        let v347 = v220 * v346;
        let v348 = v215 * v347;
        let v349 = v226 - v348;
        let v350 = v216 * v347;
        let v351 = v225 - v350;
        let v352 = v220 * v347;
        let v353 = v228 - v352;
        let v354 = v258 + v348;
        let v355 = v257 + v350;
        let v356 = v260 - v352;
        let v357 = v216 * v346;
        let v358 = v215 * v357;
        let v360 = v216.mul_add(-v357, v256);
        let v361 = v215 * v346;
        let v363 = v215.mul_add(-v361, v256);
        let v364 = c(1.0) / v353;
        let v365 = v353 * v364;
        let v367 = v349.mul_add(v365, v354);
        let v369 = v351.mul_add(v365, v355);
        let v371 = v353.mul_add(-v365, v356);
        let v372 = v351 * v364;
        let v374 = v349.mul_add(v372, v358);
        let v376 = v351.mul_add(-v372, v360);
        let v377 = v349 * v364;
        let v379 = v349.mul_add(-v377, v363);
        let v380 = c(1.0) / v249;
        let v381 = v245 * v380;
        let v382 = v240 * v381;
        let v383 = v251 - v382;
        let v384 = v241 * v381;
        let v385 = v250 - v384;
        let v386 = v245 * v381;
        let v387 = v253 - v386;
        let v388 = v367 + v382;
        let v389 = v369 + v384;
        let v390 = v371 - v386;
        let v391 = v241 * v380;
        let v393 = v240.mul_add(v391, v374);
        let v395 = v241.mul_add(-v391, v376);
        let v396 = v240 * v380;
        let v398 = v240.mul_add(-v396, v379);
        let v399 = c(1.0) / v387;
        let v400 = v387 * v399;
        let v402 = v383.mul_add(v400, v388);
        let v404 = v385.mul_add(v400, v389);
        let v406 = v387.mul_add(-v400, v390);
        let v407 = v385 * v399;
        let v409 = v383.mul_add(v407, v393);
        let v411 = v385.mul_add(-v407, v395);
        let v412 = v383 * v399;
        let v414 = v383.mul_add(-v412, v398);
        let v415 = c(1.0) / v406;
        let v416 = v404 * v415;
        let v418 = v402.mul_add(v416, v409);
        let v420 = v404.mul_add(-v416, v411);
        let v421 = v402 * v415;
        let v423 = v402.mul_add(-v421, v414);
        let v424 = c(1.0) / v420;
        let v425 = v418 * v424;
        let v427 = v418.mul_add(-v425, v423);
        let v428 = c(1.0) / v427;
        let v429 = v81 * c(0.4);
        let v430 = v83 * c(0.4);
        let v431 = v74 + v429;
        let v432 = v75 + v430;
        let v433 = v74 - v431;
        let v434 = v75 - v432;
        let v435 = v156 * v430;
        let v436 = v156 * v429;
        let v438 = v156.mul_add(v436, v154);
        let v440 = v156.mul_add(v435, v155);
        let v441 = x[25] + v438;
        let v442 = x[27] + v440;
        let v444 = v396.mul_add(v434, c(1.0));
        let v445 = v391 * v434;
        let v447 = v381.mul_add(v434, v432);
        let v449 = v412.mul_add(-v447, v444);
        let v451 = v407.mul_add(-v447, v445);
        let v453 = v400.mul_add(-v447, v447);
        let v455 = v421.mul_add(v453, v449);
        let v457 = v416.mul_add(v453, v451);
        let v459 = v425.mul_add(v457, v455);
        let v460 = v396 * v433;
        let v462 = v391.mul_add(v433, c(1.0));
        let v464 = v381.mul_add(v433, v431);
        let v466 = v412.mul_add(-v464, v460);
        let v468 = v407.mul_add(-v464, v462);
        let v470 = v400.mul_add(-v464, v464);
        let v472 = v421.mul_add(v470, v466);
        let v474 = v416.mul_add(v470, v468);
        let v476 = v425.mul_add(v474, v472);
        let v477 = v131 * c(0.4);
        let v478 = v133 * c(0.4);
        let v479 = v124 + v477;
        let v480 = v125 + v478;
        let v481 = v124 - v479;
        let v482 = v125 - v480;
        let v483 = v162 * v478;
        let v484 = v162 * v477;
        let v486 = v162.mul_add(v484, v160);
        let v488 = v162.mul_add(v483, v161);
        let v489 = x[28] + v486;
        let v490 = x[30] + v488;
        let v492 = v361.mul_add(v482, c(1.0));
        let v493 = v357 * v482;
        let v495 = v347.mul_add(v482, v480);
        let v497 = v377.mul_add(-v495, v492);
        let v499 = v372.mul_add(-v495, v493);
        let v501 = v365.mul_add(-v495, v495);
        let v503 = v421.mul_add(v501, v497);
        let v505 = v416.mul_add(v501, v499);
        let v507 = v425.mul_add(v505, v503);
        let v508 = v361 * v481;
        let v510 = v357.mul_add(v481, c(1.0));
        let v512 = v347.mul_add(v481, v479);
        let v514 = v377.mul_add(-v512, v508);
        let v516 = v372.mul_add(-v512, v510);
        let v518 = v365.mul_add(-v512, v512);
        let v520 = v421.mul_add(v518, v514);
        let v522 = v416.mul_add(v518, v516);
        let v524 = v425.mul_add(v522, v520);
        let v525 = x[23] - c(0.75);
        let v526 = S::below(v525, -v525);
        let v527 = S::select(v526, -v525, v525);
        let v528 = S::below(v527, c(0.125));
        let v529 = S::select(v528, c(1.0), c(0.0));
        let v530 = x[24] - c(0.75);
        let v531 = S::below(v530, -v530);
        let v532 = S::select(v531, -v530, v530);
        let v533 = S::below(v532, c(0.125));
        let v534 = S::select(v533, c(1.0), c(0.0));
        let v536 = v529.mul_add(c(0.25), x[23]);
        let v538 = v534.mul_add(c(0.25), x[24]);
        let v539 = v380 * v434;
        let v540 = v434 * v539;
        let v541 = v399 * v447;
        let v543 = v447.mul_add(v541, v540);
        let v544 = v415 * v453;
        let v546 = v453.mul_add(v544, v543);
        let v547 = v424 * v457;
        let v549 = v457.mul_add(v547, v546);
        let v550 = v428 * v459;
        let v552 = v459.mul_add(v550, v549);
        let v553 = v380 * v433;
        let v554 = v434 * v553;
        let v555 = v399 * v464;
        let v557 = v447.mul_add(v555, v554);
        let v558 = v415 * v470;
        let v560 = v453.mul_add(v558, v557);
        let v561 = v424 * v474;
        let v563 = v457.mul_add(v561, v560);
        let v564 = v428 * v476;
        let v566 = v459.mul_add(v564, v563);
        let v567 = v433 * v553;
        let v569 = v464.mul_add(v555, v567);
        let v571 = v470.mul_add(v558, v569);
        let v573 = v474.mul_add(v561, v571);
        let v575 = v476.mul_add(v564, v573);
        let v576 = v415 * v501;
        let v577 = v453 * v576;
        let v578 = v424 * v505;
        let v580 = v457.mul_add(v578, v577);
        let v581 = v428 * v507;
        let v583 = v459.mul_add(v581, v580);
        let v584 = v470 * v576;
        let v586 = v474.mul_add(v578, v584);
        let v588 = v476.mul_add(v581, v586);
        let v589 = v346 * v482;
        let v590 = v482 * v589;
        let v591 = v364 * v495;
        let v593 = v495.mul_add(v591, v590);
        let v595 = v501.mul_add(v576, v593);
        let v597 = v505.mul_add(v578, v595);
        let v599 = v507.mul_add(v581, v597);
        let v600 = v415 * v518;
        let v601 = v453 * v600;
        let v602 = v424 * v522;
        let v604 = v457.mul_add(v602, v601);
        let v605 = v428 * v524;
        let v607 = v459.mul_add(v605, v604);
        let v608 = v470 * v600;
        let v610 = v474.mul_add(v602, v608);
        let v612 = v476.mul_add(v605, v610);
        let v613 = v346 * v481;
        let v614 = v482 * v613;
        let v615 = v364 * v512;
        let v617 = v495.mul_add(v615, v614);
        let v619 = v501.mul_add(v600, v617);
        let v621 = v505.mul_add(v602, v619);
        let v623 = v507.mul_add(v605, v621);
        let v624 = v481 * v613;
        let v626 = v512.mul_add(v615, v624);
        let v628 = v518.mul_add(v600, v626);
        let v630 = v522.mul_add(v602, v628);
        let v632 = v524.mul_add(v605, v630);
        let v633 = v552 + v575;
        let v634 = v529 * c(1000.0);
        let v636 = v633.mul_add(v634, v552);
        let v637 = v599 + v632;
        let v638 = v534 * c(1000.0);
        let v640 = v637.mul_add(v638, v599);
        let v641 = x[14] + v343;
        let v642 = x[15] - v344;
        let v643 = x[16] + v345;
        let v644 = x[17] - v342;
        let v645 = x[18] - v339;
        let v646 = x[19] - v332;
        let v647 = x[20] - v329;
        let v648 = c(1.0) / v632;
        let v649 = S::below(c(0.5), v538);
        let v650 = S::select(v649, v648, c(0.0));
        let v651 = v623 * v650;
        let v653 = v607.mul_add(-v651, v583);
        let v655 = v612.mul_add(-v651, v588);
        let v657 = v623.mul_add(-v651, v640);
        let v658 = v612 * v650;
        let v660 = v607.mul_add(-v658, v566);
        let v662 = v612.mul_add(-v658, v575);
        let v663 = v607 * v650;
        let v665 = v607.mul_add(-v663, v636);
        let v666 = c(1.0) / v657;
        let v667 = S::select(v649, v666, c(0.0));
        let v668 = v655 * v667;
        let v670 = v653.mul_add(-v668, v660);
        let v672 = v655.mul_add(-v668, v662);
        let v673 = v653 * v667;
        let v675 = v653.mul_add(-v673, v665);
        let v676 = c(1.0) / v672;
        let v677 = S::below(c(0.5), v536);
        let v678 = S::select(v677, v676, c(0.0));
        let v679 = v670 * v678;
        let v681 = v670.mul_add(-v679, v675);
        let v682 = c(1.0) / v681;
        let v683 = S::select(v677, v682, c(0.0));
        let v684 = v347 * v647;
        let v685 = v646 - v684;
        let v686 = v643 - v684;
        let v688 = v357.mul_add(-v647, v642);
        let v690 = v361.mul_add(v647, v641);
        let v692 = v365.mul_add(-v685, v686);
        let v694 = v372.mul_add(-v685, v688);
        let v696 = v377.mul_add(v685, v690);
        let v697 = v381 * v645;
        let v698 = v644 - v697;
        let v699 = v692 - v697;
        let v701 = v391.mul_add(-v645, v694);
        let v703 = v396.mul_add(v645, v696);
        let v705 = v400.mul_add(-v698, v699);
        let v707 = v407.mul_add(-v698, v701);
        let v709 = v412.mul_add(v698, v703);
        let v711 = v416.mul_add(v705, v707);
        let v713 = v421.mul_add(-v705, v709);
        let v715 = v425.mul_add(-v711, v713);
        let v717 = v539.mul_add(v645, v441);
        let v719 = v541.mul_add(-v698, v717);
        let v721 = v544.mul_add(-v705, v719);
        let v723 = v547.mul_add(-v711, v721);
        let v725 = v550.mul_add(v715, v723);
        let v727 = v553.mul_add(-v645, v442);
        let v729 = v555.mul_add(v698, v727);
        let v731 = v558.mul_add(v705, v729);
        let v733 = v561.mul_add(v711, v731);
        let v735 = v564.mul_add(-v715, v733);
        let v737 = v589.mul_add(v647, v489);
        let v739 = v591.mul_add(-v685, v737);
        let v741 = v576.mul_add(-v705, v739);
        let v743 = v578.mul_add(-v711, v741);
        let v745 = v581.mul_add(v715, v743);
        let v747 = v613.mul_add(-v647, v490);
        let v749 = v615.mul_add(v685, v747);
        let v751 = v600.mul_add(v705, v749);
        let v753 = v602.mul_add(v711, v751);
        let v755 = v605.mul_add(-v715, v753);
        let v757 = v651.mul_add(v755, v745);
        let v759 = v658.mul_add(-v755, v735);
        let v761 = v663.mul_add(v755, v725);
        let v763 = v668.mul_add(v757, v759);
        let v765 = v673.mul_add(-v757, v761);
        let v767 = v679.mul_add(v763, v765);
        let v768 = v683 * v767;
        let v769 = v678 * v763;
        let v770 = v667 * v757;
        let v771 = v650 * v755;
        let v773 = v679.mul_add(v768, v769);
        let v775 = v668.mul_add(v773, v770);
        let v777 = v673.mul_add(-v768, v775);
        let v779 = v651.mul_add(v777, v771);
        let v781 = v658.mul_add(-v773, v779);
        let v783 = v663.mul_add(v768, v781);
        let v785 = v434.mul_add(-v768, v645);
        let v787 = v447.mul_add(v768, v698);
        let v789 = v453.mul_add(v768, v705);
        let v791 = v457.mul_add(v768, v711);
        let v793 = v459.mul_add(-v768, v715);
        let v795 = v433.mul_add(v773, v785);
        let v797 = v464.mul_add(-v773, v787);
        let v799 = v470.mul_add(-v773, v789);
        let v801 = v474.mul_add(-v773, v791);
        let v803 = v476.mul_add(v773, v793);
        let v805 = v482.mul_add(-v777, v647);
        let v807 = v495.mul_add(v777, v685);
        let v809 = v501.mul_add(v777, v799);
        let v811 = v505.mul_add(v777, v801);
        let v813 = v507.mul_add(-v777, v803);
        let v815 = v481.mul_add(v783, v805);
        let v817 = v512.mul_add(-v783, v807);
        let v819 = v518.mul_add(-v783, v809);
        let v821 = v522.mul_add(-v783, v811);
        let v823 = v524.mul_add(v783, v813);
        let v824 = v428 * v823;
        let v825 = v424 * v821;
        let v826 = v415 * v819;
        let v827 = v399 * v797;
        let v828 = v380 * v795;
        let v829 = v364 * v817;
        let v830 = v346 * v815;
        let v832 = v425.mul_add(-v824, v825);
        let v834 = v416.mul_add(v832, v826);
        let v836 = v421.mul_add(-v824, v834);
        let v838 = v400.mul_add(-v836, v827);
        let v840 = v407.mul_add(-v832, v838);
        let v842 = v412.mul_add(v824, v840);
        let v844 = v381.mul_add(-v842, v828);
        let v846 = v381.mul_add(-v836, v844);
        let v848 = v391.mul_add(-v832, v846);
        let v850 = v396.mul_add(v824, v848);
        let v852 = v365.mul_add(-v836, v829);
        let v854 = v372.mul_add(-v832, v852);
        let v856 = v377.mul_add(v824, v854);
        let v858 = v347.mul_add(-v856, v830);
        let v860 = v347.mul_add(-v836, v858);
        let v862 = v357.mul_add(-v832, v860);
        let v864 = v361.mul_add(v824, v862);
        [v824, v832, v836, v842, v850, v856, v864, -v768, c(0.0), -v773, -v777, c(0.0), -v783]
    }
}

struct Picture;

#[rustfmt::skip]
#[allow(unused_variables, clippy::all)]
impl Kernel<7, 72> for Picture {
    #[inline(always)]
    fn run<S: Scalar>(x: [S; 7]) -> [S; 72] {
        let c = <S as From<f64>>::from;
        let turn2 = S::sin_cos(x[2]);
        let turn3 = S::sin_cos(x[3]);
        let v28 = turn2.0 * turn3.1;
        let v29 = turn2.1 * turn3.1;
        let v31 = turn2.1.mul_add(turn3.0, v28);
        let v33 = turn2.0.mul_add(-turn3.0, v29);
        let v49 = v31 * c(0.4);
        let v50 = v33 * c(0.4);
        let turn4 = S::sin_cos(x[4]);
        let v53 = v31 * turn4.1;
        let v54 = v33 * turn4.1;
        let v56 = v33.mul_add(turn4.0, v53);
        let v58 = v31.mul_add(-turn4.0, v54);
        let turn5 = S::sin_cos(x[5]);
        let v78 = turn2.0 * turn5.1;
        let v79 = turn2.1 * turn5.1;
        let v81 = turn2.1.mul_add(turn5.0, v78);
        let v83 = turn2.0.mul_add(-turn5.0, v79);
        let v99 = v81 * c(0.4);
        let v100 = v83 * c(0.4);
        let turn6 = S::sin_cos(x[6]);
        let v103 = v81 * turn6.1;
        let v104 = v83 * turn6.1;
        let v106 = v83.mul_add(turn6.0, v103);
        let v108 = v81.mul_add(-turn6.0, v104);
        let v128 = turn2.0.mul_add(c(0.4), x[0]);
        let v129 = turn2.1.mul_add(c(0.4), x[1]);
        let v132 = v31.mul_add(c(-0.326), x[0]);
        let v133 = v33.mul_add(c(-0.326), x[1]);
        let v134 = x[0] - v49;
        let v135 = x[1] - v50;
        let v138 = v56.mul_add(c(0.256), v49);
        let v139 = v58.mul_add(c(0.256), v50);
        let v140 = x[0] - v138;
        let v141 = x[1] - v139;
        let v144 = v56.mul_add(c(0.4), v49);
        let v145 = v58.mul_add(c(0.4), v50);
        let v146 = x[0] - v144;
        let v147 = x[1] - v145;
        let v150 = v81.mul_add(c(-0.326), x[0]);
        let v151 = v83.mul_add(c(-0.326), x[1]);
        let v152 = x[0] - v99;
        let v153 = x[1] - v100;
        let v156 = v106.mul_add(c(0.256), v99);
        let v157 = v108.mul_add(c(0.256), v100);
        let v158 = x[0] - v156;
        let v159 = x[1] - v157;
        let v162 = v106.mul_add(c(0.4), v99);
        let v163 = v108.mul_add(c(0.4), v100);
        let v164 = x[0] - v162;
        let v165 = x[1] - v163;
        [x[0], c(0.0), x[1], v128, c(0.0), v129, x[0], c(0.0), x[1], x[0], c(0.0), x[1], x[0], c(0.0), x[1], v132, c(0.0), v133, x[0], c(0.0), x[1], v134, c(0.0), v135, v134, c(0.0), v135, v140, c(0.0), v141, v134, c(0.0), v135, v146, c(0.0), v147, x[0], c(0.0), x[1], x[0], c(0.0), x[1], x[0], c(0.0), x[1], v150, c(0.0), v151, x[0], c(0.0), x[1], v152, c(0.0), v153, v152, c(0.0), v153, v158, c(0.0), v159, v152, c(0.0), v153, v164, c(0.0), v165, v146, c(0.0), v147, v164, c(0.0), v165]
    }
}

struct Footing;

#[rustfmt::skip]
#[allow(unused_variables, clippy::all)]
impl Kernel<14, 14> for Footing {
    #[inline(always)]
    fn run<S: Scalar>(x: [S; 14]) -> [S; 14] {
        let c = <S as From<f64>>::from;
        let turn2 = S::sin_cos(x[2]);
        let turn3 = S::sin_cos(x[3]);
        let v35 = turn2.0 * turn3.1;
        let v36 = turn2.1 * turn3.1;
        let v38 = turn2.1.mul_add(turn3.0, v35);
        let v40 = turn2.0.mul_add(-turn3.0, v36);
        let v56 = v38 * c(0.4);
        let v57 = v40 * c(0.4);
        let turn4 = S::sin_cos(x[4]);
        let v60 = v38 * turn4.1;
        let v61 = v40 * turn4.1;
        let v63 = v40.mul_add(turn4.0, v60);
        let v65 = v38.mul_add(-turn4.0, v61);
        let turn5 = S::sin_cos(x[5]);
        let v85 = turn2.0 * turn5.1;
        let v86 = turn2.1 * turn5.1;
        let v88 = turn2.1.mul_add(turn5.0, v85);
        let v90 = turn2.0.mul_add(-turn5.0, v86);
        let v106 = v88 * c(0.4);
        let v107 = v90 * c(0.4);
        let turn6 = S::sin_cos(x[6]);
        let v110 = v88 * turn6.1;
        let v111 = v90 * turn6.1;
        let v113 = v90.mul_add(turn6.0, v110);
        let v115 = v88.mul_add(-turn6.0, v111);
        let v135 = v63.mul_add(c(0.4), v56);
        let v136 = v65.mul_add(c(0.4), v57);
        let v137 = v56 - v135;
        let v138 = v57 - v136;
        let v140 = x[9].mul_add(-v136, x[7]);
        let v142 = x[9].mul_add(v135, x[8]);
        let v144 = x[10].mul_add(-v136, v140);
        let v146 = x[10].mul_add(v135, v142);
        let v148 = x[11].mul_add(v138, v144);
        let v150 = x[11].mul_add(-v137, v146);
        let v151 = x[0] - v135;
        let v152 = x[1] - v136;
        let v155 = v113.mul_add(c(0.4), v106);
        let v156 = v115.mul_add(c(0.4), v107);
        let v157 = v106 - v155;
        let v158 = v107 - v156;
        let v160 = x[9].mul_add(-v156, x[7]);
        let v162 = x[9].mul_add(v155, x[8]);
        let v164 = x[12].mul_add(-v156, v160);
        let v166 = x[12].mul_add(v155, v162);
        let v168 = x[13].mul_add(v158, v164);
        let v170 = x[13].mul_add(-v157, v166);
        let v171 = x[0] - v155;
        let v172 = x[1] - v156;
        [v151, c(0.0), v152, v148, c(0.0), v150, v171, c(0.0), v172, v168, c(0.0), v170, x[1], turn2.1]
    }
}
