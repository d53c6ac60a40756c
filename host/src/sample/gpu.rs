//! The GPU's shaders, each compiled when it is first needed, since that takes a while.

use super::backend::compiling;
use super::trial::Trial;
use crate::error::Result;
use crate::system::{BoundTask, System};
use hpi_core::backend::Sums;
use hpi_gpu::{DeviceInfo, Gpu, Lookahead};
use std::sync::Arc;

pub(super) struct GpuSampler {
    gpu: Gpu,
    system: Arc<dyn System>,
    pub device: DeviceInfo,
    /// Some drivers compile only at the first dispatch, so each shader is run on this.
    empty: Trial,
    to_end: Option<hpi_gpu::Sampler>,
    traces: bool,
    receding: Option<Lookahead>,
}

impl GpuSampler {
    /// Builds the sampler that `task` is sure to need, so that a failure shows now.
    pub fn new(task: &BoundTask, gpu: &Gpu) -> Result<Self> {
        let (system, empty) = (task.system.clone(), Trial::new(task, 0));
        let mut sampler =
            Self { gpu: gpu.clone(), system, device: gpu.info(), empty, to_end: None, traces: false, receding: None };
        match task.scenario.gait {
            Some(_) => sampler.receding().map(drop)?,
            None => sampler.whole().map(drop)?,
        }
        Ok(sampler)
    }

    /// For rollouts to the end of the task.
    pub fn whole(&mut self) -> Result<&mut hpi_gpu::Sampler> {
        let build = || {
            let mut sampler = hpi_gpu::Sampler::new(&self.gpu, self.system.shader())?;
            sampler.load(&self.empty.tracking_cost.table.policy())?;
            sampler.update(self.empty.draw, &[self.empty.origin], &mut [Sums::EMPTY])?;
            Ok(sampler)
        };
        let sampler = self.to_end.take().map_or_else(|| compiling(&self.device, build), Ok)?;
        Ok(self.to_end.insert(sampler))
    }

    /// The same, with its shader for traces.
    pub fn tracing(&mut self) -> Result<&mut hpi_gpu::Sampler> {
        if !std::mem::replace(&mut self.traces, true) {
            let (device, Trial { draw, origin, .. }) = (self.device.clone(), &self.empty);
            let (draw, origin, sampler) = (*draw, *origin, self.whole()?);
            compiling(&device, || Ok(sampler.trace(draw, &origin, &mut |_| ())?))?;
        }
        self.whole()
    }

    pub fn receding(&mut self) -> Result<&mut Lookahead> {
        let build = || {
            let mut sampler = Lookahead::new(&self.gpu, self.system.lookahead_shader())?;
            sampler.load(&self.empty.tracking_cost.tracking_cost())?;
            sampler.roll_out(self.empty.shape, &mut [&mut self.empty.batch])?;
            Ok(sampler)
        };
        let sampler = self.receding.take().map_or_else(|| compiling(&self.device, build), Ok)?;
        Ok(self.receding.insert(sampler))
    }
}
