//! A patch for any number of inputs.

use hpi_core::MAX_INPUTS;

/// [`hpi_core::Patch`] for any number of inputs.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Patch {
    pub first_step: u32,
    pub steps: u32,
    pub segment: u32,
    pub offset: [f32; MAX_INPUTS],
}

impl Patch {
    pub fn applies(&self, step: usize, segment: usize) -> bool {
        segment == self.segment as usize && (self.first_step..self.first_step + self.steps).contains(&(step as u32))
    }
}
