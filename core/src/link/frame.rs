//! Messages as bytes: zero, COBS of (postcard, CRC-32), zero.

use serde::{Serialize, de::DeserializeOwned};

/// No frame is longer than this, with both of its zeros.
pub const MAX_FRAME: usize = 256;
/// What remains for the message beside two zeros, two bytes of COBS and the checksum.
const MAX_MESSAGE: usize = MAX_FRAME - 8;

pub(super) static CRC: crc::Crc<u32> = crc::Crc::<u32>::new(&crc::CRC_32_ISO_HDLC);

/// Adds `bytes` to a checksum. One copy of this loop saves a chip's flash.
#[inline(never)]
pub(super) fn digest_bytes(digest: &mut crc::Digest<'static, u32>, bytes: &[u8]) {
    digest.update(bytes);
}

fn checksum_of(bytes: &[u8]) -> u32 {
    let mut digest = CRC.digest();
    digest_bytes(&mut digest, bytes);
    digest.finalize()
}

/// As postcard's own for a slice, but called and not inlined for each field, which saves a chip's flash.
struct Writer<'a> {
    room: &'a mut [u8],
    used: usize,
}

impl postcard::ser_flavors::Flavor for Writer<'_> {
    type Output = usize;

    #[inline(never)]
    fn try_push(&mut self, byte: u8) -> postcard::Result<()> {
        *self.room.get_mut(self.used).ok_or(postcard::Error::SerializeBufferFull)? = byte;
        self.used += 1;
        Ok(())
    }

    #[inline(never)]
    fn try_extend(&mut self, bytes: &[u8]) -> postcard::Result<()> {
        let room = self.room.get_mut(self.used..self.used + bytes.len()).ok_or(postcard::Error::SerializeBufferFull)?;
        room.iter_mut().zip(bytes).for_each(|(slot, &byte)| *slot = byte);
        self.used += bytes.len();
        Ok(())
    }

    fn finalize(self) -> postcard::Result<usize> {
        Ok(self.used)
    }
}

/// Writes the frame of a message into `buffer`. Every [`Request`](super::Request) and
/// [`Reply`](super::Reply) fits; for a longer message the result is empty.
pub fn encode<'a>(message: &impl Serialize, buffer: &'a mut [u8; MAX_FRAME]) -> &'a [u8] {
    let mut plain = [0; MAX_MESSAGE + 4];
    let Ok(length) = postcard::serialize_with_flavor(message, Writer { room: &mut plain[..MAX_MESSAGE], used: 0 })
    else {
        return &[];
    };
    let checksum = checksum_of(&plain[..length]);
    plain[length..length + 4].copy_from_slice(&checksum.to_le_bytes());
    let end = 1 + cobs::encode(&plain[..length + 4], &mut buffer[1..]);
    (buffer[0], buffer[end]) = (0, 0);
    &buffer[..=end]
}

/// A frame was too long, failed its checksum, or held no known message.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("a frame was damaged")]
pub struct Damaged;

/// Collects bytes into messages. After any damage it is in step again at the next zero.
#[derive(Clone, Debug, Default)]
pub struct Decoder {
    bytes: heapless::Vec<u8, MAX_FRAME>,
}

impl Decoder {
    /// Takes one byte; at the end of a frame, returns what it held.
    #[inline]
    pub fn push<T: DeserializeOwned>(&mut self, byte: u8) -> Option<Result<T, Damaged>> {
        if byte != 0 {
            // A buffer that fills up is longer than any frame, which `finish` reports.
            let _ = self.bytes.push(byte);
            return None;
        }
        if self.bytes.is_empty() {
            return None;
        }
        let message = self.finish();
        self.bytes.clear();
        Some(message.ok_or(Damaged))
    }

    fn finish<T: DeserializeOwned>(&mut self) -> Option<T> {
        if self.bytes.is_full() {
            return None;
        }
        let length = cobs::decode_in_place(&mut self.bytes).ok()?;
        let (body, checksum) = self.bytes[..length].split_last_chunk()?;
        if checksum_of(body) != u32::from_le_bytes(*checksum) {
            return None;
        }
        postcard::from_bytes(body).ok()
    }
}
