//! Rollouts over a receding horizon: every sampler against the scalar `f64` step.

use crate::models::{beam::Beam, lifter::Lifter};
use crate::reference::input;
use crate::support::*;
use hpi::Controller;
use hpi::internal::GuideTables;
use hpi_core::backend::{Bundle, Reach, key, normals, word};
use hpi_core::models::{Biped, Paddle, Slip};
use hpi_core::{Model, Problem, Setup};

on_every_back_end!(biped, running_slip, juggle, slip_run, beam, lifter);

/// A rollout's cost, row and state, then whether it had an event and whether it fell.
fn rollout<M: Model<X, U>, const X: usize, const U: usize>(
    mut problem: Problem<f64, M, X, U>,
    guide: &GuideTables,
    (reach, bundle): (Reach, &Bundle<Vec<f32>>),
    number: usize,
) -> (Vec<f64>, [bool; 2]) {
    let own = bundle.parameters.chunks(bundle.parameters.len() / reach.draws).nth(number % reach.draws).unwrap();
    problem.parameters.iter_mut().zip(own).for_each(|(slot, &value)| *slot = value.into());
    let offsets = &bundle.offsets[number / reach.draws * reach.knots * U..][..reach.knots * U];
    let (policy, dt, model, stream) =
        (guide.table.policy(), problem.dt, problem.model(), key(bundle.seed, number as u32));
    let (mut place, mut x, mut cost, [mut eventful, mut fell]) =
        (bundle.place, std::array::from_fn(|j| bundle.state[j].into()), 0.0, [false; 2]);
    let mut unlimited = problem;
    unlimited.limits.iter_mut().for_each(|limits| (limits.lower, limits.upper) = ([f64::MIN; U], [f64::MAX; U]));

    for age in 0..bundle.steps {
        let segment = policy.segments[place.segment];
        let (mut mode, t) = (usize::from(segment.mode), f64::from(place.time) * dt);
        let mut upright = !segment.spare;
        if upright {
            let mut u = input(&unlimited, &guide.table, place.clock as usize, place.segment, x);
            for (at, &offset) in offsets.iter().enumerate() {
                u[at % U] +=
                    f64::from(offset) * (1.0 - (age as f64 / f64::from(reach.span) - (at / U) as f64).abs()).max(0.0);
            }
            u = problem.limits[mode].clamp(u);
            let targets = &guide.targets[segment.row_at(place.clock as usize) * (X + U)..];
            for (j, output) in M::output(&model, mode, x).into_iter().enumerate() {
                cost += 0.5 * dt * f64::from(guide.weights[j]) * (output - f64::from(targets[j])).powi(2);
            }
            if reach.knots > 0 {
                let mut penalties = guide.penalties[mode].iter();
                M::constraints(&model, mode, t, x, u, &mut |_, margin: f64, _| {
                    cost += dt * f64::from(*penalties.next().unwrap()) * margin.min(0.0).powi(2);
                });
                M::upright(&model, mode, t, x, &mut |_, margin: f64, _| upright &= margin >= 0.0);
            }
            for i in 0..U {
                let (weight, excess) = (problem.cost.input_weights[i], u[i] - f64::from(targets[X + i]));
                let normal = normals(word(stream, (age * U.div_ceil(2) + i / 2) as u32))[i % 2];
                let noise = f64::from(reach.knots == 0) * (problem.noise / (weight * dt)).sqrt() * normal;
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
            (cost, fell) = (cost + f64::from(guide.fall) * (1.25 * bundle.steps as f64 - age as f64), true);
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
    let (place, mut guide) = (table.policy().start(), task.guide(&plan, &table));
    let first = &table.rows[table.segments[place.segment].row_at(place.clock as usize) * (X + U + U * X)..][..X];
    let state = std::array::from_fn(|j| first.get(j).copied().unwrap_or(0.0));

    let smooth = Reach { candidates: 70, draws: 3, knots: 3, span: steps as f32 / 5.5 };
    let plain = Reach { candidates: 150, draws: 1, knots: 0, span: 1.0 };
    for (reach, midpoint, tolerance) in [(smooth, false, 1e-3), (plain, false, 1e-3), (smooth, guide.midpoint, 0.03)] {
        let vary = |draw: usize| {
            let own = problem.parameters[..M::FIELDS.len()].iter().enumerate();
            own.map(move |(index, value)| (value * if index == 0 { 1.0 - 0.02 * draw as f64 } else { 1.0 }) as f32)
        };
        let offset = |at: usize| (0.3 * spread * normals(word(key(5, 0), at as u32))[0]) as f32;
        let mut bundle = Bundle {
            state,
            place,
            steps,
            seed: 11,
            offsets: (0..reach.candidates * reach.knots * U).map(offset).collect(),
            parameters: (0..reach.draws).flat_map(vary).collect(),
            ends: vec![0.0; reach.candidates * reach.draws * (X + 2)],
        };
        guide.midpoint = midpoint;
        sampler.load_guide(&guide).unwrap();
        // Beside another bundle, which must make no difference.
        sampler.roll_out(reach, &mut [&mut Bundle { steps: 3, seed: 1, ..bundle.clone() }, &mut bundle]).unwrap();

        let (mut errors, mut eventful) = (Vec::new(), 0);
        for (number, end) in bundle.ends.chunks(X + 2).enumerate() {
            let (exact, [had_event, fell]) = rollout(problem, &guide, (reach, &bundle), number);
            let floor = |at: usize| if at == 0 { problem.noise } else { 1.0 };
            let error = |at: usize| (exact[at] - f64::from(end[at])).abs() / exact[at].abs().max(floor(at));
            errors.push((0..X + 2).map(error).fold(0.0, f64::max));
            (falls, eventful) = (falls + usize::from(fell), eventful + usize::from(had_event));
        }
        errors.sort_by(f64::total_cmp);
        // Rounding can move an event or a fall across a step's boundary, which changes that path.
        let (median, high) = (errors[errors.len() / 2], errors[errors.len() * 8 / 10]);
        assert!(eventful > errors.len() / 4, "{reach:?}: {eventful} have events");
        assert!(median < tolerance && high < 5.0 * tolerance, "{reach:?}: half err by {median:e}, a fifth by {high:e}");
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
