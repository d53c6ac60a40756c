//! A gait: the orbit from the scenario's guess or from changes to it, and the policy that holds it.

use super::horizon::DEFAULT_STARTS;
use super::solution::{Attempt, Solution, better, is_solved, shoot, warm_or};
use super::{guess, symmetry, tracking};
use crate::error::{Error, Result};
use crate::io::{parallel, progress};
use crate::plan::file::Plan;
use crate::scenario::Gait;
use crate::system::{BoundTask, Course, Effect, Leg, Orbit, Repeat, Shot, Timing};
use hpi_core::SolveError;

/// The most solves of one start, between which the steps are counted anew.
const RECOUNTS: usize = 5;
/// A robot's first solve has steps this many times as long, and at least this many in a stance.
const COARSER: f64 = 4.0;
const COARSE_STEPS: f64 = 4.0;
/// A gait that costs less than this is passive.
const PASSIVE: f64 = 1e-10;

pub(super) fn solve(task: &BoundTask, gait: &Gait, warm: Option<&Plan>, starts: Option<usize>) -> Result<Solution> {
    let first = guess::over_cycle(task, gait);
    let repeat = symmetry::find(task, gait, &first)?;
    let mut best = from_coarse(task, &repeat, &first).unwrap_or_else(|| find(task, &repeat, first.clone(), false));
    // Further starts are made when asked for, without a guess, after a poor result, and to look for
    // a stable passive gait.
    let guess = &task.scenario.guess;
    // A robot's own guess is better than any change to it.
    let is_doubtful =
        guess.stances.is_empty() && (guess.states.len() < 2 || !is_clean(&best) || is_passive_and_unstable(&best));
    if starts.is_some() || is_doubtful {
        let bar = progress::bar("solving", starts.unwrap_or(DEFAULT_STARTS) - 1);
        let attempt = |start: usize| {
            let attempt = find(task, &repeat, guess::vary_cycle(task, &repeat, &first, start), false);
            bar.inc(1);
            attempt
        };
        for other in parallel::map(starts.unwrap_or(DEFAULT_STARTS) - 1, |index| attempt(index + 1)) {
            let steadier = is_passive_and_unstable(&best) && is_passive(&other) && !is_passive_and_unstable(&other);
            best = match (is_clean(&best), is_clean(&other)) {
                (true, false) => best,
                (false, true) => other,
                _ if steadier => other,
                _ => better(best, other),
            };
        }
    }
    let warm = warm
        .and_then(|plan| guess::cycle_from_plan(task, &repeat, plan))
        .map(|course| find(task, &repeat, course, false));
    warm_or(best, warm).map_err(|error| Error::Failure(format!("{}: {error}", task.name)))
}

/// The gait next to `solution`, for a task that has changed a little.
pub(super) fn solve_again(task: &BoundTask, gait: &Gait, solution: &Solution) -> Option<Solution> {
    let repeat = symmetry::find(task, gait, &guess::over_cycle(task, gait)).ok()?;
    find(task, &repeat, cycle_of(task, solution), false).ok()
}

/// Whether it is solved, and no event grazes its guard.
fn is_clean(attempt: &Attempt) -> bool {
    let grazes = |solution: &Solution| solution.nominal.events.iter().any(|event| event.effect == Effect::Grazes);
    is_solved(attempt) && !attempt.as_ref().is_ok_and(grazes)
}

fn is_passive(attempt: &Attempt) -> bool {
    is_solved(attempt) && attempt.as_ref().is_ok_and(|solution| solution.nominal.cost.abs() < PASSIVE)
}

fn is_passive_and_unstable(attempt: &Attempt) -> bool {
    let orbit = attempt.as_ref().ok().and_then(|solution| solution.orbit.as_ref());
    is_passive(attempt) && orbit.is_some_and(|orbit| orbit.open_loop_multipliers[0] > 1.0 + 1e-3)
}

/// A robot's gait by way of one in longer steps, whose iterations cost that much less; none if either fails.
fn from_coarse(task: &BoundTask, repeat: &Repeat, course: &Course) -> Option<Attempt> {
    let (scenario, shortest) = (&task.scenario, course.0.iter().map(Leg::duration).fold(f64::INFINITY, f64::min));
    let dt = Some((COARSER * scenario.dt).min(shortest / COARSE_STEPS))
        .filter(|&dt| dt >= 2.0 * scenario.dt && !scenario.guess.stances.is_empty())?;
    let coarse =
        shoot(task, (&course.in_steps(dt), Timing::Gait(repeat), false), scenario.iterations, |_, _| ()).ok()?;
    coarse.outcome.ok()?;
    let fine = find(task, repeat, cycle_of(task, &coarse), true)
        .map(|fine| Solution { iterations: fine.iterations + coarse.iterations, ..fine });
    Some(fine).filter(is_solved)
}

/// Solves from `course`, which may be `near` a solution, until each leg's steps are as near to the scenario's `dt` as they can be.
fn find(task: &BoundTask, repeat: &Repeat, mut course: Course, near: bool) -> Attempt {
    let (dt, mut spent, mut round) = (task.scenario.dt, 0, 0);
    loop {
        let (steps, last) = (course.in_steps(dt), round + 1 == RECOUNTS);
        let finish = |shot: &mut dyn Shot, solution: &mut Solution| {
            let found = cycle_of(task, solution);
            let counted = found.in_steps(dt).crossings;
            if last || counted.iter().zip(&steps.crossings).all(|(a, b)| a.step == b.step) {
                solution.outcome = close_loop(task, repeat, &found, shot, solution).and(solution.outcome);
            }
        };
        let mut solution =
            shoot(task, (&steps, Timing::Gait(repeat), near || round > 0), task.scenario.iterations, finish)?;
        spent += solution.iterations;
        if solution.outcome.is_err() || solution.orbit.is_some() {
            solution.iterations = spent;
            return Ok(solution);
        }
        (course, round) = (cycle_of(task, &solution), round + 1);
    }
}

/// The legs of a cycle, without the stub that follows its last event.
fn cycle_of(task: &BoundTask, solution: &Solution) -> Course {
    let mut course = solution.course(task);
    course.0.pop();
    course
}

/// Gives a solved gait its gains, its multipliers and its table.
fn close_loop(
    task: &BoundTask,
    repeat: &Repeat,
    course: &Course,
    shot: &mut dyn Shot,
    solution: &mut Solution,
) -> Result<(), SolveError> {
    let tracking = tracking::stabilize(task, repeat, course, shot)?;
    let [multipliers, open_loop_multipliers] =
        [true, false].map(|feedback| tracking::multipliers(task, shot, feedback));
    let cost_to_go =
        (0..solution.nominal.steps()).flat_map(|step| shot.cost_to_go(step)).map(|entry| entry as f32).collect();
    solution.table = shot.table()?;
    if task.scenario.start_place.is_some() && !repeat.clocked {
        start_nearest(task, course, &tracking, solution);
    }
    let (multipliers, open_loop_multipliers) = multipliers.zip(open_loop_multipliers).ok_or(SolveError::Unstable)?;
    solution.orbit =
        Some(Orbit { times: solution.times.clone(), tracking, cost_to_go, multipliers, open_loop_multipliers });
    Ok(())
}

/// Makes a run begin at the point of the orbit that is nearest to the scenario's start.
fn start_nearest(task: &BoundTask, course: &Course, tracking: &[f64], solution: &mut Solution) {
    let Some((leg, time)) = guess::nearest(task, course, (task.scenario.start_mode, &task.scenario.start), tracking)
    else {
        return;
    };
    for (index, segment) in solution.table.segments.iter_mut().enumerate() {
        let clock = ((time - course.0[leg].begins()) / task.scenario.dt) as u16;
        segment.lap.iter_mut().for_each(|lap| lap.start = (index == leg).then_some(clock));
    }
}
