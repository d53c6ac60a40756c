//! The loops over a block's lanes. Each is written so that the compiler vectorises it: no branch,
//! no call, no inner loop that does not unroll, and no store that depends on a condition.

use super::dispatch::{Simd, Work};
use super::evaluator::{Evaluator, Function, Points};
use super::lane::Lane;
use super::lanes::{LANES, Lanes};
use super::wide::Wide;
use hpi_core::algebra::each;
use hpi_core::backend::{Angles, DIVERGED_COST, deviation, law};
use hpi_core::{DIVERGED, Integrator, Model, Phase, Problem, Scalar};
use std::hint::select_unpredictable as select;

/// Every lane's state and cost at one grid point, and its least guard there.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub(super) struct Stage<const X: usize> {
    pub state: [Lanes<f32>; X],
    pub cost: Lanes<f32>,
    pub guard: Lanes<f32>,
}

/// One lane of several quantities.
#[inline(always)]
pub(super) fn column<const F: bool, const N: usize>(arrays: &[Lanes<f32>; N], lane: usize) -> [Lane<F>; N] {
    let mut column = [Lane(0.0); N];
    for i in 0..N {
        column[i] = Lane(arrays[i][lane]);
    }
    column
}

/// Copies the lanes whose `label` is `wanted`.
#[inline(never)]
pub(super) fn merge(simd: Simd, target: &mut [Lanes<f32>], source: &[Lanes<f32>], labels: &Lanes<u32>, wanted: u32) {
    struct Merge<'a>(&'a mut [Lanes<f32>], &'a [Lanes<f32>], &'a Lanes<u32>, u32);
    impl Work for Merge<'_> {
        #[inline(always)]
        fn run<const F: bool>(self) {
            merge_rows(self.0, self.1, self.2, self.3);
        }
    }
    simd.run(Merge(target, source, labels, wanted));
}

#[inline(always)]
fn merge_rows(target: &mut [Lanes<f32>], source: &[Lanes<f32>], labels: &Lanes<u32>, wanted: u32) {
    // Hidden, or the compiler would make masked stores of this, which are slow on AMD.
    let ones = std::hint::black_box(u32::MAX);
    for j in 0..target.len() {
        let (target, source) = (&mut target[j], &source[j]);
        for lane in 0..LANES {
            let (mask, old) = (select(labels[lane] == wanted, ones, 0), target[lane].to_bits());
            target[lane] = f32::from_bits(old ^ (old ^ source[lane].to_bits()) & mask);
        }
    }
}

/// The input by one row of the policy, before limits.
#[inline(always)]
pub(super) fn feedback<const F: bool, const X: usize, const U: usize>(
    row: &[f32],
    angles: Angles,
    state: &[Lanes<f32>; X],
    out: &mut [Lanes<f32>; U],
) {
    for lane in 0..LANES {
        let input: [Lane<F>; U] =
            law(deviation(column(state, lane), X, angles, |i| Lane(row[i])), [X, U], |i| Lane(row[i]));
        for i in 0..U {
            out[i][lane] = input[i].0;
        }
    }
}

/// The same from the `deviations` of the states, for any sizes.
#[inline(never)]
pub(super) fn feedback_on(simd: Simd, row: &[f32], deviations: &[Lanes<f32>], out: &mut [Lanes<f32>]) {
    struct Feedback<'a>(&'a [f32], &'a [Lanes<f32>], &'a mut [Lanes<f32>]);
    impl Work for Feedback<'_> {
        #[inline(always)]
        fn run<const F: bool>(self) {
            const PART: usize = 64;
            let Self(row, deviations, out) = self;
            let (feedforward, gains) = row[deviations.len()..].split_at(out.len());
            for (i, gains) in gains.chunks_exact(deviations.len()).enumerate() {
                for part in 0..LANES / PART {
                    let mut sum = [feedforward[i]; PART];
                    for (&gain, deviation) in gains.iter().zip(deviations) {
                        let deviation = &deviation.as_chunks::<PART>().0[part];
                        for lane in 0..PART {
                            sum[lane] = Lane::<F>(gain).mul_add(Lane(deviation[lane]), Lane(sum[lane])).0;
                        }
                    }
                    out[i].as_chunks_mut().0[part] = sum;
                }
            }
        }
    }
    simd.run(Feedback(row, deviations, out));
}

/// The phased row that each lane's guard value selects, counted from the phase's first.
#[inline(always)]
pub(super) fn phase_rows<M: Model<X, U>, const F: bool, const X: usize, const U: usize>(
    problem: &Problem<f32, M, X, U>,
    exit: usize,
    phase: Phase,
    t: Lane<F>,
    state: &[Lanes<f32>; X],
    out: &mut Lanes<u32>,
) {
    for lane in 0..LANES {
        let guard = M::guard(&problem.model(), exit, t, column(state, lane));
        out[lane] = Phase::position(Lane(phase.rows as f32), Lane(phase.scale), guard).index();
    }
}

/// Each lane's distance from the reference of a row of the policy.
#[inline(never)]
pub(super) fn deviations(simd: Simd, row: &[f32], angles: Angles, state: &[Lanes<f32>], out: &mut [Lanes<f32>]) {
    struct Deviations<'a>(&'a [f32], Angles, &'a [Lanes<f32>], &'a mut [Lanes<f32>]);
    impl Work for Deviations<'_> {
        #[inline(always)]
        fn run<const F: bool>(self) {
            let Self(row, angles, state, out) = self;
            for j in 0..state.len() {
                differences::<F>(&state[j], row[j], angles.has(j), &mut out[j]);
            }
        }
    }
    simd.run(Deviations(row, angles, state, out));
}

/// Each lane's value less `reference`; for an `angle`, the shortest way round.
#[inline(always)]
pub(crate) fn differences<const F: bool>(values: &Lanes<f32>, reference: f32, angle: bool, out: &mut Lanes<f32>) {
    if angle {
        for lane in 0..LANES {
            out[lane] = Lane::<F>(values[lane] - reference).wrapped().0;
        }
    } else {
        for lane in 0..LANES {
            out[lane] = values[lane] - reference;
        }
    }
}

/// What drives the lanes over one step.
#[derive(Clone, Copy)]
pub(super) struct Drive<'a, const U: usize> {
    /// The input before limits.
    pub input: &'a [Lanes<f32>; U],
    pub normals: &'a [Lanes<f32>; U],
    pub deviations: [f32; U],
}

impl<const U: usize> Drive<'_, U> {
    /// One lane's input within limits, its disturbance, and their sum.
    #[inline(always)]
    pub fn at<M: Model<X, U>, const F: bool, const X: usize>(
        &self,
        problem: &Problem<f32, M, X, U>,
        mode: usize,
        lane: usize,
    ) -> [[Lane<F>; U]; 3] {
        let input = problem.limits[mode].clamp(column(self.input, lane));
        let (mut disturbance, mut total) = (input, input);
        for i in 0..U {
            disturbance[i] = Lane(self.deviations[i] * self.normals[i][lane]);
            total[i] = input[i] + disturbance[i];
        }
        [input, disturbance, total]
    }
}

/// Takes every lane over a step in `mode`, through any guard, and charges its input.
#[inline(always)]
pub(super) fn flow_step<M: Model<X, U>, const F: bool, const X: usize, const U: usize>(
    problem: &Problem<f32, M, X, U>,
    (integrator, mode, t): (Integrator, usize, Lane<F>),
    drive: Drive<'_, U>,
    from: &Stage<X>,
    to: &mut Stage<X>,
) {
    for lane in 0..LANES {
        let [input, disturbance, total] = drive.at(problem, mode, lane);
        let mut cost = from.cost[lane] + problem.input_cost(input, disturbance).0;
        if let Some(driven) = problem.driven_cost(mode, t, column(&from.state, lane), total) {
            cost += driven.0;
        }
        let (end, guard) = problem.flow_step(integrator, mode, t, column(&from.state, lane), total);
        for j in 0..X {
            to.state[j][lane] = end[j].0;
        }
        (to.cost[lane], to.guard[lane]) = (cost, guard.0);
    }
}

/// [`flow_step`] for a large model.
#[inline(never)]
pub(super) fn flow_step_by_blocks<M: Model<X, U>, const X: usize, const U: usize>(
    problem: &Problem<f32, M, X, U>,
    (simd, mode, t): (Simd, usize, f32),
    drive: Drive<'_, U>,
    from: &Stage<X>,
    to: &mut Stage<X>,
) {
    let (time, state, mut input) = (Wide::lift(t), from.state.map(Wide), [Wide::lift(0.0); U]);
    for lane in 0..LANES {
        let [command, disturbance, total] = drive.at::<M, false, X>(problem, mode, lane);
        (0..U).for_each(|i| input[i].0[lane] = total[i].0);
        to.cost[lane] = from.cost[lane] + problem.input_cost(command, disturbance).0;
    }
    to.cost = problem.driven_cost(mode, time, state, input).map_or(to.cost, |driven| (driven + Wide(to.cost)).0);
    let (points, mut out) = (
        Points { simd, time: &time, state: &state, input: &input, parameters: &problem.parameters.map(Wide::lift) },
        [state; 2],
    );
    problem.evaluate(Function::Advance(mode, &Wide::lift(problem.dt), false), points, out.as_flattened_mut());
    (to.state, to.guard) = (out[0].map(|entry| entry.0), out[1][0].0);
}

#[inline(always)]
pub(super) fn add_state_cost<M: Model<X, U>, const F: bool, const X: usize, const U: usize>(
    problem: &Problem<f32, M, X, U>,
    (mode, t): (usize, Lane<F>),
    target: [f32; X],
    state: &[Lanes<f32>; X],
    cost: &mut Lanes<f32>,
) {
    for lane in 0..LANES {
        cost[lane] += problem.state_cost_about(mode, t, column(state, lane), each(|j| Lane(target[j]))).0;
    }
}

/// The whole cost of every lane if it ends in `mode`; infinite where it has diverged. For an interpreted model
/// `out` has that cost already.
#[inline(always)]
pub(super) fn finish<M: Model<X, U>, const F: bool, const X: usize, const U: usize>(
    problem: &Problem<f32, M, X, U>,
    mode: usize,
    end: &Stage<X>,
    out: &mut Lanes<f32>,
) {
    for lane in 0..LANES {
        let state = column::<F, X>(&end.state, lane);
        let cost =
            if const { M::INTERPRETED } { out[lane] } else { end.cost[lane] + problem.terminal_cost(mode, state).0 };
        let mut bounded = cost.abs() < DIVERGED_COST;
        for j in 0..X {
            bounded &= state[j].abs().below(DIVERGED);
        }
        out[lane] = select(bounded, cost, f32::INFINITY);
    }
}
