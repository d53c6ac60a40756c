//! What the firmware measures of itself: time, flash, RAM and stack.

use cortex_m::peripheral::{SYST, syst::SystClkSource};
use hpi_core::link::Health;

/// SysTick counts down through 24 bits.
const TICKS: u32 = 0x00ff_ffff;
const FLASH_START: usize = 0x0800_0000;
const RAM_START: usize = 0x2000_0000;

// Placed by cortex-m-rt's linker script. Only their addresses are used.
unsafe extern "C" {
    static __sidata: u32;
    static __sdata: u32;
    static __edata: u32;
    static __sheap: u32;
    static _stack_start: u32;
}

/// SysTick: cycles on a chip, and a fixed multiple of instructions under QEMU's `-icount`.
pub struct Stopwatch(u32);

impl Stopwatch {
    pub fn start() -> Self {
        if let Some(cortex_m::Peripherals { SYST: mut timer, .. }) = cortex_m::Peripherals::take() {
            timer.set_clock_source(SystClkSource::Core);
            timer.set_reload(TICKS);
            timer.clear_current();
            timer.enable_counter();
        }
        Self(0)
    }

    pub fn lap(&mut self) -> u32 {
        let now = SYST::get_current();
        core::mem::replace(&mut self.0, now).wrapping_sub(now) & TICKS
    }
}

pub fn measure(stopwatch: &mut Stopwatch) -> Health {
    stopwatch.lap();
    // SAFETY: the loop, of a million instructions, touches one register and the flags.
    unsafe { core::arch::asm!("2:", "subs {0}, #1", "bne 2b", inout(reg) 500_000u32 => _, options(nomem, nostack)) };
    let calibration = stopwatch.lap();

    let (bottom, top) = (&raw const __sheap as usize, &raw const _stack_start as usize);
    // SAFETY: this is RAM that the reset handler painted and that holds nothing but the stack.
    let painted =
        |address: &usize| unsafe { (*address as *const u32).read_volatile() } == cortex_m_rt::STACK_PAINT_VALUE;
    let untouched = 4 * (bottom..top).step_by(4).take_while(painted).count();
    let data = &raw const __edata as usize - &raw const __sdata as usize;
    Health {
        flash: (&raw const __sidata as usize + data - FLASH_START) as u32,
        statics: (bottom - RAM_START) as u32,
        stack: (top - bottom - untouched) as u32,
        calibration,
    }
}
