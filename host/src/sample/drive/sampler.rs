//! One face for a driven robot's episodes on both back ends.

use super::lanes::{Lanes, Slot};
use crate::error::Result;
use crate::sample::backend::{Backend, Device, Workload, compiling};
use crate::scenario::Drive;
use crate::system::Simd;
use hpi_core::legged::{Batch, Purpose, RESULTS, Robot, Shape, history_rows};
use hpi_gpu::{DeviceInfo, Episodes, Gpu};

/// A plant's step takes at most this share of `sqrt(height / gravity)`.
const LONGEST_STEP: f64 = 0.035;

/// That of episodes whose commands come at most `latency` seconds late.
pub(crate) fn shape_for(drive: &Drive, purpose: Purpose, latency: f64) -> Shape {
    let substeps = (drive.dt() / (LONGEST_STEP * drive.time_scale())).ceil().min(100.0) as usize;
    Shape { purpose, substeps, history_rows: history_rows((latency as f32).into(), (drive.dt() as f32).into()) }
}

/// Runs one robot's episodes. On a GPU they must all have one shape.
pub(crate) struct DriveSampler {
    pub(super) lanes: Lanes,
    gpu: Option<(DeviceInfo, Episodes)>,
}

/// A usual batch of a robot's.
struct Batches<'a>(&'a Lanes, &'a Batch<'a>);

impl Workload for Batches<'_> {
    type Sampler = DriveSampler;

    fn on_cpu(&self) -> DriveSampler {
        DriveSampler { lanes: self.0.clone(), gpu: None }
    }

    fn on_gpu(&self, gpu: &Gpu) -> Result<DriveSampler> {
        let build = || {
            let mut episodes = Episodes::new(gpu, &self.0.robot, self.1.shape)?;
            // Some drivers compile only at the first dispatch.
            episodes.run(&Batch { ticks: 1, ..*self.1 })?;
            Ok(episodes)
        };
        Ok(DriveSampler { gpu: Some((gpu.info(), compiling(&gpu.info(), build)?)), ..self.on_cpu() })
    }

    fn device(sampler: &DriveSampler) -> Device {
        sampler.device()
    }

    fn run(&mut self, sampler: &mut DriveSampler) -> Result<usize> {
        sampler.run(self.1).map(|results| results.len())
    }
}

impl DriveSampler {
    pub fn on_cpu(robot: Robot<f32>) -> Self {
        Self { lanes: Lanes { robot: robot.into(), simd: Simd::detect(), is_powered: true }, gpu: None }
    }

    /// Moves to `backend`, for batches like the `usual` one.
    pub fn choose(&mut self, backend: Backend, usual: &Batch<'_>) -> Result<()> {
        Batches(&self.lanes, usual).choose(backend).map(|chosen| *self = chosen)
    }

    /// Moves to `gpu` likewise.
    #[cfg(test)]
    pub fn move_to(&mut self, gpu: &Gpu, usual: &Batch<'_>) -> Result<()> {
        Batches(&self.lanes, usual).on_gpu(gpu).map(|moved| *self = moved)
    }

    pub fn device(&self) -> Device {
        self.gpu.as_ref().map_or(Device::Cpu(self.lanes.simd), |(device, _)| Device::Gpu(device.clone()))
    }

    /// The results of each episode.
    pub fn run(&mut self, batch: &Batch<'_>) -> Result<Vec<[f32; RESULTS]>> {
        if let Some((_, episodes)) = &mut self.gpu {
            return Ok(episodes.run(batch)?);
        }
        let mut slots = vec![Slot::default(); batch.keys.len()];
        self.lanes.run(batch, &mut slots)?;
        Ok(slots.into_iter().map(|slot| slot.results).collect())
    }
}
