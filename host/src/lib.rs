//! Hybrid path integral control: optimal control under noise for machines that hit things.
//!
//! This is the host's side. An [`App`] holds models, and either runs the whole command line for
//! them or turns a scenario into a [`Task`]. A task is solved to a [`Plan`], refined with a
//! [`Sampler`], and run under a [`Controller`]. Models are written against [`hpi_core`].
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

mod app;
mod bound;
mod check;
mod cli;
mod course;
mod cpu;
mod error;
mod feedback;
mod files;
mod hil;
mod info;
mod limits;
mod nominal;
mod pilot;
mod plan;
mod progress;
mod project;
mod report;
mod reproduce;
mod sampler;
mod scenario;
mod solve;
mod statistics;
mod study;
mod summary;
mod system;
mod table;
mod task;
mod update;

pub use app::App;
pub use error::Error;
pub use plan::Plan;
pub use sampler::{Backend, Sampler};
pub use study::{Controller, Study};
pub use summary::Summary;
pub use task::Task;

/// For hpi's own tests and benchmarks; no part of the stable interface.
#[doc(hidden)]
pub mod internal {
    pub use crate::table::Table;
    pub use crate::update::{Update, Withheld};
}
