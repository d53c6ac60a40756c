//! Models that exist to be tested.

pub mod beam;
// What `hpi new --robot tests/robots/walk.toml` writes as its model.
#[rustfmt::skip]
pub mod generated;
pub mod large;
pub mod lifter;
pub mod pebble;
pub mod probe;
// What the two models of host/python/tests/models.py are traced into.
#[rustfmt::skip]
pub mod traced_ball;
#[rustfmt::skip]
pub mod traced_zoo;
pub mod two_mode;
