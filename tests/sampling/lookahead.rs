//! Rollouts over a receding horizon: every sampler against the scalar `f64` step.

use super::reference::input;
use crate::models::{beam::Beam, lifter::Lifter};
use crate::support::*;
use hpi::Controller;
use hpi::internal::TrackingTables;
use hpi_core::backend::{RolloutBatch, SamplingShape, key, normals, word};
use hpi_core::models::{Biped, Paddle, Slip};
use hpi_core::{Model, Problem, Setup};

on_every_back_end!(biped, running_slip, juggle, slip_run, beam, lifter);

/// A rollout's cost, row and state, then whether it had an event and whether it fell.
fn rollout<M: Model<X, U>, const X: usize, const U: usize>(
    mut problem: Problem<f64, M, X, U>,
    tracking_cost: &TrackingTables,
    (shape, batch): (SamplingShape, &RolloutBatch<Vec<f32>>),
    number: usize,
) -> (Vec<f64>, [bool; 2]) {
    let own = batch.parameters.chunks(batch.parameters.len() / shape.draws).nth(number % shape.draws).unwrap();
    problem.parameters.iter_mut().zip(own).for_each(|(slot, &value)| *slot = value.into());
    let offsets = &batch.offsets[number / shape.draws * shape.knots * U..][..shape.knots * U];
    let (policy, dt, model, stream) =
        (tracking_cost.table.policy(), problem.dt, problem.model(), key(batch.seed, number as u32));
    let (mut place, mut x, mut cost, [mut eventful, mut fell]) =
        (batch.place, std::array::from_fn(|j| batch.state[j].into()), 0.0, [false; 2]);
    let mut unlimited = problem;
    unlimited.limits.iter_mut().for_each(|limits| (limits.lower, limits.upper) = ([f64::MIN; U], [f64::MAX; U]));

    for age in 0..batch.steps {
        let segment = policy.segments[place.segment];
        let (mut mode, t) = (usize::from(segment.mode), f64::from(place.time) * dt);
        let mut upright = !segment.spare;
        if upright {
            let mut u = input(&unlimited, &tracking_cost.table, place.clock as usize, place.segment, x);
            for (at, &offset) in offsets.iter().enumerate() {
                u[at % U] +=
                    f64::from(offset) * (1.0 - (age as f64 / f64::from(shape.span) - (at / U) as f64).abs()).max(0.0);
            }
            u = problem.limits[mode].clamp(u);
            let targets = &tracking_cost.targets[segment.row_at(place.clock as usize) * (X + U)..];
            for (j, output) in M::output(&model, mode, x).into_iter().enumerate() {
                cost += 0.5 * dt * f64::from(tracking_cost.weights[j]) * (output - f64::from(targets[j])).powi(2);
            }
            if shape.knots > 0 {
                let mut penalties = tracking_cost.penalties[mode].iter();
                M::constraints(&model, mode, t, x, u, &mut |_, margin: f64, _| {
                    cost += dt * f64::from(*penalties.next().unwrap()) * margin.min(0.0).powi(2);
                });
                M::upright(&model, mode, t, x, &mut |_, margin: f64, _| upright &= margin >= 0.0);
            }
            for i in 0..U {
                let (weight, excess) = (problem.cost.input_weights[i], u[i] - f64::from(targets[X + i]));
                let normal = normals(word(stream, (age * U.div_ceil(2) + i / 2) as u32))[i % 2];
                let noise = f64::from(shape.knots == 0) * (problem.noise / (weight * dt)).sqrt() * normal;
                cost += weight * dt * excess * (0.5 * excess + noise);
                u[i] += noise;
            }
            if upright {
                let time = place.time as usize;
                policy.tick(&mut place);
                problem.step(time, &mut mode, &mut x, &u, |event| {
                    policy.cross(&mut place, M::TRANSITIONS, event.transition);
                    eventful = true;
                });
            }
        }
        if !upright {
            (cost, fell) = (cost + f64::from(tracking_cost.fall) * (1.25 * batch.steps as f64 - age as f64), true);
            break;
        }
    }
    let row = policy.segments[place.segment].row_at(place.clock as usize);
    ([cost, row as f64].into_iter().chain(x).collect(), [eventful, fell])
}

/// Offsets of up to `spread`, under three values of the first parameter; then a plain draw. Returns the falls.
fn conform<M: Model<X, U>, const X: usize, const U: usize>(
    back_end: BackEnd,
    name: &str,
    steps: usize,
    spread: f64,
) -> usize {
    let task = APP.load(name).unwrap();
    let (plan, mut sampler, mut falls) = (task.solve().unwrap(), back_end.sampler(&task), 0);
    let table = task.table(&plan, Controller::Hilqr);
    let image = task.image(&table, 0).unwrap();
    let problem = Setup::<M, X, U>::read(&image).unwrap().0.problem.cast::<f64>();
    let (place, mut tracking_cost) = (table.policy().start(), task.tracking_cost(&plan, &table));
    let first = &table.rows[table.segments[place.segment].row_at(place.clock as usize) * (X + U + U * X)..][..X];
    let state = std::array::from_fn(|j| first.get(j).copied().unwrap_or(0.0));

    let smooth = SamplingShape { candidates: 70, draws: 3, knots: 3, span: steps as f32 / 5.5 };
    let plain = SamplingShape { candidates: 150, draws: 1, knots: 0, span: 1.0 };
    for (shape, midpoint, tolerance) in
        [(smooth, false, 1e-3), (plain, false, 1e-3), (smooth, tracking_cost.midpoint, 0.03)]
    {
        let vary = |draw: usize| {
            let own = problem.parameters[..M::FIELDS.len()].iter().enumerate();
            own.map(move |(index, value)| (value * if index == 0 { 1.0 - 0.02 * draw as f64 } else { 1.0 }) as f32)
        };
        let offset = |at: usize| (0.3 * spread * normals(word(key(5, 0), at as u32))[0]) as f32;
        let mut batch = RolloutBatch {
            state,
            place,
            steps,
            seed: 11,
            offsets: (0..shape.candidates * shape.knots * U).map(offset).collect(),
            parameters: (0..shape.draws).flat_map(vary).collect(),
            ends: vec![0.0; shape.candidates * shape.draws * (X + 2)],
        };
        tracking_cost.midpoint = midpoint;
        sampler.load_tracking_cost(&tracking_cost).unwrap();
        // Beside another batch, which must make no difference.
        sampler.roll_out(shape, &mut [&mut RolloutBatch { steps: 3, seed: 1, ..batch.clone() }, &mut batch]).unwrap();

        let (mut errors, mut eventful) = (Vec::new(), 0);
        for (number, end) in batch.ends.chunks(X + 2).enumerate() {
            let (exact, [had_event, fell]) = rollout(problem, &tracking_cost, (shape, &batch), number);
            let floor = |at: usize| if at == 0 { problem.noise } else { 1.0 };
            let error = |at: usize| (exact[at] - f64::from(end[at])).abs() / exact[at].abs().max(floor(at));
            errors.push((0..X + 2).map(error).fold(0.0, f64::max));
            (falls, eventful) = (falls + usize::from(fell), eventful + usize::from(had_event));
        }
        errors.sort_by(f64::total_cmp);
        // Rounding can move an event or a fall across a step's boundary, which changes that path.
        let (median, high) = (errors[errors.len() / 2], errors[errors.len() * 8 / 10]);
        assert!(eventful > errors.len() / 4, "{shape:?}: {eventful} have events");
        assert!(median < tolerance && high < 5.0 * tolerance, "{shape:?}: half err by {median:e}, a fifth by {high:e}");
    }
    falls
}

fn biped(back_end: BackEnd) {
    assert!(conform::<Biped, 10, 4>(back_end, "biped", 150, 200.0) > 10);
}

fn running_slip(back_end: BackEnd) {
    conform::<Slip, 5, 3>(back_end, "slip-gait", 260, 1.0);
}

fn juggle(back_end: BackEnd) {
    conform::<Paddle, 2, 1>(back_end, "juggle", 300, 1.0);
}

fn slip_run(back_end: BackEnd) {
    conform::<Slip, 5, 3>(back_end, "slip-run", 400, 0.5);
}

fn beam(back_end: BackEnd) {
    conform::<Beam, 14, 4>(back_end, "beam", 240, 0.5);
}

fn lifter(back_end: BackEnd) {
    conform::<Lifter, 2, 1>(back_end, "lifter", 149, 20.0);
}
