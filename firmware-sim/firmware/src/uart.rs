//! The two USARTs at 921,600 baud, 8N1. A byte must be taken within 11 microseconds, so an
//! interrupt receives; the main loop sends whenever it waits.

use crate::chip::{Clocks, Register};
use core::cell::RefCell;
use cortex_m::interrupt::{self, InterruptNumber, Mutex};
use cortex_m::peripheral::NVIC;
use heapless::Deque;
use hpi_core::link::Port;

const BAUD: u32 = 921_600;
const PORTS: [Port; 2] = [Port::Link, Port::Rig];

// Bits of the status register; the first also enables its interrupt in control register 1.
const RECEIVED: u32 = 1 << 5;
const OVERRUN: u32 = 1 << 3;
const TRANSMIT_EMPTY: u32 = 1 << 7;
/// USART, transmitter and receiver enable.
const ENABLE: u32 = 1 << 13 | 1 << 3 | 1 << 2;

#[derive(Clone, Copy)]
struct Usart {
    base: usize,
    interrupt: u16,
}

/// USART1 and USART2, in the order of `PORTS`.
const USARTS: [Usart; 2] = [Usart { base: 0x4001_1000, interrupt: 37 }, Usart { base: 0x4000_4400, interrupt: 38 }];

impl Usart {
    fn status(self) -> u32 {
        Register(self.base).read()
    }

    fn data(self) -> Register {
        Register(self.base + 0x04)
    }
}

// SAFETY: the numbers are those of the chip's vector table, and never change.
unsafe impl InterruptNumber for Usart {
    fn number(self) -> u16 {
        self.interrupt
    }
}

static INBOXES: Mutex<RefCell<[Deque<u8, 1024>; 2]>> = Mutex::new(RefCell::new([Deque::new(), Deque::new()]));

/// Every interrupt comes here, and only the USARTs' are enabled.
#[cortex_m_rt::exception]
unsafe fn DefaultHandler(_number: i16) {
    interrupt::free(|section| {
        for (usart, inbox) in USARTS.iter().zip(INBOXES.borrow(section).borrow_mut().iter_mut()) {
            // An overrun can raise the interrupt with nothing received. Reading the status and then
            // the data clears it, and noise and framing errors too. A lost byte fails a checksum.
            if usart.status() & (RECEIVED | OVERRUN) != 0 {
                let _ = inbox.push_back(usart.data().read() as u8);
            }
        }
    });
}

pub struct Ports {
    outboxes: [Deque<u8, 256>; 2],
}

impl Ports {
    pub fn open(clocks: &Clocks) -> Self {
        for (usart, clock) in USARTS.into_iter().zip([clocks.apb2, clocks.apb1]) {
            // With sixteenfold oversampling, the divider in sixteenths is the clock over the rate.
            Register(usart.base + 0x08).write((clock + BAUD / 2) / BAUD);
            Register(usart.base + 0x0c).write(ENABLE | RECEIVED);
            // SAFETY: no critical section here relies on this interrupt being masked by itself.
            unsafe { NVIC::unmask(usart) };
        }
        Self { outboxes: [Deque::new(), Deque::new()] }
    }

    pub fn send(&mut self, port: Port, bytes: &[u8]) {
        for &byte in bytes {
            while self.outboxes[port as usize].push_back(byte).is_err() {
                self.transmit();
            }
        }
    }

    /// Sends what is queued, and sleeps when nothing is, until a byte comes.
    pub fn next_byte(&mut self) -> (Port, u8) {
        loop {
            self.transmit();
            let idle = self.outboxes.iter().all(Deque::is_empty);
            let next = interrupt::free(|section| {
                let mut inboxes = INBOXES.borrow(section).borrow_mut();
                let next = PORTS.into_iter().find_map(|port| Some((port, inboxes[port as usize].pop_front()?)));
                // A masked interrupt still ends the sleep, so none is missed after the check.
                if next.is_none() && idle {
                    cortex_m::asm::wfi();
                }
                next
            });
            if let Some(next) = next {
                return next;
            }
        }
    }

    fn transmit(&mut self) {
        for (usart, outbox) in USARTS.iter().zip(&mut self.outboxes) {
            if !outbox.is_empty()
                && usart.status() & TRANSMIT_EMPTY != 0
                && let Some(byte) = outbox.pop_front()
            {
                usart.data().write(byte.into());
            }
        }
    }
}
