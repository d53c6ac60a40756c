//! A plan as a receding horizon sees it: targets for each row, what a deviation costs on the way,
//! and the cost-to-go that ends a rollout.

use super::file::Plan;
use super::solve::{by_effort, has_constraints, ranges, trajectory_of};
use crate::sample::TrackingTables;
use crate::system::{BoundTask, Lane, Scope, Table, Trajectory};
use hpi_core::backend::{Angles, MAX_PENALTIES};
use hpi_core::{Integrator, MAX_STATES};
use nalgebra::DMatrix;

/// Per second and as a multiple of an error as wide as the path: a fall, and a constraint that is
/// broken by as much as its margin varies along the plan.
const FALL: f64 = 60.0;
const BREACH: f64 = 1.0;
/// Rollouts take the midpoint rule if this bounds its error: as much as a model that is right to 1 %, or to 3 % if
/// they do not locate its events either.
const MIDPOINT_ERROR: [f64; 2] = [0.01, 0.03];

/// The cost that a deviation from a row's reference leaves to pay.
pub(crate) struct CostToGo {
    states: usize,
    /// For each row on a clock, the step of the plan that stands for it with its angles, and its reference.
    steps: Vec<(u32, Angles)>,
    references: Vec<f32>,
    /// For each step of the plan.
    matrices: Vec<f32>,
}

impl CostToGo {
    pub fn at(&self, row: usize, state: &[f32]) -> f32 {
        let (states, mut error) = (self.states, [0.0; MAX_STATES]);
        let Some(&(step, angles)) = self.steps.get(row) else { return f32::INFINITY };
        for j in 0..states {
            error[j] = angles.difference(j, Lane::<false>(state[j]), Lane(self.references[row * states + j])).0;
        }
        let (matrix, mut twice) = (&self.matrices[step as usize * states * states..][..states * states], 0.0);
        for i in 0..states {
            let mut product = 0.0;
            for j in 0..states {
                product += matrix[i * states + j] * error[j];
            }
            twice += error[i] * product;
        }
        0.5 * twice
    }
}

/// The tracking cost for rollouts under `table`, which has the rows of the plan's own, and their last cost.
pub(crate) fn tracking_cost_of(task: &BoundTask, plan: &Plan, table: &Table) -> (TrackingTables, CostToGo) {
    let (model, dt, own) = (&task.model, task.scenario.dt, &plan.hilqr);
    let trajectory = trajectory_of(task, &plan.nominal, |step| plan.time(step));
    let tracking =
        plan.orbit.as_ref().map_or_else(|| horizon_weights(task, &trajectory), |orbit| orbit.tracking.clone());
    let matrices =
        plan.orbit.as_ref().map_or_else(|| evaluate_policy(task, plan, &tracking), |orbit| orbit.cost_to_go.clone());

    let rows = own.rows.len() / model.row_len();
    let (mut targets, mut steps, mut references) =
        (vec![0.0; rows * (model.states + model.inputs)], vec![(0, model.state_angles(0)); rows], Vec::new());
    let segment_at = plan.nominal.segment_at();
    for (index, segment) in own.segments.iter().enumerate() {
        let [first, end] = [index, index + 1].map(|index| segment_at.partition_point(|&own| own < index));
        for k in 0..segment.rows {
            let (row, clock) = ((segment.first_row + k) as usize, segment.first_step + k);
            let entries = &own.rows[row * model.row_len()..][..model.states + model.inputs];
            let reference: Vec<f64> = entries[..model.states].iter().map(|&entry| entry.into()).collect();
            let target = &mut targets[row * entries.len()..][..entries.len()];
            target.copy_from_slice(entries);
            target
                .iter_mut()
                .zip(task.system.output(segment.mode.into(), &reference))
                .for_each(|(slot, output)| *slot = output as f32);
            let step = match (segment.lap, &plan.orbit) {
                (Some(lap), Some(orbit)) if first < end => {
                    let time = orbit.times[first] + (f64::from(clock) - f64::from(lap.period / 2) + 0.5) * dt;
                    orbit.times.partition_point(|&begins| begins <= time).saturating_sub(1)
                }
                _ => clock as usize,
            };
            steps[row] = (step.max(first).min(end.max(1) - 1) as u32, model.state_angles(segment.mode.into()));
        }
    }
    own.rows.chunks(model.row_len()).for_each(|row| references.extend(&row[..model.states]));

    // What a second costs with an error as wide as the path, or on the path itself.
    let wide: f64 =
        tracking.iter().zip(ranges(task, &trajectory)).map(|(weight, range)| 0.5 * weight * range * range).sum();
    let wide = wide.max(plan.cost().abs() / trajectory.duration()).max(1e-12);
    let defers = task.scenario.sampling.midpoint != Some(false) && model.transitions.iter().any(|exit| exit.switches);
    let tracking_cost = TrackingTables {
        table: table.clone(),
        targets,
        weights: tracking.iter().map(|&weight| weight as f32).collect(),
        penalties: (0..model.modes.len()).map(|mode| penalties(task, &trajectory, mode, BREACH * wide)).collect(),
        fall: (FALL * wide * dt) as f32,
        defers,
        midpoint: task.scenario.integrator == Integrator::Rk4
            && task
                .scenario
                .sampling
                .midpoint
                .unwrap_or_else(|| midpoint_error(task, &trajectory) <= MIDPOINT_ERROR[usize::from(defers)]),
    };
    (tracking_cost, CostToGo { states: model.states, steps, references, matrices })
}

/// How far a step of the midpoint rule ends from the scenario's along the plan, as a share of the
/// step itself: the root mean square, for the state in which it is largest.
fn midpoint_error(task: &BoundTask, trajectory: &Trajectory) -> f64 {
    let (system, dt, mut squares) = (&task.system, task.scenario.dt, vec![[0.0; 2]; task.model.states]);
    for (mode, node) in trajectory.0.iter().flat_map(|phase| phase.nodes.iter().map(|node| (phase.mode, node))) {
        let flow = system.flow(mode, node.time, &node.state, &node.input);
        let halfway: Vec<_> = node.state.iter().zip(flow).map(|(state, rate)| state + 0.5 * dt * rate).collect();
        let rates = system.flow(mode, node.time + 0.5 * dt, &halfway, &node.input);
        let end = system.propagate(mode, node.time, &node.state, &node.input, dt);
        for (j, [error, size]) in squares.iter_mut().enumerate() {
            let change = end[j] - node.state[j];
            (*error, *size) = (*error + (change - dt * rates[j]).powi(2), *size + change * change);
        }
    }
    squares.iter().map(|[error, size]| (error / size.max(1e-24)).sqrt()).fold(0.0, f64::max)
}

/// The weights in the gains of a task with a horizon.
fn horizon_weights(task: &BoundTask, trajectory: &Trajectory) -> Vec<f64> {
    let further = if has_constraints(task) { by_effort(task, trajectory) } else { vec![0.0; task.model.outputs.len()] };
    further.iter().zip(&task.scenario.running.weights).map(|(further, own)| further + own).collect()
}

/// The weight of each of the constraints of `mode`, such that breaking it by its own range costs `rate`.
fn penalties(task: &BoundTask, trajectory: &Trajectory, mode: usize, rate: f64) -> [f32; MAX_PENALTIES] {
    let mut widest = [0.0f64; MAX_PENALTIES];
    for node in trajectory.0.iter().filter(|phase| phase.mode == mode).flat_map(|phase| &phase.nodes) {
        let margins = task.system.margins(Scope::Path(mode), node.time, &node.state, &node.input);
        widest.iter_mut().zip(margins).for_each(|(widest, margin)| *widest = widest.max(margin.value.abs()));
    }
    // One that the plan meets exactly throughout shows no size, and is taken in its own unit.
    widest.map(|widest| (rate / if widest > 1e-3 { widest * widest } else { 1.0 }) as f32)
}

/// For each step of a task with a horizon, the matrix of what a deviation costs under the plan's gains.
fn evaluate_policy(task: &BoundTask, plan: &Plan, tracking: &[f64]) -> Vec<f32> {
    let (nominal, scenario, (states, inputs)) = (&plan.nominal, &task.scenario, (task.model.states, task.model.inputs));
    let squares = |step: usize, weights: &[f64]| {
        let (mode, state) = (nominal.modes[step].into(), nominal.state(step));
        let moved = |j: usize, by: f64| {
            task.system.output(mode, &(0..states).map(|i| state[i] + by * f64::from(i == j)).collect::<Vec<_>>())
        };
        let perturbed: Vec<_> = (0..states).map(|j| [moved(j, 1e-5), moved(j, -1e-5)]).collect();
        let root = DMatrix::from_fn(weights.len(), states, |i, j| {
            weights[i].sqrt() * (perturbed[j][0][i] - perturbed[j][1][i]) / 2e-5
        });
        root.transpose() * root
    };
    let (mut value, segment_at) = (squares(nominal.steps(), &scenario.goal.weights), nominal.segment_at());
    let mut matrices = vec![0.0; nominal.steps() * states * states];
    for (step, matrix) in matrices.chunks_exact_mut(states * states).enumerate().rev() {
        let gains = &plan.hilqr.rows
            [plan.hilqr.segments[segment_at[step]].row_at(step) * task.model.row_len() + states + inputs..];
        let gain = DMatrix::from_fn(inputs, states, |i, j| f64::from(gains[i * states + j]));
        let effort = DMatrix::from_fn(inputs, states, |i, j| scenario.input_weights[i] * gain[(i, j)]);
        let [by_state, by_input] =
            task.system.linearize(step, nominal.modes[step].into(), nominal.state(step), nominal.input(step));
        let closed = DMatrix::from_vec(states, states, by_state) + DMatrix::from_vec(states, inputs, by_input) * &gain;
        value =
            closed.transpose() * value * &closed + (gain.transpose() * effort + squares(step, tracking)) * scenario.dt;
        matrix.iter_mut().zip(&value).for_each(|(slot, &entry)| *slot = entry as f32);
    }
    matrices
}
