//! A controller exported by hpi. Make a [`Controller`], and call its `tick` every [`DT`] seconds.

#![no_std]

mod controller;
mod machine;
mod plan;

pub use controller::Controller;
pub use hpi_core::{Command, Measurement, Patch, Status};
pub use machine::{INPUTS, STATES};
pub use plan::{DT, PLAN_ID, SCENARIO, STEPS};
