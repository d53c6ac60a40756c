//! `bench` and `devices`.

use super::Output;
use super::options::{Planned, Sampling};
use crate::cpu::Simd;
use crate::error::Result;
use crate::pilot::PAPER_SAMPLES;
use crate::statistics::{digits, quantile};
use crate::update::Update;
use crate::{App, Controller};
use hpi_core::backend::{Draw, derive_seed};
use serde_json::json;
use std::fmt::Write;
use std::time::{Duration, Instant};

/// Updates are repeated for this long, and at least `FEWEST` times.
const DURATION: Duration = Duration::from_millis(700);
const FEWEST: usize = 3;

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    planned: Planned,
    /// Sample over the feedback policy, in pairs, as the hpi controller does
    #[arg(long)]
    paired: bool,
    #[command(flatten)]
    sampling: Sampling,
}

impl Arguments {
    pub fn execute(self, app: &App, seed: u64) -> Result<Output> {
        let (task, samples) = (self.planned.task(app)?, self.sampling.samples()?.unwrap_or(PAPER_SAMPLES));
        let (plan, mut sampler) = self.planned.plan(&task, self.sampling.backend, seed, self.paired)?;
        if plan.orbit.is_some() {
            return Err(crate::Error::Input("`bench` times rollouts to the end of a task, and a gait has none".into()));
        }
        sampler.load(&task.table(&plan, if self.paired { Controller::Hpi } else { Controller::HpiPaper }))?;
        let (draw, steps) = (Draw { step: 0, samples, window: 1, paired: self.paired }, task.scenario.steps);
        // Drivers finish compiling at the first dispatch.
        let first = Update { sums: sampler.sums(draw, &task.origin(seed))?, samples };

        let (begun, mut times) = (Instant::now(), Vec::new());
        while times.len() < FEWEST || begun.elapsed() < DURATION {
            let (origin, started) = (task.origin(derive_seed(seed, times.len() as u64)), Instant::now());
            let update = Update { sums: sampler.sums(draw, &origin)?, samples };
            let _ = std::hint::black_box(update.correction(&task.deviations, self.paired));
            times.push(started.elapsed().as_secs_f64());
        }
        let [best, median] = [0.0, 0.5].map(|share| quantile(&mut times, share).unwrap_or(f64::NAN));
        let per_step = |seconds: f64| 1e9 * seconds / (samples * steps) as f64;
        let driver = sampler.gpu().map(|device| device.driver.clone());
        let text = format!(
            "{} on {}{}\n{} ns per rollout step: {samples} samples of {steps} steps in {} ms (the best of {} updates; the median: {} ns)\n",
            task.name,
            sampler.device(),
            driver.as_ref().map_or(String::new(), |driver| format!(", {driver}")),
            digits(per_step(best), 3),
            digits(1000.0 * best, 3),
            times.len(),
            digits(per_step(median), 3),
        );
        let json = json!({
            "backend": sampler.backend(),
            "device": sampler.device(),
            "ns_per_step": per_step(best),
            "ns_per_step_median": per_step(median),
            "update_ms": 1000.0 * best,
            "model": task.model.name,
            "samples": samples,
            "steps": steps,
            "effective_samples": first.effective_share(),
            "threads": rayon::current_num_threads(),
            "driver": driver,
            "software_vulkan": sampler.gpu().is_some_and(|device| device.software),
            "platform": format!("{} {}", std::env::consts::OS, std::env::consts::ARCH),
            "version": env!("CARGO_PKG_VERSION"),
        });
        Ok(Output::new(text, json))
    }
}

pub(super) fn devices() -> Output {
    let (simd, threads) = (Simd::detect().name(), rayon::current_num_threads());
    let mut text = format!("CPU: {simd}, {threads} threads\n");
    let found = hpi_gpu::devices();
    let devices = found.clone().unwrap_or_default();
    for device in &devices {
        let _ = writeln!(text, "Vulkan: {device}, {}", device.driver);
    }
    if devices.is_empty() {
        let _ =
            writeln!(text, "Vulkan: {}", found.err().unwrap_or(hpi_gpu::Error::Unavailable("none was found".into())));
    }
    let auto = if devices.first().is_some_and(|best| !best.software) { "gpu" } else { "cpu" };
    let _ = writeln!(text, "--backend auto picks {auto}.");
    let vulkan: Vec<_> = devices
        .iter()
        .map(|device| json!({ "name": device.name, "driver": device.driver, "software": device.software }))
        .collect();
    Output::new(text, json!({ "cpu": { "simd": simd, "threads": threads }, "vulkan": vulkan, "auto": auto }))
}
