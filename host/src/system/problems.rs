//! A scenario as the core's problems for one model.

use super::cycles::Cycles;
use super::simd::{Job, Kernel, Outcome, Passes, Sampled};
use super::stages::Records;
use crate::robot::Gimbal;
use crate::scenario::Scenario;
use hpi_core::algebra::each;
use hpi_core::backend::{Axes, Snapshot};
use hpi_core::{Model, Problem, Setup};
use hpi_firmware_sim::Disturbances;

pub(crate) struct Typed<M, const X: usize, const U: usize> {
    pub(super) model: M,
    /// What the planner assumes.
    pub(super) problem: Problem<f64, M, X, U>,
    /// The same in `f32`, with the sensors: what samplers and the robot have.
    pub(super) setup: Setup<M, X, U>,
    /// The running target at each step, or no rows; in both precisions.
    pub(super) reference: Vec<[f64; X]>,
    pub(super) single_reference: Vec<[f32; X]>,
    pub(super) clearances: Vec<(&'static str, f64)>,
    /// What episodes run on. It alone keeps the model's own coordinates, in which `origins` has the
    /// task's: for each mode and then for the outputs, or none.
    pub(super) plant: Problem<f64, M, X, U>,
    pub(super) plant_reference: Vec<[f64; X]>,
    pub(super) origins: Vec<[f64; X]>,
    pub(super) disturbances: Disturbances,
    /// How a gait's cycles are counted.
    pub(super) cycles: Option<Cycles>,
    pub(super) gimbals: Vec<Gimbal>,
    pub(super) records: Records<X>,
    /// What samples an interpreted model.
    pub(super) passes: Option<Box<Passes<X, U>>>,
}

/// The start of `values`, padded with zeros.
pub(super) fn padded<T: Copy + Default, const N: usize>(values: &[T]) -> [T; N] {
    each(|i| values.get(i).copied().unwrap_or_default())
}

impl<M: Model<X, U>, const X: usize, const U: usize> Typed<M, X, U> {
    #[inline(never)]
    fn problem_of(model: M, scenario: &Scenario) -> Problem<f64, M, X, U> {
        let mut problem = Problem::new(model, scenario.dt, scenario.steps);
        (problem.noise, problem.integrator) = (scenario.noise, scenario.integrator);
        (problem.start_mode, problem.start) = (scenario.start_mode, padded(&scenario.start));
        fill(&mut problem.parameters, &scenario.parameters);
        let cost = &mut problem.cost;
        fill(&mut cost.goal, &scenario.goal.state);
        fill(&mut cost.goal_weights, &scenario.goal.weights);
        fill(&mut cost.target, &scenario.running.state);
        fill(&mut cost.target_weights, &scenario.running.weights);
        fill(&mut cost.soft_lower, &scenario.soft_limits.lower);
        fill(&mut cost.soft_upper, &scenario.soft_limits.upper);
        fill(&mut cost.soft_weights, &scenario.soft_weights);
        fill(&mut cost.input_weights, &scenario.input_weights);
        for (limits, bounds) in problem.limits.iter_mut().zip(&scenario.limits) {
            fill(&mut limits.lower, &bounds.lower);
            fill(&mut limits.upper, &bounds.upper);
        }
        problem
    }

    pub fn new(model: M, scenario: &Scenario) -> Self {
        let (problem, unmoved) = (Self::problem_of(model, scenario), scenario.unmoved());
        let mut plant = Self::problem_of(model, &unmoved);
        plant.noise = scenario.plant.noise;
        fill(&mut plant.parameters, &unmoved.plant.parameters);
        let mut setup = Setup::new(problem.cast());
        setup.sensors =
            each(|i| scenario.plant.sensors.get(i).and_then(|sensor| sensor.map(|deviation| deviation as f32)));
        if let Some(Axes { period, states, outputs }) = scenario.gait.as_ref().map(|gait| &gait.axes) {
            setup.axes = Axes { period: *period, states: each(|mode| padded(&states[mode])), outputs: padded(outputs) };
        }
        let reference = reference_of(scenario);
        Self {
            model,
            problem,
            setup,
            single_reference: single(&reference),
            reference,
            clearances: scenario.clearances.clone(),
            plant,
            plant_reference: reference_of(&unmoved),
            origins: origins_of(scenario),
            disturbances: unmoved.plant.disturbances,
            cycles: Cycles::new(scenario, problem.outline.transitions()),
            gimbals: scenario.gimbals().into(),
            records: Records::default(),
            passes: None,
        }
    }

    #[inline(always)]
    pub(super) fn passes(&self) -> &Passes<X, U> {
        self.passes.as_deref().expect("an interpreted model is bound with its passes")
    }

    /// A state without the padding that an interpreted model's has.
    pub(super) fn state<'a, T>(&self, state: &'a [T; X]) -> &'a [T] {
        &state[..self.problem.outline.states()]
    }
}

impl<M: Model<X, U>, const X: usize, const U: usize> Kernel for Typed<M, X, U> {
    fn roll_out(&self, job: Job<'_>, visit: Option<&mut dyn FnMut(Snapshot<'_>)>, outcome: &mut Outcome) {
        let sampled = Sampled { setup: &self.setup, reference: &self.single_reference, passes: self.passes.as_deref() };
        sampled.roll_out(job, visit, outcome);
    }
}

fn fill(array: &mut [f64], values: &[f64]) {
    array[..values.len()].copy_from_slice(values);
}

fn reference_of<const X: usize>(scenario: &Scenario) -> Vec<[f64; X]> {
    let Some(reference) = &scenario.reference else { return Vec::new() };
    (0..=scenario.steps).map(|step| padded(&reference.at(step as f64 * scenario.dt))).collect()
}

fn single<const X: usize>(rows: &[[f64; X]]) -> Vec<[f32; X]> {
    rows.iter().map(|row| each(|j| row[j] as f32)).collect()
}

fn origins_of<const X: usize>(scenario: &Scenario) -> Vec<[f64; X]> {
    let Some(origin) = &scenario.origin else { return Vec::new() };
    origin.states.iter().chain([&origin.outputs]).map(|values| padded(values)).collect()
}
