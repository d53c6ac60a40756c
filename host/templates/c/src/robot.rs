//! `hpi_robot`: the controller with a link, a switch and counters.

use crate::common::{boot_cause, listed, plan_memory, transmit};
use crate::machine::{INPUTS, Machine, STATES};
use crate::{FAULT, counted, give, plan, tell};
use core::mem::MaybeUninit;
use hpi_core::link::{Runtime, Switch};
use hpi_core::{MAX_EVENTS_PER_STEP, Measurement};

type Robot = Runtime<'static, Machine, STATES, INPUTS>;
type Input = MaybeUninit<[f32; INPUTS]>;

const _: () = assert!(size_of::<Robot>() <= 8 * {{robot_words}} && align_of::<Robot>() <= 8);

/// `hpi_status`.
#[repr(C)]
pub struct Status {
    plan: u32,
    armed: u32,
    period: f32,
    ticks: u32,
    missed_ticks: u32,
    damaged_frames: u32,
    counts: [u32; 4],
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
    slot.write(Robot::new(memory, boot_cause(boot))).use_flash(&plan::IMAGE, plan::ORIGINS).map_or(-1, |()| 0)
}

/// # Safety
/// Here and below, `robot` has been through `hpi_robot_init`, and the arrays have the header's lengths.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hpi_robot_switch(robot: Option<&mut Robot>, position: i32) {
    let position = [Switch::Free, Switch::Arm].get(position as usize).copied().unwrap_or(Switch::Stop);
    robot.into_iter().for_each(|robot| robot.set_switch(position));
}

/// # Safety
/// As above.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hpi_robot_tick(
    robot: Option<&mut Robot>,
    values: Option<&[f32; STATES]>,
    mode: u8,
    events: *const u8,
    event_count: usize,
    input: Option<&mut Input>,
) -> i32 {
    let (Some(robot), Some(input)) = (robot, input) else { return FAULT };
    // SAFETY: as for this function.
    let events = unsafe { listed(events, event_count) }.iter().copied().take(MAX_EVENTS_PER_STEP).collect();
    give(robot.tick(&Measurement { values: values.copied().unwrap_or([f32::NAN; STATES]), mode, events }), input)
}

/// # Safety
/// As above.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hpi_robot_tick_double(
    robot: Option<&mut Robot>,
    values: Option<&[f64; STATES]>,
    mode: u8,
    events: *const u8,
    event_count: usize,
    input: Option<&mut Input>,
) -> i32 {
    let (Some(robot), Some(input)) = (robot, input) else { return FAULT };
    // SAFETY: as for this function.
    let events = unsafe { listed(events, event_count) };
    give(robot.tick_f64(values.unwrap_or(&[f64::NAN; STATES]), mode, events), input)
}

/// # Safety
/// As above.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hpi_robot_miss(robot: Option<&mut Robot>) {
    robot.into_iter().for_each(Robot::miss_tick);
}

/// # Safety
/// As above, and `bytes` points to `count` bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hpi_robot_receive(robot: Option<&mut Robot>, bytes: *const u8, count: usize) -> i32 {
    let Some(robot) = robot else { return 0 };
    let armed = robot.estimate().is_some();
    // SAFETY: as for this function.
    unsafe { listed(bytes, count) }.iter().for_each(|&byte| robot.receive(byte));
    (armed && robot.estimate().is_none()).into()
}

/// # Safety
/// As above, and `bytes` points to `room` bytes.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hpi_robot_transmit(robot: Option<&mut Robot>, bytes: *mut u8, room: usize) -> usize {
    // SAFETY: as for this function.
    robot.map_or(0, |robot| unsafe { transmit(|byte| robot.transmit(byte), bytes, room) })
}

/// # Safety
/// As above, and `status` points to a `hpi_status`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hpi_robot_status(robot: Option<&Robot>, status: Option<&mut MaybeUninit<Status>>) {
    let (Some(robot), Some(status)) = (robot, status) else { return };
    let vitals = robot.vitals();
    status.write(Status {
        plan: vitals.plan.unwrap_or(0),
        armed: vitals.run.is_some().into(),
        period: robot.period(),
        ticks: vitals.ticks,
        missed_ticks: vitals.missed_ticks,
        damaged_frames: vitals.damaged_frames,
        counts: counted(vitals.counts),
    });
}

/// # Safety
/// As above.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hpi_robot_estimate(
    robot: Option<&Robot>,
    state: Option<&mut MaybeUninit<[f32; STATES]>>,
) -> i32 {
    tell(robot.and_then(Robot::estimate), state)
}
