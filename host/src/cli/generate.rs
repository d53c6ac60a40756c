//! Commands that write something to start from: `export`, `firmware`, `new` and `scenarios`.

use super::context::{AnyTask, Context};
use super::options::{Planned, Sampling};
use super::output::Output;
use crate::app::App;
use crate::board::Clock;
use crate::error::{Error, Result, suggest};
use crate::io::files;
use crate::plan::{Tuner, under};
use crate::project::{Features, Language, Machine, driven, export, firmware, new, stack, write_project};
use crate::robot::builtin;
use crate::sample::{Backend, USUAL_ROLLOUTS};
use crate::task::DriveTask;
use serde_json::json;
use std::path::PathBuf;

#[derive(clap::Args)]
pub(super) struct Export {
    #[command(flatten)]
    planned: Planned,
    /// The language of your firmware
    #[arg(long, value_enum, ignore_case = true)]
    lang: Language,
    /// The folder to write
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// Measure each C function's stack for this plan in QEMU, and put that into the header
    #[arg(long)]
    measure_stack: bool,
    #[command(flatten)]
    sampling: Sampling,
}

impl Export {
    pub fn execute(self, context: &Context, seed: u64) -> Result<Output> {
        let task = self.planned.any_task(context)?.admitted()?;
        self.sampling.samples()?;
        if self.measure_stack && self.lang != Language::C {
            return Err(Error::Input("--measure-stack needs --lang c".into()));
        }
        export::refuse_foreign(&self.out, "hpi-controller")?;
        files::prepare(&self.out)?;
        let (project, image, needs) = match task {
            AnyTask::Drive(_) if self.measure_stack => {
                return Err(Error::Input(
                    "--measure-stack takes no robot to drive; `hil --board qemu` measures the stack of the same code"
                        .into(),
                ));
            }
            AnyTask::Drive(DriveTask(drive)) => {
                let image = self.planned.drive_plan(context, &drive, self.sampling.tuner(seed)?)?.image(&drive)?;
                (driven::export(&drive, &image, self.lang), image, Vec::new())
            }
            task => {
                let task = task.of_model()?;
                let (plan, _) =
                    self.planned.plan(context, &task, (self.sampling.backend, USUAL_ROLLOUTS), seed, true)?;
                let task = under(&task, &plan);
                let image = task.image(plan.best(), 0)?;
                let needs = if self.measure_stack { stack::measure(&task, &image)? } else { Vec::new() };
                (export::project(&task, &image, self.lang, &needs), image, needs)
            }
        };
        write_project(&project, &self.out)?;
        let next = match self.lang {
            Language::Rust => "Add it to your firmware as a path dependency; src/lib.rs is its interface.",
            Language::C => {
                "Add it to your CMake project, or build it with `cargo object --target YOUR_TARGET`; include/hpi_controller.h is its interface."
            }
        };
        let needs: serde_json::Map<_, _> = needs.into_iter().map(|(call, bytes)| (call, bytes.into())).collect();
        let (folder, bytes) = (self.out.display().to_string(), 4 * image.len());
        let text = format!("Wrote the controller to {folder}, with a plan of {} KiB.\n{next}\n", bytes.div_ceil(1024));
        Ok(Output::new(text, json!({ "out": folder, "plan_bytes": bytes, "stack_bytes": needs })))
    }
}

#[derive(clap::Args)]
pub(super) struct Firmware {
    #[command(flatten)]
    planned: Planned,
    /// The folder for the image and its sources
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// With `board`, a robot's firmware: the plan in flash, and src/drivers.rs for you to fill in
    #[arg(long, value_enum, default_value_t, ignore_case = true)]
    clock: Clock,
    /// Bits per second of the link
    #[arg(long, default_value_t = firmware::BAUD, value_name = "N", value_parser = firmware::parse_baud)]
    baud: u32,
    /// The bytes of flash that a bootloader takes, such as 0x8000
    #[arg(long, default_value = "0", value_name = "N", value_parser = firmware::parse_offset)]
    flash_offset: u32,
    /// Include H-iLQR
    #[arg(long)]
    solver: bool,
    /// Use micromath's sine and cosine
    #[arg(long)]
    micromath: bool,
}

impl Firmware {
    pub fn execute(self, context: &Context, seed: u64) -> Result<Output> {
        let (task, timer, Self { solver, micromath, baud, flash_offset, .. }) =
            (self.planned.any_task(context)?.admitted()?, self.clock == Clock::Board, &self);
        let features =
            Features { solver: *solver, micromath: *micromath, timer, baud: *baud, flash_offset: *flash_offset };
        if timer && self.solver {
            return Err(Error::Input("--solver needs --clock rig, since an iteration outlasts a tick".into()));
        }
        let is_planned = match &task {
            AnyTask::Drive(_) if self.solver => {
                return Err(Error::Input("a robot to drive has no use for --solver".into()));
            }
            _ if timer => false,
            AnyTask::Drive(task) => self.planned.given_for_drive(context, &task.0)?.is_some(),
            AnyTask::Model(task) => self.planned.given(context, task)?.is_some(),
        };
        if is_planned {
            return Err(Error::Input("--plan needs --clock board; a rig's firmware gets its plan from `hil`".into()));
        }
        export::refuse_foreign(&self.out, "hpi-firmware")?;
        files::prepare(&self.out)?;
        let path = self.out.join("firmware.elf");
        let (image, folder) = (path.display().to_string(), self.out.display());
        let baud = if self.baud == firmware::BAUD { String::new() } else { format!(" --baud {}", self.baud) };
        let next = if timer {
            match &task {
                AnyTask::Drive(DriveTask(drive)) => {
                    let image = self.planned.drive_plan(context, drive, Tuner::new(seed))?.image(drive)?;
                    firmware::write_for_driven_robot(drive, &image, features, &self.out)?;
                }
                AnyTask::Model(task) => {
                    let (plan, _) = self.planned.plan(context, task, (Backend::Auto, USUAL_ROLLOUTS), seed, true)?;
                    let task = under(task, &plan);
                    firmware::write_for_robot(&task, &task.image(plan.best(), 0)?, features, &self.out)?;
                }
            }
            format!(
                "Put your sensors and actuators into {folder}/src/drivers.rs, and run this again.\nFlash it, then use `serve --link serial:PATH{baud} --elf {image}`."
            )
        } else {
            let machine = match &task {
                AnyTask::Drive(task) => Machine::Driven(&task.0),
                AnyTask::Model(task) => Machine::Model(&task.model),
            };
            firmware::write_for_rig(machine, features, &self.out)?;
            format!("Flash it, then use `hil --board serial:PATH{baud} --elf {image}`.")
        };
        Ok(Output::new(format!("Wrote {image} and its sources. {next}\n"), json!({ "image": image })))
    }
}

#[derive(clap::Args)]
pub(super) struct New {
    /// A new or empty folder [default with --robot: the file's name]
    #[arg(value_name = "DIR", required_unless_present = "robot")]
    folder: Option<PathBuf>,
    /// Write the model of a URDF or MJCF file, or of a scenario with a section for one
    #[arg(long, value_name = "FILE")]
    robot: Option<PathBuf>,
    /// The links, bodies, sites or geoms of that file that are feet
    #[arg(long, value_name = "A,B", value_delimiter = ',', requires = "robot")]
    feet: Vec<String>,
}

impl New {
    pub fn execute(self) -> Result<Output> {
        let folder = self.folder.or_else(|| Some(self.robot.as_ref()?.file_stem()?.into())).unwrap_or("robot".into());
        let name = new::create(&folder, self.robot.as_deref().map(|file| (file, &self.feet[..])))?;
        let (folder, next) =
            (folder.display().to_string(), if self.robot.is_some() { "solve robot.toml" } else { "run pendulum.toml" });
        let text = format!(
            "Wrote the crate {name} to {folder}. Its equations are in src/model.rs. There, try:\n  cargo run --release -- {next}\n"
        );
        Ok(Output::new(text, json!({ "out": folder, "name": name })))
    }
}

pub(super) fn scenarios(app: &App, wanted: Option<&str>) -> Result<Output> {
    let names: Vec<_> = app.scenarios.iter().map(|(name, _)| *name).collect();
    let Some(wanted) = wanted else {
        let line = |(name, text): &(&str, &str)| {
            format!("{name:10} {}\n", text.lines().next().and_then(|line| line.strip_prefix("# ")).unwrap_or_default())
        };
        return Ok(Output::new(app.scenarios.iter().map(line).collect(), json!({ "scenarios": names })));
    };
    let (name, text) = app
        .named(wanted)
        .or(builtin::text(wanted).ok().map(|text| (wanted, text)))
        .ok_or_else(|| Error::Input(format!("there is no scenario {wanted:?}; {}", suggest(wanted, &names))))?;
    Ok(Output::new(text.into(), json!({ "name": name, "text": text })))
}
