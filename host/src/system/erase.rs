//! [`System`] for any model.

use super::descent::{IlqrResult, Start};
use super::episode::{Controlled, Episode, Machine, Recorded};
use super::interface::{Margin, Scope, System};
use super::nominal_path::NominalEvent;
use super::patch::Position;
use super::problems::{Typed, padded};
use super::regulator::{Regulated, Regulator};
use super::shoot::{ShootingSolver, Timing};
use super::simd::{Evaluator, Kernel, Passes};
use super::trajectory::Steps;
use crate::error::Result;
use crate::robot::Interpreted;
use crate::scenario::{ModelInfo, Scenario};
use hpi_core::algebra::each;
use hpi_core::link::Runtime;
use hpi_core::shooting::GuessQuality;
use hpi_core::{Controller, Knot, Model, Policy, PolicyError, Setup, Shape, SolveError};
use hpi_core::{Limits, MAX_INPUTS, MAX_STATES};
use hpi_firmware_sim::{Board, Native, Timed};
use std::sync::Arc;

/// Binds a scenario to the model `M`.
pub(crate) fn bind<M: Model<X, U>, const X: usize, const U: usize>(
    scenario: &Scenario,
    _: &ModelInfo,
) -> Arc<dyn System> {
    Arc::new(Typed::<M, X, U>::new(M::default(), scenario))
}

/// The same for an interpreted `model`, in the least of a few capacities. More of those would lengthen hpi's build.
pub(crate) fn bind_interpreted(scenario: &Scenario, model: &ModelInfo) -> Arc<dyn System> {
    fn within<const X: usize, const U: usize>(scenario: &Scenario, model: &ModelInfo) -> Arc<dyn System> {
        let mut system = Typed::new(Interpreted::<X, U>(model.interpreted.and_then(|own| own.0)), scenario);
        system.passes = Some(Box::new(Passes::new(system.setup.problem, !system.reference.is_empty())));
        Arc::new(system)
    }
    match (model.states, model.inputs) {
        (..=6, ..=2) => within::<6, 2>(scenario, model),
        (..=18, ..=6) => within::<18, 6>(scenario, model),
        _ => within::<MAX_STATES, MAX_INPUTS>(scenario, model),
    }
}

impl<M: Model<X, U>, const X: usize, const U: usize> System for Typed<M, X, U> {
    fn solve(&self, start: Start<'_>, iterations: usize) -> Result<IlqrResult, SolveError> {
        super::descent::solve((&self.problem, &self.reference), start, iterations)
    }

    fn shoot(
        &self,
        steps: &Steps,
        timing: Timing<'_>,
        guess_quality: GuessQuality,
        work: &mut dyn FnMut(&mut dyn ShootingSolver),
    ) -> Result<(), SolveError> {
        super::shoot::shoot(self, (steps, timing, guess_quality), work)
    }

    fn step(&self, step: usize, mode: &mut usize, state: &mut [f64], input: &[f64]) -> Vec<NominalEvent> {
        let (mut next, mut events) = (padded(state), Vec::new());
        super::descent::step(&self.problem, step, mode, &mut next, &padded(input), &mut events);
        state.copy_from_slice(self.state(&next));
        events
    }

    fn flow(&self, mode: usize, time: f64, state: &[f64], input: &[f64]) -> Vec<f64> {
        self.state(&M::flow(&self.problem.model(), mode, time, padded(state), padded(input))).into()
    }

    fn guard(&self, transition: usize, time: f64, state: &[f64]) -> f64 {
        M::guard(&self.problem.model(), transition, time, padded(state))
    }

    fn linearize(&self, step: usize, mode: usize, state: &[f64], input: &[f64]) -> [Vec<f64>; 2] {
        let linear = self.problem.linearize(step, mode, &padded(state), &padded(input), |_| ());
        let [states, inputs] = self.problem.outline.sizes();
        [&linear.by_state.data.0[..states], &linear.by_input.data.0[..inputs]]
            .map(|columns| columns.iter().flat_map(|column| self.state(column)).copied().collect())
    }

    fn propagate(&self, mode: usize, time: f64, state: &[f64], input: &[f64], seconds: f64) -> Vec<f64> {
        self.state(&self.problem.propagate(mode, time, &padded(state), &padded(input), seconds)).into()
    }

    fn guard_under(&self, transition: usize, time: f64, state: &[f64], input: &[f64]) -> f64 {
        self.problem.guard(transition, time, padded(state), padded(input))
    }

    fn margins(&self, scope: Scope, time: f64, state: &[f64], input: &[f64]) -> Vec<Margin> {
        let (model, x, u, mut margins) = (self.problem.model(), padded(state), padded(input), Vec::new());
        let hold = &mut |name, value, exact| margins.push(Margin { name, value, exact });
        match scope {
            Scope::Path(mode) => M::constraints(&model, mode, time, x, u, hold),
            Scope::Upright(mode) => M::upright(&model, mode, time, x, hold),
            Scope::Event(transition) => M::event_constraints(&model, transition, time, x, u, hold),
        }
        margins
    }

    fn running_cost(&self, mode: usize, time: f64, state: &[f64], input: &[f64]) -> f64 {
        self.problem.running_cost(mode, time, padded(state), padded(input))
    }

    fn reset(&self, transition: usize, time: f64, state: &[f64]) -> Vec<f64> {
        self.state(&M::reset(&self.problem.model(), transition, time, padded(state))).into()
    }

    fn push(&self, mode: usize, state: &[f64], impulse: f64) -> Option<Vec<f64>> {
        M::push(&self.problem.model(), mode, padded(state), impulse).map(|pushed| self.state(&pushed).into())
    }

    fn output(&self, mode: usize, state: &[f64]) -> Vec<f64> {
        M::output(&self.problem.model(), mode, padded(state))[..self.problem.outline.outputs().len()].into()
    }

    fn sketch(&self, mode: usize, time: f64, state: &[f64]) -> Vec<Shape> {
        let mut shapes = Vec::new();
        let (state, origin) = (padded::<_, X>(state), self.origins.get(mode).unwrap_or(&[0.0; X]));
        M::sketch(&self.plant.model(), mode, time, each(|j| state[j] + origin[j]), &mut |shape| shapes.push(shape));
        shapes
    }

    fn prepare_sampler(&self, is_plain: bool) {
        if const { M::INTERPRETED } {
            self.passes().prepare(is_plain);
        }
    }

    fn kernel(&self) -> &dyn Kernel {
        self
    }

    fn shader(&self) -> hpi_gpu::Shader {
        hpi_gpu::Shader::following(&self.setup.problem, &self.single_reference)
    }

    fn evaluator(&self) -> &dyn Evaluator {
        if const { M::INTERPRETED } { self.passes() } else { &self.setup.problem }
    }

    fn lookahead_shader(&self) -> hpi_gpu::LookaheadShader {
        hpi_gpu::LookaheadShader::new(&self.setup.problem)
    }

    fn operations(&self) -> usize {
        self.problem.operations()
    }

    fn validate(&self, policy: &Policy<'_>) -> Result<(), PolicyError> {
        policy.validate_for(self.problem.outline)
    }

    fn predict(&self, policy: &Policy<'_>, offset: &[f32], Position { step, place, state }: &mut Position) {
        let (problem, mut next, offset) = (&self.setup.problem, padded::<f32, X>(state), padded::<f32, U>(offset));
        let (mut mode, time) = (policy.segments[place.segment].mode.into(), place.time as usize);
        let feedback = policy.input(problem, place.clock as usize, place.segment, &next);
        let limits: &Limits<f32, U> = &problem.limits[mode];
        let input = each(|i| (feedback[i] + offset[i]).max(limits.lower[i]).min(limits.upper[i]));
        policy.tick(place);
        problem.step(time, &mut mode, &mut next, &input, |event| {
            policy.cross(place, problem.outline.transitions(), event.transition)
        });
        (*step, *state) = (*step + 1, padded(&next));
    }

    fn machine(&self, seed: u64, keep_path: bool) -> Box<dyn Machine + '_> {
        Box::new(Recorded::new(self, seed, keep_path))
    }

    fn episode<'a>(&'a self, policy: Policy<'a>, seed: u64, keep_path: bool) -> Box<dyn Episode + 'a> {
        Box::new(Controlled::new(self, policy, seed, keep_path))
    }

    fn regulator(&self) -> Box<dyn Regulator> {
        Box::new(Regulated(self.setup.clone(), self.setup.controller(0)))
    }

    fn image(&self, policy: &Policy<'_>, period: usize) -> Option<Vec<f32>> {
        let (mut setup, mut image) = (self.setup.clone(), Vec::new());
        setup.period = period as u32;
        setup.segments.extend_from_slice(policy.segments).ok()?;
        setup.write(&mut |word| image.push(word));
        image.extend_from_slice(policy.rows);
        Some(image)
    }

    fn with_native_board(
        &self,
        words: usize,
        timed: bool,
        work: &mut dyn FnMut(&mut dyn Board) -> Result<()>,
    ) -> Result<()> {
        let mut memory = vec![0.0; words];
        if timed {
            return work(&mut Timed::for_model(self.model, &mut memory));
        }
        // A gait is not solved there, and its episode may be very long.
        let mut workspace = vec![Knot::default(); if self.cycles.is_some() { 0 } else { self.problem.steps + 1 }];
        work(&mut Native::for_model(self.model, &mut memory, &mut workspace))
    }

    fn robot_sizes(&self) -> [usize; 2] {
        [size_of::<(Setup<M, X, U>, &[f32], Controller<X, U>)>(), size_of::<Runtime<'_, M, X, U>>()]
    }
}
