//! First guesses for the solvers: from rows of states, from a simulation, or from an earlier plan.

use super::solution::trajectory_of;
use super::tracking::ranges;
use crate::error::{Error, Result};
use crate::plan::file::Plan;
use crate::scenario::Gait;
use crate::system::{BoundTask, Node, Nominal, Periodicity, Phase, Scope, Trajectory, blend};
use hpi_core::backend::{derive_seed, normals};
use hpi_core::{DIVERGED, SolveError};
use nalgebra::{DMatrix, DVector};

/// Two rows have an event between them if its reset explains this share of their difference, and
/// if its guard at the first is below that share of its largest.
const EXPLAINED: f64 = 0.25;
const NEAR_GUARD: f64 = 0.2;
/// The points at which rows are looked at for guards, unless there are more rows.
const POINTS: usize = 200;
/// A gait's first state is simulated for at most this many times the longest period.
const TRIAL_PERIODS: f64 = 3.0;

/// The scenario's guess of the input over every step.
pub(crate) fn guessed_inputs(task: &BoundTask) -> Vec<f64> {
    (0..task.scenario.steps).flat_map(|step| input(task, (step as f64 + 0.5) * task.scenario.dt)).collect()
}

fn input(task: &BoundTask, time: f64) -> Vec<f64> {
    task.scenario.guess.input(time, task.model.inputs)
}

fn horizon(task: &BoundTask) -> f64 {
    task.scenario.dt * task.scenario.steps as f64
}

fn padded(task: &BoundTask, state: &[f64]) -> Vec<f64> {
    (0..task.model.states).map(|i| state.get(i).copied().unwrap_or(0.0)).collect()
}

/// A phase through `rows` that takes a second for each but the first, and at least one.
fn through(task: &BoundTask, mode: usize, rows: &[Vec<f64>], exit: Option<usize>) -> Phase {
    let node = |i: usize| Node { time: i as f64, state: padded(task, &rows[i.min(rows.len() - 1)]), input: Vec::new() };
    Phase { mode, nodes: (0..rows.len().max(2)).map(node).collect(), exit }
}

/// `phases` over `duration`, with the scenario's guess of the inputs at every step.
fn timed(task: &BoundTask, phases: Vec<Phase>, duration: f64) -> Trajectory {
    let (mut trajectory, dt) = (Trajectory::joined(phases, 0.0, duration), task.scenario.dt);
    for phase in &mut trajectory.0 {
        let count = (phase.duration() / dt).ceil().max(1.0);
        let times = (0..=count as usize).map(|k| phase.begins() + phase.duration() * k as f64 / count);
        phase.nodes = times.map(|time| Node { input: input(task, time + 0.5 * dt), ..phase.at(time) }).collect();
    }
    trajectory
}

/// Standing still at the start.
pub(super) fn still(task: &BoundTask) -> Trajectory {
    timed(
        task,
        vec![through(task, task.scenario.start_mode, std::slice::from_ref(&task.scenario.start), None)],
        horizon(task),
    )
}

/// The guess for a fixed horizon with `guess.states` or `guess.events`.
pub(super) fn over_horizon(task: &BoundTask) -> Result<Trajectory> {
    let (scenario, mode) = (&task.scenario, task.scenario.start_mode);
    let (rows, events) = (&scenario.guess.states, scenario.guess.events.as_deref());
    if events.is_some_and(|events| events.len() > scenario.steps) {
        return Err(Error::Input(format!("{}: `guess.events` has more events than there are steps", task.name)));
    }
    let Some(events) = events else { return Ok(timed(task, read(task, mode, rows, horizon(task)), horizon(task))) };
    if rows.is_empty() {
        let phases = match simulate(task, mode, &scenario.start, scenario.steps).map(|trajectory| trajectory.0) {
            Some(phases) if phases.iter().filter_map(|phase| phase.exit).eq(events.iter().copied()) => phases,
            // From where the first event leads, through the start, to that event.
            Some(phases) if events.iter().all(|&event| phases[0].exit == Some(event)) && phases.len() > 1 => {
                let rows = [&phases[1].nodes[0], &phases[0].nodes[0], phases[0].last()].map(|node| node.state.clone());
                spread(task, mode, &rows, events, true)
            }
            _ => spread(task, mode, std::slice::from_ref(&scenario.start), events, true),
        };
        return Ok(timed(task, phases, horizon(task)));
    }
    let mut phases = read(task, mode, rows, horizon(task));
    if phases.iter().filter_map(|phase| phase.exit).ne(events.iter().copied()) {
        phases = spread(task, mode, rows, events, true);
    }
    Ok(timed(task, phases, horizon(task)))
}

/// The guess for a gait.
pub(super) fn over_cycle(task: &BoundTask, gait: &Gait) -> Trajectory {
    let (scenario, mode, period) = (&task.scenario, gait.mode(&task.model), gait.likely_period());
    let mut rows = scenario.guess.states.clone();
    if rows.is_empty() && !scenario.guess.stances.is_empty() {
        let phase = |((share, rows), &exit): (&(f64, Vec<_>), &usize)| {
            let node = |(index, (state, input)): (usize, &(Vec<f64>, Vec<f64>))| {
                let input = (0..task.model.inputs).map(|i| input.get(i).copied().unwrap_or(0.0)).collect();
                Node { time: share * index as f64, state: padded(task, state), input }
            };
            Phase {
                mode: task.model.transitions[exit].from,
                nodes: rows.iter().enumerate().map(node).collect(),
                exit: Some(exit),
            }
        };
        return Trajectory::joined(scenario.guess.stances.iter().zip(&gait.events).map(phase).collect(), 0.0, period);
    }
    if rows.len() <= 1 {
        let (from, state) = rows.first().map_or((scenario.start_mode, &scenario.start), |row| (mode, row));
        let simulated = simulate(task, from, state, (TRIAL_PERIODS * gait.period[1] / scenario.dt) as usize);
        let is_cycle =
            |phases: &&[Phase]| phases.iter().map(|phase| phase.exit).eq(gait.events.iter().copied().map(Some));
        // The last cycle, since the first may have begun part of the way through.
        let cycle = simulated.as_ref().and_then(|trajectory| trajectory.0.windows(gait.events.len()).rfind(is_cycle));
        if let Some(phases) = cycle.filter(|phases| phases.iter().all(|phase| phase.duration() > scenario.dt)) {
            let duration = phases.iter().map(Phase::duration).sum::<f64>().clamp(gait.period[0], gait.period[1]);
            return Trajectory::joined(phases.into(), 0.0, duration);
        }
        rows = vec![convert(task, (from, state), mode, &padded(task, state))];
    }
    let (mut phases, count) = (read(task, mode, &rows, period), gait.events.len());
    // The last event need not be seen, since it comes at the end.
    if phases.len() >= count
        && phases.iter().zip(&gait.events[..count - 1]).all(|(phase, &event)| phase.exit == Some(event))
        && count > 1
    {
        phases.truncate(count);
        phases[count - 1].exit = gait.events.last().copied();
    } else {
        phases = spread(task, mode, &rows, &gait.events, false);
    }
    timed(task, phases, period)
}

/// Start number `start` for a gait: `trajectory` with seeded changes to its states, period and phase.
pub(super) fn vary_cycle(
    task: &BoundTask,
    periodicity: &Periodicity,
    trajectory: &Trajectory,
    start: usize,
) -> Trajectory {
    let normal = |label: usize| normals(derive_seed(start as u64, label as u64) as u32)[0];
    let share = (start as f64 * 0.618).fract();
    let period = periodicity.period[0] + share * (periodicity.period[1] - periodicity.period[0]);
    let mut varied =
        Trajectory::joined(trajectory.0.clone(), if periodicity.clocked { share * period } else { 0.0 }, period);
    for (index, phase) in varied.0.iter_mut().enumerate() {
        let (begins, duration) = (phase.begins(), phase.duration());
        for state in 0..task.model.modes[phase.mode].states.len() {
            let size = phase.nodes.iter().map(|node| node.state[state].abs()).fold(0.0, f64::max);
            let size = if size > 0.0 { size } else { 1.0 } * [0.1, 0.25, 0.5][start % 3];
            let [first, last] = [0, 1].map(|end| size * normal(2 * (index * task.model.states + state) + end));
            phase
                .nodes
                .iter_mut()
                .for_each(|node| node.state[state] += first + (last - first) * (node.time - begins) / duration);
        }
    }
    varied
}

/// The path from `state` under the guessed inputs, for as long as it is finite and has not fallen.
fn simulate(task: &BoundTask, mut mode: usize, state: &[f64], steps: usize) -> Option<Trajectory> {
    let (mut state, dt) = (padded(task, state), task.scenario.dt);
    let mut nominal = Nominal { states: state.clone(), modes: vec![mode as u8], ..Nominal::default() };
    for step in 0..steps {
        let input = input(task, (step as f64 + 0.5) * dt);
        let events = task.system.step(step, &mut mode, &mut state, &input);
        let upright = task.system.margins(Scope::Upright(mode), (step + 1) as f64 * dt, &state, &[]);
        if !state.iter().all(|value| value.abs() < DIVERGED.sqrt()) || upright.iter().any(|margin| margin.value < 0.0) {
            break;
        }
        nominal.events.extend(events);
        nominal.states.extend(&state);
        nominal.modes.push(mode as u8);
        nominal.inputs.extend(input);
    }
    (nominal.steps() > 0).then(|| trajectory_of(task, &nominal, |step| step as f64 * dt))
}

/// The state of mode `to`, near `near`, whose outputs are those of `state` in its own mode.
fn convert(task: &BoundTask, (mode, state): (usize, &[f64]), to: usize, near: &[f64]) -> Vec<f64> {
    if mode == to {
        return padded(task, state);
    }
    let outputs = |mode: usize, state: &[f64]| DVector::from_vec(task.system.output(mode, state));
    let (wanted, own, mut found) = (outputs(mode, state), task.model.modes[to].states.len(), near.to_vec());
    // Damped Gauss-Newton steps; what the outputs do not show stays as it is.
    for _ in 0..8 {
        let present = outputs(to, &found);
        let column = |j: usize| {
            let mut moved = found.clone();
            moved[j] += 1e-6;
            (outputs(to, &moved) - &present) / 1e-6
        };
        let jacobian: Vec<_> = (0..own).map(column).collect();
        let gram = DMatrix::from_fn(own, own, |i, j| jacobian[i].dot(&jacobian[j]) + if i == j { 1e-3 } else { 0.0 });
        let Some(factor) = gram.cholesky() else { break };
        let change = factor.solve(&DMatrix::from_fn(own, 1, |i, _| jacobian[i].dot(&(&wanted - &present))));
        found.iter_mut().zip(change.iter()).for_each(|(value, change)| *value += change);
    }
    if found.iter().all(|value| value.abs() < DIVERGED) { found } else { near.into() }
}

fn distance(a: &[f64], b: &[f64], ranges: &[f64]) -> f64 {
    a.iter().zip(b).zip(ranges).map(|((a, b), range)| ((a - b) / range).powi(2)).sum::<f64>().sqrt()
}

/// From one, if going from `present` to `landed` arrives at `wanted`, to minus one if it leads far
/// off. Each entry has a vote, by how much of its range it changes, so a few rough ones do not decide.
fn explained([present, landed, wanted]: [&[f64]; 3], ranges: &[f64]) -> f64 {
    let (mut votes, mut total) = (0.0, 0.0);
    for i in (0..ranges.len()).filter(|&i| wanted[i] != present[i]) {
        let (before, after) = ((wanted[i] - present[i]).abs(), (wanted[i] - landed[i]).abs());
        let weight = (before / ranges[i]).min(1.0);
        (votes, total) = (votes + weight * (before - after) / before.max(after), total + weight);
    }
    if total > 0.0 { votes / total } else { 0.0 }
}

/// The phase in `mode` and the time at which `trajectory` is nearest to `state`, in the outputs that have
/// a weight in `tracking`, or in all.
pub(super) fn nearest(
    task: &BoundTask,
    trajectory: &Trajectory,
    (mode, state): (usize, &[f64]),
    tracking: &[f64],
) -> Option<(usize, f64)> {
    let (mut ranges, outputs) = (ranges(task, trajectory), task.system.output(mode, state));
    ranges.iter_mut().zip(tracking).filter(|(_, weight)| **weight == 0.0).for_each(|(range, _)| *range = f64::INFINITY);
    let phases = trajectory.0.iter().enumerate().filter(|(_, phase)| phase.mode == mode);
    let points = phases.flat_map(|(index, phase)| {
        let times = (0..=POINTS).map(|k| phase.begins() + phase.duration() * k as f64 / POINTS as f64);
        times.map(move |time| (index, phase.at(time)))
    });
    let measured = points
        .map(|(index, node)| (index, node.time, distance(&task.system.output(mode, &node.state), &outputs, &ranges)));
    measured.min_by(|a, b| a.2.total_cmp(&b.2)).map(|(index, time, _)| (index, time))
}

/// The phases that `rows`, which are states of `first_mode`, show by themselves over `duration`. An
/// event lies where the rows jump as its reset does, or where they pass a guard into another mode.
fn read(task: &BoundTask, first_mode: usize, rows: &[Vec<f64>], duration: f64) -> Vec<Phase> {
    let (system, transitions) = (&task.system, task.model.transitions);
    let whole = through(task, first_mode, rows, None);
    let (ranges, intervals) = (ranges(task, &Trajectory(vec![whole.clone()])), whole.nodes.len() - 1);
    let parts = POINTS.div_ceil(intervals);
    let guard = |exit: usize, position: f64, state: &[f64]| {
        let time = duration * position / intervals as f64;
        system.guard_under(exit, time, state, &input(task, time))
    };
    let jump = |mode: usize, position: f64, from: &[f64], to: &[f64]| {
        let (present, wanted) = (system.output(mode, from), system.output(first_mode, to));
        (0..transitions.len()).filter(|&exit| transitions[exit].from == mode).find(|&exit| {
            let landed = system.reset(exit, duration * position / intervals as f64, from);
            let guards = whole
                .nodes
                .iter()
                .step_by(intervals.div_ceil(POINTS))
                .map(|node| guard(exit, node.time, &convert(task, (first_mode, &node.state), mode, from)));
            explained([&present, &system.output(transitions[exit].to, &landed), &wanted], &ranges) > EXPLAINED
                && guard(exit, position, from) <= NEAR_GUARD * guards.fold(0.0, f64::max)
        })
    };

    let (mut phases, mut phase) = (Vec::new(), Phase { nodes: vec![whole.nodes[0].clone()], ..whole.clone() });
    for (interval, pair) in whole.nodes.windows(2).enumerate() {
        for part in 1..=parts {
            let (last, share) = (phase.last().clone(), part as f64 / parts as f64);
            let jumped = (part == 1 && phase.nodes.len() > 1)
                .then(|| jump(phase.mode, interval as f64, &last.state, &pair[1].state))
                .flatten();
            let (row, position) = (
                blend(&pair[0].state, &pair[1].state, if jumped.is_some() { 1.0 } else { share }),
                interval as f64 + share,
            );
            let mut exit = jumped;
            if jumped.is_none() {
                let state = convert(task, (first_mode, &row), phase.mode, &last.state);
                let changes = |exit: usize| transitions[exit].from == phase.mode && transitions[exit].to != phase.mode;
                exit = (0..transitions.len()).find(|&exit| {
                    changes(exit) && guard(exit, position, &last.state) > 0.0 && guard(exit, position, &state) <= 0.0
                });
                phase.nodes.push(Node { time: last.time + 1.0, state, ..last });
            }
            if let Some(exit) = exit {
                let (mode, end) = (transitions[exit].to, phase.last());
                let landed = system.reset(exit, duration * position / intervals as f64, &end.state);
                let next = Phase {
                    mode,
                    nodes: vec![Node { state: convert(task, (first_mode, &row), mode, &landed), ..end.clone() }],
                    exit: None,
                };
                phases.push(Phase { exit: Some(exit), ..std::mem::replace(&mut phase, next) });
            }
            if jumped.is_some() {
                break;
            }
        }
    }
    if phase.nodes.len() == 1 {
        phase.nodes.push(Node { time: phase.begins() + 1.0, ..phase.last().clone() });
    }
    phases.push(phase);
    phases
}

/// Phases of equal length for `events`, and with `tail` one more after them. If the events keep the
/// mode, each phase goes through all of `rows`; otherwise the phases share them.
fn spread(task: &BoundTask, first_mode: usize, rows: &[Vec<f64>], events: &[usize], tail: bool) -> Vec<Phase> {
    let (transitions, whole) = (task.model.transitions, through(task, first_mode, rows, None));
    let exits: Vec<_> = events.iter().copied().map(Some).chain(tail.then_some(None)).collect();
    if events.iter().all(|&event| transitions[event].to == first_mode) {
        let mut phases: Vec<_> = exits.iter().map(|&exit| Phase { exit, ..whole.clone() }).collect();
        if tail && !events.is_empty() && rows.len() > 1 {
            // The first phase begins where the start is, and the last ends where the goal is.
            let (trajectory, end) = (Trajectory(vec![whole.clone()]), whole.duration());
            let place =
                |state: &[f64]| nearest(task, &trajectory, (first_mode, state), &[]).map_or(0.5 * end, |found| found.1);
            phases[0] = phases[0].cut(place(&task.scenario.start).min(0.95 * end), end);
            phases[events.len()] = phases[events.len()].cut(0.0, place(&task.scenario.goal.state).max(0.05 * end));
        }
        return phases;
    }
    let (mut mode, mut near, mut phases) = (first_mode, whole.nodes[0].state.clone(), Vec::new());
    for (index, &exit) in exits.iter().enumerate() {
        let [from, to] = [index, index + 1].map(|end| whole.duration() * end as f64 / exits.len() as f64);
        let mut phase = Phase { mode, exit, ..whole.cut(from, to) };
        for node in &mut phase.nodes {
            near = convert(task, (first_mode, &node.state), mode, &near);
            node.state.clone_from(&near);
        }
        if let Some(exit) = exit {
            (mode, near) = (transitions[exit].to, task.system.reset(exit, 0.0, &near));
        }
        phases.push(phase);
    }
    phases
}

/// The trajectory of a plan for this model.
pub(super) fn trajectory_of_plan(task: &BoundTask, plan: &Plan) -> Trajectory {
    let mut trajectory = trajectory_of(task, &plan.nominal, |step| plan.time(step));
    if plan.orbit.is_some() {
        trajectory.0.pop();
    }
    trajectory
}

/// A plan's path stretched over the horizon, or its gait repeated from the point nearest the start.
pub(super) fn from_plan(task: &BoundTask, plan: &Plan) -> Result<Trajectory, SolveError> {
    let (trajectory, scenario) = (trajectory_of_plan(task, plan), &task.scenario);
    let Some(orbit) = &plan.orbit else {
        let fits = trajectory.0[0].mode == scenario.start_mode;
        return fits.then(|| Trajectory::joined(trajectory.0, 0.0, horizon(task))).ok_or(SolveError::Route);
    };
    let (first, mut from) =
        nearest(task, &trajectory, (scenario.start_mode, &scenario.start), &orbit.tracking).ok_or(SolveError::Route)?;
    let (mut phases, mut left) = (Vec::new(), horizon(task));
    for phase in trajectory.0.iter().cycle().skip(first).take(scenario.steps) {
        from = if phases.is_empty() { from } else { phase.begins() };
        let length = phase.last().time - from;
        if left <= length + 0.5 * scenario.dt {
            phases.push(Phase { exit: None, ..phase.cut(from, from + left.min(length)) });
            return Ok(Trajectory::joined(phases, 0.0, horizon(task)));
        }
        phases.push(phase.cut(from, phase.last().time));
        left -= length;
    }
    Err(SolveError::Route)
}

/// The first cycle of a plan that has the gait's events, if there is one.
pub(super) fn cycle_from_plan(task: &BoundTask, periodicity: &Periodicity, plan: &Plan) -> Option<Trajectory> {
    let (trajectory, events) = (trajectory_of_plan(task, plan), &task.scenario.gait.as_ref()?.events);
    let phases: Vec<_> = match plan.orbit.is_some() {
        true => trajectory.0.iter().cycle().take(trajectory.0.len() + events.len()).cloned().collect(),
        false => trajectory.0[1..].into(),
    };
    let phases = phases
        .windows(events.len())
        .find(|phases| phases.iter().map(|phase| phase.exit).eq(events.iter().copied().map(Some)))?;
    let duration: f64 = phases.iter().map(Phase::duration).sum();
    let begins = if periodicity.clocked { phases[0].begins() } else { 0.0 };
    (duration > 0.0).then(|| {
        Trajectory::joined(phases.into(), begins, duration.clamp(periodicity.period[0], periodicity.period[1]))
    })
}
