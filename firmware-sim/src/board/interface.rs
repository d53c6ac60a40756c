//! What every board does, and how that can fail.

use hpi_core::link::{MAX_FRAME, Order, Outcome, Request, encode};

/// What a board did in one exchange.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Answer {
    /// What came of the order.
    pub outcome: Outcome,
    /// What it sent to the host meanwhile.
    pub link_bytes: Vec<u8>,
    /// The clock ticks that it spent on messages.
    pub message_clock: u32,
}

/// Why a board could not be reached.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum BoardError {
    /// QEMU is not installed or did not start.
    #[error("could not start qemu-system-arm ({0}); install it (Debian: apt install qemu-system-arm)")]
    Emulator(String),
    /// The serial port could not be opened.
    #[error("could not open the serial port {path}: {reason}")]
    Port {
        /// The port.
        path: String,
        /// What the system said.
        reason: String,
    },
    /// The socket or the pseudo-terminal could not be made.
    #[error("could not open {address}: {reason}")]
    Line {
        /// What was asked for.
        address: String,
        /// What the system said.
        reason: String,
    },
    /// The board did not answer in time.
    #[error("the board does not answer; check that it runs hpi's firmware, and the cable and the baud rate")]
    Silent,
    /// The connection broke.
    #[error("the connection to the board broke: {0}")]
    Broken(#[from] std::io::Error),
}

/// A board in lockstep with the simulation.
pub trait Board {
    /// Delivers `link_bytes` from the host, then the rig's `order`, and waits for the answer.
    ///
    /// # Errors
    /// If the board does not answer.
    fn exchange(&mut self, link_bytes: &[u8], order: Order) -> Result<Answer, BoardError>;

    /// The firmware's log lines since the last call.
    fn take_log(&mut self) -> Vec<String> {
        Vec::new()
    }
}

/// The frame of an order that is to wait for `link_bytes` bytes of the link.
pub(super) fn order_frame(link_bytes: u32, order: Order) -> Vec<u8> {
    encode(&Request::Rig { link_bytes, order }, &mut [0; MAX_FRAME]).to_vec()
}
