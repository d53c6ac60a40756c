//! `hpi_robot`: the controller with a link, a switch and counters.

use crate::common::{boot_cause, listed, plan_memory, transmit};
use crate::machine::JOINTS;
use crate::{FAULT, Readings, Report, Servos, give, plan, with_readings};
use core::mem::MaybeUninit;
use hpi_core::link::{DriveRuntime, Switch};

type Robot = DriveRuntime<'static, JOINTS>;

const _: () = assert!(size_of::<Robot>() <= 8 * {{robot_words}} && align_of::<Robot>() <= 8);

/// `hpi_status`.
#[repr(C)]
pub struct Status {
    plan: u32,
    period: f32,
    /// Of ticks, missed ticks and damaged frames.
    counts: [u32; 3],
    report: Report,
}

/// # Safety
/// `robot` points to a `hpi_robot`, and `memory` to `words` floats that nothing else uses while that is in use.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hpi_robot_init(
    robot: Option<&mut MaybeUninit<Robot>>,
    memory: *mut f32,
    words: usize,
    boot: i32,
) -> i32 {
    let Some(slot) = robot else { return -1 };
    // SAFETY: as for this function.
    let memory = unsafe { plan_memory(memory, words) };
    slot.write(Robot::new(memory, boot_cause(boot))).use_flash(&plan::IMAGE).map_or(-1, |()| 0)
}

/// # Safety
/// Here and below, `robot` has been through `hpi_robot_init`, and the other pointers are as in the header.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hpi_robot_switch(robot: Option<&mut Robot>, position: i32) {
    let positions = [Switch::Free, Switch::Arm, Switch::Stop, Switch::LieDown];
    let position = positions.get(position as usize).copied().unwrap_or(Switch::Stop);
    robot.into_iter().for_each(|robot| robot.set_switch(position));
}

/// # Safety
/// As above.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hpi_robot_drive(
    robot: Option<&mut Robot>,
    command: Option<&[f32; 3]>,
    readings: Option<&Readings>,
    servos: Option<&mut Servos>,
) -> i32 {
    let (Some(robot), Some(servos)) = (robot, servos) else { return FAULT };
    command.into_iter().for_each(|&command| robot.set_command(command));
    // SAFETY: as for this function.
    unsafe { with_readings(readings, |readings| _ = robot.tick(readings)) };
    robot.controller().map_or(FAULT, |controller| give(controller, servos))
}

/// # Safety
/// As above.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hpi_robot_miss(robot: Option<&mut Robot>) {
    robot.into_iter().for_each(Robot::miss_tick);
}

/// # Safety
/// As above.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hpi_robot_receive(robot: Option<&mut Robot>, bytes: *const u8, count: usize) -> i32 {
    let Some(robot) = robot else { return 0 };
    let was_armed = robot.vitals().run.is_some();
    // SAFETY: as for this function.
    unsafe { listed(bytes, count) }.iter().for_each(|&byte| robot.receive(byte));
    (was_armed && robot.vitals().run.is_none()).into()
}

/// # Safety
/// As above.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hpi_robot_transmit(robot: Option<&mut Robot>, bytes: *mut u8, room: usize) -> usize {
    // SAFETY: as for this function.
    robot.map_or(0, |robot| unsafe { transmit(|byte| robot.transmit(byte), bytes, room) })
}

/// # Safety
/// As above.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hpi_robot_status(robot: Option<&Robot>, status: Option<&mut MaybeUninit<Status>>) {
    let (Some(robot), Some(status)) = (robot, status) else { return };
    let (vitals, report) = (robot.vitals(), robot.controller().map(|controller| controller.report()));
    status.write(Status {
        plan: vitals.plan.unwrap_or(0),
        period: robot.period(),
        counts: [vitals.ticks, vitals.missed_ticks, vitals.damaged_frames],
        report: report.unwrap_or_default().into(),
    });
}
