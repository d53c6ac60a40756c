//! The C interface of a controller exported by hpi; see `include/hpi_controller.h`.
//!
//! Every function trusts its pointers to be as the header describes them, which is why each is
//! `unsafe`. A null pointer is refused.

#![no_std]

mod common;
#[allow(dead_code)]
mod controller;
mod machine;
pub mod plan;
mod robot;

use common::listed;
use controller::Controller;
use core::mem::MaybeUninit;
use hpi_core::{Command, Counts, MAX_EVENTS_PER_STEP, Measurement, Patch, Status};
use machine::{INPUTS, STATES};

const FAULT: i32 = 4;
const IDLE: i32 = 5;
const _: () = assert!(size_of::<Controller>() <= 8 * {{words}} && align_of::<Controller>() <= 8);

/// # Safety
/// `controller` is null or points to a `hpi_controller`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hpi_init(controller: Option<&mut MaybeUninit<Controller>>) -> i32 {
    controller.and_then(|slot| slot.write(Controller::blank()).restart().ok()).map_or(-1, |()| 0)
}

/// # Safety
/// `controller` has been through `hpi_init`, and the arrays have the header's lengths.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hpi_tick(
    controller: Option<&mut Controller>,
    values: Option<&[f32; STATES]>,
    mode: u8,
    events: *const u8,
    event_count: usize,
    input: Option<&mut MaybeUninit<[f32; INPUTS]>>,
) -> i32 {
    let (Some(controller), Some(input)) = (controller, input) else { return FAULT };
    // SAFETY: as for this function.
    let events = unsafe { listed(events, event_count) }.iter().copied().take(MAX_EVENTS_PER_STEP).collect();
    give(controller.tick(&Measurement { values: values.copied().unwrap_or([f32::NAN; STATES]), mode, events }), input)
}

/// # Safety
/// As for `hpi_tick`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hpi_tick_double(
    controller: Option<&mut Controller>,
    values: Option<&[f64; STATES]>,
    mode: u8,
    events: *const u8,
    event_count: usize,
    input: Option<&mut MaybeUninit<[f32; INPUTS]>>,
) -> i32 {
    let (Some(controller), Some(input)) = (controller, input) else { return FAULT };
    // SAFETY: as for this function.
    let events = unsafe { listed(events, event_count) };
    give(controller.tick_f64(values.unwrap_or(&[f64::NAN; STATES]), mode, events), input)
}

fn give(command: Command<INPUTS>, input: &mut MaybeUninit<[f32; INPUTS]>) -> i32 {
    input.write(command.input);
    match command.status {
        Status::Feedback => 0,
        Status::Patched => 1,
        Status::OffPlan => 2,
        Status::Finished => 3,
        Status::Idle => IDLE,
        _ => FAULT,
    }
}

/// # Safety
/// `controller` has been through `hpi_init`, and `offset` has the header's length.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hpi_offer(
    controller: Option<&mut Controller>,
    plan: u32,
    first_step: u32,
    steps: u32,
    segment: u32,
    offset: Option<&[f32; INPUTS]>,
) -> i32 {
    let (Some(controller), Some(&offset)) = (controller, offset) else { return -1 };
    controller.offer(Patch { plan, first_step, steps, segment, offset }).map_or(-1, |()| 0)
}

/// # Safety
/// `controller` has been through `hpi_init`, and `state` has the header's length.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hpi_estimate(
    controller: Option<&Controller>,
    state: Option<&mut MaybeUninit<[f32; STATES]>>,
) -> i32 {
    tell(controller.map(Controller::estimate), state)
}

fn tell(estimate: Option<(usize, &[f32; STATES])>, state: Option<&mut MaybeUninit<[f32; STATES]>>) -> i32 {
    let (Some((mode, estimate)), Some(state)) = (estimate, state) else { return -1 };
    state.write(*estimate);
    mode as i32
}

/// `hpi_counts`.
fn counted(counts: Counts) -> [u32; 4] {
    [counts.patches_applied, counts.patches_late, counts.faults, counts.unplanned_events]
}

/// # Safety
/// `controller` has been through `hpi_init`, and `counts` points to a `hpi_counts`.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn hpi_count(controller: Option<&Controller>, counts: Option<&mut MaybeUninit<[u32; 4]>>) {
    if let Some(counts) = counts {
        counts.write(counted(controller.map(Controller::counts).unwrap_or_default()));
    }
}
