//! The host's end of the link: getting a plan onto a board, running host, link, board and plant in
//! a loop, and serving a robot that runs by itself.

mod connection;
mod drive;
mod flood;
pub(crate) mod journal;
mod pace;
mod rig;
mod robot;
mod service;
mod session;
mod telemetry;
mod upload;
mod wire;

pub(crate) use connection::{Connection, Wish, boot_cause};
pub use drive::AnyController;
pub(crate) use drive::{DriveTrial, Joystick};
pub(crate) use rig::{LoopSettings, Outcomes};
pub(crate) use robot::{Career, Rehearsal};
pub(crate) use service::{Served, Service};
pub(crate) use session::{BoardKind, Clock, Session, Trial};
