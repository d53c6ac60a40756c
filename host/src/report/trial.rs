//! What `hil` says of the link, the host and the board.

use super::comparison::{compare, fields};
use super::drive::compare_driven;
use super::page::Page;
use crate::board::{BoardKind, DriveTrial, LoopSettings, Outcomes, Session, Trial};
use crate::control::Driven;
use crate::math::statistics::{digits, quantile};
use crate::plan::{DrivePlan, Plan};
use crate::sample::Sampler;
use crate::scenario::Drive;
use crate::system::BoundTask;
use hpi_firmware_sim::Remote;
use serde_json::{Value, json};

/// The page and the JSON of a session in the loop.
pub(crate) fn describe_trial(
    task: &BoundTask,
    plan: &Plan,
    sampler: &Sampler,
    session: &Session,
    trial: &Trial,
) -> (Page, Value) {
    let (Trial { settings, outcomes, alone, .. }, results, bound) = (trial, trial.results(), trial.bound);
    let episodes = alone.records.len();
    let [name, description] = names(&session.board);
    let mut page = Page::new(format!(
        "{}: {episodes} episodes in the loop with {description}, sampled on {}",
        task.name,
        sampler.device()
    ));
    compare(&mut page, &results, bound);
    let mut json = fields(&outcomes.summary, bound);
    let mut extend = |fields: Value| merge(&mut json, &fields);
    extend(json!({
        "board": name,
        "backend": sampler.backend(),
        "episodes": episodes,
        "nominal_cost": plan.cost(),
        "lower_bound": bound.value(),
        "feedback_cost": alone.cost(),
        "feedback_falls": alone.falls(),
        "gain_stderr": outcomes.summary.gain_over(alone).map(|(_, stderr)| stderr),
    }));
    let hindrance = match () {
        () if settings.solve_on_board => None,
        () if settings.lag >= task.scenario.steps => {
            Some("the latency is as long as the whole episode, so no patch could arrive in time")
        }
        () if outcomes.telemetry == 0 => {
            Some("no telemetry reached the host, so the robot ran its feedback policy alone")
        }
        () => None,
    };
    extend(describe_link(&mut page, task.scenario.steps as f64 * task.scenario.dt, hindrance, settings, outcomes));
    extend(describe_host(&mut page, task.scenario.dt, 0.0, settings, outcomes));
    extend(describe_board(&mut page, outcomes, session.board == BoardKind::Qemu, plan.cost()));
    extend(describe_timer(&mut page, task.scenario.dt, outcomes, session.board == BoardKind::Qemu));
    (page, json)
}

/// The same for a robot to drive.
pub(crate) fn describe_drive_trial(
    drive: &Drive,
    plan: &DrivePlan,
    session: &Session,
    trial: &DriveTrial,
) -> (Page, Value) {
    let DriveTrial { settings, grace, results: results @ [Driven { summary: alone, .. }, board], outcomes } = trial;
    let ([name, description], episodes) = (names(&session.board), alone.records.len());
    let mut page = Page::new(format!(
        "{}: {episodes} simulated episodes in the loop with {description}, sampled on {}",
        drive.name, board.device
    ));
    let mut json = compare_driven(&mut page, results)[board.name].take();
    let mut extend = |fields: Value| merge(&mut json, &fields);
    extend(json!({
        "board": name,
        "backend": board.device.backend(),
        "episodes": episodes,
        "nominal_cost": plan.cost(),
        "lower_bound": null,
        "feedback_cost": alone.cost(),
        "feedback_falls": alone.falls(),
    }));
    let hindrance = (board.lag > board.longest_lag).then_some(
        "patches would come too late to be of use to this robot, so none was made; lower the latency or --samples",
    );
    extend(describe_link(&mut page, drive.steps as f64 * drive.dt(), hindrance, settings, outcomes));
    extend(describe_host(&mut page, drive.dt(), *grace, settings, outcomes));
    extend(describe_board(&mut page, outcomes, session.board == BoardKind::Qemu, plan.cost()));
    extend(describe_timer(&mut page, drive.dt(), outcomes, session.board == BoardKind::Qemu));
    (page, json)
}

/// A board for programs, and for people.
fn names(board: &BoardKind) -> [String; 2] {
    match board {
        BoardKind::Native => ["native".into(), "the native board".into()],
        BoardKind::Qemu => ["qemu".into(), "an emulated STM32F405 (QEMU)".into()],
        BoardKind::Serial(path) => [format!("serial:{path}"), format!("the board at {path}")],
    }
}

fn merge(json: &mut Value, fields: &Value) {
    fields.as_object().into_iter().flatten().for_each(|(key, value)| json[key] = value.clone());
}

/// Of a link that is busy for the share `load` of the time.
fn describe_traffic(page: &mut Page, load: f64, outcomes: &Outcomes) -> Value {
    page.line(format_args!(
        "The link is {:.0} % busy. The upload took {} retries, and the board dropped {} damaged frames.",
        100.0 * load,
        outcomes.upload_retries,
        outcomes.damaged_frames
    ));
    if outcomes.uploaded_cleanly {
        page.line("Warning: the plan could not get through this link, so it was loaded over a faultless one, as on the bench.");
    }
    json!({
        "load": load,
        "upload_retries": outcomes.upload_retries,
        "uploaded_without_faults": outcomes.uploaded_cleanly,
        "damaged_frames": outcomes.damaged_frames,
    })
}

/// Of episodes with this `duration`. A `hindrance` is why no patch could be made.
fn describe_link(
    page: &mut Page,
    duration: f64,
    hindrance: Option<&str>,
    settings: &LoopSettings,
    outcomes: &Outcomes,
) -> Value {
    let summary = &outcomes.summary;
    let (sent, applied, late) = (
        summary.update_counts.patches,
        summary.total(|counts| counts.patches_applied),
        summary.total(|counts| counts.patches_late),
    );
    let seconds = summary.records.len() as f64 * duration;
    let load = settings.faults.transmission_time(outcomes.bytes_up.max(outcomes.bytes_down)) / seconds;
    let withheld = summary.update_counts.updates - sent;
    page.line(format_args!(
        "Patches aim {} steps ahead: {sent} sent, {applied} applied, {late} late. {withheld} more updates found nothing worth sending.",
        settings.lag
    ));
    let mut link = describe_traffic(page, load, outcomes);
    link["lag_steps"] = settings.lag.into();
    let cause = match () {
        () if settings.solve_on_board => None,
        () if hindrance.is_some() => hindrance,
        () if settings.compute_time > settings.budget && late > 0 => {
            Some("patches were late because the host is slower than its budget; raise --budget-ms or lower --samples")
        }
        () if load > 1.0 => Some("the link carries less than it is given; raise --baud or `sampling.window`"),
        () if late > 0 => Some("patches were late because the link held frames back"),
        () => None,
    };
    cause.inspect(|cause| page.line(format_args!("Warning: {cause}.")));
    json!({
        "patches": { "sent": sent, "applied": applied, "late": late, "withheld": withheld, "trouble": cause },
        "link": link,
    })
}

/// For a robot that takes a patch which is late by up to `grace` seconds.
fn describe_host(page: &mut Page, dt: f64, grace: f64, settings: &LoopSettings, outcomes: &Outcomes) -> Value {
    let mut times = outcomes.update_seconds.clone();
    let (Some(median), Some(slowest)) = (quantile(&mut times, 0.5), quantile(&mut times, 0.99)) else {
        return json!({});
    };
    let period = settings.window as f64 * dt;
    let keeps_up = slowest <= (settings.budget + grace).min(period);
    let verdict = if keeps_up {
        "would keep up in real time"
    } else {
        "would not keep up in real time (lower --samples, or raise --budget-ms)"
    };
    let [median, slowest, budget, period] = [median, slowest, settings.budget, period].map(|seconds| 1000.0 * seconds);
    page.line(format_args!(
        "This host {verdict}: 99 % of updates took at most {} ms, with a budget of {} ms and one due every {} ms.",
        digits(slowest, 2),
        digits(budget, 2),
        digits(period, 2)
    ));
    json!({ "host": { "keeps_up": keeps_up, "update_ms_median": median, "update_ms_p99": slowest, "budget_ms": budget, "period_ms": period } })
}

fn describe_board(page: &mut Page, outcomes: &Outcomes, emulated: bool, host_cost: f64) -> Value {
    let (health, faults) = (outcomes.health, outcomes.summary.total(|counts| counts.faults));
    let mut json = json!({ "reboots": outcomes.reboots, "faults": faults, "unplanned_events": outcomes.summary.total(|counts| counts.unplanned_events) });
    if outcomes.reboots > 0 {
        page.line(format_args!("Warning: the board lost its plan in {} episodes, as after a reboot, and commanded zero until the next upload.", outcomes.reboots));
    }
    if faults > 0 {
        page.line(format_args!("Warning: {faults} measurements were not usable."));
    }
    // Only the emulator's clock counts instructions.
    let instructions = |clock: u64| {
        (emulated && health.calibration > 0)
            .then(|| (clock as f64 * 1e6 / f64::from(health.calibration)).round() as u64)
    };
    if let (Some(tick), Some(messages)) =
        (instructions(outcomes.tick_clock_max.into()), instructions(outcomes.message_clock_max.into()))
    {
        page.line(format_args!("On the emulated chip, the worst control tick took {tick} instructions, and the frames of a tick at most {messages}."));
        (json["tick_instructions_max"], json["frame_instructions_max"]) = (tick.into(), messages.into());
    }
    if health.flash > 0 {
        let [flash, statics, stack] =
            [health.flash, health.statics, health.stack].map(|bytes| digits(f64::from(bytes) / 1024.0, 3));
        page.line(format_args!(
            "The image takes {flash} KiB of flash; in RAM, {statics} KiB of statics and at most {stack} KiB of stack."
        ));
        (json["flash_bytes"], json["static_bytes"], json["stack_bytes"]) =
            (health.flash.into(), health.statics.into(), health.stack.into());
    }
    if let Some(solve) = outcomes.board_solve {
        let (all, longest) = (instructions(solve.clock), instructions(solve.clock_max.into()));
        let work = all.zip(longest).map_or(String::new(), |(all, longest)| {
            format!(", with {all} instructions in all and {longest} in the longest")
        });
        page.line(format_args!(
            "The board solved to a cost of {} (the host: {}) in {} iterations{work}.",
            digits(solve.cost, 5),
            digits(host_cost, 5),
            solve.iterations
        ));
        json["board_solve"] = json!({ "cost": solve.cost, "iterations": solve.iterations, "instructions": all, "iteration_instructions_max": longest });
    }
    json
}

fn describe_timer(page: &mut Page, dt: f64, outcomes: &Outcomes, emulated: bool) -> Value {
    let Some(vitals) = outcomes.vitals else { return json!({ "clock": "rig" }) };
    let mut json =
        json!({ "clock": "board", "missed_ticks": vitals.missed_ticks, "flood_bytes": outcomes.flood_bytes });
    let flood = if outcomes.flood_bytes > 0 {
        format!(", under a flood of {} KiB", outcomes.flood_bytes / 1024)
    } else {
        String::new()
    };
    page.line(format_args!(
        "On its own timer, the board missed {} of {} ticks{flood}.",
        vitals.missed_ticks, vitals.ticks
    ));
    if emulated {
        let [start, command] = [vitals.latest_start, vitals.latest_command].map(f64::from);
        let [start_us, command_us, period_us] = [start, command, dt].map(|seconds| digits(1e6 * seconds, 2));
        page.line(format_args!(
            "On the emulated chip, a tick began at most {start_us} µs into its period of {period_us} µs, and had commanded by {command_us} µs."
        ));
        (json["latest_start_us"], json["latest_command_us"]) = ((1e6 * start).into(), (1e6 * command).into());
        json["tick_instructions_max"] = ((command / Remote::INSTRUCTION).round() as u64).into();
    }
    json
}
