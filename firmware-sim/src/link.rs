//! One direction of a serial line that fails in seeded ways, in simulated time.

use rand_core::{Rng, SeedableRng};
use rand_pcg::Pcg32;
use std::collections::VecDeque;

/// A byte takes a start bit, eight data bits and a stop bit.
const BITS_PER_BYTE: f64 = 10.0;
/// A frame that would wait longer than this for the line, in seconds, overflows the sender's queue.
const LONGEST_QUEUE: f64 = 1.0;

/// How a link misbehaves. The default is a perfect one. Times are in seconds.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Faults {
    /// The delay of every frame.
    pub delay: f64,
    /// The greatest further delay, drawn evenly for each frame. It keeps frames in order.
    pub jitter: f64,
    /// The share of frames that are lost.
    pub loss: f64,
    /// The share of frames in which one byte is changed.
    pub corruption: f64,
    /// The share of frames that arrive twice.
    pub duplication: f64,
    /// The share of frames that are held back until the next has passed.
    pub reordering: f64,
    /// Bits per second; none for no limit.
    pub baud: Option<u32>,
    /// From the first to the second time, everything is lost.
    pub outage: Option<(f64, f64)>,
}

impl Faults {
    /// The time that `bytes` take on the wire.
    pub fn transmission_time(&self, bytes: usize) -> f64 {
        self.baud.map_or(0.0, |baud| bytes as f64 * BITS_PER_BYTE / f64::from(baud))
    }
}

/// Carries frames one way.
#[derive(Clone, Debug)]
pub struct Link {
    faults: Faults,
    random: Pcg32,
    /// Frames with their times of arrival, in order.
    in_flight: VecDeque<(f64, Vec<u8>)>,
    held_back: Option<Vec<u8>>,
    line_free_at: f64,
    bytes_sent: usize,
}

impl Link {
    /// An idle link.
    pub fn new(faults: Faults, seed: u64) -> Self {
        let random = Pcg32::seed_from_u64(seed);
        Self { faults, random, in_flight: VecDeque::new(), held_back: None, line_free_at: 0.0, bytes_sent: 0 }
    }

    /// Puts a frame on the line at time `now`.
    pub fn send(&mut self, now: f64, frame: &[u8]) {
        let faults = self.faults;
        self.bytes_sent += frame.len();
        if frame.is_empty() || self.line_free_at > now + LONGEST_QUEUE {
            return;
        }
        self.line_free_at = self.line_free_at.max(now) + faults.transmission_time(frame.len());
        if faults.outage.is_some_and(|(from, to)| (from..to).contains(&now)) || self.uniform() < faults.loss {
            return;
        }
        let mut frame = frame.to_vec();
        if self.uniform() < faults.corruption {
            let at = self.random.next_u32() as usize % frame.len();
            frame[at] ^= 1 + (self.random.next_u32() % 255) as u8;
        }
        if self.held_back.is_none() && self.uniform() < faults.reordering {
            self.held_back = Some(frame);
            return;
        }
        let arrival = self.line_free_at + faults.delay + faults.jitter * self.uniform();
        let arrival = self.in_flight.back().map_or(arrival, |(last, _)| arrival.max(*last));
        let copy = (self.uniform() < faults.duplication).then(|| frame.clone());
        self.in_flight
            .extend([Some(frame), copy, self.held_back.take()].into_iter().flatten().map(|frame| (arrival, frame)));
    }

    /// When the next frame arrives.
    pub fn next_arrival(&self) -> Option<f64> {
        self.in_flight.front().map(|(arrival, _)| *arrival)
    }

    /// The next frame that has arrived by time `now`, with its time of arrival.
    pub fn receive(&mut self, now: f64) -> Option<(f64, Vec<u8>)> {
        if self.next_arrival()? <= now { self.in_flight.pop_front() } else { None }
    }

    /// The bytes given to the link so far.
    pub fn bytes_sent(&self) -> usize {
        self.bytes_sent
    }

    fn uniform(&mut self) -> f64 {
        f64::from(self.random.next_u32()) / 2f64.powi(32)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Sends 10,000 numbered frames a millisecond apart and returns what arrives.
    fn carry(faults: Faults) -> Vec<(f64, Vec<u8>)> {
        let mut link = Link::new(faults, 1);
        (0..10_000u32).for_each(|i| link.send(f64::from(i) * 1e-3, &[i.to_be_bytes(), i.to_be_bytes()].concat()));
        std::iter::from_fn(|| link.receive(f64::INFINITY)).collect()
    }

    #[test]
    fn each_fault_happens_at_its_rate() {
        let near = |count: usize, expected: f64| (count as f64 - expected).abs() < 4.0 * expected.sqrt();
        let perfect = Faults::default();
        assert!(near(10_000 - carry(Faults { loss: 0.2, ..perfect }).len(), 2000.0));
        assert!(near(carry(Faults { duplication: 0.1, ..perfect }).len() - 10_000, 1000.0));
        let corrupted = carry(Faults { corruption: 0.05, ..perfect });
        assert!(near(corrupted.iter().filter(|(_, frame)| frame[..4] != frame[4..]).count(), 500.0));
        let reordered = carry(Faults { reordering: 0.1, ..perfect });
        assert!(near(reordered.windows(2).filter(|pair| pair[0].1 > pair[1].1).count(), 10_000.0 * 0.1 / 1.1));
        assert_eq!(carry(Faults { outage: Some((0.9995, 2.9995)), ..perfect }).len(), 8000);
    }

    #[test]
    fn frames_take_their_delay_their_jitter_and_their_bits() {
        let arrived = carry(Faults { delay: 0.01, jitter: 0.0005, baud: Some(800_000), ..Faults::default() });
        let transit: Vec<_> = arrived.iter().zip(0..).map(|((time, _), i)| time - f64::from(i) * 1e-3).collect();
        assert!(transit.iter().all(|time| (0.0101 - 1e-9..0.0106 + 1e-9).contains(time)));
        assert!(transit.iter().any(|&time| time > 0.0105));

        // Eight bytes a millisecond need 80,000 baud; half that carries half, and a second's queue.
        assert!(carry(Faults { baud: Some(40_000), ..Faults::default() }).len().abs_diff(5500) <= 2);
    }
}
