//! `hil`.

use super::options::{Planned, Sampling, milliseconds, share};
use super::{Output, run};
use crate::error::{Error, Result};
use crate::hil::{Loop, Outcomes, Settings};
use crate::project::firmware::{self, Features};
use crate::report::{self, page::Page};
use crate::statistics::{digits, quantile};
use crate::{App, Task, files, limits};
use hpi_firmware_sim::{Board, Faults, Remote};
use serde_json::{Value, json};
use std::path::PathBuf;

#[derive(Clone, Debug, PartialEq)]
enum Kind {
    Native,
    Qemu,
    Serial(String),
}

fn board(text: &str) -> Result<Kind, String> {
    match (text.to_lowercase().as_str(), text.strip_prefix("serial:")) {
        ("native", _) => Ok(Kind::Native),
        ("qemu", _) => Ok(Kind::Qemu),
        (_, Some(path)) if !path.is_empty() => Ok(Kind::Serial(path.into())),
        _ => Err("must be native, qemu or serial:PATH".into()),
    }
}

fn outage(text: &str) -> Result<(f64, f64), String> {
    let ends = text.split_once(':').and_then(|(from, to)| {
        Some((from.parse().ok()?, if to.is_empty() { f64::INFINITY } else { to.parse().ok()? }))
    });
    ends.filter(|&(from, to): &(f64, f64)| 0.0 <= from && from < to)
        .ok_or("must be FROM:TO in seconds, such as 0.1:0.3, or FROM: for good".into())
}

#[derive(clap::Args)]
pub(super) struct Arguments {
    #[command(flatten)]
    planned: Planned,
    /// native, qemu or serial:PATH
    #[arg(long, default_value = "native", value_parser = board)]
    board: Kind,
    /// Episodes [default: 100 on the native board, otherwise 3]
    #[arg(long, value_name = "N")]
    episodes: Option<usize>,
    /// Write CSV, JSON and an HTML report into this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    sampling: Sampling,
    /// The time that the host may take for an update [default: 5, or the update period if less]
    #[arg(long = "budget-ms", value_name = "X", value_parser = milliseconds)]
    budget: Option<f64>,
    /// Simulate a host that takes this long for an update [default: the budget]
    #[arg(long = "compute-ms", value_name = "X", value_parser = milliseconds)]
    compute_time: Option<f64>,
    /// Send only the problem: the board solves it, and runs its own policy without patches
    #[arg(long)]
    solve_on_board: bool,
    /// Build the QEMU image with micromath's sine and cosine
    #[arg(long)]
    micromath: bool,
    /// The ELF file that a serial board runs, to decode its log
    #[arg(long, value_name = "FILE")]
    elf: Option<PathBuf>,

    /// The link's round trip, half of it each way
    #[arg(long = "latency-ms", default_value = "2", value_name = "X", value_parser = milliseconds, help_heading = "Link")]
    latency: f64,
    /// The greatest further delay of a frame
    #[arg(long = "jitter-ms", default_value = "0", value_name = "X", value_parser = milliseconds, help_heading = "Link")]
    jitter: f64,
    /// The share of frames that are lost
    #[arg(long, default_value = "0", value_name = "P", value_parser = share, help_heading = "Link")]
    loss: f64,
    /// The share of frames with a changed byte
    #[arg(long, default_value = "0", value_name = "P", value_parser = share, help_heading = "Link")]
    corrupt: f64,
    /// The share of frames that arrive twice
    #[arg(long, default_value = "0", value_name = "P", value_parser = share, help_heading = "Link")]
    duplicate: f64,
    /// The share of frames that the next one overtakes
    #[arg(long, default_value = "0", value_name = "P", value_parser = share, help_heading = "Link")]
    reorder: f64,
    /// Cut the link between these seconds of every episode; 0: cuts it after the upload
    #[arg(long, value_name = "FROM:TO", value_parser = outage, help_heading = "Link")]
    outage: Option<(f64, f64)>,
    /// Bits per second, of the simulated link and of a serial port
    #[arg(long, default_value_t = 921_600, value_name = "N", value_parser = clap::value_parser!(u32).range(300..), help_heading = "Link")]
    baud: u32,
}

impl Arguments {
    pub fn execute(self, app: &App, seed: u64) -> Result<Output> {
        let task = self.planned.task(app)?;
        let episodes = self.episodes.unwrap_or(if self.board == Kind::Native { 100 } else { 3 });
        let study = self.sampling.study(episodes, seed, self.out.as_ref())?;
        let mut settings = Settings::new(&task, self.faults(), study.samples, self.budget);
        (settings.compute_time, settings.solve_on_board) =
            (self.compute_time.unwrap_or(settings.budget), self.solve_on_board);
        let mut remote = self.connect(&task)?;
        let (plan, mut sampler) = self.planned.plan(&task, self.sampling.backend, seed, true)?;
        let task = task.under(&plan);
        let (bound, table) = (task.lower_bound(&plan, &mut sampler, seed)?, plan.best());

        let mut outcomes = Outcomes::default();
        let mut work = |board: &mut dyn Board| {
            Loop::new(&task, table, settings, &mut sampler, board)?.run(&study).map(|done| outcomes = done)
        };
        match &mut remote {
            Some(board) => work(board)?,
            // With room to spare for a policy that the board finds itself, which may have more events.
            None => task.system.with_native_board(4 * task.image(table, 0)?.len(), &mut work)?,
        }
        drop(remote);
        let alone = task.run(&plan, crate::Controller::Feedback, &study, &mut sampler)?;
        let results = [("feedback", &alone), (if self.solve_on_board { "hilqr" } else { "hpi" }, &outcomes.summary)];

        let (name, description) = match &self.board {
            Kind::Native => ("native".into(), "the native board".into()),
            Kind::Qemu => ("qemu".into(), "an emulated STM32F405 (QEMU)".into()),
            Kind::Serial(path) => (format!("serial:{path}"), format!("the board at {path}")),
        };
        let mut page = Page::new(format!(
            "{}: {episodes} episodes in the loop with {description}, sampled on {}",
            task.name,
            sampler.device()
        ));
        run::compare(&mut page, &results, bound);
        let mut json = run::fields(&outcomes.summary, bound);
        let mut extend =
            |fields: Value| fields.as_object().into_iter().flatten().for_each(|(key, value)| json[key] = value.clone());
        extend(json!({
            "board": name,
            "backend": sampler.backend(),
            "episodes": episodes,
            "nominal_cost": plan.cost(),
            "lower_bound": bound.value(),
            "feedback_cost": alone.cost(),
            "gain_stderr": outcomes.summary.gain_over(&alone).map(|(_, stderr)| stderr),
        }));
        extend(describe_link(&mut page, &task, &settings, &outcomes));
        extend(describe_host(&mut page, &task, &settings, &outcomes));
        extend(describe_board(&mut page, &outcomes, self.board == Kind::Qemu, plan.cost()));
        Ok(run::publish(page, json, self.out, |folder, page, json| {
            report::write(folder, &task, &plan, &results, page, json)
        }))
    }

    fn faults(&self) -> Faults {
        let mut faults = Faults::default();
        (faults.delay, faults.jitter, faults.baud, faults.outage) =
            (self.latency / 2.0, self.jitter, Some(self.baud), self.outage);
        (faults.loss, faults.corruption, faults.duplication, faults.reordering) =
            (self.loss, self.corrupt, self.duplicate, self.reorder);
        faults
    }

    /// The board, unless it is the native one.
    fn connect(&self, task: &Task) -> Result<Option<Remote>> {
        if self.micromath && self.board != Kind::Qemu {
            return Err(Error::Input(
                "--micromath needs --board qemu; for a serial board, flash the image from `firmware --micromath`"
                    .into(),
            ));
        }
        if self.solve_on_board && (task.scenario.gait.is_some() || crate::solve::has_constraints(task)) {
            return Err(Error::Input(
                "--solve-on-board runs H-iLQR, which knows neither gaits nor a model's constraints".into(),
            ));
        }
        if self.elf.is_some() && !matches!(self.board, Kind::Serial(_)) {
            return Err(Error::Input("--elf needs --board serial:PATH".into()));
        }
        Ok(match &self.board {
            Kind::Native => None,
            Kind::Qemu => Some(Remote::qemu(&firmware::build(
                &task.model,
                Features { solver: self.solve_on_board, micromath: self.micromath },
            )?)?),
            Kind::Serial(path) => {
                let elf = self.elf.as_ref().map(|elf| files::read(elf, "ELF file", limits::PLAN_BYTES)).transpose()?;
                Some(Remote::serial(path, self.baud, &elf.unwrap_or_default())?)
            }
        })
    }
}

fn describe_link(page: &mut Page, task: &Task, settings: &Settings, outcomes: &Outcomes) -> Value {
    let (summary, estimator) = (&outcomes.summary, settings.estimator);
    let (sent, applied, late) = (
        summary.tally.patches,
        summary.total(|counts| counts.patches_applied),
        summary.total(|counts| counts.patches_late),
    );
    let seconds = (summary.records.len() * task.scenario.steps) as f64 * task.scenario.dt;
    let load = settings.faults.transmission_time(outcomes.bytes_up.max(outcomes.bytes_down)) / seconds;
    let withheld = summary.tally.updates - sent;
    page.line(format_args!(
        "Patches aim {} steps ahead: {sent} sent, {applied} applied, {late} late. {withheld} more updates found nothing worth sending.",
        estimator.lag
    ));
    page.line(format_args!(
        "The link is {:.0} % busy. The upload took {} retries, and the board dropped {} damaged frames.",
        100.0 * load,
        outcomes.upload_retries,
        outcomes.damaged_frames
    ));
    let cause = match () {
        () if settings.solve_on_board => None,
        () if estimator.lag >= task.scenario.steps => {
            Some("the latency is as long as the whole episode, so no patch could arrive in time")
        }
        () if settings.compute_time > settings.budget && late > 0 => {
            Some("patches were late because the host is slower than its budget; raise --budget-ms or lower --samples")
        }
        () if load > 1.0 => Some("the link carries less than it is given; raise --baud or `sampling.window`"),
        () if late > 0 => Some("patches were late because the link held frames back"),
        () if summary.tally.updates == 0 && task.scenario.noise > 0.0 && task.scenario.gait.is_none() => {
            Some("no telemetry reached the host, so the robot ran its feedback policy alone")
        }
        () => None,
    };
    cause.inspect(|cause| page.line(format_args!("Warning: {cause}.")));
    if outcomes.uploaded_cleanly {
        page.line("Warning: the plan could not get through this link, so it was loaded over a faultless one, as on the bench.");
    }
    json!({
        "patches": { "sent": sent, "applied": applied, "late": late, "withheld": withheld, "trouble": cause },
        "link": {
            "lag_steps": estimator.lag,
            "load": load,
            "upload_retries": outcomes.upload_retries,
            "uploaded_without_faults": outcomes.uploaded_cleanly,
            "damaged_frames": outcomes.damaged_frames,
        },
    })
}

fn describe_host(page: &mut Page, task: &Task, settings: &Settings, outcomes: &Outcomes) -> Value {
    let mut times = outcomes.update_seconds.clone();
    let (Some(median), Some(slowest)) = (quantile(&mut times, 0.5), quantile(&mut times, 0.99)) else {
        return json!({});
    };
    let period = settings.estimator.window as f64 * task.scenario.dt;
    let keeps_up = slowest <= settings.budget.min(period);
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
        page.line(format_args!("Warning: {faults} measurements were not usable, and got the safe command."));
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
