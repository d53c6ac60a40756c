//! hpi's on-robot controller, with its plan in flash.

use crate::machine::{INPUTS, Machine, STATES};
use crate::plan::{IMAGE, PLAN_ID};
use hpi_core::{Command, ImageError, Measurement, Patch, Refusal, Setup};

/// One run of the plan.
pub struct Controller {
    setup: Setup<Machine, STATES, INPUTS>,
    rows: &'static [f32],
    controller: hpi_core::Controller<STATES, INPUTS>,
}

impl Controller {
    /// A controller at the plan's first step. It checks the whole plan, so make it ahead of time.
    pub fn new() -> Result<Self, ImageError> {
        let (setup, rows) = Setup::read(&IMAGE)?;
        Ok(Self { controller: setup.controller(PLAN_ID), setup, rows })
    }

    /// The command for this step: finite and within the limits, whatever is measured.
    pub fn tick(&mut self, measurement: &Measurement<STATES>) -> Command<INPUTS> {
        self.controller.tick(&self.setup.problem, &self.setup.policy(self.rows), measurement)
    }

    /// Takes a patch from a host.
    pub fn offer(&mut self, patch: Patch<INPUTS>) -> Result<(), Refusal> {
        self.controller.offer(patch)
    }
}
