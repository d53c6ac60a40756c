//! The host's end of a driven robot's snapshots and patches, as messages of the link.

use crate::control::DriveStrategy;
use hpi_core::legged::{DrivePatch, DriveSnapshot};
use hpi_core::link::{Reply, Request, SNAPSHOT_BYTES};

/// The seconds from one request for snapshots to the next. Seven in a row may be lost.
const RENEWAL: f64 = 0.25;
/// The most bytes of a snapshot's frame beside its numbers, and those of a patch's frame.
const FRAME_OVERHEAD: usize = 24;
pub(super) const PATCH_BYTES: usize = 56;

/// The bytes that one snapshot takes on the line.
pub(super) fn snapshot_bytes(strategy: &DriveStrategy) -> usize {
    let numbers = 2 * strategy.standing.words.len();
    numbers + FRAME_OVERHEAD * numbers.div_ceil(SNAPSHOT_BYTES)
}

pub(super) fn patch_message(run: u32, DrivePatch { tick, offsets }: DrivePatch) -> Request {
    Request::Offsets { run, tick, offsets }
}

/// Keeps asking for snapshots, and puts their parts together.
pub(super) struct Snapshots {
    period: u32,
    words: usize,
    /// When the next request is due.
    due: f64,
    /// The run of the one that is coming, and what has come of it.
    run: u32,
    parts: DriveSnapshot,
}

impl Snapshots {
    pub fn new(strategy: &DriveStrategy) -> Self {
        let (period, words) = (strategy.knobs.window as u32, strategy.standing.words.len());
        Self { period, words, due: 0.0, run: 0, parts: DriveSnapshot::default() }
    }

    /// The request, if it is due `now`.
    pub fn request(&mut self, now: f64) -> Option<Request> {
        (now >= self.due).then(|| {
            self.due = now + RENEWAL;
            Request::Snapshots { period: self.period }
        })
    }

    /// The snapshot that `reply` completes, with its run. One that has lost a part is dropped.
    pub fn add(&mut self, reply: &Reply) -> Option<(u32, DriveSnapshot)> {
        let &Reply::Snapshot { run, tick, first, ref numbers } = reply else { return None };
        if first == 0 {
            (self.run, self.parts) = (run, DriveSnapshot { tick, ..DriveSnapshot::default() });
        }
        let length = self.parts.words.len();
        if (run, tick, usize::from(first)) != (self.run, self.parts.tick, length)
            || length + numbers.len() / 2 > self.words
        {
            return None;
        }
        self.parts.words.extend(numbers.chunks_exact(2).map(|pair| u16::from_le_bytes([pair[0], pair[1]])));
        (self.parts.words.len() == self.words).then(|| (run, std::mem::take(&mut self.parts)))
    }
}
