//! What `bench` and `devices` say.

use crate::control::Timings;
use crate::io::parallel;
use crate::math::statistics::digits;
use crate::sample::{Device, Sampler, has_hardware_gpu};
use crate::scenario::Drive;
use crate::system::{BoundTask, Simd};
use serde_json::Value;
use serde_json::json;
use std::fmt::Write;

/// The timings as text and as JSON.
pub(crate) fn describe_timings(task: &BoundTask, sampler: &Sampler, timings: Timings) -> (String, Value) {
    let Timings { samples, steps, updates, best, median, effective_share, midpoint } = timings;
    let per_step = |seconds: f64| 1e9 * seconds / (samples * steps) as f64;
    let device = sampler.hardware();
    let driver = device.gpu().map(|device| device.driver.clone());
    let text = format!(
        "{} on {}{}{}\n{} ns per rollout step: {samples} samples of {steps} steps in {} ms (the best of {} updates; the median: {} ns)\n",
        task.name,
        sampler.device(),
        driver.as_ref().map_or(String::new(), |driver| format!(", {driver}")),
        if midpoint { ", by the midpoint rule" } else { "" },
        digits(per_step(best), 3),
        digits(1000.0 * best, 3),
        updates,
        digits(per_step(median), 3),
    );
    let json = json!({
        "ns_per_step": per_step(best),
        "ns_per_step_median": per_step(median),
        "update_ms": 1000.0 * best,
        "model": task.model.name,
        "samples": samples,
        "steps": steps,
        "midpoint": midpoint,
        "effective_samples": effective_share,
    });
    (text, with_machine(json, &device))
}

/// The same for a driven robot's episodes. A step is 5 ms of one episode, whatever its `dt`.
pub(crate) fn describe_episodes(drive: &Drive, device: &Device, timings: Timings) -> (String, Value) {
    let Timings { samples, steps, updates, best, median, .. } = timings;
    let simulated = (samples * steps) as f64 * drive.dt();
    let per_step = |seconds: f64| 1e9 * seconds * 0.005 / simulated;
    let text = format!(
        "{} on {device}\n{} ns for 5 ms of one episode, with plant, sensors, estimator and controller: {samples} episodes of {steps} ticks in {} ms (the best of {updates} runs; the median: {} ns)\n",
        drive.name,
        digits(per_step(best), 3),
        digits(1000.0 * best, 3),
        digits(per_step(median), 3),
    );
    let json = json!({
        "ns_per_step": per_step(best),
        "ns_per_step_median": per_step(median),
        "update_ms": 1000.0 * best,
        "model": drive.robot.name,
        "samples": samples,
        "steps": steps,
    });
    (text, with_machine(json, device))
}

/// Adds what a timing depends on.
fn with_machine(mut json: Value, device: &Device) -> Value {
    (json["backend"], json["device"]) = (device.backend().into(), device.to_string().into());
    json["driver"] = device.gpu().map(|gpu| gpu.driver.clone()).into();
    json["software_vulkan"] = device.gpu().is_some_and(|gpu| gpu.software).into();
    json["threads"] = parallel::threads().into();
    json["platform"] = format!("{} {}", std::env::consts::OS, std::env::consts::ARCH).into();
    json["version"] = env!("CARGO_PKG_VERSION").into();
    json
}

/// The CPU and the Vulkan devices, as text and as JSON.
pub(crate) fn describe_devices() -> (String, Value) {
    let (simd, threads) = (Simd::detect().name(), parallel::threads());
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
    let auto = if has_hardware_gpu() { "gpu" } else { "cpu" };
    let choice = if auto == "gpu" { "times gpu and cpu on the task, and picks the faster" } else { "picks cpu" };
    let _ = writeln!(text, "--backend auto {choice}.");
    let vulkan: Vec<_> = devices
        .iter()
        .map(|device| json!({ "name": device.name, "driver": device.driver, "software": device.software }))
        .collect();
    (text, json!({ "cpu": { "simd": simd, "threads": threads }, "vulkan": vulkan, "auto": auto }))
}
