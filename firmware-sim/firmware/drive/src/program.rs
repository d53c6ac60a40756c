//! What the firmware of a robot to drive runs, and the memory for that.

use crate::machine::JOINTS;
use core::mem::MaybeUninit;
use hpi_core::link::{self, Boot, DriveRuntime, Note};

pub const PLAN_WORDS: usize = hpi_core::legged::image_words(JOINTS);

/// The runtime is a static, so that the linker counts it.
pub type Workspace = DriveRuntime<'static, JOINTS>;
pub type Follower = link::DriveFollower<JOINTS>;

const _: () = assert!(size_of::<Workspace>() + 4 * PLAN_WORDS <= crate::FREE_BYTES, "the drivers leave too little RAM");

pub fn note(note: Note) {
    match note {
        Note::Attached => defmt::info!("a robot to drive, with room for {=usize} joints", JOINTS),
        Note::Disarmed(cause, Some(joint)) => defmt::warn!("limp: {=str} (joint {=u8})", cause.text(), joint),
        Note::Disarmed(cause, None) => defmt::warn!("limp: {=str}", cause.text()),
        Note::Stopped => defmt::info!("stopped: the servos only damp"),
        _ => {}
    }
}

#[cfg(not(feature = "timer"))]
pub fn on_rig_clock(
    board: crate::lockstep::Board,
    memory: &'static mut [f32],
    workspace: &mut MaybeUninit<Workspace>,
) -> ! {
    let mut firmware = link::DriveFirmware::new(start(memory, workspace, Boot::PowerOn));
    board.run(|port, byte, board| firmware.receive(port, byte, board))
}

/// Passes the runtime to `run`, with any plan in flash.
#[inline(always)]
pub fn with_runtime<T>(
    memory: &'static mut [f32],
    workspace: &mut MaybeUninit<Workspace>,
    boot: Boot,
    run: impl FnOnce(&mut Workspace) -> T,
) -> T {
    run(start(memory, workspace, boot))
}

#[inline(never)]
fn start<'a>(memory: &'static mut [f32], workspace: &'a mut MaybeUninit<Workspace>, boot: Boot) -> &'a mut Workspace {
    let runtime = workspace.write(DriveRuntime::new(memory, boot));
    #[cfg(feature = "flash")]
    if runtime.use_flash(&crate::plan::IMAGE).is_err() {
        defmt::error!("the plan in flash is not that of a robot to drive");
    }
    runtime
}
