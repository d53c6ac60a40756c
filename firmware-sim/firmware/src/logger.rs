//! The `defmt` log, which leaves as frames. Semihosting would halt a board with no debugger.

use crate::program;
use crate::uart::Uart;
use core::cell::RefCell;
use cortex_m::interrupt::{self, Mutex};
use hpi_core::link::{Boot, MAX_FRAME, Note, Reply, encode};

type Pending = heapless::Deque<u8, 256>;

static STATE: Mutex<RefCell<(defmt::Encoder, Pending)>> =
    Mutex::new(RefCell::new((defmt::Encoder::new(), Pending::new())));

/// What is said at a boot, and again to each new host.
pub struct Banner {
    pub boot: Boot,
    pub emulated: bool,
}

pub fn note(note: Note, banner: &Banner) {
    match note {
        Note::Attached => {
            program::note(note);
            match banner.boot {
                Boot::Watchdog if banner.emulated => {
                    defmt::error!("the loop hung, and a model of the watchdog reset the emulated chip")
                }
                Boot::Watchdog => defmt::error!("the loop hung, and the watchdog reset the chip"),
                Boot::Fault => defmt::error!("a panic or a fault reset the chip"),
                _ => {}
            }
        }
        Note::Ready(plan) => defmt::info!("plan {=u32:08x} is whole and checked", plan),
        Note::Changed(plan) => defmt::info!("now running plan {=u32:08x}", plan),
        Note::Rejected(reason) => defmt::error!("a plan was rejected, reason {=u8}", reason as u8),
        Note::Armed => defmt::info!("armed"),
        Note::Missed(ticks) => defmt::warn!("{=u32} ticks missed so far", ticks),
        _ => program::note(note),
    }
}

/// The next bytes that have been logged.
pub fn take() -> heapless::Vec<u8, 64> {
    let pop = || interrupt::free(|section| STATE.borrow(section).borrow_mut().1.pop_front());
    core::iter::from_fn(pop).take(64).collect()
}

/// Sends all that has been logged.
pub fn flush(port: &mut Uart) {
    while let Some(bytes) = Some(take()).filter(|bytes| !bytes.is_empty()) {
        port.send(encode(&Reply::Log(bytes), &mut [0; MAX_FRAME]));
    }
}

/// Runs `action` on the encoder, with a sink for its bytes. What does not fit is cut.
#[inline(never)]
fn with_encoder(action: impl FnOnce(&mut defmt::Encoder, &mut dyn FnMut(&[u8]))) {
    interrupt::free(|section| {
        let (encoder, pending) = &mut *STATE.borrow(section).borrow_mut();
        action(encoder, &mut |bytes| bytes.iter().for_each(|&byte| _ = pending.push_back(byte)));
    });
}

#[defmt::global_logger]
struct Logger;

// SAFETY: only the main loop logs, never an interrupt, so messages do not interleave.
unsafe impl defmt::Logger for Logger {
    fn acquire() {
        with_encoder(|encoder, sink| encoder.start_frame(sink));
    }

    unsafe fn flush() {}

    unsafe fn release() {
        with_encoder(|encoder, sink| encoder.end_frame(sink));
    }

    unsafe fn write(bytes: &[u8]) {
        with_encoder(|encoder, sink| encoder.write(bytes, sink));
    }
}
