//! What crosses crates. Tests that need Vulkan, QEMU or a second build are ignored by plain
//! `cargo test`; `tests/run` installs what they need and runs them all.

mod board;
mod drive;
#[path = "../core/tests/suite/helpers.rs"]
mod helpers;
mod interface;
mod layers;
mod models;
mod robot_models;
mod sampling;
mod solver;
mod support;
