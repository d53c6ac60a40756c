//! The weights with which feedback holds a path, and how well it then holds a gait.

use crate::error::Result;
use crate::system::{BoundTask, Periodicity, ShootingSolver, Trajectory};
use hpi_core::SolveError;
use nalgebra::{DMatrix, Schur};

/// By default, weights grow by `FIRMER` until a cycle leaves at most this share of an error, or
/// until growing no longer helps.
const CONTRACTION: f64 = 0.3;
const FIRMER: f64 = 4.0;
const TRIES: usize = 30;
/// An output that hardly moves counts as moving by this share of the widest range.
const LEAST_RANGE: f64 = 0.05;

/// How far each output moves along `trajectory`.
pub(crate) fn ranges(task: &BoundTask, trajectory: &Trajectory) -> Vec<f64> {
    let mut spans = vec![(f64::INFINITY, f64::NEG_INFINITY); task.model.outputs.len()];
    for (phase, node) in trajectory.0.iter().flat_map(|phase| phase.nodes.iter().map(move |node| (phase, node))) {
        let outputs = task.system.output(phase.mode, &node.state);
        spans.iter_mut().zip(outputs).for_each(|(span, output)| *span = (span.0.min(output), span.1.max(output)));
    }
    let widest = spans.iter().map(|span| span.1 - span.0).fold(0.0, f64::max);
    spans.iter().map(|span| if widest > 0.0 { (span.1 - span.0).max(LEAST_RANGE * widest) } else { 1.0 }).collect()
}

/// Weights under which an error as wide as an output's range costs as much as the path's mean effort.
pub(crate) fn by_effort(task: &BoundTask, trajectory: &Trajectory) -> Vec<f64> {
    let effort =
        |input: &[f64]| input.iter().zip(&task.scenario.input_weights).map(|(u, weight)| weight * u * u).sum::<f64>();
    let steps = trajectory.0.iter().flat_map(|phase| phase.nodes.windows(2));
    let mean =
        steps.map(|pair| effort(&pair[0].input) * (pair[1].time - pair[0].time)).sum::<f64>() / trajectory.duration();
    ranges(task, trajectory).iter().map(|range| mean / (range * range)).collect()
}

/// The sizes of the return map's eigenvalues, largest first; none if it is not finite.
pub(super) fn multipliers(task: &BoundTask, solver: &mut dyn ShootingSolver, feedback: bool) -> Option<Vec<f64>> {
    let (states, map) = (task.model.states, solver.return_map(feedback));
    let own = task.scenario.gait.as_ref().map_or(states, |gait| task.model.modes[gait.mode(&task.model)].states.len());
    let map =
        map.iter().all(|entry| entry.is_finite()).then(|| DMatrix::from_fn(own, own, |i, j| map[i * states + j]))?;
    // The iteration can stall at the tightest tolerance.
    let schur =
        [1.0, 1e3, 1e6].into_iter().find_map(|slack| Schur::try_new(map.clone(), slack * f64::EPSILON, 10_000))?;
    let mut sizes: Vec<_> = schur.complex_eigenvalues().iter().map(|value| value.re.hypot(value.im)).collect();
    sizes.sort_by(f64::total_cmp);
    sizes.reverse();
    sizes.iter().all(|size| size.is_finite()).then_some(sizes)
}

/// Leaves a solved gait's gains in `solver`, and returns their weights: the scenario's or chosen
/// ones, and none on an output that advances.
pub(super) fn stabilize(
    task: &BoundTask,
    periodicity: &Periodicity,
    trajectory: &Trajectory,
    solver: &mut dyn ShootingSolver,
) -> Result<Vec<f64>, SolveError> {
    let (mode, state) = (trajectory.0[0].mode, &trajectory.0[0].nodes[0].state);
    let mut kept = vec![1.0; task.model.outputs.len()];
    for (_, along) in &periodicity.advances {
        let moved: Vec<_> = state.iter().zip(along).map(|(state, along)| state + 0.1 * along).collect();
        let outputs = task.system.output(mode, state).into_iter().zip(task.system.output(mode, &moved));
        kept.iter_mut().zip(outputs).filter(|(_, (a, b))| (a - b).abs() > 1e-7).for_each(|(kept, _)| *kept = 0.0);
    }
    let scaled = |weights: &[f64], factor: f64| {
        weights.iter().zip(&kept).map(|(weight, kept)| factor * weight * kept).collect::<Vec<_>>()
    };
    if let Some(given) = task.scenario.gait.as_ref().and_then(|gait| gait.tracking.as_ref()) {
        return solver.stabilize(&scaled(given, 1.0)).map(|()| scaled(given, 1.0));
    }

    let shape: Vec<_> = ranges(task, trajectory).iter().map(|range| range.powi(-2)).collect();
    let mut largest = |factor: f64| {
        solver.stabilize(&scaled(&shape, factor))?;
        multipliers(task, solver, true).map(|sizes| sizes[0]).ok_or(SolveError::Unstable)
    };
    // No gentler than the gait's own effort, nor than the noise that it meets.
    let least = (by_effort(task, trajectory)[0] / shape[0]).max(task.scenario.noise / trajectory.duration()).max(1e-9);
    let mut tried = Vec::new();
    for factor in std::iter::successors(Some(least), |factor| Some(factor * FIRMER)).take(TRIES) {
        let Ok(size) = largest(factor) else { break };
        tried.push((factor, size));
        if size <= CONTRACTION {
            break;
        }
    }
    let best = tried.iter().map(|tried| tried.1).fold(f64::INFINITY, f64::min);
    let enough = CONTRACTION.max(best + 0.1 * (1.0 - best).abs());
    let (factor, _) = tried.into_iter().find(|tried| tried.1 <= enough).ok_or(SolveError::Unstable)?;
    largest(factor).map(|_| scaled(&shape, factor))
}
