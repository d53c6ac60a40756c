//! A board at the end of one or two byte streams.

use super::log::Log;
use super::{Answer, Board, BoardError, order_frame};
use hpi_core::link::{Decoder, MAX_FRAME, Order, Outcome, Reply, Request, encode};
use std::io::{self, BufReader, ErrorKind, Read, Write};
use std::time::{Duration, Instant};

/// The most link bytes sent before an answer is awaited: half the firmware's receive queue.
const BURST: usize = 512;
/// The copies of the first order, so that damage does not make a board seem older than it is.
const PROBES: u32 = 3;

pub(super) trait Stream: Read + Write + Send {}
impl<T: Read + Write + Send> Stream for T {}

/// How long an answer is awaited.
#[derive(Clone, Copy)]
pub(super) struct Timeouts {
    pub repeat: Duration,
    pub give_up: Duration,
}

/// Whether the firmware takes numbered orders, which alone can be repeated.
#[derive(Clone, Copy, PartialEq)]
enum Orders {
    Unknown,
    /// With the last one's number.
    Numbered(u8),
    Plain,
}

/// The Cortex-M image in QEMU, or a board on a serial port. An order or an answer that is damaged is sent again.
pub struct Remote {
    rig: BufReader<Box<dyn Stream>>,
    /// With none, the link shares the rig's stream.
    link: Option<Box<dyn Stream>>,
    decoder: Decoder,
    link_decoder: Decoder,
    sent: u32,
    received: u32,
    orders: Orders,
    timeouts: Timeouts,
    log: Log,
    /// What the board has sent to the host in this exchange.
    heard: Vec<u8>,
    /// Whether it ticks on its own timer, which no order may come between.
    pub(super) timed: bool,
    pub(super) emulator: Option<super::process::Process>,
}

/// Repeats `attempt` while it times out; none if it still does at the `deadline`.
fn until<T>(deadline: Instant, mut attempt: impl FnMut() -> io::Result<T>) -> io::Result<Option<T>> {
    while Instant::now() < deadline {
        match attempt() {
            Err(error)
                if matches!(error.kind(), ErrorKind::TimedOut | ErrorKind::WouldBlock | ErrorKind::Interrupted) => {}
            result => return result.map(Some),
        }
    }
    Ok(None)
}

fn write(stream: &mut dyn Stream, mut bytes: &[u8], deadline: Instant) -> Result<(), BoardError> {
    while !bytes.is_empty() {
        bytes = &bytes[until(deadline, || stream.write(bytes))?.ok_or(BoardError::Silent)?..];
    }
    Ok(())
}

fn numbered_frame(number: u8, link_bytes: u32, order: Order) -> Vec<u8> {
    encode(&Request::Numbered { number, link_bytes, order }, &mut [0; MAX_FRAME]).to_vec()
}

impl Remote {
    /// Reads on both streams must time out.
    pub(super) fn new(rig: Box<dyn Stream>, link: Option<Box<dyn Stream>>, timeouts: Timeouts, elf: &[u8]) -> Self {
        let (rig, log, decoder, orders) = (BufReader::new(rig), Log::new(elf), Decoder::default(), Orders::Unknown);
        Self {
            rig,
            link,
            link_decoder: decoder.clone(),
            decoder,
            sent: 0,
            received: 0,
            orders,
            timeouts,
            log,
            heard: Vec::new(),
            timed: false,
            emulator: None,
        }
    }

    /// Waits for the firmware to announce its boot with a log message. Bytes that reach a USART
    /// before it is enabled are lost.
    pub(super) fn await_boot(&mut self) -> Result<(), BoardError> {
        let deadline = Instant::now() + self.timeouts.give_up;
        loop {
            if let Reply::Log(bytes) = self.next_reply(deadline)?.ok_or(BoardError::Silent)? {
                self.log.push(&bytes);
                return Ok(());
            }
        }
    }

    fn next_reply(&mut self, deadline: Instant) -> io::Result<Option<Reply>> {
        // The deadline also ends the wait on a port that babbles.
        let mut byte = [0];
        while until(deadline, || self.rig.read_exact(&mut byte))?.is_some() {
            if let Some(Ok(reply)) = self.decoder.push(byte[0]) {
                return Ok(Some(reply));
            }
        }
        Ok(None)
    }

    /// Sends `frames` until an answer comes that `wanted` takes by its number, if it has one.
    fn ask(&mut self, frames: &[u8], wanted: impl Fn(Option<u8>) -> bool) -> Result<(Option<u8>, Answer), BoardError> {
        let (deadline, Timeouts { repeat, give_up }) = (Instant::now() + self.timeouts.give_up, self.timeouts);
        for attempt in 1.. {
            write(self.rig.get_mut(), frames, deadline)?;
            let wait = if self.orders == Orders::Plain { give_up } else { repeat * attempt };
            let again = deadline.min(Instant::now() + wait);
            while let Some(reply) = self.next_reply(again)? {
                let (number, link_bytes, message_clock, outcome) = match reply {
                    Reply::Rig { link_bytes, message_clock, outcome } => (None, link_bytes, message_clock, outcome),
                    Reply::Numbered { number, link_bytes, message_clock, outcome } => {
                        (Some(number), link_bytes, message_clock, outcome)
                    }
                    other => {
                        self.pass_on(other);
                        continue;
                    }
                };
                if wanted(number) {
                    self.read_link(link_bytes, deadline)?;
                    return Ok((number, Answer { outcome, link_bytes: Vec::new(), message_clock }));
                }
            }
        }
        Err(BoardError::Silent)
    }

    fn pass_on(&mut self, reply: Reply) {
        match reply {
            Reply::Log(bytes) => self.log.push(&bytes),
            for_host => self.heard.extend_from_slice(encode(&for_host, &mut [0; MAX_FRAME])),
        }
    }

    /// Reads a link of its own until `count` bytes have come over it.
    fn read_link(&mut self, count: u32, deadline: Instant) -> Result<(), BoardError> {
        let Some(link) = &mut self.link else { return Ok(()) };
        let (mut bytes, mut filled) =
            (vec![0; count.wrapping_sub(std::mem::replace(&mut self.received, count)) as usize], 0);
        while filled < bytes.len() {
            filled += until(deadline, || link.read(&mut bytes[filled..]))?
                .filter(|&read| read > 0)
                .ok_or(BoardError::Silent)?;
        }
        // A period may end within a frame.
        let replies: Vec<Reply> = bytes.iter().filter_map(|&byte| self.link_decoder.push(byte)?.ok()).collect();
        replies.into_iter().for_each(|reply| self.pass_on(reply));
        Ok(())
    }

    fn round_trip(&mut self, link_bytes: &[u8], order: Order) -> Result<Answer, BoardError> {
        if self.orders == Orders::Unknown {
            let frames =
                [numbered_frame(0, 0, Order::Wait).repeat(PROBES as usize), order_frame(0, Order::Wait)].concat();
            self.orders = self
                .ask(&frames, |number| number.is_none_or(|number| number == 0))?
                .0
                .map_or(Orders::Plain, Orders::Numbered);
        }
        self.sent = self.sent.wrapping_add(link_bytes.len() as u32);
        write(self.link.as_mut().unwrap_or(self.rig.get_mut()), link_bytes, Instant::now() + self.timeouts.give_up)?;
        if let Orders::Numbered(last) = self.orders {
            let number = last.wrapping_add(1);
            self.orders = Orders::Numbered(number);
            return Ok(self.ask(&numbered_frame(number, self.sent, order), |answered| answered == Some(number))?.1);
        }
        let mut answer = self.ask(&order_frame(self.sent, order), |number| number.is_none())?.1;
        if let Outcome::Report { damaged_frames, .. } = &mut answer.outcome {
            // It could not read the probes.
            *damaged_frames = damaged_frames.saturating_sub(PROBES);
        }
        Ok(answer)
    }
}

impl Board for Remote {
    fn exchange(&mut self, mut link_bytes: &[u8], order: Order) -> Result<Answer, BoardError> {
        while link_bytes.len() > BURST && !(self.timed && order.is_tick()) {
            // Cut between frames, so that an order on a shared port splits none.
            let cut = link_bytes[..BURST].iter().rposition(|&byte| byte == 0).map_or(BURST, |zero| zero + 1);
            self.round_trip(&link_bytes[..cut], Order::Wait)?;
            link_bytes = &link_bytes[cut..];
        }
        let answer = self.round_trip(link_bytes, order)?;
        Ok(Answer { link_bytes: std::mem::take(&mut self.heard), ..answer })
    }

    fn take_log(&mut self) -> Vec<String> {
        self.log.take_lines()
    }
}
