//! The host's end of the link: getting a plan onto a board, and running host, link, board and
//! plant in a loop.

mod rig;
mod session;
mod upload;
mod wire;

pub(crate) use rig::{LoopSettings, Outcomes};
pub(crate) use session::{BoardKind, Session, Trial};
