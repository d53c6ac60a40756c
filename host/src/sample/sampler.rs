//! One face for both back ends.

use super::backend::{Backend, Device, Workload};
use super::cpu::CpuSampler;
use super::gpu::GpuSampler;
use super::tracking_cost::TrackingTables;
use super::trial::Trial;
use crate::error::Result;
use crate::system::{BoundTask, Simd, Table};
use hpi_core::backend::{Draw, Origin, RolloutBatch, SamplingShape, Snapshot, Sums};
use hpi_gpu::Gpu;

/// The rollouts of an update where nothing tells more: about those of a round of refinement.
pub(crate) const USUAL_ROLLOUTS: usize = 1 << 14;

enum Engine {
    Cpu(Box<CpuSampler>),
    Gpu(Box<GpuSampler>),
}

/// Rolls out noisy paths of one [`Task`](crate::Task). It keeps its buffers and pipelines between uses.
pub struct Sampler(Engine);

impl std::fmt::Debug for Sampler {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Sampler").field(&self.device()).finish()
    }
}

/// An update of a task with about this many rollouts. Its numbers are made when it is first run.
struct Updates<'a>(&'a BoundTask, usize, Option<Trial>);

impl Workload for Updates<'_> {
    type Sampler = Sampler;

    fn on_cpu(&self) -> Sampler {
        Sampler::on_cpu(self.0, Simd::detect())
    }

    fn on_gpu(&self, gpu: &Gpu) -> Result<Sampler> {
        Sampler::with_gpu(self.0, gpu)
    }

    fn device(sampler: &Sampler) -> Device {
        sampler.hardware()
    }

    fn run(&mut self, sampler: &mut Sampler) -> Result<usize> {
        let trial = self.2.get_or_insert_with(|| Trial::new(self.0, self.1));
        if self.0.scenario.gait.is_some() {
            sampler.load_tracking_cost(&trial.tracking_cost)?;
            sampler.roll_out(trial.shape, &mut [&mut trial.batch])?;
        } else {
            sampler.load(&trial.tracking_cost.table)?;
            sampler.sums(trial.draw, &trial.origin)?;
        }
        Ok(trial.draw.samples)
    }
}

impl Sampler {
    /// `rollouts` is the size of a usual update, on which [`Backend::Auto`] times the back ends.
    pub(crate) fn new(task: &BoundTask, backend: Backend, rollouts: usize) -> Result<Self> {
        // A large model's shader may take longer to compile than the command does to run.
        let backend = if backend == Backend::Auto && task.model.large { Backend::Cpu } else { backend };
        Updates(task, rollouts, None).choose(backend)
    }

    /// The faster of the CPU and `gpu` on an update of about this many `rollouts`, and a line that says so.
    pub(crate) fn race(task: &BoundTask, gpu: &Gpu, rollouts: usize) -> Result<(Self, String)> {
        Updates(task, rollouts, None).race(gpu)
    }

    pub(crate) fn with_gpu(task: &BoundTask, gpu: &Gpu) -> Result<Self> {
        Ok(Self(Engine::Gpu(Box::new(GpuSampler::new(task, gpu)?))))
    }

    pub(crate) fn on_cpu(task: &BoundTask, simd: Simd) -> Self {
        Self(Engine::Cpu(Box::new(CpuSampler::new(task, simd))))
    }

    /// `cpu` or `gpu`.
    pub fn backend(&self) -> &'static str {
        self.hardware().backend()
    }

    /// What it runs on, for people. A software Vulkan device is labelled as one.
    pub fn device(&self) -> String {
        self.hardware().to_string()
    }

    pub(crate) fn hardware(&self) -> Device {
        match &self.0 {
            Engine::Cpu(cpu) => Device::Cpu(cpu.simd),
            Engine::Gpu(gpu) => Device::Gpu(gpu.device.clone()),
        }
    }
}

/// For hpi's own tests and benchmarks; no part of the stable interface.
#[doc(hidden)]
impl Sampler {
    /// Makes `table` the proposal.
    pub fn load(&mut self, table: &Table) -> Result<()> {
        match &mut self.0 {
            Engine::Cpu(cpu) => cpu.load(table),
            Engine::Gpu(gpu) => gpu.whole()?.load(&table.policy())?,
        }
        Ok(())
    }

    /// Makes `tracking_cost` what rollouts over a receding horizon follow.
    pub fn load_tracking_cost(&mut self, tracking_cost: &TrackingTables) -> Result<()> {
        match &mut self.0 {
            Engine::Cpu(cpu) => cpu.load_tracking_cost(tracking_cost),
            Engine::Gpu(gpu) => gpu.receding()?.load(&tracking_cost.tracking_cost())?,
        }
        Ok(())
    }

    /// Fills in the ends of `batches`.
    pub fn roll_out(&mut self, shape: SamplingShape, batches: &mut [&mut RolloutBatch<Vec<f32>>]) -> Result<()> {
        match &mut self.0 {
            Engine::Cpu(cpu) => cpu.roll_out(shape, batches),
            Engine::Gpu(gpu) => gpu.receding()?.roll_out(shape, batches)?,
        }
        Ok(())
    }

    /// The weighted sums of a draw from each origin.
    pub fn update(&mut self, draw: Draw, origins: &[Origin], sums: &mut [Sums]) -> Result<()> {
        match &mut self.0 {
            Engine::Cpu(cpu) => cpu.update(draw, origins, sums),
            Engine::Gpu(gpu) => gpu.whole()?.update(draw, origins, sums)?,
        }
        Ok(())
    }

    /// The weighted sums of one draw.
    pub fn sums(&mut self, draw: Draw, origin: &Origin) -> Result<Sums> {
        let mut sums = [Sums::EMPTY];
        self.update(draw, std::slice::from_ref(origin), &mut sums)?;
        Ok(sums[0])
    }

    /// Each sample's path cost; infinite where it diverged.
    pub fn costs(&mut self, draw: Draw, origin: &Origin) -> Result<Vec<f32>> {
        let mut costs = vec![0.0; draw.samples];
        match &mut self.0 {
            Engine::Cpu(cpu) => cpu.costs(draw, origin, &mut costs),
            Engine::Gpu(gpu) => gpu.whole()?.costs(draw, origin, &mut costs)?,
        }
        Ok(costs)
    }

    /// Shows every sample at every step to one of `visitors`, always the same for a sample.
    pub fn trace<V: Send>(
        &mut self,
        draw: Draw,
        origin: &Origin,
        visitors: &mut [V],
        visit: impl Fn(&mut V, Snapshot<'_>) + Sync,
    ) -> Result<()> {
        match &mut self.0 {
            Engine::Cpu(cpu) => cpu.trace(draw, origin, visitors, visit),
            Engine::Gpu(gpu) => {
                gpu.tracing()?.trace(draw, origin, &mut |snapshot| visit(&mut visitors[0], snapshot))?
            }
        }
        Ok(())
    }
}
