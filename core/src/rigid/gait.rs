//! The contacts of a robot with point feet, in a gait.
//!
//! After the coordinates and their rates, the state has a contact flag for each foot, and the time in this stance.
//! Each stance is a mode with three ways out: to the next stance, and two that keep the mode, in which a foot
//! lands or lifts by itself. So a plan has only the first kind, while an episode has contacts in any order.

use super::mechanism::{Kernels, Mechanism};
use crate::math::algebra::each;
use crate::{Constraints, Scalar};
use core::ops::Index;

/// The flag of a foot that slides without friction, between the zero of a free one and the one of a foot at rest. A
/// foot slides if it sinks while it is free, and yet only a pull of the ground could hold it (Painlevé's paradox).
pub const SLIDING: f64 = 0.75;
/// Under this share of the weight it is let go, and so lands anew, to stick if it can.
const SLIDING_LOAD: f64 = 0.1;
/// Feet end a stance only once this share of it has passed. Sooner, they merely touch down.
const EARLIEST: f64 = 0.5;
/// The share of the weight by which a plan's feet keep within their friction cones.
const GRIP: f64 = 0.01;
/// The robot has fallen at the lean with this cosine. Joints have no stops, so going this far past a limit is a fall too.
const LEAN: f64 = 0.54;
const OVERRUN: f64 = 0.8;
/// The weight serves as a scale of forces, so it is that of this much gravity at least.
pub const LEAST_GRAVITY: f64 = 0.1;

/// The kinds of transition, in the order in which each mode has them.
const NEXT: usize = 0;
const TOUCHDOWN: usize = 1;
const LIFTOFF: usize = 2;
const KINDS: usize = 3;

/// Whether a transition leads to the next stance. Only those depend on the stances.
#[inline(always)]
pub const fn ends_stance(transition: usize) -> bool {
    transition % KINDS == NEXT
}

/// The tolerances of a robot's contacts.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Tolerances {
    /// Feet that land within this many metres of each other land together.
    pub height: f64,
    /// A foot that sinks more slowly than this, in m/s, is not caught: it has just been let go.
    pub speed: f64,
}

impl Tolerances {
    /// How far a plan's foot may be below the ground as its swing begins and ends.
    #[inline(always)]
    pub fn dip(self) -> f64 {
        0.5 * self.height
    }

    /// By how much a plan's foot may land faster than twice its least speed.
    #[inline(always)]
    pub fn landing_room(self) -> f64 {
        10.0 * self.speed
    }

    /// The seconds of the robot's weight that count as no impulse.
    #[inline(always)]
    fn instant(self) -> f64 {
        1e-3 * self.height / self.speed
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Foot {
    /// How far its centre is above the ground that it stands on. It does not roll.
    pub radius: f64,
    /// What its constraints are called: its friction cone, its clearance and its landing.
    pub labels: [&'static str; 3],
}

#[derive(Clone, Copy, Debug)]
pub struct Stance<const F: usize> {
    pub down: [bool; F],
    /// Of the period.
    pub share: f64,
    /// For each foot, the shares of the period for which it has been down or up before this stance, and is in all.
    pub durations: [[f64; 2]; F],
}

/// A robot of at most `F` feet, with the rest of its parameters.
pub struct Gait<'a, K, S, const X: usize, const U: usize, const F: usize> {
    pub robot: Mechanism<'a, K, S, X, U>,
    pub mass: f64,
    pub tolerances: Tolerances,
    pub feet: &'a [Foot],
    pub stances: &'a [Stance<F>],
    /// The friction, the ground's height, the period, the clearance, the landing speed, the height of a fall, and the
    /// direction of a push.
    pub parameters: [S; 7],
}

/// What [`Kernels::feet`] gives, with the height of the ground.
struct Feet<'a, P, S>(P, &'a [Foot], S);

impl<P: Index<usize, Output = S>, S: Scalar> Feet<'_, P, S> {
    #[inline(always)]
    fn height(&self, foot: usize) -> S {
        self.0[6 * foot + 2] - (self.2 + self.1[foot].radius)
    }

    #[inline(always)]
    fn rise(&self, foot: usize) -> S {
        self.0[6 * foot + 5]
    }

    /// Positive until a foot lands by itself.
    #[inline(always)]
    fn gap(&self, foot: usize, tolerances: Tolerances) -> S {
        (self.height(foot) + tolerances.height).max(self.rise(foot) + tolerances.speed)
    }
}

/// Positive until a stance of this `duration` ends: when the feet of the next have landed, or on time if none is to.
/// For each foot that is to land, `landing` gives whether it is in contact, and its height.
#[inline(always)]
pub fn stance_guard<S: Scalar>(
    [duration, time]: [S; 2],
    feet: usize,
    tolerances: Tolerances,
    landing: impl Fn(usize) -> Option<(S::Mask, S)>,
) -> S {
    let (mut heights, mut landings) = (S::from(0.0), 0);
    for foot in 0..feet {
        if let Some((is_in_contact, height)) = landing(foot) {
            (heights, landings) = (heights + S::select(is_in_contact, -tolerances.height, height), landings + 1);
        }
    }
    if landings == 0 { duration - time } else { heights.max(EARLIEST * duration - time) }
}

/// Zero where the least of `values` is, and without its kinks while all are positive.
#[inline(always)]
fn first_zero<S: Scalar>(values: &[S]) -> S {
    let (mut least, mut sum) = (values[0], S::from(0.0));
    for foot in 0..values.len() {
        (least, sum) = (least.min(values[foot]), sum + 1.0 / values[foot].max(1e-12));
    }
    S::select(least.above(0.0), 1.0 / sum, least)
}

impl<K: Kernels<S>, S: Scalar, const X: usize, const U: usize, const F: usize> Gait<'_, K, S, X, U, F> {
    /// Where a foot's flag is in the state.
    #[inline(always)]
    fn flag(&self, foot: usize) -> usize {
        2 * self.robot.joints.len() + foot
    }

    /// Where the time is.
    #[inline(always)]
    fn time(&self) -> usize {
        self.flag(self.feet.len())
    }

    #[inline(always)]
    fn duration(&self, mode: usize) -> S {
        let [_, _, period, ..] = self.parameters;
        self.stances[mode].share * period
    }

    #[inline(always)]
    fn weight(&self) -> S {
        self.mass * self.robot.gravity.max(LEAST_GRAVITY)
    }

    #[inline(always)]
    fn feet_at(&self, x: [S; X]) -> Feet<'_, impl Index<usize, Output = S>, S> {
        let [_, ground, ..] = self.parameters;
        Feet(self.robot.kernels.feet(move |j| x[j]), self.feet, ground)
    }

    #[inline(always)]
    fn for_each_foot(&self, value: impl Fn(usize) -> S) -> [S; F] {
        each(
            #[inline(always)]
            |foot| if foot < self.feet.len() { value(foot) } else { S::from(0.0) },
        )
    }

    /// Whether a foot is to land at the end of a stance.
    #[inline(always)]
    fn lands(&self, mode: usize, foot: usize) -> bool {
        !self.stances[mode].down[foot] && self.stances[(mode + 1) % self.stances.len()].down[foot]
    }

    /// The gap of each foot that is free, or else one.
    #[inline(always)]
    fn gaps(&self, x: &[S; X], feet: &Feet<'_, impl Index<usize, Output = S>, S>) -> [S; F] {
        self.for_each_foot(
            #[inline(always)]
            |foot| S::select(x[self.flag(foot)].above(0.5), 1.0, feet.gap(foot, self.tolerances)),
        )
    }

    /// The ground's upward force on each foot as a share of the weight, or one for a foot that is free. For a foot that
    /// slides it is also zero at the most load that it slides under.
    #[inline(always)]
    fn loads(&self, x: &[S; X], u: &[S; U]) -> [S; F] {
        let (forces, scale) = (self.robot.forward_dynamics(x, u), 1.0 / self.weight());
        self.for_each_foot(
            #[inline(always)]
            |foot| {
                let (flag, load) = (x[self.flag(foot)], forces[self.robot.joints.len() + 3 * foot + 2] * scale);
                let sliding = S::select(flag.above(0.5), load.min(SLIDING_LOAD - load), 1.0);
                S::select(flag.above(0.5 * (1.0 + SLIDING)), load, sliding)
            },
        )
    }

    /// The state after an `impulse` on each coordinate, with the feet in contact brought to rest; and the ground's
    /// upward impulse on each foot.
    #[inline(always)]
    fn impact_map(
        &self,
        before: [S; X],
        feet: &Feet<'_, impl Index<usize, Output = S>, S>,
        impulse: impl Fn(usize) -> S,
    ) -> ([S; X], [S; F]) {
        let (n, count, mut x) = (self.robot.joints.len(), self.feet.len(), before);
        let change = self.robot.kernels.accelerations(
            #[inline(always)]
            |i| match i.checked_sub(3 * n + 2) {
                None if i < n => before[i],
                None if i < 2 * n || i == 3 * n => S::from(0.0),
                None if i < 3 * n => impulse(i - 2 * n),
                None => self.robot.payload,
                Some(foot) if foot < count => before[self.flag(foot)],
                Some(after) => feet.0[6 * ((after - count) / 3) + 3 + (after - count) % 3],
            },
        );
        for j in 0..n {
            x[n + j] = x[n + j] + change[j];
        }
        (x, self.for_each_foot(|foot| change[n + 3 * foot + 2]))
    }

    #[inline(always)]
    pub fn flow(&self, x: [S; X], u: [S; U]) -> [S; X] {
        let mut rates = self.robot.flow(&x, &u);
        rates[self.time()] = S::from(1.0);
        rates
    }

    #[inline(always)]
    pub fn guard(&self, transition: usize, x: [S; X]) -> S {
        let (mode, kind) = (transition / KINDS, transition % KINDS);
        if kind == LIFTOFF {
            return S::from(1.0);
        }
        let feet = self.feet_at(x);
        if kind == TOUCHDOWN {
            return first_zero(&self.gaps(&x, &feet)[..self.feet.len()]);
        }
        stance_guard(
            [self.duration(mode), x[self.time()]],
            self.feet.len(),
            self.tolerances,
            #[inline(always)]
            |foot| if self.lands(mode, foot) { Some((x[self.flag(foot)].above(0.5), feet.height(foot))) } else { None },
        )
    }

    #[inline(always)]
    pub fn driven_guard(&self, transition: usize, x: [S; X], u: [S; U]) -> Option<S> {
        if transition % KINDS == LIFTOFF { Some(first_zero(&self.loads(&x, &u)[..self.feet.len()])) } else { None }
    }

    /// Impacts are plastic.
    #[inline(always)]
    pub fn reset(&self, transition: usize, mut x: [S; X]) -> [S; X] {
        let (mode, kind, feet, none) = (transition / KINDS, transition % KINDS, self.feet_at(x), |_| S::from(0.0));
        if kind == NEXT {
            for foot in 0..self.feet.len() {
                let down = self.stances[(mode + 1) % self.stances.len()].down[foot];
                if down != self.stances[mode].down[foot] {
                    x[self.flag(foot)] = S::from(f64::from(down));
                }
            }
            x[self.time()] = S::from(0.0);
        } else if kind == TOUCHDOWN {
            let (before, gaps, mut least) = (x, self.gaps(&x, &feet), S::from(1.0));
            for foot in 0..self.feet.len() {
                least = least.min(gaps[foot]);
            }
            for foot in 0..self.feet.len() {
                x[self.flag(foot)] =
                    S::select(feet.gap(foot, self.tolerances).at_most(least.max(0.0)), 1.0, x[self.flag(foot)]);
            }
            // Where the ground would have to pull, a foot that stood lets go, and one that lands slides.
            let impulses = self.impact_map(x, &feet, none).1;
            for foot in 0..self.feet.len() {
                let flag = self.flag(foot);
                let stood = S::select(impulses[foot].below(-self.tolerances.instant() * self.weight()), 0.0, x[flag]);
                let landed = S::select(impulses[foot].below(0.0), SLIDING, 1.0) * x[flag];
                x[flag] = S::select(before[flag].above(0.5), stood, landed);
            }
        }
        if kind == LIFTOFF { x } else { self.impact_map(x, &feet, none).0 }
    }

    /// The foot with the least load lifts.
    #[inline(always)]
    pub fn driven_reset(&self, transition: usize, mut x: [S; X], u: [S; U]) -> Option<[S; X]> {
        if transition % KINDS != LIFTOFF {
            return None;
        }
        let (loads, mut least) = (self.loads(&x, &u), S::from(1.0));
        for foot in 0..self.feet.len() {
            least = least.min(loads[foot]);
        }
        for foot in 0..self.feet.len() {
            x[self.flag(foot)] = S::select(loads[foot].at_most(least), 0.0, x[self.flag(foot)]);
        }
        Some(x)
    }

    #[inline(always)]
    pub fn constraints(&self, mode: usize, x: [S; X], u: [S; U], hold: &mut impl Constraints<S>) {
        let (forces, feet, stance) = (self.robot.forward_dynamics(&x, &u), self.feet_at(x), &self.stances[mode]);
        let [friction, _, period, clearance, ..] = self.parameters;
        for foot in 0..self.feet.len() {
            let [cone, clears, _] = self.feet[foot].labels;
            if stance.down[foot] {
                let [ahead, aside, up] = each(|axis| forces[self.robot.joints.len() + 3 * foot + axis]);
                let along = ahead.mul_add(ahead, aside.mul_add(aside, (GRIP * self.weight()).powi(2))).sqrt();
                hold.at_most(cone, along, friction * up);
            } else {
                let [past, whole] = stance.durations[foot];
                let share = (past + x[self.time()] / period) * (1.0 / whole);
                let (arch, dip) = ((4.0 * share * (1.0 - share)).powi(3), self.tolerances.dip());
                hold.at_least(clears, feet.height(foot) + dip, (clearance + dip) * arch);
            }
        }
        self.robot.joint_limits(&x, hold);
    }

    #[inline(always)]
    pub fn event_constraints(&self, transition: usize, x: [S; X], hold: &mut impl Constraints<S>) {
        let (mode, feet, mut landed) = (transition / KINDS, self.feet_at(x), false);
        let [.., landing_speed, _, _] = self.parameters;
        for foot in (0..self.feet.len()).filter(|&foot| ends_stance(transition) && self.lands(mode, foot)) {
            let [.., landing] = self.feet[foot].labels;
            if core::mem::replace(&mut landed, true) {
                hold.equal(landing, feet.height(foot), 0.0);
            }
            hold.at_least(landing, -feet.rise(foot), landing_speed);
            hold.at_most(landing, -feet.rise(foot), 2.0 * landing_speed + self.tolerances.landing_room());
        }
        // The period settles the last.
        let has_landing = |stance: usize| (0..self.feet.len()).any(|foot| self.lands(stance, foot));
        if landed && (mode + 1..self.stances.len()).any(has_landing) {
            hold.equal("timing", x[self.time()], self.duration(mode));
        }
    }

    #[inline(always)]
    pub fn upright(&self, x: [S; X], hold: &mut impl Constraints<S>) {
        let (Feet(places, ..), [_, ground, .., fall_height, _]) = (self.feet_at(x), self.parameters);
        hold.at_least("trunk height", places[6 * self.feet.len()] - ground, fall_height);
        hold.at_least("trunk lean", places[6 * self.feet.len() + 1], LEAN);
        let mut room = S::from(1.0);
        self.robot.joint_limits(&x, &mut |_, margin: S, _| room = room.min(margin));
        hold.at_least("a joint far past its limit", room, -OVERRUN);
    }

    /// In N s, on the trunk.
    #[inline(always)]
    pub fn push(&self, x: [S; X], impulse: S) -> [S; X] {
        let [.., direction] = self.parameters;
        let (sin, cos) = direction.sin_cos();
        let along = |j: usize| impulse * (self.robot.joints[j].slide[0] * cos + self.robot.joints[j].slide[1] * sin);
        self.impact_map(x, &self.feet_at(x), along).0
    }
}
