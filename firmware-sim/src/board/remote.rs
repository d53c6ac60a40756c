//! A board at the end of one or two byte streams.

use super::log::Log;
use super::{Answer, Board, BoardError, order_frame};
use hpi_core::link::{Decoder, MAX_FRAME, Order, Reply, encode};
use std::io::{BufReader, ErrorKind, Read, Write};
use std::time::{Duration, Instant};

/// The most link bytes sent before an answer is awaited: half the firmware's receive queue.
const BURST: usize = 512;

pub(super) trait Stream: Read + Write + Send {}
impl<T: Read + Write + Send> Stream for T {}

/// The Cortex-M image in QEMU, or a board on a serial port.
pub struct Remote {
    rig: BufReader<Box<dyn Stream>>,
    /// With none, the link shares the rig's stream.
    link: Option<Box<dyn Stream>>,
    decoder: Decoder,
    sent: u32,
    received: u32,
    patience: Duration,
    log: Log,
    pub(super) emulator: Option<super::emulator::Process>,
}

impl Remote {
    /// Reads on both streams must time out.
    pub(super) fn new(rig: Box<dyn Stream>, link: Option<Box<dyn Stream>>, patience: Duration, elf: &[u8]) -> Self {
        let (rig, log) = (BufReader::new(rig), Log::new(elf));
        Self { rig, link, decoder: Decoder::default(), sent: 0, received: 0, patience, log, emulator: None }
    }

    /// Waits for the firmware to announce its boot with a log message. Bytes that reach a USART
    /// before it is enabled are lost.
    pub(super) fn await_boot(&mut self) -> Result<(), BoardError> {
        let deadline = Instant::now() + self.patience;
        loop {
            if let Reply::Log(bytes) = self.next_reply(deadline)? {
                self.log.push(&bytes);
                return Ok(());
            }
        }
    }

    fn next_reply(&mut self, deadline: Instant) -> Result<Reply, BoardError> {
        // The deadline also ends the wait on a port that babbles.
        while Instant::now() < deadline {
            let mut byte = [0];
            match self.rig.read_exact(&mut byte) {
                Ok(()) => {}
                Err(error) if matches!(error.kind(), ErrorKind::TimedOut | ErrorKind::WouldBlock) => continue,
                Err(error) => return Err(error.into()),
            }
            if let Some(Ok(reply)) = self.decoder.push(byte[0]) {
                return Ok(reply);
            }
        }
        Err(BoardError::Silent)
    }

    fn round_trip(&mut self, link_bytes: &[u8], order: Order, heard: &mut Vec<u8>) -> Result<Answer, BoardError> {
        self.sent = self.sent.wrapping_add(link_bytes.len() as u32);
        self.link.as_mut().unwrap_or(self.rig.get_mut()).write_all(link_bytes)?;
        self.rig.get_mut().write_all(&order_frame(self.sent, order))?;
        let deadline = Instant::now() + self.patience;
        loop {
            match self.next_reply(deadline)? {
                Reply::Rig { link_bytes, message_clock, outcome } => {
                    if let Some(link) = &mut self.link {
                        let owed = link_bytes.wrapping_sub(std::mem::replace(&mut self.received, link_bytes));
                        link.take(owed.into()).read_to_end(heard)?;
                    }
                    return Ok(Answer { outcome, link_bytes: std::mem::take(heard), message_clock });
                }
                Reply::Log(bytes) => self.log.push(&bytes),
                for_host => heard.extend_from_slice(encode(&for_host, &mut [0; MAX_FRAME])),
            }
        }
    }
}

impl Board for Remote {
    fn exchange(&mut self, mut link_bytes: &[u8], order: Order) -> Result<Answer, BoardError> {
        let mut heard = Vec::new();
        while link_bytes.len() > BURST {
            // Cut between frames, so that an order on a shared port splits none.
            let cut = link_bytes[..BURST].iter().rposition(|&byte| byte == 0).map_or(BURST, |zero| zero + 1);
            heard = self.round_trip(&link_bytes[..cut], Order::Wait, &mut heard)?.link_bytes;
            link_bytes = &link_bytes[cut..];
        }
        self.round_trip(link_bytes, order, &mut heard)
    }

    fn take_log(&mut self) -> Vec<String> {
        self.log.take_lines()
    }
}
