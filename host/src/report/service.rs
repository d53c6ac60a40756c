//! What `serve` and `robot` say when they end.

use super::comparison::{compare, fields};
use super::drive::compare_driven;
use super::page::Page;
use crate::board::{RobotResult, Served, boot_cause};
use crate::control::{Driven, Summary};
use crate::math::statistics::digits;
use crate::sample::{Bound, Device};
use crate::system::BoundTask;
use hpi_firmware_sim::Address;
use serde_json::{Value, json};

/// The page and the JSON of a service for the scenario `name`. One with no patches has no `device`.
pub(crate) fn describe_service(
    name: &str,
    address: &Address,
    device: Option<&Device>,
    served: &Served,
) -> (Page, Value) {
    let Served {
        seconds, connections, uploads, restarts, runs, telemetry, update_counts, applied, late, vitals, ..
    } = served;
    let sampled = device.map_or(String::new(), |device| format!(", sampled on {device}"));
    let mut page = Page::new(format!("{name}: served {address} for {seconds:.1} s{sampled}"));
    match vitals {
        None => page.line("No robot answered. Check the address, the cable and the baud rate."),
        Some(vitals) => {
            page.line(format_args!(
                "Connections: {connections}, with {uploads} uploads and {restarts} restarts of the robot. Runs: {runs}."
            ));
            if device.is_some() {
                page.line(format_args!(
                    "Patches: {} sent, {applied} applied, {late} late, from {telemetry} pieces of telemetry.",
                    update_counts.patches
                ));
            }
            let state = if vitals.run.is_some() { "armed, and goes on by itself" } else { "not armed" };
            page.line(format_args!(
                "When last heard the robot was {state}. It had missed {} ticks.",
                vitals.missed_ticks
            ));
        }
    }
    if let (Some(round_trip), Some(rate), Some(lag)) = (served.round_trip, served.clock_rate, served.lag) {
        page.line(format_args!(
            "A round trip took {} ms, the robot's clock ran at {rate:.3} of this one, and patches aimed {lag} steps ahead.",
            digits(1e3 * round_trip, 2)
        ));
    }
    update_counts.warnings().iter().for_each(|warning| page.line(format_args!("Warning: {warning}.")));
    let json = json!({
        "backend": device.map_or("cpu", Device::backend),
        "seconds": seconds,
        "connections": connections,
        "uploads": uploads,
        "reboots": restarts,
        "runs": runs,
        "telemetry": telemetry,
        "sampling": update_counts,
        "patches": { "sent": update_counts.patches, "applied": applied, "late": late },
        "link": {
            "address": address.to_string(),
            "round_trip_ms": served.round_trip.map(|seconds| 1e3 * seconds),
            "lag_steps": served.lag,
            "damaged_frames": served.damaged_frames,
        },
        "clock_rate": served.clock_rate,
        "armed": vitals.map(|vitals| vitals.run.is_some()),
        "state": served.state,
        "boot": vitals.map(|vitals| boot_cause(vitals.boot)),
        "missed_ticks": vitals.map(|vitals| vitals.missed_ticks),
    });
    (page, json)
}

/// Likewise of a simulated robot's episodes.
pub(crate) fn describe_robot_result(
    task: &BoundTask,
    RobotResult { summary, alone, latest }: &RobotResult,
    bound: Bound,
) -> (Page, Value) {
    let episodes = summary.records.len();
    let mut page = Page::new(format!("{}: {episodes} episodes of a simulated robot in real time", task.name));
    compare(&mut page, &[("feedback", alone), ("robot", summary)], bound);
    let mut json = fields(summary, bound);
    (json["feedback_cost"], json["feedback_falls"]) = (alone.cost().into(), alone.falls().into());
    with_patches((page, json), summary, *latest)
}

/// The same for a robot to drive, whose ticks were at most `latest` seconds behind.
pub(crate) fn describe_drive_result(name: &str, driven: Driven, latest: f64) -> (Page, Value) {
    let (episodes, own) = (driven.summary.records.len(), driven.name);
    let mut page = Page::new(format!("{name}: {episodes} episodes of a simulated robot in real time"));
    let results = [driven];
    let json = compare_driven(&mut page, &results)[own].take();
    with_patches((page, json), &results[0].summary, latest)
}

/// Adds the episodes, the patches and how late a tick was.
fn with_patches((mut page, mut json): (Page, Value), summary: &Summary, latest: f64) -> (Page, Value) {
    let (applied, late) = (summary.total(|counts| counts.patches_applied), summary.total(|counts| counts.patches_late));
    page.line(format_args!(
        "Patches: {applied} applied, {late} late. A tick was at most {} ms behind real time.",
        digits(1e3 * latest, 2)
    ));
    (json["episodes"], json["latest_tick_ms"]) = (summary.records.len().into(), (1e3 * latest).into());
    json["patches"] = json!({ "applied": applied, "late": late });
    (page, json)
}
