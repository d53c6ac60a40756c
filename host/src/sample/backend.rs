//! The choice between the CPU and a GPU, which every sampler makes in the same way.

use crate::error::Result;
use crate::io::{files, parallel, progress};
use crate::math::statistics::digits;
use crate::system::Simd;
use hpi_gpu::{DeviceInfo, Gpu};
use std::fmt::{Display, Formatter};
use std::time::{Duration, Instant};

/// The first rounds of a race find the GPU's pace, and raise its clock.
const ROUNDS: usize = 4;
/// After this long, people are told what they are waiting for.
const PATIENCE: Duration = Duration::from_secs(2);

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

/// What a sampler runs on. Its text labels a software Vulkan device as one.
#[derive(Clone, Debug)]
pub(crate) enum Device {
    Cpu(Simd),
    Gpu(DeviceInfo),
}

impl Device {
    pub fn backend(&self) -> &'static str {
        if self.gpu().is_some() { "gpu" } else { "cpu" }
    }

    pub fn gpu(&self) -> Option<&DeviceInfo> {
        if let Self::Gpu(gpu) = self { Some(gpu) } else { None }
    }
}

impl Display for Device {
    fn fmt(&self, f: &mut Formatter<'_>) -> std::fmt::Result {
        match (self, parallel::threads()) {
            (Self::Cpu(simd), 1) => write!(f, "CPU, {}, 1 thread", simd.name()),
            (Self::Cpu(simd), threads) => write!(f, "CPU, {}, {threads} threads", simd.name()),
            (Self::Gpu(gpu), _) => gpu.fmt(f),
        }
    }
}

/// Rollouts that either back end can run.
pub(super) trait Workload {
    type Sampler;

    fn on_cpu(&self) -> Self::Sampler;
    fn on_gpu(&self, gpu: &Gpu) -> Result<Self::Sampler>;
    fn device(sampler: &Self::Sampler) -> Device;
    /// Runs a usual batch, and returns the number of its rollouts.
    fn run(&mut self, sampler: &mut Self::Sampler) -> Result<usize>;

    /// The sampler that `backend` asks for. `auto` tells what it has measured.
    fn choose(&mut self, backend: Backend) -> Result<Self::Sampler> {
        let open = || Ok(Gpu::open()?.caching_in(files::cache().join("pipelines")));
        match backend {
            Backend::Gpu => self.on_gpu(&open()?),
            Backend::Auto if has_hardware_gpu() => {
                let (sampler, note) = open()
                    .and_then(|gpu| self.race(&gpu))
                    .unwrap_or_else(|error| (self.on_cpu(), format!("warning: sampling on the CPU, since {error}")));
                progress::tell(note);
                Ok(sampler)
            }
            _ => Ok(self.on_cpu()),
        }
    }

    /// The faster of the CPU and `gpu`, and a line that says so.
    fn race(&mut self, gpu: &Gpu) -> Result<(Self::Sampler, String)> {
        let (mut rollouts, mut timed) = (0, Vec::new());
        for mut sampler in [self.on_cpu(), self.on_gpu(gpu)?] {
            let mut least = f64::INFINITY;
            for _ in 0..ROUNDS {
                let begun = Instant::now();
                rollouts = self.run(&mut sampler)?;
                least = least.min(begun.elapsed().as_secs_f64());
            }
            timed.push((least, sampler));
        }
        let faster = usize::from(timed[1].0 < timed[0].0);
        let ((fast, winner), (slow, loser)) = (timed.remove(faster), timed.remove(0));
        let note = format!(
            "sampling on {}: {rollouts} rollouts take {} ms there, and {} ms on {}; --backend fixes the choice",
            Self::device(&winner),
            digits(1e3 * fast, 2),
            digits(1e3 * slow, 2),
            Self::device(&loser)
        );
        Ok((winner, note))
    }
}

/// Does `work`, which compiles a shader, and says so if that takes a while.
pub(super) fn compiling<T>(device: &DeviceInfo, work: impl FnOnce() -> Result<T>) -> Result<T> {
    let notify = || progress::tell(format_args!("compiling a shader for {device}; a large model's can take a minute"));
    progress::if_slow(PATIENCE, &notify, work)
}
