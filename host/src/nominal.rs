//! The noise-free optimum, found by H-iLQR from several starts.

use crate::error::{Error, Result};
use crate::table::Table;
use crate::{Task, progress};
use hpi_core::backend::{derive_seed, normals};
use hpi_core::{Progress, SolveError};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};

/// A later start replaces an earlier one only if it is cheaper by this share.
const WORTHWHILE: f64 = 0.01;
/// The steps that all further starts together may have, so that long horizons get fewer.
const STEP_BUDGET: usize = 200_000;

/// The first further starts: a sign, and one in how many of the steps, the last ones, are pushed.
const PUSHES: [(f64, usize); 8] = [(1.0, 1), (-1.0, 1), (1.0, 2), (-1.0, 2), (1.0, 4), (-1.0, 4), (1.0, 8), (-1.0, 8)];

/// A path without noise.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Nominal {
    pub cost: f64,
    /// The state at every grid point, one after the other.
    pub states: Vec<f64>,
    /// The mode at every grid point.
    pub modes: Vec<u8>,
    /// The input over every step, one after the other.
    pub inputs: Vec<f64>,
    pub events: Vec<NominalEvent>,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct NominalEvent {
    pub step: usize,
    pub time: f64,
    pub transition: usize,
    /// The state just before the reset.
    pub state: Vec<f64>,
    pub effect: Effect,
}

/// What an event does to a small change of the state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Effect {
    /// The saltation matrix is the identity.
    Nothing,
    Salts,
    Grazes,
}

/// The result of one start.
pub(crate) struct Solution {
    pub nominal: Nominal,
    /// Gains on the clock, with extensions.
    pub table: Table,
    pub iterations: usize,
    pub outcome: Result<Progress, SolveError>,
}

impl Nominal {
    /// The segment in which each step begins.
    pub fn segment_at(&self) -> Vec<usize> {
        let mut eventful = self.events.iter().map(|event| event.step).peekable();
        let mut segment = 0;
        let next = |step: usize| {
            let current = segment;
            if eventful.peek() == Some(&step) {
                segment += 1;
                while eventful.next_if_eq(&step).is_some() {}
            }
            current
        };
        (0..self.modes.len() - 1).map(next).collect()
    }
}

impl Task {
    /// The scenario's initial guess, as the input over every step.
    pub(crate) fn guess(&self) -> Vec<f64> {
        let (scenario, zero) = (&self.scenario, vec![0.0; self.model.inputs]);
        let input = |step: usize| {
            let begun = scenario.guess.partition_point(|(time, _)| *time <= (step as f64 + 0.5) * scenario.dt);
            begun.checked_sub(1).map_or(&zero, |row| &scenario.guess[row].1)
        };
        (0..scenario.steps).flat_map(input).copied().collect()
    }

    /// Solves from `guess` and from `starts - 1` seeded changes to it, and keeps the best.
    pub(crate) fn solve_from(&self, guess: &[f64], starts: usize) -> Result<Solution> {
        let (system, scenario) = (&self.system, &self.scenario);
        let first = system.solve(guess, scenario.iterations);
        let starts = starts.min(1 + STEP_BUDGET / scenario.steps);
        let bar = progress::bar("solving", starts - 1);
        let affordable = first.as_ref().map_or(1.0, |solution| solution.nominal.cost.abs());
        let others: Vec<_> = (1..starts)
            .into_par_iter()
            .map(|start| {
                let solution = system.solve(&self.vary(guess, start, affordable), scenario.iterations);
                bar.inc(1);
                solution
            })
            .collect();
        let keep_better = |best: Result<Solution, SolveError>, next: Result<Solution, SolveError>| match (best, next) {
            (Ok(best), Ok(next)) => {
                let margin = WORTHWHILE * best.nominal.cost.abs();
                let margin = if best.outcome.is_ok() { margin } else { -margin };
                Ok(if next.outcome.is_ok() && next.nominal.cost < best.nominal.cost - margin { next } else { best })
            }
            (best, next) => best.or(next),
        };
        others.into_iter().fold(first, keep_better).map_err(|error| Error::Failure(format!("{}: {error}", self.name)))
    }

    /// `guess` plus piecewise constant inputs whose effort is a share of the cost `affordable`: a
    /// better optimum cannot spend more. The first starts push all inputs up or down over the end of
    /// the horizon, which gets a machine out of a rest where the gradient is zero; the others are random.
    fn vary(&self, guess: &[f64], start: usize, affordable: f64) -> Vec<f64> {
        let (scenario, inputs) = (&self.scenario, self.model.inputs);
        let duration = scenario.dt * scenario.steps as f64;
        let (pieces, share) = (1 + start % 4, [1.0, 0.3, 0.6][start % 3]);
        let varied = |(index, value): (usize, &f64)| {
            let (step, input) = (index / inputs, index % inputs);
            let size = (2.0 * affordable / (duration * inputs as f64 * scenario.input_weights[input])).sqrt();
            let push = match PUSHES.get(start - 1) {
                Some(&(sign, part)) if (scenario.steps - step - 1) * part < scenario.steps => {
                    sign * (part as f64).sqrt()
                }
                Some(_) => 0.0,
                None => {
                    let piece = step * pieces / scenario.steps;
                    share * normals(derive_seed(start as u64, (piece * inputs + input) as u64) as u32)[0]
                }
            };
            value + size * push
        };
        guess.iter().enumerate().map(varied).collect()
    }
}
