//! The simulated machine.

use hpi_core::{DIVERGED, Event, Measurement, Model, Problem, algebra::each, backend::Axes, backend::derive_seed};
use rand_core::SeedableRng;
use rand_distr::{Distribution, StandardNormal, StandardUniform};
use rand_pcg::Pcg64;

/// What an episode cost.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Costs {
    /// The cost itself.
    pub plain: f64,
    /// The cost plus the zero-mean sum of input times disturbance. It has the same mean and,
    /// under a good controller, far less variance.
    pub path: f64,
}

impl Costs {
    /// Of an episode whose inputs had no noise.
    #[doc(hidden)]
    pub fn noiseless(cost: f64) -> Self {
        Self { plain: cost, path: cost }
    }
}

/// What happens to a plant beside its noise. The controller is told of none of it.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Disturbances {
    /// One impulse for [`Model::push`], at a uniform time between two, in seconds.
    pub push: Option<(f64, [f64; 2])>,
    /// Parameters by their index, each drawn uniformly between two values at the start.
    pub each_episode: Vec<(usize, [f64; 2])>,
    /// The same, drawn again after each step that has an event.
    pub each_event: Vec<(usize, [f64; 2])>,
}

fn uniform([least, most]: [f64; 2], generator: &mut Pcg64) -> f64 {
    let share: f64 = StandardUniform.sample(generator);
    least + share * (most - least)
}

/// A machine that follows a problem's step in `f64`, under seeded noise.
///
/// The disturbances depend on the seed and the step alone, so every controller meets the same.
#[derive(Clone, Debug)]
pub struct Plant<'a, M, const X: usize, const U: usize> {
    /// With the parameters that hold now.
    problem: Problem<f64, M, X, U>,
    /// The impulse, and the step that it follows.
    push: Option<(f64, usize)>,
    each_event: &'a [(usize, [f64; 2])],
    reference: &'a [[f64; X]],
    origins: &'a [[f64; X]],
    axes: Axes<X>,
    chance: Pcg64,
    sensors: [Option<f32>; X],
    deviations: [f64; U],
    disturbances: Pcg64,
    sensor_noise: Pcg64,
    step: usize,
    state: [f64; X],
    mode: usize,
    events: Vec<Event<f64, X>>,
    costs: Costs,
}

impl<'a, M: Model<X, U>, const X: usize, const U: usize> Plant<'a, M, X, U> {
    /// A plant at the problem's start. `sensors` is as in [`Setup`](hpi_core::Setup).
    #[inline(never)]
    pub fn new(problem: &'a Problem<f64, M, X, U>, sensors: [Option<f32>; X], seed: u64) -> Self {
        Self {
            problem: *problem,
            push: None,
            each_event: &[],
            reference: &[],
            origins: &[],
            axes: Axes::NONE,
            chance: Pcg64::seed_from_u64(derive_seed(seed, 5)),
            sensors,
            deviations: problem.noise_deviations(),
            disturbances: Pcg64::seed_from_u64(derive_seed(seed, 0)),
            sensor_noise: Pcg64::seed_from_u64(derive_seed(seed, 1)),
            step: 0,
            state: problem.start,
            mode: problem.start_mode,
            events: Vec::new(),
            costs: Costs { plain: 0.0, path: 0.0 },
        }
    }

    /// The same plant under `disturbances`, which likewise depend on the seed alone.
    ///
    /// # Panics
    /// If one names a parameter past [`MAX_PARAMETERS`](hpi_core::MAX_PARAMETERS).
    #[must_use]
    pub fn disturbed(mut self, disturbances: &'a Disturbances) -> Self {
        let time = uniform(disturbances.push.map_or([0.0; 2], |push| push.1), &mut self.chance);
        let step = ((time / self.problem.dt).round() as usize).saturating_sub(1);
        (self.push, self.each_event) = (disturbances.push.map(|push| (push.0, step)), &disturbances.each_event);
        self.draw(&disturbances.each_episode);
        self.draw(self.each_event);
        self
    }

    /// The same plant, with its running cost about the `reference` of
    /// [`Solver::following`](hpi_core::Solver::following).
    #[must_use]
    pub fn following(self, reference: &'a [[f64; X]]) -> Self {
        Self { reference, ..self }
    }

    /// The same plant, measured from `origins` (one for each mode, then one for the outputs; or none)
    /// and modulo the period of `axes`.
    #[doc(hidden)]
    #[must_use]
    pub fn seen_from(self, origins: &'a [[f64; X]], axes: Axes<X>) -> Self {
        Self { origins, axes, ..self }
    }

    /// A state in `mode`, or without one the outputs, as the controller gets them.
    #[inline]
    fn seen(&self, mode: Option<usize>, values: [f64; X]) -> [f32; X] {
        let origin = self.origins.get(mode.unwrap_or(self.problem.outline.modes().len()));
        self.axes.narrow(self.problem.outline, mode, origin.map_or(values, |origin| each(|i| values[i] - origin[i])))
    }

    fn draw(&mut self, ranges: &[(usize, [f64; 2])]) {
        ranges.iter().for_each(|&(index, range)| self.problem.parameters[index] = uniform(range, &mut self.chance));
    }

    /// The problem that it follows, with the parameters that hold now.
    pub fn problem(&self) -> &Problem<f64, M, X, U> {
        &self.problem
    }

    /// The steps taken so far.
    pub fn step(&self) -> usize {
        self.step
    }

    /// The true mode and state.
    pub fn state(&self) -> (usize, &[f64; X]) {
        (self.mode, &self.state)
    }

    /// The events of the last step.
    pub fn events(&self) -> &[Event<f64, X>] {
        &self.events
    }

    /// What the sensors read now. With sensors on outputs, nothing else is revealed. Angles are
    /// read between -pi and pi, as an encoder reads them.
    #[inline(never)]
    pub fn measure(&mut self) -> Measurement<X> {
        if self.sensors.iter().all(Option::is_none) {
            let (values, mode) = (self.seen(Some(self.mode), self.state), self.mode as u8);
            let mut measurement = Measurement { values, mode, events: Default::default() };
            self.events.iter().for_each(|event| _ = measurement.events.push(event.transition as u8));
            return measurement;
        }
        let outputs = self.seen(None, M::output(&self.problem.model(), self.mode, self.state));
        let values = std::array::from_fn(|i| {
            self.sensors[i].map_or(0.0, |deviation| {
                let normal: f32 = StandardNormal.sample(&mut self.sensor_noise);
                outputs[i] + deviation * normal
            })
        });
        Measurement { values, mode: 0, events: Default::default() }
    }

    /// Takes one step under `command` and a disturbance.
    #[inline(never)]
    pub fn apply(&mut self, command: &[f32; U]) {
        let (problem, input) = (&self.problem, each(|i| f64::from(command[i])));
        let mut disturbance = self.deviations;
        for entry in &mut disturbance[..problem.outline.inputs()] {
            *entry *= Distribution::<f64>::sample(&StandardNormal, &mut self.disturbances);
        }
        let (time, total) = (problem.time(self.step), each(|i| input[i] + disturbance[i]));
        let mut running = problem.driven_cost(self.mode, time, self.state, total).unwrap_or(0.0);
        if problem.has_state_cost(self.mode) {
            running +=
                problem.state_cost_about(self.mode, time, self.state, *problem.target(self.reference, self.step));
        }
        self.costs.plain += running + problem.input_cost(input, [0.0; U]);
        self.costs.path += running + problem.input_cost(input, disturbance);
        self.events.clear();
        problem.step(self.step, &mut self.mode, &mut self.state, &total, |event| self.events.push(event));
        if let Some((impulse, _)) = self.push.filter(|push| push.1 == self.step) {
            self.state = M::push(&problem.model(), self.mode, self.state, impulse).unwrap_or(self.state);
        }
        if !self.events.is_empty() {
            self.draw(self.each_event);
        }
        self.step += 1;
    }

    /// Whether the horizon has ended or the state has diverged.
    #[inline]
    pub fn is_over(&self) -> bool {
        self.step >= self.problem.steps || !self.is_bounded()
    }

    /// The costs if the episode ends here; none if it has diverged.
    #[inline(never)]
    pub fn costs(&self) -> Option<Costs> {
        let terminal = self.problem.terminal_cost(self.mode, self.state);
        let costs = Costs { plain: self.costs.plain + terminal, path: self.costs.path + terminal };
        (self.is_bounded() && costs.path.abs() < hpi_core::backend::DIVERGED_COST.into()).then_some(costs)
    }

    #[inline]
    fn is_bounded(&self) -> bool {
        self.state.iter().all(|entry| entry.abs() < DIVERGED)
    }
}
