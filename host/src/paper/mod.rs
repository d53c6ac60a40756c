//! The paper's experiments, measured, with its published figures beside ours. It is a client of
//! every layer before it.

mod experiment;
mod published;
mod reproduce;
mod tables;

pub(crate) use reproduce::{EPISODES, QUICK_EPISODES, reproduce};
