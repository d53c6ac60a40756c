//! The result of a solve, and what is wrong with it.

use super::margins::{Margins, broken_by_start};
use crate::error::{Error, Result};
use crate::math::statistics::digits;
use crate::system::{BoundTask, Nominal, Orbit, Scope, ShootingSolver, Steps, Table, Timing, Trajectory};
use hpi_core::shooting::{Condition, GuessQuality};
use hpi_core::{Progress, SolveError};

/// A later start replaces an earlier one only if it is cheaper by this share.
const WORTHWHILE: f64 = 0.01;
/// The largest violation of a solution. Multiple shooting leaves 1e-6, which a replay enlarges.
pub(crate) const TOLERANCE: f64 = 1e-4;

/// A solve from a neighbour gives up unless this many iterations take it this near to its constraints.
const QUICK_ITERATIONS: usize = 3;
const QUICK_VIOLATION: f64 = 2e-3;

/// The result of one start, or the best of several.
pub(crate) struct Solution {
    pub nominal: Nominal,
    /// When each step begins, and the end; empty on the grid.
    pub times: Vec<f64>,
    pub orbit: Option<Orbit>,
    /// Gains on the clock, with extensions; empty where multiple shooting failed.
    pub table: Table,
    pub iterations: usize,
    pub outcome: Result<Progress, SolveError>,
    /// On a kink, the fall in cost that the gradient still promises.
    pub promise: f64,
    pub worst_violation: WorstViolation,
    /// What a person should know of a solution that has converged.
    pub warnings: Vec<String>,
}

/// How far a path is from its constraints.
#[derive(Clone, Debug, Default)]
pub(crate) struct WorstViolation {
    /// The largest violation of any constraint or gap.
    pub largest: f64,
    /// The one that fails most, by how much, and when.
    pub name: String,
    pub size: f64,
    pub time: f64,
}

/// A start that could not even begin is an error.
pub(super) type Attempt = Result<Solution, SolveError>;

/// `next` if it is better than `best` by more than the share `margin`.
pub(super) fn better_by(margin: f64, best: Attempt, next: Attempt) -> Attempt {
    let (Ok(old), Ok(new)) = (&best, &next) else { return best.or(next) };
    let margin = margin * old.nominal.cost.abs() + 1e-12f64.copysign(margin);
    let wins = match (old.outcome.is_ok(), new.outcome.is_ok()) {
        (true, true) => new.nominal.cost < old.nominal.cost - margin,
        // Only H-iLQR leaves a path with a table when it fails.
        (false, true) => {
            old.table.rows.is_empty()
                || old.worst_violation.largest > TOLERANCE
                || new.nominal.cost < old.nominal.cost + margin.abs()
        }
        (true, false) => false,
        (false, false) if old.worst_violation.largest > TOLERANCE => {
            new.worst_violation.largest < 0.5 * old.worst_violation.largest
        }
        (false, false) => new.worst_violation.largest <= TOLERANCE && new.nominal.cost < old.nominal.cost - margin,
    };
    if wins { next } else { best }
}

pub(super) fn better(best: Attempt, next: Attempt) -> Attempt {
    better_by(WORTHWHILE, best, next)
}

/// `warm` unless `cold` is cheaper.
pub(super) fn warm_or(cold: Attempt, warm: Option<Attempt>) -> Attempt {
    warm.into_iter().fold(cold, |cold, warm| better_by(-1e-9, cold, warm))
}

pub(super) fn is_solved(attempt: &Attempt) -> bool {
    attempt.as_ref().is_ok_and(|solution| solution.outcome.is_ok())
}

impl Solution {
    pub fn trajectory(&self, task: &BoundTask) -> Trajectory {
        trajectory_of(task, &self.nominal, |step| {
            self.times.get(step).map_or(step as f64 * task.scenario.dt, |time| *time)
        })
    }

    /// Whether it has converged, or is a path that H-iLQR could not improve.
    pub fn is_usable(&self) -> bool {
        self.outcome.is_ok() || (self.outcome == Err(SolveError::Stalled) && self.promise > 0.0)
    }

    /// An error that says why, unless it has converged.
    pub fn verdict(&self, task: &BoundTask) -> Result<()> {
        let Err(why) = self.outcome else { return Ok(()) };
        let WorstViolation { name, size, time, .. } = &self.worst_violation;
        let detail = match self.worst_violation.largest > TOLERANCE {
            true => format!("; {name} fails most, by {} at t = {time:.3} s", digits(*size, 3)),
            false => String::new(),
        };
        if let Some(margin) = broken_by_start(task).filter(|_| self.worst_violation.largest > TOLERANCE) {
            return Err(Error::Failure(format!(
                "{}: `start.state` breaks the constraint `{}` by {}, and the solve finds no plan that keeps it from the \
                 first step on; move the start to where it holds",
                task.scenario.start_place.as_ref().unwrap_or(&task.name),
                margin.name,
                digits(margin.violation(), 3)
            )));
        }
        let advice = match why {
            SolveError::Infeasible => "ask for less, or try other events or another `guess.states`",
            SolveError::Stalled => "give the path that you expect as `guess.states`, or try a smaller dt",
            SolveError::Unstable => "see `gait.tracking` and the limits on the inputs",
            _ if self.worst_violation.largest > TOLERANCE => {
                "give the path that you expect as `guess.states`, or see `solver.iterations`"
            }
            _ => "see `solver.iterations`, `solver.starts` and [guess]",
        };
        Err(Error::Failure(format!("{}: the solve did not converge: {why}{detail} ({advice})", task.name)))
    }
}

/// The trajectory of `nominal`, whose step number `k` begins at `time(k)`.
pub(crate) fn trajectory_of(task: &BoundTask, nominal: &Nominal, time: impl Fn(usize) -> f64) -> Trajectory {
    Trajectory::of(nominal, task.model.transitions, time, |transition, time, state| {
        task.system.reset(transition, time, state)
    })
}

/// How far a path on the grid, which has no gaps, is from the model's constraints.
pub(super) fn worst_violation_of(task: &BoundTask, nominal: &Nominal) -> WorstViolation {
    let Margins { on_the_way, at_events, at_the_end } =
        Margins::along(task, nominal, |step| step as f64 * task.scenario.dt);
    Margins::worst(&[on_the_way, at_events, at_the_end].concat()).map_or(
        WorstViolation::default(),
        |(time, _, margin)| WorstViolation {
            largest: margin.violation(),
            name: named(task, Condition::Model(margin.name), 0),
            size: margin.violation(),
            time,
        },
    )
}

/// Whether the machine falls on a path on the grid.
pub(super) fn falls(task: &BoundTask, nominal: &Nominal) -> bool {
    (1..=nominal.steps()).any(|step| {
        let margins = task.system.margins(
            Scope::Upright(nominal.modes[step].into()),
            step as f64 * task.scenario.dt,
            nominal.state(step),
            &[],
        );
        margins.iter().any(|margin| margin.value < 0.0)
    })
}

fn named(task: &BoundTask, condition: Condition, mode: usize) -> String {
    let (model, mode) = (&task.model, &task.model.modes[mode]);
    match condition {
        Condition::Model(name) => format!("the constraint `{name}`"),
        Condition::Fires(exit) => format!("reaching the guard of `{}`", model.transitions[exit].name),
        Condition::Waits(exit) => format!("staying clear of the guard of `{}`", model.transitions[exit].name),
        Condition::Limit(input) => format!("the limit on `{}`", model.input_labels()[input]),
        Condition::Repeats(state) => format!("the repetition of `{}`", mode.states.get(state).unwrap_or(&"padding")),
        Condition::Timing if task.scenario.gait.is_some() => "`gait.period`".into(),
        Condition::Timing => "`duration`".into(),
        Condition::Speed => "`gait.speed`".into(),
        _ => "the model's motion from one step to the next".into(),
    }
}

/// Solves by multiple shooting. `finish` gets the solver once it has converged.
pub(super) fn shoot(
    task: &BoundTask,
    (steps, timing, guess_quality): (&Steps, Timing<'_>, GuessQuality),
    iterations: usize,
    finish: impl Fn(&mut dyn ShootingSolver, &mut Solution),
) -> Attempt {
    let mut result = Err(SolveError::Stalled);
    task.system.shoot(steps, timing, guess_quality, &mut |solver| {
        let first =
            if guess_quality == GuessQuality::Neighbour { iterations.min(QUICK_ITERATIONS) } else { iterations };
        let outcome = match solver.solve(first) {
            Err(SolveError::Budget) if solver.violation().largest < QUICK_VIOLATION => solver.solve(iterations - first),
            outcome => outcome,
        };
        let outcome = outcome.map(|()| Progress::Converged);
        let ((nominal, times), violation) = (solver.path(), solver.violation());
        let name = named(task, violation.worst, nominal.modes[violation.step].into());
        let at_event = nominal.events.iter().find(|event| event.step == violation.step);
        let time = at_event.map_or(times[violation.step], |event| event.time);
        let worst_violation = WorstViolation { largest: violation.largest, name, size: violation.size, time };
        let mut solution = Solution {
            nominal,
            times,
            orbit: None,
            table: Table::default(),
            iterations: solver.iterations(),
            outcome,
            promise: 0.0,
            worst_violation,
            warnings: Vec::new(),
        };
        if outcome.is_ok() {
            finish(solver, &mut solution);
        }
        result = Ok(solution);
    })?;
    result
}
