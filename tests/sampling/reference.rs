//! Rollouts one at a time in `f64`, with exact normals: what every sampler must agree with.

use hpi::Task;
use hpi::internal::Table;
use hpi_core::backend::{Draw, Origin, key, normals, word};
use hpi_core::{MAX_INPUTS, Model, Problem, Setup};

#[derive(Clone, Debug, Default)]
pub struct Path {
    pub cost: f64,
    /// The part of the cost that is control energy.
    pub energy: f64,
    pub end: Vec<f64>,
    pub segment: usize,
    pub events: usize,
    pub head: [f64; MAX_INPUTS],
    pub head_steps: f64,
}

pub type Reference = fn(&Task, &Table, Draw, &Origin) -> Vec<Path>;

pub fn paths<M: Model<X, U>, const X: usize, const U: usize>(
    task: &Task,
    table: &Table,
    draw: Draw,
    origin: &Origin,
) -> Vec<Path> {
    let image = task.image(table, 0).unwrap();
    let problem = Setup::<M, X, U>::read(&image).unwrap().0.problem.cast();
    (0..draw.samples).map(|sample| path(&problem, table, draw, origin, sample)).collect()
}

fn path<M: Model<X, U>, const X: usize, const U: usize>(
    problem: &Problem<f64, M, X, U>,
    table: &Table,
    draw: Draw,
    origin: &Origin,
    sample: usize,
) -> Path {
    let stream = key(origin.seed, if draw.paired { sample / 2 } else { sample } as u32);
    let mut path = Path { segment: origin.segment, ..Path::default() };
    let (mut mode, mut x) =
        (table.segments[origin.segment].mode.into(), std::array::from_fn(|j| origin.state[j].into()));
    for step in draw.step..problem.steps {
        let (age, t, dt) = (step - draw.step, step as f64 * problem.dt, problem.dt);
        let (in_head, mut total) = (age < draw.window, input(problem, table, step, path.segment, x));
        let counted = f64::from(in_head && path.segment == origin.segment);
        path.head_steps += counted;
        for i in 0..U {
            let sign = if draw.paired && in_head && sample % 2 == 1 { -1.0 } else { 1.0 };
            let z = sign * normals(word(stream, (age * U + i) as u32 / 2))[(age * U + i) % 2];
            let (u, weight) = (total[i], problem.cost.input_weights[i]);
            total[i] += (problem.noise / (weight * dt)).sqrt() * z;
            path.head[i] += counted * z;
            path.energy += 0.5 * weight * u * u * dt;
            path.cost += weight * u * (total[i] - u) * dt;
        }
        path.cost += problem.state_cost(mode, t, x) + problem.driven_cost(mode, t, x, total).unwrap_or(0.0);
        problem.step(step, &mut mode, &mut x, &total, |event| {
            path.segment = table.policy().follow(path.segment, M::TRANSITIONS, event.transition);
            path.events += 1;
        });
    }
    Path { cost: path.cost + path.energy + problem.terminal_cost(mode, x), end: x.into(), ..path }
}

/// The policy's law, from its documented layout.
pub fn input<M: Model<X, U>, const X: usize, const U: usize>(
    problem: &Problem<f64, M, X, U>,
    table: &Table,
    step: usize,
    segment: usize,
    x: [f64; X],
) -> [f64; U] {
    let segment = table.segments[segment];
    let entry = |row: u32, index: usize| f64::from(table.rows[row as usize * (X + U + U * X) + index]);
    let clock = segment.first_row + (step as u32).saturating_sub(segment.first_step).min(segment.rows - 1);
    let phased = segment.phase.filter(|phase| step as u32 >= phase.first_step).map(|phase| {
        let guard = M::guard(&problem.model(), segment.exit.unwrap().into(), step as f64 * problem.dt, x).max(0.0);
        phase.first_row
            + ((f64::from(phase.rows) * guard / (guard + f64::from(phase.scale))) as u32).min(phase.rows - 1)
    });
    let limits = problem.limits[usize::from(segment.mode)];
    std::array::from_fn(|i| {
        let law = |row| {
            entry(row, X + i) + (0..X).map(|j| entry(row, X + U + i * X + j) * (x[j] - entry(clock, j))).sum::<f64>()
        };
        (law(clock) + phased.map_or(0.0, law)).clamp(limits.lower[i], limits.upper[i])
    })
}

/// The segment and the state in which a sampler's paths end.
pub fn ends(sampler: &mut hpi::Sampler, draw: Draw, origin: &Origin, states: usize) -> Vec<(usize, Vec<f64>)> {
    let mut ends = [vec![(0, vec![0.0; states]); draw.samples]];
    let record = |ends: &mut Vec<(usize, Vec<f64>)>, snapshot: hpi_core::backend::Snapshot<'_>| {
        for (i, (end, &segment)) in ends[snapshot.first_sample..].iter_mut().zip(snapshot.segments).enumerate() {
            end.0 = segment as usize;
            (0..states).for_each(|j| end.1[j] = snapshot.states[j * snapshot.stride + i].into());
        }
    };
    sampler.trace(draw, origin, &mut ends, record).unwrap();
    let [ends] = ends;
    ends
}
