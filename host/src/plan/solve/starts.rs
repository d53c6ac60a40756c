//! H-iLQR from several starts.

use super::guess;
use crate::error::Result;
use crate::io::{parallel, progress};
use crate::system::{BoundTask, IlqrResult, Start};
use hpi_core::SolveError;
use hpi_core::backend::{derive_seed, normals};

/// The steps that all further starts together may have, so that long horizons get fewer.
const STEP_BUDGET: usize = 200_000;
/// The first further starts: a sign, and one in how many of the steps, the last ones, are pushed.
const PUSHES: [(f64, usize); 8] = [(1.0, 1), (-1.0, 1), (1.0, 2), (-1.0, 2), (1.0, 4), (-1.0, 4), (1.0, 8), (-1.0, 8)];
/// The search for when to leave a rest tries lengths this factor apart, then its square root, and so on.
const ONSET_FACTOR: f64 = 2.0;
const ONSET_REFINEMENTS: i32 = 4;

type Outcome = Result<IlqrResult, SolveError>;

/// The results from the scenario's guess and from `starts - 1` seeded changes to it, in that order.
pub(super) fn descend(task: &BoundTask, starts: usize, iterations: usize) -> Vec<Outcome> {
    let (system, guess) = (&task.system, guess::guessed_inputs(task));
    let mut all = vec![system.solve(Start::Inputs(&guess), iterations)];
    let starts = starts.min(1 + STEP_BUDGET / task.scenario.steps);
    let bar = progress::bar("solving", starts - 1);
    let affordable = all[0].as_ref().map_or(1.0, |first| first.nominal.cost.abs());
    let rests = all[0].as_ref().is_ok_and(|first| {
        let (nominal, end) = (&first.nominal, task.scenario.steps);
        nominal.state(end - 1) == nominal.state(end) && nominal.cost > 0.0
    });
    all.extend(parallel::map(starts - 1, |index| {
        let outcome = system.solve(Start::Inputs(&vary(task, &guess, index + 1, affordable)), iterations);
        bar.inc(1);
        outcome
    }));
    if rests && starts > 1 {
        all.extend(leave_rest(task, &guess, affordable, iterations));
    }
    all
}

/// The size of each input that spends `affordable` over the whole horizon.
fn size(task: &BoundTask, input: usize, affordable: f64) -> f64 {
    let (scenario, inputs) = (&task.scenario, task.model.inputs as f64);
    (2.0 * affordable / (scenario.dt * scenario.steps as f64 * inputs * scenario.input_weights[input])).sqrt()
}

/// `guess` plus piecewise constant inputs whose effort is a share of the cost `affordable`: a
/// better optimum cannot spend more. The first starts push all inputs up or down over the end of
/// the horizon, which gets a machine out of a rest where the gradient is zero; the others are random.
fn vary(task: &BoundTask, guess: &[f64], start: usize, affordable: f64) -> Vec<f64> {
    let (steps, inputs) = (task.scenario.steps, task.model.inputs);
    if let Some(&(sign, part)) = PUSHES.get(start - 1) {
        return push_late(task, guess, steps.div_ceil(part), sign * (part as f64).sqrt(), affordable);
    }
    let (pieces, share) = (1 + start % 4, [1.0, 0.3, 0.6][start % 3]);
    let varied = |(index, value): (usize, &f64)| {
        let (piece, input) = (index / inputs * pieces / steps, index % inputs);
        let normal = normals(derive_seed(start as u64, (piece * inputs + input) as u64) as u32)[0];
        value + size(task, input, affordable) * (share * normal)
    };
    guess.iter().enumerate().map(varied).collect()
}

/// `guess` plus `push` times each input's size over the last `length` steps.
fn push_late(task: &BoundTask, guess: &[f64], length: usize, push: f64, affordable: f64) -> Vec<f64> {
    let (inputs, mut pushed) = (task.model.inputs, guess.to_vec());
    for (index, value) in pushed.iter_mut().enumerate().skip((task.scenario.steps - length) * inputs) {
        *value += size(task, index % inputs, affordable) * push;
    }
    pushed
}

/// No gradient says when to leave a rest, since a small input does nothing there. This searches for
/// the best time, with pushes that would spend a quarter of `affordable`.
fn leave_rest(task: &BoundTask, guess: &[f64], affordable: f64, iterations: usize) -> Option<Outcome> {
    let steps = task.scenario.steps as f64;
    let attempt = |(length, sign): (f64, f64)| {
        let pushed =
            push_late(task, guess, length.clamp(1.0, steps) as usize, 0.5 * sign * (steps / length).sqrt(), affordable);
        let descent = task.system.solve(Start::Inputs(&pushed), iterations).ok()?;
        descent.outcome.is_ok().then_some((descent, length, sign))
    };
    let cheapest = |tries: Vec<(f64, f64)>, best: Option<(IlqrResult, f64, f64)>| {
        let found = parallel::map(tries.len(), |index| attempt(tries[index])).into_iter().flatten();
        best.into_iter().chain(found).min_by(|a, b| a.0.nominal.cost.total_cmp(&b.0.nominal.cost))
    };
    let lengths =
        std::iter::successors(Some(steps), |length| Some(length / ONSET_FACTOR)).take_while(|&length| length >= 2.0);
    let mut best = cheapest(lengths.flat_map(|length| [(length, 1.0), (length, -1.0)]).collect(), None)?;
    for round in 1..=ONSET_REFINEMENTS {
        let (factor, (_, length, sign)) = (ONSET_FACTOR.powf(0.5f64.powi(round)), &best);
        best = cheapest(vec![(length * factor, *sign), (length / factor, *sign)], Some(best))?;
    }
    Some(Ok(best.0))
}
