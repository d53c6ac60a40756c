//! The loop on the timer, with a simulated plant on the rig's port. The timer stands still while that works.

use crate::logger;
use crate::platform::Stm32;
use crate::uart::{self, Uart};
use hpi_core::link::{Decoder, MAX_FRAME, Note, Order, Outcome, Platform, Reply, Request, encode};

pub fn run(mut platform: Stm32, mut rig: Uart, mut obey: impl FnMut(Order, &mut Stm32) -> Outcome) -> ! {
    let (mut decoder, mut last, mut has_ticked) = (Decoder::default(), None, false);
    platform.note(Note::Attached);
    logger::flush(&mut rig);
    loop {
        let Some(byte) = rig.pop() else {
            uart::sleep();
            continue;
        };
        let Some(Ok(Request::Numbered { number, link_bytes, order })) = decoder.push(byte) else { continue };
        while (platform.link.received().wrapping_sub(link_bytes) as i32) < 0 {
            uart::sleep();
        }
        let outcome = match last.take().filter(|(last, _)| *last == number) {
            Some((_, outcome)) => outcome,
            None => {
                // The first tick starts the timer.
                if order.is_tick() && core::mem::replace(&mut has_ticked, true) {
                    platform.timer.enable_counter();
                }
                let outcome = obey(order, &mut platform);
                platform.timer.disable_counter();
                outcome
            }
        };
        last = Some((number, outcome.clone()));
        let reply = Reply::Numbered { number, link_bytes: platform.link.sent, message_clock: 0, outcome };
        rig.send(encode(&reply, &mut [0; MAX_FRAME]));
    }
}
