//! Calls every function of the C library in a closed loop, and tells QEMU how deep each went into a painted stack.

#![no_std]
#![no_main]
#![allow(dead_code)]

mod machine;
mod plan;
mod sizes;

use core::fmt::Write;
use hpi_core::link::{CHUNK_WORDS, MAX_FRAME, Request, encode, fingerprint, plan_id};
use hpi_core::{Model, Setup};
use machine::{INPUTS, Machine, STATES};
use stm32f4 as _;

const PAINT: u32 = 0xcccc_cccc;
/// The most of a plan that is uploaded, and the most ticks.
const MEMORY: usize = 10_000;
const TICKS: usize = 1000;

type Any = *mut u64;

unsafe extern "C" {
    static __sheap: u32;
    fn hpi_init(controller: Any) -> i32;
    fn hpi_tick(controller: Any, values: *const f32, mode: u8, events: *const u8, count: usize, input: *mut f32)
    -> i32;
    fn hpi_tick_double(
        controller: Any,
        values: *const f64,
        mode: u8,
        events: *const u8,
        count: usize,
        input: *mut f32,
    ) -> i32;
    fn hpi_offer(controller: Any, plan: u32, first: u32, steps: u32, segment: u32, offset: *const f32) -> i32;
    fn hpi_estimate(controller: Any, state: *mut f32) -> i32;
    fn hpi_count(controller: Any, counts: Any);
    fn hpi_robot_init(robot: Any, memory: *mut f32, words: usize, boot: i32) -> i32;
    fn hpi_robot_switch(robot: Any, position: i32);
    fn hpi_robot_tick(
        robot: Any,
        values: *const f32,
        mode: u8,
        events: *const u8,
        count: usize,
        input: *mut f32,
    ) -> i32;
    fn hpi_robot_tick_double(
        robot: Any,
        values: *const f64,
        mode: u8,
        events: *const u8,
        count: usize,
        input: *mut f32,
    ) -> i32;
    fn hpi_robot_miss(robot: Any);
    fn hpi_robot_receive(robot: Any, bytes: *const u8, count: usize) -> i32;
    fn hpi_robot_transmit(robot: Any, bytes: *mut u8, room: usize) -> usize;
    fn hpi_robot_status(robot: Any, status: Any);
    fn hpi_robot_estimate(robot: Any, state: *mut f32) -> i32;
}

#[derive(Default)]
struct Needs(heapless::LinearMap<&'static str, usize, 16>);

impl Needs {
    #[inline(never)]
    fn note(&mut self, name: &'static str, call: &mut dyn FnMut()) {
        let (bottom, top) = (&raw const __sheap as usize, cortex_m::register::msp::read() as usize);
        let (mut address, word) = (bottom, |address: usize| address as *mut u32);
        // SAFETY: this RAM is below the stack pointer and above all statics, and no interrupt is on.
        unsafe {
            while address < top {
                word(address).write_volatile(PAINT);
                address += 4;
            }
            call();
            address = bottom;
            while address < top && word(address).read_volatile() == PAINT {
                address += 4;
            }
        }
        assert!(address > bottom);
        self.0.insert(name, self.0.get(name).map_or(0, |&need| need).max(top - address)).unwrap();
    }
}

macro_rules! call {
    ($needs:ident, $name:ident($($argument:expr),*)) => {
        // SAFETY: the arguments are as the header describes them.
        $needs.note(stringify!($name), &mut || _ = unsafe { $name($($argument),*) })
    };
}

#[cortex_m_rt::entry]
fn main() -> ! {
    static mut CONTROLLERS: [[u64; sizes::CONTROLLER / 8 + 1]; 2] = [[0; sizes::CONTROLLER / 8 + 1]; 2];
    static mut ROBOT: [u64; sizes::ROBOT / 8 + 1] = [0; sizes::ROBOT / 8 + 1];
    static mut PLANS: [f32; MEMORY] = [0.0; MEMORY];
    // hpi looks for this text in the image, to be sure that it was built from these sources.
    core::hint::black_box(include_str!("identity.txt"));

    let ([single, double], robot) = (CONTROLLERS.each_mut().map(|words| words.as_mut_ptr()), ROBOT.as_mut_ptr());
    let (mut needs, mut scratch, mut frame) = (Needs::default(), [0u64; 32], [0; MAX_FRAME]);
    let Setup { problem, sensors, .. } = Setup::<Machine, STATES, INPUTS>::read(&plan::IMAGE).unwrap().0;
    let (mut mode, mut state, mut events) = (problem.start_mode, problem.start, heapless::Vec::<u8, 8>::new());
    call!(needs, hpi_init(single));
    call!(needs, hpi_init(double));
    call!(needs, hpi_robot_init(robot, PLANS.as_mut_ptr(), MEMORY, 0));
    call!(needs, hpi_robot_switch(robot, 1));

    // The same plan with telemetry at every step, which is taken between two cycles.
    let words = plan::IMAGE.len().min(MEMORY);
    let word = |index: usize| if index == 3 { 1.0 } else { plan::IMAGE[index] };
    (0..words).for_each(|index| PLANS[index] = word(index));
    let (plan, model) = (plan_id(&PLANS[..words]), fingerprint::<Machine, STATES, INPUTS>());
    let chunk = |first: usize| Request::Chunk {
        plan,
        offset: first as u32,
        words: (first..words).take(CHUNK_WORDS).map(word).collect(),
    };
    let mut upload = [Request::Hello, Request::Begin { plan, model, words: words as u32 }]
        .into_iter()
        .chain((0..words).step_by(CHUNK_WORDS).map(chunk));

    for step in 0..if plan::STEPS == 0 { TICKS } else { TICKS.min(plan::STEPS + 1) } {
        let whole = sensors.iter().all(Option::is_none);
        let near = state.map(f64::from);
        let near = if whole { near } else { Machine::output(&problem.cast::<f64>().model(), mode, near) };
        let origin = plan::ORIGINS.get(mode).or(plan::ORIGINS.first()).unwrap_or(&[0.0; STATES]);
        let precise: [f64; STATES] = core::array::from_fn(|i| near[i] + origin[i]);
        let (values, mut input, zero) = (precise.map(|value| value as f32), [0.0; INPUTS], [0.0; INPUTS]);
        let (now, listed, count, out) = (mode as u8, events.as_ptr(), events.len(), scratch.as_mut_ptr());

        call!(needs, hpi_offer(single, plan::PLAN_ID, step as u32, 2, 0, zero.as_ptr()));
        call!(needs, hpi_tick(single, values.as_ptr(), now, listed, count, out.cast()));
        call!(needs, hpi_tick_double(double, precise.as_ptr(), now, listed, count, input.as_mut_ptr()));
        call!(needs, hpi_estimate(single, out.cast()));
        call!(needs, hpi_count(single, out));
        match step % 2 {
            0 => call!(needs, hpi_robot_tick(robot, values.as_ptr(), now, listed, count, out.cast())),
            _ => call!(needs, hpi_robot_tick_double(robot, precise.as_ptr(), now, listed, count, out.cast())),
        }
        let (from, first_step) = (zero.into_iter().collect::<heapless::Vec<_, _>>(), step as u32 + 1);
        let ramp = Request::Ramp {
            plan: plan::PLAN_ID,
            run: 0,
            first_step,
            steps: 2,
            stage: 0,
            crossing: [9; 2],
            to: from.clone(),
            from,
        };
        for request in upload.by_ref().take(8).chain([Request::Watch { echo: 0, period: 1 }, ramp]) {
            let bytes = encode(&request, &mut frame);
            call!(needs, hpi_robot_receive(robot, bytes.as_ptr(), bytes.len()));
            call!(needs, hpi_robot_transmit(robot, out.cast(), MAX_FRAME));
        }
        call!(needs, hpi_robot_status(robot, out));
        call!(needs, hpi_robot_estimate(robot, out.cast()));
        events.clear();
        problem.step(step, &mut mode, &mut state, &input, |event| _ = events.push(event.transition as u8));
    }
    call!(needs, hpi_robot_miss(robot));
    call!(needs, hpi_robot_switch(robot, 2));

    for (name, bytes) in &needs.0 {
        let mut line = heapless::String::<64>::new();
        write!(line, "{name} {bytes}\n\0").unwrap();
        semihost(WRITE, line.as_ptr() as usize);
    }
    exit(true)
}

/// Two of Arm's semihosting operations.
const WRITE: usize = 0x04;
const EXIT: usize = 0x18;

fn semihost(operation: usize, argument: usize) {
    // SAFETY: QEMU takes the breakpoint, and at most reads a string.
    unsafe { core::arch::asm!("bkpt #0xab", inout("r0") operation => _, in("r1") argument) };
}

fn exit(success: bool) -> ! {
    loop {
        semihost(EXIT, if success { 0x20026 } else { 0x20023 });
    }
}

#[panic_handler]
fn panic(_: &core::panic::PanicInfo<'_>) -> ! {
    exit(false)
}

#[cortex_m_rt::exception(trampoline = false)]
unsafe fn HardFault() -> ! {
    exit(false)
}
