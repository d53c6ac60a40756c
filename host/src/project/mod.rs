//! Cargo projects that hpi writes: firmware, exported controllers, and crates for users' models.
//! Each carries a copy of the crates that it needs.

mod cross;
pub(crate) mod export;
pub(crate) mod extension;
pub(crate) mod firmware;
mod native;
pub(crate) mod new;
pub(crate) mod program;
mod sources;
pub(crate) mod stack;

pub(crate) use export::Language;
pub(crate) use firmware::Features;
