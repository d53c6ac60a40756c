//! hpi's firmware for the STM32F405: board set-up around the core's loop. There is no heap.

#![no_std]
#![no_main]
// Each build uses a part of the drivers.
#![allow(dead_code)]

mod chip;
#[cfg(feature = "drivers")]
mod drivers;
#[cfg(all(feature = "timer", not(feature = "drivers")))]
mod following;
mod health;
#[cfg(not(feature = "timer"))]
mod lockstep;
mod logger;
mod machine;
#[cfg(feature = "flash")]
mod plan;
#[cfg(feature = "timer")]
mod platform;
mod program;
mod reset;
mod settings;
mod uart;
#[cfg(feature = "timer")]
mod watchdog;

use core::mem::MaybeUninit;
use hpi_core::link::Port;
use program::{PLAN_WORDS, Workspace};
use settings::STACK_BYTES;
use uart::Uart;

#[cfg(feature = "drivers")]
const DRIVER_BYTES: usize = drivers::RAM_BYTES;
#[cfg(not(feature = "drivers"))]
const DRIVER_BYTES: usize = 0;
/// The RAM left for uploaded plans and the solver, beside the stack and the ports' queues.
const FREE_BYTES: usize = (125 * 1024usize)
    .checked_sub(STACK_BYTES + DRIVER_BYTES)
    .expect("the model has too many states for this chip's 128 KiB of RAM");

#[cortex_m_rt::entry]
fn main() -> ! {
    // `entry` turns these into exclusive references.
    static mut PLAN: [f32; PLAN_WORDS] = [0.0; PLAN_WORDS];
    static mut WORKSPACE: MaybeUninit<Workspace> = MaybeUninit::uninit();

    // hpi looks for this text in the image, to be sure that it was built from these sources.
    core::hint::black_box(include_str!("identity.txt"));
    let (mut core, chip) = cortex_m::Peripherals::take().zip(stm32f4::stm32f405::Peripherals::take()).unwrap();
    // A bootloader may have left interrupts on that have no handler here, or all of them off.
    core.SYST.disable_interrupt();
    // SAFETY: masking interrupts is harmless, and no critical section is open.
    unsafe {
        core.NVIC.icer[..3].iter().for_each(|lines| lines.write(u32::MAX));
        cortex_m::interrupt::enable();
    }
    let clocks = chip::start(&chip);
    let banner = logger::Banner { boot: reset::cause(&chip.RCC), emulated: clocks.emulated };
    let link = Uart::open(Port::Link, &chip, clocks);
    #[cfg(not(feature = "drivers"))]
    let rig = Uart::open(Port::Rig, &chip, clocks);

    #[cfg(not(feature = "timer"))]
    program::on_rig_clock(lockstep::Board::new([link, rig], core.SYST, banner), PLAN, WORKSPACE);

    #[cfg(feature = "timer")]
    {
        let boot = banner.boot;
        // SAFETY: drivers are told to leave the watchdog alone.
        let watchdog = watchdog::Watchdog::new(unsafe { stm32f4::stm32f405::IWDG::steal() }, clocks.emulated);
        program::with_runtime(PLAN, WORKSPACE, boot, |runtime| {
            let platform = platform::Stm32 { link, timer: core.SYST, watchdog, clocks, banner };

            #[cfg(not(feature = "drivers"))]
            {
                let mut follower = program::Follower::default();
                following::run(platform, rig, |order, platform| {
                    follower.obey(order, runtime, platform, || health::measure(0))
                })
            }

            #[cfg(feature = "drivers")]
            {
                let (mut platform, mut drivers) = (platform, drivers::Robot::new(chip, clocks, boot));
                loop {
                    runtime.poll(&mut platform, &mut drivers);
                }
            }
        })
    }
}
