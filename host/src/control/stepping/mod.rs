//! A controller for someone else's loop: a reading in, a command out.

mod contact_estimator;
mod mode_estimator;
mod planning;
mod reading;
mod stepper;

pub use reading::Reading;
pub use stepper::Stepper;
