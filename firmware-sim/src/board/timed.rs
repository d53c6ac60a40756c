//! The loop on a timer, in this process and in simulated time.

use super::{Answer, Board, BoardError};
use embedded_io::{ErrorType, Read, ReadReady, Write, WriteReady};
use hpi_core::Model;
use hpi_core::legged::MAX_JOINTS;
use hpi_core::link::{Boot, DriveFollower, DriveRuntime, Follower, Health, Order, Platform, Runtime};
use std::collections::VecDeque;
use std::convert::Infallible;

/// A chip on which nothing takes time.
#[derive(Default)]
struct Ideal {
    expiries: u32,
    inbox: VecDeque<u8>,
    outbox: Vec<u8>,
}

impl ErrorType for Ideal {
    type Error = Infallible;
}

impl Read for Ideal {
    fn read(&mut self, buffer: &mut [u8]) -> Result<usize, Infallible> {
        Ok(std::io::Read::read(&mut self.inbox, buffer).unwrap_or(0))
    }
}

impl ReadReady for Ideal {
    fn read_ready(&mut self) -> Result<bool, Infallible> {
        Ok(!self.inbox.is_empty())
    }
}

impl Write for Ideal {
    fn write(&mut self, bytes: &[u8]) -> Result<usize, Infallible> {
        self.outbox.extend_from_slice(bytes);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> Result<(), Infallible> {
        Ok(())
    }
}

impl WriteReady for Ideal {
    fn write_ready(&mut self) -> Result<bool, Infallible> {
        Ok(true)
    }
}

impl Platform for Ideal {
    type Link = Self;

    fn link(&mut self) -> &mut Self {
        self
    }

    fn start_timer(&mut self, _: f32) {
        self.expiries = 0;
    }

    fn timer(&mut self) -> (u32, f32) {
        (self.expiries, 0.0)
    }

    fn wait(&mut self, expiries: u32) {
        self.expiries = expiries.wrapping_add(1);
    }
}

/// The core's [`Runtime`] on a simulated timer. Each [`Order::Sense`] is one period: a tick, and then the link.
pub struct Timed<'a, M, const X: usize, const U: usize> {
    runtime: Runtime<'a, M, X, U>,
    follower: Follower<X, U>,
    chip: Ideal,
}

impl<'a, M: Model<X, U>, const X: usize, const U: usize> Timed<'a, M, X, U> {
    /// A freshly booted board with this plan memory.
    pub fn new(memory: &'a mut [f32]) -> Self {
        Self::for_model(M::default(), memory)
    }

    /// The same for a `model` that may be interpreted.
    #[doc(hidden)]
    #[inline(never)]
    pub fn for_model(model: M, memory: &'a mut [f32]) -> Self {
        Self {
            runtime: Runtime::for_model(model, memory, Boot::PowerOn),
            follower: Follower::default(),
            chip: Ideal::default(),
        }
    }
}

impl<M: Model<X, U>, const X: usize, const U: usize> Board for Timed<'_, M, X, U> {
    #[inline(never)]
    fn exchange(&mut self, link_bytes: &[u8], order: Order) -> Result<Answer, BoardError> {
        self.chip.inbox.extend(link_bytes);
        let outcome = self.follower.obey(order, &mut self.runtime, &mut self.chip, Health::default);
        Ok(Answer { outcome, link_bytes: std::mem::take(&mut self.chip.outbox), message_clock: 0 })
    }
}

/// The same for a robot to drive.
#[doc(hidden)]
pub struct TimedDrive<'a, 'b> {
    runtime: &'b mut DriveRuntime<'a>,
    follower: DriveFollower<MAX_JOINTS>,
    chip: Ideal,
}

impl<'a, 'b> TimedDrive<'a, 'b> {
    pub fn new(runtime: &'b mut DriveRuntime<'a>) -> Self {
        Self { runtime, follower: DriveFollower::default(), chip: Ideal::default() }
    }
}

impl Board for TimedDrive<'_, '_> {
    fn exchange(&mut self, link_bytes: &[u8], order: Order) -> Result<Answer, BoardError> {
        self.chip.inbox.extend(link_bytes);
        let outcome = self.follower.obey(order, self.runtime, &mut self.chip, Health::default);
        Ok(Answer { outcome, link_bytes: std::mem::take(&mut self.chip.outbox), message_clock: 0 })
    }
}
