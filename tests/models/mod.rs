//! Models that exist to be tested.

pub mod beam;
pub mod lifter;
pub mod probe;
pub mod two_mode;
