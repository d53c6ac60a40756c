//! A board on a serial port.

use super::BoardError;
use super::remote::{Remote, Timeouts};
use serialport::{ClearBuffer, DataBits, FlowControl, Parity, SerialPort, StopBits};
use std::time::Duration;

/// Long enough for an iteration of the on-chip solver.
const PATIENCE: Duration = Duration::from_secs(3);
/// A USB adapter holds bytes back for 16 ms.
const ANSWER: Duration = Duration::from_millis(25);
/// The bits of a burst of link bytes, an order, and what comes back.
const EXCHANGE_BITS: u32 = 10 * 1024;

/// Opens a port at `baud`, 8N1 without flow control, and empties it.
pub(crate) fn open_port(path: &str, baud: u32) -> Result<Box<dyn SerialPort>, BoardError> {
    let refuse = |error: serialport::Error| BoardError::Port { path: path.into(), reason: error.to_string() };
    let settings = serialport::new(path, baud)
        .data_bits(DataBits::Eight)
        .parity(Parity::None)
        .stop_bits(StopBits::One)
        .flow_control(FlowControl::None)
        .timeout(ANSWER);
    // A host that was killed would leave a pseudo-terminal locked against the next.
    #[cfg(unix)]
    let settings = settings.exclusive(false);
    let port = settings.open().map_err(refuse)?;
    // An answer that an earlier host left unread would put every later one a step behind.
    port.clear(ClearBuffer::All).map_err(refuse)?;
    Ok(port)
}

impl Remote {
    /// Opens a port at `baud`, 8N1 without flow control. The link and the rig share it. `elf` is
    /// the firmware's file, to decode its log, or empty.
    ///
    /// # Errors
    /// [`BoardError::Port`] if the port cannot be opened.
    pub fn serial(path: &str, baud: u32, elf: &[u8]) -> Result<Self, BoardError> {
        let on_the_wire = Duration::from_secs(EXCHANGE_BITS.into()) / baud.max(1);
        let timeouts = Timeouts { repeat: ANSWER + on_the_wire, give_up: PATIENCE + 4 * on_the_wire };
        Ok(Self::new(Box::new(open_port(path, baud)?), None, timeouts, elf))
    }
}
