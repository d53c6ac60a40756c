//! Cargo projects that hpi writes: firmware, exported controllers, and crates for users' models.
//! Each carries a copy of the crates that it needs.

mod cargo;
mod cross;
pub(crate) mod driven;
pub(crate) mod export;
pub(crate) mod firmware;
pub(crate) mod new;
mod sources;
pub(crate) mod stack;

pub(crate) use export::Language;
pub(crate) use firmware::Features;
pub(crate) use sources::{Machine, write_project};
