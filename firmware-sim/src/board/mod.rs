//! The things that run the firmware.

mod emulator;
mod interface;
mod log;
mod native;
mod process;
mod remote;
mod serial;
mod timed;

pub use log::Log;
pub use native::{Native, NativeDrive};
pub use process::stop_emulators;
pub use remote::Remote;
pub(crate) use serial::open_port;
pub use timed::{Timed, TimedDrive};

use interface::order_frame;
pub use interface::{Answer, Board, BoardError};
