//! The `defmt` log, sent as frames to the rig. Semihosting would halt a board with no debugger.

use crate::uart::Ports;
use core::cell::RefCell;
use cortex_m::interrupt::{self, Mutex};
use hpi_core::link::{MAX_FRAME, Port, Reply, encode};

type Pending = heapless::Vec<u8, 64>;

static STATE: Mutex<RefCell<(defmt::Encoder, Pending)>> =
    Mutex::new(RefCell::new((defmt::Encoder::new(), Pending::new())));

/// Runs `action` on the encoder, with a sink for its bytes. A message too long for it is cut.
fn with_encoder(action: impl FnOnce(&mut defmt::Encoder, &mut dyn FnMut(&[u8]))) {
    interrupt::free(|section| {
        let (encoder, pending) = &mut *STATE.borrow(section).borrow_mut();
        action(encoder, &mut |bytes| _ = pending.extend_from_slice(bytes));
    });
}

/// Sends what has been logged.
pub fn flush(ports: &mut Ports) {
    let pending = interrupt::free(|section| core::mem::take(&mut STATE.borrow(section).borrow_mut().1));
    ports.send(Port::Rig, encode(&Reply::Log(pending), &mut [0; MAX_FRAME]));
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
