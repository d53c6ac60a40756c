//! The rollouts of one block of samples.
//!
//! The block lives in the first-level cache, one array for each quantity. A step is a few short
//! vectorised passes over it: the noise, the feedback law of each segment that a lane is in, and
//! the smooth motion of each mode that a lane is in. The rare lane that touches a guard takes its
//! step again, by itself, under the core's full rule.

use super::constant::with_constant;
use super::dispatch::Work;
use super::job::{Job, Outcome};
use super::lane::Lane;
use super::lanes::{LANES, Lanes};
use super::noise::Streams;
use super::passes;
use super::passes::{Drive, Stage, merge};
use super::recorded::Pass;
use super::recorded::Passes;
use super::signature::Arguments;
use hpi_core::algebra::each;
use hpi_core::backend::{Point, Rule, Snapshot};
use hpi_core::{Event, Integrator, MAX_STATES, Model, Phase, Plain, Policy, Problem, Scalar, Setup};
use std::slice::{from_mut, from_ref};

/// What plain rollouts need of a task.
pub(crate) struct Sampled<'a, M, const X: usize, const U: usize> {
    pub setup: &'a Setup<M, X, U>,
    /// The running target at each step, or no rows.
    pub reference: &'a [[f32; X]],
    /// Those of an interpreted model.
    pub passes: Option<&'a Passes<X, U>>,
}

impl<M: Model<X, U>, const X: usize, const U: usize> Sampled<'_, M, X, U> {
    pub fn roll_out(self, job: Job<'_>, visit: Option<&mut dyn FnMut(Snapshot<'_>)>, outcome: &mut Outcome) {
        job.simd.run(Rollout { system: self, job, visit, outcome });
    }

    #[inline(always)]
    fn passes(&self) -> &Passes<X, U> {
        self.passes.expect("an interpreted model is bound with its passes")
    }
}

/// The segments that lanes are in, each with its number of lanes.
struct Occupancy {
    entries: Lanes<(u32, u32)>,
    length: usize,
}

impl Occupancy {
    fn new(segment: usize) -> Self {
        Self { entries: [(segment as u32, LANES as u32); LANES], length: 1 }
    }

    fn transfer(&mut self, from: u32, to: u32) {
        let find = |occupancy: &Self, segment: u32| {
            occupancy.entries[..occupancy.length].iter().position(|entry| entry.0 == segment)
        };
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

/// Where each lane is in the plan.
struct Labels {
    segment: Lanes<u32>,
    mode: Lanes<u32>,
    occupancy: Occupancy,
}

#[repr(align(64))]
struct Aligned<T>(T);

struct Rollout<'a, 'v, M, const X: usize, const U: usize> {
    system: Sampled<'a, M, X, U>,
    job: Job<'a>,
    visit: Option<&'a mut (dyn FnMut(Snapshot<'_>) + 'v)>,
    outcome: &'a mut Outcome,
}

impl<M: Model<X, U>, const X: usize, const U: usize> Work for Rollout<'_, '_, M, X, U> {
    #[inline(always)]
    fn run<const F: bool>(self) {
        let Self { ref system, job, mut visit, outcome } = self;
        let Job { policy, draw, origin, first_sample, .. } = job;
        // A local copy, which the compiler knows that no store can change.
        let problem = &{ system.setup.problem };
        let ([states, inputs], mode_count) = (problem.outline.sizes(), problem.outline.modes().len());
        let deviations = problem.noise_deviations();
        let state_costs = (0..mode_count).fold(0, |bits, mode| bits | u32::from(problem.has_state_cost(mode)) << mode);

        let streams = Streams::new(job.simd, origin.seed, first_sample, draw.paired, draw.window * inputs);
        let (segment, mode) = ([origin.segment as u32; LANES], [policy.segments[origin.segment].mode.into(); LANES]);
        let labels = &mut Labels { segment, mode, occupancy: Occupancy::new(origin.segment) };
        let start = Stage::<X> { state: each(|j| [origin.state[j]; LANES]), cost: [0.0; LANES], guard: [1.0; LANES] };
        let [now, next, spare] = &mut [start; 3];
        let (mut now, mut next) = (now, next);
        let Aligned([input, spare_input]) = &mut Aligned([[[0.0; LANES]; U]; 2]);
        // For an even step and the odd one after it.
        let Aligned(noise) = &mut Aligned([[[0.0; LANES]; U]; 2]);
        let noise = noise.as_flattened_mut();

        let features = &mut Features([[0.0; LANES]; _]);
        features.0[0] = [1.0; LANES];

        for step in draw.step..=problem.steps {
            if let Some(visit) = &mut visit {
                let (segments, states) = (&labels.segment[..job.samples()], now.state[..states].as_flattened());
                visit(Snapshot { step, first_sample, segments, states, stride: LANES });
            }
            if step == problem.steps {
                break;
            }
            let (age, t) = (step - draw.step, Lane::<F>(problem.time(step)));
            if age % 2 == 0 {
                streams.fill(age * inputs, &mut noise[..2 * inputs]);
            }
            let normals = &noise[age % 2 * inputs..].as_chunks::<U>().0[0];
            if age < draw.window {
                outcome.add_to_head(&normals[..inputs], &labels.segment, origin.segment as u32);
            }

            // The first segment, and below the first mode, writes every lane. Any other works
            // apart, and its own lanes are merged in.
            let mut modes = 0u32;
            for entry in 0..labels.occupancy.length {
                let index = labels.occupancy.entries[entry].0;
                let out = if entry == 0 { &mut *input } else { &mut *spare_input };
                modes |= 1 << policy.segments[index as usize].mode;
                apply_policy((system, problem), &job, (index as usize, step, t), now, features, out);
                if entry > 0 {
                    merge(job.simd, &mut input[..inputs], spare_input, &labels.segment, index);
                }
            }
            let drive = Drive { input, normals, deviations };
            for mode in 0..mode_count {
                if modes >> mode & 1 == 0 {
                    continue;
                }
                let first = modes.trailing_zeros() as usize == mode || mode_count == 1;
                let out = if first { &mut *next } else { &mut *spare };
                let has_state_cost = state_costs >> mode & 1 == 1;
                let target = problem.target(system.reference, step);
                if const { M::INTERPRETED } {
                    let Stage { state, cost, guard } = out;
                    let (blocks, outputs) =
                        ([from_ref(&now.cost), &now.state, input, normals], [state, from_mut(cost), from_mut(guard)]);
                    system.passes().run_plain((job.simd, Pass::FlowStep, mode), (t.0, target), blocks, outputs);
                } else {
                    with_constant!(mode = mode, below M::MODES.len(), {
                        if const { M::LARGE } {
                            passes::flow_step_by_blocks(problem, (job.simd, mode, t.0), drive, now, out);
                        } else if problem.integrator == Integrator::Rk4 {
                            passes::flow_step(problem, (Integrator::Rk4, mode, t), drive, now, out);
                        } else {
                            passes::flow_step(problem, (Integrator::Euler, mode, t), drive, now, out);
                        }
                        if has_state_cost {
                            passes::add_state_cost(problem, (mode, t), *target, &now.state, &mut out.cost);
                        }
                    })
                }
                if !first {
                    merge(job.simd, &mut next.state[..states], &spare.state, &labels.mode, mode as u32);
                    merge(job.simd, from_mut(&mut next.cost), from_ref(&spare.cost), &labels.mode, mode as u32);
                    merge(job.simd, from_mut(&mut next.guard), from_ref(&spare.guard), &labels.mode, mode as u32);
                }
            }
            let touching = job.simd.not_positive(&next.guard);
            if touching != 0 {
                take_events(system, &policy, step, touching, drive, labels, (now, next));
            }
            std::mem::swap(&mut now, &mut next);
        }

        for mode in 0..mode_count {
            if const { M::INTERPRETED } {
                let (blocks, outputs) =
                    ([from_ref(&now.cost), &now.state, &[], &[]], [from_mut(&mut spare.cost), &mut [], &mut []]);
                system.passes().run_plain((job.simd, Pass::Finish, mode), (0.0, &[]), blocks, outputs);
                passes::finish::<M, F, X, U>(problem, mode, now, &mut spare.cost);
            } else {
                with_constant!(mode = mode, below M::MODES.len(), passes::finish::<M, F, X, U>(problem, mode, now, &mut spare.cost));
            }
            merge(job.simd, from_mut(&mut outcome.costs), from_ref(&spare.cost), &labels.mode, mode as u32);
        }
    }
}

/// One, then room for `x - reference`, then zeros up to a multiple of four.
#[repr(C, align(64))]
struct Features([Lanes<f32>; (MAX_STATES + 1).next_multiple_of(4)]);

/// Every lane's input as if it were in segment number `index`, before limits.
#[inline(always)]
fn apply_policy<M: Model<X, U>, const F: bool, const X: usize, const U: usize>(
    (system, problem): (&Sampled<'_, M, X, U>, &Problem<f32, M, X, U>),
    job: &Job<'_>,
    (index, step, t): (usize, usize, Lane<F>),
    now @ Stage { state, .. }: &Stage<X>,
    Features(features): &mut Features,
    out: &mut [Lanes<f32>; U],
) {
    let segment = &job.policy.segments[index];
    let (outline, mode) = (problem.outline, usize::from(segment.mode));
    let (clock, [states, inputs]) = (job.policy.row(outline, segment.row_at(step)), outline.sizes());
    let deviations = |features: &mut [Lanes<f32>]| {
        passes::deviations(job.simd, clock, outline.state_angles(mode), &state[..states], &mut features[1..])
    };
    if const { M::INTERPRETED } {
        if let Some(compiled) = system.passes().compiled(Pass::Feedback, mode) {
            compiled.run(Arguments {
                blocks: [&[], state, &[], &[]],
                numbers: [&[], clock, &[]],
                outputs: [out, &mut [], &mut []],
            });
        } else {
            deviations(features);
            passes::feedback_on(job.simd, clock, &features[1..=states], &mut out[..inputs]);
        }
    } else if const { M::ANGLES.is_empty() } {
        passes::feedback::<F, X, U>(clock, outline.state_angles(0), state, out);
    } else {
        with_constant!(mode = mode, below M::MODES.len(), passes::feedback::<F, X, U>(clock, outline.state_angles(mode), state, out));
    }
    if let Some((exit, &phase)) = segment.phase_at(step) {
        let mut rows = [0; LANES];
        if const { M::INTERPRETED } {
            let mut guards = [0.0; LANES];
            let (blocks, outputs) = ([from_ref(&now.cost), state, &[], &[]], [from_mut(&mut guards), &mut [], &mut []]);
            system.passes().run_plain((job.simd, Pass::PhaseGuard, exit), (t.0, &[]), blocks, outputs);
            rows = each(|lane| {
                Phase::position(Lane::<F>(phase.rows as f32), Lane(phase.scale), Lane(guards[lane])).index()
            });
        } else {
            with_constant!(exit = exit, below M::TRANSITIONS.len(), passes::phase_rows(problem, exit, phase, t, state, &mut rows));
        }
        deviations(features);
        let inputs = &mut out[..outline.modes()[mode].inputs.len()];
        job.phased[index].add(job.simd, &rows, &features[..(states + 1).next_multiple_of(4)], inputs);
    }
}

/// Takes the step again for each lane in `touching`.
#[inline(never)]
fn take_events<M: Model<X, U>, const X: usize, const U: usize>(
    system: &Sampled<'_, M, X, U>,
    policy: &Policy<'_>,
    step: usize,
    mut touching: u128,
    drive: Drive<'_, U>,
    labels: &mut Labels,
    (from, to): (&Stage<X>, &mut Stage<X>),
) {
    let (problem, transitions) = (&system.setup.problem, system.setup.problem.outline.transitions());
    while touching != 0 {
        let lane = touching.trailing_zeros() as usize;
        touching &= touching - 1;
        let (mut mode, mut segment) = (labels.mode[lane] as usize, labels.segment[lane] as usize);
        let ([.., total], t) = (drive.at::<M, false, X>(problem, mode, lane), Plain::lift(problem.time(step)));
        let mut point =
            Point { state: each(|j| Plain::lift(from.state[j][lane])), mode: Plain::lift(mode as f32), tag: t };
        let total = each(|i| Plain::lift(total[i].0));
        let on_event = &mut |Event { transition, .. }, _: &mut _| {
            (mode, segment) = (transitions[transition].to, policy.follow(segment, transitions, transition));
        };
        if const { M::INTERPRETED } {
            system.passes().take_step(t, &mut point, total, on_event);
        } else {
            problem.take_step(t, &mut point, total, on_event);
        }
        labels.occupancy.transfer(labels.segment[lane], segment as u32);
        (labels.mode[lane], labels.segment[lane]) = (mode as u32, segment as u32);
        (0..X).for_each(|j| to.state[j][lane] = point.state[j].value());
    }
}
