//! From a robot's file alone to the choices with which it can be driven.

use super::choices::{Base, Choices};
use super::layout::Robot;
use super::legged::Legged;
use super::read::{read, read_with_causes};
use crate::error::{Error, Result};
use hpi_core::legged::MAX_JOINTS;
use std::path::Path;

/// A motor that the file lacks is taken to give this share of the robot's weight, on a lever as long as its legs.
const GUESSED_EFFORT: f64 = 0.6;
/// Locking some joints can leave others without a mass, so the file is read again, this often at most.
const ROUNDS: usize = 4;

pub(crate) struct Proposal {
    pub choices: Choices,
    pub robot: Robot,
    /// Each joint that is not locked, with its coordinate for standing.
    pub pose: Vec<(String, f64)>,
    /// Why each choice was made that the user did not make.
    pub reasons: Vec<String>,
}

/// Adds to `choices` until nothing stands against the file, and says why in `reasons`.
fn get_past_causes(path: &Path, choices: &mut Choices, reasons: &mut Vec<String>) -> Result<Robot> {
    for _ in 0..ROUNDS {
        let robot = read_with_causes(path, choices)?;
        if robot.tree.diagnostics.causes.is_empty() {
            return Ok(robot);
        }
        let feet = robot.find_feet().iter().filter_map(|foot| foot.locate_in(&robot).ok()).collect::<Vec<_>>();
        let legs = || feet.iter().flat_map(|foot| robot.tree.lineage(foot.frame.body));
        for cause in &robot.tree.diagnostics.causes {
            // A lock changes less than leaving a thing out, but a leg must move.
            let (locks, omission) = (&cause.remedy.locks, cause.remedy.omission);
            let is_in_a_leg = legs().any(|joint| locks.contains(&robot.tree.bodies[joint].joint.name));
            match omission.filter(|_| locks.is_empty() || is_in_a_leg) {
                Some(omission) if choices.ignored.contains(&omission) => continue,
                Some(omission) => choices.ignored.push(omission),
                None => lock(choices, locks.iter().map(|name| (name.clone(), 0.0))),
            }
            reasons.push(cause.message.clone());
        }
    }
    read(path, choices)
}

fn lock(choices: &mut Choices, locks: impl IntoIterator<Item = (String, f64)>) {
    for lock in locks {
        if choices.locks.iter().all(|own| own.0 != lock.0) {
            choices.locks.push(lock);
        }
    }
}

/// Those of the joints of `limbs` that are too many, if all are moved that `choices` does not lock. They carry least.
fn lightest(robot: &Robot, limbs: &[usize], choices: &Choices) -> Vec<usize> {
    let (tree, count) = (&robot.tree, robot.tree.bodies.len());
    let is_free = |&&body: &&usize| choices.locks.iter().all(|lock| lock.0 != tree.bodies[body].joint.name);
    let carried = |joint: usize| {
        let bodies = (joint..count).filter(|&body| tree.lineage(Some(body)).any(|own| own == joint));
        bodies.map(|body| tree.bodies[body].inertia.mass).sum::<f64>()
    };
    let mut free: Vec<_> = limbs.iter().filter(is_free).copied().collect();
    free.sort_by(|&a, &b| carried(a).total_cmp(&carried(b)));
    // Like joints on the left and on the right go together.
    let heaviest = free.len().checked_sub(MAX_JOINTS + 1).map_or(-1.0, |last| 1.01 * carried(free[last]));
    free.into_iter().take_while(|&body| carried(body) <= heaviest).collect()
}

impl Proposal {
    /// For the file at `path`, with what its user has chosen already.
    pub fn new(path: &Path, mut choices: Choices) -> Result<Self> {
        let (feet, mut reasons) = (std::mem::take(&mut choices.feet), Vec::new());
        let robot = get_past_causes(path, &mut choices, &mut reasons)?;
        let (tree, rest) = (&robot.tree, robot.rest_pose());

        // The robot is the largest of the trees that hang on free joints, or else all that there is.
        let root_of = |body: usize| tree.lineage(Some(body)).last().unwrap_or(body);
        let size = |root: usize| (0..tree.bodies.len()).filter(|&body| root_of(body) == root).count();
        let roots = (0..tree.bodies.len()).filter(|&body| root_of(body) == body);
        let own = roots.max_by_key(|&root| size(root)).filter(|&root| tree.bodies[root].joint.free.is_some());
        let (limbs, others): (Vec<_>, Vec<_>) =
            (0..tree.bodies.len()).partition(|&body| own.is_none_or(|own| root_of(body) == own));
        if !others.is_empty() {
            lock(&mut choices, others.iter().map(|&body| (tree.bodies[body].joint.lock_name().into(), rest[body])));
            reasons.push("the file has more than the robot, and the rest is locked".into());
        }
        let has_base = own.is_some() || (robot.trunk.is_some() && tree.grounded.mass == 0.0);
        if !has_base && choices.base.is_none() {
            if tree.grounded.mass == 0.0 {
                return Err(Error::Input(format!(
                    "{}: the robot is fixed to the world, so it cannot be driven; give it a start and a goal instead",
                    path.display()
                )));
            }
            choices.base = Some(Base::Floating);
        }

        let limbs: Vec<_> = limbs
            .into_iter()
            .filter(|&body| tree.bodies[body].joint.free.is_none() && !(has_base && robot.is_base(body)))
            .collect();
        let idle: Vec<_> = limbs.iter().filter(|&&body| tree.bodies[body].joint.effort.is_none()).collect();
        let named = |body: usize, value: f64| (tree.bodies[body].joint.name.clone(), value);
        let is_guessed = idle.len() == limbs.len();
        if is_guessed {
            choices.efforts.extend(idle.iter().map(|&&body| named(body, 1.0)));
            reasons.push("the file gives no joint a motor, so `effort` is a guess; put in your robot's own".into());
        } else if !idle.is_empty() {
            lock(&mut choices, idle.iter().map(|&&body| named(body, rest[body])));
            reasons.push("joints without a motor are locked".into());
        }

        let surplus = lightest(&robot, &limbs, &choices);
        if !surplus.is_empty() {
            lock(&mut choices, surplus.into_iter().map(|body| named(body, rest[body])));
            reasons
                .push(format!("a robot to drive has at most {MAX_JOINTS} joints, so those that move least are locked"));
        }

        (choices.feet, choices.finds_feet, choices.stands) = (feet, true, true);
        let robot = read(path, &choices)?;
        choices.feet = robot.chosen_feet.clone();
        let legged = Legged::new(&robot, &robot.given_pose(&[]))?;
        let tables = &legged.tables;
        reasons.extend(legged.notes.iter().cloned());
        let guess = GUESSED_EFFORT * tables.whole.mass * tables.gravity * tables.height;
        choices.efforts.iter_mut().filter(|_| is_guessed).for_each(|effort| effort.1 = guess);
        let pose = legged.joints.iter().cloned().zip(tables.joints.iter().map(|joint| joint.pose)).collect();
        Ok(Self { choices, robot, pose, reasons })
    }
}
