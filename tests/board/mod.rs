//! The link, the firmware and the exported libraries.

mod builds;
mod clock;
#[cfg(unix)]
mod embedding;
mod firmware;
mod projects;
#[cfg(unix)]
mod serving;
