//! A controller for someone else's loop: a reading in, a command out.

mod footing;
mod inference;
mod planning;
mod reading;
mod stepper;

pub use reading::Reading;
pub use stepper::{Stepper, Stepping};
