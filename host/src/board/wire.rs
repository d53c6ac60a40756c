//! The host's end of a faulty link to a board, in simulated time.

use super::flood::Flood;
use super::upload::{Requester, Target, upload};
use crate::error::Result;
use crate::io::progress;
use hpi_core::backend::derive_seed;
use hpi_core::link::{Decoder, MAX_FRAME, Order, Outcome, Reply, Request, Vitals, encode};
use hpi_firmware_sim::{Answer, Board, BoardError, Faults, Link};
use std::collections::HashSet;

/// The tries after which a request counts as unanswerable.
const TRIES: usize = 200;
/// The most lines of the firmware's log that are shown.
const LOG_LINES: usize = 50;

pub(super) struct Wire<'a> {
    board: &'a mut dyn Board,
    faults: Faults,
    pub down: Link,
    pub up: Link,
    decoder: Decoder,
    now: f64,
    pub retries: usize,
    /// What fills the line beside each measurement.
    pub flood: Option<Flood>,
    /// The board's clock ticks on messages in the last exchange.
    pub message_clock: u32,
    /// The log's lines so far; each is shown once.
    log: HashSet<String>,
}

impl<'a> Wire<'a> {
    pub fn new(board: &'a mut dyn Board) -> Self {
        let (faults, decoder) = (Faults::default(), Decoder::default());
        let (down, up) = (Link::new(faults, 0), Link::new(faults, 0));
        Self {
            board,
            faults,
            down,
            up,
            decoder,
            now: 0.0,
            retries: 0,
            flood: None,
            message_clock: 0,
            log: HashSet::new(),
        }
    }

    /// Empties the link and sets the clock to zero.
    pub fn restart(&mut self, faults: Faults, seed: u64) {
        (self.down, self.up) = (Link::new(faults, derive_seed(seed, 3)), Link::new(faults, derive_seed(seed, 4)));
        (self.faults, self.now) = (faults, 0.0);
    }

    /// Gets a plan onto the board: over a link with these `faults`, or else as if on the bench. Returns whether it
    /// came to that, and leaves the link without faults.
    pub fn install(&mut self, target: Target<'_>, image: &[f32], mut faults: Faults, seed: u64) -> Result<bool> {
        faults.outage = None;
        self.restart(faults, seed);
        let arrived = upload(self, target, image)?;
        self.restart(Faults::default(), seed);
        if arrived || upload(self, target, image)? { Ok(!arrived) } else { Err(BoardError::Silent.into()) }
    }

    /// The board's vitals, if it ticks on its own timer.
    pub fn vitals(&mut self) -> Result<Option<Vitals>> {
        let outcome = self.exchange_bytes(&[], Order::Vitals)?.outcome;
        Ok(if let Outcome::Vitals(vitals) = outcome { Some(vitals) } else { None })
    }

    pub fn send(&mut self, time: f64, request: &Request) {
        self.down.send(time, encode(request, &mut [0; MAX_FRAME]));
    }

    /// The next intact message that has reached the host by `now`, with its time of arrival.
    pub fn receive(&mut self, now: f64) -> Option<(f64, Reply)> {
        loop {
            let (arrival, frame) = self.up.receive(now)?;
            // A frame whose last zero was corrupted ends, damaged, at the first zero of this one.
            if let Some(reply) = frame.iter().filter_map(|&byte| self.decoder.push(byte)?.ok()).last() {
                return Some((arrival, reply));
            }
        }
    }

    /// Gives the board what has reached it by `now`, then `order`, and sends its replies off.
    pub fn exchange(&mut self, now: f64, order: Order) -> Result<Outcome> {
        let mut arrived: Vec<u8> = std::iter::from_fn(|| self.down.receive(now)).flat_map(|(_, frame)| frame).collect();
        if let Some(flood) = self.flood.as_mut().filter(|_| order.is_tick()) {
            flood.fill(&mut arrived);
        }
        let answer = self.exchange_bytes(&arrived, order)?;
        for frame in answer.link_bytes.chunk_by(|&a, &b| a != 0 || b != 0) {
            self.up.send(now, frame);
        }
        self.message_clock = answer.message_clock;
        Ok(answer.outcome)
    }

    /// The same past the simulated link.
    pub fn exchange_bytes(&mut self, bytes: &[u8], order: Order) -> Result<Answer> {
        let answer = self.board.exchange(bytes, order)?;
        for line in self.board.take_log() {
            if self.log.len() < LOG_LINES && self.log.insert(line.clone()) {
                progress::tell(format_args!("board: {line}"));
            }
        }
        Ok(answer)
    }
}

impl Requester for Wire<'_> {
    fn message_clock(&self) -> u32 {
        self.message_clock
    }

    fn ask<T>(&mut self, request: &Request, accept: impl Fn(Reply) -> Option<T>) -> Result<Option<T>> {
        let round_trip = 2.0 * (self.faults.delay + self.faults.jitter + self.faults.transmission_time(MAX_FRAME));
        for attempt in 0..TRIES {
            self.retries += usize::from(attempt > 0);
            self.send(self.now, request);
            let deadline = self.now + 1.5 * round_trip + 1e-3;
            while let Some(next) = [&self.down, &self.up].into_iter().filter_map(Link::next_arrival).reduce(f64::min)
                && next <= deadline
            {
                self.now = self.now.max(next);
                if self.down.next_arrival().is_some_and(|arrival| arrival <= self.now) {
                    self.exchange(self.now, Order::Wait)?;
                }
                if let Some(accepted) = self.receive(self.now).and_then(|(_, reply)| accept(reply)) {
                    return Ok(Some(accepted));
                }
            }
            self.now = deadline;
        }
        Ok(None)
    }
}
