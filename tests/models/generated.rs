//! A robot with point feet, written by hpi from its file and its gait's stances.
//!
//! The state is its coordinates, their rates, a contact flag for each foot, and the time in this stance. The contacts
//! themselves are in `hpi_core::rigid::gait`.

use core::ops::Index;
use hpi_core::algebra::each;
use hpi_core::rigid::gait::{Foot, Gait, Stance, Tolerances};
use hpi_core::rigid::mechanism::{Joint, Kernels, Mechanism, sketch};
use hpi_core::{Constraints, Kernel, Mode, Model, Scalar, Shape, Transition};

impl Model<X, U> for Robot {
    const NAME: &'static str = "biped";
    const MODES: &'static [Mode] = MODES;
    const TRANSITIONS: &'static [Transition] = TRANSITIONS;
    const OUTPUTS: &'static [&'static str] = STATES.split_at(2 * N).0;
    const ANGLES: &'static [&'static str] = &["pitch"];
    const LARGE: bool = false;

    #[inline(always)]
    fn flow<S: Scalar>(p: &Robot<S>, _: usize, _: S, x: [S; X], u: [S; U]) -> [S; X] {
        gait(p).flow(x, u)
    }

    #[inline(always)]
    fn guard<S: Scalar>(p: &Robot<S>, transition: usize, _: S, x: [S; X]) -> S {
        gait(p).guard(transition, x)
    }

    #[inline(always)]
    fn driven_guard<S: Scalar>(p: &Robot<S>, transition: usize, _: S, x: [S; X], u: [S; U]) -> Option<S> {
        gait(p).driven_guard(transition, x, u)
    }

    #[inline(always)]
    fn reset<S: Scalar>(p: &Robot<S>, transition: usize, _: S, x: [S; X]) -> [S; X] {
        gait(p).reset(transition, x)
    }

    #[inline(always)]
    fn driven_reset<S: Scalar>(p: &Robot<S>, transition: usize, _: S, x: [S; X], u: [S; U]) -> Option<[S; X]> {
        gait(p).driven_reset(transition, x, u)
    }

    #[inline(always)]
    fn constraints<S: Scalar>(p: &Robot<S>, mode: usize, _: S, x: [S; X], u: [S; U], hold: &mut impl Constraints<S>) {
        gait(p).constraints(mode, x, u, hold);
    }

    #[inline(always)]
    fn event_constraints<S: Scalar>(p: &Robot<S>, transition: usize, _: S, x: [S; X], _: [S; U], hold: &mut impl Constraints<S>) {
        gait(p).event_constraints(transition, x, hold);
    }

    #[inline(always)]
    fn upright<S: Scalar>(p: &Robot<S>, _: usize, _: S, x: [S; X], hold: &mut impl Constraints<S>) {
        gait(p).upright(x, hold);
    }

    #[inline(always)]
    fn push<S: Scalar>(p: &Robot<S>, _: usize, x: [S; X], impulse: S) -> Option<[S; X]> {
        Some(gait(p).push(x, impulse))
    }

    fn sketch(p: &Robot, _: usize, _: f64, x: [f64; X], draw: &mut dyn FnMut(Shape)) {
        sketch(&Picture::call(each(|j| x[j])), &x[2 * N..][..F], Some(p.ground), FLAT, draw);
    }
}

#[inline(always)]
fn gait<S: Scalar>(p: &Robot<S>) -> Gait<'static, Printed, S, X, U, F> {
    Gait {
        robot: Mechanism { joints: &JOINTS, feet: F, kernels: Printed, gravity: p.gravity, payload: p.payload },
        mass: 40.0,
        tolerances: Tolerances { height: 0.001, speed: 0.01 },
        feet: &FEET,
        stances: STANCES,
        parameters: [p.friction, p.ground, p.period, p.clearance, p.landing_speed, p.fall_height, p.push_direction],
    }
}

struct Printed;

impl<S: Scalar> Kernels<S> for Printed {
    #[inline(always)]
    fn accelerations(&self, input: impl Fn(usize) -> S) -> impl Index<usize, Output = S> {
        Accelerations::call(each(input))
    }

    #[inline(always)]
    fn feet(&self, input: impl Fn(usize) -> S) -> impl Index<usize, Output = S> {
        Feet::call(each(input))
    }
}

const F: usize = 2;
#[allow(clippy::approx_constant)]
const FEET: [Foot; F] = [
    Foot { radius: 0.0, labels: ["friction cone of left_foot", "clearance of left_foot", "landing of left_foot"] },
    Foot { radius: 0.0, labels: ["friction cone of right_foot", "clearance of right_foot", "landing of right_foot"] },
];
#[rustfmt::skip]
const STANCES: &[Stance<F>] = &[
    Stance { down: [true, false], share: 0.5, durations: [[-0.0, 0.5], [-0.0, 0.5]] },
    Stance { down: [false, true], share: 0.5, durations: [[-0.0, 0.5], [-0.0, 0.5]] },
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

hpi_core::parameters! {
    /// The robot. A scenario with `[robot]` sets those that depend on a gait.
    pub struct Robot {
        /// m/s²
        gravity: NonNegative = 9.81,
        /// The kg that are added to a trunk that moves, at its centre of mass.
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

/// The coordinates. Each has a rate in the state too.
const N: usize = 7;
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

#[rustfmt::skip]
#[allow(clippy::approx_constant)]
const JOINTS: [Joint; N] = [
    Joint { input: None, range: None, spring: [0.0, 0.0], limit: "limit of x", slide: [1.0, 0.0] },
    Joint { input: None, range: Some([-10.0, 10.0]), spring: [0.0, 0.0], limit: "limit of z", slide: [0.0, 0.0] },
    Joint { input: None, range: None, spring: [0.0, 0.0], limit: "limit of pitch", slide: [0.0, 0.0] },
    Joint { input: Some(0), range: Some([-2.0, 2.0]), spring: [0.0, 0.0], limit: "limit of left_hip", slide: [0.0, 0.0] },
    Joint { input: Some(1), range: Some([0.05, 2.5]), spring: [0.0, 0.0], limit: "limit of left_knee", slide: [0.0, 0.0] },
    Joint { input: Some(2), range: Some([-2.0, 2.0]), spring: [0.0, 0.0], limit: "limit of right_hip", slide: [0.0, 0.0] },
    Joint { input: Some(3), range: Some([0.05, 2.5]), spring: [0.0, 0.0], limit: "limit of right_knee", slide: [0.0, 0.0] },
];

/// Whether it moves in the plane of x and z.
const FLAT: bool = true;

// The rest is printed from the robot's file, with its constants and zeros folded away. `Kernels` says what it computes.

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
        let v56 = S::mul_add(turn2.1, turn3.0, v53);
        let v58 = S::mul_add(turn2.0, -turn3.0, v54);
        let v59 = v56 * c(0.163);
        let v60 = v58 * c(0.163);
        let v74 = v56 * c(0.4);
        let v75 = v58 * c(0.4);
        let turn4 = S::sin_cos(x[4]);
        let v78 = v56 * turn4.1;
        let v79 = v58 * turn4.1;
        let v81 = S::mul_add(v58, turn4.0, v78);
        let v83 = S::mul_add(v56, -turn4.0, v79);
        let v86 = S::mul_add(v81, c(0.128), v74);
        let v87 = S::mul_add(v83, c(0.128), v75);
        let turn5 = S::sin_cos(x[5]);
        let v103 = turn2.0 * turn5.1;
        let v104 = turn2.1 * turn5.1;
        let v106 = S::mul_add(turn2.1, turn5.0, v103);
        let v108 = S::mul_add(turn2.0, -turn5.0, v104);
        let v109 = v106 * c(0.163);
        let v110 = v108 * c(0.163);
        let v124 = v106 * c(0.4);
        let v125 = v108 * c(0.4);
        let turn6 = S::sin_cos(x[6]);
        let v128 = v106 * turn6.1;
        let v129 = v108 * turn6.1;
        let v131 = S::mul_add(v108, turn6.0, v128);
        let v133 = S::mul_add(v106, -turn6.0, v129);
        let v136 = S::mul_add(v131, c(0.128), v124);
        let v137 = S::mul_add(v133, c(0.128), v125);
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
        let v167 = S::mul_add(v35, v164, v165);
        let v169 = v167 + c(2.22);
        let v173 = v59 * c(6.8);
        let v174 = v60 * c(6.8);
        let v175 = v59 * v173;
        let v177 = S::mul_add(v60, v174, v175);
        let v179 = v177 + c(1.08);
        let v183 = v86 * c(3.2);
        let v184 = v87 * c(3.2);
        let v185 = v86 * v183;
        let v187 = S::mul_add(v87, v184, v185);
        let v189 = v187 + c(0.9300000000000002);
        let v193 = v109 * c(6.8);
        let v194 = v110 * c(6.8);
        let v195 = v109 * v193;
        let v197 = S::mul_add(v110, v194, v195);
        let v199 = v197 + c(1.08);
        let v203 = v136 * c(3.2);
        let v204 = v137 * c(3.2);
        let v205 = v136 * v203;
        let v207 = S::mul_add(v137, v204, v205);
        let v209 = v207 + c(0.9300000000000002);
        let v215 = S::mul_add(v125, c(-3.2), v204);
        let v216 = S::mul_add(v124, c(-3.2), v203);
        let v218 = S::mul_add(v124, -v203, v209);
        let v220 = S::mul_add(v125, -v204, v218);
        let v221 = v125 * v215;
        let v223 = S::mul_add(v124, v216, v221);
        let v224 = v220 - v223;
        let v225 = v193 + v203;
        let v226 = v194 + v204;
        let v228 = v199 + v209;
        let v231 = v31 + c(10.0);
        let v232 = v163 - v225;
        let v233 = v164 - v226;
        let v235 = v169 + v228;
        let v240 = S::mul_add(v75, c(-3.2), v184);
        let v241 = S::mul_add(v74, c(-3.2), v183);
        let v243 = S::mul_add(v74, -v183, v189);
        let v245 = S::mul_add(v75, -v184, v243);
        let v246 = v75 * v240;
        let v248 = S::mul_add(v74, v241, v246);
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
        let v267 = S::mul_add(x[9], -v263, x[21]);
        let v268 = v31 * v265;
        let v269 = v31 * v267;
        let v271 = v34 * v269;
        let v273 = S::mul_add(v35, v268, v271);
        let v274 = v60 * v151;
        let v275 = v59 * v151;
        let v276 = v151 * v275;
        let v278 = S::mul_add(v151, v274, x[21]);
        let v279 = v276 * c(6.8);
        let v280 = v278 * c(6.8);
        let v282 = v59 * v280;
        let v284 = S::mul_add(v60, -v279, v282);
        let v285 = v74 - v86;
        let v286 = v75 - v87;
        let v287 = v156 * v286;
        let v288 = v156 * v285;
        let v290 = S::mul_add(v156, -v288, v154);
        let v292 = S::mul_add(v156, -v287, v155);
        let v293 = x[21] + v292;
        let v294 = v290 * c(3.2);
        let v295 = v293 * c(3.2);
        let v297 = v86 * v295;
        let v299 = S::mul_add(v87, -v294, v297);
        let v300 = v110 * v157;
        let v301 = v109 * v157;
        let v302 = v157 * v301;
        let v304 = S::mul_add(v157, v300, x[21]);
        let v305 = v302 * c(6.8);
        let v306 = v304 * c(6.8);
        let v308 = v109 * v306;
        let v310 = S::mul_add(v110, -v305, v308);
        let v311 = v124 - v136;
        let v312 = v125 - v137;
        let v313 = v162 * v312;
        let v314 = v162 * v311;
        let v316 = S::mul_add(v162, -v314, v160);
        let v318 = S::mul_add(v162, -v313, v161);
        let v319 = x[21] + v318;
        let v320 = v316 * c(3.2);
        let v321 = v319 * c(3.2);
        let v323 = v136 * v321;
        let v325 = S::mul_add(v137, -v320, v323);
        let v326 = v125 * v320;
        let v328 = S::mul_add(v124, -v321, v326);
        let v329 = v325 + v328;
        let v330 = v305 + v320;
        let v331 = v306 + v321;
        let v332 = v310 + v325;
        let v333 = v268 - v330;
        let v334 = v269 + v331;
        let v335 = v273 - v332;
        let v336 = v75 * v294;
        let v338 = S::mul_add(v74, -v295, v336);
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
        let v360 = S::mul_add(v216, -v357, v256);
        let v361 = v215 * v346;
        let v363 = S::mul_add(v215, -v361, v256);
        let v364 = c(1.0) / v353;
        let v365 = v353 * v364;
        let v367 = S::mul_add(v349, v365, v354);
        let v369 = S::mul_add(v351, v365, v355);
        let v371 = S::mul_add(v353, -v365, v356);
        let v372 = v351 * v364;
        let v374 = S::mul_add(v349, v372, v358);
        let v376 = S::mul_add(v351, -v372, v360);
        let v377 = v349 * v364;
        let v379 = S::mul_add(v349, -v377, v363);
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
        let v393 = S::mul_add(v240, v391, v374);
        let v395 = S::mul_add(v241, -v391, v376);
        let v396 = v240 * v380;
        let v398 = S::mul_add(v240, -v396, v379);
        let v399 = c(1.0) / v387;
        let v400 = v387 * v399;
        let v402 = S::mul_add(v383, v400, v388);
        let v404 = S::mul_add(v385, v400, v389);
        let v406 = S::mul_add(v387, -v400, v390);
        let v407 = v385 * v399;
        let v409 = S::mul_add(v383, v407, v393);
        let v411 = S::mul_add(v385, -v407, v395);
        let v412 = v383 * v399;
        let v414 = S::mul_add(v383, -v412, v398);
        let v415 = c(1.0) / v406;
        let v416 = v404 * v415;
        let v418 = S::mul_add(v402, v416, v409);
        let v420 = S::mul_add(v404, -v416, v411);
        let v421 = v402 * v415;
        let v423 = S::mul_add(v402, -v421, v414);
        let v424 = c(1.0) / v420;
        let v425 = v418 * v424;
        let v427 = S::mul_add(v418, -v425, v423);
        let v428 = c(1.0) / v427;
        let v429 = v81 * c(0.4);
        let v430 = v83 * c(0.4);
        let v431 = v74 + v429;
        let v432 = v75 + v430;
        let v433 = v74 - v431;
        let v434 = v75 - v432;
        let v435 = v156 * v430;
        let v436 = v156 * v429;
        let v438 = S::mul_add(v156, v436, v154);
        let v440 = S::mul_add(v156, v435, v155);
        let v441 = x[25] + v438;
        let v442 = x[27] + v440;
        let v444 = S::mul_add(v396, v434, c(1.0));
        let v445 = v391 * v434;
        let v447 = S::mul_add(v381, v434, v432);
        let v449 = S::mul_add(v412, -v447, v444);
        let v451 = S::mul_add(v407, -v447, v445);
        let v453 = S::mul_add(v400, -v447, v447);
        let v455 = S::mul_add(v421, v453, v449);
        let v457 = S::mul_add(v416, v453, v451);
        let v459 = S::mul_add(v425, v457, v455);
        let v460 = v396 * v433;
        let v462 = S::mul_add(v391, v433, c(1.0));
        let v464 = S::mul_add(v381, v433, v431);
        let v466 = S::mul_add(v412, -v464, v460);
        let v468 = S::mul_add(v407, -v464, v462);
        let v470 = S::mul_add(v400, -v464, v464);
        let v472 = S::mul_add(v421, v470, v466);
        let v474 = S::mul_add(v416, v470, v468);
        let v476 = S::mul_add(v425, v474, v472);
        let v477 = v131 * c(0.4);
        let v478 = v133 * c(0.4);
        let v479 = v124 + v477;
        let v480 = v125 + v478;
        let v481 = v124 - v479;
        let v482 = v125 - v480;
        let v483 = v162 * v478;
        let v484 = v162 * v477;
        let v486 = S::mul_add(v162, v484, v160);
        let v488 = S::mul_add(v162, v483, v161);
        let v489 = x[28] + v486;
        let v490 = x[30] + v488;
        let v492 = S::mul_add(v361, v482, c(1.0));
        let v493 = v357 * v482;
        let v495 = S::mul_add(v347, v482, v480);
        let v497 = S::mul_add(v377, -v495, v492);
        let v499 = S::mul_add(v372, -v495, v493);
        let v501 = S::mul_add(v365, -v495, v495);
        let v503 = S::mul_add(v421, v501, v497);
        let v505 = S::mul_add(v416, v501, v499);
        let v507 = S::mul_add(v425, v505, v503);
        let v508 = v361 * v481;
        let v510 = S::mul_add(v357, v481, c(1.0));
        let v512 = S::mul_add(v347, v481, v479);
        let v514 = S::mul_add(v377, -v512, v508);
        let v516 = S::mul_add(v372, -v512, v510);
        let v518 = S::mul_add(v365, -v512, v512);
        let v520 = S::mul_add(v421, v518, v514);
        let v522 = S::mul_add(v416, v518, v516);
        let v524 = S::mul_add(v425, v522, v520);
        let v525 = x[23] - c(0.75);
        let v526 = S::abs(v525);
        let v527 = S::below(v526, c(0.125));
        let v528 = S::select(v527, c(1.0), c(0.0));
        let v529 = x[24] - c(0.75);
        let v530 = S::abs(v529);
        let v531 = S::below(v530, c(0.125));
        let v532 = S::select(v531, c(1.0), c(0.0));
        let v534 = S::mul_add(v528, c(0.25), x[23]);
        let v536 = S::mul_add(v532, c(0.25), x[24]);
        let v537 = v380 * v434;
        let v538 = v434 * v537;
        let v539 = v399 * v447;
        let v541 = S::mul_add(v447, v539, v538);
        let v542 = v415 * v453;
        let v544 = S::mul_add(v453, v542, v541);
        let v545 = v424 * v457;
        let v547 = S::mul_add(v457, v545, v544);
        let v548 = v428 * v459;
        let v550 = S::mul_add(v459, v548, v547);
        let v551 = v380 * v433;
        let v552 = v434 * v551;
        let v553 = v399 * v464;
        let v555 = S::mul_add(v447, v553, v552);
        let v556 = v415 * v470;
        let v558 = S::mul_add(v453, v556, v555);
        let v559 = v424 * v474;
        let v561 = S::mul_add(v457, v559, v558);
        let v562 = v428 * v476;
        let v564 = S::mul_add(v459, v562, v561);
        let v565 = v433 * v551;
        let v567 = S::mul_add(v464, v553, v565);
        let v569 = S::mul_add(v470, v556, v567);
        let v571 = S::mul_add(v474, v559, v569);
        let v573 = S::mul_add(v476, v562, v571);
        let v574 = v415 * v501;
        let v575 = v453 * v574;
        let v576 = v424 * v505;
        let v578 = S::mul_add(v457, v576, v575);
        let v579 = v428 * v507;
        let v581 = S::mul_add(v459, v579, v578);
        let v582 = v470 * v574;
        let v584 = S::mul_add(v474, v576, v582);
        let v586 = S::mul_add(v476, v579, v584);
        let v587 = v346 * v482;
        let v588 = v482 * v587;
        let v589 = v364 * v495;
        let v591 = S::mul_add(v495, v589, v588);
        let v593 = S::mul_add(v501, v574, v591);
        let v595 = S::mul_add(v505, v576, v593);
        let v597 = S::mul_add(v507, v579, v595);
        let v598 = v415 * v518;
        let v599 = v453 * v598;
        let v600 = v424 * v522;
        let v602 = S::mul_add(v457, v600, v599);
        let v603 = v428 * v524;
        let v605 = S::mul_add(v459, v603, v602);
        let v606 = v470 * v598;
        let v608 = S::mul_add(v474, v600, v606);
        let v610 = S::mul_add(v476, v603, v608);
        let v611 = v346 * v481;
        let v612 = v482 * v611;
        let v613 = v364 * v512;
        let v615 = S::mul_add(v495, v613, v612);
        let v617 = S::mul_add(v501, v598, v615);
        let v619 = S::mul_add(v505, v600, v617);
        let v621 = S::mul_add(v507, v603, v619);
        let v622 = v481 * v611;
        let v624 = S::mul_add(v512, v613, v622);
        let v626 = S::mul_add(v518, v598, v624);
        let v628 = S::mul_add(v522, v600, v626);
        let v630 = S::mul_add(v524, v603, v628);
        let v631 = v550 + v573;
        let v632 = v528 * c(1000.0);
        let v634 = S::mul_add(v631, v632, v550);
        let v635 = v597 + v630;
        let v636 = v532 * c(1000.0);
        let v638 = S::mul_add(v635, v636, v597);
        let v639 = x[14] + v343;
        let v640 = x[15] - v344;
        let v641 = x[16] + v345;
        let v642 = x[17] - v342;
        let v643 = x[18] - v339;
        let v644 = x[19] - v332;
        let v645 = x[20] - v329;
        let v646 = c(1.0) / v630;
        let v647 = S::below(c(0.5), v536);
        let v648 = S::select(v647, v646, c(0.0));
        let v649 = v621 * v648;
        let v651 = S::mul_add(v605, -v649, v581);
        let v653 = S::mul_add(v610, -v649, v586);
        let v655 = S::mul_add(v621, -v649, v638);
        let v656 = v610 * v648;
        let v658 = S::mul_add(v605, -v656, v564);
        let v660 = S::mul_add(v610, -v656, v573);
        let v661 = v605 * v648;
        let v663 = S::mul_add(v605, -v661, v634);
        let v664 = c(1.0) / v655;
        let v665 = S::select(v647, v664, c(0.0));
        let v666 = v653 * v665;
        let v668 = S::mul_add(v651, -v666, v658);
        let v670 = S::mul_add(v653, -v666, v660);
        let v671 = v651 * v665;
        let v673 = S::mul_add(v651, -v671, v663);
        let v674 = c(1.0) / v670;
        let v675 = S::below(c(0.5), v534);
        let v676 = S::select(v675, v674, c(0.0));
        let v677 = v668 * v676;
        let v679 = S::mul_add(v668, -v677, v673);
        let v680 = c(1.0) / v679;
        let v681 = S::select(v675, v680, c(0.0));
        let v682 = v347 * v645;
        let v683 = v644 - v682;
        let v684 = v641 - v682;
        let v686 = S::mul_add(v357, -v645, v640);
        let v688 = S::mul_add(v361, v645, v639);
        let v690 = S::mul_add(v365, -v683, v684);
        let v692 = S::mul_add(v372, -v683, v686);
        let v694 = S::mul_add(v377, v683, v688);
        let v695 = v381 * v643;
        let v696 = v642 - v695;
        let v697 = v690 - v695;
        let v699 = S::mul_add(v391, -v643, v692);
        let v701 = S::mul_add(v396, v643, v694);
        let v703 = S::mul_add(v400, -v696, v697);
        let v705 = S::mul_add(v407, -v696, v699);
        let v707 = S::mul_add(v412, v696, v701);
        let v709 = S::mul_add(v416, v703, v705);
        let v711 = S::mul_add(v421, -v703, v707);
        let v713 = S::mul_add(v425, -v709, v711);
        let v715 = S::mul_add(v537, v643, v441);
        let v717 = S::mul_add(v539, -v696, v715);
        let v719 = S::mul_add(v542, -v703, v717);
        let v721 = S::mul_add(v545, -v709, v719);
        let v723 = S::mul_add(v548, v713, v721);
        let v725 = S::mul_add(v551, -v643, v442);
        let v727 = S::mul_add(v553, v696, v725);
        let v729 = S::mul_add(v556, v703, v727);
        let v731 = S::mul_add(v559, v709, v729);
        let v733 = S::mul_add(v562, -v713, v731);
        let v735 = S::mul_add(v587, v645, v489);
        let v737 = S::mul_add(v589, -v683, v735);
        let v739 = S::mul_add(v574, -v703, v737);
        let v741 = S::mul_add(v576, -v709, v739);
        let v743 = S::mul_add(v579, v713, v741);
        let v745 = S::mul_add(v611, -v645, v490);
        let v747 = S::mul_add(v613, v683, v745);
        let v749 = S::mul_add(v598, v703, v747);
        let v751 = S::mul_add(v600, v709, v749);
        let v753 = S::mul_add(v603, -v713, v751);
        let v755 = S::mul_add(v649, v753, v743);
        let v757 = S::mul_add(v656, -v753, v733);
        let v759 = S::mul_add(v661, v753, v723);
        let v761 = S::mul_add(v666, v755, v757);
        let v763 = S::mul_add(v671, -v755, v759);
        let v765 = S::mul_add(v677, v761, v763);
        let v766 = v681 * v765;
        let v767 = v676 * v761;
        let v768 = v665 * v755;
        let v769 = v648 * v753;
        let v771 = S::mul_add(v677, v766, v767);
        let v773 = S::mul_add(v666, v771, v768);
        let v775 = S::mul_add(v671, -v766, v773);
        let v777 = S::mul_add(v649, v775, v769);
        let v779 = S::mul_add(v656, -v771, v777);
        let v781 = S::mul_add(v661, v766, v779);
        let v783 = S::mul_add(v434, -v766, v643);
        let v785 = S::mul_add(v447, v766, v696);
        let v787 = S::mul_add(v453, v766, v703);
        let v789 = S::mul_add(v457, v766, v709);
        let v791 = S::mul_add(v459, -v766, v713);
        let v793 = S::mul_add(v433, v771, v783);
        let v795 = S::mul_add(v464, -v771, v785);
        let v797 = S::mul_add(v470, -v771, v787);
        let v799 = S::mul_add(v474, -v771, v789);
        let v801 = S::mul_add(v476, v771, v791);
        let v803 = S::mul_add(v482, -v775, v645);
        let v805 = S::mul_add(v495, v775, v683);
        let v807 = S::mul_add(v501, v775, v797);
        let v809 = S::mul_add(v505, v775, v799);
        let v811 = S::mul_add(v507, -v775, v801);
        let v813 = S::mul_add(v481, v781, v803);
        let v815 = S::mul_add(v512, -v781, v805);
        let v817 = S::mul_add(v518, -v781, v807);
        let v819 = S::mul_add(v522, -v781, v809);
        let v821 = S::mul_add(v524, v781, v811);
        let v822 = v428 * v821;
        let v823 = v424 * v819;
        let v824 = v415 * v817;
        let v825 = v399 * v795;
        let v826 = v380 * v793;
        let v827 = v364 * v815;
        let v828 = v346 * v813;
        let v830 = S::mul_add(v425, -v822, v823);
        let v832 = S::mul_add(v416, v830, v824);
        let v834 = S::mul_add(v421, -v822, v832);
        let v836 = S::mul_add(v400, -v834, v825);
        let v838 = S::mul_add(v407, -v830, v836);
        let v840 = S::mul_add(v412, v822, v838);
        let v842 = S::mul_add(v381, -v840, v826);
        let v844 = S::mul_add(v381, -v834, v842);
        let v846 = S::mul_add(v391, -v830, v844);
        let v848 = S::mul_add(v396, v822, v846);
        let v850 = S::mul_add(v365, -v834, v827);
        let v852 = S::mul_add(v372, -v830, v850);
        let v854 = S::mul_add(v377, v822, v852);
        let v856 = S::mul_add(v347, -v854, v828);
        let v858 = S::mul_add(v347, -v834, v856);
        let v860 = S::mul_add(v357, -v830, v858);
        let v862 = S::mul_add(v361, v822, v860);
        [v822, v830, v834, v840, v848, v854, v862, -v766, c(0.0), -v771, -v775, c(0.0), -v781]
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
        let v31 = S::mul_add(turn2.1, turn3.0, v28);
        let v33 = S::mul_add(turn2.0, -turn3.0, v29);
        let v49 = v31 * c(0.4);
        let v50 = v33 * c(0.4);
        let turn4 = S::sin_cos(x[4]);
        let v53 = v31 * turn4.1;
        let v54 = v33 * turn4.1;
        let v56 = S::mul_add(v33, turn4.0, v53);
        let v58 = S::mul_add(v31, -turn4.0, v54);
        let turn5 = S::sin_cos(x[5]);
        let v78 = turn2.0 * turn5.1;
        let v79 = turn2.1 * turn5.1;
        let v81 = S::mul_add(turn2.1, turn5.0, v78);
        let v83 = S::mul_add(turn2.0, -turn5.0, v79);
        let v99 = v81 * c(0.4);
        let v100 = v83 * c(0.4);
        let turn6 = S::sin_cos(x[6]);
        let v103 = v81 * turn6.1;
        let v104 = v83 * turn6.1;
        let v106 = S::mul_add(v83, turn6.0, v103);
        let v108 = S::mul_add(v81, -turn6.0, v104);
        let v128 = S::mul_add(turn2.0, c(0.4), x[0]);
        let v129 = S::mul_add(turn2.1, c(0.4), x[1]);
        let v132 = S::mul_add(v31, c(-0.326), x[0]);
        let v133 = S::mul_add(v33, c(-0.326), x[1]);
        let v134 = x[0] - v49;
        let v135 = x[1] - v50;
        let v138 = S::mul_add(v56, c(0.256), v49);
        let v139 = S::mul_add(v58, c(0.256), v50);
        let v140 = x[0] - v138;
        let v141 = x[1] - v139;
        let v144 = S::mul_add(v56, c(0.4), v49);
        let v145 = S::mul_add(v58, c(0.4), v50);
        let v146 = x[0] - v144;
        let v147 = x[1] - v145;
        let v150 = S::mul_add(v81, c(-0.326), x[0]);
        let v151 = S::mul_add(v83, c(-0.326), x[1]);
        let v152 = x[0] - v99;
        let v153 = x[1] - v100;
        let v156 = S::mul_add(v106, c(0.256), v99);
        let v157 = S::mul_add(v108, c(0.256), v100);
        let v158 = x[0] - v156;
        let v159 = x[1] - v157;
        let v162 = S::mul_add(v106, c(0.4), v99);
        let v163 = S::mul_add(v108, c(0.4), v100);
        let v164 = x[0] - v162;
        let v165 = x[1] - v163;
        [x[0], c(0.0), x[1], v128, c(0.0), v129, x[0], c(0.0), x[1], x[0], c(0.0), x[1], x[0], c(0.0), x[1], v132, c(0.0), v133, x[0], c(0.0), x[1], v134, c(0.0), v135, v134, c(0.0), v135, v140, c(0.0), v141, v134, c(0.0), v135, v146, c(0.0), v147, x[0], c(0.0), x[1], x[0], c(0.0), x[1], x[0], c(0.0), x[1], v150, c(0.0), v151, x[0], c(0.0), x[1], v152, c(0.0), v153, v152, c(0.0), v153, v158, c(0.0), v159, v152, c(0.0), v153, v164, c(0.0), v165, v146, c(0.0), v147, v164, c(0.0), v165]
    }
}

struct Feet;

#[rustfmt::skip]
#[allow(unused_variables, clippy::all)]
impl Kernel<14, 14> for Feet {
    #[inline(always)]
    fn run<S: Scalar>(x: [S; 14]) -> [S; 14] {
        let c = <S as From<f64>>::from;
        let turn2 = S::sin_cos(x[2]);
        let turn3 = S::sin_cos(x[3]);
        let v35 = turn2.0 * turn3.1;
        let v36 = turn2.1 * turn3.1;
        let v38 = S::mul_add(turn2.1, turn3.0, v35);
        let v40 = S::mul_add(turn2.0, -turn3.0, v36);
        let v56 = v38 * c(0.4);
        let v57 = v40 * c(0.4);
        let turn4 = S::sin_cos(x[4]);
        let v60 = v38 * turn4.1;
        let v61 = v40 * turn4.1;
        let v63 = S::mul_add(v40, turn4.0, v60);
        let v65 = S::mul_add(v38, -turn4.0, v61);
        let turn5 = S::sin_cos(x[5]);
        let v85 = turn2.0 * turn5.1;
        let v86 = turn2.1 * turn5.1;
        let v88 = S::mul_add(turn2.1, turn5.0, v85);
        let v90 = S::mul_add(turn2.0, -turn5.0, v86);
        let v106 = v88 * c(0.4);
        let v107 = v90 * c(0.4);
        let turn6 = S::sin_cos(x[6]);
        let v110 = v88 * turn6.1;
        let v111 = v90 * turn6.1;
        let v113 = S::mul_add(v90, turn6.0, v110);
        let v115 = S::mul_add(v88, -turn6.0, v111);
        let v135 = S::mul_add(v63, c(0.4), v56);
        let v136 = S::mul_add(v65, c(0.4), v57);
        let v137 = v56 - v135;
        let v138 = v57 - v136;
        let v140 = S::mul_add(x[9], -v136, x[7]);
        let v142 = S::mul_add(x[9], v135, x[8]);
        let v144 = S::mul_add(x[10], -v136, v140);
        let v146 = S::mul_add(x[10], v135, v142);
        let v148 = S::mul_add(x[11], v138, v144);
        let v150 = S::mul_add(x[11], -v137, v146);
        let v151 = x[0] - v135;
        let v152 = x[1] - v136;
        let v155 = S::mul_add(v113, c(0.4), v106);
        let v156 = S::mul_add(v115, c(0.4), v107);
        let v157 = v106 - v155;
        let v158 = v107 - v156;
        let v160 = S::mul_add(x[9], -v156, x[7]);
        let v162 = S::mul_add(x[9], v155, x[8]);
        let v164 = S::mul_add(x[12], -v156, v160);
        let v166 = S::mul_add(x[12], v155, v162);
        let v168 = S::mul_add(x[13], v158, v164);
        let v170 = S::mul_add(x[13], -v157, v166);
        let v171 = x[0] - v155;
        let v172 = x[1] - v156;
        [v151, c(0.0), v152, v148, c(0.0), v150, v171, c(0.0), v172, v168, c(0.0), v170, x[1], turn2.1]
    }
}
