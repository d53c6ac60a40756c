//! The GPU's two samplers, each built when it is first needed, since a shader takes a while to compile.

use crate::error::Result;
use crate::system::{BoundTask, System};
use hpi_gpu::{DeviceInfo, Gpu, Lookahead};
use std::sync::Arc;

pub(super) struct GpuSampler {
    gpu: Gpu,
    system: Arc<dyn System>,
    pub device: DeviceInfo,
    to_end: Option<hpi_gpu::Sampler>,
    receding: Option<Lookahead>,
}

impl GpuSampler {
    /// Builds the sampler that `task` is sure to need, so that a failure shows now.
    pub fn new(task: &BoundTask, gpu: &Gpu) -> Result<Self> {
        let mut sampler =
            Self { gpu: gpu.clone(), system: task.system.clone(), device: gpu.info(), to_end: None, receding: None };
        match task.scenario.gait {
            Some(_) => sampler.receding().map(drop)?,
            None => sampler.whole().map(drop)?,
        }
        Ok(sampler)
    }

    /// For rollouts to the end of the task.
    pub fn whole(&mut self) -> Result<&mut hpi_gpu::Sampler> {
        let sampler = self.to_end.take().map_or_else(|| hpi_gpu::Sampler::new(&self.gpu, self.system.shader()), Ok)?;
        Ok(self.to_end.insert(sampler))
    }

    pub fn receding(&mut self) -> Result<&mut Lookahead> {
        let sampler =
            self.receding.take().map_or_else(|| Lookahead::new(&self.gpu, self.system.lookahead_shader()), Ok)?;
        Ok(self.receding.insert(sampler))
    }
}
