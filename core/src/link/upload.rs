//! A plan on its way to the robot.

use super::frame::{CRC, digest_bytes};
use super::{Rejection, Reply};
use core::ops::Range;

pub(super) struct Upload {
    plan: u32,
    /// Where it goes in the robot's memory.
    image: Range<usize>,
    received: usize,
    /// Of what has been received, so that the last chunk takes no longer for a larger plan.
    checksum: crc::Digest<'static, u32>,
    finite: bool,
}

impl Upload {
    pub fn new(plan: u32, image: Range<usize>) -> Self {
        Self { plan, image, received: 0, checksum: CRC.digest(), finite: true }
    }

    /// Takes a chunk if it is the next. The last one ends the upload, and gives the place of an image that has its
    /// checksum and is finite.
    pub fn take(
        slot: &mut Option<Self>,
        memory: &mut [f32],
        plan: u32,
        offset: usize,
        words: &[f32],
    ) -> Result<Option<Range<usize>>, Rejection> {
        let is_next = |upload: &&mut Self| {
            (upload.plan, upload.received) == (plan, offset) && words.len() <= upload.image.len() - offset
        };
        let Some(upload) = slot.as_mut().filter(is_next) else { return Ok(None) };
        for (slot, word) in memory[upload.image.start + offset..].iter_mut().zip(words) {
            (*slot, upload.finite) = (*word, upload.finite && word.is_finite());
            digest_bytes(&mut upload.checksum, &word.to_le_bytes());
        }
        upload.received += words.len();
        let Some(Self { image, checksum, finite, .. }) = slot.take_if(|upload| upload.received == upload.image.len())
        else {
            return Ok(None);
        };
        match checksum.finalize() == plan {
            true if finite => Ok(Some(image)),
            true => Err(Rejection::Invalid),
            false => Err(Rejection::Checksum),
        }
    }
}

/// How far a robot is with `plan`, which may be among those that it `holds` or be its `upload`.
pub(super) fn progress(plan: u32, holds: [Option<u32>; 2], upload: Option<&Upload>) -> Option<Reply> {
    let partial = upload.filter(|upload| upload.plan == plan);
    let whole = holds.contains(&Some(plan)).then_some(Reply::Ready { plan });
    whole.or(partial.map(|upload| Reply::Received { plan, words: upload.received as u32 }))
}
