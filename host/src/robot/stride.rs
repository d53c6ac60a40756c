//! How a robot stands, and a first guess of its gait: the trunk glides, the feet step, and the joints follow.

use super::feet::Foot;
use super::kernels;
use super::layout::Robot;
use super::pattern::Pattern;
use super::tree::{Frame, Joint, Motion};
use crate::io::parallel;
use crate::math::Subroutine;
use nalgebra::{DMatrix, DVector, Vector3};

/// The trunk is at most this share of its legs' reach above the ground, and a step takes at most this share of it.
const CROUCH: f64 = 0.8;
const STRETCH: f64 = 0.95;
/// A joint starts this far from where its leg is straight, and stays this far within its limits.
const BEND: f64 = 0.5;
const ROOM: f64 = 0.05;
/// The points of each stance in a guess.
const POINTS: usize = 16;

/// A gait as it is asked for, and the stance that suits it.
#[derive(Clone, Debug)]
pub(crate) struct Stride {
    pub period: f64,
    pub speed: f64,
    pub clearance: f64,
    /// Of the trunk's origin.
    pub height: f64,
    /// The coordinates while it stands, and the feet's places then.
    pub pose: Vec<f64>,
    footholds: Vec<Vector3<f64>>,
}

fn trunk(robot: &Robot) -> Frame {
    Frame { body: robot.trunk, ..Frame::default() }
}

fn place(robot: &Robot, frame: Frame, q: &[f64]) -> Vector3<f64> {
    robot.tree.locate(frame, q).translation.vector
}

/// The `x` for which `matrix x` is nearest to `wanted`, with `damping` on its size.
fn fit(matrix: &DMatrix<f64>, wanted: &DVector<f64>, damping: f64) -> Vec<f64> {
    let count = matrix.ncols();
    let gram = DMatrix::from_fn(count, count, |i, j| {
        matrix.column(i).dot(&matrix.column(j)) + if i == j { damping } else { 0.0 }
    });
    let right = DMatrix::from_fn(count, 1, |i, _| matrix.column(i).dot(wanted));
    gram.cholesky().map_or(vec![0.0; count], |factor| factor.solve(&right).as_slice().into())
}

/// Moves the `free` coordinates of `q` until `frames` are as near as they get to `targets`.
fn reach(robot: &Robot, free: &[usize], frames: &[Frame], targets: &[Vector3<f64>], q: &mut [f64]) {
    let places = |q: &[f64]| {
        DVector::from_iterator(
            3 * frames.len(),
            frames.iter().flat_map(|&frame| <[f64; 3]>::from(place(robot, frame, q))),
        )
    };
    let wanted = DVector::from_iterator(3 * frames.len(), targets.iter().flatten().copied());
    for _ in 0..30 {
        let now = places(q);
        let column = |&j: &usize| {
            let mut moved = q.to_vec();
            moved[j] += 1e-6;
            (places(&moved) - &now) / 1e-6
        };
        let jacobian: Vec<_> = free.iter().map(column).collect();
        let (jacobian, miss) = (DMatrix::from_fn(now.len(), free.len(), |i, j| jacobian[j][i]), &wanted - &now);
        if miss.norm() < 1e-9 {
            return;
        }
        for (&j, change) in free.iter().zip(fit(&jacobian, &miss, miss.norm_squared() + 1e-12)) {
            let [lower, upper] = robot.tree.bodies[j].joint.range.unwrap_or([f64::NEG_INFINITY, f64::INFINITY]);
            let room = ROOM.min(0.1 * (upper - lower));
            q[j] = (q[j] + change).clamp(lower + room, upper - room);
        }
    }
}

impl Stride {
    /// Standing still on all feet, with the coordinates that are `given`.
    pub fn standing(robot: &Robot, given: &[Option<f64>]) -> Self {
        Self::new(
            robot,
            &Pattern { stances: vec![vec![true; robot.feet.len()]], shares: vec![1.0] },
            [0.0; 3],
            None,
            given,
        )
    }

    /// `given` has the coordinates that the user or the file has chosen for standing.
    pub fn new(
        robot: &Robot,
        pattern: &Pattern,
        [period, speed, clearance]: [f64; 3],
        height: Option<f64>,
        given: &[Option<f64>],
    ) -> Self {
        let bent = |(j, joint): (usize, &Joint)| match joint.finite_range(4.0 * BEND) {
            _ if robot.is_base(j) => 0.0,
            Some([lower, upper]) => {
                BEND.copysign(lower + upper).clamp(0.75 * lower + 0.25 * upper, 0.25 * lower + 0.75 * upper)
            }
            None if joint.motion == Motion::Turn => BEND,
            None => 0.0,
        };
        let pose: Vec<_> = robot.joints().enumerate().map(|own| given[own.0].unwrap_or_else(|| bent(own))).collect();
        let from_trunk = |q: &[f64]| {
            let sole = |foot: &Foot| place(robot, foot.frame, q) - Vector3::z() * foot.radius();
            robot.feet.iter().map(|foot| sole(foot) - place(robot, trunk(robot), q)).collect::<Vec<_>>()
        };
        let depth = |feet: &[Vector3<f64>]| feet.iter().map(|foot| -foot.z).fold(f64::INFINITY, f64::min);

        // Most files have the legs straight down at zero. The others stand as they are bent.
        let (straight, posed) = (from_trunk(&vec![0.0; pose.len()]), from_trunk(&pose));
        let is_straight = given.iter().all(Option::is_none) && depth(&straight) >= depth(&posed) - 1e-9;
        let stances =
            (0..pattern.stances.len()).flat_map(|stance| (0..robot.feet.len()).map(move |foot| (stance, foot)));
        let longest = stances
            .filter(|&(stance, foot)| pattern.stances[stance][foot])
            .map(|(stance, foot)| pattern.stance_or_swing(stance, foot)[1])
            .fold(0.0, f64::max);
        let (half_step, legs) = (0.5 * speed * period * longest, depth(&straight));
        let reachable =
            ((STRETCH * legs).powi(2) - half_step * half_step).max(0.25 * legs * legs).sqrt().min(CROUCH * legs);
        let height = height.unwrap_or(if is_straight { reachable } else { depth(&posed) });
        let footholds =
            if is_straight { straight } else { posed }.iter().map(|foot| Vector3::new(foot.x, foot.y, 0.0)).collect();

        let mut stride = Self { period, speed, clearance, height, pose, footholds };
        stride.pose = stride.arrange(robot, 0.0, &stride.footholds, stride.pose.clone());
        stride
    }

    /// The coordinates near `q` that put the trunk `ahead` and the feet at `feet`.
    fn arrange(&self, robot: &Robot, ahead: f64, feet: &[Vector3<f64>], mut q: Vec<f64>) -> Vec<f64> {
        let (base, mut legs): (Vec<_>, Vec<_>) = (0..q.len()).partition(|&j| robot.is_base(j));
        let slides: Vec<_> = base.into_iter().filter(|&j| robot.tree.bodies[j].joint.motion == Motion::Slide).collect();
        reach(robot, &slides, &[trunk(robot)], &[Vector3::new(ahead, 0.0, self.height)], &mut q);
        legs.retain(|&j| robot.feet.iter().any(|foot| robot.tree.lineage(foot.frame.body).any(|body| body == j)));
        let centres: Vec<_> =
            robot.feet.iter().zip(feet).map(|(foot, sole)| sole + Vector3::z() * foot.radius()).collect();
        reach(robot, &legs, &robot.feet.iter().map(|foot| foot.frame).collect::<Vec<_>>(), &centres, &mut q);
        q
    }

    /// The coordinates at `time` after the beginning of `stance`.
    fn pose_at(&self, robot: &Robot, pattern: &Pattern, stance: usize, time: f64) -> Vec<f64> {
        let (begins, count) = (self.period * pattern.shares[..stance].iter().sum::<f64>(), pattern.stances.len());
        let foot = |(foot, hold): (usize, &Vector3<f64>)| {
            let [past, length] = pattern.stance_or_swing(stance, foot).map(|share| share * self.period);
            // A foot stands where the trunk passes in the middle of its stand.
            if pattern.stances[stance][foot] {
                return hold + Vector3::x() * self.speed * (begins - past + 0.5 * length);
            }
            let stands = |step: usize| {
                (1..count).map(|k| (stance + k * step) % count).find(|&other| pattern.stances[other][foot])
            };
            let [last, next] = [count - 1, 1]
                .map(|step| stands(step).map_or(0.0, |other| self.period * pattern.stance_or_swing(other, foot)[1]));
            let share = (past + time) / length;
            let ahead =
                begins - past - 0.5 * last + (0.5 * (last + next) + length) * share * share * (3.0 - 2.0 * share);
            hold + Vector3::new(self.speed * ahead, 0.0, 6.75 * 1.3 * self.clearance * share * share * (1.0 - share))
        };
        let feet: Vec<_> = self.footholds.iter().enumerate().map(foot).collect();
        self.arrange(robot, self.speed * (begins + time), &feet, self.pose.clone())
    }

    /// For each stance, evenly spread rows of the model's state and input.
    pub fn guess(&self, robot: &Robot, pattern: &Pattern) -> Vec<Vec<(Vec<f64>, Vec<f64>)>> {
        let (function, count, feet) =
            (Subroutine::of(kernels::accelerations(robot)), self.pose.len(), robot.feet.len());
        let row = |stance: usize, point: usize| {
            let (duration, contacts) = (
                self.period * pattern.shares[stance],
                pattern.stances[stance].iter().map(|&down| f64::from(down)).collect::<Vec<_>>(),
            );
            let (time, step) = (duration * point as f64 / POINTS as f64, 0.01 * duration);
            let [before, q, after] = [-step, 0.0, step].map(|lead| self.pose_at(robot, pattern, stance, time + lead));
            let rates: Vec<_> = (0..count).map(|j| (after[j] - before[j]) / (2.0 * step)).collect();
            // The inputs that come nearest to the motion.
            let under = |driven: Option<usize>| {
                let springs = robot
                    .joints()
                    .enumerate()
                    .map(|(j, joint)| f64::from(Some(j) == driven) - joint.spring[0] * (q[j] - joint.spring[1]));
                let inputs = [
                    &q[..],
                    &rates,
                    &springs.collect::<Vec<_>>(),
                    &[robot.tree.gravity, 0.0],
                    &contacts,
                    &vec![0.0; 3 * feet],
                ]
                .concat();
                DVector::from_column_slice(&function.run(&inputs)[..count])
            };
            let idle = under(None);
            let effects: Vec<_> = robot.actuated().map(|(j, _)| under(Some(j)) - &idle).collect();
            let wanted = DVector::from_fn(count, |j, _| (after[j] - 2.0 * q[j] + before[j]) / (step * step) - idle[j]);
            let inputs = fit(&DMatrix::from_fn(count, effects.len(), |j, i| effects[i][j]), &wanted, 1e-9);
            ([q, rates, contacts, vec![time]].concat(), inputs)
        };
        (0..pattern.stances.len()).map(|stance| parallel::map(POINTS + 1, |point| row(stance, point))).collect()
    }
}
