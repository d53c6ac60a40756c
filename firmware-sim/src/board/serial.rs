//! A board on a serial port.

use super::{BoardError, Remote};
use serialport::{ClearBuffer, DataBits, FlowControl, Parity, StopBits};
use std::time::Duration;

/// Long enough for an iteration of the on-chip solver.
const PATIENCE: Duration = Duration::from_secs(3);

impl Remote {
    /// Opens a port at `baud`, 8N1 without flow control. The link and the rig share it. `elf` is
    /// the firmware's file, to decode its log, or empty.
    ///
    /// # Errors
    /// [`BoardError::Port`] if the port cannot be opened.
    pub fn serial(path: &str, baud: u32, elf: &[u8]) -> Result<Self, BoardError> {
        let refuse = |error: serialport::Error| BoardError::Port { path: path.into(), reason: error.to_string() };
        let port = serialport::new(path, baud)
            .data_bits(DataBits::Eight)
            .parity(Parity::None)
            .stop_bits(StopBits::One)
            .flow_control(FlowControl::None)
            .timeout(PATIENCE)
            .open()
            .map_err(refuse)?;
        // An answer that an earlier host left unread would put every later one a step behind.
        port.clear(ClearBuffer::All).map_err(refuse)?;
        Ok(Self::new(Box::new(port), None, PATIENCE, elf))
    }
}
