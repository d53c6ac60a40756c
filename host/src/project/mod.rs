//! Cargo projects that hpi writes: firmware, exported controllers, and crates for users' models.
//! Each carries a copy of the crates that it needs.

mod cargo;
mod cross;
pub(crate) mod driven;
pub(crate) mod export;
pub(crate) mod extension;
pub(crate) mod firmware;
mod identity;
mod native;
pub(crate) mod new;
pub(crate) mod program;
mod sources;
pub(crate) mod stack;
mod store;

pub(crate) use export::Language;
pub(crate) use firmware::Features;
pub(crate) use sources::Machine;
