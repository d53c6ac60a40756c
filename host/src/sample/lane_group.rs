//! A block of rollouts over a receding horizon, on the CPU.
//!
//! Lanes that share a segment and a reading of its clock are a lane group, and step together under one
//! row of the policy. A lane that touches a guard waits until the rest of its lane group has too. Then
//! all take their events at once, on vectors, and go on as the next lane group. So lanes differ in
//! their age, and neither rows nor events are ever handled lane by lane.

use super::block::{Block, Status};
use super::rollouts::{Constants, Rollouts};
use crate::system::{Chosen, Function, LANES, Lane, Lanes, Points, Wide, Work, differences, fast_normals};
use hpi_core::algebra::each;
use hpi_core::backend::{Place, RolloutBatch, SamplingShape, TrackingCost, hat, key, row_len, word};
use hpi_core::{MAX_INPUTS, Phase, Scalar, Segment};

/// The lanes whose sums stay in registers.
const CHUNK: usize = 32;

impl Block {
    /// Rolls out from number `first` of `batch` on, as many as `ends` has room for.
    pub fn roll_out(
        &mut self,
        rollouts: &Rollouts<'_>,
        batch: &RolloutBatch<Vec<f32>>,
        first: usize,
        ends: &mut [f32],
    ) {
        let (states, policy) = (rollouts.constants.states, rollouts.tracking_cost.policy);
        self.begin(rollouts, batch, first, ends.len() / (states + 2));
        // The youngest lane's segment goes next, so that lanes which parted can meet again.
        while let Some(lane) = self.lanes(Status::Waiting).min_by(|&a, &b| self.age.0[a].total_cmp(&self.age.0[b])) {
            let segment = self.place[lane].segment;
            rollouts.simd.run(LaneGroup { block: self, rollouts, segment, steps: batch.steps as f32 });
            self.take_events(rollouts, segment, batch.steps as f32);
        }
        for (lane, end) in ends.chunks_exact_mut(states + 2).enumerate() {
            let Place { segment, clock, .. } = self.place[lane];
            (end[0], end[1]) = (self.cost.0[lane], policy.segments[segment].row_at(clock as usize) as f32);
            end[2..].iter_mut().zip(&self.state).for_each(|(slot, state)| *slot = state.0[lane]);
        }
    }

    fn lanes(&self, status: Status) -> impl Iterator<Item = usize> + use<> {
        let all = self.status;
        (0..LANES).filter(move |&lane| all[lane] == status)
    }

    fn begin(&mut self, rollouts: &Rollouts<'_>, batch: &RolloutBatch<Vec<f32>>, first: usize, count: usize) {
        let (SamplingShape { draws, knots, .. }, constants) = (rollouts.shape, rollouts.constants);
        let (offsets, parameters) = (knots * constants.inputs, batch.parameters.len() / draws);
        for lane in 0..LANES {
            let number = first + lane.min(count - 1);
            self.status[lane] = if lane < count && batch.steps > 0 { Status::Waiting } else { Status::Done };
            [self.keys[0][lane], self.keys[1][lane]] = key(batch.seed, number as u32);
            self.offsets
                .iter_mut()
                .zip(&batch.offsets[number / draws * offsets..][..offsets])
                .for_each(|(slot, &offset)| slot.0[lane] = offset);
            let own = &batch.parameters[number % draws * parameters..][..parameters];
            self.parameters.iter_mut().zip(own).for_each(|(slot, &value)| slot.0[lane] = value);
        }
        self.state
            .iter_mut()
            .zip(&batch.state[..constants.states])
            .for_each(|(slot, &value)| *slot = Wide::lift(value));
        self.features[0] = [1.0; LANES];
        self.features[1 + constants.states..].iter_mut().take(3).for_each(|padding| *padding = [0.0; LANES]);
        (self.place, self.age, self.cost) = ([batch.place; LANES], Wide::lift(0.0), Wide::lift(0.0));
    }

    fn take_events(&mut self, rollouts: &Rollouts<'_>, segment: usize, steps: f32) {
        let (policy, constants) = (rollouts.tracking_cost.policy, rollouts.constants);
        let touching = Chosen::of(|lane| self.status[lane] == Status::Touching);
        for lane in touching.lanes() {
            self.time.0[lane] = self.place[lane].time as f32 * constants.dt;
            policy.tick(&mut self.place[lane]);
            self.status[lane] = if self.age.0[lane] < steps { Status::Waiting } else { Status::Done };
        }
        if touching.lanes().next().is_some() {
            let points = Points {
                simd: rollouts.simd,
                time: &self.time,
                state: &self.state,
                input: &self.held,
                parameters: &self.parameters,
            };
            let cross = &mut |transition, taken: &Chosen| {
                taken.lanes().for_each(|lane| policy.cross(&mut self.place[lane], constants.transitions, transition));
            };
            rollouts.evaluator.step(policy.segments[segment].mode.into(), touching, points, &mut self.next, cross);
            std::mem::swap(&mut self.state, &mut self.next);
        }
    }

    fn fall(&mut self, lane: usize, place: Place, tracking_cost: &TrackingCost<'_>, steps: f32) {
        self.cost.0[lane] += tracking_cost.fall * (1.25 * steps - self.age.0[lane]);
        self.leave(lane, place, Status::Done);
    }
}

/// Runs the lanes that are in one segment until each has touched a guard or is done.
struct LaneGroup<'a> {
    block: &'a mut Block,
    rollouts: &'a Rollouts<'a>,
    segment: usize,
    steps: f32,
}

/// The indices of the bits that are set.
fn set_bits(mut bits: u128) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lowest = (bits != 0).then(|| bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        lowest
    })
}

impl Work for LaneGroup<'_> {
    #[inline(always)]
    fn run<const F: bool>(self) {
        let Self { block, rollouts, segment: index, steps } = self;
        let Rollouts { simd, tracking_cost, constants, shape, .. } = *rollouts;
        let (segment, states, dt) = (&tracking_cost.policy.segments[index], constants.states, Wide::lift(constants.dt));
        let (mode, mut running, mut place) = (usize::from(segment.mode), 0u128, Place::default());
        let mut waiting = block
            .lanes(Status::Waiting)
            .filter(|&lane| block.place[lane].segment == index)
            .fold(0u128, |bits, lane| bits | 1 << lane);
        while running | waiting != 0 {
            if running == 0 {
                place =
                    set_bits(waiting).map(|lane| block.place[lane]).min_by_key(|place| place.clock).unwrap_or(place);
            }
            for lane in set_bits(waiting) {
                if (block.place[lane].clock, block.place[lane].time) == (place.clock, place.time) {
                    (block.status[lane], block.running.0[lane]) = (Status::Running, u32::MAX);
                    (running, waiting) = (running | 1 << lane, waiting ^ 1 << lane);
                }
            }
            if segment.spare {
                set_bits(std::mem::take(&mut running)).for_each(|lane| block.fall(lane, place, &tracking_cost, steps));
                continue;
            }

            block.time.0 = [place.time as f32 * constants.dt; LANES];
            let row = segment.row_at(place.clock as usize);
            command::<F>(block, rollouts, (index, segment), (row, place.clock as usize));
            let mut rate = track::<F>(block, rollouts, mode, row);
            let mut fallen = 0;
            if shape.knots > 0 {
                evaluate(block, rollouts, Function::Assess(mode, &tracking_cost.penalties[mode]));
                (0..LANES).for_each(|lane| rate[lane] += block.next[0].0[lane] * constants.dt);
                // Below zero, as the plant has it.
                block.next[1].0.iter_mut().for_each(|margin| *margin += f32::MIN_POSITIVE);
                fallen = simd.not_positive(&block.next[1].0) & running;
            }
            for lane in 0..LANES {
                block.cost.0[lane] += f32::from_bits(rate[lane].to_bits() & block.running.0[lane]);
            }
            set_bits(fallen).for_each(|lane| block.fall(lane, place, &tracking_cost, steps));
            running ^= fallen;

            if tracking_cost.defers {
                running ^= block.step_with_switches(rollouts, place, steps);
            } else {
                evaluate(block, rollouts, Function::Advance(mode, &dt, tracking_cost.midpoint));
            }
            let mut left = [0.0; LANES];
            for lane in 0..LANES {
                block.age.0[lane] += f32::from_bits(1f32.to_bits() & block.running.0[lane]);
                left[lane] = steps - block.age.0[lane];
            }
            let touching = simd.not_positive(&block.next[states].0) & running;
            for lane in set_bits(touching) {
                (0..constants.inputs).for_each(|i| block.held[i].0[lane] = block.input[i].0[lane]);
                block.leave(lane, place, Status::Touching);
            }
            running ^= touching;
            if running != u128::MAX {
                for j in 0..states {
                    let (next, state) = (&mut block.next[j], &block.state[j]);
                    for lane in 0..LANES {
                        let (mask, old) = (block.running.0[lane], state.0[lane].to_bits());
                        next.0[lane] = f32::from_bits(old ^ (old ^ next.0[lane].to_bits()) & mask);
                    }
                }
            }
            std::mem::swap(&mut block.state, &mut block.next);
            tracking_cost.policy.tick(&mut place);
            let ended = simd.not_positive(&left) & running;
            set_bits(ended).for_each(|lane| block.leave(lane, place, Status::Done));
            running ^= ended;
        }
    }
}

/// Evaluates `function` at the lanes' states and inputs, into `next`.
#[inline(always)]
fn evaluate(block: &mut Block, rollouts: &Rollouts<'_>, function: Function<'_>) {
    let points = Points {
        simd: rollouts.simd,
        time: &block.time,
        state: &block.state,
        input: &block.input,
        parameters: &block.parameters,
    };
    rollouts.evaluator.evaluate_in(&block.running, function, points, &mut block.next);
}

/// Every lane's input by the policy's row and its own offset, within limits.
#[inline(always)]
fn command<const F: bool>(
    block: &mut Block,
    rollouts: &Rollouts<'_>,
    (index, segment): (usize, &Segment),
    (row, clock): (usize, usize),
) {
    let (&Constants { states, inputs, .. }, shape) = (rollouts.constants, rollouts.shape);
    let row = &rollouts.tracking_cost.policy.rows[row * row_len(states, inputs)..][..row_len(states, inputs)];
    let angles = rollouts.constants.state_angles[usize::from(segment.mode)];
    for j in 0..states {
        differences::<F>(&block.state[j].0, row[j], angles.has(j), &mut block.features[1 + j]);
    }
    if let Some((exit, phase)) = segment.phase_at(clock) {
        evaluate(block, rollouts, Function::Guard(exit));
        let position =
            |lane: usize| Phase::position(Lane::<F>(phase.rows as f32), Lane(phase.scale), Lane(block.next[0].0[lane]));
        let (rows, mut extra) = (each(|lane| position(lane).index()), [[0.0; LANES]; MAX_INPUTS]);
        rollouts.phased[index].add(
            rollouts.simd,
            &rows,
            &block.features[..(states + 1).next_multiple_of(4)],
            &mut extra[..inputs],
        );
        (0..inputs).for_each(|i| block.input[i].0 = each(|lane| extra[i][lane] + row[states + i]));
    } else {
        (0..inputs).for_each(|i| block.input[i].0 = [row[states + i]; LANES]);
    }
    for knot in 0..shape.knots {
        let mut weights = [0.0; LANES];
        (0..LANES)
            .for_each(|lane| weights[lane] = hat(Lane::<F>(block.age.0[lane] * shape.span.recip()), knot as f64).0);
        if weights.iter().fold(0, |any, weight| any | weight.to_bits()) != 0 {
            for i in 0..inputs {
                let (input, offset) = (&mut block.input[i], &block.offsets[knot * inputs + i]);
                (0..LANES).for_each(|lane| {
                    input.0[lane] = Lane::<F>(weights[lane]).mul_add(Lane(offset.0[lane]), Lane(input.0[lane])).0
                });
            }
        }
    }
    let limits = &rollouts.constants.limits[usize::from(segment.mode)];
    for i in 0..inputs {
        let (input, gains) = (&mut block.input[i], &row[states + inputs + i * states..][..states]);
        // Four features at a time; the first is the constant one.
        for four in 0..states / 4 + 1 {
            let gains: [f32; 4] = each(|k| gains.get((4 * four + k).wrapping_sub(1)).map_or(0.0, |&gain| gain));
            let features = &block.features.as_chunks::<4>().0[four];
            for lane in 0..LANES {
                let add = |sum, k: usize| Lane::<F>(gains[k]).mul_add(Lane(features[k][lane]), sum);
                input.0[lane] = add(add(add(add(Lane(input.0[lane]), 0), 1), 2), 3).0;
            }
        }
        let (lower, upper) = (Lane::<F>(limits.lower[i]), Lane::<F>(limits.upper[i]));
        input.0.iter_mut().for_each(|input| *input = Lane(*input).max(lower).min(upper).0);
    }
}

/// What every lane pays for this step but for penalties. In a plain draw, this adds the noise to the inputs.
#[inline(always)]
fn track<const F: bool>(block: &mut Block, rollouts: &Rollouts<'_>, mode: usize, row: usize) -> Lanes<f32> {
    let (constants, tracking_cost, mut cost) = (rollouts.constants, &rollouts.tracking_cost, [0.0; LANES]);
    let Constants { states, inputs, outputs, dt, .. } = *constants;
    let targets = &tracking_cost.targets[row * (states + inputs)..][..states + inputs];
    evaluate(block, rollouts, Function::Outputs(mode));
    for chunk in 0..LANES / CHUNK {
        let mut sum = [0.0; CHUNK];
        for j in 0..outputs {
            let (output, target, weight) =
                (&block.next[j].0.as_chunks::<CHUNK>().0[chunk], targets[j], tracking_cost.weights[j]);
            let add = |error: Lane<F>, sum: f32| (error * Lane(0.5 * dt * weight)).mul_add(error, Lane(sum)).0;
            if constants.output_angles.has(j) {
                for lane in 0..CHUNK {
                    sum[lane] = add(Lane(output[lane] - target).wrapped(), sum[lane]);
                }
            } else {
                for lane in 0..CHUNK {
                    sum[lane] = add(Lane(output[lane] - target), sum[lane]);
                }
            }
        }
        cost.as_chunks_mut().0[chunk] = sum;
    }
    let mut normals = [[0.0; LANES]; 2];
    for i in 0..inputs {
        if rollouts.shape.knots == 0 && i % 2 == 0 {
            let mut words = [0; LANES];
            for lane in 0..LANES {
                let position = Lane::<F>(block.age.0[lane])
                    .index()
                    .wrapping_mul(inputs.div_ceil(2) as u32)
                    .wrapping_add(i as u32 / 2);
                words[lane] = word([block.keys[0][lane], block.keys[1][lane]], position);
            }
            (0..LANES).for_each(|lane| [normals[0][lane], normals[1][lane]] = fast_normals::<F>(words[lane]));
        }
        let (input, normals, target) = (&mut block.input[i].0, &normals[i % 2], targets[states + i]);
        let (effort, deviation) = (constants.effort[i], constants.deviations[i]);
        for lane in 0..LANES {
            let (excess, disturbance) = (input[lane] - target, deviation * normals[lane]);
            cost[lane] += effort * excess * (0.5 * excess + disturbance);
            input[lane] += disturbance;
        }
    }
    cost
}
