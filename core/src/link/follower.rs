//! A test rig whose plant follows the board's timer.

use super::model_rig::{ModelRig, obey};
use super::supervisor::Supervised;
use super::{Drivers, Health, Order, Outcome, Platform, Runtime, Vitals};
use crate::{Command, Measurement, Model, Status};

/// Sensors and actuators at the end of a wire. Each [`Order::Sense`] is one period of the board's timer,
/// which stands still between orders: a simulated plant takes time that real sensors do not.
#[derive(Debug)]
pub struct Follower<const X: usize, const U: usize> {
    /// With the events of any ticks that were missed.
    measurement: Measurement<X>,
    /// It holds through such ticks.
    command: Command<U>,
}

impl<const X: usize, const U: usize> Default for Follower<X, U> {
    fn default() -> Self {
        let measurement = Measurement { values: [f32::NAN; X], mode: 0, events: heapless::Vec::new() };
        Self { measurement, command: Command { input: [0.0; U], status: Status::Idle } }
    }
}

impl<const X: usize, const U: usize> Drivers<X, U> for Follower<X, U> {
    fn sense(&mut self) -> Measurement<X> {
        Measurement { events: core::mem::take(&mut self.measurement.events), ..self.measurement }
    }

    fn actuate(&mut self, command: &Command<U>) {
        self.command = *command;
    }
}

impl<const X: usize, const U: usize> Follower<X, U> {
    /// Does what `order` asks. One that is no measurement lets the link be served until it is quiet.
    pub fn obey<M: Model<X, U>>(
        &mut self,
        order: Order,
        runtime: &mut Runtime<'_, M, X, U>,
        platform: &mut impl Platform,
        health: impl FnOnce() -> Health,
    ) -> Outcome {
        if !matches!(order, Order::Sense { .. }) {
            while runtime.serve(platform, self) {}
        }
        obey(order, &mut OnOwnClock { follower: self, runtime, platform, health: Some(health) })
    }
}

struct OnOwnClock<'a, 'b, M, P, H, const X: usize, const U: usize> {
    follower: &'a mut Follower<X, U>,
    runtime: &'a mut Runtime<'b, M, X, U>,
    platform: &'a mut P,
    health: Option<H>,
}

impl<M: Model<X, U>, P: Platform, H: FnOnce() -> Health, const X: usize, const U: usize> ModelRig<X, U>
    for OnOwnClock<'_, '_, M, P, H, X, U>
{
    fn sizes(&self) -> [usize; 2] {
        self.runtime.supervisor.robot.store.outline().sizes()
    }

    #[inline(always)]
    fn tick(&mut self, Measurement { values, mode, events }: Measurement<X>) -> (Command<U>, u32) {
        let kept = &mut self.follower.measurement;
        (kept.values, kept.mode) = (values, mode);
        events.into_iter().for_each(|event| _ = kept.events.push(event));
        self.runtime.poll(self.platform, self.follower);
        (self.follower.command, 0)
    }

    fn start(&mut self, run: u32) {
        self.follower.measurement.events.clear();
        self.runtime.supervisor.start(run, Supervised::arm);
    }

    fn report(&mut self) -> Outcome {
        let Vitals { counts, damaged_frames, .. } = self.runtime.vitals();
        Outcome::Report {
            counts,
            damaged_frames,
            health: self.health.take().map(|health| health()).unwrap_or_default(),
        }
    }

    fn vitals(&self) -> Option<Vitals> {
        Some(self.runtime.vitals())
    }
}
