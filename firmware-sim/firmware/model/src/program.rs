//! What the firmware of a model runs, and the memory for that.

use crate::FREE_BYTES;
use crate::machine::{INPUTS, Machine, STATES};
use core::mem::MaybeUninit;
use hpi_core::link::{self, Boot, Note, Runtime};
use hpi_core::{Knot, Model, Status};

/// The solver's knots: a third of the free memory, since the policy that it writes needs the rest.
const KNOTS: usize = if cfg!(feature = "solver") { FREE_BYTES / 3 / size_of::<Knot<f32, STATES, INPUTS>>() } else { 0 };
pub const PLAN_WORDS: usize = (FREE_BYTES - size_of::<Workspace>()) / 4;

pub type Workspace = [Knot<f32, STATES, INPUTS>; KNOTS];
pub type Follower = link::Follower<STATES, INPUTS>;

pub fn note(note: Note) {
    match note {
        Note::Attached => {
            defmt::info!("model {=str}, room for {=usize} words and {=usize} knots", Machine::NAME, PLAN_WORDS, KNOTS)
        }
        Note::Stopped => defmt::info!("stopped: giving the safe command"),
        Note::Entered(Status::Fault) => defmt::warn!("unusable measurement: giving the safe command"),
        Note::Entered(Status::OffPlan) => defmt::warn!("in a mode that the plan lacks: giving the safe command"),
        Note::Entered(Status::Finished) => defmt::info!("the plan has ended: giving the safe command"),
        _ => defmt::warn!("no plan is running: giving the safe command"),
    }
}

#[cfg(not(feature = "timer"))]
#[inline(always)]
pub fn on_rig_clock(board: crate::lockstep::Board, memory: &mut [f32], workspace: &mut MaybeUninit<Workspace>) -> ! {
    let mut robot = link::Robot::<Machine, STATES, INPUTS>::new(memory);
    if cfg!(feature = "solver") {
        robot.enable_solver(initialized(workspace));
    }
    #[cfg(feature = "flash")]
    if robot.use_flash(&crate::plan::IMAGE).is_err() {
        defmt::error!("the plan in flash is not for this model");
    }
    let mut firmware = link::Firmware::new(robot);
    board.run(|port, byte, board| firmware.receive(port, byte, board))
}

/// Passes the runtime to `run`, with any plan in flash.
#[inline(always)]
pub fn with_runtime<T>(
    memory: &mut [f32],
    _: &mut MaybeUninit<Workspace>,
    boot: Boot,
    run: impl FnOnce(&mut Runtime<'_, Machine, STATES, INPUTS>) -> T,
) -> T {
    let mut runtime = Runtime::new(memory, boot);
    // A rig measures from the plan's origin already.
    #[cfg(feature = "flash")]
    if runtime
        .use_flash(&crate::plan::IMAGE, if cfg!(feature = "drivers") { crate::plan::ORIGINS } else { &[] })
        .is_err()
    {
        defmt::error!("the plan in flash is not for this model");
    }
    run(&mut runtime)
}

/// Fills the workspace in place. Built whole and then moved, it would overflow the stack.
fn initialized(workspace: &mut MaybeUninit<Workspace>) -> &mut Workspace {
    let first = workspace.as_mut_ptr().cast::<Knot<f32, STATES, INPUTS>>();
    // SAFETY: the array has `KNOTS` elements, and each is written before any is read.
    unsafe {
        (0..KNOTS).for_each(|i| first.add(i).write(Knot::default()));
        workspace.assume_init_mut()
    }
}
