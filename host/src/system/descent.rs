//! One run of H-iLQR, with its result in the host's terms.

use super::nominal_path::{Effect, Nominal, NominalEvent};
use super::policy_table::Table;
use super::problems::padded;
use super::trajectory::Steps;
use crate::error::Result;
use crate::io::interrupt::checkpoint;
use hpi_core::{Knot, Model, Problem, Progress, Segment, SolveError, Solver};

/// Where H-iLQR starts.
#[derive(Clone, Copy)]
pub(crate) enum Start<'a> {
    /// The input over every step, one after the other.
    Inputs(&'a [f64]),
    /// A whole path on the grid.
    Path(&'a Steps),
    /// A path that is only to be followed, with these further weights on the outputs in its gains.
    Solved(&'a Steps, &'a [f64]),
}

/// Where it ends.
pub(crate) struct IlqrResult {
    pub nominal: Nominal,
    /// Gains on the clock, with extensions.
    pub table: Table,
    pub iterations: usize,
    pub outcome: Result<Progress, SolveError>,
    /// On a kink, the fall in cost that the gradient still promises.
    pub promise: f64,
}

#[inline(never)]
pub(super) fn solve<M: Model<X, U>, const X: usize, const U: usize>(
    (problem, reference): (&Problem<f64, M, X, U>, &[[f64; X]]),
    start: Start<'_>,
    iterations: usize,
) -> Result<IlqrResult, SolveError> {
    let (mut weighted, mut knots) = (*problem, vec![Knot::default(); problem.steps + 1]);
    if let Start::Solved(_, weights) = start {
        weighted.cost.target_weights.iter_mut().zip(weights).for_each(|(own, further)| *own += further);
    }
    let mut solver = match start {
        Start::Inputs(inputs) => {
            knots
                .iter_mut()
                .zip(inputs.chunks(problem.outline.inputs()))
                .for_each(|(knot, input)| *knot = Knot::guess(padded(input)));
            Solver::following(problem, reference, &mut knots)?
        }
        Start::Path(steps) | Start::Solved(steps, _) => {
            for (knot, (events, node)) in knots.iter_mut().zip(&steps.nodes) {
                let entry = steps.crossings[..*events].last();
                let mode = entry.map_or(problem.start_mode, |entry| problem.outline.transitions()[entry.transition].to);
                *knot = Knot::on_path(mode, *events, padded(&node.state), padded(&node.input));
            }
            Solver::along_following(&weighted, reference, &mut knots)?
        }
    };
    let outcome = match start {
        Start::Solved(..) => Ok(Progress::Converged),
        _ => solver.solve_with(iterations, checkpoint),
    };

    let (segments, entries) = solver.table_size();
    let mut table = Table { segments: vec![Segment::default(); segments], rows: vec![0.0; entries] };
    solver.tabulate(&mut table.segments, &mut table.rows);
    let outcome = outcome
        .and_then(|done| table.policy().validate_for(problem.outline).map(|()| done).or(Err(SolveError::Singular)));
    let promise = if outcome == Ok(Progress::Cornered) { solver.promise()? } else { 0.0 };
    let (iterations, mut nominal) = (solver.iterations(), Nominal { cost: solver.cost(), ..Nominal::default() });
    if let Start::Solved(..) = start {
        nominal.cost = Solver::following(problem, reference, &mut knots)?.cost();
    }

    for (index, knot) in knots.iter().enumerate() {
        nominal.states.extend_from_slice(&knot.state()[..problem.outline.states()]);
        nominal.modes.push(knot.mode() as u8);
        if index < problem.steps {
            nominal.inputs.extend_from_slice(&knot.input()[..problem.outline.inputs()]);
            step(problem, index, &mut knot.mode(), &mut knot.state().clone(), knot.input(), &mut nominal.events);
        }
    }
    Ok(IlqrResult { nominal, table, iterations, outcome, promise })
}

/// What the saltation matrix of an event does. With one input on both sides, it tells of the model alone.
#[inline(never)]
pub(super) fn effect<M: Model<X, U>, const X: usize, const U: usize>(
    problem: &Problem<f64, M, X, U>,
    transition: usize,
    time: f64,
    state: &[f64; X],
    input: &[f64; U],
) -> Effect {
    let states = problem.outline.states();
    let is_identity = |columns: &[[f64; X]; X], i: usize, j: usize| (columns[j][i] - f64::from(i == j)).abs() <= 1e-9;
    match problem.saltation(transition, time, state, input, input) {
        Ok(matrix) if (0..states * states).all(|at| is_identity(&matrix.data.0, at / states, at % states)) => {
            Effect::Nothing
        }
        Ok(_) => Effect::Salts,
        Err(_) => Effect::Grazes,
    }
}

/// Takes a step and adds its events.
#[inline(never)]
pub(super) fn step<M: Model<X, U>, const X: usize, const U: usize>(
    problem: &Problem<f64, M, X, U>,
    step: usize,
    mode: &mut usize,
    state: &mut [f64; X],
    input: &[f64; U],
    events: &mut Vec<NominalEvent>,
) {
    problem.step(step, mode, state, input, |event| {
        let (time, transition) = (event.time, event.transition);
        let effect = effect(problem, transition, time, &event.state, input);
        events.push(NominalEvent {
            step,
            time,
            transition,
            state: event.state[..problem.outline.states()].into(),
            effect,
        });
    });
}
