//! The Cortex-M image for a model or for a robot to drive: a test rig's, or a robot's with its plan and its user's drivers.

use super::cross::{BuildCache, TARGET};
use super::driven;
use super::export::plan_module;
use super::sources::{Machine, add_machine, add_template, write_project};
use crate::error::{Error, Result};
use crate::io::Identity;
use crate::io::Store;
use crate::io::{Files, files, progress};
use crate::scenario::{Drive, ModelInfo};
use crate::system::BoundTask;
use std::path::{Path, PathBuf};

/// The link's bits per second, unless they are set.
pub(crate) const BAUD: u32 = 921_600;
/// The clock of the link's USART.
const BUS: u32 = 84_000_000;
/// The chip's RAM beside the ports' queues, and its flash beside the program.
const RAM_BYTES: usize = 125 * 1024;
const FLASH_BYTES: usize = 800 * 1024;
/// Its flash beside the smallest program. If a larger one leaves no room behind a bootloader, the linker tells.
const MOST_FLASH_BYTES: usize = 992 * 1024;
/// Where the sectors of its flash begin, in KiB (ST's RM0090, "Flash module organization"). It erases only whole ones.
const SECTORS: [u32; 12] = [0, 16, 32, 48, 64, 128, 256, 384, 512, 640, 768, 896];
/// The stack of a model that is too large to have a filter or the solver there.
const PLAIN_STACK_BYTES: usize = 96 * 1024;
/// That of a robot to drive: this many bytes, and this many more for each joint.
const DRIVE_STACK_BYTES: [usize; 2] = [8 * 1024, 768];
const DRIVERS: &str = "src/drivers.rs";
/// The file whose text the image bears.
pub(super) const IDENTITY: &str = "src/identity.txt";
/// What a robot's project leaves to its user.
const USERS: [&str; 4] = [DRIVERS, "Cargo.toml", "Cargo.lock", ".cargo/config.toml"];

/// How the firmware is built.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Features {
    pub solver: bool,
    pub micromath: bool,
    /// Whether it ticks on the chip's timer.
    pub timer: bool,
    pub baud: u32,
    pub flash_offset: u32,
}

impl Default for Features {
    fn default() -> Self {
        Self { solver: false, micromath: false, timer: false, baud: BAUD, flash_offset: 0 }
    }
}

impl Features {
    fn names(&self, drivers: bool, flash: bool) -> Vec<&'static str> {
        let all = [
            ("timer", self.timer),
            ("flash", flash),
            ("drivers", drivers),
            ("solver", self.solver),
            ("micromath", self.micromath),
        ];
        all.into_iter().filter_map(|(name, wanted)| wanted.then_some(name)).collect()
    }
}

/// The stack for any plan of `model`. The solver keeps up to 40 states in dual numbers there, and the filter needs less.
fn stack_bytes(ModelInfo { states, inputs, .. }: &ModelInfo, solver: bool) -> usize {
    1024 * if solver { 17 } else { 14 } + 40 * 4 * states * (1 + states + inputs)
}

/// The stack that is kept: that, or where it does not fit, enough to run a policy.
fn kept_stack(model: &ModelInfo, solver: bool) -> usize {
    Some(stack_bytes(model, solver)).filter(|&bytes| bytes < RAM_BYTES - 4096).unwrap_or(PLAIN_STACK_BYTES)
}

/// Refuses what the chip has no room for.
fn check_room(task: &BoundTask, image: &[f32], Features { solver, flash_offset, .. }: Features) -> Result<()> {
    if (solver || task.scenario.has_sensors()) && kept_stack(&task.model, solver) < stack_bytes(&task.model, solver) {
        return Err(Error::Input(format!(
            "{} states are too many for a filter or the solver in the chip's 128 KiB of RAM",
            task.model.states
        )));
    }
    let (bytes, room) = (4 * image.len(), FLASH_BYTES.min(MOST_FLASH_BYTES - flash_offset as usize));
    if bytes <= room {
        return Ok(());
    }
    let (behind, remedy) = match flash_offset {
        0 => (String::new(), "or a shorter duration"),
        _ => (format!(" behind --flash-offset {flash_offset:#x}"), "a shorter duration or a smaller offset"),
    };
    Err(Error::Input(format!(
        "the plan takes {} KiB and the chip's flash has room for {}{behind}; use a larger dt, {remedy}",
        bytes.div_ceil(1024),
        room / 1024
    )))
}

/// A rate that the chip can make.
pub(crate) fn parse_baud(text: &str) -> Result<u32, String> {
    let (least, most) = (BUS.div_ceil(0xffff), BUS / 16);
    let baud = text
        .parse()
        .ok()
        .filter(|baud| (least..=most).contains(baud))
        .ok_or(format!("must be from {least} to {most}"))?;
    let nearest = BUS / ((BUS + baud / 2) / baud);
    if nearest.abs_diff(baud) > baud / 50 {
        Err(format!("the chip's nearest rate is {nearest}, over 2 % off"))
    } else {
        Ok(baud)
    }
}

/// A place for the image: the start of a sector, so that flashing erases nothing before it.
pub(crate) fn parse_offset(text: &str) -> Result<u32, String> {
    let offset =
        text.to_lowercase().strip_prefix("0x").map_or_else(|| text.parse(), |digits| u32::from_str_radix(digits, 16));
    let offset = offset.map_err(|_| "must be the bytes from the start of flash, such as 0x8000")?;
    match SECTORS.map(|start| 1024 * start).into_iter().find(|&start| start >= offset) {
        Some(start) if start == offset => Ok(offset),
        Some(start) => Err(format!(
            "lies within a sector of the chip's flash, which is erased whole, so flashing would wipe the end of the \
             bootloader; the next sector begins at {start:#x}"
        )),
        None => Err("is past the start of the last sector of the chip's flash, 0xe0000".into()),
    }
}

/// The Cargo project, with any `plan` module for its flash. With the `signals` for its drivers' comment, it is a robot's.
pub(super) fn project(machine: Machine<'_>, features: Features, plan: Option<String>, signals: Option<&str>) -> Files {
    let (mut files, names) = (Files::default(), format!("{:?}", features.names(signals.is_some(), plan.is_some())));
    let (own, stack) = match machine {
        Machine::Model(model) => ("model", kept_stack(model, features.solver)),
        Machine::Driven(drive) => ("drive", DRIVE_STACK_BYTES[0] + DRIVE_STACK_BYTES[1] * drive.robot.joints.len()),
    };
    let (baud, offset, stack) = (features.baud.to_string(), format!("{:#x}", features.flash_offset), stack.to_string());
    let fills = [
        ("features", names.as_str()),
        ("baud", &baud),
        ("flash_offset", &offset),
        ("stack_bytes", &stack),
        ("signals", signals.unwrap_or("")),
    ];
    add_template(&mut files, "firmware-sim/firmware/", &fills);
    files.retain(|path| !path.starts_with("model") && !path.starts_with("drive"));
    add_template(&mut files, &format!("firmware-sim/firmware/{own}/"), &fills);
    plan.into_iter().for_each(|plan| files.add("src/plan.rs", plan));
    files.retain(|path| signals.is_some() || path != Path::new(DRIVERS));
    files.add(".cargo/config.toml", format!("build.target = \"{TARGET}\"\nenv.DEFMT_LOG = \"info\"\n"));
    add_machine(&mut files, machine);
    files
}

fn announce(machine: Machine<'_>) {
    let name = match machine {
        Machine::Model(model) => model.name,
        Machine::Driven(drive) => &drive.robot.name,
    };
    progress::tell(format_args!("building the firmware for {name:?}; the first build takes a minute or two"));
}

/// The path of a rig's ELF file for the plan with this `image`. That is built in if it does not fit the RAM.
pub(crate) fn build_for(task: &BoundTask, image: &[f32], features: Features) -> Result<PathBuf> {
    check_room(task, if features.solver { &[] } else { image }, features)?;
    let in_flash = !features.solver && 4 * image.len() > RAM_BYTES - kept_stack(&task.model, false);
    build(Machine::Model(&task.model), features, in_flash.then(|| plan_module(task, image)))
}

/// The same for a robot to drive. It serves any other with at most as many joints.
pub(crate) fn build_for_drive(drive: &Drive, features: Features) -> Result<PathBuf> {
    build(Machine::Driven(drive), features, None)
}

/// The same with any `plan` module. It is built unless the cache has it.
fn build(machine: Machine<'_>, features: Features, plan: Option<String>) -> Result<PathBuf> {
    let mut project = project(machine, features, plan, None);
    let identity = Identity::mark(&mut project, IDENTITY, ());
    let store = Store { folder: BuildCache::folder().join("images"), name: "firmware.elf".into() };
    if let Some(image) = store.find(identity) {
        return Ok(image);
    }
    let build_cache = BuildCache::enter()?;
    project.write_alone(&build_cache.folder, &["src", "vendor"])?;
    announce(machine);
    store.keep(identity, &build_cache.image(&build_cache.folder, identity, &[])?)
}

/// Writes a rig's project and `firmware.elf` into `folder`.
pub(crate) fn write_for_rig(machine: Machine<'_>, features: Features, folder: &Path) -> Result<()> {
    if folder.join(DRIVERS).exists() {
        return Err(Error::Input(format!(
            "{} holds a robot's firmware; add --clock board, or choose another folder",
            folder.display()
        )));
    }
    let mut files = project(machine, features, None, None);
    Identity::mark(&mut files, IDENTITY, ());
    files.add("firmware.elf", std::fs::read(build(machine, features, None)?).map_err(Error::failure)?);
    write_project(&files, folder)
}

/// The same for a robot with the plan `image`. What its user has written there is kept, and built in.
pub(crate) fn write_for_robot(task: &BoundTask, image: &[f32], features: Features, folder: &Path) -> Result<()> {
    check_room(task, image, features)?;
    write_with_drivers(Machine::Model(&task.model), features, [plan_module(task, image), signals(task)], folder)
}

/// Likewise for a robot to drive.
pub(crate) fn write_for_driven_robot(drive: &Drive, image: &[f32], features: Features, folder: &Path) -> Result<()> {
    write_with_drivers(
        Machine::Driven(drive),
        features,
        [driven::plan_module(drive, image), driven::signals(drive)],
        folder,
    )
}

fn write_with_drivers(
    machine: Machine<'_>,
    features: Features,
    [plan, signals]: [String; 2],
    folder: &Path,
) -> Result<()> {
    let (mut files, is_users) = (project(machine, features, Some(plan), Some(&signals)), folder.join(DRIVERS).exists());
    let identity = Identity::mark(&mut files, IDENTITY, ());
    files.retain(|path| !(is_users && USERS.iter().any(|kept| path == Path::new(kept)) && folder.join(path).exists()));
    let build_cache = BuildCache::enter()?;
    write_project(&files, folder)?;
    announce(machine);
    let arguments = ["--bin", "hpi-firmware", "--features", &features.names(true, true).join(",")];
    let built = build_cache.image(folder, identity, &arguments)?;
    files::write(&folder.join("firmware.elf"), std::fs::read(built).map_err(Error::failure)?)
}

/// What the drivers measure and command, as lines of a comment.
fn signals(task: &BoundTask) -> String {
    let (model, sensors) = (&task.model, &task.scenario.plant.sensors);
    let mut lines = Vec::new();
    let filtered = sensors.iter().any(Option::is_some);
    if filtered {
        let measured = sensors.iter().zip(model.outputs).enumerate().filter(|(_, (sensor, _))| sensor.is_some());
        lines.extend(measured.map(|(index, (_, name))| format!("value {index}: {name:?}")));
        lines.push("A filter estimates the rest, with the mode and the events.".into());
    }
    for (index, mode) in model.modes.iter().enumerate() {
        lines.push(format!("mode {index}: {:?}", mode.name));
        lines.extend((!filtered).then(|| format!("  values: {:?}", mode.states)));
        lines.push(format!("  inputs: {:?}", mode.inputs));
    }
    lines.extend(
        model.transitions.iter().enumerate().map(|(index, transition)| format!("event {index}: {:?}", transition.name)),
    );
    lines.iter().map(|line| format!("//! {line}\n")).collect()
}
