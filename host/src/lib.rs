//! Hybrid path integral control: optimal control under noise for machines that hit things.
//!
//! This is the host's side. An [`App`] holds models, and either runs the whole command line for
//! them or turns a scenario into a [`Task`]. A task is solved to a [`Plan`], refined with a
//! [`Sampler`], and run under a [`Controller`], or in your own loop by a [`Stepper`]. Models are
//! written against [`hpi_core`]. A legged robot to drive needs no model: see [`DriveTask`].
//!
//! ```
//! use hpi::{App, Backend, Controller, Study};
//!
//! let task = App::builtin().load("ball")?;
//! let (mut plan, mut sampler) = (task.solve()?, task.sampler(Backend::Cpu)?);
//! task.refine(&mut plan, &mut sampler, 0)?;
//!
//! let study = Study::new(50);
//! let idle = task.run(&plan, Controller::Zero, &study, &mut sampler)?;
//! let sampled = task.run(&plan, Controller::Hpi, &study, &mut sampler)?;
//! assert!(sampled.cost() < idle.cost());
//! # Ok::<(), hpi::Error>(())
//! ```

// In the order in which data flows. Each imports only from those before it.
mod error;

mod math;

mod io;

mod robot;

mod scenario;

mod system;

mod sample;

mod plan;

mod control;

mod project;

mod board;

mod report;

mod paper;

mod task;

mod app;

mod cli;

pub use app::App;
pub use control::{Controller, Reading, Stepper, Stepping, Study, Summary};
pub use error::Error;
pub use hpi_core::{
    DisarmCause, Disarmed, DriveController, DriveReport, DriveState, DriveStatus, Readings, ServoCommand,
};
pub use plan::{DrivePlan, Plan};
pub use sample::{Backend, Sampler};
pub use task::{DriveTask, Task};

/// For hpi's own tests and benchmarks; no part of the stable interface.
#[doc(hidden)]
pub mod internal {
    pub use crate::sample::TrackingTables;
    pub use crate::sample::{Update, Withheld};
    pub use crate::system::Table;
}

/// For hpi's Python package; no part of the stable interface.
#[doc(hidden)]
pub mod bindings {
    pub use crate::board::AnyController;
    pub use crate::cli::bindings::{Answer, AnyPlan, Loaded, begin, builtin_file, choice, contents};
    pub use crate::cli::command_line;
}
