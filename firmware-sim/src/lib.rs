//! What stands around the firmware in a test: a noisy [`Plant`], a [`Link`] that fails in seeded
//! ways, and a [`Board`] that runs the core's loop natively, in QEMU or behind a serial port.
//! Most users reach this crate through `hpi hil`.
//!
//! ```
//! use hpi_core::link::{Decoder, MAX_FRAME, Order, Reply, Request, encode};
//! use hpi_core::models::Ball;
//! use hpi_firmware_sim::{Board, Native};
//!
//! let (mut memory, mut buffer) = (vec![0.0; 1000], [0; MAX_FRAME]);
//! let mut board = Native::<Ball, 2, 1>::new(&mut memory, &mut []);
//! let answer = board.exchange(encode(&Request::Hello, &mut buffer), Order::Wait)?;
//!
//! let mut decoder = Decoder::default();
//! let reply = answer.link_bytes.iter().find_map(|&byte| decoder.push(byte));
//! assert!(matches!(reply, Some(Ok(Reply::Welcome { plan: None, .. }))));
//! # Ok::<(), hpi_firmware_sim::BoardError>(())
//! ```

mod board;
mod line;
mod link;
mod plant;
#[cfg(feature = "builtin")]
mod precompiled;

pub use board::{Answer, Board, BoardError, Native, Remote, Timed, stop_emulators};
#[doc(hidden)]
pub use board::{Log, NativeDrive, TimedDrive};
#[doc(hidden)]
pub use line::{Address, Line};
pub use link::{Faults, Link};
pub use plant::{Costs, Disturbances, Plant};
