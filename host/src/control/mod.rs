//! Closed loops in simulation: the controllers, the host's patches, studies over many episodes,
//! and what came of them.

mod comparison;
mod controller;
mod patching;
mod study;
mod summary;
mod timing;

pub(crate) use comparison::{Comparison, Results};
pub use controller::Controller;
pub(crate) use controller::{policy_of, zero_table};
pub(crate) use patching::{Estimator, PAPER_SAMPLES, Pilot};
pub use study::Study;
pub(crate) use study::run;
pub use summary::Summary;
pub(crate) use timing::{Timings, time_updates};
