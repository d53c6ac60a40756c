//! The loop on a test rig's clock: each measurement is a frame, and makes one tick.

use crate::health;
use crate::logger::{self, Banner};
use crate::uart::{self, Uart};
use cortex_m::peripheral::{SYST, syst::SystClkSource};
use hpi_core::link::{Hardware, Health, Note, Port};

/// SysTick counts down through 24 bits.
const TICKS: u32 = 0x00ff_ffff;

pub struct Board {
    ports: [Uart; 2],
    /// The log goes where the rig's orders come from.
    log: Port,
    banner: Banner,
    /// SysTick's last reading: cycles on a chip, and a fixed multiple of instructions under QEMU's `-icount`.
    clock: u32,
}

impl Hardware for Board {
    fn send(&mut self, port: Port, bytes: &[u8]) {
        self.ports[port as usize].send(bytes);
    }

    fn lap(&mut self) -> u32 {
        let now = SYST::get_current();
        core::mem::replace(&mut self.clock, now).wrapping_sub(now) & TICKS
    }

    fn health(&mut self) -> Health {
        self.lap();
        // SAFETY: the loop, of a million instructions, touches one register and the flags.
        unsafe {
            core::arch::asm!("2:", "subs {0}, #1", "bne 2b", inout(reg) 500_000u32 => _, options(nomem, nostack))
        };
        let health = health::measure(self.lap());
        logger::flush(&mut self.ports[self.log as usize]);
        health
    }

    #[inline(never)]
    fn note(&mut self, note: Note) {
        logger::note(note, &self.banner);
        logger::flush(&mut self.ports[self.log as usize]);
    }

    fn attach(&mut self) {
        self.log = Port::Link;
        self.note(Note::Attached);
    }
}

impl Board {
    pub fn new(ports: [Uart; 2], mut timer: SYST, banner: Banner) -> Self {
        timer.set_clock_source(SystClkSource::Core);
        timer.set_reload(TICKS);
        timer.clear_current();
        timer.enable_counter();
        Self { ports, log: Port::Rig, banner, clock: 0 }
    }

    /// Passes each byte to `receive`.
    #[inline(always)]
    pub fn run(mut self, mut receive: impl FnMut(Port, u8, &mut Self)) -> ! {
        self.note(Note::Attached);
        loop {
            match [Port::Link, Port::Rig].into_iter().find_map(|port| Some((port, self.ports[port as usize].pop()?))) {
                Some((port, byte)) => receive(port, byte, &mut self),
                None => uart::sleep(),
            }
        }
    }
}
