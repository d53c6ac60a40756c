//! The options of a controller that is stepped in someone else's loop.

use super::controller::Controller;
use super::study::Study;
use crate::error::Result;
use crate::sample::Backend;
use crate::scenario::limits;

/// How a [`Stepper`](crate::Stepper) is to work.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Stepping {
    /// The controller.
    pub controller: Controller,
    /// Where it samples.
    pub backend: Backend,
    /// The samples in each update, if not the controller's default.
    pub samples: Option<usize>,
    /// The threads that sample, if not one for each core.
    pub threads: Option<usize>,
    /// In line, the same seed and readings give the same commands.
    pub seed: u64,
    /// Whether to sample in the background, so that no step waits. The loop must then keep to real time.
    pub background: bool,
    /// A simulator's joints in its own order, each with its entries in `qpos`: 1, or 7 for a free joint and 4 for
    /// a ball joint. Those that the robot lacks are passed over. By default they are those of the robot's file.
    pub joints: Option<Vec<(String, usize)>>,
}

impl Stepping {
    /// `controller`, with any sampling in line.
    pub fn new(controller: Controller) -> Self {
        Self {
            controller,
            backend: Backend::Auto,
            samples: None,
            threads: None,
            seed: 0,
            background: false,
            joints: None,
        }
    }

    pub(crate) fn validate(&self) -> Result<()> {
        Study { samples: self.samples, ..Study::new(1) }.validate()?;
        limits::count("--threads", self.threads.unwrap_or(1), limits::THREADS).map(drop)
    }
}
