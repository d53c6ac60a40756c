//! A model's loop on a test rig: bytes in, bytes out.

use super::lockstep::{Hardware, Lockstep, Port, Tested, Wires};
use super::model_rig::{ModelRig, obey};
use super::{Note, Order, Outcome, Request, Robot};
use crate::{Command, Measurement, Model, Status};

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
        obey(order, &mut OnRigClock { robot: &mut self.0, last_status: &mut self.1, damaged_frames, wires })
    }
}

struct OnRigClock<'a, 'b, 'c, M, const X: usize, const U: usize> {
    robot: &'a mut Robot<'b, M, X, U>,
    last_status: &'a mut Status,
    damaged_frames: u32,
    wires: &'a mut Wires<'c>,
}

impl<M: Model<X, U>, const X: usize, const U: usize> ModelRig<X, U> for OnRigClock<'_, '_, '_, M, X, U> {
    fn sizes(&self) -> [usize; 2] {
        self.robot.store.outline().sizes()
    }

    #[inline(always)]
    fn tick(&mut self, measurement: Measurement<X>) -> (Command<U>, u32) {
        let Self { robot, last_status, wires, .. } = self;
        wires.hardware.lap();
        let command = robot.tick(&measurement);
        let clock = wires.hardware.lap();
        if let Some(telemetry) = robot.telemetry(&command) {
            wires.send(Port::Link, &telemetry);
        }
        Note::of_change(last_status, command.status).inspect(|note| wires.hardware.note(*note));
        (command, clock)
    }

    fn start(&mut self, run: u32) {
        self.robot.start(run);
    }

    fn report(&mut self) -> Outcome {
        Outcome::Report {
            counts: self.robot.counts(),
            damaged_frames: self.damaged_frames,
            health: self.wires.hardware.health(),
        }
    }
}
