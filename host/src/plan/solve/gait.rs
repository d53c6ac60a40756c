//! A gait: the orbit from the scenario's guess or from changes to it, and the policy that holds it.

use super::horizon::DEFAULT_STARTS;
use super::solution::{Attempt, Solution, better, is_solved, shoot, warm_or};
use super::{guess, symmetry, tracking, warm};
use crate::error::{Error, Result};
use crate::io::{parallel, progress};
use crate::plan::file::Plan;
use crate::scenario::Gait;
use crate::system::{BoundTask, Effect, Orbit, Periodicity, Phase, ShootingSolver, Timing, Trajectory};
use hpi_core::SolveError;
use hpi_core::shooting::GuessQuality;

/// The most solves of one start, between which the steps are counted anew.
const RECOUNTS: usize = 5;
/// A robot's first solve has steps this many times as long, and at least this many between two events.
const FOR_A_ROBOT: (f64, f64) = (4.0, 4.0);
/// The same for further starts, where the first has found no path that keeps to the constraints.
const IF_INFEASIBLE: (f64, f64) = (2.0, 20.0);
/// A gait that costs less than this is passive.
const PASSIVE: f64 = 1e-10;

pub(super) fn solve(task: &BoundTask, gait: &Gait, warm: Option<&Plan>, starts: Option<usize>) -> Result<Solution> {
    let first = guess::over_cycle(task, gait);
    let periodicity = symmetry::find(task, gait, &first)?;
    let earlier = warm.and_then(|plan| Some((plan, guess::cycle_from_plan(task, &periodicity, plan)?)));
    // One cold start would only find the optimum that lies nearest to the guess.
    let has_one_start =
        starts.is_none() && (!task.scenario.guess.stances.is_empty() || task.scenario.guess.states.len() > 1);
    let warm = match earlier {
        Some((plan, trajectory)) if has_one_start && warm::is_small_change(task, plan) => {
            let attempt = from_neighbour(task, &periodicity, &trajectory);
            let stays = |solution: &Solution| warm::is_beside(task, &cycle_of(task, solution), &trajectory);
            if is_clean(&attempt) && !is_passive_and_unstable(&attempt) && attempt.as_ref().is_ok_and(stays) {
                return attempt.map_err(Error::failure);
            }
            Some(attempt)
        }
        earlier => earlier.map(|(_, trajectory)| find(task, &periodicity, trajectory, GuessQuality::Far)),
    };
    let guess = &task.scenario.guess;
    let mut best = coarse_step(task, &first, FOR_A_ROBOT)
        .filter(|_| !guess.stances.is_empty())
        .and_then(|dt| from_coarse(task, &periodicity, &first, dt))
        .unwrap_or_else(|| find(task, &periodicity, first.clone(), GuessQuality::Far));
    // Further starts are made when asked for, without a guess, after a poor result, and to look for
    // a stable passive gait.
    // A robot's own guess is better than any change to it.
    let is_doubtful =
        guess.stances.is_empty() && (guess.states.len() < 2 || !is_clean(&best) || is_passive_and_unstable(&best));
    if starts.is_some() || is_doubtful {
        let bar = progress::bar("solving", starts.unwrap_or(DEFAULT_STARTS) - 1);
        let is_infeasible = best.as_ref().is_ok_and(|best| best.outcome == Err(SolveError::Infeasible));
        let attempt = |start: usize| {
            let trajectory = guess::vary_cycle(task, &periodicity, &first, start);
            let attempt =
                match coarse_step(task, &trajectory, IF_INFEASIBLE).filter(|_| is_infeasible && starts.is_none()) {
                    Some(dt) => from_coarse(task, &periodicity, &trajectory, dt),
                    None => Some(find(task, &periodicity, trajectory, GuessQuality::Far)),
                };
            bar.inc(1);
            attempt
        };
        for other in
            parallel::map(starts.unwrap_or(DEFAULT_STARTS) - 1, |index| attempt(index + 1)).into_iter().flatten()
        {
            let steadier = is_passive_and_unstable(&best) && is_passive(&other) && !is_passive_and_unstable(&other);
            best = match (is_clean(&best), is_clean(&other)) {
                (true, false) => best,
                (false, true) => other,
                _ if steadier => other,
                _ => better(best, other),
            };
        }
    }
    warm_or(best, warm).map_err(|error| Error::Failure(format!("{}: {error}", task.name)))
}

/// The gait next to `solution`, for a task that has changed a little.
pub(super) fn solve_again(task: &BoundTask, gait: &Gait, solution: &Solution) -> Option<Solution> {
    let periodicity = symmetry::find(task, gait, &guess::over_cycle(task, gait)).ok()?;
    find(task, &periodicity, cycle_of(task, solution), GuessQuality::Far).ok()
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

/// A step that is `factor` times the scenario's, or less to keep `steps` between two events; none if that saves little.
fn coarse_step(task: &BoundTask, trajectory: &Trajectory, (factor, steps): (f64, f64)) -> Option<f64> {
    let shortest = trajectory.0.iter().map(Phase::duration).fold(f64::INFINITY, f64::min);
    Some((factor * task.scenario.dt).min(shortest / steps)).filter(|&dt| dt >= 2.0 * task.scenario.dt)
}

/// A gait by way of one in the longer steps `dt`, whose iterations cost that much less; none if either fails.
fn from_coarse(task: &BoundTask, periodicity: &Periodicity, trajectory: &Trajectory, dt: f64) -> Option<Attempt> {
    let coarse = shoot(
        task,
        (&trajectory.in_steps(dt), Timing::Gait(periodicity), GuessQuality::Far),
        task.scenario.iterations,
        |_, _| (),
    )
    .ok()?;
    coarse.outcome.ok()?;
    let fine = find(task, periodicity, cycle_of(task, &coarse), GuessQuality::Coarser)
        .map(|fine| Solution { iterations: fine.iterations + coarse.iterations, ..fine });
    Some(fine).filter(is_solved)
}

/// The gait next to `trajectory`, which solves a task much like this one.
fn from_neighbour(task: &BoundTask, periodicity: &Periodicity, trajectory: &Trajectory) -> Attempt {
    let quick = find(task, periodicity, trajectory.clone(), GuessQuality::Neighbour);
    if is_solved(&quick) {
        return quick;
    }
    let spent = quick.map_or(0, |quick| quick.iterations);
    find(task, periodicity, trajectory.clone(), GuessQuality::Near)
        .map(|own| Solution { iterations: own.iterations + spent, ..own })
}

/// Solves from `trajectory` until each phase's steps are as near to the scenario's `dt` as they can be.
fn find(
    task: &BoundTask,
    periodicity: &Periodicity,
    mut trajectory: Trajectory,
    mut guess_quality: GuessQuality,
) -> Attempt {
    let (dt, mut spent, mut round) = (task.scenario.dt, 0, 0);
    loop {
        let (steps, last) = (trajectory.in_steps(dt), round + 1 == RECOUNTS);
        let finish = |solver: &mut dyn ShootingSolver, solution: &mut Solution| {
            let found = cycle_of(task, solution);
            let counted = found.in_steps(dt).crossings;
            if last || counted.iter().zip(&steps.crossings).all(|(a, b)| a.step == b.step) {
                solution.outcome = close_loop(task, periodicity, &found, solver, solution).and(solution.outcome);
            }
        };
        let mut solution =
            shoot(task, (&steps, Timing::Gait(periodicity), guess_quality), task.scenario.iterations, finish)?;
        spent += solution.iterations;
        if solution.outcome.is_err() || solution.orbit.is_some() {
            solution.iterations = spent;
            return Ok(solution);
        }
        (trajectory, guess_quality, round) = (cycle_of(task, &solution), GuessQuality::Near, round + 1);
    }
}

/// The phases of a cycle, without the stub that follows its last event.
fn cycle_of(task: &BoundTask, solution: &Solution) -> Trajectory {
    let mut trajectory = solution.trajectory(task);
    trajectory.0.pop();
    trajectory
}

/// Gives a solved gait its gains, its multipliers and its table.
fn close_loop(
    task: &BoundTask,
    periodicity: &Periodicity,
    trajectory: &Trajectory,
    solver: &mut dyn ShootingSolver,
    solution: &mut Solution,
) -> Result<(), SolveError> {
    let tracking = tracking::stabilize(task, periodicity, trajectory, solver)?;
    let [multipliers, open_loop_multipliers] =
        [true, false].map(|feedback| tracking::multipliers(task, solver, feedback));
    let cost_to_go =
        (0..solution.nominal.steps()).flat_map(|step| solver.cost_to_go(step)).map(|entry| entry as f32).collect();
    solution.table = solver.table()?;
    if task.scenario.start_place.is_some() && !periodicity.clocked {
        start_nearest(task, trajectory, &tracking, solution);
    }
    let (multipliers, open_loop_multipliers) = multipliers.zip(open_loop_multipliers).ok_or(SolveError::Unstable)?;
    solution.orbit =
        Some(Orbit { times: solution.times.clone(), tracking, cost_to_go, multipliers, open_loop_multipliers });
    Ok(())
}

/// Makes a run begin at the point of the orbit that is nearest to the scenario's start.
fn start_nearest(task: &BoundTask, trajectory: &Trajectory, tracking: &[f64], solution: &mut Solution) {
    let Some((phase, time)) =
        guess::nearest(task, trajectory, (task.scenario.start_mode, &task.scenario.start), tracking)
    else {
        return;
    };
    for (index, segment) in solution.table.segments.iter_mut().enumerate() {
        let clock = ((time - trajectory.0[phase].begins()) / task.scenario.dt) as u16;
        segment.lap.iter_mut().for_each(|lap| lap.start = (index == phase).then_some(clock));
    }
}
