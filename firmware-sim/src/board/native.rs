//! The firmware's loop in this process.

use super::{Answer, Board, BoardError, order_frame};
use hpi_core::legged::MAX_JOINTS;
use hpi_core::link::{Decoder, DriveFirmware, DriveRuntime, Firmware, Hardware, Order, Port, Reply, Robot};
use hpi_core::{Knot, Model};

/// What the loop has sent on each port.
#[derive(Default)]
struct Wires([Vec<u8>; 2]);

impl Hardware for Wires {
    fn send(&mut self, port: Port, bytes: &[u8]) {
        self.0[port as usize].extend_from_slice(bytes);
    }
}

/// The core's loop in `f32`, reached only through encoded frames, as a chip is.
pub struct Native<'a, M, const X: usize, const U: usize> {
    firmware: Firmware<'a, M, X, U>,
    link_bytes: u32,
}

impl<'a, M: Model<X, U>, const X: usize, const U: usize> Native<'a, M, X, U> {
    /// A freshly booted board with this plan memory and solver workspace.
    pub fn new(memory: &'a mut [f32], workspace: &'a mut [Knot<f32, X, U>]) -> Self {
        Self::for_model(M::default(), memory, workspace)
    }

    /// The same for a `model` that may be interpreted.
    #[doc(hidden)]
    #[inline(never)]
    pub fn for_model(model: M, memory: &'a mut [f32], workspace: &'a mut [Knot<f32, X, U>]) -> Self {
        let mut robot = Robot::for_model(model, memory);
        robot.enable_solver(workspace);
        Self { firmware: Firmware::new(robot), link_bytes: 0 }
    }
}

impl<M: Model<X, U>, const X: usize, const U: usize> Board for Native<'_, M, X, U> {
    #[inline(never)]
    fn exchange(&mut self, link_bytes: &[u8], order: Order) -> Result<Answer, BoardError> {
        exchange(&mut self.link_bytes, link_bytes, order, &mut |port, byte, wires| {
            self.firmware.receive(port, byte, wires)
        })
    }
}

/// The same for a robot to drive.
#[doc(hidden)]
pub struct NativeDrive<'a, 'b> {
    firmware: DriveFirmware<'a, 'b, MAX_JOINTS>,
    link_bytes: u32,
}

impl<'a, 'b> NativeDrive<'a, 'b> {
    pub fn new(runtime: &'b mut DriveRuntime<'a>) -> Self {
        Self { firmware: DriveFirmware::new(runtime), link_bytes: 0 }
    }
}

impl Board for NativeDrive<'_, '_> {
    fn exchange(&mut self, link_bytes: &[u8], order: Order) -> Result<Answer, BoardError> {
        exchange(&mut self.link_bytes, link_bytes, order, &mut |port, byte, wires| {
            self.firmware.receive(port, byte, wires)
        })
    }
}

/// An exchange with a firmware that has been sent `count` bytes of the link before.
fn exchange(
    count: &mut u32,
    link_bytes: &[u8],
    order: Order,
    receive: &mut dyn FnMut(Port, u8, &mut Wires),
) -> Result<Answer, BoardError> {
    let mut wires = Wires::default();
    *count = count.wrapping_add(link_bytes.len() as u32);
    for (port, bytes) in [(Port::Link, link_bytes), (Port::Rig, &order_frame(*count, order))] {
        bytes.iter().for_each(|&byte| receive(port, byte, &mut wires));
    }
    let (Wires([link_bytes, rig_bytes]), mut decoder) = (wires, Decoder::default());
    match rig_bytes.iter().find_map(|&byte| decoder.push(byte)) {
        Some(Ok(Reply::Rig { outcome, message_clock, .. })) => Ok(Answer { outcome, link_bytes, message_clock }),
        _ => Err(BoardError::Silent),
    }
}
