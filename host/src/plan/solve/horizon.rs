//! A task with a fixed horizon. H-iLQR finds events by itself; multiple shooting keeps to
//! constraints, holds an unstable path, and finishes what H-iLQR leaves unsure.

use super::solution::{
    Attempt, Solution, TOLERANCE, better, falls, is_solved, shoot, trajectory_of, warm_or, worst_violation_of,
};
use super::{guess, starts, tracking};
use crate::error::{Error, Result};
use crate::io::parallel;
use crate::plan::file::Plan;
use crate::plan::translate::measured_as;
use crate::scenario::{Origin, plus};
use crate::system::{BoundTask, IlqrResult, Phase, Scope, Start, Timing, Trajectory};
use hpi_core::shooting::GuessQuality;
use hpi_core::{Integrator, SolveError};

pub(super) const DEFAULT_STARTS: usize = 12;
/// On a kink, H-iLQR's gradient still promises a share of the cost. Above the first of these,
/// multiple shooting has a try; above the second, a solve that it cannot finish has stalled.
const BLUNT: f64 = 0.01;
const STALLED: f64 = 0.5;
/// How often the two solvers hand such a path to each other.
const HANDOVERS: usize = 3;
/// The iterations of a start that is only tried in case it helps.
const SIDE_ITERATIONS: usize = 60;
/// A start that is only tried in case it helps is not made beyond this many steps.
const SIDE_STEPS: usize = 20_000;
/// The starts of H-iLQR whose events a model with constraints tries.
const SEQUENCES: usize = 3;
/// Events find their times on steps this many times as long as the grid's, if that leaves each phase enough.
const COARSE: f64 = 4.0;
const ENOUGH_STEPS: f64 = 12.0;
/// The most solves in which they do so.
const RETIMINGS: usize = 4;

pub(super) fn solve(task: &BoundTask, warm: Option<&Plan>, starts: Option<usize>) -> Result<Solution> {
    if let Some(origin) = task.scenario.origin.as_ref().filter(|origin| !origin.exact) {
        return solve_afar(task, origin, warm, starts);
    }
    let (guess, starts) = (&task.scenario.guess, starts.unwrap_or(DEFAULT_STARTS));
    let mut cold = Err(SolveError::Diverged);
    if !guess.states.is_empty() || guess.events.is_some() {
        cold = settle(task, &guess::over_horizon(task)?, task.scenario.iterations);
    }
    // H-iLQR may find better events than the states show, but knows no constraints.
    if guess.events.is_none() && (guess.states.is_empty() || !has_constraints(task)) {
        cold = better(cold, search(task, starts));
    }
    let warm = warm.map(|plan| from_trajectory(task, &guess::from_plan(task, plan)?)).filter(|warm| {
        let events = |solution: &Solution| solution.nominal.events.iter().map(|event| event.transition).collect();
        guess.events.is_none() || warm.as_ref().ok().map(events) == guess.events
    });
    warm_or(cold, warm).map_err(|error| Error::Failure(format!("{}: {error}", task.name)))
}

/// From an `origin` that is not exact, guards lie nearer than they are, and a search could make use of
/// them. So it runs in the model's own coordinates, and only its result is solved again from the origin.
fn solve_afar(task: &BoundTask, origin: &Origin, warm: Option<&Plan>, starts: Option<usize>) -> Result<Solution> {
    let moved = |sign: f64, mode: usize, state: &mut Vec<f64>| *state = plus(state, sign, &origin.states[mode]);
    let afar = task.with(|scenario| {
        *scenario = scenario.unmoved();
        scenario.guess.states.iter_mut().for_each(|row| moved(1.0, scenario.start_mode, row));
    });
    let warm = warm.map(|plan| measured_as(plan.clone(), &afar));
    let found = solve(&afar, warm.as_ref(), starts)?;
    let mut trajectory = found.trajectory(&afar);
    trajectory
        .0
        .iter_mut()
        .for_each(|phase| phase.nodes.iter_mut().for_each(|node| moved(-1.0, phase.mode, &mut node.state)));
    let near = from_trajectory(task, &trajectory)
        .ok()
        .filter(|near| near.outcome.is_err() || found.outcome.is_err() || is_about(&found, near));
    let near = near.ok_or_else(|| {
        Error::Failure(format!(
            "{}: the path strays too far from the start to be held in f32; give it as `guess.states`",
            task.name
        ))
    })?;
    Ok(Solution { iterations: found.iterations + near.iterations, ..near })
}

/// Whether the model has constraints beside those that tell a fall.
pub(crate) fn has_constraints(task: &BoundTask) -> bool {
    let scopes =
        (0..task.model.modes.len()).map(Scope::Path).chain((0..task.model.transitions.len()).map(Scope::Event));
    scopes.into_iter().any(|scope| !task.system.margins(scope, 0.0, &[], &[]).is_empty())
}

/// H-iLQR's starts, and multiple shooting from standing still, which finds how to keep a balance.
fn search(task: &BoundTask, starts: usize) -> Attempt {
    let (scenario, constrained) = (&task.scenario, has_constraints(task));
    let side = scenario.iterations.min(SIDE_ITERATIONS);
    let tries_still = (starts > 1 || constrained) && scenario.steps <= SIDE_STEPS;
    if let Some(found) = (constrained && tries_still).then(|| search_without_events(task)).flatten() {
        return found;
    }
    let still = |iterations: usize| settle(task, &guess::still(task), scenario.iterations.min(iterations));
    let descend = || match constrained {
        true => starts::descend(task, starts.min(SEQUENCES), side),
        false => starts::descend(task, starts, scenario.iterations),
    };
    let (mut descents, mut early) = (Vec::new(), None);
    parallel::join(&mut || descents = descend(), &mut || early = (tries_still && !constrained).then(|| still(side)));
    let best = if constrained {
        // A path on which the machine falls says nothing of the events that it should have.
        let found =
            descents.into_iter().flatten().map(|descent| descent.nominal).filter(|nominal| !falls(task, nominal));
        let mut trajectories: Vec<_> =
            found.map(|nominal| trajectory_of(task, &nominal, |step| step as f64 * scenario.dt)).collect();
        trajectories.dedup_by_key(|trajectory| trajectory.events());
        let attempts =
            parallel::map(trajectories.len(), |index| settle(task, &trajectories[index], scenario.iterations));
        attempts.into_iter().fold(Err(SolveError::Diverged), better)
    } else {
        let attempts = descents.into_iter().map(|descent| descent.map(|descent| unjudged(task, descent)));
        attempts.reduce(better).unwrap_or(Err(SolveError::Diverged)).and_then(|best| judge(task, best))
    };
    let ran_out = |early: &Attempt| early.as_ref().is_ok_and(|early| early.outcome == Err(SolveError::Budget));
    let again = tries_still && !is_solved(&best) && early.as_ref().is_none_or(ran_out);
    let still = if again || (tries_still && constrained) { Some(still(5 * SIDE_ITERATIONS)) } else { early };
    still.into_iter().filter(|still| is_solved(still) || constrained).fold(best, better)
}

/// For a model with constraints and no events, such as an arm, H-iLQR only makes a guess. Long steps do for that, and
/// to choose between it and standing still. None if the model has events, or if neither leads to a solution.
fn search_without_events(task: &BoundTask) -> Option<Attempt> {
    let scenario = Some(&task.scenario).filter(|_| task.model.transitions.is_empty())?;
    let steps = (scenario.steps as f64 / COARSE).max(2.0 * ENOUGH_STEPS).min(scenario.steps as f64) as usize;
    let dt = scenario.dt * scenario.steps as f64 / steps as f64;
    let coarse = task.with(|scenario| (scenario.dt, scenario.steps) = (dt, steps));
    let attempts = parallel::map(2, |start| {
        let trajectory = match start {
            0 => {
                let iterations = scenario.iterations.min(SIDE_ITERATIONS);
                let nominal = coarse.system.solve(Start::Inputs(&guess::guessed_inputs(&coarse)), iterations)?.nominal;
                trajectory_of(&coarse, &nominal, |step| step as f64 * dt)
            }
            _ => guess::still(&coarse),
        };
        let iterations = scenario.iterations.min(5 * SIDE_ITERATIONS);
        shoot(&coarse, (&trajectory.on_grid(dt, steps), Timing::Grid, GuessQuality::Far), iterations, |_, _| ())
    });
    let best = attempts.into_iter().reduce(better).filter(is_solved)?.ok()?;
    Some(fit_to_grid(task, &best.trajectory(&coarse), (best.iterations, GuessQuality::Coarser), scenario.iterations))
        .filter(is_solved)
}

fn unjudged(task: &BoundTask, IlqrResult { nominal, table, iterations, outcome, promise }: IlqrResult) -> Solution {
    let worst_violation = worst_violation_of(task, &nominal);
    let outcome = if worst_violation.largest > TOLERANCE { Err(SolveError::Infeasible) } else { outcome };
    Solution {
        nominal,
        times: Vec::new(),
        orbit: None,
        table,
        iterations,
        outcome,
        promise,
        worst_violation,
        warnings: Vec::new(),
    }
}

fn descend_along(task: &BoundTask, trajectory: &Trajectory) -> Attempt {
    let steps = trajectory.on_grid(task.scenario.dt, task.scenario.steps);
    Ok(unjudged(task, task.system.solve(Start::Path(&steps), task.scenario.iterations)?))
}

/// The verdict on H-iLQR's `solution`, or a better one. On a sharp kink, multiple shooting either
/// finds the minimum with these events, or a path from which H-iLQR can find others.
fn judge(task: &BoundTask, mut solution: Solution) -> Attempt {
    let promises = |solution: &Solution, share: f64| solution.promise > share * solution.nominal.cost.abs();
    for _ in 0..HANDOVERS {
        if solution.outcome != Err(SolveError::Infeasible) && !promises(&solution, BLUNT) {
            return Ok(solution);
        }
        let iterations = task.scenario.iterations.min(2 * SIDE_ITERATIONS);
        let Ok(next) = settle(task, &solution.trajectory(task), iterations) else { break };
        if next.outcome.is_ok() {
            let confirmed = solution.outcome.is_ok() && is_about(&solution, &next) && is_about(&next, &solution);
            if is_about(&next, &solution) || solution.outcome.is_err() {
                return Ok(if confirmed { solution } else { next });
            }
            break;
        }
        let Ok(next) = descend_along(task, &next.trajectory(task)) else { break };
        if next.outcome.is_err() || (solution.outcome.is_ok() && is_about(&solution, &next)) {
            break;
        }
        solution = next;
    }
    if promises(&solution, STALLED) {
        solution.outcome = solution.outcome.and(Err(SolveError::Stalled));
    }
    Ok(solution)
}

/// The minimum near `trajectory`.
fn from_trajectory(task: &BoundTask, trajectory: &Trajectory) -> Attempt {
    if has_constraints(task) {
        return settle(task, trajectory, task.scenario.iterations);
    }
    judge(task, descend_along(task, trajectory)?)
}

/// Multiple shooting through the events of `trajectory`: first with free times, then on the grid.
pub(super) fn settle(task: &BoundTask, trajectory: &Trajectory, iterations: usize) -> Attempt {
    let (dt, longest) = (task.scenario.dt, trajectory.0.iter().map(Phase::duration).fold(0.0, f64::max));
    if trajectory.0.len() == 1 {
        return fit_to_grid(task, trajectory, (0, GuessQuality::Far), iterations);
    }
    // The quick way: long steps, then each event moved to the end of a step, where no input is held
    // across it. Euler's rule would put the events elsewhere on long steps.
    let (coarse, mut quick) = ((longest / ENOUGH_STEPS).min(COARSE * dt), Err(SolveError::Diverged));
    if coarse > 1.5 * dt && task.scenario.integrator == Integrator::Rk4 {
        let (free, timed) = time_events(task, trajectory, coarse, iterations)?;
        if free.outcome.is_ok() {
            quick = fit_to_grid(task, &timed.snapped(dt), (free.iterations, GuessQuality::Near), iterations);
        }
        if is_solved(&quick) && quick.as_ref().is_ok_and(|quick| is_about(quick, &free)) {
            return quick;
        }
    }
    let (free, timed) = time_events(task, trajectory, dt, iterations)?;
    better(
        quick,
        if free.outcome.is_ok() {
            fit_to_grid(task, &timed, (free.iterations, GuessQuality::Near), iterations)
        } else {
            Ok(free)
        },
    )
}

/// Whether `solution` costs hardly more than `other`.
fn is_about(solution: &Solution, other: &Solution) -> bool {
    solution.nominal.cost <= other.nominal.cost + BLUNT * other.nominal.cost.abs() + 1e-12
}

/// Solves with free times in steps of about `step`, anew wherever a phase's length changes much.
fn time_events(
    task: &BoundTask,
    trajectory: &Trajectory,
    step: f64,
    iterations: usize,
) -> Result<(Solution, Trajectory), SolveError> {
    let (mut trajectory, mut spent, mut round) = (trajectory.clone(), 0, 1);
    loop {
        let mut free = shoot(
            task,
            (&trajectory.in_steps(step), Timing::Free, if round > 1 { GuessQuality::Near } else { GuessQuality::Far }),
            iterations,
            |_, _| (),
        )?;
        let timed = free.trajectory(task);
        let kept =
            |(old, new): (&Phase, &Phase)| (0.05..2.0).contains(&(new.duration().max(step) / old.duration().max(step)));
        spent += free.iterations;
        if free.outcome.is_err() || round == RETIMINGS || trajectory.0.iter().zip(&timed.0).all(kept) {
            free.iterations = spent;
            return Ok((free, timed));
        }
        (trajectory, round) = (timed, round + 1);
    }
}

/// Solves on the scenario's grid, from a `trajectory` on which some iterations may have been `spent`.
fn fit_to_grid(
    task: &BoundTask,
    trajectory: &Trajectory,
    (spent, guess_quality): (usize, GuessQuality),
    iterations: usize,
) -> Attempt {
    let on_grid = |trajectory: &Trajectory| trajectory.on_grid(task.scenario.dt, task.scenario.steps);
    let mut solved = shoot(task, (&on_grid(trajectory), Timing::Grid, guess_quality), iterations, |_, _| ())?;
    solved.iterations += spent;
    if solved.outcome.is_err() {
        return Ok(solved);
    }
    // The gaps are tiny, but only a replay under feedback has none.
    let trajectory = solved.trajectory(task);
    let weights = if has_constraints(task) { tracking::by_effort(task, &trajectory) } else { Vec::new() };
    let replay = unjudged(task, task.system.solve(Start::Solved(&on_grid(&trajectory), &weights), 0)?);
    let faithful = replay.worst_violation.largest <= TOLERANCE
        && replay.nominal.events.iter().map(|event| event.transition).eq(trajectory.events())
        && is_about(&replay, &solved);
    let outcome = if faithful { replay.outcome } else { Err(SolveError::Stalled) };
    Ok(Solution { iterations: solved.iterations, outcome, ..replay })
}
