//! The stack that the C library's functions take, measured on the emulated chip.

use super::cross::BuildCache;
use super::export::{self, Language, OBJECT, plan_module};
use super::firmware::{self, Features};
use super::sources::{Machine, add_template};
use crate::error::{Error, Result};
use crate::io::Identity;
use crate::io::progress;
use crate::system::BoundTask;
use hpi_firmware_sim::BoardError;
use std::path::Path;
use std::process::{Command, Stdio};

/// Each function's name, with its bytes in a run of the plan with this `image`.
pub(crate) fn measure(task: &BoundTask, image: &[f32]) -> Result<Vec<(String, usize)>> {
    let (build_cache, library) = (BuildCache::enter()?, export::project(task, image, Language::C, &[]));
    progress::tell("measuring the stack on an emulated chip; the first time takes a few minutes");
    let (folder, object) = (build_cache.folder.join("library"), build_cache.folder.join("hpi_controller.o"));
    library.write_alone(&folder, &["src", "vendor"])?;
    // If the compiler did not write it anew, the link below must fail.
    let _ = std::fs::remove_file(&object);
    let mut arguments: Vec<_> = OBJECT.split(' ').map(String::from).collect();
    arguments.last_mut().into_iter().for_each(|emit| *emit += &format!("={}", object.display()));
    build_cache.compile(&folder, &arguments.iter().map(String::as_str).collect::<Vec<_>>())?;

    let (mut caller, [bytes, robot_bytes]) = (
        firmware::project(Machine::Model(&task.model), Features::default(), Some(plan_module(task, image)), None),
        task.system.robot_sizes(),
    );
    caller.retain(|path| path != Path::new("src/main.rs"));
    caller.add(
        "src/sizes.rs",
        format!("pub const CONTROLLER: usize = {bytes};\npub const ROBOT: usize = {robot_bytes};\n"),
    );
    add_template(&mut caller, "host/templates/stack/", &[]);
    let identity = Identity::mark(&mut caller, firmware::IDENTITY, &library);
    caller.write_alone(&build_cache.folder, &["src", "vendor"])?;
    let image =
        build_cache.image(&build_cache.folder, identity, &["--", &format!("-Clink-arg={}", object.display())])?;

    let mut qemu = Command::new("qemu-system-arm");
    qemu.args(["-M", "netduinoplus2", "-display", "none", "-monitor", "none", "-semihosting", "-kernel"]).arg(image);
    let output = qemu.stdin(Stdio::null()).output().map_err(|error| BoardError::Emulator(error.to_string()))?;
    let said = String::from_utf8_lossy(&output.stderr);
    let need = |line: &str| line.split_once(' ').and_then(|(call, bytes)| Some((call.to_owned(), bytes.parse().ok()?)));
    let needs: Vec<_> = said.lines().filter(|line| line.starts_with("hpi_")).filter_map(need).collect();
    match output.status.success() && !needs.is_empty() {
        true => Ok(needs),
        false => Err(Error::Failure(format!(
            "the library did not run on the emulated chip, which has 128 KiB of RAM: {}",
            said.trim()
        ))),
    }
}
