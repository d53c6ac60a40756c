//! What runs on the robot for a model: its policy, the controller, the Kalman filter, and the plan as a chip stores it.

pub(crate) mod controller;
pub(crate) mod filter;
pub(crate) mod image;
pub(crate) mod place;
pub(crate) mod policy;
pub(crate) mod ramp;
