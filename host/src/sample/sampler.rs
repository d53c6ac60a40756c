//! One face for both back ends.

use super::cpu::CpuSampler;
use super::gpu::GpuSampler;
use super::guide::GuideTables;
use super::trial::Trial;
use crate::error::Result;
use crate::io::{files, parallel, progress};
use crate::statistics::digits;
use crate::system::{BoundTask, Simd, Table};
use hpi_core::backend::{Bundle, Draw, Origin, Reach, Snapshot, Sums};
use hpi_gpu::Gpu;
use std::time::Instant;

/// The rollouts of an update where nothing tells more: about those of a round of refinement.
pub(crate) const USUAL_ROLLOUTS: usize = 1 << 14;
/// The first rounds of a race find the GPU's pace, and raise its clock.
const ROUNDS: usize = 4;

/// Where sampling runs.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
#[non_exhaustive]
pub enum Backend {
    /// The CPU, or a hardware GPU if that proves faster
    #[default]
    Auto,
    /// SIMD on every thread
    Cpu,
    /// The best Vulkan device, even a software one
    Gpu,
}

/// Whether [`Backend::Auto`] tries the GPU.
pub(crate) fn has_hardware_gpu() -> bool {
    hpi_gpu::devices().is_ok_and(|devices| devices.first().is_some_and(|best| !best.software))
}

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

impl Sampler {
    /// `rollouts` is the size of a usual update, on which [`Backend::Auto`] times the back ends.
    pub(crate) fn new(task: &BoundTask, backend: Backend, rollouts: usize) -> Result<Self> {
        let open = || Ok(Gpu::open()?.caching_in(files::cache().join("pipelines")));
        match backend {
            Backend::Gpu => Self::with_gpu(task, &open()?),
            // A large model's shader may take longer to compile than the command does to run.
            Backend::Auto if !task.model.large && has_hardware_gpu() => {
                let (sampler, note) = open().and_then(|gpu| Self::race(task, &gpu, rollouts)).unwrap_or_else(|error| {
                    (Self::on_cpu(task, Simd::detect()), format!("warning: sampling on the CPU, since {error}"))
                });
                progress::tell(note);
                Ok(sampler)
            }
            _ => Ok(Self::on_cpu(task, Simd::detect())),
        }
    }

    /// The faster of the CPU and `gpu` on an update of about this many `rollouts`, and a line that says so.
    pub(crate) fn race(task: &BoundTask, gpu: &Gpu, rollouts: usize) -> Result<(Self, String)> {
        let (mut trial, mut timed) = (Trial::new(task, rollouts), Vec::new());
        for mut sampler in [Self::on_cpu(task, Simd::detect()), Self::with_gpu(task, gpu)?] {
            timed.push((sampler.time(task, &mut trial)?, sampler));
        }
        let faster = usize::from(timed[1].0 < timed[0].0);
        let ((fast, winner), (slow, loser)) = (timed.remove(faster), timed.remove(0));
        let note = format!(
            "sampling on {}: {} rollouts take {} ms there, and {} ms on {}; --backend fixes the choice",
            winner.device(),
            trial.draw.samples,
            digits(1e3 * fast, 2),
            digits(1e3 * slow, 2),
            loser.device()
        );
        Ok((winner, note))
    }

    /// The least seconds that `trial` takes in a few rounds.
    fn time(&mut self, task: &BoundTask, trial: &mut Trial) -> Result<f64> {
        let (recedes, mut least) = (task.scenario.gait.is_some(), f64::INFINITY);
        if recedes { self.load_guide(&trial.guide) } else { self.load(&trial.guide.table) }?;
        for _ in 0..ROUNDS {
            let begun = Instant::now();
            match recedes {
                true => self.roll_out(trial.reach, &mut [&mut trial.bundle])?,
                false => self.sums(trial.draw, &trial.origin).map(drop)?,
            }
            least = least.min(begun.elapsed().as_secs_f64());
        }
        Ok(least)
    }

    pub(crate) fn with_gpu(task: &BoundTask, gpu: &Gpu) -> Result<Self> {
        Ok(Self(Engine::Gpu(Box::new(GpuSampler::new(task, gpu)?))))
    }

    pub(crate) fn on_cpu(task: &BoundTask, simd: Simd) -> Self {
        Self(Engine::Cpu(Box::new(CpuSampler::new(task, simd))))
    }

    /// `cpu` or `gpu`.
    pub fn backend(&self) -> &'static str {
        match self.0 {
            Engine::Cpu(_) => "cpu",
            Engine::Gpu(..) => "gpu",
        }
    }

    /// What it runs on, for people. A software Vulkan device is labelled as one.
    pub fn device(&self) -> String {
        match &self.0 {
            Engine::Cpu(cpu) => cpu_name(cpu.simd),
            Engine::Gpu(gpu) => gpu.device.to_string(),
        }
    }

    pub(crate) fn gpu(&self) -> Option<&hpi_gpu::DeviceInfo> {
        if let Engine::Gpu(gpu) = &self.0 { Some(&gpu.device) } else { None }
    }
}

/// What results call the CPU, with these instructions and the present threads.
pub(crate) fn cpu_name(simd: Simd) -> String {
    match parallel::threads() {
        1 => format!("CPU, {}, 1 thread", simd.name()),
        threads => format!("CPU, {}, {threads} threads", simd.name()),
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

    /// Makes `guide` what rollouts over a receding horizon follow.
    pub fn load_guide(&mut self, guide: &GuideTables) -> Result<()> {
        match &mut self.0 {
            Engine::Cpu(cpu) => cpu.load_guide(guide),
            Engine::Gpu(gpu) => gpu.receding()?.load(&guide.guide())?,
        }
        Ok(())
    }

    /// Fills in the ends of `bundles`.
    pub fn roll_out(&mut self, reach: Reach, bundles: &mut [&mut Bundle<Vec<f32>>]) -> Result<()> {
        match &mut self.0 {
            Engine::Cpu(cpu) => cpu.roll_out(reach, bundles),
            Engine::Gpu(gpu) => gpu.receding()?.roll_out(reach, bundles)?,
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
