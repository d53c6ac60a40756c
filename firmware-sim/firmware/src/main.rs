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
mod reset;
mod settings;
mod uart;
#[cfg(feature = "timer")]
mod watchdog;

use core::mem::MaybeUninit;
use hpi_core::Knot;
use hpi_core::link::Port;
use machine::{INPUTS, STATES};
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
/// The solver's knots: a third of that memory, since the policy that it writes needs the rest.
const KNOTS: usize = if cfg!(feature = "solver") { FREE_BYTES / 3 / size_of::<Workspace>() } else { 0 };
const PLAN_WORDS: usize = (FREE_BYTES - KNOTS * size_of::<Workspace>()) / 4;

type Workspace = Knot<f32, STATES, INPUTS>;

#[cortex_m_rt::entry]
fn main() -> ! {
    // `entry` turns these into exclusive references.
    static mut PLAN: [f32; PLAN_WORDS] = [0.0; PLAN_WORDS];
    static mut WORKSPACE: MaybeUninit<[Workspace; KNOTS]> = MaybeUninit::uninit();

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
    lockstep::run([link, rig], core.SYST, banner, PLAN, WORKSPACE);

    #[cfg(feature = "timer")]
    {
        let (_, boot) = (WORKSPACE, banner.boot);
        // SAFETY: drivers are told to leave the watchdog alone.
        let watchdog = watchdog::Watchdog::new(unsafe { stm32f4::stm32f405::IWDG::steal() }, clocks.emulated);
        let mut runtime = hpi_core::link::Runtime::<machine::Machine, STATES, INPUTS>::new(PLAN, boot);
        // A rig measures from the plan's origin already.
        #[cfg(feature = "flash")]
        if runtime.use_flash(&plan::IMAGE, if cfg!(feature = "drivers") { plan::ORIGINS } else { &[] }).is_err() {
            defmt::error!("the plan in flash is not for this model");
        }
        let platform = platform::Stm32 { link, timer: core.SYST, watchdog, clocks, banner };

        #[cfg(not(feature = "drivers"))]
        following::run(platform, rig, &mut runtime);

        #[cfg(feature = "drivers")]
        {
            let (mut platform, mut drivers) = (platform, drivers::Robot::new(chip, clocks, boot));
            loop {
                runtime.poll(&mut platform, &mut drivers);
            }
        }
    }
}
