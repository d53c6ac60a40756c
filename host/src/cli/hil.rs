//! `hil`.

use super::context::{AnyTask, Context};
use super::options::{Planned, Sampling, milliseconds, share};
use super::output::{Output, publish};
use crate::board::{BoardKind, Clock, Session};
use crate::error::Result;
use crate::project::firmware::BAUD;
use crate::report::{describe_drive_trial, describe_trial, write_drive_report, write_report};
use crate::task::DriveTask;
use hpi_firmware_sim::Faults;
use std::path::PathBuf;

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
    #[arg(long, default_value = "native")]
    board: BoardKind,
    /// What makes the firmware tick
    #[arg(long, value_enum, default_value_t, ignore_case = true)]
    clock: Clock,
    /// Episodes [default: 100 on the native board, otherwise 3]
    #[arg(long, value_name = "N")]
    episodes: Option<usize>,
    /// Write CSV, JSON and an HTML report into this folder
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    sampling: Sampling,
    /// The time that the host may take for an update [default: 5, or the update period if less; for a robot to drive,
    /// what one takes on two cores]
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
    /// Fill the line to the board with valid and with damaged frames
    #[arg(long, help_heading = "Link")]
    flood: bool,
    /// Bits per second, of the simulated link and of a serial port
    #[arg(long, default_value_t = BAUD, value_name = "N", value_parser = clap::value_parser!(u32).range(300..), help_heading = "Link")]
    baud: u32,
}

impl Arguments {
    pub fn execute(self, context: &Context, seed: u64) -> Result<Output> {
        let task = self.planned.any_task(context)?.admitted()?;
        let episodes = self.episodes.unwrap_or(if self.board == BoardKind::Native { 100 } else { 3 });
        let study = self.sampling.study(context, episodes, seed, self.out.as_ref())?;
        let session = Session {
            faults: self.faults(),
            baud: self.baud,
            board: self.board,
            clock: self.clock,
            flood: self.flood,
            budget: self.budget,
            compute_time: self.compute_time,
            solve_on_board: self.solve_on_board,
            micromath: self.micromath,
            elf: self.elf,
        };
        let task = match task {
            AnyTask::Drive(DriveTask(drive)) => {
                let (tuner, study) = self.planned.for_drive(context, self.sampling.tuner(seed)?, study);
                let remote = session.connect(None)?;
                let plan = self.planned.drive_plan(context, &drive, tuner)?;
                let trial = session.run_drive(&drive, &plan, &study, tuner.backend, remote)?;
                let (page, json) = describe_drive_trial(&drive, &plan, &session, &trial);
                return Ok(publish(page, json, self.out, move |folder, page, json| {
                    write_drive_report(folder, &drive, &plan, &trial.results, seed, page, json)
                }));
            }
            task => task.of_model()?,
        };
        let remote = session.connect(Some(&task))?;
        let (plan, mut sampler) =
            self.planned.plan(context, &task, (self.sampling.backend, study.rollouts(&task, false)), seed, true)?;
        let trial = session.run(&task, &plan, &study, &mut sampler, remote)?;
        let (page, json) = describe_trial(&task, &plan, &sampler, &session, &trial);
        Ok(publish(page, json, self.out, move |folder, page, json| {
            write_report(folder, &task, &plan, &trial.results(), page, json)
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
}
