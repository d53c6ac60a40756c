//! The rollouts of one block of samples.
//!
//! The block lives in the first-level cache, one array for each quantity. A step is a few short
//! loops over the lanes, each of which is vectorised: the noise, the feedback law for each segment
//! that a lane is in, and the smooth motion for each mode that a lane is in. The rare lane that
//! touches a guard is left as it was, and takes the core's full step by itself.

use super::dispatch::Work;
use super::lane::Lane;
use super::noise::Streams;
use super::{Job, Kernel, LANES, Lanes, Outcome};
use hpi_core::backend::{DIVERGED_COST, Snapshot, deviation, law};
use hpi_core::{DIVERGED, Integrator, MAX_MODES, Model, Phase, Policy, Problem, Scalar, Segment};
use std::hint::select_unpredictable as select;

impl<M: Model<X, U>, const X: usize, const U: usize> Kernel for Problem<f32, M, X, U> {
    fn roll_out(&self, job: Job<'_>, visit: Option<&mut dyn FnMut(Snapshot<'_>)>, outcome: &mut Outcome) {
        let Job { simd, policy, draw, origin, first_sample } = job;
        let streams = Streams::new(simd, origin.seed, first_sample, draw.paired, draw.window * U);
        let mode = policy.segments[origin.segment].mode.into();
        let mut block = Block::<X, U> {
            state: std::array::from_fn(|j| [origin.state[j]; LANES]),
            input: [[0.0; LANES]; U],
            noise: [[[0.0; LANES]; U]; 2],
            cost: [0.0; LANES],
            segment: [origin.segment as u32; LANES],
            mode: [mode; LANES],
            touched: [0; LANES],
            census: Census::new(origin.segment),
        };
        simd.run(Rollout { problem: self, job: &job, streams: &streams, block: &mut block, visit, outcome });
    }
}

#[repr(C, align(64))]
struct Block<const X: usize, const U: usize> {
    state: [Lanes<f32>; X],
    input: [Lanes<f32>; U],
    /// Standard normals for an even step and the odd one after it.
    noise: [[Lanes<f32>; U]; 2],
    cost: Lanes<f32>,
    segment: Lanes<u32>,
    mode: Lanes<u32>,
    /// Not zero where the lane has touched a guard in this step.
    touched: Lanes<u32>,
    census: Census,
}

/// The segments that lanes are in, each with its number of lanes.
struct Census {
    entries: Lanes<(u32, u32)>,
    length: usize,
}

impl Census {
    fn new(segment: usize) -> Self {
        Self { entries: [(segment as u32, LANES as u32); LANES], length: 1 }
    }

    fn transfer(&mut self, from: u32, to: u32) {
        let find =
            |census: &Self, segment: u32| census.entries[..census.length].iter().position(|entry| entry.0 == segment);
        if let Some(at) = find(self, from) {
            self.entries[at].1 -= 1;
            if self.entries[at].1 == 0 {
                self.length -= 1;
                self.entries[at] = self.entries[self.length];
            }
        }
        match find(self, to) {
            Some(at) => self.entries[at].1 += 1,
            None => (self.entries[self.length], self.length) = ((to, 1), self.length + 1),
        }
    }
}

struct Rollout<'a, 'v, M, const X: usize, const U: usize> {
    problem: &'a Problem<f32, M, X, U>,
    job: &'a Job<'a>,
    streams: &'a Streams,
    block: &'a mut Block<X, U>,
    visit: Option<&'a mut (dyn FnMut(Snapshot<'_>) + 'v)>,
    outcome: &'a mut Outcome,
}

/// Calls `$body` with `$mode` as a constant, so that a model's `match` on it folds away. Modes
/// and transitions that a model lacks are not compiled.
macro_rules! with_constant {
    ($name:ident = $value:expr, below $count:expr, $body:expr) => {
        with_constant!($name = $value, below $count, $body, 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15)
    };
    ($name:ident = $value:expr, below $count:expr, $body:expr, $($index:literal)*) => {{
        let value = $value;
        $(if const { $index < $count } {
            if value == $index {
                let $name: usize = $index;
                $body;
            }
        })*
    }};
}
const _: () = assert!(MAX_MODES <= 16 && hpi_core::MAX_TRANSITIONS <= 16);

impl<M: Model<X, U>, const X: usize, const U: usize> Work for Rollout<'_, '_, M, X, U> {
    #[inline(always)]
    fn run<const F: bool>(self) {
        let Self { problem, job, streams, block, mut visit, outcome } = self;
        let (policy, draw) = (&job.policy, job.draw);
        // A local copy, which the compiler knows that no store to the block can change.
        let problem = &{ *problem };
        let deviations = problem.noise_deviations();
        let state_costs = (0..M::MODES.len()).fold(0, |bits, mode| bits | u32::from(problem.has_state_cost(mode)) << mode);

        for step in draw.step..problem.steps {
            block.show(job, step, &mut visit);
            let (age, t) = (step - draw.step, Lane::<F>(problem.time(step)));
            if age % 2 == 0 {
                streams.fill(age * U, block.noise.as_flattened_mut());
            }
            if age < draw.window {
                block.add_to_head(age % 2, job.origin.segment as u32, outcome);
            }
            let mut modes = 0u32;
            for entry in 0..block.census.length {
                let index = block.census.entries[entry].0;
                let segment = &policy.segments[index as usize];
                modes |= 1 << segment.mode;
                // The first segment writes every lane, and later ones their own over it.
                if entry == 0 {
                    block.feedback::<F, false>(policy.row::<X, U>(segment.row_at(step)), index);
                } else {
                    block.feedback::<F, true>(policy.row::<X, U>(segment.row_at(step)), index);
                }
                if let Some((exit, phase)) = segment.phase_at(step) {
                    let mut rows = [0; LANES];
                    with_constant!(exit = exit, below M::TRANSITIONS.len(), block.phase_rows(problem, exit, phase, t, &mut rows));
                    block.add_phased::<F>(policy, segment, step, index, &rows);
                }
            }
            let mut touched = 0;
            for mode in (0..M::MODES.len()).filter(|mode| modes >> mode & 1 == 1) {
                with_constant!(mode = mode, below M::MODES.len(), {
                    if state_costs >> mode & 1 == 1 {
                        block.add_state_cost(problem, mode, t);
                    }
                    touched |= match problem.integrator {
                        Integrator::Rk4 => block.glide(problem, Integrator::Rk4, mode, t, age % 2, deviations),
                        _ => block.glide(problem, Integrator::Euler, mode, t, age % 2, deviations),
                    };
                });
            }
            if touched != 0 {
                block.take_events(self.problem, policy, step, age % 2, deviations);
            }
        }
        block.show(job, problem.steps, &mut visit);
        for mode in 0..M::MODES.len() {
            with_constant!(mode = mode, below M::MODES.len(), block.finish::<M, F>(problem, mode, outcome));
        }
    }
}

impl<const X: usize, const U: usize> Block<X, U> {
    #[inline(always)]
    fn state<const F: bool>(&self, lane: usize) -> [Lane<F>; X] {
        let mut state = [Lane(0.0); X];
        for j in 0..X {
            state[j] = Lane(self.state[j][lane]);
        }
        state
    }

    #[inline(always)]
    fn is_in<M: Model<X, U>>(&self, mode: usize, lane: usize) -> bool {
        M::MODES.len() == 1 || self.mode[lane] == mode as u32
    }

    #[inline(always)]
    fn show(&self, job: &Job<'_>, step: usize, visit: &mut Option<&mut (dyn FnMut(Snapshot<'_>) + '_)>) {
        if let Some(visit) = visit {
            let segments = &self.segment[..job.samples()];
            visit(Snapshot {
                step,
                first_sample: job.first_sample,
                segments,
                states: self.state.as_flattened(),
                stride: LANES,
            });
        }
    }

    #[inline(always)]
    fn add_to_head(&self, parity: usize, segment: u32, outcome: &mut Outcome) {
        for lane in 0..LANES {
            let counted = select(self.segment[lane] == segment, 1.0, 0.0);
            outcome.head_steps[lane] += counted;
            for i in 0..U {
                outcome.head[i][lane] += counted * self.noise[parity][i][lane];
            }
        }
    }

    /// The input by the row on the clock, before limits.
    #[inline(always)]
    fn feedback<const F: bool, const MASKED: bool>(&mut self, row: &[f32], segment: u32) {
        for lane in 0..LANES {
            let input: [Lane<F>; U] = law(deviation(self.state(lane), entries(row)), entries(row));
            for i in 0..U {
                self.input[i][lane] = select(!MASKED || self.segment[lane] == segment, input[i].0, self.input[i][lane]);
            }
        }
    }

    /// The phased row that each lane's guard value selects.
    #[inline(always)]
    fn phase_rows<M: Model<X, U>, const F: bool>(
        &self,
        problem: &Problem<f32, M, X, U>,
        exit: usize,
        phase: &Phase,
        t: Lane<F>,
        rows: &mut Lanes<u32>,
    ) {
        for lane in 0..LANES {
            let guard = M::guard(&problem.model(), exit, t, self.state(lane));
            let position = Phase::position(Lane(phase.rows as f32), Lane(phase.scale), guard);
            rows[lane] = phase.first_row.wrapping_add(position.index());
        }
    }

    /// Adds each lane's phased row. Lanes read different rows, so this goes lane by lane.
    #[inline(always)]
    fn add_phased<const F: bool>(
        &mut self,
        policy: &Policy<'_>,
        segment: &Segment,
        step: usize,
        index: u32,
        rows: &Lanes<u32>,
    ) {
        let clock = policy.row::<X, U>(segment.row_at(step));
        for lane in 0..LANES {
            if self.segment[lane] == index {
                let extra: [Lane<F>; U] =
                    law(deviation(self.state(lane), entries(clock)), entries(policy.row::<X, U>(rows[lane] as usize)));
                for i in 0..U {
                    self.input[i][lane] += extra[i].0;
                }
            }
        }
    }

    #[inline(always)]
    fn add_state_cost<M: Model<X, U>, const F: bool>(
        &mut self,
        problem: &Problem<f32, M, X, U>,
        mode: usize,
        t: Lane<F>,
    ) {
        for lane in 0..LANES {
            self.cost[lane] +=
                select(self.is_in::<M>(mode, lane), problem.state_cost(mode, t, self.state(lane)).0, 0.0);
        }
    }

    /// Charges the input of the lanes in `mode`, and moves those that touch no guard. Not zero if
    /// any does.
    #[inline(always)]
    fn glide<M: Model<X, U>, const F: bool>(
        &mut self,
        problem: &Problem<f32, M, X, U>,
        integrator: Integrator,
        mode: usize,
        t: Lane<F>,
        parity: usize,
        deviations: [f32; U],
    ) -> u32 {
        let mut any = 0;
        for lane in 0..LANES {
            let (input, disturbance, total) = self.inputs::<M, F>(problem, mode, parity, deviations, lane);
            let (mine, state) = (self.is_in::<M>(mode, lane), self.state(lane));
            self.cost[lane] += select(mine, problem.input_cost(input, disturbance).0, 0.0);
            let (end, guard) = problem.glide(integrator, mode, t, state, total);
            let touched = mine & guard.at_most(0.0);
            for j in 0..X {
                self.state[j][lane] = select(mine & !touched, end[j].0, state[j].0);
            }
            let flag = select(touched, u32::MAX, 0);
            self.touched[lane] = if M::MODES.len() == 1 { flag } else { self.touched[lane] | flag };
            any |= flag;
        }
        any
    }

    /// One lane's input within limits, its disturbance, and their sum.
    #[inline(always)]
    fn inputs<M: Model<X, U>, const F: bool>(
        &self,
        problem: &Problem<f32, M, X, U>,
        mode: usize,
        parity: usize,
        deviations: [f32; U],
        lane: usize,
    ) -> ([Lane<F>; U], [Lane<F>; U], [Lane<F>; U]) {
        let [mut input, mut disturbance, mut total] = [[Lane(0.0); U]; 3];
        for i in 0..U {
            input[i] = Lane(self.input[i][lane]);
        }
        input = problem.limits[mode].clamp(input);
        for i in 0..U {
            disturbance[i] = Lane(deviations[i] * self.noise[parity][i][lane]);
            total[i] = input[i] + disturbance[i];
        }
        (input, disturbance, total)
    }

    #[inline(never)]
    fn take_events<M: Model<X, U>>(
        &mut self,
        problem: &Problem<f32, M, X, U>,
        policy: &Policy<'_>,
        step: usize,
        parity: usize,
        deviations: [f32; U],
    ) {
        const GROUP: usize = 32;
        for first in (0..LANES).step_by(GROUP) {
            let mut pending = (0..GROUP).fold(0, |bits, i| bits | self.touched[first + i] & 1 << i);
            while pending != 0 {
                let lane = first + pending.trailing_zeros() as usize;
                pending &= pending - 1;
                let (mut mode, mut segment) = (self.mode[lane] as usize, self.segment[lane] as usize);
                let total = self.inputs::<M, false>(problem, mode, parity, deviations, lane).2.map(|entry| entry.0);
                let mut state = self.state::<false>(lane).map(|entry| entry.0);
                problem.step(step, &mut mode, &mut state, &total, |event| {
                    segment = policy.follow(segment, M::TRANSITIONS, event.transition)
                });
                self.census.transfer(self.segment[lane], segment as u32);
                (self.mode[lane], self.segment[lane], self.touched[lane]) = (mode as u32, segment as u32, 0);
                for j in 0..X {
                    self.state[j][lane] = state[j];
                }
            }
        }
    }

    /// The whole cost of the lanes in `mode`; infinite where they have diverged.
    #[inline(always)]
    fn finish<M: Model<X, U>, const F: bool>(
        &self,
        problem: &Problem<f32, M, X, U>,
        mode: usize,
        outcome: &mut Outcome,
    ) {
        for lane in 0..LANES {
            let state = self.state::<F>(lane);
            let cost = self.cost[lane] + problem.terminal_cost(mode, state).0;
            let mut bounded = cost.abs() < DIVERGED_COST;
            for j in 0..X {
                bounded &= state[j].abs().below(DIVERGED);
            }
            outcome.costs[lane] =
                select(self.is_in::<M>(mode, lane), select(bounded, cost, f32::INFINITY), outcome.costs[lane]);
        }
    }
}

#[inline(always)]
fn entries<const F: bool>(row: &[f32]) -> impl Fn(usize) -> Lane<F> {
    |i| Lane(row[i])
}
