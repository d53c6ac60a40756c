//! One run of the core's solver, with its result in the host's terms.

use super::typed::padded;
use crate::nominal::{Effect, Nominal, NominalEvent, Solution};
use crate::table::Table;
use hpi_core::{Knot, Model, Problem, Segment, SolveError, Solver};

pub(super) fn solve<M: Model<X, U>, const X: usize, const U: usize>(
    problem: &Problem<f64, M, X, U>,
    guess: &[f64],
    iterations: usize,
) -> Result<Solution, SolveError> {
    let mut knots: Vec<_> = guess.chunks(U).map(|input| Knot::guess(padded(input))).chain([Knot::default()]).collect();
    let mut solver = Solver::new(problem, &mut knots)?;
    let outcome = solver.solve(iterations);

    let (segments, entries) = solver.table_size();
    let mut table = Table { segments: vec![Segment::default(); segments], rows: vec![0.0; entries] };
    solver.tabulate(&mut table.segments, &mut table.rows);
    let outcome =
        outcome.and_then(|done| table.policy().validate::<M, X, U>().map(|()| done).or(Err(SolveError::Singular)));

    let knots = solver.knots();
    let mut events = Vec::new();
    for (index, knot) in knots[..problem.steps].iter().enumerate() {
        step(problem, index, &mut knot.mode(), &mut knot.state().clone(), knot.input(), &mut events);
    }
    let nominal = Nominal {
        cost: solver.cost(),
        states: knots.iter().flat_map(Knot::state).copied().collect(),
        modes: knots.iter().map(|knot| knot.mode() as u8).collect(),
        inputs: knots[..problem.steps].iter().flat_map(Knot::input).copied().collect(),
        events,
    };
    Ok(Solution { nominal, table, iterations: solver.iterations(), outcome })
}

/// Takes a step and adds its events, each with what its saltation matrix does.
pub(super) fn step<M: Model<X, U>, const X: usize, const U: usize>(
    problem: &Problem<f64, M, X, U>,
    step: usize,
    mode: &mut usize,
    state: &mut [f64; X],
    input: &[f64; U],
    events: &mut Vec<NominalEvent>,
) {
    problem.step(step, mode, state, input, |event| {
        // With one input on both sides, the matrix tells of the model alone.
        let effect = match problem.saltation(event.transition, event.time, &event.state, input, input) {
            Ok(matrix) if matrix.is_identity(1e-9) => Effect::Nothing,
            Ok(_) => Effect::Salts,
            Err(_) => Effect::Grazes,
        };
        events.push(NominalEvent {
            step,
            time: event.time,
            transition: event.transition,
            state: event.state.into(),
            effect,
        });
    });
}
