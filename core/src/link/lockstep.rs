//! A test rig's orders, and how they keep in step with the link's bytes.

use super::{Decoder, Health, MAX_FRAME, Note, Order, Outcome, Reply, Request, encode};

/// One of a board's two serial ports.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Port {
    /// To the host. The rig's messages may share it, on a board with one cable.
    Link,
    /// To the sensors and actuators.
    Rig,
}

/// What the loop needs of a board.
pub trait Hardware {
    /// Queues bytes on a port.
    fn send(&mut self, port: Port, bytes: &[u8]);
    /// The clock ticks since the last call.
    fn lap(&mut self) -> u32 {
        0
    }
    /// What the board knows of itself.
    fn health(&mut self) -> Health {
        Health::default()
    }
    /// Logs something.
    fn note(&mut self, _note: Note) {}
    /// A rig has begun on the link's port: there is one cable, which the log should take too.
    fn attach(&mut self) {}
}

/// A board's ports, with the count of the bytes that have gone over the link.
pub(super) struct Wires<'a> {
    pub hardware: &'a mut dyn Hardware,
    link_bytes: &'a mut u32,
}

impl Wires<'_> {
    pub fn send(&mut self, port: Port, reply: &Reply) {
        self.send_bytes(port, encode(reply, &mut [0; MAX_FRAME]));
    }

    pub fn send_bytes(&mut self, port: Port, bytes: &[u8]) {
        if port == Port::Link {
            *self.link_bytes = self.link_bytes.wrapping_add(bytes.len() as u32);
        }
        self.hardware.send(port, bytes);
    }
}

/// What a rig tests.
pub(super) trait Tested {
    /// Acts on a message from the host.
    fn handle(&mut self, request: &Request, wires: &mut Wires<'_>);
    fn obey(&mut self, order: Order, damaged_frames: u32, wires: &mut Wires<'_>) -> Outcome;
}

pub(super) struct Lockstep<R> {
    robot: R,
    decoders: [Decoder; 2],
    /// An order that has overtaken the link's bytes, with its port, the count that it awaits, and any number.
    waiting: Option<(Port, u32, Order, Option<u8>)>,
    /// The number of the last order that had one, the clock ticks on messages before it, and what came of it.
    last: Option<(u8, u32, Outcome)>,
    link_bytes_in: u32,
    link_bytes_out: u32,
    damaged_frames: u32,
    message_clock: u32,
}

impl<R: Tested> Lockstep<R> {
    #[inline(always)]
    pub fn new(robot: R) -> Self {
        Self {
            robot,
            decoders: Default::default(),
            waiting: None,
            last: None,
            link_bytes_in: 0,
            link_bytes_out: 0,
            damaged_frames: 0,
            message_clock: 0,
        }
    }

    /// Takes one byte from a port, and does whatever it completes.
    #[inline(never)]
    pub fn receive(&mut self, port: Port, byte: u8, hardware: &mut dyn Hardware) {
        let wires = &mut Wires { hardware, link_bytes: &mut self.link_bytes_out };
        if port == Port::Link {
            self.link_bytes_in = self.link_bytes_in.wrapping_add(1);
        }
        if byte == 0 {
            wires.hardware.lap();
        }
        match self.decoders[port as usize].push(byte) {
            None => {}
            Some(Err(_)) => self.damaged_frames = self.damaged_frames.saturating_add(1),
            Some(Ok(Request::Rig { link_bytes, order })) => self.waiting = Some((port, link_bytes, order, None)),
            Some(Ok(Request::Numbered { number, link_bytes, order })) => {
                self.waiting = Some((port, link_bytes, order, Some(number)))
            }
            Some(Ok(request)) => self.robot.handle(&request, wires),
        }
        if byte == 0 {
            self.message_clock = self.message_clock.saturating_add(wires.hardware.lap());
        }
        // On a shared port nothing can overtake, so nothing waits.
        let due = |(port, awaited, ..): &mut (Port, u32, Order, _)| {
            *port == Port::Link || self.link_bytes_in.wrapping_sub(*awaited) as i32 >= 0
        };
        if let Some((port, awaited, order, number)) = self.waiting.take_if(due) {
            // Each host begins with this number, before it has sent anything else.
            if port == Port::Link
                && (awaited, number) == (0, Some(0))
                && self.last.as_ref().is_none_or(|last| last.0 != 0)
            {
                wires.hardware.attach();
            }
            let (message_clock, outcome) = match self.last.take().filter(|last| Some(last.0) == number) {
                Some((_, message_clock, outcome)) => (message_clock, outcome),
                None => (core::mem::take(&mut self.message_clock), self.robot.obey(order, self.damaged_frames, wires)),
            };
            let link_bytes = *wires.link_bytes;
            let reply = match number {
                Some(number) => Reply::Numbered { number, link_bytes, message_clock, outcome },
                None => Reply::Rig { link_bytes, message_clock, outcome },
            };
            wires.send(port, &reply);
            if let Reply::Numbered { number, outcome, .. } = reply {
                self.last = Some((number, message_clock, outcome));
            }
            self.message_clock = wires.hardware.lap();
        }
    }
}
