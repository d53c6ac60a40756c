//! The robot's side of the link to a host: frames, messages, and the loop that answers them.
//!
//! [`Robot`] is the loop for a real machine: give it the host's messages and the sensors'
//! measurements. [`Firmware`] wraps it for tests in the loop, where measurements come as frames
//! too. The wire format is specified in `docs/protocol.md`.

mod firmware;
mod frame;
mod message;
mod robot;

pub use firmware::{Firmware, Hardware, Note, Port};
pub use frame::{Damaged, Decoder, MAX_FRAME, encode};
pub use message::{
    CHUNK_WORDS, Health, Order, Outcome, Rejection, Reply, Request, Solving, VERSION, fingerprint, plan_id,
};
pub use robot::Robot;
