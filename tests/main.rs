//! What crosses crates. Tests that need Vulkan, QEMU or a second build are ignored by plain
//! `cargo test`; `tests/run` installs what they need and runs them all.

mod builds;
mod check;
mod clock;
mod command;
mod conformance;
mod control;
mod devices;
#[cfg(unix)]
mod driven_board;
mod driving;
#[cfg(unix)]
mod embedding;
mod faults;
mod files;
mod firmware;
mod gaits;
#[path = "../core/tests/suite/helpers.rs"]
mod helpers;
mod humanoid;
mod layers;
mod lookahead;
mod models;
mod origins;
#[cfg(unix)]
mod patches;
mod plant;
mod projects;
mod promises;
mod pushes;
mod random;
mod reference;
mod robot_files;
mod robot_gaits;
mod scenarios;
mod sensors;
#[cfg(unix)]
mod serving;
mod shipped_files;
mod soles;
mod solving;
mod standing_up;
mod stepping;
mod support;
mod theory;
mod traced;
mod tracking;
mod turns;
