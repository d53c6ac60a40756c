//! What a model is blind to along a cycle: shifts of its state, and of time. Both are found by
//! probing its functions, so a model need not declare them.

use super::guess::trajectory_of_plan;
use crate::error::{Error, Result};
use crate::io::parallel;
use crate::plan::file::Plan;
use crate::scenario::Gait;
use crate::system::{BoundTask, Node, Periodicity, Phase, Scope, Trajectory};
use hpi_core::MAX_STATES;
use hpi_core::backend::{Axes, derive_seed, normals};
use std::f64::consts::TAU;

/// The points of each phase at which the model is probed, and how far they lie from the guess.
const PROBES: usize = 8;
const SCATTER: f64 = 0.1;
/// The step of the differences, and the relative derivative that counts as none.
const STEP: f64 = 1e-5;
const FLAT: f64 = 1e-6;
/// The period of the axes is at least this many cycles long.
const STRIDES: f64 = 16.0;

/// How the cycle of `trajectory` may repeat.
pub(super) fn find(task: &BoundTask, gait: &Gait, trajectory: &Trajectory) -> Result<Periodicity> {
    let (dt, [least, most]) = (task.scenario.dt, gait.period);
    let refuse = |why: String| Err(Error::Input(format!("{}: {why}", gait.place)));
    let clocked = [0.371, 0.0713].iter().any(|share| feels_delay(task, trajectory, share * most));
    if clocked && (least < most || feels_delay(task, trajectory, most)) {
        return refuse(format!(
            "the model {:?} depends on time, so `gait.period` must be one number after which it repeats itself",
            task.model.name
        ));
    }
    if clocked && (most / dt - (most / dt).round()).abs() > 1e-6 {
        let fix = most / (most / dt).round();
        return refuse(format!("the model depends on time, so `gait.period` must be a multiple of dt; set dt = {fix}"));
    }
    let advances = advances(task, trajectory);
    if gait.speed.is_some() && advances.is_empty() {
        return refuse(
            "`gait.speed` needs a state that can advance, but the model or its costs depend on every one".into(),
        );
    }
    // An angle makes the turns that the guess shows.
    let (first, last) = (&trajectory.0[0], &trajectory.0[trajectory.0.len() - 1]);
    let (angles, end) = (task.model.state_angles(first.mode), reset(task, last, last.last()));
    let turns = |j: usize| if angles.has(j) { ((end[j] - first.nodes[0].state[j]) / TAU).round() as i16 } else { 0 };
    Ok(Periodicity {
        period: gait.period,
        clocked,
        advances,
        speed: gait.speed,
        turns: (0..end.len()).map(turns).collect(),
    })
}

/// The axes of a gait's `plan`: those of its advances that move some states and outputs by the same amount.
pub(crate) fn axes(task: &BoundTask, plan: &Plan) -> Axes<MAX_STATES> {
    let (trajectory, mut axes) = (trajectory_of_plan(task, plan), Axes::NONE);
    let label = |labels: &mut [u8], derivatives: &[f64], axis: u8| {
        labels.iter_mut().zip(derivatives).all(|(label, derivative)| {
            let moves = (derivative - 1.0).abs() < 1e-4 && [0, axis].contains(label);
            *label = if moves { axis } else { *label };
            moves || derivative.abs() < 1e-4
        })
    };
    for (axis, (state, along)) in (1..).zip(advances(task, &trajectory)) {
        let (mut more, mut direction) = (axes, vec![along]);
        let fits = trajectory.0.iter().all(|phase| {
            let outputs = derivatives(phase.last(), &direction, |node| task.system.output(phase.mode, &node.state));
            let fits =
                label(&mut more.states[phase.mode], &direction[0], axis) && label(&mut more.outputs, &outputs[0], axis);
            direction = derivatives(phase.last(), &direction, |node| reset(task, phase, node));
            fits
        });
        if fits {
            let stride = (plan.nominal.state(plan.nominal.steps())[state] - plan.nominal.state(0)[state]).abs();
            axes = Axes { period: more.period.max((STRIDES * stride.max(1.0)).log2().ceil().exp2() as f32), ..more };
        }
    }
    axes
}

/// Point number `probe` near `phase`.
fn probe(phase: &Phase, probe: usize) -> Node {
    let mut node = phase.at(phase.begins() + phase.duration() * probe as f64 / (PROBES - 1) as f64);
    for (index, value) in node.state.iter_mut().chain(&mut node.input).enumerate() {
        *value += SCATTER * (value.abs() + 1.0) * normals(derive_seed(probe as u64, index as u64) as u32)[0].tanh();
    }
    node
}

/// All that the model says in a phase, but for its reset.
fn observe(task: &BoundTask, phase: &Phase, Node { time, state, input }: &Node) -> Vec<f64> {
    let (system, transitions) = (&task.system, task.model.transitions);
    let mut values = system.flow(phase.mode, *time, state, input);
    values.push(system.running_cost(phase.mode, *time, state, input));
    let exits = (0..transitions.len()).filter(|&exit| transitions[exit].from == phase.mode);
    values.extend(exits.map(|exit| system.guard_under(exit, *time, state, input)));
    for scope in [Scope::Path(phase.mode), Scope::Upright(phase.mode)].into_iter().chain(phase.exit.map(Scope::Event)) {
        values.extend(system.margins(scope, *time, state, input).iter().map(|margin| margin.value));
    }
    values
}

fn reset(task: &BoundTask, phase: &Phase, node: &Node) -> Vec<f64> {
    phase.exit.map_or(node.state.clone(), |exit| task.system.reset(exit, node.time, &node.state))
}

/// Whether anything differs `delay` seconds later.
fn feels_delay(task: &BoundTask, trajectory: &Trajectory, delay: f64) -> bool {
    trajectory.0.iter().flat_map(|phase| (0..PROBES).map(move |index| (phase, probe(phase, index)))).any(
        |(phase, node)| {
            let all = |node: &Node| [observe(task, phase, node), reset(task, phase, node)].concat();
            let (now, later) = (all(&node), all(&Node { time: node.time + delay, ..node }));
            now.iter().zip(later).any(|(a, b)| (a - b).abs() > FLAT * a.abs().max(1.0))
        },
    )
}

/// The derivatives of `function` at `node` along each of `directions`.
fn derivatives(node: &Node, directions: &[Vec<f64>], function: impl Fn(&Node) -> Vec<f64> + Sync) -> Vec<Vec<f64>> {
    let along = |direction: &Vec<f64>| {
        let [ahead, behind] = [STEP, -STEP].map(|step| {
            function(&Node {
                state: node.state.iter().zip(direction).map(|(x, d)| x + step * d).collect(),
                ..node.clone()
            })
        });
        ahead.iter().zip(behind).map(|(a, b)| (a - b) / (2.0 * STEP)).collect()
    };
    parallel::map(directions.len(), |index| along(&directions[index]))
}

/// The shifts of the first state that nothing feels, and that the resets bring back as they were.
fn advances(task: &BoundTask, trajectory: &Trajectory) -> Vec<(usize, Vec<f64>)> {
    let (states, own) = (task.model.states, task.model.modes[trajectory.0[0].mode].states.len());
    // The size of each row at the first probe, which tries all states. Later ones try only those that a shift still has.
    let (mut sizes, mut tried, mut shifts) = (Vec::new(), (0..own).collect::<Vec<_>>(), Vec::new());
    let mut rows: Vec<Vec<f64>> = Vec::new();
    for index in 0..PROBES {
        for (number, (row, size)) in felt(task, trajectory, index, &tried).into_iter().enumerate() {
            let size = row.iter().fold(1e-2 * size.abs(), |size, entry| size.max(entry.abs()));
            sizes.extend((index == 0).then_some(size));
            let size = size.max(sizes[number]);
            if size > 0.0 && row.iter().all(|entry| entry.is_finite()) {
                rows.push(vec![0.0; own]);
                rows.last_mut()
                    .into_iter()
                    .for_each(|whole| tried.iter().zip(&row).for_each(|(&j, entry)| whole[j] = entry / size));
            }
        }
        shifts = null_space(rows.clone(), &tried, states);
        tried.retain(|&j| shifts.iter().any(|(_, along)| along[j] != 0.0));
        rows.retain(|row| tried.iter().any(|&j| row[j] != 0.0));
    }
    shifts
}

fn unit(state: usize, states: usize) -> Vec<f64> {
    (0..states).map(|j| f64::from(state == j)).collect()
}

/// All that must be zero along such a shift, at probe number `index`: each thing's derivatives by the `tried` states, and its size.
fn felt(task: &BoundTask, trajectory: &Trajectory, index: usize, tried: &[usize]) -> Vec<(Vec<f64>, f64)> {
    let (states, mut rows) = (task.model.states, Vec::new());
    let mut directions: Vec<_> = tried.iter().map(|&j| unit(j, states)).collect();
    for phase in &trajectory.0 {
        let node = probe(phase, index);
        let felt = derivatives(&node, &directions, |node| observe(task, phase, node));
        let values = observe(task, phase, &node).into_iter().enumerate();
        rows.extend(values.map(|(i, value)| (felt.iter().map(|derivatives| derivatives[i]).collect(), value)));
        directions = derivatives(&node, &directions, |node| reset(task, phase, node));
    }
    let change = |i: usize| directions.iter().zip(tried).map(|(along, &j)| along[i] - f64::from(i == j)).collect();
    rows.extend((0..states).map(|i| (change(i), 100.0)));
    rows
}

/// The shifts within these `columns` along which all `rows` are zero, each with the state that it moves by one.
fn null_space(mut rows: Vec<Vec<f64>>, columns: &[usize], states: usize) -> Vec<(usize, Vec<f64>)> {
    // Gauss-Jordan elimination from the last state to the first, so that early states are left free.
    let (mut pivots, mut free): (Vec<(usize, Vec<f64>)>, _) = (Vec::new(), Vec::new());
    for &column in columns.iter().rev() {
        let largest = rows.iter().max_by(|a, b| a[column].abs().total_cmp(&b[column].abs()));
        let Some(row) = largest.filter(|row| row[column].abs() > 10.0 * FLAT) else {
            free.insert(0, column);
            continue;
        };
        let pivot: Vec<_> = row.iter().map(|entry| entry / row[column]).collect();
        for other in rows.iter_mut().chain(pivots.iter_mut().map(|(_, row)| row)) {
            let factor = other[column];
            other.iter_mut().zip(&pivot).for_each(|(entry, pivot)| *entry -= factor * pivot);
        }
        pivots.push((column, pivot));
    }
    let shift = |column: usize| {
        let mut along = unit(column, states);
        pivots.iter().for_each(|(state, row)| along[*state] = -(row[column] / FLAT).round() * FLAT);
        (column, along)
    };
    free.into_iter().map(shift).collect()
}
