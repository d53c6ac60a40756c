//! The core's multiple shooting, in the host's terms.

use super::descent::effect;
use super::nominal_path::{Nominal, NominalEvent};
use super::policy_table::Table;
use super::problems::{Typed, padded};
use super::stages::RecordedStages;
use super::trajectory::Steps;
use crate::error::Result;
use crate::io::interrupt::checkpoint;
use crate::scenario::limits;
use hpi_core::shooting::{Cycle, GuessQuality, Route, Shooting, Transcription, Violation};
use hpi_core::{Model, Problem, Segment, SolveError};

/// [`Cycle`] for any number of states.
#[derive(Clone, Debug, Default)]
pub(crate) struct Periodicity {
    pub period: [f64; 2],
    /// Whether the model depends on time.
    pub clocked: bool,
    /// Each state that advances, with the change of the whole state that goes with it.
    pub advances: Vec<(usize, Vec<f64>)>,
    pub speed: Option<f64>,
    pub turns: Vec<i16>,
}

/// The kind of [`Route`].
#[derive(Clone, Copy, Debug)]
pub(crate) enum Timing<'a> {
    Grid,
    Free,
    Gait(&'a Periodicity),
}

/// A [`Shooting`] under way. Matrices are flat, by rows.
pub(crate) trait ShootingSolver {
    fn solve(&mut self, iterations: usize) -> Result<(), SolveError>;
    fn iterations(&self) -> usize;
    fn violation(&mut self) -> Violation<f64>;
    /// The path, and the time at which each of its steps begins.
    fn path(&self) -> (Nominal, Vec<f64>);
    fn stabilize(&mut self, weights: &[f64]) -> Result<(), SolveError>;
    fn return_map(&mut self, feedback: bool) -> Vec<f64>;
    fn cost_to_go(&mut self, step: usize) -> Vec<f64>;
    fn table(&mut self) -> Result<Table, SolveError>;
}

struct Solving<'a, M, const X: usize, const U: usize> {
    problem: &'a Problem<f64, M, X, U>,
    solver: Shooting<'a, f64, M, X, U>,
    events: usize,
}

/// Lends `work` a solve that starts from `steps`.
#[inline(never)]
pub(super) fn shoot<M: Model<X, U>, const X: usize, const U: usize>(
    Typed { problem, reference, clearances, records, .. }: &Typed<M, X, U>,
    (steps, timing, guess_quality): (&Steps, Timing<'_>, GuessQuality),
    work: &mut dyn FnMut(&mut dyn ShootingSolver),
) -> Result<(), SolveError> {
    let mut cycle = Cycle::new(0.0, 0.0);
    let route = match timing {
        Timing::Grid => Route::Grid(&steps.crossings),
        Timing::Free => Route::Free(&steps.crossings, steps.nodes.len() - 1),
        Timing::Gait(periodicity) => {
            (cycle.period, cycle.speed, cycle.turns) =
                (periodicity.period, periodicity.speed, padded(&periodicity.turns));
            cycle.phase = periodicity.clocked.then_some(steps.nodes[0].1.time);
            periodicity.advances.iter().for_each(|(state, along)| cycle.advances[*state] = Some(padded(along)));
            Route::Gait(&steps.crossings, &cycle)
        }
    };
    let program = || Transcription { problem, reference, clearances, route };
    let (length, backend) = (Shooting::workspace_len_for(&program(), true)?, RecordedStages::new(program(), records));
    let mut workspace = vec![0.0; if length > limits::WORKSPACE { 0 } else { length }];
    let guess = |step: usize| (padded(&steps.nodes[step].1.state), padded(&steps.nodes[step].1.input));
    let solver = Shooting::begin(program(), Some(&backend), &mut workspace, &guess, guess_quality)?;
    work(&mut Solving { problem, solver, events: steps.crossings.len() });
    Ok(())
}

impl<M: Model<X, U>, const X: usize, const U: usize> Solving<'_, M, X, U> {
    fn flat(&self, matrix: &[[f64; X]; X]) -> Vec<f64> {
        let states = self.problem.outline.states();
        matrix[..states].iter().flat_map(|row| &row[..states]).copied().collect()
    }
}

impl<M: Model<X, U>, const X: usize, const U: usize> ShootingSolver for Solving<'_, M, X, U> {
    fn solve(&mut self, iterations: usize) -> Result<(), SolveError> {
        self.solver.solve_with(iterations, checkpoint)
    }

    fn iterations(&self) -> usize {
        self.solver.iterations()
    }

    fn violation(&mut self) -> Violation<f64> {
        self.solver.violation()
    }

    fn path(&self) -> (Nominal, Vec<f64>) {
        let (solver, mut times, [states, inputs]) = (&self.solver, Vec::new(), self.problem.outline.sizes());
        let mut nominal = Nominal { cost: solver.cost(), ..Nominal::default() };
        for step in 0..=solver.steps() {
            times.push(solver.time(step));
            nominal.states.extend_from_slice(&solver.state(step)[..states]);
            nominal.modes.push(solver.mode(step) as u8);
            nominal.inputs.extend_from_slice(&solver.input(step)[..if step < solver.steps() { inputs } else { 0 }]);
        }
        for index in 0..self.events {
            let (crossing, state) = (solver.crossing(index), solver.arrival(index));
            let (step, time, transition) = (crossing.step, crossing.time, crossing.transition);
            let effect = effect(self.problem, transition, time, &state, &solver.input(step));
            nominal.events.push(NominalEvent { step, time, transition, state: state[..states].into(), effect });
        }
        (nominal, times)
    }

    fn stabilize(&mut self, weights: &[f64]) -> Result<(), SolveError> {
        self.solver.stabilize(&padded(weights))
    }

    fn return_map(&mut self, feedback: bool) -> Vec<f64> {
        self.solver.return_map(feedback).map_or(Vec::new(), |map| self.flat(&map))
    }

    fn cost_to_go(&mut self, step: usize) -> Vec<f64> {
        let matrix = self.solver.cost_to_go(step);
        self.flat(&matrix)
    }

    fn table(&mut self) -> Result<Table, SolveError> {
        let (segments, entries) = self.solver.table_size()?;
        let mut table = Table { segments: vec![Segment::default(); segments], rows: vec![0.0; entries] };
        self.solver.tabulate(&mut table.segments, &mut table.rows);
        table.policy().validate_for(self.problem.outline).map(|()| table).or(Err(SolveError::Unstable))
    }
}
