//! One run of the plant from start to end.

use super::breakdown::{Breakdown, Side, Travel};
use super::cycles::Cycles;
use super::patch::{Patch, Position};
use super::problems::{Typed, padded};
use super::record::{Path, PathEvent, Record};
use crate::io::interrupt::checkpoint;
use crate::robot::Gimbal;
use hpi_core::algebra::each;
use hpi_core::backend::runs_on;
use hpi_core::link::Order;
use hpi_core::{Controller, Counts, MAX_EVENTS_PER_STEP, Model, Policy, Problem};
use hpi_firmware_sim::Plant;

/// The most steps of a gait's path that are kept.
const KEPT_STEPS: usize = 20_000;

/// The plant, for a controller at the end of a wire.
pub(crate) trait Machine {
    /// The measurement as the rig sends it; none once the episode is over.
    fn sense(&mut self) -> Option<Order>;
    fn apply(&mut self, command: &[f32]);
    fn finish(&mut self, counts: Counts) -> Record;
}

/// The plant under the on-robot controller.
pub(crate) trait Episode: Send {
    /// Runs on until the controller has observed the start of step number `step`, or to the end.
    fn advance(&mut self, step: usize);
    /// Where the controller believes that it is; none if the episode is over or the measurement was bad.
    fn view(&self) -> Option<Position>;
    fn is_over(&self) -> bool;
    fn offer(&mut self, patch: &Patch);
    /// Runs to the end.
    fn finish(&mut self) -> Record;
}

pub(super) struct Recorded<'a, M, const X: usize, const U: usize> {
    plant: Plant<'a, M, X, U>,
    origins: &'a [[f64; X]],
    cycles: Option<Cycles>,
    fall: Option<&'static str>,
    gimbals: &'a [Gimbal],
    /// Whether one of them has come to its lock, and whether near to it.
    is_locked: bool,
    was_near_lock: bool,
    travel: Travel,
    path: Option<Path>,
}

impl<'a, M: Model<X, U>, const X: usize, const U: usize> Recorded<'a, M, X, U> {
    pub fn new(system: &'a Typed<M, X, U>, seed: u64, keep_path: bool) -> Self {
        let start = || Path {
            states: system.state(&system.problem.start).into(),
            modes: vec![system.plant.start_mode as u8],
            ..Path::default()
        };
        Self {
            plant: Plant::new(&system.plant, system.setup.sensors, seed)
                .disturbed(&system.disturbances)
                .following(&system.plant_reference)
                .seen_from(&system.origins, system.setup.axes),
            origins: &system.origins,
            cycles: system.cycles.clone(),
            fall: None,
            gimbals: &system.gimbals,
            is_locked: false,
            was_near_lock: false,
            travel: Travel::new(X),
            path: keep_path.then(start),
        }
    }

    /// A gait ends with a fall. A task with a horizon runs on, so that its cost is whole.
    fn is_over(&self) -> bool {
        self.plant.is_over() || self.is_locked || (self.cycles.is_some() && self.fall.is_some())
    }

    /// Looks at the step that has led from the state `before`, under `command`.
    fn watch(&mut self, before: &[f64; X], command: &[f32; U]) {
        let (problem, (mode, state)) = (self.plant.problem(), self.plant.state());
        let outline = problem.outline;
        for gimbal in self.gimbals {
            // An angle that leaps by a radian in a step has diverged, and says nothing.
            let (from, to) = (before[gimbal.coordinate], state[gimbal.coordinate]);
            if (to - from).abs() < 1.0 {
                self.is_locked |= gimbal.is_met([from, to]);
                self.was_near_lock |= gimbal.is_near(to);
            }
        }
        match self.plant.events() {
            [] => self.travel.step(before, state),
            events @ [.., last] if events.len() == MAX_EVENTS_PER_STEP && !runs_on(outline.transitions(), mode) => {
                let sides = [(outline.transitions()[last.transition].from, &last.state), (mode, state)];
                let rates =
                    sides.map(|(mode, x)| M::flow(&problem.model(), mode, last.time, *x, command.map(f64::from)));
                let side =
                    |i: usize| Side { names: outline.modes()[sides[i].0].states, state: sides[i].1, rates: &rates[i] };
                self.travel.hold(side(0), side(1), problem.time(self.plant.step()) - last.time);
            }
            _ => {}
        }
    }
}

impl<M: Model<X, U>, const X: usize, const U: usize> Machine for Recorded<'_, M, X, U> {
    fn sense(&mut self) -> Option<Order> {
        let measurement = (!self.is_over()).then(|| self.plant.measure())?;
        Some(Order::Sense {
            values: measurement.values[..self.plant.problem().outline.states()].iter().copied().collect(),
            mode: measurement.mode,
            events: measurement.events,
        })
    }

    fn apply(&mut self, command: &[f32]) {
        let (step, command) = (self.plant.step(), padded::<f32, U>(command));
        if step.is_multiple_of(64) {
            checkpoint();
        }
        let (before, outline) = (*self.plant.state().1, self.plant.problem().outline);
        self.plant.apply(&command);
        if self.fall.is_none() {
            self.watch(&before, &command);
        }
        let (mode, state) = self.plant.state();
        self.fall = self.fall.or_else(|| self.plant.problem().fall(mode, self.plant.problem().time(step + 1), state));
        if let Some(cycles) = &mut self.cycles {
            let events = self.plant.events().iter().map(|event| event.transition);
            self.fall = self.fall.or_else(|| cycles.step(events));
        }
        if let Some(path) = self.path.as_mut().filter(|_| self.cycles.is_none() || step < KEPT_STEPS) {
            let moved = |mode: usize, state: &[f64; X]| {
                self.origins.get(mode).map_or(*state, |origin| each(|j| state[j] - origin[j]))
            };
            path.states.extend(&moved(mode, state)[..outline.states()]);
            path.modes.push(mode as u8);
            path.inputs.extend(&command.map(f64::from)[..outline.inputs()]);
            path.events.extend(self.plant.events().iter().map(|event| PathEvent {
                step,
                time: event.time,
                transition: event.transition,
                state: moved(outline.transitions()[event.transition].from, &event.state)[..outline.states()].into(),
            }));
        }
    }

    fn finish(&mut self, counts: Counts) -> Record {
        let (costs, endless) = (self.plant.costs(), self.cycles.is_some());
        let spoilt = match self.is_locked || (self.was_near_lock && costs.is_none()) {
            true => Some(Breakdown::GimbalLock),
            false => self.travel.has_frozen().then_some(Breakdown::Frozen),
        };
        let fall = self.fall.or((endless && costs.is_none()).then_some("diverged")).filter(|_| spoilt.is_none());
        let (mode, outline) = (self.plant.state().0, self.plant.problem().outline);
        let is_foreign =
            fall.is_some() && self.cycles.as_ref().is_some_and(|gait| !gait.enters(mode, outline.transitions()));
        Record {
            costs: costs.filter(|_| spoilt.is_none() && (!endless || fall.is_none())),
            breakdown: spoilt.or(costs.is_none().then_some(Breakdown::Diverged)),
            fall,
            foreign_mode: is_foreign.then_some(outline.modes()[mode].name),
            cycles: self.cycles.as_ref().map_or(0, |cycles| cycles.done()),
            counts,
            path: self.path.take(),
        }
    }
}

pub(super) struct Controlled<'a, M, const X: usize, const U: usize> {
    machine: Recorded<'a, M, X, U>,
    problem: &'a Problem<f32, M, X, U>,
    policy: Policy<'a>,
    controller: Controller<X, U>,
    /// Whether the measurement of the present step was usable.
    usable: bool,
}

impl<'a, M: Model<X, U>, const X: usize, const U: usize> Controlled<'a, M, X, U> {
    pub fn new(system: &'a Typed<M, X, U>, policy: Policy<'a>, seed: u64, keep_path: bool) -> Self {
        let (problem, mut machine) = (&system.setup.problem, Recorded::new(system, seed, keep_path));
        let mut controller = system.setup.controller(0);
        let usable = controller.observe(problem, &policy, &machine.plant.measure());
        Self { machine, problem, policy, controller, usable }
    }
}

impl<M: Model<X, U>, const X: usize, const U: usize> Episode for Controlled<'_, M, X, U> {
    fn advance(&mut self, step: usize) {
        while self.machine.plant.step() < step && !self.machine.is_over() {
            let command = self.controller.command(self.problem, &self.policy, self.usable);
            self.machine.apply(&command.input);
            self.usable = !self.machine.is_over()
                && self.controller.observe(self.problem, &self.policy, &self.machine.plant.measure());
        }
    }

    fn view(&self) -> Option<Position> {
        self.usable.then(|| Position::new(self.machine.plant.step(), self.controller.place(), self.controller.state()))
    }

    fn is_over(&self) -> bool {
        self.machine.is_over()
    }

    fn offer(&mut self, patch: &Patch) {
        patch.offer_to(&mut self.controller);
    }

    fn finish(&mut self) -> Record {
        self.advance(usize::MAX);
        self.machine.finish(self.controller.counts())
    }
}
