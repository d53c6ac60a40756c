//! A model's loop on a test rig: bytes in, bytes out.

use super::lockstep::{Hardware, Lockstep, Port, Tested, Wires};
use super::message::padded;
use super::{Note, Order, Outcome, Request, Robot};
use crate::{Measurement, Model, Status};

/// A [`Robot`] whose sensors and actuators are a simulated plant at the end of a wire. Each
/// measurement makes one tick, so board and plant run in lockstep.
pub struct Firmware<'a, M, const X: usize, const U: usize>(Lockstep<(Robot<'a, M, X, U>, Status)>);

impl<'a, M: Model<X, U>, const X: usize, const U: usize> Firmware<'a, M, X, U> {
    /// The loop around `robot`.
    #[inline(always)]
    pub fn new(robot: Robot<'a, M, X, U>) -> Self {
        Self(Lockstep::new((robot, Status::Feedback)))
    }

    /// Takes one byte from a port, and does whatever it completes.
    pub fn receive(&mut self, port: Port, byte: u8, hardware: &mut dyn Hardware) {
        self.0.receive(port, byte, hardware);
    }
}

/// With the status of its last command.
impl<M: Model<X, U>, const X: usize, const U: usize> Tested for (Robot<'_, M, X, U>, Status) {
    #[inline(never)]
    fn handle(&mut self, request: &Request, wires: &mut Wires<'_>) {
        let Some(reply) = self.0.handle(request) else { return };
        Note::of(&reply).inspect(|note| wires.hardware.note(*note));
        wires.send(Port::Link, &reply);
    }

    #[inline(never)]
    fn obey(&mut self, order: Order, damaged_frames: u32, wires: &mut Wires<'_>) -> Outcome {
        let (robot, last_status) = self;
        match order {
            Order::Start(run) => {
                robot.start(run);
                Outcome::Done
            }
            Order::Report => {
                Outcome::Report { counts: robot.counts(), damaged_frames, health: wires.hardware.health() }
            }
            Order::Sense { values, mode, events } => {
                // A measurement of the wrong length is a fault like any other.
                let [states, inputs] = robot.store.outline().sizes();
                let measurement =
                    Measurement { values: padded(&values, states).unwrap_or([f32::NAN; X]), mode, events };
                wires.hardware.lap();
                let command = robot.tick(&measurement);
                let clock = wires.hardware.lap();
                if let Some(telemetry) = robot.telemetry(&command) {
                    wires.send(Port::Link, &telemetry);
                }
                let status = command.status;
                Note::of_change(last_status, status).inspect(|note| wires.hardware.note(*note));
                Outcome::Command { input: command.input[..inputs].iter().copied().collect(), status, clock }
            }
            _ => Outcome::Done,
        }
    }
}
