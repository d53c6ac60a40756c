//! A test rig whose plant follows the board's timer.

use super::message::padded;
use super::supervisor::Supervised;
use super::{Drivers, Health, Order, Outcome, Platform, Runtime};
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
        if let Order::Sense { values, mode, events } = order {
            let [states, inputs] = runtime.supervisor.robot.store.outline().sizes();
            (self.measurement.values, self.measurement.mode) = (padded(&values, states).unwrap_or([f32::NAN; X]), mode);
            events.into_iter().for_each(|event| _ = self.measurement.events.push(event));
            runtime.poll(platform, self);
            return Outcome::Command {
                input: self.command.input[..inputs].iter().copied().collect(),
                status: self.command.status,
                clock: 0,
            };
        }
        while runtime.serve(platform, self) {}
        let vitals = runtime.vitals();
        match order {
            Order::Start(run) => {
                self.measurement.events.clear();
                runtime.supervisor.start(run, Supervised::arm);
            }
            Order::Vitals => return Outcome::Vitals(vitals),
            Order::Report => {
                return Outcome::Report {
                    counts: vitals.counts,
                    damaged_frames: vitals.damaged_frames,
                    health: health(),
                };
            }
            _ => {}
        }
        Outcome::Done
    }
}
